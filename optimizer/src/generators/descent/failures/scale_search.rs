//! Finds how far from a working point the simulator still works, by rounds whose candidates are
//! drawn at many scales at once.
//!
//! A candidate at depth d is drawn with 2⁻ᵈ times the spread. It works with the chance
//! q / (1 + 2^(STEEPNESS · (D − d))), where D is the depth of the region's edge and q is the chance
//! next to a working point. The search keeps the posterior of D and q on a grid. Failures that do
//! not depend on the point lower q and leave D at the top, so they do not narrow the descent.

use libm::exp2;
use serde::{Deserialize, Serialize};

use crate::generators::descent::{Distribution, Draw, Point, Space};
use crate::math::linear::{dot, scale};
use crate::math::random::Random;

/// The grid of D: whole numbers, from "the present spread works" to a billionth of it.
const TOP: f64 = -2.0;
const DEPTHS: usize = 33;
/// The prior of D halves over so many depths. Regions of 1/10 to 1/50 of the box lie at 3 to 8.
const PRIOR_HALF_DEPTH: f64 = 5.0;
/// The grid of q, and its prior, which is a guess: most simulators do not fail at random.
const RELIABILITIES: [f64; 6] = [0.98, 0.75, 0.5, 0.3, 0.15, 0.05];
const RELIABILITY_PRIOR: [f64; 6] = [0.8, 0.08, 0.05, 0.03, 0.02, 0.02];
/// The share of that prior in the next search's, so that an outage is forgotten.
const FORGETTING: f64 = 0.3;
/// In a box or a ball, the chance falls from 90% to 10% while the spread grows 2 to 6 times.
const STEEPNESS: f64 = 2.5;
/// It ends after so many successes, once 80% of the posterior lies within so many depths.
const LEAST_SUCCESSES: usize = 5;
const WIDEST_DOUBT: f64 = 3.0;
/// It narrows the descent only if the chance that there is no need is below this. These three were
/// tuned on 50% to 85% of random failures, where a few lucky deep draws can look like an edge.
const LARGEST_RISK: f64 = 0.01;
/// The descent goes on this much deeper than the edge, where 70% of the draws work.
const CLEARANCE: f64 = 0.5;
/// On k faces of the region, q is 2⁻ᵏ at every depth. So below this q the anchor moves to the
/// farthest success, which has more room. If the failures are random, the move does no harm.
const CORNERED_RELIABILITY: f64 = 0.6;
/// The depths that [`near_start`] tries: those of regions from 1/4 to 1/200 of the box.
const START_DEPTHS: [f64; 2] = [2.0, 10.0];

/// The chance of each of `RELIABILITIES`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Reliability([f64; 6]);

impl Default for Reliability {
    fn default() -> Self {
        Self([1.0, 0.0, 0.0, 0.0, 0.0, 0.0])
    }
}

impl Reliability {
    pub fn mean(&self) -> f64 {
        dot(&self.0, &RELIABILITIES)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct ScaleSearch {
    pub anchor: Point,
    /// By depth, then by reliability. It sums to 1.
    posterior: Vec<[f64; 6]>,
    successes: usize,
    /// The depth of each candidate of the latest round.
    pub depths: Vec<f64>,
}

/// Whether a candidate worked.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Attempt {
    pub worked: bool,
    /// Its depth and its point, if a scale search drew it.
    pub depth: Option<(f64, Point)>,
}

impl ScaleSearch {
    pub fn new(anchor: Point, known: &Reliability) -> Self {
        let prior = |index: usize| {
            let weight = exp2(-(index as f64) / PRIOR_HALF_DEPTH);
            std::array::from_fn(|q| {
                weight * ((1.0 - FORGETTING) * known.0[q] + FORGETTING * RELIABILITY_PRIOR[q])
            })
        };
        let mut posterior: Vec<_> = (0..DEPTHS).map(prior).collect();
        normalise(&mut posterior);
        Self { anchor, posterior, successes: 0, depths: Vec::new() }
    }

    /// A round whose depths are spread as the posterior is.
    pub fn draw(
        &mut self,
        distribution: &Distribution,
        count: usize,
        space: &Space,
        random: &mut Random,
    ) -> Vec<Draw> {
        let depth = |index: usize| self.depth((index as f64 + random.uniform()) / count as f64);
        self.depths = (0..count).map(depth).collect();
        let mut draws = distribution.sample(space, count, random);
        for (draw, &depth) in draws.iter_mut().zip(&self.depths) {
            self.lower(draw, depth, distribution, space);
        }
        draws
    }

    /// The depth to try for a quantile of the posterior.
    pub fn depth(&self, share: f64) -> f64 {
        (self.edge(share) + CLEARANCE).max(0.0)
    }

    /// Moves a draw to a depth, and gives it the anchor's labels.
    pub fn lower(&self, draw: &mut Draw, depth: f64, distribution: &Distribution, space: &Space) {
        scale(&mut draw.white, exp2(-depth));
        draw.point.coordinates = space.settle(&distribution.gaussian.position(&draw.white));
        draw.point.labels.clone_from(&self.anchor.labels);
    }

    /// Returns the factor for the spread, once it is known.
    pub fn learn(&mut self, attempts: &[Attempt]) -> Option<f64> {
        let with_depth = || {
            attempts.iter().filter_map(|attempt| Some((attempt.depth.as_ref()?, attempt.worked)))
        };
        for ((depth, _), worked) in with_depth() {
            for (index, row) in self.posterior.iter_mut().enumerate() {
                let inside = 1.0 / (1.0 + exp2(STEEPNESS * (TOP + index as f64 - depth)));
                for (weight, q) in row.iter_mut().zip(RELIABILITIES) {
                    *weight *= if worked { q * inside } else { 1.0 - q * inside };
                }
            }
            normalise(&mut self.posterior);
            self.successes += usize::from(worked);
        }
        let successes = with_depth().filter_map(|(depth, worked)| worked.then_some(depth));
        if let Some((_, farthest)) = successes.min_by(|a, b| a.0.total_cmp(&b.0))
            && self.reliability().mean() < CORNERED_RELIABILITY
        {
            self.anchor = farthest.clone();
        }
        let doubt = self.edge(0.9).max(0.0) - self.edge(0.1).max(0.0);
        let narrows = self.edge(LARGEST_RISK) > 0.0;
        let depth = if narrows { self.edge(0.5) + CLEARANCE } else { 0.0 };
        (self.successes >= LEAST_SUCCESSES && doubt <= WIDEST_DOUBT).then(|| exp2(-depth))
    }

    pub fn reliability(&self) -> Reliability {
        Reliability(std::array::from_fn(|q| self.posterior.iter().map(|row| row[q]).sum()))
    }

    /// A quantile of D.
    fn edge(&self, mut share: f64) -> f64 {
        for (index, row) in self.posterior.iter().enumerate() {
            let weight: f64 = row.iter().sum();
            if share < weight {
                return TOP + index as f64 - 0.5 + share / weight;
            }
            share -= weight;
        }
        TOP + DEPTHS as f64
    }
}

/// A point at a random depth round the user's first guess.
pub(super) fn near_start(space: &Space, random: &mut Random) -> Point {
    let [top, bottom] = START_DEPTHS;
    let factor = exp2(-top - (bottom - top) * random.uniform());
    let mut point = space.start();
    for (x, axis) in point.coordinates.iter_mut().zip(&space.ordered) {
        *x = axis.settle(axis.position(*x) + factor * axis.first_spread * random.normal());
    }
    point
}

/// The floor keeps every weight from underflowing, so that later evidence can bring it back.
fn normalise(posterior: &mut [[f64; 6]]) {
    let total: f64 = posterior.as_flattened().iter().sum();
    for weight in posterior.as_flattened_mut() {
        *weight = (*weight / total).max(1e-200);
    }
}
