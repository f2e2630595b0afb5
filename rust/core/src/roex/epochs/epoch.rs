//! Reads one epoch: its time, flag and numbers, and the lines that it announces.

use super::sections::{LineKind, classify};
use super::{OnError, Reader};
use crate::memory;
use crate::roex::fields::{minute, push_at};
use crate::roex::lines::{Line, keep};
use crate::roex::numbers::{float, integer, seconds, thousandths};
use crate::roex::{Error, ErrorKind, Kind, Record, Satellite, Section};

/// The most numbers after the clock offset. Real files have up to three.
const MAX_EXTRA: usize = 32;

impl<'a> Reader<'a> {
    #[inline(always)]
    pub(super) fn epoch(&mut self, line: Line<'a>) -> Result<(), Error> {
        self.lines.advance();
        let epoch = self.section.time.len();
        self.values.check((epoch + 1) * self.columns, line, 0)?;
        let (last, expected) = self.declared.kind.flags();
        let flag = match (line.field(29..31), line.byte(31)) {
            (b"  ", flag @ b'0'..) if flag <= b'0' + last => flag - b'0',
            _ => return Err(line.expected(29..32, expected)),
        };
        let blank = |columns| line.field(columns).trim_ascii().is_empty();
        let time = if flag > 1 && blank(1..29) { Section::NO_TIME } else { self.time(line)? };
        let count = if flag > 1 && blank(32..35) {
            0
        } else {
            integer(line, 32..35, "the number of satellites")?
        };
        if time >= self.minute.1 + 60_000_000_000 {
            push_at(&mut self.section.second_60, epoch, 1, 0)?;
        }
        memory::push(&mut self.section.time, time)?;
        memory::push(&mut self.section.flag, flag)?;
        self.numbers(line, epoch)?;
        if flag > 1 {
            return self.event(line, epoch, count);
        }

        let mut found = 0;
        while let Some(next) = self.lines.current() {
            match classify(next) {
                LineKind::Comment => self.comment(next)?,
                LineKind::Other if found < count => {
                    self.satellite(next, epoch, found, count)?;
                    self.lines.advance();
                    found += 1;
                }
                LineKind::Other if Satellite::parse(next.field(0..3)).is_some() => {
                    self.lines.advance();
                    found += 1;
                }
                _ => break,
            }
        }
        if found != count {
            return Err(
                line.error(32, ErrorKind::Count { declared: count, found, what: "satellites" })
            );
        }
        Ok(())
    }

    #[inline(always)]
    fn time(&mut self, line: Line) -> Result<i64, Error> {
        // The flag was found, so the line reaches past the time.
        let text: &[u8; 18] = line.text.first_chunk().unwrap_or(&[0; 18]);
        if *text != self.minute.0 {
            self.minute = (*text, minute(line)?);
        }
        let nanoseconds = match seconds(line.field(18..29)) {
            Some((value, decimals @ ..=9)) => value.checked_mul(10_u64.pow(9 - decimals as u32)),
            _ => None,
        };
        match nanoseconds {
            Some(nanoseconds @ ..61_000_000_000) => Ok(self.minute.1 + nanoseconds as i64),
            _ => Err(line.expected(18..29, "seconds from 0 to below 61")),
        }
    }

    /// Reads the clock offset and the numbers after it.
    #[inline(always)]
    fn numbers(&mut self, line: Line, epoch: usize) -> Result<(), Error> {
        let length = line.text.len();
        let offset = match line.text.get(35..56) {
            Some(b"       0.000000000000") => 0.0,
            // Some writers give the count two columns, which moves a last number to the left.
            None if length == 55 && line.byte(34) == b' ' => float(line, 35..55)?,
            _ => float(line, 35..56)?,
        };
        memory::push(&mut self.section.clock_offset, offset)?;
        if length == 62 && self.declared.kind == Kind::Positioning {
            return self.picoseconds(line, epoch);
        }
        for (index, start) in (56..length).step_by(12).enumerate() {
            if index == MAX_EXTRA {
                return Err(line.expected(start..length, "the end of the line"));
            } else if index == self.section.extra.len() {
                self.section.extra.push(Vec::new());
                self.columns += 1;
            }
            let value = match thousandths(line, start..start + 12) {
                Some(value) => value,
                None => float(line, start..start + 12)?,
            };
            push_at(&mut self.section.extra[index], epoch, value, f64::NAN)?;
        }
        Ok(())
    }

    /// Reads the five more digits of the second that RINEX 4.02 puts after the clock offset.
    fn picoseconds(&mut self, line: Line, epoch: usize) -> Result<(), Error> {
        const EXPECTED: &str = "five more digits of the epoch's second";
        let digits = integer(line, 56..62, EXPECTED)?;
        let time = &mut self.section.time[epoch];
        if line.byte(56) != b' ' || (*time == Section::NO_TIME && digits > 0) {
            return Err(line.expected(56..62, EXPECTED));
        }
        *time += digits as i64 / 1000;
        if digits % 1000 > 0 {
            push_at(&mut self.section.picoseconds, epoch, (digits % 1000) as u16, 0)?;
        }
        Ok(())
    }

    /// Reads the records that an event inserts, which may change the codes.
    #[cold]
    fn event(&mut self, line: Line, epoch: usize, declared: usize) -> Result<(), Error> {
        let mut records = Vec::new();
        while let Some(next) = self.lines.current().filter(|_| records.len() < declared) {
            match classify(next) {
                LineKind::Other | LineKind::Comment => {}
                LineKind::Epoch if next.may_have_label() => {}
                _ => break,
            }
            records.push(next);
            self.lines.advance();
        }
        // A whole record may be left blank (section 3.2.3).
        if self.lines.number() - line.number <= declared {
            return Err(line
                .error(32, ErrorKind::Count { declared, found: records.len(), what: "records" }));
        }
        if self.section.flag[epoch] != 6
            && let Some(bare) = records.iter().find(|record| {
                !record.may_have_label() && Satellite::parse(record.field(0..3)).is_some()
            })
        {
            return Err(bare.expected(0..bare.text.len(), "a header record after the event"));
        }
        // After an error the old codes may no longer hold, so nothing that follows can be trusted.
        if self.declared.apply(&records).inspect_err(|_| self.on_error = OnError::Fail)? {
            self.flush()?;
            self.rows.fill_with(|| None);
        }
        for record in records {
            let record = Record { epoch, line: record.number, text: keep(record)? };
            memory::push(&mut self.section.inserted, record)?;
        }
        Ok(())
    }
}
