//! Finds BUFR messages among other bytes.

use std::sync::LazyLock;

use memchr::memmem::{self, Finder};

use super::gaps::{BULLETIN_START, GRIB, Gap, REACH};
use super::sections::{END, MAX_LENGTH, START, number};
use crate::bufr::{Error, ErrorKind, Place};

/// Sections 0 and 5, which every message has.
const FRAME: usize = 12;

/// When a stream is cut, up to this many bytes after the last whole message wait for the next
/// piece. Otherwise a damaged message could be parted from its end marker, and be reported twice.
const WAITING: usize = 1 << 16;

static FINDER: LazyLock<Finder> = LazyLock::new(|| Finder::new(START));

/// A BUFR message of any kind, from `BUFR` to `7777`.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) place: Place,
    /// The stream up to it, which may end with a bulletin's heading.
    pub(crate) before: &'a [u8],
}

/// An iterator over the messages in a stream.
///
/// Bulletin headings, length prefixes and other bytes between messages are passed over. What
/// remains of a lost message among them is an error, and is numbered like a message.
#[derive(Clone)]
pub struct Scanner<'a> {
    data: &'a [u8],
    /// The messages so far, and the bytes before `data`.
    base: Place,
    /// Where the last message started.
    last: usize,
    /// Where the bytes start that no message has taken.
    next: usize,
    /// Whether the last message was damaged.
    damaged: bool,
    /// The search of the bytes from `next` on, and where the message after them starts.
    gap: Option<(Gap<'a>, Option<usize>)>,
}

impl<'a> Scanner<'a> {
    pub fn new(data: &'a [u8], base: Place) -> Self {
        Self { data, base, last: 0, next: 0, damaged: false, gap: None }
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

    /// Searches again from inside the last message. It was damaged, so a whole one may start
    /// within its declared length.
    pub fn distrust_last(&mut self) {
        (self.next, self.damaged) = (self.last + START.len(), true);
    }

    /// The place of one more message, which starts at `offset`.
    fn count(&mut self, offset: usize) -> Place {
        self.base.message += 1;
        Place { message: self.base.message, byte: self.base.byte + offset }
    }
}

impl<'a> Iterator for Scanner<'a> {
    type Item = Result<Message<'a>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let (data, next) = (self.data, self.next);
        let (gap, start) = self.gap.get_or_insert_with(|| {
            let start = starts(data, next).find(|&start| frame(&data[start..]).is_some());
            let bytes = &data[next..start.unwrap_or(data.len())];
            (Gap::new(bytes, start.is_none(), self.damaged), start)
        });
        if let Some((offset, kind)) = gap.next() {
            return Some(Err(self.count(next + offset).error(0, kind)));
        }
        (self.last, self.gap) = ((*start)?, None);
        let place = self.count(self.last);
        let (before, rest) = data.split_at(self.last);
        Some(match frame(rest)? {
            Ok(bytes) => {
                (self.next, self.damaged) = (self.last + bytes.len(), false);
                Ok(Message { bytes, place, before })
            }
            Err((offset, kind)) => {
                self.distrust_last();
                Err(place.error(offset, kind))
            }
        })
    }
}

/// Each place from `from` on where `BUFR` stands.
fn starts(data: &[u8], from: usize) -> impl Iterator<Item = usize> {
    FINDER.find_iter(&data[from..]).map(move |offset| from + offset)
}

/// Where to cut the start of a longer stream: the messages and bytes that need nothing after it.
///
/// Read apart, the two pieces give what the stream gives whole. The count includes lost messages.
pub fn whole_messages(data: &[u8]) -> Place {
    let (mut done, mut from, mut end) = (0, 0, data.len());
    while let Some(start) = starts(data, from).next() {
        // Whatever its edition, only its end can show whether this is a message.
        let length = data.get(start + 4..start + 7).map_or(0, number) as usize;
        if start + length.max(FRAME) > data.len() {
            end = start;
            break;
        }
        from = start + START.len();
        if let Some(Ok(_)) = frame(&data[start..]) {
            (done, from) = (start + length, start + length);
        }
    }
    let byte = if end - done <= WAITING { done } else { done + cut_in_gap(&data[done..end]) };
    Place { message: count(&data[..byte]), byte }
}

fn count(data: &[u8]) -> usize {
    Scanner::new(data, Place { message: 0, byte: 0 }).count()
}

/// Where more than [`WAITING`] bytes with no whole message can be cut, so that memory stays flat.
fn cut_in_gap(gap: &[u8]) -> usize {
    /// More than a heading and the bytes that decide whether it has a message.
    const KEPT: usize = 2 * REACH;
    // The end of a GRIB message, without its start, would look like the end of a lost message.
    let is_unfinished = |&grib: &usize| {
        let settled = gap.get(grib..gap.len() - 2 * KEPT).unwrap_or_default();
        gap.len() - grib <= MAX_LENGTH && memmem::find(settled, END).is_none()
    };
    if let Some(grib) = memmem::rfind(gap, GRIB).filter(is_unfinished) {
        return grib;
    }
    // The best place is the start of a bulletin, since nothing before that bears on what follows.
    let (earliest, latest) = (gap.len() - WAITING, gap.len() - KEPT);
    let bulletin = memmem::rfind(&gap[earliest..latest], BULLETIN_START);
    let latest = bulletin.map_or(latest, |offset| earliest + offset);
    let (from, end) = (latest.saturating_sub(2 * KEPT), latest + KEPT);
    let whole = count(&gap[from..end]);
    let changes_nothing = |&cut: &usize| count(&gap[from..cut]) + count(&gap[cut..end]) == whole;
    (latest.saturating_sub(KEPT)..=latest).rev().find(changes_nothing).unwrap_or(latest)
}

/// The message at the start of `rest`, or its fault and the offset of that.
/// `None` means that `BUFR` is only a word there.
fn frame(rest: &[u8]) -> Option<Result<&[u8], (usize, ErrorKind)>> {
    let Some(&edition) = rest.get(7) else {
        return Some(Err((0, ErrorKind::Truncated { needed: FRAME, found: rest.len() })));
    };
    let length = number(&rest[4..7]) as usize;
    Some(match rest.get(..length) {
        Some(bytes) if length >= FRAME && bytes.ends_with(END) => Ok(bytes),
        _ if !matches!(edition, 3 | 4) => return None,
        Some(_) => Err((length.saturating_sub(END.len()), ErrorKind::NoEndMarker(length))),
        None => Err((0, ErrorKind::Truncated { needed: length, found: rest.len() })),
    })
}
