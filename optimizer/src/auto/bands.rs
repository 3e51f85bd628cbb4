//! Recognises an equality on an output. It arrives as two adjacent excesses, lower − g and
//! g − upper, whose sum is always minus the band's width.

use super::ranking::Cost;
use crate::statistics::spread;

/// The sums agree to this share of the width, and to so many roundings of the excess.
const AGREEMENT: f64 = 1e-3;
const ROUNDINGS: f64 = 8.0;

/// Two excesses that leave a band narrower than their spread.
#[derive(Clone, Copy)]
pub(super) struct Band {
    /// The index of the first excess.
    pub first: usize,
    pub width: f64,
    /// The width as a share of the spread: below 1.
    pub share: f64,
}

pub(super) fn find(costs: &[&Cost]) -> Vec<Band> {
    let count = costs.first().map_or(0, |cost| cost.excesses.len());
    let mut bands: Vec<Band> = Vec::new();
    for first in 0..count.saturating_sub(1) {
        if bands.last().is_none_or(|band| band.first + 1 < first) {
            bands.extend(band_at(costs, first));
        }
    }
    bands
}

fn band_at(costs: &[&Cost], first: usize) -> Option<Band> {
    let pairs = || costs.iter().map(|cost| (cost.excesses[first], cost.excesses[first + 1]));
    // The pair nearest to the band has the least rounding.
    let (below, above) = pairs().min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))?;
    let width = -(below + above);
    let agrees = |(below, above): (f64, f64)| {
        (below + above + width).abs() <= AGREEMENT * width + ROUNDINGS * f64::EPSILON * below.abs()
    };
    if !(width >= 0.0 && pairs().all(agrees)) {
        return None;
    }
    let share = width / spread(pairs().map(|(below, _)| below))?;
    (share < 1.0).then_some(Band { first, width, share })
}
