//! Rounds a column into words with AVX2.
//!
//! The compiler's own vectors leave a remainder to scalar code and take more steps for the range.
//! The test below holds these rules against [`Rule::steps`], which defines them.

use std::arch::x86_64::*;

use super::pack::{self, ROUNDER};
use crate::bufr::template::element::Rule;
use crate::bufr::template::plan::Slot;

/// The values in a line of the cache, which is two vectors.
const LINE: usize = 8;

/// A [`pack::Round`].
#[target_feature(enable = "avx2")]
pub fn column(words: &mut [u64], start: Option<u64>, values: &[f64], slot: &Slot) -> bool {
    if values.len() < LINE {
        return pack::round(words, start, values, slot);
    }
    let all = |number| _mm256_set1_pd(number);
    let at_most = |a, b| _mm256_cmp_pd::<_CMP_LE_OQ>(a, b);
    let below = |a, b| _mm256_cmp_pd::<_CMP_LT_OQ>(a, b);
    let unequal = |a, b| _mm256_cmp_pd::<_CMP_NEQ_OQ>(a, b);
    let both = |a, b| _mm256_and_pd(a, b);
    let factor = slot.element.factor;
    let (scaled, turn) = (|value| _mm256_mul_pd(value, all(factor)), 360.0 * factor);
    match slot.element.rule {
        Rule::Linear => by_rule(words, start, values, slot, scaled),
        Rule::Longitude => by_rule(words, start, values, slot, |value| {
            let steps = scaled(value);
            let east = both(below(all(180.0), value), at_most(steps, all(turn + 0.5)));
            _mm256_sub_pd(steps, both(east, all(turn)))
        }),
        Rule::Azimuth => by_rule(words, start, values, slot, |value| {
            let negative = both(at_most(all(-360.0), value), below(value, all(0.0)));
            _mm256_add_pd(scaled(value), both(negative, all(turn)))
        }),
        Rule::Frequency => by_rule(words, start, values, slot, |value| {
            let steps = scaled(value);
            // A ceiling of 1.5 GHz does for the L1 band, since it leaves lower values as they are.
            let in_band = both(at_most(value, all(1.62e9)), unequal(value, all(1.6e9)));
            let ceiling = _mm256_blendv_pd(steps, all(1.5e9 * factor), in_band);
            // What would round to 0, but is not 0, is replaced by -1, as is all that is lower.
            let too_low = both(at_most(steps, all(0.5)), unequal(value, all(0.0)));
            _mm256_blendv_pd(_mm256_min_pd(ceiling, steps), all(-1.0), too_low)
        }),
    }
}

/// Takes at least a [`LINE`] of values, and the rule that turns them into steps.
#[inline]
#[target_feature(enable = "avx2")]
fn by_rule(
    words: &mut [u64],
    start: Option<u64>,
    values: &[f64],
    slot: &Slot,
    steps: impl Fn(__m256d) -> __m256d,
) -> bool {
    assert!(values.len() >= LINE && words.len() == values.len());
    // Every reference is even, so taking it off first moves no tie.
    let rounder = _mm256_set1_pd(ROUNDER - f64::from(slot.element.reference));
    let zero = _mm256_set1_pd(ROUNDER);
    let missing = _mm256_set1_pd(ROUNDER + f64::from(slot.element.missing()));
    let shift = _mm256_set1_epi64x(slot.shift.into());
    let (mut lowest, mut highest) = (zero, zero);
    let mut line = |at: usize, start: Option<u64>| {
        // In a batch, the next message's values lie a column's length ahead.
        _mm_prefetch::<_MM_HINT_T1>(values.as_ptr().wrapping_add(at + values.len()).cast());
        for at in [at, at + 4] {
            // SAFETY: `at + 4` is within both slices, as the loop below ends a line before their
            // end, and neither the loads nor the store need alignment.
            unsafe {
                let rounded =
                    _mm256_add_pd(steps(_mm256_loadu_pd(values.as_ptr().add(at))), rounder);
                // Of NaN and a number, these give their second argument. So NaN is missing, and no fault.
                (lowest, highest) =
                    (_mm256_min_pd(rounded, lowest), _mm256_max_pd(rounded, highest));
                let code =
                    _mm256_castpd_si256(_mm256_xor_pd(_mm256_min_pd(rounded, missing), zero));
                let place = words.as_mut_ptr().add(at).cast();
                let before = match start {
                    Some(bits) => _mm256_set1_epi64x(bits as i64),
                    None => _mm256_loadu_si256(place),
                };
                _mm256_storeu_si256(place, _mm256_or_si256(before, _mm256_sllv_epi64(code, shift)));
            }
        }
    };
    // The last line overlaps the one before it, which does no harm, as it sets the same bits.
    let last = values.len() - LINE;
    match start {
        Some(_) => (0..last).step_by(LINE).for_each(|at| line(at, start)),
        None => (0..last).step_by(LINE).for_each(|at| line(at, None)),
    }
    line(last, start);
    let too_low = _mm256_cmp_pd::<_CMP_LT_OQ>(lowest, zero);
    _mm256_movemask_pd(_mm256_or_pd(too_low, _mm256_cmp_pd::<_CMP_GE_OQ>(highest, missing))) == 0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bufr::Column;
    use crate::bufr::template::plan::elements;

    #[test]
    fn a_value_at_the_edge_of_a_rule_gets_the_code_of_the_plain_path() {
        if !is_x86_feature_detected!("avx2") {
            return;
        }
        let rules = [0.0, 180.0, 360.0, 360.000_005, 360.005, 1575.42, 5e7, 1.5e9, 1.55e9, 1.6e9];
        for (_, element) in elements().into_iter().filter(|(_, field)| field.reference % 2 == 0) {
            let ((least, most), half) = (element.limits(), 0.5 / element.factor);
            let limits = [least - half, most + half, 1.62e9, f64::INFINITY, f64::NAN];
            let edges = rules.into_iter().chain(limits).flat_map(|edge| [edge, -edge]);
            let near = edges.flat_map(|edge| [edge.next_down(), edge, edge.next_up()]);
            for (case, value) in near.enumerate() {
                let (mut values, mut words, at) = ([f64::NAN; 19], [0; 19], case % 19);
                values[at] = value;
                let slot = Slot { column: Column::Angle, element, shift: 1 };
                // SAFETY: the CPU has AVX2.
                let in_range = unsafe { column(&mut words, Some(1), &values, &slot) };
                let expected = element.code(value).map(|code| u64::from(code) << 1 | 1);
                assert_eq!(in_range.then_some(words[at]), expected, "{value} in {element:?}");
            }
        }
    }
}
