//! The uncertainty of a value, and what another result will tell about it.

use super::kernel::{Kernel, NOISE, ROUND, SEPARABLE, ripples};
use super::{GaussianProcess, Site, to_joint_terms};
use crate::math::linear::{Columns, add_scaled, dot};

/// What is believed of the first output at one site.
#[derive(Clone)]
pub(crate) struct Belief {
    pub mean: f64,
    /// With the noise, and but for the output's amplitude.
    pub variance: f64,
    site: Site,
    /// Its covariances with all that it is conditioned on, whitened.
    white: Vec<f64>,
}

impl<K: Kernel> GaussianProcess<K> {
    pub fn belief(&self, site: Site) -> Belief {
        let mut covariances = self.joint_terms(&site);
        covariances.iter_mut().for_each(|covariance| *covariance += self.variances[K::LEVEL]);
        add_scaled(&mut covariances, self.variances[ROUND] * site.norm(), &self.sites.norms);
        self.sites.add_separable(self.kernel, &site, self.variances[SEPARABLE], &mut covariances);
        let white = self.factor.whiten(&covariances);
        let unexplained = (self.between(&site, &site) - dot(&white, &white)).max(0.0);
        let mean = dot(&covariances, self.weights.col(0));
        Belief { mean, variance: unexplained + self.noise(&site), site, white }
    }

    /// Narrows `belief` by what the result at `other` will tell. Both must have been conditioned on
    /// the same sites before. Returns how far its mean moves with each deviation of that result,
    /// but for the root of the amplitude.
    pub fn condition(&self, belief: &mut Belief, other: &Belief) -> f64 {
        let shared = self.between(&belief.site, &other.site);
        let white = (shared - dot(&belief.white, &other.white)) / other.variance.sqrt();
        let white = white.min(belief.variance.sqrt()).max(-belief.variance.sqrt());
        belief.white.push(white);
        belief.variance = (belief.variance - white * white).max(self.noise(&belief.site));
        white
    }

    /// For each site, by how much its first output is above what the others forecast, and the variance
    /// of that but for the amplitude (Rasmussen and Williams, 5.12).
    pub fn left_out(&self) -> impl Iterator<Item = (f64, f64)> {
        let inverse = self.factor.inverse();
        let weights = self.weights.col(0).iter().enumerate();
        weights.map(move |(i, weight)| (weight / inverse[(i, i)], 1.0 / inverse[(i, i)]))
    }

    /// ½ ln |K|.
    pub fn volume(&self) -> f64 {
        self.factor.0.diagonal().iter().map(|&pivot| libm::log(pivot)).sum()
    }

    fn noise(&self, site: &Site) -> f64 {
        self.variances[NOISE] * self.kernel.noise(site.norm())
    }

    /// The prior covariance, without the noise.
    pub(super) fn between(&self, one: &Site, other: &Site) -> f64 {
        let (variances, norm) = (&self.variances, other.norm());
        let mut joint = [dot(&one.white, &other.white) + one.further_dot(other)];
        to_joint_terms(self.kernel, variances, one.base_distance(), &[norm], &mut joint);
        let (t, s) = (one.along_axes(), other.along_axes());
        let squares = || t.iter().zip(s).map(|(a, b)| (a * a) * (b * b)).sum();
        variances[K::LEVEL]
            + joint[0]
            + variances[ROUND] * one.norm() * norm
            + variances[SEPARABLE]
                * if self.kernel.has_ripples() { ripples(t, s) } else { squares() }
    }
}
