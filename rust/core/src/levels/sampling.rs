//! Chooses which levels to keep, or where to put new ones, when only their number is given.

use super::axis::Axis;

/// At most `count` of a profile's levels, as evenly spaced in height as they allow, in its order.
pub(super) fn even_in_height(heights: &[f64], count: usize) -> Vec<usize> {
    let axis = Axis::new(heights);
    let usable = axis.rising.len();
    let mut levels = if usable > count {
        even_places(&axis.rising, count)
    } else if 2 * usable > heights.iter().filter(|height| height.is_finite()).count() {
        (0..usable).collect()
    } else {
        return even_in_number(heights.len(), count);
    };
    levels.iter_mut().for_each(|place| *place = axis.level(*place));
    if levels.first() > levels.last() {
        levels.reverse();
    }
    levels
}

/// Exactly `count` places among more heights than that, with both ends among them.
///
/// No level can be chosen inside an interval that is longer than the step between chosen levels.
/// Such an interval counts as one step, and the step is shortened until `count` levels fit.
fn even_places(rising: &[f64], count: usize) -> Vec<usize> {
    if count < 2 {
        return vec![0; count];
    }
    let intervals = || rising.iter().zip(&rising[1..]).map(|(low, high)| high - low);
    let (mut step, mut long) = ((rising[rising.len() - 1] - rising[0]) / (count - 1) as f64, 0);
    loop {
        let longer = intervals().filter(|&interval| interval > step).count();
        if longer <= long || longer >= count - 1 {
            break;
        }
        long = longer;
        step = intervals().filter(|&interval| interval <= step).sum::<f64>()
            / (count - 1 - long) as f64;
    }
    let mut places = Vec::with_capacity(count);
    places.push(0);
    let (mut place, mut walked) = (0, 0.0);
    let length = |place: usize| (rising[place + 1] - rising[place]).min(step);
    for chosen in 1..count - 1 {
        let (goal, last) = (chosen as f64 * step, rising.len() - count + chosen);
        // It moves at least one level, and on for as long as the next level is nearer the goal.
        loop {
            walked += length(place);
            place += 1;
            if place == last || walked + length(place) / 2.0 >= goal {
                break;
            }
        }
        places.push(place);
    }
    places.push(rising.len() - 1);
    places
}

/// `count` of so many `levels`, for a block whose heights say nothing.
pub(super) fn even_in_number(levels: usize, count: usize) -> Vec<usize> {
    let places = spread(0.0, (levels - 1) as f64, count);
    places.into_iter().map(|place| place.round_ties_even() as usize).collect()
}

/// ROPP's way to keep at most `count` levels: every k-th of those that have a value.
///
/// If none has one, they all count, since the block may hold something else.
pub(super) fn strided(
    levels: usize,
    count: usize,
    has_value: impl Fn(usize) -> bool,
) -> Vec<usize> {
    let mut kept: Vec<usize> = (0..levels).filter(|&level| has_value(level)).collect();
    if kept.is_empty() {
        kept.extend(0..levels);
    }
    let stride = kept.len().div_ceil(count).max(1);
    kept.into_iter().step_by(stride).collect()
}

/// `count` new heights, evenly spaced over a profile.
pub(super) fn new_heights(heights: &[f64], count: usize) -> Vec<f64> {
    Axis::new(heights).extent().map_or(Vec::new(), |(low, high)| spread(low, high, count))
}

fn spread(first: f64, last: f64, count: usize) -> Vec<f64> {
    let step = (last - first) / (count - 1).max(1) as f64;
    let at = |i: usize| if i > 0 && i == count - 1 { last } else { i as f64 * step + first };
    (0..count).map(at).collect()
}
