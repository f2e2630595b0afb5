//! Makes a batch from the fields that a reader has gathered, with a dictionary for each sounding.
//!
//! The keys are the attributes of an occultation, and each block is a dictionary of its columns.
//! What is absent or `None` is missing. Nothing is converted: a value of another type is an error.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use rocodec::bufr::{Axis, Column, Header};

use crate::arrays::{Arena, Values, has_unit_of_time, time_of};
use crate::batch::Batches;
use crate::envelope::StoredEnvelope;
use crate::memory;
use crate::model::Head;
use crate::rows::{Row, check_codes};

/// A dictionary, if there is one, and the number of its keys that have been asked for.
struct Given<'py> {
    dictionary: Option<Bound<'py, PyDict>>,
    used: usize,
}

impl<'py> Given<'py> {
    fn new(dictionary: Option<Bound<'py, PyAny>>) -> PyResult<Self> {
        Ok(Self { dictionary: dictionary.map(Bound::cast_into).transpose()?, used: 0 })
    }

    fn take(&mut self, name: &Py<PyString>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let Some(dictionary) = &self.dictionary else { return Ok(None) };
        let found = dictionary.get_item(name)?;
        self.used += usize::from(found.is_some());
        Ok(found.filter(|value| !value.is_none()))
    }

    /// Refuses a key that was never asked for, whose value would be lost.
    fn finish(&self) -> PyResult<()> {
        match &self.dictionary {
            Some(dictionary) if dictionary.len() != self.used => Err(PyTypeError::new_err(
                format!("the model has no place for one of {}", dictionary.keys()),
            )),
            _ => Ok(()),
        }
    }
}

/// The arrays of one sounding.
struct Arrays {
    signal_count: Values<i32>,
    /// In the order of the model's levels.
    levels: Vec<Option<Values<f64>>>,
}

impl Batches {
    /// A batch of one sounding shares its arrays, and a batch of several has copies.
    pub fn batch_of_fields<'py>(
        &self,
        py: Python<'py>,
        soundings: Vec<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (mut heads, mut arrays) = (Vec::new(), Vec::new());
        for sounding in soundings {
            let mut fields = Given::new(Some(sounding))?;
            memory::push(&mut heads, self.head_in(py, &mut fields)?)?;
            memory::push(&mut arrays, self.arrays_in(py, &mut fields)?)?;
            fields.finish()?;
        }
        let rows = heads.into_iter().zip(&arrays).map(|(head, arrays)| {
            let levels = arrays.levels.iter().map(|values| values.as_ref().map(Values::get));
            Row::new(self.model.get(), head, arrays.signal_count.get(), levels.collect())
        });
        let rows = memory::try_collect(rows)?;
        match (&rows[..], &arrays[..]) {
            ([row], [arrays]) => self.share(py, row, arrays),
            _ => self.copy_all(py, &rows),
        }
    }

    fn head_in<'py>(&self, py: Python<'py>, fields: &mut Given<'py>) -> PyResult<Head> {
        let (model, layout) = (self.model.get(), &self.layout);
        let mut header = Header::default();
        if let Some(time) = fields.take(&layout.time.name)? {
            if !has_unit_of_time(&time)? {
                return Err(PyTypeError::new_err(format!("time {time} is not in milliseconds")));
            }
            header.time = time_of(&time)?;
        }
        let [.., surface, envelope] = &layout.parts;
        let surface = fields.take(surface)?.map(|given| model.surface.class.open(given));
        let surface = surface.transpose()?;
        for (attribute, key) in model.attributes.iter().zip(&layout.header) {
            let value = match attribute.of_surface {
                true => surface.as_ref().map(|surface| surface.get(attribute.slot)).transpose()?,
                false => fields.take(&key.name)?,
            };
            if let Some(value) = value {
                attribute.store(value, &mut header)?;
            }
        }
        let envelope = match fields.take(envelope)? {
            Some(given) => model.envelope.read(&model.envelope.part.class.open(given)?)?,
            None => StoredEnvelope::missing(py),
        };
        let [.., provenance] = &layout.objects;
        let provenance = match fields.take(&provenance.name)? {
            Some(given) => given.unbind(),
            None => model.unknown_provenance.clone_ref(py),
        };
        let head = Head { header, envelope, provenance };
        check_codes(&head)?;
        Ok(head)
    }

    /// The signals have shape (levels, signals), or lie end to end if `signal_count` is given.
    fn arrays_in<'py>(&self, py: Python<'py>, fields: &mut Given<'py>) -> PyResult<Arrays> {
        let (model, layout) = (self.model.get(), &self.layout);
        let [_, bending, refractivity, meteo, ..] = &layout.parts;
        let mut block = |name| Given::new(fields.take(name)?);
        let mut blocks = [block(bending)?, block(refractivity)?, block(meteo)?];
        let counts = blocks[0].take(&layout.signal_count.name)?;
        let mut levels = Vec::with_capacity(model.levels.len());
        for (level, key) in model.levels.iter().zip(&layout.levels) {
            let dimensions = if level.axis == Axis::Signal && counts.is_none() { 2 } else { 1 };
            let column = blocks[level.block].take(&key.name)?;
            levels
                .push(column.map(|array| Values::new(array, dimensions, &level.path)).transpose()?);
        }
        blocks.iter().try_for_each(Given::finish)?;
        let counts = match counts {
            Some(counts) => counts,
            None => {
                let angle = levels[Column::Angle as usize].as_ref();
                let [count, width] = angle.map_or([0, 0], Values::shape);
                Arena::filled(py, count, width as i32)?
            }
        };
        Ok(Arrays { signal_count: Values::new(counts, 1, "bending.signal_count")?, levels })
    }

    /// A batch of one row, which has that row's very arrays.
    fn share<'py>(
        &self,
        py: Python<'py>,
        row: &Row,
        arrays: &Arrays,
    ) -> PyResult<Bound<'py, PyAny>> {
        let model = self.model.get();
        // Nothing in an empty array can be changed, so one serves all the absent blocks.
        let empty = Arena::<f64>::new(py, 0)?.into_array();
        let levels = model.levels.iter().zip(&arrays.levels).map(|(level, values)| match values {
            Some(values) => values.flat(py),
            None if level.is_extra => Ok(py.None().into_bound(py)),
            None if row.shape[level.axis] == 0 => Ok(empty.clone()),
            None => Arena::filled(py, row.shape[level.axis], f64::NAN),
        });
        let counts = arrays.signal_count.flat(py)?;
        self.layout.assemble(py, model, (&[&row.head], &[row.shape]), counts, levels)
    }
}
