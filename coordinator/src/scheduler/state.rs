//! An evaluation's life cycle, and a worker's standing.

use std::collections::BTreeSet;

use gass_common::evaluation::EvaluationId;

use super::{Profile, Time, WorkerId};

/// A failure that took this long is not "at once", and too dear to repeat.
pub(super) const SLOW_FAILURE_SECONDS: f64 = 10.0;

/// After being on so many workers that died, a candidate runs only on its own.
const DEATHS_TO_SUSPECT: usize = 2;

#[derive(Clone, Debug, Default)]
pub(super) enum Stage {
    #[default]
    Queued,
    /// On one worker or more.
    Running(Vec<Attempt>),
    /// It failed, and that may be the host's fault.
    Doubted,
    /// It may be killing workers, and waits for one that is idle.
    Suspected,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Attempt {
    pub worker: WorkerId,
    pub since: Time,
    /// The worker brought it along from an earlier connection.
    pub is_claimed: bool,
}

/// A failure that does not count yet. The worker keeps it meanwhile.
#[derive(Debug)]
pub(super) struct DoubtedFailure {
    pub worker: WorkerId,
    pub reason: String,
    pub seconds: f64,
    pub at: Time,
}

/// The loss of a worker that had the evaluation.
#[derive(Debug)]
pub(super) struct Death {
    pub instance: u64,
    pub at: Time,
    /// The worker had nothing else.
    pub was_alone: bool,
    /// Idle workers were dying too.
    pub is_excused: bool,
}

#[derive(Debug, Default)]
pub(super) struct Evaluation {
    pub stage: Stage,
    pub failures: Vec<DoubtedFailure>,
    pub deaths: Vec<Death>,
    pub interruptions: u32,
}

impl Evaluation {
    pub fn attempts(&self) -> &[Attempt] {
        match &self.stage {
            Stage::Running(attempts) => attempts,
            _ => &[],
        }
    }

    pub fn is_on(&self, worker: WorkerId) -> bool {
        self.attempts().iter().any(|attempt| attempt.worker == worker)
    }

    pub fn has_failed_on(&self, worker: WorkerId) -> bool {
        self.failures.iter().any(|failure| failure.worker == worker)
    }

    pub fn is_suspect(&self) -> bool {
        self.deaths.len() >= DEATHS_TO_SUSPECT
    }

    pub fn waiting_stage(&self) -> Stage {
        if !self.failures.is_empty() {
            Stage::Doubted
        } else if self.is_suspect() {
            Stage::Suspected
        } else {
            Stage::Queued
        }
    }
}

pub(super) struct Worker {
    pub profile: Profile,
    /// Its attempts, waiting or running.
    pub load: usize,
    /// The suspect that it runs, while it is given nothing else.
    pub isolating: Option<EvaluationId>,
    /// Whether it gets nothing more until it is idle, so that it can take a suspect.
    pub is_draining: bool,
    /// Results that it keeps until the next commit.
    pub unacknowledged: Vec<EvaluationId>,
    /// Its failures that do not count yet.
    pub doubted: BTreeSet<EvaluationId>,
    /// How often a twin has beaten it.
    pub overtaken: u64,
    /// What has gone wrong since its last success.
    pub trouble: Trouble,
    pub aside_until: Option<Time>,
}

#[derive(Default)]
pub(super) struct Trouble {
    /// When it began.
    pub since: Option<Time>,
    pub failures: u32,
    /// Those of its failures that succeeded elsewhere.
    pub refuted: u32,
    pub times_set_aside: u32,
    /// Why it was last set aside.
    pub reason: Option<String>,
}

impl Worker {
    pub fn new(profile: Profile) -> Self {
        Self {
            profile,
            load: 0,
            isolating: None,
            is_draining: false,
            unacknowledged: Vec::new(),
            doubted: BTreeSet::new(),
            overtaken: 0,
            trouble: Trouble::default(),
            aside_until: None,
        }
    }

    pub fn is_usable(&self) -> bool {
        self.aside_until.is_none()
    }

    /// The lower, the more its failures can be believed.
    pub fn standing(&self) -> (bool, u32, u32) {
        (!self.profile.has_succeeded, self.trouble.refuted, self.trouble.failures)
    }

    /// How many more attempts bring it up to `load`.
    pub fn room_below(&self, load: usize) -> usize {
        if self.is_usable() && self.isolating.is_none() && !self.is_draining {
            load.saturating_sub(self.load)
        } else {
            0
        }
    }

    pub fn free_slots(&self) -> usize {
        self.room_below(self.profile.slots)
    }

    pub fn unload(&mut self, id: EvaluationId) {
        self.load -= 1;
        self.isolating.take_if(|suspect| *suspect == id);
    }
}
