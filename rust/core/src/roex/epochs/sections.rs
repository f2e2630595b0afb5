//! Walks the lines after the header, and gathers epochs and comments into sections.

use super::{File, Reader};
use crate::memory;
use crate::roex::lines::{Line, keep};
use crate::roex::{Error, ErrorKind, Kind, Loop, Record, Section};

pub(super) enum LineKind {
    Epoch,
    Comment,
    Start(Loop),
    End(Loop),
    Other,
}

#[inline(always)]
pub(super) fn classify(line: Line) -> LineKind {
    if line.may_have_label() {
        if line.is("COMMENT") {
            return LineKind::Comment;
        }
        for name in [Loop::Closed, Loop::Open] {
            match name.markers() {
                Some([start, _]) if line.is(start) => return LineKind::Start(name),
                Some([_, end]) if line.is(end) => return LineKind::End(name),
                _ => {}
            }
        }
    }
    if line.text[0] == b'>' { LineKind::Epoch } else { LineKind::Other }
}

impl Reader<'_> {
    /// Reads every line of the text that it has.
    pub(super) fn take_lines(&mut self) -> Result<(), Error> {
        let atmospheric = self.file.header.kind == Kind::Atmospheric;
        // Between the sections of an atmospheric file, `section` only collects comments.
        while let Some(line) = self.lines.current() {
            let outside = atmospheric && self.section.name == Loop::Only;
            match classify(line) {
                LineKind::Comment => self.comment(line)?,
                LineKind::Start(name) if atmospheric => {
                    self.end(None)?;
                    self.start(name)?;
                    self.lines.advance();
                }
                LineKind::End(name) if name == self.section.name => {
                    self.end(Some(name))?;
                    self.lines.advance();
                }
                LineKind::Epoch if !outside => {
                    let (epochs, inserted) = (self.section.time.len(), self.section.inserted.len());
                    if let Err(error) = self.epoch(line) {
                        self.lose(error)?;
                        self.section.inserted.truncate(inserted);
                        self.forget(epochs)?;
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
                    if matches!(kind, LineKind::Epoch | LineKind::Other) {
                        self.lose(error)?
                    } else {
                        self.skip(error)?
                    }
                }
            }
        }
        Ok(())
    }

    /// Reads the last lines, and gives the file.
    pub(super) fn finish(mut self) -> Result<File, Error> {
        self.take_lines()?;
        self.end(None)?;
        let atmospheric = self.file.header.kind == Kind::Atmospheric;
        let last = std::mem::take(&mut self.section);
        match self.file.sections.last_mut() {
            Some(section) => append_comments(section, last.comments)?,
            None if atmospheric => {
                memory::reserve(&mut self.file.header.records, last.comments.len())?;
                self.file.header.records.extend(last.comments);
            }
            None => self.file.sections.push(last),
        }
        for section in &mut self.file.sections {
            section.pad()?;
            section.tracks.retain(|track| track.present.contains(&true));
        }
        Ok(self.file)
    }

    /// Opens a section, or goes on with an earlier one of that name.
    fn start(&mut self, name: Loop) -> Result<(), Error> {
        let earlier = self.file.sections.iter().position(|section| section.name == name);
        let mut section = earlier.map_or_else(
            || Section { name, ..Section::default() },
            |i| self.file.sections.remove(i),
        );
        append_comments(&mut section, std::mem::take(&mut self.section.comments))?;
        self.rows = section.tracks.iter().map(|_| None).collect();
        self.section = section;
        Ok(())
    }

    /// Ends the open section, if any. `marked` is the one whose end marker was found.
    fn end(&mut self, marked: Option<Loop>) -> Result<(), Error> {
        self.flush()?;
        if let Some([_, end]) = self.section.name.markers() {
            if marked.is_none() {
                self.skip(self.lines.error(ErrorKind::Marker(end)))?;
            }
            self.file.sections.push(std::mem::take(&mut self.section));
        }
        Ok(())
    }

    pub(super) fn comment(&mut self, line: Line) -> Result<(), Error> {
        let comment =
            Record { epoch: self.section.time.len(), line: line.number, text: keep(line)? };
        memory::push(&mut self.section.comments, comment)?;
        self.lines.advance();
        Ok(())
    }
}

fn append_comments(section: &mut Section, comments: Vec<Record>) -> Result<(), Error> {
    memory::reserve(&mut section.comments, comments.len())?;
    let epoch = section.time.len();
    section.comments.extend(comments.into_iter().map(|comment| Record { epoch, ..comment }));
    Ok(())
}
