//! A stored run at a glance: is it healthy, and is it worth continuing?

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use gass_common::study::Study;
use gass_coordinator::store::{History, Store, StoreError, WorkerState};
use gass_search::{Summary, front_cautions};
use serde_json::{Value, json};

use crate::answer::Answer;

/// The rate is judged by so many of the latest evaluations, or by all where there are fewer.
const RATE_WINDOW: u64 = 2000;

pub struct Status {
    pub study: Arc<Study>,
    pub summary: Summary,
    pub answer: Answer,
    /// Whether a coordinator is working on it now.
    pub is_live: bool,
    /// Every worker that has taken part.
    pub workers: Vec<WorkerState>,
    /// Evaluations for each second of wall time, lately.
    pub rate: Option<f64>,
}

impl Status {
    /// With up to so many `designs` of a front.
    pub fn read(directory: &Path, designs: usize) -> Result<Self, StoreError> {
        let store = Store::open(directory)?;
        let is_locked = store.is_locked();
        let history = History::read(&store)?;
        let mut status = Self::of(&store, &history, is_locked, designs)?;
        status.answer.readings = status.answer.read_outputs(&store, &history)?;
        status.answer.importance = status.answer.readings.weigh(&status.study);
        Ok(status)
    }

    /// Without the readings and the importance.
    pub(crate) fn of(
        store: &Store,
        history: &History,
        is_locked: bool,
        designs: usize,
    ) -> Result<Self, StoreError> {
        let mut summary = store.summary()?;
        let is_live = is_locked && summary.stop.is_none();
        let mut workers = store.workers()?;
        workers.iter_mut().for_each(|worker| worker.is_connected &= is_live);
        let (count, since) = match summary.evaluations.checked_sub(RATE_WINDOW) {
            Some(first) => store
                .records(first + summary.imported..first + summary.imported + 1)?
                .first()
                .map_or((summary.evaluations, 0.0), |record| {
                    (RATE_WINDOW, record.simulation.finished)
                }),
            None => (summary.evaluations, 0.0),
        };
        let rate = Some(count as f64 / (summary.seconds - since))
            .filter(|rate| rate.is_finite() && *rate > 0.0);
        let answer = Answer::read(store, history, &summary, designs)?;
        answer.assumption.iter().for_each(|text| summary.warnings.show(text.clone()));
        Ok(Self { study: Arc::clone(&history.study), summary, answer, is_live, workers, rate })
    }

    /// "running", "finished", "failed" or "interrupted".
    pub fn state(&self) -> &'static str {
        match (&self.summary.stop, &self.summary.failure) {
            (Some(_), Some(_)) => "failed",
            (Some(_), None) => "finished",
            (None, _) if self.is_live => "running",
            (None, _) => "interrupted",
        }
    }

    pub fn connected(&self) -> impl Iterator<Item = &WorkerState> {
        self.workers.iter().filter(|worker| worker.is_connected)
    }

    /// How many slots are busy, and how many are connected.
    pub fn slots(&self) -> (u32, u32) {
        self.connected()
            .fold((0, 0), |(busy, slots), worker| (busy + worker.busy, slots + worker.slots))
    }

    /// Until the nearest budget is spent at the present rate. A target may come sooner.
    pub fn time_left(&self) -> Option<Duration> {
        self.summary.time_left(&self.study, self.rate)
    }

    /// The result of `--json`, with the state of the run added.
    pub fn to_json(&self) -> Value {
        let mut status = self.answer.to_json(&self.study, &self.summary);
        if self.is_live {
            status["stop"] = Value::Null;
        }
        status["state"] = json!(self.state());
        status["seconds"] = json!(self.summary.seconds);
        status["seconds_left"] = json!(self.time_left().map(|left| left.as_secs_f64()));
        status["on_bound"] =
            self.answer.on_bounds.iter().map(|found| (found.label.clone(), found.bound)).collect();
        let cautions = front_cautions(&self.answer.front, &self.study);
        status["warnings"] =
            self.summary.warnings.iter().map(str::to_owned).chain(cautions).collect();
        status["idle_share"] = json!(self.summary.slot_use.idle_share());
        status["outage"] = json!(self.summary.outage.as_ref().filter(|_| self.is_live));
        let worker = |worker: &WorkerState| json!({ "name": worker.name, "slots": worker.slots, "busy": worker.busy, "set_aside": worker.set_aside });
        status["workers"] = self.connected().map(worker).collect();
        status
    }
}
