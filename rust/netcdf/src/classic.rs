//! netCDF-3. `netcdf-reader` parses the header, and the values are read from where it says they lie.

use std::collections::HashMap;

use hdf5_reader::StorageBuffer;
use hdf5_reader::storage::DynStorage;
use netcdf_reader::classic::data::compute_record_stride;
use netcdf_reader::classic::header::{ClassicHeader, parse_header};
use netcdf_reader::{NcAttrValue, NcFormat, NcType, NcVariable};
use rocodec::memory;

use crate::array::{Array, Attribute, Data, Kind, count, text};
use crate::container::{Form, Part};
use crate::file::{Id, Parser};
use crate::{Result, require};

const ROOT: Id = Id::MAX;
/// The header's length is not stated, so this much is tried first.
const FIRST_GUESS: u64 = 32 << 10;
const LONGEST_HEADER: u64 = 128 << 20;
/// Records no longer than this are read together, with the other variables that lie between them.
const SHORT_RECORD: u64 = 4 << 10;
const RECORDS_AT_ONCE: usize = 256;

pub struct Classic {
    storage: DynStorage,
    header: ClassicHeader,
    by_name: HashMap<String, Id>,
    /// The bytes from one record to the next.
    stride: u64,
}

pub fn header(storage: &DynStorage) -> Result<ClassicHeader> {
    let mut length = FIRST_GUESS;
    loop {
        let start = storage.read_range(0, length.min(storage.len()) as usize)?;
        let format = match start.get(3) {
            Some(1) => NcFormat::Classic,
            Some(2) => NcFormat::Offset64,
            Some(5) => NcFormat::Cdf5,
            _ => return Err("its version is unknown".into()),
        };
        memory::room_for(start.len())?;
        match parse_header(&start, format) {
            // A header that is cut off can give any of the errors that damage gives.
            Err(_) if length < storage.len().min(LONGEST_HEADER) => length *= 4,
            parsed => return Ok(parsed?),
        }
    }
}

fn kind(variable: &NcVariable) -> Result<Kind> {
    Ok(match variable.dtype {
        NcType::Byte => Kind::I8,
        NcType::Short => Kind::I16,
        NcType::Int => Kind::I32,
        NcType::Int64 => Kind::I64,
        NcType::UByte => Kind::U8,
        NcType::UShort => Kind::U16,
        NcType::UInt => Kind::U32,
        NcType::UInt64 => Kind::U64,
        NcType::Float => Kind::F32,
        NcType::Double => Kind::F64,
        NcType::Char => Kind::Text(1),
        _ => return Err(format!("{} has an unknown type", variable.name).into()),
    })
}

impl Classic {
    pub fn new(storage: DynStorage, mut header: ClassicHeader) -> Result<Self> {
        let stride = compute_record_stride(&header.variables)?;
        // A writer that could not go back to state the number of records leaves all its bits set.
        if let [_, _, _, 1 | 2, 255, 255, 255, 255] = *storage.read_range(0, 8)? {
            let in_records = header.variables.iter().filter(|variable| variable.is_record_var);
            let start = in_records.map(|variable| variable.data_offset).min();
            let room = start.map_or(0, |start| storage.len().saturating_sub(start));
            header.numrecs = room.checked_div(stride).unwrap_or(0);
        }
        let names = header.variables.iter().map(|variable| variable.name.clone());
        let by_name: HashMap<_, _> = names.zip(0..).collect();
        require(by_name.len() == header.variables.len(), "two variables have one name")?;
        let mut this = Self { storage, header, by_name, stride };
        for id in 0..this.header.variables.len() {
            this.check_extent(id as Id)?;
        }
        Ok(this)
    }

    /// A variable must end within the file. That shows truncation, and bounds what is allocated.
    fn check_extent(&mut self, id: Id) -> Result<()> {
        let Form { shape, kind, .. } = self.form(id, "")?;
        let variable = &self.header.variables[id as usize];
        let bytes = |shape: &[usize]| count(shape).saturating_mul(kind.size()) as u64;
        let extent = match shape.split_first() {
            Some((&records, each)) if variable.is_record_var && records > 0 => {
                require(bytes(each) <= self.stride, "its records overlap")?;
                self.stride.saturating_mul(records as u64 - 1).saturating_add(bytes(each))
            }
            _ => bytes(&shape),
        };
        let (end, length) = (variable.data_offset.saturating_add(extent), self.storage.len());
        if extent > 0 && end > length {
            let name = &variable.name;
            return Err(format!("{name} ends at byte {end}, but the file has {length}").into());
        }
        Ok(())
    }

    /// `records` pieces of `size` bytes, one from each record.
    fn gather(&self, start: u64, records: usize, size: usize) -> Result<Vec<u8>> {
        let mut bytes = memory::with_capacity(records * size)?;
        let (stride, step) =
            (self.stride as usize, if self.stride <= SHORT_RECORD { RECORDS_AT_ONCE } else { 1 });
        for first in (0..records).step_by(step) {
            let length = (step.min(records - first) - 1) * stride + size;
            let span = self.storage.read_range(start + first as u64 * self.stride, length)?;
            span.chunks(stride).for_each(|record| bytes.extend_from_slice(&record[..size]));
        }
        Ok(bytes)
    }
}

impl Parser for Classic {
    fn root(&self) -> Id {
        ROOT
    }

    fn find(&mut self, path: &str) -> Result<Option<Id>> {
        Ok(self.by_name.get(path).copied())
    }

    fn members(&mut self, group: Id) -> Result<Vec<String>> {
        Ok(self.by_name.keys().filter(|_| group == ROOT).cloned().collect())
    }

    fn dimensions(&mut self, variable: Id, _: &str) -> Result<Vec<String>> {
        let variable = self.header.variables.get(variable as usize).ok_or("it is no variable")?;
        Ok(variable.dimensions.iter().map(|dimension| dimension.name.clone()).collect())
    }

    fn attribute(&mut self, holder: Id, name: &str) -> Result<Option<Attribute>> {
        let all = match holder {
            ROOT => &self.header.global_attributes,
            _ => &self.header.variables[holder as usize].attributes,
        };
        Ok(all.iter().find(|attribute| attribute.name == name).map(|attribute| {
            match &attribute.value {
                NcAttrValue::Chars(characters) => {
                    Attribute::Texts(vec![text(characters.as_bytes())])
                }
                numbers => Attribute::Numbers(numbers.as_f64_vec().unwrap_or_default()),
            }
        }))
    }

    fn form(&mut self, variable: Id, _: &str) -> Result<Form> {
        let variable = self.header.variables.get(variable as usize).ok_or("it is no variable")?;
        let mut shape: Vec<_> =
            variable.dimensions.iter().map(|dimension| dimension.size as usize).collect();
        if let Some(records) = shape.first_mut().filter(|_| variable.is_record_var) {
            *records = self.header.numrecs as usize;
        }
        Ok(Form { shape, kind: kind(variable)?, chunk: None })
    }

    fn read(&mut self, variable: Id, form: &Form, part: Part) -> Result<Array> {
        let variable = &self.header.variables[variable as usize];
        let ((shape, before), size) = (form.of_part(&part), form.kind.size());
        let bytes = if count(&shape) == 0 {
            StorageBuffer::from_vec(Vec::new())
        } else if variable.is_record_var {
            let skipped = part.map_or(0, |range| range.start as u64) * self.stride;
            let (start, each) = (variable.data_offset + skipped, count(&shape[1..]) * size);
            match shape[0] {
                1 => self.storage.read_range(start, each)?,
                records => StorageBuffer::from_vec(self.gather(start, records, each)?),
            }
        } else {
            let start = variable.data_offset + (before * size) as u64;
            self.storage.read_range(start, count(&shape) * size)?
        };
        Ok(Array { shape, data: Data::new(form.kind, true, &bytes)? })
    }
}
