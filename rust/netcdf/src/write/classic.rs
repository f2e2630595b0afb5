//! Writes netCDF-3 in the classic format, whose grammar is a page of its specification.
//!
//! The `netcdf-writer` crate takes five times as long for a ROPP file, because it copies each of
//! some 500 attributes several times and converts one value at a time.

use rocodec::memory;

use super::{Attributes, Contents, Items, Variable};
use crate::array::Kind;
use crate::{Result, require};

const DIMENSIONS: usize = 10;
const VARIABLES: usize = 11;
const ATTRIBUTES: usize = 12;

/// The types of the format, whose codes count from 1.
const TYPES: [Kind; 6] = [Kind::I8, Kind::Text(1), Kind::I16, Kind::I32, Kind::F32, Kind::F64];

struct Out(Vec<u8>);

impl Out {
    fn number(&mut self, number: usize) -> Result<()> {
        self.0.extend(big_endian(number)?);
        Ok(())
    }

    /// Little-endian items of this size, as big-endian ones.
    fn items(&mut self, bytes: &[u8], size: usize) {
        let start = self.0.len();
        self.0.extend_from_slice(bytes);
        macro_rules! swap {
            ($type:ty) => {
                for item in self.0[start..].as_chunks_mut().0 {
                    *item = <$type>::from_le_bytes(*item).to_be_bytes();
                }
            };
        }
        match size {
            2 => swap!(u16),
            4 => swap!(u32),
            8 => swap!(u64),
            _ => {}
        }
    }

    fn pad(&mut self) {
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn counted(&mut self, bytes: &[u8], size: usize) -> Result<()> {
        self.number(bytes.len() / size)?;
        self.items(bytes, size);
        self.pad();
        Ok(())
    }

    fn list(&mut self, tag: usize, count: usize) -> Result<()> {
        self.number(if count == 0 { 0 } else { tag })?;
        self.number(count)
    }

    fn kind(&mut self, kind: Kind) -> Result<()> {
        let index = TYPES.iter().position(|&known| known == kind);
        self.number(1 + index.ok_or_else(|| format!("netCDF-3 has no type {}", kind.code()))?)
    }

    fn typed(&mut self, kind: Kind, bytes: &[u8]) -> Result<()> {
        self.kind(kind)?;
        self.counted(bytes, kind.size())
    }

    fn attributes(&mut self, attributes: &Attributes) -> Result<()> {
        self.list(ATTRIBUTES, attributes.len())?;
        for (name, items) in attributes {
            self.counted(name.as_bytes(), 1)?;
            match items {
                Items::Strings(texts) => self.typed(Kind::Text(1), texts.join("\n").as_bytes())?,
                // These are Python's own integers, for which the format has no type.
                Items::Fixed(Kind::I64, bytes) => {
                    let mut narrow = Vec::new();
                    for item in bytes.as_chunks().0 {
                        narrow.extend(i32::try_from(i64::from_le_bytes(*item))?.to_le_bytes());
                    }
                    self.typed(Kind::I32, &narrow)?;
                }
                Items::Fixed(kind, bytes) => self.typed(*kind, bytes)?,
                Items::Later(_) => return Err("an attribute needs its values".into()),
            }
        }
        Ok(())
    }
}

fn big_endian(number: usize) -> Result<[u8; 4]> {
    Ok(i32::try_from(number).map_err(|_| "it is too large for netCDF-3")?.to_be_bytes())
}

/// A variable's values, and where they go.
struct Placed<'a> {
    kind: Kind,
    bytes: &'a [u8],
    in_records: bool,
    /// The bytes of one record, or of the whole if it has no records.
    each: usize,
    /// Where the header states the offset of the values.
    offset_at: usize,
}

fn declare<'a>(out: &mut Out, contents: &Contents, variable: &'a Variable) -> Result<Placed<'a>> {
    let Items::Fixed(kind, ref bytes) = variable.items else {
        return Err("netCDF-3 has no strings".into());
    };
    require(!variable.path.contains('/'), "netCDF-3 has no groups")?;
    out.counted(variable.path.as_bytes(), 1)?;
    out.number(variable.dimensions.len())?;
    let (mut each, mut in_records) = (kind.size(), false);
    for (axis, &index) in variable.dimensions.iter().enumerate() {
        let dimension = &contents.dimensions[index];
        require(axis == 0 || !dimension.is_records, "the records must be the first dimension")?;
        in_records |= dimension.is_records;
        each *= if dimension.is_records { 1 } else { dimension.length };
        out.number(index)?;
    }
    out.attributes(&variable.attributes)?;
    out.kind(kind)?;
    out.number(each.next_multiple_of(4))?;
    let offset_at = out.0.len();
    out.number(0)?;
    Ok(Placed { kind, bytes, in_records, each, offset_at })
}

pub fn classic(contents: &Contents) -> Result<Vec<u8>> {
    let records = contents
        .dimensions
        .iter()
        .find(|dimension| dimension.is_records)
        .map_or(0, |dimension| dimension.length);
    let mut out = Out(b"CDF\x01".into());
    out.number(records)?;
    out.list(DIMENSIONS, contents.dimensions.len())?;
    for dimension in &contents.dimensions {
        require(dimension.is_records || dimension.length > 0, "a dimension is empty")?;
        out.counted(dimension.name.as_bytes(), 1)?;
        out.number(if dimension.is_records { 0 } else { dimension.length })?;
    }
    match contents.groups.as_slice() {
        [] => out.attributes(&Vec::new())?,
        [("", attributes)] => out.attributes(attributes)?,
        _ => return Err("netCDF-3 has no groups".into()),
    }
    out.list(VARIABLES, contents.variables.len())?;
    let declared = contents.variables.iter().map(|variable| declare(&mut out, contents, variable));
    let (in_records, fixed): (Vec<_>, Vec<_>) =
        declared.collect::<Result<Vec<_>>>()?.into_iter().partition(|placed| placed.in_records);
    let (mut offset, mut room) = (out.0.len(), 0);
    for placed in fixed.iter().chain(&in_records) {
        out.0[placed.offset_at..][..4].copy_from_slice(&big_endian(offset)?);
        offset += placed.each.next_multiple_of(4);
        room += placed.bytes.len() + 3 * records.max(1);
    }
    memory::reserve(&mut out.0, room)?;
    for placed in &fixed {
        out.items(placed.bytes, placed.kind.size());
        out.pad();
    }
    for record in 0..records {
        for placed in &in_records {
            out.items(&placed.bytes[record * placed.each..][..placed.each], placed.kind.size());
            // A variable is padded in each record, unless it is the only one there.
            if in_records.len() > 1 {
                out.pad();
            }
        }
    }
    Ok(out.0)
}
