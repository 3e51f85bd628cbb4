//! The coordinates that the model is fitted in: those in which the search is standard normal.

use crate::auto::distribution::Distribution;
use crate::auto::gaussian::Gaussian;
use crate::auto::space::{Point, Space};
use crate::vector::dot;

/// A point as the kernel sees it.
pub(super) struct Site {
    /// u, the whitened offset from the centre.
    pub white: Vec<f64>,
    /// t, the offset along each axis in spreads.
    pub offsets: Vec<f64>,
    pub labels: Vec<usize>,
}

pub(super) struct Frame {
    pub centre: Point,
    pub gaussian: Gaussian,
    /// The length in spreads that counts as 1.
    pub radius: f64,
}

impl Frame {
    pub fn new(distribution: &Distribution, space: &Space) -> Self {
        Self {
            centre: distribution.centre(space),
            gaussian: distribution.gaussian.clone(),
            radius: 1.0,
        }
    }

    pub fn site(&self, point: &Point) -> Site {
        let offset =
            |i: usize| (point.coordinates[i] - self.centre.coordinates[i]) / self.length(i);
        let offsets: Vec<f64> = (0..point.coordinates.len()).map(offset).collect();
        Site { white: self.gaussian.whiten(&offsets), offsets, labels: point.labels.clone() }
    }

    /// The site at u, with the centre's labels.
    pub fn site_at(&self, white: &[f64]) -> Site {
        Site {
            white: white.to_vec(),
            offsets: self.gaussian.colour(white),
            labels: self.centre.labels.clone(),
        }
    }

    /// How far a coordinate moves when its offset grows by 1.
    pub fn length(&self, axis: usize) -> f64 {
        self.radius * self.gaussian.spreads[axis]
    }

    /// ∂t/∂u for one axis's offset t.
    pub fn offset_slope(&self, axis: usize) -> Vec<f64> {
        let rows = 0..self.centre.coordinates.len();
        match &self.gaussian.correlation {
            Some(factor) => rows.map(|row| factor.0[row][axis]).collect(),
            None => rows.map(|row| f64::from(row == axis)).collect(),
        }
    }

    /// The squared distance from the centre, to which another label adds as much as a typical
    /// draw on an ordered axis.
    pub fn remoteness(&self, point: &Point) -> f64 {
        let Site { white, labels, .. } = self.site(point);
        let unlike = labels.iter().zip(&self.centre.labels).filter(|(a, b)| a != b);
        // `min` turns NaN into a number, whose sign, and so place in an order, is the same anywhere.
        dot(&white, &white).min(f64::MAX) + unlike.count() as f64
    }
}
