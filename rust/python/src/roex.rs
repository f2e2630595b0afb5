//! ROEX sections to and from plain tuples. `rocodec.roex` gives them their types.

use std::ops::Deref;
use std::path::PathBuf;

use numpy::Element;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use rocodec::memory::OutOfMemory;
use rocodec::roex::{
    self, Code, Header, Kind, Loop, OnError, Record, Role, Satellite, Section, Series, Track,
};

use crate::arrays::Values;
use crate::errors::{error, roex_error};
use crate::memory::{self, new_array, new_bytes};

const SECTIONS: [(Loop, &str); 3] =
    [(Loop::Closed, "closed_loop"), (Loop::Open, "open_loop"), (Loop::Only, "observations")];

type Object<'py> = Bound<'py, PyAny>;
/// Epoch, line and text.
type PyRecord<'py> = (usize, usize, Bound<'py, PyBytes>);
/// Code, values, and the two digits.
type PySeries<'py> = (String, Object<'py>, [Option<Object<'py>>; 2]);

#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct PySection<'py> {
    name: String,
    time: Object<'py>,
    picoseconds: Option<Object<'py>>,
    second_60: Option<Object<'py>>,
    flag: Object<'py>,
    clock_offset: Object<'py>,
    extra: Vec<Object<'py>>,
    /// Satellite, presence and series.
    tracks: Vec<(String, Object<'py>, Vec<PySeries<'py>>)>,
    #[pyo3(from_py_with = memory::sequence)]
    comments: Vec<PyRecord<'py>>,
    #[pyo3(from_py_with = memory::sequence)]
    inserted: Vec<PyRecord<'py>>,
}

fn section_name(name: Loop) -> &'static str {
    SECTIONS[name as usize].1
}

fn records<'py>(py: Python<'py>, records: &[Record]) -> PyResult<Vec<PyRecord<'py>>> {
    let record = |record: &Record| Ok((record.epoch, record.line, new_bytes(py, &record.text)?));
    memory::try_collect(records.iter().map(record))
}

/// `None` stands for a column that the core has left empty.
fn unless_empty<T: Element>(py: Python<'_>, values: Vec<T>) -> PyResult<Option<Object<'_>>> {
    (!values.is_empty()).then(|| new_array(py, values)).transpose()
}

/// The kind; the section, role, system and codes of each list; and the other records.
fn header<'py>(py: Python<'py>, header: &Header) -> PyResult<Object<'py>> {
    let kind = match header.kind {
        Kind::Atmospheric => "atmospheric",
        Kind::Ionospheric => "ionospheric",
        Kind::Positioning => "positioning",
    };
    let lists = header.lists.iter().map(|list| {
        let role =
            list.role.map(|role| if role == Role::Occulting { "occulting" } else { "reference" });
        (
            section_name(list.section),
            role,
            char::from(list.system),
            list.codes.iter().map(Code::to_string).collect::<Vec<_>>(),
        )
    });
    let (lists, records): (Vec<_>, _) = (lists.collect(), records(py, &header.records)?);
    let codes: usize = header.lists.iter().map(|list| 1 + list.codes.len()).sum();
    memory::room_for_objects(codes + records.len())?;
    (kind, lists, records).into_bound_py_any(py)
}

fn to_python(py: Python<'_>, section: Section) -> PyResult<Object<'_>> {
    let series = |Series { code, values, digits: [lock, strength] }| {
        let digits = [unless_empty(py, lock)?, unless_empty(py, strength)?];
        Ok((code.to_string(), new_array(py, values)?, digits))
    };
    let track = |track: Track| {
        let all = memory::try_collect(track.series.into_iter().map(series))?;
        Ok((track.satellite.to_string(), new_array(py, track.present)?, all))
    };
    let columns: usize = section.tracks.iter().map(|track| 1 + track.series.len()).sum();
    let section = PySection {
        name: section_name(section.name).into(),
        time: new_array(py, section.time)?,
        picoseconds: unless_empty(py, section.picoseconds)?,
        second_60: unless_empty(py, section.second_60)?,
        flag: new_array(py, section.flag)?,
        clock_offset: new_array(py, section.clock_offset)?,
        extra: memory::try_collect(section.extra.into_iter().map(|column| new_array(py, column)))?,
        tracks: memory::try_collect(section.tracks.into_iter().map(track))?,
        comments: records(py, &section.comments)?,
        inserted: records(py, &section.inserted)?,
    };
    memory::room_for_objects(columns + section.comments.len() + section.inserted.len())?;
    section.into_bound_py_any(py)
}

fn copy<T: Element + Copy>(array: Object, name: &str) -> PyResult<Vec<T>> {
    memory::collect(Values::new(array, 1, name)?.get().iter().copied())
}

/// A column that the core leaves empty when all of it is 0, as it nearly always is.
fn copy_unless_zero<T>(array: Option<Object>, name: &str) -> PyResult<Vec<T>>
where
    T: Element + Copy + Default + Ord,
{
    let Some(array) = array else { return Ok(Vec::new()) };
    let values = Values::<T>::new(array, 1, name)?;
    let most = values.get().iter().fold(T::default(), |most, &value| most.max(value));
    if most == T::default() {
        Ok(Vec::new())
    } else {
        memory::collect(values.get().iter().copied())
    }
}

/// A series' values, which the writer reads where NumPy keeps them.
struct Lent(Values<f64>);

impl Deref for Lent {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.0.get()
    }
}

fn from_python(section: PySection) -> PyResult<Section<Lent>> {
    let series = |(code, values, digits): PySeries| {
        let [lock, strength] = digits.map(|digits| copy_unless_zero(digits, &code));
        let values = Lent(Values::new(values, 1, &code)?);
        let code = Code::parse(code.as_bytes())
            .ok_or_else(|| error(format!("{code:?} is no observation code")))?;
        Ok(Series { code, values, digits: [lock?, strength?] })
    };
    let track = |(name, present, all): (String, Object, Vec<PySeries>)| {
        Ok(Track {
            satellite: Satellite::parse(name.as_bytes())
                .ok_or_else(|| error(format!("{name:?} is no satellite, such as G15")))?,
            // Read as bytes, since NumPy lets a bool hold any of them.
            present: copy::<u8>(present.call_method1("view", ("u1",))?, &name)?
                .into_iter()
                .map(|byte| byte != 0)
                .collect(),
            series: all.into_iter().map(series).collect::<PyResult<_>>()?,
        })
    };
    let records = |records: Vec<PyRecord>| {
        memory::try_collect(records.into_iter().map(|(epoch, line, text)| {
            Ok(Record { epoch, line, text: memory::collect(text.as_bytes().iter().copied())? })
        }))
    };
    let named = SECTIONS.iter().find(|(_, name)| *name == section.name);
    Ok(Section {
        name: named.ok_or_else(|| error(format!("there is no section {:?}", section.name)))?.0,
        time: copy(section.time, "time")?,
        picoseconds: copy_unless_zero(section.picoseconds, "picoseconds")?,
        second_60: copy_unless_zero(section.second_60, "in_leap_second")?,
        flag: copy(section.flag, "flag")?,
        clock_offset: copy(section.clock_offset, "clock_offset")?,
        extra: section
            .extra
            .into_iter()
            .map(|column| copy(column, "extra"))
            .collect::<PyResult<_>>()?,
        tracks: section.tracks.into_iter().map(track).collect::<PyResult<_>>()?,
        comments: records(section.comments)?,
        inserted: records(section.inserted)?,
    })
}

#[pyfunction]
pub fn read_roex_header<'py>(py: Python<'py>, data: &[u8]) -> PyResult<Object<'py>> {
    header(py, &Header::read(data).map_err(roex_error)?)
}

#[derive(FromPyObject)]
pub enum Input<'py> {
    Content(Bound<'py, PyBytes>),
    Path(PathBuf),
}

/// The header, the sections, the number of lost epochs and the first errors that were skipped.
#[pyfunction]
pub fn read_roex<'py>(
    py: Python<'py>,
    content_or_path: Input,
    skip: bool,
) -> PyResult<Object<'py>> {
    let on_error = if skip { OnError::Skip } else { OnError::Fail };
    let file = match content_or_path {
        Input::Content(content) => {
            let data = content.as_bytes();
            py.detach(|| roex::read(data, on_error))
        }
        Input::Path(path) => py.detach(|| roex::read_path(&path, on_error)).map_err(|cause| {
            if cause.kind() == std::io::ErrorKind::OutOfMemory {
                return memory::memory_error(OutOfMemory);
            }
            PyOSError::new_err((cause.raw_os_error(), cause.to_string(), path.into_os_string()))
        })?,
    };
    let file = file.map_err(roex_error)?;
    let sections = memory::try_collect(file.sections.into_iter().map(|one| to_python(py, one)))?;
    let skipped: Vec<_> = file.skipped.iter().map(ToString::to_string).collect();
    (header(py, &file.header)?, sections, file.lost, skipped).into_bound_py_any(py)
}

/// The file as an array, which unlike `bytes` needs no copy, and how many values round to zero.
#[pyfunction]
pub fn write_roex<'py>(
    py: Python<'py>,
    header: &[u8],
    sections: Vec<PySection<'py>>,
) -> PyResult<(Object<'py>, usize)> {
    let sections = sections.into_iter().map(from_python).collect::<PyResult<Vec<_>>>()?;
    let (text, zeros) = py.detach(|| roex::write(header, &sections)).map_err(roex_error)?;
    Ok((new_array(py, text)?, zeros))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(read_roex, module)?)?;
    module.add_function(wrap_pyfunction!(read_roex_header, module)?)?;
    module.add_function(wrap_pyfunction!(write_roex, module)?)?;
    Ok(())
}
