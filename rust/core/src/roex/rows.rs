//! Turns a satellite's lines into columns.

use super::fields::{observed, read_fields};
use super::lines::Line;
use super::numbers::row;
use super::{Error, Kind, Track};
use crate::memory::{self, OutOfMemory};

/// The values that wait to be moved. They stay in the first-level cache.
const WAITING: usize = 512;

/// Reads the lines of one satellite under one list of codes.
///
/// Lines in the usual form are kept as rows for a while, since filling one column at a time is
/// much faster than adding a value to each. [`Self::flush`] brings the track up to date.
pub struct Rows {
    /// The series that each field of a line goes to.
    order: Vec<usize>,
    values: Box<[f64; WAITING]>,
    /// The epoch of the first row, and the number of rows. They are of epochs in a row.
    first: usize,
    count: usize,
}

impl Rows {
    pub fn new(order: Vec<usize>) -> Self {
        Self { order, values: Box::new([0.0; WAITING]), first: 0, count: 0 }
    }

    /// Takes the line if it is in the usual form. Returns whether it was.
    #[inline(always)]
    pub fn take_whole(
        &mut self,
        line: Line,
        track: &mut Track,
        epoch: usize,
    ) -> Result<bool, OutOfMemory> {
        let width = self.order.len();
        if epoch != self.first + self.count || (self.count + 1) * width > WAITING {
            self.flush(track)?;
            self.first = epoch;
        }
        let place = self.values.get_mut(self.count * width..(self.count + 1) * width);
        let taken = place.is_some_and(|values| row(line, values));
        self.count += usize::from(taken);
        Ok(taken)
    }

    /// Takes a line of any form, a field at a time.
    pub fn take_fields(
        &mut self,
        line: Line,
        track: &mut Track,
        epoch: usize,
        kind: Kind,
    ) -> Result<(), Error> {
        self.flush(track)?;
        read_fields(line, &self.order, track, epoch, kind)
    }

    pub fn flush(&mut self, track: &mut Track) -> Result<(), OutOfMemory> {
        if self.count == 0 {
            return Ok(());
        }
        let width = self.order.len();
        let rows = self.values[..self.count * width].chunks_exact(width);
        for (field, &series) in self.order.iter().enumerate() {
            let column = &mut track.series[series].values;
            memory::resize(column, self.first, f64::NAN)?;
            memory::reserve(column, self.count)?;
            column.extend(rows.clone().map(|row| observed(row[field])));
        }
        (self.first, self.count) = (self.first + self.count, 0);
        Ok(())
    }
}
