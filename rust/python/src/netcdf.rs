//! Reads netCDF through the crate `rocodec-netcdf`. Only h5py's share needs the GIL.

mod levels;
mod reader;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};

use numpy::{PyArray1, PyArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyDict, PySet, PyString};
use rocodec_netcdf::{
    Answer, Attribute, Container, Error, File, Inspector, Kind, Limits, Marker, Request, Row,
    Table, Value,
};

use crate::errors::error;
use crate::memory;
use reader::{Reader, from_python, to_exception};

pub fn kind(code: &str) -> PyResult<Kind> {
    Kind::from_code(code).ok_or_else(|| PyValueError::new_err(format!("no type is {code:?}")))
}

#[derive(FromPyObject)]
enum GivenMarker {
    Range(f64, f64),
    Value(f64),
}

fn markers(given: Vec<GivenMarker>) -> Vec<Marker> {
    let marker = |marker| match marker {
        GivenMarker::Range(low, high) => Marker { low, high: Some(high) },
        GivenMarker::Value(low) => Marker { low, high: None },
    };
    given.into_iter().map(marker).collect()
}

/// A row's paths, dimensions and type, whether it is required, is specified and has a unit, and
/// its markers.
type GivenRow = (Vec<String>, Option<Vec<usize>>, String, bool, bool, bool, Vec<GivenMarker>);
/// The factor and the offset for each spelling of units that a row was given.
type Changes = HashMap<String, (f64, f64)>;
/// A row forgets its spellings when it knows this many.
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
        records: Option<usize>,
        change: Py<PyAny>,
    ) -> PyResult<Self> {
        let row = |(paths, dimensions, code, required, specified, has_unit, given): GivenRow| {
            let paths = paths.iter().map(|path| path.as_str().into()).collect();
            let (kind, markers) = (kind(&code)?, markers(given));
            Ok(Row { paths, dimensions, kind, required, specified, has_unit, markers })
        };
        let rows: Vec<_> = rows.into_iter().map(row).collect::<PyResult<_>>()?;
        let changes = rows.iter().map(|_| RwLock::default()).collect();
        let (dimensions, lengths) = dimensions.into_iter().unzip();
        let table = Table { rows, dimensions, lengths, records };
        Ok(Self { table, keys, change, changes })
    }
}

impl NetcdfTable {
    /// The factor and the offset for units. Python is asked once for each row and spelling.
    fn change(&self, row: usize, spelling: &str) -> Answer<(f64, f64)> {
        let changes = &self.changes[row];
        if let Some(&known) = changes.read().unwrap_or_else(PoisonError::into_inner).get(spelling) {
            return Ok(known);
        }
        let change = Python::attach(|py| {
            let asked = self.change.call1(py, (row, spelling)).and_then(|pair| pair.extract(py));
            asked.map_err(|exception| from_python(py, exception, Error::Unfit))
        })?;
        let mut changes = changes.write().unwrap_or_else(PoisonError::into_inner);
        if changes.len() == MOST_SPELLINGS {
            changes.clear();
        }
        changes.insert(spelling.into(), change);
        Ok(change)
    }
}

fn to_python(py: Python<'_>, value: Value) -> PyResult<Bound<'_, PyAny>> {
    match value {
        Value::Absent => Ok(py.None().into_bound(py)),
        Value::Text(text) => Ok(PyString::from_bytes(py, text.as_bytes())?.into_any()),
        Value::Texts(texts) => {
            let texts = texts.into_iter().map(|text| PyString::from_bytes(py, text.as_bytes()));
            memory::new_list(py, memory::try_collect(texts)?)
        }
        Value::Numbers(values, shape) if shape.len() == 1 => memory::new_array(py, values),
        Value::Numbers(values, shape) => match memory::new_array(py, values)?
            .cast::<PyArray1<f64>>()?
            .reshape(shape)
        {
            Ok(array) => Ok(array.into_any()),
            // NumPy refuses some shapes that a damaged file can state, such as one of 100 dimensions.
            Err(cause) => Err(error(format!("the netCDF file is truncated or damaged: {cause}"))),
        },
    }
}

#[derive(FromPyObject)]
enum Source {
    Memory(PyBackedBytes),
    Disk(PathBuf),
}

/// Tests what h5py is about to read. It is called from within h5py, and so keeps the GIL.
#[pyclass(frozen, module = "rocodec._native")]
pub struct Hdf5Inspector(Mutex<Inspector>);

impl Hdf5Inspector {
    fn lock(&self) -> MutexGuard<'_, Inspector> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Hdf5Inspector {
    #[new]
    fn new(source: Source) -> Self {
        Self(Mutex::new(match source {
            Source::Memory(bytes) => Inspector::from_bytes(bytes),
            Source::Disk(path) => Inspector::open(&path),
        }))
    }

    fn heap(&self, position: u64) -> PyResult<()> {
        self.lock().heap(position).map_err(to_exception)
    }

    fn header(&self, path: &str, address: Option<u64>) -> PyResult<()> {
        self.lock().header(path, address).map_err(to_exception)
    }

    fn variable(&self, path: &str, address: u64) -> PyResult<()> {
        self.lock().variable(path, address).map_err(to_exception)
    }
}

/// An open file.
#[pyclass(frozen, module = "rocodec._native")]
pub struct NetcdfFile(Mutex<Option<Reader>>);

impl NetcdfFile {
    /// Waits for the reader. The GIL must be released, since its holder may be waiting for that.
    fn lock(&self) -> MutexGuard<'_, Option<Reader>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs work on the file, with the GIL released unless h5py reads it.
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl Send + FnOnce(&mut Reader) -> Answer<T>,
    ) -> PyResult<T> {
        let answer = py.detach(|| match self.lock().as_mut() {
            Some(reader) if reader.h5py.is_some() => Python::attach(|_| work(reader)),
            Some(reader) => work(reader),
            None => Err(Error::Unreadable("the file is closed".into())),
        });
        memory::room_for_objects(0)?;
        answer.map_err(to_exception)
    }

    /// Runs `rocodec_netcdf::fetch` or `check`.
    fn apply<T: Send>(
        &self,
        py: Python,
        rules: fn(&mut Reader, &Request) -> Answer<T>,
        table: &NetcdfTable,
        file_markers: Vec<GivenMarker>,
        records: Option<(usize, usize)>,
    ) -> PyResult<T> {
        self.with(py, |reader| {
            let request = Request {
                table: &table.table,
                markers: &markers(file_markers),
                records: records.map(|(start, end)| start..end),
                change: &|row, spelling| table.change(row, spelling),
            };
            rules(reader, &request)
        })
    }
}

#[pymethods]
impl NetcdfFile {
    /// `open_h5py(counted)` is called at the first thing that the crate does not support.
    #[new]
    fn new(py: Python, source: Source, limits: [usize; 5], open_h5py: Py<PyAny>) -> PyResult<Self> {
        let [dimension, variable, file, chunks, objects] = limits;
        let limits = Limits { dimension, variable, file, chunks, objects };
        let opened = py.detach(|| match source {
            Source::Memory(bytes) => File::from_bytes(bytes, limits),
            Source::Disk(path) => File::open(&path, limits),
        });
        let mut reader = Reader { native: None, h5py: None, open_h5py };
        match opened {
            Ok(native) => reader.native = Some(native),
            Err(Error::Unsupported(_)) => _ = reader.use_h5py().map_err(to_exception)?,
            Err(error) => return Err(to_exception(error)),
        }
        Ok(Self(Mutex::new(Some(reader))))
    }

    fn close(&self, py: Python) -> PyResult<()> {
        // The file may hold Python's bytes, so it is dropped once the GIL is back.
        if let Some(Reader { h5py: Some(h5py), .. }) = py.detach(|| self.lock().take()) {
            h5py.0.call_method0(py, "close")?;
        }
        Ok(())
    }

    /// Leaves the rest of the reading to h5py, and gives the `Hdf5File`.
    fn use_h5py(&self, py: Python) -> PyResult<Py<PyAny>> {
        self.with(py, |reader| Python::attach(|py| Ok(reader.use_h5py()?.0.clone_ref(py))))
    }

    /// Counts all the variables of a classic file against the limits.
    fn count_all(&self, py: Python) -> PyResult<()> {
        self.with(py, |reader| {
            let Some(file) = &mut reader.native else { return Ok(()) };
            for path in file.members("")? {
                let form = file.form(&path)?;
                file.count(&path, &form)?;
            }
            Ok(())
        })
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

    fn shape(&self, py: Python, path: &str) -> PyResult<Vec<usize>> {
        self.with(py, |file| Ok(file.form(path)?.shape))
    }

    fn is_text(&self, py: Python, path: &str) -> PyResult<bool> {
        self.with(py, |file| Ok(file.form(path)?.kind.is_text()))
    }

    fn attribute_text(&self, py: Python, path: &str, name: &str) -> PyResult<String> {
        self.with(py, |file| {
            Ok(file.attribute(path, name)?.map(Attribute::text).unwrap_or_default())
        })
    }

    fn attribute_numbers(&self, py: Python, path: &str, name: &str) -> PyResult<Vec<f64>> {
        self.with(py, |file| file.attribute(path, name)?.map_or(Ok(Vec::new()), Attribute::numbers))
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
                return memory::new_array(py, values);
            }
        };
        to_python(py, value)
    }

    /// A message for each row that is demanded and absent, or that cannot be fetched.
    fn check(
        &self,
        py: Python,
        table: &NetcdfTable,
        file_markers: Vec<GivenMarker>,
        records: Option<(usize, usize)>,
    ) -> PyResult<Vec<String>> {
        self.apply(py, rocodec_netcdf::check, table, file_markers, records)
    }

    /// Fills `found` with each row's value, and sets its `empty` and `paths`.
    ///
    /// With `one_record`, the file has only one, and its numbers lose the record dimension.
    fn fetch(
        &self,
        table: &NetcdfTable,
        found: &Bound<PyDict>,
        file_markers: Vec<GivenMarker>,
        records: Option<(usize, usize)>,
        one_record: bool,
    ) -> PyResult<()> {
        let py = found.py();
        let fetched = self.apply(py, rocodec_netcdf::fetch, table, file_markers, records)?;
        let (empty, paths) = (PySet::empty(py)?, PyDict::new(py));
        let rows = table.table.rows.iter().zip(&table.keys);
        for ((row, key), (mut value, alias)) in rows.zip(fetched) {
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
                    return Err(error(format!("{} has not one record", row.paths[alias])));
                }
                is_scalar = shape.is_empty();
            }
            match value {
                Value::Numbers(one, _) if is_scalar => found.set_item(key, one[0]),
                _ => found.set_item(key, to_python(py, value)?),
            }?;
        }
        found.setattr(pyo3::intern!(py, "empty"), empty)?;
        found.setattr(pyo3::intern!(py, "paths"), paths)
    }
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    levels::register(module)?;
    module.add_class::<Hdf5Inspector>()?;
    module.add_class::<NetcdfFile>()?;
    module.add_class::<NetcdfTable>()?;
    module.add_class::<crate::netcdf_out::NetcdfLayout>()
}
