//! Makes a Python `Occultation`, from a decoded message or from a row of a batch.

use pyo3::prelude::*;
use rocodec::bufr::{Axis, Column, Decoder, Header, Kernel, Scalar};

use crate::arrays::{Arena, new_time};
use crate::envelope::StoredEnvelope;
use crate::errors::error;
use crate::memory;
use crate::model::{Attribute, Form, Head, Model};
use crate::padding::Padding;
use crate::rows::Row;
use crate::slots::Instance;

/// Which array of an occultation is asked for.
pub enum Array {
    SignalCount,
    /// By its place in [`Model::levels`].
    Level(usize),
    /// By its place in [`Model::attributes`].
    Vector(usize),
}

impl Model {
    pub fn head_of(&self, py: Python, decoder: &Decoder) -> PyResult<Head> {
        Ok(Head {
            header: decoder.header.clone(),
            envelope: StoredEnvelope::from_core(py, &decoder.envelope)?,
            provenance: self.unknown_provenance.clone_ref(py),
        })
    }

    pub fn build<'py>(
        &self,
        py: Python<'py>,
        decoder: &Decoder,
        kernel: Kernel,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (shape, counts) = (decoder.shape(), decoder.signal_count());
        let padded = [counts.len(), decoder.most_signals()];
        let length = |column: Column| {
            if column.axis() == Axis::Signal { padded[0] * padded[1] } else { shape[column.axis()] }
        };

        // The arena holds the columns in order, then the vectors of the header.
        let size = Column::ALL.map(length).iter().sum::<usize>() + 3 * self.vectors().count();
        let mut arena = Arena::new(py, size)?;
        let mut rest = arena.values();
        let mut columns =
            Column::ALL.map(|column| rest.split_off_mut(..length(column)).expect("summed above"));
        self.copy_vectors(&decoder.header, rest);
        decoder.read(columns.each_mut().map(|values| &mut **values), kernel);
        if padded[0] * padded[1] > shape[Axis::Signal] {
            let padding = Padding::new(counts, padded[1])?;
            let signals = Column::ALL.into_iter().filter(|column| column.axis() == Axis::Signal);
            signals.for_each(|column| padding.pad(columns[column as usize]));
        }

        let mut views = arena.into_views();
        self.assemble(py, &self.head_of(py, decoder)?, |array| match array {
            Array::SignalCount => {
                let mut wide = Arena::new(py, counts.len())?;
                widen(counts, wide.values());
                Ok(wide.into_array())
            }
            Array::Level(index) => match Column::ALL.get(index) {
                Some(column) if column.axis() == Axis::Signal => views.take(&padded),
                Some(&column) => views.take(&[length(column)]),
                None => Ok(py.None().into_bound(py)),
            },
            Array::Vector(_) => views.take(&[3]),
        })
    }

    /// An occultation that holds a copy of a row.
    pub fn copy_of_row<'py>(&self, py: Python<'py>, row: &Row) -> PyResult<Bound<'py, PyAny>> {
        let padded = row.padded_shape();
        let shown: Vec<_> = (0..self.levels.len()).map(|place| row.shown(self, place)).collect();
        let length = |place: usize| match shown[place] {
            Some(_) if self.levels[place].axis == Axis::Signal => padded[0] * padded[1],
            Some(values) => values.len(),
            None => 0,
        };

        // The arena holds the columns in order, then the vectors of the header.
        let size = (0..shown.len()).map(length).sum::<usize>() + 3 * self.vectors().count();
        let mut arena = Arena::new(py, size)?;
        let (mut rest, mut padding) = (arena.values(), None);
        for (place, values) in shown.iter().enumerate() {
            let values = values.unwrap_or_default();
            let column = rest.split_off_mut(..length(place)).expect("summed above");
            column[..values.len()].copy_from_slice(values);
            if values.len() < column.len() {
                Padding::once(&mut padding, row.signal_count, padded[1])?.pad(column);
            }
        }
        self.copy_vectors(&row.head.header, rest);

        let mut views = arena.into_views();
        self.assemble(py, &row.head, |array| match array {
            Array::SignalCount => Arena::array(py, &padded[..1], row.signal_count.iter().copied()),
            Array::Level(place) => match shown[place] {
                Some(_) if self.levels[place].axis == Axis::Signal => views.take(&padded),
                Some(values) => views.take(&[values.len()]),
                None => Ok(py.None().into_bound(py)),
            },
            Array::Vector(_) => views.take(&[3]),
        })
    }

    fn vectors(&self) -> impl Iterator<Item = &Attribute> {
        self.attributes.iter().filter(|attribute| attribute.form == Form::Vector)
    }

    fn copy_vectors(&self, header: &Header, room: &mut [f64]) {
        for (xyz, attribute) in room.chunks_exact_mut(3).zip(self.vectors()) {
            xyz.copy_from_slice(&header.values[attribute.first as usize..][..3]);
        }
    }

    /// An occultation whose arrays come from `array`: the levels in order, then the vectors.
    pub fn assemble<'py>(
        &self,
        py: Python<'py>,
        head: &Head,
        mut array: impl FnMut(Array) -> PyResult<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let occultation = self.occultation.create(py)?;
        let [bending, refractivity, meteo] = self.blocks.each_ref().map(|b| b.class.create(py));
        let blocks = [bending?, refractivity?, meteo?];
        blocks[0].set(self.signal_count, array(Array::SignalCount)?)?;
        for (index, level) in self.levels.iter().enumerate() {
            blocks[level.block].set(level.slot, array(Array::Level(index))?)?;
        }
        for (part, block) in self.blocks.iter().zip(blocks) {
            occultation.set(part.slot, block.finish())?;
        }
        memory::room_for_objects(0)?;
        self.set_header(py, &occultation, &head.header, array)?;
        occultation.set(self.envelope.part.slot, self.envelope.build(py, &head.envelope)?)?;
        occultation.set(self.provenance, &head.provenance)?;
        Ok(occultation.finish())
    }

    fn set_header<'py>(
        &self,
        py: Python<'py>,
        occultation: &Instance<'py>,
        header: &Header,
        mut array: impl FnMut(Array) -> PyResult<Bound<'py, PyAny>>,
    ) -> PyResult<()> {
        let surface = self.surface.class.create(py)?;
        for (index, attribute) in self.attributes.iter().enumerate() {
            let (part, slot) =
                (if attribute.of_surface { &surface } else { occultation }, attribute.slot);
            let value = header[attribute.first];
            match attribute.form {
                Form::Vector => part.set(slot, array(Array::Vector(index))?)?,
                Form::Number => part.set(slot, value)?,
                Form::Code if value.is_nan() => part.set(slot, py.None())?,
                Form::Code if attribute.first == Scalar::Quality => {
                    part.set(slot, self.flags(py, value as i64)?)?
                }
                Form::Code => part.set(slot, value as i64)?,
            }
        }
        occultation.set(self.time, new_time(py, header.time)?)?;
        occultation.set(self.surface.slot, surface.finish())
    }

    fn flags<'py>(&self, py: Python<'py>, value: i64) -> PyResult<Bound<'py, PyAny>> {
        let known = self.qualities.bind(py);
        if let Some(flags) = known.get_item(value)? {
            return Ok(flags);
        } else if value < 0 {
            return Err(error(format!("quality must be QualityFlags or None, but is {value}")));
        }
        let flags = self.quality.bind(py).call1((value,))?;
        known.set_item(value, &flags)?;
        Ok(flags)
    }
}

/// The codec counts signals in bytes, and the model in int32.
pub fn widen(counts: &[u8], wide: &mut [i32]) {
    wide.iter_mut().zip(counts).for_each(|(wide, &count)| *wide = count.into());
}
