//! How far a design must keep from each limit for a given yield. A search under those margins is the
//! next cycle of Du and Chen's sequential optimisation and reliability assessment (2004).

use serde::{Deserialize, Serialize};

use super::{Population, Yield};
use crate::math::statistics::{ends, normal_quantile, normal_share, variance};

/// So many parts give a limit's spread.
const SAMPLE: u32 = 512;
/// A limit binds from so many deviations short of its margin.
const BINDING: f64 = 0.3;
/// No margin is more deviations than this.
const WIDEST: f64 = 6.0;
/// A share of parts nearer to none or all than this is too rough to give an index.
const ROUGH: f64 = 2e-4;

/// How the parts of a design stand to one limit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Margin {
    /// Among the parts, the excess is like a normal variable with a mean this far above the design's own,
    /// and with this standard deviation.
    pub shift: f64,
    pub deviation: f64,
    /// So far a design should keep from it.
    pub width: f64,
}

impl Population<'_> {
    /// For a yield of `aim`. `before` has the margins that the design was found under, if any.
    pub fn margins(&self, found: &Yield, aim: f64, before: &[Margin]) -> Option<Vec<Margin>> {
        let nominal = self.parts.iter().find(|part| part.draw == 0)?;
        let sites = Vec::from_iter((0..SAMPLE).map(|index| self.draws.fair(1, index)));
        let (mut margins, mut indices) = (Vec::new(), Vec::new());
        for (limit, &broken) in found.broken.iter().enumerate() {
            let own = nominal.worst(limit)?;
            let columns = self.columns.iter().flatten().filter(|column| column.limit == limit);
            let worst =
                |site: &Vec<f64>| ends(columns.clone().map(|own| own.model.forecast(site)))[1];
            let excesses = match columns.clone().next().filter(|_| found.is_modelled) {
                Some(_) => Vec::from_iter(sites.iter().map(worst)),
                None => self.parts.iter().filter_map(|part| part.worst(limit)).collect(),
            };
            let deviation = Some(variance(&excesses).sqrt()).filter(|own| own.is_finite())?;
            // The share that breaks it shows its tail, which need not be a normal one.
            let is_sound = (ROUGH..1.0 - ROUGH).contains(&broken);
            let shift = if is_sound { deviation * normal_quantile(broken) - own } else { 0.0 };
            let binds = own + before.get(limit).map_or(0.0, |own| own.width) > -BINDING * deviation;
            indices.push(Some(-(own + shift) / deviation).filter(|own| !binds && !own.is_nan()));
            margins.push(Margin { shift, deviation, width: 0.0 });
        }
        // A part that breaks two limits is lost only once.
        let overlap = (found.broken.iter().sum::<f64>() / (1.0 - found.value)).max(1.0);
        let overlap = if 1.0 - found.value < 3.0 * (1.0 - aim) && overlap.is_finite() {
            overlap
        } else {
            1.0
        };
        let lost = |index: f64| -> f64 {
            let varying = indices.iter().zip(&margins).filter(|(_, margin)| margin.deviation > 0.0);
            varying.map(|(own, _)| normal_share(-own.map_or(index, |own| own.max(index)))).sum()
        };
        let [_, index] = (0..30).fold([-WIDEST, WIDEST], |[low, high], _| {
            let middle = 0.5 * (low + high);
            if lost(middle) > overlap * (1.0 - aim) { [middle, high] } else { [low, middle] }
        });
        margins.iter_mut().for_each(|own| own.width = own.shift + index * own.deviation);
        Some(margins)
    }
}
