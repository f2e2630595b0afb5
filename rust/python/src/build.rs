//! From a decoded message to a Python `Occultation`.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString, PyTuple, PyType};
use pyo3::{IntoPyObjectExt, ffi, intern};
use rocodec::bufr::{Axis, Column, Decoder, Envelope, Header, Kernel, Origin, Scalar};

use crate::arrays::{Arena, Views, new_time};
use crate::messages::warn_of_losses;
use crate::model::{Form, Model};

/// An instance of a frozen class, filled without running its `__init__`.
struct Instance<'py>(Bound<'py, PyAny>);

impl<'py> Instance<'py> {
    fn new(class: &Bound<'py, PyType>) -> PyResult<Self> {
        // SAFETY: this is what `object.__new__` does for the model's plain Python classes.
        unsafe {
            Bound::from_owned_ptr_or_err(
                class.py(),
                ffi::PyType_GenericAlloc(class.as_type_ptr(), 0),
            )
        }
        .map(Self)
    }

    fn set(&self, name: &Py<PyString>, value: impl IntoPyObject<'py>) -> PyResult<()> {
        let py = self.0.py();
        let value = value.into_bound_py_any(py)?;
        // SAFETY: all three are live objects. This is `object.__setattr__`.
        match unsafe {
            ffi::PyObject_GenericSetAttr(self.0.as_ptr(), name.as_ptr(), value.as_ptr())
        } {
            0 => Ok(()),
            _ => Err(PyErr::fetch(py)),
        }
    }
}

impl Model {
    pub fn build<'py>(
        &self,
        py: Python<'py>,
        decoder: &Decoder,
        kernel: Kernel,
    ) -> PyResult<Bound<'py, PyAny>> {
        warn_of_losses(py, decoder)?;
        let (shape, counts) = (decoder.shape(), decoder.signal_count());
        let padded = [counts.len(), counts.iter().fold(0, |most, &count| most.max(count)).into()];
        let length = |column: Column| {
            if column.axis() == Axis::Signal { padded[0] * padded[1] } else { shape[column.axis()] }
        };

        // The arena holds the columns in order, then the header.
        let mut arena =
            Arena::new(py, Column::ALL.map(length).iter().sum::<usize>() + Scalar::COUNT)?;
        let mut rest = arena.values();
        let mut columns =
            Column::ALL.map(|column| rest.split_off_mut(..length(column)).expect("summed above"));
        rest.copy_from_slice(&decoder.header.values);
        decoder.read(columns.each_mut().map(|values| &mut **values), kernel);
        for (column, values) in Column::ALL.into_iter().zip(columns) {
            if values.len() > shape[column.axis()] {
                pad(values, shape[Axis::Signal], counts, padded[1]);
            }
        }

        let mut views = arena.into_views();
        let occultation = Instance::new(self.occultation.bind(py))?;
        for block in &self.blocks {
            let part = Instance::new(block.class.bind(py))?;
            for (name, column) in &block.columns {
                let flat = [length(*column)];
                part.set(
                    name,
                    views.take(if column.axis() == Axis::Signal { &padded } else { &flat })?,
                )?;
                if *column == Column::Frequency {
                    part.set(
                        intern!(py, "signal_count").as_unbound(),
                        signal_count(py, &[counts])?,
                    )?;
                }
            }
            block.extras.iter().try_for_each(|name| part.set(name, py.None()))?;
            occultation.set(&block.name, part.0)?;
        }
        self.set_header(&occultation, &decoder.header, views)?;
        occultation.set(
            intern!(py, "envelope").as_unbound(),
            self.build_envelope(py, &decoder.envelope)?,
        )?;
        Ok(occultation.0)
    }

    fn set_header<'py>(
        &self,
        occultation: &Instance<'py>,
        header: &Header,
        mut views: Views<'py, f64>,
    ) -> PyResult<()> {
        let py = occultation.0.py();
        let surface = Instance::new(self.surface.bind(py))?;
        for attribute in &self.attributes {
            let (part, name) =
                (if attribute.of_surface { &surface } else { occultation }, &attribute.name);
            let value = header[attribute.first];
            match attribute.form {
                Form::Vector => part.set(name, views.take(&[3])?)?,
                Form::Number => part.set(name, value)?,
                Form::Code if value.is_nan() => part.set(name, py.None())?,
                Form::Code if attribute.first == Scalar::Quality => {
                    part.set(name, self.flags(py, value as i64)?)?
                }
                Form::Code => part.set(name, value as i64)?,
            }
            if attribute.form != Form::Vector {
                views.skip(1);
            }
        }
        occultation.set(intern!(py, "time").as_unbound(), new_time(py, header.time)?)?;
        occultation.set(intern!(py, "surface").as_unbound(), surface.0)
    }

    fn flags<'py>(&self, py: Python<'py>, value: i64) -> PyResult<Bound<'py, PyAny>> {
        let known = self.qualities.bind(py);
        if let Some(flags) = known.get_item(value)? {
            return Ok(flags);
        }
        let flags = self.quality.bind(py).call1((value,))?;
        known.set_item(value, &flags)?;
        Ok(flags)
    }

    fn build_envelope<'py>(
        &self,
        py: Python<'py>,
        envelope: &Envelope,
    ) -> PyResult<Bound<'py, PyAny>> {
        let part = Instance::new(self.envelope.bind(py))?;
        for (name, code) in self.envelope_codes.iter().zip(envelope.codes) {
            part.set(name, code)?;
        }
        let origin: (i64, i64) = envelope.origin.map_or([0; 2], Origin::to_numbers).into();
        let [extra, section2] = local_bytes(py, envelope);
        part.set(
            intern!(py, "time").as_unbound(),
            envelope.time.map(|time| PyTuple::new(py, time)).transpose()?,
        )?;
        part.set(intern!(py, "section1_extra").as_unbound(), extra)?;
        part.set(intern!(py, "section2").as_unbound(), section2)?;
        part.set(intern!(py, "_origin").as_unbound(), origin)?;
        Ok(part.0)
    }
}

/// `section1_extra` and `section2`.
pub fn local_bytes<'py>(py: Python<'py>, envelope: &Envelope) -> [Option<Bound<'py, PyBytes>>; 2] {
    let extra = Some(&envelope.section1_extra).filter(|extra| !extra.is_empty());
    [extra, envelope.section2.as_ref()].map(|bytes| bytes.map(|bytes| PyBytes::new(py, bytes)))
}

/// The counts of some messages, as one int32 array.
pub fn signal_count<'py>(py: Python<'py>, counts: &[&[u8]]) -> PyResult<Bound<'py, PyAny>> {
    let mut arena = Arena::<i32>::new(py, counts.iter().map(|counts| counts.len()).sum())?;
    let mut rest = arena.values();
    for counts in counts {
        let wide = rest.split_off_mut(..counts.len()).expect("summed above");
        wide.iter_mut().zip(*counts).for_each(|(wide, &count)| *wide = count.into());
    }
    Ok(arena.into_array())
}

/// Spreads the first `signals` values over rows of `width`, last level first.
fn pad(values: &mut [f64], mut signals: usize, counts: &[u8], width: usize) {
    for (level, &count) in counts.iter().enumerate().rev() {
        let count = usize::from(count);
        signals -= count;
        for i in (0..width).rev() {
            values[level * width + i] = if i < count { values[signals + i] } else { f64::NAN };
        }
    }
}
