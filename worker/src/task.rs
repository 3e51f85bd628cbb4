//! One evaluation to do, and how it is called off.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use gass_common::evaluation::{EvaluationId, Fingerprint, Report};

use crate::job::Job;
use crate::width::Disturbance;

pub(crate) struct Task {
    pub id: EvaluationId,
    pub fingerprint: Fingerprint,
    pub point: Vec<f64>,
    pub job: Arc<Job>,
}

impl Task {
    pub fn new(id: EvaluationId, point: Vec<f64>, job: Arc<Job>) -> Self {
        Self { id, fingerprint: Fingerprint::of(&point), point, job }
    }
}

/// How it went.
pub(crate) struct Ended {
    pub report: Report,
    /// With this, the report holds only if no other evaluation ran meanwhile.
    pub disturbance: Option<Disturbance>,
}

/// How a slot is told to stop.
#[derive(Clone, Copy)]
pub(crate) struct Stop<'a> {
    /// Its present evaluation is no longer wanted.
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
