//! Fills a round with points that have not been evaluated lately, so that no slot idles.

use std::collections::{HashSet, VecDeque};

use serde::{Deserialize, Serialize};

use super::distribution::{Distribution, Sample};
use super::space::Space;
use crate::random::Random;

/// A repeat is drawn again this often, each time wider, before it is accepted.
const ATTEMPTS: usize = 24;
const WIDENING: f64 = 1.2;

/// The fingerprints of the latest candidates, oldest first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Novelty {
    recent: VecDeque<u64>,
    capacity: usize,
}

impl Novelty {
    pub fn new(space: &Space) -> Self {
        Self {
            recent: VecDeque::new(),
            // With a continuous axis, only the model's optimum is likely to come up twice.
            capacity: if space.is_discrete() { 8192 } else { 64 },
        }
    }

    /// Replaces the repeats among `samples`, and returns those that it replaced.
    pub fn renew(
        &mut self,
        samples: &mut [Sample],
        distribution: &Distribution,
        space: &Space,
        random: &mut Random,
    ) -> Vec<Sample> {
        let mut seen: HashSet<u64> = self.recent.iter().copied().collect();
        let mut repeats = Vec::new();
        let mut exhausted = false;
        for sample in samples {
            let mut fresh = seen.insert(sample.point.fingerprint());
            if !fresh && !exhausted {
                let widenings = std::iter::successors(Some(1.0), |w| Some(w * WIDENING));
                let replacement = (widenings.take(ATTEMPTS))
                    .map(|widening| distribution.sample_wider(space, widening, random))
                    .find(|sample| seen.insert(sample.point.fingerprint()));
                (fresh, exhausted) = (replacement.is_some(), replacement.is_none());
                repeats.extend(replacement.map(|new| std::mem::replace(sample, new)));
            }
            if fresh {
                self.recent.push_back(sample.point.fingerprint());
            }
        }
        let surplus = self.recent.len().saturating_sub(self.capacity);
        self.recent.drain(..surplus);
        repeats
    }
}
