//! What a calibration leaves in doubt, if all outputs are linear in the axes near its answer. A place in that
//! picture is a multiple of each tangent.

use super::{Calibration, Tangent};
use crate::generators::local::is_ordered;
use crate::math::linear::{Factor, Matrix, add_scaled, dot, scale};
use crate::problem::Axis;

/// A few samples cannot show how all outputs vary together, so this share of their variance counts as independent.
const INDEPENDENT: f64 = 0.2;
const MOST_CORRELATION: f64 = 0.98;

pub(super) struct Picture<'a> {
    pub of: &'a Calibration<'a>,
    /// With finite bounds.
    pub axes: Vec<Axis>,
    pub tangents: Vec<Tangent>,
    pub is_large: bool,
    /// What each residual counts, and their size.
    pub weights: Vec<f64>,
    pub deviation: f64,
    /// The curvature of the sum of squares.
    pub information: Factor,
    /// The likeliest place, and one for each independent draw round it.
    pub shift: Vec<f64>,
    pub draws: Vec<Vec<f64>>,
    pub freedom: f64,
}

/// The variance of a number along the directions that were not probed.
fn unknown(tangents: &[Tangent], number: usize) -> f64 {
    let samples = tangents.iter().filter(|own| own.is_sample);
    INDEPENDENT * samples.map(|own| own.slopes[number] * own.slopes[number]).sum::<f64>()
}

impl<'a> Picture<'a> {
    /// `sized` are the axes of the local step, if that can take them.
    pub fn new(
        of: &'a Calibration<'a>,
        tangents: Vec<Tangent>,
        sized: Option<Vec<Axis>>,
    ) -> Option<Self> {
        let (is_large, residuals) = (sized.is_none(), &of.numbers[..of.squares.residuals]);
        let axes = sized.unwrap_or_else(|| of.axes.iter().map(Axis::bounded).collect());
        let searched = axes.iter().filter(|axis| !axis.is_fixed()).count();
        let freedom = residuals.len().saturating_sub(searched + of.idle) as f64;
        (of.has_true_sigmas || freedom > 0.0).then_some(())?;
        let deviation = if of.has_true_sigmas {
            1.0
        } else {
            (dot(residuals, residuals) / freedom).sqrt().max(1e-100)
        };
        let weights = Vec::from_iter(
            (0..residuals.len()).map(|row| 1.0 / (1.0 + unknown(&tangents, row)).sqrt()),
        );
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
            .zip(&tangents)
            .map(|(column, own)| -dot(column, &misses) - own.draw.unwrap_or(0.0));
        let shift =
            if is_large { information.solve(&Vec::from_iter(descent)) } else { vec![0.0; count] };
        let unit = |place: usize| Vec::from_iter((0..count).map(|own| f64::from(own == place)));
        let mut draws =
            Vec::from_iter((0..count).map(|place| information.back_substitute(unit(place))));
        let mut size = deviation;
        let mut freedom = if of.has_true_sigmas { f64::INFINITY } else { freedom };
        if !of.runs.is_empty() {
            let effective = of.correlate(&mut columns, residuals, searched);
            let spread = products(&columns) + &prior;
            let factor = Factor::of(&spread)?;
            let used: f64 = (0..count)
                .map(|place| information.solve(spread.column(place).as_slice())[place])
                .sum();
            let left = (residuals.len() as f64 - used).max(0.25 * freedom);
            size *= if of.has_true_sigmas { 1.0 } else { (freedom / left).sqrt() };
            draws =
                (0..count).map(|place| information.solve(&factor.colour(&unit(place)))).collect();
            freedom = effective;
        }
        draws.iter_mut().for_each(|own| scale(own, size));

        Some(Self {
            of,
            axes,
            tangents,
            is_large,
            weights,
            deviation,
            information,
            shift,
            draws,
            freedom,
        })
    }

    pub fn unknown(&self, number: usize) -> f64 {
        self.deviation * self.deviation * unknown(&self.tangents, number)
    }

    /// From the answer to a place, on the axes.
    pub fn moves(&self, multiples: &[f64]) -> Vec<f64> {
        let mut moves = vec![0.0; self.axes.len()];
        let pairs = self.tangents.iter().zip(multiples);
        pairs.for_each(|(own, &multiple)| add_scaled(&mut moves, multiple, &own.moves));
        moves
    }

    pub fn factors(&self) -> Vec<Vec<f64>> {
        self.draws.iter().map(|own| self.moves(own)).collect()
    }

    /// The square of the distance to a place, in standard errors.
    pub fn square(&self, multiples: &[f64]) -> f64 {
        let size = multiples.len();
        let part =
            |j: usize| dot(&self.information.0.as_slice()[j * size..][j..size], &multiples[j..]);
        (0..size).map(part).map(|own| own * own).sum::<f64>() / (self.deviation * self.deviation)
    }
}

impl Calibration<'_> {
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

pub(super) fn products(columns: &[Vec<f64>]) -> Matrix {
    let mut all = Matrix::zeros(columns.len(), columns.len());
    for (i, one) in columns.iter().enumerate().filter(|own| !own.1.is_empty()) {
        for (j, other) in columns[..=i].iter().enumerate().filter(|own| !own.1.is_empty()) {
            all[(i, j)] = dot(one, other);
            all[(j, i)] = all[(i, j)];
        }
    }
    all
}
