//! Opens the arrays of a Python `Batch`, and makes a new one.
//!
//! A batch has some seventy arrays and often few rows, so one NumPy call for each array would cost
//! several times what the codec does.

use std::ops::Range;

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString, PyType};
use rocodec::bufr::{Axis, Envelope, Header, Shape};

use crate::arrays::{Arena, NOT_A_TIME, Time, Values, known_time};
use crate::envelope::{MISSING, StoredEnvelope};
use crate::errors::error;
use crate::memory;
use crate::model::{Form, Head, Model};
use crate::rows::Row;
use crate::slots::Class;

/// The batch itself, and its attributes that are groups of columns.
const PARTS: [&str; 6] = ["", "bending", "refractivity", "meteo", "surface", "envelope"];

/// Where a batch keeps one array.
pub struct Key {
    part: usize,
    pub name: Py<PyString>,
    path: String,
}

impl Key {
    fn new(py: Python, path: &str) -> Self {
        let (part, name) = path.split_once('.').unwrap_or(("", path));
        let part =
            PARTS.iter().position(|&known| known == part).expect("the paths are the model's");
        Self { part, name: PyString::intern(py, name).unbind(), path: path.into() }
    }
}

/// The classes of a batch and its [`PARTS`], and the keys of all their arrays.
pub struct Layout {
    classes: [Class; PARTS.len()],
    pub parts: [Py<PyString>; PARTS.len()],
    pub time: Key,
    /// In the order of [`Model::attributes`].
    pub header: Vec<Key>,
    envelope_codes: [Key; Envelope::CODES.len()],
    envelope_time: Key,
    origin: Key,
    /// The envelope's local bytes, then the provenance.
    pub objects: [Key; 3],
    /// In the order of [`Axis::ALL`].
    offsets: [Key; 4],
    pub signal_count: Key,
    /// In the order of [`Model::levels`].
    pub levels: Vec<Key>,
}

pub enum HeaderColumn {
    Codes(Values<i32>),
    /// One number for each row, or the three of a vector.
    Numbers(Values<f64>),
}

/// The arrays of a batch, whose types and lengths have been checked.
pub struct Opened {
    time: Values<Time>,
    pub header: Vec<HeaderColumn>,
    envelope_codes: Vec<Values<i32>>,
    envelope_time: Values<i32>,
    origin: Values<i64>,
    objects: Vec<Values<Py<PyAny>>>,
    offsets: Vec<Values<i64>>,
    pub signal_count: Values<i32>,
    pub levels: Vec<Option<Values<f64>>>,
}

/// The attributes of a batch and of its parts.
struct Dictionaries<'py>(Vec<Bound<'py, PyDict>>);

impl<'py> Dictionaries<'py> {
    fn push(&mut self, object: &Bound<'py, PyAny>) -> PyResult<()> {
        self.0.push(object.getattr(intern!(object.py(), "__dict__"))?.cast_into()?);
        Ok(())
    }

    fn get(&self, key: &Key) -> PyResult<Bound<'py, PyAny>> {
        let found = self.0[key.part].get_item(&key.name)?;
        found.ok_or_else(|| error(format!("the batch has no {}", key.path)))
    }

    fn set(&self, key: &Key, array: Bound<'py, PyAny>) -> PyResult<()> {
        self.0[key.part].set_item(&key.name, array)
    }

    /// An array with `width` values for each of `count` things, which an error calls `what`.
    fn open<T: numpy::Element>(
        &self,
        key: &Key,
        [count, width]: [usize; 2],
        what: impl std::fmt::Display,
    ) -> PyResult<Values<T>> {
        let values = Values::new(self.get(key)?, 1 + usize::from(width > 1), &key.path)?;
        match values.shape() {
            shape if shape == [count, width] => Ok(values),
            [found, _] if found != count => {
                Err(error(format!("{} has {found} values, but there are {count} {what}", key.path)))
            }
            [_, found] => Err(error(format!("{} has {found} columns, not {width}", key.path))),
        }
    }
}

fn bad_offsets(axis: Axis) -> PyErr {
    error(format!("the offsets of the {axis} must rise from 0, and be one longer than the batch"))
}

impl Layout {
    pub fn new(model: &Model, classes: [Bound<PyType>; PARTS.len()]) -> PyResult<Self> {
        let py = classes[0].py();
        let key = |path: &str| Key::new(py, path);
        let classes: Vec<_> = classes.into_iter().map(Class::new).collect::<PyResult<_>>()?;
        let header =
            model.attributes.iter().map(|attribute| attribute.first.name().trim_end_matches("[0]"));
        let offsets =
            ["bending.offsets", "bending._signal_offsets", "refractivity.offsets", "meteo.offsets"];
        Ok(Self {
            classes: classes.try_into().ok().expect("there is one for each part"),
            parts: PARTS.map(|name| PyString::intern(py, name).unbind()),
            time: key("time"),
            header: header.map(key).collect(),
            envelope_codes: Envelope::CODES.map(|name| key(&format!("envelope.{name}"))),
            envelope_time: key("envelope.time"),
            origin: key("envelope._origin"),
            objects: ["envelope.section1_extra", "envelope.section2", "provenance"].map(key),
            offsets: offsets.map(key),
            signal_count: key("bending.signal_count"),
            levels: model.levels.iter().map(|level| key(&level.path)).collect(),
        })
    }

    /// The time that this takes does not depend on the number of rows.
    pub fn open(&self, model: &Model, batch: &Bound<PyAny>) -> PyResult<Opened> {
        const ROWS: &str = "occultations";
        let mut all = Dictionaries(Vec::with_capacity(PARTS.len()));
        all.push(&self.classes[0].open(batch.clone())?.finish())?;
        for name in &self.parts[1..] {
            all.push(&batch.getattr(name)?)?;
        }
        let time = Values::<Time>::new(all.get(&self.time)?, 1, "time")?;
        let rows = time.get().len();

        let (mut offsets, mut totals) = (Vec::with_capacity(4), Shape::default());
        for (axis, key) in Axis::ALL.into_iter().zip(&self.offsets) {
            let ends = Values::<i64>::new(all.get(key)?, 1, &key.path)?;
            if ends.get().len() != rows + 1 || ends.get()[0] != 0 {
                return Err(bad_offsets(axis));
            }
            totals[axis] = usize::try_from(ends.get()[rows]).map_err(|_| bad_offsets(axis))?;
            offsets.push(ends);
        }
        let header = model.attributes.iter().zip(&self.header).map(|(attribute, key)| {
            Ok(match attribute.form {
                Form::Code => HeaderColumn::Codes(all.open(key, [rows, 1], ROWS)?),
                form => HeaderColumn::Numbers(all.open(key, [rows, form.width()], ROWS)?),
            })
        });
        let levels = model.levels.iter().zip(&self.levels).map(|(level, key)| {
            let is_absent = level.is_extra && all.get(key)?.is_none();
            (!is_absent).then(|| all.open(key, [totals[level.axis], 1], level.axis)).transpose()
        });
        let codes = self.envelope_codes.iter().map(|key| all.open(key, [rows, 1], ROWS));
        let objects = self.objects.iter().map(|key| all.open(key, [rows, 1], ROWS));
        Ok(Opened {
            header: memory::try_collect(header)?,
            envelope_codes: memory::try_collect(codes)?,
            envelope_time: all.open(&self.envelope_time, [rows, 6], ROWS)?,
            origin: all.open(&self.origin, [rows, 2], ROWS)?,
            objects: memory::try_collect(objects)?,
            signal_count: all.open(
                &self.signal_count,
                [totals[Axis::Bending], 1],
                Axis::Bending,
            )?,
            levels: memory::try_collect(levels)?,
            time,
            offsets,
        })
    }

    /// A batch with a row for each of `heads` and `shapes`.
    ///
    /// `fill` gets the signal counts and the arrays of [`Model::levels`], and must write all of
    /// each. Those for which `is_present` is false are empty, and become `None`.
    pub fn create<'py>(
        &self,
        py: Python<'py>,
        model: &Model,
        (heads, shapes): (&[&Head], &[Shape]),
        is_present: impl Fn(usize) -> bool,
        fill: impl FnOnce(&mut [i32], Vec<&mut [f64]>) -> PyResult<()>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let total = |axis: Axis| shapes.iter().map(|shape| shape[axis]).sum::<usize>();
        let totals = Axis::ALL.map(total);
        let lengths: Vec<_> = (model.levels.iter().enumerate())
            .map(|(index, level)| is_present(index).then_some(totals[level.axis as usize]))
            .collect();
        let mut counts = Arena::new(py, totals[Axis::Bending as usize])?;
        let mut arena = Arena::new(py, lengths.iter().flatten().sum())?;
        let mut rest = arena.values();
        let share = |length: &Option<usize>| rest.split_off_mut(..length.unwrap_or(0));
        fill(counts.values(), lengths.iter().filter_map(share).collect())?;
        let mut views = arena.into_views();
        let levels = lengths.into_iter().map(|length| match length {
            Some(length) => views.take(&[length]),
            None => Ok(py.None().into_bound(py)),
        });
        self.assemble(py, model, (heads, shapes), counts.into_array(), levels)
    }

    /// A batch around arrays that exist. `levels` are in the order of [`Model::levels`].
    pub fn assemble<'py>(
        &self,
        py: Python<'py>,
        model: &Model,
        (heads, shapes): (&[&Head], &[Shape]),
        signal_count: Bound<'py, PyAny>,
        levels: impl Iterator<Item = PyResult<Bound<'py, PyAny>>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let mut all = Dictionaries(Vec::with_capacity(PARTS.len()));
        let mut parts = Vec::with_capacity(PARTS.len());
        for class in &self.classes {
            parts.push(class.create(py)?.finish());
            all.push(&parts[parts.len() - 1])?;
        }
        self.set_heads(py, model, &all, heads)?;
        for (name, part) in self.parts.iter().zip(&parts).skip(1) {
            all.0[0].set_item(name, part)?;
        }
        for (axis, key) in Axis::ALL.into_iter().zip(&self.offsets) {
            let ends = shapes.iter().scan(0, |end, shape| {
                *end += shape[axis] as i64;
                Some(*end)
            });
            all.set(key, Arena::array(py, &[shapes.len() + 1], std::iter::once(0).chain(ends))?)?;
        }
        all.set(&self.signal_count, signal_count)?;
        for (key, array) in self.levels.iter().zip(levels) {
            all.set(key, array?)?;
        }
        Ok(parts.swap_remove(0))
    }

    fn set_heads<'py>(
        &self,
        py: Python<'py>,
        model: &Model,
        all: &Dictionaries<'py>,
        heads: &[&Head],
    ) -> PyResult<()> {
        let rows = heads.len();
        let times = heads.iter().map(|head| Time::from(head.header.time.unwrap_or(NOT_A_TIME)));
        all.set(&self.time, Arena::array(py, &[rows], times)?)?;
        let envelopes = || heads.iter().map(|head| &head.envelope);
        for (attribute, key) in model.attributes.iter().zip(&self.header) {
            let (first, width) = (attribute.first as usize, attribute.form.width());
            let values = heads.iter().flat_map(|head| &head.header.values[first..][..width]);
            let code = |value: &f64| if value.is_nan() { MISSING } else { *value as i32 };
            let array = match attribute.form {
                Form::Code => Arena::array(py, &[rows], values.map(code)),
                Form::Number => Arena::array(py, &[rows], values.copied()),
                Form::Vector => Arena::array(py, &[rows, width], values.copied()),
            };
            all.set(key, array?)?;
        }
        for (index, key) in self.envelope_codes.iter().enumerate() {
            all.set(
                key,
                Arena::array(py, &[rows], envelopes().map(|envelope| envelope.codes[index]))?,
            )?;
        }
        let times = envelopes().flat_map(|envelope| envelope.time);
        all.set(&self.envelope_time, Arena::array(py, &[rows, 6], times)?)?;
        let origins = envelopes().flat_map(|envelope| envelope.origin);
        all.set(&self.origin, Arena::array(py, &[rows, 2], origins)?)?;
        for (index, key) in self.objects.iter().enumerate() {
            let objects = heads.iter().map(|head| {
                head.envelope.local_bytes.get(index).unwrap_or(&head.provenance).clone_ref(py)
            });
            all.set(key, memory::new_array(py, memory::collect(objects)?)?)?;
        }
        Ok(())
    }
}

impl Opened {
    pub fn len(&self) -> usize {
        self.time.get().len()
    }

    /// Where a row's values are in the flat arrays of an axis.
    pub fn span(&self, axis: Axis, row: usize) -> PyResult<Range<usize>> {
        let offsets = self.offsets[axis as usize].get();
        let (start, end) = (offsets[row], offsets[row + 1]);
        match 0 <= start && start <= end && end <= offsets[self.len()] {
            true => Ok(start as usize..end as usize),
            false => Err(bad_offsets(axis)),
        }
    }

    /// `row` is less than [`Self::len`].
    pub fn row(&self, py: Python, model: &Model, row: usize) -> PyResult<Row<'_>> {
        let [bending, signals, refractivity, meteo] = Axis::ALL.map(|axis| self.span(axis, row));
        let spans = [bending?, signals?, refractivity?, meteo?];
        let levels = model.levels.iter().zip(&self.levels).map(|(level, values)| {
            values.as_ref().map(|values| &values.get()[spans[level.axis as usize].clone()])
        });
        let counts = &self.signal_count.get()[spans[Axis::Bending as usize].clone()];
        Row::new(model, self.head(py, model, row), counts, levels.collect())
    }

    pub fn rows(&self, py: Python, model: &Model) -> PyResult<Vec<Row<'_>>> {
        memory::try_collect((0..self.len()).map(|row| self.row(py, model, row)))
    }

    fn head(&self, py: Python, model: &Model, row: usize) -> Head {
        let mut header =
            Header { time: known_time(self.time.get()[row].into()), ..Header::default() };
        for (attribute, column) in model.attributes.iter().zip(&self.header) {
            match column {
                HeaderColumn::Codes(codes) if codes.get()[row] == MISSING => {}
                HeaderColumn::Codes(codes) => header[attribute.first] = codes.get()[row].into(),
                HeaderColumn::Numbers(numbers) => {
                    let width = attribute.form.width();
                    header.values[attribute.first as usize..][..width]
                        .copy_from_slice(&numbers.get()[row * width..][..width]);
                }
            }
        }
        let object = |index: usize| self.objects[index].get()[row].clone_ref(py);
        let envelope = StoredEnvelope {
            codes: std::array::from_fn(|index| self.envelope_codes[index].get()[row]),
            time: self.envelope_time.get().as_chunks().0[row],
            origin: self.origin.get().as_chunks().0[row],
            local_bytes: [object(0), object(1)],
        };
        Head { header, envelope, provenance: object(2) }
    }
}
