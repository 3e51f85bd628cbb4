//! Sines and logarithms of many numbers at once, with the same bits on every host.
//!
//! The paper's table takes a hundred billion of them. These loops have no branches, so the compiler
//! vectorises them, and they use only operations that IEEE 754 rounds exactly.

use std::f64::consts::{FRAC_1_PI, FRAC_1_SQRT_2, LOG10_2, LOG10_E};

use multiversion::multiversion;

/// Adding 1.5 · 2⁵² rounds to a whole number, and leaves it in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// π in three parts. The first two have 26 bits, so their multiples below `LARGEST_ANGLE` are exact.
const PI_PARTS: [f64; 3] = [
    52_707_178.0 / (1u64 << 24) as f64,
    35_788_428.0 / (1u64 << 50) as f64,
    1.2246467991473532e-16,
];
const LARGEST_ANGLE: f64 = 2e8;

/// sin r = r + r³(−1/3! + r²/5! − …), to the rounding error for |r| ≤ π/2.
const SINE_SERIES: [f64; 10] = {
    let (mut series, mut term, mut index) = ([0.0; 10], 1.0, 0);
    while index < series.len() {
        term /= -(((2 * index + 2) * (2 * index + 3)) as f64);
        series[index] = term;
        index += 1;
    }
    series
};

/// ln((1 + s) / (1 − s)) = s(2 + 2s²/3 + 2s⁴/5 + …), to the rounding error for |s| ≤ 0.172.
const LOG_SERIES: [f64; 10] = {
    let (mut series, mut index) = ([0.0; 10], 0);
    while index < series.len() {
        series[index] = 2.0 / (2 * index + 1) as f64;
        index += 1;
    }
    series
};

pub fn sines(angles: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut numbers: Vec<f64> = angles.collect();
    take_sines(&mut numbers);
    numbers
}

/// The base-10 logarithms of numbers that are 1 or more.
pub fn logarithms(numbers: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut numbers: Vec<f64> = numbers.collect();
    take_logarithms(&mut numbers);
    numbers
}

#[multiversion(targets("x86_64+avx2"))]
fn take_sines(numbers: &mut [f64]) {
    // `all` would stop early, and so would not be vectorised.
    if !numbers.iter().fold(true, |small, angle| small & (angle.abs() < LARGEST_ANGLE)) {
        numbers.iter_mut().for_each(|angle| *angle = libm::sin(*angle));
        return;
    }
    for angle in numbers {
        // sin(kπ + r) = (−1)ᵏ sin r
        let rounded = *angle * FRAC_1_PI + ROUNDER;
        let turns = rounded - ROUNDER;
        let rest = PI_PARTS.iter().fold(*angle, |rest, part| rest - turns * part);
        let sine = rest + rest * rest * rest * polynomial(&SINE_SERIES, rest * rest);
        *angle = f64::from_bits(sine.to_bits() ^ (rounded.to_bits() << 63));
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn take_logarithms(numbers: &mut [f64]) {
    for number in numbers {
        // number = 2ᵉ · m, with 1/√2 ≤ m < √2
        let exponent = number.to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) >> 52;
        let mantissa = f64::from_bits(number.to_bits().wrapping_sub(exponent << 52));
        let exponent = f64::from_bits(ROUNDER.to_bits() + exponent) - ROUNDER;
        let ratio = (mantissa - 1.0) / (mantissa + 1.0);
        let logarithm =
            exponent * LOG10_2 + LOG10_E * ratio * polynomial(&LOG_SERIES, ratio * ratio);
        *number = if *number <= f64::MAX { logarithm } else { *number };
    }
}

/// Σ cᵢxⁱ. The even and the odd powers are separate chains, which the processor overlaps.
#[inline(always)]
fn polynomial(coefficients: &[f64; 10], x: f64) -> f64 {
    let [c0, c1, c2, c3, c4, c5, c6, c7, c8, c9] = *coefficients;
    let square = x * x;
    let even = c0 + square * (c2 + square * (c4 + square * (c6 + square * c8)));
    let odd = c1 + square * (c3 + square * (c5 + square * (c7 + square * c9)));
    even + x * odd
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sines_agree_with_libm() {
        for scale in [1e-12, 1e-3, 0.37, 911.3, 1.9e5, 1e9, 1e290] {
            let angles = || (-1000..=1000).map(|step| f64::from(step) * scale);
            for (angle, sine) in angles().zip(sines(angles())) {
                let error = (sine - libm::sin(angle)).abs();
                assert!(error <= 5e-16 * angle.abs().min(1.0), "sin {angle}: {error}");
            }
        }
    }

    #[test]
    fn logarithms_agree_with_libm() {
        for scale in [1e-15, 1e-3, 0.37, 1e9, 1e300] {
            let numbers = || (0..=1000).map(|step| 1.0 + f64::from(step) * scale);
            for (number, logarithm) in numbers().zip(logarithms(numbers())) {
                let exact = libm::log10(number);
                assert!((logarithm - exact).abs() <= 1e-15 * exact, "log {number}");
            }
        }
        assert_eq!(logarithms([f64::INFINITY].into_iter()), [f64::INFINITY]);
    }
}
