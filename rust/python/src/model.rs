//! The Python model's classes, and the calls that take or give their instances.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyType};
use rocodec::bufr::{Axis, Column, Envelope, Header, Reader, Scalar};

use crate::envelope::StoredEnvelope;
use crate::errors::{bufr_error, error, warn};
use crate::memory;
use crate::messages::{self, Encoded, in_occultation, placed, warning_of};
use crate::slots::{Class, Instance, Slot};

/// The blocks with levels, and the axis of their arrays that are not of signals.
const BLOCKS: [(&str, Axis); 3] =
    [("bending", Axis::Bending), ("refractivity", Axis::Refractivity), ("meteo", Axis::Meteo)];

/// How a part of the model holds one or three [`Scalar`]s.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Code,
    Number,
    Vector,
}

pub struct Attribute {
    pub slot: Slot,
    pub first: Scalar,
    pub form: Form,
    pub of_surface: bool,
}

/// A class whose instance fills a slot of the occultation.
pub struct Part {
    pub class: Class,
    pub slot: Slot,
}

/// An array with a value for each level or signal.
pub struct Level {
    /// Its place from the occultation, such as `bending.angle`.
    pub path: String,
    /// Its block's place in [`Model::blocks`].
    pub block: usize,
    pub slot: Slot,
    pub axis: Axis,
    /// Whether BUFR has no field for it, so that it may be `None`.
    pub is_extra: bool,
}

/// All that an occultation holds outside its blocks.
pub struct Head {
    pub header: Header,
    pub envelope: StoredEnvelope,
    pub provenance: Py<PyAny>,
}

pub struct EnvelopeSlots {
    pub part: Part,
    pub codes: Vec<Slot>,
    pub time: Slot,
    pub local_bytes: [Slot; 2],
    pub origin: Slot,
}

/// The classes are passed in, so that this module imports nothing from the package.
#[pyclass(frozen, module = "rocodec._native")]
pub struct Model {
    pub occultation: Class,
    pub time: Slot,
    pub attributes: Vec<Attribute>,
    /// In the order of [`BLOCKS`].
    pub blocks: [Part; 3],
    /// The core's columns in their order, then the arrays that BUFR does not hold.
    pub levels: Vec<Level>,
    pub signal_count: Slot,
    pub surface: Part,
    pub envelope: EnvelopeSlots,
    pub provenance: Slot,
    /// What every decoded occultation has for its provenance, of which BUFR says nothing.
    pub unknown_provenance: Py<PyAny>,
    pub quality: Py<PyType>,
    /// `QualityFlags` by value, since calling an enum is slow.
    pub qualities: Py<PyDict>,
}

impl Part {
    fn new(occultation: &Class, name: &str, class: Bound<PyType>) -> PyResult<Self> {
        Ok(Self { class: Class::new(class)?, slot: occultation.slot(name)? })
    }

    pub fn of<'py>(&self, occultation: &Instance<'py>) -> PyResult<Instance<'py>> {
        self.class.open(occultation.get(self.slot)?)
    }
}

impl Form {
    /// The number of values.
    pub fn width(self) -> usize {
        if self == Self::Vector { 3 } else { 1 }
    }
}

fn levels(blocks: &[Part; 3], extras: Vec<String>) -> PyResult<Vec<Level>> {
    let columns = Column::ALL.map(|column| (column.name().into(), Some(column.axis())));
    let all = columns.into_iter().chain(extras.into_iter().map(|path| (path, None)));
    all.map(|(path, axis): (String, _)| {
        let (block, name) = path.split_once('.').unwrap_or_default();
        let block = (BLOCKS.iter().position(|(known, _)| *known == block))
            .ok_or_else(|| error(format!("{path} is in no block")))?;
        let slot = blocks[block].class.slot(name)?;
        Ok(Level {
            block,
            slot,
            axis: axis.unwrap_or(BLOCKS[block].1),
            is_extra: axis.is_none(),
            path,
        })
    })
    .collect()
}

impl EnvelopeSlots {
    fn new(part: Part) -> PyResult<Self> {
        let slot = |name| part.class.slot(name);
        Ok(Self {
            codes: Envelope::CODES.into_iter().map(slot).collect::<PyResult<_>>()?,
            time: slot("time")?,
            local_bytes: [slot("section1_extra")?, slot("section2")?],
            origin: slot("_origin")?,
            part,
        })
    }
}

fn attributes(occultation: &Class, surface: &Class) -> PyResult<Vec<Attribute>> {
    let mut all = Vec::new();
    for first in Scalar::ALL {
        let name = first.name().trim_start_matches("surface.");
        let of_surface = name != first.name();
        let (name, form) = match name.split_once('[') {
            Some((vector, "0]")) => (vector, Form::Vector),
            Some(_) => continue,
            None => (name, if first.is_code() { Form::Code } else { Form::Number }),
        };
        let slot = if of_surface { surface } else { occultation }.slot(name)?;
        all.push(Attribute { slot, first, form, of_surface });
    }
    Ok(all)
}

#[pymethods]
impl Model {
    #[new]
    fn new<'py>(
        occultation: Bound<'py, PyType>,
        blocks: [Bound<'py, PyType>; 3],
        extras: Vec<String>,
        surface: Bound<'py, PyType>,
        envelope: Bound<'py, PyType>,
        quality: Bound<'py, PyType>,
        unknown_provenance: Py<PyAny>,
    ) -> PyResult<Self> {
        let occultation = Class::new(occultation)?;
        let [bending, refractivity, meteo] =
            [0, 1, 2].map(|index| Part::new(&occultation, BLOCKS[index].0, blocks[index].clone()));
        let blocks = [bending?, refractivity?, meteo?];
        let surface = Part::new(&occultation, "surface", surface)?;
        Ok(Self {
            time: occultation.slot("time")?,
            attributes: attributes(&occultation, &surface.class)?,
            signal_count: blocks[0].class.slot("signal_count")?,
            levels: levels(&blocks, extras)?,
            envelope: EnvelopeSlots::new(Part::new(&occultation, "envelope", envelope)?)?,
            provenance: occultation.slot("provenance")?,
            unknown_provenance,
            qualities: PyDict::new(quality.py()).unbind(),
            quality: quality.unbind(),
            occultation,
            blocks,
            surface,
        })
    }

    #[pyo3(signature = (occultation, kernel = "best"))]
    fn encode<'py>(&self, occultation: &Bound<'py, PyAny>, kernel: &str) -> PyResult<Encoded<'py>> {
        let gathered = self.gather(occultation)?;
        let encoder = gathered.encoder().map_err(error)?;
        messages::write(occultation.py(), &[encoder], None, messages::kernel(kernel)?)
    }

    fn encode_all<'py>(
        &self,
        py: Python<'py>,
        #[pyo3(from_py_with = memory::sequence)] occultations: Vec<Bound<'py, PyAny>>,
        threads: usize,
    ) -> PyResult<Encoded<'py>> {
        let gathered = occultations.iter().map(|one| self.gather(one)).enumerate();
        let gathered = memory::try_collect(gathered.map(|(index, one)| placed(py, index, one)))?;
        let encoders = (gathered.iter().enumerate())
            .map(|(index, one)| one.encoder().map_err(|cause| in_occultation(index, cause)));
        let encoders = memory::try_collect(encoders)?;
        messages::write(py, &encoders, Some(threads), Default::default())
    }

    /// The only occultation in `data`.
    #[pyo3(signature = (data, kernel = "best"))]
    fn decode<'py>(
        &self,
        py: Python<'py>,
        data: &[u8],
        kernel: &str,
    ) -> PyResult<Bound<'py, PyAny>> {
        let mut reader = Reader::new(data);
        let Some(decoder) = reader.next().transpose().map_err(bufr_error)? else {
            return Err(error(match reader.passed.messages {
                0 => format!("found no BUFR message in {} bytes", data.len()),
                others => format!("found {others} BUFR message(s), but no radio occultation"),
            }));
        };
        if let Some(second) = reader.next().transpose().map_err(bufr_error)? {
            return Err(error(format!(
                "{}: found a second occultation; decode_many reads several",
                second.place
            )));
        }
        if let Some(text) = warning_of(&decoder) {
            warn(py, text)?;
        }
        self.build(py, &decoder, messages::kernel(kernel)?)
    }
}
