//! Reads or writes all the rows of a product's table in one call.
//!
//! [`fetch`] applies the rules of a table to any [`Container`]. [`File`] is the native one, which the
//! crates `hdf5-reader` and `netcdf-reader` parse. It has three answers: values, [`Error::Unreadable`]
//! for damage, and [`Error::Unsupported`] for netCDF-4 that is unusual or too large. Only after the
//! last may the caller bring another container, which an [`Inspector`] then keeps from damage.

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

use std::any::Any;
use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use rocodec::memory::OutOfMemory;

pub use array::{Array, Attribute, Data, Kind};
pub use container::{Answer, Container, Error, Form, Part};
pub use fetch::{Request, Value, check, fetch};
pub use file::{File, Inspector, Limits};
pub use table::{Marker, Path, Row, Table};

/// Why a parser or a writer gave no result.
#[derive(Debug)]
pub struct Declined {
    pub cause: String,
    /// Whether no sound file could be so. Otherwise the fault may lie with the parser.
    pub is_damage: bool,
    /// Whether the system refused memory, which says nothing of the file.
    pub is_out_of_memory: bool,
}

impl Declined {
    fn damage(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), is_damage: true, is_out_of_memory: false }
    }
}

impl<E: Display + 'static> From<E> for Declined {
    fn from(cause: E) -> Self {
        let any: &dyn Any = &cause;
        Self {
            cause: cause.to_string(),
            is_damage: any.downcast_ref().is_some_and(hdf5::shows_damage),
            is_out_of_memory: any.is::<OutOfMemory>()
                || any.downcast_ref().is_some_and(storage::is_out_of_memory),
        }
    }
}

pub type Result<T> = std::result::Result<T, Declined>;

fn require(condition: bool, otherwise: &'static str) -> Result<()> {
    if condition { Ok(()) } else { Err(otherwise.into()) }
}

/// Requires what holds in every sound file.
fn sound(condition: bool, otherwise: &str) -> Result<()> {
    if condition { Ok(()) } else { Err(Declined::damage(otherwise)) }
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
