//! The models of one plan. One covers the whole box, and learns which axes matter. A second covers
//! the results nearest to the best, and so has the detail that the first would blur.

use super::acquisition::Acquisition;
use super::ball::Ball;
use crate::allowed::Allowed;
use crate::generators::history::is_inside;
use crate::generators::outlook::variation::Variation;
use crate::generators::outlook::{Outcome, Outlook, violations};
use crate::math::random::Random;
use crate::math::statistics::order;
use crate::model::regression::Prior;
use crate::problem::{Standing, Trial};

/// The steps that tune a prior in each plan. Tuned, like the next three.
const STEPS: usize = 6;
/// The second model has so many results, and so many more for each variable.
const NEAR_RESULTS: [usize; 2] = [8, 5];
/// Its points are no farther from the best than the result with this place, and one more for every two variables.
const RADIUS_PLACE: usize = 2;
/// The first of them counts this share of the model's doubt, and so lies near its optimum.
const FIRST_DARING: f64 = 0.3;
/// A point that is far from all is the farthest of so many draws.
const APART_DRAWS: usize = 20;
const MOST_LEADS: usize = 3;
/// A hill between two points is looked for so far along the way. It rises by this share of the gap
/// between the best result and the median.
const HILL_PLACES: [f64; 3] = [0.15, 0.35, 0.6];
const LEAST_HILL: f64 = 0.01;

pub(super) struct Survey<'a> {
    allowed: &'a Allowed<'a>,
    variation: &'a Variation<'a>,
    tried: Vec<&'a Outcome>,
    /// The successes that could be proposed, the best first. There is at least one.
    ranked: Vec<(&'a Outcome, Standing)>,
    outlook: Outlook,
    priors: &'a [Prior],
}

impl<'a> Survey<'a> {
    /// It tunes the priors.
    pub fn new(
        outcomes: &'a [Outcome],
        allowed: &'a Allowed,
        variation: &'a Variation,
        priors: &'a mut [Prior],
    ) -> Option<Self> {
        let (tried, axes) = (Vec::from_iter(outcomes), allowed.axes());
        let worked = Vec::from_iter(outcomes.iter().filter(|outcome| outcome.has_worked()));
        let mut ranked = Vec::from_iter(
            (worked.iter().zip(violations(&worked, 1)))
                .filter(|(one, _)| is_inside(&one.point, axes) && allowed.allows(&one.point))
                .map(|(&one, violation)| (one, Standing { violation, loss: one.numbers[0] })),
        );
        ranked.sort_by_key(|(_, standing)| standing.key());
        ranked.first()?;
        let outlook = Outlook::fit([&worked, &tried], axes, 1, priors, STEPS)?;
        Some(Self { allowed, variation, tried, ranked, outlook, priors })
    }

    /// The middle of the box, unless it has been tried or the user knows better. In many variables it is far nearer to the
    /// optimum than a draw is.
    pub fn first_guess(&self) -> Option<Vec<f64>> {
        let is_open = self.allowed.axes().iter().all(|axis| axis.start.is_none());
        Some(self.variation.first_guess()).filter(|point| is_open && self.is_new(point))
    }

    /// Adds so many points from anywhere in the box to those that are `taken`.
    pub fn anywhere(&self, count: usize, taken: &mut Vec<Vec<f64>>, random: &mut Random) {
        self.acquisition(&self.outlook, &self.ball()).extend(taken, count, 1.0, random);
    }

    /// The same where nothing has been tried. That shows what the model has overlooked, to the search
    /// and to the analysis of which inputs matter.
    pub fn apart(&self, count: usize, taken: &mut Vec<Vec<f64>>, random: &mut Random) {
        for _ in 0..count {
            let room = |point: &[f64]| {
                let all = self.tried.iter().map(|outcome| &outcome.point).chain(&*taken);
                all.map(|other| self.variation.distance(point, other)).fold(f64::MAX, f64::min)
            };
            let is_likely = |point: &Vec<f64>| self.outlook.chance_to_work(point) > 0.5;
            let draws = (0..APART_DRAWS).map(|_| self.variation.scatter(None, 1.0, random));
            let draws = draws.filter(|point| self.is_new(point) && is_likely(point));
            let farthest =
                draws.map(|point| (room(&point), point)).max_by(|a, b| a.0.total_cmp(&b.0));
            taken.extend(farthest.filter(|(room, _)| *room > 0.0).map(|(_, point)| point));
        }
    }

    /// The same near the best. Failures and misses there draw the radius in.
    pub fn near(&self, count: usize, taken: &mut Vec<Vec<f64>>, random: &mut Random) {
        let (mut ball, dimension) = (self.ball(), self.variation.dimension());
        let distances = Vec::from_iter(self.tried.iter().map(|one| ball.distance(&one.point)));
        let (places, size) = (order(&distances), NEAR_RESULTS[0] + NEAR_RESULTS[1] * dimension);
        ball.radius = distances[places[(RADIUS_PLACE + dimension / 2).min(places.len() / 2)]];
        let nearest = places.iter().map(|&place| self.tried[place]);
        let worked = Vec::from_iter(nearest.clone().filter(|one| one.has_worked()).take(size));
        let (tried, axes) = (Vec::from_iter(nearest.take(size)), self.allowed.axes());
        let fit = || Outlook::fit([&worked, &tried], axes, 1, &mut self.priors.to_vec(), STEPS);
        if let Some(outlook) = (count > 0).then(fit).flatten() {
            self.acquisition(&outlook, &ball).extend(taken, count, FIRST_DARING, random);
        }
    }

    /// Good results that a hill of the model parts from the best and from each other. The best is last.
    pub fn leads(&self) -> Vec<Trial> {
        let forecast =
            |point: &[f64]| self.outlook.goals[0].forecast(&self.outlook.features.of(point));
        let (middle, axes) = (self.ranked.len() / 2, self.allowed.axes());
        let rise = LEAST_HILL * (self.ranked[middle].1.loss - self.ranked[0].1.loss).abs();
        let are_parted = |one: &Outcome, other: &Outcome| {
            HILL_PLACES.into_iter().any(|share| {
                let pairs = one.point.iter().zip(&other.point).zip(axes);
                let between = pairs.map(|((x, y), axis)| axis.nearest(x + share * (y - x)));
                forecast(&Vec::from_iter(between)) > one.numbers[0].max(other.numbers[0]) + rise
            })
        };
        let mut found = vec![self.ranked[0].0];
        for (outcome, _) in &self.ranked[1..] {
            if found.len() <= MOST_LEADS && found.iter().all(|other| are_parted(outcome, other)) {
                found.push(outcome);
            }
        }
        found[1..].iter().rev().map(|one| Trial::new(one.point.clone(), None)).collect()
    }

    fn is_new(&self, point: &[f64]) -> bool {
        !self.allowed.is_known(point) && self.tried.iter().all(|outcome| outcome.point != point)
    }

    /// It has no end. Only half of what the model has learnt of each axis counts, since that may be wrong.
    fn ball(&self) -> Ball<'_> {
        let axes = self.allowed.axes();
        let pairs = axes.iter().zip(self.priors[0].relevance());
        let units = pairs.map(|(axis, relevance)| axis.scale() / relevance.sqrt()).collect();
        Ball { axes, centre: &self.ranked[0].0.point, units, radius: f64::INFINITY }
    }

    fn acquisition<'b>(&'b self, outlook: &'b Outlook, ball: &'b Ball) -> Acquisition<'b> {
        let (variation, best) = (self.variation, self.ranked[0].1);
        let record = best.is_feasible().then(|| outlook.goals[0].warp(best.loss));
        let is_new = Box::new(|point: &[f64]| self.is_new(point));
        Acquisition { outlook, variation, ball, is_new, record, believed: Vec::new(), daring: 1.0 }
    }
}
