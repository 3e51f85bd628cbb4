//! Points as the kernel sees them.

use super::kernel::{Kernel, ripples};
use crate::math::linear::{Columns, Matrix, dot};

#[derive(Clone, Default)]
pub(crate) struct Site {
    /// u, in coordinates in which no direction is special.
    pub white: Vec<f64>,
    /// t, the offset along each of the problem's axes. Empty if it is u.
    pub offsets: Vec<f64>,
    /// They count as one-hot coordinates of u.
    pub labels: Vec<usize>,
    /// Further coordinates of u, along fixed axes. Empty, for zeros, but for some informed points.
    pub beside: Vec<f64>,
}

impl Site {
    pub fn plain(white: Vec<f64>) -> Self {
        Self { white, ..Self::default() }
    }

    pub(super) fn along_axes(&self) -> &[f64] {
        if self.offsets.is_empty() { &self.white } else { &self.offsets }
    }

    /// ‖u‖², without the labels.
    pub(super) fn norm(&self) -> f64 {
        dot(&self.white, &self.white) + dot(&self.beside, &self.beside)
    }

    /// What the labels and the further coordinates add to u·v.
    pub(super) fn further_dot(&self, other: &Self) -> f64 {
        let same = self.labels.iter().zip(&other.labels).filter(|(a, b)| a == b).count();
        let beside = if other.beside.len() == self.beside.len() { &other.beside[..] } else { &[] };
        self.label_weight() * same as f64 + dot(&self.beside[..beside.len()], beside)
    }

    /// ‖u − v‖² but for ‖v‖² − 2u·v. It has the one-hot coordinates of both sites.
    pub(super) fn base_distance(&self) -> f64 {
        self.norm() + 2.0 * self.label_weight() * self.labels.len() as f64
    }

    fn label_weight(&self) -> f64 {
        1.0 / (self.white.len() + self.labels.len()).max(1) as f64
    }
}

/// The sites that a process is fitted on.
pub(crate) struct Sites {
    pub list: Vec<Site>,
    /// u and t², with a row for each site, so that a site meets all the others in one vectorised sum.
    pub white: Matrix,
    pub squares: Matrix,
    /// ‖u‖².
    pub norms: Vec<f64>,
}

impl Sites {
    pub fn new(list: Vec<Site>) -> Self {
        let dimension = list.first().map_or(0, |site| site.white.len());
        let square = |j: usize, i: usize| list[j].along_axes()[i] * list[j].along_axes()[i];
        Self {
            white: Matrix::from_fn(list.len(), dimension, |j, i| list[j].white[i]),
            squares: Matrix::from_fn(list.len(), dimension, square),
            norms: list.iter().map(Site::norm).collect(),
            list,
        }
    }

    /// Adds u·v to `dots`, which stands for the last so many sites v.
    pub(super) fn add_dots(&self, site: &Site, dots: &mut [f64]) {
        self.white.add_columns(dots, 0..site.white.len(), |i| site.white[i]);
        if !(site.labels.is_empty() && site.beside.is_empty()) {
            let others = &self.list[self.list.len() - dots.len()..];
            dots.iter_mut().zip(others).for_each(|(dot, other)| *dot += site.further_dot(other));
        }
    }

    pub(super) fn dots(&self, site: &Site) -> Vec<f64> {
        let mut dots = vec![0.0; self.list.len()];
        self.add_dots(site, &mut dots);
        dots
    }

    /// The same for the separable term, times a weight.
    pub(super) fn add_separable(
        &self,
        kernel: impl Kernel,
        site: &Site,
        weight: f64,
        sums: &mut [f64],
    ) {
        let offsets = site.along_axes();
        if kernel.has_ripples() {
            let pairs = sums.iter_mut().rev().zip(self.list.iter().rev());
            return pairs
                .for_each(|(sum, other)| *sum += weight * ripples(offsets, other.along_axes()));
        }
        self.squares.add_columns(sums, 0..offsets.len(), |i| weight * offsets[i] * offsets[i]);
    }
}
