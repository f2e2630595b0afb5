//! The fields of an epoch line and of a satellite's line.

use super::lines::{Line, shown};
use super::numbers::{float, integer, thousandths};
use super::{Error, ErrorKind, Kind, Series, Track};
use crate::calendar;
use crate::memory::{self, OutOfMemory};

const SECOND: i64 = 1_000_000_000;

/// Reads a satellite's line field by field, whatever their form. `order` gives each one's series.
pub fn read_fields(
    line: Line,
    order: &[usize],
    track: &mut Track,
    epoch: usize,
    kind: Kind,
) -> Result<(), Error> {
    let length = line.text.len();
    for (&series, start) in order.iter().zip((3..length).step_by(16)) {
        let series = &mut track.series[series];
        let exact = thousandths(line, start..start + 14);
        let value = match exact {
            Some(value) => value,
            None => float(line, start..start + 14)?,
        };
        push_at(&mut series.values, epoch, observed(value), f64::NAN)?;
        read_digits(line, start + 14, exact.is_some() || value.is_nan(), kind, series, epoch)?;
    }
    match 3 + 16 * order.len() {
        end if end < length => {
            Err(line.expected(end..length, "the end of the line, after all declared codes"))
        }
        _ => Ok(()),
    }
}

/// The value, or NaN for 0.0, which stands for a missing one.
#[inline(always)]
pub fn observed(value: f64) -> f64 {
    if value == 0.0 { f64::NAN } else { value }
}

/// Sets a column's value for `epoch`, after filling any epochs that it has missed.
#[inline(always)]
pub fn push_at<T: Copy>(
    column: &mut Vec<T>,
    epoch: usize,
    value: T,
    missing: T,
) -> Result<(), OutOfMemory> {
    if column.len() != epoch {
        catch_up(column, epoch, missing)?;
    }
    memory::push(column, value)
}

#[cold]
fn catch_up<T: Copy>(column: &mut Vec<T>, epoch: usize, missing: T) -> Result<(), OutOfMemory> {
    memory::resize(column, epoch, missing)
}

/// Reads the two columns after a value. Only after a value in its place are they sure not to be
/// part of one.
fn read_digits(
    line: Line,
    start: usize,
    aligned: bool,
    kind: Kind,
    series: &mut Series,
    epoch: usize,
) -> Result<(), Error> {
    if !aligned && line.byte(start) != b' ' {
        return Err(
            line.error(start - 14, ErrorKind::Cut(shown(line.field(start - 14..start + 2))))
        );
    }
    for (column, digits) in (start..).zip(&mut series.digits) {
        match line.byte(column) {
            b' ' | b'0' => {}
            digit @ b'1'..=b'9' => push_at(digits, epoch, digit - b'0', 0)?,
            // ROEX allows any placeholder here (section 3.1.4).
            other if kind != Kind::Positioning && !b"+-.eE".contains(&other) => {}
            _ => {
                return Err(line.expected(column..column + 1, "a blank or a digit after the value"));
            }
        }
    }
    Ok(())
}

/// The time of an epoch line, without its seconds.
#[cold]
pub fn minute(line: Line) -> Result<i64, Error> {
    let mut fields = [0; 5];
    for (field, columns) in fields.iter_mut().zip([1..6, 6..9, 9..12, 12..15, 15..18]) {
        *field = integer(line, columns, "a year, month, day, hour or minute")? as i64;
    }
    let [year, month, day, hour, minute] = fields;
    match calendar::day_number(year, month, day) {
        // Nanoseconds from 1970 reach no further.
        Some(days) if (1678..=2261).contains(&year) && hour < 24 && minute < 60 => {
            Ok(((days * 24 + hour) * 60 + minute) * 60 * SECOND)
        }
        _ => Err(line.expected(2..18, "a date and time")),
    }
}
