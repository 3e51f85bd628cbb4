//! What "near" means in a repair: the distance in standard deviations of the search. A repair
//! then moves along a narrow valley rather than up its side.

use crate::math::linear::{Columns, Factor, Matrix, add_scaled};
use crate::problem::{Axis, AxisKind};

/// A step w moves the axes by spreads ∘ Lw, and has the length ‖w‖.
pub(crate) struct Metric {
    /// The axes that may move.
    pub indices: Vec<usize>,
    pub spreads: Vec<f64>,
    /// Lᵀ, or `None` for the identity.
    upper: Option<Matrix>,
}

impl Metric {
    pub fn new(indices: Vec<usize>, spreads: Vec<f64>, correlation: Option<&Factor>) -> Self {
        Self { indices, spreads, upper: correlation.map(|factor| factor.0.transpose()) }
    }

    /// On every ordered axis that is not fixed, with the spread that its index is given.
    pub fn diagonal(axes: &[Axis], spread: impl Fn(usize) -> f64) -> Self {
        let moves =
            |&index: &usize| !axes[index].is_fixed() && axes[index].kind != AxisKind::Choice;
        let indices: Vec<usize> = (0..axes.len()).filter(moves).collect();
        let spreads = indices.iter().copied().map(spread).collect();
        Self::new(indices, spreads, None)
    }

    /// The gradient in w of a function with these slopes. A spread of zero holds its axis.
    pub(super) fn normal(&self, slopes: &[f64], spreads: &[f64]) -> Vec<f64> {
        let scaled = slopes.iter().zip(spreads).map(|(slope, spread)| slope * spread);
        let Some(upper) = &self.upper else { return scaled.collect() };
        let mut normal = vec![0.0; slopes.len()];
        // Most constraints name few axes.
        for (axis, slope) in scaled.enumerate().filter(|(_, slope)| *slope != 0.0) {
            add_scaled(&mut normal, slope, &upper.col(axis)[..=axis]);
        }
        normal
    }

    /// Lw: the move in spreads.
    pub(super) fn colour(&self, step: Vec<f64>) -> Vec<f64> {
        match &self.upper {
            Some(upper) => upper.transposed_times(&step),
            None => step,
        }
    }
}
