//! Bounds on the memory and time that a file can ask for, all far above real use.

use super::lines::Line;
use super::{Error, ErrorKind};

/// The most that there may be of something.
#[derive(Clone, Copy)]
pub struct Limit {
    what: &'static str,
    pub most: usize,
}

/// Of a record or a comment. A line of data ends with its last field.
pub const LINE_BYTES: Limit = Limit { what: "the length of the line", most: 1 << 16 };
pub const RECORDS: Limit = Limit { what: "the number of header records", most: 100_000 };
/// In one list, and of one satellite through all the lists that events bring.
pub const CODES: Limit = Limit { what: "the number of codes", most: 999 };
pub const COLUMNS: Limit = Limit { what: "satellites times codes", most: 1 << 16 };
/// Each change of the lists, or of the section, has every satellite's codes looked up again.
pub const LOOKUPS: Limit =
    Limit { what: "satellites times codes times changes of the code lists", most: 1 << 20 };

impl Limit {
    /// The limit on the values in a file of this size.
    ///
    /// A satellite that is seen once still takes a value for every epoch.
    pub fn values(file_bytes: usize) -> Self {
        Self { what: "epochs times satellites times codes", most: (1 << 24) + 4 * file_bytes }
    }

    #[inline(always)]
    pub fn check(self, count: usize, line: Line, column: usize) -> Result<(), Error> {
        if count > self.most {
            return Err(line.error(column, ErrorKind::Limit { what: self.what, limit: self.most }));
        }
        Ok(())
    }
}
