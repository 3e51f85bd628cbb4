//! A model of one output over all that was tried.
//!
//! A search's points crowd round its best, where any model looks good. So the model is fitted to
//! points that are spread out, and judged by far ones that it has not seen.

use super::importance::Unclear;
use crate::math::statistics::{ends, variance};
use crate::model::emulator::{Emulator, Valued};
use crate::model::warp::Bulk;
use crate::{Axis, AxisKind, spread_out};

pub(super) const MOST_VARIABLES: usize = 60;
/// A point is far if no other is nearer than this share of the ranges, as a root mean square.
const FAR: f64 = 0.05;
/// Points that are nearer to another than this add nothing.
const NEAR: f64 = 1e-3;
/// Beside one for each axis that was varied.
const LEAST_FAR: usize = 4;
/// So many of the farthest show which values are typical.
const TYPICAL: usize = 16;
/// A model that explains less than this share is hardly better than the mean.
const LEAST_EXPLAINED: f64 = 0.2;
/// It forecasts up to this share of the tried width beyond it. There its interval is so many times as wide.
const MOST_BEYOND: f64 = 0.5;
const WIDENING: f64 = 5.0;

pub struct Atlas {
    pub(super) model: Emulator,
    /// With the range that was tried.
    pub(super) tried: Vec<Axis>,
    /// The far ones come first. The values are in `unit`.
    pub(super) sample: Vec<(Vec<f64>, f64)>,
    unit: f64,
    pub(super) far: usize,
    /// How many absurd values, such as 1e30 for "did not converge", were left out.
    pub(super) left_out: usize,
}

/// Why there is no forecast at a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unknown {
    /// It lies too far from all that was tried along this axis.
    Beyond(usize),
    Unclear(Unclear),
}

impl Atlas {
    /// `history` has points, each with its finite value. The model gets the first and up to `most` in all.
    pub fn new(axes: &[Axis], history: &[(Vec<f64>, f64)], most: usize) -> Result<Self, Unclear> {
        let (sound, bulk) = sound(history).ok_or(Unclear::TooFewPoints)?;
        let span = |sample: &[Valued]| {
            Vec::from_iter(axes.iter().enumerate().map(|(index, axis)| {
                let [lower, upper] = ends(sample.iter().map(|(point, _)| point[index]));
                Axis { lower, upper, start: None, spread: None, ..*axis }
            }))
        };
        let dimension = span(&sound).iter().filter(|axis| !axis.is_fixed()).count();
        if dimension > MOST_VARIABLES {
            return Err(Unclear::TooManyAxes);
        }
        let (mut sample, far) = spread_sample(&sound, bulk, dimension, most);
        if far < dimension + LEAST_FAR {
            return Err(Unclear::TooFewPoints);
        } else if sample.iter().all(|(_, value)| *value == sample[0].1) {
            return Err(Unclear::Constant);
        }
        sample.iter_mut().for_each(|(_, value)| *value = 0.25 * *value / bulk.unit);
        let (tried, left_out) = (span(&sample), history.len() - sound.len());
        let model = Emulator::fit(&tried, &sample, far).ok_or(Unclear::PoorFit(0.0))?;
        let sample = sample.into_iter().map(|(point, value)| (point.to_vec(), value)).collect();
        Ok(Self { model, tried, sample, unit: bulk.unit, far, left_out })
    }

    /// The share of the variance of the far values that was forecast while each was held out, on a
    /// scale of the caller's.
    pub(super) fn explained(&self, scale: impl Fn(f64) -> f64) -> f64 {
        let values = Vec::from_iter(self.sample[..self.far].iter().map(|(_, value)| scale(*value)));
        let misses =
            values.iter().zip(&self.model.checks).map(|(own, check)| own - scale(check.forecast));
        let left =
            misses.map(|miss| miss * miss).sum::<f64>() / self.far as f64 / variance(&values);
        Some(1.0 - left).filter(|share| share.is_finite()).unwrap_or(0.0)
    }

    /// The low end of a 95% interval, the likeliest value and the high end.
    pub fn forecast(&self, point: &[f64]) -> Result<[f64; 3], Unknown> {
        let explained = self.explained(|own| own).max(self.explained(|own| self.model.warp(own)));
        if explained < LEAST_EXPLAINED {
            return Err(Unknown::Unclear(Unclear::PoorFit(explained)));
        }
        let mut farthest = 0.0_f64;
        for (index, (axis, &x)) in self.tried.iter().zip(point).enumerate() {
            let gap = (axis.lower - x).max(x - axis.upper);
            let is_new_label =
                axis.kind == AxisKind::Choice && self.sample.iter().all(|(own, _)| own[index] != x);
            if is_new_label || gap > MOST_BEYOND * axis.width() {
                return Err(Unknown::Beyond(index));
            }
            farthest = farthest.max(gap / axis.width());
        }
        let stretch = self.model.stretch(self.far).max(self.model.stretch(usize::MAX));
        let widening = 1.0 + (WIDENING - 1.0) * farthest / MOST_BEYOND;
        let ends = self.model.interval(point, stretch * widening).map(|own| own * self.unit * 4.0);
        Some(ends)
            .filter(|own| own.iter().all(|end| end.is_finite()))
            .ok_or(Unknown::Unclear(Unclear::Uncovered))
    }
}

/// Without values such as 1e30 for "did not converge". The bulk is that of a quarter of each.
fn sound(history: &[(Vec<f64>, f64)]) -> Option<(Vec<Valued<'_>>, Bulk)> {
    history.first()?;
    let points = Vec::from_iter(history.iter().map(|(point, _)| point.clone()));
    let typical = spread_out(&points, &[]).take(TYPICAL).map(|(place, _)| 0.25 * history[place].1);
    let all = history.iter().map(|(_, value)| 0.25 * value);
    let bulk = Bulk::for_fence(&Vec::from_iter(typical), all);
    let sound = history.iter().filter(|(_, value)| !bulk.is_absurd(0.25 * value));
    Some((sound.map(|(point, value)| (&point[..], *value)).collect(), bulk))
}

/// Up to `size` points to fit, and how many of the first are far.
fn spread_sample<'a>(
    sound: &[Valued<'a>],
    bulk: Bulk,
    dimension: usize,
    size: usize,
) -> (Vec<Valued<'a>>, usize) {
    // The value counts as half of the axes, since points may differ in none but idle ones.
    let copies = dimension.div_ceil(2);
    let place = |(point, value): &Valued| {
        [point, &vec![(0.25 * value - bulk.middle) / bulk.unit; copies][..]].concat()
    };
    let (places, diagonal) = (Vec::from_iter(sound.iter().map(place)), (dimension as f64).sqrt());
    let apart = spread_out(&places, &[]).take(size).take_while(|(_, gap)| *gap > NEAR * diagonal);
    let apart = Vec::from_iter(apart);
    let far = apart.iter().filter(|(_, gap)| *gap > FAR * diagonal).count();
    (apart.into_iter().map(|(place, _)| sound[place]).collect(), far)
}
