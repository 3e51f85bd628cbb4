//! What a fit remembers of its loss's curvature. One model has too few samples for a whole Hessian,
//! and alone would creep along a valley. So it begins from the likeliest multiple of the last model's,
//! and corrects that, much as Powell's least-change updates do.

use serde::{Deserialize, Serialize};

use super::frame::Frame;
use crate::math::linear::{Columns, Factor, Matrix, add_scaled, dot};

/// A Hessian by the axes' own coordinates, column by column. Empty if there is none.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Curvature(Vec<f64>);

impl Curvature {
    /// From a Hessian by the frame's sites.
    pub fn new(hessian: &Matrix, frame: &Frame) -> Self {
        Self(hessian.iter().zip(areas(frame)).map(|(entry, area)| entry / area).collect())
    }

    /// By this frame's sites, if as many axes move.
    pub fn within(&self, frame: &Frame) -> Option<Matrix> {
        let entries = self.0.iter().zip(areas(frame)).map(|(entry, area)| entry * area);
        let size = frame.dimension();
        (self.0.len() == size * size).then(|| Matrix::from_iterator(size, size, entries))
    }
}

fn areas<'a>(frame: &'a Frame) -> impl Iterator<Item = f64> + 'a {
    frame.units.iter().flat_map(|column| frame.units.iter().map(move |row| row * column))
}

/// A multiple of a Hessian, never negative, that is taken out of the losses.
pub(super) struct Trend {
    shape: Matrix,
    /// ½ uᵀHu at each site u.
    rises: Vec<f64>,
    multiple: f64,
}

impl Trend {
    pub fn new<'a>(shape: Matrix, sites: impl Iterator<Item = &'a [f64]>) -> Self {
        let rises = sites.map(|site| 0.5 * dot(site, &shape.times(site))).collect();
        Self { shape, rises, multiple: 0.0 }
    }

    /// Takes as much more out of the losses as is likeliest under this covariance.
    pub fn absorb(&mut self, losses: &mut [f64], covariance: &Factor) {
        let solved = covariance.solve(&self.rises);
        let more = dot(&solved, losses) / dot(&solved, &self.rises);
        let more = if more.is_finite() { more.max(-self.multiple) } else { 0.0 };
        add_scaled(losses, -more, &self.rises);
        self.multiple += more;
    }

    pub fn hessian(self) -> Matrix {
        self.shape.scale(self.multiple)
    }
}
