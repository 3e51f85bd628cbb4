//! What the parts of the answer have shown. Its fields are part of the stored format.

use gass_optimizer::exploring::Spread;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scattered {
    /// The design's.
    pub point: Vec<f64>,
    /// How many were simulated, and how many of those failed or were stopped.
    pub parts: u64,
    pub failed: u64,
    /// How many are a fair sample.
    pub fair: u64,
    /// The yield, and its 95% interval.
    pub value: f64,
    pub interval: [f64; 2],
    pub is_modelled: bool,
    /// For each constraint, the share of all parts that break it.
    pub broken: Vec<(String, f64)>,
    /// For each scattered input, the share that would pass but for that. Empty if they were counted.
    pub lost: Vec<(String, f64)>,
    pub varied: Vec<Varied>,
}

/// An output, or the quantity of a constraint.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Varied {
    pub name: String,
    /// An output's, which is empty without cases. A constraint has none, since its worst counts.
    pub case: Option<String>,
    /// The least and the most that it may be.
    pub limits: [Option<f64>; 2],
    pub spread: Spread,
}

impl Scattered {
    /// The result's `yield` and `scatter`.
    pub fn to_json(&self) -> [Value; 2] {
        let shares = |all: &[(String, f64)]| Value::from_iter(all.iter().cloned());
        let outputs = self.varied.iter().filter_map(|Varied { name, case, spread, .. }| {
            let [p05, p50, p95] = spread.quantiles;
            let mut own = json!({ "mean": spread.mean, "std": spread.deviation, "p05": p05, "p50": p50, "p95": p95 });
            if !case.as_ref()?.is_empty() {
                own["case"] = json!(case);
            }
            Some((name, own))
        });
        let found = json!({
            "value": self.value,
            "low": self.interval[0],
            "high": self.interval[1],
            "method": if self.is_modelled { "model" } else { "counted" },
            "broken": shares(&self.broken),
            "lost": shares(&self.lost),
            "parts": self.parts,
        });
        [found, outputs.collect()]
    }

    /// A share as a percentage, with digits enough to tell it from none and from all.
    pub fn percent(share: f64) -> String {
        let gap = share.min(1.0 - share);
        let share = if gap > 0.0 { share.clamp(1e-5, 1.0 - 1e-5) } else { share };
        let decimals = [0.1, 0.01, 0.001].iter().filter(|&&step| gap < step && gap > 0.0).count();
        format!("{:.*}%", decimals.max((gap > 0.0).into()), 100.0 * share)
    }

    /// Such as "99.24%, between 99.19% and 99.30%, by a model of 60 parts".
    pub fn text(&self) -> String {
        let [value, low, high] =
            [self.value, self.interval[0], self.interval[1]].map(Self::percent);
        let method = match self.is_modelled {
            true => "by a model of".to_owned(),
            false => format!("by counting a fair sample of {} among", self.fair),
        };
        let parts = gass_common::text::counted(self.parts, "simulated part");
        format!("{value}, between {low} and {high}, {method} {parts}")
    }

    /// Those of `broken` or of `lost` that cost any, the dearest first.
    pub fn ranked(shares: &[(String, f64)]) -> Vec<&(String, f64)> {
        let mut ranked = Vec::from_iter(shares.iter().filter(|own| own.1 > 0.0));
        ranked.sort_by(|one, other| other.1.total_cmp(&one.1));
        ranked
    }
}
