//! The measurements that a study is calibrated to, and a simulation's residuals against them.
//!
//! | Module | Job |
//! | --- | --- |
//! | `read` | From `[observations]` and its files to numbers |
//! | `compare` | A simulated series at the observed rows or positions |

mod compare;
mod read;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use read::read;

use crate::table::date_text;
use crate::text::{grouped, rounded};

/// The observations of one entry, without the gaps. Its fields are part of the stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Measurements {
    pub values: Vec<f64>,
    /// One for all, or one for each. On a log scale they are those of the logarithms.
    pub sigmas: Vec<f64>,
    /// With `at`, in ascending order and in the simulated positions' terms. Otherwise the rows, from 0.
    pub positions: Vec<f64>,
    /// Without `at`, how many rows there are, with the gaps.
    pub rows: usize,
    /// If the positions are dates: the one that is 0, and their unit, in seconds since 1970.
    pub calendar: Option<(f64, f64)>,
}

impl Measurements {
    pub fn sigma(&self, index: usize) -> f64 {
        self.sigmas.get(index).or(self.sigmas.first()).copied().unwrap_or(1.0)
    }

    /// Says how many of the rows are gaps, if any are.
    pub fn gaps_text(&self) -> String {
        match self.rows.saturating_sub(self.values.len()) {
            0 => String::new(),
            1 => " (with one gap)".to_owned(),
            gaps => format!(" (with {} gaps)", grouped(gaps as u64)),
        }
    }

    /// A position as the user knows it.
    pub fn position_text(&self, position: f64) -> String {
        match self.calendar {
            Some((start, unit)) => date_text(start + unit * position),
            None => rounded(position),
        }
    }
}
