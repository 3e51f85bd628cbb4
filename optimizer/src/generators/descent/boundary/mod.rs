//! Where a descent's failures begin: its latest attempts, the faces fitted to them, and whether
//! those have forecast failures better than chance.
//!
//! | Module | Job |
//! | --- | --- |
//! | `faces` | The planes, and the chance that a point works |
//! | `fitting` | Their fit to the attempts |

mod faces;
mod fitting;

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

pub(super) use self::faces::Faces;
use super::{Distribution, Point, Space};

/// With more ordered axes, no budget holds enough failures to place a plane.
const MOST_AXES: usize = 50;
/// A fit uses so many attempts for each coefficient of a plane, up to a limit on time and state.
const ATTEMPTS_PER_AXIS: usize = 40;
const MOST_ATTEMPTS: usize = 1000;
/// The faces are used while their agreement is so many standard deviations above chance. Tuned on
/// random failures, which at 1.5 sometimes passed for an edge and stalled the descent.
const SIGNIFICANT: f64 = 2.5;
/// Informed attempts are split into rounds of at least so many, and into no more than so many rounds.
const LEAST_PER_ROUND: usize = 10;
const MOST_ROUNDS: usize = 8;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Boundary {
    /// Points and whether they worked, oldest first. Empty while none of them would be a failure.
    attempts: VecDeque<(Point, bool)>,
    faces: Faces,
    /// Σ (forecast − its mean in the round) · (1 if it worked), and the variance that this sum has
    /// if failures do not depend on the point. Both fade, over twice as many attempts as are kept.
    agreement: f64,
    variance: f64,
}

impl Boundary {
    /// Notes the points of a round, and whether each worked.
    pub fn note(&mut self, round: &[(&Point, bool)], space: &Space) {
        let all_work = self.attempts.is_empty() && round.iter().all(|(_, worked)| *worked);
        if all_work || !(1..=MOST_AXES).contains(&space.ordered.len()) {
            return;
        }
        let capacity = capacity(space);
        let round = &round[..round.len().min(capacity)];
        self.judge(round, capacity);
        self.attempts.extend(round.iter().map(|&(point, worked)| (point.clone(), worked)));
        self.attempts.drain(..self.attempts.len().saturating_sub(capacity));
        if self.attempts.iter().all(|(_, worked)| *worked) {
            *self = Self::default();
        }
    }

    /// Notes attempts that were not drawn, the nearest first. They are split into rounds, so that
    /// the faces must prove themselves on points that they have not seen, as always.
    pub fn take_in(
        &mut self,
        attempts: &[(&Point, bool)],
        distribution: &Distribution,
        space: &Space,
    ) {
        let attempts = &attempts[..attempts.len().min(capacity(space))];
        let rounds = (attempts.len() / LEAST_PER_ROUND).clamp(1, MOST_ROUNDS);
        for first in 0..rounds.min(attempts.len()) {
            self.fit(distribution, space);
            self.note(
                &attempts[first..].iter().step_by(rounds).copied().collect::<Vec<_>>(),
                space,
            );
        }
    }

    /// Holds the forecasts against a round that the faces have not seen.
    fn judge(&mut self, round: &[(&Point, bool)], capacity: usize) {
        let count = round.len() as f64;
        let forecasts = Vec::from_iter(round.iter().map(|(point, _)| self.faces.chance(point)));
        let mean = forecasts.iter().sum::<f64>() / count;
        let share = round.iter().filter(|(_, worked)| *worked).count() as f64 / count;
        let fading = 1.0 - 0.5 * count / capacity as f64;
        self.agreement *= fading;
        self.variance *= fading * fading;
        for (forecast, &(_, worked)) in forecasts.iter().zip(round) {
            self.agreement += (forecast - mean) * (f64::from(worked) - share);
            self.variance += (forecast - mean) * (forecast - mean) * share * (1.0 - share);
        }
    }

    /// Fits the faces to the attempts, and returns them if they have proved themselves.
    pub fn fit(&mut self, distribution: &Distribution, space: &Space) -> Option<Faces> {
        let successes = || self.attempts.iter().filter(|(_, worked)| *worked);
        successes().next()?;
        // A label that has never worked explains a failure, which then says nothing about a plane.
        let mut labels: Vec<_> = space.choices.iter().map(|c| vec![false; c.labels]).collect();
        for (point, _) in successes() {
            labels.iter_mut().zip(&point.labels).for_each(|(seen, &l)| seen[l] = true);
        }
        let is_telling = |point: &Point| labels.iter().zip(&point.labels).all(|(seen, &l)| seen[l]);
        let attempts = self.attempts.iter().map(|(point, worked)| (point, *worked));
        let attempts = Vec::from_iter(attempts.filter(|(point, _)| is_telling(point)));
        let centre = distribution.centre(space).coordinates;
        fitting::fit(&mut self.faces, &attempts, &distribution.gaussian, centre);
        (self.agreement > SIGNIFICANT * self.variance.sqrt()).then(|| self.faces.clone())
    }
}

fn capacity(space: &Space) -> usize {
    (ATTEMPTS_PER_AXIS * (space.ordered.len() + 1)).min(MOST_ATTEMPTS)
}
