//! The Python binding: converts arguments, releases the GIL and maps errors.

mod arrays;
mod batch;
mod build;
mod columns;
mod digest;
mod envelope;
mod errors;
mod fields;
mod gate;
mod gather;
mod levels;
mod memory;
mod messages;
mod model;
mod netcdf;
mod netcdf_out;
mod padding;
mod roex;
mod rows;
mod slots;
mod tables;
mod threads;

use pyo3::prelude::*;

// `slots.rs` relies on the GIL.
#[pymodule(gil_used = true)]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    let py = module.py();
    rocodec::memory::set_aside().map_err(memory::memory_error)?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("RELEASE_BUILD", !cfg!(debug_assertions))?;
    module.add("Error", py.get_type::<errors::Error>())?;
    module.add("DataWarning", py.get_type::<errors::DataWarning>())?;
    batch::register(module)?;
    gate::register(module)?;
    levels::register(module)?;
    messages::register(module)?;
    netcdf::register(module)?;
    tables::register(module)?;
    roex::register(module)
}
