//! The gate's loops over values: which are impossible or zeroed, and which way the levels run.

use std::cmp::Ordering;

use numpy::{PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyString};
use rocodec::levels;

use crate::arrays::Values;
use crate::memory;

/// Other producers write these for missing, so they are impossible even within a range.
const MARKERS: [f64; 2] = [-9999.0, -999.0];
/// A little-endian number whose last byte is zeroed lies below this, and no true value does.
const ALMOST_ZERO: f64 = 1e-30;
/// Fewer zeros in a row may come from rounding.
const ZERO_RUN: usize = 3;

type Key = Py<PyString>;
/// The flat indices of the impossible values, for each key that has some.
type Impossible<'py> = Vec<(Key, Bound<'py, PyAny>)>;

/// What a survey looks for under one key.
#[derive(FromPyObject)]
struct Range {
    key: Key,
    possible: (f64, f64),
    /// The factor and the offset that led from a file's units. Markers and zeros are the file's.
    change: (f64, f64),
    finds_zeros: bool,
}

#[pyclass(frozen, module = "rocodec._native")]
struct Survey(Vec<Range>);

#[pymethods]
impl Survey {
    #[new]
    fn new(ranges: Vec<Range>) -> Self {
        Self(ranges)
    }

    /// Finds the impossible values, and the keys whose values end in a zero or have a run of them.
    ///
    /// Each value in `columns` is a float, an array of them, or None.
    fn __call__<'py>(&self, columns: &Bound<'py, PyDict>) -> PyResult<(Impossible<'py>, Vec<Key>)> {
        let py = columns.py();
        let (mut impossible, mut zeroed) = (Vec::new(), Vec::new());
        for &Range { ref key, possible: (least, most), change: (factor, offset), finds_zeros } in
            &self.0
        {
            let Some(column) = columns.get_item(key)?.filter(|c| !c.is_none()) else { continue };
            let (number, array);
            let (values, width) = match column.cast::<PyFloat>() {
                Ok(float) => {
                    number = [float.value()];
                    (&number[..], 1)
                }
                Err(_) => {
                    array = Values::<f64>::of(column.cast_into()?)?;
                    (array.get(), array.shape()[1])
                }
            };
            let (least, most) = (least - offset, most - offset);
            let shifted = (offset != 0.0)
                .then(|| memory::collect(values.iter().map(|v| v - offset)))
                .transpose()?;
            let values = shifted.as_deref().unwrap_or(values);
            let markers = MARKERS.map(|marker| marker * factor);
            let above_markers = least.max(markers[1].next_up());
            let zero = if finds_zeros { ALMOST_ZERO } else { 0.0 };
            if !has_unusual(values, above_markers, most, zero) {
                continue;
            }
            if has_unusual(values, above_markers, most, 0.0) {
                let is_impossible = |v: &f64| *v < least || *v > most || markers.contains(v);
                let found = (0_i64..).zip(values).filter(|(_, v)| is_impossible(v));
                let found = memory::try_collect(found.map(|(index, _)| Ok(index)))?;
                if !found.is_empty() {
                    impossible.push((key.clone_ref(py), memory::new_array(py, found)?));
                }
            }
            if finds_zeros && (values[values.len() - 1].abs() < zero || has_run(values, width)) {
                zeroed.push(key.clone_ref(py));
            }
        }
        Ok((impossible, zeroed))
    }
}

/// Whether a value is outside the limits or nearer to 0 than `zero`. This clears most columns.
fn has_unusual(values: &[f64], least: f64, most: f64, zero: f64) -> bool {
    // Extremes in several lanes are what the compiler vectorises best. NaN changes none of them.
    #[inline(always)]
    fn scan(values: &[f64], least: f64, most: f64, zero: f64) -> bool {
        const LANES: usize = 16;
        let (mut lows, mut highs, mut sizes) = ([least; LANES], [most; LANES], [zero; LANES]);
        let lower = |value: f64, low: f64| if value < low { value } else { low };
        let (rows, rest) = values.as_chunks::<LANES>();
        for row in rows {
            for (lane, &value) in row.iter().enumerate() {
                lows[lane] = lower(value, lows[lane]);
                highs[lane] = if value > highs[lane] { value } else { highs[lane] };
                sizes[lane] = lower(value.abs(), sizes[lane]);
            }
        }
        (lows, highs, sizes) != ([least; LANES], [most; LANES], [zero; LANES])
            || rest.iter().any(|&value| value < least || value > most || value.abs() < zero)
    }
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn scan_with_avx2(values: &[f64], least: f64, most: f64, zero: f64) -> bool {
            scan(values, least, most, zero)
        }
        // SAFETY: the processor has AVX2, as just seen.
        return unsafe { scan_with_avx2(values, least, most, zero) };
    }
    scan(values, least, most, zero)
}

fn has_run(values: &[f64], width: usize) -> bool {
    let mut run = 0;
    values.chunks_exact(width.max(1)).any(|level| {
        run = if level.contains(&0.0) { run + 1 } else { 0 };
        run == ZERO_RUN
    })
}

/// Whether several levels in a row have a value of exactly 0. The first axis is that of the levels.
#[pyfunction]
fn has_zero_run(array: Bound<PyArrayDyn<f64>>) -> PyResult<bool> {
    let values = Values::of(array)?;
    Ok(has_run(values.get(), values.shape()[1]))
}

/// Reverses in place the levels of the arrays under `keys`, if they run from the top down.
///
/// `deciding` has keys, each with whether its values fall with height. The first of them that has
/// more steps one way than the other decides.
#[pyfunction]
fn turn_upward(
    columns: &Bound<PyDict>,
    deciding: Vec<(Key, bool)>,
    keys: Vec<Key>,
) -> PyResult<()> {
    let array = |key: &Key| -> PyResult<Option<Bound<PyArrayDyn<f64>>>> {
        Ok(columns.get_item(key)?.filter(|c| !c.is_none()).map(Bound::cast_into).transpose()?)
    };
    let mut trend = Ordering::Equal;
    for (key, falls) in &deciding {
        if let (Ordering::Equal, Some(values)) = (trend, array(key)?) {
            trend = levels::trend(Values::of(values)?.get());
            trend = if *falls { trend.reverse() } else { trend };
        }
    }
    if trend != Ordering::Less {
        return Ok(());
    }
    let mut turned = Vec::with_capacity(keys.len());
    for key in &keys {
        // Two keys may have one array.
        let Some(values) = array(key)?.filter(|a| !turned.contains(&a.data())) else { continue };
        turned.push(values.data());
        let width = values.shape().iter().skip(1).product();
        let mut values = values.try_readwrite()?;
        let values = values.as_slice_mut()?;
        values.reverse();
        if width > 1 {
            values.chunks_exact_mut(width).for_each(<[f64]>::reverse);
        }
    }
    Ok(())
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("ALMOST_ZERO", ALMOST_ZERO)?;
    module.add_class::<Survey>()?;
    module.add_function(wrap_pyfunction!(has_zero_run, module)?)?;
    module.add_function(wrap_pyfunction!(turn_upward, module)?)
}
