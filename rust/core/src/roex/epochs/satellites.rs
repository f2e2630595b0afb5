//! Takes a satellite's line into its track, and makes the tracks and their columns.

use super::Reader;
use crate::memory;
use crate::roex::fields::push_at;
use crate::roex::limits::{CODES, COLUMNS, LOOKUPS};
use crate::roex::lines::Line;
use crate::roex::rows::Rows;
use crate::roex::{Error, ErrorKind, Kind, Satellite, Series, Track};

impl Reader<'_> {
    /// Reads the line that is number `place` of `count` in its epoch.
    #[inline(always)]
    pub(super) fn satellite(
        &mut self,
        line: Line,
        epoch: usize,
        place: usize,
        count: usize,
    ) -> Result<(), Error> {
        let satellite = Satellite::parse(line.field(0..3))
            .ok_or_else(|| line.expected(0..3, "a satellite, such as G15"))?;
        let known = self.section.tracks.iter().position(|track| track.satellite == satellite);
        let index = match known.filter(|&index| self.rows[index].is_some()) {
            Some(index) => index,
            None => self.declare(line, satellite, known, place, count)?,
        };
        let track = &mut self.section.tracks[index];
        let rows = self.rows[index].as_mut().expect("declared above");
        if track.present.len() > epoch {
            return Err(line.error(0, ErrorKind::Twice(satellite.to_string())));
        }
        push_at(&mut track.present, epoch, true, false)?;
        if self.whole_rows && rows.take_whole(line, track, epoch)? {
            return Ok(());
        }
        rows.take_fields(line, track, epoch, self.declared.kind)
    }

    /// Finds the codes of a satellite that is new, or whose codes may have changed.
    #[cold]
    fn declare(
        &mut self,
        line: Line,
        satellite: Satellite,
        known: Option<usize>,
        place: usize,
        count: usize,
    ) -> Result<usize, Error> {
        let codes = self.declared.codes(self.section.name, satellite, place, count);
        let codes = codes.ok_or_else(|| line.error(0, ErrorKind::Undeclared(satellite)))?;
        let index = known.unwrap_or_else(|| {
            self.section.tracks.push(Track { satellite, present: Vec::new(), series: Vec::new() });
            self.rows.push(None);
            self.columns += 1;
            self.rows.len() - 1
        });
        // The first satellites are in nearly every epoch, unless this is RINEX. Growing would copy.
        let lasts = known.is_none() && index < 2 && self.file.header.kind != Kind::Positioning;
        let ahead = (line.onward.len() + self.unread).min(1 << 28);
        let room = if lasts { ahead / (64 + 16 * codes.len()) } else { 0 };
        let all = &mut self.section.tracks[index].series;
        let order = codes.iter().map(|&code| {
            all.iter().position(|series| series.code == code).unwrap_or_else(|| {
                all.push(Series {
                    code,
                    // The room is a guess, so it is no error if it cannot be had.
                    values: memory::with_capacity(room).unwrap_or_default(),
                    digits: Default::default(),
                });
                self.columns += 1;
                all.len() - 1
            })
        });
        self.rows[index] = Some(Rows::new(order.collect()));
        self.lookups += 1 + codes.len();
        CODES.check(all.len(), line, 0)?;
        COLUMNS.check(self.columns, line, 0)?;
        LOOKUPS.check(self.lookups, line, 0)?;
        self.values.check(self.section.time.len() * self.columns, line, 0)?;
        Ok(index)
    }
}
