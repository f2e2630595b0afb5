//! Fetches all the rows of a table, by the rules of `fetching.py`.

use std::ops::Range;

use crate::array::{Attribute, Data, Kind, count, numbers};
use crate::file::{File, Id};
use crate::table::{Marker, Path, Row, Table};
use crate::unpack::{Packing, numbers_in, unpack};
use crate::{Result, require};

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
    /// lead to the model's unit. `None` declines them.
    pub change: &'a dyn Fn(usize, &str) -> Option<Change>,
}

pub struct Fetched {
    /// Each row's value, with the index of the path that it was found at.
    pub rows: Vec<(Value, usize)>,
    /// The dimensions along which the rows were reversed.
    pub reversed: Vec<usize>,
}

type Lengths = [Option<usize>];

impl File {
    pub fn fetch(&mut self, request: &Request) -> Result<Fetched> {
        let table = request.table;
        let (mut lengths, mut rows) = (table.lengths.clone(), Vec::with_capacity(table.rows.len()));
        for (index, row) in table.rows.iter().enumerate() {
            let mut found = (Value::Absent, 0);
            for (alias, path) in row.paths.iter().enumerate() {
                if let Some(value) = self.fetch_row(request, index, path, &mut lengths)? {
                    found = (value, alias);
                    break;
                }
            }
            require(!row.required || !matches!(found.0, Value::Absent), "a row is missing")?;
            rows.push(found);
        }
        let mut reversed = Vec::new();
        for (dimension, deciding) in &table.upward {
            let direction = |&(row, falls): &(usize, bool)| runs_downward(&rows[row].0, falls);
            if deciding.iter().find_map(direction) == Some(true) {
                reversed.push(*dimension);
                for (row, (value, _)) in table.rows.iter().zip(&mut rows) {
                    let axis = row.axes().and_then(|own| own.iter().position(|d| d == dimension));
                    let axis = axis.filter(|_| !value.is_empty());
                    if let (Some(axis), Value::Numbers(values, shape)) = (axis, value) {
                        reverse(values, &shape[axis..]);
                    }
                }
            }
        }
        Ok(Fetched { rows, reversed })
    }

    fn fetch_row(
        &mut self,
        request: &Request,
        index: usize,
        path: &Path,
        lengths: &mut Lengths,
    ) -> Result<Option<Value>> {
        let row = &request.table.rows[index];
        let Some(id) = self.container.find(&path.holder)? else { return Ok(None) };
        let (mut value, kind, packing) = match &path.attribute {
            Some(name) => {
                let Some(attribute) = self.container.attribute(id, name)? else { return Ok(None) };
                (of_attribute(request, row, attribute, lengths)?, Kind::F64, None)
            }
            None => {
                let (value, kind) = self.of_variable(request, row, id, &path.holder, lengths)?;
                (value, kind, if kind.is_text() { None } else { Some(self.packing(id)?) })
            }
        };
        let Value::Numbers(values, _) = &mut value else { return Ok(Some(value)) };
        let markers = request.markers.iter().chain(&row.markers);
        unpack(values, kind, &packing.unwrap_or_default(), markers)?;
        if row.has_unit {
            let stated = match path.attribute {
                Some(_) => None,
                None => self.container.attribute(id, "units")?,
            };
            let spelling = match &stated {
                Some(Attribute::Numbers(_)) => return Err("its units are a number".into()),
                Some(Attribute::Texts(texts)) => texts.first().map_or("", String::as_str),
                None => "",
            };
            let (factor, offset) = (request.change)(index, spelling).ok_or("unknown units")?;
            if factor != 1.0 {
                values.iter_mut().for_each(|value| *value *= factor);
            }
            if offset != 0.0 {
                values.iter_mut().for_each(|value| *value += offset);
            }
        }
        Ok(Some(value))
    }

    fn packing(&mut self, id: Id) -> Result<Packing> {
        let mut get = |name| self.container.attribute(id, name)?.map(numbers_in).transpose();
        Ok(Packing {
            fill: get("_FillValue")?,
            missing: get("missing_value")?,
            scale: get("scale_factor")?,
            offset: get("add_offset")?,
        })
    }

    /// A variable's stored numbers or its text, in the row's shape.
    fn of_variable(
        &mut self,
        request: &Request,
        row: &Row,
        id: Id,
        path: &str,
        lengths: &mut Lengths,
    ) -> Result<(Value, Kind)> {
        let form = self.container.form(id, path)?;
        require(form.kind.is_text() == row.kind.is_text(), "it is of the wrong kind")?;
        let is_signed = matches!(form.kind, Kind::I8 | Kind::I16 | Kind::I32 | Kind::I64);
        if is_signed {
            require(self.container.attribute(id, "_Unsigned")?.is_none(), "it may be unsigned")?;
        }
        let is_square = (1..form.shape.len())
            .any(|axis| form.shape[axis] > 1 && form.shape[..axis].contains(&form.shape[axis]));
        require(form.kind.is_text() || !is_square, "its dimensions could be swapped")?;
        let (axes, part) = (row.axes(), wanted_records(request, row));
        let rank = form.shape.len().saturating_sub(usize::from(form.kind == Kind::Text(1)));
        require(part.is_none() || axes.map(<[_]>::len) == Some(rank), "its records are unusual")?;
        let array = self.read_found(id, path, &form, part.clone())?;
        let value = match &array.data {
            Data::Fixed { kind, big_endian, bytes } if !kind.is_text() => {
                let mut shape = in_shape(request.table, row, &form.shape, lengths)?;
                if part.is_some() {
                    shape[0] = array.shape[0];
                }
                Value::Numbers(numbers(*kind, *big_endian, bytes)?, shape)
            }
            _ if axes == Some(&[]) => Value::Text(array.text()?),
            _ => Value::Texts(array.texts()?),
        };
        Ok((value, form.kind))
    }
}

/// The range that is asked for, if the row lies along the records.
fn wanted_records(request: &Request, row: &Row) -> Option<Range<usize>> {
    let first = *row.axes()?.first()?;
    request.records.clone().filter(|_| Some(first) == request.table.records)
}

fn of_attribute(
    request: &Request,
    row: &Row,
    attribute: Attribute,
    lengths: &mut Lengths,
) -> Result<Value> {
    require(wanted_records(request, row).is_none(), "an attribute has no records")?;
    if row.kind.is_text() {
        let Attribute::Texts(texts) = attribute else { return Err("it is no text".into()) };
        return Ok(match row.axes() {
            Some([]) => Value::Text(texts.into_iter().next().unwrap_or_default()),
            _ => Value::Texts(texts),
        });
    }
    let values = numbers_in(attribute)?;
    let (values, stored) = match row.axes() {
        // Blank text is no number.
        Some(axes) if values.is_empty() => {
            let shape: Vec<_> = axes.iter().map(|&axis| lengths[axis].unwrap_or(0)).collect();
            (vec![f64::NAN; count(&shape)], shape)
        }
        _ => {
            let shape = vec![values.len()];
            (values, shape)
        }
    };
    Ok(Value::Numbers(values, in_shape(request.table, row, &stored, lengths)?))
}

/// The shape that the row gives to values that are stored in the shape `stored`.
fn in_shape(
    table: &Table,
    row: &Row,
    stored: &[usize],
    lengths: &mut Lengths,
) -> Result<Vec<usize>> {
    let Some(dimensions) = &row.dimensions else { return Ok(stored.into()) };
    let mut shape = stored.to_vec();
    if dimensions.is_empty() && count(stored) == 1 {
        shape.clear();
    } else if dimensions.len() == stored.len() + 1 && Some(dimensions[0]) == table.records {
        shape.insert(0, 1);
    } else if stored.len() == dimensions.len() + 1 && stored[0] == 1 {
        shape.remove(0);
    }
    require(shape.len() == dimensions.len(), "it has the wrong shape")?;
    for (&dimension, &length) in dimensions.iter().zip(&shape) {
        require(*lengths[dimension].get_or_insert(length) == length, "it has the wrong shape")?;
    }
    Ok(shape)
}

/// Whether a row runs from the top down, if it has two finite values to tell by.
fn runs_downward(value: &Value, falls: bool) -> Option<bool> {
    let Value::Numbers(values, _) = value else { return None };
    let mut known = values.iter().filter(|value| value.is_finite());
    let (first, last) = (known.next()?, known.next_back()?);
    Some(if falls { first < last } else { first > last })
}

/// Reverses each block of values that has this shape along the shape's first axis.
fn reverse(values: &mut [f64], shape: &[usize]) {
    let item = count(&shape[1..]);
    for block in values.chunks_exact_mut(count(shape).max(1)) {
        block.reverse();
        if item > 1 {
            block.chunks_exact_mut(item).for_each(<[f64]>::reverse);
        }
    }
}
