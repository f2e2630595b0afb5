//! Writes fixed-width numbers.

use super::numbers::POWERS;

/// The three digits of each number below 1,000, as the values 0 to 9 with the first lowest.
static TRIPLES: [u32; 1000] = {
    let (mut triples, mut n) = ([0; 1000], 0);
    while n < 1000 {
        triples[n as usize] = (n / 100) | ((n / 10 % 10) << 8) | ((n % 10) << 16);
        n += 1;
    }
    triples
};

/// What turns the digits of a field into its text, by its sign and by the column of its first
/// digit. Adding it gives the blanks, the sign and the point, and makes each digit a character.
static FRAMES: [[u128; 16]; 2] = {
    let (mut frames, mut first) = ([[0; 16]; 2], 0);
    while first < 10 {
        let (mut text, mut column) = (*b"0000000000.000  ", 0);
        while column < first {
            text[column] = b' ';
            column += 1;
        }
        frames[0][first] = u128::from_le_bytes(text);
        text[first.saturating_sub(1)] = b'-';
        frames[1][first] = u128::from_le_bytes(text);
        first += 1;
    }
    frames
};

/// A number of thousandths as F14.3, which must hold it, with two blanks after it.
#[inline(always)]
pub fn field(thousandths: i64) -> [u8; 16] {
    let triple = |number: u32| u64::from(TRIPLES[number as usize % 1000]);
    let magnitude = thousandths.unsigned_abs();
    let (high, low) = ((magnitude / 1_000_000) as u32, (magnitude % 1_000_000) as u32);
    let units = triple(low / 1000);
    // The first eight columns end with the hundreds, and the other eight start with the tens.
    let front =
        u64::from(high / 1_000_000) | triple(high / 1000) << 8 | triple(high) << 32 | units << 56;
    let digits = u128::from(front) | u128::from(units >> 8 | triple(low) << 24) << 64;
    // The column before the point always has a digit, even if that is 0.
    let first = (digits | 1 << 72).trailing_zeros() as usize / 8;
    (digits | FRAMES[usize::from(thousandths < 0)][first % 16]).to_le_bytes()
}

/// Seconds below 100 as F11.7, given in units of 100 ns.
#[inline(always)]
pub fn seconds(ticks: u32) -> [u8; 11] {
    let [[a, b, c, _], [d, e, f, _], [g, h, i, _]] = [ticks / 1_000_000, ticks / 1000, ticks]
        .map(|part| (TRIPLES[part as usize % 1000] | 0x30_3030).to_le_bytes());
    [b' ', if a == b'0' { b' ' } else { a }, b, b'.', c, d, e, f, g, h, i]
}

/// Appends `value` over ten to the `decimals`, right-aligned. It must fit in `width`, at most 15.
#[inline(always)]
pub fn put(out: &mut Vec<u8>, value: i64, width: usize, decimals: usize) {
    let mut text = [b' '; 16];
    let (mut rest, mut at) = (value.unsigned_abs(), 16);
    let mut push = |byte| {
        at -= 1;
        text[at % 16] = byte;
    };
    for _ in 0..decimals {
        push(b'0' + (rest % 10) as u8);
        rest /= 10;
    }
    if decimals > 0 {
        push(b'.');
    }
    loop {
        push(b'0' + (rest % 10) as u8);
        rest /= 10;
        if rest == 0 {
            break;
        }
    }
    if value < 0 {
        push(b'-');
    }
    out.extend_from_slice(&text[16 - width..]);
}

/// `value` in units of its last decimal, if a field of this format holds it.
#[inline(always)]
pub fn scaled(value: f64, width: usize, decimals: usize) -> Option<i64> {
    let steps = value * POWERS[decimals];
    // The point takes a column, and a sign another.
    (steps > 0.5 - POWERS[width - 2] && steps < POWERS[width - 1] - 0.5)
        .then(|| (steps + 0.5_f64.copysign(steps)) as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_give_the_same_text_as_the_loop_over_digits() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..100_000 {
            let most = 10_i64.pow(rng.u32(..13));
            let (steps, ticks) = (rng.i64(1 - most..most * 10), rng.u32(..610_000_000));
            let mut out = Vec::new();
            put(&mut out, steps, 14, 3);
            out.extend(b"  ");
            put(&mut out, ticks.into(), 11, 7);
            assert_eq!(out, [&field(steps)[..], &seconds(ticks)].concat());
        }
    }

    #[test]
    fn numbers_are_written_as_the_standard_library_writes_them() {
        for value in [0.0, -0.001, 12.3456, -999_999_999.999, 9_999_999_999.999] {
            let mut out = Vec::new();
            put(&mut out, scaled(value, 14, 3).unwrap(), 14, 3);
            assert_eq!(out, format!("{value:14.3}").as_bytes());
        }
        for value in [-999_999_999.999_6, 9_999_999_999.999_6, f64::NAN, f64::INFINITY] {
            assert_eq!(scaled(value, 14, 3), None);
        }
    }
}
