//! Increasing transforms of the values. They keep the sign of every slope, and one of them may make
//! a goal such as a logarithm or a distance easier to fit.

use libm::{expm1, log1p};

use super::Evaluation;
use crate::math::statistics::{quantile, sorted};

/// No transform sees a value that is more than so many median gaps below the best: e to this power
/// is still finite when it is squared.
const WIDEST_GAP: f64 = 100.0;

/// The values themselves come first.
pub(super) fn warps(history: &[&Evaluation]) -> Vec<Vec<f64>> {
    // A sixteenth, so that no sum of differences overflows.
    let values: Vec<f64> = history.iter().map(|(_, value)| value / 16.0).collect();
    let ordered = sorted(values.iter().copied());
    let Some(&best) = ordered.last().filter(|&&best| best > quantile(&ordered, 0.5)) else {
        return vec![values];
    };
    let median_gap = best - quantile(&ordered, 0.5);
    let gaps = || values.iter().map(|value| ((best - value) / median_gap).min(WIDEST_GAP));
    let transforms: [fn(f64) -> f64; 4] = [log1p, |gap| gap * gap, expm1, |gap| expm1(2.5 * gap)];
    let warped = transforms.map(|transform| gaps().map(|gap| -transform(gap)).collect());
    [values].into_iter().chain(warped).collect()
}
