//! A second chance for regions where the simulator is slow.
//!
//! A descent chooses its basin in its first steps, from the results that come first. If one of its
//! first candidates comes too late for that, and is among their best, a later descent begins there.

use serde::{Deserialize, Serialize};

use super::candidate::Candidate;
use crate::generators::descent::Point;
use crate::problem::Standing;

/// The first candidates are those of so many steps, and one is late after so many.
const FIRST_STEPS: usize = 2;
const LATE_STEPS: u64 = 3;
/// It must be among the best one in so many.
const BEST_PART: usize = 4;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct LateResults {
    epoch: u64,
    size: usize,
    /// Of the first `size` candidates of that epoch, as far as they have come.
    standings: Vec<Standing>,
    /// The best that came late.
    best: Option<(Standing, Point)>,
}

impl LateResults {
    pub fn new(epoch: u64, population: usize) -> Self {
        Self { epoch, size: FIRST_STEPS * population, standings: Vec::new(), best: None }
    }

    /// `steps` is how many the candidate's descent has taken, or `None` if that has ended.
    pub fn note(&mut self, candidate: &Candidate, standing: Standing, steps: Option<u64>) {
        if candidate.epoch != self.epoch || candidate.number >= self.size as u64 {
            return;
        }
        self.standings.push(standing);
        let record = self.best.as_ref().map_or(Standing::FAILED, |(record, _)| *record);
        if steps.is_none_or(|steps| steps >= LATE_STEPS) && standing < record {
            self.best = Some((standing, candidate.point.clone()));
        }
    }

    /// Whether all have come, or one that deserves a descent has.
    pub fn is_settled(&self) -> bool {
        self.standings.len() >= self.size || self.overlooked().is_some()
    }

    pub fn overlooked(&self) -> Option<&Point> {
        let (standing, point) = self.best.as_ref()?;
        let better = self.standings.iter().filter(|other| *other < standing).count();
        (better < self.size.div_ceil(BEST_PART)).then_some(point)
    }
}
