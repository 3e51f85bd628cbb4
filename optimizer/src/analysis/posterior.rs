//! What a calibration leaves in doubt, if all outputs are linear in the axes near its answer.
//! docs/methods/calibration.md describes the method.

use std::ops::Range;

use crate::generators::large::Star;
use crate::generators::local::{self, is_ordered};
use crate::math::linear::{Factor, Matrix, add_scaled, dot, norm, scale};
use crate::math::random::Random;
use crate::math::statistics::student_reach;
use crate::problem::{Axis, Field, SumOfSquares};

/// A few samples cannot show how all outputs vary together, so this share of their variance counts as independent.
const INDEPENDENT: f64 = 0.2;
const MOST_CORRELATION: f64 = 0.98;
/// A draw is tried so often for one within the bounds.
const TRIES: usize = 100;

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
}

/// A normal distribution round an answer.
pub struct Posterior {
    axes: Vec<Axis>,
    /// Its mean, and a move for each of its independent draws.
    pub centre: Vec<f64>,
    pub factors: Vec<Vec<f64>>,
    /// The mean and the standard deviation of each number after the residuals.
    pub forecasts: Vec<[f64; 2]>,
    /// So many deviations make a 95% interval.
    pub reach: f64,
}

impl Calibration<'_> {
    /// `numbers_at` gives those of one of `points`, which are in the order of the run. `None` if they do not
    /// show the slopes along every axis.
    pub fn posterior(
        &self,
        points: &[&[f64]],
        numbers_at: impl FnMut(usize) -> Option<Vec<f64>>,
    ) -> Option<Posterior> {
        let (residuals, sized) = (
            self.numbers.get(..self.squares.residuals)?,
            local::axes(self.axes, Some(self.squares)),
        );
        let tangents = match &sized {
            Some(axes) => local::tangents(
                axes,
                (self.answer, self.numbers, residuals.len()),
                points,
                numbers_at,
            ),
            None => Star::new(self.axes, self.fields, residuals.len())
                .tangents(residuals, points, numbers_at),
        };
        self.along(&tangents?, residuals, sized.is_none())
    }

    fn along(&self, tangents: &[Tangent], residuals: &[f64], is_large: bool) -> Option<Posterior> {
        let axes = Vec::from_iter(self.axes.iter().map(Axis::bounded));
        let searched = axes.iter().filter(|axis| !axis.is_fixed()).count();
        let freedom = residuals.len().saturating_sub(searched) as f64;
        (self.has_true_sigmas || freedom > 0.0).then_some(())?;
        let mut deviation = if self.has_true_sigmas {
            1.0
        } else {
            (dot(residuals, residuals) / freedom).sqrt().max(1e-100)
        };
        let unknown = |number: usize| {
            INDEPENDENT
                * tangents
                    .iter()
                    .filter(|own| own.is_sample)
                    .map(|own| own.slopes[number] * own.slopes[number])
                    .sum::<f64>()
        };
        let weights =
            Vec::from_iter((0..residuals.len()).map(|row| 1.0 / (1.0 + unknown(row)).sqrt()));
        let weighted = |numbers: &[f64]| {
            Vec::from_iter(numbers.iter().zip(&weights).map(|(own, weight)| own * weight))
        };
        let mut columns = Vec::from_iter(tangents.iter().map(|own| weighted(&own.slopes)));
        // What nothing else determines is taken to lie anywhere within a range's width.
        let shares = |own: &Tangent| {
            let share = |(axis, step): (&Axis, &f64)| {
                if is_ordered(axis) { deviation * step / axis.width() } else { 0.0 }
            };
            Vec::from_iter(axes.iter().zip(&own.moves).filter(|_| own.draw.is_none()).map(share))
        };
        let mut prior = products(&Vec::from_iter(tangents.iter().map(shares)));
        tangents
            .iter()
            .enumerate()
            .for_each(|(i, own)| prior[(i, i)] += f64::from(own.draw.is_some()));
        let information = Factor::of(&(products(&columns) + &prior))?;

        // The answer to a large one has made up for the directions that it never moved along.
        let (misses, count) = (weighted(residuals), tangents.len());
        let descent = columns
            .iter()
            .zip(tangents)
            .map(|(column, own)| -dot(column, &misses) - own.draw.unwrap_or(0.0));
        let shift =
            if is_large { information.solve(&Vec::from_iter(descent)) } else { vec![0.0; count] };
        let unit = |place: usize| Vec::from_iter((0..count).map(|own| f64::from(own == place)));
        let mut draws =
            Vec::from_iter((0..count).map(|place| information.back_substitute(unit(place))));
        let mut freedom = if self.has_true_sigmas { f64::INFINITY } else { freedom };
        if !self.runs.is_empty() {
            let effective = self.correlate(&mut columns, residuals, searched);
            let spread = products(&columns) + &prior;
            let factor = Factor::of(&spread)?;
            let used: f64 = (0..count)
                .map(|place| information.solve(spread.column(place).as_slice())[place])
                .sum();
            let left = (residuals.len() as f64 - used).max(0.25 * freedom);
            deviation *= if self.has_true_sigmas { 1.0 } else { (freedom / left).sqrt() };
            draws =
                (0..count).map(|place| information.solve(&factor.colour(&unit(place)))).collect();
            freedom = effective;
        }
        draws.iter_mut().for_each(|own| scale(own, deviation));

        let moved = |mut point: Vec<f64>, multiples: &[f64]| {
            tangents
                .iter()
                .zip(multiples)
                .for_each(|(own, &multiple)| add_scaled(&mut point, multiple, &own.moves));
            point
        };
        let forecast = |number: usize| {
            let slopes = Vec::from_iter(tangents.iter().map(|own| own.slopes[number]));
            let known = norm(&Vec::from_iter(draws.iter().map(|own| dot(own, &slopes))));
            [
                self.numbers[number] + dot(&shift, &slopes),
                (known * known + deviation * deviation * unknown(number)).sqrt(),
            ]
        };
        Some(Posterior {
            centre: moved(self.answer.to_vec(), &shift),
            factors: draws.iter().map(|own| moved(vec![0.0; axes.len()], own)).collect(),
            forecasts: (residuals.len()..self.numbers.len()).map(forecast).collect(),
            reach: student_reach(freedom),
            axes,
        })
    }

    /// Turns slopes of the residuals into those of the independent steps behind their errors, which follow
    /// a first-order autoregression. Returns about how many degrees of freedom they have.
    fn correlate(&self, columns: &mut [Vec<f64>], residuals: &[f64], searched: usize) -> f64 {
        let mut effective = residuals.len() as f64;
        for run in self.runs.iter().filter(|run| run.len() > 3) {
            let (own, length) = (&residuals[run.clone()], run.len() as f64);
            let seen = dot(&own[1..], &own[..own.len() - 1]) / dot(own, own).max(f64::MIN_POSITIVE);
            // A fit takes up the slow part of the errors, and so hides some of their correlation.
            let hidden = (searched as f64 * (1.0 + seen) / residuals.len() as f64).min(0.1)
                + 3.0 * seen / length;
            let rho = (seen + hidden).clamp(0.0, MOST_CORRELATION);
            for column in &mut *columns {
                let part = &mut column[run.clone()];
                (1..part.len()).rev().for_each(|place| part[place - 1] += rho * part[place]);
                scale(&mut part[1..], (1.0 - rho * rho).sqrt());
            }
            effective -= length * 2.0 * rho / (1.0 + rho);
        }
        effective.max(3.0)
    }
}

fn products(columns: &[Vec<f64>]) -> Matrix {
    let mut all = Matrix::zeros(columns.len(), columns.len());
    for (i, one) in columns.iter().enumerate().filter(|own| !own.1.is_empty()) {
        for (j, other) in columns[..=i].iter().enumerate().filter(|own| !own.1.is_empty()) {
            all[(i, j)] = dot(one, other);
            all[(j, i)] = all[(i, j)];
        }
    }
    all
}

impl Posterior {
    /// The point with this number among those that fit the data. It lies within the bounds.
    pub fn draw(&self, seed: u64, number: u64) -> Vec<f64> {
        let (random, mut point) = (&mut Random::new(seed, number), Vec::new());
        for _ in 0..TRIES {
            point = self.centre.clone();
            self.factors.iter().for_each(|factor| add_scaled(&mut point, random.normal(), factor));
            if self.axes.iter().zip(&point).all(|(axis, x)| (axis.lower..=axis.upper).contains(x)) {
                break;
            }
        }
        self.axes.iter().zip(point).map(|(axis, x)| axis.nearest(x)).collect()
    }
}
