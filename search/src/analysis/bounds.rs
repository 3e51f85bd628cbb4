//! The bounds and constraints that hold the best point back.

use gass_common::study::{Constraint, Study};
use gass_common::variables::Domain;

use crate::answer::best::Best;
use crate::score::Score;
use crate::space::{axes, on_axes};

/// A constraint binds within this share of its limit, or of the range that its quantity has had
/// if that is smaller or the limit is zero.
const NEAR: f64 = 0.01;
/// So many of those that bind are looked into.
const MOST_BINDING: usize = 4;

/// An input of the best point that sits on a bound, towards which the value improves or a binding
/// constraint eases.
pub struct OnBound {
    /// Its place in a point.
    pub element: usize,
    pub label: String,
    /// "min" or "max".
    pub bound: &'static str,
    pub limit: f64,
}

/// How far from its limit a quantity may be and still bind. An equality always does.
pub fn binding_room(Constraint { bounds, .. }: &Constraint, seen: &[f64]) -> f64 {
    let [low, high] = [f64::min, f64::max].map(|end| seen.iter().copied().reduce(end));
    let range = high.zip(low).map_or(0.0, |(high, low)| high - low);
    let limits =
        [bounds.min, bounds.max].into_iter().flatten().map(f64::abs).filter(|limit| *limit > 0.0);
    if bounds.target().is_some() { f64::INFINITY } else { NEAR * limits.fold(range, f64::min) }
}

/// For the goal, and for each inequality on outputs that binds: a number for each of `history`, of
/// which more is better.
fn merits(study: &Study, history: &[(Vec<f64>, Score)], best: &Score) -> Vec<Vec<f64>> {
    let scores = || history.iter().map(|(_, score)| score);
    let slacks = study.constraints.iter().enumerate().filter_map(|(index, constraint)| {
        let seen = scores().map(|score| score.constraints.get(index).copied());
        let seen = seen.collect::<Option<Vec<_>>>()?;
        let binds = constraint.bounds.excess(*best.constraints.get(index)?)
            >= -binding_room(constraint, &seen);
        (binds && !constraint.is_on_inputs && constraint.bounds.target().is_none())
            .then(|| seen.into_iter().map(|number| -constraint.bounds.excess(number)).collect())
    });
    let values = scores().map(|score| study.goal().direction.score(score.value)).collect();
    std::iter::once(values).chain(slacks.take(MOST_BINDING)).collect()
}

/// `history` is in the order of the run.
pub fn on_bounds(study: &Study, history: &[(Vec<f64>, Score)], best: &Best) -> Vec<OnBound> {
    let elements = Vec::from_iter(study.variables.elements());
    let (axes, at) = (axes(study), on_axes(study, &best.point));
    let presses = Vec::from_iter(merits(study, history, &best.score).into_iter().map(|merits| {
        let points = history.iter().map(|(point, _)| on_axes(study, point));
        gass_optimizer::presses_on_bound(&axes, &Vec::from_iter(points.zip(merits)), &at)
    }));
    let is_held = |element: &usize| {
        presses.iter().any(|pressed| pressed[*element])
            && matches!(elements[*element].0.domain, Domain::Range { .. })
    };
    let describe = |element: usize| {
        let (variable, index, _) = elements[element];
        let is_low = at[element] < axes[element].lower.midpoint(axes[element].upper);
        let (min, max) = variable.bounds(index);
        let (bound, limit) = if is_low { ("min", min) } else { ("max", max) };
        OnBound { element, label: variable.label(index), bound, limit }
    };
    (0..elements.len()).filter(is_held).map(describe).collect()
}
