//! Reads fixed-width numbers.

use std::ops::Range;

use super::lines::{Line, shown};
use super::{Error, ErrorKind};

pub const POWERS: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// The digits of an unsigned decimal as one integer, and how many follow the point.
#[inline(always)]
fn digits(text: &[u8]) -> Option<(u64, usize)> {
    let (mut value, mut point) = (0_u64, None);
    for (index, &byte) in text.iter().enumerate() {
        match byte {
            b'0'..=b'9' => value = value.wrapping_mul(10).wrapping_add((byte - b'0').into()),
            b'.' if point.is_none() => point = Some(index + 1),
            _ => return None,
        }
    }
    let count = text.len() - usize::from(point.is_some());
    (1..=15).contains(&count).then(|| (value, point.map_or(0, |point| text.len() - point)))
}

/// [`digits`] for a field of seconds, which is nearly always F11.7.
#[inline(always)]
pub fn seconds(field: &[u8]) -> Option<(u64, usize)> {
    if let &[b' ', tens @ (b' ' | b'0'..=b'9'), units @ b'0'..=b'9', b'.', a, b, c, d, e, f, g] =
        field
    {
        let values =
            [tens.max(b'0'), units, a, b, c, d, e, f, g].map(|digit| digit.wrapping_sub(b'0'));
        return values
            .iter()
            .all(|&value| value < 10)
            .then(|| (values.iter().fold(0, |sum, &value| sum * 10 + u64::from(value)), 7));
    }
    digits(field.trim_ascii_start())
}

/// A whole number with blanks around it.
#[inline(always)]
pub fn integer(line: Line, columns: Range<usize>, expected: &'static str) -> Result<usize, Error> {
    if let [b' ', b' ', digit @ b'0'..=b'9'] = line.field(columns.clone()) {
        return Ok((digit - b'0').into());
    }
    let text = line.field(columns.clone()).trim_ascii();
    match digits(text) {
        Some((value, 0)) if !text.ends_with(b".") => Ok(value as usize),
        _ => Err(line.expected(columns, expected)),
    }
}

/// The float nearest a number that ends with its field. NaN if the field is blank.
pub fn float(line: Line, columns: Range<usize>) -> Result<f64, Error> {
    let field = line.field(columns.clone());
    let text = &field[field.iter().take_while(|byte| **byte == b' ').count()..];
    if text.is_empty() {
        return Ok(f64::NAN);
    }
    let Some(value) = parse(text.trim_ascii_end()) else {
        return Err(line.expected(columns, "a number"));
    };
    if field.len() < columns.len() || text.ends_with(b" ") {
        return Err(line.error(columns.start, ErrorKind::Cut(shown(text))));
    }
    Ok(value)
}

fn parse(text: &[u8]) -> Option<f64> {
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    if let Some((value, decimals)) = digits(unsigned) {
        // Both are exact, so the one division rounds correctly.
        let magnitude = value as f64 / POWERS[decimals];
        return Some(if unsigned.len() < text.len() { -magnitude } else { magnitude });
    }
    std::str::from_utf8(text).ok()?.parse().ok().filter(|value: &f64| value.is_finite())
}

/// Reads a satellite's values in one go, if the line is as producers write it: as many
/// fields of F14.3 as `values` is long, with blanks between them. If not, returns false.
#[inline(always)]
pub fn row(line: Line, values: &mut [f64]) -> bool {
    #[cfg(target_arch = "x86_64")]
    if let Some(fields) = line.onward.get(3..3 + 16 * values.len())
        && line.text.len() == 1 + fields.len()
        && is_x86_feature_detected!("avx2")
    {
        // SAFETY: the CPU has AVX2.
        return unsafe { super::avx2::row(fields, values) };
    }
    let _ = (line, values);
    false
}

/// The number in some columns, if it has three decimals and ends with them.
#[inline(always)]
pub fn thousandths(line: Line, columns: Range<usize>) -> Option<f64> {
    let (whole, &[b'.', a, b, c]) = line.text.get(columns)?.split_last_chunk()? else {
        return None;
    };
    let (mut steps, mut weight, mut rest) = (0, 1, whole);
    for digit in [c, b, a] {
        steps += weight * i64::from(digit.is_ascii_digit().then(|| digit - b'0')?);
        weight *= 10;
    }
    while let [before @ .., digit @ b'0'..=b'9'] = rest {
        steps += weight * i64::from(digit - b'0');
        (weight, rest) = (weight * 10, before);
    }
    // Both are exact, so the one division rounds correctly.
    let magnitude = steps as f64 / 1000.0;
    let (blanks, value) =
        rest.strip_suffix(b"-").map_or((rest, magnitude), |blanks| (blanks, -magnitude));
    blanks.iter().all(|byte| *byte == b' ').then_some(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fast_reader_agrees_with_the_plain_one_and_with_the_standard_library() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut accepted = 0;
        for _ in 0..300_000 {
            let most = 10_i64.pow(rng.u32(1..13));
            let mut text = b"G01".to_vec();
            let mut values = vec![0.0; rng.usize(2..6)];
            for _ in 0..values.len() {
                text.extend(
                    format!("{:14.3}  ", rng.i64(-most..most * 10) as f64 / 1000.0).bytes(),
                );
            }
            for _ in 0..rng.u8(..3) {
                let at = rng.usize(3..text.len());
                text[at] = *rng.choice(b" -+.0159e/:\xB1").unwrap();
            }
            let line = Line { text: &text[..text.len() - 2], onward: &text, number: 1 };
            let starts = (3..line.text.len()).step_by(16);
            let plain: Option<Vec<_>> =
                starts.clone().map(|at| thousandths(line, at..at + 14)).collect();
            let apart =
                starts.clone().all(|at| line.field(at + 14..at + 16).trim_ascii().is_empty());
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx2") {
                let fast = row(line, &mut values).then_some(values);
                assert_eq!(format!("{fast:?}"), format!("{:?}", plain.as_ref().filter(|_| apart)));
            }
            for (value, at) in plain.into_iter().flatten().zip(starts) {
                let expected: f64 = shown(&text[at..at + 14]).parse().unwrap();
                assert_eq!(value.to_bits(), expected.to_bits());
                accepted += 1;
            }
        }
        assert!(accepted > 200_000);
    }
}
