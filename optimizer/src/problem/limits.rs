//! The sizes and the problems that every algorithm refuses.

use crate::problem::{Axis, AxisKind, Problem, Settings, SettingsError};

const MAX_VARIABLES: usize = 10_000;
const MAX_CONSTRAINTS: usize = 1_000_000;
const MIN_POPULATION: usize = 2;
const MAX_POPULATION: usize = 1_000_000;
/// Population × variables. A round of this size takes 160 MB for each copy of it.
const MAX_ROUND_NUMBERS: usize = 20_000_000;

/// The most candidates that a round may have.
pub(crate) fn largest_population(variables: usize) -> usize {
    MAX_POPULATION.min(MAX_ROUND_NUMBERS / variables)
}

pub(crate) fn check_population(population: usize, variables: usize) -> Result<(), SettingsError> {
    let largest = largest_population(variables);
    if (MIN_POPULATION..=largest).contains(&population) {
        return Ok(());
    }
    let mut reason = format!("must be from {MIN_POPULATION} to {largest}, not {population}");
    if population > largest && largest < MAX_POPULATION {
        reason += &format!(": population × variables is limited to {MAX_ROUND_NUMBERS}");
    }
    Err(SettingsError::new("population", reason))
}

pub(crate) fn check(problem: &Problem, settings: &Settings) -> Result<(), SettingsError> {
    check_problem(problem)?;
    settings.check_keys()?;
    settings.population.map_or(Ok(()), |size| check_population(size, problem.axes.len()))
}

pub(crate) fn check_problem(problem: &Problem) -> Result<(), SettingsError> {
    let count = problem.axes.len();
    if !(1..=MAX_VARIABLES).contains(&count) {
        let reason = format!("must number from 1 to {MAX_VARIABLES}, not {count}");
        return Err(SettingsError::new("axes", reason));
    }
    if problem.constraints > MAX_CONSTRAINTS {
        let reason = format!("may number {MAX_CONSTRAINTS} at most, not {}", problem.constraints);
        return Err(SettingsError::new("constraints", reason));
    }
    for (index, axis) in problem.axes.iter().enumerate() {
        if let Some(fault) = fault(axis) {
            let reason = format!("has {fault} at index {index}");
            return Err(SettingsError::new("axes", reason));
        }
    }
    Ok(())
}

fn fault(axis: &Axis) -> Option<&'static str> {
    let range = axis.lower..=axis.upper;
    let bounded = axis.lower.is_finite() && axis.upper.is_finite();
    let mut given = [axis.lower, axis.upper].into_iter().chain(axis.start);
    if range.is_empty() {
        Some("bounds that enclose nothing")
    } else if !bounded && (axis.start.is_none() || axis.spread.is_none()) {
        Some("an infinite bound without both a start and a spread")
    } else if axis.start.is_some_and(|start| !start.is_finite() || !range.contains(&start)) {
        Some("a start outside the bounds")
    } else if axis.spread.is_some_and(|spread| !spread.is_finite() || spread <= 0.0) {
        Some("a spread that is not a positive number")
    } else if axis.kind != AxisKind::Continuous && given.any(|number| number.fract() != 0.0) {
        Some("a bound or a start that is not a whole number")
    } else {
        None
    }
}
