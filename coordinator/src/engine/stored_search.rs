//! The study's search, joined to the store: what it needs is read, and what it makes is written.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use gass_common::evaluation::{DesignId, Fingerprint, Outcome};
use gass_common::study::Study;
use gass_search::{
    Demand, FAILED_CASE, Flaw, Front, REMEMBERED, Simulated, State, Step, StopReason, StudySearch,
};

use super::keeper::Keeper;
use crate::error::CoordinatorError;
use crate::scheduler::{Decision, Time};
use crate::store::{
    Changes, History, Kept, SharedStore, Simulation, SimulationFailure, Store, StoreError,
};

/// An asynchronous search changes with every result. Its state is saved at most this often, and no
/// faster than so many bytes a second.
const CHECKPOINT_GAP: Duration = Duration::from_secs(1);
const CHECKPOINT_RATE: f64 = 1e6;
/// How many failures are logged, before only the count goes on.
const FAILURES_LOGGED: u64 = 5;

pub(super) struct StoredSearch {
    study: Arc<Study>,
    pub search: StudySearch,
    keeper: Keeper,
    /// The fingerprints of the pending designs that have files.
    with_files: BTreeMap<DesignId, Fingerprint>,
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
            Some((optimizer, state)) => resume(Arc::clone(&study), &optimizer, state, store)?,
            None => StudySearch::new(Arc::clone(&study), seed)?,
        };
        let (mut unwritten, keeper) =
            (Changes::default(), Keeper::load(store, &study, search.summary())?);
        unwritten.unkept = keeper.1;
        let pending = search.pending().filter(|_| study.objective.keep.is_some());
        let with_files =
            pending.filter_map(|id| Some((id, Fingerprint::of(search.point(id)?)))).collect();
        Ok(Self {
            study,
            search,
            keeper: keeper.0,
            with_files,
            unwritten,
            next_checkpoint,
            failures_logged: 0,
        })
    }

    /// Answers the search's calls for stored results, and keeps a new round to be written.
    pub fn step(&mut self, store: &SharedStore, demand: Demand) -> Result<Step, CoordinatorError> {
        let mut step = self.search.step(demand)?;
        self.take_settled();
        while let Step::Recall(ids) = step {
            let unwritten = self.unwritten.designs.iter().map(|(id, design)| (id.design, design));
            let (unwritten, shared) = (BTreeMap::from_iter(unwritten), store.lock());
            for id in ids {
                match unwritten.get(&id) {
                    Some(assessment) => {
                        self.search.recall(id, assessment, &Simulated::default())?
                    }
                    None => self.search.recall(
                        id,
                        &shared.store.record(id)?.assessment,
                        &Simulated::default(),
                    )?,
                }
            }
            step = self.search.step(demand)?;
            self.take_settled();
        }
        if let Step::Simulate(_, round) = &mut step {
            self.unwritten.rounds.extend(round.take());
        }
        Ok(step)
    }

    /// Adds a result to the history.
    pub fn record(&mut self, decision: Decision) -> Result<(), CoordinatorError> {
        let Decision { id, outcome, worker, seconds, files, .. } = decision;
        let is_timeout = matches!(outcome, Outcome::Timeout(_));
        let (outputs, failure) = match outcome {
            Outcome::Ok(outputs) => (Some(outputs), None),
            Outcome::Failed(reason) | Outcome::Timeout(reason) => {
                (None, Some(SimulationFailure { is_timeout, reason }))
            }
        };
        let (mut simulation, packed) = Simulation::new(id, outputs.as_ref(), failure, worker);
        (simulation.seconds, simulation.finished) = (seconds, self.search.summary().seconds);
        let has_files = !files.bytes().is_empty();
        let point = self.search.point(id.design).filter(|_| has_files).map(Fingerprint::of);
        let part = (self.study.cases.draw(id.index) > 0).then(|| self.search.inputs(id)).flatten();
        let part = part.map(|inputs| (id, inputs[..self.study.variables.dimension()].to_vec()));
        if !self.search.record(id, outputs)? {
            return Ok(());
        }
        if let Some(failure) = &simulation.failure {
            self.log_failure(
                format_args!("{} failed{}", id.design, self.study.cases.mention(id.index)),
                &failure.reason,
            );
        }
        if let Some(point) = point {
            self.with_files.insert(id.design, point);
            self.unwritten.kept.push(Kept { id, case: self.study.cases.folder(id.index), files });
        }
        self.unwritten.parts.extend(part);
        self.unwritten.simulations.push((simulation, packed));
        self.take_settled();
        Ok(())
    }

    fn take_settled(&mut self) {
        let first = self.unwritten.designs.len();
        self.unwritten.designs.extend(self.search.take_settled());
        for place in first..self.unwritten.designs.len() {
            let (id, assessment) = &self.unwritten.designs[place];
            let id = id.design;
            if let Some(point) = self.with_files.remove(&id) {
                let unkept =
                    self.keeper.offer(&self.study, self.search.summary(), (id, point), assessment);
                self.unwritten.kept.retain(|own| !unkept.contains(&own.id.design));
                self.unwritten.moves_kept |= !unkept.contains(&id);
                self.unwritten.unkept.extend(unkept);
            }
            if let Some(Flaw::Undefined(reason)) = &assessment.flaw
                && !reason.starts_with(FAILED_CASE)
            {
                self.log_failure(format_args!("{id} failed"), &reason.clone());
            }
        }
    }

    fn log_failure(&mut self, subject: std::fmt::Arguments<'_>, reason: &str) {
        self.failures_logged += 1;
        match self.failures_logged {
            1 => tracing::warn!("evaluation {subject}: {reason}"),
            ..=FAILURES_LOGGED => {
                tracing::warn!(
                    "evaluation {subject}: {}",
                    reason.lines().next().unwrap_or_default()
                )
            }
            count if count == FAILURES_LOGGED + 1 => {
                tracing::warn!("further failures are only counted; `gass export` has every reason")
            }
            _ => tracing::debug!("evaluation {subject}: {reason}"),
        }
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
            let simulated = study.has_details().then(|| row.simulated(store)).transpose()?;
            search
                .inform(&point, &record.assessment, &simulated.unwrap_or_default())
                .map_err(|error| store.damaged(error))
        })?;
    }
    for chunk in stored {
        for record in store.records(chunk.ids())? {
            if search.point(record.id).is_some() {
                let simulated = study.has_details().then(|| store.simulated(record.id, &study));
                search
                    .recall(
                        record.id,
                        &record.assessment,
                        &simulated.transpose()?.unwrap_or_default(),
                    )
                    .map_err(|error| store.damaged(error))?;
            }
        }
    }
    for design in
        Vec::from_iter(search.pending().filter(|_| !study.cases.is_plain() || study.has_scatter()))
    {
        search.recall_simulations(design, store.simulated(design, &study)?);
    }
    shelve(&mut search, &study, store)?;
    if is_noisy && study.explore.is_none() && study.has_search() {
        return Ok(search);
    }
    // A simulation of an earlier version counts only if this one can use it.
    let first = search.round().end.saturating_sub(REMEMBERED);
    let own = search.first_id().max(first);
    if first < own {
        History::read(store)?.for_each(store, first..own, |row| {
            let assessment = &row.record.assessment;
            // A design that lacks only its parts is not simulated again.
            let is_whole = study.seeks_yield()
                && assessment.guess().is_some()
                && row.version.translator.old.cases == study.cases;
            let point = row
                .translated()
                .point
                .filter(|_| !assessment.is_excluded() && (is_whole || !assessment.is_partial()));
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

/// With scatter, gives a resumed search the designs whose parts it may need, and those parts.
fn shelve(search: &mut StudySearch, study: &Study, store: &Store) -> Result<(), StoreError> {
    let Some((kept, first)) = search.shelved() else { return Ok(()) };
    let recall_parts = |search: &mut StudySearch, design: DesignId| {
        let (all, is_own) = (store.simulations(design)?.into_iter(), design.0 >= search.first_id());
        all.filter(|own| is_own && study.cases.draw(own.id.index) > 0).try_for_each(|own| {
            store.outputs(&own).map(|outputs| search.recall_part(own.id, outputs))
        })
    };
    let history = History::read(store)?;
    for ids in kept.into_iter().map(|id| id..id + 1).chain(std::iter::once(first..u64::MAX)) {
        history.for_each(store, ids, |row| {
            let (Some(point), record) = (row.translated().point, &row.record) else {
                return Ok(());
            };
            search.shelve(record.id, &point, &record.assessment, &row.simulated(store)?);
            recall_parts(search, record.id)
        })?;
    }
    Vec::from_iter(search.pending()).into_iter().try_for_each(|design| recall_parts(search, design))
}
