//! Thinning and interpolation.

mod brackets;
mod rows;

use numpy::Element;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rocodec::levels::{self, Gridded, Levels, Meteo, Method, OnRays, Smoothing, Thinned};

use crate::arrays::{Arena, Values};
use crate::memory::{self, push};
use rows::{BYTES_PER_LEVEL, Block, Rows, bytes_to_thin, size_of_profile};

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<LevelRows>()?;
    module.add_class::<brackets::Brackets>()?;
    module.add_function(wrap_pyfunction!(brackets::heights_fall, module)?)
}

/// The levels of some occultations, as the flat columns of a `Batch`.
#[pyclass(frozen, module = "rocodec._native")]
struct LevelRows(Rows);

/// The new columns of each block that changed in any row. Then the rows that changed, those that
/// have no value left, and those that failed, each with its cause.
type ThinnedRows<'py> = (Bound<'py, PyDict>, Vec<usize>, Vec<usize>, Vec<(usize, String)>);

#[pymethods]
impl LevelRows {
    #[new]
    fn new(
        radius: Bound<PyAny>,
        undulation: Bound<PyAny>,
        bending: &Bound<PyDict>,
        refractivity: &Bound<PyDict>,
        meteo: &Bound<PyDict>,
    ) -> PyResult<Self> {
        Rows::new(radius, undulation, [bending, refractivity, meteo]).map(Self)
    }

    fn thin<'py>(
        &self,
        py: Python<'py>,
        method: &str,
        most: usize,
        heights: Option<Bound<PyAny>>,
        as_ropp: bool,
    ) -> PyResult<ThinnedRows<'py>> {
        let rows = &self.0;
        let heights = heights.map(|heights| Values::new(heights, 1, "the heights")).transpose()?;
        let wanted = match &heights {
            Some(heights) => Levels::Heights(heights.get()),
            None if as_ropp => Levels::Stride(most),
            None => Levels::Count(most),
        };
        let method = method_named(method);
        let mut out = Thinned::default();
        let [mut bending, mut signals, mut refractivity, mut meteo] = [(); 4].map(|()| vec![0_i64]);
        let (mut changed, mut emptied, mut failed) = (Vec::new(), Vec::new(), Vec::new());
        let mut blocks = [false; 3];
        let targets = heights.as_ref().map_or(0, |heights| heights.get().len());
        py.detach(|| -> PyResult<()> {
            rows.reserve(most, &mut out)?;
            for (row, mut profile) in rows.profiles().enumerate() {
                if heights.is_some() {
                    // Thinning to heights leaves meteo alone, so it need not be copied.
                    profile.meteo = Meteo::default();
                }
                rocodec::memory::reserve(
                    &mut out.signal_count,
                    targets.max(profile.signal_count.len()),
                )
                .map_err(memory::memory_error)?;
                memory::room_for(bytes_to_thin(&profile, targets, &mut out))?;
                match levels::thin(&profile, wanted, method, &mut out) {
                    Ok(outcome) => {
                        blocks = [0, 1, 2].map(|block| blocks[block] | outcome.changed[block]);
                        if outcome.changed.contains(&true) {
                            push(&mut changed, row)?;
                        }
                        if outcome.emptied {
                            push(&mut emptied, row)?;
                        }
                    }
                    Err(cause) => push(&mut failed, (row, cause.to_string()))?,
                }
                push(&mut bending, out.signal_count.len() as i64)?;
                push(&mut signals, out.signals.angle.len() as i64)?;
                push(&mut refractivity, out.refractivity.confidence.len() as i64)?;
                push(&mut meteo, out.meteo.confidence.len() as i64)?;
            }
            Ok(())
        })?;

        memory::room_for_objects(0)?;
        let found = PyDict::new(py);
        let block = |name: &str, offsets| -> PyResult<_> {
            let columns = PyDict::new(py);
            put(&columns, "offsets", offsets)?;
            found.set_item(name, &columns)?;
            Ok(columns)
        };
        if blocks[0] {
            let columns = block("bending", bending)?;
            put(&columns, "_signal_offsets", signals)?;
            put(&columns, "signal_count", out.signal_count)?;
            put_block(&columns, &rows.bending, out.bending.into_columns())?;
            put_block(&columns, &rows.signals, out.signals.into_columns())?;
        }
        if blocks[1] {
            let columns = block("refractivity", refractivity)?;
            put_block(&columns, &rows.refractivity, out.refractivity.into_columns())?;
        }
        if blocks[2] {
            put_block(&block("meteo", meteo)?, &rows.meteo, out.meteo.into_columns())?;
        }
        memory::room_for_objects(changed.len() + emptied.len() + failed.len())?;
        Ok((found, changed, emptied, failed))
    }

    fn regrid<'py>(&self, heights: Bound<'py, PyAny>) -> PyResult<Bound<'py, PyDict>> {
        let py = heights.py();
        let heights = Values::<f64>::new(heights, 1, "the heights")?;
        let heights = heights.get();
        filled(py, Gridded::<()>::NAMES, &[self.0.len(), heights.len()], |mut left| {
            for profile in self.0.profiles() {
                let out = Gridded::from_columns(split_off(&mut left, heights.len()));
                memory::room_for(BYTES_PER_LEVEL * (size_of_profile(&profile) + heights.len()))?;
                levels::regrid(&profile, heights, out);
            }
            Ok(())
        })
    }

    fn along_rays<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        filled(py, OnRays::<()>::NAMES, &[self.0.bending.levels()], |mut left| {
            for profile in self.0.profiles() {
                let out = OnRays::from_columns(split_off(&mut left, profile.signal_count.len()));
                memory::room_for(BYTES_PER_LEVEL * size_of_profile(&profile))?;
                levels::along_rays(&profile, out);
            }
            Ok(())
        })
    }
}

/// The method that has one of ROPP's names, which the caller has checked.
fn method_named(name: &str) -> Method {
    if name == "SAMPLE" {
        return Method::Sample;
    }
    let kind = if name.starts_with('A') { Smoothing::Adaptive } else { Smoothing::Narrow };
    let smoothing = name.contains("SG").then_some(kind);
    Method::Interpolate { log: !name.ends_with("LIN"), smoothing }
}

fn put<T: Element>(columns: &Bound<PyDict>, name: &str, values: Vec<T>) -> PyResult<()> {
    columns.set_item(name, memory::new_array(columns.py(), values)?)
}

/// Adds those of a block's new columns that its source has.
fn put_block<const N: usize>(
    columns: &Bound<PyDict>,
    source: &Block<N>,
    values: [Vec<f64>; N],
) -> PyResult<()> {
    let named = source.present().into_iter().zip(values);
    named
        .filter_map(|(name, values)| Some((name?, values)))
        .try_for_each(|(name, values)| put(columns, name, values))
}

/// New arrays of one shape, by name. `work` runs without the GIL, and must set every value.
fn filled<'py, const N: usize>(
    py: Python<'py>,
    names: [&str; N],
    shape: &[usize],
    work: impl FnOnce([&mut [f64]; N]) -> PyResult<()> + Send,
) -> PyResult<Bound<'py, PyDict>> {
    let size = shape.iter().fold(1, |size, &length| length.saturating_mul(size));
    let mut arenas = (0..N).map(|_| Arena::new(py, size)).collect::<PyResult<Vec<_>>>()?;
    let mut each = arenas.iter_mut();
    let columns = [(); N].map(|()| each.next().expect("each name has an arena").values());
    py.detach(|| work(columns))?;
    memory::room_for_objects(N)?;
    let found = PyDict::new(py);
    for (name, arena) in names.into_iter().zip(arenas) {
        found.set_item(name, arena.into_views().take(shape)?)?;
    }
    Ok(found)
}

/// Takes the next `count` places from each column.
fn split_off<'a, const N: usize>(
    columns: &mut [&'a mut [f64]; N],
    count: usize,
) -> [&'a mut [f64]; N] {
    columns.each_mut().map(|column| column.split_off_mut(..count).expect("the rows were counted"))
}
