//! Writes netCDF-4: netCDF's conventions for dimensions, on top of the `hdf5-writer` crate.
//!
//! `netcdf-writer` would do this too, but it gives a scalar an empty list of dimensions and ends
//! each text with a NUL, which netCDF itself does not.

use hdf5_writer::{
    AttributeBuilder, DatasetBuilder, Datatype, H5WriteType, Hdf5Builder, StringEncoding,
    StringPadding, StringSize, UNLIMITED, WriteOptions,
};
use rocodec::memory;

use super::headers::complete;
use super::{Contents, Conversion, Items, Variable};
use crate::array::{Kind, with_number_type};
use crate::{Result, require};

/// netCDF follows this with the dimension's length, in ten columns.
pub const ONLY_A_DIMENSION: &str = "This is a netCDF dimension but not a netCDF variable.";
/// An attribute must fit in a message of 64 KiB. A longer text becomes a string, which lies outside.
const LONGEST_CHARACTERS: usize = 60_000;
/// How many copies of the values `hdf5-writer` may hold at once, the file among them.
const COPIES: usize = 5;
/// The length along each axis of the chunks that an empty variable would get if it were extended.
const LONGEST_CHUNK: u64 = 256;

fn datatype(kind: Kind) -> Datatype {
    let (size, encoding) = match kind {
        Kind::String => (StringSize::Variable, StringEncoding::Utf8),
        _ => (StringSize::Fixed(kind.size() as u32), StringEncoding::Ascii),
    };
    let text = Datatype::String { size, encoding, padding: StringPadding::NullTerminate };
    with_number_type!(kind, T => T::hdf5_type(), text)
}

fn attribute(name: &str, items: &Items, strings: bool) -> Result<AttributeBuilder> {
    Ok(match items {
        Items::Strings(texts) => AttributeBuilder::vlen_strings(name, texts)?,
        Items::Later(_) => return Err("an attribute needs its values".into()),
        Items::Fixed(Kind::Text(_), bytes)
            if (strings && name != "_FillValue") || bytes.len() > LONGEST_CHARACTERS =>
        {
            AttributeBuilder::vlen_strings(name, &[str::from_utf8(bytes)?])?
        }
        // HDF5 has no text of length 0, so that is written as one NUL.
        Items::Fixed(Kind::Text(_), bytes) if bytes.is_empty() => {
            AttributeBuilder::fixed_string(name, "")
        }
        Items::Fixed(Kind::Text(_), bytes) => {
            let size = StringSize::Fixed(bytes.len().try_into()?);
            let encoding =
                if bytes.is_ascii() { StringEncoding::Ascii } else { StringEncoding::Utf8 };
            let text = Datatype::String { size, encoding, padding: StringPadding::NullPad };
            AttributeBuilder::new(name, text, [], bytes.clone())
        }
        Items::Fixed(kind, bytes) => {
            let length = (bytes.len() / kind.size()) as u64;
            AttributeBuilder::new(name, datatype(*kind), [length], bytes.clone())
        }
    })
}

/// A dimension in one group, with each variable that uses it and the axis at which it does.
struct Scale {
    dimension: usize,
    path: String,
    users: Vec<(String, u32)>,
}

/// Finds a variable's dimensions in its group or above it, and else makes them in its group.
/// The records belong to the whole file, so their dimension is made in the root.
fn attach(contents: &Contents, variable: &Variable, scales: &mut Vec<Scale>) -> Vec<usize> {
    let group = &variable.path[..variable.path.rfind('/').map_or(0, |slash| slash + 1)];
    let mut attached = Vec::new();
    for (axis, &dimension) in (0..).zip(&variable.dimensions) {
        let name = contents.dimensions[dimension].name;
        let is_visible = |scale: &Scale| {
            let scale_group =
                scale.path.strip_suffix(name).filter(|_| scale.dimension == dimension);
            scale_group.is_some_and(|above| group.starts_with(above))
        };
        let index = scales.iter().rposition(is_visible).unwrap_or_else(|| {
            let group = if contents.dimensions[dimension].is_records { "" } else { group };
            scales.push(Scale { dimension, path: format!("{group}{name}"), users: Vec::new() });
            scales.len() - 1
        });
        attached.push(index);
        // A coordinate stands for its first dimension, and HDF5 attaches no dimension to another.
        if scales[attached[0]].path != variable.path {
            scales[index].users.push((variable.path.into(), axis));
        }
    }
    attached
}

fn as_scale(
    dataset: DatasetBuilder,
    name: &str,
    index: usize,
    scale: &Scale,
) -> Result<DatasetBuilder> {
    let dataset = dataset
        .attribute(AttributeBuilder::fixed_string("CLASS", "DIMENSION_SCALE"))
        .attribute(AttributeBuilder::fixed_string("NAME", name))
        .attribute(AttributeBuilder::scalar("_Netcdf4Dimid", index as i32)?);
    let users = AttributeBuilder::object_reference_list("REFERENCE_LIST", scale.users.clone());
    Ok(if scale.users.is_empty() { dataset } else { dataset.attribute(users) })
}

/// Makes each empty dimension of a variable unlimited, since netCDF has no fixed one of length 0.
fn with_unlimited(dataset: DatasetBuilder) -> DatasetBuilder {
    let shape = dataset.shape();
    if !shape.contains(&0) {
        return dataset;
    }
    let greatest: Vec<_> = shape.iter().map(|&n| if n == 0 { UNLIMITED } else { n }).collect();
    let chunk: Vec<_> = shape.iter().map(|&n| n.clamp(1, LONGEST_CHUNK)).collect();
    dataset.max_shape(greatest).chunked(chunk)
}

/// A netCDF-4 file, whose variables are not compressed, and contiguous unless they are empty.
pub fn netcdf4(contents: &Contents) -> Result<Vec<u8>> {
    let size: usize = contents.variables.iter().map(|variable| variable.items.size()).sum();
    memory::room_for(COPIES * size)?;
    let (mut file, mut scales) = (Hdf5Builder::new(), Vec::new());
    let attached: Vec<_> =
        contents.variables.iter().map(|variable| attach(contents, variable, &mut scales)).collect();
    for (group, attributes) in &contents.groups {
        for (name, items) in attributes {
            file = match *group {
                "" => file.attribute(attribute(name, items, contents.strings)?),
                _ => file.group_attribute(*group, attribute(name, items, contents.strings)?),
            };
        }
    }
    for (index, scale) in scales.iter().enumerate() {
        if !contents.variables.iter().any(|variable| variable.path == scale.path) {
            let length = contents.dimensions[scale.dimension].length;
            let dataset =
                with_unlimited(DatasetBuilder::typed::<f32>(&scale.path, [length as u64]));
            let name = format!("{ONLY_A_DIMENSION}{length:10}");
            file = file.dataset(as_scale(dataset.fill_value([0; 4]), &name, index, scale)?);
        }
    }
    for (variable, attached) in contents.variables.iter().zip(attached) {
        let lengths = variable
            .dimensions
            .iter()
            .map(|&dimension| contents.dimensions[dimension].length as u64);
        let (path, shape) = (variable.path, lengths.collect::<Vec<_>>());
        let mut dataset = match &variable.items {
            Items::Strings(texts) => DatasetBuilder::vlen_string_data(path, shape, texts)?,
            Items::Later(kind) => {
                let mut fill = Conversion::plain(*kind).fill;
                fill.resize(kind.size(), 0);
                DatasetBuilder::new(path, datatype(*kind), shape).fill_value(fill)
            }
            Items::Fixed(kind, bytes) => {
                DatasetBuilder::new(path, datatype(*kind), shape).raw_data(bytes.clone())
            }
        };
        if let Some(index) = scales.iter().position(|scale| scale.path == path) {
            let is_first = attached.first() == Some(&index);
            require(is_first, "a variable with a dimension's name must lie along it")?;
            let numbers: Vec<_> = attached.iter().map(|&scale| scale as i32).collect();
            dataset = dataset.attribute(AttributeBuilder::vector("_Netcdf4Coordinates", &numbers)?);
            let name = contents.dimensions[scales[index].dimension].name;
            dataset = as_scale(dataset, name, index, &scales[index])?;
        } else if !attached.is_empty() {
            let list = attached.iter().map(|&index| vec![scales[index].path.clone()]).collect();
            dataset =
                dataset.attribute(AttributeBuilder::vlen_object_references("DIMENSION_LIST", list));
        }
        for &(name, items) in &variable.attributes {
            if let ("_FillValue", Items::Fixed(_, fill)) = (name, items) {
                dataset = dataset.fill_value(fill.clone());
            }
            dataset = dataset.attribute(attribute(name, items, contents.strings)?);
        }
        file = file.dataset(with_unlimited(dataset));
    }
    let mut bytes = file.into_plan()?.encode(WriteOptions::default())?;
    complete(
        &mut bytes,
        contents.variables.iter().any(|variable| matches!(variable.items, Items::Later(_))),
    )?;
    Ok(bytes)
}
