//! Goals and constraints, worked out from the inputs and outputs of a design's simulations.
//!
//! | Module | Job |
//! | --- | --- |
//! | `simulated` | A design's simulations, and what they say of it together |
//! | `sheet` | Those at one level, with every formula worked out |
//! | `case` | One of those |

mod case;
mod sheet;
mod simulated;

use gass_common::formula::Undefined;
use gass_common::study::Study;
use gass_optimizer::Standing;
use serde::{Deserialize, Serialize};
use serde_json::{Map, json};

pub use self::case::Case;
pub use self::sheet::{ScoreSheet, Table};
pub use self::simulated::{FAILED_CASE, Simulated, breach};

/// Each goal's value and each constraint's quantity, all finite, and each in its worst case. Its fields are part of the stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Score {
    /// Of the only goal, or the first.
    pub value: f64,
    /// Of the further goals.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub others: Vec<f64>,
    /// In the study's order.
    pub constraints: Vec<f64>,
    /// Under noise with several cases: all those numbers in each case in turn.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cases: Vec<f64>,
}

/// What a study makes of a design. Only one that is simulated in full has a score.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Assessment {
    pub score: Option<Score>,
    pub flaw: Option<Flaw>,
}

/// Why a design cannot be the answer. One whose only simulation failed has none.
#[derive(Clone, Debug, PartialEq)]
pub enum Flaw {
    /// A formula has no value there, or a case has failed. That fails the design.
    Undefined(String),
    /// It was made for another study: it lies outside this one's space, or lacks an output.
    Excluded(String),
    /// Some cases are missing at the last level. What the search takes its score to be is for
    /// models alone.
    Partial(Option<Box<Score>>),
    /// `stop_early` has ended a simulation.
    Stopped(String),
}

impl Score {
    /// From the goals and then the constraints.
    pub fn of(study: &Study, mut numbers: Vec<f64>) -> Self {
        let constraints = numbers.split_off(study.goals.len().min(numbers.len()));
        let others = numbers.get(1..).unwrap_or_default().to_vec();
        Self {
            value: numbers.first().copied().unwrap_or_default(),
            others,
            constraints,
            cases: Vec::new(),
        }
    }

    /// The inverse of that.
    pub fn numbers(&self) -> impl Iterator<Item = f64> {
        self.values().chain(self.constraints.iter().copied())
    }

    /// Of each goal.
    pub fn values(&self) -> impl Iterator<Item = f64> {
        std::iter::once(self.value).chain(self.others.iter().copied())
    }

    /// One of those, on a scale where more is better. It is 0 for a goal that the study lacks.
    pub(crate) fn merit(&self, study: &Study, goal: usize) -> f64 {
        let found = study.goals.get(goal).zip(self.values().nth(goal));
        found.map_or(0.0, |(goal, value)| goal.direction.score(value))
    }

    pub fn merits(&self, study: &Study) -> Vec<f64> {
        (0..study.goals.len()).map(|goal| self.merit(study, goal)).collect()
    }

    pub fn goals_by_name(&self, study: &Study) -> Map<String, serde_json::Value> {
        let pairs = study.goals.iter().zip(self.values());
        pairs.map(|(goal, number)| (goal.name.clone(), json!(number))).collect()
    }

    /// With several goals, by the first alone.
    pub fn standing(&self, study: &Study) -> Standing {
        // Under a yield, the limits on outputs apply to the parts.
        let seeks_yield = study.seeks_yield();
        let all = study.constraints.iter().zip(&self.constraints);
        let own = all.filter(|(constraint, _)| !(seeks_yield && constraint.is_on_outputs()));
        let excesses = own.map(|(own, &number)| (own.bounds.excess(number), own.bounds.scale()));
        Standing::new(study.goal().direction.score(self.value), excesses)
    }

    /// If the study seeks one.
    pub fn yield_in(&self, study: &Study) -> Option<f64> {
        let goals = study.goals.iter().map(|goal| goal.is_yield());
        let places = goals.chain(study.constraints.iter().map(|own| own.is_yield()));
        places.zip(self.numbers()).find_map(|(is_yield, number)| is_yield.then_some(number))
    }

    /// In the goals alone.
    pub fn dominates(&self, other: &Self, study: &Study) -> bool {
        gass_optimizer::dominates(&self.merits(study), &other.merits(study))
    }

    pub fn is_feasible(&self, study: &Study) -> bool {
        self.standing(study).is_feasible()
    }

    pub fn constraints_by_name(&self, study: &Study) -> Map<String, serde_json::Value> {
        let pairs = study.constraints.iter().zip(&self.constraints);
        pairs.map(|(constraint, number)| (constraint.name.clone(), json!(number))).collect()
    }
}

impl Assessment {
    /// The score, if the simulation could be the answer but for its constraints.
    pub fn eligible(&self) -> Option<&Score> {
        self.score.as_ref().filter(|_| self.flaw.is_none())
    }

    pub fn is_feasible(&self, study: &Study) -> bool {
        self.eligible().is_some_and(|score| score.is_feasible(study))
    }

    pub fn is_failure(&self) -> bool {
        self.score.is_none() && matches!(self.flaw, None | Some(Flaw::Undefined(_)))
    }

    pub fn is_partial(&self) -> bool {
        matches!(self.flaw, Some(Flaw::Partial(_)))
    }

    /// The score, or else what the search takes it to be. It is never shown.
    pub fn guess(&self) -> Option<&Score> {
        match &self.flaw {
            Some(Flaw::Partial(guess)) => guess.as_deref(),
            _ => self.score.as_ref(),
        }
    }

    /// What its flaw says.
    pub fn reason(&self) -> Option<&str> {
        match self.flaw.as_ref()? {
            Flaw::Undefined(reason) | Flaw::Excluded(reason) | Flaw::Stopped(reason) => {
                Some(reason)
            }
            Flaw::Partial(_) => None,
        }
    }

    pub fn is_excluded(&self) -> bool {
        matches!(self.flaw, Some(Flaw::Excluded(_)))
    }

    pub fn flawed(flaw: Flaw) -> Self {
        Self { score: None, flaw: Some(flaw) }
    }
}

/// Of the goals and then the constraints, the one at `place`: how bad this number is for it.
pub(crate) fn badness(study: &Study, place: usize, number: f64) -> f64 {
    match place.checked_sub(study.goals.len()) {
        None => -study.goals[place].direction.score(number),
        Some(place) => study.constraints[place].bounds.excess(number),
    }
}

/// SQLite reads −0 back as 0, and a resumed run must see what this one sees.
fn finite(number: f64) -> Result<f64, Undefined> {
    let cause = || Undefined::Arithmetic(format!("{number} is not a finite number"));
    Some(number + 0.0).filter(|number| number.is_finite()).ok_or_else(cause)
}
