//! The stored forms of a search with several goals.

use serde::{Deserialize, Serialize};

use crate::Problem;

#[derive(Serialize, Deserialize)]
pub(crate) struct Search {
    pub problem: Problem,
    pub seed: u64,
    pub population: usize,
    pub knowledge: Knowledge,
    pub asked: u64,
    pub planned: Vec<Vec<f64>>,
    pub running: Vec<(u64, Vec<f64>)>,
    pub reported: Vec<(u64, Trial)>,
    pub informed: Archive,
    pub is_dry: bool,
    pub under_way: Option<Task>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Knowledge {
    pub updates: u64,
    pub main: Descent,
    pub restart: Option<Descent>,
    pub owed: f64,
    pub authors: Vec<(u64, (u64, bool))>,
    pub anchor: Option<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Descent {
    pub plans: u64,
    pub archive: Archive,
    pub priors: Vec<Vec<f64>>,
    pub parents: Vec<Vec<f64>>,
    pub origin: Option<(Vec<f64>, Vec<f64>)>,
    pub growth: Growth,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Growth {
    pub front: Vec<Vec<f64>>,
    pub results: usize,
    pub reviews: u64,
    pub share: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Task {
    pub news: Vec<Trial>,
    pub running: Vec<Vec<f64>>,
    pub wanted: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Archive {
    pub goals: usize,
    pub trials: Vec<Trial>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Trial {
    #[serde(with = "super::floats")]
    pub point: Vec<f64>,
    #[serde(with = "super::floats")]
    pub numbers: Vec<f64>,
}
