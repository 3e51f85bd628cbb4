//! Going on from the simulations of another study, or of another build.

use gass_common::evaluation::DesignId;
use gass_optimizer::SearchError;

use super::StudySearch;
use super::pending::Pending;
use super::state::State;
use super::step::Round;
use super::tracker::Tracker;
use crate::plan::Prospect;
use crate::score::{Assessment, Simulated};

/// So many designs of a front are verified again at most.
const MOST_CONTENDERS: usize = 200;

/// The earlier designs that lack simulations now, and that no other such design covers.
#[derive(Default)]
pub struct Contenders(Vec<(DesignId, Prospect)>);

impl StudySearch {
    /// Takes in a simulation that was made for another study; with rounds, only before the first.
    /// `point` is `None` if this study cannot express it.
    pub fn learn(
        &mut self,
        id: DesignId,
        point: Option<&[f64]>,
        (assessment, outputs): (&Assessment, &Simulated),
        is_imported: bool,
    ) -> Result<(), SearchError> {
        self.tracker.take_note(id, point, assessment, outputs);
        self.tracker.replicates.settle(&self.tracker.space.study);
        let Tracker { space, summary, .. } = &mut self.tracker;
        let study = &space.study;
        summary.count_earlier(study, id, point.unwrap_or_default(), assessment, is_imported);
        point.map_or(Ok(()), |point| self.inform(point, assessment, outputs))
    }

    /// Says whether another build saved the search. If so, it forgets the few results that were saved
    /// with it, and is to be [informed](Self::inform) of all the stored ones that are not pending.
    pub fn forget_inherited_results(&mut self) -> bool {
        self.optimizer().forget_inherited_results()
    }

    /// Tells the optimiser alone of a stored simulation.
    pub fn inform(
        &mut self,
        point: &[f64],
        assessment: &Assessment,
        simulated: &Simulated,
    ) -> Result<(), SearchError> {
        let space = &self.tracker.space;
        // Within the bounds, one that is excluded says something untrue about its point.
        let is_untrue = assessment.is_excluded() && space.study.variables.contains(point, false);
        let is_unknown =
            assessment.guess().is_none() && (assessment.is_excluded() || assessment.is_partial());
        if is_untrue || is_unknown || !space.study.has_goal() {
            return Ok(());
        }
        let (encoded, observation) =
            (space.encode(point), self.tracker.recalled(point, assessment, simulated));
        self.optimizer().inform(&encoded, observation)
    }

    /// After [`Self::learn`]: ids and rounds go on from these. `answer` is that of the earlier study, in
    /// the terms of this one.
    pub fn continue_from(&mut self, next_id: u64, rounds: u64, answer: Option<&[f64]>) {
        let Tracker { space, replicates, state, pending, summary, .. } = &mut self.tracker;
        let noisy = replicates.answer(&space.study, answer).filter(|_| space.study.has_goal());
        summary.best = noisy.or(summary.best.take());
        let (round, uncharged) = (next_id..next_id, next_id - summary.evaluations);
        let experience = std::mem::take(&mut state.experience);
        *state =
            State { rounds, round, first_id: next_id, uncharged, experience, ..State::default() };
        (*pending, summary.iterations) = (Pending::starting_at(next_id), rounds);
        summary.gained_at = summary.evaluations;
        self.tracker.prune_shelf();
        self.tracker.front_has_grown();
        self.tracker.front.mark_unsaved();
    }

    /// An id that no candidate gets, for [`Self::learn`] while an asynchronous search goes on.
    pub(crate) fn skip_id(&mut self) -> DesignId {
        let Tracker { state, pending, .. } = &mut self.tracker;
        let id = pending.skip();
        (state.round.end, state.uncharged) = (id.0 + 1, state.uncharged + 1);
        id
    }

    /// Takes note of an earlier design, if it is partial.
    pub fn offer(&self, contenders: &mut Contenders, id: DesignId, assessment: &Assessment) {
        let is_open = assessment.is_partial() && self.tracker.space.study.has_goal();
        let Some(score) = assessment.guess().filter(|_| is_open) else { return };
        let prospect = Prospect::of(&self.tracker.space.study, score);
        if !contenders.0.iter().any(|(_, own)| own.covers(&prospect)) {
            contenders.0.retain(|(_, own)| !prospect.covers(own));
            contenders.0.extend((contenders.0.len() < MOST_CONTENDERS).then_some((id, prospect)));
        }
    }

    /// Those that may be the answer, once all have been learnt.
    pub fn to_verify(&self, contenders: Contenders) -> Vec<DesignId> {
        let open = contenders.0.into_iter().filter(|(_, own)| !self.tracker.rules_out(own));
        open.map(|(id, _)| id).collect()
    }

    /// After [`Self::continue_from`]: a round of new designs at these points. Each begins with the
    /// simulations that are stored for it.
    pub fn verify(&mut self, points: Vec<Vec<f64>>) -> Round {
        let marginals = self.optimizer().marginals();
        let tracker = &mut self.tracker;
        let mut candidates = tracker.fresh(tracker.state.rounds);
        points.into_iter().for_each(|point| _ = tracker.add(point, None, &mut candidates));
        tracker.state.extend_round(candidates.round, candidates.ids());
        Round { candidates, distribution: tracker.space.distribution(&marginals) }
    }
}
