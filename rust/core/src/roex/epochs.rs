//! Reads the data of all three types of file.

use std::io::{self, Read};
use std::path::Path;

use super::fields::{minute, push_at};
use super::limits::{CODES, COLUMNS, LOOKUPS, Limit};
use super::lines::{Line, Lines, keep};
use super::numbers::{float, integer, seconds, thousandths};
use super::pieces::{PIECE, Pieces};
use super::rows::Rows;
use super::{Error, ErrorKind, Header, Kind, Loop, Record, Satellite, Section, Series, Track};

/// The most numbers after the clock offset. Real files have up to three.
const MAX_EXTRA: usize = 32;

/// What to do about an epoch that cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnError {
    /// Return the error.
    Fail,
    /// Leave the epoch out, and count it.
    Skip,
}

/// The content of a file.
#[derive(Clone, Debug)]
pub struct File {
    /// The header.
    pub header: Header,
    /// The sections that the file has.
    pub sections: Vec<Section>,
    /// The number of epochs that were left out.
    pub lost: usize,
    /// The first ten errors that were skipped, missing end markers among them.
    pub skipped: Vec<Error>,
}

/// Reads a file in ASCII, or in any encoding that extends it.
pub fn read(data: &[u8], on_error: OnError) -> Result<File, Error> {
    Reader::new(data, data.len(), on_error)?.finish()
}

/// [`read`] for a file on disk, without holding its text. The outer error is the system's.
pub fn read_path(path: &Path, on_error: OnError) -> io::Result<Result<File, Error>> {
    let file = std::fs::File::open(path)?;
    let size = file.metadata()?.len().min(usize::MAX as u64 / 8) as usize;
    read_in_pieces(file, size, PIECE, on_error)
}

/// [`read`], one field at a time: the reference that the vector code is tested against.
#[doc(hidden)]
pub fn read_plainly(data: &[u8], on_error: OnError) -> Result<File, Error> {
    Reader { whole_rows: false, ..Reader::new(data, data.len(), on_error)? }.finish()
}

/// [`read_path`] for any stream of `size` bytes, `step` at a time, so that tests can make it small.
#[doc(hidden)]
pub fn read_in_pieces(
    stream: impl Read,
    size: usize,
    step: usize,
    on_error: OnError,
) -> io::Result<Result<File, Error>> {
    let mut pieces = Pieces::new(stream, step);
    let mut paused = Reader::new(pieces.next()?, size, on_error).and_then(Reader::pause);
    while !pieces.ended
        && let Ok(reader) = paused
    {
        paused = reader.resume(pieces.next()?).pause();
    }
    Ok(paused.and_then(Reader::finish))
}

struct Reader<'a> {
    lines: Lines<'a>,
    /// The bytes of the file after those of `lines`.
    unread: usize,
    /// The header as events have changed it.
    declared: Header,
    file: File,
    on_error: OnError,
    section: Section,
    /// For each track, its reader, until the codes change.
    rows: Vec<Option<Rows>>,
    /// The last epoch line up to its minute, and that time.
    minute: ([u8; 18], i64),
    whole_rows: bool,
    /// What the limits of the same names are checked against.
    columns: usize,
    lookups: usize,
    values: Limit,
}

enum Is {
    Epoch,
    Comment,
    Start(Loop),
    End(Loop),
    Other,
}

#[inline(always)]
fn classify(line: Line) -> Is {
    if line.may_have_label() {
        if line.is("COMMENT") {
            return Is::Comment;
        }
        for name in [Loop::Closed, Loop::Open] {
            match name.markers() {
                Some([start, _]) if line.is(start) => return Is::Start(name),
                Some([_, end]) if line.is(end) => return Is::End(name),
                _ => {}
            }
        }
    }
    if line.text[0] == b'>' { Is::Epoch } else { Is::Other }
}

impl<'a> Reader<'a> {
    /// Reads the header from `start`, of a file of `size` bytes.
    fn new(start: &'a [u8], size: usize, on_error: OnError) -> Result<Self, Error> {
        let mut lines = Lines::new(start);
        let header = Header::take(&mut lines)?;
        Ok(Self {
            lines,
            unread: size.saturating_sub(start.len()),
            declared: Header { records: Vec::new(), lists: header.lists.clone(), ..header },
            file: File { header, sections: Vec::new(), lost: 0, skipped: Vec::new() },
            on_error,
            section: Section::default(),
            rows: Vec::new(),
            minute: ([0; 18], 0),
            columns: 0,
            whole_rows: true,
            lookups: 0,
            values: Limit::values(size),
        })
    }

    /// Reads the text that it has, and lets go of it.
    fn pause(mut self) -> Result<Reader<'static>, Error> {
        self.take_lines()?;
        Ok(self.resume(&[]))
    }

    fn resume(self, text: &[u8]) -> Reader<'_> {
        let lines = Lines::starting_at(self.lines.number(), text);
        Reader { lines, unread: self.unread.saturating_sub(text.len()), ..self }
    }

    fn take_lines(&mut self) -> Result<(), Error> {
        let atmospheric = self.file.header.kind == Kind::Atmospheric;
        // Between the sections of an atmospheric file, `section` only collects comments.
        while let Some(line) = self.lines.current() {
            let outside = atmospheric && self.section.name == Loop::Only;
            match classify(line) {
                Is::Comment => self.comment(line)?,
                Is::Start(name) if atmospheric => {
                    self.end(None)?;
                    self.start(name);
                    self.lines.advance();
                }
                Is::End(name) if name == self.section.name => {
                    self.end(Some(name))?;
                    self.lines.advance();
                }
                Is::Epoch if !outside => {
                    let (epochs, inserted) = (self.section.time.len(), self.section.inserted.len());
                    if let Err(error) = self.epoch(line) {
                        self.lose(error)?;
                        self.section.inserted.truncate(inserted);
                        self.forget(epochs);
                    }
                }
                kind => {
                    self.lines.advance();
                    let expected = if outside {
                        "START OF OBS CLO or START OF OBS OPE"
                    } else {
                        "an epoch, starting with >"
                    };
                    let error = line.expected(0..line.text.len(), expected);
                    if matches!(kind, Is::Epoch | Is::Other) {
                        self.lose(error)?
                    } else {
                        self.skip(error)?
                    }
                }
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<File, Error> {
        self.take_lines()?;
        self.end(None)?;
        let atmospheric = self.file.header.kind == Kind::Atmospheric;
        let last = std::mem::take(&mut self.section);
        match self.file.sections.last_mut() {
            Some(section) => append_comments(section, last.comments),
            None if atmospheric => self.file.header.records.extend(last.comments),
            None => self.file.sections.push(last),
        }
        for section in &mut self.file.sections {
            section.pad();
            section.tracks.retain(|track| track.present.contains(&true));
        }
        Ok(self.file)
    }

    fn start(&mut self, name: Loop) {
        let earlier = self.file.sections.iter().position(|section| section.name == name);
        let mut section = earlier.map_or_else(
            || Section { name, ..Section::default() },
            |i| self.file.sections.remove(i),
        );
        append_comments(&mut section, std::mem::take(&mut self.section.comments));
        self.rows = section.tracks.iter().map(|_| None).collect();
        self.section = section;
    }

    /// Ends the open section, if any. `marked` is the one whose end marker was found.
    fn end(&mut self, marked: Option<Loop>) -> Result<(), Error> {
        self.flush();
        if let Some([_, end]) = self.section.name.markers() {
            if marked.is_none() {
                self.skip(self.lines.error(ErrorKind::Marker(end)))?;
            }
            self.file.sections.push(std::mem::take(&mut self.section));
        }
        Ok(())
    }

    /// Brings every column up to date.
    fn flush(&mut self) {
        for (rows, track) in self.rows.iter_mut().zip(&mut self.section.tracks) {
            rows.iter_mut().for_each(|rows| rows.flush(track));
        }
    }

    fn skip(&mut self, error: Error) -> Result<(), Error> {
        if self.on_error == OnError::Fail || matches!(*error.kind, ErrorKind::Limit { .. }) {
            return Err(error);
        }
        if self.file.skipped.len() < 10 {
            self.file.skipped.push(error);
        }
        Ok(())
    }

    /// Counts an epoch as lost, and goes on to the next epoch or marker.
    fn lose(&mut self, error: Error) -> Result<(), Error> {
        self.skip(error)?;
        self.file.lost += 1;
        while let Some(line) = self.lines.current() {
            match classify(line) {
                Is::Other => self.lines.advance(),
                Is::Comment => self.comment(line)?,
                _ => break,
            }
        }
        Ok(())
    }

    /// Takes back what a lost epoch left in the columns.
    fn forget(&mut self, epochs: usize) {
        if self.section.time.len() > epochs {
            self.flush();
            self.section.truncate(epochs);
        }
        let late =
            self.section.comments.iter_mut().rev().take_while(|comment| comment.epoch > epochs);
        late.for_each(|comment| comment.epoch = epochs);
    }

    fn comment(&mut self, line: Line) -> Result<(), Error> {
        self.section.comments.push(Record {
            epoch: self.section.time.len(),
            line: line.number,
            text: keep(line)?,
        });
        self.lines.advance();
        Ok(())
    }

    #[inline(always)]
    fn epoch(&mut self, line: Line<'a>) -> Result<(), Error> {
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
        self.section.time.push(time);
        self.section.flag.push(flag);
        self.numbers(line, epoch)?;
        if flag > 1 {
            return self.event(line, epoch, count);
        }

        let mut found = 0;
        while let Some(next) = self.lines.current() {
            match classify(next) {
                Is::Comment => self.comment(next)?,
                Is::Other if found < count => {
                    self.satellite(next, epoch, found, count)?;
                    self.lines.advance();
                    found += 1;
                }
                Is::Other if Satellite::parse(next.field(0..3)).is_some() => {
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

    /// The clock offset and the numbers after it.
    #[inline(always)]
    fn numbers(&mut self, line: Line, epoch: usize) -> Result<(), Error> {
        let length = line.text.len();
        let offset = match line.text.get(35..56) {
            Some(b"       0.000000000000") => 0.0,
            // Some writers give the count two columns, which moves a last number to the left.
            None if length == 55 && line.byte(34) == b' ' => float(line, 35..55)?,
            _ => float(line, 35..56)?,
        };
        self.section.clock_offset.push(offset);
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
            push_at(&mut self.section.extra[index], epoch, value, f64::NAN);
        }
        Ok(())
    }

    /// The five more digits of the second that RINEX 4.02 puts after the clock offset.
    fn picoseconds(&mut self, line: Line, epoch: usize) -> Result<(), Error> {
        const EXPECTED: &str = "five more digits of the epoch's second";
        let digits = integer(line, 56..62, EXPECTED)?;
        let time = &mut self.section.time[epoch];
        if line.byte(56) != b' ' || (*time == Section::NO_TIME && digits > 0) {
            return Err(line.expected(56..62, EXPECTED));
        }
        *time += digits as i64 / 1000;
        if digits % 1000 > 0 {
            push_at(&mut self.section.picoseconds, epoch, (digits % 1000) as u16, 0);
        }
        Ok(())
    }

    #[cold]
    fn event(&mut self, line: Line, epoch: usize, declared: usize) -> Result<(), Error> {
        let mut records = Vec::new();
        while let Some(next) = self.lines.current().filter(|_| records.len() < declared) {
            match classify(next) {
                Is::Other | Is::Comment => {}
                Is::Epoch if next.may_have_label() => {}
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
            self.flush();
            self.rows.fill_with(|| None);
        }
        for record in records {
            self.section.inserted.push(Record { epoch, line: record.number, text: keep(record)? });
        }
        Ok(())
    }

    #[inline(always)]
    fn satellite(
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
        push_at(&mut track.present, epoch, true, false);
        if self.whole_rows && rows.take_whole(line, track, epoch) {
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
                    values: Vec::with_capacity(room),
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

fn append_comments(section: &mut Section, comments: Vec<Record>) {
    let epoch = section.time.len();
    section.comments.extend(comments.into_iter().map(|comment| Record { epoch, ..comment }));
}
