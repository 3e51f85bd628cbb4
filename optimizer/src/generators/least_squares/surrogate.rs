//! The Gaussian process for every residual and excess, on their differences from a centre.

use super::sample::Sample;
use crate::math::linear::{Columns, Matrix, add_scaled, dot, norm, scale};
use crate::model::gaussian_process::kernel::{Cubic, NOISE, Variances};
use crate::model::gaussian_process::{GaussianProcess, Site, Sites, Terms};

/// It has neither a level of its own nor a round term.
const FIRST_VARIANCES: Variances = [0.0, 1.0, 0.0, 1e-2, 1e-2, 1e-3, 1e-7, 1e-3];
/// As shares of the largest. They keep K positive definite in floating point.
const LEAST_VARIANCES: Variances = [0.0, 1e-2, 0.0, 1e-12, 1e-12, 1e-14, 1e-16, 1e-14];
/// The steps towards the likeliest variances.
const ITERATIONS: usize = 8;

pub(super) struct Surrogate {
    process: GaussianProcess<Cubic>,
    /// The centre's residuals, in a basis that keeps lengths, and then its excesses.
    centre: Vec<f64>,
    residuals: usize,
    /// What K is multiplied by, summed over the residuals.
    pub amplitude: f64,
}

impl Surrogate {
    /// Each of `near` has its site.
    pub fn new(centre: &Sample, near: &[(Vec<f64>, &Sample)]) -> Option<Self> {
        let dimension = near.first()?.0.len();
        let (mut at_centre, differences) = compress(centre, near);
        let (residuals, excesses) = (at_centre.len(), &centre.observation.constraints);
        let targets = Matrix::from_fn(near.len(), residuals + excesses.len(), |j, column| {
            match column.checked_sub(residuals) {
                Some(index) => near[j].1.observation.constraints[index] - excesses[index],
                None => differences[j][column],
            }
        });
        at_centre.extend(excesses);
        let sites = Sites::new(near.iter().map(|(site, _)| Site::plain(site.clone())).collect());
        let terms = Terms::new(Cubic, sites);
        let mut covariance = terms.factorise(FIRST_VARIANCES)?;
        // Points that only just give the slopes say nothing about the rest.
        for _ in 0..if near.len() > dimension { ITERATIONS } else { 0 } {
            // All residuals together count as much as one excess.
            covariance = terms.factorise(terms.likelier(
                &covariance,
                &targets,
                residuals,
                &LEAST_VARIANCES,
            ))?;
        }
        let process = GaussianProcess::new(terms, covariance, &targets);
        let total: f64 = process.amplitudes[..residuals].iter().sum();
        let amplitude = total / near.len().saturating_sub(dimension).max(1) as f64;
        let is_finite = amplitude.is_finite() && process.weights.iter().all(|x| x.is_finite());
        is_finite.then_some(Self { process, centre: at_centre, residuals, amplitude })
    }

    /// The centre's residuals as they were evaluated.
    pub fn measured(&self) -> &[f64] {
        &self.centre[..self.residuals]
    }

    /// The residuals, and the excesses.
    pub fn values(&self, site: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut values = self.process.values(&Site::plain(site.to_vec()));
        add_scaled(&mut values, 1.0, &self.centre);
        let excesses = values.split_off(self.residuals);
        (values, excesses)
    }

    /// A column for each residual, and then for each excess.
    pub fn slopes(&self, site: &[f64]) -> Matrix {
        self.process.gradients(&Site::plain(site.to_vec()), None)
    }

    /// The lower triangle of Σ rᵢ ∇²rᵢ, the part of the misfit's curvature that JᵀJ leaves out.
    pub fn bends(&self, site: &[f64], residuals: &[f64]) -> Matrix {
        self.process.hessian(&Site::plain(site.to_vec()), residuals, None)
    }

    /// The lower triangle of JᵀJ, and Jᵀr, from [`Self::slopes`] and the residuals.
    pub fn normal_equations(slopes: &Matrix, residuals: &[f64]) -> (Matrix, Vec<f64>) {
        let of_residuals = slopes.columns(0, residuals.len()).into_owned();
        (of_residuals.outer_sum(&vec![1.0; residuals.len()]), of_residuals.times(residuals))
    }

    /// The length of the residuals' noise in one evaluation.
    pub fn noise(&self) -> f64 {
        (self.amplitude * self.process.variances[NOISE]).sqrt()
    }

    /// The covariance of the slopes at a site, but for `amplitude`, once the `planned` sites have
    /// been evaluated too.
    pub fn doubt(&self, site: &[f64], planned: &[Vec<f64>]) -> Option<Matrix> {
        let planned = Vec::from_iter(planned.iter().cloned().map(Site::plain));
        Some(self.process.gradient_covariance(&Site::plain(site.to_vec()), &planned)?.symmetric())
    }
}

/// The centre's residuals, and each sample's difference from them. More numbers than vectors are
/// needless, so those are given in an orthonormal basis of their span, by Gram and Schmidt.
fn compress(centre: &Sample, near: &[(Vec<f64>, &Sample)]) -> (Vec<f64>, Vec<Vec<f64>>) {
    let at_centre = centre.residuals();
    let difference = |(_, sample): &(_, &Sample)| {
        Vec::from_iter(sample.residuals().iter().zip(at_centre).map(|(there, here)| there - here))
    };
    let mut vectors = Vec::from_iter(near.iter().map(difference));
    vectors.push(at_centre.to_vec());
    let count = vectors.len();
    if at_centre.len() > count {
        let mut basis: Vec<Vec<f64>> = Vec::new();
        for vector in &mut vectors {
            let mut rest = std::mem::replace(vector, vec![0.0; count]);
            for (coordinate, direction) in vector.iter_mut().zip(&basis) {
                *coordinate = dot(&rest, direction);
                add_scaled(&mut rest, -*coordinate, direction);
            }
            let length = norm(&rest);
            if length.is_normal() {
                vector[basis.len()] = length;
                scale(&mut rest, 1.0 / length);
                basis.push(rest);
            }
        }
    }
    (vectors.pop().unwrap_or_default(), vectors)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::random::Random;
    use crate::problem::Observation;

    /// Forty residuals, so that they are compressed, and one excess.
    fn sample(x: &[f64]) -> Sample {
        let residual = |k: i32| f64::from(k) * x[0] * x[1] + libm::sin(f64::from(k)) * x[0] - 0.5;
        let residuals = Vec::from_iter((0..40).map(residual));
        let constraints = vec![x[0] * x[0] - x[1]];
        let observation = Observation {
            goals: vec![-dot(&residuals, &residuals)],
            constraints,
            residuals: residuals.into(),
            ..Observation::default()
        };
        Sample { point: x.to_vec(), observation }
    }

    #[test]
    fn quadratic_residuals_are_learnt_with_their_slopes() {
        let mut random = Random::new(1, 0);
        let samples = Vec::from_iter((0..10).map(|_| sample(&[random.normal(), random.normal()])));
        let near = Vec::from_iter(samples.iter().map(|sample| (sample.point.clone(), sample)));
        let model = Surrogate::new(&sample(&[0.0, 0.0]), &near).unwrap();
        let (site, truth) = ([0.3, -0.8], sample(&[0.3, -0.8]));
        let (residuals, excesses) = model.values(&site);
        assert!((dot(&residuals, &residuals) / truth.misfit() - 1.0).abs() < 1e-4);
        assert!((excesses[0] - truth.observation.constraints[0]).abs() < 1e-4);
        let slopes = model.slopes(&site);
        let (_, gradient) = Surrogate::normal_equations(&slopes, &residuals);
        let rise = (sample(&[0.3 + 1e-6, -0.8]).misfit() - truth.misfit()) / 2e-6;
        assert!((gradient[0] / rise - 1.0).abs() < 1e-3);
        let (normal, bends) =
            (Surrogate::normal_equations(&slopes, &residuals).0, model.bends(&site, &residuals));
        let at = |x: f64, y: f64| sample(&[0.3 + x, -0.8 + y]).misfit();
        let mixed = (at(1e-4, 1e-4) - at(1e-4, 0.0) - at(0.0, 1e-4) + at(0.0, 0.0)) / 2e-8;
        assert!(((normal[(1, 0)] + bends[(1, 0)]) / mixed - 1.0).abs() < 1e-2);
        assert!((slopes[(0, slopes.ncols() - 1)] - 0.6).abs() < 1e-3);
    }
}
