//! Writes a block by columns.
//!
//! For each tile, loops that vectorise round every column into its place in a
//! word. One pass then appends the words in the order of the message.
//! Everything is inlined, to take on its caller's CPU features.

use std::mem;
use std::ops::Range;

use super::tiles::{Lanes, Rows, STRETCH, Scratch, prefetch};
use super::{fixed, plain};
use crate::bits::Writer;
use crate::bufr::Levels;
use crate::bufr::template::element::Rule;
use crate::bufr::template::plan::{Run, Slot, Word};

/// Floats near this one are a whole number apart. Adding it rounds to the
/// nearest integer, and leaves that integer in the low bits.
pub const ROUNDER: f64 = (3_u64 << 51) as f64;

/// Rounds a column's values into their slot of the words. For a word's first slot it is also given
/// the bits that the words start with. Returns whether all values were in range. If not, the
/// words are spoilt.
pub trait Round: Fn(&mut [u64], Option<u64>, &[f64], &Slot) -> bool + Copy {}
impl<F: Fn(&mut [u64], Option<u64>, &[f64], &Slot) -> bool + Copy> Round for F {}

/// A [`Round`] for any CPU.
pub fn round(words: &mut [u64], start: Option<u64>, values: &[f64], slot: &Slot) -> bool {
    if let Some(bits) = start {
        words.fill(bits);
    }
    // There is one loop for each rule, so that none has a branch inside it.
    match slot.element.rule {
        Rule::Linear => round_into(words, values, slot, Rule::Linear),
        Rule::Longitude => round_into(words, values, slot, Rule::Longitude),
        Rule::Azimuth => round_into(words, values, slot, Rule::Azimuth),
        Rule::Frequency => round_into(words, values, slot, Rule::Frequency),
    }
}

#[inline(always)]
pub fn block(
    rows: Rows,
    levels: &Levels,
    writer: &mut Writer,
    scratch: &mut Scratch,
    round: impl Round,
) -> bool {
    match rows.block.words() {
        [2, 2, 1] => tiles::<2, 2, 1>(rows, levels, writer, scratch, round),
        [2, 0, 0] => tiles::<2, 0, 0>(rows, levels, writer, scratch, round),
        _ => plain::pack(rows, levels, writer),
    }
}

/// Writes a block tile by tile. `H`, `S` and `T` are the words in a head, a signal and a tail.
#[inline(always)]
fn tiles<const H: usize, const S: usize, const T: usize>(
    rows: Rows,
    levels: &Levels,
    out: &mut Writer,
    scratch: &mut Scratch,
    round: impl Round,
) -> bool {
    let block = rows.block;
    let (head, signal, tail) = (
        Widths::<H>::new(&block.head),
        Widths::<S>::new(&block.signal),
        Widths::<T>::new(&block.tail),
    );
    let mut in_range = true;
    let mut tiles = rows.tiles();
    while let Some(tile) = tiles.next_tile() {
        in_range &= fill(&mut scratch.head, &block.head, levels, tile.levels.clone(), round);
        in_range &= fill(&mut scratch.signal, &block.signal, levels, tile.signals.clone(), round);
        in_range &= fill(&mut scratch.tail, &block.tail, levels, tile.levels.clone(), round);
        // The count is the last field of the head.
        for (word, &count) in scratch.head.words[H - 1].iter_mut().zip(tile.signal_count) {
            *word |= u64::from(count);
        }
        let done = fixed::write(block, &tile, scratch, out);
        // A local writer stays in registers.
        let mut writer = mem::take(out);
        if S == 0 {
            for level in done..tile.levels.len() {
                head.put(&scratch.head, level, &mut writer);
            }
        } else {
            let mut next = done * usize::from(tile.signal_count[0]);
            for (level, &count) in tile.signal_count.iter().enumerate().skip(done) {
                head.put(&scratch.head, level, &mut writer);
                let end = next + usize::from(count);
                while next < end {
                    signal.put(&scratch.signal, next, &mut writer);
                    next += 1;
                }
                tail.put(&scratch.tail, level, &mut writer);
            }
        }
        *out = writer;
    }
    in_range
}

/// The widths of the `N` words of a run.
struct Widths<const N: usize>([u32; N]);

impl<const N: usize> Widths<N> {
    #[inline(always)]
    fn new(run: &Run) -> Self {
        Self(std::array::from_fn(|i| run.words[i].width))
    }

    #[inline(always)]
    fn put<const ROWS: usize>(&self, lanes: &Lanes<ROWS>, row: usize, writer: &mut Writer) {
        for (words, &width) in lanes.words.iter().zip(&self.0) {
            writer.put(words[row % ROWS], width);
        }
    }
}

/// Fills a run's words from some rows of the columns. Returns whether all values were in range.
#[inline(always)]
fn fill<const ROWS: usize>(
    lanes: &mut Lanes<ROWS>,
    run: &Run,
    levels: &Levels,
    rows: Range<usize>,
    round: impl Round,
) -> bool {
    let mut all_in_range = true;
    for (word, words) in run.words.iter().zip(&mut lanes.words) {
        let words = &mut words[..rows.len()];
        let (mut in_range, mut start) = (true, Some(word.constant));
        for slot in &word.slots {
            let values = &levels.columns[slot.column as usize][rows.clone()];
            in_range &= round(words, start.take(), values, slot);
        }
        if let Some(bits) = start {
            words.fill(bits);
        }
        if !in_range {
            refill(words, word, levels, rows.start);
            all_in_range = false;
        }
    }
    all_in_range
}

#[inline(always)]
fn round_into(words: &mut [u64], values: &[f64], slot: &Slot, rule: Rule) -> bool {
    let (factor, shift) = (slot.element.factor, slot.shift);
    // Every reference is even, so taking it off first moves no tie.
    let rounder = ROUNDER - f64::from(slot.element.reference);
    let missing = ROUNDER + f64::from(slot.element.missing());
    let mut all_bits = 0;
    for (words, stretch) in words.chunks_mut(STRETCH).zip(values.chunks(STRETCH)) {
        prefetch(stretch, values.len());
        for (word, &value) in words.iter_mut().zip(stretch) {
            let rounded = rule.steps(value, factor) + rounder;
            // NaN fails both comparisons: it becomes missing, and is no fault.
            let too_high = u64::from(rounded >= missing).wrapping_neg();
            let code =
                if rounded < missing { rounded } else { missing }.to_bits() ^ ROUNDER.to_bits();
            // What is too low differs from the rounder in its high bits.
            all_bits |= code | too_high;
            *word |= code << shift;
        }
    }
    all_bits >> slot.element.width == 0
}

/// Fills the words again, with missing for what is out of range.
#[cold]
fn refill(words: &mut [u64], word: &Word, levels: &Levels, first_row: usize) {
    words.fill(word.constant);
    for Slot { column, element, shift } in &word.slots {
        for (bits, &value) in words.iter_mut().zip(&levels.columns[*column as usize][first_row..]) {
            *bits |= u64::from(element.code(value).unwrap_or(element.missing())) << shift;
        }
    }
}
