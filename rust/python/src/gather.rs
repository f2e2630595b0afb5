//! From a Python `Occultation` to the encoder's input.

use pyo3::exceptions::PyTypeError;
use pyo3::intern;
use pyo3::prelude::*;
use rocodec::bufr::{self, Axis, Column, Encoder, Envelope, ErrorKind, Header, Levels, Origin};

use crate::arrays::{Values, time_of};
use crate::errors::error;
use crate::model::{Form, Model};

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
        let py = occultation.py();
        if !occultation.is_instance(self.occultation.bind(py))? {
            return Err(PyTypeError::new_err(format!(
                "expected an Occultation, found {}",
                occultation.get_type().name()?
            )));
        }
        let counts =
            occultation.getattr(intern!(py, "bending"))?.getattr(intern!(py, "signal_count"))?;
        let signal_count =
            signal_counts(Values::new(counts, 1, "bending.signal_count")?.get()).map_err(error)?;
        let mut columns = [const { Floats::Unpadded(Vec::new()) }; Column::COUNT];
        for block in &self.blocks {
            let part = occultation.getattr(&block.name)?;
            for (name, column) in &block.columns {
                let array = part.getattr(name)?;
                columns[*column as usize] = match column.axis() {
                    Axis::Signal => {
                        unpad(Values::new(array, 2, column.name())?, &signal_count, *column)?
                    }
                    _ => Floats::Borrowed(Values::new(array, 1, column.name())?),
                };
            }
        }
        Ok(Gathered {
            envelope: self.gather_envelope(&occultation.getattr(intern!(py, "envelope"))?)?,
            header: self.gather_header(occultation)?,
            signal_count,
            columns,
        })
    }

    fn gather_header(&self, occultation: &Bound<PyAny>) -> PyResult<Header> {
        let py = occultation.py();
        let surface = occultation.getattr(intern!(py, "surface"))?;
        let mut header = Header {
            time: time_of(&occultation.getattr(intern!(py, "time"))?)?,
            ..Header::default()
        };
        for attribute in &self.attributes {
            let value = if attribute.of_surface { &surface } else { occultation }
                .getattr(&attribute.name)?;
            let scalar = attribute.first;
            match attribute.form {
                Form::Code => {
                    header[scalar] =
                        value.extract::<Option<i64>>()?.map_or(f64::NAN, |code| code as f64)
                }
                Form::Number => header[scalar] = value.extract()?,
                Form::Vector => match Values::new(value, 1, scalar.name())?.get() {
                    xyz @ [_, _, _] => header.values[scalar as usize..][..3].copy_from_slice(xyz),
                    _ => return Err(error(format!("{} must have three values", attribute.name))),
                },
            }
        }
        Ok(header)
    }

    fn gather_envelope(&self, envelope: &Bound<PyAny>) -> PyResult<Envelope> {
        let py = envelope.py();
        let mut codes = [None; Envelope::CODES.len()];
        for (code, name) in codes.iter_mut().zip(&self.envelope_codes) {
            *code = envelope.getattr(name)?.extract()?;
        }
        let time: Option<(u32, u32, u32, u32, u32, u32)> =
            envelope.getattr(intern!(py, "time"))?.extract()?;
        let origin: (i64, i64) = envelope.getattr(intern!(py, "_origin"))?.extract()?;
        Ok(Envelope {
            codes,
            time: time.map(Into::into),
            section1_extra: envelope
                .getattr(intern!(py, "section1_extra"))?
                .extract::<Option<Vec<u8>>>()?
                .unwrap_or_default(),
            section2: envelope.getattr(intern!(py, "section2"))?.extract()?,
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

fn unpad(padded: Values<f64>, counts: &[u8], column: Column) -> PyResult<Floats> {
    let (field, [levels, width]) = (column.name(), padded.shape());
    if levels != counts.len() {
        return Err(error(ErrorKind::Length {
            field,
            axis: Axis::Bending,
            found: levels,
            expected: counts.len(),
        }));
    }
    let full = |width: u8| counts.iter().fold(0, |differ, &count| differ | (count ^ width)) == 0;
    if u8::try_from(width).is_ok_and(full) {
        return Ok(Floats::Borrowed(padded));
    }
    let mut values = Vec::with_capacity(levels * width);
    for (level, &count) in counts.iter().enumerate() {
        let Some((signals, padding)) =
            padded.get()[level * width..][..width].split_at_checked(count.into())
        else {
            return Err(error(format!(
                "bending.signal_count is {count} at level {level}, but {field} has {width} columns"
            )));
        };
        if padding.iter().any(|value| !value.is_nan()) {
            return Err(error(format!(
                "{field} has a value past the signal_count of {count} at level {level}; raise the count, or make it NaN"
            )));
        }
        signals.iter().for_each(|&signal| values.push(signal));
    }
    Ok(Floats::Unpadded(values))
}
