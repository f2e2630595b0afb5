//! The Python model's classes, and the calls that take or give their instances.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString, PyType};
use rocodec::bufr::{Column, Envelope, Place, Scalar, Scanner};

use crate::errors::error;
use crate::messages::{self, Encoded, in_occultation, next_occultation};

/// How a part of the model holds one or three [`Scalar`]s.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Code,
    Number,
    Vector,
}

pub struct Attribute {
    pub name: Py<PyString>,
    pub first: Scalar,
    pub form: Form,
    pub of_surface: bool,
}

/// A block with levels.
pub struct Block {
    pub name: Py<PyString>,
    pub class: Py<PyType>,
    pub columns: Vec<(Py<PyString>, Column)>,
    /// The attributes that BUFR does not hold.
    pub extras: Vec<Py<PyString>>,
}

/// The classes are passed in, so that this module imports nothing from the package.
#[pyclass(frozen, module = "rocodec._native")]
pub struct Model {
    pub occultation: Py<PyType>,
    pub surface: Py<PyType>,
    pub envelope: Py<PyType>,
    pub quality: Py<PyType>,
    /// `QualityFlags` by value. Calling an enum takes as long as a block of levels.
    pub qualities: Py<PyDict>,
    pub attributes: Vec<Attribute>,
    pub blocks: Vec<Block>,
    pub envelope_codes: [Py<PyString>; Envelope::CODES.len()],
}

/// The messages and the bytes that lie behind in a stream.
type Passed = (usize, usize);

fn name(py: Python, text: &str) -> Py<PyString> {
    PyString::intern(py, text).unbind()
}

fn attribute(py: Python, scalar: Scalar) -> Option<Attribute> {
    let own = scalar.name().trim_start_matches("surface.");
    let (own, form) = match own.split_once('[') {
        Some((vector, "0]")) => (vector, Form::Vector),
        Some(_) => return None,
        None => (own, if scalar.is_code() { Form::Code } else { Form::Number }),
    };
    Some(Attribute {
        name: name(py, own),
        first: scalar,
        form,
        of_surface: scalar.name().starts_with("surface."),
    })
}

#[pymethods]
impl Model {
    #[new]
    fn new(
        py: Python,
        occultation: Py<PyType>,
        blocks: [(String, Py<PyType>, Vec<String>); 3],
        surface: Py<PyType>,
        envelope: Py<PyType>,
        quality: Py<PyType>,
    ) -> Self {
        let block = |(block, class, extras): (String, _, Vec<String>)| {
            let own = |column: Column| {
                Some((name(py, column.name().strip_prefix(&block)?.strip_prefix('.')?), column))
            };
            let columns = Column::ALL.into_iter().filter_map(own).collect();
            Block {
                name: name(py, &block),
                class,
                columns,
                extras: extras.iter().map(|extra| name(py, extra)).collect(),
            }
        };
        Self {
            occultation,
            surface,
            envelope,
            quality,
            qualities: PyDict::new(py).unbind(),
            attributes: Scalar::ALL
                .into_iter()
                .filter_map(|scalar| attribute(py, scalar))
                .collect(),
            blocks: blocks.map(block).into(),
            envelope_codes: Envelope::CODES.map(|code| name(py, code)),
        }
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
        occultations: Vec<Bound<'py, PyAny>>,
        threads: usize,
    ) -> PyResult<Encoded<'py>> {
        let placed = |index, cause: PyErr| match cause.is_instance_of::<crate::errors::Error>(py) {
            true => in_occultation(index, cause.value(py)),
            false => cause,
        };
        let mut gathered = Vec::with_capacity(occultations.len());
        for (index, occultation) in occultations.iter().enumerate() {
            gathered.push(self.gather(occultation).map_err(|cause| placed(index, cause))?);
        }
        let mut encoders = Vec::with_capacity(gathered.len());
        for (index, one) in gathered.iter().enumerate() {
            encoders.push(one.encoder().map_err(|cause| in_occultation(index, cause))?);
        }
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
        let mut scanner = Scanner::new(data);
        let Some(decoder) = next_occultation(&mut scanner).map_err(error)? else {
            return Err(error(match scanner.passed().message {
                0 => format!("found no BUFR message in {} bytes", data.len()),
                others => format!("found {others} BUFR message(s), but no radio occultation"),
            }));
        };
        if let Some(second) = next_occultation(&mut scanner).map_err(error)? {
            return Err(error(format!(
                "{}: found a second occultation; decode_many reads several",
                second.place
            )));
        }
        self.build(py, &decoder, messages::kernel(kernel)?)
    }

    /// The first occultation after the messages and bytes `passed`, and what lies behind then.
    fn decode_next<'py>(
        &self,
        py: Python<'py>,
        data: &[u8],
        passed: Passed,
    ) -> PyResult<(Option<Bound<'py, PyAny>>, Passed)> {
        let mut scanner = Scanner::resume(data, Place { message: passed.0, byte: passed.1 });
        let decoder = next_occultation(&mut scanner).map_err(error)?;
        let occultation =
            decoder.map(|decoder| self.build(py, &decoder, Default::default())).transpose()?;
        Ok((occultation, (scanner.passed().message, scanner.passed().byte)))
    }
}
