//! The bounds that hold the best point back, so that a wider range may hold a better one.

use gass_common::study::Study;
use gass_common::variables::{Domain, Variable};

use crate::space::{axis, on_axis};

/// An input of the best point that sits on a bound, towards which the value improves.
pub struct OnBound {
    /// Its place in a point.
    pub element: usize,
    pub label: String,
    /// "min" or "max".
    pub bound: &'static str,
}

/// `history` has points and their values, in the order of the run.
pub fn on_bounds(study: &Study, history: &[(Vec<f64>, f64)], best: &[f64]) -> Vec<OnBound> {
    let elements: Vec<(&Variable, usize)> = study
        .variables
        .iter()
        .flat_map(|variable| (0..variable.elements.len()).map(move |index| (variable, index)))
        .collect();
    let encode = |point: &[f64]| {
        Vec::from_iter(
            elements.iter().zip(point).map(|((variable, _), &value)| on_axis(variable, value)),
        )
    };
    let history = Vec::from_iter(
        history.iter().map(|(point, value)| (encode(point), study.goal().direction.score(*value))),
    );
    let (axes, at) = (
        Vec::from_iter(elements.iter().map(|&(variable, index)| axis(variable, index))),
        encode(best),
    );
    let presses = gass_optimizer::presses_on_bound(&axes, &history, &at);
    let is_held = |element: &usize| {
        presses[*element] && matches!(elements[*element].0.domain, Domain::Range { .. })
    };
    let describe = |element: usize| {
        let (variable, index) = elements[element];
        let is_low = at[element] < axes[element].lower.midpoint(axes[element].upper);
        OnBound {
            element,
            label: variable.labels().nth(index).unwrap_or_default(),
            bound: if is_low { "min" } else { "max" },
        }
    };
    (0..elements.len()).filter(is_held).map(describe).collect()
}
