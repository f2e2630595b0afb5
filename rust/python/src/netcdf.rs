//! Reads netCDF through the crate `rocodec-netcdf`, with the GIL released.

mod levels;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Mutex, RwLock};

use numpy::ndarray::{ArrayD, IxDyn};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyByteArray, PyDict, PySet, PyString};
use pyo3::{IntoPyObjectExt, create_exception};
use rocodec_netcdf::{
    Attribute, Data, File, Kind, Limits, Marker, Request, Row, Table, Value, guarded,
};

create_exception!(rocodec._native, Declined, PyException, "The plain path must do this instead.");

/// Runs work of the fast path. It may panic, and must not hold the GIL.
fn detached<T: Send>(
    py: Python,
    work: impl Send + FnOnce() -> rocodec_netcdf::Result<T>,
) -> PyResult<T> {
    py.detach(|| guarded(work)).map_err(|declined| Declined::new_err(declined.0))
}

pub fn kind(code: &str) -> PyResult<Kind> {
    Kind::from_code(code).ok_or_else(|| PyValueError::new_err(format!("no type is {code:?}")))
}

#[derive(FromPyObject)]
enum GivenMarker {
    Range(f64, f64),
    Value(f64),
}

fn markers(given: Vec<GivenMarker>) -> Vec<Marker> {
    let marker = |own| match own {
        GivenMarker::Range(low, high) => Marker { low, high: Some(high) },
        GivenMarker::Value(low) => Marker { low, high: None },
    };
    given.into_iter().map(marker).collect()
}

/// A row's paths, dimensions and type, whether it is required and has a unit, and its markers.
type GivenRow = (Vec<String>, Option<Vec<usize>>, String, bool, bool, Vec<GivenMarker>);
/// The factor and the offset for each spelling of units that a row has met.
type Changes = HashMap<String, (f64, f64)>;
/// A row forgets its spellings when it has met this many.
const MOST_SPELLINGS: usize = 64;

/// A table that is compiled for reading.
#[pyclass(frozen, module = "rocodec._native")]
pub struct NetcdfTable {
    table: Table,
    keys: Vec<Py<PyString>>,
    change: Py<PyAny>,
    changes: Vec<RwLock<Changes>>,
}

#[pymethods]
impl NetcdfTable {
    /// `change(row, spelling)` gives the factor and the offset for units, or raises.
    #[new]
    fn new(
        keys: Vec<Py<PyString>>,
        rows: Vec<GivenRow>,
        dimensions: Vec<(String, Option<usize>)>,
        upward: Vec<(usize, Vec<(usize, bool)>)>,
        records: Option<usize>,
        change: Py<PyAny>,
    ) -> PyResult<Self> {
        let row = |(paths, dimensions, code, required, has_unit, own): GivenRow| {
            let paths = paths.iter().map(|path| path.as_str().into()).collect();
            let (kind, markers) = (kind(&code)?, markers(own));
            Ok(Row { paths, dimensions, kind, required, has_unit, markers })
        };
        let rows: Vec<_> = rows.into_iter().map(row).collect::<PyResult<_>>()?;
        let changes = rows.iter().map(|_| RwLock::default()).collect();
        let (dimensions, lengths) = dimensions.into_iter().unzip();
        let table = Table { rows, dimensions, lengths, upward, records };
        Ok(Self { table, keys, change, changes })
    }
}

impl NetcdfTable {
    /// Python knows the units, and is asked once for each row and spelling.
    fn change(&self, row: usize, spelling: &str) -> Option<(f64, f64)> {
        if let Some(&known) = self.changes[row].read().ok()?.get(spelling) {
            return Some(known);
        }
        let asked = Python::attach(|py| self.change.call1(py, (row, spelling))?.extract(py));
        let (change, mut changes) = (asked.ok()?, self.changes[row].write().ok()?);
        if changes.len() == MOST_SPELLINGS {
            changes.clear();
        }
        changes.insert(spelling.into(), change);
        Some(change)
    }
}

fn to_python(py: Python<'_>, value: Value) -> PyResult<Bound<'_, PyAny>> {
    match value {
        Value::Absent => Ok(py.None().into_bound(py)),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::Texts(texts) => texts.into_bound_py_any(py),
        Value::Numbers(values, shape) if shape.len() == 1 => {
            Ok(PyArray1::from_vec(py, values).into_any())
        }
        Value::Numbers(values, shape) => {
            let array = ArrayD::from_shape_vec(IxDyn(&shape), values);
            Ok(array
                .map_err(|cause| Declined::new_err(cause.to_string()))?
                .into_pyarray(py)
                .into_any())
        }
    }
}

#[derive(FromPyObject)]
enum Source {
    Memory(PyBackedBytes),
    Disk(PathBuf),
}

/// An open file. Each method raises `Declined` for what it cannot do.
#[pyclass(frozen, module = "rocodec._native")]
pub struct NetcdfFile(Mutex<Option<File>>);

impl NetcdfFile {
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl Send + FnOnce(&mut File) -> rocodec_netcdf::Result<T>,
    ) -> PyResult<T> {
        // The panic is caught while the lock is held, so that it does not poison the lock.
        detached(py, || {
            let mut file = self.0.lock()?;
            guarded(|| work(file.as_mut().ok_or("the file is closed")?))
        })
    }
}

#[pymethods]
impl NetcdfFile {
    #[new]
    fn new(py: Python, source: Source, limits: [usize; 5]) -> PyResult<Self> {
        let [dimension, variable, file, chunks, objects] = limits;
        let limits = Limits { dimension, variable, file, chunks, objects };
        let file = detached(py, || match source {
            Source::Memory(bytes) => File::from_bytes(bytes, limits),
            Source::Disk(path) => File::open(&path, limits),
        })?;
        Ok(Self(Mutex::new(Some(file))))
    }

    fn close(&self, py: Python) -> PyResult<()> {
        // The file may hold Python's bytes, so it is dropped once the GIL is back.
        detached(py, || Ok(self.0.lock()?.take())).map(drop)
    }

    fn contains(&self, py: Python, path: &str) -> PyResult<bool> {
        self.with(py, |file| file.contains(path))
    }

    fn members(&self, py: Python, path: &str) -> PyResult<Vec<String>> {
        self.with(py, |file| file.members(path))
    }

    fn dimensions(&self, py: Python, path: &str) -> PyResult<Vec<String>> {
        self.with(py, |file| file.dimensions(path))
    }

    fn counted(&self, py: Python) -> PyResult<HashMap<String, usize>> {
        self.with(py, |file| Ok(file.counted().clone()))
    }

    fn shape(&self, py: Python, path: &str) -> PyResult<Vec<usize>> {
        self.with(py, |file| file.shape(path))
    }

    fn is_text(&self, py: Python, path: &str) -> PyResult<bool> {
        self.with(py, |file| file.is_text(path))
    }

    /// None, an array of doubles, a text, or a list if the number of texts is not one.
    fn attribute<'py>(
        &self,
        py: Python<'py>,
        path: &str,
        name: &str,
    ) -> PyResult<Bound<'py, PyAny>> {
        let value = match self.with(py, |file| file.attribute(path, name))? {
            None => Value::Absent,
            Some(Attribute::Texts(mut texts)) if texts.len() == 1 => Value::Text(texts.remove(0)),
            Some(Attribute::Texts(texts)) => Value::Texts(texts),
            Some(Attribute::Numbers(values)) => {
                return Ok(PyArray1::from_vec(py, values).into_any());
            }
        };
        to_python(py, value)
    }

    /// A variable's values in their stored type, or those in a range along its first dimension.
    fn read<'py>(
        &self,
        py: Python<'py>,
        path: &str,
        part: Option<(usize, usize)>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let array = self.with(py, |file| file.read(path, part.map(|(start, end)| start..end)))?;
        let numpy = py.import("numpy")?;
        let flat = match array.data {
            Data::Strings(texts) => numpy.call_method1("array", (texts, "O"))?,
            Data::Fixed { kind, big_endian, bytes } => {
                let code = format!("{}{}", if big_endian { '>' } else { '<' }, kind.code());
                numpy.call_method1("frombuffer", (PyByteArray::new(py, &bytes), code))?
            }
        };
        // NumPy refuses some shapes that a damaged file can state, such as one of 100 dimensions.
        flat.call_method1("reshape", (array.shape,))
            .map_err(|own| Declined::new_err(own.to_string()))
    }

    /// Fills `found` with each row's value, and sets its `empty`, `paths` and `reversed`.
    ///
    /// With `one_record`, the file has only one, and its numbers lose the record dimension.
    #[pyo3(signature = (table, found, file_markers, records, one_record = false))]
    fn fetch(
        &self,
        table: &NetcdfTable,
        found: &Bound<PyDict>,
        file_markers: Vec<GivenMarker>,
        records: Option<(usize, usize)>,
        one_record: bool,
    ) -> PyResult<()> {
        let (py, markers) = (found.py(), markers(file_markers));
        let fetched = self.with(py, |file| {
            file.fetch(&Request {
                table: &table.table,
                markers: &markers,
                records: records.map(|(start, end)| start..end),
                change: &|row, spelling| table.change(row, spelling),
            })
        })?;
        let (empty, paths) = (PySet::empty(py)?, PyDict::new(py));
        let rows = table.table.rows.iter().zip(&table.keys);
        for ((row, key), (mut value, alias)) in rows.zip(fetched.rows) {
            if value.is_empty() {
                empty.add(key)?;
            }
            if alias > 0 {
                paths.set_item(key, row.paths[alias].to_string())?;
            }
            let mut is_scalar = row.axes() == Some(&[]);
            let first = row.axes().and_then(<[_]>::first).copied();
            if let Value::Numbers(_, shape) = &mut value
                && one_record
                && first.is_some()
                && first == table.table.records
            {
                if shape.remove(0) != 1 {
                    return Err(Declined::new_err("it has not one record"));
                }
                is_scalar = shape.is_empty();
            }
            match value {
                Value::Numbers(one, _) if is_scalar => found.set_item(key, one[0]),
                _ => found.set_item(key, to_python(py, value)?),
            }?;
        }
        let reversed = fetched.reversed.iter().map(|&index| &table.table.dimensions[index]);
        found.setattr(pyo3::intern!(py, "empty"), empty)?;
        found.setattr(pyo3::intern!(py, "paths"), paths)?;
        found.setattr(pyo3::intern!(py, "reversed"), PySet::new(py, reversed)?)
    }
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("Declined", module.py().get_type::<Declined>())?;
    levels::register(module)?;
    module.add_class::<NetcdfFile>()?;
    module.add_class::<NetcdfTable>()?;
    module.add_class::<crate::netcdf_out::NetcdfLayout>()
}
