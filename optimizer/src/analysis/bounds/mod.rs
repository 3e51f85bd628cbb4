//! Whether a run shows that a wider range may help.
//!
//! A variable without effect drifts, and so correlates with the progress of the run. But among
//! evaluations that follow each other it is independent of the value. So only differences between
//! such neighbours enter. A few regressions on them test the slope towards the bound, and one
//! significant slope is enough.
//!
//! | Module | Job |
//! | --- | --- |
//! | `contrasts` | The differences between neighbours in the run |
//! | `terms` | What a regression controls for |
//! | `warps` | Transforms of the values |
//! | `regression` | The significance of a slope |

mod contrasts;
mod regression;
mod terms;
mod warps;

use self::contrasts::Contrasts;
use self::terms::Terms;
use self::warps::warps;
use crate::problem::{Axis, AxisKind};

/// How near to a bound the best point must be, as a share of the range.
const NEAR: f64 = 0.005;
/// The standard normal score that counts as evidence. Tuned on `examples/bounds.rs`.
const SIGNIFICANT: f64 = 3.5;
/// These two limit the time: the latest evaluations that are used, and the terms of a regression.
const MOST_EVALUATIONS: usize = 2048;
const MOST_TERMS: usize = 104;
/// A regression is tried on every transform of the values while evaluations × terms is this small.
/// Long runs have less need of it: their stretches are local.
const MOST_WARPED_NUMBERS: usize = 6000;
/// With more axes near a bound than a regression can hold, each is tested alone, on this many
/// numbers (evaluations × axes) in all.
const MOST_NUMBERS: usize = 2_000_000;
/// The shortest stretch of the run that gets its own regression has so many contrasts for each term,
/// and a few more. Longer ones grow by a factor, up to the whole run.
const ROWS_PER_TERM: usize = 3;
const SPARE_ROWS: usize = 10;
const STRETCH_GROWTH: usize = 5;
/// To save time, a regression with more terms than this gets the shortest stretches only.
const MOST_TERMS_IN_LONG_STRETCHES: usize = 40;

/// A point and its value.
type Evaluation = (Vec<f64>, f64);

/// For each axis, whether `best` lies within 0.5% of the range from a bound, and `history` shows
/// that the value improves towards that bound. It is false for a choice.
///
/// `history` holds successful evaluations in the order of the run: the point, and the value to
/// maximise. Entries of the wrong length or with a value that is not finite are left out.
pub fn presses_on_bound(axes: &[Axis], history: &[(Vec<f64>, f64)], best: &[f64]) -> Vec<bool> {
    let mut presses = vec![false; axes.len()];
    let side = |(index, (axis, &x))| Some((index, outwards(axis, x)?));
    let near: Vec<(usize, f64)> = axes.iter().zip(best).enumerate().filter_map(side).collect();
    if near.is_empty() || best.len() != axes.len() {
        return presses;
    }
    let history = usable(history, axes.len());
    let tested: Vec<usize> = near.iter().map(|&(index, _)| index).collect();
    let mut note = |scores: &[f64]| {
        for (&(index, outwards), score) in near.iter().zip(scores) {
            presses[index] |= outwards * score > SIGNIFICANT;
        }
    };
    let models = Terms::models(axes, &tested, MOST_TERMS);
    if models.is_empty() {
        let history = &history[history.len().saturating_sub(MOST_NUMBERS / tested.len())..];
        let contrasts = Contrasts::new(history, &warps(history)[0]);
        let matrix = contrasts.matrix(&Terms::linear(&tested), axes, best);
        note(&regression::lone_scores(&matrix, &contrasts.values, tested.len()));
        return presses;
    }
    let warped: Vec<_> = warps(&history).iter().map(|v| Contrasts::new(&history, v)).collect();
    for terms in &models {
        let is_cheap = history.len() * terms.len() <= MOST_WARPED_NUMBERS;
        let tried = warped.iter().take(if is_cheap { usize::MAX } else { 1 });
        let tried: Vec<_> = tried.map(|c| (c.matrix(terms, axes, best), &c.values)).collect();
        let shortest = ROWS_PER_TERM * terms.len() + SPARE_ROWS;
        let most_parts = (tried[0].0.ncols() / shortest).max(1);
        let fewer = |&parts: &usize| {
            (parts > 1 && terms.len() <= MOST_TERMS_IN_LONG_STRETCHES)
                .then_some((parts / STRETCH_GROWTH).max(1))
        };
        for parts in std::iter::successors(Some(most_parts), fewer) {
            let fits = tried
                .iter()
                .map(|(contrasts, values)| regression::fit(contrasts, values, tested.len(), parts));
            if let Some(closest) = fits.min_by(|a, b| a.misfit.total_cmp(&b.misfit)) {
                note(&closest.scores);
            }
        }
    }
    presses
}

/// The latest evaluations that are well formed. Repeats stay in: without them, short noisy runs miss
/// a fifth of the real slopes.
fn usable(history: &[Evaluation], dimension: usize) -> Vec<&Evaluation> {
    let well_formed = |(point, value): &&Evaluation| point.len() == dimension && value.is_finite();
    history[history.len().saturating_sub(MOST_EVALUATIONS)..].iter().filter(well_formed).collect()
}

/// +1 if a coordinate is near the upper bound, and −1 if it is near the lower one.
fn outwards(axis: &Axis, x: f64) -> Option<f64> {
    // Scaled before the subtraction, which could overflow.
    let reach = NEAR * axis.upper - NEAR * axis.lower;
    let searched = axis.kind != AxisKind::Choice && reach > 0.0;
    // An infinite range has no share to measure by, so there only the bound itself is near.
    let reach = if reach.is_finite() { reach } else { 0.0 };
    let side = [(axis.upper, 1.0), (axis.lower, -1.0)].into_iter();
    side.filter(|_| searched).find(|(bound, _)| (x - bound).abs() <= reach).map(|(_, sign)| sign)
}
