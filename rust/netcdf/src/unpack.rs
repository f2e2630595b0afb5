//! Masks and unpacks numbers by the rules of `values.py`, which the tests hold this against.

use crate::Result;
use crate::array::{Attribute, Kind, is_space};
use crate::table::Marker;

/// The attributes of a variable that say what its stored numbers stand for.
#[derive(Default)]
pub struct Packing {
    pub fill: Option<Vec<f64>>,
    pub missing: Option<Vec<f64>>,
    pub scale: Option<Vec<f64>>,
    pub offset: Option<Vec<f64>>,
}

/// The numbers in an attribute. They may be text, with a comma and a description after them.
pub fn numbers_in(attribute: Attribute) -> Result<Vec<f64>> {
    let text = match attribute {
        Attribute::Numbers(numbers) => return Ok(numbers),
        Attribute::Texts(texts) => texts.into_iter().next().unwrap_or_default(),
    };
    let words = |text| {
        str::split(text, |own| own == ',' || is_space(own)).filter(|word: &&str| !word.is_empty())
    };
    match words(&text).find(|word| word.parse::<f64>().is_err()) {
        None => Ok(words(&text).flat_map(str::parse).collect()),
        // Python reads some numbers that Rust does not, such as 1_000.
        Some(word) if word.is_ascii() && !word.contains('_') => {
            let first = text.split(',').next().unwrap_or_default();
            Ok(words(first).map(str::parse).collect::<std::result::Result<_, _>>()?)
        }
        Some(_) => Err("found text, expected a number".into()),
    }
}

/// Turns the stored numbers of a variable of this kind into the values that they stand for.
pub fn unpack<'a>(
    values: &mut [f64],
    kind: Kind,
    packing: &Packing,
    markers: impl Iterator<Item = &'a Marker>,
) -> Result<()> {
    let packed = packing.scale.is_some() || packing.offset.is_some();
    // A marker is compared as the variable would store it.
    let exact = |marker: f64| {
        let stored = if kind == Kind::F32 { f64::from(marker as f32) } else { marker };
        (stored, stored)
    };
    let mut ranges = Vec::with_capacity(8);
    for marker in markers.filter(|_| !packed) {
        ranges.push(marker.high.map_or(exact(marker.low), |high| (marker.low, high)));
    }
    ranges.extend(packing.fill.iter().chain(&packing.missing).flatten().copied().map(exact));
    let default = kind.default_fill();
    if matches!(kind, Kind::F32 | Kind::F64) || packing.fill.is_none() {
        ranges.push(exact(default));
        // EUMETSAT marks a signed integer with the least value, which is next to netCDF's default.
        if default < 0.0 && !packed {
            ranges.push(exact(default - 1.0));
        }
    }
    mask(values, &ranges);
    if packed {
        let one = |given: &Option<Vec<f64>>, default| match given.as_deref() {
            None => Ok(default),
            Some(&[number]) => Ok(number),
            Some(_) => Err("scale_factor and add_offset must be one number each"),
        };
        let (scale, offset) = (one(&packing.scale, 1.0)?, one(&packing.offset, 0.0)?);
        values.iter_mut().for_each(|value| *value = *value * scale + offset);
    }
    Ok(())
}

/// Makes NaN of the values that lie in any of the ranges.
fn mask(values: &mut [f64], ranges: &[(f64, f64)]) {
    // Markers lie far from most values. One pass tells whether any value is outside the gap
    // between them, and only such stretches are compared with each marker.
    let (mut above, mut below) = (f64::NEG_INFINITY, f64::INFINITY);
    for &(low, high) in ranges {
        if low > 0.0 {
            below = below.min(low);
        } else {
            above = above.max(high);
        }
    }
    for stretch in values.chunks_mut(128) {
        if stretch.iter().fold(false, |any, &value| any | (value <= above) | (value >= below)) {
            // What was never written is one value over and over.
            let first = stretch[0];
            if stretch.iter().fold(true, |all, &value| all & (value == first)) {
                if ranges.iter().any(|&(low, high)| first >= low && first <= high) {
                    stretch.fill(f64::NAN);
                }
                continue;
            }
            for &(low, high) in ranges {
                for value in stretch.iter_mut() {
                    *value = if (*value >= low) & (*value <= high) { f64::NAN } else { *value };
                }
            }
        }
    }
}
