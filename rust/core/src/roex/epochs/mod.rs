//! Reads the data of all three types of file.
//!
//! This file has the calls and the state of a [`Reader`]. Each of its jobs has a file beside it.

mod epoch;
mod recovery;
mod satellites;
mod sections;

use std::io::{self, Read};
use std::path::Path;

use super::limits::Limit;
use super::lines::Lines;
use super::pieces::{PIECE, Pieces};
use super::rows::Rows;
use super::{Error, Header, Section};
use crate::memory::OutOfMemory;

/// What to do about an epoch that cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnError {
    /// Return the error.
    Fail,
    /// Leave the epoch out, and count it.
    Skip,
}

/// The content of a file.
#[derive(Clone, Debug)]
pub struct File {
    /// The header.
    pub header: Header,
    /// The sections that the file has.
    pub sections: Vec<Section>,
    /// The number of epochs that were left out.
    pub lost: usize,
    /// The first ten errors that were skipped, missing end markers among them.
    pub skipped: Vec<Error>,
}

/// Reads a file in ASCII, or in any encoding that extends it.
pub fn read(data: &[u8], on_error: OnError) -> Result<File, Error> {
    Reader::new(data, data.len(), on_error)?.finish()
}

/// [`read`] for a file on disk, without holding its text. The outer error is the system's.
pub fn read_path(path: &Path, on_error: OnError) -> io::Result<Result<File, Error>> {
    let file = std::fs::File::open(path)?;
    let size = file.metadata()?.len().min(usize::MAX as u64 / 8) as usize;
    read_in_pieces(file, size, PIECE, on_error)
}

/// [`read`], one field at a time: the reference that the vector code is tested against.
#[doc(hidden)]
pub fn read_plainly(data: &[u8], on_error: OnError) -> Result<File, Error> {
    Reader { whole_rows: false, ..Reader::new(data, data.len(), on_error)? }.finish()
}

/// [`read_path`] for any stream of `size` bytes, `step` at a time, so that tests can make it small.
#[doc(hidden)]
pub fn read_in_pieces(
    stream: impl Read,
    size: usize,
    step: usize,
    on_error: OnError,
) -> io::Result<Result<File, Error>> {
    let mut pieces = Pieces::new(stream, step);
    let mut paused = Reader::new(pieces.next()?, size, on_error).and_then(Reader::pause);
    while !pieces.ended
        && let Ok(reader) = paused
    {
        paused = reader.resume(pieces.next()?).pause();
    }
    Ok(paused.and_then(Reader::finish))
}

struct Reader<'a> {
    lines: Lines<'a>,
    /// The bytes of the file after those of `lines`.
    unread: usize,
    /// The header as events have changed it.
    declared: Header,
    file: File,
    on_error: OnError,
    section: Section,
    /// For each track, its reader, until the codes change.
    rows: Vec<Option<Rows>>,
    /// The last epoch line up to its minute, and that time.
    minute: ([u8; 18], i64),
    whole_rows: bool,
    /// What the limits of the same names are checked against.
    columns: usize,
    lookups: usize,
    values: Limit,
}

impl<'a> Reader<'a> {
    /// Reads the header from `start`, of a file of `size` bytes.
    fn new(start: &'a [u8], size: usize, on_error: OnError) -> Result<Self, Error> {
        let mut lines = Lines::new(start);
        let header = Header::take(&mut lines)?;
        Ok(Self {
            lines,
            unread: size.saturating_sub(start.len()),
            declared: Header { records: Vec::new(), lists: header.lists.clone(), ..header },
            file: File { header, sections: Vec::new(), lost: 0, skipped: Vec::new() },
            on_error,
            section: Section::default(),
            rows: Vec::new(),
            minute: ([0; 18], 0),
            columns: 0,
            whole_rows: true,
            lookups: 0,
            values: Limit::values(size),
        })
    }

    /// Reads the text that it has, and lets go of it.
    fn pause(mut self) -> Result<Reader<'static>, Error> {
        self.take_lines()?;
        Ok(self.resume(&[]))
    }

    /// Goes on with the next piece of the file.
    fn resume(self, text: &[u8]) -> Reader<'_> {
        let lines = Lines::starting_at(self.lines.number(), text);
        Reader { lines, unread: self.unread.saturating_sub(text.len()), ..self }
    }

    /// Brings every column up to date.
    fn flush(&mut self) -> Result<(), OutOfMemory> {
        for (rows, track) in self.rows.iter_mut().zip(&mut self.section.tracks) {
            rows.iter_mut().try_for_each(|rows| rows.flush(track))?;
        }
        Ok(())
    }
}
