//! A simulation's life cycle, and a worker's standing.

use std::collections::BTreeSet;
use std::num::NonZeroU32;
use std::sync::Arc;

use gass_common::evaluation::{Outcome, Report, Serial, SimulationId};
use gass_common::failure::kind_of;

use super::{Profile, Time, WorkerId};

/// A failure that took this long is not "at once", and too dear to repeat.
pub(super) const SLOW_FAILURE_SECONDS: f64 = 10.0;

/// After being on so many workers that died, a simulation runs only on its own.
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
    /// `None` if a worker of an earlier release has claimed it.
    pub serial: Option<Serial>,
    pub since: Time,
    /// The worker brought it along from an earlier connection.
    pub is_claimed: bool,
}

impl Attempt {
    /// Whether a report from its worker is about it, and not about an earlier attempt there.
    pub fn is_answered_by(&self, report: &Report) -> bool {
        match report.serial {
            Some(_) => report.serial == self.serial,
            // What ended before this connection does not answer work that was given out on it.
            None => self.is_claimed || !report.remarks.is_late,
        }
    }
}

/// A failure or a timeout that does not count yet. The worker keeps it meanwhile.
#[derive(Debug)]
pub(super) struct Failure {
    pub worker: WorkerId,
    pub outcome: Outcome,
    pub kind: String,
    pub seconds: f64,
    pub at: Time,
    /// The worker blamed its disk, but has done so too often for this simulation.
    pub is_cramped: bool,
}

impl Failure {
    pub fn new(worker: WorkerId, outcome: Outcome, seconds: f64, at: Time) -> Self {
        let kind = kind_of(outcome.error().unwrap_or_default());
        Self { worker, outcome, kind, seconds, at, is_cramped: false }
    }

    pub fn is_dear(&self) -> bool {
        self.seconds >= SLOW_FAILURE_SECONDS
    }
}

/// The loss of a worker that had the simulation.
#[derive(Debug)]
pub(super) struct Death {
    pub instance: u64,
    pub host: Arc<str>,
    pub at: Time,
    /// The worker had nothing else.
    pub was_alone: bool,
    /// Workers were dying by chance too.
    pub is_excused: bool,
}

#[derive(Debug, Default)]
pub(super) struct Simulation {
    pub stage: Stage,
    pub failures: Vec<Failure>,
    /// The workers that were asked for an opinion on those, and could not run it.
    pub declined: Vec<WorkerId>,
    pub deaths: Vec<Death>,
    /// How often it was killed from outside, and how often it met a full disk.
    pub interruptions: u32,
    pub full_disks: u32,
}

impl Simulation {
    pub fn attempts(&self) -> &[Attempt] {
        match &self.stage {
            Stage::Running(attempts) => attempts,
            _ => &[],
        }
    }

    pub fn is_on(&self, worker: WorkerId) -> bool {
        self.attempts().iter().any(|attempt| attempt.worker == worker)
    }

    /// Whether `worker` runs a later attempt than the one that it reports.
    pub fn has_superseded(&self, worker: WorkerId, report: &Report) -> bool {
        self.attempts()
            .iter()
            .any(|attempt| attempt.worker == worker && !attempt.is_answered_by(report))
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
    /// With as many slots as it can use for now.
    pub profile: Profile,
    all_slots: usize,
    /// When it was given the latest simulation that succeeded at the first try.
    pub last_sound: Time,
    /// Its attempts, waiting or running.
    pub load: usize,
    /// The suspect that it runs, while it is given nothing else.
    pub isolating: Option<SimulationId>,
    /// Whether it gets nothing more until it is idle, so that it can take a suspect.
    pub is_draining: bool,
    /// Results that it keeps until they are stored, each with the number of its commit, from 0.
    pub unacknowledged: Vec<(SimulationId, u64)>,
    /// Its failures that do not count yet.
    pub doubted: BTreeSet<SimulationId>,
    /// How often a twin has beaten it.
    pub overtaken: u64,
    /// What has gone wrong since its last success.
    pub trouble: Trouble,
    pub aside_until: Option<Time>,
    pub joined: Time,
    /// Why it gets no more work.
    pub dismissal: Option<String>,
}

#[derive(Default)]
pub(super) struct Trouble {
    /// When it began.
    pub since: Option<Time>,
    pub failures: u32,
    pub last_kind: String,
    /// Those of its failures that succeeded elsewhere.
    pub refuted: u32,
    pub times_set_aside: u32,
    /// Why it was last set aside.
    pub reason: Option<String>,
    /// It says that its fault is of a kind that passes.
    pub may_pass: bool,
}

impl Trouble {
    /// How often its host has been found at fault.
    pub fn faults(&self) -> u32 {
        self.refuted + self.times_set_aside
    }
}

impl Worker {
    pub fn new(profile: Profile, joined: Time) -> Self {
        Self {
            all_slots: profile.slots,
            profile,
            last_sound: Time::ZERO,
            load: 0,
            isolating: None,
            is_draining: false,
            unacknowledged: Vec::new(),
            doubted: BTreeSet::new(),
            overtaken: 0,
            trouble: Trouble::default(),
            aside_until: None,
            joined,
            dismissal: None,
        }
    }

    pub fn limit_slots(&mut self, limit: Option<NonZeroU32>) {
        self.profile.slots = self.all_slots.min(limit.map_or(usize::MAX, |own| own.get() as usize));
    }

    pub fn shares_host(&self, other: &Self) -> bool {
        self.profile.host == other.profile.host
    }

    pub fn is_usable(&self) -> bool {
        self.aside_until.is_none()
    }

    /// It is neither set aside nor leaving.
    pub fn takes_work(&self) -> bool {
        self.is_usable() && self.dismissal.is_none()
    }

    /// It has succeeded, and has not been shown wrong since.
    pub fn is_proven(&self) -> bool {
        self.profile.has_succeeded && self.trouble.refuted == 0
    }

    /// The lower, the more its failures can be believed.
    pub fn standing(&self) -> (bool, u32, u32) {
        (!self.is_proven(), self.trouble.faults(), self.trouble.failures)
    }

    /// How many more attempts bring it up to `load`.
    pub fn room_below(&self, load: usize) -> usize {
        let is_kept_free = self.isolating.is_some() || self.is_draining;
        if self.takes_work() && !is_kept_free { load.saturating_sub(self.load) } else { 0 }
    }

    pub fn free_slots(&self) -> usize {
        self.room_below(self.profile.slots)
    }

    pub fn unload(&mut self, id: SimulationId) {
        self.load -= 1;
        self.isolating.take_if(|suspect| *suspect == id);
    }
}
