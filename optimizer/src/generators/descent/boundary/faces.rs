//! The edge of the working region near the search, as a few soft planes.
//!
//! A point works with the chance (1 − ρ) Π (1 − logistic(scoreₖ)), where each face has a linear
//! score and ρ is the share of failures that no face explains.

use libm::exp;
use serde::{Deserialize, Serialize};

use crate::generators::descent::{Distribution, Draw, Point, Space};
use crate::math::linear::dot;
use crate::math::random::Random;

/// A draw with less chance to work is drawn again, up to so many times. Tuned on
/// `examples/failures.rs`: without it, half of the evaluations at a corner fail, and a stricter
/// limit leaves too few failures to place the faces.
const LEAST_CHANCE: f64 = 0.2;
const REDRAWS: usize = 3;
/// Beyond this score, the logistic function is within 2e-9 of its limit.
const LARGEST_SCORE: f64 = 20.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Faces {
    /// The faces measure a point by t = (coordinate − origin) / unit.
    origin: Vec<f64>,
    units: Vec<f64>,
    /// For each face, the slope of its score along each tᵢ, and then its score at the origin.
    pub(super) planes: Vec<Vec<f64>>,
    /// ρ.
    pub(super) unexplained: f64,
}

impl Faces {
    /// The chance that a point lies inside all faces.
    pub fn chance(&self, point: &Point) -> f64 {
        let features = self.features(&point.coordinates);
        self.planes.iter().map(|plane| inside(dot(plane, &features))).product()
    }

    /// For each face, the score of a point and its slope along each coordinate.
    pub fn tangents(&self, coordinates: &[f64]) -> Vec<(f64, Vec<f64>)> {
        let features = self.features(coordinates);
        let slopes = |plane: &[f64]| plane.iter().zip(&self.units).map(|(a, u)| a / u).collect();
        self.planes.iter().map(|plane| (dot(plane, &features), slopes(plane))).collect()
    }

    /// Replaces the draws that would very likely fail. Returns those that it replaced, but no
    /// more than there are draws, so that forecasts never outweigh evaluations in a step.
    pub fn screen(
        &self,
        draws: &mut [Draw],
        distribution: &Distribution,
        space: &Space,
        random: &mut Random,
    ) -> Vec<Draw> {
        let mut rejected = Vec::new();
        for draw in draws.iter_mut() {
            for _ in 0..REDRAWS {
                if self.chance(&draw.point) >= LEAST_CHANCE {
                    break;
                }
                let new = distribution.sample_wider(space, 1.0, random);
                rejected.push(std::mem::replace(draw, new));
            }
        }
        rejected.truncate(draws.len());
        rejected
    }

    /// Measures the same faces from another origin and in other units.
    pub(super) fn rebase(&mut self, origin: Vec<f64>, units: Vec<f64>) {
        let plane = |(score, slopes): (f64, Vec<f64>)| {
            slopes.iter().zip(&units).map(|(slope, unit)| slope * unit).chain([score]).collect()
        };
        self.planes = self.tangents(&origin).into_iter().map(plane).collect();
        (self.origin, self.units) = (origin, units);
    }

    /// t, and then 1.
    pub(super) fn features(&self, coordinates: &[f64]) -> Vec<f64> {
        let axes = coordinates.iter().zip(&self.origin).zip(&self.units);
        axes.map(|((x, origin), unit)| (x - origin) / unit).chain([1.0]).collect()
    }
}

/// 1 − logistic(score), which is never 0 or NaN.
pub(super) fn inside(score: f64) -> f64 {
    if score < -LARGEST_SCORE { 1.0 } else { 1.0 / (1.0 + exp(score.min(LARGEST_SCORE))) }
}
