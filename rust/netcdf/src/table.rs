//! A product's table, as `table.py` defines and explains it.

use std::fmt;

use crate::array::Kind;

/// The values from one number to another mean missing. A lone value has no `high`.
#[derive(Clone, Copy)]
pub struct Marker {
    pub low: f64,
    pub high: Option<f64>,
}

/// A variable, or an attribute of a variable or group.
pub struct Path {
    pub holder: String,
    pub attribute: Option<String>,
}

impl From<&str> for Path {
    fn from(path: &str) -> Self {
        match path.split_once('@') {
            Some((holder, name)) => Self { holder: holder.into(), attribute: Some(name.into()) },
            None => Self { holder: path.into(), attribute: None },
        }
    }
}

impl Path {
    /// How an error names it.
    pub(crate) fn described(&self) -> String {
        match (&self.attribute, self.holder.as_str()) {
            (None, variable) => format!("variable {variable}"),
            (Some(name), "") => format!("attribute {name}"),
            (Some(name), holder) => format!("attribute {name} of {holder}"),
        }
    }
}

impl fmt::Display for Path {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.holder)?;
        self.attribute.iter().try_for_each(|name| write!(out, "@{name}"))
    }
}

pub struct Row {
    /// Its own path, and then its aliases.
    pub paths: Vec<Path>,
    /// Indices into the table's dimensions. `None` takes any shape.
    pub dimensions: Option<Vec<usize>>,
    pub kind: Kind,
    /// Whether a fetch refuses a file that lacks it.
    pub required: bool,
    /// Whether a check reports a file that lacks it.
    pub specified: bool,
    /// Whether the values are converted between the file's units and the model's.
    pub has_unit: bool,
    /// The row's markers and the table's.
    pub markers: Vec<Marker>,
}

impl Row {
    /// The dimensions of the values. Characters lose their last one when they become texts.
    pub fn axes(&self) -> Option<&[usize]> {
        let dimensions = self.dimensions.as_deref()?;
        Some(match dimensions.split_last() {
            Some((_, others)) if self.kind == Kind::Text(1) => others,
            _ => dimensions,
        })
    }
}

pub struct Table {
    pub rows: Vec<Row>,
    pub dimensions: Vec<String>,
    /// The length of each dimension, if it is fixed.
    pub lengths: Vec<Option<usize>>,
    pub records: Option<usize>,
}
