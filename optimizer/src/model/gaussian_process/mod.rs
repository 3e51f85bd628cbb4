//! Gaussian-process regression. All outputs share the prior, and so one factorisation.
//!
//! | Module | Job |
//! | --- | --- |
//! | `kernel` | The prior's terms, and the three kernels |
//! | `sites` | Points as the kernel sees them |
//! | `covariance` | The factorisation, and the likeliest variances |
//! | `derivatives` | Gradients and Hessians of the outputs, and the uncertainty of a gradient |
//! | `belief` | The uncertainty of a value, and what another result will tell |

mod belief;
mod covariance;
mod derivatives;
pub(crate) mod kernel;
mod sites;
#[cfg(test)]
mod tests;

use multiversion::multiversion;

pub(crate) use self::belief::Belief;
pub(crate) use self::covariance::{Covariance, Terms};
use self::kernel::{Kernel, LINEAR, QUADRATIC, REMAINDER, ROUND, SEPARABLE, Variances};
pub(crate) use self::sites::{Site, Sites};
use crate::math::linear::{Columns, Factor, Matrix, dot};

/// Each output is the function Σⱼ weightⱼ · k(u, vⱼ), over the sites v.
pub(crate) struct GaussianProcess<K> {
    kernel: K,
    pub sites: Sites,
    pub variances: Variances,
    /// That of K, the sites' covariance.
    factor: Factor,
    /// K⁻¹y, with a column for each output.
    pub weights: Matrix,
    /// For each output: yᵀK⁻¹y, which is what K should be multiplied by, times the number of sites.
    pub amplitudes: Vec<f64>,
    /// For each output: Σⱼ weightⱼ, the same over ‖vⱼ‖², and the same over each t(vⱼ)ᵢ². These terms
    /// then cost nothing for each site.
    levels: Vec<f64>,
    rounds: Vec<f64>,
    separables: Matrix,
}

impl<K: Kernel> GaussianProcess<K> {
    /// `targets` has a column for each output, and a row for each site.
    pub fn new(terms: Terms<K>, covariance: Covariance, targets: &Matrix) -> Self {
        let (weights, amplitudes) = covariance.solve(targets);
        let (Terms { kernel, sites, .. }, Covariance { variances, factor }) = (terms, covariance);
        let separable = |i, output| dot(sites.squares.col(i), weights.col(output));
        Self {
            levels: weights.transposed_times(&vec![1.0; sites.list.len()]),
            rounds: weights.transposed_times(&sites.norms),
            separables: Matrix::from_fn(sites.squares.ncols(), targets.ncols(), separable),
            kernel,
            sites,
            variances,
            factor,
            weights,
            amplitudes,
        }
    }

    /// The mean of each output.
    pub fn values(&self, site: &Site) -> Vec<f64> {
        let (variances, norm, offsets) = (&self.variances, site.norm(), site.along_axes());
        let mut joint = self.joint_terms(site);
        if self.kernel.has_ripples() {
            self.sites.add_separable(self.kernel, site, variances[SEPARABLE], &mut joint);
        }
        let offsets = if self.kernel.has_ripples() { &[] } else { offsets };
        let value = |output: usize| {
            let separable = self.separables.col(output).iter().zip(offsets).map(|(s, t)| s * t * t);
            variances[K::LEVEL] * self.levels[output]
                + variances[ROUND] * self.rounds[output] * norm
                + variances[SEPARABLE] * separable.sum::<f64>()
                + dot(self.weights.col(output), &joint)
        };
        (0..self.weights.ncols()).map(value).collect()
    }

    /// The linear, quadratic and remainder terms of a site with each of the data.
    fn joint_terms(&self, site: &Site) -> Vec<f64> {
        let mut terms = self.sites.dots(site);
        to_joint_terms(
            self.kernel,
            &self.variances,
            site.base_distance(),
            &self.sites.norms,
            &mut terms,
        );
        terms
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn to_joint_terms<K: Kernel>(
    kernel: K,
    variances: &Variances,
    base: f64,
    norms: &[f64],
    dots: &mut [f64],
) {
    for (dot, norm) in dots.iter_mut().zip(norms) {
        let remainder = kernel.remainder(*dot, base + norm - 2.0 * *dot);
        *dot = *dot * (variances[LINEAR] + variances[QUADRATIC] * *dot)
            + variances[REMAINDER] * remainder;
    }
}
