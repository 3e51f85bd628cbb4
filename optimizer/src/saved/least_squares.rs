//! The stored forms of the search for a sum of squares. All are new in format 2.

use serde::{Deserialize, Serialize};

use super::front::{Observation, Standing};
use crate::Axis;

#[derive(Serialize, Deserialize)]
pub(crate) struct Residuals(#[serde(with = "super::floats")] pub Vec<f64>);

#[derive(Serialize, Deserialize)]
pub(crate) struct Sample {
    pub point: Vec<f64>,
    pub observation: Observation,
    pub residuals: Residuals,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Finding {
    pub point: Vec<f64>,
    pub result: Option<(Observation, Residuals)>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Trial {
    pub point: Vec<f64>,
    pub length: f64,
    pub forecast: f64,
    pub merit: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct LocalFit {
    pub centre: Vec<f64>,
    pub radius: f64,
    pub stretches: Vec<f64>,
    pub samples: Vec<Sample>,
    pub failures: Vec<Vec<f64>>,
    pub penalties: Vec<f64>,
    pub trials: Vec<Trial>,
    pub merit_before: f64,
    pub merits: Vec<f64>,
    pub misses: u32,
    pub openings: u32,
    pub measuring: u32,
    pub measured_at: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Solver {
    pub axes: Vec<Axis>,
    pub is_noisy: bool,
    pub fit: Option<LocalFit>,
    pub seeds: Vec<Sample>,
    pub is_scouting: bool,
    pub origin: Option<Sample>,
    pub returns: usize,
    pub offered: Option<Sample>,
    pub record: Option<Sample>,
    pub is_minimum: bool,
    pub ends: Vec<(Vec<f64>, Standing)>,
    pub fits: u64,
    pub plans: usize,
    pub spent: u64,
    pub stalls: u64,
    pub foreign: u64,
    pub rest_until: u64,
    pub news: Vec<(Vec<f64>, Option<Observation>)>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Blend {
    pub solver: Solver,
    pub population: Option<usize>,
    pub planned: Vec<Vec<f64>>,
    pub proposals: u64,
    pub rounds: u64,
    pub waiting: Vec<(u64, Vec<f64>)>,
    pub awaited: Vec<(u64, Vec<f64>)>,
    pub findings: Vec<(u64, Finding)>,
    pub foreign_best: Option<(u64, Finding)>,
    pub foreign: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Desk {
    pub planned: Vec<Vec<f64>>,
    pub running: Vec<(u64, Vec<f64>)>,
    pub size: usize,
    pub results: usize,
    pub all_results: usize,
    pub post: Post,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Post {
    pub findings: Vec<Finding>,
    pub informed: Vec<Finding>,
    pub foreign_best: Option<Finding>,
    pub foreign: u64,
    pub running: Vec<Vec<f64>>,
    pub size: usize,
    pub results: usize,
    pub is_overdue: bool,
}
