//! The shapes and values of netCDF-4 variables.

use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::{Datatype, StorageBuffer};

use super::{Hdf5, UNDEFINED, items};
use crate::array::{Array, count};
use crate::container::{Form, Part};
use crate::file::Id;
use crate::{Result, require};

/// Deflate, shuffle and Fletcher-32.
const USUAL_FILTERS: [u16; 3] = [1, 2, 3];
/// The bytes that values may take if the file need not be as large. Rust cannot survive a failed
/// allocation, so larger variables are left to h5py.
const MOST_EXPANDED: usize = 32 << 20;
/// A variable's type is nearly always described within this many bytes of the start of its header.
/// Asking `hdf5-reader` for the description takes as long as all the rest.
const TYPE_WITHIN: u64 = 160;
const UNLIMITED: u64 = u64::MAX;

/// The first message of one kind in an object's header.
macro_rules! message {
    ($object:expr, $name:ident) => {
        $object.header.messages.iter().find_map(|message| match message {
            HdfMessage::$name(found) => Some(found),
            _ => None,
        })
    };
}

impl Hdf5 {
    pub(super) fn variable_form(&mut self, id: Id, path: &str) -> Result<Form> {
        let variable = self.object(id)?;
        let (Some(space), Some(datatype), Some(layout)) = (
            message!(variable, Dataspace),
            message!(variable, Datatype),
            message!(variable, DataLayout),
        ) else {
            return Err("it is no variable".into());
        };
        let (shape, (kind, _)) = (items::shape(space), items::kind(&datatype.datatype)?);
        require(datatype.size as usize == kind.size(), "its type is unusual")?;
        if !kind.is_text() {
            let (storage, bits) = (self.file.storage(), items::usual_bits(kind));
            let start = storage.read_range(id, TYPE_WITHIN.min(storage.len() - id) as usize)?;
            let has_bits = |bytes: &[u8]| bytes.windows(bits.len()).any(|window| window == bits);
            let usual = has_bits(&start) || has_bits(&self.file.dataset(path)?.raw_datatype()?);
            require(usual, "its type is unusual")?;
        }
        for (axis, &most) in space.max_dims.iter().flatten().enumerate() {
            let length = *shape.get(axis).ok_or("its shape is unusual")? as u64;
            let whole = most != UNLIMITED || self.record_length(id, axis)? <= length;
            require(whole && length <= most, "it is shorter than its dimension")?;
        }
        let chunk = match &layout.layout {
            DataLayout::Chunked { dims, .. } => {
                let chunk = dims.get(..shape.len()).filter(|lengths| !lengths.contains(&0));
                Some(chunk.ok_or("its chunks are unusual")?.iter().map(|&n| n as usize).collect())
            }
            _ => None,
        };
        Ok(Form { shape, kind, chunk })
    }

    /// The object that stands for a variable's dimension. A coordinate stands for its own.
    pub(super) fn scale(&mut self, id: Id, axis: usize) -> Result<Option<Id>> {
        let variable = self.object(id)?;
        let Some(list) = variable.attribute("DIMENSION_LIST") else {
            return Ok((axis == 0 && variable.attribute("CLASS").is_some()).then_some(id));
        };
        let reference = list.raw_data.as_chunks().0.get(axis).ok_or("it lacks an axis")?;
        Ok(Some(u64::from_le_bytes(self.referred(reference, 8)?.try_into()?)))
    }

    /// The length of an unlimited dimension, which is that of the longest variable along it.
    fn record_length(&mut self, id: Id, axis: usize) -> Result<u64> {
        let Some(scale) = self.scale(id, axis)? else { return Ok(0) };
        if let Some(&length) = self.record_lengths.get(&scale) {
            return Ok(length);
        }
        let mut users = if self.is_only_a_dimension(scale)? { vec![] } else { vec![(scale, 0)] };
        if let Some(list) = self.object(scale)?.attribute("REFERENCE_LIST") {
            let Datatype::Compound { size: size @ 12.., fields } = &list.datatype else {
                return Err("its dimension is unusual".into());
            };
            require(
                fields.iter().map(|field| field.byte_offset).eq([0, 8]),
                "its list is unusual",
            )?;
            for entry in list.raw_data.chunks_exact(*size as usize) {
                let axis = u32::from_le_bytes(entry[8..12].try_into()?);
                users.push((u64::from_le_bytes(entry[..8].try_into()?), axis as usize));
            }
        }
        let mut longest = 0;
        for (user, axis) in users {
            let user = self.object(user)?;
            let length = message!(user, Dataspace).and_then(|space| space.dims.get(axis));
            longest = longest.max(*length.ok_or("its dimension is unusual")?);
        }
        self.record_lengths.insert(scale, longest);
        Ok(longest)
    }

    pub(super) fn read_variable(
        &mut self,
        id: Id,
        path: &str,
        form: &Form,
        part: Part,
    ) -> Result<Array> {
        let variable = self.object(id)?;
        let datatype = message!(variable, Datatype).ok_or("it is no variable")?;
        let layout = message!(variable, DataLayout).ok_or("it is no variable")?;
        let ((shape, before), size) = (form.of_part(&part), form.kind.size());
        let whole = count(&form.shape).checked_mul(size).ok_or("it is too large")?;
        let (start, length) = (before * size, count(&shape) * size);
        let bytes = match &layout.layout {
            _ if length == 0 => StorageBuffer::from_vec(Vec::new()),
            DataLayout::Compact { data } if data.len() == whole => {
                StorageBuffer::from_vec(data[start..start + length].to_vec())
            }
            // It was never written.
            DataLayout::Contiguous { address: UNDEFINED, .. } if length <= MOST_EXPANDED => {
                let fill = message!(variable, FillValue).and_then(|message| message.value.as_ref());
                let fill =
                    fill.filter(|bytes| bytes.len() == size).ok_or("it has no fill value")?;
                StorageBuffer::from_vec(fill.repeat(count(&shape)))
            }
            DataLayout::Contiguous { address, size } if *size == whole as u64 => {
                let end = address.saturating_add(*size);
                require(end <= self.file.superblock().eof_address, "it lies outside the file")?;
                self.file.storage().read_range(address + start as u64, length)?
            }
            DataLayout::Chunked { .. } if length == whole && whole <= MOST_EXPANDED => {
                let filters =
                    message!(variable, FilterPipeline).map(|pipeline| pipeline.filters.as_slice());
                let usual = filters.unwrap_or_default().iter().all(|filter| match filter.id {
                    2 => filter.client_data == [size as u32],
                    id => USUAL_FILTERS.contains(&id),
                });
                require(usual, "its filters are unusual")?;
                StorageBuffer::from_vec(self.join_chunks(path, form)?)
            }
            _ => return Err("its layout is unusual".into()),
        };
        let (kind, big_endian) = items::kind(&datatype.datatype)?;
        Ok(Array { shape, data: self.items(kind, big_endian, &bytes)? })
    }

    /// Every chunk must be there once. An index may have no checksum, and damage to it would
    /// otherwise look like chunks that were never written.
    fn join_chunks(&self, path: &str, form: &Form) -> Result<Vec<u8>> {
        let (shape, size) = (&form.shape, form.kind.size());
        let chunk =
            form.chunk.as_ref().filter(|lengths| !lengths.is_empty()).ok_or("it has no chunks")?;
        let chunk_bytes = count(chunk).saturating_mul(size);
        require(chunk_bytes <= MOST_EXPANDED, "its chunks are too large")?;
        let grid: Vec<_> = shape.iter().zip(chunk).map(|(n, step)| n.div_ceil(*step)).collect();
        let (mut bytes, mut seen) = (vec![0; count(shape) * size], vec![false; count(&grid)]);
        // Only hard links lie on this path, since it was found before.
        for found in self.file.dataset(path)?.iter_chunks()? {
            let found = found?;
            let corner: Vec<_> = found.offsets().iter().map(|&offset| offset as usize).collect();
            let usual = found.filter_mask() == 0 && found.bytes().len() == chunk_bytes;
            require(usual && corner.len() == shape.len(), "a chunk is unusual")?;
            let mut number = 0;
            for (axis, &start) in corner.iter().enumerate() {
                require(start < shape[axis] && start % chunk[axis] == 0, "a chunk is misplaced")?;
                number = number * grid[axis] + start / chunk[axis];
            }
            require(!std::mem::replace(&mut seen[number], true), "two chunks have one place")?;
            place(found.bytes(), chunk, &corner, &mut bytes, shape);
        }
        require(!seen.contains(&false), "a chunk was never written")?;
        Ok(bytes)
    }
}

/// Copies the part of a chunk that lies within the variable to its place in `whole`.
fn place(bytes: &[u8], chunk: &[usize], corner: &[usize], whole: &mut [u8], shape: &[usize]) {
    let (from, to) = (bytes.len() / chunk[0], whole.len() / shape[0]);
    let rows = chunk[0].min(shape[0] - corner[0]);
    let whole = &mut whole[corner[0] * to..][..rows * to];
    if chunk[1..] == shape[1..] {
        return whole.copy_from_slice(&bytes[..rows * to]);
    }
    for (row, onto) in bytes.chunks_exact(from).zip(whole.chunks_exact_mut(to)) {
        place(row, &chunk[1..], &corner[1..], onto, &shape[1..]);
    }
}
