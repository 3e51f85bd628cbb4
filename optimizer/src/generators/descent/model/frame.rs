//! The coordinates that the model is fitted in: those in which the search is standard normal.

use super::Evaluation;
use crate::generators::descent::{Gaussian, Point, Space};
use crate::math::linear::dot;
pub(super) use crate::model::gaussian_process::Site;

pub(super) struct Frame {
    pub centre: Point,
    pub gaussian: Gaussian,
    /// The length in spreads that counts as 1.
    pub radius: f64,
    /// The spread that a fixed axis would have by now, as a share of its default one.
    pub narrowing: f64,
}

impl Frame {
    pub fn new(centre: Point, gaussian: &Gaussian, space: &Space) -> Self {
        Self {
            centre,
            gaussian: gaussian.clone(),
            radius: 1.0,
            narrowing: gaussian.narrowing(space),
        }
    }

    pub fn site_of(&self, evaluation: &Evaluation) -> Site {
        let beside = evaluation.beside.iter().map(|offset| offset / (self.radius * self.narrowing));
        Site { beside: beside.collect(), ..self.site(&evaluation.point) }
    }

    /// The nearest point that is within the bounds and has whole numbers where it must.
    pub fn nearest_point(&self, site: &Site, space: &Space) -> Point {
        let at = |i: usize| self.centre.coordinates[i] + self.length(i) * site.offsets[i];
        let axes = space.ordered.iter().enumerate();
        let coordinates = axes.map(|(i, axis)| axis.nearest(at(i))).collect();
        Point { coordinates, labels: site.labels.clone() }
    }

    pub fn site(&self, point: &Point) -> Site {
        let offset =
            |i: usize| (point.coordinates[i] - self.centre.coordinates[i]) / self.length(i);
        let offsets: Vec<f64> = (0..point.coordinates.len()).map(offset).collect();
        Site {
            white: self.gaussian.whiten(&offsets),
            offsets,
            labels: point.labels.clone(),
            beside: Vec::new(),
        }
    }

    /// The site at u, with the centre's labels.
    pub fn site_at(&self, white: &[f64]) -> Site {
        Site {
            white: white.to_vec(),
            offsets: self.gaussian.colour(white),
            labels: self.centre.labels.clone(),
            beside: Vec::new(),
        }
    }

    /// How far a coordinate moves when its offset grows by 1.
    pub fn length(&self, axis: usize) -> f64 {
        self.radius * self.gaussian.spreads[axis]
    }

    /// ∂t/∂u for one axis's offset t.
    pub fn offset_slope(&self, axis: usize) -> Vec<f64> {
        match &self.gaussian.correlation {
            Some(factor) => factor.0.row(axis).iter().copied().collect(),
            None => (0..self.centre.coordinates.len()).map(|i| f64::from(i == axis)).collect(),
        }
    }

    /// The squared distance from the centre, to which another label adds as much as a typical
    /// draw on an ordered axis.
    pub fn remoteness(&self, evaluation: &Evaluation) -> f64 {
        let Site { white, labels, beside, .. } = self.site_of(evaluation);
        let unlike = labels.iter().zip(&self.centre.labels).filter(|(a, b)| a != b);
        // `min` turns NaN into a number, whose sign, and so place in an order, is the same anywhere.
        (dot(&white, &white) + dot(&beside, &beside)).min(f64::MAX) + unlike.count() as f64
    }
}
