//! Cholesky factors.

use super::{Matrix, add_scaled, dot};
use crate::saved::{self, Stored};

/// The upper triangular U of a positive definite matrix C = UᵀU.
#[derive(Clone, Debug)]
pub(crate) struct Factor(pub Matrix);

impl Factor {
    /// Uᵀ z, which has covariance C if z is standard normal.
    pub fn colour(&self, white: &[f64]) -> Vec<f64> {
        self.0.transposed_times(white)
    }

    /// The inverse of [`Self::colour`].
    pub fn whiten(&self, coloured: &[f64]) -> Vec<f64> {
        let mut white = coloured.to_vec();
        for i in 0..white.len() {
            let (solved, rest) = white.split_at_mut(i + 1);
            solved[i] /= self.0[i][i];
            add_scaled(rest, -solved[i], &self.0[i][i + 1..]);
        }
        white
    }

    /// C⁻¹ v.
    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        self.back_substitute(self.whiten(vector))
    }

    /// U⁻¹ v.
    pub fn back_substitute(&self, mut solution: Vec<f64>) -> Vec<f64> {
        for i in (0..solution.len()).rev() {
            let known = dot(&self.0[i][i + 1..], &solution[i + 1..]);
            solution[i] = (solution[i] - known) / self.0[i][i];
        }
        solution
    }

    /// C⁻¹, from the last row up: U C⁻¹ = U⁻ᵀ has zeros above its diagonal.
    pub fn inverse(&self) -> Matrix {
        let (upper, size) = (&self.0, self.0.rows());
        let mut inverse = Matrix::zeros(size, size);
        for i in (0..size).rev() {
            let pivot = 1.0 / upper[i][i];
            let mut row = vec![0.0; size - i - 1];
            inverse.add_rows(&mut row, i + 1..size, |below| -pivot * upper[i][below]);
            inverse[i][i] = pivot * (pivot - dot(&upper[i][i + 1..], &row));
            for (j, entry) in (i + 1..size).zip(row) {
                inverse[i][j] = entry;
                inverse[j][i] = entry;
            }
        }
        inverse
    }

    /// The factor of Uᵀ W U, where `white` is that of W.
    pub fn reshaped(&self, white: &Self) -> Self {
        let size = self.0.rows();
        let mut product = Matrix::zeros(size, size);
        for i in 0..size {
            self.0.add_rows(&mut product[i][i..], i..size, |k| white.0[i][k]);
        }
        Self(product)
    }

    pub fn smallest_pivot(&self) -> f64 {
        (0..self.0.rows()).fold(f64::INFINITY, |least, i| self.0[i][i].min(least))
    }
}

impl Matrix {
    /// The factor of a symmetric matrix given by its upper triangle, if it is positive definite.
    pub fn cholesky(&self) -> Option<Factor> {
        let mut upper = Self::zeros(self.rows(), self.rows());
        for i in 0..self.rows() {
            let mut row = self[i][i..].to_vec();
            upper.add_rows(&mut row, 0..i, |above| -upper[above][i]);
            if !(row[0] > 0.0 && row[0].is_finite()) {
                return None;
            }
            add_scaled(&mut upper[i][i..], 1.0 / row[0].sqrt(), &row);
        }
        Some(Factor(upper))
    }
}

impl Stored for Factor {
    type Form = saved::front::Matrix;

    fn store(&self) -> Self::Form {
        self.0.store()
    }

    fn restore(form: Self::Form) -> Self {
        Self(Matrix::restore(form))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn positive_definite(size: usize) -> Matrix {
        Matrix::from_fn(size, size, |i, j| 1.0 / (1.0 + i.abs_diff(j) as f64))
    }

    fn assert_close(left: &[f64], right: &[f64]) {
        assert_eq!(left.len(), right.len());
        for (a, b) in left.iter().zip(right) {
            assert!((a - b).abs() < 1e-10, "{left:?} != {right:?}");
        }
    }

    #[test]
    fn solving_and_inverting_undo_the_product() {
        for size in 0..12 {
            let matrix = positive_definite(size);
            let factor = matrix.cholesky().unwrap();
            let vector: Vec<f64> = (0..size).map(|i| i as f64 - 2.5).collect();
            let product = matrix.times(&vector);
            assert_close(&factor.solve(&product), &vector);
            assert_close(&factor.inverse().times(&product), &vector);
            assert_close(&factor.whiten(&factor.colour(&vector)), &vector);
        }
    }

    #[test]
    fn reshaping_colours_twice() {
        let factor = positive_definite(7).cholesky().unwrap();
        let white = factor.inverse().cholesky().unwrap();
        let vector = [1.0, -2.0, 3.0, 0.5, 0.0, 4.0, -1.0];
        let twice = factor.colour(&white.colour(&vector));
        assert_close(&factor.reshaped(&white).colour(&vector), &twice);
    }

    #[test]
    fn an_indefinite_matrix_has_no_factor() {
        let mut matrix = positive_definite(5);
        matrix.add_to_diagonal(-0.9);
        assert!(matrix.cholesky().is_none());
    }
}
