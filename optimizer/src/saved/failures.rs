//! The stored forms of what `auto` knows about failures. All are new in format 2, and the
//! defaults are those of a search that has seen none.

use serde::{Deserialize, Serialize};

use super::auto::Point;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Failures {
    pub any_failed: bool,
    pub streak: usize,
    pub last_success: Option<Point>,
    pub repeats: usize,
    pub surveying: bool,
    pub alarm: Alarm,
    pub ladder: Option<Ladder>,
    pub reliability: Reliability,
    pub region: Region,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Alarm {
    pub evidence: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Ladder {
    pub anchor: Point,
    pub posterior: Vec<[f64; 6]>,
    pub successes: usize,
    #[serde(with = "super::floats")]
    pub rungs: Vec<f64>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Region {
    pub landmarks: Vec<Point>,
    pub extents: Vec<[f64; 2]>,
    pub surveys: u64,
    pub working_shares: f64,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Boundary {
    pub trials: Vec<Trial>,
    pub faces: Faces,
    pub agreement: f64,
    pub variance: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Trial {
    pub point: Point,
    pub worked: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Faces {
    pub origin: Vec<f64>,
    pub units: Vec<f64>,
    pub planes: Vec<Vec<f64>>,
    pub unexplained: f64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Reliability(pub [f64; 6]);

impl Default for Reliability {
    fn default() -> Self {
        Self([1.0, 0.0, 0.0, 0.0, 0.0, 0.0])
    }
}
