//! The columns of an occultation's levels.
//!
//! Each block is generic in its column, which is a slice on the way in and a `Vec` on the way out.
//! A column has a value for each level, or is empty if the source does not hold that quantity.

/// The Earth's mean radius in metres, which stands in for a missing radius of curvature.
const MEAN_RADIUS: f64 = 6_371_000.0;
/// Levels are on one ray if their impact parameters agree within this many metres. In real
/// COSMIC-2 messages they differ by up to 9 m, and their levels are over 100 m apart.
const SAME_RAY: f64 = 15.0;

macro_rules! block {
    ($(#[$doc:meta])* $name:ident, $count:literal: $($column:ident $unit:literal),+) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name<T> {
            $(#[doc = $unit] pub $column: T,)+
        }

        impl<T> $name<T> {
            /// The names of the columns, in the order that every array of them has.
            pub const NAMES: [&'static str; $count] = [$(stringify!($column)),+];

            /// Takes the columns in the order of [`Self::NAMES`].
            pub fn from_columns([$($column),+]: [T; $count]) -> Self {
                Self { $($column),+ }
            }

            /// Gives up the columns.
            pub fn into_columns(self) -> [T; $count] {
                [$(self.$column),+]
            }

            /// Lends the columns.
            pub fn columns_mut(&mut self) -> [&mut T; $count] {
                [$(&mut self.$column),+]
            }
        }
    };
}
pub(super) use block;

block! {
    /// What a level of bending angles has once, whatever its signals.
    Bending, 5: confidence "Per cent.", latitude "Degrees north.", longitude "Degrees east.",
    azimuth "Degrees from north.", optimised_angle "Radians."
}
block! {
    /// The signals of all levels, end to end.
    Signals, 4: frequency "Hertz, or 0 for the corrected signal.", impact_parameter "Metres.",
    angle "Radians.", error "Radians."
}
block! {
    /// Levels of refractivity.
    Refractivity, 7: confidence "Per cent.", height "Metres above the geoid.", value "N-units.",
    error "N-units.", geopotential_height "Geopotential metres.", dry_temperature "Kelvin.",
    dry_pressure "Pascals."
}
block! {
    /// Levels of pressure, temperature and humidity.
    Meteo, 9: confidence "Per cent.", geopotential_height "Geopotential metres.",
    pressure "Pascals.", temperature "Kelvin.", specific_humidity "Kilograms per kilogram.",
    pressure_error "Pascals.", temperature_error "Kelvin.",
    specific_humidity_error "Kilograms per kilogram.", height "Metres above the geoid."
}

/// The levels of one occultation. What is missing is NaN.
///
/// Only `optimised_angle`, refractivity's last three columns and meteo's `height` may be empty in
/// a block that has levels. Functions on a profile panic if its lengths disagree.
#[derive(Clone, Copy, Debug, Default)]
pub struct Profile<'a> {
    /// The radius of curvature, in metres.
    pub radius: f64,
    /// The height of the geoid above the ellipsoid, in metres.
    pub undulation: f64,
    /// The levels of bending angles.
    pub bending: Bending<&'a [f64]>,
    /// How many signals each of those levels has.
    pub signal_count: &'a [i32],
    /// Their signals.
    pub signals: Signals<&'a [f64]>,
    /// The levels of refractivity.
    pub refractivity: Refractivity<&'a [f64]>,
    /// The levels of pressure, temperature and humidity.
    pub meteo: Meteo<&'a [f64]>,
}

/// The levels of thinned profiles, end to end, in the columns of a [`Profile`].
#[derive(Clone, Debug, Default)]
pub struct Thinned {
    /// The levels of bending angles.
    pub bending: Bending<Vec<f64>>,
    /// How many signals each of those levels has.
    pub signal_count: Vec<i32>,
    /// Their signals.
    pub signals: Signals<Vec<f64>>,
    /// The levels of refractivity.
    pub refractivity: Refractivity<Vec<f64>>,
    /// The levels of pressure, temperature and humidity.
    pub meteo: Meteo<Vec<f64>>,
}

impl Profile<'_> {
    pub(super) fn radius_or_mean(&self) -> f64 {
        if self.radius.is_nan() { MEAN_RADIUS } else { self.radius }
    }

    pub(super) fn knows_geoid(&self) -> bool {
        (self.radius + self.undulation).is_finite()
    }

    /// The impact parameter of the ray whose tangent point is at each level of refractivity.
    /// A missing undulation counts as 0.
    pub(super) fn rays(&self) -> Vec<f64> {
        let undulation = if self.undulation.is_nan() { 0.0 } else { self.undulation };
        let geoid = self.radius_or_mean() + undulation;
        let Refractivity { height, value, .. } = self.refractivity;
        height.iter().zip(value).map(|(z, n)| (1.0 + 1e-6 * n) * (z + geoid)).collect()
    }
}

/// Whether two impact parameters are both known, and belong to different rays.
pub(super) fn differ(a: f64, b: f64) -> bool {
    (a - b).abs() > SAME_RAY
}

/// Whether two rows of impact parameters are the same rays, level by level.
///
/// One level in ten may differ, so that a few wrong values do not part two blocks.
pub(super) fn same_rays(a: &[f64], b: &[f64]) -> bool {
    let pairs = || a.iter().zip(b);
    a.len() == b.len()
        && 10 * pairs().filter(|&(&a, &b)| differ(a, b)).count()
            < pairs().filter(|&(a, b)| !(a - b).is_nan()).count()
}
