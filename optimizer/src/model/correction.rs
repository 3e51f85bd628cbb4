//! Numbers that were not simulated, from like ones that were: the truth is ρ · guide + δ(x). The guide
//! is another case or a cheaper level, and δ a Gaussian process on the designs that have both.

use super::gaussian_process::kernel::{MixedMatern, Variances};
use super::gaussian_process::{GaussianProcess, Site, Sites, Terms};
use crate::math::linear::{Columns, Matrix, add_scaled, dot, scale};

/// There are too few designs to learn them from. A site of length 1 is as far out as designs lie.
const VARIANCES: Variances = [100.0, 1.0, 0.0, 0.0, 0.0, 1.0, 1e-6, 0.0];

/// The designs that have both.
pub struct Correction {
    /// Its outputs are the weights of those designs.
    process: GaussianProcess<MixedMatern>,
    centre: Vec<f64>,
    reach: f64,
}

/// How a list of numbers follows from its guide.
pub struct Link {
    ratio: f64,
    mean: Vec<f64>,
    /// For each design, δ less that mean.
    misses: Vec<Vec<f64>>,
}

impl Correction {
    /// All points are in units in which their distances mean something. `others` are those that
    /// will be asked about.
    pub fn new(points: &[&[f64]], others: &[&[f64]]) -> Option<Self> {
        let centre = mean(points)?;
        let mut all =
            Vec::from_iter(points.iter().chain(others).map(|own| site(own, &centre, 1.0)));
        let squares: f64 = all.iter().map(|offset| dot(offset, offset)).sum();
        let reach =
            Some((squares / all.len() as f64).sqrt()).filter(|own| own.is_normal()).unwrap_or(1.0);
        all.truncate(points.len());
        all.iter_mut().for_each(|offset| scale(offset, 1.0 / reach));
        let sites = Sites::new(all.into_iter().map(Site::plain).collect());
        let terms = Terms::new(MixedMatern::new(0.25), sites);
        let (covariance, count) = (terms.factorise(VARIANCES)?, points.len());
        let process = GaussianProcess::new(terms, covariance, &Matrix::identity(count, count));
        Some(Self { process, centre, reach })
    }

    /// What each design counts at this point.
    pub fn weights(&self, point: &[f64]) -> Vec<f64> {
        self.process.values(&Site::plain(site(point, &self.centre, self.reach)))
    }

    /// The standard deviation of a link's first number at this point.
    pub fn doubt(&self, link: &Link, point: &[f64]) -> f64 {
        let belief = self.process.belief(Site::plain(site(point, &self.centre, self.reach)));
        (belief.variance * self.roughness(link) / (link.misses.len() as f64 - 1.0).max(1.0)).sqrt()
    }

    /// How much a link's first number has left to δ, in the prior's measure.
    pub fn roughness(&self, link: &Link) -> f64 {
        let misses = Vec::from_iter(link.misses.iter().map(|miss| miss[0]));
        dot(&misses, &self.process.weights.times(&misses)).max(0.0)
    }
}

impl Link {
    /// There is a list of each for each design, all of one length. ρ stays near 1 while the data are few.
    pub fn new(guides: &[&[f64]], truths: &[&[f64]]) -> Self {
        let pairs = guides.iter().zip(truths).flat_map(|(guide, truth)| guide.iter().zip(*truth));
        let pairs = Vec::from_iter(pairs.map(|(guide, truth)| [*guide, truth - guide]));
        let centre = mean(&Vec::from_iter(pairs.iter().map(|pair| &pair[..]))).unwrap_or_default();
        let moment = |i: usize, j: usize| {
            pairs.iter().map(|pair| (pair[i] - centre[i]) * (pair[j] - centre[j])).sum::<f64>()
        };
        let ratio = 1.0 + moment(0, 1) / (moment(0, 0) + moment(1, 1) / (pairs.len() as f64 - 1.0));
        Self::with_ratio(if ratio.is_finite() { ratio.max(0.0) } else { 1.0 }, guides, truths)
    }

    /// The truths alone.
    pub fn unguided(truths: &[&[f64]]) -> Self {
        Self::with_ratio(0.0, truths, truths)
    }

    fn with_ratio(ratio: f64, guides: &[&[f64]], truths: &[&[f64]]) -> Self {
        let mut misses = Vec::from_iter(truths.iter().map(|truth| truth.to_vec()));
        misses.iter_mut().zip(guides).for_each(|(miss, guide)| add_scaled(miss, -ratio, guide));
        let mean = mean(&Vec::from_iter(misses.iter().map(Vec::as_slice))).unwrap_or_default();
        misses.iter_mut().for_each(|miss| add_scaled(miss, -1.0, &mean));
        Self { ratio, mean, misses }
    }

    /// How much its first number has left to δ, as a sum of squares.
    pub fn scatter(&self) -> f64 {
        self.misses.iter().map(|miss| miss[0] * miss[0]).sum()
    }

    /// The truths for this guide, at a point with these [weights](Correction::weights).
    pub fn estimate(&self, guide: &[f64], weights: &[f64]) -> Vec<f64> {
        let mut numbers = self.mean.clone();
        self.misses
            .iter()
            .zip(weights)
            .for_each(|(miss, &weight)| add_scaled(&mut numbers, weight, miss));
        add_scaled(&mut numbers, self.ratio, guide);
        numbers
    }
}

fn mean(lists: &[&[f64]]) -> Option<Vec<f64>> {
    let mut sum = vec![0.0; lists.first()?.len()];
    lists.iter().for_each(|list| add_scaled(&mut sum, 1.0 / lists.len() as f64, list));
    Some(sum)
}

fn site(point: &[f64], centre: &[f64], reach: f64) -> Vec<f64> {
    point.iter().zip(centre).map(|(x, centre)| (x - centre) / reach).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scaled_and_tilted_guide_is_corrected_between_the_designs() {
        let guide = |x: f64| libm::sin(9.0 * x);
        let truth = |x: f64| 2.0 * guide(x) + 0.3 * x + 5.0;
        let points = Vec::from_iter((0..12).map(|i| [f64::from(i) / 11.0]));
        let [guides, truths] = [&guide as &dyn Fn(f64) -> f64, &truth]
            .map(|own| Vec::from_iter(points.iter().map(|point| [own(point[0])])));
        let [points, guides, truths] =
            [&points, &guides, &truths].map(|all| Vec::from_iter(all.iter().map(|own| &own[..])));
        let (correction, link) =
            (Correction::new(&points, &[]).unwrap(), Link::new(&guides, &truths));
        let found = link.estimate(&[guide(0.42)], &correction.weights(&[0.42]))[0];
        assert!((found - truth(0.42)).abs() < 0.01);
        assert!(correction.doubt(&link, &[3.0]) > 10.0 * correction.doubt(&link, &[0.42]));
        assert!(
            correction.roughness(&link) < 0.05 * correction.roughness(&Link::unguided(&truths))
        );
    }
}
