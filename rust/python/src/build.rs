//! From a decoded message to a Python `Occultation`.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple};
use rocodec::bufr::{Axis, Column, Decoder, Envelope, Header, Kernel, Origin, Scalar};

use crate::arrays::{Arena, Views, new_time};
use crate::messages::warn_of_losses;
use crate::model::{Form, Model};
use crate::padding::Padding;
use crate::slots::Instance;

impl Model {
    pub fn build<'py>(
        &self,
        py: Python<'py>,
        decoder: &Decoder,
        kernel: Kernel,
    ) -> PyResult<Bound<'py, PyAny>> {
        warn_of_losses(py, decoder)?;
        let (shape, counts) = (decoder.shape(), decoder.signal_count());
        let padded = [counts.len(), decoder.most_signals()];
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
        if padded[0] * padded[1] > shape[Axis::Signal] {
            let padding = Padding::new(counts, padded[1]);
            let signals = Column::ALL.into_iter().filter(|column| column.axis() == Axis::Signal);
            signals.for_each(|column| padding.pad(columns[column as usize]));
        }

        let mut views = arena.into_views();
        let occultation = self.occultation.create(py)?;
        for block in &self.blocks {
            let part = block.part.class.create(py)?;
            for &(slot, column) in &block.columns {
                let flat = [length(column)];
                part.set(
                    slot,
                    views.take(if column.axis() == Axis::Signal { &padded } else { &flat })?,
                )?;
                if column == Column::Frequency {
                    part.set(self.signal_count, signal_count(py, &[counts])?)?;
                }
            }
            block.extras.iter().try_for_each(|&slot| part.set(slot, py.None()))?;
            occultation.set(block.part.slot, part.finish())?;
        }
        self.set_header(py, &occultation, &decoder.header, views)?;
        occultation.set(self.envelope.part.slot, self.build_envelope(py, &decoder.envelope)?)?;
        occultation.set(self.provenance, &self.unknown_provenance)?;
        Ok(occultation.finish())
    }

    fn set_header<'py>(
        &self,
        py: Python<'py>,
        occultation: &Instance<'py>,
        header: &Header,
        mut views: Views<'py, f64>,
    ) -> PyResult<()> {
        let surface = self.surface.class.create(py)?;
        for attribute in &self.attributes {
            let (part, slot) =
                (if attribute.of_surface { &surface } else { occultation }, attribute.slot);
            let value = header[attribute.first];
            match attribute.form {
                Form::Vector => part.set(slot, views.take(&[3])?)?,
                Form::Number => part.set(slot, value)?,
                Form::Code if value.is_nan() => part.set(slot, py.None())?,
                Form::Code if attribute.first == Scalar::Quality => {
                    part.set(slot, self.flags(py, value as i64)?)?
                }
                Form::Code => part.set(slot, value as i64)?,
            }
            if attribute.form != Form::Vector {
                views.skip(1);
            }
        }
        occultation.set(self.time, new_time(py, header.time)?)?;
        occultation.set(self.surface.slot, surface.finish())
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
        let slots = &self.envelope;
        let part = slots.part.class.create(py)?;
        for (&slot, code) in slots.codes.iter().zip(envelope.codes) {
            part.set(slot, code)?;
        }
        for (slot, bytes) in slots.local_bytes.into_iter().zip(local_bytes(py, envelope)) {
            part.set(slot, bytes)?;
        }
        part.set(slots.time, envelope.time.map(|time| PyTuple::new(py, time)).transpose()?)?;
        part.set(
            slots.origin,
            PyTuple::new(py, envelope.origin.map_or([0; 2], Origin::to_numbers))?,
        )?;
        Ok(part.finish())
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
