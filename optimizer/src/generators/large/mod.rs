//! Levenberg and Marquardt's method for a sum of squares that is too large for the local step. One plan
//! measures slopes along some directions, and the next few take steps within those.
//! docs/methods/calibration.md describes the method.
//!
//! A constant with no other source is a bound on time or memory, or a guess.
//!
//! | Module | Job |
//! | --- | --- |
//! | `star` | The probes round a point, and how they are found again in a history |
//! | `steps` | The damped steps that some slopes give |

mod star;
mod steps;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(crate) use self::star::Star;
use self::steps::{Slope, Steps};
use super::{Backlog, Context, Generator, Source, local};
use crate::allowed::Repair;
use crate::analysis::posterior::Checker;
use crate::math::linear::{add_scaled, dot, scale};
use crate::math::random::Random;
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
/// Probes that have failed are tried again so often, each time at this multiple of their move.
const RETRIES: u32 = 2;
const RETRY: f64 = -0.8;
/// A cluster is wide if it runs all probes in so many turns. Each plan of steps then has fresh ones round its first.
const WIDE_TURNS: usize = 3;
/// Such a plan leaves room for so many steps and checks.
const BESIDE_PROBES: usize = 11;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LargeFit {
    star: Arc<Star>,
    checker: Option<Arc<Checker>>,
    seed: u64,
    /// The user's size of a round.
    population: Option<usize>,
    /// The best result, and the one from which the present plan goes out.
    best: Option<Trial>,
    centre: Option<Trial>,
    /// The results of that plan, and its size.
    results: Vec<Trial>,
    size: usize,
    /// Each step of that plan: its point, its damping, and its multiple of each slope's move.
    steps: Vec<(Vec<f64>, f64, Vec<f64>)>,
    slopes: Arc<Vec<Slope>>,
    retries: u32,
    damping: f64,
    failures: u32,
    /// The sum when the slopes were measured, and along how many directions they are next.
    sum_then: f64,
    width: usize,
    /// It changes the random directions. A star beside steps keeps them, so that the checks beside it serve it.
    turn: u64,
    /// How many probes there have been, and how many since the sum last fell.
    probed: usize,
    in_vain: usize,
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

    fn is_step(&self, point: &[f64]) -> bool {
        self.steps.iter().any(|own| own.0 == point)
    }

    fn probes(&mut self, centre: &[f64]) -> Vec<Vec<f64>> {
        let random = &mut Random::new(self.seed, self.turn);
        let probes = self.star.probes(centre, (self.width, self.probed), random);
        self.probed += probes.len();
        probes
    }

    /// In place of the probes that have failed, unless most have.
    fn retried(&mut self, centre: &Trial, results: &[Trial]) -> Vec<Vec<f64>> {
        let failed = Vec::from_iter(results.iter().filter(|own| residuals(own).is_empty()));
        let is_due =
            self.steps.is_empty() && self.retries < RETRIES && 2 * failed.len() < results.len();
        self.retries += 1;
        let again = |trial: &&Trial| {
            let along = |multiple: f64| {
                let pairs = trial.point.iter().zip(&centre.point);
                Vec::from_iter(pairs.map(|(to, from)| from + multiple * (to - from)))
            };
            Some(along(RETRY))
                .filter(|own| self.star.contains(own))
                .unwrap_or_else(|| along(-RETRY))
        };
        failed.iter().filter(|_| is_due).map(again).collect()
    }

    /// Takes the slopes from a star, which begins with its centre.
    fn measure(&mut self, star: &[&Trial]) {
        let slope = |trial: &&Trial| {
            let (from, to) = (&star[0].point, &trial.point);
            let length = Some(self.star.distance(from, to)).filter(|own| own.is_normal())?;
            let mut change = change(star[0], trial)?;
            scale(&mut change, 1.0 / length);
            Some(Slope {
                moves: to.iter().zip(from).map(|(to, from)| (to - from) / length).collect(),
                change,
            })
        };
        (self.slopes, self.failures) = (Arc::new(star.iter().filter_map(slope).collect()), 0);
    }

    /// The star among a plan's results: round its centre, or else round its first step if that has gained.
    fn star_among<'a>(&self, centre: &'a Trial, results: &'a [Trial]) -> Vec<&'a Trial> {
        let first = |step: &(Vec<f64>, _, _)| {
            results.iter().find(|own| own.point == step.0 && own.standing() < centre.standing())
        };
        let Some(middle) = self.steps.first().map_or(Some(centre), first) else {
            return Vec::new();
        };
        let is_probe = |own: &&Trial| {
            let is_arm =
                self.steps.is_empty() || self.star.arm(&middle.point, &own.point).is_some();
            is_arm && !residuals(own).is_empty() && !self.is_step(&own.point)
        };
        let star = Vec::from_iter([middle].into_iter().chain(results.iter().filter(is_probe)));
        let is_whole = self.steps.is_empty() || 2 * star.len() > self.slopes.len();
        if is_whole && !residuals(middle).is_empty() { star } else { Vec::new() }
    }

    /// Says whether further steps are worth it.
    fn learn(&mut self, centre: &Trial, results: &[Trial]) -> bool {
        if self.steps.is_empty() {
            return true;
        }
        let better = results.iter().filter(|own| {
            self.is_step(&own.point)
                && !residuals(own).is_empty()
                && own.standing() < centre.standing()
        });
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
        let steps = Steps::new(&self.star, &self.slopes, &centre.point, residuals(centre));
        self.damping = steps.safe_damping(self.damping);
        let step = |factor: &f64| {
            let damping = factor * self.damping;
            let (mut point, multiples) = steps.with(damping)?;
            admit(&mut point).then_some((point, damping, multiples))
        };
        self.steps = DAMPINGS.iter().filter_map(step).collect();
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
                width: star.usual(),
                star: star.into(),
                checker: Checker::new(setup).map(Arc::new),
                seed: setup.seed,
                population: setup.settings.population,
                retries: 0,
                turn: 0,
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
        let is_probe = is_own && self.centre.is_some() && !self.is_step(&trial.point);
        if is_own
            && self.centre.is_none()
            && self.results.is_empty()
            && !residuals(trial).is_empty()
        {
            self.centre = Some(trial.clone());
        }
        self.results.extend(is_own.then(|| trial.clone()));
        let is_better = self.best.as_ref().is_none_or(|best| trial.standing() < best.standing());
        // Another method's point is rough, and a field's few directions could not smooth it.
        let is_rough = source == Source::Other && self.best.is_some() && self.star.in_fields() > 0;
        if is_better
            && !is_rough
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
        let (mut plan, slots) = (Vec::new(), context.slots.or(self.population).unwrap_or(0));
        self.width = self.width.max(slots.saturating_sub(BESIDE_PROBES)).min(self.star.widest());
        let Some(best) = self.best.clone() else {
            // The start comes with its probes. If none of them works, the others look for a point that does.
            if self.probed == 0 {
                plan = [vec![start.clone()], self.probes(&start)].concat();
                plan.retain_mut(admit);
            }
            self.size = plan.len();
            return Some(plan);
        };
        if let Some(centre) = self.centre.take() {
            self.sum_then = if self.sum_then == f64::MAX { sum(&centre) } else { self.sum_then };
            plan = self.retried(&centre, &results);
            plan.retain_mut(admit);
            if !plan.is_empty() {
                self.results =
                    results.into_iter().filter(|own| !residuals(own).is_empty()).collect();
                (self.size, self.centre) = (plan.len(), Some(centre));
                return Some(plan);
            }
            let star = self.star_among(&centre, &results);
            if self.learn(&centre, &results) {
                if !star.is_empty() {
                    self.measure(&star);
                }
                plan = self.plan_steps(&best, admit);
            }
            if let Some(first) = plan.first().cloned() {
                let known = Vec::from_iter(star.iter().map(|own| (&own.point[..], residuals(own))));
                let checks =
                    self.checker.iter().flat_map(|own| own.points(&known, &first, context.random));
                let mut more = Vec::from_iter(checks);
                if WIDE_TURNS * slots >= self.width {
                    more.extend(self.probes(&first));
                }
                more.retain_mut(admit);
                plan.extend(more);
            }
        }
        if plan.is_empty() {
            let gain = 1.0 - sum(&best) / self.sum_then;
            self.in_vain = if gain > NO_GAIN { 0 } else { self.in_vain + self.slopes.len() };
            if gain <= WORTH_REPEATING {
                self.width = self.star.widest().min(2 * self.width);
            }
            self.turn += 1;
            (self.sum_then, self.retries, self.slopes) = (sum(&best), 0, Arc::default());
            (self.damping, self.steps) = (self.damping.clamp(1e-12, FIRST_DAMPING), Vec::new());
            if !self.is_over() {
                (plan, self.in_vain) = (self.probes(&best.point), self.in_vain + 1);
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
