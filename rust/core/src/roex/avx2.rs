//! Checks and converts the digits of two F14.3 fields at a time.

use std::arch::x86_64::*;

#[inline]
#[target_feature(enable = "avx2")]
fn twice(bytes: &[u8; 16]) -> __m256i {
    // SAFETY: the sixteen bytes are there, and the load needs no alignment.
    _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) })
}

/// A mask of the columns that have an `x`.
const fn columns(pattern: &[u8; 16]) -> [u8; 16] {
    let (mut mask, mut i) = ([0; 16], 0);
    while i < 16 {
        mask[i] = if pattern[i] == b'x' { 0xFF } else { 0 };
        i += 1;
    }
    mask
}

/// Reads a line's values with vector instructions.
///
/// `fields` has 16 bytes for each value. Returns false unless there are two or more,
/// all are F14.3, and blanks follow each but the last.
#[target_feature(enable = "avx2")]
pub fn row(fields: &[u8], values: &mut [f64]) -> bool {
    const MAY_BE_DIGIT: [u8; 16] = columns(b"xxxxxxxxxx.xxx  ");
    const MAY_LEAD: [u8; 16] = columns(b"xxxxxxxxxx.     ");
    const FIXED: [u8; 16] = columns(b"          x   xx");
    const FIRST: [u8; 16] = columns(b"x               ");
    let Some(last) = values.len().checked_sub(2) else { return false };
    let zero = _mm256_setzero_si256();
    let mut at = 0;
    loop {
        let Some(pair) = fields[16 * at..].first_chunk::<32>() else { return false };
        // SAFETY: `pair` has the 32 bytes, and the load needs no alignment.
        let text = unsafe { _mm256_loadu_si256(pair.as_ptr().cast()) };

        let digits = _mm256_sub_epi8(text, twice(&[b'0'; 16]));
        let is_digit = _mm256_cmpeq_epi8(_mm256_min_epu8(digits, twice(&[9; 16])), digits);
        let is_digit = _mm256_and_si256(is_digit, twice(&MAY_BE_DIGIT));
        let is_filler = _mm256_cmpeq_epi8(text, twice(b"          .     "));
        let is_minus = _mm256_cmpeq_epi8(text, twice(&[b'-'; 16]));
        // A blank or a sign may only start the field, or follow a blank.
        let after_blank = _mm256_or_si256(_mm256_bslli_epi128::<1>(is_filler), twice(&FIRST));
        let leads = _mm256_and_si256(
            _mm256_or_si256(is_filler, is_minus),
            _mm256_and_si256(after_blank, twice(&MAY_LEAD)),
        );
        let good = _mm256_or_si256(
            _mm256_or_si256(is_digit, leads),
            _mm256_and_si256(is_filler, twice(&FIXED)),
        );
        let past_the_line = if at == last { 0b11 << 30 } else { 0 };
        if _mm256_movemask_epi8(good) as u32 | past_the_line != u32::MAX {
            return false;
        }

        // Digits join in twos, fours and eights. Each half ends as its first eight and last five.
        let twos = _mm256_maddubs_epi16(
            _mm256_and_si256(digits, is_digit),
            twice(&[10, 1, 10, 1, 10, 1, 10, 1, 10, 1, 0, 1, 10, 1, 0, 0]),
        );
        let fours =
            _mm256_madd_epi16(twos, twice(&[100, 0, 1, 0, 100, 0, 1, 0, 10, 0, 1, 0, 1, 0, 0, 0]));
        let weights = _mm256_set1_epi64x(10_000 | 1 << 16 | 100 << 32 | 1 << 48);
        let parts = _mm256_madd_epi16(_mm256_packs_epi32(fours, fours), weights);
        let steps = _mm256_add_epi64(
            _mm256_mul_epu32(parts, _mm256_set1_epi64x(100_000)),
            _mm256_srli_epi64::<32>(parts),
        );
        // In the low bits of 2^52, an integer is added to it.
        let big = _mm256_set1_pd((1_u64 << 52) as f64);
        let steps = _mm256_sub_pd(_mm256_or_pd(_mm256_castsi256_pd(steps), big), big);
        let signs = _mm256_sad_epu8(_mm256_and_si256(is_minus, twice(&MAY_LEAD)), zero);
        let signs =
            _mm256_slli_epi64::<63>(_mm256_or_si256(signs, _mm256_bsrli_epi128::<8>(signs)));
        let both = _mm256_permute4x64_pd::<0b1000>(_mm256_or_pd(steps, _mm256_castsi256_pd(signs)));
        let both = _mm_div_pd(_mm256_castpd256_pd128(both), _mm_set1_pd(1000.0));
        values[at..at + 2]
            .copy_from_slice(&[_mm_cvtsd_f64(both), _mm_cvtsd_f64(_mm_unpackhi_pd(both, both))]);

        if at == last {
            return true;
        }
        // An odd last field is read together with the one before it.
        at = last.min(at + 2);
    }
}
