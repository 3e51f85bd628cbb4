//! The measurements that a study is calibrated to, and a simulation's residuals against them.
//!
//! | Module | Job |
//! | --- | --- |
//! | `read` | From `[observations]` and its files to numbers |
//! | `filter` | The rows that `where` chooses |
//! | `gather` | From what was read to what is stored |
//! | `correlation` | A prior's correlation in space |
//! | `compare` | A simulated series at the observed rows or positions |

mod compare;
mod correlation;
mod filter;
mod gather;
mod read;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use correlation::Correlation;
pub(crate) use read::read;

use crate::study::Observed;
use crate::table::{Account, date_text};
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
    /// Each is a mean from its position on, over this length.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub window: Option<f64>,
    /// One for each, if they are matched by name. The positions then only count them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<String>,
    /// The places of those that any smaller value matches.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub below: Vec<usize>,
    /// With `by`: each output, and how many in turn are its own. The positions are in order within each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<(String, usize)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub correlation: Option<Correlation>,
}

/// What reading an entry has shown. It is not stored.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Notes {
    /// Of its file.
    pub account: Option<Account>,
    /// If the positions are dates, whether they have a zone.
    pub is_zoned: Option<bool>,
}

impl Notes {
    pub fn warnings(&self, observed: &Observed) -> impl Iterator<Item = String> {
        let doubts = self.account.iter().flat_map(|account| &account.doubts);
        let doubts =
            doubts.map(|doubt| format!("in {}, {doubt}", observed.path().unwrap_or_default()));
        doubts.chain(
            observed
                .calendar
                .start
                .and_then(|(_, is_zoned)| self.zone_warning(observed, "`start`", is_zoned)),
        )
    }

    /// If only one of the measurements' dates and those of `other` has a zone.
    pub fn zone_warning(&self, observed: &Observed, other: &str, is_zoned: bool) -> Option<String> {
        let own = format!("the observed {}", observed.title);
        let (with, without) = if is_zoned { (other, &own[..]) } else { (&own[..], other) };
        (self.is_zoned? != is_zoned).then(|| format!(
            "{with} has a time zone and {without} has none, so that is taken as UTC. Give it one, as in `zone = \"+01:00\"` or `zone = \"UTC\"`"
        ))
    }
}

impl Measurements {
    /// Whether its lists have lengths that suit each other.
    pub fn is_whole(&self) -> bool {
        let count = self.values.len();
        let in_parts = self.parts.iter().fold(0, |sum: usize, own| sum.saturating_add(own.1));
        [1, count].contains(&self.sigmas.len())
            && self.positions.len() == count
            && [0, count].contains(&self.labels.len())
            && (self.parts.is_empty() || in_parts == count)
            && self.below.iter().all(|&place| place < count)
            && self.correlation.as_ref().is_none_or(|own| own.len() == count)
    }

    /// Each output that it is compared with, and the places of its observations.
    pub fn series<'a>(&'a self, observed: &'a Observed) -> Vec<(&'a str, std::ops::Range<usize>)> {
        let whole = self.parts.is_empty().then_some((&observed.output, self.values.len()));
        let parts = self.parts.iter().map(|(name, count)| (name, *count)).chain(whole);
        let place = |end: &mut usize, (name, count): (&'a String, usize)| {
            *end += count;
            Some((&name[..], *end - count..*end))
        };
        parts.scan(0, place).collect()
    }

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

    /// The same of those that are limits.
    pub fn limits_text(&self) -> String {
        match self.below.len() {
            0 => String::new(),
            count => format!(", {} of them below a limit", grouped(count as u64)),
        }
    }

    /// A position as the user knows it.
    pub fn position_text(&self, position: f64) -> String {
        match self.calendar {
            _ if !self.labels.is_empty() => {
                self.labels.get(position as usize).cloned().unwrap_or_default()
            }
            Some((start, unit)) => date_text(start + unit * position),
            None => rounded(position),
        }
    }
}
