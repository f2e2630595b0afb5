//! Checks the flat columns of some occultations, and lends them to the core row by row.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use rocodec::levels::{Bending, Meteo, Profile, Refractivity, Signals, Thinned};

use crate::arrays::Values;
use crate::errors::error;
use crate::memory;

/// The most that the core allocates, while it works on a profile, for each level, signal or target.
pub const BYTES_PER_LEVEL: usize = 128;

/// The levels and signals of a profile, in all its blocks.
pub fn size_of_profile(profile: &Profile) -> usize {
    let Profile { signal_count, signals, refractivity, meteo, .. } = profile;
    signal_count.len() + signals.angle.len() + refractivity.value.len() + meteo.pressure.len()
}

/// The most that is allocated to thin a profile to so many `targets`, and append it to `out`.
pub fn bytes_to_thin(profile: &Profile, targets: usize, out: &mut Thinned) -> usize {
    let widest = profile.signal_count.iter().copied().max().unwrap_or(0) as usize;
    let most = size_of_profile(profile) + targets.saturating_mul(1 + widest);
    let columns = (out.bending.columns_mut().into_iter())
        .chain(out.signals.columns_mut())
        .chain(out.refractivity.columns_mut())
        .chain(out.meteo.columns_mut());
    // A column that is full doubles.
    let filling = columns.filter(|column| column.capacity() - column.len() < most);
    let growth: usize = filling.map(|column| size_of::<f64>() * column.capacity()).sum();
    most.saturating_mul(BYTES_PER_LEVEL).saturating_add(growth)
}

/// One block's columns. Row `i` has the values from `offsets[i]` up to `offsets[i + 1]`.
pub struct Block<const N: usize> {
    names: [&'static str; N],
    columns: [Option<Values<f64>>; N],
    offsets: Vec<usize>,
}

impl<const N: usize> Block<N> {
    /// The last `extras` columns may be None.
    fn new(
        block: &str,
        given: &Bound<PyDict>,
        (names, extras): ([&'static str; N], usize),
        offsets: Vec<usize>,
    ) -> PyResult<Self> {
        let mut new = Self { names, columns: [const { None }; N], offsets };
        for (number, name) in names.into_iter().enumerate() {
            let array = given.as_any().get_item(name)?;
            if array.is_none() && number >= N - extras {
                continue;
            }
            let values = Values::<f64>::new(array, 1, name)?;
            let (found, expected) = (values.get().len(), new.levels());
            if found != expected {
                return Err(error(format!("{block}.{name} has {found} values, not {expected}")));
            }
            new.columns[number] = Some(values);
        }
        Ok(new)
    }

    pub fn levels(&self) -> usize {
        self.offsets[self.offsets.len() - 1]
    }

    /// The name of each column, or `None` where the block lacks it.
    pub fn present(&self) -> [Option<&'static str>; N] {
        std::array::from_fn(|number| self.columns[number].as_ref().map(|_| self.names[number]))
    }

    fn row(&self, row: usize) -> [&[f64]; N] {
        let span = self.offsets[row]..self.offsets[row + 1];
        self.columns.each_ref().map(|c| c.as_ref().map_or(&[][..], |c| &c.get()[span.clone()]))
    }

    /// Makes room in empty columns for at most `most` values from each row.
    fn reserve(&self, most: usize, out: [&mut Vec<f64>; N]) -> PyResult<()> {
        let room = self.offsets.windows(2).map(|ends| most.min(ends[1] - ends[0])).sum();
        for (_, column) in self.columns.iter().zip(out).filter(|(source, _)| source.is_some()) {
            *column = memory::with_capacity(room)?;
        }
        Ok(())
    }
}

/// A checked copy of a block's offsets.
fn offsets(block: &str, given: &Bound<PyDict>, rows: usize) -> PyResult<Vec<usize>> {
    let offsets = Values::<i64>::new(given.as_any().get_item("offsets")?, 1, "offsets")?;
    let offsets = memory::collect(offsets.get().iter().copied())?;
    if offsets.len() != rows + 1 || offsets[0] != 0 || !offsets.is_sorted() {
        return Err(error(format!(
            "{block}.offsets must rise from 0, and end each of {rows} rows"
        )));
    }
    memory::collect(offsets.into_iter().map(|offset| offset as usize))
}

pub struct Rows {
    radius: Values<f64>,
    undulation: Values<f64>,
    /// A copy, since the counts steer indices and another thread could change the array.
    signal_count: Vec<i32>,
    pub bending: Block<5>,
    pub signals: Block<4>,
    pub refractivity: Block<7>,
    pub meteo: Block<9>,
}

impl Rows {
    pub fn new(
        radius: Bound<PyAny>,
        undulation: Bound<PyAny>,
        [bending, refractivity, meteo]: [&Bound<PyDict>; 3],
    ) -> PyResult<Self> {
        let radius = Values::<f64>::new(radius, 1, "radius_of_curvature")?;
        let undulation = Values::<f64>::new(undulation, 1, "undulation")?;
        let rows = radius.get().len();
        if undulation.get().len() != rows {
            return Err(error(format!("undulation must have a value for each of {rows} rows")));
        }
        let levels = offsets("bending", bending, rows)?;
        let counts = Values::<i32>::new(bending.as_any().get_item("signal_count")?, 1, "counts")?;
        let signal_count = memory::collect(counts.get().iter().copied())?;
        if signal_count.len() != levels[rows] || signal_count.iter().fold(0, |a, &b| a.min(b)) < 0 {
            return Err(error("bending.signal_count must have a count for each level"));
        }
        let mut signals = memory::with_capacity(rows + 1)?;
        signals.push(0);
        for (row, ends) in levels.windows(2).enumerate() {
            let count: usize = signal_count[ends[0]..ends[1]].iter().map(|&n| n as usize).sum();
            signals.push(signals[row] + count);
        }
        let (of_refractivity, of_meteo) =
            (offsets("refractivity", refractivity, rows)?, offsets("meteo", meteo, rows)?);
        Ok(Self {
            radius,
            undulation,
            signal_count,
            bending: Block::new("bending", bending, (Bending::<()>::NAMES, 1), levels)?,
            signals: Block::new("bending", bending, (Signals::<()>::NAMES, 0), signals)?,
            refractivity: Block::new(
                "refractivity",
                refractivity,
                (Refractivity::<()>::NAMES, 3),
                of_refractivity,
            )?,
            meteo: Block::new("meteo", meteo, (Meteo::<()>::NAMES, 1), of_meteo)?,
        })
    }

    pub fn len(&self) -> usize {
        self.radius.get().len()
    }

    pub fn profiles(&self) -> impl Iterator<Item = Profile<'_>> {
        self.bending.offsets.windows(2).enumerate().map(|(row, levels)| Profile {
            radius: self.radius.get()[row],
            undulation: self.undulation.get()[row],
            bending: Bending::from_columns(self.bending.row(row)),
            signal_count: &self.signal_count[levels[0]..levels[1]],
            signals: Signals::from_columns(self.signals.row(row)),
            refractivity: Refractivity::from_columns(self.refractivity.row(row)),
            meteo: Meteo::from_columns(self.meteo.row(row)),
        })
    }

    /// Makes room for rows of `most` levels, so that the columns seldom have to grow.
    pub fn reserve(&self, most: usize, out: &mut Thinned) -> PyResult<()> {
        let width = self.signals.levels().div_ceil(self.bending.levels().max(1));
        self.bending.reserve(most, out.bending.columns_mut())?;
        self.signals.reserve(most.saturating_mul(width), out.signals.columns_mut())?;
        self.refractivity.reserve(most, out.refractivity.columns_mut())?;
        self.meteo.reserve(most, out.meteo.columns_mut())
    }
}
