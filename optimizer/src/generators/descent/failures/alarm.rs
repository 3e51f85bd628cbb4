//! Notices that too many evaluations fail, by Page's cumulative sum test.

use libm::log;
use serde::{Deserialize, Serialize};
/// The shares of successes that the test tells apart, as parts of the share that works next to a
/// working point. The alarm is raised in the end if the share stays below about a quarter.
const HEALTHY_SHARE: f64 = 0.5;
const LOST_SHARE: f64 = 0.1;
/// Just below the evidence of the default first round in 4 variables if only `start` works:
/// 7 ln(0.9 / 0.5) + ln(0.1 / 0.5) = 2.5.
const THRESHOLD: f64 = 2.4;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Alarm {
    /// The log-likelihood ratio of the two shares, over the rounds since it was last zero.
    evidence: f64,
}

impl Alarm {
    /// `reliability` is the chance of success next to a working point.
    pub fn note(&mut self, worked: &[bool], reliability: f64) {
        let success = log(LOST_SHARE / HEALTHY_SHARE);
        let failure = log((1.0 - reliability * LOST_SHARE) / (1.0 - reliability * HEALTHY_SHARE));
        let round = worked.iter().map(|&worked| if worked { success } else { failure });
        self.evidence = (self.evidence + round.sum::<f64>()).max(0.0);
    }

    pub fn is_raised(&self) -> bool {
        self.evidence > THRESHOLD
    }
}
