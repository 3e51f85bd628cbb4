//! Times the crate's own loops beside nalgebra's. One is kept only while it is clearly quicker.

#[path = "../src/math/linear/kernels.rs"]
mod kernels;

use std::hint::black_box;
use std::time::Instant;

use nalgebra::{DMatrix, DVector};

/// The least of many times, in seconds.
fn time<T>(work: impl Fn() -> T) -> f64 {
    let once = |_| {
        let begun = Instant::now();
        black_box(work());
        begun.elapsed().as_secs_f64()
    };
    (0..50).map(once).fold(f64::INFINITY, f64::min)
}

fn main() {
    println!("How many times as quick as nalgebra:\nsize  product  outer sum  Cholesky  inverse");
    for size in [30, 100, 300] {
        let matrix = DMatrix::from_fn(size, size, |i, j| 1.0 / (1.0 + i.abs_diff(j) as f64));
        let (vector, factor) = (DVector::from_element(size, 0.5), matrix.clone().cholesky());
        let Some(factor) = factor else { return };
        let lower = factor.l();
        let product = || {
            let mut sum = vec![0.0; size];
            kernels::add_columns(&matrix, &mut sum, 0..size, |j| vector[j]);
            sum
        };
        let outer_sum = || {
            let mut sum = DMatrix::zeros(size, size);
            matrix.column_iter().for_each(|column| sum.syger(0.5, &column, &column, 1.0));
            sum
        };
        let ratios = [
            time(|| &matrix * &vector) / time(product),
            time(outer_sum) / time(|| kernels::outer_sum(&matrix, vector.as_slice())),
            time(|| matrix.clone().cholesky()) / time(|| kernels::cholesky(&matrix)),
            time(|| factor.inverse()) / time(|| kernels::inverse(&lower)),
        ];
        println!("{size:4}{}", ratios.map(|ratio| format!("{ratio:10.1}")).concat());
    }
}
