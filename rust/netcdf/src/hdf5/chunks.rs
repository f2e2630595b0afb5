//! The chunks of a variable: where they lie, whether their index can be believed, and their bytes.

use std::cmp::Ordering;

use hdf5_reader::Hdf5File;
use hdf5_reader::btree_v1::{BTreeV1Key, BTreeV1Node};
use hdf5_reader::chunk_index::{
    ChunkEntry, collect_implicit_chunk_entries, collect_v2_chunk_entries_storage,
    single_chunk_entry,
};
use hdf5_reader::extensible_array::collect_extensible_array_chunk_entries_storage;
use hdf5_reader::filters::{
    FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_SHUFFLE, apply_pipeline_with_limit,
};
use hdf5_reader::fixed_array::collect_fixed_array_chunk_entries_storage;
use hdf5_reader::io::Cursor;
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::messages::layout::{ChunkIndexing, DataLayout};
use hdf5_reader::object_header::ObjectHeader;
use rocodec::memory;

use super::{MOST_EXPANDED, message};
use crate::array::count;
use crate::{Declined, Result, require, sound, wording};

const USUAL_FILTERS: [u16; 3] = [FILTER_DEFLATE, FILTER_SHUFFLE, FILTER_FLETCHER32];
/// How a node of a tree of chunks starts.
const NODE_SIGNATURE: &[u8] = b"TREE\x01";

/// What a variable's header says of its chunks.
pub struct Chunks<'a> {
    file: &'a Hdf5File,
    shape: &'a [u64],
    greatest_shape: &'a [u64],
    chunk: &'a [u32],
    item_size: usize,
    filters: &'a [FilterDescription],
    index_address: u64,
    /// `None` is a tree of version 1, which netCDF writes, and which alone has no checksum.
    indexing: &'a Option<ChunkIndexing>,
}

impl<'a> Chunks<'a> {
    pub fn of(file: &'a Hdf5File, header: &'a ObjectHeader) -> Result<Self> {
        let (
            Some(space),
            Some(datatype),
            Some(DataLayout::Chunked { address, dims, chunk_indexing, element_size }),
        ) = (
            message!(header, Dataspace),
            message!(header, Datatype),
            message!(header, DataLayout).map(|message| &message.layout),
        )
        else {
            return Err("it has no chunks".into());
        };
        let chunk = dims.get(..space.dims.len()).unwrap_or_default();
        let usual = !chunk.is_empty()
            && !chunk.contains(&0)
            && (chunk_indexing.is_some() || *element_size == datatype.size);
        require(usual, "its chunks are unusual")?;
        Ok(Self {
            file,
            shape: &space.dims,
            greatest_shape: space.max_dims.as_ref().unwrap_or(&space.dims),
            chunk,
            item_size: datatype.size as usize,
            filters: message!(header, FilterPipeline).map_or(&[], |pipeline| &pipeline.filters),
            index_address: *address,
            indexing: chunk_indexing,
        })
    }

    /// The bytes of a chunk before it is filtered.
    fn chunk_size(&self) -> usize {
        self.chunk.iter().fold(self.item_size, |size, &n| size.saturating_mul(n as usize))
    }

    /// The number of chunks along each axis.
    fn grid(&self) -> Vec<usize> {
        self.shape
            .iter()
            .zip(self.chunk)
            .map(|(n, &step)| n.div_ceil(step.into()) as usize)
            .collect()
    }

    fn is_inside(&self, entry: &ChunkEntry) -> bool {
        entry.offsets.iter().zip(self.shape).all(|(start, length)| start < length)
    }

    /// Tests an index that has no checksum. HDF5 itself tests the others.
    pub fn check_index(&self) -> Result<()> {
        if self.indexing.is_none() { self.entries().map(drop) } else { Ok(()) }
    }

    /// The chunks that were written, and that lie within the variable's present shape.
    fn entries(&self) -> Result<Vec<ChunkEntry>> {
        let &Self { shape, greatest_shape: greatest, chunk, index_address: address, .. } = self;
        let (storage, block, rank) = (self.file.storage(), self.file.superblock(), shape.len());
        let (offset_size, length_size) = (block.offset_size, block.length_size);
        if Cursor::is_undefined_offset(address, offset_size) || shape.contains(&0) {
            return Ok(Vec::new());
        }
        // Where an index is an array, the greatest shape numbers its chunks.
        let mut entries = match *self.indexing {
            None => self.tree_entries()?,
            Some(ChunkIndexing::SingleChunk { filtered_size, filters }) => {
                vec![single_chunk_entry(address, filtered_size, filters, rank)]
            }
            Some(ChunkIndexing::Implicit) => {
                let last: Vec<_> = self.grid().iter().map(|&n| n as u64 - 1).collect();
                let bounds = Some((&vec![0; rank][..], &last[..]));
                collect_implicit_chunk_entries(
                    address,
                    greatest,
                    chunk,
                    self.item_size,
                    bounds,
                    storage.len(),
                )?
            }
            Some(ChunkIndexing::FixedArray { .. }) => collect_fixed_array_chunk_entries_storage(
                storage,
                address,
                offset_size,
                length_size,
                greatest,
                chunk,
                None,
            )?,
            Some(ChunkIndexing::ExtensibleArray { .. }) => {
                collect_extensible_array_chunk_entries_storage(
                    storage,
                    address,
                    offset_size,
                    length_size,
                    shape,
                    Some(greatest),
                    chunk,
                    None,
                )?
            }
            Some(ChunkIndexing::BTreeV2) => collect_v2_chunk_entries_storage(
                storage,
                address,
                offset_size,
                length_size,
                rank as u32,
                chunk,
                None,
            )?,
        };
        entries.retain(|entry| self.is_inside(entry));
        if self.filters.is_empty() {
            entries.iter_mut().for_each(|entry| entry.size = self.chunk_size() as u64);
        }
        self.check_places(&mut entries)?;
        Ok(entries)
    }

    /// The chunks in a tree of version 1, each held against what it must be.
    fn tree_entries(&self) -> Result<Vec<ChunkEntry>> {
        let mut tree = Tree { chunks: self, entries: Vec::new(), may_have_lost: false };
        tree.walk(self.index_address, None)?;
        let Tree { mut entries, may_have_lost, .. } = tree;
        let listed = entries.len();
        entries.retain(|entry| self.is_inside(entry));
        // Without this, a chunk that the index has lost would pass for one that was never written.
        let is_suspect = may_have_lost || entries.len() < listed;
        sound(!is_suspect || entries.len() == count(&self.grid()), "its index has lost a chunk")?;
        entries.iter().try_for_each(|entry| self.check_filters(entry))?;
        Ok(entries)
    }

    /// Tests that the chunks lie within the file, and apart.
    fn check_places(&self, entries: &mut [ChunkEntry]) -> Result<()> {
        entries.sort_unstable_by_key(|entry| entry.address);
        let mut end = 0;
        for entry in entries {
            if entry.address < end {
                return Err(damaged(entry, "overlaps another"));
            }
            end = entry.address.saturating_add(entry.size);
            if end > self.file.storage().len() {
                return Err(damaged(entry, "lies outside the file"));
            }
        }
        Ok(())
    }

    /// The filters that a chunk has been through. Each bit of its mask leaves one out.
    fn applied(&self, mask: u32) -> impl Iterator<Item = &FilterDescription> {
        let filters = self.filters.iter().zip(0..u32::BITS);
        filters.filter(move |(_, bit)| mask >> bit & 1 == 0).map(|(filter, _)| filter)
    }

    /// The size that a chunk with this mask must have, unless it is compressed.
    fn stored_size(&self, mask: u32) -> Option<u64> {
        self.applied(mask).try_fold(self.chunk_size() as u64, |size, filter| match filter.id {
            FILTER_SHUFFLE => Some(size),
            FILTER_FLETCHER32 => Some(size.saturating_add(4)),
            _ => None,
        })
    }

    /// Tests a chunk's size and mask.
    ///
    /// HDF5 leaves out a filter that fails, which the usual ones do not. A program that stores its
    /// own chunks may leave them out too, so such a mask is believed if the size bears it out.
    fn check_filters(&self, entry: &ChunkEntry) -> Result<()> {
        let (found, mask) = (entry.size, entry.filter_mask);
        let expected = self.stored_size(mask);
        if let Some(size) = expected.filter(|&size| size != found) {
            return Err(damaged(entry, &format!("has {found} bytes, expected {size}")));
        }
        // Shuffle does fail on strings, for which it is given no size of an item.
        let cannot_fail = |filter: &&FilterDescription| match filter.id {
            FILTER_SHUFFLE => !filter.client_data.is_empty(),
            id => USUAL_FILTERS.contains(&id),
        };
        let lacks_one = self.applied(!mask).any(|filter| cannot_fail(&filter));
        if lacks_one && (expected.is_none() || expected == self.stored_size(0)) {
            return Err(damaged(entry, &format!("has the filter mask {mask}, expected 0")));
        }
        // HDF5 crashes on a chunk that is shorter than its checksum.
        let has_checksum = self.applied(mask).any(|filter| filter.id == FILTER_FLETCHER32);
        if found <= 4 * u64::from(has_checksum) {
            return Err(damaged(entry, &format!("has only {found} bytes")));
        }
        Ok(())
    }

    /// Whether damage to the index would show. `hdf5-reader` passes over the checksums of an
    /// array, so there it takes deflate's own to show a wrong address.
    pub fn can_be_verified(&self) -> Result<bool> {
        use ChunkIndexing::{ExtensibleArray, FixedArray};
        if !matches!(self.indexing, Some(FixedArray { .. } | ExtensibleArray { .. })) {
            return Ok(true);
        }
        let entries = self.entries()?;
        Ok(self.filters.iter().any(|filter| filter.id == FILTER_DEFLATE)
            && entries.len() == count(&self.grid())
            && entries.iter().all(|entry| entry.filter_mask == 0))
    }

    /// All the variable's bytes, with `fill` for each item of a chunk that was never written.
    pub fn join(&self, fill: Result<&[u8]>) -> Result<Vec<u8>> {
        let (entries, size, grid) = (self.entries()?, self.chunk_size(), self.grid());
        let is_usual = |filter: &FilterDescription| match filter.id {
            FILTER_SHUFFLE => filter.client_data == [self.item_size as u32],
            id => USUAL_FILTERS.contains(&id),
        };
        let usual = entries.iter().all(|entry| self.applied(entry.filter_mask).all(is_usual));
        require(usual, "its filters are unusual")?;
        let shape: Vec<_> = self.shape.iter().map(|&n| n as usize).collect();
        let whole = count(&shape).saturating_mul(self.item_size);
        require(size.max(whole) <= MOST_EXPANDED, "it is too large")?;
        let chunk: Vec<_> = self.chunk.iter().map(|&n| n as usize).collect();
        // A chunk is held as stored, and after each filter in a buffer that may have doubled.
        memory::room_for(whole + 4 * size)?;
        let mut seen = vec![false; count(&grid)];
        let mut bytes = match entries.len() == seen.len() {
            true => vec![0; whole],
            false => fill?.repeat(count(&shape)),
        };
        for entry in &entries {
            let corner: Vec<_> = entry.offsets.iter().map(|&offset| offset as usize).collect();
            let (mut number, mut is_partial) = (0, false);
            for (axis, &start) in corner.iter().enumerate() {
                number = number * grid[axis] + start / chunk[axis];
                is_partial |= start + chunk[axis] > shape[axis];
            }
            sound(!std::mem::replace(&mut seen[number], true), "two chunks have one place")?;
            // A newer layout may say that such chunks are not filtered, which `hdf5-reader` drops.
            let may_be_raw = is_partial && self.indexing.is_some() && entry.size == size as u64;
            require(!may_be_raw || self.filters.is_empty(), "a chunk may not be filtered")?;
            let stored = self.file.storage().read_range(entry.address, entry.size as usize)?;
            let (mask, most) = (entry.filter_mask, Some(size + 1));
            let plain =
                apply_pipeline_with_limit(&stored, self.filters, mask, self.item_size, None, most)
                    .map_err(|cause| damaged(entry, &format!("cannot be unpacked: {cause}")))?;
            if plain.len() != size {
                let fault = format!("holds {} bytes, expected {size}", plain.len());
                return Err(damaged(entry, &fault));
            }
            place(&plain, &chunk, &corner, &mut bytes, &shape);
        }
        Ok(bytes)
    }
}

fn damaged(entry: &ChunkEntry, fault: &str) -> Declined {
    Declined::damage(format!("the chunk at {} {fault}", wording::tuple(&entry.offsets)))
}

/// A walk through a tree of version 1. HDF5 searches by its keys, so they must be in order.
struct Tree<'a> {
    chunks: &'a Chunks<'a>,
    entries: Vec<ChunkEntry>,
    /// Whether a node ends as one would whose count of children has become too small.
    may_have_lost: bool,
}

/// What a node's parent says of it: its level, and the keys between which it lies.
type Bounds<'a> = (u8, &'a [u64], &'a [u64]);

impl Tree<'_> {
    fn node(&self, address: u64) -> Result<BTreeV1Node> {
        let (storage, block) = (self.chunks.file.storage(), self.chunks.file.superblock());
        let (rank, width) = (self.chunks.shape.len(), usize::from(block.offset_size));
        let read = |length: usize| {
            let end = address.saturating_add(length as u64);
            sound(end <= storage.len(), "its index ends outside the file")?;
            Ok::<_, Declined>(storage.read_range(address, length)?)
        };
        let start = read(8)?;
        sound(start.starts_with(NODE_SIGNATURE), "its index lacks a signature")?;
        let (children, key) =
            (usize::from(u16::from_le_bytes([start[6], start[7]])), 16 + 8 * rank);
        let bytes = read(8 + 2 * width + children * (key + width) + key)?;
        let (mut cursor, rank) = (Cursor::new(&bytes), Some(rank as u32));
        Ok(BTreeV1Node::parse(&mut cursor, block.offset_size, block.length_size, rank)?)
    }

    /// Compares two keys as HDF5 does, in whole chunks. Their last axis is the bytes of an item.
    fn compare(&self, first: &[u64], second: &[u64]) -> Ordering {
        let steps =
            self.chunks.chunk.iter().map(|&n| n.into()).chain([self.chunks.item_size as u64]);
        let mut axes = first.iter().zip(second).zip(steps).map(|((a, b), n)| (a / n).cmp(&(b / n)));
        axes.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    }

    fn walk(&mut self, address: u64, bounds: Option<Bounds>) -> Result<()> {
        let node = self.node(address)?;
        let mut keys = Vec::with_capacity(node.keys.len());
        for key in node.keys {
            if let BTreeV1Key::RawData { chunk_size, filter_mask, offsets } = key {
                keys.push(ChunkEntry { address: 0, size: chunk_size.into(), filter_mask, offsets });
            }
        }
        let (first, last) = (&keys[0], &keys[node.children.len()]);
        let mut in_order = keys.is_sorted_by(|a, b| self.compare(&a.offsets, &b.offsets).is_lt());
        if let Some((level, low, high)) = bounds {
            in_order &= node.level == level
                && !node.children.is_empty()
                && self.compare(low, &first.offsets).is_le()
                && self.compare(&last.offsets, high).is_le();
            self.may_have_lost |= self.compare(&last.offsets, high).is_lt();
        } else {
            // The last key of all stands for no chunk.
            self.may_have_lost |= last.size != 0;
        }
        sound(in_order, "its index is out of order")?;
        if let Some(level) = node.level.checked_sub(1) {
            let mut children = node.children.iter().zip(keys.windows(2));
            return children.try_for_each(|(&child, ends)| {
                self.walk(child, Some((level, &ends[0].offsets, &ends[1].offsets)))
            });
        }
        for (mut entry, address) in keys.into_iter().zip(node.children) {
            let within_item = entry.offsets.pop();
            let mut axes = entry.offsets.iter().zip(self.chunks.chunk);
            if within_item != Some(0) || axes.any(|(start, &step)| start % u64::from(step) != 0) {
                return Err(damaged(&entry, "is misplaced"));
            }
            self.entries.push(ChunkEntry { address, ..entry });
        }
        Ok(())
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
