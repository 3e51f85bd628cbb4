//! The standard errors of a least-squares answer, from the evaluations round it.

use super::frame::{is_ordered, unit};
use super::jacobian::{Direction, Jacobian, SEEN, is_on_bound};
use super::sample::{Intake, Sample};
use crate::analysis::posterior::Tangent;
use crate::math::linear::{add_scaled, dot};
use crate::problem::{Axis, AxisKind, Observation, SumOfSquares, Trial, are_finite};

/// A direction with less clarity than this adds nothing to the errors that are given.
const LOST: f64 = 2.0;
/// The axes that an unseen direction moves are not determined. Its error makes it seem to move the
/// others too, by a few of their standard errors. So much variance is put down to that: up to so many
/// times their own, in proportion to how much clearer than the second number their directions are.
const MOST_LEAK: f64 = 100.0;
const LEAK_CLARITY: f64 = 1000.0;
/// An error that is at least this share of the range, however its slope is flattered, is no accident.
const LOOSE: f64 = 0.1;
/// A coordinate within this share of its standard error from a bound lies on it.
const NEAR_BOUND: f64 = 0.01;
/// A Gauss–Newton step of less than this share of a unit is no step.
const NO_STEP: f64 = 1e-6;

/// Why an axis has no standard error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// It has one value, or its values have no order.
    NoSlope,
    OnBound,
    /// It has next to no effect, or one that others can make up for.
    Undetermined,
    /// The same as far as the evaluations near the answer show, which may be too few or too rough.
    Unclear,
    /// Too few points near the answer have been evaluated.
    FewPoints,
    /// There are no more residuals than axes.
    FewResiduals,
    /// There are over 150 axes, or over 8,000,000 axes × residuals.
    TooLarge,
}

/// s² (JᵀJ)⁻¹, where s² is the sum of squares over the residuals less the axes that are searched.
#[derive(Clone, Debug, PartialEq)]
pub struct Covariance {
    /// For each axis.
    pub doubts: Vec<Option<Doubt>>,
    /// (JᵀJ)⁻¹ as a sum of outer products of these, which have an entry for each axis. Axes on a
    /// bound are held there.
    pub factors: Vec<Vec<f64>>,
    /// s.
    pub deviation: f64,
    /// Whether a Gauss–Newton step would move the answer by less than a standard error.
    pub is_minimum: bool,
}

/// At the point `answer`, which has these residuals. `residuals_at` gives those of one of `points`,
/// and is asked for a few hundred at most.
pub fn covariance(
    (axes, squares): (&[Axis], &SumOfSquares),
    (answer, residuals): (&[f64], &[f64]),
    points: &[&[f64]],
    mut residuals_at: impl FnMut(usize) -> Option<Vec<f64>>,
) -> Covariance {
    let sized = super::axes(axes, Some(squares));
    let (is_affordable, axes) = (sized.is_some(), sized.unwrap_or_else(|| axes.to_vec()));
    let searched = axes.iter().filter(|axis| !axis.is_fixed()).count();
    let freedom = residuals.len().saturating_sub(searched);
    let deviation = (dot(residuals, residuals) / freedom.max(1) as f64).sqrt();
    let is_held = |(axis, &x): (&Axis, &f64)| is_ordered(axis) && is_on_bound(axis, x);
    let mut held = Vec::from_iter(axes.iter().zip(answer).map(is_held));
    let mut near = |index: usize| sample(points[index], &residuals_at(index)?);
    let is_possible = freedom > 0 && is_affordable && answer.len() == axes.len();
    let centre = sample(answer, residuals).filter(|_| is_possible);
    loop {
        let jacobian = centre
            .as_ref()
            .and_then(|centre| Jacobian::at(centre, &axes, &held, points, &mut near));
        let lack = match freedom {
            0 => Doubt::FewResiduals,
            _ if !is_affordable => Doubt::TooLarge,
            _ => Doubt::FewPoints,
        };
        let doubt = |(axis, &is_held): (&Axis, &bool)| match is_held {
            _ if !is_ordered(axis) => Doubt::NoSlope,
            true => Doubt::OnBound,
            false => lack,
        };
        let doubts = axes.iter().zip(&held).map(doubt).map(Some).collect();
        let mut found = Covariance { doubts, factors: Vec::new(), deviation, is_minimum: true };
        let Some(jacobian) = jacobian else { return found };
        found.take(&jacobian, &axes);
        let is_near_bound = |&index: &usize| {
            let (axis, x) = (&axes[index], answer[index]);
            let gap = (x - axis.lower).min(axis.upper - x);
            let error = deviation * found.variance(index).sqrt();
            found.doubts[index].is_none() && gap < NEAR_BOUND * error
        };
        match jacobian.free.iter().copied().find(is_near_bound) {
            Some(index) => held[index] = true,
            None => return found,
        }
    }
}

/// The slopes of all the answer's numbers, of which so many are residuals. No axis is held.
pub(crate) fn tangents(
    axes: &[Axis],
    (answer, numbers, count): (&[f64], &[f64], usize),
    points: &[&[f64]],
    mut numbers_at: impl FnMut(usize) -> Option<Vec<f64>>,
) -> Option<Vec<Tangent>> {
    let (centre, held) = (sample(answer, &numbers[..count])?, vec![false; axes.len()]);
    let mut near = |index: usize| sample(points[index], numbers_at(index)?.get(..count)?);
    let jacobian = Jacobian::at(&centre, axes, &held, points, &mut near)?;
    let tangent = |Direction { moves: own, .. }: &Direction| {
        let mut moves = vec![0.0; axes.len()];
        jacobian.free.iter().zip(own).for_each(|(&index, &step)| moves[index] = step);
        Tangent { moves, slopes: vec![0.0; numbers.len()], ..Tangent::default() }
    };
    let (mut all, weights) =
        (Vec::from_iter(jacobian.directions.iter().map(tangent)), jacobian.weights()?);
    for (place, point) in jacobian.points.iter().enumerate() {
        let mut change = numbers_at(points.iter().position(|own| own == point)?)
            .filter(|own| own.len() == numbers.len())?;
        add_scaled(&mut change, -1.0, numbers);
        all.iter_mut()
            .zip(&weights)
            .for_each(|(own, weights)| add_scaled(&mut own.slopes, weights[place], &change));
    }
    let lost = all.iter_mut().zip(&jacobian.directions).filter(|own| own.1.clarity < SEEN);
    lost.for_each(|(own, _)| own.slopes[..count].fill(0.0));
    Some(all)
}

fn sample(point: &[f64], residuals: &[f64]) -> Option<Sample> {
    let goals = vec![-dot(residuals, residuals)];
    let observation = Observation { goals, residuals: residuals.into(), ..Observation::default() };
    let observation = observation.checked(1).filter(|_| are_finite(point));
    Intake::new(true).sample(&Trial::new(point.to_vec(), observation))
}

impl Covariance {
    /// But for s².
    fn variance(&self, index: usize) -> f64 {
        self.factors.iter().map(|factor| factor[index] * factor[index]).sum()
    }

    fn take(&mut self, Jacobian { free, directions, .. }: &Jacobian, axes: &[Axis]) {
        let kept = Vec::from_iter(directions.iter().filter(|direction| direction.clarity >= LOST));
        let factor = |Direction { moves, clarity, .. }: &&Direction| {
            let mut factor = vec![0.0; axes.len()];
            free.iter().zip(moves).for_each(|(&index, step)| factor[index] = step / clarity.sqrt());
            factor
        };
        self.factors = kept.iter().map(factor).collect();
        let seen = || directions.iter().filter(|direction| direction.clarity >= SEEN);
        let mut has_step = false;
        for (place, &index) in free.iter().enumerate() {
            // A slope that is lost in its error is taken to be as large as that, which flatters it.
            let part = |direction: &Direction| {
                direction.moves[place] * direction.moves[place] / direction.clarity.max(1.0)
            };
            let (all, sure) =
                (directions.iter().map(part).sum::<f64>(), seen().map(part).sum::<f64>());
            let leak = |direction: &Direction| {
                part(direction) * (direction.clarity / LEAK_CLARITY).clamp(1.0, MOST_LEAK)
            };
            let (axis, variance) = (&axes[index], self.variance(index));
            let is_sure = all - sure < seen().map(leak).sum();
            let share = self.deviation * all.sqrt() / axis.width();
            self.doubts[index] = match is_sure {
                true if self.deviation * variance.sqrt() < axis.width() => None,
                false if share < LOOSE => Some(Doubt::Unclear),
                _ => Some(Doubt::Undetermined),
            };
            let step: f64 = seen()
                .map(|direction| direction.moves[place] * direction.descent / direction.clarity)
                .sum();
            has_step |= axis.kind == AxisKind::Continuous && step.abs() > NO_STEP * unit(axis);
        }
        let gain: f64 =
            seen().map(|direction| direction.descent * direction.descent / direction.clarity).sum();
        self.is_minimum = !has_step || gain <= self.deviation * self.deviation;
        // Far from a minimum, s is the model's error and not that of the data.
        if !self.is_minimum || seen().next().is_none() {
            let undetermined =
                self.doubts.iter_mut().filter(|doubt| **doubt == Some(Doubt::Undetermined));
            undetermined.for_each(|doubt| *doubt = Some(Doubt::Unclear));
        }
    }
}
