//! Savitzky-Golay smoothing, fitted in height, since real levels are not evenly spaced.

use std::ops::Range;

use super::brackets::Brackets;

/// The most levels on each side of the one that is smoothed.
const MOST: f64 = 50.0;

/// How wide a window smooths a profile before it is interpolated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Smoothing {
    /// Three levels.
    Narrow,
    /// As many levels as lie between two targets.
    Adaptive,
}

/// The levels that one smoothed value is made from, and where their weights start.
struct Window {
    levels: Range<usize>,
    weights: usize,
}

/// Smooths the levels at the ends of some brackets, and no others.
///
/// Three levels are fitted with a line, and more with a parabola. A window shrinks near the ends
/// of the profile. A level whose window is cut by a gap or a missing value stays as it is.
pub(super) struct Smoother {
    /// For each target, the windows of its lower and its upper level.
    windows: Vec<[Option<Window>; 2]>,
    weights: Vec<f64>,
    /// Whether each level is in any window.
    used: Vec<bool>,
}

impl Smoother {
    pub fn new(brackets: &Brackets, heights: &[f64], targets: &[f64], kind: Smoothing) -> Self {
        let mut smoother = Self {
            windows: Vec::with_capacity(targets.len()),
            weights: Vec::with_capacity(2 * heights.len() + 6 * targets.len()),
            used: vec![false; heights.len()],
        };
        for (target, bracket) in brackets.each.iter().enumerate() {
            let width = if kind == Smoothing::Adaptive { spacing(targets, target) } else { 0.0 };
            let windows = bracket.map_or([None, None], |bracket| {
                [bracket.low, bracket.high].map(|centre| smoother.fit(heights, centre, width))
            });
            smoother.windows.push(windows);
        }
        smoother
    }

    /// Finds the weights that give a least-squares fit's value at the level `centre`.
    fn fit(&mut self, heights: &[f64], centre: usize, width: f64) -> Option<Window> {
        let room = centre.min(heights.len() - 1 - centre);
        if room == 0 {
            return None;
        }
        let step = spacing(heights, centre).abs();
        let half = ((width / step / 2.0).clamp(1.0, MOST) as usize).clamp(1, room);
        let levels = centre - half..centre + half + 1;
        let start = self.weights.len();
        let (middle, scale) = (heights[centre], step * half as f64);
        self.weights.extend(heights[levels.clone()].iter().map(|height| (height - middle) / scale));
        let x = &mut self.weights[start..];

        let size = x.len() as f64;
        let [s1, s2, s3, s4] = sums(x, x, |x, _| [x, x * x, x * x * x, (x * x) * (x * x)]);
        // A gap makes a window lopsided, or puts a level more than 3 half-widths from its centre.
        let compact = s4 <= 81.0 || x.iter().all(|x| x * x <= 9.0);
        if s1.abs() > 0.3 * size || !compact {
            self.weights.truncate(start);
            return None;
        }
        let terms = if half > 1 {
            [s2 * s4 - s3 * s3, s2 * s3 - s1 * s4, s1 * s3 - s2 * s2]
        } else {
            [s2, -s1, 0.0]
        };
        let determinant = terms[0] * size + terms[1] * s1 + terms[2] * s2;
        let [constant, linear, quadratic] = terms.map(|term| term / determinant);
        for x in x {
            *x = constant + linear * *x + quadratic * (*x * *x);
        }
        self.used[levels.clone()].fill(true);
        Some(Window { levels, weights: start })
    }

    /// Smooths and interpolates a column. With `log`, both are done in its logarithm.
    pub fn apply(&self, brackets: &Brackets, values: &[f64], log: bool, out: &mut Vec<f64>) {
        let mut logarithms = Vec::new();
        if log {
            let pairs = values.iter().zip(&self.used);
            logarithms.extend(pairs.map(|(value, &used)| if used { value.ln() } else { 0.0 }));
        }
        let smooth = |window: &Option<Window>, raw: f64| {
            let Some(Window { levels, weights }) = window else { return raw };
            let weights = &self.weights[*weights..][..levels.len()];
            let fitted = |column: &[f64]| sums(&column[levels.clone()], weights, |v, w| [v * w])[0];
            // A window with a value at or below zero has no finite sum of logarithms.
            let logarithm = if log { fitted(&logarithms) } else { f64::NAN };
            let value = if logarithm.is_finite() { logarithm.exp() } else { fitted(values) };
            if (value + raw).is_finite() { value } else { raw }
        };
        out.extend(brackets.map(values, |target, bracket, low, high| {
            let [below, above] = &self.windows[target];
            let (low, high) = (smooth(below, low), smooth(above, high));
            if log { bracket.exponential(low, high) } else { bracket.linear(low, high) }
        }));
    }
}

/// The mean of the intervals on both sides of a height, or the one interval at an end.
fn spacing(heights: &[f64], place: usize) -> f64 {
    let (before, after) = (place.saturating_sub(1), (place + 1).min(heights.len() - 1));
    (heights[after] - heights[before]) / (after - before) as f64
}

/// The sums of some `terms` over two rows that are equally long and not empty.
///
/// Eight partial sums let the processor work on several terms at once. The order is NumPy's, so
/// that the tests can hold the results against it to the last digits.
fn sums<const N: usize>(a: &[f64], b: &[f64], terms: impl Fn(f64, f64) -> [f64; N]) -> [f64; N] {
    let add = |a: [f64; N], b: [f64; N]| std::array::from_fn(|i| a[i] + b[i]);
    let ((a_whole, a_rest), (b_whole, b_rest)) = (a[1..].as_chunks::<8>(), b[1..].as_chunks::<8>());
    let mut total = [0.0; N];
    if !a_whole.is_empty() {
        let mut partial = [[0.0; 8]; N];
        for (a, b) in a_whole.iter().zip(b_whole) {
            for lane in 0..8 {
                for (sums, term) in partial.iter_mut().zip(terms(a[lane], b[lane])) {
                    sums[lane] += term;
                }
            }
        }
        total = partial.map(|s| ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7])));
    }
    let total = a_rest.iter().zip(b_rest).fold(total, |total, (&a, &b)| add(total, terms(a, b)));
    add(terms(a[0], b[0]), total)
}
