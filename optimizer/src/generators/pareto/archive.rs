//! The results that the search keeps: those that span the front, the first, some from all over,
//! and the latest.

use serde::{Deserialize, Serialize};

use super::rays::{self, Rays};
use crate::generators::history::is_inside;
use crate::generators::outlook::{Outcome, tame, violations};
use crate::math::spread::keep;
use crate::math::statistics::order;
use crate::problem::dominates;
use crate::{Axis, spread_out};

/// It is cut back to so many trials, but fewer where that would be more than so many numbers.
const MOST_KEPT: usize = 1200;
const LEAST_KEPT: usize = 32;
const MOST_NUMBERS: usize = 1 << 17;
/// One in so many is among the first, and one in the second number is kept for being far from others.
const EARLY_SHARE: usize = 20;
const SCATTERED_SHARE: usize = 4;
/// While nothing is feasible, or the front has fewer points, so many lead the search.
const LEAST_LEADERS: usize = 4;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Archive {
    pub goals: usize,
    /// Oldest first.
    pub trials: Vec<Outcome>,
}

/// How fast trials come.
#[derive(Clone, Copy)]
pub(super) enum Pace {
    Search,
    /// A million may come at once, which leaves no time to look for those that lie far apart.
    History,
}

/// The best trials, by their places in the archive.
pub(super) struct Leaders {
    /// The feasible ones that nothing dominates.
    pub front: Vec<usize>,
    /// Those, and the next best if they are few. Empty if nothing has worked.
    pub all: Vec<usize>,
    /// The least and the greatest loss of each goal among them.
    pub extent: Vec<[f64; 2]>,
}

impl Archive {
    pub fn new(goals: usize) -> Self {
        Self { goals, trials: Vec::new() }
    }

    pub fn losses(&self, place: usize) -> &[f64] {
        &self.trials[place].numbers[..self.goals]
    }

    pub fn add(&mut self, trial: Outcome, axes: &[Axis], pace: Pace) {
        let kept = (MOST_NUMBERS / (axes.len() + trial.numbers.len())).clamp(LEAST_KEPT, MOST_KEPT);
        self.trials.push(trial);
        if self.trials.len() >= kept + kept / 4 {
            self.cut_back(kept, axes, pace);
        }
    }

    fn cut_back(&mut self, kept: usize, axes: &[Axis], pace: Pace) {
        let Leaders { all, extent, .. } = self.tamed().leaders(|point| is_inside(point, axes));
        let mut wanted = Vec::from_iter(0..kept / EARLY_SHARE);
        if all.len() <= kept / 2 {
            wanted.extend(all);
        } else {
            let winners = Rays::new(&extent, kept / 2, 0.5)
                .winners(all.iter().map(|&place| self.losses(place)));
            wanted.extend(winners.into_iter().map(|(winner, _)| all[winner]));
            let loss = |place: usize, goal: usize| self.losses(place)[goal];
            let end = |goal| all.iter().find(|&&place| loss(place, goal) == extent[goal][0]);
            wanted.extend((0..self.goals).filter_map(end));
        }
        let scattered = kept / SCATTERED_SHARE;
        match pace {
            Pace::Search => {
                let points =
                    Vec::from_iter(self.trials.iter().map(|outcome| outcome.point.clone()));
                wanted.extend(spread_out(&points, &[]).take(scattered).map(|(place, _)| place));
            }
            Pace::History => {
                wanted.extend((0..self.trials.len()).step_by(self.trials.len() / scattered))
            }
        }
        wanted.extend((0..self.trials.len()).rev());
        keep(&mut self.trials, wanted.into_iter(), kept);
    }

    /// A copy in which absurd values are failures. One would otherwise be an end of the front.
    pub fn tamed(&self) -> Self {
        let mut tamed = self.clone();
        tame(&mut tamed.trials, self.goals);
        tamed
    }

    pub fn successes(&self) -> impl Iterator<Item = &Outcome> {
        self.trials.iter().filter(|outcome| !outcome.numbers.is_empty())
    }

    /// A point that is not eligible may lead, but is never on the front.
    pub fn leaders(&self, is_eligible: impl Fn(&[f64]) -> bool) -> Leaders {
        let worked = |place: &usize| !self.trials[*place].numbers.is_empty();
        let worked = Vec::from_iter((0..self.trials.len()).filter(worked));
        let violations = violations(&Vec::from_iter(self.successes()), self.goals);
        let feasible = worked.iter().zip(&violations).filter(|(_, violation)| **violation == 0.0);
        let mut feasible = Vec::from_iter(feasible.map(|(&place, _)| place));
        let front = self.undominated(
            feasible.iter().copied().filter(|&place| is_eligible(&self.trials[place].point)),
        );
        let mut all = front.clone();
        while all.len() < LEAST_LEADERS {
            feasible.retain(|place| !all.contains(place));
            let mut next = self.undominated(feasible.iter().copied());
            if next.is_empty() {
                let nearest = order(&violations).into_iter().map(|index| worked[index]);
                next.extend(nearest.filter(|place| !all.contains(place)).take(1));
            }
            if next.is_empty() {
                break;
            }
            all.extend(next);
        }
        let extent = rays::extent(all.iter().map(|&place| self.losses(place)), self.goals);
        Leaders { front, all, extent }
    }

    /// Of equals, only the first. In the order of the first goal.
    fn undominated(&self, places: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut places = Vec::from_iter(places);
        places.sort_by(|&a, &b| {
            self.losses(a).partial_cmp(self.losses(b)).unwrap_or(std::cmp::Ordering::Equal)
        });
        places.dedup_by_key(|place| self.losses(*place));
        let mut front: Vec<usize> = Vec::new();
        for place in places {
            // Of losses, the greater are the ones that are dominated.
            let beats = |&other: &usize| dominates(self.losses(place), self.losses(other));
            if !front.iter().rev().any(beats) {
                front.push(place);
            }
        }
        front
    }
}
