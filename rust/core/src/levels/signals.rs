//! Follows each signal through the levels of a profile, which may differ in their signals.

use std::borrow::Cow;
use std::collections::HashMap;

use super::has_values;
use super::profile::Profile;

/// Where a signal's values are in the flat columns.
enum Places {
    /// Every level has `width` signals, and this one is at `first` among them.
    Regular { first: usize, width: usize },
    /// The levels that have the signal, each with its place.
    Listed(Vec<(usize, usize)>),
}

/// One signal. Signals are told apart by frequency, and by their order within one frequency.
pub(super) struct Signal {
    pub frequency: f64,
    levels: usize,
    places: Places,
}

impl Signal {
    /// The signal's value on each level, from a flat column.
    pub fn of<'a>(&self, column: &'a [f64]) -> Cow<'a, [f64]> {
        match self.places {
            Places::Regular { width: 1, .. } => Cow::Borrowed(column),
            Places::Regular { first, width } => {
                column.chunks_exact(width).map(|level| level[first]).collect()
            }
            Places::Listed(ref places) => {
                let mut values = vec![f64::NAN; self.levels];
                places.iter().for_each(|&(level, place)| values[level] = column[place]);
                Cow::Owned(values)
            }
        }
    }
}

impl<'a> Profile<'a> {
    /// The signals in the levels' own order if all agree on it, and else by falling frequency.
    pub(super) fn each_signal(&self) -> Vec<Signal> {
        let (counts, frequency) = (self.signal_count, self.signals.frequency);
        let levels = counts.len();
        let Some(&count) = counts.first() else { return Vec::new() };
        let width = count as usize;
        let repeats = frequency.iter().zip(&frequency[width..]);
        if counts.iter().fold(true, |all, &other| all & (other == count))
            && repeats.fold(true, |all, (a, b)| all & (a == b))
        {
            let signal = |(first, &frequency)| Signal {
                frequency,
                levels,
                places: Places::Regular { first, width },
            };
            return frequency[..width].iter().enumerate().map(signal).collect();
        }

        // Each frequency has a list of places for its first signal on a level, its second, and so on.
        let mut found: HashMap<u64, Vec<Vec<(usize, usize)>>> = HashMap::new();
        let level_of = counts.iter().enumerate().flat_map(|(i, &n)| (0..n).map(move |_| i));
        for (place, (level, &hertz)) in level_of.zip(frequency).enumerate() {
            // Adding zero gives -0 the bits of 0.
            let key = if hertz.is_nan() { f64::NAN.abs() } else { hertz + 0.0 };
            let lists = found.entry(key.to_bits()).or_default();
            let taken = lists.partition_point(|list| list.last().is_some_and(|at| at.0 == level));
            if taken == lists.len() {
                lists.push(Vec::new());
            }
            lists[taken].push((level, place));
        }
        let mut signals = Vec::new();
        for (bits, lists) in found {
            let frequency = f64::from_bits(bits);
            let lists = lists.into_iter().map(Places::Listed);
            signals.extend(lists.map(|places| Signal { frequency, levels, places }));
        }
        signals.sort_by(|a, b| b.frequency.total_cmp(&a.frequency));
        signals
    }

    /// The impact parameters that stand for the levels: the corrected signal's, if it has any.
    pub(super) fn main_impact(&self, signals: &[Signal]) -> Cow<'a, [f64]> {
        let those = |corrected| signals.iter().filter(move |s| (s.frequency == 0.0) == corrected);
        let ranked = those(true).chain(those(false));
        let mut columns = ranked.map(|signal| signal.of(self.signals.impact_parameter));
        let missing = || vec![f64::NAN; self.signal_count.len()].into();
        columns.find(|column| has_values(column)).unwrap_or_else(missing)
    }

    /// The first signal of frequency 0 on each level.
    pub(super) fn corrected(&self) -> Signal {
        let places = Places::Listed(Vec::new());
        let absent = Signal { frequency: 0.0, levels: self.signal_count.len(), places };
        self.each_signal().into_iter().find(|signal| signal.frequency == 0.0).unwrap_or(absent)
    }
}
