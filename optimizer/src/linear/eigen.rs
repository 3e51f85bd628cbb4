//! The eigenvalues of a small symmetric matrix, by Jacobi's rotations.

use super::Matrix;

/// The error squares with each sweep once it is small, so this many leave only rounding.
const SWEEPS: usize = 10;

impl Matrix {
    /// The eigenvalues of a symmetric matrix given by its upper triangle, and a row of the result
    /// for each unit eigenvector.
    pub fn eigen(&self) -> (Vec<f64>, Self) {
        let size = self.rows();
        let mut matrix = self.symmetric();
        let mut vectors = Self::identity(size);
        for _ in 0..SWEEPS {
            for (p, q) in (0..size).flat_map(|p| (p + 1..size).map(move |q| (p, q))) {
                let ratio = (matrix[q][q] - matrix[p][p]) / (2.0 * matrix[p][q]);
                let tangent = ratio.signum() / (ratio.abs() + (ratio * ratio + 1.0).sqrt());
                if !tangent.is_normal() {
                    continue;
                }
                let cosine = 1.0 / (tangent * tangent + 1.0).sqrt();
                let rotate =
                    |a: f64, b: f64| (cosine * (a - tangent * b), cosine * (b + tangent * a));
                for k in 0..size {
                    (matrix[k][p], matrix[k][q]) = rotate(matrix[k][p], matrix[k][q]);
                }
                for k in 0..size {
                    (matrix[p][k], matrix[q][k]) = rotate(matrix[p][k], matrix[q][k]);
                    (vectors[p][k], vectors[q][k]) = rotate(vectors[p][k], vectors[q][k]);
                }
            }
        }
        ((0..size).map(|i| matrix[i][i]).collect(), vectors)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_eigenvectors_rebuild_the_matrix() {
        let matrix = Matrix::from_fn(9, 9, |i, j| ((i * j + i + j) % 7) as f64 - 3.0);
        let (values, vectors) = matrix.eigen();
        let rebuilt = vectors.outer_sum(&values);
        for i in 0..9 {
            assert!((i..9).all(|j| (rebuilt[i][j] - matrix[i][j]).abs() < 1e-10));
        }
    }
}
