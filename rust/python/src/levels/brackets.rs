//! Interpolation of single columns, for the readers and writers of products.

use pyo3::prelude::*;
use rocodec::levels::{self, ROUNDING};

use super::rows::BYTES_PER_LEVEL;
use crate::arrays::Values;
use crate::errors::error;
use crate::memory;

type Column<'py> = PyResult<Bound<'py, PyAny>>;

/// Whether a profile runs from the top down.
#[pyfunction]
pub fn heights_fall(heights: Bound<PyAny>) -> PyResult<bool> {
    Ok(levels::falls(Values::new(heights, 1, "the heights")?.get()))
}

/// For each target height, the two levels around it.
#[pyclass(frozen, subclass, module = "rocodec._native", name = "LevelBrackets")]
pub struct Brackets {
    inner: levels::Brackets,
    levels: usize,
    targets: usize,
}

impl Brackets {
    fn apply<'py>(
        &self,
        values: Bound<'py, PyAny>,
        work: impl FnOnce(&[f64]) -> Vec<f64> + Send,
    ) -> Column<'py> {
        let py = values.py();
        let values = Values::<f64>::new(values, 1, "the values")?;
        let (found, levels) = (values.get().len(), self.levels);
        if found != levels && found != 0 {
            return Err(error(format!("found {found} values for {levels} heights")));
        }
        memory::room_for(size_of::<f64>() * (levels + self.targets))?;
        memory::new_array(py, py.detach(|| work(values.get())))
    }
}

#[pymethods]
impl Brackets {
    #[new]
    fn new(heights: Bound<PyAny>, targets: Bound<PyAny>) -> PyResult<Self> {
        let py = heights.py();
        let heights = Values::<f64>::new(heights, 1, "the heights")?;
        let targets = Values::<f64>::new(targets, 1, "the target heights")?;
        memory::room_for(BYTES_PER_LEVEL * (heights.get().len() + targets.get().len()))?;
        let inner = py.detach(|| levels::Brackets::new(heights.get(), targets.get(), ROUNDING));
        Ok(Self { inner, levels: heights.get().len(), targets: targets.get().len() })
    }

    fn linear<'py>(&self, values: Bound<'py, PyAny>) -> Column<'py> {
        self.apply(values, |values| self.inner.linear(values).collect())
    }

    fn exponential<'py>(&self, values: Bound<'py, PyAny>) -> Column<'py> {
        self.apply(values, |values| self.inner.exponential(values).collect())
    }

    fn least<'py>(&self, values: Bound<'py, PyAny>) -> Column<'py> {
        self.apply(values, |values| self.inner.least(values).collect())
    }

    fn circular<'py>(&self, degrees: Bound<'py, PyAny>, start: f64) -> Column<'py> {
        self.apply(degrees, |degrees| self.inner.circular(degrees, start).collect())
    }
}
