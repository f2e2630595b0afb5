//! Reads a block by columns.
//!
//! For each tile, one pass copies the bytes around every word of every level and
//! signal. Loops that vectorise then align the words, and turn each of their fields
//! into a column of floats. Everything is inlined, to take on its caller's CPU features.

use std::ops::Range;

use super::plan::{Run, Slot};
use super::tiles::{ColumnsMut, Lanes, REACH, Rows, Scratch, total};
use super::{fixed, plain};

/// An integer below this number, put in the low bits of its float, is added to it.
const TWO_TO_52: f64 = (1_u64 << 52) as f64;

/// `FMA` says that the CPU multiplies and adds in one fast step.
#[inline(always)]
pub fn block<const FMA: bool>(
    rows: Rows,
    data: &[u8],
    start: usize,
    out: &mut ColumnsMut,
    scratch: &mut Scratch,
) {
    let block = rows.block;
    let end = start + block.bits(rows.count, total(rows.signal_count));
    let last_run = if block.has_signals() { &block.tail } else { &block.head };
    // The standard sequence always leaves this room.
    let room = end.saturating_sub(last_run.bits) / 8 + REACH <= data.len();
    match block.words() {
        [2, 2, 1] if room => tiles::<2, 2, 1, FMA>(rows, data, start, out, scratch),
        [2, 0, 0] if room => tiles::<2, 0, 0, FMA>(rows, data, start, out, scratch),
        _ => plain::unpack(rows, data, start, out),
    }
}

/// `H`, `S` and `T` are the words in a head, a signal and a tail.
#[inline(always)]
fn tiles<const H: usize, const S: usize, const T: usize, const FMA: bool>(
    rows: Rows,
    data: &[u8],
    mut position: usize,
    out: &mut ColumnsMut,
    scratch: &mut Scratch,
) {
    let block = rows.block;
    let (head, signal, tail) = (
        Loader::<H>::new(&block.head),
        Loader::<S>::new(&block.signal),
        Loader::<T>::new(&block.tail),
    );
    let mut tiles = rows.tiles();
    while let Some(tile) = tiles.next_tile() {
        let done = fixed::load(block, &tile, data, &mut position, scratch);
        if S == 0 {
            for level in done..tile.levels.len() {
                head.load(data, &mut position, &mut scratch.head, level);
            }
        } else {
            let mut next = done * usize::from(tile.signal_count[0]);
            for (level, &count) in tile.signal_count.iter().enumerate().skip(done) {
                head.load(data, &mut position, &mut scratch.head, level);
                let end = next + usize::from(count);
                while next < end {
                    signal.load(data, &mut position, &mut scratch.signal, next);
                    next += 1;
                }
                tail.load(data, &mut position, &mut scratch.tail, level);
            }
        }
        read_run::<FMA, _>(&block.head, &mut scratch.head, tile.levels.clone(), out);
        read_run::<FMA, _>(&block.signal, &mut scratch.signal, tile.signals, out);
        read_run::<FMA, _>(&block.tail, &mut scratch.tail, tile.levels, out);
    }
}

/// Copies the bytes of a run of `N` words.
struct Loader<const N: usize> {
    /// The byte in which the second word starts.
    second: usize,
    bits: usize,
}

impl<const N: usize> Loader<N> {
    #[inline(always)]
    fn new(run: &Run) -> Self {
        Self { second: run.words.get(1).map_or(0, |word| word.offset / 8), bits: run.bits }
    }

    #[inline(always)]
    fn load<const ROWS: usize>(
        &self,
        data: &[u8],
        position: &mut usize,
        lanes: &mut Lanes<ROWS>,
        row: usize,
    ) {
        lanes.load(row, data, *position, (N == 2).then_some(self.second));
        *position += self.bits;
    }
}

#[inline(always)]
fn read_run<const FMA: bool, const ROWS: usize>(
    run: &Run,
    lanes: &mut Lanes<ROWS>,
    rows: Range<usize>,
    out: &mut ColumnsMut,
) {
    for (word, words) in run.words.iter().zip(&mut lanes.words) {
        // Whole vectors, so that no remainder is left to scalar code.
        for (bits, &phase) in words[..rows.len().next_multiple_of(16)].iter_mut().zip(&lanes.phase)
        {
            *bits = u64::from_be(*bits) << (phase % 8);
        }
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
    for (value, &word) in values.iter_mut().zip(words) {
        let code = (word >> shift) & missing;
        let number = scale(f64::from_bits(TWO_TO_52.to_bits() | code) - bias);
        *value = if code == missing { f64::NAN } else { number };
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
