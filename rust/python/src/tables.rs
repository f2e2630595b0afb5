//! Writes the rows of a table as delimited text, for CSV and TSV.

use std::fmt::Write;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};
use rocodec::memory::OutOfMemory;

use crate::arrays::Values;
use crate::errors::error;
use crate::memory::{memory_error, new_bytes, sequence};

/// Room for a separator, any number, and the end of a line.
const CELL_BYTES: usize = 32;

enum Column {
    Numbers(Values<f64>),
    /// Some texts, and for each row the index of its text.
    Texts(Vec<String>, Values<i32>),
}

impl Column {
    fn new(given: Bound<PyAny>) -> PyResult<Self> {
        match given.extract::<(Bound<PyList>, Bound<PyAny>)>() {
            Ok((texts, indices)) => {
                Ok(Self::Texts(sequence(&texts)?, Values::new(indices, 1, "indices")?))
            }
            Err(_) => Ok(Self::Numbers(Values::new(given, 1, "a column")?)),
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Numbers(values) => values.get().len(),
            Self::Texts(_, indices) => indices.get().len(),
        }
    }
}

/// Writes the shortest digits that give the number back, spelled as Python spells them.
fn push_number(text: &mut String, value: f64) {
    if value.is_nan() {
        return;
    }
    let start = text.len();
    // Writing to a `String` cannot fail.
    let _ = write!(text, "{value:?}");
    // Python gives an exponent a sign and at least two digits.
    if let Some(letter) = text[start..].find('e') {
        let sign = start + letter + 1;
        if !text[sign..].starts_with('-') {
            text.insert(sign, '+');
        }
        if text.len() == sign + 2 {
            text.insert(sign + 1, '0');
        }
    }
}

fn reserve(text: &mut String, more: usize) -> PyResult<()> {
    text.try_reserve(more).or(Err(OutOfMemory)).map_err(memory_error)
}

fn lines(columns: &[Column], rows: usize, separator: char) -> PyResult<String> {
    let mut text = String::new();
    reserve(&mut text, rows * columns.len() * 12)?;
    for row in 0..rows {
        for (place, column) in columns.iter().enumerate() {
            reserve(&mut text, CELL_BYTES)?;
            if place > 0 {
                text.push(separator);
            }
            match column {
                Column::Numbers(values) => push_number(&mut text, values.get()[row]),
                Column::Texts(texts, indices) => {
                    let cell = (usize::try_from(indices.get()[row])
                        .ok()
                        .and_then(|i| texts.get(i)))
                    .ok_or_else(|| error("a column of a table has an index beyond its texts"))?;
                    reserve(&mut text, cell.len() + 1)?;
                    text.push_str(cell);
                }
            }
        }
        text.push('\n');
    }
    Ok(text)
}

/// A line for each row. A column is an array of float64, in which NaN gives an empty cell, or a
/// list of texts with an array of int32 that picks one for each row. Texts are not quoted.
#[pyfunction]
fn delimited<'py>(
    py: Python<'py>,
    columns: Vec<Bound<'py, PyAny>>,
    separator: char,
) -> PyResult<Bound<'py, PyBytes>> {
    let columns = columns.into_iter().map(Column::new).collect::<PyResult<Vec<_>>>()?;
    let rows = columns.first().map_or(0, Column::len);
    if columns.iter().any(|column| column.len() != rows) {
        return Err(error("the columns of a table must have one length"));
    }
    new_bytes(py, py.detach(|| lines(&columns, rows, separator))?.as_bytes())
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(delimited, module)?)
}
