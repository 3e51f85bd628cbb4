//! How one output varies among the parts of a design.

use serde::{Deserialize, Serialize};

use super::draws::is_plain;
use super::{Draws, fitted};
use crate::math::random::Random;
use crate::math::statistics::{mean, quantile, sorted, variance};

/// The model is asked about so many parts, if it explains this share of the variance of those that it had not seen.
const SAMPLE: u32 = 8192;
const LEAST_EXPLAINED: f64 = 0.95;
/// With so many plain parts it has nothing to add.
const PLENTY: usize = 2000;
const BINS: usize = 30;

/// Its fields are part of the stored format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    pub mean: f64,
    pub deviation: f64,
    /// Those of 5, 50 and 95%.
    pub quantiles: [f64; 3],
    /// The share of the parts in each of some equal bins between these ends.
    pub ends: [f64; 2],
    pub bins: Vec<f32>,
    pub is_modelled: bool,
}

impl Draws {
    /// `values` has each part's draw and its output. `None` with fewer than two plain ones.
    pub fn spread(&self, values: &[(u32, f64)], may_model: bool) -> Option<Spread> {
        let plain = Vec::from_iter(values.iter().filter(|own| is_plain(own.0)).map(|own| own.1));
        let modelled = (may_model && plain.len() < PLENTY).then(|| self.modelled(values)).flatten();
        let (is_modelled, all) = (modelled.is_some(), sorted(modelled.unwrap_or(plain)));
        let deviation = (variance(&all) * all.len() as f64 / (all.len() as f64 - 1.0)).sqrt();
        let ends = deviation.is_finite().then(|| [all[0], all[all.len() - 1]])?;
        let mut bins = vec![0.0; if is_modelled { BINS } else { BINS.min(all.len().isqrt() + 2) }];
        let (width, last) = ((ends[1] - ends[0]) / bins.len() as f64, bins.len() - 1);
        for value in &all {
            bins[(((value - ends[0]) / width) as usize).min(last)] += 1.0 / all.len() as f32;
        }
        let quantiles = [0.05, 0.5, 0.95].map(|share| quantile(&all, share));
        Some(Spread { mean: mean(&all), deviation, quantiles, ends, bins, is_modelled })
    }

    fn modelled(&self, values: &[(u32, f64)]) -> Option<Vec<f64>> {
        let (sites, values): (Vec<_>, Vec<_>) =
            fitted(values, |own| own.0).map(|&(draw, value)| (self.site(draw), value)).unzip();
        (self.can_model(sites.len()) && variance(&values) > 0.0).then_some(())?;
        let model = self.emulator(sites.iter().map(Vec::as_slice).zip(values.iter().copied()))?;
        let misses = values.iter().zip(&model.checks).map(|(value, check)| value - check.forecast);
        let random = &mut Random::new(self.seed, 0);
        let value = |index| {
            model.unwarp(model.mean(&self.fair(1, index)) + model.noise() * random.normal())
        };
        let all = Vec::from_iter((0..SAMPLE).map(value));
        let left = mean(&Vec::from_iter(misses.map(|miss| miss * miss))) / variance(&all);
        (left < 1.0 - LEAST_EXPLAINED).then_some(all)
    }
}
