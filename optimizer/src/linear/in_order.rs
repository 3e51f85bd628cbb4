//! The factor and the solves of the paper's algorithms. They round differently from those of
//! `factor`, which are faster, and the histories of stored runs depend on their last bits.

use super::{Factor, Matrix, add_scaled};

impl Matrix {
    /// Like [`Self::cholesky`], but subtracts one row at a time.
    pub fn cholesky_in_order(mut self) -> Option<Factor> {
        let size = self.rows();
        for i in 0..size {
            let (done, rest) = self.entries_mut().split_at_mut(i * size);
            rest[..i].fill(0.0);
            let row = &mut rest[i..size];
            for above in done.chunks_exact(size) {
                add_scaled(row, -above[i], &above[i..]);
            }
            let pivot = Some(row[0]).filter(|&square| square > 0.0)?.sqrt();
            row.iter_mut().for_each(|entry| *entry /= pivot);
            row[0] = pivot;
        }
        Some(Factor(self))
    }
}

impl Factor {
    /// C⁻¹ v.
    pub fn solve_in_order(&self, vector: &[f64]) -> Vec<f64> {
        let mut solution = self.whiten(vector);
        for i in (0..solution.len()).rev() {
            let known = dot_by_eights(&self.0[i][i + 1..], &solution[i + 1..]);
            solution[i] = (solution[i] - known) / self.0[i][i];
        }
        solution
    }

    /// C v.
    pub fn times_in_order(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; vector.len()];
        for i in 0..vector.len() {
            add_scaled(&mut product, dot_by_eights(&self.0[i], vector), &self.0[i]);
        }
        product
    }
}

fn dot_by_eights(left: &[f64], right: &[f64]) -> f64 {
    let (left_blocks, left_rest) = left.as_chunks::<8>();
    let (right_blocks, right_rest) = right.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for (a, b) in left_blocks.iter().zip(right_blocks) {
        for lane in 0..8 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let pairs = (0..4).map(|lane| lanes[lane] + lanes[lane + 4]);
    pairs.chain(left_rest.iter().zip(right_rest).map(|(a, b)| a * b)).fold(0.0, |sum, x| sum + x)
}
