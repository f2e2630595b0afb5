//! Chooses the code that runs a block.

use super::plan::Block;
use super::{Column, Levels, pack, plain, unpack};
use crate::bits::Writer;

/// The code that packs and unpacks levels. All give the same bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kernel {
    /// Column loops, compiled for the best features that this CPU has.
    #[default]
    Best,
    /// The same loops, compiled for any CPU of the target.
    Portable,
    /// One value at a time: the reference that the others are tested against.
    Plain,
}

/// The levels of one block, as the kernels see them.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    pub block: &'a Block,
    pub count: usize,
    /// Empty where the block has no signals.
    pub signal_count: &'a [u8],
}

impl<'a> Rows<'a> {
    pub fn new(block: &'a Block, count: usize, signal_count: &'a [u8]) -> Self {
        Self { block, count, signal_count: if block.has_signals() { signal_count } else { &[] } }
    }
}

pub(crate) type ColumnsMut<'a> = [&'a mut [f64]; Column::COUNT];

/// Levels and signals are worked on in tiles of at most this many, which stay in the first-level cache.
pub(crate) const TILE: usize = 256;

/// A stretch of levels, and their signals.
pub(crate) struct Tile<'a> {
    pub levels: std::ops::Range<usize>,
    pub signals: std::ops::Range<usize>,
    pub signal_count: &'a [u8],
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub fn tiles(self) -> impl Iterator<Item = Tile<'a>> {
        let most = self.signal_count.iter().fold(1, |most, &count| most.max(count));
        let step = match TILE / usize::from(most) {
            // Whole vectors leave no remainder for scalar code.
            step @ 16.. => step / 16 * 16,
            step => step,
        };
        let mut signal = 0;
        (0..self.count).step_by(step).map(move |level| {
            let levels = level..self.count.min(level + step);
            let signal_count = self.signal_count.get(levels.clone()).unwrap_or_default();
            let signals = signal..signal + total(signal_count);
            signal = signals.end;
            Tile { levels, signals, signal_count }
        })
    }
}

/// The number of signals on some levels.
#[inline(always)]
pub(crate) fn total(signal_count: &[u8]) -> usize {
    signal_count.iter().map(|&count| usize::from(count)).sum()
}

impl Kernel {
    /// Writes the levels. Returns whether all values were in range.
    pub(crate) fn pack(self, rows: Rows, levels: &Levels, writer: &mut Writer) -> bool {
        match self {
            Self::Plain => plain::pack(rows, levels, writer),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the CPU has the features that the function is compiled for.
            Self::Best if avx2::available() => unsafe { avx2::pack(rows, levels, writer) },
            _ => pack::block(rows, levels, writer),
        }
    }

    /// Reads the levels that start at bit `position`.
    pub(crate) fn unpack(self, rows: Rows, data: &[u8], position: usize, out: &mut ColumnsMut) {
        match self {
            Self::Plain => plain::unpack(rows, data, position, out),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the CPU has the features that the function is compiled for.
            Self::Best if avx2::available() => unsafe { avx2::unpack(rows, data, position, out) },
            _ => unpack::block::<{ cfg!(target_arch = "aarch64") }>(rows, data, position, out),
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{ColumnsMut, Levels, Rows, Writer};

    pub fn available() -> bool {
        is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("fma")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("movbe")
    }

    #[target_feature(enable = "avx2,fma,bmi2,movbe")]
    pub fn pack(rows: Rows, levels: &Levels, writer: &mut Writer) -> bool {
        super::pack::block(rows, levels, writer)
    }

    #[target_feature(enable = "avx2,fma,bmi2,movbe")]
    pub fn unpack(rows: Rows, data: &[u8], position: usize, out: &mut ColumnsMut) {
        super::unpack::block::<true>(rows, data, position, out);
    }
}
