//! Writes a block by columns.
//!
//! For each tile, loops that vectorise round every column into its place in a
//! word. One pass then appends the words in the order of the message.
//! Everything is inlined, so that it takes on the CPU features of its caller.

use std::mem;
use std::ops::Range;

use super::element::Rule;
use super::kernel::{Rows, TILE};
use super::plan::{Run, Slot};
use super::{Levels, plain};
use crate::bits::Writer;

/// Floats near this one are a whole number apart. Adding it rounds to the
/// nearest integer, and leaves that integer in the low bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;

#[inline(always)]
pub fn block(rows: Rows, levels: &Levels, writer: &mut Writer) -> bool {
    let block = rows.block;
    match [&block.head, &block.signal, &block.tail].map(|run| run.words.len()) {
        [2, 2, 1] => tiles::<2, 2, 1>(rows, levels, writer),
        [2, 0, 0] => tiles::<2, 0, 0>(rows, levels, writer),
        _ => plain::pack(rows, levels, writer),
    }
}

/// `H`, `S` and `T` are the words in a head, a signal and a tail.
#[inline(always)]
fn tiles<const H: usize, const S: usize, const T: usize>(
    rows: Rows,
    levels: &Levels,
    out: &mut Writer,
) -> bool {
    let mut head = Words::<H>::new(&rows.block.head);
    let mut signal = Words::<S>::new(&rows.block.signal);
    let mut tail = Words::<T>::new(&rows.block.tail);
    // A local writer stays in registers.
    let mut writer = mem::take(out);
    let mut in_range = true;
    for tile in rows.tiles() {
        in_range &= head.fill(&rows.block.head, levels, tile.levels.clone());
        in_range &= signal.fill(&rows.block.signal, levels, tile.signals);
        in_range &= tail.fill(&rows.block.tail, levels, tile.levels.clone());
        for (word, &count) in head.values[H - 1].iter_mut().zip(tile.signal_count) {
            *word |= u64::from(count);
        }
        if S == 0 {
            (0..tile.levels.len()).for_each(|level| head.put(level, &mut writer));
        }
        let mut next = 0;
        for (level, &count) in tile.signal_count.iter().enumerate() {
            head.put(level, &mut writer);
            for _ in 0..count {
                signal.put(next, &mut writer);
                next += 1;
            }
            tail.put(level, &mut writer);
        }
    }
    *out = writer;
    in_range
}

/// The words of a run, for each row of a tile.
#[repr(C, align(64))]
struct Words<const N: usize> {
    values: [[u64; TILE]; N],
    widths: [u32; N],
}

impl<const N: usize> Words<N> {
    #[inline(always)]
    fn new(run: &Run) -> Self {
        Self { values: [[0; TILE]; N], widths: std::array::from_fn(|i| run.words[i].width) }
    }

    /// Returns whether all values were in range.
    #[inline(always)]
    fn fill(&mut self, run: &Run, levels: &Levels, rows: Range<usize>) -> bool {
        let mut in_range = true;
        for (word, words) in run.words.iter().zip(&mut self.values) {
            let words = &mut words[..rows.len()];
            words.fill(word.constant);
            for slot in &word.slots {
                let values = &levels.columns[slot.column as usize][rows.clone()];
                // One loop for each rule, with no branch inside it.
                in_range &= match slot.element.rule {
                    Rule::Linear => round_into(words, values, slot, Rule::Linear),
                    Rule::Longitude => round_into(words, values, slot, Rule::Longitude),
                    Rule::Azimuth => round_into(words, values, slot, Rule::Azimuth),
                    Rule::Frequency => round_into(words, values, slot, Rule::Frequency),
                };
            }
        }
        in_range
    }

    #[inline(always)]
    fn put(&self, row: usize, writer: &mut Writer) {
        for i in 0..N {
            writer.put(self.values[i][row % TILE], self.widths[i]);
        }
    }
}

/// Returns whether all values were in range.
#[inline(always)]
fn round_into(words: &mut [u64], values: &[f64], slot: &Slot, rule: Rule) -> bool {
    let (factor, shift) = (slot.element.factor, slot.shift);
    let missing = u64::from(slot.element.missing());
    let least = ROUNDER + f64::from(slot.element.reference);
    let beyond = least + missing as f64;
    let mut faults = 0;
    for (word, &value) in words.iter_mut().zip(values) {
        let rounded = rule.steps(value, factor) + ROUNDER;
        // NaN fails both comparisons: it is missing, but no fault.
        let fault = mask(rounded < least) | mask(rounded >= beyond);
        let code = rounded.to_bits().wrapping_sub(least.to_bits());
        *word |= ((code | fault | mask(rounded.is_nan())) & missing) << shift;
        faults |= fault;
    }
    faults == 0
}

#[inline(always)]
fn mask(condition: bool) -> u64 {
    u64::from(condition).wrapping_neg()
}
