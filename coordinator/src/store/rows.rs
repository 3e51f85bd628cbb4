//! What the tables hold.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use gass_common::evaluation::{DesignId, SimulationId};
use gass_common::files::{Digest, ShippedFile};
use gass_common::outputs::{Outputs, Value};
use gass_common::outside::Stamps;
use gass_common::study::{CaseFiles, Measurements, Study};
use gass_search::{Assessment, Flaw};
use serde::{Deserialize, Serialize};

/// What a run is of. Its fields are part of the stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Header {
    /// New with each version of the study, so that workers drop the work of the last.
    pub id: u64,
    pub seed: u64,
    /// The study file's name.
    pub name: String,
    /// Its text when the run was last started.
    pub study: String,
    #[serde(default, skip_serializing_if = "CaseFiles::is_empty")]
    pub case_files: CaseFiles,
    pub files: Vec<ShippedFile>,
    #[serde(default)]
    pub outside: Stamps,
    /// The derived variables that the simulator does not seem to see.
    #[serde(default)]
    pub unreceived: Vec<String>,
    /// One for each entry of `[observations]`, so that the run can be read without their files.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub measurements: Vec<Measurements>,
    /// What it has imported from. Format 2 does not say.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sources: Vec<Source>,
    /// The cluster's job that began the run, if it was named.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub launch: Option<String>,
}

/// An entry of `history.import`, as it was when it was last read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Source {
    pub name: String,
    /// Of a file's content, or of the id of a run's version.
    pub sha256: Option<Digest>,
    /// The version of the study that first listed it under any name, from 0.
    pub since: usize,
    /// It is a run of this very simulator.
    pub is_trusted: bool,
}

/// A settled design.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub id: DesignId,
    pub assessment: Assessment,
    /// The one that stands for it: the first that failed or was stopped, or else the first.
    pub simulation: Simulation,
}

/// A finished simulation, without its named outputs.
#[derive(Clone, Debug, PartialEq)]
pub struct Simulation {
    pub id: SimulationId,
    pub failure: Option<SimulationFailure>,
    pub is_stopped: bool,
    /// The output `value`.
    pub value: Option<f64>,
    pub worker: Arc<str>,
    pub seconds: f64,
    /// When, in seconds of the run's own wall time.
    pub finished: f64,
    /// Where it was imported from.
    pub source: Option<Arc<str>>,
    /// That source no longer has it, or is no longer listed.
    pub is_withdrawn: bool,
}

/// Why a simulation gave no outputs.
#[derive(Clone, Debug, PartialEq)]
pub struct SimulationFailure {
    pub is_timeout: bool,
    pub reason: String,
}

impl Simulation {
    /// One that has taken no time, with its packed outputs. It has those or a failure.
    pub(crate) fn new(
        id: SimulationId,
        outputs: Option<&Outputs>,
        failure: Option<SimulationFailure>,
        worker: Arc<str>,
    ) -> (Self, Vec<u8>) {
        let (value, is_stopped) =
            (outputs.and_then(|own| own.value), outputs.is_some_and(|own| own.is_stopped));
        let (seconds, finished, source, is_withdrawn) = (0.0, 0.0, None, false);
        let simulation = Self {
            id,
            failure,
            is_stopped,
            value,
            worker,
            seconds,
            finished,
            source,
            is_withdrawn,
        };
        (simulation, outputs.map(Outputs::pack).unwrap_or_default())
    }

    pub fn status(&self) -> &'static str {
        match &self.failure {
            Some(SimulationFailure { is_timeout: true, .. }) => "timeout",
            Some(_) => "failed",
            None if self.is_stopped => "stopped",
            None => "ok",
        }
    }

    /// Whether an amendment has taken it over from an earlier design at the same point.
    pub fn is_copy(&self) -> bool {
        self.worker.is_empty() && self.source.is_none()
    }
}

impl Record {
    /// The `status` of an export.
    pub fn status(&self) -> &'static str {
        match &self.assessment.flaw {
            _ if self.simulation.is_withdrawn => "withdrawn",
            Some(Flaw::Partial(_)) if !self.simulation.is_stopped => "partial",
            Some(Flaw::Undefined(_)) if self.simulation.failure.is_none() => "failed",
            _ => self.simulation.status(),
        }
    }

    /// Why a simulation failed, or a formula did.
    pub fn error(&self) -> Option<Cow<'_, str>> {
        match (&self.simulation.failure, &self.assessment.flaw) {
            (_, Some(Flaw::Partial(_))) => None,
            (Some(own), Some(Flaw::Undefined(place))) => {
                Some(format!("{place}: {}", own.reason).into())
            }
            (Some(SimulationFailure { reason, .. }), _) | (None, Some(Flaw::Undefined(reason))) => {
                Some(reason.into())
            }
            _ => None,
        }
    }

    /// The `error` of an export, which also says what has stopped a design.
    pub fn remark(&self) -> Option<Cow<'_, str>> {
        match &self.assessment.flaw {
            Some(Flaw::Stopped(reason)) => Some(reason.into()),
            _ => self.error(),
        }
    }

    /// Format 1 kept no outputs but the value and the constraints.
    pub(super) fn outputs_in_format_1(&self, study: &Study) -> Option<Outputs> {
        let score = self.assessment.score.as_ref()?;
        let mut outputs = Outputs::of_value(score.value);
        for (name, &number) in study.constraint_outputs().zip(&score.constraints) {
            outputs.insert(name, Value::Number(number));
        }
        Some(outputs)
    }
}

pub struct RoundRow {
    pub number: u64,
    pub ids: Range<u64>,
}

/// A worker process as it was when last seen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WorkerState {
    pub instance: u64,
    pub name: String,
    /// Not known in format 1.
    pub host: Option<String>,
    pub slots: u32,
    pub busy: u32,
    pub is_connected: bool,
    /// Why it gets no work, if it gets none.
    pub set_aside: Option<String>,
}

impl WorkerState {
    pub(crate) fn gone(self) -> Self {
        Self { busy: 0, is_connected: false, ..self }
    }
}
