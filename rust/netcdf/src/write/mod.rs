//! Writes a file from variables that are already in the types that it stores.

mod classic;
mod hdf5;
mod headers;

pub use classic::classic;
pub use hdf5::netcdf4;

use rocodec::memory;

use crate::Result;
use crate::array::{Kind, with_number_type};

/// What a string takes beside its text, until it is written.
const STRING_BYTES: usize = 128;

/// The items of a variable or an attribute.
#[derive(Clone)]
pub enum Items {
    /// Little-endian numbers, or characters.
    Fixed(Kind, Vec<u8>),
    Strings(Vec<String>),
    /// A netCDF-4 variable of this kind, which has a place, but whose values are written later.
    Later(Kind),
}

impl Items {
    /// The memory that they take.
    fn size(&self) -> usize {
        match self {
            Self::Fixed(_, bytes) => bytes.len(),
            Self::Strings(texts) => texts.iter().map(|text| STRING_BYTES + text.len()).sum(),
            Self::Later(_) => 0,
        }
    }

    /// These items `count` times over.
    pub fn repeated(self, count: usize) -> Result<Self> {
        if count > 1 {
            memory::room_for(self.size().saturating_mul(count))?;
        }
        Ok(match self {
            Self::Fixed(kind, bytes) if count != 1 => Self::Fixed(kind, bytes.repeat(count)),
            Self::Strings(texts) if count != 1 => Self::Strings(vec![texts; count].concat()),
            same => same,
        })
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
    /// Whether netCDF-4 stores each text attribute as a string, and not as characters.
    pub strings: bool,
}

/// How the model's numbers become those of a variable.
#[derive(Clone)]
pub struct Conversion {
    pub kind: Kind,
    /// The factor and then the offset that lead from the file's units to the model's.
    pub change: (f64, f64),
    /// The bytes that are stored for NaN. A double could not hold every integer's fill.
    pub fill: Vec<u8>,
}

#[allow(clippy::unnecessary_cast)] // One of the types is f64 itself.
impl Conversion {
    /// Numbers are stored as they are, and NaN as netCDF's default fill.
    pub fn plain(kind: Kind) -> Self {
        let fill = match kind {
            Kind::I64 => (i64::MIN + 2).to_le_bytes().into(),
            Kind::U64 => (u64::MAX - 1).to_le_bytes().into(),
            _ => {
                with_number_type!(kind, T => (kind.default_fill() as T).to_le_bytes().into(), vec![])
            }
        };
        Self { kind, change: (1.0, 0.0), fill }
    }

    /// The stored bytes. A value that the type cannot hold is an error, where a cast would change it.
    pub fn apply(&self, values: &[f64]) -> Result<Vec<u8>> {
        let (factor, offset) = self.change;
        if self.change == (1.0, 0.0) {
            self.store(values.iter().copied())
        } else {
            self.store(values.iter().map(|value| (value - offset) / factor))
        }
    }

    fn store(&self, values: impl ExactSizeIterator<Item = f64> + Clone) -> Result<Vec<u8>> {
        let is_float = matches!(self.kind, Kind::F32 | Kind::F64);
        memory::room_for(values.len() * self.kind.size())?;
        let mut bytes = vec![0; values.len() * self.kind.size()];
        let unfit = with_number_type!(self.kind, T => {
            let fill = T::from_le_bytes(self.fill.as_slice().try_into()?);
            let is_unfit = |value: &f64| {
                ((*value < T::MIN as f64) | (*value > T::MAX as f64)) & !(is_float & value.is_infinite())
            };
            let mut any = false;
            for (item, value) in bytes.as_chunks_mut().0.iter_mut().zip(values.clone()) {
                any |= is_unfit(&value);
                *item = if value.is_nan() { fill } else { value as T }.to_le_bytes();
            }
            if any { values.clone().find(is_unfit) } else { None }
        }, return Err("found numbers, expected text".into()));
        match unfit {
            Some(value) => {
                Err(format!("the type {} cannot hold {value:e}", self.kind.code()).into())
            }
            None => Ok(bytes),
        }
    }
}

/// Texts as rows of `width` characters, padded with NUL.
pub fn characters(texts: &[String], width: usize) -> Result<Items> {
    let mut bytes = memory::with_capacity(texts.len() * width)?;
    for text in texts {
        if text.len() > width {
            return Err(format!("{text:?} is longer than {width} bytes").into());
        }
        bytes.extend(text.bytes().chain(std::iter::repeat(0)).take(width));
    }
    Ok(Items::Fixed(Kind::Text(1), bytes))
}
