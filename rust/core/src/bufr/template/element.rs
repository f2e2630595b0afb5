//! One field of section 4: how a number becomes a code, and a code a number.

use crate::bufr::Descriptor;

/// What is done to a value before it is rounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    Linear,
    /// Above 180 and up to 360 degrees east is written as degrees west.
    Longitude,
    /// From -360 to below 0 is written a full turn higher.
    Azimuth,
    /// Every producer writes the L1 band as 1.5 GHz, although it rounds to 1.6,
    /// and older decoders drop a message that says 1.6.
    Frequency,
}

impl Rule {
    /// `value` times `factor`, the number of steps in a unit, once the rule is applied.
    #[inline(always)]
    pub fn steps(self, value: f64, factor: f64) -> f64 {
        let steps = value * factor;
        let turn = 360.0 * factor;
        match self {
            // Whatever would round to 360 is turned too, or a second encoding would differ.
            Self::Longitude if (value > 180.0) & (steps <= turn + 0.5) => steps - turn,
            Self::Azimuth if (-360.0..0.0).contains(&value) => steps + turn,
            Self::Frequency if (1.5e9..=1.62e9).contains(&value) & (value != 1.6e9) => {
                1.5e9 * factor
            }
            // A frequency in MHz would round to 0, which marks the corrected angle. It is made
            // negative, so that it is out of range.
            Self::Frequency if (value != 0.0) & (steps.abs() <= 0.5) => -1.0,
            _ => steps,
        }
    }
}

/// An entry of table B after the operators in force have changed it.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    /// The entry.
    pub descriptor: Descriptor,
    /// The number of bits.
    pub width: u32,
    /// A step is ten to the power of minus this.
    pub scale: i32,
    /// The number of steps that code 0 stands for.
    pub reference: i32,
    pub(crate) rule: Rule,
    /// Ten to the power of the scale's magnitude, which a float holds exactly.
    pub(crate) power: f64,
    /// Steps in a unit.
    pub(crate) factor: f64,
}

impl Element {
    pub(crate) const MAX_WIDTH: u32 = 32;
    /// The bound under which the kernels' arithmetic is exact.
    pub(crate) const MAX_SCALE: i32 = 12;

    pub(crate) fn new(descriptor: Descriptor, scale: i32, reference: i32, width: u32) -> Self {
        let rule = match descriptor.digits() {
            6_001 => Rule::Longitude,
            5_021 => Rule::Azimuth,
            2_121 => Rule::Frequency,
            _ => Rule::Linear,
        };
        let power = 10_u64.pow(scale.unsigned_abs()) as f64;
        let factor = if scale < 0 { 1.0 / power } else { power };
        Self { descriptor, width, scale, reference, rule, power, factor }
    }

    /// The code with all bits set.
    pub(crate) fn missing(&self) -> u32 {
        u32::MAX >> (32 - self.width)
    }

    /// The least and the greatest value that the field holds.
    pub fn limits(&self) -> (f64, f64) {
        (self.value(0), self.value(self.missing() - 1))
    }

    /// The nearest code, with ties to an even number of steps, or `None` if out of range.
    pub(crate) fn code(&self, value: f64) -> Option<u32> {
        if value.is_nan() {
            return Some(self.missing());
        }
        let steps = self.rule.steps(value, self.factor).round_ties_even();
        let code = steps - f64::from(self.reference);
        (0.0..f64::from(self.missing())).contains(&code).then_some(code as u32)
    }

    /// The float nearest the decimal that `code` stands for.
    pub(crate) fn value(&self, code: u32) -> f64 {
        let steps = f64::from(code) + f64::from(self.reference);
        if code == self.missing() {
            f64::NAN
        } else if self.scale > 0 {
            steps / self.power
        } else {
            steps * self.power
        }
    }
}
