//! The loops over a profile's levels that every product's reader needs.

use numpy::ndarray::{Array2, Zip};
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

type Column<'py> = PyReadonlyArray1<'py, f64>;
/// A signal's frequency, impact parameters, angles and errors.
type Signal<'py> = (f64, Column<'py>, Column<'py>, Option<Column<'py>>);

fn has_levels(column: &Column, levels: usize) -> PyResult<()> {
    if column.shape()[0] == levels {
        Ok(())
    } else {
        Err(PyValueError::new_err("the columns differ in length"))
    }
}

/// The most levels in a row on which a value is exactly 0. The first axis is that of the levels.
#[pyfunction]
fn zero_run(values: PyReadonlyArrayDyn<f64>) -> usize {
    let any_zero = |all: &[f64]| all.iter().fold(false, |any, &value| any | (value == 0.0));
    if values.as_slice().is_ok_and(|all| !any_zero(all)) {
        return 0;
    }
    let values = values.as_array();
    let (mut run, mut longest) = (0, 0);
    let mut count = |is_zero: bool| {
        run = if is_zero { run + 1 } else { 0 };
        longest = longest.max(run);
    };
    match values.as_slice() {
        Some(all) if values.ndim() <= 1 => all.iter().for_each(|&value| count(value == 0.0)),
        _ => values.outer_iter().for_each(|level| count(level.iter().any(|&own| own == 0.0))),
    }
    longest
}

/// Whether any of the values is not NaN.
#[pyfunction]
fn holds_value(values: PyReadonlyArrayDyn<f64>) -> bool {
    match values.as_slice() {
        Ok(all) => all.iter().any(|value| !value.is_nan()),
        Err(_) => values.as_array().iter().any(|value| !value.is_nan()),
    }
}

/// How many pairs lie further apart than `near`, and how many do not. NaN counts as neither.
#[pyfunction]
fn far_and_near(first: Column, second: Column, near: f64) -> PyResult<(usize, usize)> {
    has_levels(&second, first.shape()[0])?;
    Ok(Zip::from(first.as_array()).and(second.as_array()).fold((0, 0), |(far, close), a, b| {
        let apart = (a - b).abs();
        (far + usize::from(apart > near), close + usize::from(apart <= near))
    }))
}

/// `overall` on each level on which one of the columns holds a value, and NaN on the others.
#[pyfunction]
fn level_confidence<'py>(
    py: Python<'py>,
    overall: f64,
    columns: Vec<Column<'py>>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let levels = columns.first().map_or(0, |first| first.shape()[0]);
    let mut confidence = vec![f64::NAN; levels];
    let fill = |(own, value): (&mut f64, &f64)| *own = if value.is_nan() { *own } else { overall };
    for column in &columns {
        has_levels(column, levels)?;
        match column.as_slice() {
            Ok(values) => confidence.iter_mut().zip(values).for_each(fill),
            Err(_) => confidence.iter_mut().zip(column.as_array()).for_each(fill),
        }
    }
    Ok(PyArray1::from_vec(py, confidence))
}

/// The frequencies, impact parameters, angles and errors, each of shape (levels, signals).
#[pyfunction]
fn side_by_side<'py>(
    py: Python<'py>,
    signals: Vec<Signal<'py>>,
) -> PyResult<[Bound<'py, PyArray2<f64>>; 4]> {
    let levels = signals.first().map_or(0, |first| first.2.shape()[0]);
    let mut joined = [(); 4].map(|()| Array2::from_elem((levels, signals.len()), f64::NAN));
    for (place, (frequency, impact, angle, error)) in signals.iter().enumerate() {
        joined[0].column_mut(place).fill(*frequency);
        for (out, column) in joined[1..].iter_mut().zip([Some(impact), Some(angle), error.as_ref()])
        {
            if let Some(column) = column {
                has_levels(column, levels)?;
                out.column_mut(place).assign(&column.as_array());
            }
        }
    }
    Ok(joined.map(|array| array.into_pyarray(py)))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(zero_run, module)?)?;
    module.add_function(wrap_pyfunction!(holds_value, module)?)?;
    module.add_function(wrap_pyfunction!(far_and_near, module)?)?;
    module.add_function(wrap_pyfunction!(level_confidence, module)?)?;
    module.add_function(wrap_pyfunction!(side_by_side, module)?)
}
