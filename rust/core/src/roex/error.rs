//! What can go wrong, and where.

use std::fmt;

use super::{Code, Satellite};

/// The cause of an [`Error`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs)] // each variant's message describes it
#[non_exhaustive]
pub enum ErrorKind {
    #[error("found {found:?}, expected {expected}")]
    Expected { found: String, expected: &'static str },
    #[error("{0:?} does not end where its field does: the line is cut inside a number, or shifted")]
    Cut(String),
    #[error("this is not ROEX or RINEX: there is no VERSION / TYPE record")]
    NoVersion,
    #[error("this is Hatanaka-compressed RINEX; expand it first, with crx2rnx")]
    Hatanaka,
    #[error("this is RINEX {0}; convert it to version 3 or 4 first, for instance with gfzrnx")]
    RinexVersion(String),
    #[error("this is a RINEX {0} file, which holds no observations; use the observation file")]
    RinexType(&'static str),
    #[error("{0} is missing")]
    Marker(&'static str),
    #[error("the record declares {declared} codes, but lists {found}")]
    CodeCount { declared: usize, found: usize },
    #[error("the epoch declares {declared} {what}, but {found} follow")]
    Count { declared: usize, found: usize, what: &'static str },
    #[error("the header declares no codes for satellite {0}")]
    Undeclared(Satellite),
    #[error("{0} occurs twice")]
    Twice(String),
    #[error("{what} exceeds the limit of {limit}")]
    Limit { what: &'static str, limit: usize },
    #[error("{what} is {value}, which its field cannot hold")]
    Overflow { what: String, value: f64 },
    #[error("{satellite} has a value for {code}, but {reason}")]
    Unwritable { satellite: Satellite, code: Code, reason: &'static str },
    #[error("{0}")]
    Invalid(&'static str),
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

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "line {}, column {}: {}", self.line, self.column, self.kind)
    }
}
