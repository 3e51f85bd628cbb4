//! The sampling distribution over the whole space: a Gaussian, and a categorical for each choice.

use serde::{Deserialize, Serialize};

use super::categorical::Categorical;
use super::gaussian::Gaussian;
use super::rates::Weights;
use super::space::{OrderedAxis, Point, Space};
use crate::math::linear::{Matrix, add_scaled, dot, norm, scale};
use crate::math::random::Random;
use crate::math::statistics::Ranks;
use crate::problem::Marginal;

/// Draws are made orthogonal in groups of at most this many, at a cost that grows with it.
pub(super) const LARGEST_ORTHOGONAL_GROUP: usize = 32;

/// In spreads: chance explains a position this far beyond a mirror.
const FARTHEST_UNFOLDED: f64 = 3.0;

/// The paper's ρ: the share of a wide round that is selected.
const ELITE_SHARE: f64 = 0.05;

/// The chances of labels move at the rate μ / (damping · √parameters), up to a limit: slowly enough
/// that selection outweighs the drift of a finite sample.
const CHOICE_DAMPING: f64 = 6.0;
const FASTEST_CHOICE_RATE: f64 = 0.3;
/// The share of a choice's chances that goes to the label of a point that a descent is moved to.
const LABEL_FAVOUR: f64 = 0.5;

/// A point, and the standard normal z that the Gaussian learns from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Draw {
    pub point: Point,
    pub white: Vec<f64>,
    /// The squared distance, in spreads, by which the point was moved to meet the screen.
    pub repair: f64,
}

impl Draw {
    fn new(point: Point, white: Vec<f64>) -> Self {
        Self { point, white, repair: 0.0 }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Distribution {
    pub gaussian: Gaussian,
    pub choices: Vec<Categorical>,
}

impl Distribution {
    pub fn centre(&self, space: &Space) -> Point {
        Point {
            coordinates: space.settle(&self.gaussian.mean),
            labels: self.choices.iter().map(Categorical::likeliest).collect(),
        }
    }

    /// Moves the mean to a point.
    pub fn centre_on(&mut self, point: &Point, space: &Space) {
        self.gaussian.move_to(space.positions(point));
        self.gaussian.confine(space);
    }

    /// The same, and gives each of the point's labels a share of the chances.
    pub fn start_at(&mut self, point: &Point, space: &Space) {
        self.centre_on(point, space);
        for (choice, &label) in self.choices.iter_mut().zip(&point.labels) {
            choice.favour(label, LABEL_FAVOUR);
        }
    }

    pub fn marginals(&self, space: &Space) -> Vec<Marginal> {
        let centre = space.decode(&self.centre(space));
        let fixed = |mean| Marginal { mean, spread: 0.0 };
        let mut marginals: Vec<Marginal> = centre.into_iter().map(fixed).collect();
        for (axis, spread) in space.ordered.iter().zip(&self.gaussian.spreads) {
            marginals[axis.index].spread = (spread * axis.unit).min(f64::MAX);
        }
        for (axis, choice) in space.choices.iter().zip(&self.choices) {
            let likeliest = choice.likeliest();
            let squares = (choice.chances.iter().enumerate())
                .map(|(label, chance)| chance * label.abs_diff(likeliest).pow(2) as f64);
            marginals[axis.index].spread = squares.sum::<f64>().sqrt();
        }
        marginals
    }

    /// Draws whose z are orthogonal to each other. Each is still standard normal, but
    /// together they cover the directions more evenly than chance would.
    pub fn sample(&self, space: &Space, count: usize, random: &mut Random) -> Vec<Draw> {
        let group = space.ordered.len().clamp(1, LARGEST_ORTHOGONAL_GROUP);
        let mut draws: Vec<Draw> = Vec::with_capacity(count);
        for index in 0..count {
            let mut white = self.white(random);
            let length = norm(&white);
            for Draw { white: earlier, .. } in &draws[index - index % group..] {
                let overlap = dot(&white, earlier) / dot(earlier, earlier).max(f64::MIN_POSITIVE);
                add_scaled(&mut white, -overlap, earlier);
            }
            let stretch = length / norm(&white).max(f64::MIN_POSITIVE);
            scale(&mut white, stretch);
            draws.push(self.draw_at(space, white, random));
        }
        draws
    }

    /// A draw that is independent of all others.
    pub fn draw(&self, space: &Space, random: &mut Random) -> Draw {
        self.draw_at(space, self.white(random), random)
    }

    /// A sample from the distribution made wider by a factor of at least 1.
    pub fn sample_wider(&self, space: &Space, widening: f64, random: &mut Random) -> Draw {
        let mut white = self.white(random);
        scale(&mut white, widening);
        let evenness = (space.least_mutation() * (widening - 1.0)).min(1.0);
        let point = self.point(space, &white, evenness, random);
        Draw::new(point, shortened(white))
    }

    /// The draw with this z.
    pub fn draw_at(&self, space: &Space, white: Vec<f64>, random: &mut Random) -> Draw {
        Draw::new(self.point(space, &white, 0.0, random), white)
    }

    /// The z that gives a position now, which was drawn before the latest steps. One that lies
    /// far beyond a mirror counts as its image.
    pub fn white_of(&self, space: &Space, position: &[f64]) -> Vec<f64> {
        let Gaussian { mean, spreads, .. } = &self.gaussian;
        let offset = |(i, axis): (usize, &OrderedAxis)| {
            let [direct, image] = [position[i], axis.fold(position[i]).0];
            let [direct, image] = [direct, image].map(|at| (at - mean[i]) / spreads[i]);
            if direct.abs() > image.abs().max(FARTHEST_UNFOLDED) { image } else { direct }
        };
        let offsets = Vec::from_iter(space.ordered.iter().enumerate().map(offset));
        shortened(self.gaussian.whiten(&offsets))
    }

    /// A point that was not drawn, as if it had been.
    pub fn adopt(&self, space: &Space, point: Point) -> Draw {
        let Gaussian { mean, spreads, .. } = &self.gaussian;
        let offset = |i: usize| {
            let (axis, coordinate) = (&space.ordered[i], point.coordinates[i]);
            match axis.settle(mean[i]) == coordinate {
                true => 0.0,
                false => (axis.position(coordinate) - mean[i]) / spreads[i],
            }
        };
        let white = shortened(self.gaussian.whiten(&Vec::from_iter((0..mean.len()).map(offset))));
        Draw::new(point, white)
    }

    fn white(&self, random: &mut Random) -> Vec<f64> {
        self.gaussian.mean.iter().map(|_| random.normal()).collect()
    }

    fn point(&self, space: &Space, white: &[f64], evenness: f64, random: &mut Random) -> Point {
        let choices = self.choices.iter();
        Point {
            coordinates: space.settle(&self.gaussian.position(white)),
            labels: choices.map(|c| c.draw(evenness, random)).collect(),
        }
    }

    /// One step with rank weights. `lag` is for [`Gaussian::step`].
    pub fn step(&mut self, space: &Space, draws: &[Draw], ranks: &Ranks, lag: f64) {
        let weights = Weights::new(draws.len());
        let mut earned = ranks.distribute(&weights.by_place);
        let selection = weights.by_place.iter().map(|weight| weight.max(0.0));
        let selection = ranks.distribute(&selection.collect::<Vec<_>>());
        for (weight, &share) in earned.iter_mut().zip(&selection) {
            // Equals that span both halves count with the better one.
            *weight = if share > 0.0 { share } else { *weight };
        }
        self.gaussian.step(&whites(draws), &earned, &weights, lag);
        self.gaussian.confine(space);
        self.step_choices(space, draws, &selection);
    }

    /// One step as the paper takes it, in round k: the elite has equal weights, and α = k^−0.05.
    pub fn paper_step(&mut self, space: &Space, draws: &[Draw], ranks: &Ranks, round: u64) {
        let elite = (ELITE_SHARE * draws.len() as f64).ceil() as usize;
        let mut by_place = vec![0.0; draws.len()];
        by_place[..elite].fill(1.0 / elite as f64);
        let selection = ranks.distribute(&by_place);
        let step_size = libm::pow(round as f64, -0.05);
        (self.gaussian).paper_step(&whites(draws), &selection, step_size);
        self.gaussian.confine(space);
        self.step_choices(space, draws, &selection);
    }

    fn step_choices(&mut self, space: &Space, draws: &[Draw], selection: &[f64]) {
        let labels: usize = space.choices.iter().map(|choice| choice.labels).sum();
        let parameters = (space.ordered.len() + labels) as f64;
        let mass = 1.0 / dot(selection, selection);
        let rate = (mass / (CHOICE_DAMPING * parameters.sqrt())).min(FASTEST_CHOICE_RATE);
        for (index, choice) in self.choices.iter_mut().enumerate() {
            let labels = draws.iter().map(|draw| draw.point.labels[index]);
            let selected = labels.zip(selection.iter().copied());
            choice.step(selected, rate, space.least_mutation());
        }
    }
}

fn whites(draws: &[Draw]) -> Matrix {
    let dimension = draws.first().map_or(0, |draw| draw.white.len());
    Matrix::from_fn(dimension, draws.len(), |i, column| draws[column].white[i])
}

/// Cuts a draw to a length that chance could have given, √n + 2n/(n + 2), lest it wreck the step.
/// The limit is from Hansen, *Injecting External Solutions Into CMA-ES* (arXiv:1110.4181).
fn shortened(mut draw: Vec<f64>) -> Vec<f64> {
    let n = draw.len() as f64;
    let (length, longest) = (norm(&draw), n.sqrt() + 2.0 * n / (n + 2.0));
    if !length.is_finite() {
        draw.fill(0.0);
    } else if length > longest {
        scale(&mut draw, longest / length);
    }
    draw
}
