//! A normal prior on a run of axes, which may be correlated.

use std::ops::Range;

use serde::{Deserialize, Serialize};

type Row = (Vec<(u32, f64)>, f64);

/// Its *draws* are independent standard normal numbers, one for each axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    pub first_axis: usize,
    /// Where the draws of a point begin among its residuals.
    pub first_residual: usize,
    /// For each of its axes.
    pub deviations: Vec<f64>,
    /// In those units, each is a weighted sum of some before it, plus its own draw times the last number.
    pub rows: Vec<Row>,
}

impl Field {
    pub(crate) fn size(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn axes(&self) -> Range<usize> {
        self.first_axis..self.first_axis + self.size()
    }

    pub(crate) fn fits(&self, axes: usize) -> bool {
        let is_sound = |(place, (others, own)): (usize, &Row)| {
            own.is_normal()
                && others.iter().all(|other| (other.0 as usize) < place && other.1.is_finite())
        };
        self.first_axis.saturating_add(self.size()) <= axes
            && self.deviations.len() == self.size()
            && self.deviations.iter().all(|own| own.is_normal())
            && self.rows.iter().enumerate().all(is_sound)
    }

    /// From draws to moves, in units of the deviations.
    pub(crate) fn colour(&self, draws: &[f64]) -> Vec<f64> {
        let mut moves = Vec::with_capacity(draws.len());
        for ((others, own), draw) in self.rows.iter().zip(draws) {
            moves.push(own * draw + inherited(others, &moves));
        }
        moves
    }

    /// The transpose of that.
    pub(crate) fn colour_back(&self, mut moves: Vec<f64>) -> Vec<f64> {
        for (place, (others, own)) in self.rows.iter().enumerate().rev() {
            let total = moves[place];
            others.iter().for_each(|&(other, weight)| moves[other as usize] += weight * total);
            moves[place] = own * total;
        }
        moves
    }

    /// Its inverse.
    pub(crate) fn whiten(&self, moves: &[f64]) -> Vec<f64> {
        self.rows
            .iter()
            .zip(moves)
            .map(|((others, own), step)| (step - inherited(others, moves)) / own)
            .collect()
    }

    /// The move between two points, in units of the deviations.
    pub(crate) fn between<'a>(
        &'a self,
        from: &'a [f64],
        to: &'a [f64],
    ) -> impl Iterator<Item = f64> + 'a {
        self.axes()
            .zip(&self.deviations)
            .map(|(axis, deviation)| (to[axis] - from[axis]) / deviation)
    }
}

fn inherited(others: &[(u32, f64)], moves: &[f64]) -> f64 {
    others.iter().map(|&(other, weight)| weight * moves[other as usize]).sum()
}
