//! Decides when a descent has nothing more to give. Only comparisons and ratios of differences
//! enter, so the objective's scale and offset do not.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::distribution::{Distribution, Sample};
use super::gaussian::Gaussian;
use super::pace::Pace;
use super::ranking::{Outcome, Standing};
use super::space::{OrderedAxis, Point, Space};
use super::statistics::{quantile, sorted, spread};

/// How many of the latest rounds show how much the losses still move.
const WINDOW: usize = 8;
/// A descent that trails by this many times that movement will not catch up.
const HOPELESS_GAP: f64 = 30.0;
/// As shares of the first spreads: where a descent ends, and where it ends if it is closing in on
/// an optimum that is known already.
const FINEST_SPREAD: f64 = 1e-12;
const RETRACING_SPREAD: f64 = 3e-3;
/// The rounds without a gain that end a descent: a fixed number, and so many adaptation times.
const LEAST_PATIENCE: f64 = 20.0;
const PATIENCE: f64 = 10.0;
/// For how many times that patience a descent may creep.
const CREEPING_PATIENCE: f64 = 1.5;
/// The share of the patience under noise, where an ending costs little: the search mostly carries on.
const NOISY_PATIENCE: f64 = 0.25;

/// Why a descent ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    /// The distribution or the values have shrunk to the precision of the arithmetic.
    Converged,
    /// It is settling on an optimum no better than one that is known.
    Outclassed,
    /// Neither the best nor the median has improved for long, or only by creeping.
    Stagnant,
}

/// The best evaluation so far.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Record {
    pub point: Point,
    pub standing: Standing,
    /// Whether its descent went on to converge.
    pub converged: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Progress {
    pub rounds: u64,
    pub best: Option<Record>,
    best_median: Standing,
    rounds_without_gain: u64,
    pub pace: Pace,
    /// The losses at the top and the better quartile of the latest rounds, oldest first.
    recent_losses: VecDeque<[f64; 2]>,
    /// The first spread seen of each excess, which makes violations comparable.
    excess_units: Vec<Option<f64>>,
}

impl Progress {
    pub fn new(gaussian: &Gaussian, constraints: usize) -> Self {
        Self {
            rounds: 0,
            best: None,
            best_median: Standing::FAILED,
            rounds_without_gain: 0,
            pace: Pace::new(gaussian),
            recent_losses: VecDeque::new(),
            excess_units: vec![None; constraints],
        }
    }

    pub fn note(&mut self, samples: &[Sample], outcomes: &[Option<Outcome>]) {
        for (index, unit) in self.excess_units.iter_mut().enumerate() {
            *unit = unit.or_else(|| spread(outcomes.iter().flatten().map(|o| o.excesses[index])));
        }
        let mut standings: Vec<Standing> = outcomes.iter().map(|o| self.standing(o)).collect();
        self.rounds += 1;
        self.rounds_without_gain += 1;
        for (sample, &standing) in samples.iter().zip(&standings) {
            self.note_candidate(&sample.point, standing);
        }
        standings
            .sort_by(|a, b| (a.violation.total_cmp(&b.violation)).then(a.loss.total_cmp(&b.loss)));
        let median = quantile(&standings, 0.5);
        if median < self.best_median {
            self.best_median = median;
            self.rounds_without_gain = 0;
        }
        self.recent_losses.push_back([0.0, 0.25].map(|share| quantile(&standings, share).loss));
        if self.recent_losses.len() > WINDOW {
            self.recent_losses.pop_front();
        }
    }

    fn note_candidate(&mut self, point: &Point, standing: Standing) {
        let record = self.best.as_ref().map(|best| best.standing);
        if standing < record.unwrap_or(Standing::FAILED) {
            self.best = Some(Record { point: point.clone(), standing, converged: false });
            self.rounds_without_gain = 0;
        }
    }

    pub fn has_just_gained(&self) -> bool {
        self.rounds_without_gain == 0
    }

    fn standing(&self, outcome: &Option<Outcome>) -> Standing {
        let Some(Outcome { loss, excesses }) = outcome else {
            return Standing::FAILED;
        };
        // An excess that has never varied is its own unit.
        let violations = (excesses.iter().zip(&self.excess_units))
            .filter(|(excess, _)| **excess > 0.0)
            .map(|(&excess, unit)| (excess / unit.unwrap_or(excess)).clamp(1e-300, 1e300));
        Standing { violation: violations.fold(0.0, |sum, violation| sum + violation), loss: *loss }
    }

    /// `rival` is the best of the earlier descents.
    pub fn ending(
        &self,
        distribution: &Distribution,
        space: &Space,
        population: usize,
        noisy: bool,
        rival: Option<&Record>,
    ) -> Option<Ending> {
        let gaussian = &distribution.gaussian;
        let singular = (gaussian.correlation.as_ref()).is_some_and(|c| c.smallest_pivot() < 1e-12);
        if singular || is_narrower(FINEST_SPREAD, gaussian, space) {
            return Some(Ending::Converged);
        }
        // The rounds that the covariance needs to adapt grow like n√n / λ.
        let n = space.dimension() as f64;
        let adaptation = n * n.sqrt().min(10.0) / population as f64;
        let haste = if noisy { NOISY_PATIENCE } else { 1.0 };
        let patience = LEAST_PATIENCE + PATIENCE * adaptation;
        if self.rounds_without_gain as f64 > haste * patience
            || self.pace.rounds_since_milestone as f64 > CREEPING_PATIENCE * patience
        {
            return Some(Ending::Stagnant);
        }
        let best = self.best.as_ref()?.standing;
        if self.recent_losses.len() < WINDOW || best.violation > 0.0 {
            return None;
        }
        let losses = sorted(self.recent_losses.iter().flatten().copied());
        let unsettled = losses[losses.len() - 1] - losses[0];
        if unsettled <= 16.0 * f64::EPSILON * best.loss.abs() {
            return Some(Ending::Converged);
        }
        let rival = rival.filter(|rival| rival.standing < best)?;
        let hopeless = best.loss - rival.standing.loss > HOPELESS_GAP * unsettled;
        let retraces = rival.converged
            && is_narrower(RETRACING_SPREAD, gaussian, space)
            && covers(distribution, space, &rival.point);
        (hopeless || retraces).then_some(Ending::Outclassed)
    }
}

/// Whether there are continuous axes, and each one's spread is below this share of its first.
fn is_narrower(share: f64, gaussian: &Gaussian, space: &Space) -> bool {
    let narrow = |(i, axis): (usize, &OrderedAxis)| {
        let resolution = f64::EPSILON * gaussian.mean[i].abs();
        axis.integer || gaussian.spreads[i] < resolution.max(share * axis.first_spread)
    };
    !space.is_discrete() && space.ordered.iter().enumerate().all(narrow)
}

/// Whether a point has the centre's discrete values, and lies within three spreads of the rest.
fn covers(distribution: &Distribution, space: &Space, point: &Point) -> bool {
    let centre = distribution.centre(space);
    let near = |(i, axis): (usize, &OrderedAxis)| {
        let reach = if axis.integer { 0.0 } else { 3.0 * distribution.gaussian.spreads[i] };
        (centre.coordinates[i] - point.coordinates[i]).abs() <= reach
    };
    centre.labels == point.labels && space.ordered.iter().enumerate().all(near)
}
