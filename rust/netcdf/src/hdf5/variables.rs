//! The shapes and values of netCDF-4 variables.

use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::object_header::ObjectHeader;
use hdf5_reader::{Datatype, StorageBuffer};
use rocodec::memory;

use super::chunks::Chunks;
use super::{Hdf5, MOST_EXPANDED, UNDEFINED, items, message};
use crate::array::{Array, Kind, count};
use crate::container::{Form, Part};
use crate::file::Id;
use crate::{Result, require, sound};

/// A variable's type is nearly always described within this many bytes of the start of its header.
/// Asking `hdf5-reader` for the description takes as long as all the rest.
const TYPE_WITHIN: u64 = 160;
const UNLIMITED: u64 = u64::MAX;
/// The strings that are tested at once.
const STRINGS_AT_ONCE: usize = 1 << 16;

/// A variable's form as its own header states it.
fn stored_form(header: &ObjectHeader) -> Result<Form> {
    let (Some(space), Some(datatype), Some(layout)) =
        (message!(header, Dataspace), message!(header, Datatype), message!(header, DataLayout))
    else {
        return Err("it is no variable".into());
    };
    let (shape, (kind, _)) = (items::shape(space), items::kind(&datatype.datatype)?);
    require(datatype.size as usize == kind.size(), "its type is unusual")?;
    let chunk = match &layout.layout {
        DataLayout::Chunked { dims, .. } => {
            let chunk = dims.get(..shape.len()).filter(|lengths| !lengths.contains(&0));
            Some(chunk.ok_or("its chunks are unusual")?.iter().map(|&n| n as usize).collect())
        }
        _ => None,
    };
    Ok(Form { shape, kind, chunk })
}

impl Hdf5 {
    /// Tests a variable's index of chunks, and its strings' references to the heaps.
    pub fn check_variable(&mut self, id: Id) -> Result<()> {
        let header = self.header(id)?;
        if let Ok(chunks) = Chunks::of(&self.file, &header) {
            chunks.check_index()?;
        }
        let form = stored_form(&header)?;
        if form.kind != Kind::String {
            return Ok(());
        }
        if form.chunk.is_some() {
            let references = Chunks::of(&self.file, &header)?.join(Ok(&[0; 16]))?;
            return self.items(Kind::String, false, &references).map(drop);
        }
        let Some((&rows, row)) = form.shape.split_first() else {
            return self.values(&header, &form, None).map(drop);
        };
        let step = (STRINGS_AT_ONCE / count(row).max(1)).max(1);
        for start in (0..rows).step_by(step) {
            self.values(&header, &form, Some(start..rows.min(start + step)))?;
        }
        Ok(())
    }

    pub(super) fn variable_form(&mut self, id: Id, path: &str) -> Result<Form> {
        let variable = self.object(id)?;
        let form = stored_form(&variable.header)?;
        if !form.kind.is_text() {
            let (storage, bits) = (self.file.storage(), items::usual_bits(form.kind));
            let start = storage.read_range(id, TYPE_WITHIN.min(storage.len() - id) as usize)?;
            let has_bits = |bytes: &[u8]| bytes.windows(bits.len()).any(|window| window == bits);
            let usual = has_bits(&start) || has_bits(&self.file.dataset(path)?.raw_datatype()?);
            require(usual, "its type is unusual")?;
        }
        let greatest =
            message!(variable.header, Dataspace).and_then(|space| space.max_dims.as_ref());
        for (axis, &most) in greatest.into_iter().flatten().enumerate() {
            let length = *form.shape.get(axis).ok_or("its shape is unusual")? as u64;
            let whole = most != UNLIMITED || self.record_length(id, axis)? <= length;
            require(whole && length <= most, "it is shorter than its dimension")?;
        }
        Ok(form)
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
            // A reference outlives what it refers to, so one that leads nowhere is no damage.
            let user = self.object(user).or(Err("its dimension lists what is gone"))?;
            let length = message!(user.header, Dataspace).and_then(|space| space.dims.get(axis));
            longest = longest.max(*length.ok_or("its dimension is unusual")?);
        }
        self.record_lengths.insert(scale, longest);
        Ok(longest)
    }

    pub(super) fn values(
        &mut self,
        header: &ObjectHeader,
        form: &Form,
        part: Part,
    ) -> Result<Array> {
        let datatype = message!(header, Datatype).ok_or("it is no variable")?;
        let layout = message!(header, DataLayout).ok_or("it is no variable")?;
        let ((shape, before), size) = (form.of_part(&part), form.kind.size());
        let whole = count(&form.shape).checked_mul(size).ok_or("it is too large")?;
        let (start, length) = (before * size, count(&shape) * size);
        let fill = || -> Result<&[u8]> {
            let fill = message!(header, FillValue).and_then(|message| message.value.as_deref());
            Ok(fill.filter(|bytes| bytes.len() == size).ok_or("it has no fill value")?)
        };
        let bytes = match &layout.layout {
            _ if length == 0 => StorageBuffer::from_vec(Vec::new()),
            DataLayout::Compact { data } if data.len() == whole => {
                StorageBuffer::from_vec(data[start..start + length].to_vec())
            }
            // It was never written.
            DataLayout::Contiguous { address: UNDEFINED, .. } if length <= MOST_EXPANDED => {
                memory::room_for(length)?;
                StorageBuffer::from_vec(fill()?.repeat(count(&shape)))
            }
            DataLayout::Contiguous { address, size } if *size == whole as u64 => {
                let end = address.saturating_add(*size);
                sound(end <= self.file.superblock().eof_address, "it lies outside the file")?;
                self.file.storage().read_range(address + start as u64, length)?
            }
            DataLayout::Chunked { .. } if length == whole => {
                let chunks = Chunks::of(&self.file, header)?;
                require(chunks.can_be_verified()?, "its index cannot be verified")?;
                StorageBuffer::from_vec(chunks.join(fill())?)
            }
            _ => return Err("its layout is unusual".into()),
        };
        let (kind, big_endian) = items::kind(&datatype.datatype)?;
        Ok(Array { shape, data: self.items(kind, big_endian, &bytes)? })
    }
}
