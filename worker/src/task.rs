//! One simulation to do, and how it is called off.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use gass_common::evaluation::{Claim, Fingerprint, Report, Serial, SimulationId};

use crate::concurrency::Disturbance;
use crate::job::Job;

pub(crate) struct Task {
    pub id: SimulationId,
    pub serial: Option<Serial>,
    pub fingerprint: Fingerprint,
    pub point: Vec<f64>,
    pub job: Arc<Job>,
}

impl Task {
    pub fn new(id: SimulationId, serial: Option<Serial>, point: Vec<f64>, job: Arc<Job>) -> Self {
        Self { id, serial, fingerprint: Fingerprint::of(&point), point, job }
    }

    pub fn claim(&self) -> Claim {
        Claim { id: self.id, serial: self.serial, fingerprint: self.fingerprint }
    }
}

/// How it went.
pub(crate) struct Ended {
    pub report: Report,
    /// With this, the report holds only if no other simulation ran meanwhile.
    pub disturbance: Option<Disturbance>,
}

/// How a slot is told to stop.
#[derive(Clone, Copy)]
pub(crate) struct Stop<'a> {
    /// Its present simulation is no longer wanted.
    pub cancelled: &'a AtomicBool,
    /// And there will be no other.
    pub closed: &'a AtomicBool,
}

impl Stop<'_> {
    pub fn is_requested(self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    pub fn is_final(self) -> bool {
        self.closed.load(Ordering::Relaxed)
    }
}
