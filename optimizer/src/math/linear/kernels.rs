//! The loops in which a search spends most of its time. nalgebra adds one column at a time, with the
//! vector instructions that every processor has. These add four at a time, with AVX2 where there is
//! any, and the order of each sum stays the same.
//!
//! `cargo run --release -p gass-optimizer --example kernels` times each beside nalgebra's.
//! docs/reference/performance.md has the figures.

use std::ops::Range;

use multiversion::multiversion;
use nalgebra::DMatrix;

/// Adds Σ weight(j) · column j to `sum`, which stands for the last `sum.len()` rows.
#[multiversion(targets("x86_64+avx2"))]
pub fn add_columns<W: Fn(usize) -> f64>(
    matrix: &DMatrix<f64>,
    sum: &mut [f64],
    columns: Range<usize>,
    weight: W,
) {
    let (entries, rows, length) = (matrix.as_slice(), matrix.nrows(), sum.len());
    let tail = |j: usize| &entries[(j + 1) * rows - length..][..length];
    let mut j = columns.start;
    while j + 4 <= columns.end {
        let (a, b, c, d) = (tail(j), tail(j + 1), tail(j + 2), tail(j + 3));
        let w = [weight(j), weight(j + 1), weight(j + 2), weight(j + 3)];
        for i in 0..length {
            sum[i] += (w[0] * a[i] + w[1] * b[i]) + (w[2] * c[i] + w[3] * d[i]);
        }
        j += 4;
    }
    for j in j..columns.end {
        let weight = weight(j);
        sum.iter_mut().zip(tail(j)).for_each(|(total, entry)| *total += weight * entry);
    }
}

/// The lower triangle of Σ weightⱼ · cⱼcⱼᵀ, over the columns c.
pub fn outer_sum(matrix: &DMatrix<f64>, weights: &[f64]) -> DMatrix<f64> {
    let size = matrix.nrows();
    let mut sum = DMatrix::zeros(size, size);
    for i in 0..size {
        let column = &mut sum.as_mut_slice()[i * size..][i..size];
        add_columns(matrix, column, 0..matrix.ncols(), |j| weights[j] * matrix[(i, j)]);
    }
    sum
}

/// The L of a positive definite LLᵀ that is given by its lower triangle.
pub fn cholesky(matrix: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let size = matrix.nrows();
    let (mut lower, mut column) = (DMatrix::zeros(size, size), Vec::new());
    for j in 0..size {
        matrix.as_slice()[j * size..][j..size].clone_into(&mut column);
        add_columns(&lower, &mut column, 0..j, |before| -lower[(j, before)]);
        if !(column[0] > 0.0 && column[0].is_finite()) {
            return None;
        }
        let (factor, entries) = (1.0 / column[0].sqrt(), &mut lower.as_mut_slice()[j * size + j..]);
        entries.iter_mut().zip(&column).for_each(|(entry, rest)| *entry = factor * rest);
    }
    Some(lower)
}

/// (LLᵀ)⁻¹, from the last column back: Lᵀ(LLᵀ)⁻¹ = L⁻¹ has zeros above its diagonal.
pub fn inverse(lower: &DMatrix<f64>) -> DMatrix<f64> {
    let size = lower.nrows();
    let mut inverse = DMatrix::zeros(size, size);
    for j in (0..size).rev() {
        let (pivot, mut below) = (1.0 / lower[(j, j)], vec![0.0; size - j - 1]);
        add_columns(&inverse, &mut below, j + 1..size, |later| -pivot * lower[(later, j)]);
        let mut known = 0.0;
        for (i, entry) in (j + 1..size).zip(below) {
            (inverse[(i, j)], inverse[(j, i)]) = (entry, entry);
            known += lower[(i, j)] * entry;
        }
        inverse[(j, j)] = pivot * (pivot - known);
    }
    inverse
}
