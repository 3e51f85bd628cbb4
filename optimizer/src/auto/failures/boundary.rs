//! Where a descent's failures begin: its latest trials, the faces fitted to them, and whether
//! those have forecast failures better than chance.

use std::collections::VecDeque;

use super::faces::Faces;
use super::fitting;
use crate::auto::distribution::Distribution;
use crate::auto::space::{Point, Space};
use crate::saved::{self, stored_as};

/// With more ordered axes, no budget holds enough failures to place a plane.
const MOST_AXES: usize = 50;
/// A fit uses so many trials for each coefficient of a plane, up to a limit on time and state.
const TRIALS_PER_AXIS: usize = 40;
const MOST_TRIALS: usize = 1000;
/// The faces are used while their agreement is so many standard deviations above chance. Tuned on
/// random failures, which at 1.5 sometimes passed for an edge and stalled the descent.
const SIGNIFICANT: f64 = 2.5;
/// Informed trials are dealt into rounds of at least so many, and into no more than so many rounds.
const LEAST_DEALT: usize = 10;
const MOST_DEALT_ROUNDS: usize = 8;

#[derive(Clone, Debug)]
struct Trial {
    point: Point,
    worked: bool,
}

#[derive(Clone, Debug, Default)]
pub(in crate::auto) struct Boundary {
    /// Oldest first. Empty while none of them would be a failure.
    trials: VecDeque<Trial>,
    faces: Faces,
    /// Σ (forecast − its mean in the round) · (1 if it worked), and the variance that this sum has
    /// if failures do not depend on the point. Both fade, over twice as many trials as are kept.
    agreement: f64,
    variance: f64,
}

impl Boundary {
    /// Notes the points of a round, and whether each worked.
    pub fn note(&mut self, round: &[(&Point, bool)], space: &Space) {
        let all_work = self.trials.is_empty() && round.iter().all(|(_, worked)| *worked);
        if all_work || !(1..=MOST_AXES).contains(&space.ordered.len()) {
            return;
        }
        let capacity = capacity(space);
        let trial = |&(point, worked): &(&Point, bool)| Trial { point: point.clone(), worked };
        let round: Vec<Trial> = round.iter().take(capacity).map(trial).collect();
        self.judge(&round, capacity);
        self.trials.extend(round);
        self.trials.drain(..self.trials.len().saturating_sub(capacity));
        if self.trials.iter().all(|trial| trial.worked) {
            *self = Self::default();
        }
    }

    /// Notes trials that were not drawn, the nearest first. They are dealt out into rounds, so that
    /// the faces must prove themselves on points that they have not seen, as always.
    pub fn take_in(
        &mut self,
        trials: &[(&Point, bool)],
        distribution: &Distribution,
        space: &Space,
    ) {
        let trials = &trials[..trials.len().min(capacity(space))];
        let rounds = (trials.len() / LEAST_DEALT).clamp(1, MOST_DEALT_ROUNDS);
        for first in 0..rounds.min(trials.len()) {
            self.fit(distribution, space);
            self.note(&trials[first..].iter().step_by(rounds).copied().collect::<Vec<_>>(), space);
        }
    }

    /// Holds the forecasts against a round that the faces have not seen.
    fn judge(&mut self, round: &[Trial], capacity: usize) {
        let count = round.len() as f64;
        let forecasts: Vec<f64> = round.iter().map(|t| self.faces.chance(&t.point)).collect();
        let mean = forecasts.iter().sum::<f64>() / count;
        let share = round.iter().filter(|trial| trial.worked).count() as f64 / count;
        let fading = 1.0 - 0.5 * count / capacity as f64;
        self.agreement *= fading;
        self.variance *= fading * fading;
        for (forecast, trial) in forecasts.iter().zip(round) {
            self.agreement += (forecast - mean) * (f64::from(trial.worked) - share);
            self.variance += (forecast - mean) * (forecast - mean) * share * (1.0 - share);
        }
    }

    /// Fits the faces to the trials, and returns them if they have proved themselves.
    pub fn fit(&mut self, distribution: &Distribution, space: &Space) -> Option<Faces> {
        let successes = || self.trials.iter().filter(|trial| trial.worked);
        successes().next()?;
        // A label that has never worked explains a failure, which then says nothing about a plane.
        let mut labels: Vec<_> = space.choices.iter().map(|c| vec![false; c.labels]).collect();
        for trial in successes() {
            labels.iter_mut().zip(&trial.point.labels).for_each(|(seen, &l)| seen[l] = true);
        }
        let telling = |trial: &&Trial| labels.iter().zip(&trial.point.labels).all(|(s, &l)| s[l]);
        let trials: Vec<_> =
            self.trials.iter().filter(telling).map(|t| (&t.point, t.worked)).collect();
        let centre = distribution.centre(space).coordinates;
        fitting::fit(&mut self.faces, &trials, &distribution.gaussian, centre);
        (self.agreement > SIGNIFICANT * self.variance.sqrt()).then(|| self.faces.clone())
    }
}

fn capacity(space: &Space) -> usize {
    (TRIALS_PER_AXIS * (space.ordered.len() + 1)).min(MOST_TRIALS)
}

stored_as!(Boundary => saved::failures::Boundary { trials, faces, agreement, variance });
stored_as!(Trial => saved::failures::Trial { point, worked });
