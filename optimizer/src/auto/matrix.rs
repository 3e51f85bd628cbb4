//! The little dense linear algebra that `auto` needs.
//!
//! Libraries round differently on each processor. Here every sum has one order and no fused
//! multiply-add, whichever vector instructions are chosen, so a run can be resumed on any host.

use std::ops::{Index, IndexMut, Range};

use multiversion::multiversion;
use serde::{Deserialize, Serialize};

use crate::vector::{add_scaled, dot};

/// A matrix stored row after row; `matrix[i]` is a row.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
    #[serde(with = "crate::saved::floats")]
    entries: Vec<f64>,
}

impl Matrix {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: vec![0.0; rows * columns] }
    }

    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zeros(rows, columns);
        for row in 0..rows {
            for (column, slot) in matrix[row].iter_mut().enumerate() {
                *slot = entry(row, column);
            }
        }
        matrix
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |row, column| f64::from(row == column))
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// M v.
    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.rows).map(|row| dot(&self[row], vector)).collect()
    }

    /// Mᵀ v.
    pub fn transposed_times(&self, vector: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.columns];
        self.add_rows(&mut sum, 0..self.rows, |row| vector[row]);
        sum
    }

    /// Adds Σ weight(row) · M[row] to `sum`, which stands for the last `sum.len()` columns.
    pub fn add_rows(&self, sum: &mut [f64], rows: Range<usize>, weight: impl Fn(usize) -> f64) {
        add_rows(self, sum, rows, weight);
    }

    /// The upper triangle of Σ weight[row] · M[row] M[row]ᵀ.
    pub fn outer_sum(&self, weights: &[f64]) -> Self {
        let mut sum = Self::zeros(self.columns, self.columns);
        for i in 0..self.columns {
            self.add_rows(&mut sum[i][i..], 0..self.rows, |row| weights[row] * self[row][i]);
        }
        sum
    }

    pub fn add_scaled(&mut self, weight: f64, other: &Self) {
        add_scaled(&mut self.entries, weight, &other.entries);
    }

    pub fn add_to_diagonal(&mut self, amount: f64) {
        for i in 0..self.rows {
            self[i][i] += amount;
        }
    }

    pub fn largest_magnitude(&self) -> f64 {
        self.entries.iter().fold(0.0, |most, x| x.abs().max(most))
    }

    /// The factor of a symmetric matrix given by its upper triangle, if it is positive definite.
    pub fn cholesky(&self) -> Option<Factor> {
        let mut upper = Self::zeros(self.rows, self.rows);
        for i in 0..self.rows {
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

impl Index<usize> for Matrix {
    type Output = [f64];

    fn index(&self, row: usize) -> &[f64] {
        &self.entries[row * self.columns..][..self.columns]
    }
}

impl IndexMut<usize> for Matrix {
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.columns..][..self.columns]
    }
}

/// The upper triangular U of a positive definite matrix C = UᵀU.
#[derive(Clone, Debug, Serialize, Deserialize)]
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
        let mut solution = self.whiten(vector);
        for i in (0..solution.len()).rev() {
            let known = dot(&self.0[i][i + 1..], &solution[i + 1..]);
            solution[i] = (solution[i] - known) / self.0[i][i];
        }
        solution
    }

    /// C⁻¹, from the last row up: U C⁻¹ = U⁻ᵀ has zeros above its diagonal.
    pub fn inverse(&self) -> Matrix {
        let (upper, size) = (&self.0, self.0.rows);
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
        let size = self.0.rows;
        let mut product = Matrix::zeros(size, size);
        for i in 0..size {
            self.0.add_rows(&mut product[i][i..], i..size, |k| white.0[i][k]);
        }
        Self(product)
    }

    pub fn smallest_pivot(&self) -> f64 {
        (0..self.0.rows).fold(f64::INFINITY, |least, i| self.0[i][i].min(least))
    }
}

/// Nearly all the arithmetic happens here. Four rows at a time spare loads and stores, and the loop
/// vectorises without reordering a sum.
#[multiversion(targets("x86_64+avx2"))]
fn add_rows<W: Fn(usize) -> f64>(matrix: &Matrix, sum: &mut [f64], rows: Range<usize>, weight: W) {
    let length = sum.len();
    let tail = |row: usize| &matrix[row][matrix.columns - length..][..length];
    let mut row = rows.start;
    while row + 4 <= rows.end {
        let (a, b, c, d) = (tail(row), tail(row + 1), tail(row + 2), tail(row + 3));
        let w = [weight(row), weight(row + 1), weight(row + 2), weight(row + 3)];
        for i in 0..length {
            sum[i] += (w[0] * a[i] + w[1] * b[i]) + (w[2] * c[i] + w[3] * d[i]);
        }
        row += 4;
    }
    for row in row..rows.end {
        add_scaled(sum, weight(row), tail(row));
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
