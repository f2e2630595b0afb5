//! Finds BUFR messages among other bytes.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::sections::{END, START, number};
use crate::bufr::{Error, ErrorKind, Place};

/// Sections 0 and 5, which every message has.
const FRAME: usize = 12;

static FINDER: LazyLock<Finder> = LazyLock::new(|| Finder::new(START));

/// A BUFR message of any kind, from `BUFR` to `7777`.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) place: Place,
    /// The stream up to it, which may end with a bulletin's heading.
    pub(crate) before: &'a [u8],
}

/// An iterator over the messages in a stream. Bulletin headings, length
/// prefixes and any other bytes between messages are passed over.
#[derive(Clone)]
pub struct Scanner<'a> {
    data: &'a [u8],
    /// The messages so far, and the bytes before `data`.
    base: Place,
    last: usize,
    next: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(data: &'a [u8], base: Place) -> Self {
        Self { data, base, last: 0, next: 0 }
    }

    /// Up to `parts` scanners that each end with a message, and share the bytes about evenly.
    pub fn split(mut self, parts: usize) -> Vec<Self> {
        let (data, mut scanners) = (self.data, vec![self.clone()]);
        while scanners.len() < parts && matches!(self.next(), Some(Ok(_))) {
            if self.next >= data.len() / parts * scanners.len() {
                scanners.last_mut().expect("there is a first").data = &data[..self.next];
                scanners.push(self.clone());
            }
        }
        scanners
    }

    /// The last message was damaged, so a whole one may start inside its declared length.
    pub fn distrust_last(&mut self) {
        self.next = self.last + START.len();
    }

    /// Moves past the next `BUFR`, and returns where it starts.
    fn seek(&mut self) -> Option<usize> {
        self.last = self.next + FINDER.find(&self.data[self.next..])?;
        self.distrust_last();
        Some(self.last)
    }

    /// Moves past the message that starts there, if that is one.
    fn message(&mut self) -> Option<Result<Message<'a>, Error>> {
        let place = Place { message: self.base.message + 1, byte: self.base.byte + self.last };
        let (before, rest) = self.data.split_at(self.last);
        let found = frame(rest, place).transpose()?;
        self.base.message += 1;
        if let Ok(bytes) = found {
            self.next = self.last + bytes.len();
        }
        Some(found.map(|bytes| Message { bytes, place, before }))
    }
}

impl<'a> Iterator for Scanner<'a> {
    type Item = Result<Message<'a>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            self.seek()?;
            if let Some(found) = self.message() {
                return Some(found);
            }
        }
    }
}

/// Where to cut the start of a longer stream: the messages and bytes that need nothing after it.
pub fn whole_messages(data: &[u8]) -> Place {
    /// Enough for a heading, and for the start of `BUFR`.
    const KEPT: usize = 64;
    let mut scanner = Scanner::new(data, Place { message: 0, byte: 0 });
    let (mut done, mut end) = (0, data.len());
    while let Some(start) = scanner.seek() {
        // Whatever its edition, only its end can show whether this is a message.
        let length = data.get(start + 4..start + 7).map_or(0, number) as usize;
        if start + length.max(FRAME) > data.len() {
            end = start;
            break;
        }
        if let Some(found) = scanner.message() {
            done = if found.is_ok() { scanner.next } else { start + 8 };
        }
    }
    // `BUFR` among a piece's last seven bytes would look like a truncated message.
    let clear = |&cut: &usize| FINDER.find(&data[cut.saturating_sub(7)..cut]).is_none();
    let cut = done.max(end.saturating_sub(KEPT)).min(end);
    Place { message: scanner.base.message, byte: (cut..=end).find(clear).unwrap_or(cut) }
}

/// The message at the start of `rest`, or `None` if `BUFR` is only a word there.
fn frame(rest: &[u8], place: Place) -> Result<Option<&[u8]>, Error> {
    let Some(&edition) = rest.get(7) else {
        return Err(place.error(0, ErrorKind::Truncated { needed: FRAME, found: rest.len() }));
    };
    let length = number(&rest[4..7]) as usize;
    match rest.get(..length) {
        Some(bytes) if length >= FRAME && bytes.ends_with(END) => Ok(Some(bytes)),
        _ if !matches!(edition, 3 | 4) => Ok(None),
        Some(_) => {
            Err(place.error(length.saturating_sub(END.len()), ErrorKind::NoEndMarker(length)))
        }
        None => Err(place.error(0, ErrorKind::Truncated { needed: length, found: rest.len() })),
    }
}
