//! Derivatives of the excesses, by finite differences that stay inside the bounds.

use super::Allowed;
use crate::math::linear::{Matrix, dot};
use crate::problem::{Axis, AxisKind};

/// The steps for slopes and for curvatures, as shares of a coordinate's size: about the square
/// root and the fourth root of the precision of a float, which balance rounding and truncation.
const SLOPE_STEP: f64 = 3e-8;
const CURVATURE_STEP: f64 = 1e-4;
/// A coordinate near zero is taken to have this share of its axis's scale as its size.
const LEAST_SIZE: f64 = 0.01;

impl Allowed<'_> {
    /// The excesses at a point, and their slopes along the given axes, a row for each excess.
    pub fn tangents(&self, point: &[f64], indices: &[usize]) -> (Vec<f64>, Matrix) {
        let excesses = self.excesses(point);
        let slopes = self.slopes(point, &excesses, indices);
        (excesses, slopes)
    }

    /// A slope that is undefined on both sides is zero.
    pub(super) fn slopes(&self, point: &[f64], excesses: &[f64], indices: &[usize]) -> Matrix {
        let mut slopes = Matrix::zeros(indices.len(), self.count);
        let mut probe = point.to_vec();
        for (row, &index) in indices.iter().enumerate() {
            let (axis, x) = (&self.axes[index], point[index]);
            let step = step(axis, x, SLOPE_STEP);
            for beside in
                [x + step, x - step].into_iter().filter(|&at| at != x && axis.contains(at))
            {
                probe[index] = beside;
                let mut defined = true;
                for (column, (there, here)) in
                    self.excesses(&probe).iter().zip(excesses).enumerate()
                {
                    match (there - here) / (beside - x) {
                        slope if slope.is_finite() => slopes[(row, column)] = slope,
                        _ => defined &= !here.is_finite(),
                    }
                }
                if defined {
                    break;
                }
            }
            probe[index] = x;
        }
        slopes
    }

    /// The second derivatives of Σ weight · excess along the given axes; zero where undefined.
    pub fn curvature(&self, point: &[f64], weights: &[f64], indices: &[usize]) -> Matrix {
        let steps: Vec<f64> = (indices.iter())
            .map(|&index| step(&self.axes[index], point[index], CURVATURE_STEP))
            .collect();
        let sum = |moved: &[usize]| {
            let mut probe = point.to_vec();
            moved.iter().for_each(|&i| probe[indices[i]] += steps[i]);
            let inside = moved.iter().all(|&i| self.axes[indices[i]].contains(probe[indices[i]]));
            if inside { dot(weights, &self.excesses(&probe)) } else { f64::NAN }
        };
        let here = sum(&[]);
        let beside: Vec<f64> = (0..indices.len()).map(|i| sum(&[i])).collect();
        let mut curvature = Matrix::zeros(indices.len(), indices.len());
        for i in 0..indices.len() {
            for j in i..indices.len() {
                let bend = ((sum(&[i, j]) - beside[i]) - (beside[j] - here)) / steps[i] / steps[j];
                if bend.is_finite() {
                    (curvature[(j, i)], curvature[(i, j)]) = (bend, bend);
                }
            }
        }
        curvature
    }
}

/// A step towards the farther bound. Whole numbers stay whole, since the screen may round them.
fn step(axis: &Axis, x: f64, share: f64) -> f64 {
    let length = (share * x.abs().max(LEAST_SIZE * axis.scale())).min(LEAST_SIZE * axis.width());
    let length = if axis.kind == AxisKind::Continuous { length } else { length.ceil() };
    if x - axis.lower > axis.upper - x { -length } else { length }
}
