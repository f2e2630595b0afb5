//! Writes the data of a ROEX or RINEX file.

use std::ops::Deref;

use super::lines::Lines;
use super::print::{field, put, scaled, seconds};
use super::{Code, Error, ErrorKind, Header, Kind, Record, Section, Series, Track};
use crate::{calendar, memory};

/// What the specification adds to or takes from a phase that overflows F14.3.
const FOLD: f64 = 1e9;
/// Room for the fixed part of any line, and for two markers of sections after it.
const LINE_MARGIN: usize = 256;

/// The file with this header, whose text includes `END OF HEADER`, and these sections.
///
/// Also returns the number of values that round to 0.000, and so will read as missing.
/// An error gives the line that was being written.
pub fn write<V: Deref<Target = [f64]>>(
    header: &[u8],
    sections: &[Section<V>],
) -> Result<(Vec<u8>, usize), Error> {
    let values = |section: &Section<V>| {
        let lines = |track: &Track<V>| track.present.iter().filter(|&&present| present).count();
        let fields = section.tracks.iter().map(|track| lines(track) * (1 + track.series.len()));
        6 * section.time.len() + fields.sum::<usize>()
    };
    let mut out = memory::with_capacity(
        header.len() + 2 * LINE_MARGIN + 16 * sections.iter().map(values).sum::<usize>(),
    )?;
    out.extend_from_slice(header);
    let mut writer = Writer { out, declared: Header::read(header)?, zeros: 0, minute: None };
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
    /// The last minute that was written, counted from 1970, and its epoch line up to there.
    minute: Option<(i64, [u8; 18])>,
}

/// A track's series in the order of its line, and those that the line has no place for.
type Order<'a, V> = (Vec<Option<&'a Series<V>>>, Vec<&'a Series<V>>);

fn check<V: Deref<Target = [f64]>>(section: &Section<V>, kind: Kind) -> Result<(), ErrorKind> {
    let epochs = section.time.len();
    let series = || section.tracks.iter().flat_map(|track| &track.series);
    let mut lengths = ([section.flag.len(), section.clock_offset.len()].into_iter())
        .chain([section.picoseconds.len(), section.second_60.len()].into_iter().filter(|&n| n > 0))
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
    } else if section.flag.iter().any(|&flag| flag > kind.flags().0) {
        "an epoch flag must be from 0 to 5, or 6 in RINEX"
    } else if section.picoseconds.iter().any(|&picoseconds| picoseconds > 999) {
        "picoseconds must be from 0 to 999"
    } else if kind == Kind::Positioning
        && section.extra.iter().flatten().any(|value| !value.is_nan())
    {
        "RINEX has no place for a tangent height or other numbers after the clock offset"
    } else if series().flat_map(|series| &series.digits).flatten().any(|&digit| digit > 9) {
        "loss of lock and signal strength must be from 0 to 9"
    } else if !in_order(&section.comments, epochs + 1) || !in_order(&section.inserted, epochs) {
        "comments and records must be in the order of their epochs, and within them"
    } else if section.inserted.iter().any(|record| section.flag[record.epoch] < 2) {
        "only an event, with a flag above 1, can have records"
    } else {
        return Ok(());
    }))
}

/// Takes the records of an epoch from the front.
#[inline(always)]
fn take_records<'a>(records: &mut &'a [Record], epoch: usize) -> &'a [Record] {
    let count = records.iter().take_while(|record| record.epoch == epoch).count();
    records.split_off(..count).unwrap_or_default()
}

impl Writer {
    fn section<V: Deref<Target = [f64]>>(&mut self, section: &Section<V>) -> Result<(), ErrorKind> {
        check(section, self.declared.kind)?;
        let marker = |i: usize| {
            section
                .name
                .markers()
                .map(|labels| format!("{:60}{}\n", "", labels[i]))
                .unwrap_or_default()
        };
        self.out.extend(marker(0).bytes());
        let (mut comments, mut inserted) = (&section.comments[..], &section.inserted[..]);
        let mut orders: Vec<Option<Order<V>>> = vec![None; section.tracks.len()];
        for epoch in 0..section.time.len() {
            self.records(take_records(&mut comments, epoch))?;
            let has_value = |series: &&Series<V>| !series.values[epoch].is_nan();
            let observed =
                |track: &Track<V>| track.series.iter().find(has_value).map(|series| series.code);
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
                self.event(section, epoch, take_records(&mut inserted, epoch))?;
                orders.fill(None);
                continue;
            }
            let has_line = |track: &Track<V>| track.present[epoch] || observed(track).is_some();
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
        self.records(comments)?;
        self.out.extend(marker(1).bytes());
        Ok(())
    }

    fn records(&mut self, records: &[Record]) -> Result<(), ErrorKind> {
        for record in records {
            self.reserve_line(record.text.len())?;
            self.out.extend_from_slice(&record.text);
            self.end_line();
        }
        Ok(())
    }

    /// Makes room for a line whose fields or text take so many bytes.
    #[inline(always)]
    fn reserve_line(&mut self, bytes: usize) -> Result<(), ErrorKind> {
        memory::reserve(&mut self.out, bytes + LINE_MARGIN).or(Err(ErrorKind::OutOfMemory))
    }

    #[inline(always)]
    fn end_line(&mut self) {
        let blanks = self.out.iter().rev().take_while(|byte| **byte == b' ').count();
        self.out.truncate(self.out.len() - blanks);
        self.out.push(b'\n');
    }

    fn event<V: Deref<Target = [f64]>>(
        &mut self,
        section: &Section<V>,
        epoch: usize,
        records: &[Record],
    ) -> Result<(), ErrorKind> {
        self.epoch_line(section, epoch, records.len())?;
        self.records(records)?;
        let lines: Vec<_> =
            records.iter().filter_map(|record| Lines::new(&record.text).current()).collect();
        self.declared.apply(&lines).map(drop).map_err(|error| *error.kind)
    }

    fn epoch_line<V: Deref<Target = [f64]>>(
        &mut self,
        section: &Section<V>,
        epoch: usize,
        count: usize,
    ) -> Result<(), ErrorKind> {
        // A tick is the last decimal of the seconds, which is 100 ns.
        const MINUTE: i64 = 600_000_000;
        self.reserve_line(12 * section.extra.len())?;
        let (time, flag) = (section.time[epoch], section.flag[epoch]);
        if time != Section::NO_TIME {
            let ticks = time.div_euclid(100);
            let (mut minutes, mut ticks) = (ticks.div_euclid(MINUTE), ticks.rem_euclid(MINUTE));
            if let Some(1..) = section.second_60.get(epoch) {
                if ticks >= MINUTE / 60 {
                    return Err(ErrorKind::Invalid(
                        "the time of an epoch in a leap second must be in second 0 of a minute",
                    ));
                }
                (minutes, ticks) = (minutes - 1, ticks + MINUTE);
            }
            let start = self.minute(minutes);
            self.out.extend_from_slice(&start);
            self.out.extend_from_slice(&seconds(ticks as u32));
        } else if flag > 1 {
            self.out.extend(format!("{:29}", ">").bytes());
        } else {
            return Err(ErrorKind::Invalid("only an event, with a flag above 1, can have no time"));
        }
        if count > 999 {
            return Err(ErrorKind::Limit { what: "the number of lines in an epoch", limit: 999 });
        }
        self.out.extend_from_slice(&[b' ', b' ', b'0' + flag]);
        put(&mut self.out, count as i64, 3, 0);
        self.out.extend_from_slice(&[b' '; 6]);
        match optional("the clock offset", section.clock_offset[epoch], 15, 12)? {
            None => self.out.extend_from_slice(&[b' '; 15]),
            Some(0) => self.out.extend_from_slice(b" 0.000000000000"),
            Some(steps) => put(&mut self.out, steps, 15, 12),
        }
        if self.declared.kind == Kind::Positioning {
            let picoseconds = section.picoseconds.get(epoch).copied().unwrap_or(0);
            let digits = time.rem_euclid(100) * 1000 + i64::from(picoseconds);
            if digits > 0 && time != Section::NO_TIME {
                self.out.extend(format!(" {digits:05}").bytes());
            }
        }
        for column in &section.extra {
            let steps = optional("a number on the epoch line", column[epoch], 12, 3)?;
            self.out.extend_from_slice(&steps.map_or([b' '; 16], field)[2..14]);
        }
        self.end_line();
        Ok(())
    }

    /// An epoch line up to its minute, which is counted from 1970.
    #[inline(always)]
    fn minute(&mut self, minutes: i64) -> [u8; 18] {
        if let Some((_, text)) = self.minute.filter(|(last, _)| *last == minutes) {
            return text;
        }
        let [year, month, day] = calendar::date(minutes.div_euclid(1440));
        let mut text = format!("> {year:4}");
        // RINEX pads these with zeros, and the producers of ROEX with blanks.
        let digits = if self.declared.kind == Kind::Positioning { 2 } else { 1 };
        for part in [month, day, minutes.rem_euclid(1440) / 60, minutes.rem_euclid(60)] {
            text += &format!("{:>3}", format!("{part:0digits$}"));
        }
        let text = text.as_bytes().try_into().expect("a time in nanoseconds has a 4-digit year");
        self.minute.insert((minutes, text)).1
    }

    fn satellite_line<V: Deref<Target = [f64]>>(
        &mut self,
        track: &Track<V>,
        fields: &[Option<&Series<V>>],
        epoch: usize,
    ) -> Result<(), ErrorKind> {
        // Both formats allow either form, but common readers of RINEX take 0.000 for a value.
        let missing =
            if self.declared.kind == Kind::Positioning { [b' '; 16] } else { *b"         0.000  " };
        self.reserve_line(16 * fields.len())?;
        self.out.extend_from_slice(&track.satellite.0);
        for series in fields {
            let Some(series) = series else {
                self.out.extend_from_slice(&missing);
                continue;
            };
            let value = series.values[epoch];
            if value.is_nan() {
                self.out.extend_from_slice(&missing);
            } else {
                let steps = scaled(value, 14, 3).or_else(|| fold(series.code, value));
                let steps = steps.ok_or_else(|| ErrorKind::Overflow {
                    what: format!("{} {}", track.satellite, series.code),
                    value,
                })?;
                self.zeros += usize::from(steps == 0);
                self.out.extend_from_slice(&field(steps));
            }
            for (digits, from_end) in series.digits.iter().zip([2, 1]) {
                if let Some(digit @ 1..) = digits.get(epoch) {
                    let column = self.out.len() - from_end;
                    self.out[column] = b'0' + digit;
                }
            }
        }
        self.end_line();
        Ok(())
    }
}

/// A number on the epoch line in units of its last decimal, or `None` if it is to be blank.
#[inline(always)]
fn optional(
    what: &str,
    value: f64,
    width: usize,
    decimals: usize,
) -> Result<Option<i64>, ErrorKind> {
    match scaled(value, width, decimals) {
        None if !value.is_nan() => Err(ErrorKind::Overflow { what: what.into(), value }),
        steps => Ok(steps),
    }
}

fn order_of<'a, V>(track: &'a Track<V>, codes: &[Code]) -> Order<'a, V> {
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
