//! Puts a profile on fewer levels.

use super::brackets::Brackets;
use super::profile::{Profile, Thinned, same_rays};
use super::sampling::{even_in_height, even_in_number, new_heights, strided};
use super::signals::Signal;
use super::smoothing::{Smoother, Smoothing};
use super::{BUFR_STEP, ROUNDING, has_heights, has_values};

/// The step of an impact parameter that has passed through a 32-bit float, as in older messages.
const FLOAT32_STEP: f64 = 0.5;

/// What to thin to. A count of 0 is taken as 1.
#[derive(Clone, Copy, Debug)]
pub enum Levels<'a> {
    /// Rising impact heights in metres. Meteo, which has no rays, is left as it is.
    Heights(&'a [f64]),
    /// At most so many levels in each block, evenly spaced in height.
    Count(usize),
    /// At most so many in each block, as ROPP samples them, whatever the [`Method`].
    Stride(usize),
}

/// How values get to the new levels. Meteo is only ever sampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Keeps some of the levels as they are.
    Sample,
    /// Interpolates.
    Interpolate {
        /// Whether bending angle, refractivity and pressure are taken in their logarithm.
        log: bool,
        /// How the measured quantities are smoothed first.
        smoothing: Option<Smoothing>,
    },
}

/// What [`thin`] did to a profile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// Whether it changed bending, refractivity and meteo.
    pub changed: [bool; 3],
    /// Whether bending or refractivity had values, and has none left.
    pub emptied: bool,
}

/// Impact heights were asked for, of a profile that has no radius of curvature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("thinning to heights needs radius_of_curvature, which is missing")]
pub struct NoRadius;

/// What becomes of one block.
#[derive(Clone)]
enum Choice {
    Unchanged,
    /// These levels are kept.
    Picked(Vec<usize>),
    /// The block is interpolated to these values of its own coordinate.
    Moved(Vec<f64>),
}

impl Choice {
    fn picked(levels: Vec<usize>, of: usize) -> Self {
        if levels.iter().copied().eq(0..of) { Self::Unchanged } else { Self::Picked(levels) }
    }

    /// Brings a block with these `heights` down to `count` levels.
    fn counted(heights: &[f64], count: usize, method: Method) -> Self {
        if heights.len() <= count {
            Self::Unchanged
        } else if !has_heights(heights) {
            Self::Picked(even_in_number(heights.len(), count))
        } else if method == Method::Sample {
            Self::Picked(even_in_height(heights, count))
        } else {
            Self::Moved(new_heights(heights, count))
        }
    }

    /// Appends the levels that stay as they are. Levels that move are left to the caller.
    fn copy<const N: usize>(&self, from: [&[f64]; N], to: [&mut Vec<f64>; N]) {
        for (from, to) in from.into_iter().zip(to).filter(|(from, _)| !from.is_empty()) {
            match self {
                Self::Unchanged => to.extend_from_slice(from),
                Self::Picked(levels) => to.extend(levels.iter().map(|&level| from[level])),
                Self::Moved(_) => {}
            }
        }
    }
}

/// Appends the thinned levels of `profile` to `out`. On an error, it appends them unchanged.
///
/// Refractivity goes to the tangent points of the same rays as the bending angles. A profile
/// that is already on the given heights, or has few enough levels, stays as it is.
pub fn thin(
    profile: &Profile,
    levels: Levels,
    method: Method,
    out: &mut Thinned,
) -> Result<Outcome, NoRadius> {
    let signals = profile.each_signal();
    let impact = profile.main_impact(&signals);
    let chosen = match levels {
        Levels::Heights(heights) => to_heights(profile, &impact, heights, method),
        Levels::Count(count) => Ok(to_count(profile, &impact, count.max(1), method)),
        Levels::Stride(count) => Ok(by_stride(profile, count.max(1))),
    };
    let failure = chosen.as_ref().err().copied();
    let choices = chosen.unwrap_or([const { Choice::Unchanged }; 3]);
    let [bending, refractivity, meteo] = &choices;
    let starts = (out.signals.angle.len(), out.refractivity.value.len());

    copy_bending(profile, bending, out);
    if let Choice::Moved(targets) = bending {
        move_bending(profile, &signals, &impact, targets, method, out);
    }
    refractivity.copy(profile.refractivity.into_columns(), out.refractivity.columns_mut());
    if let Choice::Moved(targets) = refractivity {
        move_refractivity(profile, targets, method, out);
    }
    meteo.copy(profile.meteo.into_columns(), out.meteo.columns_mut());

    let emptied = |before, after| has_values(before) && !has_values(after);
    failure.map_or(Ok(()), Err).map(|()| Outcome {
        changed: choices.each_ref().map(|choice| !matches!(choice, Choice::Unchanged)),
        emptied: emptied(profile.signals.angle, &out.signals.angle[starts.0..])
            || emptied(profile.refractivity.value, &out.refractivity.value[starts.1..]),
    })
}

/// Whether refractivity has the rays of the bending angles, level by level, so that it must keep
/// the same levels. Where the rays cannot be told, equal numbers of levels are taken to mean so.
fn is_paired(profile: &Profile, impact: &[f64], rays: &[f64]) -> bool {
    rays.len() == impact.len()
        && has_heights(impact)
        && (!profile.knows_geoid() || !has_heights(rays) || same_rays(rays, impact))
}

/// Whether the levels are the targets already, as far as they have impact parameters.
fn is_on(impact: &[f64], targets: &[f64]) -> bool {
    let known = || impact.iter().zip(targets).filter(|(level, _)| !level.is_nan());
    let within = |step| known().all(|(level, target)| (level - target).abs() <= step);
    impact.len() == targets.len()
        && (within(BUFR_STEP)
            || (within(FLOAT32_STEP)
                && known().all(|(&level, _)| f64::from(level as f32) == level)))
}

fn to_heights(
    profile: &Profile,
    impact: &[f64],
    heights: &[f64],
    method: Method,
) -> Result<[Choice; 3], NoRadius> {
    let has_impact = has_heights(impact);
    if has_impact && profile.radius.is_nan() {
        return Err(NoRadius);
    }
    let targets: Vec<f64> = heights.iter().map(|h| h + profile.radius_or_mean()).collect();
    let (altitude, rays) = (profile.refractivity.height, profile.rays());
    let paired = || is_paired(profile, impact, &rays);
    let stays = has_impact && is_on(impact, &targets);
    let by_impact = Brackets::new(impact, &targets, BUFR_STEP);
    let count = heights.len().max(1);

    let refractivity = if (stays && paired()) || (!has_impact && same_rays(&rays, &targets)) {
        Choice::Unchanged
    } else if !has_heights(altitude) {
        Choice::counted(altitude, count, method)
    } else {
        // Rays that are computed from rounded heights miss their levels by up to some metres.
        let by_level = (by_impact.at_levels || method == Method::Sample) && paired();
        let to = if by_level { &by_impact } else { &Brackets::new(&rays, &targets, BUFR_STEP) };
        match method {
            Method::Sample => Choice::picked(to.nearest(), altitude.len()),
            Method::Interpolate { .. } => Choice::Moved(to.linear(altitude).collect()),
        }
    };
    let bending = match method {
        _ if stays => Choice::Unchanged,
        _ if !has_impact => Choice::counted(impact, count, method),
        Method::Sample => Choice::picked(by_impact.nearest(), impact.len()),
        Method::Interpolate { .. } => Choice::Moved(targets),
    };
    Ok([bending, refractivity, Choice::Unchanged])
}

fn to_count(profile: &Profile, impact: &[f64], count: usize, method: Method) -> [Choice; 3] {
    let Profile { refractivity, meteo, .. } = profile;
    let bending = Choice::counted(impact, count, method);
    let altitude = refractivity.height;
    let paired = altitude.len() > count && is_paired(profile, impact, &profile.rays());
    let refractivity = match &bending {
        Choice::Picked(_) if paired => bending.clone(),
        Choice::Moved(targets) if paired && has_heights(altitude) => {
            Choice::Moved(Brackets::new(impact, targets, BUFR_STEP).linear(altitude).collect())
        }
        _ => Choice::counted(altitude, count, method),
    };
    let heights = if has_heights(meteo.height) { meteo.height } else { meteo.geopotential_height };
    [bending, refractivity, Choice::counted(heights, count, Method::Sample)]
}

fn by_stride(profile: &Profile, count: usize) -> [Choice; 3] {
    let Profile { signals, refractivity, meteo, .. } = profile;
    let choose = |columns: &[&[f64]]| {
        let levels = columns[0].len();
        let has_value = |level: usize| columns.iter().any(|column| !column[level].is_nan());
        Choice::picked(strided(levels, count, has_value), levels)
    };
    [
        choose(&[&profile.corrected().of(signals.angle)]),
        choose(&[refractivity.value]),
        choose(&[meteo.pressure, meteo.temperature, meteo.specific_humidity]),
    ]
}

fn copy_bending(profile: &Profile, choice: &Choice, out: &mut Thinned) {
    let counts = profile.signal_count;
    choice.copy(profile.bending.into_columns(), out.bending.columns_mut());
    let signals = match choice {
        Choice::Moved(_) => return,
        Choice::Unchanged => {
            out.signal_count.extend_from_slice(counts);
            Choice::Unchanged
        }
        Choice::Picked(levels) => {
            out.signal_count.extend(levels.iter().map(|&level| counts[level]));
            let mut total = 0;
            let running = counts.iter().map(|&count| {
                total += count as usize;
                total
            });
            let ends: Vec<usize> = running.collect();
            let mut places = Vec::with_capacity(total.min(3 * levels.len()));
            for &level in levels {
                places.extend(ends[level] - counts[level] as usize..ends[level]);
            }
            Choice::Picked(places)
        }
    };
    signals.copy(profile.signals.into_columns(), out.signals.columns_mut());
}

/// Brackets, with the method that measured quantities are interpolated by.
struct Interpolator {
    to: Brackets,
    log: bool,
    smoother: Option<Smoother>,
}

impl Interpolator {
    fn new(heights: &[f64], targets: &[f64], reach: f64, method: Method) -> Self {
        let to = Brackets::new(heights, targets, reach);
        let Method::Interpolate { log, smoothing } = method else {
            return Self { to, log: false, smoother: None };
        };
        let smoothing = smoothing.filter(|_| !to.keeps_all);
        let smoother = smoothing.map(|kind| Smoother::new(&to, heights, targets, kind));
        Self { to, log, smoother }
    }

    /// Appends a measured quantity. Only an `exponential` one is ever taken in its logarithm.
    fn measured(&self, values: &[f64], exponential: bool, out: &mut Vec<f64>) {
        let log = self.log && exponential;
        match &self.smoother {
            _ if values.is_empty() => {}
            Some(smoother) => smoother.apply(&self.to, values, log, out),
            None if log => out.extend(self.to.exponential(values)),
            None => out.extend(self.to.linear(values)),
        }
    }
}

fn move_bending(
    profile: &Profile,
    signals: &[Signal],
    impact: &[f64],
    targets: &[f64],
    method: Method,
    out: &mut Thinned,
) {
    let main = Interpolator::new(impact, targets, BUFR_STEP, method);
    let (from, block) = (&profile.bending, &mut out.bending);
    block.confidence.extend(main.to.least(from.confidence));
    block.latitude.extend(main.to.linear(from.latitude));
    block.longitude.extend(main.to.circular(from.longitude, -180.0));
    block.azimuth.extend(main.to.circular(from.azimuth, 0.0));
    main.measured(from.optimised_angle, true, &mut block.optimised_angle);

    let (start, width) = (out.signals.angle.len(), signals.len());
    out.signal_count.extend(targets.iter().map(|_| width as i32));
    for column in out.signals.columns_mut() {
        column.resize(start + width * targets.len(), f64::NAN);
    }
    let (from, block) = (&profile.signals, &mut out.signals);
    let mut angles = Vec::with_capacity(targets.len());
    for (number, signal) in signals.iter().enumerate() {
        let heights = signal.of(from.impact_parameter);
        let pairs = heights.iter().zip(impact);
        let shared = std::ptr::eq(&*heights, impact)
            || pairs.fold(true, |all, (a, b)| all & (a.to_bits() == b.to_bits()));
        let interpolator =
            if shared { &main } else { &Interpolator::new(&heights, targets, BUFR_STEP, method) };
        angles.clear();
        interpolator.measured(&signal.of(from.angle), true, &mut angles);
        let first = start + number;
        weave(&mut block.frequency, first, width, std::iter::repeat(signal.frequency));
        let new_heights = interpolator.to.heights(&heights, targets);
        weave(&mut block.impact_parameter, first, width, new_heights);
        weave(&mut block.angle, first, width, angles.iter().copied());
        weave(&mut block.error, first, width, interpolator.to.linear(&signal.of(from.error)));
    }
}

/// Puts one signal's values among those of the others.
fn weave(column: &mut [f64], first: usize, width: usize, values: impl Iterator<Item = f64>) {
    let places = column.iter_mut().skip(first).step_by(width);
    places.zip(values).for_each(|(place, value)| *place = value);
}

fn move_refractivity(profile: &Profile, targets: &[f64], method: Method, out: &mut Thinned) {
    let (from, block) = (&profile.refractivity, &mut out.refractivity);
    let interpolator = Interpolator::new(from.height, targets, ROUNDING, method);
    block.height.extend_from_slice(targets);
    block.confidence.extend(interpolator.to.least(from.confidence));
    block.error.extend(interpolator.to.linear(from.error));
    if !from.geopotential_height.is_empty() {
        block.geopotential_height.extend(interpolator.to.linear(from.geopotential_height));
    }
    interpolator.measured(from.value, true, &mut block.value);
    interpolator.measured(from.dry_temperature, false, &mut block.dry_temperature);
    interpolator.measured(from.dry_pressure, true, &mut block.dry_pressure);
}
