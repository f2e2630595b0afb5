//! What can go wrong, and where.

use std::fmt;

use super::{Code, Satellite};
use crate::memory::OutOfMemory;

/// The cause of an [`Error`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A field does not hold what belongs there.
    #[error("found {found:?}, expected {expected}")]
    Expected {
        /// Its text.
        found: String,
        /// What belongs there.
        expected: &'static str,
    },
    /// This number does not end with its field.
    #[error("{0:?} does not end where its field does: the line is cut inside a number, or shifted")]
    Cut(String),
    /// The file does not say what it is.
    #[error("this is not ROEX or RINEX: there is no VERSION / TYPE record")]
    NoVersion,
    /// The file is compact RINEX.
    #[error("this is Hatanaka-compressed RINEX; expand it first, with crx2rnx")]
    Hatanaka,
    /// This version of RINEX is not read.
    #[error("this is RINEX {0}; convert it to version 3 or 4 first, for instance with gfzrnx")]
    RinexVersion(String),
    /// This type of RINEX holds no observations.
    #[error("this is a RINEX {0} file, which holds no observations; use the observation file")]
    RinexType(&'static str),
    /// The record with this label is missing.
    #[error("{0} is missing")]
    Marker(&'static str),
    /// A list of codes is not as long as it says.
    #[error("the record declares {declared} codes, but lists {found}")]
    CodeCount {
        /// The number that it gives.
        declared: usize,
        /// The codes that it lists.
        found: usize,
    },
    /// An epoch is not followed by as many lines as it says.
    #[error("the epoch declares {declared} {what}, but {found} follow")]
    Count {
        /// The number that it gives.
        declared: usize,
        /// The lines that follow.
        found: usize,
        /// What the lines are.
        what: &'static str,
    },
    /// No list of codes is for this satellite.
    #[error("the header declares no codes for satellite {0}")]
    Undeclared(Satellite),
    /// This code is twice in a list, or this satellite twice in an epoch.
    #[error("{0} occurs twice")]
    Twice(String),
    /// The file is far larger in some way than any real one.
    #[error("{what} exceeds the limit of {limit}")]
    Limit {
        /// What there is too much of.
        what: &'static str,
        /// The most that is read.
        limit: usize,
    },
    /// A number is too large for its field.
    #[error("{what} is {value}, which its field cannot hold")]
    Overflow {
        /// What it is.
        what: String,
        /// The number.
        value: f64,
    },
    /// A value has no place in the file.
    #[error("{satellite} has a value for {code}, but {reason}")]
    Unwritable {
        /// Its satellite.
        satellite: Satellite,
        /// Its code.
        code: Code,
        /// Why not.
        reason: &'static str,
    },
    /// The columns or records of a section do not agree, in this way.
    #[error("{0}")]
    Invalid(&'static str),
    /// The system has refused memory. The file may be sound, so the line and the column are 0.
    #[error("{OutOfMemory}")]
    OutOfMemory,
}

/// A file that cannot be read or written.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct Error {
    /// The cause.
    pub kind: Box<ErrorKind>,
    /// The line, from 1.
    pub line: usize,
    /// The column in bytes, from 1.
    pub column: usize,
}

impl From<OutOfMemory> for Error {
    #[cold]
    fn from(_: OutOfMemory) -> Self {
        Self { kind: Box::new(ErrorKind::OutOfMemory), line: 0, column: 0 }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "line {}, column {}: {}", self.line, self.column, self.kind)
    }
}
