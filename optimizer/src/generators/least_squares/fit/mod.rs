//! One trust-region search from a starting point until it stalls. Each *plan* has one or two steps
//! on the surrogate, and probes where its slopes are least certain.
//!
//! The rules for the radius are the usual ones (Nocedal and Wright, chapter 4).
//!
//! | Module | Job |
//! | --- | --- |
//! | `geometry` | Which samples it keeps and uses, and the shape of its region |
//! | `measuring` | The evaluations that the standard errors need |

mod geometry;
mod measuring;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use self::geometry::FARTHEST;
use super::frame::Frame;
use super::probes;
use super::sample::Sample;
use super::step::{Step, Stepper, merit};
use super::surrogate::Surrogate;
use crate::allowed::Allowed;
use crate::math::linear::{dot, norm};
use crate::math::random::Random;
use crate::problem::{Axis, Standing, Trial};

/// A step that the radius cuts short is also tried so many times as long.
const LONG_STEP: f64 = 2.5;
/// A probe's length, as a share of the step's, and the least length of a step for that purpose.
const PROBE_SHARE: f64 = 0.5;
const SHORTEST_STEP: f64 = 0.1;
const LEAST_RADIUS: f64 = 1e-12;
const MOST_OPENINGS: u32 = 2;

/// A fit has converged when it expects to gain less than this share of the misfit.
const TOLERANCE: f64 = 1e-11;
/// The slopes are measured when it expects less than this share of the variance of one residual.
const MEASURING_TOLERANCE: f64 = 1e-3;
/// After so many plans in a row without a gain, the residuals may be rough.
const ROUGH_MISSES: u32 = 2;
/// It has stalled after so many plans in a row without a gain, or if the latest so many plans have
/// gained less than this share.
const MOST_MISSES: u32 = 7;
const WINDOW: usize = 16;
const CREEPING_GAIN: f64 = 1e-4;
/// One that trails is given up if the latest so many plans have closed less than this share of the gap.
const TRAILING_WINDOW: usize = 5;
const TRAILING_GAIN: f64 = 0.05;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct LocalFit {
    /// The best sample's point, or where it begins.
    pub centre: Vec<f64>,
    pub radius: f64,
    /// A factor on it for each axis.
    stretches: Vec<f64>,
    pub samples: Vec<Sample>,
    /// The latest points that failed.
    pub failures: VecDeque<Vec<f64>>,
    penalties: Vec<f64>,
    /// The steps of the last plan, and the merit of the centre that they began from.
    attempts: Vec<Attempt>,
    merit_before: f64,
    /// That merit in the latest plans, oldest first.
    merits: VecDeque<f64>,
    misses: u32,
    openings: u32,
    /// How many more plans may measure the slopes, and the misfit at which that began.
    measuring: u32,
    measured_at: Option<f64>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Attempt {
    point: Vec<f64>,
    length: f64,
    forecast: f64,
    /// Infinite if it failed.
    merit: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Converged,
    /// The residuals are rough, or evaluations fail, or steps cannot be made.
    Stalled,
    Outclassed,
}

pub(super) struct PlanContext<'a> {
    pub axes: &'a [Axis],
    pub allowed: &'a Allowed<'a>,
    pub random: &'a mut Random,
    /// How many points are wanted. Probes that must be made together may be more.
    pub count: usize,
    /// Those of earlier plans that have no result yet.
    pub running: &'a [Vec<f64>],
    /// The best of the earlier fits.
    pub rival: Option<Standing>,
}

/// How many samples a surrogate is fitted on.
pub(super) fn model_size(dimension: usize) -> usize {
    3 * dimension + 4
}

impl LocalFit {
    /// It begins at the best of the samples, if there are any.
    pub fn new(centre: Vec<f64>, radius: f64, samples: Vec<Sample>) -> Self {
        let centre = best(&samples).map_or(centre, |best| best.point.clone());
        let stretches = vec![1.0; centre.len()];
        Self { centre, radius, stretches, samples, merit_before: f64::MAX, ..Self::default() }
    }

    pub fn best(&self) -> Option<&Sample> {
        best(&self.samples)
    }

    pub fn frame<'a>(&self, axes: &'a [Axis], centre: &'a [f64]) -> Frame<'a> {
        Frame::new(axes, centre, |index| self.radius * self.stretches[index])
    }

    fn merit(&self, sample: &Sample) -> f64 {
        merit(sample.misfit(), &sample.observation.constraints, &self.penalties)
    }

    pub fn learn(&mut self, trial: &Trial) {
        let length = |sample: &Sample| sample.residuals().len();
        let is_alike =
            |other: &Sample| self.best().is_none_or(|best| length(best) == length(other));
        let sample = Sample::of(trial).filter(is_alike);
        let merit = sample.as_ref().map_or(f64::INFINITY, |sample| self.merit(sample));
        if let Some(attempt) = self.attempts.iter_mut().find(|one| one.point == trial.point) {
            attempt.merit = Some(merit);
        }
        if sample.is_none() {
            self.failures.push_back(trial.point.clone());
            self.failures.drain(..self.failures.len().saturating_sub(self.centre.len() + 8));
        }
        self.samples.extend(sample);
    }

    /// Whether the last plan's points are only for their slopes, and so of use only together.
    pub fn is_probing(&self) -> bool {
        self.attempts.is_empty()
    }

    /// Of the last plan's steps: `None` until one has a result, and then whether one was a gain.
    pub fn has_gained(&self) -> Option<bool> {
        let merits = self.attempts.iter().filter_map(|attempt| attempt.merit);
        merits.reduce(f64::min).map(|merit| merit < self.merit_before)
    }

    /// The next points to evaluate, the steps first. They are allowed and new.
    pub fn plan(&mut self, context: &mut PlanContext) -> Result<Vec<Vec<f64>>, Ending> {
        self.judge();
        self.recentre(context.axes);
        if self.openings < MOST_OPENINGS {
            let points = self.open(context);
            self.openings = if points.is_empty() { MOST_OPENINGS } else { self.openings + 1 };
            if !points.is_empty() {
                return Ok(points);
            }
        }
        loop {
            let points = self.measure(context);
            if !points.is_empty() {
                return Ok(points);
            }
            match self.check(context.rival).and_then(|()| self.advance(context)) {
                Ok(points) if points.is_empty() && self.measuring == 0 => self.miss(1.0),
                Ok(points) if points.is_empty() => {}
                Err(_) if self.begin_measuring(context.rival) => {}
                other => return other,
            }
        }
    }

    fn miss(&mut self, length: f64) {
        self.misses += 1;
        self.radius *= length.clamp(0.25, 0.5);
    }

    /// Adapts the radius to how the last steps did.
    fn judge(&mut self) {
        let attempts = std::mem::take(&mut self.attempts);
        let judged = attempts.iter().filter_map(|attempt| Some((attempt, attempt.merit?)));
        let Some((attempt, merit)) = judged.min_by(|left, right| left.1.total_cmp(&right.1)) else {
            return;
        };
        let ratio =
            (self.merit_before - merit) / (self.merit_before - attempt.forecast).max(1e-300);
        if ratio > 0.1 {
            let stretch = if ratio > 0.7 { 2.0 } else { 1.0 };
            (self.radius, self.misses) = (self.radius * (stretch * attempt.length).max(0.5), 0);
        } else {
            self.miss(attempts[0].length);
        }
    }

    fn check(&self, rival: Option<Standing>) -> Result<(), Ending> {
        let (centre, best) = self.samples.first().zip(self.best()).ok_or(Ending::Stalled)?;
        let now = self.merit(centre);
        let gain = |plans: usize| Some(self.merits.iter().rev().nth(plans - 1)? - now);
        let is_feasible = centre.standing().is_feasible();
        if let Some(rival) = rival.filter(|rival| is_feasible && *rival < best.standing())
            && gain(TRAILING_WINDOW).is_some_and(|gain| gain < TRAILING_GAIN * (now - rival.loss))
        {
            return Err(Ending::Outclassed);
        }
        let creeps = gain(WINDOW).is_some_and(|gain| gain.abs() < CREEPING_GAIN * now);
        match self.misses >= MOST_MISSES || self.radius < LEAST_RADIUS || creeps {
            true => Err(Ending::Stalled),
            false => Ok(()),
        }
    }

    /// Steps and probes. None means that the radius is of no use, or that a measurement begins.
    fn advance(&mut self, context: &mut PlanContext) -> Result<Vec<Vec<f64>>, Ending> {
        let (allowed, centre) = (context.allowed, self.samples[0].clone());
        let frame = self.frame(context.axes, &centre.point);
        let origin = vec![0.0; frame.dimension()];
        let Some(model) = Surrogate::new(&centre, &self.near(&frame)) else {
            self.miss(1.0);
            let directions = probes::uncovered(std::iter::empty(), frame.dimension());
            let length = -PROBE_SHARE * PROBE_SHARE;
            let probes =
                directions.iter().map(|along| probes::beside(&frame, &origin, along, length));
            return Ok(self.admit(probes, context));
        };
        let stepper = Stepper { model: &model, frame: &frame, allowed };
        let first = stepper.within(1.0).ok_or(Ending::Stalled)?;
        self.penalties.resize(first.penalties.len(), 0.0);
        for (penalty, wanted) in self.penalties.iter_mut().zip(&first.penalties) {
            *penalty = wanted.max(0.5 * *penalty);
        }
        self.merit_before = self.merit(&centre);
        let (length, base) = (norm(&first.site), first.site.clone());
        let (residuals, excesses) = model.values(&origin);
        let expected = merit(dot(&residuals, &residuals), &excesses, &self.penalties)
            - merit(first.misfit, &first.excesses, &self.penalties);
        let is_done =
            expected <= TOLERANCE * centre.misfit() || length * self.radius < LEAST_RADIUS;
        if is_done && length < 0.9 && centre.standing().is_feasible() && self.merits.len() > 1 {
            return Err(if self.misses <= ROUGH_MISSES {
                Ending::Converged
            } else {
                Ending::Stalled
            });
        }
        // Misses so near the minimum come from a rough simulator, and a smaller radius would not help.
        let tolerance = if self.misses >= ROUGH_MISSES { 1.0 } else { MEASURING_TOLERANCE };
        let is_close = expected < tolerance * variance(&centre)
            && (length < 0.9 || self.misses >= ROUGH_MISSES);
        if is_close && self.merits.len() > 1 && self.begin_measuring(context.rival) {
            return Ok(Vec::new());
        }
        self.merits.push_back(self.merit_before);
        self.merits.drain(..self.merits.len().saturating_sub(WINDOW));

        let long = (length > 0.9).then(|| stepper.within(LONG_STEP)).flatten();
        let long = long.filter(|long| norm(&long.site) > 1.1 * length);
        for step in std::iter::once(first).chain(long) {
            self.try_step(&step, &frame, context);
        }
        let mut points = Vec::from_iter(self.attempts.iter().map(|attempt| attempt.point.clone()));
        let planned = points.iter().chain(context.running).filter_map(|point| frame.site(point));
        let planned = Vec::from_iter(planned.filter(|site| norm(site) < FARTHEST));
        // After a miss, the next step is likely to begin where this one does.
        let base = if self.misses == 0 { base } else { origin };
        if let Some(doubt) = model.doubt(&base, &planned) {
            let count = context.count.saturating_sub(points.len());
            let length = PROBE_SHARE * length.max(SHORTEST_STEP);
            let directions = probes::doubtful(&doubt, count, context.random);
            points.extend(
                directions.iter().map(|along| probes::beside(&frame, &base, along, length)),
            );
        }
        let points = self.admit(points.into_iter(), context);
        self.stretch(&model, &frame);
        if self.attempts.is_empty() && !points.is_empty() {
            self.miss(1.0);
        }
        Ok(points)
    }

    fn try_step(&mut self, step: &Step, frame: &Frame, context: &PlanContext) {
        let forecast = merit(step.misfit, &step.excesses, &self.penalties);
        for point in self.admit(std::iter::once(frame.point(&step.site)), context) {
            self.attempts.push(Attempt { point, length: norm(&step.site), forecast, merit: None });
        }
    }
}

fn best(samples: &[Sample]) -> Option<&Sample> {
    samples.iter().min_by_key(|sample| sample.standing().key())
}

/// About that of one residual.
fn variance(sample: &Sample) -> f64 {
    sample.misfit() / sample.residuals().len() as f64
}
