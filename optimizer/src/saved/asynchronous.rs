//! The stored forms of a search without rounds. All are new in format 2.

use serde::{Deserialize, Serialize};

use super::auto::{Auto, Cost, Gaussian, Point};
use super::failures::Faces;
use super::front::{History, Observation, Reevaluation, Standing};
use super::least_squares::{Desk, Post, Solver};
use crate::Problem;

#[derive(Serialize, Deserialize)]
pub(crate) struct Search {
    pub problem: Problem,
    pub seed: u64,
    pub knowledge: Knowledge,
    pub dealer: Dealer,
    pub asked: u64,
    pub drawn: Vec<(u64, Ticket)>,
    pub reevaluated: Vec<(u64, Vec<f64>)>,
    pub inbox: Inbox,
    pub under_way: Option<(Inbox, usize)>,
    /// Only for a sum of squares.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub desk: Option<Desk>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Knowledge {
    pub updates: u64,
    pub slots: usize,
    pub lanes: Lanes,
    pub reevaluation: Option<Reevaluation>,
    pub anchor: Option<Vec<f64>>,
    /// Only for a sum of squares.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solver: Option<Solver>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Inbox {
    pub news: Vec<(Ticket, Fate)>,
    pub reevaluations: Vec<(Vec<f64>, Option<Observation>)>,
    pub informed: History,
    /// Only for a sum of squares.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub post: Option<Post>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Lanes {
    pub lanes: Vec<Lane>,
    pub least_population: usize,
    pub history: Option<History>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Lane {
    pub auto: Auto,
    pub slots: usize,
    pub epoch: u64,
    pub gathered: Vec<(Ticket, Option<Cost>)>,
    pub passed_over: Vec<(Ticket, Option<Cost>)>,
    pub trials: Trials,
    pub fit: Option<KeptFit>,
    pub faces: Option<Faces>,
    #[serde(default)]
    pub ahead: Vec<f64>,
    pub unseen: usize,
    pub must_restart: bool,
    pub latecomers: Option<Latecomers>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Latecomers {
    pub epoch: u64,
    pub size: usize,
    pub standings: Vec<Standing>,
    pub best: Option<(Standing, Point)>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Trials {
    pub waiting: Vec<(u64, Trial)>,
    pub next: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Trial {
    pub worked: bool,
    pub rung: Option<(f64, Point)>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct KeptFit {
    pub centre: Point,
    pub gaussian: Gaussian,
    pub size: usize,
    pub variances: [f64; 6],
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Dealer {
    pub hands: Vec<Hand>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Hand {
    pub out: usize,
    pub epoch: u64,
    pub dealt: u64,
    pub hints: Vec<Point>,
    pub optimum: Option<Point>,
    pub was_optimum: bool,
    pub whites: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Ticket {
    pub lane: usize,
    pub epoch: u64,
    pub number: u64,
    pub point: Point,
    #[serde(with = "super::floats")]
    pub position: Vec<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub margins: Vec<f64>,
    pub repair: f64,
    pub rung: Option<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Fate {
    Evaluated(Option<Observation>),
    Rejected,
    Repeated,
    Exhausted,
}
