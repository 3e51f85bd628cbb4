//! Products of whole rounds with a matrix, in blocks that stay in registers. Every entry is the
//! plain sum of its terms in order. Matrices are slices here, row after row.

use multiversion::multiversion;

use super::add_scaled;

/// A block of the product this size stays in registers while it is summed.
const BLOCK_ROWS: usize = 4;
const BLOCK_COLUMNS: usize = 8;

type Strip = [f64; BLOCK_COLUMNS];

/// gram += AᵀA, where A has rows of `size` numbers. Only the lower triangle is complete.
pub(crate) fn add_lower_gram(gram: &mut [f64], rows: &[f64], size: usize) {
    let depth = rows.len() / size;
    let mut transpose = Vec::with_capacity(rows.len());
    for column in 0..size {
        transpose.extend(rows.chunks_exact(size).map(|row| row[column]));
    }
    for first in (0..size).step_by(BLOCK_COLUMNS) {
        let panel = Panel::new(rows, size, first);
        panel.add_product(&mut gram[first * size..], &transpose[first * depth..], depth);
    }
}

/// product += A · U, where A has rows of `size` numbers and U is upper triangular.
pub(crate) fn add_product_with_upper(
    product: &mut [f64],
    rows: &[f64],
    upper: &[f64],
    size: usize,
) {
    for first in (0..size).step_by(BLOCK_COLUMNS) {
        let depth = size.min(first + BLOCK_COLUMNS);
        Panel::new(&upper[..depth * size], size, first).add_product(product, rows, size);
    }
}

/// A few columns of the right-hand matrix, copied together and padded with zeros.
struct Panel {
    strips: Vec<Strip>,
    first: usize,
    /// The length of a whole row, of the right-hand matrix and of the product.
    width: usize,
}

impl Panel {
    fn new(rows: &[f64], width: usize, first: usize) -> Self {
        let strip =
            |row: &[f64]| std::array::from_fn(|at| row.get(first + at).copied().unwrap_or(0.0));
        let strips = rows.chunks_exact(width).map(strip).collect();
        Self { strips, first, width }
    }

    /// This panel's columns of `product` += `left` · panel.
    fn add_product(&self, product: &mut [f64], left: &[f64], left_width: usize) {
        let blocks = product.chunks_mut(BLOCK_ROWS * self.width);
        for (product, left) in blocks.zip(left.chunks(BLOCK_ROWS * left_width)) {
            // A short last block repeats its first row, and the repeats are dropped.
            let rows =
                std::array::from_fn(|row| left.chunks_exact(left_width).nth(row).unwrap_or(left));
            let block = multiply_block(rows, &self.strips);
            for (row, strip) in product.chunks_exact_mut(self.width).zip(&block) {
                add_scaled(&mut row[self.first..], 1.0, strip);
            }
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn multiply_block(rows: [&[f64]; BLOCK_ROWS], strips: &[Strip]) -> [Strip; BLOCK_ROWS] {
    let [first, second, third, fourth] = rows;
    let mut block = [[0.0; BLOCK_COLUMNS]; BLOCK_ROWS];
    for ((((strip, a), b), c), d) in strips.iter().zip(first).zip(second).zip(third).zip(fourth) {
        for (sums, factor) in block.iter_mut().zip([a, b, c, d]) {
            *sums = std::array::from_fn(|at| sums[at] + factor * strip[at]);
        }
    }
    block
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    fn random_matrix(count: usize, seed: u64) -> Vec<f64> {
        let mut matrix = vec![0.0; count];
        Random::new(seed, 0).fill_normal(&mut matrix);
        matrix
    }

    /// Equality with a plain scalar sum is what makes the result independent of the processor.
    #[test]
    fn products_equal_the_plain_sums_bit_for_bit() {
        for (count, size) in [(1, 1), (3, 7), (4, 8), (9, 17), (30, 50)] {
            let rows = random_matrix(count * size, 1);
            let mut upper = random_matrix(size * size, 2);
            (0..size).for_each(|row| upper[row * size..][..row].fill(0.0));
            let (mut product, mut gram) = (vec![0.0; count * size], vec![0.0; size * size]);
            add_product_with_upper(&mut product, &rows, &upper, size);
            add_lower_gram(&mut gram, &rows, size);
            for column in 0..size {
                for row in 0..count {
                    let terms =
                        (0..size).map(|at| rows[row * size + at] * upper[at * size + column]);
                    assert_eq!(product[row * size + column], terms.sum::<f64>());
                }
                for row in column..size {
                    let terms = rows.chunks(size).map(|entries| entries[row] * entries[column]);
                    assert_eq!(gram[row * size + column], terms.sum::<f64>());
                }
            }
        }
    }
}
