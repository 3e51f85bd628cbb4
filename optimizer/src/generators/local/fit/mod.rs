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
use super::curvature::Curvature;
use super::frame::Frame;
use super::merit::Merit;
use super::sample::{Breach, Sample};
use super::step::{Step, Stepper};
use super::surrogate::Surrogate;
use super::{completion, probes};
use crate::allowed::Allowed;
use crate::math::linear::norm;
use crate::math::random::Random;
use crate::problem::{Axis, Observation, Standing};

/// A step that the radius cuts short is also tried so many times as long.
const LONG_STEP: f64 = 2.5;
/// A probe's length, as a share of the step's, and the least length of a step for that purpose.
const PROBE_SHARE: f64 = 0.5;
const SHORTEST_STEP: f64 = 0.1;
const LEAST_RADIUS: f64 = 1e-12;
const MOST_OPENINGS: u32 = 2;
const MOST_BREACHES: usize = 8;
/// Without residuals the first radius is so many units for each axis, as a root mean square. Tuned.
const FIRST_REACH: f64 = 3.0;
/// The price of a violation keeps this share of the last plan's, and is at least the second share of
/// the loss's slope. Tuned.
const PRICE_MEMORY: f64 = 0.5;
const LEAST_PRICE: f64 = 0.1;

/// A fit has converged when it expects to gain less than this share of its [scale](LocalFit::scale).
const TOLERANCE: f64 = 1e-11;
/// Below this share, a design is only being polished.
const POLISHING: f64 = 1e-4;
/// The scale is at least this share of the loss, whose rounding would otherwise hide such a gain.
const LEAST_SCALE: f64 = 1e-4;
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
    /// The point with the best merit, or where it begins.
    pub centre: Vec<f64>,
    pub radius: f64,
    /// A factor on it for each axis.
    stretches: Vec<f64>,
    /// The length of the first probes, in radii.
    opening: f64,
    /// The axes that its model may take the logarithms of, and whether it does.
    magnitudes: Vec<bool>,
    is_relative: bool,
    /// Whether it has probed each axis for a first measurement of the slopes.
    has_surrounded: bool,
    /// The centre comes first. So many of them have been compared with it.
    pub samples: Vec<Sample>,
    compared: usize,
    /// The latest points that failed.
    pub failures: VecDeque<Vec<f64>>,
    /// Those of them that were cut short at a limit.
    breaches: VecDeque<Breach>,
    /// Whether the last step was, and so is tried again on a model that knows why.
    is_retrying: bool,
    merit: Merit,
    curvature: Curvature,
    /// The price of a violation in the last plan, as a multiple of the loss's slope.
    price: f64,
    /// That slope in the first plan.
    first_slope: Option<f64>,
    /// The steps of the last plan, and the merit of the centre that they began from.
    attempts: Vec<Attempt>,
    merit_before: f64,
    /// That centre in the latest plans, oldest first.
    centres: VecDeque<Observation>,
    /// On one slot, a probe follows each miss.
    owes_probe: bool,
    /// Whether the last plan expected only further digits.
    pub is_polishing: bool,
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
    /// The outputs are rough, or evaluations fail, or steps cannot be made.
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
        let (opening, merit_before) = (PROBE_SHARE, f64::MAX);
        Self { centre, radius, stretches, opening, samples, merit_before, ..Self::default() }
    }

    /// For a goal without residuals, whose best point is mostly far off, where its limits meet.
    pub fn for_design(self, dimension: usize, magnitudes: Vec<bool>) -> Self {
        let diagonal = (dimension as f64).sqrt();
        let (radius, opening) = (self.radius * FIRST_REACH * diagonal, self.opening / diagonal);
        Self { radius, opening, magnitudes, is_relative: true, ..self }
    }

    pub fn best(&self) -> Option<&Sample> {
        best(&self.samples)
    }

    pub fn frame<'a>(&self, axes: &'a [Axis], centre: &'a [f64]) -> Frame<'a> {
        self.frame_with(axes, centre, self.is_relative)
    }

    fn frame_with<'a>(&self, axes: &'a [Axis], centre: &'a [f64], is_relative: bool) -> Frame<'a> {
        let frame = Frame::new(axes, centre, |index| self.radius * self.stretches[index]);
        if is_relative { frame.relative(&self.magnitudes) } else { frame }
    }

    fn merit(&self, sample: &Sample) -> f64 {
        self.merit.of(&sample.observation)
    }

    /// `sample` is `None` if the point failed.
    pub fn learn(&mut self, point: &[f64], sample: Option<Sample>) {
        let length = |sample: &Sample| sample.residuals().len();
        let is_alike =
            |other: &Sample| self.best().is_none_or(|best| length(best) == length(other));
        let sample = sample.filter(is_alike);
        let merit = sample.as_ref().map_or(f64::INFINITY, |sample| self.merit(sample));
        if let Some(attempt) = self.attempts.iter_mut().find(|one| one.point == point) {
            attempt.merit = Some(merit);
        }
        if sample.is_none() {
            self.failures.push_back(point.to_vec());
            self.failures.drain(..self.failures.len().saturating_sub(self.centre.len() + 8));
        }
        // It replaces a preview. A centre that has failed after all stays, since the plans are round it.
        let known = self
            .samples
            .iter()
            .position(|own| own.point == point && !own.observation.parts.is_empty());
        match (known, sample) {
            (Some(place), Some(sample)) => self.samples[place] = sample,
            (Some(place @ 1..), None) => _ = self.samples.remove(place),
            (_, sample) => self.samples.extend(sample),
        }
    }

    /// Follows [`Self::learn`] of the same point.
    pub fn learn_breach(&mut self, breach: Breach) {
        self.breaches.push_back(breach);
        self.breaches.drain(..self.breaches.len().saturating_sub(MOST_BREACHES));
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
        self.complete(context.axes);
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
        self.owes_probe = true;
        self.radius *= length.clamp(0.25, 0.5);
    }

    /// Where samples have parts, estimates anew what each lacks, and with that the merits of the last steps.
    fn complete(&mut self, axes: &[Axis]) {
        if self.samples.first().is_none_or(|centre| centre.observation.parts.is_empty()) {
            return;
        }
        completion::complete(&mut self.samples, axes);
        let before = self.merit(&self.samples[0]);
        for attempt in &mut self.attempts {
            let own = self.samples.iter().find(|sample| sample.point == attempt.point);
            attempt.merit = own.map(|own| self.merit.of(&own.observation)).or(attempt.merit);
            attempt.forecast += before - self.merit_before;
        }
        self.merit_before = before;
    }

    /// Adapts the radius to how the last steps did.
    fn judge(&mut self) {
        let attempts = std::mem::take(&mut self.attempts);
        let judged = attempts.iter().filter_map(|attempt| Some((attempt, attempt.merit?)));
        let Some((attempt, merit)) = judged.min_by(|left, right| left.1.total_cmp(&right.1)) else {
            return;
        };
        let is_cut = self.breaches.iter().any(|own| own.point == attempts[0].point);
        self.is_retrying = is_cut && merit == f64::INFINITY && !self.is_retrying;
        if self.is_retrying {
            return;
        }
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
        let gain =
            |plans: usize| Some(self.merit.of(self.centres.iter().rev().nth(plans - 1)?) - now);
        let is_feasible = centre.standing().is_feasible();
        if let Some(rival) = rival.filter(|rival| is_feasible && *rival < best.standing())
            && gain(TRAILING_WINDOW)
                .is_some_and(|gain| gain < TRAILING_GAIN * (centre.loss() - rival.loss))
        {
            return Err(Ending::Outclassed);
        }
        let creeps =
            gain(WINDOW).is_some_and(|gain| gain.abs() < CREEPING_GAIN * self.scale(centre));
        match self.misses >= MOST_MISSES || self.radius < LEAST_RADIUS || creeps {
            true => Err(Ending::Stalled),
            false => Ok(()),
        }
    }

    /// What a gain is compared with. Only a misfit has a zero that means something.
    fn scale(&self, centre: &Sample) -> f64 {
        let rounding = LEAST_SCALE * centre.loss().abs();
        if centre.is_squares() {
            centre.loss()
        } else {
            self.first_slope.unwrap_or(0.0).max(rounding)
        }
    }

    /// Steps and probes. None means that the radius is of no use, or that a measurement begins.
    fn advance(&mut self, context: &mut PlanContext) -> Result<Vec<Vec<f64>>, Ending> {
        let (allowed, centre) = (context.allowed, self.samples[0].clone());
        let (frame, model) = self.model(context.axes, &centre);
        let origin = vec![0.0; frame.dimension()];
        let Some(model) = model else {
            self.miss(1.0);
            let directions = probes::uncovered(std::iter::empty(), frame.dimension());
            let length = -PROBE_SHARE * PROBE_SHARE;
            let probes =
                directions.iter().map(|along| probes::beside(&frame, &origin, along, length));
            return Ok(self.admit(probes, context));
        };
        if std::mem::take(&mut self.owes_probe) && context.count == 1 {
            let probes = probes_near(&origin, 1.0, (&model, &frame), &[], context);
            let probes = self.admit(probes.into_iter(), context);
            if !probes.is_empty() {
                return Ok(probes);
            }
        }
        self.curvature =
            model.curvature(&origin).map(|own| Curvature::new(&own, &frame)).unwrap_or_default();
        let stepper = Stepper::new(&model, &frame, allowed, !self.breaches.is_empty());
        let least_price = (PRICE_MEMORY * self.price).max(LEAST_PRICE) * stepper.slope;
        let first = stepper.within(1.0, least_price).ok_or(Ending::Stalled)?;
        self.price = first.price / stepper.slope;
        self.first_slope.get_or_insert(stepper.slope);
        self.merit = Merit {
            base: if centre.is_squares() { 0.0 } else { centre.loss() },
            bends: model.bends.clone(),
            prices: stepper.units.iter().map(|unit| first.price / unit).collect(),
        };
        self.merit_before = self.merit(&centre);
        let length = norm(&first.site);
        self.is_polishing = !centre.is_squares() && self.is_within(POLISHING, first.gain);
        if let Some(ending) = self.ending(first.gain, length) {
            return Err(ending);
        }
        if self.is_close(first.gain, length) && self.begin_measuring(context.rival) {
            return Ok(Vec::new());
        }
        self.centres.push_back(centre.observation.without_details());
        self.centres.drain(..self.centres.len().saturating_sub(WINDOW));

        let is_cut_short = length > 0.9 && context.count > 1;
        let long = is_cut_short.then(|| stepper.within(LONG_STEP, first.price)).flatten();
        let long = long.filter(|long| norm(&long.site) > 1.1 * length);
        for Step { site, .. } in [&first].into_iter().chain(&long) {
            let (length, forecast) = (norm(site), stepper.merit(site, first.price));
            for point in self.admit(std::iter::once(frame.point(site)), context) {
                self.attempts.push(Attempt { point, length, forecast, merit: None });
            }
        }
        let mut points = Vec::from_iter(self.attempts.iter().map(|attempt| attempt.point.clone()));
        // After a miss, the next step is likely to begin where this one does.
        let base = if self.misses == 0 { &first.site } else { &origin };
        let reach = length.max(SHORTEST_STEP);
        let probes = probes_near(base, reach, (&model, &frame), &points, context);
        points.extend(probes.into_iter().map(|probe| stepper.inside(probe, base)));
        let points = self.admit(points.into_iter(), context);
        if centre.is_squares() {
            self.stretch(&model, &frame);
        }
        if self.attempts.is_empty() && !points.is_empty() {
            self.miss(1.0);
        }
        Ok(points)
    }

    /// How it ends, if a step of this length and gain is not worth trying.
    fn ending(&self, gain: f64, length: f64) -> Option<Ending> {
        let gain = if length * self.radius < LEAST_RADIUS { 0.0 } else { gain };
        let ending = if self.misses <= ROUGH_MISSES { Ending::Converged } else { Ending::Stalled };
        (self.is_within(TOLERANCE, gain) && length < 0.9 && self.centres.len() > 1)
            .then_some(ending)
    }

    /// Whether a feasible sample, and a step of this gain, are within this share of the scale of the centre.
    fn is_within(&self, share: f64, gain: f64) -> bool {
        let centre = &self.samples[0];
        let feasible = self.best().filter(|best| best.standing().is_feasible());
        feasible
            .is_some_and(|best| gain.max(best.loss() - centre.loss()) <= share * self.scale(centre))
    }
}

/// Probes at half of `reach` from a site, where the slopes are least certain. They fill up a plan
/// that has the `steps`.
fn probes_near(
    base: &[f64],
    reach: f64,
    (model, frame): (&Surrogate, &Frame),
    steps: &[Vec<f64>],
    context: &mut PlanContext,
) -> Vec<Vec<f64>> {
    let count = context.count.saturating_sub(steps.len());
    let planned = steps.iter().chain(context.running).filter_map(|point| frame.site(point));
    let planned = Vec::from_iter(planned.filter(|site| norm(site) < FARTHEST));
    let Some(doubt) = (count > 0).then(|| model.doubt(base, &planned)).flatten() else {
        return Vec::new();
    };
    let directions = probes::doubtful(&doubt, count, context.random);
    directions.iter().map(|along| probes::beside(frame, base, along, PROBE_SHARE * reach)).collect()
}

fn best(samples: &[Sample]) -> Option<&Sample> {
    samples.iter().min_by_key(|sample| sample.standing().key())
}
