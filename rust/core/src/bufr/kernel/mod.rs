//! Chooses the code that runs a block.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod fixed;
mod pack;
mod plain;
#[cfg(target_arch = "x86_64")]
mod round;
pub mod tiles;
mod unpack;

use crate::bits::Writer;
use crate::bufr::Levels;
use tiles::{ColumnsMut, Rows, Scratch};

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

impl Kernel {
    /// Writes the levels. Returns whether all values were in range.
    pub(crate) fn pack(self, rows: Rows, levels: &Levels, writer: &mut Writer) -> bool {
        Scratch::with(|scratch| match self {
            Self::Plain => plain::pack(rows, levels, writer),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the CPU has the features that the function is compiled for.
            Self::Best if avx2::available() => unsafe { avx2::pack(rows, levels, writer, scratch) },
            _ => pack::block(rows, levels, writer, scratch, pack::round),
        })
    }

    /// Reads the levels that start at bit `start`.
    pub(crate) fn unpack(self, rows: Rows, data: &[u8], start: usize, out: &mut ColumnsMut) {
        Scratch::with(|scratch| match self {
            Self::Plain => plain::unpack(rows, data, start, out),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the CPU has the features that the function is compiled for.
            Self::Best if avx2::available() => unsafe {
                avx2::unpack(rows, data, start, out, scratch)
            },
            _ => unpack::block::<{ cfg!(target_arch = "aarch64") }>(
                rows,
                data,
                start,
                out,
                scratch,
                unpack::gather,
            ),
        })
    }
}
