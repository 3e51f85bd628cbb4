//! The residuals' slopes at an answer, and how well the samples round it show them.

use super::frame::Frame;
use super::sample::Sample;
use super::surrogate::Surrogate;
use crate::math::linear::{Columns, Factor, Matrix, add_scaled, dot, norm, scale};
use crate::problem::Axis;

/// The radii within which samples are tried, in the units of [`Frame`]. The widest that gives clear
/// slopes is taken, since nearer samples may show only the ripples of a rough simulator. But if the
/// next is clear too, their variances must agree to this share.
const WINDOWS: [f64; 9] = [10.0, 2.0, 0.8, 0.35, 0.08, 0.01, 1e-3, 1e-4, 1e-6];
const AGREEMENT: f64 = 0.05;
const AMPLE_WINDOW: usize = 100;
const WINDOW_NUMBERS: usize = 500_000;
/// A slope is clear if its square is so many times that of its error, and seen at the second: 2% and 25%.
const CLEAR: f64 = 2500.0;
pub(super) const SEEN: f64 = 16.0;
/// No slope is taken to be more exact than this share of itself, nor the second share of the largest.
const LEAST_ERROR: f64 = 1e-6;
const LEAST_SHARED_ERROR: f64 = 1e-11;
/// A coordinate within this share of its range from a bound lies on it.
const ON_BOUND: f64 = 1e-9;

/// The first probes change the residuals by this share of their standard deviation, within these
/// lengths. Noise makes them longer, until the change is so many times the noise.
const PROBE_CHANGE: f64 = 0.3;
const SHORTEST_PROBE: f64 = 1e-5;
const LONGEST_SMOOTH_PROBE: f64 = 0.01;
const PROBE_OVER_NOISE: f64 = 50.0;
const LONGEST_PROBE: f64 = 0.7;

/// One of a set of directions in which both JᵀJ and its error are diagonal.
pub(super) struct Direction {
    /// The move on each free axis, in that axis's own units, along which the error is 1.
    pub moves: Vec<f64>,
    /// ‖J · moves‖².
    pub clarity: f64,
    /// r · J · moves.
    pub descent: f64,
}

pub(super) struct Jacobian {
    /// The axes that are ordered and not held.
    pub free: Vec<usize>,
    pub directions: Vec<Direction>,
    /// JᵀJ on those axes, in their own units.
    normal: Matrix,
    /// The model, the point of each of its samples, and its unit on each free axis.
    model: Surrogate,
    pub points: Vec<Vec<f64>>,
    site_units: Vec<f64>,
}

pub(super) fn is_on_bound(axis: &Axis, x: f64) -> bool {
    (x - axis.lower).min(axis.upper - x) <= ON_BOUND * axis.width()
}

/// How many samples a window takes: more than a fit needs, against noise, where that is cheap.
fn window_size(dimension: usize, residuals: usize) -> usize {
    (3 * dimension + 8).max((WINDOW_NUMBERS / residuals).min(AMPLE_WINDOW))
}

impl Jacobian {
    /// `sample` gives the result at one of `points`. The `held` axes are modelled, and then left out.
    pub fn at(
        centre: &Sample,
        axes: &[Axis],
        held: &[bool],
        points: &[&[f64]],
        sample: &mut dyn FnMut(usize) -> Option<Sample>,
    ) -> Option<Self> {
        let (mut best, mut last) = (None::<Self>, Vec::new());
        let residuals = centre.residuals().len();
        for radius in WINDOWS {
            let frame = Frame::with_all(axes, &centre.point, radius);
            let distances = points.iter().map(|point| frame.distance(point)).enumerate();
            let mut within = Vec::from_iter(
                distances.filter(|(_, distance)| *distance > 0.0 && *distance <= 1.0),
            );
            within.sort_by(|left, right| right.1.total_cmp(&left.1));
            let chosen = within
                .iter()
                .take(window_size(frame.dimension(), residuals))
                .map(|(index, _)| *index);
            let chosen = Vec::from_iter(chosen);
            if chosen == last || chosen.is_empty() {
                continue;
            }
            let samples = Vec::from_iter(chosen.iter().filter_map(|&index| sample(index)));
            last = chosen;
            let Some(found) = Self::from_samples(centre, &frame, held, &samples) else { continue };
            match best.as_ref().filter(|wider| wider.is_clear()) {
                Some(wider) if !found.is_clear() || found.agrees_with(wider) => break,
                None if best.as_ref().is_some_and(|best| best.blur() <= found.blur()) => {}
                _ => best = Some(found),
            }
        }
        best
    }

    fn from_samples(
        centre: &Sample,
        frame: &Frame,
        held: &[bool],
        samples: &[Sample],
    ) -> Option<Self> {
        let length = centre.residuals().len();
        let alike = samples.iter().filter(|sample| sample.residuals().len() == length);
        let mut near =
            Vec::from_iter(alike.filter_map(|sample| Some((frame.site(&sample.point)?, sample))));
        // With no point to spare, nothing shows the slopes' errors.
        if near.len() < frame.dimension() + 2 {
            return None;
        }
        let zoom = 1.0 / near.iter().fold(0.0, |most, (site, _)| norm(site).max(most));
        near.iter_mut().for_each(|(site, _)| scale(site, zoom));
        let (model, origin) =
            (Surrogate::new(centre, &near, &[], &[], None)?, vec![0.0; frame.dimension()]);
        let slopes = model.slopes(&origin);
        let (normal, gradient) = Surrogate::normal_equations(&slopes, model.measured());
        let doubt = model.doubt(&origin, &[])?;

        let kept = Vec::from_iter((0..frame.dimension()).filter(|&i| !held[frame.indices[i]]));
        let part = |all: &Matrix| {
            Matrix::from_fn(kept.len(), kept.len(), |j, i| all[(kept[i.max(j)], kept[i.min(j)])])
        };
        let (normal, gradient) = (part(&normal), Vec::from_iter(kept.iter().map(|&i| gradient[i])));
        let mut error = part(&doubt).scale(model.amplitude);
        let shared = (LEAST_SHARED_ERROR * LEAST_SHARED_ERROR * normal.amax()).max(1e-280);
        // Rounding leaves the doubt a little short of positive definite.
        let rounding = 1e-14 * model.amplitude;
        for i in 0..kept.len() {
            error[(i, i)] += LEAST_ERROR * LEAST_ERROR * normal[(i, i)] + shared + rounding;
        }
        let units = Vec::from_iter(kept.iter().map(|&i| frame.units[i] / zoom));
        let directions = directions(&normal, &error, &gradient, &units)?;
        let in_own_units = |i: usize, j: usize| normal[(j, i)] / units[i] / units[j];
        Some(Self {
            free: kept.iter().map(|&i| frame.indices[i]).collect(),
            directions,
            normal: Matrix::from_fn(kept.len(), kept.len(), in_own_units),
            points: near.iter().map(|own| own.1.point.clone()).collect(),
            site_units: units,
            model,
        })
    }

    /// For each direction, the weight of each sample in the change along it. No axis may be held.
    pub fn weights(&self) -> Option<Vec<Vec<f64>>> {
        let weights = self.model.slope_weights()?;
        let along = |own: &Direction| {
            weights.transposed_times(&Vec::from_iter(
                own.moves.iter().zip(&self.site_units).map(|(step, unit)| step / unit),
            ))
        };
        Some(self.directions.iter().map(along).collect())
    }

    pub fn is_clear(&self) -> bool {
        self.directions.iter().all(|direction| direction.clarity >= CLEAR)
    }

    fn agrees_with(&self, other: &Self) -> bool {
        (0..self.free.len()).all(|place| {
            let part = |direction: &Direction| {
                direction.moves[place] * direction.moves[place] / direction.clarity
            };
            let [one, other] =
                [self, other].map(|jacobian| jacobian.directions.iter().map(part).sum::<f64>());
            (one / other - 1.0).abs() < AGREEMENT
        })
    }

    /// The sum of the directions' relative errors. It does not matter how badly one is unseen.
    fn blur(&self) -> f64 {
        let error = |direction: &Direction| {
            if direction.clarity < SEEN { 1.0 } else { 1.0 / direction.clarity.sqrt() }
        };
        self.directions.iter().map(error).sum()
    }

    /// The points of central differences along the principal axes of JᵀJ. `deviation` is that of
    /// one residual.
    pub fn stencil(&self, axes: &[Axis], centre: &[f64], deviation: f64) -> Vec<Vec<f64>> {
        let frame = Frame::with_all(axes, centre, 1.0);
        let units = self.units(&frame);
        let size = units.len();
        let normal = Matrix::from_fn(size, size, |j, i| self.normal[(j, i)] * units[i] * units[j]);
        let (squares, directions) = normal.eigen();
        let pair = |row: usize| {
            let slope = squares[row].max(1e-280).sqrt();
            let smooth = (PROBE_CHANGE * deviation / slope).min(LONGEST_SMOOTH_PROBE);
            let length =
                smooth.max(PROBE_OVER_NOISE * self.model.noise() / slope).max(SHORTEST_PROBE);
            let moves = directions.col(row).iter().zip(&units).map(|(share, unit)| share * unit);
            self.pair(&frame, &Vec::from_iter(moves), length.min(LONGEST_PROBE))
        };
        (0..size).flat_map(pair).collect()
    }

    /// Those along the directions that are not clear, at `length` units.
    pub fn wider_stencil(&self, axes: &[Axis], centre: &[f64], length: f64) -> Vec<Vec<f64>> {
        let frame = Frame::with_all(axes, centre, 1.0);
        let unclear = self.directions.iter().filter(|direction| direction.clarity < CLEAR);
        unclear.flat_map(|direction| self.pair(&frame, &direction.moves, length)).collect()
    }

    fn units(&self, frame: &Frame) -> Vec<f64> {
        let all = frame.indices.iter().zip(&frame.units);
        all.filter(|(index, _)| self.free.contains(index)).map(|(_, unit)| *unit).collect()
    }

    /// The two points at `length` units. They go at least a step along an axis of whole numbers
    /// that the direction mostly follows.
    fn pair(&self, frame: &Frame, moves: &[f64], mut length: f64) -> [Vec<f64>; 2] {
        let units = self.units(frame);
        let whole = norm(&Vec::from_iter(moves.iter().zip(&units).map(|(step, unit)| step / unit)));
        for ((&index, step), unit) in self.free.iter().zip(moves).zip(&units) {
            if (step / unit).abs() * (moves.len() as f64).sqrt() >= whole {
                length = length.max(frame.axes[index].least_step() * whole / step.abs());
            }
        }
        [length, -length].map(|length| {
            let mut point = frame.centre.to_vec();
            for (&index, step) in self.free.iter().zip(moves) {
                point[index] = frame.axes[index].nearest(point[index] + length * step / whole);
            }
            point
        })
    }
}

/// The generalised eigenvectors of two whole symmetric matrices.
fn directions(
    normal: &Matrix,
    error: &Matrix,
    gradient: &[f64],
    units: &[f64],
) -> Option<Vec<Direction>> {
    let (factor, size) = (Factor::of(error)?, units.len());
    let half = Vec::from_iter((0..size).map(|i| factor.whiten(normal.col(i))));
    let mut white = Matrix::zeros(size, size);
    for i in 0..size {
        let column = Vec::from_iter(half.iter().map(|row| row[i]));
        add_scaled(white.col_mut(i), 1.0, &factor.whiten(&column));
    }
    let (clarities, vectors) = white.eigen();
    let direction = |row: usize| {
        let site = factor.back_substitute(vectors.col(row).to_vec());
        let moves = Vec::from_iter(site.iter().zip(units).map(|(step, unit)| step * unit));
        let is_finite = clarities[row].is_finite() && moves.iter().all(|step| step.is_finite());
        let (clarity, descent) = (clarities[row].max(0.0), dot(&site, gradient));
        is_finite.then_some(Direction { moves, clarity, descent })
    };
    (0..size).map(direction).collect()
}
