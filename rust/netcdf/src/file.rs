//! The native container: an open file of either format, and the limits on what is read from it.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use hdf5_reader::BytesStorage;
use hdf5_reader::storage::DynStorage;
use rocodec::memory;

use crate::array::{Array, Attribute, Kind, count};
use crate::classic::{self, Classic};
use crate::container::{Answer, Container, Error, Form, Part};
use crate::hdf5::Hdf5;
use crate::storage::Blocks;
use crate::wording::with_commas;
use crate::{Declined, Result, guarded};

/// A parser's number for a variable or a group.
pub type Id = u64;

/// The reader of one format. Its methods are those of [`Container`], and they may panic.
pub trait Parser: Send {
    fn root(&self) -> Id;
    fn find(&mut self, path: &str) -> Result<Option<Id>>;
    fn members(&mut self, group: Id) -> Result<Vec<String>>;
    fn dimensions(&mut self, variable: Id, path: &str) -> Result<Vec<String>>;
    fn attribute(&mut self, holder: Id, name: &str) -> Result<Option<Attribute>>;
    fn form(&mut self, variable: Id, path: &str) -> Result<Form>;
    fn read(&mut self, variable: Id, form: &Form, part: Part) -> Result<Array>;
}

/// The limits of `counter.py`, which counts what h5py reads in the same way.
#[derive(Clone, Copy)]
pub struct Limits {
    pub dimension: usize,
    pub variable: usize,
    pub file: usize,
    pub chunks: usize,
    pub objects: usize,
}

/// What a chunk costs in time, and a string in memory, as a number of values.
const CHUNK_COST: usize = 20;
const STRING_COST: usize = 8;

/// netCDF-4 has another reader to turn to. netCDF-3 has none, so there every failure is final.
#[derive(Clone, Copy)]
enum Format {
    Classic,
    Hdf5,
}

impl Format {
    /// Runs a parser's work on what lies at a path.
    fn parse<T>(self, path: &str, work: impl FnOnce() -> Result<T>) -> Answer<T> {
        memory::check()?;
        guarded(work).map_err(|Declined { cause, is_damage, is_out_of_memory }| {
            let place = match self {
                _ if is_out_of_memory => return Error::OutOfMemory,
                Self::Classic => "the netCDF-3 file",
                Self::Hdf5 if !is_damage => return Error::Unsupported(cause),
                Self::Hdf5 if path.is_empty() => "the netCDF-4 file",
                Self::Hdf5 => &format!("the netCDF-4 file, at {path},"),
            };
            Error::Unreadable(format!("{place} is truncated or damaged: {cause}"))
        })
    }

    /// Refuses a count that is beyond its limit. `what` words the count and what was counted.
    fn limit(self, found: usize, limit: usize, what: impl Fn(String) -> String) -> Answer<()> {
        if found <= limit {
            return Ok(());
        }
        let (found, limit) = (what(with_commas(found)), with_commas(limit));
        let message = format!("found {found}, but the limit is {limit}");
        Err(match self {
            Self::Classic => Error::Unreadable(message),
            Self::Hdf5 => Error::Unsupported(message),
        })
    }
}

fn on_disk(path: &Path) -> Answer<DynStorage> {
    Ok(Arc::new(Blocks::open(path).map_err(|cause| Error::Unsupported(cause.to_string()))?))
}

fn in_memory(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> DynStorage {
    Arc::new(BytesStorage::from_owner(bytes))
}

/// Tests the parts of a netCDF-4 file that have no checksum, before another reader believes them.
///
/// It takes files that [`File`] does not support, and passes what it cannot judge.
pub struct Inspector(Option<Hdf5>);

impl Inspector {
    pub fn open(path: &Path) -> Self {
        Self::new(on_disk(path).ok())
    }

    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        Self::new(Some(in_memory(bytes)))
    }

    fn new(storage: Option<DynStorage>) -> Self {
        Self(storage.and_then(|storage| guarded(|| Hdf5::of_any_kind(storage, 0)).ok()))
    }

    /// Tests the global heap that starts at this byte of the file.
    pub fn heap(&mut self, position: u64) -> Answer<()> {
        self.inspect("", |file| file.check_heap(position))
    }

    /// Tests the header at an address, or else the root's.
    pub fn header(&mut self, path: &str, address: Option<u64>) -> Answer<()> {
        self.inspect(path, |file| file.check_header(address.unwrap_or(file.root())))
    }

    /// Tests the chunks and strings of the variable whose header is at an address.
    pub fn variable(&mut self, path: &str, address: u64) -> Answer<()> {
        self.inspect(path, |file| file.check_variable(address))
    }

    fn inspect(&mut self, path: &str, test: impl FnOnce(&mut Hdf5) -> Result<()>) -> Answer<()> {
        match self.0.as_mut().map(|file| Format::Hdf5.parse(path, || test(file))) {
            None | Some(Err(Error::Unsupported(_))) => Ok(()),
            Some(answer) => answer,
        }
    }
}

pub struct File {
    parser: Box<dyn Parser>,
    format: Format,
    /// The last path that was looked up, and what is there. A row asks for one path several times.
    last_found: (String, Option<Id>),
    limits: Limits,
    counted: HashMap<String, usize>,
    total: usize,
}

impl File {
    pub fn open(path: &Path, limits: Limits) -> Answer<Self> {
        Self::new(on_disk(path)?, limits)
    }

    pub fn from_bytes(
        bytes: impl AsRef<[u8]> + Send + Sync + 'static,
        limits: Limits,
    ) -> Answer<Self> {
        Self::new(in_memory(bytes), limits)
    }

    fn new(storage: DynStorage, limits: Limits) -> Answer<Self> {
        let format = match storage.read_range(0, 4).as_deref() {
            Ok([b'C', b'D', b'F', 1 | 2 | 5]) => Format::Classic,
            _ => Format::Hdf5,
        };
        let parser: Box<dyn Parser> = match format {
            Format::Classic => {
                let header = format.parse("", || classic::header(&storage))?;
                let variables = header.variables.len();
                format.limit(variables, limits.objects, |n| format!("{n} variables and groups"))?;
                Box::new(format.parse("", || Classic::new(storage, header))?)
            }
            Format::Hdf5 => Box::new(format.parse("", || Hdf5::new(storage, limits.objects))?),
        };
        let last_found = (String::new(), None);
        Ok(Self { parser, format, last_found, limits, counted: HashMap::new(), total: 0 })
    }

    /// How many values each variable that was read counts for.
    pub fn counted(&self) -> &HashMap<String, usize> {
        &self.counted
    }

    /// Counts a variable against the limits. It counts once, however often it is read.
    pub fn count(&mut self, path: &str, form: &Form) -> Answer<()> {
        let (format, limits) = (self.format, self.limits);
        let values_in = |shape: &[usize]| match form.kind {
            Kind::String => count(shape).saturating_mul(STRING_COST),
            Kind::Text(size) => count(shape).saturating_mul(size).div_ceil(8),
            _ => count(shape),
        };
        let mut values = values_in(&form.shape);
        if let Some(chunk) = &form.chunk {
            let grid: Vec<_> = form.shape.iter().zip(chunk).map(|(n, c)| n.div_ceil(*c)).collect();
            format.limit(count(&grid), limits.chunks, |n| format!("{n} chunks"))?;
            format
                .limit(values_in(chunk), limits.variable, |n| format!("{n} values in a chunk"))?;
            values = values.saturating_add(count(&grid) * CHUNK_COST);
        }
        let before = self.counted.get(path).copied();
        let total = (self.total - before.unwrap_or(0)).saturating_add(values);
        let longest = form.shape.iter().copied().max().unwrap_or(0);
        let along = |n| format!("{n} values along a dimension of {path}");
        format.limit(longest, limits.dimension, along)?;
        format.limit(values, limits.variable, |n| format!("{n} values in {path}"))?;
        format.limit(total, limits.file, |n| format!("at least {n} values in the file"))?;
        if before.is_none() {
            self.counted.insert(path.into(), values);
            self.total = total;
        }
        Ok(())
    }

    fn find(&mut self, path: &str) -> Answer<Option<Id>> {
        // The root needs no search, and comparing empty texts is slow on some processors.
        if path.is_empty() {
            return Ok(Some(self.parser.root()));
        }
        if self.last_found.0 != path {
            self.last_found.1 = self.format.parse(path, || self.parser.find(path))?;
            path.clone_into(&mut self.last_found.0);
        }
        Ok(self.last_found.1)
    }

    fn variable(&mut self, path: &str) -> Answer<Id> {
        self.find(path)?.ok_or_else(|| Error::Unfit(format!("variable {path} is missing")))
    }
}

impl Container for File {
    fn contains(&mut self, path: &str) -> Answer<bool> {
        Ok(self.find(path)?.is_some())
    }

    fn members(&mut self, path: &str) -> Answer<Vec<String>> {
        let Some(group) = self.find(path)? else { return Ok(Vec::new()) };
        let mut names = self.format.parse(path, || self.parser.members(group))?;
        names.sort();
        Ok(names)
    }

    fn attribute(&mut self, path: &str, name: &str) -> Answer<Option<Attribute>> {
        let Some(holder) = self.find(path)? else { return Ok(None) };
        self.format.parse(path, || self.parser.attribute(holder, name))
    }

    fn dimensions(&mut self, path: &str) -> Answer<Vec<String>> {
        let id = self.variable(path)?;
        self.format.parse(path, || self.parser.dimensions(id, path))
    }

    fn form(&mut self, path: &str) -> Answer<Form> {
        let id = self.variable(path)?;
        self.format.parse(path, || self.parser.form(id, path))
    }

    fn read(&mut self, path: &str, form: &Form, part: Part) -> Answer<Array> {
        let id = self.variable(path)?;
        self.count(path, form)?;
        self.format.parse(path, || self.parser.read(id, form, part))
    }
}
