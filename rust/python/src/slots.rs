//! Reads and fills the `__slots__` of the model's classes in place.
//!
//! An occultation has 68 attributes, and looking each up by name is a large part of a call.

use std::ffi::CStr;

use pyo3::exceptions::{PyAttributeError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::PyType;
use pyo3::{IntoPyObjectExt, ffi};

pub struct Class(Py<PyType>);

/// Where the instances of one class keep an attribute.
#[derive(Clone, Copy)]
pub struct Slot {
    /// The address of the class, which is only ever compared.
    class: usize,
    offset: usize,
}

/// An object that is known to be laid out as `class` says.
pub struct Instance<'py> {
    object: Bound<'py, PyAny>,
    class: usize,
}

impl Class {
    /// Only a class that `object.__new__` makes is taken, since [`Self::create`] does no more.
    pub fn new(class: Bound<PyType>) -> PyResult<Self> {
        let plain = class.py().get_type::<PyAny>().getattr("__new__")?;
        if !class.getattr("__new__")?.is(plain) {
            return Err(PyTypeError::new_err(format!("{class} is not a plain Python class")));
        }
        // A `Slot` knows its class by address, so no other class may ever get that address.
        std::mem::forget(class.clone());
        Ok(Self(class.unbind()))
    }

    pub fn slot(&self, name: &str) -> PyResult<Slot> {
        // SAFETY: the class is alive. Its members are null, or an array that ends with a null name.
        unsafe {
            let mut member = ffi::PyType_GetSlot(self.0.as_ptr().cast(), ffi::Py_tp_members)
                .cast::<ffi::PyMemberDef>();
            while let Some(found) = member.as_ref().filter(|found| !found.name.is_null()) {
                if CStr::from_ptr(found.name).to_bytes() == name.as_bytes()
                    && found.type_code == ffi::Py_T_OBJECT_EX
                {
                    return Ok(Slot {
                        class: self.0.as_ptr().addr(),
                        offset: found.offset as usize,
                    });
                }
                member = member.add(1);
            }
        }
        Err(PyTypeError::new_err(format!("{} has no slot {name}", self.0)))
    }

    /// Checks the real type, which `isinstance` does not.
    pub fn open<'py>(&self, object: Bound<'py, PyAny>) -> PyResult<Instance<'py>> {
        // SAFETY: both are live objects, and the second is a type.
        if unsafe { ffi::PyObject_TypeCheck(object.as_ptr(), self.0.as_ptr().cast()) } == 0 {
            let (expected, found) = (self.0.bind(object.py()).name()?, object.get_type().name()?);
            return Err(PyTypeError::new_err(format!("expected {expected}, found {found}")));
        }
        Ok(Instance { object, class: self.0.as_ptr().addr() })
    }

    /// An instance with every slot empty, whose `__init__` has not run.
    pub fn create<'py>(&self, py: Python<'py>) -> PyResult<Instance<'py>> {
        // SAFETY: this is all that `object.__new__` does, and `new` saw that the class uses it.
        let object = unsafe {
            Bound::from_owned_ptr_or_err(py, ffi::PyType_GenericAlloc(self.0.as_ptr().cast(), 0))?
        };
        Ok(Instance { object, class: self.0.as_ptr().addr() })
    }
}

impl<'py> Instance<'py> {
    fn place(&self, slot: Slot) -> *mut *mut ffi::PyObject {
        assert_eq!(slot.class, self.class);
        self.object.as_ptr().wrapping_byte_add(slot.offset).cast()
    }

    pub fn get(&self, slot: Slot) -> PyResult<Bound<'py, PyAny>> {
        // SAFETY: the slot is of this object's class, so it holds null or a reference.
        // The GIL is held: the stable ABI does not load without one.
        let value =
            unsafe { Bound::from_borrowed_ptr_or_opt(self.object.py(), self.place(slot).read()) };
        value.ok_or_else(|| PyAttributeError::new_err("an attribute was never set"))
    }

    pub fn set(&self, slot: Slot, value: impl IntoPyObject<'py>) -> PyResult<()> {
        let value = value.into_bound_py_any(self.object.py())?;
        // SAFETY: the slot is of this object's class, and the GIL is held. It takes over the new
        // reference, and gives up any old one.
        unsafe { ffi::Py_XDECREF(self.place(slot).replace(value.into_ptr())) };
        Ok(())
    }

    pub fn finish(self) -> Bound<'py, PyAny> {
        self.object
    }
}
