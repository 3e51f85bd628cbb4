//! What is learnt about a design.

use std::borrow::Borrow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Standing;

/// All that is known of a design that worked. One that failed is told as `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Observation {
    /// The value of each goal. All are maximised.
    pub goals: Vec<f64>,
    /// One signed excess for each constraint: zero or less where it holds.
    pub constraints: Vec<f64>,
    /// For each constraint, the excess of each of its elements. If the only goal is the worst of several
    /// numbers, minus each of those follows as one more list. Empty if each list would have only one.
    pub elements: Arc<[Vec<f64>]>,
    /// Those of a sum of squares. They are shared, since there may be millions.
    pub residuals: Arc<[f64]>,
    /// In place of the elements, where designs are simulated in only some conditions. The goals and
    /// the constraints are then the worst of those, or estimates.
    #[serde(default)]
    pub parts: Arc<[Part]>,
}

/// What a design gave in one condition: a case, or all of them, at one level.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Part {
    /// The same for all designs.
    pub condition: u32,
    /// How many levels it is below the one that counts.
    pub depth: u32,
    /// The elements of each constraint. Then the losses, or the residuals of a sum of squares.
    pub lists: Vec<Vec<f64>>,
}

/// All that is known of a design whose simulation was ended at the first element beyond a limit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Cut {
    pub constraint: usize,
    /// Its elements are one series or more, of equal length and end to end. This has the start of each.
    pub starts: Vec<Vec<f64>>,
}

impl Observation {
    /// The first goal, which most generators take for the only one.
    pub(crate) fn value(&self) -> f64 {
        self.goals[0]
    }

    /// By the first goal, with every excess in its own unit.
    pub(crate) fn standing(&self) -> Standing {
        Standing::new(self.value(), self.constraints.iter().map(|&excess| (excess, 1.0)))
    }

    /// How many elements and residuals it has.
    pub(crate) fn details(&self) -> usize {
        let lists = self.elements.iter().chain(self.parts.iter().flat_map(|part| &part.lists));
        lists.map(Vec::len).sum::<usize>() + self.residuals.len()
    }

    pub(crate) fn without_details(&self) -> Self {
        Self { goals: self.goals.clone(), constraints: self.constraints.clone(), ..Self::default() }
    }

    /// `None` unless it has so many goals, and these and its constraints are finite. Elements or
    /// residuals that are not finite are left out.
    pub(crate) fn checked(mut self, goals: usize) -> Option<Self> {
        if !are_finite(&self.residuals) {
            self.residuals = Arc::default();
        }
        let lists = self.constraints.len()..=self.constraints.len() + 1;
        if !lists.contains(&self.elements.len())
            || !self.elements.iter().all(|side| are_finite(side))
        {
            self.elements = Arc::default();
        }
        let is_sound = |Part { lists, .. }: &Part| {
            lists.len() == self.constraints.len() + 1
                && lists.iter().all(|own| !own.is_empty() && are_finite(own))
        };
        if !self.parts.iter().all(is_sound) {
            self.parts = Arc::default();
        }
        (self.goals.len() == goals && are_finite(&self.goals) && are_finite(&self.constraints))
            .then_some(self)
    }
}

/// A point on the problem's own axes, and what it gave. Generators see only finite numbers in it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trial {
    pub point: Vec<f64>,
    /// `None` if it failed.
    pub observation: Option<Observation>,
    /// What a failure has shown, if anything.
    #[serde(default)]
    pub cut: Option<Arc<Cut>>,
}

impl Trial {
    pub fn new(point: Vec<f64>, observation: Option<Observation>) -> Self {
        Self { point, observation, cut: None }
    }

    pub fn standing(&self) -> Standing {
        self.observation.as_ref().map_or(Standing::FAILED, Observation::standing)
    }

    pub fn without_details(&self) -> Self {
        let observation = self.observation.as_ref().map(Observation::without_details);
        Self::new(self.point.clone(), observation)
    }
}

pub(crate) fn are_finite(numbers: &[f64]) -> bool {
    numbers.iter().all(|number| number.is_finite())
}

/// A hash that tells points apart, the same on every host.
pub(crate) fn fingerprint(point: impl IntoIterator<Item = impl Borrow<f64>>) -> u64 {
    // Adding zero turns −0 into +0.
    point.into_iter().map(|x| (x.borrow() + 0.0).to_bits()).fold(1, |hash: u64, word| {
        let mixed = (hash ^ word ^ (word >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        mixed ^ (mixed >> 29)
    })
}
