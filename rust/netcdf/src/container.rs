//! What the rules of a table need from an open file, and what can go wrong.

use std::ops::Range;

use rocodec::memory::OutOfMemory;

use crate::array::{Array, Attribute, Kind, count};

#[derive(Debug)]
pub enum Error {
    /// The native reader does not support this netCDF-4 file, and found no damage. Another may.
    Unsupported(String),
    /// The file is damaged or beyond a limit. No other reader is asked. The message is complete.
    Unreadable(String),
    /// The file does not fit the table.
    Unfit(String),
    /// The system has refused memory. No other reader is asked.
    OutOfMemory,
    /// The caller's code failed for a reason that does not lie in the file.
    Caller(Box<dyn std::error::Error + Send + Sync>),
}

impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

pub type Answer<T> = Result<T, Error>;

/// A range that lies within a variable's first dimension, or `None` for all of it.
pub type Part = Option<Range<usize>>;

/// What is known of a variable before its values are read.
pub struct Form {
    pub shape: Vec<usize>,
    pub kind: Kind,
    pub chunk: Option<Vec<usize>>,
}

impl Form {
    /// The shape of a part of the variable, and the items that come before that part.
    pub(crate) fn of_part(&self, part: &Part) -> (Vec<usize>, usize) {
        let mut shape = self.shape.clone();
        let Some(range) = part else { return (shape, 0) };
        shape[0] = range.len();
        let before = range.start.saturating_mul(count(&shape[1..]));
        (shape, before)
    }
}

/// An open file, which gives variables and attributes as they are stored. The empty path is the root.
pub trait Container {
    /// Whether there is such a variable or group. A dimension alone is neither.
    fn contains(&mut self, path: &str) -> Answer<bool>;
    /// The names of the variables and groups in a group, sorted.
    fn members(&mut self, path: &str) -> Answer<Vec<String>>;
    /// An attribute of a variable or group, if the file has both.
    fn attribute(&mut self, path: &str, name: &str) -> Answer<Option<Attribute>>;
    /// The names of a variable's dimensions. A name is empty where the file states none.
    fn dimensions(&mut self, path: &str) -> Answer<Vec<String>>;
    fn form(&mut self, path: &str) -> Answer<Form>;
    /// The values of a variable that has this form.
    fn read(&mut self, path: &str, form: &Form, part: Part) -> Answer<Array>;
}
