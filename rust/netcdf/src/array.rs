//! Values as a file stores them.

use rocodec::memory::{self, OutOfMemory};

use crate::{Answer, Error, Result, require, wording};

/// The type of a variable's items.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
    /// Text of this many bytes. netCDF's characters have one.
    Text(usize),
    /// Text of any length.
    String,
}

/// Evaluates `$body` with `$type` as the Rust type of a kind of number, or else `$text`.
macro_rules! with_number_type {
    ($kind:expr, $type:ident => $body:expr, $text:expr) => {
        with_number_type!(@ $kind, $type, $body, $text,
            I8 i8 I16 i16 I32 i32 I64 i64 U8 u8 U16 u16 U32 u32 U64 u64 F32 f32 F64 f64)
    };
    (@ $kind:expr, $type:ident, $body:expr, $text:expr, $($name:ident $number:ty)*) => {
        match $kind {
            $($crate::Kind::$name => {
                type $type = $number;
                $body
            })*
            $crate::Kind::Text(_) | $crate::Kind::String => $text,
        }
    };
}
pub(crate) use with_number_type;

const CODES: [(Kind, &str); 12] = [
    (Kind::I8, "i1"),
    (Kind::I16, "i2"),
    (Kind::I32, "i4"),
    (Kind::I64, "i8"),
    (Kind::U8, "u1"),
    (Kind::U16, "u2"),
    (Kind::U32, "u4"),
    (Kind::U64, "u8"),
    (Kind::F32, "f4"),
    (Kind::F64, "f8"),
    (Kind::Text(1), "S1"),
    (Kind::String, "str"),
];

impl Kind {
    /// The kind for one of NumPy's codes, such as "f4".
    pub fn from_code(code: &str) -> Option<Self> {
        CODES.iter().find(|(_, known)| *known == code).map(|(kind, _)| *kind)
    }

    pub fn code(self) -> String {
        let known = CODES.iter().find(|(kind, _)| *kind == self);
        known.map_or_else(|| format!("S{}", self.size()), |(_, code)| (*code).into())
    }

    /// The bytes of an item. A string's are those of the reference that HDF5 stores in its place.
    pub fn size(self) -> usize {
        let of_text = if let Self::Text(size) = self { size } else { 16 };
        with_number_type!(self, T => size_of::<T>(), of_text)
    }

    pub fn is_text(self) -> bool {
        matches!(self, Self::Text(_) | Self::String)
    }

    pub fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    /// What netCDF leaves in a number that was never written.
    pub fn default_fill(self) -> f64 {
        let span = 256_f64.powi(self.size() as i32);
        match self {
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => 1.0 - span / 2.0,
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => span - 1.0,
            _ => 9.969209968386869e36,
        }
    }
}

pub enum Data {
    /// The kind that the numbers are stored as, and the numbers.
    Numbers(Kind, Vec<f64>),
    /// Items of `size` bytes each.
    Characters {
        size: usize,
        bytes: Vec<u8>,
    },
    Strings(Vec<String>),
}

pub struct Array {
    pub shape: Vec<usize>,
    pub data: Data,
}

#[derive(Debug)]
pub enum Attribute {
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

/// The number of items in a shape, or `usize::MAX` if that is more.
pub fn count(shape: &[usize]) -> usize {
    shape.iter().fold(1, |count, &length| count.saturating_mul(length))
}

/// What Python's `str.strip` takes for space.
fn is_space(character: char) -> bool {
    character.is_whitespace() || ('\x1c'..='\x1f').contains(&character)
}

/// The text before the first NUL, without the space around it.
pub fn text(bytes: &[u8]) -> String {
    let end = bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len());
    String::from_utf8_lossy(&bytes[..end]).trim_matches(is_space).into()
}

/// The numbers that `bytes` hold, as doubles.
fn numbers(kind: Kind, big_endian: bool, bytes: &[u8]) -> Result<Vec<f64>> {
    let mut values = memory::with_capacity(bytes.len() / kind.size())?;
    #[allow(clippy::unnecessary_cast)] // One of the types is f64 itself.
    {
        with_number_type!(kind, T => {
            let items = bytes.as_chunks().0.iter();
            if big_endian {
                values.extend(items.map(|item| T::from_be_bytes(*item) as f64));
            } else {
                values.extend(items.map(|item| T::from_le_bytes(*item) as f64));
            }
        }, require(false, "found text, expected numbers")?);
    }
    Ok(values)
}

impl Data {
    /// The items of fixed size that `bytes` hold.
    pub fn new(kind: Kind, big_endian: bool, bytes: &[u8]) -> Result<Self> {
        Ok(match kind {
            Kind::Text(size) => {
                Self::Characters { size, bytes: memory::collect(bytes.iter().copied())? }
            }
            _ => Self::Numbers(kind, numbers(kind, big_endian, bytes)?),
        })
    }

    /// Strings, each from its bytes.
    pub fn strings(items: &[impl AsRef<[u8]>]) -> Result<Self> {
        let mut texts = memory::with_capacity(items.len())?;
        items.iter().try_for_each(|item| memory::push(&mut texts, text(item.as_ref())))?;
        Ok(Self::Strings(texts))
    }
}

impl Array {
    /// A text for each string, row of characters or number.
    pub fn texts(self) -> std::result::Result<Vec<String>, OutOfMemory> {
        let mut texts = Vec::new();
        let add = |text| memory::push(&mut texts, text);
        match self.data {
            Data::Strings(texts) => return Ok(texts),
            Data::Characters { size, bytes } => {
                let width = self.shape.last().filter(|_| size == 1).unwrap_or(&size);
                bytes.chunks(1.max(*width)).map(text).try_for_each(add)?
            }
            Data::Numbers(kind, values) => {
                values.into_iter().map(|value| wording::number(value, kind)).try_for_each(add)?
            }
        }
        Ok(texts)
    }

    /// All the characters as one text, or else the first item.
    pub fn text(self) -> String {
        let first = match self.data {
            Data::Strings(texts) => texts.into_iter().next(),
            Data::Characters { size: 1, bytes } => Some(text(&bytes)),
            Data::Characters { size, bytes } => bytes.get(..size).map(text),
            Data::Numbers(kind, values) => {
                values.first().map(|&value| wording::number(value, kind))
            }
        };
        first.unwrap_or_default()
    }
}

impl TryFrom<Array> for Attribute {
    type Error = OutOfMemory;

    fn try_from(array: Array) -> std::result::Result<Self, OutOfMemory> {
        match array.data {
            Data::Numbers(_, values) => Ok(Self::Numbers(values)),
            _ => array.texts().map(Self::Texts),
        }
    }
}

impl From<Attribute> for Array {
    fn from(attribute: Attribute) -> Self {
        let (length, data) = match attribute {
            Attribute::Numbers(values) => (values.len(), Data::Numbers(Kind::F64, values)),
            Attribute::Texts(texts) => (texts.len(), Data::Strings(texts)),
        };
        Self { shape: vec![length], data }
    }
}

impl Attribute {
    /// Its first text, or its first number as text.
    pub fn text(self) -> String {
        match self {
            Self::Texts(texts) => texts.into_iter().next().unwrap_or_default(),
            numbers => Array::from(numbers).text(),
        }
    }

    /// Its numbers. They may be text, with a comma and a description after them.
    pub fn numbers(self) -> Answer<Vec<f64>> {
        let text = match self {
            Self::Numbers(numbers) => return Ok(numbers),
            texts => texts.text(),
        };
        let parsed = |text: &str| -> Option<Vec<f64>> {
            let words = text.split(|character| character == ',' || is_space(character));
            words.filter(|word| !word.is_empty()).map(|word| word.parse().ok()).collect()
        };
        parsed(&text).or_else(|| parsed(text.split_once(',')?.0)).ok_or_else(|| {
            Error::Unfit(format!("found {}, expected a number", wording::quoted(&text)))
        })
    }
}
