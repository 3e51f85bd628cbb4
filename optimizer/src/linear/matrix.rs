//! Matrices, and their products with vectors.

use std::ops::{Index, IndexMut, Range};

use super::{add_scaled, dot};
use crate::saved::{self, stored_as};
use multiversion::multiversion;

/// A matrix stored row after row; `matrix[i]` is a row.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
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

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Row after row.
    pub fn entries(&self) -> &[f64] {
        &self.entries
    }

    pub fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self { entries: self.entries.iter().map(|entry| entry * factor).collect(), ..*self }
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |row, column| self[column][row])
    }

    /// The whole of a symmetric matrix given by its upper triangle.
    pub fn symmetric(&self) -> Self {
        Self::from_fn(self.rows, self.rows, |i, j| self[i.min(j)][i.max(j)])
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

stored_as!(Matrix => saved::front::Matrix { rows, columns, entries });
