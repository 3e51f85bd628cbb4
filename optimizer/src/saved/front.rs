//! The stored forms of the front, and of what all algorithms share.

use serde::{Deserialize, Serialize};

use super::{auto, least_squares, paper};
use crate::Problem;

#[derive(Serialize, Deserialize)]
pub(crate) struct Search {
    pub problem: Problem,
    pub seed: u64,
    pub rounds: u64,
    pub strategy: Strategy,
    pub reevaluation: Option<Reevaluation>,
    pub round: Round,
    /// Whether a round is out whose candidates are left out, because the algorithm has them too.
    pub round_is_implied: bool,
    pub history: History,
    #[serde(with = "super::floats")]
    pub anchor: Vec<f64>,
    /// Only for a sum of squares.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub blend: Option<least_squares::Blend>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Round {
    pub first_id: u64,
    #[serde(with = "super::floats")]
    pub candidates: Vec<f64>,
    pub reported: Vec<bool>,
    pub observations: Vec<Option<Observation>>,
    pub reports: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Observation {
    pub value: f64,
    #[serde(with = "super::floats")]
    pub constraints: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Standing {
    pub violation: f64,
    pub loss: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct History {
    pub count: u64,
    pub extents: Vec<[f64; 2]>,
    pub has_start: bool,
    pub trials: u32,
    pub best_inside: Vec<Entry>,
    pub best_outside: Vec<Entry>,
    pub latest: Vec<Entry>,
    pub scattered: Vec<Entry>,
    pub thinnings: u32,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Entry {
    pub number: u64,
    #[serde(with = "super::floats")]
    pub point: Vec<f64>,
    pub observation: Option<Observation>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Reevaluation {
    pub repeats: usize,
    pub searched: usize,
    pub answer: Option<Contender>,
    pub challenger: Option<Contender>,
    pub planned: u64,
    pub of_answer: usize,
    pub of_challenger: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Contender {
    pub point: Vec<f64>,
    pub deciding: Tally,
    pub reported: Tally,
    pub failures: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Tally {
    pub count: u64,
    pub value: Moments,
    pub excesses: Vec<Moments>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Moments {
    pub mean: f64,
    pub squares: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Matrix {
    pub rows: usize,
    pub columns: usize,
    #[serde(with = "super::floats")]
    pub entries: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Strategy {
    Auto(Box<auto::Auto>),
    PaperIndependent(Box<paper::Search<paper::Independent>>),
    PaperFull(Box<paper::Search<paper::Full>>),
}
