//! Notices a descent that creeps: along a crease it can gain a little for ever, while the
//! distribution neither narrows nor gets anywhere.

use serde::{Deserialize, Serialize};

use super::gaussian::Gaussian;
use super::space::{OrderedAxis, Space};

/// Progress is a distribution narrower than the last such by e to this power, or one that has moved
/// by this share of the first spread on a continuous axis.
const NARROWING: f64 = 2.3;
const TRAVEL: f64 = 0.01;

/// The distribution at the last progress, and the rounds since.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Progress {
    mean: Vec<f64>,
    log_size: f64,
    pub idle_rounds: u64,
}

impl Progress {
    pub fn new(gaussian: &Gaussian) -> Self {
        Self { mean: gaussian.mean.clone(), log_size: gaussian.log_size(), idle_rounds: 0 }
    }

    pub fn note(&mut self, gaussian: &Gaussian, space: &Space) {
        let travelled = |(i, axis): (usize, &OrderedAxis)| {
            !axis.integer && (gaussian.mean[i] - self.mean[i]).abs() > TRAVEL * axis.first_spread
        };
        // Integer axes cannot narrow, and so dilute the geometric mean.
        let continuous = space.ordered.iter().filter(|axis| !axis.integer).count();
        let narrowing = NARROWING * continuous as f64 / space.ordered.len().max(1) as f64;
        if continuous == 0
            || gaussian.log_size() < self.log_size - narrowing
            || space.ordered.iter().enumerate().any(travelled)
        {
            *self = Self::new(gaussian);
        } else {
            self.idle_rounds += 1;
        }
    }
}
