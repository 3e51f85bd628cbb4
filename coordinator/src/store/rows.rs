//! What the tables hold.

use std::ops::Range;
use std::sync::Arc;

use gass_common::evaluation::{DesignId, SimulationId};
use gass_common::files::{Digest, ShippedFile};
use gass_common::outputs::{Outputs, Value};
use gass_common::outside::Stamps;
use gass_common::study::{Measurements, Study};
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
    /// The one that settled it.
    pub simulation: Simulation,
}

/// A finished simulation, without its named outputs.
#[derive(Clone, Debug, PartialEq)]
pub struct Simulation {
    pub id: SimulationId,
    pub failure: Option<SimulationFailure>,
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

impl Record {
    /// The `status` of an export.
    pub fn status(&self) -> &'static str {
        match &self.simulation.failure {
            _ if self.simulation.is_withdrawn => "withdrawn",
            Some(SimulationFailure { is_timeout: true, .. }) => "timeout",
            _ if self.error().is_some() => "failed",
            _ => "ok",
        }
    }

    /// Why the simulation failed, or a formula did.
    pub fn error(&self) -> Option<&str> {
        match (&self.simulation.failure, &self.assessment.flaw) {
            (Some(SimulationFailure { reason, .. }), _) | (None, Some(Flaw::Undefined(reason))) => {
                Some(reason)
            }
            _ => None,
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
