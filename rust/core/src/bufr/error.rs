//! What can go wrong, and where.

use std::fmt;

use super::allowance::{MOST_VALUES, VALUES_PER_BYTE};
use super::{Axis, Descriptor};

/// The cause of an [`Error`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs)] // each variant's message describes it
#[non_exhaustive]
pub enum ErrorKind {
    #[error("truncated: the message needs {needed} bytes, but only {found} remain")]
    Truncated { needed: usize, found: usize },
    #[error("expected the end marker 7777 here, where the declared length of {0} bytes puts it")]
    NoEndMarker(usize),
    #[error("found BUFR edition {0}, expected 3 or 4")]
    Edition(u32),
    #[error("found master table {0}, expected 0 (meteorology)")]
    MasterTable(u8),
    #[error(
        "section {section} declares {found} bytes, but needs at least {least} and has room for {room}"
    )]
    SectionLength { section: u8, found: usize, least: usize, room: usize },
    #[error("the sections end {0} bytes before the end marker")]
    Gap(usize),
    #[error("the compressed subsets differ in a count or a bitmap")]
    UnevenSubsets,
    #[error(
        "compression or padding expands the data past the limit of {MOST_VALUES} values in a message, or {VALUES_PER_BYTE} more for each byte of a stream"
    )]
    Expansion,
    #[error(
        "NCEP subset {subset} says that it has {declared} bytes, but laid out as 3 10 026 it has {found} bits"
    )]
    NcepLength { subset: usize, declared: usize, found: usize },
    #[error("{0}")]
    Bulletin(String),
    #[error(
        "the bulletin would take {0} bytes, but the GTS allows 500000; use fewer levels, with --thin"
    )]
    BulletinTooLong(usize),
    #[error("descriptor {descriptor} {problem}")]
    Descriptor { descriptor: Descriptor, problem: &'static str },
    #[error("section 4 ends before its field {0}")]
    DataEnd(Descriptor),
    #[error("{count} {axis} need at least {needed} bits, but only {found} remain in section 4")]
    Count { axis: Axis, count: usize, needed: usize, found: usize },
    #[error("section 4 has {0} bytes of data after its last field, so a count is wrong")]
    Leftover(usize),
    #[error("{0} is not a time")]
    Time(String),
    #[error("{field} has {found} values, but there are {expected} {axis}")]
    Length { field: &'static str, axis: Axis, found: usize, expected: usize },
    #[error("found {count} {axis}, but BUFR's counter holds at most {most}")]
    TooMany { axis: Axis, count: usize, most: usize },
    #[error("the message would take {0} bytes, but BUFR holds at most 16777215; use fewer levels")]
    TooLong(usize),
    #[error("envelope.{field} is {found}, but edition {edition} holds 0 to {most}")]
    Envelope { field: &'static str, found: u32, most: u32, edition: u32 },
}

/// A position in a stream of messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// The number of the message, from 1. Every kind of BUFR is counted.
    pub message: usize,
    /// The offset from the start of the stream.
    pub byte: usize,
}

impl Place {
    /// An error `offset` bytes after this place.
    pub(crate) fn error(self, offset: usize, kind: ErrorKind) -> Error {
        Error { kind, place: Some(Self { byte: self.byte + offset, ..self }) }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "message {}, byte {}", self.message, self.byte)
    }
}

/// A message that cannot be read, or values that cannot be written.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub struct Error {
    /// The cause.
    pub kind: ErrorKind,
    /// Where it was found, for errors in reading.
    pub place: Option<Place>,
}

impl From<ErrorKind> for Error {
    fn from(kind: ErrorKind) -> Self {
        Self { kind, place: None }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.place {
            Some(place) => write!(out, "{place}: {}", self.kind),
            None => self.kind.fmt(out),
        }
    }
}
