//! One search for the front: what it knows, and the candidates that it makes of that.
//!
//! The constants were tuned on pairs of bbob functions, on instances that `bench/fronts.py` does not use.

use serde::{Deserialize, Serialize};

use super::acquisition::{Acquisition, MOST_CHOSEN, MOST_SCATTERED};
use super::archive::{Archive, Pace};
use super::growth::Growth;
use super::region::{Region, TrainingSet};
use crate::allowed::Allowed;
use crate::generators::history::is_inside;
use crate::generators::outlook::Outcome;
use crate::generators::outlook::variation::{Origin, Variation};
use crate::math::random::Random;
use crate::model::regression::Prior;
use crate::problem::{Axis, Problem};

/// With more variables there are no models.
const MOST_VARIABLES: usize = 100;
/// This share is drawn without them, in case they mislead.
const BLIND_SHARE: f64 = 0.25;
/// Such a draw is tried so often for a new point.
const ATTEMPTS: usize = 30;

/// A region has so many trials, and so many more for each variable, up to the third number.
const REGION_SIZE: [usize; 3] = [50, 12, 300];
const MOST_REGIONS: usize = 3;
/// One of those is coarse, and so sees the trend beneath ripples and the hollows beside the front.
/// Its trials are up to so far apart, and its priors take so many steps from the others'.
const COARSEST: f64 = 0.15;
const COARSE_STEPS: usize = 8;
/// The steps that tune a prior, at first and once it only has to follow the search.
const TUNING_STEPS: [usize; 2] = [30, 3];

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Descent {
    plans: u64,
    archive: Archive,
    /// As last tuned: for each goal, each constraint, and failures. Empty without models.
    priors: Vec<Prior>,
    /// Points along the front, from which others are drawn without a model.
    pub parents: Vec<Vec<f64>>,
    /// The main descent has the user's guess instead.
    origin: Option<Origin>,
    pub growth: Growth,
}

/// What a plan is asked for.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    /// With the problem's bounds, which may be infinite.
    pub axes: &'a [Axis],
    pub allowed: &'a Allowed<'a>,
    /// The candidates whose results are still to come, oldest first.
    pub running: &'a [Vec<f64>],
    pub wanted: usize,
    /// Without new results, the models would choose as they did before.
    pub has_results: bool,
}

impl Descent {
    pub fn new(problem: &Problem, goals: usize) -> Self {
        let has_models =
            problem.axes.iter().filter(|axis| !axis.is_fixed()).count() <= MOST_VARIABLES;
        let outputs = if has_models { goals + problem.constraints + 1 } else { 0 };
        let priors = vec![Prior::new(problem.axes.len()); outputs];
        Self { archive: Archive::new(goals), priors, ..Self::default() }
    }

    /// One that knows no result. It keeps what the models have learnt about the variables' weights.
    pub fn restart(&self, origin: Origin) -> Self {
        let (archive, priors) = (Archive::new(self.archive.goals), self.priors.clone());
        Self { archive, priors, origin: Some(origin), ..Self::default() }
    }

    pub fn add(&mut self, trial: &Outcome, axes: &[Axis]) {
        self.archive.add(trial.clone(), axes, Pace::Search);
    }

    /// The share of its results that have worked. Without any, it is zero.
    pub fn success_rate(&self) -> f64 {
        self.archive.successes().count() as f64 / self.archive.trials.len().max(1) as f64
    }

    /// The losses on its front.
    pub fn front(&self, axes: &[Axis], allowed: &Allowed) -> Vec<Vec<f64>> {
        let archive = self.archive.tamed();
        let leaders = archive.leaders(|point| is_inside(point, axes) && allowed.allows(point));
        leaders.front.into_iter().map(|place| archive.losses(place).to_vec()).collect()
    }

    /// Up to the wanted number of new points, the best first.
    pub fn plan(&mut self, request: Request, random: &mut Random) -> Vec<Vec<f64>> {
        let Request { axes, allowed, wanted, .. } = request;
        self.plans += 1;
        let (archive, variation) = (&self.archive.tamed(), &Variation::new(allowed));
        let leaders = &archive.leaders(|point| is_inside(point, axes) && allowed.allows(point));
        let acquisition = Acquisition { archive, leaders, allowed, variation };
        self.parents = acquisition.parents(random);

        let blind = (BLIND_SHARE * wanted as f64 + random.uniform()) as usize;
        let count = wanted.saturating_sub(blind).min(MOST_CHOSEN);
        let regions = if request.has_results { self.fit(&acquisition, random) } else { Vec::new() };
        let mut points = acquisition.choose(&regions, request.running, count, random);
        let is_first = self.plans == 1
            && self.origin.is_none()
            && archive.successes().count() < acquisition.enough();
        let start =
            is_first.then(|| variation.first_guess()).filter(|point| !allowed.is_known(point));
        let is_mixed = start.is_none() && points.len() < MOST_CHOSEN;
        points.splice(..0, start);
        points.truncate(wanted);
        while points.len() < wanted {
            let is_planned =
                |point: &[f64]| points.iter().rev().take(MOST_CHOSEN).any(|old| old == point);
            let is_new = |point: &[f64]| !allowed.is_known(point) && !is_planned(point);
            let Some(point) = self.draw(variation, is_new, random) else { break };
            // Without rounds, the end of a plan is seldom reached.
            let is_early = is_mixed && wanted - points.len() <= blind.min(MOST_CHOSEN);
            points.insert(
                if is_early { random.below(points.len() + 1) } else { points.len() },
                point,
            );
        }
        points
    }

    /// A new point, with no model.
    pub fn draw(
        &self,
        variation: &Variation,
        is_new: impl Fn(&[f64]) -> bool,
        random: &mut Random,
    ) -> Option<Vec<f64>> {
        let parents = Vec::from_iter(self.parents.iter().map(|parent| &parent[..]));
        // While nothing works, the draws come at ever more scales, both wider and narrower.
        let lost = (self.archive.trials.len() as f64 / MOST_SCATTERED as f64 - 0.5).clamp(0.0, 4.0);
        let origin = self.origin.as_ref();
        let draw = |attempt: usize| match parents.len() {
            _ if attempt > ATTEMPTS / 2 => variation.scatter(origin, attempt as f64, random),
            0 => {
                let width = libm::exp(lost * (2.0 * random.uniform() - 1.0));
                variation.scatter(origin, width, random)
            }
            count => variation.child(parents[random.below(count)], &parents, random),
        };
        (0..ATTEMPTS).map(draw).find(|point| is_new(point))
    }

    /// Regions at even places along the front, which differ from plan to plan.
    fn fit(&mut self, acquisition: &Acquisition, random: &mut Random) -> Vec<Region> {
        let Acquisition { archive, allowed, variation, .. } = *acquisition;
        let (dimension, worked) = (variation.dimension(), archive.successes().count());
        if self.priors.is_empty() {
            return Vec::new();
        }
        let size = (REGION_SIZE[0] + REGION_SIZE[1] * dimension).min(REGION_SIZE[2]);
        let steps = (TUNING_STEPS[0] / self.plans as usize).max(TUNING_STEPS[1]);
        let training =
            TrainingSet { archive, axes: allowed.axes(), variation, size, steps, coarseness: 0.0 };
        let (count, shift) = (worked.div_ceil(size).min(MOST_REGIONS), random.uniform());
        let coarse = (count == MOST_REGIONS).then(|| random.below(count));
        let fit = |index: usize| {
            let place = (index as f64 + shift) / count as f64 * self.parents.len() as f64;
            let centre = self.parents.get(place as usize)?;
            if coarse != Some(index) {
                return Region::fit(&training, centre, &mut self.priors);
            }
            let coarseness = COARSEST * libm::exp(-2.0 * random.uniform());
            let training = TrainingSet { steps: steps.max(COARSE_STEPS), coarseness, ..training };
            Region::fit(&training, centre, &mut self.priors.clone())
        };
        (0..count).filter_map(fit).collect()
    }
}
