//! Saving a search, and taking it up again.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use gass_common::evaluation::{DesignId, Fingerprint};
use gass_common::study::Study;
use gass_optimizer::portfolio::Portfolio;
use gass_optimizer::{ProposalId, SearchError};

use super::asynchronous::Asynchronous;
use super::journal::JournalEntry;
use super::pending::{Candidates, PendingDesign};
use super::rounds::Rounds;
use super::state::State;
use super::tracker::Tracker;
use super::{Policy, StudySearch};
use crate::answer::front::{Front, FrontIds};
use crate::answer::summary::{StopReason, Summary};
use crate::plan::{Experience, may_skip};
use crate::score::{Assessment, Simulated};
use crate::space::Space;

impl StudySearch {
    /// Takes a saved search up again. `stored` has, in order, the candidates of
    /// [`State::unfinished`] and all later ones. Then [`Self::recall`] the stored results of
    /// [`Self::pending`], and [`Self::remember`] the history.
    pub fn resume(
        study: Arc<Study>,
        optimizer: &[u8],
        mut state: State,
        (mut summary, front): (Summary, Front),
        stored: &[Candidates],
    ) -> Result<Self, SearchError> {
        if summary.stop == Some(StopReason::Failing) || study.is_asynchronous() {
            state.failures_in_a_row = 0;
        }
        (summary.stop, summary.failure, summary.outage) = (None, None, None);
        let unfinished: HashSet<u64> = state.unfinished().collect();
        let (mut proposals, mut repeats) = (HashMap::new(), Vec::new());
        for (proposal, id) in std::mem::take(&mut state.awaited) {
            let displaced = if unfinished.contains(&id) {
                proposals.insert(id, proposal)
            } else {
                Some(proposal)
            };
            repeats.extend(displaced.map(|proposal| (ProposalId(proposal), DesignId(id))));
        }
        let optimizer = Portfolio::from_bytes(optimizer)?;
        let (goals, in_rounds) = (optimizer.setup().goals, optimizer.setup().in_rounds);
        if goals != study.goals.len() || (goals == 1 && in_rounds == study.is_asynchronous()) {
            return Err(SearchError::Damaged);
        }
        let seed = optimizer.setup().seed;
        let is_index = |index: &u32| study.cases.indices().contains(index);
        let Experience { working, levels } = &state.experience;
        if !working.fits(&study)
            || !levels.fits(&study)
            || !summary
                .waves
                .values()
                .all(|own| own.is_sorted_by(|one, next| one < next) && own.iter().all(is_index))
        {
            return Err(SearchError::Damaged);
        }
        let space = Space::new(study);
        let policy = if space.study.is_asynchronous() {
            Policy::Asynchronous(Asynchronous::new(optimizer).into())
        } else {
            let mut policy = Rounds::new(optimizer);
            policy.repeats = repeats;
            Policy::Rounds(policy.into())
        };
        let mut tracker = Tracker::new(space, seed, state, (summary, front));
        tracker.note(JournalEntry::Resumed);
        let saved_end = tracker.state.round.end;
        for chunk in stored {
            let rows =
                chunk.ids().zip(chunk.points.chunks(chunk.dimension)).zip(&chunk.fingerprints);
            for ((id, point), &fingerprint) in rows {
                if id >= saved_end {
                    tracker.state.extend_round(chunk.round, id..id + 1);
                } else if !unfinished.contains(&id) {
                    continue;
                }
                let (point, proposal) = (point.to_vec(), proposals.remove(&id).map(ProposalId));
                tracker
                    .pending
                    .insert(DesignId(id), PendingDesign::new(point, fingerprint, proposal));
            }
        }
        Ok(Self { tracker, policy, settled: Vec::new() })
    }

    /// With what it needs to know of the pending designs.
    pub fn summary_to_store(&self) -> Summary {
        let Tracker { space, pending, summary, .. } = &self.tracker;
        let mut summary =
            Summary { first_pending: self.pending().next().map(|id| id.0), ..summary.clone() };
        if may_skip(&space.study) {
            let running = pending.iter().filter(|(_, own)| !own.plan.running.is_empty());
            summary.waves.extend(running.map(|(id, own)| (id.0, own.plan.running.clone())));
        }
        summary
    }

    /// Notes that a point needs no further simulation.
    pub fn remember(&mut self, id: DesignId, fingerprint: Fingerprint) {
        self.tracker.remember(id, fingerprint);
    }

    /// Under noise, takes in a stored result that has been counted already and is not pending. Those of
    /// the whole history come in order, before any is recalled.
    pub fn remember_replicate(&mut self, id: DesignId, point: &[f64], assessment: &Assessment) {
        self.tracker.add_replicate(id, point, assessment);
        self.tracker.replicates.settle(&self.tracker.space.study);
    }

    /// After [`Self::resume`], gives a pending design the simulations that are stored.
    pub fn recall_simulations(&mut self, design: DesignId, simulated: Simulated) {
        let Tracker { space, pending, summary, .. } = &mut self.tracker;
        if let Some(plan) = pending.plan_mut(design) {
            plan.simulated = simulated;
        }
        pending.start(&space.study, design, summary.waves.remove(&design.0).unwrap_or_default());
    }

    /// The entries since the last call. Rounds need no journal.
    pub fn take_journal(&mut self) -> Vec<JournalEntry> {
        std::mem::take(&mut self.tracker.journal)
    }

    /// The front, if it has changed. It is saved together with the summary.
    pub fn take_unsaved_front(&mut self) -> Option<FrontIds> {
        self.tracker.front.take_unsaved()
    }

    /// The optimiser's bytes and the state beside them, unless the last ones still serve. They do
    /// within a round, since its stored results can be told again. An asynchronous search can
    /// resume from any earlier ones, and only learns less from what it has proposed since.
    pub fn take_unsaved(&mut self) -> Option<(Vec<u8>, State)> {
        if !std::mem::take(&mut self.tracker.is_unsaved) {
            return None;
        }
        self.tracker.note(JournalEntry::Saved);
        Some(self.snapshot())
    }

    pub(crate) fn snapshot(&self) -> (Vec<u8>, State) {
        let (optimizer, repeats, pending) = match &self.policy {
            Policy::Rounds(policy) => (policy.optimizer.to_bytes(), &policy.repeats[..], None),
            Policy::Asynchronous(policy) => (
                policy.optimizer.to_bytes(),
                &[][..],
                Some(self.pending().map(|id| id.0).collect()),
            ),
        };
        let proposed =
            self.tracker.pending.iter().filter_map(|(id, pending)| Some((pending.proposal?, id)));
        let awaited =
            proposed.chain(repeats.iter().copied()).map(|(proposal, id)| (proposal.0, id.0));
        (optimizer, State { awaited: awaited.collect(), pending, ..self.tracker.state.clone() })
    }
}
