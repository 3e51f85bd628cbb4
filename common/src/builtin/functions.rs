//! The formulas of H₁ to H₁₀. Cosines are written as cos a = 1 − 2 sin²(a/2).

use std::f64::consts::PI;

use super::elementary::{logarithms, sines};

fn square(x: f64) -> f64 {
    x * x
}

/// The pairs (i, xᵢ), counting from 1 as the paper does.
fn numbered(x: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    (1..i32::MAX).map(f64::from).zip(x.iter().copied())
}

pub fn dejong5(x: &[f64]) -> f64 {
    const GRID: [f64; 5] = [-32.0, -16.0, 0.0, 16.0, 32.0];
    let sixth = |x: f64| square(x * x * x);
    let hole =
        |j: usize| 1.0 / ((j + 1) as f64 + sixth(x[0] - GRID[j % 5]) + sixth(x[1] - GRID[j / 5]));
    -1.0 / (0.002 + (0..25).map(hole).sum::<f64>())
}

pub fn shekel(x: &[f64]) -> f64 {
    const PEAKS: [([f64; 4], f64); 5] = [
        ([4.0, 4.0, 4.0, 4.0], 0.1),
        ([1.0, 1.0, 1.0, 1.0], 0.2),
        ([8.0, 8.0, 8.0, 8.0], 0.2),
        ([6.0, 6.0, 6.0, 6.0], 0.4),
        ([3.0, 7.0, 3.0, 7.0], 0.4),
    ];
    let distance = |centre: &[f64]| x.iter().zip(centre).map(|(x, a)| square(x - a)).sum::<f64>();
    PEAKS.iter().map(|(centre, width)| 1.0 / (distance(centre) + width)).sum()
}

pub fn powell(x: &[f64]) -> f64 {
    let term = |x: &[f64]| {
        square(x[0] + 10.0 * x[1])
            + 5.0 * square(x[2] - x[3])
            + square(square(x[1] - 2.0 * x[2]))
            + 10.0 * square(square(x[0] - x[3]))
    };
    -x.windows(4).map(term).sum::<f64>() - 1.0
}

pub fn rosenbrock(x: &[f64]) -> f64 {
    let term = |x: &[f64]| 100.0 * square(x[1] - square(x[0])) + square(x[0] - 1.0);
    -x.windows(2).map(term).sum::<f64>() - 1.0
}

pub fn griewank(x: &[f64]) -> f64 {
    let bowl: f64 = x.iter().copied().map(square).sum();
    let half_sines = sines(numbered(x).map(|(i, x)| x / (2.0 * i.sqrt())));
    let ripple: f64 = half_sines.iter().map(|&half| 1.0 - 2.0 * square(half)).product();
    -bowl / 4000.0 + ripple - 1.0
}

pub fn trigonometric(x: &[f64]) -> f64 {
    let distances = || x.iter().map(|x| square(x - 0.9));
    let slow = sines(distances().map(|distance| 7.0 * distance));
    // sin²2a = 4 sin²a (1 − sin²a)
    let term = |(distance, slow): (f64, f64)| {
        8.0 * square(slow) + 6.0 * 4.0 * square(slow) * (1.0 - square(slow)) + distance
    };
    -distances().zip(slow).map(term).sum::<f64>() - 1.0
}

pub fn rastrigin(x: &[f64]) -> f64 {
    let half_sines = sines(x.iter().map(|x| PI * x));
    let term = |(&x, half): (&f64, f64)| square(x) + 20.0 * square(half);
    -x.iter().zip(half_sines).map(term).sum::<f64>() - 1.0
}

/// The indices wrap around: x₀ = xₙ and xₙ₊₁ = x₁.
pub fn pinter(x: &[f64]) -> f64 {
    let ring = [&x[x.len() - 1..], x, &x[..1]].concat();
    let ring_sines = sines(ring.iter().copied());
    let half_sines = sines(x.iter().map(|x| x / 2.0));
    let angle = |(x, sine): (&[f64; 3], &[f64; 3])| x[0] * sine[1] - x[1] + sine[2];
    let waves = sines(ring.array_windows().zip(ring_sines.array_windows()).map(angle));
    let argument = |((x, &half), i): ((&[f64; 3], &f64), i32)| {
        1.0 + f64::from(i) * square(square(x[0]) - 2.0 * x[1] + 3.0 * x[2] + 2.0 * square(half))
    };
    let logs = logarithms(ring.array_windows().zip(&half_sines).zip(1..i32::MAX).map(argument));
    let term = |(((i, x), &wave), log): (((f64, f64), &f64), &f64)| {
        i * (square(x) + 20.0 * square(wave) + log)
    };
    -numbered(x).zip(&waves).zip(&logs).map(term).sum::<f64>() - 1.0
}

pub fn levy(x: &[f64]) -> f64 {
    let y = |x: f64| 1.0 + (x - 1.0) / 4.0;
    let last = x.len() - 1;
    let inner = x[..last].iter().map(|&x| PI * y(x) + 1.0);
    // One sine for each variable's term, and then the leading sin(πy₁).
    let waves = sines(inner.chain([2.0 * PI * y(x[last]), PI * y(x[0])]));
    let term = |(&x, &wave): (&f64, &f64)| square(y(x) - 1.0) * (1.0 + 10.0 * square(wave));
    -square(waves[x.len()]) - x.iter().zip(&waves).map(term).sum::<f64>() - 1.0
}

pub fn sphere(x: &[f64]) -> f64 {
    -numbered(x).map(|(i, x)| i * square(x)).sum::<f64>() - 1.0
}
