//! Fetches the rows of a table from any container: finds them, and checks their shapes.

use std::ops::Range;

use rocodec::memory;

use crate::array::{Array, Attribute, Data, Kind, count};
use crate::container::{Answer, Container, Error, Form};
use crate::table::{Marker, Path, Row, Table};
use crate::unpack::{Packing, unpack};
use crate::wording::{quoted, tuple};

#[derive(Debug)]
pub enum Value {
    Absent,
    /// The values and their shape.
    Numbers(Vec<f64>, Vec<usize>),
    Text(String),
    Texts(Vec<String>),
}

impl Value {
    /// Whether there is no number but NaN, and no text but blanks.
    pub fn is_empty(&self) -> bool {
        match self {
            Self::Absent => true,
            // A stretch with no early exit is compared several values at a time.
            Self::Numbers(values, _) => values
                .chunks(32)
                .all(|stretch| stretch.iter().fold(true, |all, value| all & value.is_nan())),
            Self::Text(text) => text.is_empty(),
            Self::Texts(texts) => texts.iter().all(String::is_empty),
        }
    }
}

type Change = (f64, f64);

pub struct Request<'a> {
    pub table: &'a Table,
    /// What means missing in this file, beside the table's markers.
    pub markers: &'a [Marker],
    /// The records that are wanted, or `None` for all.
    pub records: Option<Range<usize>>,
    /// For a row's index and the units that the file states, the factor and then the offset that
    /// lead to the model's unit.
    pub change: &'a dyn Fn(usize, &str) -> Answer<Change>,
}

/// Each row's value, masked, unpacked and in the model's unit, with the index of its path.
pub fn fetch(file: &mut impl Container, request: &Request) -> Answer<Vec<(Value, usize)>> {
    let table = request.table;
    let mut fetcher = Fetcher { file, request, lengths: table.lengths.clone() };
    let mut rows = Vec::with_capacity(table.rows.len());
    for (index, row) in table.rows.iter().enumerate() {
        rows.push(fetcher.row(index, row.required)?);
    }
    Ok(rows)
}

/// A message for each row that is demanded and absent, or that cannot be fetched.
pub fn check(file: &mut impl Container, request: &Request) -> Answer<Vec<String>> {
    let mut fetcher = Fetcher { file, request, lengths: request.table.lengths.clone() };
    let mut messages = Vec::new();
    for (index, row) in request.table.rows.iter().enumerate() {
        match fetcher.row(index, row.required || row.specified) {
            Ok(_) => {}
            Err(Error::Unfit(message) | Error::Unreadable(message)) => messages.push(message),
            Err(other) => return Err(other),
        }
    }
    Ok(messages)
}

struct Fetcher<'a, C> {
    file: &'a mut C,
    request: &'a Request<'a>,
    /// The length of each dimension. The first row along one sets it, unless the table does.
    lengths: Vec<Option<usize>>,
}

impl<C: Container> Fetcher<'_, C> {
    /// A row's value, and the index of the first of its paths that the file has.
    fn row(&mut self, index: usize, is_demanded: bool) -> Answer<(Value, usize)> {
        let paths = &self.request.table.rows[index].paths;
        for (alias, path) in paths.iter().enumerate() {
            let found = match &path.attribute {
                Some(name) => self.attribute(index, &path.holder, name),
                None => self.variable(index, &path.holder),
            };
            match found {
                Ok(Value::Absent) => {}
                Err(Error::Unfit(why)) => {
                    return Err(Error::Unfit(format!("{}: {why}", path.described())));
                }
                _ => return Ok((found?, alias)),
            }
        }
        if is_demanded { Err(missing(&paths[0])) } else { Ok((Value::Absent, 0)) }
    }

    fn attribute(&mut self, index: usize, holder: &str, name: &str) -> Answer<Value> {
        let row = &self.request.table.rows[index];
        let Some(attribute) = self.file.attribute(holder, name)? else { return Ok(Value::Absent) };
        let wanted = self.wanted_records(row);
        if row.kind.is_text() {
            return Ok(cut(as_text(row, attribute.into())?, wanted));
        }
        let mut values = attribute.numbers()?;
        let mut stored = vec![values.len()];
        // Blank text is no number.
        if let Some(axes) = row.axes().filter(|_| values.is_empty()) {
            stored = axes.iter().map(|&axis| self.lengths[axis].unwrap_or(0)).collect();
            values = memory::collect(std::iter::repeat_n(f64::NAN, count(&stored)))?;
        }
        let shape = self.fitted(row, stored)?;
        self.convert(index, &mut values, Kind::F64, &Packing::default(), None)?;
        Ok(cut(Value::Numbers(values, shape), wanted))
    }

    fn variable(&mut self, index: usize, path: &str) -> Answer<Value> {
        let row = &self.request.table.rows[index];
        if !self.file.contains(path)? {
            return Ok(Value::Absent);
        }
        let form = self.file.form(path)?;
        let found_text = || Error::Unfit("found text, expected numbers".into());
        if form.kind.is_text() && !row.kind.is_text() {
            // The limits come first. Reading none of the values is enough to apply them.
            self.file.read(path, &form, form.shape.first().map(|_| 0..0))?;
            return Err(found_text());
        }
        // A variable that has lost or gained a dimension is read whole, and cut afterwards.
        let (part, cut_afterwards) = match self.wanted_records(row) {
            Some(wanted) if has_rank(row, &form) => (Some(within(wanted, form.shape[0])), None),
            wanted => (None, wanted),
        };
        let array = self.file.read(path, &form, part.clone())?;
        if row.kind.is_text() {
            return Ok(cut(as_text(row, array)?, cut_afterwards));
        }
        let Data::Numbers(kind, mut values) = array.data else { return Err(found_text()) };
        self.refuse_transposed(row, path, &form.shape)?;
        let mut shape = self.fitted(row, form.shape)?;
        if let Some(part) = part {
            shape[0] = part.len();
        }
        let packing = Packing::of(self.file, path, kind)?;
        let units = if row.has_unit { self.file.attribute(path, "units")? } else { None };
        self.convert(index, &mut values, kind, &packing, units)?;
        Ok(cut(Value::Numbers(values, shape), cut_afterwards))
    }

    /// The range that is asked for, if the row lies along the records.
    fn wanted_records(&self, row: &Row) -> Option<Range<usize>> {
        let first = *row.axes()?.first()?;
        self.request.records.clone().filter(|_| Some(first) == self.request.table.records)
    }

    /// Turns a row's stored numbers into values in the model's unit.
    fn convert(
        &self,
        index: usize,
        values: &mut [f64],
        kind: Kind,
        packing: &Packing,
        units: Option<Attribute>,
    ) -> Answer<()> {
        let row = &self.request.table.rows[index];
        unpack(values, kind, packing, self.request.markers.iter().chain(&row.markers))?;
        if row.has_unit {
            let spelling = units.map(Attribute::text).unwrap_or_default();
            let (factor, offset) = (self.request.change)(index, &spelling)?;
            if factor != 1.0 {
                values.iter_mut().for_each(|value| *value *= factor);
            }
            if offset != 0.0 {
                values.iter_mut().for_each(|value| *value += offset);
            }
        }
        Ok(())
    }

    /// Refuses swapped dimensions of one length, which only their names can show.
    fn refuse_transposed(&mut self, row: &Row, path: &str, shape: &[usize]) -> Answer<()> {
        let is_repeat = |axis: usize| shape[axis] > 1 && shape[..axis].contains(&shape[axis]);
        let Some(axes) = row.axes().filter(|_| (1..shape.len()).any(is_repeat)) else {
            return Ok(());
        };
        let found = self.file.dimensions(path)?;
        let expected: Vec<_> = axes.iter().map(|&d| &self.request.table.dimensions[d]).collect();
        let is_misplaced =
            |(name, &due): (&String, &&String)| name != due && expected.contains(&name);
        if found.len() == expected.len() && found.iter().zip(&expected).any(is_misplaced) {
            let found = tuple(found.iter().map(|name| quoted(name)));
            let expected = tuple(expected.iter().map(|name| quoted(name)));
            return Err(Error::Unfit(format!("found the dimensions {found}, expected {expected}")));
        }
        Ok(())
    }

    /// The shape that a row gives to values that are stored in this one.
    fn fitted(&mut self, row: &Row, mut shape: Vec<usize>) -> Answer<Vec<usize>> {
        let Some(axes) = row.axes() else { return Ok(shape) };
        if axes.is_empty() && count(&shape) == 1 {
            shape.clear();
        } else if axes.len() == shape.len() + 1 && Some(axes[0]) == self.request.table.records {
            // A file that was cut down to one record may have lost that dimension.
            shape.insert(0, 1);
        } else if shape.len() == axes.len() + 1 && shape[0] == 1 {
            // A tool that saves a file again may add a record dimension.
            shape.remove(0);
        }
        let expected = axes.iter().map(|&axis| self.lengths[axis]);
        let agrees = |(due, &length): (Option<usize>, &usize)| due.is_none_or(|due| due == length);
        if shape.len() != axes.len() || !expected.clone().zip(&shape).all(agrees) {
            let expected = tuple(expected.map(|due| due.map_or("any".into(), |n| n.to_string())));
            return Err(Error::Unfit(format!("found shape {}, expected {expected}", tuple(shape))));
        }
        for (&axis, &length) in axes.iter().zip(&shape) {
            self.lengths[axis] = Some(length);
        }
        Ok(shape)
    }
}

fn missing(path: &Path) -> Error {
    let is_global = path.attribute.is_some() && path.holder.is_empty();
    let holder = if is_global { " of the file" } else { "" };
    Error::Unfit(format!("{}{holder} is missing", path.described()))
}

/// Whether a variable has as many dimensions as its row. One may have characters, and the other not.
fn has_rank(row: &Row, form: &Form) -> bool {
    let (Some(axes), Some(dimensions)) = (row.axes(), &row.dimensions) else { return false };
    match form.kind {
        Kind::Text(1) => form.shape.len() == axes.len() + 1,
        _ => form.shape.len() == axes.len() || form.shape.len() == dimensions.len(),
    }
}

/// One text for a row with no dimensions, and else all of them.
fn as_text(row: &Row, array: Array) -> Answer<Value> {
    match row.axes() {
        Some([]) => Ok(Value::Text(array.text())),
        _ => Ok(Value::Texts(array.texts()?)),
    }
}

/// The part of a range that lies below `length`.
fn within(range: Range<usize>, length: usize) -> Range<usize> {
    let end = range.end.min(length);
    range.start.min(end)..end
}

/// Keeps a range of the items, in the memory that they have.
fn only<T>(mut items: Vec<T>, range: Range<usize>) -> Vec<T> {
    items.truncate(range.end);
    items.drain(..range.start);
    items.shrink_to_fit();
    items
}

/// The wanted records of a value that has all of them.
fn cut(value: Value, wanted: Option<Range<usize>>) -> Value {
    match (value, wanted) {
        (Value::Texts(texts), Some(wanted)) => {
            let records = within(wanted, texts.len());
            Value::Texts(only(texts, records))
        }
        (Value::Numbers(values, mut shape), Some(wanted)) => {
            let (records, each) = (within(wanted, shape[0]), count(&shape[1..]));
            shape[0] = records.len();
            Value::Numbers(only(values, records.start * each..records.end * each), shape)
        }
        (whole, _) => whole,
    }
}
