//! The points with the greatest expected gain, times their chance of being feasible. That is
//! maximised as a logarithm, which has a slope even where it is tiny (Ament and others, 2023).
//!
//! A point that is taken is believed to give its forecast, so that the next one lies elsewhere.

use std::f64::consts::{LN_2, SQRT_2, TAU};

use libm::{erfc, exp, log};

use super::ball::{Ball, USUAL_DISTANCE};
use crate::generators::outlook::Outlook;
use crate::generators::outlook::variation::Variation;
use crate::math::random::Random;
use crate::model::regression::Belief;
use crate::problem::AxisKind;

/// So many random points are looked at. For each point that is wanted, the best so many of them
/// then have so many generations of so many children. Twice the effort gained nothing.
const POOL: usize = 200;
const ELITE: usize = 8;
const GENERATIONS: usize = 10;
const CHILDREN: usize = 24;
/// The spreads of the random points, and of the generations, fall by e to these powers.
const POOL_DEPTH: f64 = 3.0;
const GENERATION_DEPTH: f64 = 4.0;

type Filter<'a> = Box<dyn Fn(&[f64]) -> bool + 'a>;

pub(super) struct Acquisition<'a> {
    pub outlook: &'a Outlook,
    pub variation: &'a Variation<'a>,
    pub ball: &'a Ball<'a>,
    pub is_new: Filter<'a>,
    /// The least warped loss that is feasible, or believed to be.
    pub record: Option<f64>,
    pub believed: Vec<Belief>,
    /// The factor on the model's doubt.
    pub daring: f64,
}

struct Candidate {
    point: Vec<f64>,
    belief: Belief,
    log_chance: f64,
    score: f64,
}

impl Acquisition<'_> {
    /// Adds up to so many points to those that are `taken`. The first has this `daring`.
    pub fn extend(
        mut self,
        taken: &mut Vec<Vec<f64>>,
        count: usize,
        daring: f64,
        random: &mut Random,
    ) {
        if count == 0 {
            return;
        }
        taken.iter().for_each(|point| self.believe(self.candidate(point.clone())));
        self.daring = daring;
        let mut pool = Vec::from_iter((0..POOL).map(|index| self.draw(index, random)));
        for _ in 0..count {
            self.evolve(&mut pool, random);
            let is_new = |one: &Candidate| (self.is_new)(&one.point) && !taken.contains(&one.point);
            let Some(place) = pool.iter().position(is_new) else { return };
            let chosen = pool.swap_remove(place);
            self.daring = 1.0;
            for other in &mut pool {
                self.outlook.goals[0].condition(&mut other.belief, &chosen.belief);
            }
            taken.push(chosen.point.clone());
            self.believe(chosen);
            pool.iter_mut().for_each(|other| other.score = self.score(other));
        }
    }

    fn believe(&mut self, Candidate { belief, log_chance, .. }: Candidate) {
        if log_chance > -LN_2 {
            self.record = self.record.map(|record| record.min(belief.mean));
        }
        self.believed.push(belief);
    }

    /// The spread along each axis that fills the ball.
    fn reach(&self) -> f64 {
        (self.ball.radius / (self.variation.dimension() as f64).sqrt()).min(USUAL_DISTANCE)
    }

    /// Where the ball has no end, every other one is from all over the box.
    fn draw(&self, index: usize, random: &mut Random) -> Candidate {
        if self.ball.radius.is_infinite() && index.is_multiple_of(2) {
            return self.candidate(self.variation.scatter(None, 1.0, random));
        }
        let spread = self.reach() * exp(-POOL_DEPTH * random.uniform());
        self.shaken(self.ball.centre.to_vec(), spread, 1.0, random)
    }

    /// Differential evolution on the best of the pool, which it leaves with the best first.
    fn evolve(&self, pool: &mut Vec<Candidate>, random: &mut Random) {
        let sort = |pool: &mut [Candidate]| pool.sort_by(|a, b| b.score.total_cmp(&a.score));
        sort(pool);
        let (size, share) =
            (ELITE.min(pool.len()), (2.0 / self.variation.dimension() as f64).max(0.5));
        let mut rest = pool.split_off(size);
        for generation in 0..GENERATIONS {
            let depth = GENERATION_DEPTH * generation as f64 / GENERATIONS as f64;
            let spread = 0.5 * self.reach() * exp(-depth);
            for _ in 0..CHILDREN {
                let [parent, to, from] = [(); 3].map(|()| &pool[random.below(size)].point);
                let (mut child, stretch) = (parent.clone(), random.uniform());
                for i in (0..child.len()).filter(|&i| self.ball.axes[i].kind != AxisKind::Choice) {
                    child[i] += stretch * to[i] - stretch * from[i];
                }
                pool.push(self.shaken(child, spread, share, random));
            }
            sort(pool);
            pool.truncate(size);
        }
        pool.append(&mut rest);
    }

    fn shaken(
        &self,
        mut point: Vec<f64>,
        spread: f64,
        share: f64,
        random: &mut Random,
    ) -> Candidate {
        self.ball.shake(&mut point, spread, share, random);
        self.ball.confine(&mut point);
        self.candidate(self.variation.admit(point))
    }

    fn candidate(&self, point: Vec<f64>) -> Candidate {
        let (model, features) = (&self.outlook.goals[0], self.outlook.features.of(&point));
        let mut belief = model.belief(&features);
        self.believed.iter().for_each(|other| _ = model.condition(&mut belief, other));
        let log_chance = log(self.outlook.chance(&point, &features));
        let candidate = Candidate { point, belief, log_chance, score: 0.0 };
        Candidate { score: self.score(&candidate), ..candidate }
    }

    /// Until a point is feasible, the doubt stands in for the gain. It is never NaN.
    fn score(&self, Candidate { belief, log_chance, .. }: &Candidate) -> f64 {
        let deviation = self.daring * self.outlook.goals[0].deviation(belief);
        let gain =
            self.record.map(|record| log_expected_excess((record - belief.mean) / deviation));
        (log_chance + log(deviation) + gain.unwrap_or(0.0)).max(f64::MIN)
    }
}

/// ln E[max(0, u + z)] for a standard normal z. Far below zero, where its two terms cancel, it is
/// the density over u² + 3.
fn log_expected_excess(u: f64) -> f64 {
    let log_density = -0.5 * (u * u + log(TAU));
    match u > -6.0 {
        true => log(exp(log_density) + 0.5 * u * erfc(-u / SQRT_2)),
        false => log_density - log(u * u + 3.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_expected_excess_is_that_of_its_integral() {
        for u in [-30.0, -6.1, -5.9, -1.0, 0.0, 4.0] {
            // The density at t − u, as a share of that at u.
            let term = |t: f64| t * exp(u * t - 0.5 * t * t);
            let sum: f64 = (0..120_000).map(|i| 1e-4 * term(1e-4 * f64::from(i))).sum();
            let expected = log(sum) - 0.5 * (u * u + log(TAU));
            assert!((log_expected_excess(u) - expected).abs() < 0.005, "{u}");
        }
    }
}
