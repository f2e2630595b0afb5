//! ROEX, and RINEX 3 and 4 observation data.
//!
//! [`read`] turns the epochs into columns. Of the header it interprets only what that
//! takes, and hands on every record as it stands, since text may be in any encoding.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod epochs;
mod error;
mod fields;
mod header;
mod limits;
mod lines;
mod numbers;
mod pieces;
mod print;
mod rows;
mod section;
mod write;

pub use epochs::{File, OnError, read, read_in_pieces, read_path, read_plainly};
pub use error::{Error, ErrorKind};
pub use header::{Code, CodeList, Header, Kind, Role, Satellite};
pub use section::{Loop, Record, Section, Series, Track};
pub use write::write;
