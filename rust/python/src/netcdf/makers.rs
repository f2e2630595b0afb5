//! Makes the model's objects from what a reader has fetched, which needs no conversion.

use numpy::ndarray::Array2;
use numpy::prelude::*;
use numpy::{PyArray1, PyArrayDyn, PyUntypedArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyInt, PyString, PyType};

use crate::slots::{Class, Slot};

/// An attribute's name and slot, and the rule for its value.
type Field<Rule> = (Py<PyString>, Slot, Rule);

fn fields<Rule>(class: &Class, given: Vec<(Bound<PyString>, Rule)>) -> PyResult<Vec<Field<Rule>>> {
    let field = |(name, rule): (Bound<PyString>, Rule)| {
        let slot = class.slot(name.to_str()?)?;
        Ok((name.unbind(), slot, rule))
    };
    given.into_iter().map(field).collect()
}

/// What a block's attribute holds where it is not given.
#[derive(Clone, Copy)]
enum Absent {
    None,
    Levels,
    Signals,
    SignalCount,
}

#[pyclass(frozen, module = "rocodec._native")]
pub struct BlockMaker {
    class: Class,
    fields: Vec<Field<Absent>>,
}

/// A copy of a column with its levels in the other order.
fn reversed<'py>(column: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    let column = column.cast::<PyArrayDyn<f64>>()?.readonly();
    let mut values: Vec<f64> = match column.as_slice() {
        Ok(all) if column.is_c_contiguous() => all.iter().rev().copied().collect(),
        _ => column.as_array().iter().copied().collect::<Vec<_>>().into_iter().rev().collect(),
    };
    let &[levels, width] = column.shape() else {
        return Ok(PyArray1::from_vec(column.py(), values).into_any());
    };
    values.chunks_exact_mut(width.max(1)).for_each(<[f64]>::reverse);
    let array = Array2::from_shape_vec((levels, width), values);
    let array = array.map_err(|cause| PyValueError::new_err(cause.to_string()))?;
    Ok(array.into_pyarray(column.py()).into_any())
}

#[pymethods]
impl BlockMaker {
    /// `extras` are None where absent, and `signals` have a column for each signal.
    #[new]
    fn new(
        class: Bound<PyType>,
        names: Vec<Bound<PyString>>,
        extras: Vec<String>,
        signals: Vec<String>,
    ) -> PyResult<Self> {
        let class = Class::new(class)?;
        let absent = |name: &Bound<PyString>| match name.to_string() {
            own if extras.contains(&own) => Absent::None,
            own if signals.contains(&own) => Absent::Signals,
            own if own == "signal_count" => Absent::SignalCount,
            _ => Absent::Levels,
        };
        let given = names.iter().map(|name| (name.clone(), absent(name))).collect();
        Ok(Self { fields: fields(&class, given)?, class })
    }

    /// A block of arrays that have one length. With `reverse`, their levels are turned over.
    fn make<'py>(
        &self,
        columns: &Bound<'py, PyDict>,
        reverse: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, mut levels, mut width) = (columns.py(), 0, 0);
        let (block, mut left) = (self.class.create(py)?, Vec::with_capacity(self.fields.len()));
        for (name, slot, absent) in &self.fields {
            let Some(column) = columns.get_item(name)?.filter(|own| !own.is_none()) else {
                left.push((*slot, *absent));
                continue;
            };
            match *column.cast::<PyUntypedArray>()?.shape() {
                [length] => levels = length,
                [length, signals] => (levels, width) = (length, signals),
                _ => return Err(PyValueError::new_err(format!("{name} has no levels"))),
            }
            block.set(*slot, if reverse { reversed(&column)? } else { column })?;
        }
        for (slot, absent) in left {
            match absent {
                Absent::None => block.set(slot, py.None()),
                Absent::Levels => block.set(slot, PyArray1::from_vec(py, vec![f64::NAN; levels])),
                Absent::Signals => {
                    block.set(slot, Array2::from_elem((levels, width), f64::NAN).into_pyarray(py))
                }
                Absent::SignalCount => {
                    block.set(slot, PyArray1::from_vec(py, vec![width as i32; levels]))
                }
            }?;
        }
        Ok(block.finish())
    }
}

/// What an attribute of an occultation is.
enum Kind {
    Code,
    Number,
    Vector,
    /// An instance of just this class, or the default.
    Other(Py<PyType>, Py<PyAny>),
}

impl Kind {
    /// The value to store, or `None` if the given one would have to be converted or refused.
    fn accept<'py>(
        &self,
        py: Python<'py>,
        given: Option<Bound<'py, PyAny>>,
    ) -> Option<Bound<'py, PyAny>> {
        let Some(given) = given.filter(|own| !own.is_none()) else {
            return Some(match self {
                Self::Code => py.None().into_bound(py),
                Self::Number => PyFloat::new(py, f64::NAN).into_any(),
                Self::Vector => PyArray1::from_slice(py, &[f64::NAN; 3]).into_any(),
                Self::Other(_, default) => default.bind(py).clone(),
            });
        };
        let is_exact = match self {
            Self::Code => {
                given.is_exact_instance_of::<PyInt>() && given.extract::<i32>().ok()? >= 0
            }
            Self::Number => given.is_exact_instance_of::<PyFloat>(),
            Self::Vector => given.cast_exact::<PyArray1<f64>>().ok()?.shape() == [3],
            Self::Other(class, _) => given.get_type().is(class),
        };
        is_exact.then_some(given)
    }
}

#[pyclass(frozen, module = "rocodec._native")]
pub struct OccultationMaker {
    class: Class,
    fields: Vec<Field<Kind>>,
}

type Names<'py> = Vec<Bound<'py, PyString>>;

#[pymethods]
impl OccultationMaker {
    /// `others` has the name, class and default of each attribute that is in none of the lists.
    #[new]
    fn new<'py>(
        class: Bound<'py, PyType>,
        codes: Names<'py>,
        numbers: Names<'py>,
        vectors: Names<'py>,
        others: Vec<(Bound<'py, PyString>, Py<PyType>, Py<PyAny>)>,
    ) -> PyResult<Self> {
        let class = Class::new(class)?;
        let given = (codes.into_iter().map(|name| (name, Kind::Code)))
            .chain(numbers.into_iter().map(|name| (name, Kind::Number)))
            .chain(vectors.into_iter().map(|name| (name, Kind::Vector)))
            .chain(others.into_iter().map(|(name, own, usual)| (name, Kind::Other(own, usual))));
        Ok(Self { fields: fields(&class, given.collect())?, class })
    }

    /// The occultation, or `None` if an argument needs the checks of the class's own `__init__`.
    fn make<'py>(&self, arguments: &Bound<'py, PyDict>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let (py, mut used) = (arguments.py(), 0);
        let occultation = self.class.create(py)?;
        for (name, slot, kind) in &self.fields {
            let given = arguments.get_item(name)?;
            used += usize::from(given.is_some());
            let Some(value) = kind.accept(py, given) else { return Ok(None) };
            occultation.set(*slot, value)?;
        }
        Ok((used == arguments.len()).then(|| occultation.finish()))
    }
}
