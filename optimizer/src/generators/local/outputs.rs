//! Which numbers a surrogate models, and on what scale.

use libm::{log, log1p};
use serde::{Deserialize, Serialize};

use super::sample::Sample;
use crate::math::linear::{Factor, dot};
use crate::math::statistics::{ends, order};

/// Of one constraint, so many elements are modelled for each axis, beside each sample's worst.
const ELEMENTS_PER_AXIS: usize = 8;
/// So many of them choose its bend.
const BENDING_ELEMENTS: usize = 6;
/// How far beyond the data a bend's pole may lie, in their range.
const POLES: [f64; 6] = [0.02, 0.1, 0.3, 1.0, 3.0, 10.0];
/// A bend is one more parameter, and must spare this much surprise (Akaike).
const BEND_PRICE: f64 = 1.0;
/// Nearer to its pole than this, a bend goes on straight.
const STRAIGHT_BELOW: f64 = -0.99;

/// The scale ln(1 + ρx)/ρ. It keeps zero and the slope there, and makes a power law nearly straight.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Bend(f64);

impl Bend {
    pub fn apply(self, x: f64) -> f64 {
        match self.0 * x {
            0.0 => x,
            product if product >= STRAIGHT_BELOW => log1p(product) / self.0,
            product => {
                let beyond = (product - STRAIGHT_BELOW) / (1.0 + STRAIGHT_BELOW);
                (log1p(STRAIGHT_BELOW) + beyond) / self.0
            }
        }
    }

    /// Each output's differences from its first number, which is the centre's.
    pub fn differences(self, output: &[f64]) -> Vec<f64> {
        let centre = self.apply(output[0]);
        output[1..].iter().map(|&x| self.apply(x) - centre).collect()
    }

    /// Minus the logarithm of the likelihood, as a mean over the first outputs that vary, for a prior
    /// with this covariance: N/2 · ln(yᵀK⁻¹y) + ½ ln |K| − Σ ln(dy/dx). NaN if none varies.
    pub fn surprise(self, outputs: &[Vec<f64>], covariance: &Factor) -> f64 {
        let of = |output: &Vec<f64>| {
            let white = covariance.whiten(&self.differences(output));
            let slopes: f64 = output[1..].iter().map(|x| log1p(self.0 * x)).sum();
            0.5 * white.len() as f64 * log(dot(&white, &white)) + slopes
        };
        let varies = |output: &&Vec<f64>| output.iter().any(|&x| x != output[0]);
        let each = Vec::from_iter(outputs.iter().filter(varies).take(BENDING_ELEMENTS).map(of));
        let volume: f64 = covariance.0.diagonal().iter().map(|&pivot| log(pivot)).sum();
        each.iter().sum::<f64>() / each.len() as f64 + volume
    }

    /// The one with the least surprise.
    pub fn likeliest(outputs: &[Vec<f64>], covariance: &Factor) -> Self {
        let [least, most] = ends(outputs.iter().flatten().copied().chain([0.0]));
        let mean = |bend: Self| bend.surprise(outputs, covariance);
        let mut best = (mean(Self(0.0)) - BEND_PRICE, Self(0.0));
        for gap in POLES.map(|pole| pole * (most - least)) {
            for bend in [Self(1.0 / (gap - least)), Self(-1.0 / (gap + most))] {
                let cost = mean(bend);
                if cost < best.0 && cost.is_finite() {
                    best = (cost, bend);
                }
            }
        }
        best.1
    }
}

/// The elements of a constraint that a step could bring to their limit, the nearest to it first, and
/// those that are `broken` elsewhere. Each has its place, and its excess in every sample, of which the
/// first is the centre. Series that differ in length count by their worst, which has no place. Those
/// of the goal are counted from the centre's loss.
pub(super) fn elements(
    samples: &[&Sample],
    (index, broken): (usize, Vec<usize>),
    dimension: usize,
) -> (Vec<Option<usize>>, Vec<Vec<f64>>) {
    let mut series = Vec::from_iter(samples.iter().map(|sample| sample.elements(index)));
    if index == samples[0].observation.constraints.len() {
        series.iter_mut().flatten().for_each(|loss| *loss -= samples[0].loss());
    }
    let length = series[0].len();
    if length == 1 || series.iter().any(|elements| elements.len() != length) {
        return (vec![None], vec![series.into_iter().map(|elements| ends(elements)[1]).collect()]);
    }
    let room = |element: usize| {
        let [least, most] = ends(series.iter().map(|elements| elements[element]));
        -series[0][element] / (most - least).max(f64::MIN_POSITIVE)
    };
    let worst =
        |elements: &Vec<f64>| (0..length).max_by(|&a, &b| elements[a].total_cmp(&elements[b]));
    let worst = Vec::from_iter(series.iter().filter_map(worst).chain(broken));
    let nearest = order(&Vec::from_iter((0..length).map(room))).into_iter().enumerate();
    let is_kept = |(rank, element): &(usize, usize)| {
        *rank < ELEMENTS_PER_AXIS * dimension || worst.contains(element)
    };
    let output = |element: usize| series.iter().map(|all| all[element]).collect();
    nearest.filter(is_kept).map(|(_, element)| (Some(element), output(element))).unzip()
}
