//! Between a study's variables and the optimiser's axes, on which a log scale is linear.

use gass_common::evaluation::{Measurement, Outcome};
use gass_common::study::Study;
use gass_common::variables::{Domain, Variable, Variables};
use gass_optimizer::{Axis, AxisKind, Estimate, Marginal, Observation, Problem};
use libm::{exp, log, log1p};

use crate::summary::Best;

pub(crate) fn problem(study: &Study) -> Problem {
    let axes = study
        .variables
        .iter()
        .flat_map(|variable| (0..variable.elements.len()).map(|element| axis(variable, element)));
    let constraints =
        study.constraints.iter().map(|constraint| constraint.excesses(0.0).count()).sum();
    Problem { axes: axes.collect(), constraints, noisy: study.objective.noisy }
}

/// On the axes: `start` where it is given, and otherwise the middle of the range.
pub(crate) fn first_guess(study: &Study) -> Vec<f64> {
    problem(study)
        .axes
        .iter()
        .map(|axis| axis.start.unwrap_or(axis.lower.midpoint(axis.upper)))
        .collect()
}

fn axis(variable: &Variable, element: usize) -> Axis {
    let (lower, upper) = variable.domain.bounds();
    let start = variable.start.as_ref().map(|start| start[element]);
    let spread = variable.spread.as_ref().map(|spread| spread[element]);
    let kind = match variable.domain {
        Domain::Range { log: true, integer, .. } => {
            // The end values of an integer get the same half step of room as the others.
            let margin = if integer { 0.5 } else { 0.0 };
            let centre = start.unwrap_or(lower.sqrt() * upper.sqrt());
            return Axis {
                kind: AxisKind::Continuous,
                lower: log(lower - margin),
                upper: log(upper + margin),
                start: start.map(log),
                spread: spread.map(|spread| log1p(spread / centre)),
            };
        }
        Domain::Range { integer: true, .. } => AxisKind::Integer,
        Domain::Range { .. } => AxisKind::Continuous,
        Domain::Choices(_) => AxisKind::Choice,
    };
    Axis { kind, lower, upper, start, spread }
}

/// Turns a candidate on the axes into a point. Whatever comes in, the point is within its bounds.
pub(crate) fn decode(study: &Study, candidate: &mut [f64]) {
    for variable in study.variables.iter() {
        let (lower, upper) = variable.domain.bounds();
        let (is_log, is_discrete) = (
            matches!(variable.domain, Domain::Range { log: true, .. }),
            variable.domain.is_discrete(),
        );
        let coordinates = &mut candidate[variable.elements.clone()];
        if is_log {
            for (element, coordinate) in coordinates.iter_mut().enumerate() {
                // exp(log(x)) is not always x, but the first guess must be evaluated as given.
                let start = variable.start.as_ref().map(|start| start[element]);
                *coordinate = start
                    .filter(|&start| log(start) == *coordinate)
                    .unwrap_or_else(|| exp(*coordinate));
            }
        }
        if is_discrete {
            coordinates.iter_mut().for_each(|coordinate| *coordinate = coordinate.round());
        }
        // Adding zero turns −0 into 0, so that equal points have equal bits.
        coordinates
            .iter_mut()
            .for_each(|coordinate| *coordinate = coordinate.max(lower).min(upper) + 0.0);
    }
    study.rounding.apply(candidate);
}

/// A point on the axes.
pub(crate) fn encode(variables: &Variables, point: &[f64]) -> Vec<f64> {
    let mut encoded = point.to_vec();
    for variable in variables.iter() {
        if matches!(variable.domain, Domain::Range { log: true, .. }) {
            encoded[variable.elements.clone()].iter_mut().for_each(|value| *value = log(*value));
        }
    }
    encoded
}

pub(super) fn observation(study: &Study, outcome: &Outcome) -> Option<Observation> {
    let Measurement { value, constraints } = outcome.measurement()?;
    let excesses = study
        .constraints
        .iter()
        .zip(constraints)
        .flat_map(|(constraint, &output)| constraint.excesses(output));
    Some(Observation { value: study.direction.score(*value), constraints: excesses.collect() })
}

/// The optimiser's answer to a noisy study, in the study's terms.
pub(super) fn best(study: &Study, estimate: Estimate) -> Option<Best> {
    let Estimate { mut point, value, standard_error, samples, constraints } = estimate;
    decode(study, &mut point);
    let mut excesses = constraints.into_iter();
    let outputs = study.constraints.iter().map(|constraint| {
        let from_min = constraint.min.and_then(|min| Some(min - excesses.next()?));
        constraint
            .max
            .and_then(|max| Some(max + excesses.next()?))
            .or(from_min)
            .filter(|output| output.is_finite())
    });
    let measurement = Measurement {
        value: study.direction.score(value),
        constraints: outputs.collect::<Option<_>>()?,
    };
    (value.is_finite() && standard_error.is_finite()).then_some(Best {
        id: None,
        point,
        measurement,
        samples,
        standard_error: Some(standard_error),
    })
}

/// The means, and then the spreads, of the sampling distribution on the axes.
pub(super) fn distribution(marginals: &[Marginal]) -> Vec<f64> {
    marginals
        .iter()
        .map(|marginal| marginal.mean)
        .chain(marginals.iter().map(|marginal| marginal.spread))
        .collect()
}
