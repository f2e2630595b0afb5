//! Reads a block by columns.
//!
//! For each tile, one pass loads a word from every level or signal. Loops that
//! vectorise then turn each field of those words into a column of floats.
//! Everything is inlined, so that it takes on the CPU features of its caller.

use std::ops::Range;

use super::kernel::{ColumnsMut, Rows, TILE};
use super::plan::{Run, Slot};
use crate::bits::window;

/// An integer below this number, put in the low bits of its float, is added to it.
const TWO_TO_52: f64 = (1_u64 << 52) as f64;

#[repr(align(64))]
struct Scratch([u64; TILE]);

/// `FMA` says that the CPU multiplies and adds in one fast step.
#[inline(always)]
pub fn block<const FMA: bool>(rows: Rows, data: &[u8], mut position: usize, out: &mut ColumnsMut) {
    let block = rows.block;
    // A message has fewer than 2^27 bits.
    let [mut heads, mut signals, mut tails] = [[0_u32; TILE]; 3];
    let mut words = Scratch([0; TILE]);
    for tile in rows.tiles() {
        let mut next = 0;
        for level in 0..tile.levels.len() {
            heads[level % TILE] = position as u32;
            position += block.head.bits;
            for _ in 0..tile.signal_count.get(level).copied().unwrap_or(0) {
                signals[next % TILE] = position as u32;
                position += block.signal.bits;
                next += 1;
            }
            tails[level % TILE] = position as u32;
            position += block.tail.bits;
        }
        for (run, starts, rows) in [
            (&block.head, &heads, tile.levels.clone()),
            (&block.signal, &signals, tile.signals),
            (&block.tail, &tails, tile.levels),
        ] {
            read_run::<FMA>(run, data, starts, &mut words.0[..rows.len()], rows, out);
        }
    }
}

#[inline(always)]
fn read_run<const FMA: bool>(
    run: &Run,
    data: &[u8],
    starts: &[u32],
    words: &mut [u64],
    rows: Range<usize>,
    out: &mut ColumnsMut,
) {
    for word in &run.words {
        for (bits, &start) in words.iter_mut().zip(starts) {
            *bits = window(data, start as usize + word.offset);
        }
        for slot in &word.slots {
            let values = &mut out[slot.column as usize][rows.clone()];
            let shift = 64 - word.width + slot.shift;
            let power = slot.element.power;
            if slot.element.scale <= 0 {
                convert(values, words, slot, shift, |steps| steps * power);
            } else if FMA {
                let reciprocal = Reciprocal::of(power);
                convert(values, words, slot, shift, |steps| reciprocal.times(steps));
            } else {
                convert(values, words, slot, shift, |steps| steps / power);
            }
        }
    }
}

#[inline(always)]
fn convert(values: &mut [f64], words: &[u64], slot: &Slot, shift: u32, scale: impl Fn(f64) -> f64) {
    let missing = u64::from(slot.element.missing());
    let bias = TWO_TO_52 - f64::from(slot.element.reference);
    for (value, &word) in values.iter_mut().zip(words) {
        let code = (word >> shift) & missing;
        let number = scale(f64::from_bits(TWO_TO_52.to_bits() | code) - bias);
        *value = if code == missing { f64::NAN } else { number };
    }
}

/// One over a power of ten, to twice a float's precision.
///
/// Multiplying by it errs by under 2^-104 before the one rounding. An integer of
/// 33 bits over at most 10^12 is at least 2^-94 from the midpoint of two floats,
/// so the result is the quotient, correctly rounded, without the cost of division.
#[derive(Clone, Copy)]
struct Reciprocal {
    high: f64,
    low: f64,
}

impl Reciprocal {
    #[inline(always)]
    fn of(power: f64) -> Self {
        let high = 1.0 / power;
        Self { high, low: high.mul_add(-power, 1.0) / power }
    }

    #[inline(always)]
    fn times(self, steps: f64) -> f64 {
        steps.mul_add(self.high, steps * self.low)
    }
}

#[cfg(test)]
mod tests {
    use super::Reciprocal;

    #[test]
    fn the_reciprocal_gives_the_quotient_for_every_code_of_a_level() {
        // Scale, and the steps from the least reference to the greatest code.
        for (scale, steps) in [
            (1, 0..66_200_000),
            (2, 0..1 << 16),
            (3, 0..1 << 19),
            (5, -18_000_000..1 << 26),
            (8, -100_000..1 << 23),
        ] {
            let power = f64::from(10_i32.pow(scale));
            let reciprocal = Reciprocal::of(power);
            for steps in steps.map(|steps: i32| f64::from(steps)) {
                assert_eq!(reciprocal.times(steps).to_bits(), (steps / power).to_bits());
            }
        }
    }
}
