//! The screen of [`Search::ask`](crate::Search::ask), whose caller keeps no history: it knows the
//! latest candidates.

use std::collections::{HashSet, VecDeque};

use super::distribution::Draw;
use super::space::Space;
use crate::Screen;
use crate::saved::{self, stored_as};

/// How many points are remembered. With a continuous axis, only the model's optimum is likely to
/// come up twice.
const DISCRETE_CAPACITY: usize = 8192;
const CONTINUOUS_CAPACITY: usize = 64;

/// The fingerprints of the latest candidates, oldest first.
#[derive(Clone, Debug, Default)]
pub(super) struct RecentPoints {
    fingerprints: VecDeque<u64>,
}

impl RecentPoints {
    pub fn screen(&self, space: &Space) -> impl Screen + use<> {
        Known { space: space.clone(), fingerprints: self.fingerprints.iter().copied().collect() }
    }

    pub fn remember(&mut self, draws: &[Draw], space: &Space) {
        let mut known: HashSet<u64> = self.fingerprints.iter().copied().collect();
        let drawn = draws.iter().map(|draw| draw.point.fingerprint());
        self.fingerprints.extend(drawn.filter(|&fingerprint| known.insert(fingerprint)));
        let capacity = if space.is_discrete() { DISCRETE_CAPACITY } else { CONTINUOUS_CAPACITY };
        self.fingerprints.drain(..self.fingerprints.len().saturating_sub(capacity));
    }
}

struct Known {
    space: Space,
    fingerprints: HashSet<u64>,
}

impl Screen for Known {
    fn is_known(&self, point: &[f64]) -> bool {
        self.fingerprints.contains(&self.space.encode(point).fingerprint())
    }
}

stored_as!(RecentPoints => saved::auto::RecentPoints { fingerprints => recent });
