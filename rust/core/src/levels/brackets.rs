//! Interpolation between the two levels around each target height.

use super::ROUNDING;
use super::axis::Axis;

/// Where one target lies. At a level, `low` and `high` are both that level.
#[derive(Clone, Copy)]
pub(super) struct Bracket {
    pub low: usize,
    pub high: usize,
    /// How far the target is from `low` to `high`, from 0 to 1.
    pub weight: f64,
    /// Whether the nearer of the two is within reach, and so may stand for the target.
    in_reach: bool,
}

impl Bracket {
    fn at(level: usize) -> Self {
        Self { low: level, high: level, weight: 0.0, in_reach: true }
    }

    fn nearest(&self) -> usize {
        if self.weight <= 0.5 { self.low } else { self.high }
    }

    pub fn linear(&self, low: f64, high: f64) -> f64 {
        low + self.weight * (high - low)
    }

    pub fn exponential(&self, low: f64, high: f64) -> f64 {
        if low > 0.0 && high > 0.0 {
            low * (high / low).powf(self.weight)
        } else {
            self.linear(low, high)
        }
    }
}

/// For each target height, the two levels of a profile around it.
///
/// A target outside the profile or in a gap gets NaN. A gap is a missing height or value, or an
/// interval above both 100 m and five times the median of those around it. The profile may run
/// either way. Heights that are out of line are passed over, and where heights fold back, the
/// branch above the fold counts.
///
/// Every column that is given to a method must have a value for each level, or else be empty.
///
/// ```
/// use rocodec::levels::{Brackets, ROUNDING};
///
/// let brackets = Brackets::new(&[1000.0, 2000.0], &[1500.0, 2500.0], ROUNDING);
/// let found: Vec<f64> = brackets.exponential(&[4.0, 1.0]).collect();
/// assert!(found[0] == 2.0 && found[1].is_nan());
/// ```
pub struct Brackets {
    pub(super) each: Vec<Option<Bracket>>,
    /// Whether most targets are at levels, so that those levels were taken as they are.
    pub(super) at_levels: bool,
    /// Whether every level is at a target, so that there is nothing to thin.
    pub(super) keeps_all: bool,
}

impl Brackets {
    /// Finds the levels on both sides of each target.
    ///
    /// A level within `reach` metres of a target stands for it wherever interpolation would give
    /// nothing. If most targets have such a level, the profile was made on these heights, and
    /// each of those levels is taken as it is.
    pub fn new(heights: &[f64], targets: &[f64], reach: f64) -> Self {
        let axis = Axis::new(heights);
        let mut each = Vec::with_capacity(targets.len());
        let (mut before, mut below, mut found, mut in_reach) = (0, 0_usize, 0, 0);
        each.extend(targets.iter().map(|&target| {
            // Spacings change slowly, so each target is about as many levels on as the last was.
            let guess = (2 * below).saturating_sub(before);
            (before, below) = (below, count_below(&axis.rising, target + ROUNDING, guess));
            let bracket = locate(&axis, below, target, reach)?;
            found += 1;
            in_reach += usize::from(bracket.in_reach);
            Some(bracket)
        }));
        let at_levels = 2 * in_reach > found;
        if at_levels {
            for bracket in each.iter_mut().flatten().filter(|bracket| bracket.in_reach) {
                *bracket = Bracket::at(bracket.nearest());
            }
        }
        Self { each, at_levels, keeps_all: at_levels && in_reach >= axis.rising.len() }
    }

    /// For each target, what `between` makes of its bracket and the values at its two ends.
    pub(super) fn map<'a>(
        &'a self,
        values: &'a [f64],
        mut between: impl FnMut(usize, &Bracket, f64, f64) -> f64 + 'a,
    ) -> impl Iterator<Item = f64> + 'a {
        self.each.iter().enumerate().map(move |(target, bracket)| match bracket {
            Some(bracket) if !values.is_empty() => {
                let value = between(target, bracket, values[bracket.low], values[bracket.high]);
                if bracket.in_reach && value.is_nan() { values[bracket.nearest()] } else { value }
            }
            _ => f64::NAN,
        })
    }

    /// Interpolates along a straight line.
    pub fn linear<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.map(values, |_, bracket, low, high| bracket.linear(low, high))
    }

    /// Interpolates in the logarithm where both values are above zero, and elsewhere linearly.
    pub fn exponential<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.map(values, |_, bracket, low, high| bracket.exponential(low, high))
    }

    /// Takes the lower of the two values, as suits a confidence.
    pub fn least<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.map(values, |_, _, low, high| if low < high || low.is_nan() { low } else { high })
    }

    /// Interpolates angles the short way round, and gives them from `start` to `start` + 360.
    pub fn circular<'a>(
        &'a self,
        degrees: &'a [f64],
        start: f64,
    ) -> impl Iterator<Item = f64> + 'a {
        self.map(degrees, move |_, bracket, low, high| {
            if bracket.low == bracket.high && (start..=start + 360.0).contains(&low) {
                return low;
            }
            let unwrapped = low + within_turn(high - low + 180.0) - 180.0;
            within_turn(bracket.linear(low, unwrapped) - start) + start
        })
    }

    /// The height that each result is at: the target's, unless a level was taken as it is.
    pub(super) fn heights<'a>(
        &'a self,
        heights: &'a [f64],
        targets: &'a [f64],
    ) -> impl Iterator<Item = f64> + 'a {
        self.each.iter().zip(targets).map(|(bracket, &target)| match bracket {
            Some(found) if self.at_levels && found.in_reach => heights[found.low],
            _ => target,
        })
    }

    /// The level nearest to each target that was found, with none twice in a row.
    pub(super) fn nearest(&self) -> Vec<usize> {
        let mut levels: Vec<usize> = self.each.iter().flatten().map(Bracket::nearest).collect();
        levels.dedup();
        levels
    }
}

fn within_turn(degrees: f64) -> f64 {
    // The remainder is a slow instruction, and few angles need it.
    if (0.0..360.0).contains(&degrees) { degrees } else { degrees.rem_euclid(360.0) }
}

/// How many of the rising heights are below `limit`. It is quick if `guess` is within 2 of that.
fn count_below(rising: &[f64], limit: f64, guess: usize) -> usize {
    let start = guess.saturating_sub(3);
    if let Some(near) = rising.get(start..).and_then(<[f64]>::first_chunk::<6>)
        && near[0] < limit
        && near[5] >= limit
    {
        return start + near.iter().map(|&height| usize::from(height < limit)).sum::<usize>();
    }
    if rising.last().is_some_and(|&top| top < limit) {
        return rising.len();
    }
    rising.partition_point(|&height| height < limit)
}

fn locate(axis: &Axis, below: usize, target: f64, reach: f64) -> Option<Bracket> {
    let rising = &*axis.rising;
    let low = below.saturating_sub(1);
    let high = below.min(rising.len().checked_sub(1)?);
    let (up, down) = (target - rising[low], rising[high] - target);
    if up.abs() <= ROUNDING {
        return Some(Bracket::at(axis.level(low)));
    }
    let in_reach = up.abs() <= reach || down.abs() <= reach;
    if low < high && !axis.is_gap(low) {
        let weight = up / (rising[high] - rising[low]);
        return Some(Bracket { low: axis.level(low), high: axis.level(high), weight, in_reach });
    }
    in_reach.then(|| Bracket::at(axis.level(if up.abs() <= down.abs() { low } else { high })))
}
