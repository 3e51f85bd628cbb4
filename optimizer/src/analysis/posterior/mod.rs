//! What a calibration leaves in doubt. docs/methods/calibration.md describes the method.
//!
//! | Module | Job |
//! | --- | --- |
//! | `picture` | The doubt if all outputs were linear in the axes near the answer |
//! | `checks` | The simulations that test that, and what they add to the doubt |

mod checks;
mod picture;

use std::ops::Range;

pub(crate) use self::checks::Checker;
pub use self::checks::Verdict;
use self::picture::Picture;
use crate::generators::large::Star;
use crate::generators::local;
use crate::math::linear::{add_scaled, dot, norm};
use crate::math::random::Random;
use crate::math::statistics::student_reach;
use crate::problem::{Axis, Field, SumOfSquares};

/// A forecast that bends by this share of its deviation is taken as a logarithm, if that leaves the second share of it.
const BENT: f64 = 0.02;
const STRAIGHTER: f64 = 0.7;
/// A draw is tried so often for one within the bounds, and then mirrored at so many of them.
const TRIES: usize = 100;
const MOST_MIRRORS: usize = 200;

/// A move on the axes, and the change of each number along it: the residuals, and then the others.
#[derive(Default)]
pub(crate) struct Tangent {
    pub moves: Vec<f64>,
    pub slopes: Vec<f64>,
    /// If its multiple has a standard normal prior: that at the answer.
    pub draw: Option<f64>,
    /// Whether it is one of a few that stand for many.
    pub is_sample: bool,
}

/// A sum of squares at its answer.
pub struct Calibration<'a> {
    pub axes: &'a [Axis],
    pub squares: &'a SumOfSquares,
    pub fields: &'a [Field],
    pub answer: &'a [f64],
    /// Its residuals, and then each number that is to be forecast.
    pub numbers: &'a [f64],
    /// Otherwise the residuals show the size of the errors.
    pub has_true_sigmas: bool,
    /// In each of these, a residual's error is like that of the one before it.
    pub runs: Vec<Range<usize>>,
    /// So many residuals say nothing of the size of the errors, such as those of limits that are met.
    pub idle: usize,
}

/// A normal distribution round an answer.
pub struct Posterior {
    axes: Vec<Axis>,
    /// Its mean, and a move for each of its independent draws.
    pub centre: Vec<f64>,
    pub factors: Vec<Vec<f64>>,
    /// More such moves, by which the outputs' bends may put it out.
    pub bends: Vec<Vec<f64>>,
    /// One for each number after the residuals.
    pub forecasts: Vec<Forecast>,
    /// So many deviations make a 95% interval.
    pub reach: f64,
    pub verdict: Verdict,
}

pub struct Forecast {
    /// The low end of its interval, the likeliest value and the high end.
    pub ends: [f64; 3],
    /// By what factor the checks have made that wider.
    pub widening: f64,
}

impl Calibration<'_> {
    /// `numbers_at` gives those of one of `points`, which are in the order of the run. `None` if they do not
    /// show the slopes along every axis.
    pub fn posterior(
        &self,
        points: &[&[f64]],
        mut numbers_at: impl FnMut(usize) -> Option<Vec<f64>>,
    ) -> Option<Posterior> {
        let mut picture = self.picture(points, &mut numbers_at)?;
        picture.mend_slopes(points, &mut numbers_at);
        let (found, count) = (picture.check(points, numbers_at), self.squares.residuals);
        let reach = student_reach(picture.freedom);
        let forecast = |number: usize| {
            let slopes = Vec::from_iter(picture.tangents.iter().map(|own| own.slopes[number]));
            let known = norm(&Vec::from_iter(picture.draws.iter().map(|own| dot(own, &slopes))));
            let linear = (known * known + picture.unknown(number)).sqrt();
            let answer = self.numbers[number];
            let [plain, logarithmic] = [number, number + self.numbers.len() - count].map(|own| {
                let bends =
                    norm(&Vec::from_iter(found.bends.iter().map(|bend| bend.numbers[own - count])));
                (found.bias.numbers[own - count], bends)
            });
            let size = |(bias, bends)| libm::hypot(bias, bends);
            let is_log = size(plain) > BENT * linear
                && size(logarithmic) < STRAIGHTER * size(plain).min(linear);
            let (bias, bends) = if is_log { logarithmic } else { plain };
            let (deviation, shift) =
                (libm::hypot(linear, bends), dot(&picture.shift, &slopes) + bias);
            let moved = |change: f64| {
                if is_log { answer * libm::exp(change / answer) } else { answer + change }
            };
            let [low, high] = [-reach, reach].map(|reach| moved(shift + reach * deviation));
            let value = if picture.is_large { moved(shift) } else { answer };
            // An output without slopes has a linear interval of no width.
            let widening = deviation / linear.max(1e-9 * answer.abs()).max(f64::MIN_POSITIVE);
            let is_known = (low + high).is_finite();
            Forecast {
                ends: if is_known {
                    [low.min(value), value, high.max(value)]
                } else {
                    [f64::NAN; 3]
                },
                widening,
            }
        };
        let mut centre = picture.moves(&picture.shift);
        add_scaled(&mut centre, 1.0, &picture.moves(&found.bias.multiples));
        add_scaled(&mut centre, 1.0, self.answer);
        Some(Posterior {
            centre,
            factors: picture.factors(),
            bends: found.bends.iter().map(|own| picture.moves(&own.multiples)).collect(),
            forecasts: (count..self.numbers.len()).map(forecast).collect(),
            reach,
            verdict: found.verdict,
            axes: picture.axes,
        })
    }

    fn picture(
        &self,
        points: &[&[f64]],
        numbers_at: impl FnMut(usize) -> Option<Vec<f64>>,
    ) -> Option<Picture<'_>> {
        let residuals = self.numbers.get(..self.squares.residuals)?;
        let sized = local::axes(self.axes, Some(self.squares));
        let tangents = match &sized {
            Some(axes) => {
                let answer = (self.answer, self.numbers, residuals.len());
                local::tangents(axes, answer, points, numbers_at)
            }
            None => Star::new(self.axes, self.fields, residuals.len())
                .tangents(residuals, points, numbers_at),
        };
        Picture::new(self, tangents?, sized)
    }
}

/// Brings a point within the bounds, and keeps its distance from a centre that lies on them.
fn mirror(mut point: Vec<f64>, axes: &[Axis], factors: &[Vec<f64>]) -> Vec<f64> {
    for _ in 0..MOST_MIRRORS {
        let beyond = |(index, (axis, x)): (usize, (&Axis, &f64))| {
            let along = Vec::from_iter(factors.iter().map(|factor| factor[index]));
            let multiple = 2.0 * (x.clamp(axis.lower, axis.upper) - x) / dot(&along, &along);
            multiple.is_normal().then_some((along, multiple))
        };
        let outside = axes.iter().zip(&point).enumerate().filter(|(_, own)| !is_within(*own));
        let Some((along, multiple)) = outside.filter_map(beyond).next() else { break };
        factors
            .iter()
            .zip(along)
            .for_each(|(own, part)| add_scaled(&mut point, multiple * part, own));
    }
    axes.iter().zip(point).map(|(axis, x)| axis.nearest(x)).collect()
}

fn is_within((axis, x): (&Axis, &f64)) -> bool {
    (axis.lower..=axis.upper).contains(x)
}

impl Posterior {
    /// The point with this number among those that fit the data. It lies within the bounds.
    pub fn draw(&self, seed: u64, number: u64) -> Vec<f64> {
        let (random, mut point) = (&mut Random::new(seed, number), Vec::new());
        for _ in 0..TRIES {
            point = self.centre.clone();
            self.factors.iter().for_each(|factor| add_scaled(&mut point, random.normal(), factor));
            if self.axes.iter().zip(&point).all(is_within) {
                break;
            }
        }
        mirror(point, &self.axes, &self.factors)
    }
}
