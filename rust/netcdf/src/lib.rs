//! Reads or writes all the rows of a product's table in one call.
//!
//! [`fetch`] applies the rules of a table to any [`Container`]. [`File`] is the native one, which the
//! crates `hdf5-reader` and `netcdf-reader` parse. For netCDF-4 that is unusual, damaged or too
//! large it answers [`Error::Unsupported`], and the caller may then bring another container.

mod array;
mod classic;
mod container;
mod fetch;
mod file;
mod hdf5;
mod storage;
mod table;
mod unpack;
mod wording;
pub mod write;

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

pub use array::{Array, Attribute, Data, Kind};
pub use container::{Answer, Container, Error, Form, Part};
pub use fetch::{Fetched, Request, Value, check, fetch};
pub use file::{File, Limits};
pub use table::{Marker, Path, Row, Table};

/// Why a parser or a writer gave no result.
#[derive(Debug)]
pub struct Declined(pub String);

impl<E: Display> From<E> for Declined {
    fn from(cause: E) -> Self {
        Self(cause.to_string())
    }
}

pub type Result<T> = std::result::Result<T, Declined>;

fn require(condition: bool, otherwise: &str) -> Result<()> {
    if condition { Ok(()) } else { Err(otherwise.into()) }
}

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work`, and turns a panic in it into a refusal that prints nothing.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    static QUIET: Once = Once::new();
    QUIET.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() {
                usual(info);
            }
        }));
    });
    let before = GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    GUARDED.set(before);
    result.unwrap_or_else(|_| Err("its structure makes no sense".into()))
}
