//! Writes netCDF-3 classic, through the `netcdf-writer` crate.

use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteOptions};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::arrays::Values;
use crate::errors::error;

#[derive(FromPyObject)]
pub enum Attribute {
    Text(String),
    Ints(Vec<i32>),
    Doubles(Vec<f64>),
}

impl From<Attribute> for NcAttrValue {
    fn from(value: Attribute) -> Self {
        match value {
            Attribute::Text(text) => Self::Chars(text),
            Attribute::Ints(values) => Self::Ints(values),
            Attribute::Doubles(values) => Self::Doubles(values),
        }
    }
}

type Attributes = Vec<(String, Attribute)>;

/// A variable is its name, the indices of its dimensions, its values (flat float64 or int32,
/// or bytes for characters) and its attributes. A dimension of length `None` counts records.
#[pyfunction]
pub fn write_classic<'py>(
    py: Python<'py>,
    dimensions: Vec<(String, Option<u64>)>,
    attributes: Attributes,
    variables: Vec<(String, Vec<usize>, Bound<'py, PyAny>, Attributes)>,
) -> PyResult<Bound<'py, PyBytes>> {
    let mut file = NcFileBuilder::new();
    let mut ids = Vec::new();
    for (name, length) in dimensions {
        ids.push(
            match length {
                Some(length) => file.add_dimension(name, length),
                None => file.add_unlimited_dimension(name),
            }
            .map_err(error)?,
        );
    }
    for (name, value) in attributes {
        file.add_attribute(name, value.into()).map_err(error)?;
    }
    for (name, own, values, attributes) in variables {
        let own: Vec<_> = own.into_iter().filter_map(|index| ids.get(index).copied()).collect();
        let id = if let Ok(text) = values.extract::<&[u8]>() {
            file.add_char_variable(name, &own)
                .and_then(|id| file.write_char_variable(id, text).map(|()| id))
        } else if let Ok(ints) = Values::<i32>::new(values.clone(), 1, &name) {
            file.add_variable::<i32>(name, &own)
                .and_then(|id| file.write_variable(id, ints.get()).map(|()| id))
        } else {
            let doubles = Values::<f64>::new(values, 1, &name)?;
            file.add_variable::<f64>(name, &own)
                .and_then(|id| file.write_variable(id, doubles.get()).map(|()| id))
        }
        .map_err(error)?;
        for (name, value) in attributes {
            file.add_variable_attribute(id, name, value.into()).map_err(error)?;
        }
    }
    let (_, bytes) = file.to_vec(NcWriteOptions::classic()).map_err(error)?;
    Ok(PyBytes::new(py, &bytes))
}
