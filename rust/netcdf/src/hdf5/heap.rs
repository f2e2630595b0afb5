//! A global heap, which holds strings and lists of dimensions. It has no checksum.
//!
//! `hdf5-reader` stops at the first object that claims to be free space. HDF5 steps over it by its
//! stated size, and never ends if that is 0. So the objects are walked here as HDF5 walks them.

use std::ops::Range;

use hdf5_reader::io::Cursor;
use hdf5_reader::{Hdf5File, StorageBuffer};

use crate::{Declined, Result};

const SIGNATURE: &[u8] = b"GCOL\x01";
/// The bytes before the first object, and before each object's own. The last eight hold a size.
const HEADER: usize = 16;
const FREE_SPACE: u16 = 0;

pub struct Heap {
    bytes: StorageBuffer,
    /// The number and the bytes of each object, in the order of the numbers.
    objects: Vec<(u16, Range<usize>)>,
}

impl Heap {
    pub fn read(file: &Hdf5File, address: u64) -> Result<Self> {
        let damaged = |fault| Declined::damage(format!("the heap at byte {address} {fault}"));
        let read = |length: usize| match address.checked_add(length as u64) {
            Some(end) if end <= file.storage().len() => {
                Ok(file.storage().read_range(address, length)?)
            }
            _ => Err(damaged("ends outside the file")),
        };
        let size_in = |header: &[u8]| -> Result<usize> {
            Ok(Cursor::new(&header[8..]).read_length(file.superblock().length_size)? as usize)
        };
        let header = read(HEADER)?;
        if !header.starts_with(SIGNATURE) {
            return Err(damaged("lacks its signature"));
        }
        let bytes = read(size_in(&header)?)?;
        let (mut objects, mut start) = (Vec::new(), HEADER);
        while let Some(header) = bytes.get(start..start + HEADER) {
            let (number, size) = (u16::from_le_bytes([header[0], header[1]]), size_in(header)?);
            // Only the size of the free space includes its header.
            let span = if number == FREE_SPACE { size } else { size.saturating_add(HEADER) };
            if !(HEADER..=bytes.len() - start).contains(&span) {
                return Err(damaged("has an object of an impossible size"));
            }
            if number == FREE_SPACE {
                start += span;
            } else {
                objects.push((number, start + HEADER..start + span));
                start += span.next_multiple_of(8);
            }
        }
        objects.sort_unstable_by_key(|(number, _)| *number);
        if !objects.is_sorted_by(|a, b| a.0 < b.0) {
            return Err(damaged("has two objects of one number"));
        }
        Ok(Self { bytes, objects })
    }

    /// The bytes that it takes in the file.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    pub fn object(&self, number: u32) -> Option<&[u8]> {
        let found = self.objects.binary_search_by_key(&number, |(number, _)| (*number).into());
        Some(&self.bytes[self.objects[found.ok()?].1.clone()])
    }
}
