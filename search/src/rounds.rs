//! The search of one study. It proposes a round, gives its new points ids, and is told their
//! results in any order. The next round begins when all are in.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use gass_common::evaluation::{EvaluationId, Fingerprint};
use gass_common::outputs::Outputs;
use gass_common::study::{Study, StudyError};
use gass_optimizer::{Proposal, ProposalId, Screen, Search, SearchError};

use crate::algorithm;
use crate::pending::{Candidates, Evaluation, Pending};
use crate::repeats::{Known, Lattice};
use crate::score::{Assessment, ScoreSheet};
use crate::space::Space;
use crate::state::State;
use crate::summary::{StopReason, Summary};

/// After so many rounds in a row with no new point, a small discrete space is toured instead.
const ROUNDS_BEFORE_TOUR: u64 = 3;

pub struct StudySearch {
    pub(crate) space: Space,
    optimizer: Search,
    pub(crate) state: State,
    /// Whether a round has opened or closed since the last save.
    is_unsaved: bool,
    pub(crate) pending: Pending,
    /// Proposals of a point that had an id already.
    repeats: Vec<(ProposalId, EvaluationId)>,
    /// Whether the pending evaluations have been handed out.
    is_submitted: bool,
    round_has_succeeded: bool,
    /// Empty, like `lattice`, for a noisy study, where a repeat tells something new.
    known: Known,
    pub(crate) lattice: Option<Lattice>,
    pub summary: Summary,
    mistake: Option<StudyError>,
}

/// What the search needs next.
pub enum Step {
    /// Evaluate these. A new round must be stored no later than its first result.
    Evaluate(Vec<EvaluationId>, Option<Round>),
    /// Results of what is handed out.
    Wait,
    /// [`StudySearch::recall`] these stored results.
    Recall(Vec<EvaluationId>),
    /// Another call: the round held no new point.
    Again,
    Stop(StopReason),
    /// The first result shows that the study is wrong.
    Refuse(StudyError),
}

pub struct Round {
    pub candidates: Candidates,
    /// The mean of each element, and then the spread of each.
    pub distribution: Vec<f64>,
}

/// What the optimiser can learn about a point for free.
struct Foresight<'a> {
    space: &'a Space,
    known: &'a Known,
}

impl Screen for Foresight<'_> {
    fn settle(&self, point: &mut [f64]) {
        self.space.settle(point);
    }

    fn excesses(&self, point: &[f64], excesses: &mut Vec<f64>) {
        self.space.input_excesses(point, excesses);
    }

    fn is_known(&self, point: &[f64]) -> bool {
        let mut point = point.to_vec();
        self.space.decode(&mut point);
        self.known.id(Fingerprint::of(&point)).is_some()
    }
}

impl StudySearch {
    /// A search that knows nothing yet.
    pub fn new(study: Arc<Study>, seed: u64) -> Result<Self, StudyError> {
        let space = Space::new(study);
        let optimizer = algorithm::new_search(&space, seed)?;
        Ok(Self::with(space, optimizer, State::default(), Summary::default()))
    }

    /// The first round's points, which get no ids.
    pub(crate) fn into_first_points(self) -> (Space, Vec<Vec<f64>>) {
        let Self { space, mut optimizer, known, .. } = self;
        let screen = Foresight { space: &space, known: &known };
        let proposals = std::iter::from_fn(|| optimizer.propose(&screen));
        let mut points = Vec::from_iter(proposals.map(|proposal| proposal.point));
        points.iter_mut().for_each(|point| space.decode(point));
        (space, points)
    }

    fn with(space: Space, optimizer: Search, state: State, summary: Summary) -> Self {
        Self {
            lattice: Lattice::of(&space.study).filter(|_| !space.study.objective.noisy),
            pending: Pending::starting_at(state.round.start),
            space,
            optimizer,
            state,
            is_unsaved: true,
            repeats: Vec::new(),
            is_submitted: false,
            round_has_succeeded: false,
            known: Known::default(),
            summary,
            mistake: None,
        }
    }

    /// Takes a saved search up again. `round` has the candidates of [`State::round`]. Then
    /// [`Self::recall`] their stored results, and [`Self::remember`] the history.
    pub fn resume(
        study: Arc<Study>,
        optimizer: &[u8],
        mut state: State,
        mut summary: Summary,
        round: &Candidates,
    ) -> Result<Self, SearchError> {
        if summary.stop == Some(StopReason::Failing) {
            state.failures_in_a_row = 0;
        }
        (summary.stop, summary.failure, summary.outage) = (None, None, None);
        let (mut proposals, mut repeats) = (HashMap::new(), Vec::new());
        for (proposal, id) in std::mem::take(&mut state.awaited) {
            let displaced = if state.round.contains(&id) {
                proposals.insert(id, proposal)
            } else {
                Some(proposal)
            };
            repeats.extend(displaced.map(|proposal| (ProposalId(proposal), EvaluationId(id))));
        }
        let mut search = Self {
            repeats,
            ..Self::with(Space::new(study), Search::from_bytes(optimizer)?, state, summary)
        };
        for ((id, point), &fingerprint) in
            round.ids().zip(round.points.chunks(round.dimension)).zip(&round.fingerprints)
        {
            search.pending.push(Evaluation {
                point: point.to_vec(),
                fingerprint,
                proposal: proposals.remove(&id).map(ProposalId),
            });
        }
        Ok(search)
    }

    /// Notes that a point needs no further simulation.
    pub fn remember(&mut self, id: EvaluationId, fingerprint: Fingerprint) {
        if !self.space.study.objective.noisy {
            self.known.insert(fingerprint, id);
        }
    }

    /// Before the first round, takes in a simulation that was made for another study. `point` is
    /// `None` if this study cannot express it.
    pub fn learn(
        &mut self,
        id: EvaluationId,
        point: Option<&[f64]>,
        assessment: &Assessment,
        is_imported: bool,
    ) -> Result<(), SearchError> {
        let study = &self.space.study;
        self.summary.count_earlier(study, id, point.unwrap_or_default(), assessment, is_imported);
        let Some(point) = point.filter(|_| assessment.score.is_some() || assessment.is_failure())
        else {
            return Ok(());
        };
        // Within the bounds, one that is excluded says something untrue about its point.
        let encoded = self.space.encode(point);
        if encoded.iter().all(|number| number.is_finite())
            && !(assessment.is_excluded() && study.variables.contains(point))
        {
            self.optimizer.inform(
                &encoded,
                assessment.score.as_ref().map(|score| self.space.observation(score)),
            )?;
        }
        Ok(())
    }

    /// After [`Self::learn`]: ids and rounds go on from these.
    pub fn continue_from(&mut self, next_id: u64, rounds: u64) {
        let uncharged = next_id - self.summary.evaluations;
        self.state = State {
            rounds,
            round: next_id..next_id,
            first_id: next_id,
            uncharged,
            ..State::default()
        };
        (self.pending, self.summary.iterations) = (Pending::starting_at(next_id), rounds);
    }

    /// The first id that this version of the study has given out.
    pub fn first_id(&self) -> u64 {
        self.state.first_id
    }

    /// The ids of the latest round.
    pub fn round(&self) -> Range<u64> {
        self.state.round()
    }

    /// The inputs of a pending evaluation.
    pub fn point(&self, id: EvaluationId) -> Option<&[f64]> {
        self.pending.get(id).map(|evaluation| &evaluation.point[..])
    }

    /// Whether `id` is finished, or is pending with these inputs.
    pub fn has_given_out(&self, id: EvaluationId, inputs: Fingerprint) -> bool {
        self.pending
            .get(id)
            .map_or(id.0 < self.pending.next_id(), |evaluation| evaluation.fingerprint == inputs)
    }

    /// A simulation of this very study that has worked. The best is surely a whole one, which a
    /// quick success may not be.
    pub fn proven(&self) -> Option<EvaluationId> {
        let best = self
            .summary
            .best
            .as_ref()
            .and_then(|best| best.id)
            .filter(|&id| id >= self.state.first_id);
        best.or(self.summary.first_success).map(EvaluationId)
    }

    pub fn step(&mut self) -> Result<Step, SearchError> {
        if let Some(mistake) = self.mistake.take() {
            return Ok(Step::Refuse(mistake));
        }
        if self.failures_from_the_start().is_some() {
            return Ok(Step::Stop(StopReason::Failing));
        }
        if self.pending.finished_below() < self.pending.next_id().min(self.budget()) {
            return Ok(if self.is_submitted { Step::Wait } else { self.submit(None) });
        }
        // A round that the budget cut short stays open, for the day that the budget grows.
        if self.state.is_open && self.pending.is_empty() {
            if !self.repeats.is_empty() {
                return Ok(Step::Recall(self.repeats.iter().rev().map(|(_, id)| *id).collect()));
            }
            self.close_round();
        }
        if let Some(lattice) = &mut self.lattice {
            lattice.count_unvisited(|point| {
                self.known.id(Fingerprint::of(point)).is_none()
                    && self.space.broken(point).is_none()
            });
        }
        if let Some(reason) = self.stop_reason() {
            return Ok(Step::Stop(reason));
        }
        Ok(self.open_round()?.map_or(Step::Again, |round| self.submit(Some(round))))
    }

    fn submit(&mut self, round: Option<Round>) -> Step {
        self.is_submitted = true;
        Step::Evaluate(
            self.pending.iter().map(|(id, _)| id).take_while(|id| id.0 < self.budget()).collect(),
            round,
        )
    }

    fn open_round(&mut self) -> Result<Option<Round>, SearchError> {
        let screen = Foresight { space: &self.space, known: &self.known };
        let proposals = Vec::from_iter(std::iter::from_fn(|| self.optimizer.propose(&screen)));
        let (population, distribution) =
            (proposals.len(), self.space.distribution(&self.optimizer.marginals()));
        let mut fresh = Candidates::new(
            self.state.rounds,
            self.pending.next_id(),
            self.space.study.variables.dimension(),
        );
        fresh.points.reserve(population * fresh.dimension);
        for Proposal { id, mut point } in proposals {
            self.space.decode(&mut point);
            // The last digit of a placeholder can still cross a constraint.
            if self.space.broken(&point).is_some() {
                self.optimizer.report(id, None)?;
            } else if let Some(known) = self.add(point, Some(id), &mut fresh) {
                self.repeats.push((id, known));
            }
        }
        self.state.barren_rounds =
            if fresh.ids().is_empty() { self.state.barren_rounds + 1 } else { 0 };
        if self.state.barren_rounds >= ROUNDS_BEFORE_TOUR {
            self.tour(population.max(1), &mut fresh);
        }
        (self.state.is_open, self.state.round) = (true, fresh.ids());
        (self.is_unsaved, self.round_has_succeeded) = (true, false);
        self.state.rounds += u64::from(!fresh.ids().is_empty());
        Ok((!fresh.ids().is_empty()).then_some(Round { candidates: fresh, distribution }))
    }

    /// Gives a point the next id. If it has one already, returns that.
    fn add(
        &mut self,
        point: Vec<f64>,
        proposal: Option<ProposalId>,
        fresh: &mut Candidates,
    ) -> Option<EvaluationId> {
        let fingerprint = Fingerprint::of(&point);
        if !self.space.study.objective.noisy
            && let Some(known) =
                self.known.insert(fingerprint, EvaluationId(self.pending.next_id()))
        {
            return Some(known);
        }
        self.lattice.iter_mut().for_each(Lattice::note_visit);
        fresh.push(&point, fingerprint);
        self.pending.push(Evaluation { point, fingerprint, proposal });
        None
    }

    /// Fills a round with points of a small discrete space that the search has passed over.
    fn tour(&mut self, population: usize, fresh: &mut Candidates) {
        while fresh.fingerprints.len() < population
            && let Some(point) =
                self.lattice.as_ref().and_then(|lattice| lattice.point(self.state.toured))
        {
            self.state.toured += 1;
            if self.space.broken(&point).is_none() {
                self.add(point, None, fresh);
            }
        }
    }

    fn close_round(&mut self) {
        let state = &mut self.state;
        (self.is_unsaved, state.is_open) = (true, false);
        let failures = state.failures_in_a_row + (state.round.end - state.round.start);
        state.failures_in_a_row = if self.round_has_succeeded { 0 } else { failures };
        if let Some(best) = self.optimizer.estimate().and_then(|estimate| self.space.best(estimate))
        {
            let standing = |best: &crate::Best| best.score.standing(&self.space.study);
            let old = self.summary.best.as_ref().filter(|old| old.id.is_none());
            if old.is_none_or(|old| old.point != best.point && standing(&best) < standing(old)) {
                state.gained_at = state.round.end;
            }
            self.summary.best = Some(best);
        }
    }

    /// Scores a new result of a pending evaluation, and counts it. `outputs` is `None` if it failed.
    pub fn record(
        &mut self,
        id: EvaluationId,
        outputs: Option<&Outputs>,
    ) -> Result<Option<Assessment>, SearchError> {
        let Some(evaluation) = self.pending.finish(id) else { return Ok(None) };
        let study = &self.space.study;
        let (assessment, mistake) = outputs
            .map(|outputs| ScoreSheet::new(study, &evaluation.point, outputs).assess())
            .unwrap_or_default();
        if self.summary.first_success.is_none() {
            self.mistake = self.mistake.take().or(mistake);
        }
        self.summary.count(study, id, &evaluation.point, &assessment);
        self.summary.iterations = self.state.rounds;
        self.round_has_succeeded |= assessment.score.is_some();
        self.report(evaluation.proposal, &assessment).map(|()| Some(assessment))
    }

    /// Takes in a stored result that has been counted already.
    pub fn recall(&mut self, id: EvaluationId, assessment: &Assessment) -> Result<(), SearchError> {
        let proposal = match self.pending.finish(id) {
            Some(evaluation) => {
                self.round_has_succeeded |= assessment.score.is_some();
                evaluation.proposal
            }
            None => {
                // They are asked for from the last to the first, so this is quick.
                let position = self.repeats.iter().rposition(|(_, known)| *known == id);
                position.map(|position| self.repeats.swap_remove(position).0)
            }
        };
        self.report(proposal, assessment)
    }

    fn report(
        &mut self,
        proposal: Option<ProposalId>,
        assessment: &Assessment,
    ) -> Result<(), SearchError> {
        let observation = assessment.score.as_ref().map(|score| self.space.observation(score));
        proposal.map_or(Ok(()), |proposal| self.optimizer.report(proposal, observation))
    }

    /// The optimiser's bytes and the state beside them, unless the last ones still serve. They do
    /// within a round, since its stored results can be told again.
    pub fn take_unsaved(&mut self) -> Option<(Vec<u8>, State)> {
        std::mem::take(&mut self.is_unsaved).then(|| {
            let pending =
                self.pending.iter().filter_map(|(id, evaluation)| Some((evaluation.proposal?, id)));
            let awaited = pending
                .chain(self.repeats.iter().copied())
                .map(|(proposal, id)| (proposal.0, id.0));
            (self.optimizer.to_bytes(), State { awaited: awaited.collect(), ..self.state.clone() })
        })
    }
}
