//! What passes between a search and whoever has the slots.

use gass_common::evaluation::{DesignId, SimulationId};
use gass_common::study::StudyError;

use super::pending::Candidates;
use crate::answer::summary::StopReason;

/// The slots at one moment. Rounds take no notice of them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    pub slots: usize,
    /// How many new simulations could begin now.
    pub free: usize,
    /// Whether evaluations take less time than an update of the search does.
    pub is_quick: bool,
}

/// What the search needs next.
pub enum Step {
    /// Run these. New candidates must be stored no later than their first result.
    Simulate(Vec<SimulationId>, Option<Round>),
    /// Results of what is handed out, a free slot, or an update.
    Wait,
    /// [`StudySearch::recall`](crate::StudySearch::recall) these stored results.
    Recall(Vec<DesignId>),
    /// Another call: this one found no new point.
    Again,
    Stop(StopReason),
    /// The first result shows that the study is wrong.
    Refuse(StudyError),
}

/// A new round, or in an asynchronous search a further part of one.
pub struct Round {
    pub candidates: Candidates,
    /// The mean of each element, and then the spread of each. Empty for a further part.
    pub distribution: Vec<f64>,
}
