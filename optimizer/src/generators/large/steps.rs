//! The damped steps that some slopes give.

use serde::{Deserialize, Serialize};

use super::Star;
use crate::math::linear::{Columns, Factor, Matrix, add_scaled, dot};

/// The damping rises by this factor, up to so often, until its step is short enough.
const RISE: f64 = 3.0;
const MOST_RISES: usize = 24;

/// A move of length 1, and the change of the residuals along it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Slope {
    pub moves: Vec<f64>,
    pub change: Vec<f64>,
}

pub(super) struct Steps<'a> {
    star: &'a Star,
    slopes: &'a [Slope],
    centre: &'a [f64],
    /// The slopes that no bound holds, and their normal equations.
    free: Vec<usize>,
    normal: Matrix,
    descent: Vec<f64>,
}

impl<'a> Steps<'a> {
    pub fn new(star: &'a Star, slopes: &'a [Slope], centre: &'a [f64], residuals: &[f64]) -> Self {
        let all = slopes.iter().map(|own| -dot(&own.change, residuals)).enumerate();
        let (free, descent): (Vec<_>, Vec<_>) = all
            .filter(|&(place, sense)| !star.is_held(centre, &slopes[place].moves, sense))
            .unzip();
        let product = |j: usize, i: usize| {
            if j < i { 0.0 } else { dot(&slopes[free[j]].change, &slopes[free[i]].change) }
        };
        let normal = Matrix::from_fn(free.len(), free.len(), product);
        Self { star, slopes, centre, free, normal, descent }
    }

    /// A step's point, and its multiple of each slope's move. The damping is a share of the mean curvature.
    pub fn with(&self, damping: f64) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut damped = self.normal.clone();
        damped.add_to_diagonal(damping * self.normal.trace() / self.free.len() as f64);
        let (mut point, mut multiples) = (self.centre.to_vec(), vec![0.0; self.slopes.len()]);
        for (&place, part) in self.free.iter().zip(Factor::of(&damped)?.solve(&self.descent)) {
            let moves = &self.slopes[place].moves;
            multiples[place] = self.star.within(self.centre, moves, part);
            add_scaled(&mut point, multiples[place], moves);
        }
        point.iter().all(|own| own.is_finite()).then_some((point, multiples))
    }

    /// The least from this one on whose step is not too long.
    pub fn safe_damping(&self, least: f64) -> f64 {
        let is_safe = |damping: &f64| {
            self.with(*damping).is_some_and(|(point, _)| self.star.is_near(self.centre, &point))
        };
        let rising = std::iter::successors(Some(least), |own| Some(own * RISE));
        rising.take(MOST_RISES).find(is_safe).unwrap_or(least)
    }
}
