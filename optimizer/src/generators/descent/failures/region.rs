//! What has worked in the whole run, so that a restart can begin there.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::generators::descent::{Gaussian, Point, Space};
use crate::math::random::Random;
use crate::math::statistics::extend_to;

/// Each descent gives a few anchors from its first successful round, when it is widest.
const ANCHORS: usize = 16;
const ANCHORS_PER_DESCENT: usize = 4;
/// While this share of the box works (about one candidate in a default round), every
/// restart may begin anywhere. Below it, the chance falls
/// in proportion, but never under the least chance: there may be a second region that works.
const AMPLE_SHARE: f64 = 0.1;
const LEAST_CHANCE_ANYWHERE: f64 = 0.15;
/// A restart takes the region for so many times the extent of the successes, which have not filled
/// it. Too wide costs little, because a scale search follows.
const EXTENT_FACTOR: f64 = 3.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Region {
    /// Points that have worked, oldest first.
    anchors: VecDeque<Point>,
    /// The least and the greatest coordinate that has worked on each ordered axis.
    extents: Vec<[f64; 2]>,
    /// How many descents began with no regard to failures, and the sum of the shares of their
    /// first rounds that worked.
    surveys: u64,
    working_shares: f64,
}

impl Region {
    /// Candidate 0 is left out, because it may be the user's `start`.
    pub fn survey(&mut self, worked: &[bool]) {
        let successes = worked.iter().skip(1).filter(|&&worked| worked).count();
        self.surveys += 1;
        self.working_shares += successes as f64 / (worked.len().max(2) - 1) as f64;
    }

    /// `first` says that the descent has had no success before this round.
    pub fn note<'a>(&mut self, successes: impl Iterator<Item = &'a Point>, first: bool) {
        for (index, point) in successes.enumerate() {
            extend_to(&mut self.extents, &point.coordinates);
            if first && index < ANCHORS_PER_DESCENT {
                self.anchors.push_back(point.clone());
            }
        }
        self.anchors.drain(..self.anchors.len().saturating_sub(ANCHORS));
    }

    /// Whether the next restart should stay near what has worked.
    pub fn confines(&self, random: &mut Random) -> bool {
        random.uniform() >= (self.working_share() / AMPLE_SHARE).max(LEAST_CHANCE_ANYWHERE)
    }

    /// Whether enough of the box works for a blind search to find it.
    pub fn is_ample(&self) -> bool {
        self.working_share() >= AMPLE_SHARE
    }

    /// With one made-up survey, so that a single failed round does not settle the matter.
    fn working_share(&self) -> f64 {
        (self.working_shares + AMPLE_SHARE) / (self.surveys + 1) as f64
    }

    /// Picks an anchor, and scales spreads that were meant for the box to the region.
    pub fn enter(
        &self,
        gaussian: &mut Gaussian,
        space: &Space,
        random: &mut Random,
    ) -> Option<Point> {
        let anchor = self.anchors.get(random.below(self.anchors.len()))?;
        let axes = space.ordered.iter().zip(&self.extents);
        for (spread, (axis, &[least, most])) in gaussian.spreads.iter_mut().zip(axes) {
            if most > least {
                let extent = axis.position(most) - axis.position(least);
                *spread *= (EXTENT_FACTOR * extent / axis.span()).min(1.0);
            }
        }
        Some(anchor.clone())
    }
}
