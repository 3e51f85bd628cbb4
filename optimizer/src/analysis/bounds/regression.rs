//! The evidence for a slope, as a score that is about standard normal if there is none.

use crate::math::linear::{Columns, Factor, Matrix, dot};

/// Added to the unit diagonal of XᵀX, so that terms that move together leave it a factor.
const RIDGE: f64 = 1e-10;
/// The least residual, in units of a group's spread. In an exact fit, rounding and the ridge would
/// otherwise pass for a slope.
const LEAST_RESIDUAL: f64 = 1e-5;
/// A regression with fewer contrasts than this beyond its terms cannot tell its own error.
const LEAST_FREEDOM: usize = 6;
/// No single stretch of the run counts for more than this, lest it outvote all the others.
const LARGEST_SCORE: f64 = 8.0;

pub(super) struct Fit {
    pub scores: Vec<f64>,
    /// The mean over the stretches of ln(squared residuals / squared values).
    pub misfit: f64,
}

/// The scores of the first `tested` terms. Each of `parts` stretches of the contrasts gets its own
/// regression, and their scores add up by Stouffer's rule, Σ z / √count.
pub(super) fn fit(contrasts: &Matrix, values: &[f64], tested: usize, parts: usize) -> Fit {
    let mut misfit = 0.0;
    let (mut sums, mut counts) = (vec![0.0; tested], vec![0.0_f64; tested]);
    for part in 0..parts {
        let [first, end] = [part, part + 1].map(|part| part * contrasts.ncols() / parts);
        if first == end {
            continue;
        }
        let stretch =
            Matrix::from_fn(contrasts.nrows(), end - first, |i, j| contrasts[(i, first + j)]);
        let Some(fit) = regress(stretch, &values[first..end], tested) else { continue };
        misfit += fit.misfit / parts as f64;
        for (index, score) in fit.scores.into_iter().enumerate().filter(|(_, z)| z.is_finite()) {
            sums[index] += score.clamp(-LARGEST_SCORE, LARGEST_SCORE);
            counts[index] += 1.0;
        }
    }
    let scores = sums.iter().zip(counts).map(|(sum, count)| sum / count.max(1.0).sqrt());
    Fit { scores: scores.collect(), misfit }
}

/// The score of each column with no control for the others: Σ xy / √Σ (xy)².
pub(super) fn lone_scores(contrasts: &Matrix, values: &[f64], tested: usize) -> Vec<f64> {
    let mut squares = vec![0.0; tested];
    for (j, value) in values.iter().enumerate() {
        squares
            .iter_mut()
            .zip(contrasts.col(j))
            .for_each(|(sum, x)| *sum += (x * value) * (x * value));
    }
    let sums = contrasts.times(values).into_iter().zip(squares);
    sums.map(|(sum, square)| sum / square.sqrt().max(f64::MIN_POSITIVE)).collect()
}

/// Least squares with White's standard errors (HC3), which hold when the residuals differ in size.
/// A column that does not vary gives NaN.
fn regress(mut contrasts: Matrix, values: &[f64], tested: usize) -> Option<Fit> {
    let (count, terms) = (contrasts.ncols(), contrasts.nrows());
    let freedom = count.checked_sub(terms).filter(|&freedom| freedom >= LEAST_FREEDOM)?;
    for term in 0..terms {
        let length =
            (0..count).map(|j| contrasts[(term, j)] * contrasts[(term, j)]).sum::<f64>().sqrt();
        (0..count).for_each(|j| contrasts[(term, j)] /= length.max(1e-150));
    }
    let mut gram = contrasts.outer_sum(&vec![1.0; count]);
    gram.add_to_diagonal(RIDGE);
    let inverse = Factor::of(&gram)?.inverse();
    let slopes = inverse.transposed_times(&contrasts.times(values));
    // For each slope: its variance, and Σ influence² and Σ influence⁴.
    let mut sums = vec![[0.0; 3]; tested];
    let mut squares = 0.0;
    for (j, value) in values.iter().enumerate() {
        let influences = inverse.times(contrasts.col(j));
        let leverage = dot(&influences, contrasts.col(j));
        let residual = (value - dot(&slopes, contrasts.col(j))).abs().max(LEAST_RESIDUAL);
        squares += residual * residual;
        let residual = residual / (1.0 - leverage).max(RIDGE);
        for ([variance, second, fourth], influence) in sums.iter_mut().zip(influences) {
            let square = influence * influence;
            *variance += square * residual * residual;
            *second += square;
            *fourth += square * square;
        }
    }
    let score = |(slope, [variance, second, fourth]): (&f64, [f64; 3])| {
        // A slope that rests on a few contrasts has few degrees of freedom ν. Normal influences have
        // Σ influence⁴ = 3 (Σ influence²)² / count, so a factor of 2 errs on the safe side.
        let freedom = (2.0 * second * second / fourth).min(freedom as f64);
        // From Student's t to a normal score: z² ≈ (ν − ½) ln(1 + t² / ν).
        ((freedom - 0.5) * libm::log1p(slope * slope / variance / freedom)).sqrt().copysign(*slope)
    };
    // `min` turns NaN into a number, whose place in an order is the same on every host.
    let misfit = libm::log(squares / dot(values, values)).min(0.0);
    Some(Fit { scores: slopes.iter().zip(sums).map(score).collect(), misfit })
}
