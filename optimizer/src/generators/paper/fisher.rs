//! The quasi-Newton step's preconditioner, (Var\[T\] + εI)⁻¹.

use serde::{Deserialize, Serialize};

use super::family::ExponentialFamily;
use super::range::Range;
use crate::math::linear::{Columns, Factor, Matrix, add_scaled};
use crate::problem::{Settings, SettingsError, Variance};

/// A sample variance of this many statistics takes 32 MB, and seconds to factorise.
const MAX_SAMPLED_STATISTICS: usize = 2_000;
/// How many candidates' statistics are held at a time.
const BATCH: usize = 128;

#[derive(Clone, Serialize, Deserialize)]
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
            if let Some(factor) = Factor::of(&variance) {
                return factor.solve(&gradient);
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
    let mut products = Matrix::zeros(size, size);
    for batch in draws.chunks(BATCH * variables) {
        let mut statistics = Matrix::zeros(size, batch.len() / variables);
        for (j, draw) in batch.chunks_exact(variables).enumerate() {
            family.add_statistic(draw, 1.0, statistics.col_mut(j));
            add_scaled(&mut sum, 1.0, statistics.col(j));
        }
        products += statistics.outer_sum(&[1.0; BATCH]);
    }
    let count = (draws.len() / variables) as f64;
    Matrix::from_fn(size, size, |row, column| {
        let product = products[(row.max(column), row.min(column))];
        (product - sum[row] * sum[column] / count) / (count - 1.0)
    })
}
