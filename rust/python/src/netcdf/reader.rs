//! The container that Python reads from: the native file for as long as it can, and then h5py.

use std::collections::HashMap;

use numpy::PyReadonlyArray1;
use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use rocodec::memory::OutOfMemory;
use rocodec_netcdf::{Answer, Array, Attribute, Container, Data, Error, File, Form, Kind, Part};

use crate::errors;
use crate::memory::{memory_error, sequence};

/// Wraps an exception for its way through the crate. Of rocodec's `Error`, `make` takes the text.
pub fn from_python(py: Python, exception: PyErr, make: fn(String) -> Error) -> Error {
    if exception.is_instance_of::<errors::Error>(py) {
        make(exception.value(py).to_string())
    } else {
        Error::Caller(Box::new(exception))
    }
}

pub fn to_exception(error: Error) -> PyErr {
    match error {
        Error::Unsupported(text) | Error::Unreadable(text) | Error::Unfit(text) => {
            errors::error(text)
        }
        Error::OutOfMemory => memory_error(OutOfMemory),
        Error::Caller(cause) => cause.downcast().map_or_else(errors::error, |exception| *exception),
    }
}

/// An `Hdf5File` of `hdf5.py`.
pub struct H5py(pub Py<PyAny>);

impl H5py {
    /// Calls a method, and gives what `convert` makes of its result.
    fn call<T>(
        &self,
        method: &str,
        arguments: impl for<'py> PyCallArgs<'py>,
        convert: impl FnOnce(Bound<PyAny>) -> PyResult<T>,
    ) -> Answer<T> {
        Python::attach(|py| {
            let result = self.0.bind(py).call_method1(method, arguments).and_then(convert);
            result.map_err(|exception| from_python(py, exception, Error::Unreadable))
        })
    }
}

/// The kind for a type's code, which is one of a table's or like "S12".
fn kind(code: &str) -> PyResult<Kind> {
    match code.strip_prefix('S') {
        Some(size) => Ok(Kind::Text(size.parse()?)),
        None => super::kind(code),
    }
}

/// The array that a `Stored` of `hdf5.py` describes.
fn array(stored: Bound<PyAny>) -> PyResult<Array> {
    let (code, shape, items): (String, _, Bound<PyAny>) = stored.extract()?;
    let data = match kind(&code)? {
        Kind::String => Data::strings(&sequence::<PyBackedBytes>(&items)?),
        kind => Data::new(kind, false, items.extract::<PyReadonlyArray1<u8>>()?.as_slice()?),
    };
    Ok(Array { shape, data: data.map_err(|_| memory_error(OutOfMemory))? })
}

impl Container for H5py {
    fn contains(&mut self, path: &str) -> Answer<bool> {
        self.call("contains", (path,), |found| found.extract())
    }

    fn members(&mut self, path: &str) -> Answer<Vec<String>> {
        self.call("members", (path,), |names| names.extract())
    }

    fn attribute(&mut self, path: &str, name: &str) -> Answer<Option<Attribute>> {
        self.call("attribute", (path, name), |stored| {
            Ok(if stored.is_none() {
                None
            } else {
                Some(array(stored)?.try_into().map_err(memory_error)?)
            })
        })
    }

    fn dimensions(&mut self, path: &str) -> Answer<Vec<String>> {
        self.call("dimensions", (path,), |names| names.extract())
    }

    fn form(&mut self, path: &str) -> Answer<Form> {
        self.call("form", (path,), |form| {
            let (code, shape): (String, _) = form.extract()?;
            Ok(Form { shape, kind: kind(&code)?, chunk: None })
        })
    }

    fn read(&mut self, path: &str, form: &Form, part: Part) -> Answer<Array> {
        let shape = form.shape.clone();
        self.call("read", (path, shape, part.map(|range| (range.start, range.end))), array)
    }
}

/// A file that one of the two containers reads at any time.
pub struct Reader {
    /// The native container, until h5py takes over.
    pub native: Option<File>,
    pub h5py: Option<H5py>,
    /// Gives an `Hdf5File`, and is told how many values of each variable were counted so far.
    pub open_h5py: Py<PyAny>,
}

impl Reader {
    /// Leaves the rest of the reading to h5py.
    pub fn use_h5py(&mut self) -> Answer<&mut H5py> {
        let h5py = match self.h5py.take() {
            Some(h5py) => h5py,
            None => Python::attach(|py| {
                let counted = self.native.as_ref().map(File::counted);
                let opened = self.open_h5py.call1(py, (counted.unwrap_or(&HashMap::new()),));
                let opened = opened.map_err(|cause| from_python(py, cause, Error::Unreadable))?;
                self.native = None;
                Answer::Ok(H5py(opened))
            })?,
        };
        Ok(self.h5py.insert(h5py))
    }

    fn ask<T>(&mut self, question: impl Fn(&mut dyn Container) -> Answer<T>) -> Answer<T> {
        match self.native.as_mut().map(|native| question(native)) {
            None | Some(Err(Error::Unsupported(_))) => question(self.use_h5py()?),
            Some(answer) => answer,
        }
    }
}

impl Container for Reader {
    fn contains(&mut self, path: &str) -> Answer<bool> {
        self.ask(|file| file.contains(path))
    }

    fn members(&mut self, path: &str) -> Answer<Vec<String>> {
        self.ask(|file| file.members(path))
    }

    fn attribute(&mut self, path: &str, name: &str) -> Answer<Option<Attribute>> {
        self.ask(|file| file.attribute(path, name))
    }

    fn dimensions(&mut self, path: &str) -> Answer<Vec<String>> {
        self.ask(|file| file.dimensions(path))
    }

    fn form(&mut self, path: &str) -> Answer<Form> {
        self.ask(|file| file.form(path))
    }

    fn read(&mut self, path: &str, form: &Form, part: Part) -> Answer<Array> {
        self.ask(|file| file.read(path, form, part.clone()))
    }
}
