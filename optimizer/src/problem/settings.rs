//! The choice of algorithm and its parameters.

use serde::{Deserialize, Serialize};

/// How the sampling distribution is updated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Algorithm {
    /// For costly simulators: small populations, a model of the objective, and restarts.
    #[default]
    Auto,
    /// The paper's Algorithm 1: a quasi-Newton step in the natural parameters.
    Gass,
    /// The paper's Algorithm 2: the same, with Polyak averaging and online feedback.
    GassAvg,
    /// The modified cross-entropy method.
    Ce,
    /// Model reference adaptive search.
    Mras,
}

impl Algorithm {
    pub const ALL: &[Self] = &[Self::Auto, Self::Gass, Self::GassAvg, Self::Ce, Self::Mras];

    /// The name in a study file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Gass => "gass",
            Self::GassAvg => "gass-avg",
            Self::Ce => "ce",
            Self::Mras => "mras",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|known| known.name() == name)
    }
}

/// The exponential family that candidates are drawn from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Family {
    /// A Gaussian with a diagonal covariance.
    #[default]
    Independent,
    /// A Gaussian with a full covariance.
    Full,
}

/// Where the step takes Var\[T\] from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Variance {
    /// The family's closed form.
    #[default]
    Exact,
    /// The round's sample variance, which needs more candidates than T has components.
    Sample,
}

/// The shape function S, which turns values into weights.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Shape {
    /// S(H) = (H − H_lb) / (1 + exp(−S₀(H − γ))), where γ is the (1 − ρ)-quantile.
    #[default]
    Logistic,
    /// S(H) = exp(rH).
    Exp,
}

/// H_lb in the logistic shape function. Values below it get no weight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LowerBound {
    /// The round's quantile γ.
    #[default]
    Quantile,
    /// The lowest value seen so far.
    Lowest,
    /// A known bound on the values.
    Fixed(f64),
}

/// An algorithm and its parameters. `None` takes the algorithm's default. Rounds count from k = 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub algorithm: Algorithm,
    /// N₀, the number of candidates in the first round.
    pub population: Option<usize>,
    /// ζ: round k has N₀k^ζ candidates.
    pub population_growth: Option<f64>,
    pub family: Option<Family>,
    /// ρ, the share of a round that is its elite.
    pub quantile: Option<f64>,
    /// α₀ in the step size α₀ / (k + k₀)^α.
    pub step_size: Option<f64>,
    /// α in the step size.
    pub step_decay: Option<f64>,
    /// k₀ in the step size.
    pub step_offset: Option<f64>,
    pub variance: Option<Variance>,
    /// ε in (Var\[T\] + εI)⁻¹, in the coordinates where the distribution is standard normal.
    pub regularizer: Option<f64>,
    /// The projection: a step is shortened so that no variance changes by more than this factor.
    pub max_variance_change: Option<f64>,
    pub shape: Option<Shape>,
    /// S₀ in the logistic shape function.
    pub steepness: Option<f64>,
    pub lower_bound: Option<LowerBound>,
    /// r in the shape function exp(rH), and in MRAS's exp(rkH).
    pub rate: Option<f64>,
    /// c, the weight of the pull towards the average of θ.
    pub feedback: Option<f64>,
    /// ν, the share of MRAS's new estimate in its next distribution.
    pub smoothing: Option<f64>,
    /// λ, the share of MRAS's candidates that come from the first distribution.
    pub mixture: Option<f64>,
}

impl Settings {
    /// Refuses a setting that the chosen algorithm would ignore.
    pub(crate) fn check_keys(&self) -> Result<(), SettingsError> {
        use Algorithm::{Ce, Gass, GassAvg, Mras};
        let paper: &[Algorithm] = &[Gass, GassAvg, Ce, Mras];
        let stepped: &[Algorithm] = &[Gass, GassAvg, Ce];
        let gass: &[Algorithm] = &[Gass, GassAvg];
        let keys = [
            ("population_growth", self.population_growth.is_some(), paper),
            ("family", self.family.is_some(), paper),
            ("quantile", self.quantile.is_some(), paper),
            ("step_size", self.step_size.is_some(), stepped),
            ("step_decay", self.step_decay.is_some(), stepped),
            ("step_offset", self.step_offset.is_some(), stepped),
            ("variance", self.variance.is_some(), gass),
            ("regularizer", self.regularizer.is_some(), gass),
            ("max_variance_change", self.max_variance_change.is_some(), gass),
            ("shape", self.shape.is_some(), gass),
            ("steepness", self.steepness.is_some(), gass),
            ("lower_bound", self.lower_bound.is_some(), gass),
            ("rate", self.rate.is_some(), &[Gass, GassAvg, Mras]),
            ("feedback", self.feedback.is_some(), &[GassAvg]),
            ("smoothing", self.smoothing.is_some(), &[Mras]),
            ("mixture", self.mixture.is_some(), &[Mras]),
        ];
        for (key, given, owners) in keys {
            if given && !owners.contains(&self.algorithm) {
                let owners: Vec<_> = owners.iter().map(|owner| owner.name()).collect();
                let (chosen, owners) = (self.algorithm.name(), owners.join(", "));
                let reason = format!("is not a setting of {chosen}; it belongs to {owners}");
                return Err(SettingsError::new(key, reason));
            }
        }
        Ok(())
    }
}

/// A setting that cannot work.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{key}` {reason}")]
pub struct SettingsError {
    /// The field of [`Settings`] at fault, or `axes` if it is the problem.
    pub key: &'static str,
    pub reason: String,
}

impl SettingsError {
    pub(crate) fn new(key: &'static str, reason: impl Into<String>) -> Self {
        let reason = reason.into();
        Self { key, reason }
    }
}
