//! From a Python `Occultation` to the encoder's input.

use pyo3::prelude::*;
use rocodec::bufr::{self, Axis, Column, Encoder, Envelope, Header, Levels, Origin};

use crate::arrays::{Values, time_of};
use crate::errors::error;
use crate::model::{Form, Model};
use crate::padding::Padding;
use crate::slots::Instance;

enum Floats {
    Borrowed(Values<f64>),
    /// The signals of levels with different counts, without the padding.
    Unpadded(Vec<f64>),
}

/// An occultation's values, readable without the GIL.
pub struct Gathered {
    envelope: Envelope,
    header: Header,
    signal_count: Vec<u8>,
    columns: [Floats; Column::COUNT],
}

impl Gathered {
    pub fn encoder(&self) -> Result<Encoder<'_>, bufr::Error> {
        let columns = self.columns.each_ref().map(|column| match column {
            Floats::Borrowed(values) => values.get(),
            Floats::Unpadded(values) => values,
        });
        Encoder::new(
            &self.envelope,
            &self.header,
            Levels { signal_count: &self.signal_count, columns },
        )
    }
}

impl Model {
    pub fn gather(&self, occultation: &Bound<PyAny>) -> PyResult<Gathered> {
        let occultation = self.occultation.open(occultation.clone())?;
        let counts = self.blocks[0].part.of(&occultation)?.get(self.signal_count)?;
        let signal_count =
            signal_counts(Values::new(counts, 1, "bending.signal_count")?.get()).map_err(error)?;
        let shared = bufr::shared_count(&signal_count);
        let mut padding = None;
        let mut columns = [const { Floats::Unpadded(Vec::new()) }; Column::COUNT];
        for block in &self.blocks {
            let part = block.part.of(&occultation)?;
            for &(slot, column) in &block.columns {
                let of_signals = column.axis() == Axis::Signal;
                let values =
                    Values::new(part.get(slot)?, 1 + usize::from(of_signals), column.name())?;
                let unpadded = shared
                    .is_some_and(|count| values.shape() == [signal_count.len(), count.into()]);
                columns[column as usize] = match of_signals && !unpadded {
                    true => Floats::Unpadded(
                        Padding::remove(&mut padding, &values, &signal_count, column)
                            .map_err(error)?,
                    ),
                    false => Floats::Borrowed(values),
                };
            }
        }
        Ok(Gathered {
            envelope: self.gather_envelope(&self.envelope.part.of(&occultation)?)?,
            header: self.gather_header(&occultation)?,
            signal_count,
            columns,
        })
    }

    fn gather_header(&self, occultation: &Instance) -> PyResult<Header> {
        let surface = self.surface.of(occultation)?;
        let mut header =
            Header { time: time_of(&occultation.get(self.time)?)?, ..Header::default() };
        for attribute in &self.attributes {
            let value =
                if attribute.of_surface { &surface } else { occultation }.get(attribute.slot)?;
            let scalar = attribute.first;
            match attribute.form {
                Form::Code => {
                    header[scalar] =
                        value.extract::<Option<i64>>()?.map_or(f64::NAN, |code| code as f64)
                }
                Form::Number => header[scalar] = value.extract()?,
                Form::Vector => match Values::new(value, 1, scalar.name())?.get() {
                    xyz @ [_, _, _] => header.values[scalar as usize..][..3].copy_from_slice(xyz),
                    _ => {
                        return Err(error(format!("{} is not one of three values", scalar.name())));
                    }
                },
            }
        }
        Ok(header)
    }

    fn gather_envelope(&self, envelope: &Instance) -> PyResult<Envelope> {
        let slots = &self.envelope;
        let mut codes = [None; Envelope::CODES.len()];
        for (code, &slot) in codes.iter_mut().zip(&slots.codes) {
            *code = envelope.get(slot)?.extract()?;
        }
        let time: Option<(u32, u32, u32, u32, u32, u32)> = envelope.get(slots.time)?.extract()?;
        let origin: (i64, i64) = envelope.get(slots.origin)?.extract()?;
        let [extra, section2] =
            slots.local_bytes.map(|slot| envelope.get(slot)?.extract::<Option<Vec<u8>>>());
        Ok(Envelope {
            codes,
            time: time.map(Into::into),
            section1_extra: extra?.unwrap_or_default(),
            section2: section2?,
            origin: Origin::from_numbers(origin.into()),
        })
    }
}

/// A checked copy, so that no other thread can change the counts afterwards.
pub fn signal_counts(counts: &[i32]) -> Result<Vec<u8>, String> {
    let copy = counts.iter().map(|&count| count as u8).collect();
    if counts.iter().fold(0, |all, count| all | count) >> 8 == 0 {
        return Ok(copy);
    }
    let (level, count) =
        counts.iter().enumerate().find(|&(_, count)| count >> 8 != 0).unwrap_or((0, &-1));
    Err(format!(
        "bending.signal_count is {count} at level {level}, but BUFR's counter holds 0 to 255"
    ))
}
