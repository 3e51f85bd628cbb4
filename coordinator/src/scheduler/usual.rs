//! Which failures are usual in this run, by what it has recorded.

use std::collections::HashSet;

use gass_common::failure::kind_of;

/// Some simulators never word a failure the same way twice, and doubting each would double their
/// cost. So only so many kinds are news, and one more for so many simulations.
const FREE_KINDS: u64 = 8;
const SIMULATIONS_PER_KIND: u64 = 20;
const MOST_KINDS: u64 = 1000;

#[derive(Default)]
pub(super) struct UsualFailures {
    kinds: HashSet<String>,
    pub recorded: u64,
    failed: u64,
}

impl UsualFailures {
    /// Takes a success, or a failure's reason.
    pub fn note(&mut self, failure: Option<&str>) {
        self.recorded += 1;
        self.failed += u64::from(failure.is_some());
        if (self.kinds.len() as u64) < MOST_KINDS {
            self.kinds.extend(failure.map(kind_of));
        }
    }

    pub fn is_new(&self, kind: &str) -> bool {
        let room = (FREE_KINDS + self.recorded / SIMULATIONS_PER_KIND).min(MOST_KINDS);
        (self.kinds.len() as u64) < room && !self.kinds.contains(kind)
    }

    pub fn share_of_failures(&self) -> f64 {
        (self.failed + 1) as f64 / (self.recorded + 2) as f64
    }
}
