//! Finds the remains of lost messages in the bytes between whole ones.
//!
//! Those bytes are mostly bulletins' headings and trailers, length prefixes and padding. A message
//! whose start is destroyed shows only by its end marker, and a bulletin that was cut short only by
//! its heading.

use super::gts::{TRAILER, heading_at};
use super::sections::{END, START, number};
use crate::bufr::ErrorKind;

/// A heading's message starts within this many bytes, which leaves room for a further line.
pub const REACH: usize = 64;
/// The length prefix of the FTP form, and the number in `****0000012345****`, have this many digits.
const PREFIX_DIGITS: usize = 10;
pub const BULLETIN_START: &[u8] = b"\x01\r\r\n";
/// The start, the line with the sequence number, and the shortest heading.
const BULLETIN_HEAD: usize = 4 + 6 + 18;
/// The WMO's other codes that end in `7777`.
pub const GRIB: &[u8] = b"GRIB";
const CREX: &[u8] = b"CREX++";

/// A search through the bytes between two messages.
#[derive(Clone, Debug)]
pub struct Gap<'a> {
    bytes: &'a [u8],
    /// Whether the stream ends with these bytes. Otherwise a message follows them.
    at_end: bool,
    position: usize,
    /// Whether the next end marker is accounted for, as that of something already seen.
    expects_end: bool,
}

impl<'a> Gap<'a> {
    /// Starts the search. `after_damage` says that the bytes start inside a message that has been
    /// reported.
    pub fn new(bytes: &'a [u8], at_end: bool, after_damage: bool) -> Self {
        Self { bytes, at_end, position: 0, expects_end: after_damage }
    }

    /// Steps over a run of digits, and gives a fault if a message ends in it.
    fn digits(&mut self) -> Option<(usize, ErrorKind)> {
        let start = self.position;
        let length = self.bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.position += length;
        // Length prefixes may follow the marker, and may themselves hold 7777.
        let end = start + length % PREFIX_DIGITS;
        if !self.bytes[start..end].ends_with(END) {
            return None;
        }
        let (before, after) = (&self.bytes[start.saturating_sub(16)..start], &self.bytes[end..]);
        let is_text = |byte: &u8| matches!(byte, b' '..=b'~' | b'\t' | b'\r' | b'\n' | 1 | 3);
        let closes = matches!(after, [] | [0, ..]) || after.starts_with(TRAILER);
        if before.iter().all(is_text) && !closes {
            return None;
        }
        let accounted_for = std::mem::take(&mut self.expects_end);
        (!accounted_for).then(|| (end - END.len(), ErrorKind::NoStart))
    }

    /// Steps over a heading, and gives a fault if it promises BUFR that does not come.
    fn heading(&mut self, heading: &str) -> Option<(usize, ErrorKind)> {
        let start = self.position;
        self.position += heading.len();
        let rest = &self.bytes[self.position..];
        let has_message = !self.at_end
            && rest.len() <= REACH
            && (0..rest.len()).all(|at| heading_at(&rest[at..]).is_none());
        let is_nil = rest[..rest.len().min(REACH)].trim_ascii_start().starts_with(b"NIL");
        // Only the types I and J are BUFR. A feed may have bulletins of text among them.
        self.expects_end = heading.starts_with(['I', 'J']) && !has_message && !is_nil;
        self.expects_end.then(|| (start, ErrorKind::NoMessage(heading.into())))
    }

    /// Whether the stream ends here, in the first bytes of a bulletin or of a message.
    fn is_cut_start(&self) -> bool {
        let rest = &self.bytes[self.position..];
        let in_bulletin = rest.len() < BULLETIN_HEAD
            && rest.starts_with(BULLETIN_START)
            && !rest.contains(&3)
            && (0..rest.len()).all(|at| heading_at(&rest[at..]).is_none());
        self.at_end && (in_bulletin || (self.position == 0 && START.starts_with(rest)))
    }
}

/// The length of the whole GRIB message that these bytes start with.
fn grib_length(bytes: &[u8]) -> Option<usize> {
    let head = bytes.get(..16).filter(|head| head.starts_with(GRIB))?;
    let length = number(if head[7] == 1 { &head[4..7] } else { &head[12..] }) as usize;
    bytes.get(..length)?.ends_with(END).then_some(length)
}

impl Iterator for Gap<'_> {
    /// A fault and its offset.
    type Item = (usize, ErrorKind);

    fn next(&mut self) -> Option<Self::Item> {
        while let rest @ [first, ..] = &self.bytes[self.position..] {
            let fault = if first.is_ascii_digit() {
                self.digits()
            } else if let Some(heading) = heading_at(rest) {
                self.heading(heading)
            } else if matches!(first, 1 | b'B') && !self.expects_end && self.is_cut_start() {
                Some((std::mem::replace(&mut self.position, self.bytes.len()), ErrorKind::CutStart))
            } else if let Some(length) = grib_length(rest) {
                self.position += length;
                None
            } else {
                self.expects_end |= rest.starts_with(GRIB) || rest.starts_with(CREX);
                self.position += 1;
                None
            };
            if fault.is_some() {
                return fault;
            }
        }
        None
    }
}
