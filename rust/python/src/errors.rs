//! The exception and the warning that everything in rocodec derives from.

use std::ffi::CString;
use std::fmt::Display;

use pyo3::create_exception;
use pyo3::exceptions::{PyUserWarning, PyValueError};
use pyo3::prelude::*;
use rocodec::memory::OutOfMemory;
use rocodec::{bufr, roex};

use crate::memory::memory_error;

create_exception!(
    rocodec,
    Error,
    PyValueError,
    "Input that cannot be read or written. The message gives place and cause."
);
create_exception!(
    rocodec,
    DataWarning,
    PyUserWarning,
    "Something in the data was lost, or could not be interpreted."
);

pub fn error(cause: impl Display) -> PyErr {
    Error::new_err(cause.to_string())
}

pub fn bufr_error(cause: bufr::Error) -> PyErr {
    if cause.kind == bufr::ErrorKind::OutOfMemory {
        memory_error(OutOfMemory)
    } else {
        error(cause)
    }
}

pub fn roex_error(cause: roex::Error) -> PyErr {
    if *cause.kind == roex::ErrorKind::OutOfMemory {
        memory_error(OutOfMemory)
    } else {
        error(cause)
    }
}

/// Warns on behalf of the caller of the Python function that called into this module.
pub fn warn(py: Python, message: String) -> PyResult<()> {
    PyErr::warn(py, &py.get_type::<DataWarning>(), &CString::new(message)?, 2)
}
