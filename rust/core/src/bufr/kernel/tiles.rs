//! Cuts a block into tiles whose words stay in the first-level cache.

use std::cell::RefCell;
use std::ops::Range;

use crate::bufr::Column;
use crate::bufr::template::plan::Block;

const TILE_LEVELS: usize = 256;
const TILE_SIGNALS: usize = 1024;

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

/// The most signals on any of the levels, or 0 if there are none.
#[inline(always)]
pub fn widest(signal_count: &[u8]) -> usize {
    signal_count.iter().fold(0, |most, &count| most.max(count)).into()
}

/// The number of signals on every level, if it is the same on all. Without levels it is 0.
#[inline(always)]
pub fn shared_count(signal_count: &[u8]) -> Option<u8> {
    let first = signal_count.first().copied().unwrap_or(0);
    (signal_count.iter().fold(0, |differ, count| differ | (count ^ first)) == 0).then_some(first)
}

/// The values that a column loop takes between calls of [`prefetch`].
pub const STRETCH: usize = 64;

/// Asks the cache for the [`STRETCH`] of values that is `ahead` places after `values`. In a batch,
/// a column's length ahead lie the next message's, which would otherwise be waited for.
#[inline(always)]
pub fn prefetch(values: &[f64], ahead: usize) {
    #[cfg(target_arch = "x86_64")]
    for line in (0..STRETCH).step_by(8) {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: a prefetch reads nothing and cannot fault, whatever its address.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(values.as_ptr().wrapping_add(ahead + line).cast()) };
    }
    let _ = (values, ahead);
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
            // One level always fits, and the decoder may write eight starts past the last.
            if signals.len() + 8 <= TILE_SIGNALS {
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
    /// The bit of the message at which the run starts.
    pub starts: [u32; ROWS],
}

pub struct Scratch {
    pub head: Lanes<TILE_LEVELS>,
    pub signal: Lanes<TILE_SIGNALS>,
    pub tail: Lanes<TILE_LEVELS>,
    /// A tile's bits, moved to start on a byte. Only levels of up to 48 bytes come here.
    pub bytes: [u8; TILE_LEVELS * 48],
}

impl<const ROWS: usize> Lanes<ROWS> {
    const ZERO: Self = Self { words: [[0; ROWS]; 2], starts: [0; ROWS] };
}

impl Scratch {
    pub const LEVELS: usize = TILE_LEVELS;

    /// Lends a scratch to `work`. Each thread keeps one, so that no message pays for clearing it.
    pub fn with<R>(work: impl FnOnce(&mut Self) -> R) -> R {
        thread_local! {
            static SCRATCH: RefCell<Box<Scratch>> =
                RefCell::new(Box::new(Scratch { head: Lanes::ZERO, signal: Lanes::ZERO, tail: Lanes::ZERO, bytes: [0; TILE_LEVELS * 48] }));
        }
        SCRATCH.with_borrow_mut(|scratch| work(scratch))
    }
}
