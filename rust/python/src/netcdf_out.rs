//! Writes the rows of a table as a netCDF file, through the crate `rocodec-netcdf`.

use std::collections::BTreeMap;

use numpy::{PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use rocodec::memory::OutOfMemory;
use rocodec_netcdf::write::{
    self, Attributes, Contents, Conversion, Dimension, Items, Variable, characters,
};
use rocodec_netcdf::{Declined, Kind, Path, guarded};

use crate::errors::error;
use crate::memory;
use crate::netcdf::kind;

const FILL_VALUE: &str = "_FillValue";

fn failed(place: impl std::fmt::Display) -> impl Fn(Declined) -> PyErr {
    move |Declined { cause, is_out_of_memory, .. }| match is_out_of_memory {
        true => memory::memory_error(OutOfMemory),
        false => error(format!("cannot write {place}: {cause}")),
    }
}

fn as_array<'py>(value: &Bound<'py, PyAny>, dtype: Option<&str>) -> PyResult<Bound<'py, PyAny>> {
    value.py().import("numpy")?.call_method1("asarray", (value, dtype))
}

/// The shape of some numbers, and what `work` makes of them. None is one NaN.
fn with_numbers<T>(
    value: &Bound<PyAny>,
    work: impl FnOnce(&[f64]) -> T,
) -> PyResult<(Vec<usize>, T)> {
    if value.is_none() || value.is_instance_of::<PyFloat>() || value.is_instance_of::<PyInt>() {
        let number = value.extract::<Option<f64>>()?.unwrap_or(f64::NAN);
        return Ok((Vec::new(), work(&[number])));
    }
    let array: PyReadonlyArrayDyn<f64> = match value.extract() {
        Ok(array) => array,
        Err(_) => as_array(value, Some("f8"))?.extract()?,
    };
    let view = array.as_array();
    let made = match view.as_slice() {
        Some(values) => work(values),
        None => work(&memory::collect(view.iter().copied())?),
    };
    Ok((array.shape().into(), made))
}

/// The shape of some texts, and the texts. None is one blank.
fn texts(value: &Bound<PyAny>) -> PyResult<(Vec<usize>, Vec<String>)> {
    if value.is_none() || value.is_instance_of::<PyString>() {
        return Ok((Vec::new(), vec![value.extract::<Option<String>>()?.unwrap_or_default()]));
    }
    if let Some(texts) = list_of_texts(value) {
        return Ok((vec![texts.len()], texts));
    }
    let array = as_array(value, Some("O"))?;
    let flat: Vec<Option<String>> =
        memory::sequence(&array.call_method0("ravel")?.call_method0("tolist")?)?;
    let flat = memory::collect(flat.into_iter().map(Option::unwrap_or_default))?;
    Ok((array.getattr("shape")?.extract()?, flat))
}

fn list_of_texts(value: &Bound<PyAny>) -> Option<Vec<String>> {
    let is_list = value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>();
    is_list.then(|| memory::sequence(value).ok()).flatten()
}

/// The little-endian bytes of some numbers in the type that has this code of NumPy's.
fn bytes_of(value: &Bound<PyAny>, code: &str) -> PyResult<Vec<u8>> {
    let bytes = as_array(value, Some(&format!("<{code}")))?.call_method0("tobytes")?;
    memory::collect(bytes.cast::<PyBytes>()?.as_bytes().iter().copied())
}

/// An attribute in the type that it is given in.
fn attribute(value: &Bound<PyAny>) -> PyResult<Items> {
    if let Ok(text) = value.cast::<PyString>() {
        return Ok(Items::Fixed(Kind::Text(1), text.to_str()?.into()));
    }
    if let Some(texts) = list_of_texts(value) {
        return Ok(Items::Strings(texts));
    }
    let array = as_array(value, None)?;
    let code: String = array.getattr("dtype")?.getattr("str")?.extract()?;
    Ok(Items::Fixed(kind(&code[1..])?, bytes_of(&array, &code[1..])?))
}

struct Row {
    key: Py<PyString>,
    path: Path,
    dimensions: Vec<usize>,
    conversion: Conversion,
    /// The conversion if the row's `_FillValue` is removed.
    unstated: Conversion,
    attributes: Vec<(String, Items)>,
}

/// A variable's values in its stored type. Without a shape, one value stands for all.
type Shaped = (Vec<usize>, Items);

impl Row {
    fn kind(&self) -> Kind {
        self.conversion.kind
    }

    /// An attribute of this variable. A `_FillValue` takes its type, and changes `conversion`.
    fn attribute(
        &self,
        name: &str,
        value: &Bound<PyAny>,
        conversion: &mut Conversion,
    ) -> PyResult<Items> {
        if name != FILL_VALUE || self.kind().is_text() {
            return attribute(value);
        }
        conversion.fill = bytes_of(value, &self.kind().code())?;
        Ok(Items::Fixed(self.kind(), conversion.fill.clone()))
    }

    fn stored(
        &self,
        value: &Bound<PyAny>,
        conversion: &Conversion,
        fixed: &[Option<usize>],
    ) -> PyResult<Shaped> {
        let (shape, items) = match self.kind() {
            Kind::String => {
                texts(value).map(|(shape, texts)| (shape, Ok(Items::Strings(texts))))?
            }
            Kind::Text(_) => {
                let width = self.dimensions.last().map_or(Some(1), |&last| fixed[last]);
                let width = width.ok_or_else(|| mistake(self, "its characters have no length"))?;
                texts(value).map(|(shape, texts)| (shape, characters(&texts, width)))?
            }
            kind => with_numbers(value, |numbers| {
                conversion.apply(numbers).map(|bytes| Items::Fixed(kind, bytes))
            })?,
        };
        Ok((shape, items.map_err(failed(&self.path))?))
    }

    fn axes(&self) -> &[usize] {
        let characters = usize::from(self.kind() == Kind::Text(1));
        &self.dimensions[..self.dimensions.len().saturating_sub(characters)]
    }
}

fn mistake(row: &Row, text: &str) -> PyErr {
    PyValueError::new_err(format!("cannot write {}: {text}", row.path))
}

/// A row's key, path, dimensions and type, the change from its units, and its attributes.
type GivenRow<'py> = (Py<PyString>, String, Vec<usize>, String, (f64, f64), Bound<'py, PyDict>);
/// Attributes for one file, by the path of what holds them. None removes one.
type Changes = BTreeMap<String, Vec<(String, Option<Items>)>>;

/// A table that is compiled for writing.
#[pyclass(frozen, module = "rocodec._native")]
pub struct NetcdfLayout {
    rows: Vec<Row>,
    names: Vec<String>,
    fixed: Vec<Option<usize>>,
    records: Option<usize>,
}

#[pymethods]
impl NetcdfLayout {
    #[new]
    fn new(
        given: Vec<GivenRow>,
        dimensions: Vec<(String, Option<usize>)>,
        records: Option<usize>,
        fill: Option<f64>,
    ) -> PyResult<Self> {
        let mut rows = Vec::new();
        for (key, path, dimensions, code, change, given) in given {
            let (plain, path) = (Conversion::plain(kind(&code)?), Path::from(path.as_str()));
            // An attribute has no fill, but it can hold NaN itself if it is a float.
            let fill =
                match (plain.kind, if path.attribute.is_some() { Some(f64::NAN) } else { fill }) {
                    (Kind::F32, Some(fill)) => Some((fill as f32).to_le_bytes().into()),
                    (Kind::F64, Some(fill)) => Some(fill.to_le_bytes().into()),
                    (_, fill) => fill.and_then(|fill| plain.apply(&[fill]).ok()),
                };
            let unstated = Conversion { change, fill: fill.unwrap_or(plain.fill), ..plain };
            let (mut conversion, attributes) = (unstated.clone(), Vec::new());
            let mut row =
                Row { key, path, dimensions, conversion: unstated.clone(), unstated, attributes };
            for (name, value) in given {
                let name: String = name.extract()?;
                let items = row.attribute(&name, &value, &mut conversion)?;
                row.attributes.push((name, items));
            }
            rows.push(Row { conversion, ..row });
        }
        let (names, fixed) = dimensions.into_iter().unzip();
        Ok(Self { rows, names, fixed, records })
    }

    /// The little-endian bytes that the row with this index stores for some numbers or characters.
    fn stored<'py>(
        &self,
        index: usize,
        value: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let row = &self.rows[index];
        match row.stored(value, &row.conversion, &self.fixed)?.1 {
            Items::Fixed(_, bytes) => memory::new_bytes(value.py(), &bytes),
            _ => Err(mistake(row, "strings have no bytes")),
        }
    }

    /// The file. `stored` has the shape and bytes of rows that are in their stored type already.
    /// Without bytes, a netCDF-4 variable is left for the HDF5 library to fill.
    fn write<'py>(
        &self,
        is_classic: bool,
        values: &Bound<'py, PyDict>,
        more: &Bound<'py, PyDict>,
        stored: &Bound<'py, PyDict>,
        strings: bool,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let py = values.py();
        let (mut changes, conversions) = self.changes(values, more)?;
        let (mut lengths, mut found) = (self.fixed.clone(), Vec::new());
        for (row, conversion) in
            self.rows.iter().zip(conversions).filter(|(row, _)| row.path.attribute.is_none())
        {
            let (shape, items) = if let Some(given) = stored.get_item(&row.key)? {
                let (shape, bytes): (_, Option<Bound<PyBytes>>) = given.extract()?;
                let bytes = bytes.map(|bytes| memory::collect(bytes.as_bytes().iter().copied()));
                let fixed = bytes.transpose()?.map(|bytes| Items::Fixed(row.kind(), bytes));
                (shape, fixed.unwrap_or(Items::Later(row.kind())))
            } else if let Some(value) = values.get_item(&row.key)? {
                row.stored(&value, &conversion, &self.fixed)?
            } else {
                changes.remove(&row.path.holder);
                continue;
            };
            let mut pairs = row.axes().iter().zip(&shape);
            let agrees =
                pairs.all(|(&axis, &length)| *lengths[axis].get_or_insert(length) == length);
            if !agrees || (!shape.is_empty() && shape.len() != row.axes().len()) {
                return Err(mistake(row, &format!("its shape {shape:?} does not fit the others")));
            }
            found.push((row, shape, items, changes.remove(&row.path.holder).unwrap_or_default()));
        }
        let (mut used, mut variables) = (Vec::new(), Vec::new());
        for (row, shape, items, edits) in &mut found {
            let (mut count, mut dimensions) = (1, Vec::new());
            for (axis, &dimension) in row.dimensions.iter().enumerate() {
                let length = lengths[dimension].ok_or_else(|| mistake(row, "it has no length"))?;
                count *= if axis < row.axes().len() && shape.is_empty() { length } else { 1 };
                if !used.contains(&dimension) {
                    used.push(dimension);
                }
                dimensions.extend(used.iter().position(|&other| other == dimension));
            }
            let items = std::mem::replace(items, Items::Later(row.kind()))
                .repeated(count)
                .map_err(failed(&row.path))?;
            let attributes = changed(&row.attributes, edits);
            variables.push(Variable { path: &row.path.holder, dimensions, items, attributes });
        }
        let dimension = |&index: &usize| Dimension {
            name: &self.names[index],
            length: lengths[index].unwrap_or(0),
            is_records: Some(index) == self.records,
        };
        let groups =
            changes.iter().map(|(path, edits)| (path.as_str(), changed(&[], edits))).collect();
        let contents = Contents {
            dimensions: used.iter().map(dimension).collect(),
            variables,
            groups,
            strings,
        };
        let write = if is_classic { write::classic } else { write::netcdf4 };
        let bytes = py.detach(|| guarded(|| write(&contents))).map_err(failed("netCDF"))?;
        memory::new_bytes(py, &bytes)
    }
}

impl NetcdfLayout {
    /// The attributes that the table's own rows and `more` give, and each row's conversion.
    fn changes(
        &self,
        values: &Bound<PyDict>,
        more: &Bound<PyDict>,
    ) -> PyResult<(Changes, Vec<Conversion>)> {
        let mut changes = Changes::new();
        let mut add = |path: &Path, items| {
            let name = path.attribute.clone().unwrap_or_default();
            changes.entry(path.holder.clone()).or_default().push((name, items));
        };
        for row in self.rows.iter().filter(|row| row.path.attribute.is_some()) {
            if let Some(value) = values.get_item(&row.key)?.filter(|value| !value.is_none()) {
                let items = match row.kind().is_text() {
                    true => attribute(&value)?,
                    false => row.stored(&value, &row.conversion, &self.fixed)?.1,
                };
                add(&row.path, Some(items));
            }
        }
        let mut conversions: Vec<_> = self.rows.iter().map(|row| row.conversion.clone()).collect();
        for (path, value) in more {
            let path = Path::from(path.cast::<PyString>()?.to_str()?);
            let holds = |row: &Row| row.path.attribute.is_none() && row.path.holder == path.holder;
            let items = match (path.attribute.as_deref(), self.rows.iter().position(holds)) {
                (Some(FILL_VALUE), Some(index)) if value.is_none() => {
                    conversions[index] = self.rows[index].unstated.clone();
                    None
                }
                _ if value.is_none() => None,
                (Some(name), Some(index)) => {
                    Some(self.rows[index].attribute(name, &value, &mut conversions[index])?)
                }
                _ => Some(attribute(&value)?),
            };
            add(&path, items);
        }
        Ok((changes, conversions))
    }
}

/// Some attributes after the changes. One that is set again keeps its place.
fn changed<'a>(
    attributes: &'a [(String, Items)],
    changes: &'a [(String, Option<Items>)],
) -> Attributes<'a> {
    let mut all: Attributes =
        attributes.iter().map(|(name, items)| (name.as_str(), items)).collect();
    for (name, items) in changes {
        match (all.iter().position(|(other, _)| other == name), items) {
            (Some(index), Some(items)) => all[index].1 = items,
            (Some(index), None) => drop(all.remove(index)),
            (None, items) => all.extend(items.iter().map(|items| (name.as_str(), items))),
        }
    }
    all
}
