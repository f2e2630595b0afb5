//! netCDF-4: its groups, links and attributes, from the messages that `hdf5-reader` parses.
//!
//! That crate checks less than the HDF5 library does. So only headers that have a checksum are read
//! here, and netCDF writes no others. Anything else that netCDF never writes is unsupported too.
//! A file is called damaged only for what no sound file has, since the crate fails on some that are.

mod chunks;
mod heap;
mod items;
mod variables;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use hdf5_reader::btree_v2::{BTreeV2Header, BTreeV2Record, collect_btree_v2_records_storage};
use hdf5_reader::error::Error as ParseError;
use hdf5_reader::fractal_heap::{FractalHeap, FractalHeapDirectBlockCache};
use hdf5_reader::io::Cursor;
use hdf5_reader::messages::attribute::AttributeMessage;
use hdf5_reader::messages::link::LinkTarget;
use hdf5_reader::messages::{HdfMessage, attribute, link};
use hdf5_reader::object_header::ObjectHeader;
use hdf5_reader::storage::DynStorage;
use hdf5_reader::{Datatype, Hdf5File, OpenOptions, VarLenKind};

use crate::array::{Array, Attribute, Kind};
use crate::container::{Form, Part};
use crate::file::{Id, Parser};
use crate::{Declined, Result, require, sound};
use heap::Heap;

/// The bytes of an address and of a length. HDF5 allows others, which netCDF does not use.
const WIDTH: u8 = 8;
const UNDEFINED: u64 = u64::MAX;
/// How netCDF marks a dimension that has no variable of its name.
const ONLY_A_DIMENSION: &str = "This is a netCDF dimension but not a netCDF variable";
/// What netCDF puts before the name of a variable that shares it with another's dimension.
const NO_COORDINATE: &str = "_nc4_non_coord_";

/// The bytes that values may take if the file need not be as large. Rust cannot survive a failed
/// allocation, so larger variables are left to h5py.
const MOST_EXPANDED: usize = 32 << 20;

/// The first message of one kind in an object's header.
macro_rules! message {
    ($header:expr, $name:ident) => {
        $header.messages.iter().find_map(|message| match message {
            hdf5_reader::messages::HdfMessage::$name(found) => Some(found),
            _ => None,
        })
    };
}
use message;

/// Whether an error of the crate is one that only damage causes.
pub fn shows_damage(error: &ParseError) -> bool {
    use ParseError::*;
    match error {
        ChecksumMismatch { .. }
        | InvalidMagic
        | UnsupportedObjectHeaderVersion(_)
        | InvalidObjectHeaderSignature
        | InvalidFractalHeapSignature
        | InvalidBTreeV2Signature { .. }
        | InvalidFixedArraySignature { .. }
        | InvalidExtensibleArraySignature { .. } => true,
        InvalidData(text) => text.contains("signature") || text.contains("node type mismatch"),
        _ => false,
    }
}

/// A group or a variable.
struct Object {
    header: ObjectHeader,
    /// The attributes that lie outside the header, as they do when there are many.
    dense: Vec<AttributeMessage>,
    /// A group's members. A link that is not a hard one leads to `UNDEFINED`.
    links: HashMap<String, Id>,
}

impl Object {
    fn attribute(&self, name: &str) -> Option<&AttributeMessage> {
        let compact = self.header.messages.iter().filter_map(|message| match message {
            HdfMessage::Attribute(attribute) => Some(attribute),
            _ => None,
        });
        compact.chain(&self.dense).find(|attribute| attribute.name == name)
    }
}

pub struct Hdf5 {
    file: Hdf5File,
    root: Id,
    most_members: usize,
    /// The objects that were parsed. Each question looks one up, which a tree does faster than a hash.
    objects: BTreeMap<Id, Arc<Object>>,
    heaps: HashMap<u64, Heap>,
    /// The bytes of the file that none of those heaps has claimed yet.
    heap_room: usize,
    /// The length of each unlimited dimension that was looked at.
    record_lengths: HashMap<Id, u64>,
}

impl Hdf5 {
    pub fn new(storage: DynStorage, most_members: usize) -> Result<Self> {
        let length = storage.len();
        let mut this = Self::of_any_kind(storage, most_members)?;
        let block = this.file.superblock();
        let end = block.eof_address;
        if end > length {
            return Err(Declined::damage(format!("it has {length} bytes, expected {end}")));
        }
        let usual = (block.offset_size, block.length_size, block.base_address) == (WIDTH, WIDTH, 0)
            && block.extension_address.is_none()
            && block.driver_info_address == UNDEFINED
            && (block.version < 3 || block.consistency_flags == 0);
        require(usual, "the superblock is unusual")?;
        this.object(this.root)?;
        Ok(this)
    }

    /// Opens a file that may be good only for the `check_` methods.
    pub fn of_any_kind(storage: DynStorage, most_members: usize) -> Result<Self> {
        let options = OpenOptions::default().with_chunk_cache_bytes(0).with_chunk_cache_slots(1);
        let file = Hdf5File::from_storage_with_options(storage, options)?;
        let root = file.superblock().root_object_header_address()?;
        let (objects, heaps, record_lengths) = Default::default();
        let heap_room = file.storage().len() as usize;
        Ok(Self { file, root, most_members, objects, heaps, heap_room, record_lengths })
    }

    pub fn check_heap(&self, position: u64) -> Result<()> {
        // Addresses count from the end of the user block.
        let address = position.checked_sub(self.file.superblock().base_address);
        Heap::read(&self.file, address.ok_or("it lies in the user block")?).map(drop)
    }

    /// Tests the types and strings in a header. HDF5 crashes on an unknown kind of variable length.
    pub fn check_header(&mut self, id: Id) -> Result<()> {
        for message in self.header(id)?.messages {
            let (datatype, bytes) = match message {
                HdfMessage::Attribute(attribute) => (attribute.datatype, attribute.raw_data),
                HdfMessage::Datatype(message) => (message.datatype, Vec::new()),
                _ => continue,
            };
            let is_unknown =
                matches!(datatype, Datatype::VarLen { kind: VarLenKind::Unknown(_), .. });
            sound(!is_unknown, "a type is of no known kind")?;
            if self.file.superblock().offset_size == WIDTH
                && matches!(items::kind(&datatype), Ok((Kind::String, _)))
            {
                self.items(Kind::String, false, &bytes)?;
            }
        }
        Ok(())
    }

    fn header(&self, id: Id) -> Result<ObjectHeader> {
        let (storage, block) = (self.file.storage(), self.file.superblock());
        let (offset_size, length_size, end) = (block.offset_size, block.length_size, storage.len());
        let parsed = ObjectHeader::parse_at_storage_with_limit(
            storage,
            id,
            offset_size,
            length_size,
            end as usize,
        );
        let is_outside = match parsed {
            Err(ParseError::UnexpectedEof { offset, available, .. }) => offset + available >= end,
            Err(ParseError::ResourceLimit(_) | ParseError::OffsetOutOfBounds(_)) => true,
            _ => false,
        };
        sound(!is_outside, "a header ends outside the file")?;
        Ok(parsed?)
    }

    fn object(&mut self, id: Id) -> Result<Arc<Object>> {
        if let Some(object) = self.objects.get(&id) {
            return Ok(object.clone());
        }
        require(id != UNDEFINED, "it is a link")?;
        let header = self.header(id)?;
        require(header.version == 2, "its header has no checksum")?;
        let (mut dense, mut links) = (Vec::new(), Vec::new());
        for message in &header.messages {
            match message {
                HdfMessage::Link(link) => links.push(link.clone()),
                HdfMessage::LinkInfo(info) => {
                    let (heap, index) = (info.fractal_heap_address, info.btree_name_index_address);
                    links.extend(self.dense(heap, index, link::parse)?);
                }
                HdfMessage::AttributeInfo(info) => {
                    let (heap, index) = (info.fractal_heap_address, info.btree_name_index_address);
                    dense = self.dense(heap, index, attribute::parse)?;
                }
                HdfMessage::SymbolTable(_)
                | HdfMessage::ExternalFiles(_)
                | HdfMessage::Shared(_)
                | HdfMessage::Unknown { .. } => return Err("its header is unusual".into()),
                _ => {}
            }
        }
        let listed = links.len();
        let links: HashMap<_, _> = links
            .into_iter()
            .map(|link| match link.target {
                LinkTarget::Hard { address } => (link.name, address),
                _ => (link.name, UNDEFINED),
            })
            .collect();
        require(links.len() == listed, "two members have one name")?;
        let object = Arc::new(Object { header, dense, links });
        self.objects.insert(id, object.clone());
        Ok(object)
    }

    /// The messages that an index of names lists in a fractal heap.
    fn dense<T>(
        &self,
        heap: u64,
        index: u64,
        parse: fn(&mut Cursor, u8, u8, usize) -> hdf5_reader::error::Result<T>,
    ) -> Result<Vec<T>> {
        if heap == UNDEFINED {
            return Ok(Vec::new());
        }
        let storage = self.file.storage();
        let heap = FractalHeap::parse_at_storage(storage, heap, WIDTH, WIDTH)?;
        let index = BTreeV2Header::parse_at_storage(storage, index, WIDTH, WIDTH)?;
        require(index.total_records <= self.most_members as u64, "it has too many members")?;
        let records =
            collect_btree_v2_records_storage(storage, &index, WIDTH, WIDTH, None, &[], None)?;
        require(records.len() as u64 == index.total_records, "its index is damaged")?;
        let (mut blocks, mut room) = (FractalHeapDirectBlockCache::default(), storage.len());
        let message = |record| {
            let (BTreeV2Record::LinkNameHash { heap_id, .. }
            | BTreeV2Record::AttributeNameHash { heap_id, flags: 0, .. }) = record
            else {
                return Err("its index is unusual".into());
            };
            let bytes =
                heap.get_object_storage_cached(&heap_id, storage, WIDTH, WIDTH, &mut blocks)?;
            room = room.checked_sub(bytes.len() as u64).ok_or("its messages overlap")?;
            Ok(parse(&mut Cursor::new(&bytes), WIDTH, WIDTH, bytes.len())?)
        };
        records.into_iter().map(message).collect()
    }

    fn is_only_a_dimension(&mut self, id: Id) -> Result<bool> {
        Ok(match self.attribute(id, "NAME")? {
            Some(Attribute::Texts(texts)) => {
                texts.first().is_some_and(|text| text.starts_with(ONLY_A_DIMENSION))
            }
            _ => false,
        })
    }
}

impl Parser for Hdf5 {
    fn root(&self) -> Id {
        self.root
    }

    fn find(&mut self, path: &str) -> Result<Option<Id>> {
        let mut id = self.root;
        for name in path.split('/').filter(|_| !path.is_empty()) {
            let group = self.object(id)?;
            let Some(&member) = group.links.get(name) else { return Ok(None) };
            if self.is_only_a_dimension(member)? {
                let renamed = group.links.contains_key(&format!("{NO_COORDINATE}{name}"));
                return require(!renamed, "it has a dimension's name").map(|()| None);
            }
            id = member;
        }
        Ok(Some(id))
    }

    fn members(&mut self, group: Id) -> Result<Vec<String>> {
        let (group, mut names) = (self.object(group)?, Vec::new());
        require(group.links.len() <= self.most_members, "it has too many members")?;
        for (name, &member) in &group.links {
            if !self.is_only_a_dimension(member)? {
                names.push(name.strip_prefix(NO_COORDINATE).unwrap_or(name).into());
            }
        }
        Ok(names)
    }

    fn dimensions(&mut self, variable: Id, path: &str) -> Result<Vec<String>> {
        // A dimension lies in the variable's group, or in one above it.
        let mut groups = vec![self.object(self.root)?];
        for (end, _) in path.match_indices('/') {
            let group = self.find(&path[..end])?.ok_or("its group is missing")?;
            groups.push(self.object(group)?);
        }
        let mut names = Vec::new();
        for axis in 0..self.form(variable, path)?.shape.len() {
            let Some(scale) = self.scale(variable, axis)? else {
                names.push(String::new());
                continue;
            };
            let mut links = groups.iter().flat_map(|group| &group.links);
            let (name, _) =
                links.find(|(_, id)| **id == scale).ok_or("its dimension is unusual")?;
            names.push(name.clone());
        }
        Ok(names)
    }

    fn attribute(&mut self, holder: Id, name: &str) -> Result<Option<Attribute>> {
        let holder = self.object(holder)?;
        let Some(message) = holder.attribute(name) else { return Ok(None) };
        let (kind, big_endian) = items::kind(&message.datatype)?;
        let data = self.items(kind, big_endian, &message.raw_data)?;
        Ok(Some(Array { shape: items::shape(&message.dataspace), data }.try_into()?))
    }

    fn form(&mut self, variable: Id, path: &str) -> Result<Form> {
        self.variable_form(variable, path)
    }

    fn read(&mut self, variable: Id, form: &Form, part: Part) -> Result<Array> {
        let variable = self.object(variable)?;
        self.values(&variable.header, form, part)
    }
}
