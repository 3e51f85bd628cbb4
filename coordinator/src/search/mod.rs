//! The search loop: it asks for a round, gives its new points ids, and tells their outcomes in
//! candidate order. It knows nothing of workers.

mod known;
mod round;
pub(crate) mod space;
mod stop;

use std::sync::Arc;

use gass_common::evaluation::{EvaluationId, Fingerprint};
use gass_common::study::Study;
use gass_optimizer::Search;
use serde::{Deserialize, Serialize};

use crate::algorithm;
use crate::error::CoordinatorError;
use crate::store::{Candidates, Record, Store, StoreError};
use crate::summary::{StopReason, Summary};
use known::{Known, Lattice};
pub(crate) use round::Round;

/// After so many rounds in a row with no new point, a small discrete space is toured instead.
const ROUNDS_BEFORE_TOUR: u64 = 3;

pub(crate) struct SearchLoop {
    study: Arc<Study>,
    search: Search,
    state: State,
    /// Whether `search` and `state` differ from what is stored.
    is_unsaved: bool,
    /// The latest iteration.
    round: Round,
    /// Whether its unfinished evaluations have been handed out.
    is_submitted: bool,
    /// Empty, like `lattice`, for a noisy study, where a repeat tells something new.
    known: Known,
    lattice: Option<Lattice>,
    pub summary: Summary,
    /// Writing these to the store waits until the workers have been given their next work.
    unwritten_records: Vec<Record>,
    /// The distribution of `round`, until that round is written.
    unwritten_round: Option<Vec<f64>>,
}

/// What is saved beside the optimiser's own state. Its fields are part of the stored format.
#[derive(Default, Serialize, Deserialize)]
struct State {
    /// How many iterations have begun.
    rounds: u64,
    /// Whether the latest one is still to be told.
    is_open: bool,
    /// For each candidate that the optimiser waits for, the evaluation that answers it.
    asked: Vec<u64>,
    barren_rounds: u64,
    /// How far the tour of a discrete space has come.
    toured: u64,
    failures_in_a_row: u64,
}

/// What the loop needs next.
pub(crate) enum Step {
    Evaluate(Vec<EvaluationId>),
    /// Outcomes of what is handed out.
    Wait,
    /// Another call: the round held only known points.
    Again,
    Stop(StopReason),
}

impl SearchLoop {
    /// Begins the run in `store`, or takes it up where it was last committed.
    pub fn load(study: Arc<Study>, seed: u64, store: &Store) -> Result<Self, CoordinatorError> {
        let (search, mut state) = match store.checkpoint::<State>()? {
            Some((bytes, state)) => {
                (Search::from_bytes(&bytes).map_err(|error| store.damaged(error))?, state)
            }
            None => (algorithm::new_search(&study, seed)?, State::default()),
        };
        let mut summary = store.summary()?;
        if summary.stop == Some(StopReason::Failing) {
            state.failures_in_a_row = 0;
        }
        (summary.stop, summary.failure, summary.outage) = (None, None, None);
        let mut round = Round::new(store.last_round(study.variables.dimension())?);
        for record in store.records(round.ids())? {
            round.set_outcome(record.id, record.outcome);
        }
        let mut known = Known::default();
        if !study.objective.noisy {
            let first = round.ids().end.saturating_sub(known::REMEMBERED);
            store
                .fingerprints_from(first)?
                .into_iter()
                .for_each(|(id, fingerprint)| _ = known.identify(fingerprint, id));
        }
        let lattice = Lattice::of(&study).filter(|_| !study.objective.noisy);
        Ok(Self {
            study,
            search,
            state,
            is_unsaved: true,
            round,
            is_submitted: false,
            known,
            lattice,
            summary,
            unwritten_records: Vec::new(),
            unwritten_round: None,
        })
    }

    pub fn round(&self) -> &Round {
        &self.round
    }

    pub fn step(&mut self, store: &mut Store) -> Result<Step, CoordinatorError> {
        if self.failures_from_the_start().is_some() {
            return Ok(Step::Stop(StopReason::Failing));
        }
        if self.round.finished_below() < self.round.ids().end.min(self.budget()) {
            if std::mem::replace(&mut self.is_submitted, true) {
                return Ok(Step::Wait);
            }
            return Ok(Step::Evaluate(self.round.unfinished(self.budget()).collect()));
        }
        // A round that the budget cut short stays open, for the day that the budget grows.
        if self.state.is_open && self.round.finished_below() == self.round.ids().end {
            self.close_round(store)?;
        }
        if let Some(reason) = self.stop_reason() {
            return Ok(Step::Stop(reason));
        }
        self.open_round(store)?;
        if self.state.is_open { self.step(store) } else { Ok(Step::Again) }
    }

    fn open_round(&mut self, store: &mut Store) -> Result<(), CoordinatorError> {
        self.is_unsaved = true;
        let dimension = self.study.variables.dimension();
        let mut fresh = Candidates::new(self.state.rounds, self.round.ids().end, dimension);
        let mut points = self.search.ask().to_vec();
        let distribution = space::distribution(&self.search.marginals());
        fresh.points.reserve(points.len());
        self.state.asked.clear();
        for point in points.chunks_exact_mut(dimension) {
            space::decode(&self.study, point);
            let id = self.identify(point, &mut fresh);
            self.state.asked.push(id.0);
        }
        self.state.barren_rounds =
            if fresh.ids().is_empty() { self.state.barren_rounds + 1 } else { 0 };
        if self.state.barren_rounds >= ROUNDS_BEFORE_TOUR {
            self.tour(&mut fresh);
        }
        if fresh.ids().is_empty() {
            return self.tell(store);
        }
        self.write_round(store)?;
        self.unwritten_round = Some(distribution);
        (self.round, self.is_submitted) = (Round::new(fresh), false);
        self.state.rounds += 1;
        self.state.is_open = true;
        Ok(())
    }

    /// The id of an equal point or, failing that, a new one in `fresh`.
    fn identify(&mut self, point: &[f64], fresh: &mut Candidates) -> EvaluationId {
        let fingerprint = Fingerprint::of(point);
        let new = EvaluationId(fresh.ids().end);
        let id =
            if self.study.objective.noisy { new } else { self.known.identify(fingerprint, new) };
        if id == new {
            fresh.push(point, fingerprint);
        }
        id
    }

    /// Fills a round with points of a small discrete space that the search has passed over.
    fn tour(&mut self, fresh: &mut Candidates) {
        while fresh.fingerprints.len() < self.state.asked.len()
            && let Some(lattice) =
                self.lattice.as_ref().filter(|lattice| self.state.toured < lattice.size)
        {
            let point = lattice.point(self.state.toured);
            self.state.toured += 1;
            self.identify(&point, fresh);
        }
    }

    fn close_round(&mut self, store: &mut Store) -> Result<(), CoordinatorError> {
        self.is_unsaved = true;
        self.state.is_open = false;
        let outcomes = &self.round.outcomes;
        let all_failed = outcomes.iter().flatten().all(|outcome| outcome.measurement().is_none());
        self.state.failures_in_a_row =
            if all_failed { self.state.failures_in_a_row + outcomes.len() as u64 } else { 0 };
        self.tell(store)
    }

    fn tell(&mut self, store: &mut Store) -> Result<(), CoordinatorError> {
        if self.state.asked.iter().any(|id| !self.round.ids().contains(id)) {
            self.write(store)?;
        }
        let observe = |&id: &u64| match self.round.outcome(EvaluationId(id)) {
            Some(outcome) => Ok(space::observation(&self.study, outcome)),
            None => store
                .outcome(EvaluationId(id))
                .map(|outcome| space::observation(&self.study, &outcome)),
        };
        let observations: Vec<_> =
            self.state.asked.iter().map(observe).collect::<Result<_, StoreError>>()?;
        self.search.tell(&observations)?;
        self.state.asked.clear();
        if let Some(best) =
            self.search.estimate().and_then(|estimate| space::best(&self.study, estimate))
        {
            self.summary.best = Some(best);
        }
        Ok(())
    }

    /// Adds an outcome of the present round to the history.
    pub fn record(&mut self, record: Record) {
        let Some(point) = self.round.point(record.id) else { return };
        self.summary.record(&self.study, record.id, point, &record.outcome);
        self.summary.iterations = self.state.rounds;
        self.round.set_outcome(record.id, record.outcome.clone());
        self.unwritten_records.push(record);
    }

    pub fn has_unwritten(&self) -> bool {
        !self.unwritten_records.is_empty() || self.unwritten_round.is_some()
    }

    /// Adds the latest candidates and outcomes to the store's open transaction.
    pub fn write(&mut self, store: &mut Store) -> Result<(), StoreError> {
        self.write_round(store)?;
        store.add_records(&std::mem::take(&mut self.unwritten_records))
    }

    fn write_round(&mut self, store: &mut Store) -> Result<(), StoreError> {
        self.unwritten_round
            .take()
            .map_or(Ok(()), |distribution| store.add_round(&self.round.candidates, &distribution))
    }

    /// Ends the run. One that was evaluated without a single success has failed, whatever ended it.
    pub fn stop(
        &mut self,
        store: &mut Store,
        reason: StopReason,
        failure: Option<String>,
    ) -> Result<(), StoreError> {
        self.write(store)?;
        let all_failed = self.summary.failed > 0 && !self.summary.has_succeeded();
        if reason != StopReason::Failing && !all_failed {
            self.summary.stop = Some(reason);
            return Ok(());
        }
        self.summary.stop = Some(StopReason::Failing);
        self.summary.failure = Some(failure.map_or_else(|| self.describe_failures(store), Ok)?);
        Ok(())
    }

    fn describe_failures(&self, store: &Store) -> Result<String, StoreError> {
        let (count, example) = match self.failures_from_the_start() {
            Some(count) => (count, store.records(0..1)?.pop()),
            None if self.summary.has_succeeded() => {
                (self.state.failures_in_a_row, store.last_record()?)
            }
            None => (self.summary.failed, store.last_record()?),
        };
        let example = example.map(|record| {
            format!(" Evaluation {}: {}", record.id, record.outcome.error().unwrap_or_default())
        });
        Ok(format!(
            "{count} evaluations in a row failed (`failures` under [stop] allows more).{}",
            example.unwrap_or_default()
        ))
    }

    /// Writes all that resuming needs into the open transaction.
    pub fn save(&mut self, store: &mut Store) -> Result<(), StoreError> {
        self.write(store)?;
        if std::mem::take(&mut self.is_unsaved) {
            store.set_checkpoint(&self.search.to_bytes(), &self.state)?;
        }
        store.set_summary(&self.summary)
    }
}
