//! The model's rows of signals, padded with NaN, to and from the codec's flat columns.

use pyo3::PyResult;
use rocodec::bufr::Axis;

use crate::arrays::Values;
use crate::errors::error;
use crate::memory;

/// Which places of the padded rows hold a signal. It is worked out once for the four columns.
pub struct Padding {
    width: usize,
    signals: Vec<usize>,
    spare: Vec<usize>,
}

impl Padding {
    /// No count is above `width`.
    pub fn new<C: Copy + Into<i32>>(counts: &[C], width: usize) -> PyResult<Self> {
        let size = counts.len() * width;
        let zeros = || memory::collect(std::iter::repeat_n(0, size));
        let (mut signals, mut spare, mut found) = (zeros()?, zeros()?, 0);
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
        Ok(Self { width, signals, spare })
    }

    /// The padding that is `known`, which the first call works out.
    pub fn once<'a, C: Copy + Into<i32>>(
        known: &'a mut Option<Self>,
        counts: &[C],
        width: usize,
    ) -> PyResult<&'a Self> {
        let padding = known.take().map_or_else(|| Self::new(counts, width), Ok)?;
        Ok(known.insert(padding))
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
    ) -> PyResult<Vec<f64>> {
        let ([found, width], values) = (padded.shape(), padded.get());
        if found != counts.len() {
            let (expected, axis) = (counts.len(), Axis::Bending);
            return Err(error(format!(
                "{field} has {found} values, but there are {expected} {axis}"
            )));
        }
        known.take_if(|known| known.width != width);
        if known.is_none()
            && let Some(level) = counts.iter().position(|&count| count.into() as usize > width)
        {
            let count: i32 = counts[level].into();
            return Err(error(format!(
                "bending.signal_count is {count} at level {level}, but {field} has {width} columns"
            )));
        }
        let padding = Self::once(known, counts, width)?;
        if let Some(place) = padding.spare.iter().find(|&&place| !values[place].is_nan()) {
            let (level, count): (_, i32) = (place / width, counts[place / width].into());
            return Err(error(format!(
                "{field} has a value past the signal_count of {count} at level {level}; raise the count, or make it NaN"
            )));
        }
        memory::collect(padding.signals.iter().map(|&place| values[place]))
    }
}
