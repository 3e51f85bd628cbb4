//! Simulations that test the linear picture. A search proposes some at the edge of the doubt, and the analysis
//! takes whichever stored ones lie there. What they miss by is taken to grow with the square of the distance.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::picture::{Picture, products};
use super::{Calibration, mirror};
use crate::math::linear::{Factor, Matrix, add_scaled, dot, norm, scale};
use crate::math::random::Random;
use crate::problem::{Axis, Field, Setup, SumOfSquares};

/// A search proposes so many. The analysis takes up to twice as many, and goes by no fewer than the second number.
const CHECKS: [usize; 2] = [8, 2];
/// They lie as far out as a draw does, but at least so many standard errors. The square of that may be off by the second factor.
const LEAST_DISTANCE: f64 = 2.0;
const LATITUDE: f64 = 3.0;
/// The slopes of a small fit may come from far away, which is good enough only for the residuals. Those of the
/// other numbers are mended by points so many standard errors out, up to 1, if those cover every direction
/// with about the second number of their weights.
const INNER_DISTANCE: f64 = 0.3;
const LEAST_COVER: f64 = 0.1;
/// Rounding may put a point off the probed directions by this share of its distance.
const ASIDE: f64 = 0.05;
/// Over this share of each axis's scale, anything is linear.
const TINY: f64 = 1e-4;
/// The search for checks takes about so many products at most.
const MOST_WORK: usize = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Too few simulations lie where they would show anything.
    Unchecked,
    /// The intervals allow for what they have shown.
    Checked,
    /// Most of them have failed, or have missed by too much to allow for.
    Poor,
}

/// What a simulation has missed the picture by, once it has been moved to fit the data as well as that promised.
#[derive(Clone)]
pub(super) struct Miss {
    /// That move.
    pub multiples: Vec<f64>,
    /// In each number after the residuals. Then the same if their logarithms were linear, times their values.
    pub numbers: Vec<f64>,
}

pub(super) struct Findings {
    /// The mean miss of a draw, and one for each independent part of its variance.
    pub bias: Miss,
    pub bends: Vec<Miss>,
    pub verdict: Verdict,
}

impl Miss {
    fn add(mut self, weight: f64, other: &Self) -> Self {
        add_scaled(&mut self.multiples, weight, &other.multiples);
        add_scaled(&mut self.numbers, weight, &other.numbers);
        self
    }

    fn times(mut self, factor: f64) -> Self {
        [&mut self.multiples, &mut self.numbers].into_iter().for_each(|own| scale(own, factor));
        self
    }
}

impl Picture<'_> {
    /// The square of the distance at which the checks lie.
    fn edge(&self) -> f64 {
        (self.tangents.len() as f64).max(LEAST_DISTANCE * LEAST_DISTANCE)
    }

    fn is_tiny(&self, factors: &[Vec<f64>]) -> bool {
        let is_tiny = |(axis, step): (&Axis, &f64)| step.abs() <= TINY * axis.scale();
        factors.iter().all(|own| self.axes.iter().zip(own).all(is_tiny))
    }

    pub fn check(
        &self,
        points: &[&[f64]],
        mut numbers_at: impl FnMut(usize) -> Option<Vec<f64>>,
    ) -> Findings {
        let (count, others) = (self.tangents.len(), self.of.numbers.len() - self.weights.len());
        let none = Miss { multiples: vec![0.0; count], numbers: vec![0.0; 2 * others] };
        let usual: f64 = self.draws.iter().map(|own| self.square(own)).sum();
        let (is_tiny, edge) =
            (self.is_tiny(&self.factors()), self.edge() / LATITUDE..self.edge() * LATITUDE);
        let places = if is_tiny { Vec::new() } else { self.between(points, edge, 2 * CHECKS[0]) };
        let miss = |(index, place): &(usize, Vec<f64>)| {
            Some(self.miss(place, numbers_at(*index)?)?.times(usual / self.square(place)))
        };
        let mut misses = Vec::from_iter(places.iter().filter_map(miss));
        let verdict = match places.len() {
            _ if is_tiny => Verdict::Checked,
            all if all < CHECKS[1] => Verdict::Unchecked,
            all if 2 * misses.len() <= all => Verdict::Poor,
            _ => Verdict::Checked,
        };
        misses.truncate(if misses.len() < CHECKS[1] { 0 } else { usize::MAX });
        // These are the moments of a quadratic form of `count` normal numbers, from its values on a sphere.
        let (size, count) = (misses.len() as f64, count as f64);
        let bias = misses.iter().fold(none, |sum, own| sum.add(1.0 / size, own));
        let weight = ((count + 2.0) / count / (size - 1.0)).sqrt();
        let bends = misses.into_iter().map(|own| own.add(-1.0, &bias).times(weight));
        let bends = bends.chain([bias.clone().times((2.0 / count).sqrt())]).collect();
        Findings { bias, bends, verdict }
    }

    /// Fits the slopes of the numbers after the residuals to the inner points, by weighted least squares. Says
    /// whether there were enough.
    pub fn mend_slopes(
        &mut self,
        points: &[&[f64]],
        mut numbers_at: impl FnMut(usize) -> Option<Vec<f64>>,
    ) -> bool {
        let (count, size) = (self.weights.len(), self.tangents.len());
        let (mut normal, mut known) = (Matrix::zeros(size, size), Vec::new());
        let inner = if self.is_large {
            Vec::new()
        } else {
            self.between(points, 1e-4..1.0, 4 * size + 100)
        };
        for (index, place) in inner {
            let square = self.square(&place);
            // Where the residuals miss too, it shows the simulator's ripples.
            let is_smooth =
                |own: &Vec<f64>| norm(&self.weighted(own)) < 0.3 * self.deviation * square.sqrt();
            let Some(misses) =
                numbers_at(index).and_then(|own| self.beside(&place, own)).filter(is_smooth)
            else {
                continue;
            };
            let doubt = square + INNER_DISTANCE * INNER_DISTANCE;
            let weight = 1.0 / (doubt * doubt);
            normal +=
                Matrix::from_fn(place.len(), place.len(), |j, i| weight * place[i] * place[j]);
            known.push((place, weight, misses));
        }
        let is_covered = |factor: &Factor| {
            let doubts = self.draws.iter().map(|own| norm(&factor.whiten(own)));
            doubts.map(|own| own * own).sum::<f64>() * LEAST_COVER < size as f64
        };
        let Some(factor) = Factor::of(&normal).filter(is_covered) else { return false };
        for (place, weight, misses) in known {
            for (own, part) in self.tangents.iter_mut().zip(factor.solve(&place)) {
                add_scaled(&mut own.slopes[count..], weight * part, &misses[count..]);
            }
        }
        true
    }

    /// The latest points whose distances have these squares: the index and the place of each.
    fn between(
        &self,
        points: &[&[f64]],
        squares: Range<f64>,
        most: usize,
    ) -> Vec<(usize, Vec<f64>)> {
        let units =
            Vec::from_iter(self.axes.iter().map(|axis| axis.scale().max(f64::MIN_POSITIVE)));
        let scaled = |moves: &[f64]| Vec::from_iter(moves.iter().zip(&units).map(|(a, b)| a / b));
        let basis = Vec::from_iter(self.tangents.iter().map(|own| scaled(&own.moves)));
        let Some(gram) = Factor::of(&products(&basis)) else { return Vec::new() };
        let place = |(index, point): (usize, &&[f64])| {
            let mut moves = point.to_vec();
            add_scaled(&mut moves, -1.0, self.of.answer);
            let moves = scaled(&moves);
            let parts = Vec::from_iter(basis.iter().map(|own| dot(own, &moves)));
            let place = gram.solve(&parts);
            let is_aside = dot(&parts, &place) < (1.0 - ASIDE * ASIDE) * dot(&moves, &moves);
            let is_there = squares.contains(&self.square(&place));
            (is_there && !is_aside).then_some((index, place))
        };
        let latest =
            points.iter().enumerate().rev().take(MOST_WORK / (basis.len() * units.len()).max(1));
        latest.filter_map(place).take(most).collect()
    }

    fn weighted(&self, misses: &[f64]) -> Vec<f64> {
        misses.iter().zip(&self.weights).map(|(miss, weight)| miss * weight).collect()
    }

    fn add_change(&self, numbers: &mut [f64], multiples: &[f64], sign: f64) {
        let pairs = self.tangents.iter().zip(multiples);
        pairs.for_each(|(own, multiple)| add_scaled(numbers, sign * multiple, &own.slopes));
    }

    /// A simulation's numbers, less those that the picture has at its place.
    fn beside(&self, place: &[f64], mut numbers: Vec<f64>) -> Option<Vec<f64>> {
        (numbers.len() == self.of.numbers.len()).then_some(())?;
        add_scaled(&mut numbers, -1.0, self.of.numbers);
        self.add_change(&mut numbers, place, -1.0);
        // A field's prior is linear, and its tangents leave it out.
        for field in self.of.fields.iter().filter(|_| self.is_large) {
            numbers
                .iter_mut()
                .skip(field.first_residual)
                .take(field.size())
                .for_each(|own| *own = 0.0);
        }
        Some(numbers)
    }

    /// `None` if no move as short as its own distance makes it fit.
    fn miss(&self, place: &[f64], simulated: Vec<f64>) -> Option<Miss> {
        let mut misses = self.beside(place, simulated.clone())?;
        let pull = self.weighted(&self.weighted(&misses));
        let descent = self.tangents.iter().map(|own| -dot(&own.slopes[..pull.len()], &pull));
        let multiples = self.information.solve(&Vec::from_iter(descent));
        self.add_change(&mut misses, &multiples, 1.0);
        let left = norm(&self.weighted(&misses)) / self.deviation;
        ((left * left).max(self.square(&multiples)) < LATITUDE * self.square(place))
            .then_some(())?;
        let in_logarithms = (pull.len()..misses.len()).map(|number| {
            let (own, answer) = (simulated[number], self.of.numbers[number]);
            misses[number] + answer * libm::log(own / answer) - (own - answer)
        });
        Some(Miss {
            multiples,
            numbers: misses[pull.len()..].iter().copied().chain(in_logarithms).collect(),
        })
    }
}

/// What a search needs to propose checks.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Checker {
    axes: Vec<Axis>,
    squares: SumOfSquares,
    fields: Vec<Field>,
    has_true_sigmas: bool,
}

/// A point with its residuals.
type Known<'a> = (&'a [f64], &'a [f64]);

impl Checker {
    /// `None` if the answer will have no intervals, or noise would hide what checks show.
    pub fn new(setup: &Setup) -> Option<Self> {
        Some(Self {
            has_true_sigmas: setup.has_true_sigmas.filter(|_| !setup.problem.noisy)?,
            squares: setup.squares.clone()?,
            axes: setup.problem.axes.clone(),
            fields: setup.fields.clone(),
        })
    }

    /// Points at the edge of the doubt round `centre`, after the inner ones that it lacks. `known` shows the slopes at its first point.
    pub fn points(&self, known: &[Known], centre: &[f64], random: &mut Random) -> Vec<Vec<f64>> {
        let Some(&(answer, numbers)) = known.first() else { return Vec::new() };
        let Self { axes, squares, fields, has_true_sigmas } = self;
        let (has_true_sigmas, runs) = (*has_true_sigmas, Vec::new());
        let idle = numbers.iter().filter(|own| **own == 0.0).count();
        let calibration =
            Calibration { axes, squares, fields, answer, numbers, has_true_sigmas, runs, idle };
        let points = Vec::from_iter(known.iter().map(|own| own.0));
        let numbers_at = |index: usize| Some(known[index].1.to_vec());
        let Some(mut picture) = calibration.picture(&points, numbers_at) else { return Vec::new() };
        let lacks_inner = !picture.is_large && !picture.mend_slopes(&points, numbers_at);
        let factors = picture.factors();
        let point = |turn: usize| {
            let (mut point, mut draws) = (centre.to_vec(), vec![0.0; factors.len()]);
            random.fill_normal(&mut draws);
            // With one axis there are only two.
            let multiple =
                picture.edge().sqrt() / norm(&draws) * draws[0].signum() * [1.0, -1.0][turn % 2];
            factors
                .iter()
                .zip(draws)
                .for_each(|(own, draw)| add_scaled(&mut point, multiple * draw, own));
            mirror(point, &picture.axes, &factors)
        };
        let inner = factors.iter().map(|factor| {
            let mut point = centre.to_vec();
            add_scaled(&mut point, INNER_DISTANCE, factor);
            mirror(point, &picture.axes, &factors)
        });
        let all =
            inner.filter(|_| lacks_inner).chain((0..CHECKS[0].min(2 * factors.len())).map(point));
        let is_wanted = !picture.is_tiny(&factors);
        all.filter(|point| is_wanted && point.iter().all(|own| own.is_finite())).collect()
    }
}
