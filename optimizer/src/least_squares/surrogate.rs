//! Gaussian-process regression of every residual and excess on their differences from a centre.
//! They share one prior, whose variances are learnt from the data, and so one factorisation.
//!
//! | Term | Covariance of the sites u and v |
//! | --- | --- |
//! | linear, quadratic, cubic | u·v, (u·v)², (u·v)³ |
//! | separable | Σ uᵢ² vᵢ² |
//! | remainder | ‖u‖⁸ if u is v: all higher orders |
//! | noise | 1, and 1 more if u is v: that of the centre, and that of the sample |

use super::sample::Sample;
use crate::linear::{Factor, Matrix, add_scaled, dot, norm, scale};

const TERMS: usize = 6;
type Variances = [f64; TERMS];
/// In the order linear, quadratic, separable, cubic, remainder, noise.
const FIRST_VARIANCES: Variances = [1.0, 1e-2, 1e-2, 1e-3, 1e-3, 1e-7];
/// As shares of the largest. They keep K positive definite in floating point.
const LEAST_VARIANCES: Variances = [1e-2, 1e-12, 1e-12, 1e-14, 1e-14, 1e-16];
const JITTER: f64 = 1e-13;
/// The steps of MacKay's iteration, and the largest factor of each.
const ITERATIONS: usize = 8;
const FASTEST_CHANGE: f64 = 30.0;

pub(super) struct Surrogate {
    sites: Matrix,
    variances: Variances,
    covariance: Factor,
    /// The centre's residuals, in a basis that keeps lengths, and then its excesses.
    centre: Vec<f64>,
    residuals: usize,
    /// K⁻¹Y, with a row for each site and those columns.
    weights: Matrix,
    /// What K is multiplied by, summed over the residuals.
    pub amplitude: f64,
}

impl Surrogate {
    /// Each of `near` has its site.
    pub fn new(centre: &Sample, near: &[(Vec<f64>, &Sample)]) -> Option<Self> {
        let dimension = near.first()?.0.len();
        let sites = Matrix::from_fn(near.len(), dimension, |j, i| near[j].0[i]);
        let (mut own, differences) = compress(centre, near);
        let (residuals, excesses) = (own.len(), &centre.observation.constraints);
        let targets = Matrix::from_fn(near.len(), residuals + excesses.len(), |j, column| {
            match column.checked_sub(residuals) {
                Some(index) => near[j].1.observation.constraints[index] - excesses[index],
                None => differences[j][column],
            }
        });
        own.extend(excesses);
        let terms = terms(&sites);
        let mut variances = FIRST_VARIANCES;
        let mut covariance = factorise(&terms, &mut variances)?;
        // Points that only just give the slopes say nothing about the rest.
        for _ in 0..if near.len() > dimension { ITERATIONS } else { 0 } {
            variances = likelier(variances, &terms, &covariance.inverse(), &targets, residuals);
            covariance = factorise(&terms, &mut variances)?;
        }
        let columns = targets.transposed();
        let solved = Vec::from_iter((0..own.len()).map(|i| covariance.solve(&columns[i])));
        let total: f64 = (0..residuals).map(|i| dot(&solved[i], &columns[i])).sum();
        let weights = Matrix::from_fn(near.len(), own.len(), |j, i| solved[i][j]);
        let amplitude = total / near.len().saturating_sub(dimension).max(1) as f64;
        let is_finite = amplitude.is_finite() && weights.entries().iter().all(|x| x.is_finite());
        let centre = own;
        is_finite.then_some(Self {
            sites,
            variances,
            covariance,
            centre,
            residuals,
            weights,
            amplitude,
        })
    }

    /// The centre's residuals as they were evaluated.
    pub fn measured(&self) -> &[f64] {
        &self.centre[..self.residuals]
    }

    /// The residuals, and the excesses.
    pub fn values(&self, site: &[f64]) -> (Vec<f64>, Vec<f64>) {
        // The last term takes the centre's own noise out.
        let covariance = |j: usize| {
            dot(&self.variances[..4], &smooth(site, &self.sites[j])) + self.variances[TERMS - 1]
        };
        let mut values = self.centre.clone();
        self.weights.add_rows(&mut values, 0..self.sites.rows(), covariance);
        let excesses = values.split_off(self.residuals);
        (values, excesses)
    }

    /// A row for each residual, and then for each excess.
    pub fn slopes(&self, site: &[f64]) -> Matrix {
        let gradients = self.gradients(site, &self.sites).transposed();
        let mut slopes = Matrix::zeros(site.len(), self.centre.len());
        for i in 0..site.len() {
            self.weights.add_rows(&mut slopes[i], 0..self.sites.rows(), |j| gradients[i][j]);
        }
        slopes.transposed()
    }

    /// The upper triangle of Σ rᵢ ∇²rᵢ, the part of the misfit's curvature that JᵀJ leaves out.
    pub fn bends(&self, site: &[f64], residuals: &[f64]) -> Matrix {
        let [_, quadratic, separable, cubic, ..] = self.variances;
        let rows = 0..self.sites.rows();
        let weights = Vec::from_iter(
            rows.clone().map(|j| dot(&self.weights[j][..self.residuals], residuals)),
        );
        let along =
            |j: usize| weights[j] * (2.0 * quadratic + 6.0 * cubic * dot(&self.sites[j], site));
        let mut bends = self.sites.outer_sum(&Vec::from_iter(rows.clone().map(along)));
        for (j, i) in rows.flat_map(|j| (0..site.len()).map(move |i| (j, i))) {
            bends[i][i] += 2.0 * separable * weights[j] * self.sites[j][i] * self.sites[j][i];
        }
        bends
    }

    /// The upper triangle of JᵀJ, and Jᵀr, from [`Self::slopes`] and the residuals.
    pub fn normal_equations(slopes: &Matrix, residuals: &[f64]) -> (Matrix, Vec<f64>) {
        let padded = |own: &dyn Fn(f64) -> f64| {
            Vec::from_iter((0..slopes.rows()).map(|i| residuals.get(i).map_or(0.0, |&r| own(r))))
        };
        (slopes.outer_sum(&padded(&|_| 1.0)), slopes.transposed_times(&padded(&|r| r)))
    }

    /// The length of the residuals' noise in one evaluation.
    pub fn noise(&self) -> f64 {
        (self.amplitude * self.variances[TERMS - 1]).sqrt()
    }

    /// The upper triangle of the covariance of the slopes at a site, but for `amplitude`, once the
    /// `planned` sites have been evaluated too.
    pub fn doubt(&self, site: &[f64], planned: &[Vec<f64>]) -> Option<Matrix> {
        let (known, size) = (self.sites.rows(), site.len());
        let sites = Matrix::from_fn(known + planned.len(), size, |j, i| match j < known {
            true => self.sites[j][i],
            false => planned[j - known][i],
        });
        let covariance = match planned {
            [] => self.covariance.clone(),
            _ => factorise(&terms(&sites), &mut self.variances.clone())?,
        };
        let gradients = self.gradients(site, &sites).transposed();
        let white = Vec::from_iter((0..size).map(|i| covariance.whiten(&gradients[i])));
        let [linear, quadratic, separable, cubic, ..] = self.variances;
        let square = dot(site, site);
        Some(Matrix::from_fn(size, size, |i, j| {
            let own = linear + (2.0 * quadratic + 3.0 * cubic * square) * square;
            let own = if i == j { own + 4.0 * separable * site[i] * site[i] } else { 0.0 };
            let shared = (2.0 * quadratic + 6.0 * cubic * square) * site[i] * site[j];
            own + shared - dot(&white[i], &white[j])
        }))
    }

    /// ∂k(u, v)/∂u, with a row for each v.
    fn gradients(&self, site: &[f64], others: &Matrix) -> Matrix {
        let [linear, quadratic, separable, cubic, ..] = self.variances;
        let dots = others.times(site);
        Matrix::from_fn(others.rows(), site.len(), |j, i| {
            let along = linear + dots[j] * (2.0 * quadratic + 3.0 * cubic * dots[j]);
            others[j][i] * (along + 2.0 * separable * others[j][i] * site[i])
        })
    }
}

/// The first four terms.
fn smooth(left: &[f64], right: &[f64]) -> [f64; 4] {
    let product = dot(left, right);
    let separable = left.iter().zip(right).map(|(u, v)| (u * v) * (u * v)).sum();
    [product, product * product, separable, product * product * product]
}

fn terms(sites: &Matrix) -> [Matrix; TERMS] {
    let count = sites.rows();
    let mut terms = std::array::from_fn(|_| Matrix::zeros(count, count));
    for (i, j) in (0..count).flat_map(|i| (i..count).map(move |j| (i, j))) {
        let [linear, quadratic, separable, cubic] = smooth(&sites[i], &sites[j]);
        let (remainder, noise) = if i == j { (quadratic * quadratic, 2.0) } else { (0.0, 1.0) };
        let entries = [linear, quadratic, separable, cubic, remainder, noise];
        for (term, entry) in terms.iter_mut().zip(entries) {
            (term[i][j], term[j][i]) = (entry, entry);
        }
    }
    terms
}

/// With more noise if rounding has left K without a factor.
fn factorise(terms: &[Matrix; TERMS], variances: &mut Variances) -> Option<Factor> {
    (0..4).find_map(|_| {
        let mut sum = terms[0].scaled(variances[0]);
        (1..TERMS).for_each(|term| sum.add_scaled(variances[term], &terms[term]));
        (0..sum.rows()).for_each(|i| sum[i][i] *= 1.0 + JITTER);
        let factor = sum.cholesky();
        variances[TERMS - 1] *= if factor.is_some() { 1.0 } else { 1e4 };
        factor
    })
}

/// With A = K⁻¹Y, a variance is multiplied by what its term explains, tr(AᵀKₜA) / tr(AᵀY), over what
/// it would by chance, tr(K⁻¹Kₜ) / N. All residuals together count as much as one excess.
fn likelier(
    mut variances: Variances,
    terms: &[Matrix; TERMS],
    inverse: &Matrix,
    targets: &Matrix,
    residuals: usize,
) -> Variances {
    let columns = targets.transposed();
    let mut solved = Matrix::zeros(columns.rows(), inverse.rows());
    for i in 0..columns.rows() {
        inverse.add_rows(&mut solved[i], 0..inverse.rows(), |j| columns[i][j]);
    }
    let mut totals = Vec::from_iter((0..columns.rows()).map(|i| dot(&solved[i], &columns[i])));
    let pooled = totals[..residuals].iter().sum();
    totals[..residuals].fill(pooled);
    let groups = totals[residuals - 1..].iter().filter(|total| total.is_normal()).count() as f64;
    let share = |total: &f64| if total.is_normal() { 1.0 / (total * groups) } else { 0.0 };
    let explained = solved.outer_sum(&Vec::from_iter(totals.iter().map(share)));
    let trace = |upper: &Matrix, term: &Matrix| -> f64 {
        let row = |i: usize| 2.0 * dot(&upper[i][i..], &term[i][i..]) - upper[i][i] * term[i][i];
        (0..term.rows()).map(row).sum()
    };
    for (variance, term) in variances.iter_mut().zip(terms) {
        let ratio = trace(&explained, term) / trace(inverse, term) * inverse.rows() as f64;
        if ratio.is_finite() && groups > 0.0 {
            *variance *= ratio.clamp(1.0 / FASTEST_CHANGE, FASTEST_CHANGE);
        }
    }
    let largest = variances.into_iter().fold(0.0, f64::max);
    std::array::from_fn(|term| (variances[term] / largest).max(LEAST_VARIANCES[term]))
}

/// The centre's residuals, and each sample's difference from them. More numbers than vectors are
/// needless, so those are given in an orthonormal basis of their span, by Gram and Schmidt.
fn compress(centre: &Sample, near: &[(Vec<f64>, &Sample)]) -> (Vec<f64>, Vec<Vec<f64>>) {
    let own = centre.residuals.numbers();
    let difference = |(_, sample): &(_, &Sample)| {
        Vec::from_iter(sample.residuals.numbers().iter().zip(own).map(|(there, here)| there - here))
    };
    let mut vectors = Vec::from_iter(near.iter().map(difference));
    vectors.push(own.to_vec());
    let count = vectors.len();
    if own.len() > count {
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
    use crate::Observation;
    use crate::random::Random;

    /// Forty residuals, so that they are compressed, and one excess.
    fn sample(x: &[f64]) -> Sample {
        let residual = |k: i32| f64::from(k) * x[0] * x[1] + libm::sin(f64::from(k)) * x[0] - 0.5;
        let residuals = Vec::from_iter((0..40).map(residual));
        let constraints = vec![x[0] * x[0] - x[1]];
        let observation = Observation { value: -dot(&residuals, &residuals), constraints };
        Sample { point: x.to_vec(), observation, residuals: residuals[..].into() }
    }

    #[test]
    fn quadratic_residuals_are_learnt_with_their_slopes() {
        let mut random = Random::new(1, 0);
        let samples = Vec::from_iter((0..10).map(|_| sample(&[random.normal(), random.normal()])));
        let near = Vec::from_iter(samples.iter().map(|own| (own.point.clone(), own)));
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
        assert!(((normal[0][1] + bends[0][1]) / mixed - 1.0).abs() < 1e-2);
        assert!((slopes[slopes.rows() - 1][0] - 0.6).abs() < 1e-3);
    }
}
