//! What is kept about a candidate until its result is learnt from.

use serde::{Deserialize, Serialize};

use crate::generators::descent::{Distribution, Draw, OrderedAxis, Point, Space};
use crate::problem::Observation;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Candidate {
    pub lane: usize,
    /// The lane's epoch, and how many candidates that had had before this one.
    pub epoch: u64,
    pub number: u64,
    pub point: Point,
    /// Where the Gaussian drew it, before bounds, grids and repairs.
    pub position: Vec<f64>,
    /// [`Space::margins`] at that time.
    pub margins: Vec<f64>,
    /// See [`Draw::repair`].
    pub repair: f64,
    /// Its depth, if a scale search drew it.
    pub depth: Option<f64>,
}

impl Candidate {
    /// As if the present distribution had drawn it.
    pub fn draw(&self, distribution: &Distribution, space: &Space) -> Draw {
        let now = |(i, axis): (usize, &OrderedAxis)| {
            let margin = self.margins.get(i).copied().unwrap_or_else(|| axis.first_margin());
            axis.carry_over(self.position[i], margin)
        };
        let position = Vec::from_iter(space.ordered.iter().enumerate().map(now));
        let white = distribution.white_of(space, &position);
        Draw { point: self.point.clone(), white, repair: self.repair }
    }
}

/// What became of a draw.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Outcome {
    /// `None` if it failed.
    Evaluated(Option<Observation>),
    /// It took no slot, because it would very likely have failed.
    Rejected,
    /// It took no slot, because it has been evaluated before.
    Repeated,
    /// Nor could any new point be found near it.
    Exhausted,
}

pub(super) type Event = (Candidate, Outcome);
