//! Thinning and interpolation of profiles.
//!
//! [`Brackets`] interpolates any column to other heights. [`thin`], [`regrid`] and [`along_rays`]
//! apply it to a whole [`Profile`]. Nothing is ever extrapolated, and no gap is bridged.

mod axis;
mod brackets;
mod grids;
mod profile;
mod sampling;
mod signals;
mod smoothing;
mod thinning;

pub use axis::{falls, trend};
pub use brackets::Brackets;
pub use grids::{Gridded, OnRays, along_rays, regrid};
pub use profile::{Bending, Meteo, Profile, Refractivity, Signals, Thinned};
pub use smoothing::Smoothing;
pub use thinning::{Levels, Method, NoRadius, Outcome, thin};

/// Heights this close, in metres, differ only by the rounding of floating-point numbers.
pub const ROUNDING: f64 = 1e-6;
/// BUFR holds impact parameters in steps of 0.1 m, so producers' levels differ by that much.
const BUFR_STEP: f64 = 0.1 + ROUNDING;

fn has_values(column: &[f64]) -> bool {
    column.iter().any(|value| !value.is_nan())
}

fn has_heights(column: &[f64]) -> bool {
    column.iter().any(|height| height.is_finite())
}
