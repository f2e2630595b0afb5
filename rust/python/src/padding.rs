//! The model's rows of signals, padded with NaN, to and from the codec's flat columns.

use rocodec::bufr::Axis;

use crate::arrays::Values;

/// Which places of the padded rows hold a signal. It is worked out once for the four columns.
pub struct Padding {
    width: usize,
    signals: Vec<usize>,
    spare: Vec<usize>,
}

impl Padding {
    /// No count is above `width`.
    pub fn new<C: Copy + Into<i32>>(counts: &[C], width: usize) -> Self {
        let size = counts.len() * width;
        let (mut signals, mut spare, mut found) = (vec![0; size], vec![0; size], 0);
        for (level, &count) in counts.iter().enumerate() {
            // Both are written and one is kept: uneven counts would defeat the branch predictor.
            for signal in 0..width {
                let place = level * width + signal;
                (signals[found], spare[place - found]) = (place, place);
                found += usize::from(signal < count.into() as usize);
            }
        }
        signals.truncate(found);
        spare.truncate(size - found);
        Self { width, signals, spare }
    }

    /// Spreads the signals, which are at the start of `values`, over its rows.
    pub fn pad(&self, values: &mut [f64]) {
        self.signals
            .iter()
            .enumerate()
            .rev()
            .for_each(|(flat, &place)| values[place] = values[flat]);
        self.spare.iter().for_each(|&place| values[place] = f64::NAN);
    }

    /// The signals of a column. `known` keeps the padding from one column to the next.
    pub fn remove<C: Copy + Into<i32>>(
        known: &mut Option<Self>,
        padded: &Values<f64>,
        counts: &[C],
        field: &str,
    ) -> Result<Vec<f64>, String> {
        let ([found, width], values) = (padded.shape(), padded.get());
        if found != counts.len() {
            let (expected, axis) = (counts.len(), Axis::Bending);
            return Err(format!("{field} has {found} values, but there are {expected} {axis}"));
        }
        known.take_if(|known| known.width != width);
        if known.is_none()
            && let Some(level) = counts.iter().position(|&count| count.into() as usize > width)
        {
            let count: i32 = counts[level].into();
            return Err(format!(
                "bending.signal_count is {count} at level {level}, but {field} has {width} columns"
            ));
        }
        let padding = known.get_or_insert_with(|| Self::new(counts, width));
        if let Some(place) = padding.spare.iter().find(|&&place| !values[place].is_nan()) {
            let (level, count): (_, i32) = (place / width, counts[place / width].into());
            return Err(format!(
                "{field} has a value past the signal_count of {count} at level {level}; raise the count, or make it NaN"
            ));
        }
        Ok(padding.signals.iter().map(|&place| values[place]).collect())
    }
}
