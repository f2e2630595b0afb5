//! Appends words to the message for the shapes that nearly all blocks have.
//!
//! Eight levels of one shape fill whole bytes. Once they are shifted to start on a
//! byte, every word's place is a constant, and the compiler works out all offsets,
//! shifts and bounds. A tile of any other shape takes the general loop.

use super::tiles::{Lanes, Scratch, Tile, shared_count};
use crate::bits::Writer;
use crate::bufr::template::plan::{Block, Run};

const GROUP: usize = 8;

/// The widths of a level's words, 0 where there is none, and its number of signals.
#[derive(Clone, Copy, PartialEq, Debug)]
struct Shape {
    head: [u32; 2],
    signal: [u32; 2],
    tail: [u32; 2],
    signals: usize,
}

/// A test holds these against the plan of the standard sequence.
const SHAPES: [Shape; 4] = [
    Shape { head: [51, 24], signal: [52, 32], tail: [7, 0], signals: 3 },
    Shape { head: [51, 24], signal: [52, 32], tail: [7, 0], signals: 1 },
    Shape { head: [56, 13], signal: [0, 0], tail: [0, 0], signals: 0 },
    Shape { head: [57, 40], signal: [0, 0], tail: [0, 0], signals: 0 },
];

impl Shape {
    /// The bits of a level, which is also the bytes of a group.
    const fn stride(self) -> usize {
        let [head, signal, tail] = [self.head, self.signal, self.tail];
        (head[0] + head[1] + tail[0] + tail[1] + (signal[0] + signal[1]) * self.signals as u32)
            as usize
    }
}

#[inline(always)]
fn shape_of(block: &Block, signal_count: &[u8]) -> Option<usize> {
    let widths = |run: &Run| [0, 1].map(|i| run.words.get(i).map_or(0, |word| word.width));
    let shape = Shape {
        head: widths(&block.head),
        signal: widths(&block.signal),
        tail: widths(&block.tail),
        signals: shared_count(signal_count)?.into(),
    };
    SHAPES.iter().position(|known| *known == shape)
}

/// Writes the whole groups of a tile. Returns the number of levels written.
#[inline(always)]
pub fn write(block: &Block, tile: &Tile, scratch: &mut Scratch, writer: &mut Writer) -> usize {
    let groups = tile.levels.len() / GROUP;
    let Some(shape) = shape_of(block, tile.signal_count).filter(|_| groups > 0) else { return 0 };
    match shape {
        0 => write_groups::<0>(groups, scratch),
        1 => write_groups::<1>(groups, scratch),
        2 => write_groups::<2>(groups, scratch),
        _ => write_groups::<3>(groups, scratch),
    }
    writer.put_bytes(&scratch.bytes[..groups * SHAPES[shape].stride()]);
    groups * GROUP
}

#[inline(always)]
fn write_groups<const SHAPE: usize>(groups: usize, scratch: &mut Scratch) {
    let shape = const { SHAPES[SHAPE] };
    for group in 0..groups.min(Scratch::LEVELS / GROUP) {
        let out = &mut scratch.bytes[group * shape.stride()..][..shape.stride() + 8];
        let mut packer = Packer { out, at: 0, word: 0, free: 64 };
        // With no loop left, the compiler knows every word's place.
        macro_rules! levels {
            ($($level:literal)*) => {$(
                let level = group * GROUP + $level;
                packer.run(&scratch.head, level, shape.head);
                for signal in 0..shape.signals {
                    packer.run(&scratch.signal, level * shape.signals + signal, shape.signal);
                }
                packer.run(&scratch.tail, level, shape.tail);
            )*};
        }
        levels!(0 1 2 3 4 5 6 7);
        packer.store();
    }
}

/// Fills and stores 64 bits at a time. Its branches are all settled at compile time.
struct Packer<'a> {
    out: &'a mut [u8],
    at: usize,
    word: u64,
    free: u32,
}

impl Packer<'_> {
    #[inline(always)]
    fn run<const ROWS: usize>(&mut self, lanes: &Lanes<ROWS>, row: usize, widths: [u32; 2]) {
        self.put(lanes.words[0][row], widths[0]);
        self.put(lanes.words[1][row], widths[1]);
    }

    #[inline(always)]
    fn put(&mut self, value: u64, width: u32) {
        if width >= self.free {
            let over = width - self.free;
            self.word |= value >> over;
            self.store();
            (self.word, self.free) = (value.unbounded_shl(64 - over), 64 - over);
        } else if width > 0 {
            self.free -= width;
            self.word |= value << self.free;
        }
    }

    #[inline(always)]
    fn store(&mut self) {
        self.out[self.at..self.at + 8].copy_from_slice(&self.word.to_be_bytes());
        self.at += 8;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bufr::template::plan::{Plan, Step};

    #[test]
    fn the_shapes_are_those_of_the_standard_sequence() {
        let plan = Plan::standard(false, false);
        let blocks = plan.steps.iter().filter_map(|step| match step {
            Step::Block(block) => Some(block),
            Step::Field(_) => None,
        });
        let [bending, refractivity, meteo] = blocks.collect::<Vec<_>>()[..] else { panic!() };
        let found = [
            shape_of(bending, &[3, 3]),
            shape_of(bending, &[1]),
            shape_of(refractivity, &[]),
            shape_of(meteo, &[]),
            shape_of(bending, &[3, 1]),
        ];
        assert_eq!(found, [Some(0), Some(1), Some(2), Some(3), None]);
    }
}
