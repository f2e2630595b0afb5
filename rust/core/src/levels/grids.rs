//! Puts a profile on common heights, or its refractivity on the rays of its bending angles.

use super::BUFR_STEP;
use super::brackets::Brackets;
use super::profile::{Profile, block, differ, same_rays};

block! {
    /// What [`regrid`] gives, with a value for each height.
    Gridded, 7: bending_angle "The corrected angle, in radians.", refractivity "N-units.",
    dry_temperature "Kelvin.", dry_pressure "Pascals.", temperature "Kelvin.", pressure "Pascals.",
    specific_humidity "Kilograms per kilogram."
}
block! {
    /// What [`along_rays`] gives, with a value for each level of bending angles.
    OnRays, 6: impact_parameter "The corrected signal's, in metres.",
    angle "The corrected angle, in radians.", angle_error "Radians.",
    height "The tangent point's height above the geoid, in metres.",
    refractivity "N-units at the tangent point.", refractivity_error "N-units."
}

fn fill(out: &mut [f64], values: impl Iterator<Item = f64>) {
    out.iter_mut().zip(values).for_each(|(place, value)| *place = value);
}

/// Interpolates a profile to `heights`. Temperatures are linear in height, and the rest exponential.
///
/// The heights are impact heights for the bending angle, and heights above the geoid for the rest.
pub fn regrid(profile: &Profile, heights: &[f64], out: Gridded<&mut [f64]>) {
    let Profile { signals, refractivity, meteo, .. } = *profile;
    let corrected = profile.corrected();
    let rays: Vec<f64> = heights.iter().map(|height| height + profile.radius).collect();
    let to = Brackets::new(&corrected.of(signals.impact_parameter), &rays, BUFR_STEP);
    fill(out.bending_angle, to.exponential(&corrected.of(signals.angle)));

    let to = Brackets::new(refractivity.height, heights, BUFR_STEP);
    fill(out.refractivity, to.exponential(refractivity.value));
    fill(out.dry_temperature, to.linear(refractivity.dry_temperature));
    fill(out.dry_pressure, to.exponential(refractivity.dry_pressure));

    let to = Brackets::new(meteo.height, heights, BUFR_STEP);
    fill(out.temperature, to.linear(meteo.temperature));
    fill(out.pressure, to.exponential(meteo.pressure));
    fill(out.specific_humidity, to.exponential(meteo.specific_humidity));
}

/// Gives each level's corrected signal, and the refractivity at the tangent point of that ray.
///
/// Levels are paired by their number where the two blocks have the same rays, and interpolated
/// where they do not. Without a radius of curvature and an undulation, no ray can be told.
pub fn along_rays(profile: &Profile, out: OnRays<&mut [f64]>) {
    let Profile { signals, refractivity: block, .. } = *profile;
    let corrected = profile.corrected();
    let impact = corrected.of(signals.impact_parameter);
    out.impact_parameter.copy_from_slice(&impact);
    out.angle.copy_from_slice(&corrected.of(signals.angle));
    out.angle_error.copy_from_slice(&corrected.of(signals.error));

    let rays = if profile.knows_geoid() { profile.rays() } else { Vec::new() };
    let paired = same_rays(&rays, &impact);
    let is_paired = |level: usize| paired && !differ(rays[level], impact[level]);
    if !(0..impact.len()).all(is_paired) {
        let to = Brackets::new(&rays, &impact, BUFR_STEP);
        fill(out.height, to.linear(block.height));
        fill(out.refractivity, to.exponential(block.value));
        fill(out.refractivity_error, to.linear(block.error));
    }
    for level in (0..impact.len()).filter(|&level| is_paired(level)) {
        out.height[level] = block.height[level];
        out.refractivity[level] = block.value[level];
        out.refractivity_error[level] = block.error[level];
    }
}
