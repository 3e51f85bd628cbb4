//! The prior of the model: a sum of terms, each with a variance that is learnt from the data.
//!
//! | Term | Covariance of the sites u and v | Describes |
//! | --- | --- | --- |
//! | linear | 1 + u·v | a slope |
//! | round | ‖u‖²‖v‖² | the curvature that the search expects |
//! | separable | Σ t(u)ᵢ² t(v)ᵢ² | a curvature along each axis |
//! | quadratic | (u·v)² | any curvature |
//! | smooth | 1/√(1 + ‖u − v‖²/ℓ²) | what no quadratic does |
//! | noise | 1 + c‖u‖⁸ if u is v | what nothing does; more of it far from the centre |
//!
//! The first four span the paper's sufficient statistic T(x). Labels count as one-hot coordinates.

use super::frame::{Frame, Site};
use crate::linear::Matrix;
use crate::linear::{add_scaled, dot};

/// The variances of the terms, in the table's order.
pub(super) type Variances = [f64; 6];
pub(super) const FIRST_VARIANCES: Variances = [1.0, 1.0, 0.3, 0.3, 0.3, 1e-3];
/// The place of the noise, and the number of terms before it.
pub(super) const NOISE: usize = 5;

/// 1/ℓ² of the smooth term. It is long beside the data, so it acts like a decaying Taylor series.
const SHARPNESS: f64 = 0.1;
/// How many times noisier than the centre a site at the typical distance is taken to be.
const REMOTE_NOISE: f64 = 30.0;

/// The sites that the model is fitted on.
pub(super) struct Sites {
    pub list: Vec<Site>,
    /// u and t², a column per site, so that a site meets all the others in one vectorised sum.
    white: Matrix,
    squares: Matrix,
    /// ‖u‖².
    norms: Vec<f64>,
}

/// What depends on both of two sites, for one site and many others.
struct Products {
    /// u·v.
    dots: Vec<f64>,
    /// The smooth term: an inverse multiquadric, which needs no exponential.
    smooth: Vec<f64>,
}

/// A function Σⱼ weightⱼ · k(u, vⱼ).
pub(super) struct Expansion {
    pub weights: Vec<f64>,
    /// Σⱼ weightⱼ, the same over ‖vⱼ‖², and the same over each t(vⱼ)ᵢ².
    constant: f64,
    round: f64,
    separable: Vec<f64>,
}

impl Sites {
    pub fn new(list: Vec<Site>) -> Self {
        let dimension = list.first().map_or(0, |site| site.white.len());
        let square = |i: usize, j: usize| list[j].offsets[i] * list[j].offsets[i];
        Self {
            white: Matrix::from_fn(dimension, list.len(), |i, j| list[j].white[i]),
            squares: Matrix::from_fn(dimension, list.len(), square),
            norms: list
                .iter()
                .map(|s| dot(&s.white, &s.white) + dot(&s.beside, &s.beside))
                .collect(),
            list,
        }
    }

    /// The noise term of a site.
    pub fn noise(&self, index: usize) -> f64 {
        let fourth_power = self.norms[index] * self.norms[index];
        1.0 + REMOTE_NOISE * fourth_power * fourth_power
    }

    /// The other terms, a row each, of a site with itself and the sites after it.
    pub fn terms(&self, index: usize) -> Matrix {
        let site = &self.list[index];
        let Products { dots, smooth } = self.products(site, index);
        let mut terms = Matrix::zeros(NOISE, dots.len());
        terms[0].fill(1.0);
        add_scaled(&mut terms[0], 1.0, &dots);
        add_scaled(&mut terms[1], self.norms[index], &self.norms[index..]);
        let square = |i: usize| site.offsets[i] * site.offsets[i];
        (self.squares).add_rows(&mut terms[2], 0..site.offsets.len(), square);
        for (term, dot) in terms[3].iter_mut().zip(&dots) {
            *term = dot * dot;
        }
        terms[4].copy_from_slice(&smooth);
        terms
    }

    /// Of a site with the sites from `first` on.
    fn products(&self, site: &Site, first: usize) -> Products {
        let norms = &self.norms[first..];
        let mut dots = vec![0.0; norms.len()];
        (self.white).add_rows(&mut dots, 0..site.white.len(), |i| site.white[i]);
        let mut own_norm = dot(&site.white, &site.white);
        if !site.beside.is_empty() {
            for (sum, other) in dots.iter_mut().zip(&self.list[first..]) {
                if other.beside.len() == site.beside.len() {
                    *sum += dot(&site.beside, &other.beside);
                }
            }
            own_norm += dot(&site.beside, &site.beside);
        }
        if !site.labels.is_empty() {
            let weight = 1.0 / (site.white.len() + site.labels.len()) as f64;
            for (dot, other) in dots.iter_mut().zip(&self.list[first..]) {
                let pairs = site.labels.iter().zip(&other.labels);
                *dot += weight * pairs.filter(|(a, b)| a == b).count() as f64;
            }
            // The one-hot coordinates of both sites.
            own_norm += 2.0 * weight * site.labels.len() as f64;
        }
        let smooth = |(dot, norm): (&f64, &f64)| {
            1.0 / (1.0 + SHARPNESS * (own_norm + norm - 2.0 * dot)).sqrt()
        };
        Products { smooth: dots.iter().zip(norms).map(smooth).collect(), dots }
    }

    pub fn expand(&self, weights: Vec<f64>) -> Expansion {
        Expansion {
            constant: weights.iter().sum(),
            round: dot(&weights, &self.norms),
            separable: self.squares.times(&weights),
            weights,
        }
    }

    /// The value of each function at a site.
    pub fn values(&self, site: &Site, functions: &[Expansion], variances: &Variances) -> Vec<f64> {
        let [linear, round, separable, quadratic, smooth, _] = *variances;
        let mut products = self.products(site, 0);
        for (term, dot) in products.smooth.iter_mut().zip(&products.dots) {
            *term = smooth * *term + dot * (linear + quadratic * dot);
        }
        let norm = dot(&site.white, &site.white);
        let squares: Vec<f64> = site.offsets.iter().map(|t| t * t).collect();
        let value = |function: &Expansion| {
            linear * function.constant
                + round * function.round * norm
                + separable * dot(&function.separable, &squares)
                + dot(&function.weights, &products.smooth)
        };
        functions.iter().map(value).collect()
    }

    /// A function's gradient in u.
    pub fn gradient(
        &self,
        site: &Site,
        function: &Expansion,
        variances: &Variances,
        frame: &Frame,
    ) -> Vec<f64> {
        let [linear, round, separable, quadratic, smooth, _] = *variances;
        let products = self.products(site, 0);
        // It is `inward` · u + Σ alongⱼ vⱼ, and the separable term's.
        let mut inward = 2.0 * round * function.round;
        let mut along = function.weights.clone();
        for ((weight, dot), k) in along.iter_mut().zip(&products.dots).zip(&products.smooth) {
            let pull = smooth * SHARPNESS * k * k * k;
            inward -= *weight * pull;
            *weight *= linear + 2.0 * quadratic * dot + pull;
        }
        let mut gradient = self.white.times(&along);
        add_scaled(&mut gradient, inward, &site.white);
        for (axis, sum) in function.separable.iter().enumerate() {
            let slope = 2.0 * separable * sum * site.offsets[axis];
            add_scaled(&mut gradient, slope, &frame.offset_slope(axis));
        }
        gradient
    }

    /// The upper triangle of a function's Hessian in u.
    pub fn hessian(
        &self,
        site: &Site,
        function: &Expansion,
        variances: &Variances,
        frame: &Frame,
    ) -> Matrix {
        let [_, round, separable, quadratic, smooth, _] = *variances;
        let (count, dimension) = (self.list.len(), site.white.len());
        // It is `inward` · I and outer products: of each vⱼ, each u − vⱼ, and each ∂tᵢ/∂u.
        let mut inward = 2.0 * round * function.round;
        let mut vectors = Matrix::zeros(2 * count + dimension, dimension);
        let mut factors = Vec::with_capacity(vectors.rows());
        for (j, k) in self.products(site, 0).smooth.into_iter().enumerate() {
            let (weight, other) = (function.weights[j], &self.list[j].white);
            let pull = weight * smooth * SHARPNESS * k * k * k;
            inward -= pull;
            vectors[2 * j].copy_from_slice(other);
            vectors[2 * j + 1].copy_from_slice(&site.white);
            add_scaled(&mut vectors[2 * j + 1], -1.0, other);
            factors.extend([2.0 * quadratic * weight, 3.0 * SHARPNESS * k * k * pull]);
        }
        for (axis, sum) in function.separable.iter().enumerate() {
            vectors[2 * count + axis].copy_from_slice(&frame.offset_slope(axis));
            factors.push(2.0 * separable * sum);
        }
        let mut hessian = vectors.outer_sum(&factors);
        hessian.add_to_diagonal(inward);
        hessian
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::auto::gaussian::Gaussian;
    use crate::auto::space::Point;
    use crate::random::Random;

    fn example() -> (Frame, Sites, Expansion) {
        let mut random = Random::new(1, 0);
        let mut numbers = |count| (0..count).map(|_| random.normal()).collect::<Vec<_>>();
        let mut gaussian = Gaussian::new(vec![0.0; 3], vec![0.5, 1.0, 2.0], true);
        gaussian.correlation =
            Matrix::from_fn(3, 3, |i, j| 1.0 / (1 + i.abs_diff(j)) as f64).cholesky();
        let point = |coordinates, label| Point { coordinates, labels: vec![label] };
        let centre = point(vec![0.0; 3], 0);
        let frame = Frame { centre, gaussian, radius: 1.5, narrowing: 1.0 };
        let sites = Sites::new((0..9).map(|j| frame.site(&point(numbers(3), j % 3))).collect());
        let function = sites.expand(numbers(9));
        (frame, sites, function)
    }

    #[test]
    fn a_value_is_the_weighted_sum_of_the_terms() {
        let (_, sites, function) = example();
        let covariances = sites.terms(0).transposed_times(&FIRST_VARIANCES);
        let expected = dot(&covariances, &function.weights);
        let values = sites.values(&sites.list[0], &[function], &FIRST_VARIANCES);
        assert!((values[0] - expected).abs() < 1e-10);
    }

    #[test]
    fn derivatives_match_differences() {
        let (frame, sites, function) = example();
        let (functions, variances) = ([function], &FIRST_VARIANCES);
        let at = |axis: usize, shift: f64| {
            let mut white = [0.3, -0.7, 0.4];
            white[axis] += shift;
            frame.site_at(&white)
        };
        let value = |site| sites.values(&site, &functions, variances)[0];
        let gradient = |site| sites.gradient(&site, &functions[0], variances, &frame);
        let hessian = sites.hessian(&at(0, 0.0), &functions[0], variances, &frame);
        for i in 0..3 {
            let slope = (value(at(i, 1e-5)) - value(at(i, -1e-5))) / 2e-5;
            assert!((slope - gradient(at(i, 0.0))[i]).abs() < 1e-6);
            for j in i..3 {
                let bend = (gradient(at(i, 1e-5))[j] - gradient(at(i, -1e-5))[j]) / 2e-5;
                assert!((bend - hessian[i][j]).abs() < 1e-6);
            }
        }
    }
}
