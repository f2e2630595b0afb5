//! The loops over a profile's levels that every product's reader needs.

use numpy::PyArrayDyn;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Arena, Values};

type Array<'py> = Bound<'py, PyArrayDyn<f64>>;
/// A signal's frequency, impact parameters, angles and errors.
type Signal<'py> = (f64, Array<'py>, Array<'py>, Option<Array<'py>>);

/// Opens an array that must have one value for each of `levels`.
fn column(array: Array, levels: usize) -> PyResult<Values<f64>> {
    let values = Values::of(array)?;
    match values.shape() == [levels, 1] {
        true => Ok(values),
        false => Err(PyValueError::new_err("the columns differ in length")),
    }
}

/// How many pairs lie further apart than `near`, and how many do not. NaN counts as neither.
#[pyfunction]
fn far_and_near(first: Array, second: Array, near: f64) -> PyResult<(usize, usize)> {
    let first = Values::of(first)?;
    let second = column(second, first.get().len())?;
    Ok(first.get().iter().zip(second.get()).fold((0, 0), |(far, close), (a, b)| {
        let apart = (a - b).abs();
        (far + usize::from(apart > near), close + usize::from(apart <= near))
    }))
}

/// `overall` on each level on which one of the columns holds a value, and NaN on the others.
#[pyfunction]
fn level_confidence<'py>(
    py: Python<'py>,
    overall: f64,
    columns: Vec<Array<'py>>,
) -> PyResult<Bound<'py, PyAny>> {
    let levels = columns.first().map_or(Ok(0), |first| first.as_any().len())?;
    let mut arena = Arena::new(py, levels)?;
    for (index, array) in columns.into_iter().enumerate() {
        let values = column(array, levels)?;
        let pairs = arena.values().iter_mut().zip(values.get());
        if index == 0 {
            pairs.for_each(|(out, value)| *out = if value.is_nan() { f64::NAN } else { overall });
        } else {
            pairs.for_each(|(out, value)| *out = if value.is_nan() { *out } else { overall });
        }
    }
    Ok(arena.into_array())
}

/// The frequencies, impact parameters, angles and errors, each of shape (levels, signals).
#[pyfunction]
fn side_by_side<'py>(
    py: Python<'py>,
    signals: Vec<Signal<'py>>,
) -> PyResult<[Bound<'py, PyAny>; 4]> {
    let levels = signals.first().map_or(Ok(0), |first| first.2.as_any().len())?;
    let width = signals.len();
    let table = || Arena::<f64>::of_shape(py, &[levels, width]);
    let mut tables = [table()?, table()?, table()?, table()?];
    for (place, (frequency, impact, angle, error)) in signals.into_iter().enumerate() {
        let [frequencies, others @ ..] = &mut tables;
        frequencies.values().chunks_exact_mut(width).for_each(|level| level[place] = frequency);
        for (table, array) in others.iter_mut().zip([Some(impact), Some(angle), error]) {
            let table = table.values().chunks_exact_mut(width);
            match array {
                Some(array) => (table.zip(column(array, levels)?.get()))
                    .for_each(|(level, &value)| level[place] = value),
                None => table.for_each(|level| level[place] = f64::NAN),
            }
        }
    }
    Ok(tables.map(Arena::into_array))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(far_and_near, module)?)?;
    module.add_function(wrap_pyfunction!(level_confidence, module)?)?;
    module.add_function(wrap_pyfunction!(side_by_side, module)?)
}
