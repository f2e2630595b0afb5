//! Lines, their fields and their labels.

use std::ops::Range;

use super::limits::LINE_BYTES;
use super::{Error, ErrorKind};

/// A line without its trailing blanks.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub text: &'a [u8],
    /// The line and all that follows it, for loads that run past its end.
    pub onward: &'a [u8],
    pub number: usize,
}

impl<'a> Line<'a> {
    /// The part of the columns, counted from 0, that the line reaches.
    #[inline(always)]
    pub fn field(self, columns: Range<usize>) -> &'a [u8] {
        &self.text[columns.start.min(self.text.len())..columns.end.min(self.text.len())]
    }

    #[inline(always)]
    pub fn byte(self, column: usize) -> u8 {
        self.text.get(column).copied().unwrap_or(b' ')
    }

    /// Whether the line ends with `label`, in any case and spacing. Looking from the
    /// end finds it whether the text before was counted in bytes or in characters.
    #[inline]
    pub fn is(self, label: &str) -> bool {
        let mut backwards = self.text.iter().rev().filter(|byte| **byte != b' ');
        label
            .bytes()
            .rev()
            .filter(|byte| *byte != b' ')
            .all(|byte| backwards.next().is_some_and(|found| found.to_ascii_uppercase() == byte))
    }

    /// Whether the line could end with a label. Data end with a digit, and labels do not.
    #[inline(always)]
    pub fn may_have_label(self) -> bool {
        !self.text.last().is_some_and(u8::is_ascii_digit)
    }

    /// Whether the line ends whatever came before it: a header, an epoch, or an event's records.
    pub fn starts_epoch(self) -> bool {
        self.byte(0) == b'>' && !self.may_have_label()
    }

    #[cold]
    pub fn error(self, column: usize, kind: ErrorKind) -> Error {
        Error { kind: Box::new(kind), line: self.number, column: column + 1 }
    }

    #[cold]
    pub fn expected(self, columns: Range<usize>, expected: &'static str) -> Error {
        self.error(
            columns.start,
            ErrorKind::Expected { found: shown(self.field(columns)), expected },
        )
    }
}

/// Text for a message.
pub fn shown(text: &[u8]) -> String {
    let text = text.trim_ascii();
    String::from_utf8_lossy(&text[..text.len().min(40)]).into_owned()
}

/// The lines that are not blank.
#[derive(Clone)]
pub struct Lines<'a> {
    rest: &'a [u8],
    number: usize,
    /// The current line and all that follows it.
    onward: &'a [u8],
    /// The length of the current line, or 0 at the end.
    length: usize,
}

impl<'a> Lines<'a> {
    pub fn new(data: &'a [u8]) -> Self {
        Self::starting_at(1, data.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(data))
    }

    /// The first line of `data` has the given `number`.
    pub fn starting_at(number: usize, data: &'a [u8]) -> Self {
        let mut lines = Self { rest: data, number: number - 1, onward: &[], length: 0 };
        lines.advance();
        lines
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        while !self.rest.is_empty() {
            let onward = self.rest;
            let end = memchr::memchr(b'\n', onward).unwrap_or(onward.len());
            self.rest = onward.get(end + 1..).unwrap_or_default();
            self.number += 1;
            let mut text = &onward[..end];
            // 0x1A is the end-of-file mark of old Windows tools.
            while let [kept @ .., b' ' | b'\r' | b'\t' | 0x1A] = text {
                text = kept;
            }
            if !text.is_empty() {
                (self.onward, self.length) = (onward, text.len());
                return;
            }
        }
        self.length = 0;
    }

    /// The line that [`Self::advance`] last found. It is put together here, because copying a
    /// `Line` that was just stored would wait for every store before it.
    #[inline(always)]
    pub fn current(&self) -> Option<Line<'a>> {
        let Self { onward, length, number, .. } = *self;
        (length > 0).then(|| Line { text: &onward[..length], onward, number })
    }

    /// The number of the current line, or of the one after the last.
    pub fn number(&self) -> usize {
        self.number + usize::from(self.length == 0)
    }

    pub fn error(&self, kind: ErrorKind) -> Error {
        Error { kind: Box::new(kind), line: self.number(), column: 1 }
    }
}

/// The text of a line that is kept as a record.
pub fn keep(line: Line) -> Result<Vec<u8>, Error> {
    LINE_BYTES.check(line.text.len(), line, LINE_BYTES.most)?;
    Ok(crate::memory::collect(line.text.iter().copied())?)
}
