//! Chooses the code that runs a block.

use super::tiles::{ColumnsMut, Rows, Scratch};
use super::{Levels, pack, plain, unpack};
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

impl Kernel {
    /// Writes the levels. Returns whether all values were in range.
    pub(crate) fn pack(self, rows: Rows, levels: &Levels, writer: &mut Writer) -> bool {
        Scratch::with(|scratch| match self {
            Self::Plain => plain::pack(rows, levels, writer),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the CPU has the features that the function is compiled for.
            Self::Best if avx2::available() => unsafe { avx2::pack(rows, levels, writer, scratch) },
            _ => pack::block(rows, levels, writer, scratch),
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
            _ => {
                unpack::block::<{ cfg!(target_arch = "aarch64") }>(rows, data, start, out, scratch)
            }
        })
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{ColumnsMut, Levels, Rows, Scratch, Writer};

    pub fn available() -> bool {
        is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("fma")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
    }

    #[target_feature(enable = "avx2,fma,bmi1,bmi2")]
    pub fn pack(rows: Rows, levels: &Levels, writer: &mut Writer, scratch: &mut Scratch) -> bool {
        super::pack::block(rows, levels, writer, scratch)
    }

    #[target_feature(enable = "avx2,fma,bmi1,bmi2")]
    pub fn unpack(
        rows: Rows,
        data: &[u8],
        start: usize,
        out: &mut ColumnsMut,
        scratch: &mut Scratch,
    ) {
        super::unpack::block::<true>(rows, data, start, out, scratch);
    }
}
