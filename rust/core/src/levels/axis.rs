//! The levels of a profile that can be interpolated between: those whose heights rise.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::cmp::Ordering;

/// An interval is a gap if it is this many times the median of those around it...
const GAP_RATIO: f64 = 5.0;
/// ...and also longer than this many metres.
const GAP_METRES: f64 = 100.0;
/// The median is taken over this many intervals on each side.
const NEIGHBOURS: usize = 5;

/// Compares the number of a profile's steps that go up with the number that go down.
///
/// The steps are counted, since one wrong height at an end would mislead.
pub fn trend(heights: &[f64]) -> Ordering {
    // More than half the steps one way settle it, whatever the other steps and the gaps are.
    let half = &heights[..heights.len().min(heights.len() / 2 + 2)];
    if let [first, second, ..] = half {
        let pairs = half.iter().zip(&half[1..]);
        let (trend, count) = match first < second {
            true => (Ordering::Greater, pairs.filter(|(from, to)| from < to).count()),
            false => (Ordering::Less, pairs.filter(|(from, to)| from > to).count()),
        };
        if count == half.len() - 1 {
            return trend;
        }
    }
    let known = || heights.iter().copied().filter(|height| height.is_finite());
    let step = |(from, to): (f64, f64)| i64::from(to > from) - i64::from(to < from);
    let balance: i64 = known().zip(known().skip(1)).map(step).sum();
    balance.cmp(&0)
}

/// Whether a profile runs from the top down. Its ends decide if its steps do not.
pub fn falls(heights: &[f64]) -> bool {
    let mut known = heights.iter().filter(|height| height.is_finite());
    match trend(heights) {
        Ordering::Equal => known.next().zip(known.next_back()).is_some_and(|(a, z)| a > z),
        trend => trend == Ordering::Less,
    }
}

/// Strictly rising heights, chosen from a profile's own.
pub(super) struct Axis<'a> {
    source: &'a [f64],
    pub rising: Cow<'a, [f64]>,
    /// The level of each rising height. It is `None` if they are all the levels, in their order.
    levels: Option<Vec<usize>>,
    /// The shortest interval, which is found when a long one first raises the question of a gap.
    shortest: OnceCell<f64>,
}

impl<'a> Axis<'a> {
    pub fn new(source: &'a [f64]) -> Self {
        let mut ends = source.first().into_iter().chain(source.last());
        if rises(source) && ends.all(|height| height.is_finite()) {
            return Self {
                source,
                rising: Cow::Borrowed(source),
                levels: None,
                shortest: OnceCell::new(),
            };
        }
        let mut levels = Vec::with_capacity(source.len());
        levels.extend((0..source.len()).filter(|&level| source[level].is_finite()));
        if falls(source) {
            levels.reverse();
        }
        let mut rising: Vec<f64> = levels.iter().map(|&level| source[level]).collect();
        if !rises(&rising) {
            (levels, rising) = untangled(&rising).iter().map(|&i| (levels[i], rising[i])).unzip();
        }
        Self { source, rising: Cow::Owned(rising), levels: Some(levels), shortest: OnceCell::new() }
    }

    /// The profile's level that has the rising height at `place`.
    pub fn level(&self, place: usize) -> usize {
        self.levels.as_ref().map_or(place, |levels| levels[place])
    }

    /// Whether the interval above `place` holds a level with no height, or is too long to bridge.
    pub fn is_gap(&self, place: usize) -> bool {
        if let Some(levels) = &self.levels {
            let (a, b) = (levels[place], levels[place + 1]);
            if self.source[a.min(b) + 1..a.max(b)].iter().any(|height| !height.is_finite()) {
                return true;
            }
        }
        self.is_long(place)
    }

    fn is_long(&self, place: usize) -> bool {
        let rising = &*self.rising;
        let span = rising[place + 1] - rising[place];
        let shortest = || {
            let intervals = rising.iter().zip(&rising[1..]).map(|(low, high)| high - low);
            intervals.fold(span, |least, next| if next < least { next } else { least })
        };
        if span <= GAP_METRES || span <= GAP_RATIO * self.shortest.get_or_init(shortest) {
            return false;
        }
        let around =
            &rising[place.saturating_sub(NEIGHBOURS)..rising.len().min(place + NEIGHBOURS + 2)];
        // Counting the short intervals tells on which side the median lies, without a sort.
        let pairs = around.iter().zip(&around[1..]);
        let short = pairs.filter(|&(low, high)| GAP_RATIO * (high - low) < span).count();
        short > (around.len() - 2) / 2
    }

    /// The lowest and highest heights, leaving out levels that stand alone beyond a long interval.
    pub fn extent(&self) -> Option<(f64, f64)> {
        let mut bridged = (0..self.rising.len().checked_sub(1)?).filter(|&i| !self.is_long(i));
        let Some(first) = bridged.next() else { return Some((self.rising[0], self.rising[0])) };
        Some((self.rising[first], self.rising[bridged.next_back().unwrap_or(first) + 1]))
    }
}

fn rises(heights: &[f64]) -> bool {
    // With no early exit, the compiler compares several pairs at once.
    let above = heights.get(1..).unwrap_or_default();
    heights.iter().zip(above).fold(true, |all, (low, high)| all & (low < high))
}

/// The places of the heights to keep, from a row that does not rise throughout.
///
/// Where heights fold back, as in a duct, the branch above the fold counts, so the walk goes down
/// from the top and keeps each height that is lower than the last. One wrong, low height would
/// then hide every level beneath it. So a height that is no part of the longest rising sequence
/// is kept only if it continues its branch, with a step of at most twice the one before.
fn untangled(heights: &[f64]) -> Vec<usize> {
    let in_longest = longest_rising(heights);
    let mut kept = Vec::with_capacity(heights.len());
    let (mut floor, mut step) = (f64::INFINITY, 0.0);
    for (place, &height) in heights.iter().enumerate().rev() {
        let drop = floor - height;
        if drop > 0.0 && (in_longest[place] || drop <= 2.0 * step) {
            step = if kept.is_empty() { 0.0 } else { drop };
            floor = height;
            kept.push(place);
        }
    }
    kept.reverse();
    kept
}

/// Marks a longest strictly rising subsequence. Of several, it is the one with the latest members.
fn longest_rising(heights: &[f64]) -> Vec<bool> {
    // `tails[n]` is the lowest height that ends a rising sequence of n + 1 members so far.
    let mut tails: Vec<f64> = Vec::new();
    let mut ranks = Vec::with_capacity(heights.len());
    for &height in heights {
        let rank = tails.partition_point(|&tail| tail < height);
        match tails.get_mut(rank) {
            Some(tail) => *tail = height,
            None => tails.push(height),
        }
        ranks.push(rank);
    }
    let mut marks = vec![false; heights.len()];
    let mut left = tails.len();
    for (mark, rank) in marks.iter_mut().zip(ranks).rev() {
        *mark = rank + 1 == left;
        left -= usize::from(*mark);
    }
    marks
}
