//! Writes the data of a ROEX file.

use super::lines::Lines;
use super::numbers::{put, scaled};
use super::{Code, Error, ErrorKind, Header, Record, Section, Series, Track};
use crate::calendar;

/// What the specification adds to or takes from a phase that overflows F14.3.
const FOLD: f64 = 1e9;

/// The file with this header, whose text includes `END OF HEADER`, and these sections.
///
/// Also returns the number of values that round to 0.000, and so will read as missing.
/// An error gives the line that was being written.
pub fn write(header: &[u8], sections: &[Section]) -> Result<(Vec<u8>, usize), Error> {
    let values = |section: &Section| {
        section.time.len() * (6 + section.tracks.iter().map(|t| 1 + t.series.len()).sum::<usize>())
    };
    let mut out =
        Vec::with_capacity(header.len() + 16 * sections.iter().map(values).sum::<usize>());
    out.extend_from_slice(header);
    let mut writer = Writer { out, declared: Header::read(header)?, zeros: 0 };
    for section in sections {
        if let Err(kind) = writer.section(section) {
            let line = 1 + memchr::memchr_iter(b'\n', &writer.out).count();
            let column = writer.out.len() - memchr::memrchr(b'\n', &writer.out).unwrap_or(0);
            return Err(Error { kind: Box::new(kind), line, column });
        }
    }
    Ok((writer.out, writer.zeros))
}

struct Writer {
    out: Vec<u8>,
    declared: Header,
    zeros: usize,
}

/// A track's series in the order of its line, and those that the line has no place for.
type Order<'a> = (Vec<Option<&'a Series>>, Vec<&'a Series>);

fn check(section: &Section) -> Result<(), ErrorKind> {
    let epochs = section.time.len();
    let series = || section.tracks.iter().flat_map(|track| &track.series);
    let mut lengths = ([section.flag.len(), section.clock_offset.len()].into_iter())
        .chain(section.extra.iter().map(Vec::len))
        .chain(section.tracks.iter().map(|track| track.present.len()))
        .chain(series().map(|series| series.values.len()))
        .chain(
            series().flat_map(|series| &series.digits).map(Vec::len).filter(|&length| length > 0),
        );
    let in_order = |records: &[Record], end| {
        records.is_sorted_by_key(|r| r.epoch) && records.iter().all(|r| r.epoch < end)
    };
    Err(ErrorKind::Invalid(if lengths.any(|length| length != epochs) {
        "every column must have a value for each epoch"
    } else if section.flag.iter().any(|&flag| flag > 5) {
        "an epoch flag must be from 0 to 5"
    } else if series().flat_map(|series| &series.digits).flatten().any(|&digit| digit > 9) {
        "loss of lock and signal strength must be from 0 to 9"
    } else if !in_order(&section.comments, epochs + 1) || !in_order(&section.inserted, epochs) {
        "comments and records must be in the order of their epochs, and within them"
    } else if section.inserted.iter().any(|record| section.flag[record.epoch] < 2) {
        "only an event, with a flag from 2 to 5, can have records"
    } else {
        return Ok(());
    }))
}

/// Takes the records of an epoch from the front.
fn own<'a>(records: &mut &'a [Record], epoch: usize) -> &'a [Record] {
    let count = records.iter().take_while(|record| record.epoch == epoch).count();
    records.split_off(..count).unwrap_or_default()
}

impl Writer {
    fn section(&mut self, section: &Section) -> Result<(), ErrorKind> {
        check(section)?;
        let marker = |i: usize| {
            section
                .name
                .markers()
                .map(|labels| format!("{:60}{}\n", "", labels[i]))
                .unwrap_or_default()
        };
        self.out.extend(marker(0).bytes());
        let (mut comments, mut inserted) = (&section.comments[..], &section.inserted[..]);
        let mut orders: Vec<Option<Order>> = vec![None; section.tracks.len()];
        for epoch in 0..section.time.len() {
            self.records(own(&mut comments, epoch));
            let has_value = |series: &&Series| !series.values[epoch].is_nan();
            let observed =
                |track: &Track| track.series.iter().find(has_value).map(|series| series.code);
            if section.flag[epoch] > 1 {
                if let Some((satellite, code)) =
                    section.tracks.iter().find_map(|t| Some((t.satellite, observed(t)?)))
                {
                    return Err(ErrorKind::Unwritable {
                        satellite,
                        code,
                        reason: "the epoch is an event",
                    });
                }
                self.event(section, epoch, own(&mut inserted, epoch))?;
                orders.fill(None);
                continue;
            }
            let has_line = |track: &Track| track.present[epoch] || observed(track).is_some();
            let count = section.tracks.iter().filter(|track| has_line(track)).count();
            self.epoch_line(section, epoch, count)?;
            for (place, (track, order)) in section
                .tracks
                .iter()
                .zip(&mut orders)
                .filter(|(track, _)| has_line(track))
                .enumerate()
            {
                let satellite = track.satellite;
                let (fields, others) = match order {
                    Some(order) => order,
                    None => {
                        let codes = self.declared.codes(section.name, satellite, place, count);
                        order
                            .insert(order_of(track, codes.ok_or(ErrorKind::Undeclared(satellite))?))
                    }
                };
                if let Some(series) = others.iter().copied().find(has_value) {
                    return Err(ErrorKind::Unwritable {
                        satellite,
                        code: series.code,
                        reason: "the header's codes lack it",
                    });
                }
                self.satellite_line(track, fields, epoch)?;
            }
        }
        self.records(comments);
        self.out.extend(marker(1).bytes());
        Ok(())
    }

    fn records(&mut self, records: &[Record]) {
        for record in records {
            self.out.extend_from_slice(&record.text);
            self.end_line();
        }
    }

    fn end_line(&mut self) {
        while self.out.pop_if(|byte| *byte == b' ').is_some() {}
        self.out.push(b'\n');
    }

    fn event(
        &mut self,
        section: &Section,
        epoch: usize,
        records: &[Record],
    ) -> Result<(), ErrorKind> {
        self.epoch_line(section, epoch, records.len())?;
        self.records(records);
        let lines: Vec<_> =
            records.iter().filter_map(|record| Lines::new(&record.text).current()).collect();
        self.declared.apply(&lines).map(drop).map_err(|error| *error.kind)
    }

    fn epoch_line(
        &mut self,
        section: &Section,
        epoch: usize,
        count: usize,
    ) -> Result<(), ErrorKind> {
        const MINUTE: i64 = 600_000_000;
        let (time, flag) = (section.time[epoch], section.flag[epoch]);
        self.out.push(b'>');
        if time != Section::NO_TIME {
            let (minutes, ticks) =
                (time.div_euclid(100).div_euclid(MINUTE), time.div_euclid(100).rem_euclid(MINUTE));
            let [year, month, day] = calendar::date(minutes.div_euclid(1440));
            put(&mut self.out, year, 5, 0);
            for field in [month, day, minutes.rem_euclid(1440) / 60, minutes.rem_euclid(60)] {
                put(&mut self.out, field, 3, 0);
            }
            put(&mut self.out, ticks, 11, 7);
        } else if flag > 1 {
            self.out.extend([b' '; 28]);
        } else {
            return Err(ErrorKind::Invalid(
                "only an event, with a flag from 2 to 5, can have no time",
            ));
        }
        if count > 999 {
            return Err(ErrorKind::Limit { what: "the number of lines in an epoch", limit: 999 });
        }
        put(&mut self.out, flag.into(), 3, 0);
        put(&mut self.out, count as i64, 3, 0);
        self.out.extend([b' '; 6]);
        self.optional("the clock offset", section.clock_offset[epoch], 15, 12)?;
        for column in &section.extra {
            self.optional("a number on the epoch line", column[epoch], 12, 3)?;
        }
        self.end_line();
        Ok(())
    }

    #[inline(always)]
    fn optional(
        &mut self,
        what: &str,
        value: f64,
        width: usize,
        decimals: usize,
    ) -> Result<(), ErrorKind> {
        match scaled(value, width, decimals) {
            Some(steps) => put(&mut self.out, steps, width, decimals),
            None if value.is_nan() => self.out.resize(self.out.len() + width, b' '),
            None => return Err(ErrorKind::Overflow { what: what.into(), value }),
        }
        Ok(())
    }

    fn satellite_line(
        &mut self,
        track: &Track,
        fields: &[Option<&Series>],
        epoch: usize,
    ) -> Result<(), ErrorKind> {
        self.out.extend(track.satellite.0);
        for series in fields {
            let mut steps = 0;
            if let Some(series) = series.filter(|series| !series.values[epoch].is_nan()) {
                let value = series.values[epoch];
                steps =
                    scaled(value, 14, 3).or_else(|| fold(series.code, value)).ok_or_else(|| {
                        ErrorKind::Overflow {
                            what: format!("{} {}", track.satellite, series.code),
                            value,
                        }
                    })?;
                self.zeros += usize::from(steps == 0);
            }
            put(&mut self.out, steps, 14, 3);
            let digit = |i: usize| {
                series.and_then(|series| series.digits[i].get(epoch)).filter(|digit| **digit > 0)
            };
            self.out.extend([0, 1].map(|i| digit(i).map_or(b' ', |digit| b'0' + digit)));
        }
        self.end_line();
        Ok(())
    }
}

fn order_of<'a>(track: &'a Track, codes: &[Code]) -> Order<'a> {
    (
        codes.iter().map(|code| track.series.iter().find(|series| series.code == *code)).collect(),
        track.series.iter().filter(|series| !codes.contains(&series.code)).collect(),
    )
}

/// A carrier or model phase brought into F14.3 by as few folds as will do, but not to 0.000.
#[cold]
fn fold(code: Code, value: f64) -> Option<i64> {
    // Beyond this a float has no thousandths.
    if !matches!(code.0[0], b'L' | b'O') || value.abs() > 4e12 {
        return None;
    }
    let mut folded = (1..).map(|folds| value - f64::from(folds) * FOLD.copysign(value));
    folded.find_map(|value| scaled(value, 14, 3).filter(|&steps| steps != 0))
}
