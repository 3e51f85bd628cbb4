//! Fits the faces to a descent's attempts. Each round starts from the faces of the round before: it
//! may add one, takes a few Newton steps on the likelihood, and drops those that explain nothing.

use libm::log;

use super::faces::{Faces, inside};
use crate::generators::descent::{Gaussian, Point};
use crate::math::linear::{Columns, Factor, Matrix, add_scaled, dot, norm, scale};

/// The precision of the prior on a face's slopes, where the search is standard normal. Tuned on
/// `examples/failures.rs`: 0.1 to 0.3 do equally well, and at 0.03 the search stalls in corners.
const SLOPE_PRECISION: f64 = 0.2;
/// The score at the origin is nearly free. Its steps are damped where few attempts hold it.
const OFFSET_PRECISION: f64 = 0.001;
const OFFSET_DAMPING: f64 = 0.01;
/// An attempt beyond so many times the typical length of a draw counts as one at that distance, so
/// that the shape of the region far away does not tilt a face.
const FARTHEST: f64 = 3.0;
/// These two limit the time of a fit. A box in 12 variables has 24 faces.
const MOST_FACES: usize = 24;
const SWEEPS: usize = 4;
/// A new face passes through the failure that it is made for, with this slope per spread.
const FIRST_SLOPE: f64 = 2.0;
/// A face stays if it adds this much to the log-likelihood.
const LEAST_GAIN: f64 = 1.0;
/// The limits of ρ, which keep every likelihood above zero.
const LEAST_UNEXPLAINED: f64 = 0.005;
const MOST_UNEXPLAINED: f64 = 0.95;

/// `attempts` are points and whether they worked. At least one did.
pub(super) fn fit(
    faces: &mut Faces,
    attempts: &[(&Point, bool)],
    gaussian: &Gaussian,
    centre: Vec<f64>,
) {
    faces.rebase(centre, gaussian.spreads.clone());
    let mut fitting = Fitting::new(faces, attempts, gaussian);
    fitting.add_face(gaussian);
    let prior = prior(gaussian);
    for _ in 0..SWEEPS {
        (0..fitting.planes.len()).for_each(|face| fitting.improve(face, &prior));
    }
    fitting.drop_idle_faces();
    faces.unexplained = fitting.likelier_unexplained();
    faces.planes = fitting.planes;
}

struct Fitting {
    /// A column for each attempt.
    features: Matrix,
    worked: Vec<bool>,
    planes: Vec<Vec<f64>>,
    unexplained: f64,
    /// By face and attempt: the chance to lie inside that face.
    insides: Vec<Vec<f64>>,
}

impl Fitting {
    fn new(faces: &Faces, attempts: &[(&Point, bool)], gaussian: &Gaussian) -> Self {
        let n = gaussian.mean.len();
        let mut features = Matrix::zeros(n + 1, attempts.len());
        for (column, (point, _)) in attempts.iter().enumerate() {
            let attempt = faces.features(&point.coordinates);
            let distance = norm(&gaussian.whiten(&attempt[..n])) / (n as f64).sqrt();
            add_scaled(features.col_mut(column), (FARTHEST / distance).min(1.0), &attempt);
        }
        Self {
            insides: faces.planes.iter().map(|plane| insides(&features, plane)).collect(),
            features,
            worked: attempts.iter().map(|&(_, worked)| worked).collect(),
            planes: faces.planes.clone(),
            unexplained: faces.unexplained.max(LEAST_UNEXPLAINED),
        }
    }

    /// The chance that each attempt works.
    fn chances(&self) -> Vec<f64> {
        let mut chances = vec![1.0 - self.unexplained; self.worked.len()];
        for face in &self.insides {
            chances.iter_mut().zip(face).for_each(|(chance, inside)| *chance *= inside);
        }
        chances
    }

    fn failures(&self) -> impl Iterator<Item = usize> {
        (0..self.worked.len()).filter(|&attempt| !self.worked[attempt])
    }

    /// Puts a face between the centre and the least expected failure, if that lies inside the rest.
    fn add_face(&mut self, gaussian: &Gaussian) {
        let (n, chances) = (gaussian.mean.len(), self.chances());
        let has_room = self.planes.len() < MOST_FACES.min(2 * n + 2);
        let inside =
            |&attempt: &usize| has_room && chances[attempt] > 0.5 * (1.0 - self.unexplained);
        let worst =
            self.failures().filter(inside).max_by(|&a, &b| chances[a].total_cmp(&chances[b]));
        let Some(attempt) = worst else { return };
        let (offset, weight) = (&self.features.col(attempt)[..n], self.features[(n, attempt)]);
        let mut plane = gaussian.correlation.as_ref().map_or(offset.to_vec(), |c| c.solve(offset));
        let length = dot(&plane, offset).sqrt();
        scale(&mut plane, FIRST_SLOPE / length);
        plane.push(-FIRST_SLOPE * length / weight);
        if plane.iter().all(|x| x.is_finite()) {
            self.insides.push(insides(&self.features, &plane));
            self.planes.push(plane);
        }
    }

    /// One Newton step. An attempt's pull is ∂ ln likelihood / ∂ score. Its size stands in for the
    /// curvature, which it exceeds, so that no step overshoots far.
    fn improve(&mut self, face: usize, prior: &Matrix) {
        let pull = |(attempt, chance): (usize, f64)| {
            let outside = 1.0 - self.insides[face][attempt];
            if self.worked[attempt] { -outside } else { outside * chance / (1.0 - chance) }
        };
        let pulls: Vec<f64> = self.chances().into_iter().enumerate().map(pull).collect();
        let plane = &mut self.planes[face];
        let mut gradient = self.features.times(&pulls);
        add_scaled(&mut gradient, -1.0, &prior.transposed_times(plane));
        let mut hessian = self.features.outer_sum(&Vec::from_iter(pulls.iter().map(|p| p.abs())));
        hessian += prior;
        hessian[(plane.len() - 1, plane.len() - 1)] += OFFSET_DAMPING;
        if let Some(factor) = Factor::of(&hessian) {
            add_scaled(plane, 1.0, &factor.solve(&gradient));
            self.insides[face] = insides(&self.features, plane);
        }
    }

    fn drop_idle_faces(&mut self) {
        for face in (0..self.planes.len()).rev() {
            let gain = |(attempt, chance): (usize, f64)| {
                let inside = self.insides[face][attempt];
                log(if self.worked[attempt] {
                    inside
                } else {
                    (1.0 - chance) / (1.0 - chance / inside)
                })
            };
            let gain: f64 = self.chances().into_iter().enumerate().map(gain).sum();
            if !(gain > LEAST_GAIN && self.planes[face].iter().all(|x| x.is_finite())) {
                self.planes.remove(face);
                self.insides.remove(face);
            }
        }
    }

    /// One step of expectation–maximisation for ρ.
    fn likelier_unexplained(&self) -> f64 {
        let chances = self.chances();
        let blames = self.failures().map(|attempt| self.unexplained / (1.0 - chances[attempt]));
        (blames.sum::<f64>() / chances.len() as f64).min(MOST_UNEXPLAINED)
    }
}

fn insides(features: &Matrix, plane: &[f64]) -> Vec<f64> {
    features.transposed_times(plane).into_iter().map(inside).collect()
}

/// The precision of a plane. Slopes a along t are Lᵀa in terms of z, so theirs is a multiple of LLᵀ.
fn prior(gaussian: &Gaussian) -> Matrix {
    let n = gaussian.mean.len();
    let identity = Matrix::identity(n, n);
    let lower = gaussian.correlation.as_ref().map_or(&identity, |factor| &factor.0);
    let slopes = lower.outer_sum(&vec![SLOPE_PRECISION; n]);
    Matrix::from_fn(n + 1, n + 1, |j, i| match i.max(j) < n {
        true => slopes[(i.max(j), i.min(j))],
        false => OFFSET_PRECISION * f64::from(i == j),
    })
}
