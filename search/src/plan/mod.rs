//! Which simulations of a design to run next, and when the design is settled. docs/methods/cases.md
//! describes the method.
//!
//! A design is simulated in *waves*. After each it is either ruled out, or it may still be the answer
//! and gets the next: a better level, or more cases.
//!
//! | Module | Job |
//! | --- | --- |
//! | `working` | The few cases that have lately decided about designs |
//! | `levels` | What a cheap level says about the last |

mod levels;
mod working;

use std::collections::BTreeSet;

use gass_common::evaluation::DesignId;
use gass_common::study::Study;
use serde::{Deserialize, Serialize};

pub(crate) use self::levels::{Guide, Levels};
pub(crate) use self::working::Working;
use crate::score::{Score, Simulated};

/// A wave of further cases has at least so many, and so many times as many as are done.
const LEAST_WAVE: usize = 24;
const WAVE_GROWTH: usize = 7;

/// Of one design. Its simulations are known by their index.
#[derive(Default)]
pub(crate) struct Plan {
    /// In order.
    pub running: Vec<u32>,
    pub simulated: Simulated,
    /// Why it has been given a further wave.
    pub prospect: Option<Box<Prospect>>,
}

impl Plan {
    pub fn has_called_for(&self, index: u32) -> bool {
        self.running.binary_search(&index).is_ok() || self.simulated.has(index)
    }

    /// Whether it has results, and waits for no more.
    pub fn is_ready(&self) -> bool {
        self.running.is_empty() && !self.simulated.is_empty()
    }
}

/// What all plans go by. Its fields are part of the stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Experience {
    pub working: Working,
    pub levels: Levels,
}

/// Whether a design may be left with some of its simulations.
pub(crate) fn may_skip(study: &Study) -> bool {
    !study.scope.needs_all_cases || study.cases.level_count() > 1
}

impl Experience {
    /// A new design's first wave.
    pub fn opening(&self, study: &Study, id: DesignId) -> Vec<u32> {
        self.wave_at(study, self.levels.next_depth(study.cases.level_count(), id))
    }

    /// A design's first wave at a level.
    pub fn wave_at(&self, study: &Study, depth: u32) -> Vec<u32> {
        let indices = study.cases.at_depth(depth);
        match study.scope.needs_all_cases {
            true => indices.collect(),
            false => self.working.cases().map(|case| indices.start + case).collect(),
        }
    }

    /// The next cases at the last level, the likeliest to rule it out first.
    pub fn further_cases(&self, study: &Study, simulated: &Simulated) -> Vec<u32> {
        let size = LEAST_WAVE.max(WAVE_GROWTH * simulated.count_at(study, 0) as usize);
        let all =
            self.working.cases().chain(self.working.suspects()).chain(study.cases.at_depth(0));
        let mut seen = BTreeSet::new();
        all.filter(|&case| !simulated.has(case) && seen.insert(case)).take(size).collect()
    }
}

/// The best that a design may still turn out to be.
#[derive(Clone, PartialEq)]
pub(crate) struct Prospect {
    pub violation: f64,
    /// Of each goal. More is better.
    pub merits: Vec<f64>,
}

impl Prospect {
    pub fn of(study: &Study, score: &Score) -> Self {
        let excesses = study
            .constraints
            .iter()
            .zip(&score.constraints)
            .map(|(own, &number)| own.bounds.excess(number));
        Self::new(study, score.merits(study), excesses)
    }

    fn new(study: &Study, merits: Vec<f64>, excesses: impl Iterator<Item = f64>) -> Self {
        let shares = excesses.zip(&study.constraints).filter(|(excess, _)| *excess > 0.0);
        let violation =
            shares.map(|(excess, own)| (excess / own.bounds.scale()).max(f64::MIN_POSITIVE));
        Self { violation: violation.fold(0.0, |sum, share| sum + share), merits }
    }

    /// Whether `other` is of no use, should this come true.
    pub fn covers(&self, other: &Self) -> bool {
        match other.violation > 0.0 {
            true => self.violation <= other.violation,
            false => {
                self.violation == 0.0
                    && self.merits.iter().zip(&other.merits).all(|(own, other)| own >= other)
            }
        }
    }

    /// One comes before all that it covers.
    pub fn order(&self, other: &Self) -> std::cmp::Ordering {
        let merits = || other.merits.partial_cmp(&self.merits).unwrap_or(std::cmp::Ordering::Equal);
        self.violation.total_cmp(&other.violation).then_with(merits)
    }
}
