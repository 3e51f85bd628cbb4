//! The prior. A site z is a point's features, each times the root of its axis's weight.
//!
//! | Term | Covariance of the sites z and v | Describes |
//! | --- | --- | --- |
//! | constant | a fixed number | the level |
//! | linear | z·v | a slope |
//! | round | ‖z‖²‖v‖² | one curvature in all directions |
//! | separable | Σ zᵢ² vᵢ² | a curvature along each axis |
//! | quadratic | (z·v)² | any curvature |
//! | rough | t³(1 + 3s + 4s²), with r = ‖z − v‖/ℓ, t = 1/(1 + r) and s = rt | what no quadratic does |
//! | noise | 1 if z is v | what nothing does |
//!
//! The rough term is Matérn's 5/2 kernel, averaged over lengths with a gamma distribution. It has
//! the same smoothness, and needs no exponential.

use libm::exp;
use multiversion::multiversion;

use super::Features;
use crate::linear::{Matrix, dot};
use crate::saved::Stored;

/// The places in a [`Prior`] of the terms' variances and of 1/ℓ². The axes' weights follow.
pub(super) const LINEAR: usize = 0;
pub(super) const ROUND: usize = 1;
pub(super) const SEPARABLE: usize = 2;
pub(super) const QUADRATIC: usize = 3;
pub(super) const ROUGH: usize = 4;
pub(super) const NOISE: usize = 5;
pub(super) const SHARPNESS: usize = 6;
pub(super) const WEIGHTS: usize = 7;
/// Their logarithms before any data.
pub(super) const FIRST: [f64; WEIGHTS] = [-1.0, -1.0, -1.0, -1.5, 0.0, -5.0, -2.0];
const CONSTANT: f64 = 10.0;
/// This share of the largest variance is noise at least, which keeps K positive definite.
const JITTER: f64 = 1e-12;

/// The logarithms of the prior's parameters.
#[derive(Clone, Debug)]
pub(crate) struct Prior(pub(super) Vec<f64>);

impl Prior {
    pub fn new(axes: usize) -> Self {
        Self(FIRST.into_iter().chain(std::iter::repeat_n(0.0, axes)).collect())
    }
}

impl Stored for Prior {
    type Form = Vec<f64>;

    fn store(&self) -> Self::Form {
        self.0.clone()
    }

    fn restore(form: Self::Form) -> Self {
        Self(form)
    }
}

pub(super) struct Kernel {
    pub terms: [f64; WEIGHTS],
    jitter: f64,
    roots: Vec<f64>,
    /// z and z² of the data, a column for each point, and ‖z‖².
    pub sites: Matrix,
    pub squares: Matrix,
    pub norms: Vec<f64>,
}

impl Kernel {
    pub fn new(features: &Features, Prior(logs): &Prior) -> Self {
        let roots = Vec::from_iter(features.axes().map(|axis| exp(0.5 * logs[WEIGHTS + axis])));
        let (rows, count) = (roots.len(), features.data.columns());
        let sites = Matrix::from_fn(rows, count, |i, j| roots[i] * features.data[i][j]);
        let squares = Matrix::from_fn(rows, count, |i, j| sites[i][j] * sites[i][j]);
        let norms = squares.transposed_times(&vec![1.0; rows]);
        let terms = std::array::from_fn(|term| exp(logs[term]));
        let largest = norms.iter().copied().fold(0.0, f64::max);
        let jitter = JITTER * entry(&terms, largest, largest * largest, [largest; 2]);
        Self { terms, jitter, roots, sites, squares, norms }
    }

    pub fn site(&self, features: &[f64]) -> Vec<f64> {
        features.iter().zip(&self.roots).map(|(feature, root)| feature * root).collect()
    }

    pub fn site_of(&self, index: usize) -> Vec<f64> {
        (0..self.roots.len()).map(|i| self.sites[i][index]).collect()
    }

    pub fn noise(&self) -> f64 {
        self.terms[NOISE] + self.jitter
    }

    /// z·v and Σ zᵢ² vᵢ² for each of the data from `first` on.
    pub fn products(&self, site: &[f64], first: usize) -> [Vec<f64>; 2] {
        let [mut dots, mut squares] = [(); 2].map(|()| vec![0.0; self.norms.len() - first]);
        self.sites.add_rows(&mut dots, 0..site.len(), |i| site[i]);
        self.squares.add_rows(&mut squares, 0..site.len(), |i| site[i] * site[i]);
        [dots, squares]
    }

    fn row(&self, site: &[f64], first: usize) -> Vec<f64> {
        let [mut row, squares] = self.products(site, first);
        combine(&self.terms, dot(site, site), &mut row, &squares, &self.norms[first..]);
        row
    }

    pub fn with_data(&self, site: &[f64]) -> Vec<f64> {
        self.row(site, 0)
    }

    /// Without the noise.
    pub fn between(&self, one: &[f64], other: &[f64]) -> f64 {
        let squares = one.iter().zip(other).map(|(a, b)| (a * a) * (b * b)).sum();
        entry(&self.terms, dot(one, other), squares, [dot(one, one), dot(other, other)])
    }

    /// The upper triangle of the data's.
    pub fn covariance(&self) -> Matrix {
        let count = self.norms.len();
        let mut covariance = Matrix::zeros(count, count);
        for i in 0..count {
            covariance[i][i..].copy_from_slice(&self.row(&self.site_of(i), i));
        }
        covariance.add_to_diagonal(self.noise());
        covariance
    }
}

/// r² = ‖z − v‖²/ℓ², the rough term, and its slope in r².
#[inline(always)]
pub(super) fn rough(sharpness: f64, dot: f64, [one, other]: [f64; 2]) -> [f64; 3] {
    let square = sharpness * (one + other - 2.0 * dot).abs();
    let t = 1.0 / (1.0 + square.sqrt());
    let (s, cube) = (1.0 - t, t * t * t);
    [square, cube * (1.0 + s * (3.0 + 4.0 * s)), -2.0 * cube * t * t * (1.0 + 5.0 * s)]
}

#[inline(always)]
fn entry(terms: &[f64; WEIGHTS], dot: f64, squares: f64, norms: [f64; 2]) -> f64 {
    CONSTANT
        + dot * (terms[LINEAR] + terms[QUADRATIC] * dot)
        + terms[ROUND] * norms[0] * norms[1]
        + terms[SEPARABLE] * squares
        + terms[ROUGH] * rough(terms[SHARPNESS], dot, norms)[1]
}

#[multiversion(targets("x86_64+avx2"))]
fn combine(terms: &[f64; WEIGHTS], own: f64, dots: &mut [f64], squares: &[f64], norms: &[f64]) {
    for ((dot, &squares), &norm) in dots.iter_mut().zip(squares).zip(norms) {
        *dot = entry(terms, *dot, squares, [own, norm]);
    }
}
