//! HDF5's types and shapes, and the items of variable length that lie in its global heaps.

use std::collections::hash_map::Entry;

use hdf5_reader::messages::dataspace::{DataspaceMessage, DataspaceType};
use hdf5_reader::{ByteOrder, Datatype, StringPadding, StringSize, VarLenKind};
use rocodec::memory;

use super::{Hdf5, Heap};
use crate::array::{Data, Kind, text};
use crate::{Declined, Result, require, sound};

const KEPT_OF_HEAPS: usize = 4 << 20;

/// The kind of a type's items, and whether they are big-endian.
pub fn kind(datatype: &Datatype) -> Result<(Kind, bool)> {
    let (kind, order) = match *datatype {
        Datatype::FixedPoint { size, signed, byte_order } => {
            let kinds = match signed {
                true => [Kind::I8, Kind::I16, Kind::I32, Kind::I64],
                false => [Kind::U8, Kind::U16, Kind::U32, Kind::U64],
            };
            (kinds.into_iter().find(|kind| kind.size() == size.into()), Some(byte_order))
        }
        Datatype::FloatingPoint { size: 4, byte_order } => (Some(Kind::F32), Some(byte_order)),
        Datatype::FloatingPoint { size: 8, byte_order } => (Some(Kind::F64), Some(byte_order)),
        // HDF5 reads a lone space as NUL in such a type, which would end a row of characters.
        Datatype::String {
            size: StringSize::Fixed(1), padding: StringPadding::SpacePad, ..
        } => (None, None),
        Datatype::String { size: StringSize::Fixed(size @ 1..), .. } => {
            (Some(Kind::Text(size as usize)), None)
        }
        Datatype::String { size: StringSize::Variable, .. }
        | Datatype::VarLen { kind: VarLenKind::String, .. } => (Some(Kind::String), None),
        _ => (None, None),
    };
    Ok((kind.ok_or("its type is unusual")?, order == Some(ByteOrder::BigEndian)))
}

/// How HDF5 describes the bits of an ordinary number of this kind, after its class and size.
///
/// `hdf5-reader` passes over these fields, and would misread a number of 12 bits or a VAX float.
pub fn usual_bits(kind: Kind) -> Vec<u8> {
    let size = kind.size() as u8;
    let mut bytes = vec![size, 0, 0, 0, 0, 0, 8 * size, 0];
    match kind {
        Kind::F32 => bytes.extend([23, 8, 0, 23, 127, 0, 0, 0]),
        Kind::F64 => bytes.extend([52, 11, 0, 52, 255, 3, 0, 0]),
        _ => {}
    }
    bytes
}

pub fn shape(space: &DataspaceMessage) -> Vec<usize> {
    match space.dataspace_type {
        DataspaceType::Null => vec![0],
        _ => space.dims.iter().map(|&length| length as usize).collect(),
    }
}

impl Hdf5 {
    /// The items that `bytes` hold or refer to.
    pub(super) fn items(&mut self, kind: Kind, big_endian: bool, bytes: &[u8]) -> Result<Data> {
        if kind != Kind::String {
            return Data::new(kind, big_endian, bytes);
        }
        // A large file is read in parts, and the heaps of earlier parts are not needed again.
        let length = self.file.storage().len() as usize;
        if length - self.heap_room > KEPT_OF_HEAPS {
            self.heaps.clear();
            self.heap_room = length;
        }
        // Any number of items may share one long text. The reader through h5py knows how to count those.
        let references = bytes.as_chunks().0;
        let longest = 4 * length / references.len().max(1);
        let mut texts = memory::with_capacity(references.len())?;
        for reference in references {
            let bytes = self.referred(reference, 1)?;
            require(bytes.len() <= longest, "its strings are too long")?;
            memory::push(&mut texts, text(bytes))?;
        }
        Ok(Data::Strings(texts))
    }

    /// The bytes of a sequence of variable length, whose items have `size` bytes each.
    pub(super) fn referred(&mut self, reference: &[u8; 16], size: usize) -> Result<&[u8]> {
        let mut cursor = hdf5_reader::io::Cursor::new(reference);
        let (length, address, index) =
            (cursor.read_u32_le()?, cursor.read_u64_le()?, cursor.read_u32_le()?);
        if (length, address) == (0, 0) {
            return Ok(&[]);
        }
        let heap = match self.heaps.entry(address) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let heap = Heap::read(&self.file, address)?;
                sound(heap.size() <= self.heap_room, "its heaps overlap")?;
                self.heap_room -= heap.size();
                new.insert(heap)
            }
        };
        let size = length as usize * size;
        heap.object(index).filter(|object| object.len() == size).ok_or_else(|| {
            Declined::damage(format!(
                "the heap at byte {address} has no object {index} of {size} bytes"
            ))
        })
    }
}
