//! Cuts a stream between epochs, so that a file need not be held whole.
//!
//! One small buffer stays in the cache, and spares the system clearing pages for the whole file.

use std::io::{self, Read};

use super::lines::Lines;

/// The bytes that are read at a time.
pub const PIECE: usize = 1 << 17;

pub struct Pieces<R> {
    stream: R,
    step: usize,
    buffer: Vec<u8>,
    /// The length of the last piece, which is still at the start of the buffer.
    cut: usize,
    pub ended: bool,
}

impl<R: Read> Pieces<R> {
    pub fn new(stream: R, step: usize) -> Self {
        Self { stream, step, buffer: Vec::with_capacity(step), cut: 0, ended: false }
    }

    pub fn next(&mut self) -> io::Result<&[u8]> {
        self.buffer.drain(..self.cut);
        self.cut = loop {
            // Where no cut is found the buffer doubles, so searching it again stays linear.
            let kept = self.buffer.len();
            let wanted = self.step.saturating_sub(kept).max(kept);
            let found = self.stream.by_ref().take(wanted as u64).read_to_end(&mut self.buffer)?;
            self.ended = found < wanted;
            if self.ended {
                break self.buffer.len();
            } else if let Some(cut) = last_epoch(&self.buffer) {
                break cut;
            }
        };
        Ok(&self.buffer[..self.cut])
    }
}

/// The start of the last whole line, but for the first, that can only be an epoch's.
fn last_epoch(text: &[u8]) -> Option<usize> {
    let whole = &text[..memchr::memrchr(b'\n', text)?];
    let mut starts = memchr::memmem::rfind_iter(whole, b"\n>").map(|end| end + 1);
    starts.find(|&at| Lines::new(&whole[at..]).current().is_some_and(|line| line.starts_epoch()))
}
