//! What can go wrong, and where.

use std::fmt;

use super::allowance::{MOST_VALUES, VALUES_PER_BYTE};
use super::{Axis, Descriptor};
use crate::memory::OutOfMemory;

/// The cause of an [`Error`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The stream ends inside a message.
    #[error("truncated: the message needs {needed} bytes, but only {found} remain")]
    Truncated {
        /// The bytes that the message declares.
        needed: usize,
        /// The bytes that are left.
        found: usize,
    },
    /// `7777` is not where this declared length puts it.
    #[error("expected the end marker 7777 here, where the declared length of {0} bytes puts it")]
    NoEndMarker(usize),
    /// An end marker belongs to no message that starts before it.
    #[error("the bytes up to here end in 7777, but the start of their message is destroyed")]
    NoStart,
    /// The bulletin with this heading has lost its message.
    #[error("the bulletin {0} has no message after its heading; it is cut short or damaged")]
    NoMessage(String),
    /// The stream ends before a bulletin's heading or a message's `BUFR` is complete.
    #[error("truncated: the data end in the first bytes of a bulletin or message")]
    CutStart,
    /// An edition that is neither read nor written.
    #[error("found BUFR edition {0}, expected 3 or 4")]
    Edition(u32),
    /// A master table other than meteorology's.
    #[error("found master table {0}, expected 0 (meteorology)")]
    MasterTable(u8),
    /// A section is too short, or runs past the end.
    #[error(
        "section {section} declares {found} bytes, but needs at least {least} and has room for {room}"
    )]
    SectionLength {
        /// Its number.
        section: u8,
        /// The bytes that it declares.
        found: usize,
        /// The fewest that it can have.
        least: usize,
        /// The bytes before the end marker.
        room: usize,
    },
    /// So many bytes belong to no section.
    #[error("the sections end {0} bytes before the end marker")]
    Gap(usize),
    /// Compressed subsets do not all have one shape.
    #[error("the compressed subsets differ in a count or a bitmap")]
    UnevenSubsets,
    /// The data stand for more values than their size allows.
    #[error(
        "compression or padding expands the data past the limit of {MOST_VALUES} values in a message, or {VALUES_PER_BYTE} more for each byte of a stream"
    )]
    Expansion,
    /// The levels differ so much in their signals that the message would be an [`Self::Expansion`].
    #[error(
        "the message could not be decoded: padding {levels} bending levels to the {widest} signals of the widest is past the limit of {MOST_VALUES} values"
    )]
    Lopsided {
        /// The bending levels.
        levels: usize,
        /// The most signals on one.
        widest: usize,
    },
    /// The byte count of a subset in NCEP's form is wrong.
    #[error(
        "NCEP subset {subset} says that it has {declared} bytes, but laid out as 3 10 026 it has {found} bits"
    )]
    NcepLength {
        /// Its number, from 1.
        subset: usize,
        /// Its byte count.
        declared: usize,
        /// The bits that it takes.
        found: usize,
    },
    /// A heading, sequence number or edition that no bulletin may have.
    #[error("{0}")]
    Bulletin(String),
    /// A bulletin of so many bytes is too long for the GTS.
    #[error(
        "the bulletin would take {0} bytes, but the GTS allows 500000; use fewer levels, with --thin"
    )]
    BulletinTooLong(usize),
    /// Section 3 describes something other than radio occultation as it is known.
    #[error("descriptor {descriptor} {problem}")]
    Descriptor {
        /// The descriptor at fault.
        descriptor: Descriptor,
        /// What is wrong with it.
        problem: &'static str,
    },
    /// Section 1 says radio occultation, but section 3 has these descriptors.
    #[error(
        "found radio occultation (category 3 / 50) in the unknown sequence {0}; expected 3 10 026"
    )]
    UnknownSequence(String),
    /// The data end before this field.
    #[error("section 4 ends before its field {0}")]
    DataEnd(Descriptor),
    /// A count asks for more than the data hold.
    #[error("{count} {axis} need at least {needed} bits, but only {found} remain in section 4")]
    Count {
        /// What is counted.
        axis: Axis,
        /// The count.
        count: usize,
        /// The bits that it asks for.
        needed: usize,
        /// The bits that are left.
        found: usize,
    },
    /// So many bytes of data follow the last field.
    #[error("section 4 has {0} bytes of data after its last field, so a count is wrong")]
    Leftover(usize),
    /// The six fields of the time make no date.
    #[error("{0} is not a time")]
    Time(String),
    /// A column is not as long as its axis.
    #[error("{field} has {found} values, but there are {expected} {axis}")]
    Length {
        /// The column's name.
        field: &'static str,
        /// Its axis.
        axis: Axis,
        /// Its length.
        found: usize,
        /// The length of the axis.
        expected: usize,
    },
    /// A block has more levels than can be counted.
    #[error("found {count} {axis}, but BUFR's counter holds at most {most}")]
    TooMany {
        /// The block.
        axis: Axis,
        /// Its levels.
        count: usize,
        /// The greatest count.
        most: usize,
    },
    /// A message of so many bytes is too long for BUFR.
    #[error("the message would take {0} bytes, but BUFR holds at most 16777215; use fewer levels")]
    TooLong(usize),
    /// A number does not fit its place in section 1.
    #[error("envelope.{field} is {found}, but edition {edition} holds 0 to {most}")]
    Envelope {
        /// Its name.
        field: &'static str,
        /// The number.
        found: u32,
        /// The greatest that fits.
        most: u32,
        /// The edition that is being written.
        edition: u32,
    },
    /// The system has refused memory. The message may be sound.
    #[error("{OutOfMemory}")]
    OutOfMemory,
}

impl From<OutOfMemory> for ErrorKind {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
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
