//! The study's search, joined to the store: what it needs is read, and what it makes is written.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use gass_common::evaluation::{Fingerprint, Outcome, SimulationId};
use gass_common::study::Study;
use gass_search::{
    Assessment, Demand, Flaw, Front, REMEMBERED, Recorded, State, Step, StopReason, StudySearch,
};

use crate::error::CoordinatorError;
use crate::scheduler::{Decision, Time};
use crate::store::{
    Changes, History, SharedStore, Simulation, SimulationFailure, Store, StoreError,
};

/// An asynchronous search changes with every result. Its state is saved at most this often, and no
/// faster than so many bytes a second.
const CHECKPOINT_GAP: Duration = Duration::from_secs(1);
const CHECKPOINT_RATE: f64 = 1e6;
/// How many failures are logged, before only the count goes on.
const FAILURES_LOGGED: u64 = 5;

pub(super) struct StoredSearch {
    pub search: StudySearch,
    /// What the next commit takes.
    pub unwritten: Changes,
    /// Until then, an asynchronous search's last saved state serves.
    next_checkpoint: Option<Time>,
    failures_logged: u64,
}

impl StoredSearch {
    /// Begins the run in `store`, or takes it up where it was last committed.
    pub fn load(study: Arc<Study>, seed: u64, store: &Store) -> Result<Self, CoordinatorError> {
        let next_checkpoint = study.is_asynchronous().then_some(Time::ZERO);
        let search = match store.checkpoint::<State>()? {
            Some((optimizer, state)) => resume(study, &optimizer, state, store)?,
            None => StudySearch::new(study, seed)?,
        };
        Ok(Self { search, unwritten: Changes::default(), next_checkpoint, failures_logged: 0 })
    }

    /// Answers the search's calls for stored results, and keeps a new round to be written.
    pub fn step(&mut self, store: &SharedStore, demand: Demand) -> Result<Step, CoordinatorError> {
        let mut step = self.search.step(demand)?;
        while let Step::Recall(ids) = step {
            let unwritten = self.unwritten.designs.iter().map(|(id, design)| (id.design, design));
            let (unwritten, shared) = (BTreeMap::from_iter(unwritten), store.lock());
            for id in ids {
                match unwritten.get(&id) {
                    Some(assessment) => self.search.recall(id, assessment, None)?,
                    None => self.search.recall(id, &shared.store.record(id)?.assessment, None)?,
                }
            }
            step = self.search.step(demand)?;
        }
        if let Step::Simulate(_, round) = &mut step {
            self.unwritten.rounds.extend(round.take());
        }
        Ok(step)
    }

    /// Adds a result to the history. Returns the further simulations that its design's plan calls for.
    pub fn record(&mut self, decision: Decision) -> Result<Vec<SimulationId>, CoordinatorError> {
        let Decision { id, outcome, worker, seconds, .. } = decision;
        let Some(recorded) = self.search.record(id, outcome.outputs())? else {
            return Ok(Vec::new());
        };
        let undefined = match &recorded {
            Recorded::Settled(Assessment { flaw: Some(Flaw::Undefined(reason)), .. }) => {
                Some(reason.as_str())
            }
            _ => None,
        };
        if let Some(reason) = outcome.error().or(undefined) {
            self.failures_logged += 1;
            log_failure(self.failures_logged, id, reason);
        }
        let is_timeout = matches!(outcome, Outcome::Timeout(_));
        let (failure, value, packed) = match outcome {
            Outcome::Ok(outputs) => (None, outputs.value, outputs.pack()),
            Outcome::Failed(reason) | Outcome::Timeout(reason) => {
                (Some(SimulationFailure { is_timeout, reason }), None, Vec::new())
            }
        };
        let (finished, source, is_withdrawn) = (self.search.summary().seconds, None, false);
        let simulation =
            Simulation { id, failure, value, worker, seconds, finished, source, is_withdrawn };
        self.unwritten.simulations.push((simulation, packed));
        match recorded {
            Recorded::Unsettled(next) => return Ok(next),
            Recorded::Settled(assessment) => self.unwritten.designs.push((id, assessment)),
        }
        Ok(Vec::new())
    }

    /// Ends the run. One that was evaluated without a single success has failed, whatever ended it.
    pub fn stop(
        &mut self,
        store: &SharedStore,
        reason: StopReason,
        failure: Option<String>,
    ) -> Result<(), StoreError> {
        self.search.complete_answer();
        let (count, id) = self.search.failures();
        let summary = self.search.summary_mut();
        if reason != StopReason::Failing && (summary.failed == 0 || summary.has_succeeded()) {
            summary.stop = Some(reason);
            return Ok(());
        }
        let store = &mut store.lock().store;
        store.add(&std::mem::take(&mut self.unwritten))?;
        let example = store.records(id.0..id.0 + 1)?.pop();
        let example = example
            .map(|record| format!(" Evaluation {id}: {}", record.error().unwrap_or_default()))
            .unwrap_or_default();
        let failures = || {
            format!(
                "{count} evaluations in a row failed (`failures` under [stop] allows more).{example}"
            )
        };
        (summary.stop, summary.failure) =
            (Some(StopReason::Failing), Some(failure.unwrap_or_else(failures)));
        Ok(())
    }

    /// All that resuming needs. `now` is `None` for the last time.
    pub fn take_changes(&mut self, now: Option<Time>) -> Changes {
        let is_early = self.next_checkpoint.zip(now).is_some_and(|(next, now)| now < next);
        let changes = std::mem::take(&mut self.unwritten).with_search(&mut self.search, !is_early);
        let bytes = changes.checkpoint_bytes();
        if let (Some(next), Some(now), Some(bytes)) = (&mut self.next_checkpoint, now, bytes) {
            *next =
                now + CHECKPOINT_GAP.max(Duration::from_secs_f64(bytes as f64 / CHECKPOINT_RATE));
        }
        changes
    }
}

fn resume(
    study: Arc<Study>,
    optimizer: &[u8],
    state: State,
    store: &Store,
) -> Result<StudySearch, StoreError> {
    let stored = store.candidates(&state, study.variables.dimension())?;
    let is_noisy = study.objective.noisy;
    let found =
        (store.summary()?, Front::restore(&store.front()?, &study, |id| store.score(id, &study))?);
    let mut search = StudySearch::resume(Arc::clone(&study), optimizer, state, found, &stored)
        .map_err(|error| store.damaged(error))?;
    let is_inherited = search.forget_inherited_results();
    if is_inherited || is_noisy {
        History::read(store)?.for_each(store, 0..u64::MAX, |row| {
            let (record, translated) = (&row.record, row.translated());
            let is_settled = search.point(record.id).is_none();
            let Some(point) = translated.point.filter(|_| is_settled) else { return Ok(()) };
            search.remember_replicate(record.id, &point, &record.assessment);
            let is_usable = record.simulation.failure.is_none() || translated.exclusion.is_none();
            if !is_inherited || !is_usable || record.simulation.is_withdrawn {
                return Ok(());
            }
            let outputs = study.has_details().then(|| row.outputs(store)).transpose()?.flatten();
            search
                .inform(&point, &record.assessment, outputs.as_ref())
                .map_err(|error| store.damaged(error))
        })?;
    }
    for chunk in stored {
        for record in store.records(chunk.ids())? {
            if search.point(record.id).is_some() {
                let outputs = study.has_details().then(|| store.outputs(&record, &study));
                search
                    .recall(record.id, &record.assessment, outputs.transpose()?.flatten().as_ref())
                    .map_err(|error| store.damaged(error))?;
            }
        }
    }
    for design in Vec::from_iter(search.pending()) {
        search.recall_simulations(design, |id| store.has_simulation(id))?;
    }
    if is_noisy {
        return Ok(search);
    }
    // A simulation of an earlier version counts only if this one can use it.
    let first = search.round().end.saturating_sub(REMEMBERED);
    let own = search.first_id().max(first);
    if first < own {
        History::read(store)?.for_each(store, first..own, |row| {
            let point = row.translated().point.filter(|_| !row.record.assessment.is_excluded());
            point
                .into_iter()
                .for_each(|point| search.remember(row.record.id, Fingerprint::of(&point)));
            Ok::<(), StoreError>(())
        })?;
    }
    store
        .fingerprints_from(own)?
        .into_iter()
        .for_each(|(id, fingerprint)| search.remember(id, fingerprint));
    Ok(search)
}

/// `count` says how many have failed since this start.
fn log_failure(count: u64, id: SimulationId, reason: &str) {
    match count {
        1 => tracing::warn!("evaluation {id} failed: {reason}"),
        ..=FAILURES_LOGGED => {
            tracing::warn!("evaluation {id} failed: {}", reason.lines().next().unwrap_or_default())
        }
        count if count == FAILURES_LOGGED + 1 => {
            tracing::warn!("further failures are only counted; `gass export` has every reason")
        }
        _ => tracing::debug!("evaluation {id} failed: {reason}"),
    }
}
