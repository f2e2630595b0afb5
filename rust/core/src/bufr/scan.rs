//! Finds BUFR messages among other bytes.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::sections::{END, START, number};
use super::{Error, ErrorKind, Place};

/// Sections 0 and 5, which every message has.
const FRAME: usize = 12;

/// A BUFR message of any kind, from `BUFR` to `7777`.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) place: Place,
}

/// An iterator over the messages in a stream. Bulletin headings, length
/// prefixes and any other bytes between messages are passed over.
pub struct Scanner<'a> {
    data: &'a [u8],
    passed: Place,
}

impl<'a> Scanner<'a> {
    /// Starts at the first byte.
    pub fn new(data: &'a [u8]) -> Self {
        Self::resume(data, Place { message: 0, byte: 0 })
    }

    /// Goes on from where [`Self::passed`] says that another scanner stopped.
    pub fn resume(data: &'a [u8], passed: Place) -> Self {
        Self { data, passed }
    }

    /// The messages and bytes that lie behind.
    pub fn passed(&self) -> Place {
        self.passed
    }
}

impl<'a> Iterator for Scanner<'a> {
    type Item = Result<Message<'a>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        static FINDER: LazyLock<Finder> = LazyLock::new(|| Finder::new(START));
        loop {
            let start = self.passed.byte + FINDER.find(self.data.get(self.passed.byte..)?)?;
            let place = Place { message: self.passed.message + 1, byte: start };
            self.passed.byte = start + START.len();
            let Some(found) = frame(&self.data[start..], place).transpose() else { continue };
            self.passed.message += 1;
            if let Ok(message) = found {
                self.passed.byte = start + message.bytes.len();
            }
            return Some(found);
        }
    }
}

/// The message at the start of `rest`, or `None` if `BUFR` is only a word there.
fn frame(rest: &[u8], place: Place) -> Result<Option<Message<'_>>, Error> {
    let Some(&edition) = rest.get(7) else {
        return Err(place.error(0, ErrorKind::Truncated { needed: FRAME, found: rest.len() }));
    };
    let length = number(&rest[4..7]) as usize;
    match rest.get(..length) {
        Some(bytes) if length >= FRAME && bytes.ends_with(END) => {
            Ok(Some(Message { bytes, place }))
        }
        _ if !matches!(edition, 3 | 4) => Ok(None),
        Some(_) => {
            Err(place.error(length.saturating_sub(END.len()), ErrorKind::NoEndMarker(length)))
        }
        None => Err(place.error(0, ErrorKind::Truncated { needed: length, found: rest.len() })),
    }
}
