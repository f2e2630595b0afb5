//! Bounds the memory and time that a stream can ask for.
//!
//! Most values take bits of the message, and so pay for themselves. Those of compressed subsets
//! need not, and nor does the padding of levels that have fewer signals than the widest.

use super::kernel::tiles::{total, widest};
use super::{Column, ErrorKind};

/// The most values that one message may stand for.
pub const MOST_VALUES: usize = 1 << 24;
/// What each byte of a stream gives back.
pub const VALUES_PER_BYTE: usize = 16;
/// What a subset costs before it has any level.
const SUBSET_VALUES: usize = 128;
const SIGNAL_COLUMNS: usize = Column::Height as usize - Column::Frequency as usize;

/// The cost of a subset's header, with its own copy of the bytes before section 3.
pub fn subset_values(section3_offset: usize) -> usize {
    SUBSET_VALUES + section3_offset / 8
}

/// The cost of making each level as wide as the widest.
pub fn padding_values(signal_count: &[u8]) -> usize {
    SIGNAL_COLUMNS * (signal_count.len() * widest(signal_count) - total(signal_count))
}

/// The values that a stream may still stand for.
pub struct Allowance {
    left: usize,
    /// Messages may overlap, and a byte earns only once.
    earned_to: usize,
}

impl Allowance {
    pub const FULL: Self = Self { left: MOST_VALUES, earned_to: 0 };
    pub const EMPTY: Self = Self { left: 0, earned_to: 0 };

    /// Takes in the bytes of the stream from `start` to `end`.
    pub fn earn(&mut self, start: usize, end: usize) {
        let fresh = end.saturating_sub(start.max(self.earned_to));
        self.left = MOST_VALUES.min(self.left + fresh * VALUES_PER_BYTE);
        self.earned_to = self.earned_to.max(end);
    }

    pub fn spend(&mut self, values: usize) -> Result<(), ErrorKind> {
        self.left = self.left.checked_sub(values).ok_or(ErrorKind::Expansion)?;
        Ok(())
    }
}
