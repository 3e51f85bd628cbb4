//! Finds how far from a working point the simulator still works, by rounds whose candidates are
//! drawn at many scales at once.
//!
//! A candidate at depth d is drawn with 2⁻ᵈ times the spread. It works with the chance
//! q / (1 + 2^(STEEPNESS · (D − d))), where D is the depth of the region's edge and q is the chance
//! next to a working point. The ladder keeps the posterior of D and q on a grid. Failures that do
//! not depend on the point lower q and leave D at the top, so they do not narrow the search.

use crate::auto::distribution::{Distribution, Draw};
use crate::auto::space::{Point, Space};
use crate::linear::{dot, scale};
use crate::random::Random;
use crate::saved::{self, Stored, stored_as};
use libm::exp2;

/// The grid of D: whole numbers, from "the present spread works" to a billionth of it.
const TOP: f64 = -2.0;
const DEPTHS: usize = 33;
/// The prior of D halves over so many depths. Regions of 1/10 to 1/50 of the box lie at 3 to 8.
const PRIOR_HALF_DEPTH: f64 = 5.0;
/// The grid of q, and its prior, which is a guess: most simulators do not fail at random.
const RELIABILITIES: [f64; 6] = [0.98, 0.75, 0.5, 0.3, 0.15, 0.05];
const RELIABILITY_PRIOR: [f64; 6] = [0.8, 0.08, 0.05, 0.03, 0.02, 0.02];
/// The share of that prior in the next ladder's, so that an outage is forgotten.
const FORGETTING: f64 = 0.3;
/// In a box or a ball, the chance falls from 90% to 10% while the spread grows 2 to 6 times.
const STEEPNESS: f64 = 2.5;
/// The ladder ends after so many successes, once 80% of the posterior lies within so many depths.
const LEAST_SUCCESSES: usize = 5;
const WIDEST_DOUBT: f64 = 3.0;
/// It narrows the search only if the chance that there is no need is below this. These three were
/// tuned on 50% to 85% of random failures, where a few lucky deep rungs can look like an edge.
const LARGEST_RISK: f64 = 0.01;
/// The search goes on this much deeper than the edge, where 70% of the draws work.
const CLEARANCE: f64 = 0.5;
/// On k faces of the region, q is 2⁻ᵏ at every depth. So below this q the anchor moves to the
/// farthest success, which has more room. If the failures are random, the move does no harm.
const CORNERED_RELIABILITY: f64 = 0.6;
/// The depths that [`near_start`] tries: those of regions from 1/4 to 1/200 of the box.
const START_DEPTHS: [f64; 2] = [2.0, 10.0];

/// The chance of each of `RELIABILITIES`.
#[derive(Clone, Debug)]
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

#[derive(Clone, Debug)]
pub(super) struct Ladder {
    anchor: Point,
    /// By depth, then by reliability. It sums to 1.
    posterior: Vec<[f64; 6]>,
    successes: usize,
    /// The depth of each candidate of the latest round.
    pub rungs: Vec<f64>,
}

/// Whether a candidate worked.
#[derive(Clone, Debug)]
pub(in crate::auto) struct Trial {
    pub worked: bool,
    /// Its depth and its point, if a ladder drew it.
    pub rung: Option<(f64, Point)>,
}

impl Ladder {
    pub fn new(anchor: Point, known: &Reliability) -> Self {
        let prior = |index: usize| {
            let weight = exp2(-(index as f64) / PRIOR_HALF_DEPTH);
            std::array::from_fn(|q| {
                weight * ((1.0 - FORGETTING) * known.0[q] + FORGETTING * RELIABILITY_PRIOR[q])
            })
        };
        let mut posterior: Vec<_> = (0..DEPTHS).map(prior).collect();
        normalise(&mut posterior);
        Self { anchor, posterior, successes: 0, rungs: Vec::new() }
    }

    pub fn centre(&self, distribution: &mut Distribution, space: &Space) {
        distribution.centre_on(&self.anchor, space);
    }

    /// A round whose depths are spread as the posterior is.
    pub fn draw(
        &mut self,
        distribution: &Distribution,
        count: usize,
        space: &Space,
        random: &mut Random,
    ) -> Vec<Draw> {
        let rung = |index: usize| self.rung((index as f64 + random.uniform()) / count as f64);
        self.rungs = (0..count).map(rung).collect();
        let mut draws = distribution.sample(space, count, random);
        for (draw, &rung) in draws.iter_mut().zip(&self.rungs) {
            self.lower(draw, rung, distribution, space);
        }
        draws
    }

    /// The depth to try for a quantile of the posterior.
    pub fn rung(&self, share: f64) -> f64 {
        (self.depth(share) + CLEARANCE).max(0.0)
    }

    /// Moves a draw to a depth, and gives it the anchor's labels.
    pub fn lower(&self, draw: &mut Draw, rung: f64, distribution: &Distribution, space: &Space) {
        scale(&mut draw.white, exp2(-rung));
        draw.point.coordinates = space.settle(&distribution.gaussian.position(&draw.white));
        draw.point.labels.clone_from(&self.anchor.labels);
    }

    /// Returns the factor for the spread, once it is known.
    pub fn learn(&mut self, trials: &[Trial]) -> Option<f64> {
        let on_rungs =
            || trials.iter().filter_map(|trial| Some((trial.rung.as_ref()?, trial.worked)));
        for ((rung, _), worked) in on_rungs() {
            for (index, row) in self.posterior.iter_mut().enumerate() {
                let inside = 1.0 / (1.0 + exp2(STEEPNESS * (TOP + index as f64 - rung)));
                for (weight, q) in row.iter_mut().zip(RELIABILITIES) {
                    *weight *= if worked { q * inside } else { 1.0 - q * inside };
                }
            }
            normalise(&mut self.posterior);
            self.successes += usize::from(worked);
        }
        let successes = on_rungs().filter_map(|(rung, worked)| worked.then_some(rung));
        if let Some((_, farthest)) = successes.min_by(|a, b| a.0.total_cmp(&b.0))
            && self.reliability().mean() < CORNERED_RELIABILITY
        {
            self.anchor = farthest.clone();
        }
        let doubt = self.depth(0.9).max(0.0) - self.depth(0.1).max(0.0);
        let narrows = self.depth(LARGEST_RISK) > 0.0;
        let depth = if narrows { self.depth(0.5) + CLEARANCE } else { 0.0 };
        (self.successes >= LEAST_SUCCESSES && doubt <= WIDEST_DOUBT).then(|| exp2(-depth))
    }

    pub fn reliability(&self) -> Reliability {
        Reliability(std::array::from_fn(|q| self.posterior.iter().map(|row| row[q]).sum()))
    }

    /// A quantile of D.
    fn depth(&self, mut share: f64) -> f64 {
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

stored_as!(Trial => saved::asynchronous::Trial { worked, rung });
stored_as!(Ladder => saved::failures::Ladder { anchor, posterior, successes, rungs });

impl Stored for Reliability {
    type Form = saved::failures::Reliability;

    fn store(&self) -> Self::Form {
        saved::failures::Reliability(self.0)
    }

    fn restore(form: Self::Form) -> Self {
        Self(form.0)
    }
}
