//! What must hold for any bytes. Each function panics if it does not.

pub mod bufr;
pub mod netcdf;
pub mod text;
