//! Reads a block by columns.
//!
//! For each tile, one pass works out where every level and signal starts, and another
//! gathers their words. Loops that vectorise then turn each field of a word into a column
//! of floats. Everything is inlined, to take on its caller's CPU features.

use std::ops::Range;

use super::plain;
use super::tiles::{
    ColumnsMut, Lanes, Rows, STRETCH, Scratch, Tile, prefetch, shared_count, total,
};
use crate::bufr::template::plan::{Block, Run, Slot};

/// An integer below this number, put in the low bits of its float, is added to it.
const TWO_TO_52: f64 = (1_u64 << 52) as f64;
/// The bytes from the start of a run that hold its two words.
pub const REACH: usize = 16;

/// Takes the data, the bits at which runs start, and the byte of a run in which its second
/// word starts. Fills in the two words of each run, shifted so that the run starts on a byte.
pub trait Gather: Fn(&[u8], &[u32], usize, [&mut [u64]; 2]) + Copy {}
impl<F: Fn(&[u8], &[u32], usize, [&mut [u64]; 2]) + Copy> Gather for F {}

/// A [`Gather`] for any CPU.
pub fn gather(data: &[u8], starts: &[u32], second: usize, [firsts, seconds]: [&mut [u64]; 2]) {
    for ((&start, first), other) in starts.iter().zip(firsts).zip(seconds) {
        let at = start as usize / 8;
        let bytes = &data[at..at + REACH];
        [*first, *other] = [0, second % 8].map(|at| {
            u64::from_be_bytes(bytes[at..at + 8].try_into().expect("eight bytes")) << (start % 8)
        });
    }
}

/// Reads a block's levels. `FMA` says that the CPU multiplies and adds in one fast step.
#[inline(always)]
pub fn block<const FMA: bool>(
    rows: Rows,
    data: &[u8],
    start: usize,
    out: &mut ColumnsMut,
    scratch: &mut Scratch,
    gather: impl Gather,
) {
    let block = rows.block;
    let end = start + block.bits(rows.count, total(rows.signal_count));
    let last_run = if block.has_signals() { &block.tail } else { &block.head };
    // The standard sequence always leaves this room.
    let room = end.saturating_sub(last_run.bits) / 8 + REACH <= data.len();
    if !room || block.words().iter().any(|&words| words > 2) {
        return plain::unpack(rows, data, start, out);
    }
    // A message has fewer than 2^27 bits.
    let mut position = start as u32;
    let mut tiles = rows.tiles();
    while let Some(tile) = tiles.next_tile() {
        locate(block, &tile, position, scratch);
        position += block.bits(tile.levels.len(), tile.signals.len()) as u32;
        read_run::<FMA, _>(&block.head, &mut scratch.head, tile.levels.clone(), data, out, gather);
        read_run::<FMA, _>(&block.signal, &mut scratch.signal, tile.signals, data, out, gather);
        read_run::<FMA, _>(&block.tail, &mut scratch.tail, tile.levels, data, out, gather);
    }
}

/// Notes the bit at which each head, signal and tail of a tile starts.
#[inline(always)]
fn locate(block: &Block, tile: &Tile, mut position: u32, scratch: &mut Scratch) {
    let [head, signal, tail] = [&block.head, &block.signal, &block.tail].map(|run| run.bits as u32);
    let levels = tile.levels.len().next_multiple_of(8);
    let levels = scratch.head.starts[..levels].iter_mut().zip(&mut scratch.tail.starts);
    let signals = &mut scratch.signal.starts;
    if let Some(count) = shared_count(tile.signal_count).map(u32::from) {
        let stride = head + count * signal + tail;
        for (level, (head_start, tail_start)) in levels.enumerate() {
            *head_start = position + level as u32 * stride;
            *tail_start = *head_start + stride - tail;
        }
        // This divides exactly, since a tile's signals times a count stay below 2^20.
        let reciprocal = (1_u32 << 20).div_ceil(count.max(1));
        for (index, start) in
            signals[..tile.signals.len().next_multiple_of(8)].iter_mut().enumerate()
        {
            let (index, level) = (index as u32, (index as u32 * reciprocal) >> 20);
            *start = position + head + index * signal + level * (head + tail);
        }
        return;
    }
    let mut next = 0;
    for ((head_start, tail_start), &count) in levels.zip(tile.signal_count) {
        *head_start = position;
        position += head;
        // Eight at a time, whatever the count, spares a branch that could not be predicted.
        let mut done = 0;
        while done == 0 || done < usize::from(count) {
            for (index, start) in signals[next + done..][..8].iter_mut().enumerate() {
                *start = position + (done + index) as u32 * signal;
            }
            done += 8;
        }
        next += usize::from(count);
        *tail_start = position + u32::from(count) * signal;
        position = *tail_start + tail;
    }
}

#[inline(always)]
fn read_run<const FMA: bool, const ROWS: usize>(
    run: &Run,
    lanes: &mut Lanes<ROWS>,
    rows: Range<usize>,
    data: &[u8],
    out: &mut ColumnsMut,
    gather: impl Gather,
) {
    if run.words.is_empty() || rows.is_empty() {
        return;
    }
    // Whole vectors, so that no remainder is left to scalar code.
    let starts = &mut lanes.starts[..rows.len().next_multiple_of(4)];
    starts[rows.len()..].fill(0);
    let second = run.words.get(1).map_or(0, |word| word.offset / 8);
    gather(data, starts, second, lanes.words.each_mut().map(|words| &mut words[..]));
    for (word, words) in run.words.iter().zip(&lanes.words) {
        for slot in &word.slots {
            let values = &mut out[slot.column as usize][rows.clone()];
            let shift = 64 - word.lead() - word.width + slot.shift;
            let power = slot.element.power;
            if slot.element.scale <= 0 {
                convert(values, words, slot, shift, |steps| steps * power);
            } else if FMA {
                let reciprocal = Reciprocal::of(power);
                convert(values, words, slot, shift, |steps| reciprocal.times(steps));
            } else {
                convert(values, words, slot, shift, |steps| steps / power);
            }
        }
    }
}

#[inline(always)]
fn convert(values: &mut [f64], words: &[u64], slot: &Slot, shift: u32, scale: impl Fn(f64) -> f64) {
    let missing = u64::from(slot.element.missing());
    let bias = TWO_TO_52 - f64::from(slot.element.reference);
    let length = values.len();
    for (values, words) in values.chunks_mut(STRETCH).zip(words.chunks(STRETCH)) {
        prefetch(values, length);
        for (value, &word) in values.iter_mut().zip(words) {
            let code = (word >> shift) & missing;
            let number = scale(f64::from_bits(TWO_TO_52.to_bits() | code) - bias);
            *value = if code == missing { f64::NAN } else { number };
        }
    }
}

/// One over a power of ten, to twice a float's precision.
///
/// Multiplying by it errs by under 2^-104 before the one rounding. An integer of
/// 33 bits over at most 10^12 is at least 2^-94 from the midpoint of two floats,
/// so the result is the quotient, correctly rounded, without the cost of division.
#[derive(Clone, Copy)]
struct Reciprocal {
    high: f64,
    low: f64,
}

impl Reciprocal {
    #[inline(always)]
    fn of(power: f64) -> Self {
        let high = 1.0 / power;
        Self { high, low: high.mul_add(-power, 1.0) / power }
    }

    #[inline(always)]
    fn times(self, steps: f64) -> f64 {
        steps.mul_add(self.high, steps * self.low)
    }
}

#[cfg(test)]
mod tests {
    use super::Reciprocal;

    #[test]
    fn the_reciprocal_gives_the_quotient_for_every_code_of_a_level() {
        // Scale, and the steps from the least reference to the greatest code.
        for (scale, steps) in [
            (1, 0..66_200_000),
            (2, 0..1 << 16),
            (3, 0..1 << 19),
            (5, -18_000_000..1 << 26),
            (8, -100_000..1 << 23),
        ] {
            let power = f64::from(10_i32.pow(scale));
            let reciprocal = Reciprocal::of(power);
            for steps in steps.map(|steps: i32| f64::from(steps)) {
                assert_eq!(reciprocal.times(steps).to_bits(), (steps / power).to_bits());
            }
        }
    }
}
