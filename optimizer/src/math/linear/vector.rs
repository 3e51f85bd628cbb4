//! Arithmetic on slices. Every sum has one order, so the bits are the same on every processor.

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    let (left_blocks, left_rest) = left.as_chunks::<4>();
    let (right_blocks, right_rest) = right.as_chunks::<4>();
    let mut lanes = [0.0; 4];
    for (a, b) in left_blocks.iter().zip(right_blocks) {
        for lane in 0..4 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum();
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]) + rest
}

pub(crate) fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

#[inline]
pub(crate) fn add_scaled(sum: &mut [f64], weight: f64, vector: &[f64]) {
    for (total, term) in sum.iter_mut().zip(vector) {
        *total += weight * term;
    }
}

pub(crate) fn scale(vector: &mut [f64], factor: f64) {
    for entry in vector {
        *entry *= factor;
    }
}
