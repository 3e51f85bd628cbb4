//! Decides when a descent has nothing more to give. Only comparisons and ratios of differences
//! enter, so the objective's scale and offset do not.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::distribution::{Distribution, Draw};
use super::gaussian::Gaussian;
use super::progress::Progress;
use super::ranking::Cost;
use super::space::{OrderedAxis, Point, Space};
use crate::math::statistics::{quantile, sorted, spread};
use crate::problem::Standing;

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
pub(super) struct Incumbent {
    pub point: Point,
    pub standing: Standing,
    /// Whether its descent went on to converge.
    pub converged: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Gains {
    pub rounds: u64,
    pub best: Option<Incumbent>,
    best_median: Standing,
    rounds_without_gain: u64,
    pub progress: Progress,
    /// The losses at the top and the better quartile of the latest rounds, oldest first.
    recent_losses: VecDeque<[f64; 2]>,
    /// The first spread seen of each excess, which makes violations comparable.
    excess_units: Vec<Option<f64>>,
}

impl Gains {
    pub fn new(gaussian: &Gaussian, constraints: usize) -> Self {
        Self {
            rounds: 0,
            best: None,
            best_median: Standing::FAILED,
            rounds_without_gain: 0,
            progress: Progress::new(gaussian),
            recent_losses: VecDeque::new(),
            excess_units: vec![None; constraints],
        }
    }

    pub fn note(&mut self, draws: &[Draw], costs: &[Option<Cost>]) {
        self.note_units(costs.iter().flatten());
        let mut standings: Vec<Standing> = costs
            .iter()
            .map(|cost| cost.as_ref().map_or(Standing::FAILED, |cost| self.standing(cost)))
            .collect();
        self.rounds += 1;
        self.rounds_without_gain += 1;
        for (draw, &standing) in draws.iter().zip(&standings) {
            self.note_candidate(&draw.point, standing);
        }
        standings.sort_by_key(Standing::key);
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

    pub fn note_units<'a>(&mut self, costs: impl Iterator<Item = &'a Cost> + Clone) {
        for (index, unit) in self.excess_units.iter_mut().enumerate() {
            *unit = unit.or_else(|| spread(costs.clone().map(|cost| cost.excesses[index])));
        }
    }

    fn note_candidate(&mut self, point: &Point, standing: Standing) {
        let record = self.best.as_ref().map(|best| best.standing);
        if standing < record.unwrap_or(Standing::FAILED) {
            self.best = Some(Incumbent { point: point.clone(), standing, converged: false });
            self.rounds_without_gain = 0;
        }
    }

    pub fn has_just_gained(&self) -> bool {
        self.rounds_without_gain == 0
    }

    pub fn standing(&self, Cost { loss, excesses }: &Cost) -> Standing {
        // An excess that has never varied is its own unit.
        let units = excesses.iter().zip(&self.excess_units);
        Standing::new(-loss, units.map(|(&excess, unit)| (excess, unit.unwrap_or(excess))))
    }

    /// `rival` is the best of the earlier descents.
    pub fn ending(
        &self,
        distribution: &Distribution,
        space: &Space,
        population: usize,
        noisy: bool,
        rival: Option<&Incumbent>,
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
            || self.progress.idle_rounds as f64 > CREEPING_PATIENCE * patience
        {
            return Some(Ending::Stagnant);
        }
        let best = self.best.as_ref()?.standing;
        if self.recent_losses.len() < WINDOW || !best.is_feasible() {
            return None;
        }
        let losses = sorted(self.recent_losses.iter().flatten().copied());
        let unsettled = losses[losses.len() - 1] - losses[0];
        if is_rounding(unsettled, best.loss) {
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

/// Whether a difference of losses is no more than the rounding of a short formula.
pub(super) fn is_rounding(difference: f64, loss: f64) -> bool {
    difference.abs() <= 16.0 * f64::EPSILON * loss.abs()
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
