//! Writes netCDF-3, through the `netcdf-writer` crate.

use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteOptions};

use super::{Contents, Items};
use crate::array::{Kind, with_number_type};
use crate::{Result, require};

macro_rules! typed {
    ($type:ty, $bytes:expr) => {
        $bytes.as_chunks().0.iter().map(|item| <$type>::from_le_bytes(*item)).collect::<Vec<_>>()
    };
}

fn attribute(items: &Items) -> Result<NcAttrValue> {
    Ok(match items {
        Items::Strings(texts) => NcAttrValue::Chars(texts.join("\n")),
        Items::Fixed(Kind::Text(_), bytes) => NcAttrValue::Chars(String::from_utf8(bytes.clone())?),
        Items::Fixed(Kind::I8, bytes) => NcAttrValue::Bytes(typed!(i8, bytes)),
        Items::Fixed(Kind::I16, bytes) => NcAttrValue::Shorts(typed!(i16, bytes)),
        Items::Fixed(Kind::I32, bytes) => NcAttrValue::Ints(typed!(i32, bytes)),
        Items::Fixed(Kind::F32, bytes) => NcAttrValue::Floats(typed!(f32, bytes)),
        Items::Fixed(Kind::F64, bytes) => NcAttrValue::Doubles(typed!(f64, bytes)),
        // These are Python's own integers, for which the classic format has no type.
        Items::Fixed(Kind::I64, bytes) => {
            let narrow = typed!(i64, bytes).into_iter().map(i32::try_from);
            NcAttrValue::Ints(narrow.collect::<std::result::Result<_, _>>()?)
        }
        Items::Fixed(kind, _) | Items::Later(kind) => {
            return Err(format!("netCDF-3 has no {}", kind.code()).into());
        }
    })
}

/// A file in the classic format, whose first four bytes are "CDF" and 1.
pub fn classic(contents: &Contents) -> Result<Vec<u8>> {
    let (mut file, mut ids) = (NcFileBuilder::new(), Vec::new());
    for dimension in &contents.dimensions {
        ids.push(match dimension.is_records {
            true => file.add_unlimited_dimension(dimension.name)?,
            false => file.add_dimension(dimension.name, dimension.length as u64)?,
        });
    }
    for (group, attributes) in &contents.groups {
        require(group.is_empty(), "netCDF-3 has no groups")?;
        for (name, items) in attributes {
            file.add_attribute(*name, attribute(items)?)?;
        }
    }
    for variable in &contents.variables {
        let own: Vec<_> = variable.dimensions.iter().map(|&index| ids[index]).collect();
        let Items::Fixed(kind, bytes) = &variable.items else {
            return Err("netCDF-3 has no strings".into());
        };
        let id = with_number_type!(*kind, T => {
            let id = file.add_variable::<T>(variable.path, &own)?;
            file.write_variable(id, &typed!(T, bytes)).map(|()| id)?
        }, {
            let id = file.add_char_variable(variable.path, &own)?;
            file.write_char_variable(id, bytes).map(|()| id)?
        });
        for (name, items) in &variable.attributes {
            file.add_variable_attribute(id, *name, attribute(items)?)?;
        }
    }
    Ok(file.to_vec(NcWriteOptions::classic())?.1)
}
