//! The screen of a caller that keeps no history: it knows the latest candidates.

use std::collections::{HashSet, VecDeque};

use serde::{Deserialize, Serialize};

use crate::problem::{Axis, AxisKind, Screen, fingerprint};

/// How many points are remembered. With a continuous axis, only the model's optimum is likely to
/// come up twice.
const DISCRETE_CAPACITY: usize = 8192;
const CONTINUOUS_CAPACITY: usize = 64;

/// The fingerprints of the latest candidates, oldest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Recent(VecDeque<u64>);

pub(super) struct Known(HashSet<u64>);

impl Recent {
    pub fn screen(&self) -> Known {
        Known(self.0.iter().copied().collect())
    }

    pub fn remember<'a>(&mut self, points: impl Iterator<Item = &'a [f64]>, axes: &[Axis]) {
        let Known(mut known) = self.screen();
        self.0.extend(points.map(fingerprint).filter(|&hash| known.insert(hash)));
        let is_discrete = axes.iter().all(|one| one.kind != AxisKind::Continuous || one.is_fixed());
        let capacity = if is_discrete { DISCRETE_CAPACITY } else { CONTINUOUS_CAPACITY };
        self.0.drain(..self.0.len().saturating_sub(capacity));
    }
}

impl Screen for Known {
    fn is_known(&self, point: &[f64]) -> bool {
        self.0.contains(&fingerprint(point))
    }
}
