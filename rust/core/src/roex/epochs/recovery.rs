//! Goes on after an error, if errors are to be skipped.

use super::sections::{LineKind, classify};
use super::{OnError, Reader};
use crate::roex::{Error, ErrorKind};

impl Reader<'_> {
    /// Notes an error that may be skipped, and returns any other.
    pub(super) fn skip(&mut self, error: Error) -> Result<(), Error> {
        if self.on_error == OnError::Fail
            || matches!(*error.kind, ErrorKind::Limit { .. } | ErrorKind::OutOfMemory)
        {
            return Err(error);
        }
        if self.file.skipped.len() < 10 {
            self.file.skipped.push(error);
        }
        Ok(())
    }

    /// Counts an epoch as lost, and goes on to the next epoch or marker.
    pub(super) fn lose(&mut self, error: Error) -> Result<(), Error> {
        self.skip(error)?;
        self.file.lost += 1;
        while let Some(line) = self.lines.current() {
            match classify(line) {
                LineKind::Other => self.lines.advance(),
                LineKind::Comment => self.comment(line)?,
                _ => break,
            }
        }
        Ok(())
    }

    /// Takes back what a lost epoch left in the columns.
    pub(super) fn forget(&mut self, epochs: usize) -> Result<(), Error> {
        if self.section.time.len() > epochs {
            self.flush()?;
            self.section.truncate(epochs);
        }
        let late =
            self.section.comments.iter_mut().rev().take_while(|comment| comment.epoch > epochs);
        late.for_each(|comment| comment.epoch = epochs);
        Ok(())
    }
}
