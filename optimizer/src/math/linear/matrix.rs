//! Matrices together with slices, which is how points are held.

use std::ops::Range;

use nalgebra::{DMatrix, SymmetricEigen};

use super::{dot, kernels};

pub(crate) type Matrix = DMatrix<f64>;

/// The QR algorithm takes two or three iterations for each eigenvalue (Golub and Van Loan, 8.3).
const MOST_ITERATIONS: usize = 30;

/// A matrix as a list of its columns. A symmetric one may be given by its lower triangle alone.
pub(crate) trait Columns {
    fn col(&self, j: usize) -> &[f64];
    fn col_mut(&mut self, j: usize) -> &mut [f64];
    /// M v.
    fn times(&self, vector: &[f64]) -> Vec<f64>;
    /// Mᵀ v.
    fn transposed_times(&self, vector: &[f64]) -> Vec<f64>;
    /// Adds Σ weight(j) · column j to `sum`, which stands for the last `sum.len()` rows.
    fn add_columns(&self, sum: &mut [f64], columns: Range<usize>, weight: impl Fn(usize) -> f64);
    /// The lower triangle of Σ weightⱼ · cⱼcⱼᵀ, over the columns c.
    fn outer_sum(&self, weights: &[f64]) -> Matrix;
    fn add_to_diagonal(&mut self, amount: f64);
    /// The whole of a symmetric matrix.
    fn symmetric(&self) -> Matrix;

    /// The eigenvalues of a symmetric matrix, and a column for each unit eigenvector. If it is not
    /// finite, these are its diagonal and the axes.
    fn eigen(&self) -> (Vec<f64>, Matrix);
}

impl Columns for Matrix {
    #[inline]
    fn col(&self, j: usize) -> &[f64] {
        &self.as_slice()[j * self.nrows()..][..self.nrows()]
    }

    #[inline]
    fn col_mut(&mut self, j: usize) -> &mut [f64] {
        let rows = self.nrows();
        &mut self.as_mut_slice()[j * rows..][..rows]
    }

    fn times(&self, vector: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.nrows()];
        self.add_columns(&mut sum, 0..self.ncols(), |j| vector[j]);
        sum
    }

    fn transposed_times(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.ncols()).map(|j| dot(self.col(j), vector)).collect()
    }

    fn add_columns(&self, sum: &mut [f64], columns: Range<usize>, weight: impl Fn(usize) -> f64) {
        kernels::add_columns(self, sum, columns, weight);
    }

    fn outer_sum(&self, weights: &[f64]) -> Matrix {
        kernels::outer_sum(self, weights)
    }

    fn add_to_diagonal(&mut self, amount: f64) {
        (0..self.nrows()).for_each(|i| self[(i, i)] += amount);
    }

    fn symmetric(&self) -> Matrix {
        let mut whole = self.clone();
        whole.fill_upper_triangle_with_lower_triangle();
        whole
    }

    fn eigen(&self) -> (Vec<f64>, Matrix) {
        let (whole, size) = (self.symmetric(), self.nrows());
        let is_sound = size > 0 && whole.iter().all(|entry| entry.is_finite());
        let decompose = || SymmetricEigen::try_new(whole, f64::EPSILON, MOST_ITERATIONS * size);
        match is_sound.then(decompose).flatten() {
            Some(found) => (found.eigenvalues.data.into(), found.eigenvectors),
            None => (self.diagonal().data.into(), Matrix::identity(size, size)),
        }
    }
}

/// `#[serde(with = "square")]` saves a square matrix. nalgebra's own way needs its `std`.
pub(crate) mod square {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

    use super::Matrix;

    pub fn serialize<S: Serializer>(matrix: &Matrix, serializer: S) -> Result<S::Ok, S::Error> {
        matrix.as_slice().serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Matrix, D::Error> {
        let entries = Vec::deserialize(deserializer)?;
        let size = Some(entries.len().isqrt()).filter(|size| size * size == entries.len());
        size.map(|size| Matrix::from_vec(size, size, entries)).ok_or(D::Error::custom("not square"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_eigenvectors_rebuild_the_matrix() {
        for size in [0, 1, 2, 9] {
            let matrix = Matrix::from_fn(size, size, |i, j| ((i * j + i + j) % 7) as f64 - 3.0);
            let (values, vectors) = matrix.lower_triangle().eigen();
            assert!((vectors.outer_sum(&values).symmetric() - matrix).norm() < 1e-10);
        }
    }

    #[test]
    fn a_matrix_that_is_not_finite_has_the_axes_for_eigenvectors() {
        assert_eq!(Matrix::from_element(3, 3, f64::NAN).eigen().1, Matrix::identity(3, 3));
    }

    /// This fails if some dependency turns nalgebra's `std` on, and the processor can fuse.
    #[test]
    fn a_product_is_the_plain_sum_bit_for_bit() {
        let matrix = Matrix::from_fn(20, 20, |i, j| 1.0 / (3 + i + 2 * j) as f64);
        let plain = |i, j| (0..20).map(|k| matrix[(i, k)] * matrix[(k, j)]).sum();
        assert_eq!(&matrix * &matrix, Matrix::from_fn(20, 20, plain));
    }
}
