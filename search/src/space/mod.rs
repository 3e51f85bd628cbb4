//! Between a study's variables and the optimiser's axes. There is an axis for each element of a
//! point. On it a log scale is linear, steps are counted, and a dependent input is fixed.

mod equalities;
mod explore;
mod observation;
pub(crate) mod screen;
mod squares;
pub(crate) mod visited;

use std::sync::{Arc, Mutex, PoisonError};

use gass_common::outputs::Outputs;
use gass_common::study::{Constraint, Goal, Quantity, Study};
use gass_common::variables::{Domain, Variable};
use gass_optimizer::{Axis, AxisKind, Marginal, Problem};
use libm::{exp, log, log1p};

use self::equalities::Equalities;
use crate::score::ScoreSheet;

/// Two values of an input that differ by less than this share are the same but for rounding.
const ROUNDING: f64 = 1e-12;

pub(crate) struct Space {
    pub study: Arc<Study>,
    equalities: Equalities,
    /// The constraints on inputs that are not solved, each with the number of its excesses.
    screened: Vec<(usize, usize)>,
    /// The variables that those excesses depend on.
    screened_variables: Vec<Variable>,
    /// For each element, in the last candidate that was screened. Rounding is slow, and the
    /// optimiser measures slopes with candidates that differ in one element.
    last_inputs: Mutex<Vec<Option<Input>>>,
    /// Whether a point on the axes can differ from the one that is simulated.
    has_grid: bool,
    /// On the axes, and in place of the study's `start`. Usually empty.
    guess: Vec<f64>,
}

/// What a coordinate on an axis stands for in a constraint.
#[derive(Clone, Copy)]
struct Input {
    coordinate: f64,
    value: f64,
    is_settled: bool,
}

impl Space {
    pub fn new(study: Arc<Study>) -> Self {
        let on_inputs =
            study.constraints.iter().enumerate().filter(|(_, constraint)| constraint.is_on_inputs);
        let count = |(index, constraint): (usize, &Constraint)| {
            let Quantity::Formula(formula) = &constraint.quantity else { return (index, 0) };
            let size = study.variables.shape(formula).ok().flatten().unwrap_or(1);
            (index, size * constraint.bounds.excesses(0.0).count())
        };
        let has_grid = study.variables.elements().any(|(variable, _, element)| {
            study.rounding.grid(element).is_some()
                || (is_log(variable) && (variable.domain.is_discrete() || variable.step.is_some()))
        });
        let equalities = Equalities::of(&study, |_| false);
        let formulas = on_inputs.clone().filter_map(|(_, constraint)| match &constraint.quantity {
            Quantity::Formula(formula) => Some(formula),
            Quantity::Output(_) => None,
        });
        // How a dependent input is rounded depends on whether all others are on their grids.
        let screened = if equalities.dependents.is_empty() {
            study.variables.behind(formulas)
        } else {
            study.variables.iter().collect()
        };
        Self {
            equalities,
            screened_variables: screened.into_iter().cloned().collect(),
            screened: on_inputs.map(count).collect(),
            last_inputs: Mutex::new(vec![None; study.variables.dimension()]),
            has_grid,
            guess: Vec::new(),
            study,
        }
    }

    pub fn with_guess(self, point: &[f64]) -> Self {
        Self { guess: self.encode(point), ..self }
    }

    pub fn problem(&self) -> Problem {
        let mut axes = axes(&self.study);
        for (axis, guess) in axes.iter_mut().zip(&self.guess) {
            axis.start = Some(guess.max(axis.lower).min(axis.upper));
        }
        self.equalities
            .dependents
            .iter()
            .for_each(|dependent| axes[dependent.element] = Axis::continuous(0.0, 0.0));
        // Where the yield is a goal, the limits are part of that.
        let constraints =
            if self.study.goals.iter().any(Goal::is_yield) { 0 } else { self.limits().count() };
        Problem { axes, constraints, noisy: self.study.objective.noisy }
    }

    /// For each axis, whether it is the logarithm of its input.
    pub fn logarithms(&self) -> Vec<bool> {
        self.study.variables.elements().map(|(variable, ..)| is_log(variable)).collect()
    }

    fn on_outputs(&self) -> impl Iterator<Item = (usize, &Constraint)> {
        self.study
            .constraints
            .iter()
            .enumerate()
            .filter(|(_, constraint)| constraint.is_on_outputs())
    }

    /// Each of those, once for each of its bounds.
    pub fn limits(&self) -> impl Iterator<Item = &Constraint> {
        self.on_outputs().flat_map(|(_, own)| own.bounds.excesses(0.0).map(move |_| own))
    }

    /// Whether an equality makes some input a function of others.
    pub fn has_dependents(&self) -> bool {
        !self.equalities.dependents.is_empty()
    }

    /// `start` where it is given, and otherwise the middle of the range.
    pub fn first_guess(&self) -> Vec<f64> {
        let axes = self.problem().axes;
        let mut point: Vec<f64> =
            axes.iter().map(|axis| axis.start.unwrap_or(axis.lower.midpoint(axis.upper))).collect();
        self.decode(&mut point);
        point
    }

    /// Turns a candidate on the axes into a point. Whatever comes in, the point is within its bounds.
    pub fn decode(&self, candidate: &mut [f64]) {
        for variable in self.study.variables.iter() {
            let coordinates = candidate[variable.elements.clone()].iter_mut();
            if let (Domain::Range { min, max, integer: false, log: false }, None, []) =
                (&variable.domain, variable.step, &variable.ranges[..])
            {
                let (min, max) = (*min, *max);
                for coordinate in coordinates {
                    // Comparisons are quicker than `f64::max`, and also turn NaN into a number.
                    let above = if *coordinate > min { *coordinate } else { min };
                    // Adding zero turns −0 into 0, so that equal points have equal bits.
                    *coordinate = if above < max { above } else { max } + 0.0;
                }
            } else {
                coordinates.enumerate().for_each(|(index, at)| {
                    *at = allowed(variable, index, natural(variable, index, *at))
                });
            }
        }
        self.study.rounding.apply(candidate);
        self.equalities.solve(&self.study, candidate);
        for (variable, index, element) in self.dependents() {
            let start =
                variable.presumed(index).filter(|&start| is_same(start, candidate[element]));
            candidate[element] =
                self.nearest(variable, element, start.unwrap_or(candidate[element]));
        }
    }

    fn dependents(&self) -> impl Iterator<Item = (&Variable, usize, usize)> {
        let dependents = self.equalities.dependents.iter();
        dependents.filter_map(|dependent| self.element(dependent.element))
    }

    fn element(&self, element: usize) -> Option<(&Variable, usize, usize)> {
        let variable = self.study.variables.at(element)?;
        Some((variable, element - variable.elements.start, element))
    }

    /// The value that an element can have.
    fn nearest(&self, variable: &Variable, element: usize, value: f64) -> f64 {
        let value = allowed(variable, element - variable.elements.start, value);
        self.study.rounding.grid(element).and_then(|grid| grid.nearest(value)).unwrap_or(value)
    }

    /// A point on the axes. One that is outside the bounds, or misses an equality, is outside them too.
    pub fn encode(&self, point: &[f64]) -> Vec<f64> {
        let mut encoded = on_axes(&self.study, point);
        let mut solved = point.to_vec();
        self.equalities.solve(&self.study, &mut solved);
        for dependent in &self.equalities.dependents {
            let miss = (point[dependent.element] - solved[dependent.element])
                / (dependent.max - dependent.min);
            encoded[dependent.element] = if miss.abs() < ROUNDING { 0.0 } else { miss };
        }
        encoded
    }

    /// Moves a candidate on the axes to where it will be simulated.
    pub fn settle(&self, candidate: &mut [f64]) {
        for (variable, index, element) in
            self.study.variables.elements().take(if self.has_grid { usize::MAX } else { 0 })
        {
            let value = natural(variable, index, candidate[element]);
            let nearest = self.nearest(variable, element, value);
            if !is_same(value, nearest) && !self.equalities.is_dependent(element) {
                candidate[element] = on_axis(variable, nearest);
            }
        }
    }

    /// The excesses of the constraints on inputs at a candidate on the axes. Between the values of
    /// a grid they are interpolated, so that they show the way to where they hold.
    pub fn input_excesses(&self, candidate: &[f64], excesses: &mut Vec<f64>) {
        if self.screened.is_empty() {
            return;
        }
        let mut is_settled = true;
        let mut point = candidate.to_vec();
        let mut last = self.last_inputs.lock().unwrap_or_else(PoisonError::into_inner);
        for variable in &self.screened_variables {
            for element in variable.elements.clone() {
                let coordinate = candidate[element];
                let input = match &mut last[element] {
                    Some(input) if input.coordinate.to_bits() == coordinate.to_bits() => input,
                    stale => stale.insert(self.input(variable, element, coordinate)),
                };
                (point[element], is_settled) = (input.value, is_settled && input.is_settled);
            }
        }
        drop(last);
        self.equalities.solve(&self.study, &mut point);
        let mut is_within = true;
        for (variable, index, element) in self.dependents() {
            let ((min, max), value) = (variable.bounds(index), point[element]);
            // The slack is forgiven but not subtracted, so that a repair aims at the bound itself.
            let slack = self.equalities.bound_slack * min.abs().max(max.abs());
            let beyond = [min - value, value - max]
                .map(|gap| if gap <= slack { gap.min(0.0) } else { gap } / (max - min));
            excesses.extend(beyond);
            is_within &= beyond.iter().all(|&excess| excess <= 0.0);
            point[element] = if is_settled {
                self.nearest(variable, element, value)
            } else {
                value.max(min).min(max)
            };
        }
        let params = self.study.variables.params(&point);
        for &(index, count) in &self.screened {
            let (constraint, end) = (&self.study.constraints[index], excesses.len() + count);
            if let Quantity::Formula(formula) = &constraint.quantity
                && let Ok(value) = formula.evaluate(&|name| params.get(name))
            {
                let raw =
                    value.numbers().iter().flat_map(|&number| constraint.bounds.excesses(number));
                // A solved equality has no slope. It only fails where a grid or a contradiction prevents it.
                let is_solved =
                    |excess: f64| constraint.slopes.is_some() && (excess <= 0.0 || !is_within);
                excesses.extend(raw.map(|excess| {
                    if is_solved(excess) { -1.0 } else { excess / constraint.bounds.scale() }
                }));
            }
            excesses.resize(end, f64::INFINITY);
        }
    }

    fn input(&self, variable: &Variable, element: usize, coordinate: f64) -> Input {
        let value = natural(variable, element - variable.elements.start, coordinate);
        let nearest = self.nearest(variable, element, value);
        let is_kept = is_same(value, nearest) || matches!(variable.domain, Domain::Choices(_));
        let is_settled = is_kept || self.equalities.is_dependent(element);
        Input { coordinate, value: if is_kept { nearest } else { value }, is_settled }
    }

    /// The first constraint on inputs that a point breaks, or at which it is undefined.
    pub fn broken(&self, point: &[f64]) -> Option<&Constraint> {
        self.first_broken(point, 1).pop()
    }

    /// Up to `most` of those.
    pub fn first_broken(&self, point: &[f64], most: usize) -> Vec<&Constraint> {
        if self.screened.is_empty() {
            return Vec::new();
        }
        let none = Outputs::default();
        let sheet = ScoreSheet::new(&self.study, point, &none);
        let constraints = self.screened.iter().map(|&(index, _)| &self.study.constraints[index]);
        let broken = constraints.filter(|constraint| {
            !sheet
                .first()
                .quantity(constraint)
                .is_ok_and(|number| constraint.bounds.excess(number) <= 0.0)
        });
        broken.take(most).collect()
    }

    /// The elements of a point that move along one axis, with their slopes. Grids are left aside.
    pub fn slopes(&self, point: &[f64], axis: usize) -> Vec<(usize, f64)> {
        let Some((variable, ..)) = self.element(axis) else { return Vec::new() };
        let slope = if is_log(variable) { point[axis] } else { variable.step.unwrap_or(1.0) };
        let mut slopes =
            Vec::from_iter((!self.equalities.is_dependent(axis)).then_some((axis, slope)));
        if self.has_dependents() {
            let (mut here, mut moved) = (point.to_vec(), point.to_vec());
            moved[axis] += slope;
            self.equalities.solve(&self.study, &mut here);
            self.equalities.solve(&self.study, &mut moved);
            slopes.extend(self.dependents().map(|(.., at)| (at, moved[at] - here[at])));
        }
        slopes.retain(|(_, slope)| *slope != 0.0);
        slopes
    }

    /// The means, and then the spreads, of the sampling distribution; of logarithms on a log scale.
    pub fn distribution(&self, marginals: &[Marginal]) -> Vec<f64> {
        let (mut means, mut spreads): (Vec<f64>, Vec<f64>) =
            marginals.iter().map(|marginal| (marginal.mean, marginal.spread)).unzip();
        let mut centre = means.clone();
        self.decode(&mut centre);
        for (variable, index, element) in
            self.study.variables.elements().filter(|(variable, ..)| counts_steps(variable))
        {
            means[element] = natural(variable, index, means[element]);
            spreads[element] *= variable.step.unwrap_or(1.0);
        }
        for (variable, _, element) in self.dependents() {
            means[element] = if is_log(variable) { log(centre[element]) } else { centre[element] };
        }
        [means, spreads].concat()
    }
}

fn is_log(variable: &Variable) -> bool {
    matches!(variable.domain, Domain::Range { log: true, .. })
}

fn counts_steps(variable: &Variable) -> bool {
    variable.step.is_some() && !is_log(variable)
}

pub(crate) fn is_same(left: f64, right: f64) -> bool {
    (left - right).abs() <= ROUNDING * left.abs().max(right.abs())
}

/// As if no input depended on others.
pub(crate) fn axes(study: &Study) -> Vec<Axis> {
    study.variables.elements().map(|(variable, index, _)| axis(variable, index)).collect()
}

pub(crate) fn on_axes(study: &Study, point: &[f64]) -> Vec<f64> {
    let elements = study.variables.elements().zip(point);
    elements.map(|((variable, ..), &value)| on_axis(variable, value)).collect()
}

fn axis(variable: &Variable, index: usize) -> Axis {
    let (min, max) = variable.bounds(index);
    let start = variable.start.as_ref().map(|start| start[index]);
    let spread = variable.spread.as_ref().map(|spread| spread[index]);
    let step = variable.step.unwrap_or(if variable.domain.is_discrete() { 1.0 } else { 0.0 });
    let (kind, lower, upper, spread) = match (&variable.domain, variable.steps()) {
        (Domain::Range { log: true, .. }, _) => {
            // The end values of a grid get the same half step of room as the others.
            let margin = if min < max { 0.5 * step } else { 0.0 };
            let centre = start.unwrap_or(min.sqrt() * max.sqrt());
            let spread = spread.map(|spread| log1p(spread / centre));
            (AxisKind::Continuous, log(min - margin.min(0.5 * min)), log(max + margin), spread)
        }
        (_, Some(steps)) => (AxisKind::Integer, 0.0, steps, spread.map(|spread| spread / step)),
        (Domain::Range { integer: false, .. }, _) => (AxisKind::Continuous, min, max, spread),
        (Domain::Choices(_), _) if !variable.is_ordered => (AxisKind::Choice, min, max, spread),
        _ => (AxisKind::Integer, min, max, spread),
    };
    Axis { kind, lower, upper, start: start.map(|start| on_axis(variable, start)), spread }
}

fn on_axis(variable: &Variable, value: f64) -> f64 {
    match variable.step {
        _ if is_log(variable) => log(value),
        Some(step) => {
            let count = (value - variable.domain.bounds().0) / step;
            if variable.contains(value) { count.round() } else { count }
        }
        None => value,
    }
}

/// The inverse of [`on_axis`].
fn natural(variable: &Variable, index: usize, coordinate: f64) -> f64 {
    match variable.step {
        // exp(log(x)) is not always x, but the first guess must be evaluated as given.
        _ if is_log(variable) => variable
            .presumed(index)
            .filter(|&start| log(start) == coordinate)
            .unwrap_or_else(|| exp(coordinate)),
        Some(_) if coordinate.fract() == 0.0 => variable.after_steps(coordinate),
        Some(step) => variable.domain.bounds().0 + coordinate * step,
        None => coordinate,
    }
}

/// The nearest value that the variable takes.
fn allowed(variable: &Variable, index: usize, value: f64) -> f64 {
    let (min, max) = variable.bounds(index);
    let whole = || if variable.domain.is_discrete() { value.round() } else { value };
    variable.nearest_step(value).unwrap_or_else(whole).max(min).min(max) + 0.0
}
