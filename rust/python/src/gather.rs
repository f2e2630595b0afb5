//! Reads a Python `Occultation`, for the encoder or for a batch.

use pyo3::prelude::*;
use rocodec::bufr::{self, Axis, Column, Encoder, Envelope, Header, Levels};

use crate::arrays::{Values, time_of};
use crate::errors::error;
use crate::memory;
use crate::model::{Attribute, Form, Head, Level, Model};
use crate::padding::Padding;
use crate::slots::Instance;

pub enum Floats {
    Borrowed(Values<f64>),
    /// The signals of levels with different counts, without the padding.
    Unpadded(Vec<f64>),
    /// An attribute beyond BUFR that is `None`.
    Absent,
}

impl Floats {
    pub fn get(&self) -> Option<&[f64]> {
        match self {
            Self::Borrowed(values) => Some(values.get()),
            Self::Unpadded(values) => Some(values),
            Self::Absent => None,
        }
    }
}

/// An occultation's values, readable without the GIL.
pub struct Gathered {
    envelope: Envelope,
    header: Header,
    signal_count: Vec<u8>,
    columns: Vec<Floats>,
}

impl Gathered {
    pub fn encoder(&self) -> Result<Encoder<'_>, bufr::Error> {
        let columns = std::array::from_fn(|index| self.columns[index].get().unwrap_or_default());
        Encoder::new(
            &self.envelope,
            &self.header,
            Levels { signal_count: &self.signal_count, columns },
        )
    }
}

impl Model {
    pub fn gather(&self, occultation: &Bound<PyAny>) -> PyResult<Gathered> {
        let py = occultation.py();
        let occultation = self.occultation.open(occultation.clone())?;
        let signal_count =
            signal_counts(self.gather_counts(&occultation)?.get())?.map_err(error)?;
        let columns =
            self.gather_levels(&occultation, &self.levels[..Column::COUNT], &signal_count)?;
        let Head { header, envelope, .. } = self.gather_head(&occultation)?;
        Ok(Gathered { envelope: envelope.to_core(py)?, header, signal_count, columns })
    }

    pub fn gather_counts(&self, occultation: &Instance) -> PyResult<Values<i32>> {
        let counts = self.blocks[0].of(occultation)?.get(self.signal_count)?;
        Values::new(counts, 1, "bending.signal_count")
    }

    /// The values of some `levels`, with the signals flat. No count is negative.
    pub fn gather_levels<C: Copy + Into<i32>>(
        &self,
        occultation: &Instance,
        levels: &[Level],
        counts: &[C],
    ) -> PyResult<Vec<Floats>> {
        let [bending, refractivity, meteo] = self.blocks.each_ref().map(|b| b.of(occultation));
        let blocks = [bending?, refractivity?, meteo?];
        let first = counts.first().map_or(0, |&count| count.into());
        let are_alike = counts.iter().fold(true, |alike, &count| alike & (count.into() == first));
        let (mut padding, mut columns) = (None, Vec::with_capacity(levels.len()));
        for level in levels {
            let array = blocks[level.block].get(level.slot)?;
            if level.is_extra && array.is_none() {
                columns.push(Floats::Absent);
                continue;
            }
            let of_signals = level.axis == Axis::Signal;
            let values = Values::new(array, 1 + usize::from(of_signals), &level.path)?;
            let is_flat = are_alike && values.shape() == [counts.len(), first as usize];
            columns.push(match of_signals && !is_flat {
                true => {
                    Floats::Unpadded(Padding::remove(&mut padding, &values, counts, &level.path)?)
                }
                false => Floats::Borrowed(values),
            });
        }
        Ok(columns)
    }

    pub fn gather_head(&self, occultation: &Instance) -> PyResult<Head> {
        let surface = self.surface.of(occultation)?;
        let mut header =
            Header { time: time_of(&occultation.get(self.time)?)?, ..Header::default() };
        for attribute in &self.attributes {
            let value =
                if attribute.of_surface { &surface } else { occultation }.get(attribute.slot)?;
            attribute.store(value, &mut header)?;
        }
        Ok(Head {
            header,
            envelope: self.envelope.read(&self.envelope.part.of(occultation)?)?,
            provenance: occultation.get(self.provenance)?.unbind(),
        })
    }
}

impl Attribute {
    /// Puts the attribute's Python value in its place in a header.
    #[inline]
    pub fn store(&self, value: Bound<PyAny>, header: &mut Header) -> PyResult<()> {
        let scalar = self.first;
        match self.form {
            Form::Code => {
                header[scalar] =
                    value.extract::<Option<i64>>()?.map_or(f64::NAN, |code| code as f64)
            }
            Form::Number => header[scalar] = value.extract()?,
            Form::Vector => match Values::new(value, 1, scalar.name())?.get() {
                xyz @ [_, _, _] => header.values[scalar as usize..][..3].copy_from_slice(xyz),
                _ => return Err(error(format!("{} is not one of three values", scalar.name()))),
            },
        }
        Ok(())
    }
}

/// A checked copy, so that no other thread can change the counts afterwards.
/// The inner error is the fault of the counts.
pub fn signal_counts(counts: &[i32]) -> PyResult<Result<Vec<u8>, String>> {
    let copy = memory::collect(counts.iter().map(|&count| count as u8))?;
    if counts.iter().fold(0, |all, count| all | count) >> 8 == 0 {
        return Ok(Ok(copy));
    }
    let (level, count) =
        counts.iter().enumerate().find(|&(_, count)| count >> 8 != 0).unwrap_or((0, &-1));
    Ok(Err(format!(
        "bending.signal_count is {count} at level {level}, but BUFR's counter holds 0 to 255"
    )))
}
