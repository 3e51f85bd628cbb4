//! Matrix products that give the same bits on every processor. Matrices are stored row after row.

/// sum += factor · row
#[inline]
pub(super) fn add_scaled(sum: &mut [f64], factor: f64, row: &[f64]) {
    for (total, entry) in sum.iter_mut().zip(row) {
        *total += factor * entry;
    }
}

/// The lower triangle of `gram` += AᵀA, where A has rows of `size` numbers.
pub(super) fn add_lower_gram(gram: &mut [f64], rows: &[f64], size: usize) {
    for row in rows.chunks_exact(size) {
        for (index, sums) in gram.chunks_exact_mut(size).enumerate() {
            add_scaled(&mut sums[..=index], row[index], row);
        }
    }
}

/// product += A · U, where A has rows of `size` numbers and U is upper triangular.
pub(super) fn add_product_with_upper(
    product: &mut [f64],
    rows: &[f64],
    upper: &[f64],
    size: usize,
) {
    for (sums, row) in product.chunks_exact_mut(size).zip(rows.chunks_exact(size)) {
        for (index, upper_row) in upper.chunks_exact(size).enumerate() {
            add_scaled(&mut sums[index..], row[index], &upper_row[index..]);
        }
    }
}
