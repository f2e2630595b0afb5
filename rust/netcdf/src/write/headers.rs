//! Adds to the headers of a file two things that `hdf5-writer` leaves out.
//!
//! One is the order in which members and attributes were made, without which netCDF-C refuses to
//! edit a file. The other is the place of a variable whose values are written later. Each header is
//! written again where it was, and what no longer fits there goes to the end of the file. The
//! layouts are those of section IV.A of the HDF5 specification.

use hdf5_reader::checksum::jenkins_lookup3;
use hdf5_reader::io::Cursor;

use super::hdf5::ONLY_A_DIMENSION;
use crate::{Result, require};

const NIL: u8 = 0x00;
const DATASPACE: u8 = 0x01;
const LINK_INFO: u8 = 0x02;
const DATATYPE: u8 = 0x03;
const LINK: u8 = 0x06;
const LAYOUT: u8 = 0x08;
const ATTRIBUTE: u8 = 0x0c;
const CONTINUATION: u8 = 0x10;
const ATTRIBUTE_INFO: u8 = 0x15;

/// In a header's flags, and in those of the two kinds of information: tracked and indexed.
const HEADER_HAS_ORDER: u8 = 0x0c;
const INFO_HAS_ORDER: u8 = 0x03;
const LINK_HAS_ORDER: u8 = 0x04;
/// The addresses of a heap and its two indices, none of which is used.
const NO_HEAP: [u8; 24] = [0xff; 24];
/// A message starts with its type, size, flags and order.
const MESSAGE_START: usize = 6;
/// Where the superblock has the file's length, the root group's address and its checksum.
const FILE_LENGTH_AT: usize = 28;
const ROOT_AT: usize = 36;
const CHECKSUM_AT: usize = 44;

fn message(kind: u8, order: u16, body: &[u8]) -> Result<Vec<u8>> {
    let size = u16::try_from(body.len())?.to_le_bytes();
    Ok([&[kind, size[0], size[1], 0], &order.to_le_bytes()[..], body].concat())
}

/// Puts the checksum of the bytes from `start` to `end` after them.
fn seal(file: &mut [u8], start: usize, end: usize) {
    let checksum = jenkins_lookup3(&file[start..end]);
    file[end..end + 4].copy_from_slice(&checksum.to_le_bytes());
}

/// What is carried from one header to the next.
struct Walk {
    /// The addresses of the headers that are still to be written.
    headers: Vec<usize>,
    /// The address of the next values that are written later.
    next: u64,
}

/// Values that are written later lie after the bytes of `file`, which states its length with them.
pub fn complete(file: &mut Vec<u8>, has_later_values: bool) -> Result<()> {
    require(file[8] == 2, "the superblock is not of version 2")?;
    let mut start = 0;
    if has_later_values {
        let mut trial = file.clone();
        rewrite_all(&mut trial, 0)?;
        start = trial.len().next_multiple_of(8) as u64;
    }
    let length = rewrite_all(file, start)?.max(file.len() as u64);
    file[FILE_LENGTH_AT..ROOT_AT].copy_from_slice(&length.to_le_bytes());
    seal(file, 0, CHECKSUM_AT);
    Ok(())
}

/// Gives the end of the values that are written later, if they begin at `start`.
fn rewrite_all(file: &mut Vec<u8>, start: u64) -> Result<u64> {
    let root = Cursor::new(&file[ROOT_AT..]).read_u64_le()? as usize;
    let mut walk = Walk { headers: vec![root], next: start };
    while let Some(header) = walk.headers.pop() {
        rewrite(file, header, &mut walk)?;
    }
    Ok(walk.next)
}

/// A header's messages, completed.
fn completed(old: &[u8], walk: &mut Walk) -> Result<Vec<Vec<u8>>> {
    let (mut cursor, mut messages) = (Cursor::new(old), Vec::new());
    let (mut links, mut attributes, mut is_group) = (0_u64, 0_u16, false);
    let mut bytes_of_values = 1;
    while cursor.remaining() > 0 {
        let (kind, size, _flags) = (cursor.read_u8()?, cursor.read_u16_le()?, cursor.read_u8()?);
        let body = cursor.read_bytes(size.into())?;
        if kind == DATASPACE {
            require(body[0] == 2, "a dataspace is not of version 2")?;
            let lengths = body[4..].as_chunks().0.iter().take(body[1].into());
            bytes_of_values *= lengths.map(|length| u64::from_le_bytes(*length)).product::<u64>();
        } else if kind == DATATYPE {
            bytes_of_values *= u64::from(Cursor::new(&body[4..]).read_u32_le()?);
        }
        match kind {
            // A contiguous layout is its version, its class, its address and its size.
            LAYOUT if body[2..10] == u64::MAX.to_le_bytes() && bytes_of_values > 0 => {
                let (mark, mut address) = (ONLY_A_DIMENSION.as_bytes(), u64::MAX);
                if !old.windows(mark.len()).any(|window| window == mark) {
                    address = walk.next;
                    walk.next += bytes_of_values.next_multiple_of(8);
                }
                let place = [address.to_le_bytes(), bytes_of_values.to_le_bytes()].concat();
                messages.push(message(kind, 0, &[&body[..2], &place].concat())?);
            }
            LINK_INFO => is_group = true,
            LINK => {
                walk.headers.push(Cursor::new(&body[body.len() - 8..]).read_u64_le()? as usize);
                let start = [body[0], body[1] | LINK_HAS_ORDER];
                let body = [&start[..], &links.to_le_bytes(), &body[2..]].concat();
                messages.push(message(kind, 0, &body)?);
                links += 1;
            }
            ATTRIBUTE => {
                messages.push(message(kind, attributes, body)?);
                attributes = attributes.checked_add(1).ok_or("there are too many attributes")?;
            }
            _ => messages.push(message(kind, 0, body)?),
        }
    }
    let info = |count: &[u8]| [&[0, INFO_HAS_ORDER], count, &NO_HEAP].concat();
    if is_group {
        messages.insert(0, message(LINK_INFO, 0, &info(&links.to_le_bytes()))?);
    }
    if attributes > 0 {
        messages.push(message(ATTRIBUTE_INFO, 0, &info(&attributes.to_le_bytes()))?);
    }
    Ok(messages)
}

fn rewrite(file: &mut Vec<u8>, header: usize, walk: &mut Walk) -> Result<()> {
    let flags = file[header + 5];
    require(file[header..].starts_with(b"OHDR\x02") && flags < 4, "a header is not plain")?;
    let start = header + 6 + (1 << flags);
    let room = Cursor::new(&file[header + 6..]).read_uvar(1 << flags)? as usize;
    let (mut kept, mut moved) = (Vec::new(), b"OCHK".to_vec());
    for message in completed(&file[start..start + room], walk)? {
        // The header must keep room to say where it continues, and for a message that fills it up.
        let fits = kept.len() + message.len() + 2 * MESSAGE_START + 16 <= room;
        if fits && moved.len() == 4 { kept.extend(message) } else { moved.extend(message) }
    }
    let (address, length) = (file.len(), moved.len());
    let place = [(address as u64).to_le_bytes(), (length as u64 + 4).to_le_bytes()].concat();
    kept.extend(message(CONTINUATION, 0, &place)?);
    let left = room.checked_sub(kept.len() + MESSAGE_START).ok_or("a header is too short")?;
    kept.extend(message(NIL, 0, &vec![0; left])?);
    file[header + 5] |= HEADER_HAS_ORDER;
    file[start..start + room].copy_from_slice(&kept);
    seal(file, header, start + room);
    file.extend(moved.into_iter().chain([0; 4]));
    seal(file, address, address + length);
    Ok(())
}
