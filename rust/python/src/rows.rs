//! Moves occultations into a batch, out of it, and from one batch to another.

use pyo3::prelude::*;
use rocodec::bufr::{Axis, Column, Scalar, Shape};

use crate::arrays::{Arena, Values};
use crate::batch::Batches;
use crate::build::Array;
use crate::columns::{HeaderColumn, Opened};
use crate::errors::error;
use crate::gather::Floats;
use crate::memory;
use crate::messages::placed;
use crate::model::{Head, Model};
use crate::padding::Padding;

/// One occultation, whose levels lie in someone else's arrays and agree in their lengths.
pub struct Row<'a> {
    pub head: Head,
    pub shape: Shape,
    pub signal_count: &'a [i32],
    /// In the order of [`Model::levels`], with the signals flat.
    pub levels: Vec<Option<&'a [f64]>>,
}

impl<'a> Row<'a> {
    pub fn new(
        model: &Model,
        head: Head,
        signal_count: &'a [i32],
        levels: Vec<Option<&'a [f64]>>,
    ) -> PyResult<Self> {
        let length = |axis: Axis| {
            let on_axis = model.levels.iter().zip(&levels).filter(|(level, _)| level.axis == axis);
            on_axis.filter_map(|(_, values)| *values).next().map_or(0, <[f64]>::len)
        };
        let mut shape = Shape::default();
        shape[Axis::Bending] = signal_count.len();
        shape[Axis::Signal] = total(signal_count)?;
        shape[Axis::Refractivity] = length(Axis::Refractivity);
        shape[Axis::Meteo] = length(Axis::Meteo);
        for (level, values) in model.levels.iter().zip(&levels) {
            let (path, axis, expected) = (&level.path, level.axis, shape[level.axis]);
            if let Some(found) = values.map(<[f64]>::len).filter(|&found| found != expected) {
                return Err(error(format!(
                    "{path} has {found} values, but there are {expected} {axis}"
                )));
            }
        }
        Ok(Self { head, shape, signal_count, levels })
    }

    /// The levels, and the most signals that one of them has.
    pub fn padded_shape(&self) -> [usize; 2] {
        [self.signal_count.len(), self.signal_count.iter().copied().max().unwrap_or(0) as usize]
    }

    /// One of [`Self::levels`], unless an occultation has `None` for it.
    pub fn shown(&self, model: &Model, place: usize) -> Option<&'a [f64]> {
        self.levels[place].filter(|values| !model.levels[place].is_extra || has_values(values))
    }
}

/// The number of signals on all the levels. A negative count is an error.
fn total(counts: &[i32]) -> PyResult<usize> {
    if counts.iter().fold(0, |all, count| all | count) >= 0 {
        return Ok(counts.iter().map(|&count| count as usize).sum());
    }
    let (level, count) = counts.iter().enumerate().find(|(_, c)| **c < 0).unwrap_or((0, &-1));
    Err(error(format!("bending.signal_count is {count} at level {level}, not a count")))
}

pub fn has_values(values: &[f64]) -> bool {
    values.iter().any(|value| !value.is_nan())
}

/// An occultation's signal counts, and its arrays in the order of the model's levels.
type Gathered = (Values<i32>, Vec<Floats>);

impl Batches {
    /// A batch with its own copy of the rows. It has the attributes that `is_present` chooses.
    pub fn copy<'py>(
        &self,
        py: Python<'py>,
        rows: &[Row],
        is_present: impl Fn(usize) -> bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let model = self.model.get();
        let heads = memory::collect(rows.iter().map(|row| &row.head))?;
        let shapes = memory::collect(rows.iter().map(|row| row.shape))?;
        self.layout.create(py, model, (&heads, &shapes), &is_present, |mut counts, columns| {
            for row in rows {
                let room = counts.split_off_mut(..row.signal_count.len()).expect("it has room");
                room.copy_from_slice(row.signal_count);
            }
            let columns = model.levels.iter().zip(columns).enumerate();
            for (index, (level, mut column)) in columns.filter(|(index, _)| is_present(*index)) {
                for row in rows {
                    let room = column.split_off_mut(..row.shape[level.axis]).expect("it has room");
                    match row.levels[index] {
                        Some(values) => room.copy_from_slice(values),
                        None => room.fill(f64::NAN),
                    }
                }
            }
            Ok(())
        })
    }

    /// The same, with each attribute that any of the rows has.
    pub fn copy_all<'py>(&self, py: Python<'py>, rows: &[Row]) -> PyResult<Bound<'py, PyAny>> {
        self.copy(py, rows, |index| {
            index < Column::COUNT || rows.iter().any(|row| row.levels[index].is_some())
        })
    }

    pub fn batch_of<'py>(
        &self,
        py: Python<'py>,
        occultations: &[Bound<'py, PyAny>],
    ) -> PyResult<Bound<'py, PyAny>> {
        let model = self.model.get();
        let mut heads = memory::with_capacity(occultations.len())?;
        let arrays = memory::try_collect(occultations.iter().enumerate().map(|(index, one)| {
            let (head, arrays) = placed(py, index, self.gather(one))?;
            heads.push(head);
            Ok(arrays)
        }))?;
        let rows = heads.into_iter().zip(&arrays).map(|(head, (counts, levels))| {
            Row::new(model, head, counts.get(), levels.iter().map(Floats::get).collect())
        });
        let rows =
            memory::try_collect(rows.enumerate().map(|(index, row)| placed(py, index, row)))?;
        self.copy_all(py, &rows)
    }

    /// An occultation with the same values, in arrays of its own.
    pub fn copy_of<'py>(&self, occultation: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (head, (counts, levels)) = self.gather(occultation)?;
        let model = self.model.get();
        let row = Row::new(model, head, counts.get(), levels.iter().map(Floats::get).collect())?;
        model.copy_of_row(occultation.py(), &row)
    }

    fn gather(&self, occultation: &Bound<PyAny>) -> PyResult<(Head, Gathered)> {
        let model = self.model.get();
        let occultation = model.occultation.open(occultation.clone())?;
        let counts = model.gather_counts(&occultation)?;
        total(counts.get())?;
        let levels = model.gather_levels(&occultation, &model.levels, counts.get())?;
        let head = model.gather_head(&occultation)?;
        check_codes(&head)?;
        Ok((head, (counts, levels)))
    }

    /// A row as an occultation, whose arrays are views of the batch's unless they need padding.
    pub fn view_of_row<'py>(
        &self,
        py: Python<'py>,
        batch: &Opened,
        index: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        let model = self.model.get();
        let row = batch.row(py, model, index)?;
        let counts = row.signal_count;
        let padded = row.padded_shape();
        let mut padding = None;
        model.assemble(py, &row.head, |array| match array {
            Array::SignalCount => {
                batch.signal_count.view(py, batch.span(Axis::Bending, index)?.start, &padded[..1])
            }
            Array::Vector(place) => match &batch.header[place] {
                HeaderColumn::Numbers(numbers) => numbers.view(py, 3 * index, &[3]),
                HeaderColumn::Codes(_) => unreachable!("a vector has numbers"),
            },
            Array::Level(place) => {
                let level = &model.levels[place];
                let (Some(all), Some(values)) = (&batch.levels[place], row.shown(model, place))
                else {
                    return Ok(py.None().into_bound(py));
                };
                let start = batch.span(level.axis, index)?.start;
                if level.axis != Axis::Signal {
                    return all.view(py, start, &[values.len()]);
                } else if values.len() == padded[0] * padded[1] {
                    return all.view(py, start, &padded);
                }
                let mut arena = Arena::new(py, padded[0] * padded[1])?;
                arena.values()[..values.len()].copy_from_slice(values);
                Padding::once(&mut padding, counts, padded[1])?.pad(arena.values());
                arena.into_views().take(&padded)
            }
        })
    }
}

/// Refuses a code that a batch cannot hold.
pub fn check_codes(head: &Head) -> PyResult<()> {
    let codes = Scalar::ALL.into_iter().filter(|scalar| scalar.is_code());
    let mut named = codes.map(|scalar| (scalar.name(), head.header[scalar]));
    match named.find(|&(_, code)| code < 0.0 || code > i32::MAX.into()) {
        Some((name, code)) => {
            Err(error(format!("{name} is {code}, but a batch holds 0 to {}", i32::MAX)))
        }
        None => Ok(()),
    }
}
