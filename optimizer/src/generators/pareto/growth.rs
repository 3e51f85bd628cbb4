//! How much a descent's hypervolume has grown lately.

use serde::{Deserialize, Serialize};

use super::rays::{self, Rays};

const RAYS: usize = 256;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Growth {
    /// The losses on the front at the last review, and the descent's own results since.
    pub front: Vec<Vec<f64>>,
    pub results: usize,
    pub reviews: u64,
    /// The share of the hypervolume that was new at that review. `None` while nothing is feasible.
    pub share: Option<f64>,
}

impl Growth {
    /// Measures in the box that `front` spans together with `others`.
    pub fn review(&mut self, front: Vec<Vec<f64>>, others: &[Vec<f64>]) {
        self.share = front.first().map(|first| {
            let all = front.iter().chain(others).map(|losses| &losses[..]);
            let mut extent = rays::extent(all.clone(), first.len());
            // A front of one point has no unit but the way that it has come.
            let since = all.clone().chain(self.front.iter().map(|losses| &losses[..]));
            for (range, since) in extent.iter_mut().zip(rays::extent(since, first.len())) {
                *range = if range[0] < range[1] { *range } else { since };
            }
            let rays = Rays::stretched(&extent, rays::knees(all, first.len()), RAYS, 0.5);
            let [now, then] = [&front, &self.front]
                .map(|front| rays.volumes(front.iter().map(Vec::as_slice)).iter().sum::<f64>());
            if now > then { 1.0 - then / now } else { 0.0 }
        });
        (self.front, self.results, self.reviews) = (front, 0, self.reviews + 1);
    }
}
