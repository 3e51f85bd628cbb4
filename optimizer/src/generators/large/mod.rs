//! Levenberg and Marquardt's method for a sum of squares that is too large for the local step. One plan
//! measures slopes along some directions, and the next few take steps within those.
//! docs/methods/calibration.md describes the method.
//!
//! A constant with no other source is a bound on time or memory, or a guess.
//!
//! | Module | Job |
//! | --- | --- |
//! | `star` | The probes round a point, and how they are found again in a history |

mod star;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(crate) use self::star::Star;
use super::{Backlog, Context, Generator, Source, local};
use crate::allowed::Repair;
use crate::math::linear::{Columns, Factor, Matrix, add_scaled, dot, scale};
use crate::problem::{Marginal, SettingsError, Setup, Trial};

/// A plan has steps with these multiples of the damping. That begins at this share of the mean curvature.
const DAMPINGS: [f64; 3] = [1.0, 1.0 / 30.0, 30.0];
const FIRST_DAMPING: f64 = 1e-3;
/// Steps go on while they gain this share of the sum, and may fail so often on one set of slopes.
const WORTH_STEPPING: f64 = 0.02;
const MOST_FAILURES: u32 = 2;
/// After slopes that gained less than the first share, the next are along more directions. The search is
/// over once all directions together have gained less than the second.
const WORTH_REPEATING: f64 = 0.02;
const NO_GAIN: f64 = 1e-5;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LargeFit {
    star: Arc<Star>,
    /// The best result, and the one from which the present plan goes out.
    best: Option<Trial>,
    centre: Option<Trial>,
    /// The results of that plan, and its size.
    results: Vec<Trial>,
    size: usize,
    /// Each step of that plan: its point, its damping, and its multiple of each slope's move.
    steps: Vec<(Vec<f64>, f64, Vec<f64>)>,
    slopes: Arc<Vec<Slope>>,
    damping: f64,
    failures: u32,
    /// The sum when the slopes were measured, and along how many directions they are next.
    sum_then: f64,
    width: usize,
    /// How many probes there have been, and how many since the sum last fell.
    probed: usize,
    in_vain: usize,
}

/// A move of length 1, and the change of the residuals along it.
#[derive(Clone, Serialize, Deserialize)]
struct Slope {
    moves: Vec<f64>,
    change: Vec<f64>,
}

fn residuals(trial: &Trial) -> &[f64] {
    trial.observation.as_ref().map_or(&[], |own| &own.residuals)
}

fn sum(trial: &Trial) -> f64 {
    dot(residuals(trial), residuals(trial))
}

/// `None` if it failed.
fn change(from: &Trial, to: &Trial) -> Option<Vec<f64>> {
    let (before, after) = (residuals(from), residuals(to));
    (before.len() == after.len()).then(|| after.iter().zip(before).map(|(a, b)| a - b).collect())
}

impl LargeFit {
    fn is_over(&self) -> bool {
        self.in_vain >= self.star.dimension().min(10 * self.star.widest())
    }

    /// Says whether further steps are worth it.
    fn learn(&mut self, centre: &Trial, results: &[Trial]) -> bool {
        if self.steps.is_empty() {
            let slope = |trial: &Trial| {
                let length = Some(self.star.distance(&centre.point, &trial.point))
                    .filter(|own| own.is_normal())?;
                let mut change = change(centre, trial)?;
                scale(&mut change, 1.0 / length);
                let moves =
                    trial.point.iter().zip(&centre.point).map(|(to, from)| (to - from) / length);
                Some(Slope { moves: moves.collect(), change })
            };
            self.slopes = Arc::new(results.iter().filter_map(slope).collect());
            return true;
        }
        let better = results
            .iter()
            .filter(|own| !residuals(own).is_empty() && own.standing() < centre.standing());
        let Some(best) = better.min_by(|one, other| sum(one).total_cmp(&sum(other))) else {
            (self.damping, self.failures) =
                (self.damping * DAMPINGS[2] * DAMPINGS[2], self.failures + 1);
            return self.failures < MOST_FAILURES;
        };
        if let Some(((_, damping, step), mut miss)) =
            self.steps.iter().find(|own| own.0 == best.point).zip(change(centre, best))
        {
            // Broyden's update.
            self.slopes
                .iter()
                .zip(step)
                .for_each(|(own, part)| add_scaled(&mut miss, -part, &own.change));
            let square = dot(step, step).max(f64::MIN_POSITIVE);
            let slopes = Arc::make_mut(&mut self.slopes).iter_mut().zip(step);
            slopes.for_each(|(own, part)| add_scaled(&mut own.change, part / square, &miss));
            self.damping = damping / 3.0;
        }
        sum(best) < (1.0 - WORTH_STEPPING) * sum(centre)
    }

    fn plan_steps(
        &mut self,
        centre: &Trial,
        admit: impl Fn(&mut Vec<f64>) -> bool,
    ) -> Vec<Vec<f64>> {
        let (slopes, count) = (&self.slopes, self.slopes.len());
        let gradient = Vec::from_iter(slopes.iter().map(|own| dot(&own.change, residuals(centre))));
        let is_held =
            |place: usize| self.star.is_held(&centre.point, &slopes[place].moves, -gradient[place]);
        let free = Vec::from_iter((0..count).filter(|&place| !is_held(place)));
        let product = |j: usize, i: usize| {
            if j < i { 0.0 } else { dot(&slopes[free[j]].change, &slopes[free[i]].change) }
        };
        let normal = Matrix::from_fn(free.len(), free.len(), product);
        let curvature = normal.trace() / free.len() as f64;
        self.steps.clear();
        for damping in DAMPINGS.map(|factor| factor * self.damping) {
            let mut damped = normal.clone();
            damped.add_to_diagonal(damping * curvature);
            let Some(factor) = Factor::of(&damped) else { continue };
            let (mut point, mut step) = (centre.point.clone(), vec![0.0; count]);
            let descent = Vec::from_iter(free.iter().map(|&place| -gradient[place]));
            for (&place, part) in free.iter().zip(factor.solve(&descent)) {
                step[place] = self.star.within(&centre.point, &slopes[place].moves, part);
                add_scaled(&mut point, step[place], &slopes[place].moves);
            }
            if point.iter().all(|own| own.is_finite()) && admit(&mut point) {
                self.steps.push((point, damping, step));
            }
        }
        self.steps.iter().map(|own| own.0.clone()).collect()
    }
}

impl Generator for LargeFit {
    fn new(setup: &Setup) -> Result<Option<Self>, SettingsError> {
        let is_large = |own: &&_| {
            setup.is_single_auto() && local::axes(&setup.problem.axes, Some(own)).is_none()
        };
        Ok(setup.squares.as_ref().filter(is_large).map(|squares| {
            let star = Star::new(&setup.problem.axes, &setup.fields, squares.residuals);
            Self {
                width: star.usual().max(setup.settings.population.unwrap_or(0)),
                star: star.into(),
                best: None,
                centre: None,
                results: Vec::new(),
                size: 0,
                steps: Vec::new(),
                slopes: Arc::default(),
                damping: FIRST_DAMPING,
                failures: 0,
                sum_then: f64::MAX,
                probed: 0,
                in_vain: 0,
            }
        }))
    }

    fn observe(&mut self, trial: &Trial, source: Source) {
        let is_own = matches!(source, Source::Own(_));
        let is_probe = is_own && self.centre.is_some() && self.steps.is_empty();
        if is_own
            && self.centre.is_none()
            && self.results.is_empty()
            && !residuals(trial).is_empty()
        {
            self.centre = Some(trial.clone());
        }
        self.results.extend(is_own.then(|| trial.clone()));
        let is_better = self.best.as_ref().is_none_or(|best| trial.standing() < best.standing());
        if is_better
            && !is_probe
            && !residuals(trial).is_empty()
            && self.star.contains(&trial.point)
        {
            self.best = Some(trial.clone());
        }
    }

    fn update(&mut self, context: &mut Context) -> Option<Vec<Vec<f64>>> {
        if context.planned > 0 || !context.running.is_empty() {
            return None;
        }
        let (allowed, results) = (context.allowed, std::mem::take(&mut self.results));
        let axes = allowed.axes();
        let start = self.best.as_ref().map_or_else(
            || axes.iter().map(|own| own.first_guess()).collect(),
            |own| own.point.clone(),
        );
        let repair = Repair::diagonal(allowed, &start, |axis| axes[axis].scale());
        let admit = |point: &mut Vec<f64>| {
            point.iter_mut().zip(axes).for_each(|(x, axis)| *x = axis.nearest(*x));
            repair.admit(point);
            !allowed.is_known(point)
        };
        let mut plan = Vec::new();
        let Some(best) = self.best.clone() else {
            // The start comes with its probes. If none of them works, the others look for a point that does.
            if self.probed == 0 {
                plan = [
                    vec![start.clone()],
                    self.star.probes(&start, (self.width, 0), context.random),
                ]
                .concat();
                self.probed = plan.len() - 1;
                plan.retain_mut(admit);
            }
            self.size = plan.len();
            return Some(plan);
        };
        if self.centre.take().is_some_and(|centre| self.learn(&centre, &results)) {
            plan = self.plan_steps(&best, admit);
        }
        if plan.is_empty() {
            let gain = 1.0 - sum(&best) / self.sum_then;
            self.in_vain = if gain > NO_GAIN { 0 } else { self.in_vain + self.slopes.len() };
            self.width = if gain > WORTH_REPEATING {
                self.width
            } else {
                self.star.widest().min(2 * self.width)
            };
            (self.sum_then, self.failures, self.slopes) = (sum(&best), 0, Arc::default());
            (self.damping, self.steps) = (self.damping.clamp(1e-12, FIRST_DAMPING), Vec::new());
            if !self.is_over() {
                plan = self.star.probes(&best.point, (self.width, self.probed), context.random);
                (self.probed, self.in_vain) = (self.probed + plan.len(), self.in_vain + 1);
                plan.retain_mut(admit);
            }
        }
        (self.size, self.centre) = (plan.len(), Some(best).filter(|_| !plan.is_empty()));
        Some(plan)
    }

    fn share(&self) -> f64 {
        if self.size > 0 { 1.0 } else { 0.5 }
    }

    fn is_due(&self, backlog: &Backlog) -> bool {
        !backlog.results.is_empty()
    }

    fn is_worth_waiting(&self, _slots: usize) -> bool {
        self.size > 0
    }

    fn is_local(&self) -> bool {
        true
    }

    fn needs_residuals(&self) -> bool {
        true
    }

    fn marginals(&self) -> Option<Vec<Marginal>> {
        self.centre.as_ref().map(|own| local::trust_region(&self.star.axes, &own.point, 1.0))
    }

    fn population(&self) -> Option<usize> {
        Some(self.size.max(1))
    }

    fn holds_answer_back(&self) -> bool {
        self.size > 0
    }
}
