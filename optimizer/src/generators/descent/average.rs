//! The Polyak average of the centre, for noisy problems.
//!
//! Once noise rules the ranking, the centre jitters about the optimum, and its average is nearer
//! to it than any one centre. While there is progress, an average would only lag.

use serde::{Deserialize, Serialize};

use crate::problem::Marginal;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Average {
    /// On the problem's own axes; empty before the first round.
    pub centre: Vec<f64>,
    /// About how many rounds it spans: one more for each without a gain, half as many after one.
    memory: u64,
}

impl Average {
    pub fn include(&mut self, marginals: &[Marginal], gained: bool) {
        self.memory =
            if gained || self.centre.is_empty() { self.memory / 2 } else { self.memory + 1 };
        self.centre.resize(marginals.len(), 0.0);
        let rate = 1.0 / (self.memory + 1) as f64;
        for (average, marginal) in self.centre.iter_mut().zip(marginals) {
            *average = ((1.0 - rate) * *average + rate * marginal.mean).clamp(f64::MIN, f64::MAX);
        }
    }
}
