//! netCDF-3, which h5py cannot open, through the `netcdf-reader` crate.

use netcdf_reader::{NcAttrValue, NcAttribute, NcFile, NcType, NcVariable};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::error;

#[pyclass(frozen, module = "rocodec._native")]
pub struct ClassicFile {
    file: NcFile,
    length: u64,
}

fn damaged(cause: netcdf_reader::Error) -> PyErr {
    error(format!("the netCDF-3 file is truncated or damaged: {cause}"))
}

fn attributes<'py>(py: Python<'py>, attributes: &[NcAttribute]) -> PyResult<Bound<'py, PyDict>> {
    let all = PyDict::new(py);
    for NcAttribute { name, value } in attributes {
        let value = match value {
            NcAttrValue::Chars(text) => text.into_bound_py_any(py)?,
            // The type matters: a fill value is compared with values as they are stored.
            NcAttrValue::Floats(values) => PyArray1::from_slice(py, values).into_any(),
            other => PyArray1::from_vec(py, other.as_f64_vec().unwrap_or_default()).into_any(),
        };
        all.set_item(name, value)?;
    }
    Ok(all)
}

impl ClassicFile {
    fn variable(&self, name: &str) -> PyResult<&NcVariable> {
        let variables = self.file.variables().map_err(damaged)?;
        variables
            .iter()
            .find(|variable| variable.name == name)
            .ok_or_else(|| error(format!("variable {name} is missing")))
    }
}

#[pymethods]
impl ClassicFile {
    #[new]
    fn new(py: Python, data: &[u8]) -> PyResult<Self> {
        let this =
            Self { file: NcFile::from_bytes(data).map_err(damaged)?, length: data.len() as u64 };
        // Values lie in the order of the header, records last, so these two show any truncation.
        for in_records in [false, true] {
            let of_kind = |variable: &&NcVariable| {
                variable.dimensions.iter().any(|d| d.is_unlimited) == in_records
            };
            if let Some(last) = this.file.variables().map_err(damaged)?.iter().rfind(of_kind) {
                this.read(py, &last.name)?;
            }
        }
        Ok(this)
    }

    /// The attributes of a variable, or with `None` the global ones.
    fn attributes<'py>(
        &self,
        py: Python<'py>,
        variable: Option<&str>,
    ) -> PyResult<Bound<'py, PyDict>> {
        match variable {
            Some(name) => attributes(py, &self.variable(name)?.attributes),
            None => attributes(py, self.file.global_attributes().map_err(damaged)?),
        }
    }

    fn names(&self) -> PyResult<Vec<&str>> {
        Ok(self.file.variables().map_err(damaged)?.iter().map(NcVariable::name).collect())
    }

    /// The values in their stored type. Characters come as a list of texts.
    fn read<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        let variable = self.variable(name)?;
        let shape: Vec<_> =
            variable.dimensions.iter().map(|dimension| dimension.size as usize).collect();
        // Checked before anything is allocated: every value takes at least a byte of the file.
        let count = shape.iter().try_fold(1_usize, |count, &size| count.checked_mul(size));
        let Some(count) = count.filter(|&count| count as u64 <= self.length) else {
            return Err(error(format!(
                "the netCDF-3 file is truncated or damaged: {name} has shape {shape:?}, but the file has {} bytes",
                self.length
            )));
        };
        macro_rules! read {
            ($type:ty) => {{
                let mut values = vec![<$type>::default(); count];
                if count > 0 {
                    self.file.read_variable_into(name, &mut values).map_err(damaged)?;
                }
                values
            }};
        }
        macro_rules! array {
            ($type:ty) => {
                PyArray1::from_vec(py, read!($type)).reshape(shape)?.into_any()
            };
        }
        Ok(match variable.dtype {
            NcType::Byte => array!(i8),
            NcType::Short => array!(i16),
            NcType::Int => array!(i32),
            NcType::Int64 => array!(i64),
            NcType::UByte => array!(u8),
            NcType::UShort => array!(u16),
            NcType::UInt => array!(u32),
            NcType::UInt64 => array!(u64),
            NcType::Float => array!(f32),
            NcType::Double => array!(f64),
            _ if count == 0 => Vec::<String>::new().into_bound_py_any(py)?,
            _ => {
                self.file.read_variable_as_strings(name).map_err(damaged)?.into_bound_py_any(py)?
            }
        })
    }
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_class::<ClassicFile>()?;
    module.add_function(wrap_pyfunction!(crate::netcdf_out::write_classic, module)?)?;
    Ok(())
}
