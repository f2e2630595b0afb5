//! NumPy's memory, seen from Rust.
//!
//! The `numpy` crate's borrow registry costs more for the 26 arrays of an
//! occultation than the codec does, so these few types stand in for it.

use std::ptr::{self, NonNull};

use numpy::datetime::{Datetime, units::Milliseconds};
use numpy::npyffi::{self, NPY_ARRAY_WRITEABLE, NPY_ORDER, NpyTypes, PY_ARRAY_API, npy_intp};
use numpy::{
    Element, PyArrayDescr, PyArrayDescrMethods, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods,
};
use pyo3::intern;
use pyo3::prelude::*;

use crate::errors::error;
use crate::memory::memory_error;

/// The model's unit of time.
pub type Time = Datetime<Milliseconds>;

/// The values of an array in C order, readable without the GIL.
pub struct Values<T> {
    owner: Py<PyAny>,
    data: NonNull<[T]>,
    shape: [usize; 2],
    /// Whether `owner` has one dimension.
    is_flat: bool,
}

// SAFETY: the pointer is only read, and `owner` keeps its memory alive on any thread.
unsafe impl<T: Sync> Send for Values<T> {}
// SAFETY: a shared `Values` gives only `&[T]`, which threads may share when `T` is `Sync`.
unsafe impl<T: Sync> Sync for Values<T> {}

impl<T: Element> Values<T> {
    /// Borrows an array of one or two `dimensions`. A strided or unaligned one is copied.
    pub fn new(object: Bound<PyAny>, dimensions: usize, name: &str) -> PyResult<Self> {
        let py = object.py();
        match object.cast_into::<PyArrayDyn<T>>() {
            Ok(array) if array.ndim() == dimensions => Self::of(array),
            _ => {
                Err(error(format!("{name} must be a {dimensions}-D array of {}", T::get_dtype(py))))
            }
        }
    }

    /// The same for any number of dimensions. All but the first count as columns.
    pub fn of(array: Bound<PyArrayDyn<T>>) -> PyResult<Self> {
        let py = array.py();
        if !(array.is_c_contiguous() && array.is_aligned()) {
            // SAFETY: the array is alive, and NumPy returns a new reference or null. Unlike the
            // method `copy`, this cannot be overridden to give back the same array.
            let copy = unsafe {
                let copy =
                    PY_ARRAY_API.PyArray_NewCopy(py, array.as_array_ptr(), NPY_ORDER::NPY_CORDER);
                Bound::from_owned_ptr_or_err(py, copy)?
            };
            return Self::of(copy.cast_into()?);
        }
        let shape = match array.shape() {
            [] => [1, 1],
            [rows, others @ ..] => [*rows, others.iter().product()],
        };
        let first = NonNull::new(array.data())
            .filter(|_| !shape.contains(&0))
            .unwrap_or(NonNull::dangling());
        let data = NonNull::slice_from_raw_parts(first, shape[0] * shape[1]);
        let is_flat = array.ndim() == 1;
        Ok(Self { owner: array.into_any().unbind(), data, shape, is_flat })
    }

    /// Rows and columns. A 1-D array is one column.
    pub fn shape(&self) -> [usize; 2] {
        self.shape
    }

    /// Another thread may write to these values meanwhile, as with any NumPy call.
    /// Copy whatever steers an index or a length before it is checked.
    pub fn get(&self) -> &[T] {
        // SAFETY: `of` saw an aligned, contiguous array of `T` with this length,
        // and NumPy neither frees nor resizes an array while `owner` refers to it, short of
        // `resize(refcheck=False)`, which breaks NumPy's own calls too.
        unsafe { self.data.as_ref() }
    }
}

impl<T: Number> Values<T> {
    /// All the values, as an array of one dimension that shares their memory.
    pub fn flat<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.is_flat {
            true => Ok(self.owner.bind(py).clone()),
            false => self.view(py, 0, &[self.data.len()]),
        }
    }

    /// The values from `start` on, as an array of the given shape that shares their memory.
    pub fn view<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        shape: &[usize],
    ) -> PyResult<Bound<'py, PyAny>> {
        // SAFETY: `data` is all the memory of the array `owner`.
        unsafe { view(self.owner.bind(py), self.data, start, shape) }
    }
}

/// An array over part of the memory of `base`, which is writable if that is.
///
/// # Safety
/// `base` is an array of `T`, and `data` is its memory.
unsafe fn view<'py, T: Number>(
    base: &Bound<'py, PyAny>,
    data: NonNull<[T]>,
    start: usize,
    shape: &[usize],
) -> PyResult<Bound<'py, PyAny>> {
    let py = base.py();
    let count = shape.iter().fold(1, |count: usize, &size| size.saturating_mul(count));
    assert!(start.saturating_add(count) <= data.len());
    // SAFETY: the view lies within the memory, as just checked, and gets its own reference to the
    // base: `PyArray_SetBaseObject` takes over the one that it is given.
    unsafe {
        let array = base.cast_unchecked::<PyArrayDyn<T>>();
        let flags =
            (*npyffi::_PyArray_GET_ITEM_DATA(array.as_array_ptr())).flags & NPY_ARRAY_WRITEABLE;
        let first = data.cast::<T>().add(start).as_ptr().cast();
        let view = new_array(&array.dtype(), shape, first, flags)?;
        if PY_ARRAY_API.PyArray_SetBaseObject(py, view.as_ptr().cast(), base.clone().into_ptr()) < 0
        {
            return Err(PyErr::fetch(py));
        }
        Ok(view)
    }
}

/// One allocation that is filled first and then handed to Python as several arrays.
///
/// It comes from NumPy's allocator, which asks for huge pages when it is large.
pub struct Arena<'py, T> {
    base: Bound<'py, PyAny>,
    data: NonNull<[T]>,
}

/// A filled [`Arena`].
pub struct Views<'py, T> {
    arena: Arena<'py, T>,
    taken: usize,
}

/// Numbers for which every pattern of bits is a value.
pub trait Number: Element + Copy {}
impl Number for f64 {}
impl Number for i32 {}
impl Number for i64 {}
impl Number for Time {}

impl<'py, T: Number> Arena<'py, T> {
    /// Holds whatever the allocator left there. Running out of memory is a `MemoryError`.
    pub fn new(py: Python<'py>, length: usize) -> PyResult<Self> {
        Self::of_shape(py, &[length])
    }

    /// An array of the given shape, which `values` must fill.
    pub fn array(
        py: Python<'py>,
        shape: &[usize],
        mut values: impl Iterator<Item = T>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let mut arena = Self::of_shape(py, shape)?;
        arena.values().fill_with(|| values.next().expect("the values fill the shape"));
        Ok(arena.base)
    }

    /// An array that has one value throughout.
    pub fn filled(py: Python<'py>, length: usize, value: T) -> PyResult<Bound<'py, PyAny>> {
        let mut arena = Self::new(py, length)?;
        arena.values().fill(value);
        Ok(arena.base)
    }

    pub fn of_shape(py: Python<'py>, shape: &[usize]) -> PyResult<Self> {
        rocodec::memory::check().map_err(memory_error)?;
        // SAFETY: with no data given, NumPy allocates.
        let base = unsafe { new_array(&T::get_dtype(py), shape, ptr::null_mut(), 0)? };
        // SAFETY: `base` was just made as an array of `T`.
        let first = unsafe { base.cast_unchecked::<PyArrayDyn<T>>() }.data();
        let data = NonNull::slice_from_raw_parts(
            NonNull::new(first).unwrap_or(NonNull::dangling()),
            shape.iter().product(),
        );
        Ok(Self { base, data })
    }

    pub fn values(&mut self) -> &mut [T] {
        // SAFETY: Python has not seen the array yet, so this is the only access. The
        // memory comes from foreign code, and any bits in it are a valid `Number`.
        unsafe { self.data.as_mut() }
    }

    pub fn into_array(self) -> Bound<'py, PyAny> {
        self.base
    }

    pub fn into_views(self) -> Views<'py, T> {
        Views { arena: self, taken: 0 }
    }
}

impl<'py, T: Number> Views<'py, T> {
    /// The next values, as an array of the given shape.
    pub fn take(&mut self, shape: &[usize]) -> PyResult<Bound<'py, PyAny>> {
        // SAFETY: `data` is all the memory of the array `base`.
        let view = unsafe { view(&self.arena.base, self.arena.data, self.taken, shape)? };
        self.taken += shape.iter().product::<usize>();
        Ok(view)
    }
}

/// # Safety
/// `data` is null, or points to enough values of `dtype` that outlive the array.
unsafe fn new_array<'py>(
    dtype: &Bound<'py, PyArrayDescr>,
    shape: &[usize],
    data: *mut std::ffi::c_void,
    flags: i32,
) -> PyResult<Bound<'py, PyAny>> {
    let py = dtype.py();
    // SAFETY: NumPy takes over the reference to the dtype, only reads the shape, whose
    // items are as large as `npy_intp`, and returns a new reference or null.
    unsafe {
        let array = PY_ARRAY_API.PyArray_NewFromDescr(
            py,
            npyffi::get_type_object(py, NpyTypes::PyArray_Type),
            dtype.clone().into_ptr().cast(),
            shape.len() as i32,
            shape.as_ptr().cast::<npy_intp>().cast_mut(),
            ptr::null_mut(),
            data,
            flags,
            ptr::null_mut(),
        );
        Bound::from_owned_ptr_or_err(py, array)
    }
}

/// NaT, as NumPy stores it.
pub const NOT_A_TIME: i64 = i64::MIN;

pub fn known_time(stored: i64) -> Option<i64> {
    (stored != NOT_A_TIME).then_some(stored)
}

/// A `datetime64[ms]`.
pub fn new_time(py: Python<'_>, time: Option<i64>) -> PyResult<Bound<'_, PyAny>> {
    let mut stored = time.unwrap_or(NOT_A_TIME);
    let dtype = Time::get_dtype(py);
    // SAFETY: NumPy copies the eight bytes, borrows the dtype, and returns a new reference or null.
    unsafe {
        let scalar = PY_ARRAY_API.PyArray_Scalar(
            py,
            (&raw mut stored).cast(),
            dtype.as_ptr().cast(),
            ptr::null_mut(),
        );
        Bound::from_owned_ptr_or_err(py, scalar)
    }
}

/// Whether a NumPy scalar is a `datetime64[ms]`.
pub fn has_unit_of_time(scalar: &Bound<PyAny>) -> PyResult<bool> {
    let py = scalar.py();
    let dtype = scalar.getattr(intern!(py, "dtype"))?.cast_into::<PyArrayDescr>()?;
    Ok(dtype.is_equiv_to(&Time::get_dtype(py)))
}

/// The count in a `datetime64`. The model keeps its unit at milliseconds.
pub fn time_of(scalar: &Bound<PyAny>) -> PyResult<Option<i64>> {
    let py = scalar.py();
    let mut stored = NOT_A_TIME;
    // SAFETY: the type is checked first, and a `datetime64` holds eight bytes.
    unsafe {
        if scalar.get_type_ptr() != npyffi::get_type_object(py, NpyTypes::PyDatetimeArrType_Type) {
            return Err(error("time must be a numpy.datetime64"));
        }
        PY_ARRAY_API.PyArray_ScalarAsCtype(py, scalar.as_ptr(), (&raw mut stored).cast());
    }
    Ok(known_time(stored))
}
