//! The quasi-Newton step's preconditioner, (Var\[T\] + εI)⁻¹.

use super::family::ExponentialFamily;
use super::range::Range;
use crate::linear::{Matrix, add_scaled, blocks};
use crate::saved::{self, stored_as};
use crate::{Settings, SettingsError, Variance};

/// A sample variance of this many statistics takes 32 MB, and seconds to factorise.
const MAX_SAMPLED_STATISTICS: usize = 2_000;
/// How many candidates' statistics are held at a time.
const BATCH: usize = 128;

pub(super) struct Fisher {
    variance: Variance,
    /// ε.
    regularizer: f64,
}

impl Fisher {
    pub fn new(
        settings: &Settings,
        statistics: usize,
        population: usize,
    ) -> Result<Self, SettingsError> {
        let variance = settings.variance.unwrap_or_default();
        let refuse = |need: String| {
            let reason = format!("= \"sample\" {need}; use \"exact\"");
            Err(SettingsError::new("variance", reason))
        };
        if variance == Variance::Sample && statistics > MAX_SAMPLED_STATISTICS {
            return refuse(format!(
                "is limited to {MAX_SAMPLED_STATISTICS} sufficient statistics, and this family has {statistics}"
            ));
        }
        if variance == Variance::Sample && population <= statistics {
            return refuse(format!(
                "is singular unless the population ({population}) exceeds the family's {statistics} sufficient statistics"
            ));
        }
        Ok(Self {
            variance,
            regularizer: Range::NotNegative.read("regularizer", settings.regularizer, 1e-8)?,
        })
    }

    /// (Var\[T\] + εI)⁻¹ · gradient
    pub fn solve<F: ExponentialFamily>(
        &self,
        family: &F,
        draws: &[f64],
        gradient: Vec<f64>,
    ) -> Vec<f64> {
        if self.variance == Variance::Sample {
            let mut variance = sample_variance(family, draws);
            variance.add_to_diagonal(self.regularizer);
            // With barely enough candidates rounding can make it singular; the exact one stands in.
            if let Some(factor) = variance.cholesky_in_order() {
                return factor.solve_in_order(&gradient);
            }
        }
        let divide = |(slope, variance): (&f64, f64)| slope / (variance + self.regularizer);
        gradient.iter().zip(family.statistic_variances()).map(divide).collect()
    }
}

/// ΣTTᵀ / (N − 1) − (ΣT)(ΣT)ᵀ / (N² − N)
pub(super) fn sample_variance<F: ExponentialFamily>(family: &F, draws: &[f64]) -> Matrix {
    let (variables, size) = (family.variables(), family.statistics());
    let mut sum = vec![0.0; size];
    let mut products = vec![0.0; size * size];
    for batch in draws.chunks(BATCH * variables) {
        let mut statistics = vec![0.0; batch.len() / variables * size];
        for (draw, row) in batch.chunks_exact(variables).zip(statistics.chunks_exact_mut(size)) {
            family.add_statistic(draw, 1.0, row);
            add_scaled(&mut sum, 1.0, row);
        }
        blocks::add_lower_gram(&mut products, &statistics, size);
    }
    let count = (draws.len() / variables) as f64;
    Matrix::from_fn(size, size, |row, column| {
        let product = products[row.max(column) * size + row.min(column)];
        (product - sum[row] * sum[column] / count) / (count - 1.0)
    })
}

stored_as!(Fisher => saved::paper::Fisher { variance, regularizer });
