//! Cuts a block into tiles whose words stay in the first-level cache.

use std::cell::RefCell;
use std::ops::Range;

use super::Column;
use super::plan::Block;

const TILE_LEVELS: usize = 256;
const TILE_SIGNALS: usize = 1024;
/// The bytes from the start of a run that hold its two words.
pub const REACH: usize = 16;

pub type ColumnsMut<'a> = [&'a mut [f64]; Column::COUNT];

/// The number of signals on some levels.
#[inline(always)]
pub fn total(signal_count: &[u8]) -> usize {
    // Narrow sums vectorise well, and 256 counts cannot overflow one.
    let mut total = 0;
    for counts in signal_count.chunks(256) {
        total += usize::from(counts.iter().fold(0_u16, |sum, &count| sum + u16::from(count)));
    }
    total
}

/// The levels of one block.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub block: &'a Block,
    pub count: usize,
    /// Empty where the block has no signals.
    pub signal_count: &'a [u8],
}

impl<'a> Rows<'a> {
    pub fn new(block: &'a Block, count: usize, signal_count: &'a [u8]) -> Self {
        Self { block, count, signal_count: if block.has_signals() { signal_count } else { &[] } }
    }

    pub fn tiles(self) -> Tiles<'a> {
        Tiles { rows: self, level: 0, signal: 0 }
    }
}

/// A stretch of levels, and their signals.
pub struct Tile<'a> {
    pub levels: Range<usize>,
    pub signals: Range<usize>,
    pub signal_count: &'a [u8],
}

pub struct Tiles<'a> {
    rows: Rows<'a>,
    level: usize,
    signal: usize,
}

impl<'a> Tiles<'a> {
    #[inline(always)]
    pub fn next_tile(&mut self) -> Option<Tile<'a>> {
        let mut size = TILE_LEVELS.min(self.rows.count - self.level);
        while size > 0 {
            let levels = self.level..self.level + size;
            let signal_count = self.rows.signal_count.get(levels.clone()).unwrap_or_default();
            let signals = self.signal..self.signal + total(signal_count);
            // One level always fits.
            if signals.len() <= TILE_SIGNALS {
                (self.level, self.signal) = (levels.end, signals.end);
                return Some(Tile { levels, signals, signal_count });
            }
            size /= 2;
        }
        None
    }
}

/// The words of a run, for each row of a tile.
#[repr(C, align(64))]
pub struct Lanes<const ROWS: usize> {
    pub words: [[u64; ROWS]; 2],
    /// The low bits of the position at which the run starts.
    pub phase: [u8; ROWS],
}

pub struct Scratch {
    pub head: Lanes<TILE_LEVELS>,
    pub signal: Lanes<TILE_SIGNALS>,
    pub tail: Lanes<TILE_LEVELS>,
    /// A tile's bits, moved to start on a byte. Only levels of up to 48 bytes come here.
    pub bytes: [u8; TILE_LEVELS * 48],
}

impl<const ROWS: usize> Lanes<ROWS> {
    const ZERO: Self = Self { words: [[0; ROWS]; 2], phase: [0; ROWS] };

    /// Copies the bytes around the run at bit `position`, without aligning them. Its
    /// second word, if it has one, starts `second` bytes on, which is at most eight.
    #[inline(always)]
    pub fn load(&mut self, row: usize, data: &[u8], position: usize, second: Option<usize>) {
        let (at, row) = (position / 8, row % ROWS);
        let bytes = &data[at..at + REACH];
        let word =
            |at: usize| u64::from_ne_bytes(bytes[at..at + 8].try_into().expect("eight bytes"));
        self.words[0][row] = word(0);
        if let Some(second) = second {
            self.words[1][row] = word(second.min(8));
        }
        self.phase[row] = position as u8;
    }
}

impl Scratch {
    pub const LEVELS: usize = TILE_LEVELS;

    /// Each thread keeps one, so that no message pays for clearing it.
    pub fn with<R>(work: impl FnOnce(&mut Self) -> R) -> R {
        thread_local! {
            static SCRATCH: RefCell<Box<Scratch>> =
                RefCell::new(Box::new(Scratch { head: Lanes::ZERO, signal: Lanes::ZERO, tail: Lanes::ZERO, bytes: [0; TILE_LEVELS * 48] }));
        }
        SCRATCH.with_borrow_mut(|scratch| work(scratch))
    }
}
