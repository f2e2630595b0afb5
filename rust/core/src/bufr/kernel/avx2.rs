//! The kernels, compiled for x86-64 with AVX2.

use std::arch::x86_64::*;

use super::tiles::{ColumnsMut, Rows, Scratch};
use super::unpack::REACH;
use crate::bits::Writer;
use crate::bufr::Levels;

pub fn available() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("fma")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
}

#[target_feature(enable = "avx2,fma,bmi1,bmi2")]
pub fn pack(rows: Rows, levels: &Levels, writer: &mut Writer, scratch: &mut Scratch) -> bool {
    super::pack::block(rows, levels, writer, scratch, |words, start, values, slot| {
        super::round::column(words, start, values, slot)
    })
}

#[target_feature(enable = "avx2,fma,bmi1,bmi2")]
pub fn unpack(rows: Rows, data: &[u8], start: usize, out: &mut ColumnsMut, scratch: &mut Scratch) {
    super::unpack::block::<true>(rows, data, start, out, scratch, |data, starts, second, words| {
        gather(data, starts, second, words)
    });
}

/// [`super::unpack::gather`], four runs at a time. Any after the last four are left out.
#[target_feature(enable = "avx2")]
fn gather(data: &[u8], starts: &[u32], second: usize, words: [&mut [u64]; 2]) {
    // Turns the bytes of each word into a number, most significant first.
    const REVERSED: i64 = 0x0001_0203_0405_0607;
    let later = REVERSED + 0x0101_0101_0101_0101 * (second % 8) as i64;
    let order = _mm256_setr_epi64x(REVERSED, later, REVERSED, later);
    let last = data.len().checked_sub(REACH).expect("the caller saw to room");
    let load = |start: u32| {
        let at = start as usize / 8;
        assert!(at <= last);
        // SAFETY: sixteen bytes follow `at`, as just checked, and the load needs no alignment.
        unsafe { _mm_loadu_si128(data.as_ptr().add(at).cast()) }
    };
    let [firsts, seconds] = words.map(|words| words.as_chunks_mut::<4>().0);
    for ((starts, first), second) in starts.as_chunks::<4>().0.iter().zip(firsts).zip(seconds) {
        let [even, odd] = [0, 1].map(|i| {
            _mm256_shuffle_epi8(_mm256_set_m128i(load(starts[i + 2]), load(starts[i])), order)
        });
        // SAFETY: the load is of the four starts, and each store of the four words, with no
        // need of alignment.
        unsafe {
            let starts = _mm256_cvtepu32_epi64(_mm_loadu_si128(starts.as_ptr().cast()));
            let phases = _mm256_and_si256(starts, _mm256_set1_epi64x(7));
            let words = [_mm256_unpacklo_epi64(even, odd), _mm256_unpackhi_epi64(even, odd)];
            for (place, words) in [first, second].into_iter().zip(words) {
                _mm256_storeu_si256(place.as_mut_ptr().cast(), _mm256_sllv_epi64(words, phases));
            }
        }
    }
}
