//! Cholesky factors.

use nalgebra::DVector;
use serde::{Deserialize, Serialize};

use super::{Columns, Matrix, kernels, square};

/// The lower triangular L of a positive definite matrix C = LLᵀ.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Factor(#[serde(with = "square")] pub Matrix);

impl Factor {
    /// That of a symmetric matrix, if it is positive definite.
    pub fn of(matrix: &Matrix) -> Option<Self> {
        kernels::cholesky(matrix).map(Self)
    }

    /// L z, which has covariance C if z is standard normal.
    pub fn colour(&self, white: &[f64]) -> Vec<f64> {
        self.0.times(white)
    }

    /// The inverse of [`Self::colour`].
    pub fn whiten(&self, coloured: &[f64]) -> Vec<f64> {
        let mut white = DVector::from_vec(coloured.to_vec());
        self.0.solve_lower_triangular_unchecked_mut(&mut white);
        white.data.into()
    }

    /// C⁻¹ v.
    pub fn solve(&self, vector: &[f64]) -> Vec<f64> {
        self.back_substitute(self.whiten(vector))
    }

    /// L⁻ᵀ v.
    pub fn back_substitute(&self, vector: Vec<f64>) -> Vec<f64> {
        let mut solution = DVector::from_vec(vector);
        self.0.tr_solve_lower_triangular_unchecked_mut(&mut solution);
        solution.data.into()
    }

    /// C⁻¹.
    pub fn inverse(&self) -> Matrix {
        kernels::inverse(&self.0)
    }

    /// The factor of L W Lᵀ, where `white` is that of W.
    pub fn reshaped(&self, white: &Self) -> Self {
        let size = self.0.nrows();
        let mut product = Matrix::zeros(size, size);
        for j in 0..size {
            self.0.add_columns(&mut product.col_mut(j)[j..], j..size, |k| white.0[(k, j)]);
        }
        Self(product)
    }

    pub fn smallest_pivot(&self) -> f64 {
        (0..self.0.nrows()).fold(f64::INFINITY, |least, i| self.0[(i, i)].min(least))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn positive_definite(size: usize) -> Matrix {
        Matrix::from_fn(size, size, |i, j| 1.0 / (1.0 + i.abs_diff(j) as f64))
    }

    #[test]
    fn the_kernels_agree_with_nalgebra() {
        for size in 0..12 {
            let matrix = positive_definite(size);
            let (ours, theirs) = (Factor::of(&matrix).unwrap(), matrix.clone().cholesky().unwrap());
            assert!((&ours.0 - theirs.l()).norm() < 1e-12);
            assert!((ours.inverse() - theirs.inverse()).norm() < 1e-10);
            assert!((ours.reshaped(&ours).0 - &ours.0 * &ours.0).norm() < 1e-12);
            let vector = DVector::from_fn(size, |i, _| i as f64 - 2.5);
            let solved = DVector::from_vec(ours.solve(&matrix.times(vector.as_slice())));
            assert!((solved - vector).norm() < 1e-10);
        }
    }

    #[test]
    fn an_indefinite_matrix_has_no_factor() {
        let mut matrix = positive_definite(5);
        matrix.add_to_diagonal(-0.9);
        assert!(Factor::of(&matrix).is_none());
    }
}
