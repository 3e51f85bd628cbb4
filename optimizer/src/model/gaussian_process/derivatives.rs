//! Derivatives in u. Where the offsets along the axes are t = Lu, `axes` is that L.

use super::kernel::{Derivatives, Kernel, LINEAR, QUADRATIC, REMAINDER, ROUND, SEPARABLE};
use super::{GaussianProcess, Site, Sites, Terms};
use crate::math::linear::{Columns, Factor, Matrix, add_scaled, dot};

impl<K: Kernel> GaussianProcess<K> {
    /// Those of the linear, quadratic and remainder terms together, of a site with each of `others`.
    fn derivatives(&self, site: &Site, others: &Sites) -> Vec<Derivatives> {
        let base = site.base_distance();
        let each =
            |(&dot, norm): (&f64, &f64)| self.joint_derivatives(dot, base + norm - 2.0 * dot);
        others.dots(site).iter().zip(&others.norms).map(each).collect()
    }

    #[inline(always)]
    fn joint_derivatives(&self, dot: f64, distance: f64) -> Derivatives {
        let [linear, quadratic, remainder] =
            [LINEAR, QUADRATIC, REMAINDER].map(|term| self.variances[term]);
        let Derivatives { by_dot: [first, second], by_distance } =
            self.kernel.derivatives(dot, distance);
        Derivatives {
            by_dot: [
                linear + 2.0 * quadratic * dot + remainder * first,
                2.0 * quadratic + remainder * second,
            ],
            by_distance: by_distance.map(|derivative| remainder * derivative),
        }
    }

    /// A column for each output.
    pub fn gradients(&self, site: &Site, axes: Option<&Factor>) -> Matrix {
        let derivatives = self.derivatives(site, &self.sites);
        // A term's gradient is `along` · v + `inward` · u.
        let inward = Vec::from_iter(derivatives.iter().map(|one| 2.0 * one.by_distance[0]));
        let along =
            Vec::from_iter(derivatives.iter().zip(&inward).map(|(one, x)| one.by_dot[0] - x));
        let mut gradients = Matrix::zeros(site.white.len(), self.weights.ncols());
        for output in 0..self.weights.ncols() {
            let (weights, gradient) = (self.weights.col(output), gradients.col_mut(output));
            let pairs = self.separables.col(output).iter().zip(site.along_axes());
            let slopes =
                Vec::from_iter(pairs.map(|(sum, t)| 2.0 * self.variances[SEPARABLE] * sum * t));
            gradient.copy_from_slice(
                &axes.map(|axes| axes.0.transposed_times(&slopes)).unwrap_or(slopes),
            );
            let weighted = Vec::from_iter(weights.iter().zip(&along).map(|(weight, x)| weight * x));
            add_scaled(gradient, 1.0, &self.sites.white.transposed_times(&weighted));
            let round = 2.0 * self.variances[ROUND] * self.rounds[output];
            add_scaled(gradient, round + dot(weights, &inward), &site.white);
        }
        gradients
    }

    /// The lower triangle of that of Σ multiplier · output, over the first so many outputs.
    pub fn hessian(&self, site: &Site, multipliers: &[f64], axes: Option<&Factor>) -> Matrix {
        let combined = |matrix: &Matrix| {
            let mut sum = vec![0.0; matrix.nrows()];
            matrix.add_columns(&mut sum, 0..multipliers.len(), |output| multipliers[output]);
            sum
        };
        // It is `inward` · I and outer products: of each v, each u − v, and each ∂tᵢ/∂u.
        let round = dot(multipliers, &self.rounds[..multipliers.len()]);
        let mut inward = 2.0 * self.variances[ROUND] * round;
        let (size, mut vectors, mut factors) = (site.white.len(), Vec::new(), Vec::new());
        let terms = self.derivatives(site, &self.sites).into_iter().zip(combined(&self.weights));
        for ((Derivatives { by_dot, by_distance }, weight), other) in terms.zip(&self.sites.list) {
            inward += 2.0 * weight * by_distance[0];
            vectors.extend(&other.white);
            factors.push(weight * by_dot[1]);
            if by_distance[1] != 0.0 {
                vectors.extend(site.white.iter().zip(&other.white).map(|(u, v)| u - v));
                factors.push(4.0 * weight * by_distance[1]);
            }
        }
        for (axis, sum) in combined(&self.separables).into_iter().enumerate() {
            vectors.extend(
                (0..size).map(|i| axes.map_or(f64::from(i == axis), |axes| axes.0[(axis, i)])),
            );
            factors.push(2.0 * self.variances[SEPARABLE] * sum);
        }
        let mut hessian = Matrix::from_vec(size, factors.len(), vectors).outer_sum(&factors);
        hessian.add_to_diagonal(inward);
        hessian
    }

    /// The lower triangle of the covariance of an output's gradient, but for its amplitude, once the
    /// `planned` sites have been evaluated too. All sites must be [plain](Site::plain).
    pub fn gradient_covariance(&self, site: &Site, planned: &[Site]) -> Option<Matrix> {
        let grown;
        let (sites, factor) = if planned.is_empty() {
            (&self.sites, &self.factor)
        } else {
            let terms = Terms::new(self.kernel, Sites::new([&self.sites.list, planned].concat()));
            grown = (terms.factorise(self.variances)?.factor, terms.sites);
            (&grown.1, &grown.0)
        };
        let [round, separable] = [ROUND, SEPARABLE].map(|term| self.variances[term]);
        let (u, derivatives) = (&site.white, self.derivatives(site, sites));
        // ∂k(u, vⱼ)/∂uᵢ, which is then whitened.
        let mut shared = Matrix::from_fn(sites.list.len(), u.len(), |j, i| {
            let (Derivatives { by_dot, by_distance }, v) = (derivatives[j], sites.white[(j, i)]);
            by_dot[0] * v
                + 2.0
                    * (by_distance[0] * (u[i] - v)
                        + (round * sites.norms[j] + separable * v * v) * u[i])
        });
        factor.0.solve_lower_triangular_unchecked_mut(&mut shared);
        let Derivatives { by_dot, by_distance } = self.joint_derivatives(site.norm(), 0.0);
        Some(Matrix::from_fn(u.len(), u.len(), |i, j| {
            let diagonal = by_dot[0] - 2.0 * by_distance[0] + 4.0 * separable * u[i] * u[i];
            let prior =
                (by_dot[1] + 4.0 * round) * u[i] * u[j] + if i == j { diagonal } else { 0.0 };
            if i < j { 0.0 } else { prior - dot(shared.col(i), shared.col(j)) }
        }))
    }
}
