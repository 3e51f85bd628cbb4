//! The designs of `[explore]`, which come before any search. Those that the run has already are left
//! out, so the list may grow or change from one start to the next.

use std::collections::HashMap;

use gass_common::evaluation::Fingerprint;
use gass_common::study::StudyError;
use gass_common::text::counted;
use gass_optimizer::portfolio::Portfolio;

use super::step::{Round, Step};
use super::tracker::Tracker;
use crate::answer::summary::StopReason;
use crate::space::Space;

/// The subject of a warning.
const UNEXPLORED: &str = "unexplored";

#[derive(Default)]
pub(crate) struct Explorer {
    /// Empty once they have ids.
    points: Vec<Vec<f64>>,
    /// Of the whole list.
    hash: u64,
    /// How many designs the run has at each of those points.
    known: HashMap<Fingerprint, usize>,
}

impl Explorer {
    /// `done` is the hash of the list that the run has been given.
    pub fn new(space: &Space, seed: u64, done: Option<u64>) -> Result<Self, StudyError> {
        let points = space.explored(seed)?;
        let known = HashMap::from_iter(points.iter().map(|point| (Fingerprint::of(point), 0)));
        let hash = known
            .keys()
            .fold(points.len() as u64, |sum, own: &Fingerprint| sum.wrapping_add(own.0));
        Ok(if done == Some(hash) { Self::default() } else { Self { points, hash, known } })
    }

    pub fn remember(&mut self, point: Fingerprint) {
        self.known.get_mut(&point).into_iter().for_each(|count| *count += 1);
    }
}

impl Tracker {
    /// What is to be done before the search has its turn, when no design is pending.
    pub fn explore(&mut self, optimizer: &mut Portfolio) -> Option<Step> {
        let Explorer { points, known, .. } = &mut self.explorer;
        let mut is_known = |point: &[f64]| {
            let count = known.get_mut(&Fingerprint::of(point)).filter(|count| **count > 0);
            count.map(|count| *count -= 1).is_some()
        };
        points.retain(|point| !is_known(point));
        known.clear();
        if points.is_empty() {
            return (!self.space.study.has_search()).then_some(Step::Stop(StopReason::Explored));
        }
        let budget = self.space.study.stop.evaluations.unwrap_or(u64::MAX);
        if self.summary.evaluations >= budget || self.shortage_for(1).is_some() {
            let count = counted(self.explorer.points.len() as u64, "design");
            self.summary.warnings.add(
                UNEXPLORED,
                format!("the budget under [stop] leaves no room for {count} of [explore]"),
            );
            return None;
        }
        self.summary.warnings.remove(UNEXPLORED);
        let (Explorer { points, hash, .. }, mut fresh) =
            (std::mem::take(&mut self.explorer), self.fresh(self.state.rounds));
        for point in points {
            let is_new = self.known.id(Fingerprint::of(&point)).is_none();
            let is_told = is_new && self.space.study.has_goal();
            let proposal = is_told.then(|| optimizer.adopt(self.space.encode(&point)));
            self.add(point, proposal, &mut fresh);
        }
        (self.state.explored, self.is_unsaved) = (Some((hash, fresh.ids())), true);
        if fresh.ids().is_empty() {
            return Some(Step::Again);
        }
        self.state.extend_round(fresh.round, fresh.ids());
        self.admit(fresh.first_id);
        let round = Round {
            candidates: fresh,
            distribution: self.space.distribution(&optimizer.marginals()),
        };
        Some(Step::Simulate(self.pending.take_due().unwrap_or_default(), Some(round)))
    }

    /// The ids of the designs that were explored last. They run in every case, at the last level.
    pub fn explored(&self) -> std::ops::Range<u64> {
        self.state.explored.clone().map_or(0..0, |(_, ids)| ids)
    }

    /// Whether the search must wait for designs that are to be explored.
    pub fn is_exploring(&self) -> bool {
        !self.explorer.points.is_empty()
            || self.pending.finished_below() < self.explored().end
            || !self.space.study.has_search()
    }
}
