//! Turns stored numbers into the values that they stand for.
//!
//! `valid_range` is ignored: producers declare ranges that their good values exceed.

use crate::array::{Attribute, Kind};
use crate::container::{Answer, Container, Error};
use crate::table::Marker;

/// The attributes of a variable that say what its stored numbers stand for.
#[derive(Default)]
pub struct Packing {
    fill: Option<Vec<f64>>,
    missing: Option<Vec<f64>>,
    scale: Option<Vec<f64>>,
    offset: Option<Vec<f64>>,
    /// Whether a signed type stands in for an unsigned one, which netCDF-3 does not have.
    is_unsigned: bool,
}

impl Packing {
    pub fn of(file: &mut impl Container, path: &str, kind: Kind) -> Answer<Self> {
        let says_true = |attribute: Attribute| attribute.text().eq_ignore_ascii_case("true");
        let is_unsigned =
            kind.is_signed() && file.attribute(path, "_Unsigned")?.is_some_and(says_true);
        let mut numbers = |name| file.attribute(path, name)?.map(Attribute::numbers).transpose();
        Ok(Self {
            fill: numbers("_FillValue")?,
            missing: numbers("missing_value")?,
            scale: numbers("scale_factor")?,
            offset: numbers("add_offset")?,
            is_unsigned,
        })
    }
}

/// Masks and unpacks the numbers of a variable of this kind. `markers` hold unless it is packed.
pub fn unpack<'a>(
    values: &mut [f64],
    kind: Kind,
    packing: &Packing,
    markers: impl Iterator<Item = &'a Marker>,
) -> Answer<()> {
    let packed = packing.scale.is_some() || packing.offset.is_some();
    let unsigned = |value: f64| match value < 0.0 {
        true => value + 256_f64.powi(kind.size() as i32),
        false => value,
    };
    if packing.is_unsigned {
        values.iter_mut().for_each(|value| *value = unsigned(*value));
    }
    // A marker is compared as the variable would store it.
    let exact = |marker: f64| {
        let stored = match kind {
            Kind::F32 => f64::from(marker as f32),
            _ if packing.is_unsigned => unsigned(marker),
            _ => marker,
        };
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
        if kind.is_signed() && !packed && !packing.is_unsigned {
            ranges.push(exact(default - 1.0));
        }
    }
    mask(values, &ranges);
    if packed {
        let one = |given: &Option<Vec<f64>>, default| match given.as_deref() {
            None => Ok(default),
            Some(&[number]) => Ok(number),
            _ => Err(Error::Unfit("scale_factor and add_offset must be one number each".into())),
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
