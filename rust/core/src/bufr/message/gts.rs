//! GTS bulletins: section 5 of the ROM SAF's specification.

use crate::bufr::{Error, ErrorKind};

/// The most bytes that a bulletin may have.
pub const MAX_BULLETIN: usize = 500_000;
/// What ends a file of bulletins in the FTP form: a length of zero.
pub const FTP_END: &[u8] = b"0000000000";
/// What follows the message in a bulletin.
pub const TRAILER: &[u8] = b"\r\r\n\x03";

/// The letter for a position (table 13), or X where that is missing.
pub fn area_letter(latitude: f64, longitude: f64) -> char {
    if !(latitude.abs() <= 90.0 && longitude.is_finite()) {
        return 'X';
    }
    let row = u8::from(latitude < 30.0) + u8::from(latitude < -30.0);
    let column = 3 - ((longitude.rem_euclid(360.0) / 90.0) as u8).min(3);
    char::from(b'A' + 4 * row + column)
}

/// Whether the text is like `IUTA14 EKMI 110327`, perhaps with an indicator such as `CCA`.
pub fn is_heading(text: &[u8]) -> bool {
    let fits = |(byte, kind): (&u8, &u8)| match kind {
        b'A' => byte.is_ascii_uppercase(),
        b'9' => byte.is_ascii_digit(),
        _ => byte == kind,
    };
    matches!(text.len(), 18 | 22) && text.iter().zip(b"AAAA99 AAAA 999999 AAA").all(fits)
}

/// The heading that these bytes start with.
#[inline]
pub(crate) fn heading_at(bytes: &[u8]) -> Option<&str> {
    if !bytes.first()?.is_ascii_uppercase() {
        return None;
    }
    // In "IUTA14 EKMI 110327 NIL" the last word is the bulletin's text, and no indicator.
    let found = [22, 18]
        .into_iter()
        .filter_map(|length| bytes.get(..length))
        .find(|text| is_heading(text) && !text.ends_with(b"NIL"));
    std::str::from_utf8(found?).ok()
}

/// The heading on the last line of the bytes that come before a message.
pub fn heading_before(before: &[u8]) -> Option<&str> {
    let line = before.trim_ascii_end();
    let found = [22, 18]
        .into_iter()
        .filter_map(|length| line.get(line.len().checked_sub(length)?..))
        .find(|text| is_heading(text));
    std::str::from_utf8(found?).ok()
}

/// A message with its heading and trailer. With `ftp`, its length comes before it.
pub fn bulletin(message: &[u8], heading: &str, sequence: u16, ftp: bool) -> Result<Vec<u8>, Error> {
    let opening = opening(message.len(), heading, sequence, ftp)?;
    if message.get(7) != Some(&4) {
        return Err(ErrorKind::Bulletin("a bulletin must hold edition 4".into()).into());
    }
    Ok([opening.as_bytes(), message, TRAILER].concat())
}

/// What comes before a message of `length` bytes and of edition 4, to make a [`bulletin`] in place.
pub fn opening(length: usize, heading: &str, sequence: u16, ftp: bool) -> Result<String, Error> {
    if !is_heading(heading.as_bytes()) {
        return Err(ErrorKind::Bulletin(format!(
            "the heading {heading:?} is not like \"IUTA14 EKMI 110327\""
        ))
        .into());
    } else if !(1..=999).contains(&sequence) {
        return Err(ErrorKind::Bulletin(format!(
            "the sequence number {sequence} is not from 1 to 999"
        ))
        .into());
    }
    let start = format!("\x01\r\r\n{sequence:03}\r\r\n{heading}\r\r\n");
    let length = start.len() + length + TRAILER.len();
    if length > MAX_BULLETIN {
        return Err(ErrorKind::BulletinTooLong(length).into());
    }
    Ok(if ftp { format!("{length:08}00{start}") } else { start })
}
