//! The distribution of one choice axis, and its natural-gradient step.

use serde::{Deserialize, Serialize};

use crate::math::linear::scale;
use crate::math::random::Random;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Categorical {
    pub chances: Vec<f64>,
    /// Whether steps leave the chances alone.
    held: bool,
}

impl Categorical {
    /// Even chances, but for the share `favour` that goes to one label.
    pub fn new(labels: usize, favourite: usize, favour: f64) -> Self {
        let mut chances = vec![(1.0 - favour) / labels as f64; labels];
        chances[favourite] += favour;
        Self { chances, held: false }
    }

    /// Settles for good on a label other than the likeliest.
    pub fn hold_another(&mut self, random: &mut Random) {
        let labels = self.chances.len();
        let label = (self.likeliest() + 1 + random.below(labels - 1)) % labels;
        *self = Self { held: true, ..Self::new(labels, label, 1.0) };
    }

    /// Gives a label a share of all the other chances, even if another was held.
    pub fn favour(&mut self, label: usize, share: f64) {
        scale(&mut self.chances, 1.0 - share);
        self.chances[label] += share;
        self.held = false;
    }

    pub fn likeliest(&self) -> usize {
        let labels = 0..self.chances.len();
        let likeliest = labels.max_by(|&a, &b| self.chances[a].total_cmp(&self.chances[b]));
        likeliest.unwrap_or(0)
    }

    /// With the chance `evenness`, any label is as likely as another.
    pub fn draw(&self, evenness: f64, random: &mut Random) -> usize {
        let even = evenness / self.chances.len() as f64;
        let mut rest = random.uniform();
        let label = self.chances.iter().position(|chance| {
            rest -= (1.0 - evenness) * chance + even;
            rest < 0.0
        });
        label.unwrap_or(self.chances.len() - 1)
    }

    /// p ← p + rate · (frequency among the selected − p). The other labels always keep the chance
    /// `least_mutation` between them, so that a choice made early can be taken back.
    pub fn step(
        &mut self,
        selected: impl Iterator<Item = (usize, f64)>,
        rate: f64,
        least_mutation: f64,
    ) {
        if self.held {
            return;
        }
        scale(&mut self.chances, 1.0 - rate);
        for (label, weight) in selected {
            self.chances[label] += rate * weight;
        }
        let floor = least_mutation / (self.chances.len() - 1) as f64;
        let spare = 1.0 - floor * self.chances.len() as f64;
        let above: f64 = self.chances.iter().map(|p| (p - floor).max(0.0)).sum();
        for chance in &mut self.chances {
            *chance = floor + (*chance - floor).max(0.0) * spare / above;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_that_always_wins_leaves_the_others_a_chance() {
        let mut choice = Categorical::new(5, 0, 0.5);
        for _ in 0..100 {
            choice.step([(3, 1.0)].into_iter(), 0.3, 0.2);
        }
        assert_eq!(choice.likeliest(), 3);
        for (chance, expected) in choice.chances.iter().zip([0.05, 0.05, 0.05, 0.8, 0.05]) {
            assert!((chance - expected).abs() < 1e-9);
        }
    }
}
