//! The Python binding: converts arguments, releases the GIL and maps errors.

mod arrays;
mod batch;
mod build;
mod errors;
mod gather;
mod messages;
mod model;
mod netcdf;
mod netcdf_out;
mod padding;
mod roex;
mod slots;
mod threads;

use pyo3::prelude::*;
use rocodec::bufr::{self, Column, Envelope, Scalar};

/// The name, decimal scale, least and greatest value of each field.
#[pyfunction]
fn fields() -> Vec<(&'static str, i32, f64, f64)> {
    let row = |(name, element): (_, bufr::Element)| {
        (name, element.scale, element.limits().0, element.limits().1)
    };
    bufr::elements().into_iter().map(row).collect()
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    let py = module.py();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("RELEASE_BUILD", !cfg!(debug_assertions))?;
    module.add("Error", py.get_type::<errors::Error>())?;
    module.add("DataWarning", py.get_type::<errors::DataWarning>())?;
    module.add("SCALARS", Scalar::ALL.map(|scalar| (scalar.name(), scalar.is_code())))?;
    module.add("COLUMNS", Column::ALL.map(Column::name))?;
    module.add("ENVELOPE_CODES", Envelope::CODES)?;
    module.add_class::<model::Model>()?;
    module.add_class::<netcdf::ClassicFile>()?;
    module.add("FTP_END", bufr::gts::FTP_END)?;
    module.add_function(wrap_pyfunction!(fields, module)?)?;
    module.add_function(wrap_pyfunction!(messages::area_letter, module)?)?;
    module.add_function(wrap_pyfunction!(messages::bulletin, module)?)?;
    module.add_function(wrap_pyfunction!(messages::whole_messages, module)?)?;

    module.add_function(wrap_pyfunction!(netcdf_out::write_classic, module)?)?;
    module.add_function(wrap_pyfunction!(roex::read_roex, module)?)?;
    module.add_function(wrap_pyfunction!(roex::read_roex_header, module)?)?;
    module.add_function(wrap_pyfunction!(roex::write_roex, module)?)?;
    module.add_function(wrap_pyfunction!(batch::decode_columns, module)?)?;
    module.add_function(wrap_pyfunction!(batch::encode_columns, module)?)
}
