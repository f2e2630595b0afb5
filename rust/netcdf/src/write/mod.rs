//! Writes a file from variables that are already in the types that it stores.

mod classic;
mod hdf5;

pub use classic::classic;
pub use hdf5::netcdf4;

use crate::Result;
use crate::array::{Kind, with_number_type};

/// The items of a variable or an attribute.
#[derive(Clone)]
pub enum Items {
    /// Little-endian numbers, or characters.
    Fixed(Kind, Vec<u8>),
    Strings(Vec<String>),
    /// A netCDF-4 variable of this kind, whose values the HDF5 library is to write later.
    Later(Kind),
}

impl Items {
    /// These items `count` times over.
    pub fn repeated(self, count: usize) -> Self {
        match self {
            Self::Fixed(kind, bytes) if count != 1 => Self::Fixed(kind, bytes.repeat(count)),
            Self::Strings(texts) if count != 1 => Self::Strings(vec![texts; count].concat()),
            same => same,
        }
    }
}

pub type Attributes<'a> = Vec<(&'a str, &'a Items)>;

pub struct Dimension<'a> {
    pub name: &'a str,
    pub length: usize,
    /// Whether a classic file keeps it as its unlimited dimension.
    pub is_records: bool,
}

pub struct Variable<'a> {
    pub path: &'a str,
    /// Indices into the file's dimensions.
    pub dimensions: Vec<usize>,
    pub items: Items,
    pub attributes: Attributes<'a>,
}

pub struct Contents<'a> {
    pub dimensions: Vec<Dimension<'a>>,
    pub variables: Vec<Variable<'a>>,
    /// The attributes of each group. The root's path is empty.
    pub groups: Vec<(&'a str, Attributes<'a>)>,
}

/// How the model's numbers become those of a variable.
#[derive(Clone, Copy)]
pub struct Conversion {
    pub kind: Kind,
    /// The factor and then the offset that lead from the file's units to the model's.
    pub change: (f64, f64),
    /// What is stored for NaN.
    pub fill: f64,
}

impl Conversion {
    /// For numbers that are stored as they are.
    pub fn none(kind: Kind) -> Self {
        let is_float = matches!(kind, Kind::F32 | Kind::F64);
        Self {
            kind,
            change: (1.0, 0.0),
            fill: if is_float { f64::NAN } else { kind.default_fill() },
        }
    }

    /// A value that the type cannot hold is an error, where a cast would store another.
    #[allow(clippy::unnecessary_cast)] // One of the types is f64 itself.
    pub fn apply(self, values: &[f64]) -> Result<Items> {
        let Self { kind, change: (factor, offset), fill } = self;
        let is_float = matches!(kind, Kind::F32 | Kind::F64);
        let stored = |value: f64| match value.is_nan() {
            true => fill,
            false if self.change == (1.0, 0.0) => value,
            false => (value - offset) / factor,
        };
        let mut bytes = vec![0; values.len() * kind.size()];
        with_number_type!(kind, T => {
            let unfit = |own: f64| {
                !(own >= T::MIN as f64 && own <= T::MAX as f64) & (!is_float | own.is_finite())
            };
            let mut any = false;
            for (item, &value) in bytes.as_chunks_mut().0.iter_mut().zip(values) {
                any |= unfit(stored(value));
                *item = (stored(value) as T).to_le_bytes();
            }
            if let Some(own) = any.then(|| values.iter().map(|&own| stored(own)).find(|&own| unfit(own))).flatten() {
                return Err(format!("the type {} cannot hold {own:e}", kind.code()).into());
            }
        }, return Err("found numbers, expected text".into()));
        Ok(Items::Fixed(kind, bytes))
    }
}

/// Texts as rows of `width` characters, padded with NUL.
pub fn characters(texts: &[String], width: usize) -> Result<Items> {
    let mut bytes = Vec::with_capacity(texts.len() * width);
    for text in texts {
        if text.len() > width {
            return Err(format!("{text:?} is longer than {width} bytes").into());
        }
        bytes.extend(text.bytes().chain(std::iter::repeat(0)).take(width));
    }
    Ok(Items::Fixed(Kind::Text(1), bytes))
}
