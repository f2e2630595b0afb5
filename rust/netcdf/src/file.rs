//! An open file of either container, and the limits on what is read from it.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use hdf5_reader::BytesStorage;
use hdf5_reader::storage::DynStorage;

use crate::array::{Array, Attribute, Kind, count};
use crate::classic::Classic;
use crate::hdf5::Hdf5;
use crate::storage::Blocks;
use crate::{Result, require};

/// A container's own number for a variable or a group.
pub type Id = u64;

/// What is known of a variable before its values are read.
pub struct Form {
    pub shape: Vec<usize>,
    pub kind: Kind,
    pub chunk: Option<Vec<usize>>,
}

pub trait Container: Send {
    /// The variable or group at a path. The empty path is the root.
    fn find(&mut self, path: &str) -> Result<Option<Id>>;
    fn members(&mut self, group: Id) -> Result<Vec<String>>;
    /// The names of a variable's dimensions. A name is empty where the file states none.
    fn dimensions(&mut self, variable: Id, path: &str) -> Result<Vec<String>>;
    fn attribute(&mut self, holder: Id, name: &str) -> Result<Option<Attribute>>;
    fn form(&mut self, variable: Id, path: &str) -> Result<Form>;
    /// All the values, or those in a range that lies within the first dimension.
    fn read(&mut self, variable: Id, path: &str, form: &Form, part: Part) -> Result<Array>;
}

pub type Part = Option<Range<usize>>;

impl Form {
    /// The shape of a part of the variable, and the items that come before that part.
    pub fn of_part(&self, part: &Part) -> (Vec<usize>, usize) {
        let mut shape = self.shape.clone();
        let Some(range) = part else { return (shape, 0) };
        shape[0] = range.len();
        let before = range.start.saturating_mul(count(&shape[1..]));
        (shape, before)
    }
}

/// The limits of `claims.py`, which counts in the same way and words the errors.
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

pub struct File {
    pub(crate) container: Box<dyn Container>,
    limits: Limits,
    counted: HashMap<String, usize>,
    total: usize,
}

impl File {
    pub fn open(path: &Path, limits: Limits) -> Result<Self> {
        Self::new(Arc::new(Blocks::open(path)?), limits)
    }

    pub fn from_bytes(
        bytes: impl AsRef<[u8]> + Send + Sync + 'static,
        limits: Limits,
    ) -> Result<Self> {
        Self::new(Arc::new(BytesStorage::from_owner(bytes)), limits)
    }

    fn new(storage: DynStorage, limits: Limits) -> Result<Self> {
        let container: Box<dyn Container> = if storage.read_range(0, 3)?.as_ref() == b"CDF" {
            Box::new(Classic::new(storage, limits.objects)?)
        } else {
            Box::new(Hdf5::new(storage, limits.objects)?)
        };
        Ok(Self { container, limits, counted: HashMap::new(), total: 0 })
    }

    pub fn contains(&mut self, path: &str) -> Result<bool> {
        Ok(self.container.find(path)?.is_some())
    }

    /// The names of the variables and groups in a group, in order.
    pub fn members(&mut self, path: &str) -> Result<Vec<String>> {
        let Some(group) = self.container.find(path)? else { return Ok(Vec::new()) };
        let mut names = self.container.members(group)?;
        names.sort();
        Ok(names)
    }

    pub fn dimensions(&mut self, path: &str) -> Result<Vec<String>> {
        let id = self.variable(path)?;
        self.container.dimensions(id, path)
    }

    fn variable(&mut self, path: &str) -> Result<Id> {
        Ok(self.container.find(path)?.ok_or("the variable is missing")?)
    }

    pub fn attribute(&mut self, path: &str, name: &str) -> Result<Option<Attribute>> {
        let Some(holder) = self.container.find(path)? else { return Ok(None) };
        self.container.attribute(holder, name)
    }

    pub fn shape(&mut self, path: &str) -> Result<Vec<usize>> {
        let id = self.variable(path)?;
        Ok(self.container.form(id, path)?.shape)
    }

    pub fn is_text(&mut self, path: &str) -> Result<bool> {
        let id = self.variable(path)?;
        Ok(self.container.form(id, path)?.kind.is_text())
    }

    /// A variable as it is stored, or the part of it in a range along its first dimension.
    pub fn read(&mut self, path: &str, part: Part) -> Result<Array> {
        let id = self.variable(path)?;
        let form = self.container.form(id, path)?;
        self.read_found(id, path, &form, part)
    }

    /// How many values each variable that was read counts for.
    pub fn counted(&self) -> &HashMap<String, usize> {
        &self.counted
    }

    pub(crate) fn read_found(
        &mut self,
        id: Id,
        path: &str,
        form: &Form,
        part: Part,
    ) -> Result<Array> {
        self.claim(path, form)?;
        let part = part.zip(form.shape.first()).map(|(range, &length)| {
            let end = range.end.min(length);
            range.start.min(end)..end
        });
        self.container.read(id, path, form, part)
    }

    fn claim(&mut self, path: &str, form: &Form) -> Result<()> {
        let values = |shape: &[usize]| match form.kind {
            Kind::String => count(shape).saturating_mul(STRING_COST),
            Kind::Text(size) => count(shape).saturating_mul(size).div_ceil(8),
            _ => count(shape),
        };
        let (mut claimed, limits) = (values(&form.shape), self.limits);
        if let Some(chunk) = &form.chunk {
            let grid: Vec<_> = form.shape.iter().zip(chunk).map(|(n, c)| n.div_ceil(*c)).collect();
            let few = count(&grid) <= limits.chunks && values(chunk) <= limits.variable;
            require(few, "its chunks are beyond the limits")?;
            claimed = claimed.saturating_add(count(&grid) * CHUNK_COST);
        }
        let before = self.counted.get(path).copied();
        let total = (self.total - before.unwrap_or(0)).saturating_add(claimed);
        let short = form.shape.iter().all(|&length| length <= limits.dimension);
        let within = short && claimed <= limits.variable && total <= limits.file;
        require(within, "its values are beyond the limits")?;
        if before.is_none() {
            self.counted.insert(path.into(), claimed);
            self.total = total;
        }
        Ok(())
    }
}
