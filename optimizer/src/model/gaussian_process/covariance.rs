//! The sites' covariance K = Σ varianceₜ · Kₜ, and the variances that make the data likeliest.

use super::kernel::{
    FAR, Kernel, LINEAR, NOISE, QUADRATIC, REMAINDER, ROUND, SEPARABLE, Variances,
};
use super::sites::Sites;
use crate::math::linear::{Columns, Factor, Matrix, dot};

/// Each site's variance is raised by this share, a few hundred roundings, which keeps K positive
/// definite in floating point.
const JITTER: f64 = 1e-13;
/// If it still has no factor, the noise is raised so often by so much.
const RETRIES: usize = 4;
const NOISE_GROWTH: f64 = 1e3;
/// The largest factor by which a variance changes in one step.
const FASTEST_CHANGE: f64 = 30.0;

/// What K is made of, whatever the variances.
pub(crate) struct Terms<K> {
    pub kernel: K,
    pub sites: Sites,
    /// The lower triangles of the linear, the separable and the remainder term.
    pub dots: Matrix,
    separable: Matrix,
    remainder: Matrix,
}

/// K, factorised.
pub(crate) struct Covariance {
    /// Those that were asked for, or with more noise.
    pub variances: Variances,
    pub factor: Factor,
}

impl<K: Kernel> Terms<K> {
    pub fn new(kernel: K, sites: Sites) -> Self {
        let count = sites.list.len();
        let [mut dots, mut separable, mut remainder] =
            [(); 3].map(|()| Matrix::zeros(count, count));
        for (j, site) in sites.list.iter().enumerate() {
            sites.add_dots(site, &mut dots.col_mut(j)[j..]);
            sites.add_separable(kernel, site, 1.0, &mut separable.col_mut(j)[j..]);
            let (base, pairs) =
                (site.base_distance(), dots.col(j)[j..].iter().zip(&sites.norms[j..]));
            for (entry, (&dot, norm)) in remainder.col_mut(j)[j..].iter_mut().zip(pairs) {
                *entry = kernel.remainder(dot, base + norm - 2.0 * dot);
            }
        }
        Self { kernel, sites, dots, separable, remainder }
    }

    /// With more noise if rounding has left K without a factor.
    pub fn factorise(&self, mut variances: Variances) -> Option<Covariance> {
        for _ in 0..=RETRIES {
            if let Some(factor) = Factor::of(&self.sum(&variances)) {
                return Some(Covariance { variances, factor });
            }
            variances[NOISE] = (NOISE_GROWTH * variances[NOISE]).min(1.0).max(variances[NOISE]);
        }
        None
    }

    /// The lower triangle of K.
    pub(super) fn sum(&self, variances: &Variances) -> Matrix {
        let norms = &self.sites.norms;
        let mut sum = Matrix::zeros(norms.len(), norms.len());
        for (j, &norm) in norms.iter().enumerate() {
            let [dots, separable, remainder] = self.columns(j);
            let (column, norms) =
                (&mut sum.col_mut(j)[j..][..dots.len()], &norms[j..][..dots.len()]);
            for i in 0..dots.len() {
                column[i] = variances[K::LEVEL]
                    + dots[i] * (variances[LINEAR] + variances[QUADRATIC] * dots[i])
                    + variances[ROUND] * norm * norms[i]
                    + variances[SEPARABLE] * separable[i]
                    + variances[REMAINDER] * remainder[i];
            }
            column[0] += variances[NOISE] * self.kernel.noise(norm) + variances[FAR] * far(norm);
            column[0] *= 1.0 + JITTER;
        }
        sum
    }

    /// tr(M Kₜ) for each term, from the lower triangle of a symmetric M.
    pub fn traces(&self, matrix: &Matrix) -> Variances {
        let (mut traces, mut weights, mut squares) = (Variances::default(), Vec::new(), Vec::new());
        for (j, &norm) in self.sites.norms.iter().enumerate() {
            // An entry below the diagonal stands for two.
            weights.clear();
            weights.extend(matrix.col(j)[j..].iter().map(|entry| 2.0 * entry));
            weights[0] *= 0.5;
            let [dots, separable, remainder] = self.columns(j);
            squares.clear();
            squares.extend(dots.iter().map(|dot| dot * dot));
            traces[K::LEVEL] += weights.iter().sum::<f64>();
            traces[LINEAR] += dot(&weights, dots);
            traces[ROUND] += norm * dot(&weights, &self.sites.norms[j..]);
            traces[SEPARABLE] += dot(&weights, separable);
            traces[QUADRATIC] += dot(&weights, &squares);
            traces[REMAINDER] += dot(&weights, remainder);
            traces[NOISE] += weights[0] * self.kernel.noise(norm);
            traces[FAR] += weights[0] * far(norm);
        }
        traces
    }

    /// One step of MacKay's iteration (1992). With a = K⁻¹y, a term's variance is multiplied by
    /// (aᵀKₜa / aᵀy) / (tr(K⁻¹Kₜ) / N): what it explains, over what it would by chance. The first
    /// `pooled` outputs count as one. The largest variance is then 1, and none is below its `least`.
    pub fn likelier(
        &self,
        covariance: &Covariance,
        targets: &Matrix,
        pooled: usize,
        least: &Variances,
    ) -> Variances {
        let (weights, mut totals) = covariance.solve(targets);
        let total = totals[..pooled].iter().sum();
        totals[..pooled].fill(total);
        let varies = |total: &f64| total.is_normal() && *total > 0.0;
        let groups = totals[pooled - 1..].iter().filter(|total| varies(total)).count() as f64;
        let share = |total: &f64| if varies(total) { 1.0 / (total * groups) } else { 0.0 };
        let explained = self.traces(&weights.outer_sum(&Vec::from_iter(totals.iter().map(share))));
        let expected = self.traces(&covariance.factor.inverse());
        let mut variances = covariance.variances;
        for (term, variance) in variances.iter_mut().enumerate() {
            let ratio = explained[term] / expected[term] * targets.nrows() as f64;
            if ratio.is_finite() && expected[term] > 0.0 && groups > 0.0 {
                *variance *= ratio.clamp(1.0 / FASTEST_CHANGE, FASTEST_CHANGE);
            }
        }
        let largest = variances.into_iter().fold(0.0, f64::max);
        std::array::from_fn(|term| (variances[term] / largest).max(least[term]))
    }

    /// Those of the three matrices, from the diagonal down.
    fn columns(&self, j: usize) -> [&[f64]; 3] {
        let length = self.dots.nrows() - j;
        [&self.dots, &self.separable, &self.remainder].map(|matrix| &matrix.col(j)[j..][..length])
    }
}

impl Covariance {
    /// K⁻¹y and yᵀK⁻¹y for each column y.
    pub fn solve(&self, targets: &Matrix) -> (Matrix, Vec<f64>) {
        let mut weights = self.factor.0.solve_lower_triangular_unchecked(targets);
        self.factor.0.tr_solve_lower_triangular_unchecked_mut(&mut weights);
        let totals = (0..targets.ncols()).map(|j| dot(weights.col(j), targets.col(j))).collect();
        (weights, totals)
    }
}

/// ‖u‖⁸, but finite, so that a kernel without the term is not disturbed by it.
fn far(norm: f64) -> f64 {
    ((norm * norm) * (norm * norm)).min(f64::MAX)
}
