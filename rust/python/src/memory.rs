//! Makes a lack of memory a `MemoryError`. The core's module of this name has the rules.

use numpy::{Element, PyArray1};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use pyo3::{IntoPyObjectExt, ffi};
use rocodec::memory::{self, Allocator, OutOfMemory};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// The most that a small object takes, such as a tuple of some numbers and a line of text.
const OBJECT_BYTES: usize = 512;
/// The small objects that a call may make beside those that it counts.
const UNCOUNTED_OBJECTS: usize = 32;

pub fn memory_error(cause: OutOfMemory) -> PyErr {
    PyMemoryError::new_err(cause.to_string())
}

pub fn room_for(bytes: usize) -> PyResult<()> {
    memory::room_for(bytes).map_err(memory_error)
}

/// Precedes the making of small objects, since PyO3 panics if Python cannot allocate one.
pub fn room_for_objects(count: usize) -> PyResult<()> {
    memory::probe((count + UNCOUNTED_OBJECTS) * OBJECT_BYTES).map_err(memory_error)
}

#[inline]
pub fn with_capacity<T>(capacity: usize) -> PyResult<Vec<T>> {
    memory::with_capacity(capacity).map_err(memory_error)
}

#[inline(always)]
pub fn push<T>(items: &mut Vec<T>, item: T) -> PyResult<()> {
    memory::push(items, item).map_err(memory_error)
}

/// Collects items that allocate nothing themselves.
#[inline]
pub fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> PyResult<Vec<T>> {
    memory::collect(items).map_err(memory_error)
}

/// Collects up to the first error, with one allocation if the number of items is known.
#[inline]
pub fn try_collect<T>(items: impl Iterator<Item = PyResult<T>>) -> PyResult<Vec<T>> {
    let mut all = with_capacity(items.size_hint().0)?;
    for item in items {
        push(&mut all, item?)?;
    }
    Ok(all)
}

/// Extracts an argument that is a sequence of any length.
pub fn sequence<'py, T: FromPyObjectOwned<'py>>(given: &Bound<'py, PyAny>) -> PyResult<Vec<T>> {
    try_collect(given.try_iter()?.map(|item| item?.extract().map_err(Into::into)))
}

/// A list of small objects.
pub fn new_list<'py, T: IntoPyObject<'py>>(
    py: Python<'py>,
    items: Vec<T>,
) -> PyResult<Bound<'py, PyAny>> {
    room_for_objects(items.len())?;
    items.into_bound_py_any(py)
}

/// An array that takes over the memory of `values`.
pub fn new_array<T: Element>(py: Python<'_>, values: Vec<T>) -> PyResult<Bound<'_, PyAny>> {
    room_for_objects(1)?;
    Ok(PyArray1::from_vec(py, values).into_any())
}

pub fn new_bytes<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    // SAFETY: the call copies the bytes, and returns a new `bytes` or null.
    unsafe {
        let object = ffi::PyBytes_FromStringAndSize(bytes.as_ptr().cast(), bytes.len() as isize);
        Ok(Bound::from_owned_ptr_or_err(py, object)?.cast_into_unchecked())
    }
}
