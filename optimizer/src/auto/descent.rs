//! One search from a starting distribution until it stalls.

use serde::{Deserialize, Serialize};

use super::distribution::{Distribution, Sample};
use super::failures::{Boundary, Faces};
use super::model::{Fit, Model};
use super::novelty::Novelty;
use super::progress::{Ending, Progress, Record};
use super::ranking::{Outcome, Ranking};
use super::space::{Point, Space};
use crate::random::Random;

/// Forecasts are free, so a step on them is never taken from fewer samples than this.
const LEAST_REHEARSED: usize = 30;

/// The model's optimum is not the objective's, so part of the narrowing towards it is taken back.
const SHRINKAGE_UNDONE: f64 = 0.4;
/// Faces are less certain than the model. Tuned on the corners of `examples/failures.rs`.
const SHRINKAGE_UNDONE_AT_FACES: f64 = 0.7;

const PLATEAU_WIDENING: f64 = 1.4;

/// How a descent steps.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Method {
    /// Rank weights and momentum, helped by a model.
    Modelled(Model),
    /// The paper's own step, which needs a large population.
    Paper,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Descent {
    pub distribution: Distribution,
    pub population: usize,
    pub progress: Progress,
    method: Method,
    pub ranking: Ranking,
    /// The round that is out.
    pub samples: Vec<Sample>,
    /// Draws that took no slot because their outcome is known. They count in the step, which
    /// would otherwise be driven away from the best points just because those have been seen.
    recalled: Vec<(Sample, Outcome)>,
    #[serde(default)]
    boundary: Boundary,
    /// Draws that took no slot because they would very likely fail. They count in the step too.
    #[serde(default)]
    rejected: Vec<Sample>,
}

impl Descent {
    pub fn new(
        distribution: Distribution,
        population: usize,
        method: Method,
        constraints: usize,
    ) -> Self {
        Self {
            progress: Progress::new(&distribution.gaussian, constraints),
            distribution,
            population,
            method,
            ranking: Ranking::new(constraints),
            samples: Vec::new(),
            recalled: Vec::new(),
            boundary: Boundary::default(),
            rejected: Vec::new(),
        }
    }

    /// A new descent that carries on from where this one is.
    pub fn continued(&self, population: usize, constraints: usize) -> Self {
        let method = Method::Modelled(Model::new());
        Self {
            ranking: self.ranking.clone(),
            boundary: self.boundary.clone(),
            ..Self::new(self.distribution.clone(), population, method, constraints)
        }
    }

    /// Draws a round that begins with `first`, or else with the model's optimum.
    pub fn draw(
        &mut self,
        space: &Space,
        first: Option<Point>,
        novelty: Option<&mut Novelty>,
        random: &mut Random,
    ) {
        let faces = self.boundary.fit(&self.distribution, space);
        let fit = self.rehearse(space, faces.as_ref(), random);
        let first = first.or_else(|| fit.as_ref()?.optimum(space, faces.as_ref()));
        let distribution = &self.distribution;
        self.samples = Vec::from_iter(first.map(|point| distribution.adopt(space, point)));
        let count = self.population - self.samples.len();
        self.samples.extend(match self.method {
            Method::Modelled(_) => distribution.sample(space, count, random),
            Method::Paper => distribution.sample_independently(space, count, random),
        });
        if let Some(faces) = &faces {
            let drawn = &mut self.samples[self.population - count..];
            self.rejected = faces.screen(drawn, distribution, space, random);
        }
        let repeats = novelty.map(|n| n.renew(&mut self.samples, distribution, space, random));
        if let Method::Modelled(model) = &mut self.method {
            let recall = |sample: Sample| model.recall(&sample.point).map(|o| (sample, o));
            self.recalled = repeats.into_iter().flatten().filter_map(recall).collect();
            if let Some(fit) = &fit {
                model.commit(fit, faces.as_ref(), &self.samples);
            }
        }
    }

    /// Fits the model, and takes steps on its forecasts in place of simulations.
    fn rehearse(
        &mut self,
        space: &Space,
        faces: Option<&Faces>,
        random: &mut Random,
    ) -> Option<Fit> {
        let Method::Modelled(model) = &mut self.method else {
            return None;
        };
        let distribution = &mut self.distribution;
        let fit = model.fit(distribution, space)?;
        let size_before = distribution.gaussian.log_size();
        for _ in 0..model.earned_steps(self.population) {
            let count = self.population.max(LEAST_REHEARSED);
            let samples = distribution.sample(space, count, random);
            let forecast = |Sample { point, .. }: &Sample| {
                // Failing by chance keeps the search from narrowing more than the faces are sharp.
                let works = faces.is_none_or(|faces| random.uniform() < faces.chance(point));
                works.then(|| fit.forecast(point)).flatten()
            };
            let forecasts: Vec<_> = samples.iter().map(forecast).collect();
            distribution.step(space, &samples, &self.ranking.rank(&forecasts));
            self.ranking.adapt(&forecasts);
        }
        let shrinkage = (size_before - distribution.gaussian.log_size()).max(0.0);
        let undone = if faces.is_some() { SHRINKAGE_UNDONE_AT_FACES } else { SHRINKAGE_UNDONE };
        distribution.gaussian.widen(libm::exp(undone * shrinkage), space);
        Some(fit)
    }

    /// Records the round's outcomes. [`Self::step`] or [`Self::skip_step`] then ends the round.
    pub fn note(&mut self, space: &Space, outcomes: &[Option<Outcome>]) {
        self.progress.note(&self.samples, outcomes);
        self.boundary.note(&self.samples, outcomes, space);
        self.progress.pace.note(&self.distribution.gaussian, space);
        if let Method::Modelled(model) = &mut self.method {
            model.learn(&self.samples, outcomes, &self.ranking, space);
        }
    }

    pub fn skip_step(&mut self) {
        self.samples.clear();
        self.recalled.clear();
        self.rejected.clear();
    }

    pub fn step(&mut self, space: &Space, mut outcomes: Vec<Option<Outcome>>) {
        let mut samples = std::mem::take(&mut self.samples);
        samples.append(&mut self.rejected);
        outcomes.resize(samples.len(), None);
        for (sample, outcome) in self.recalled.drain(..) {
            samples.push(sample);
            outcomes.push(Some(outcome));
        }
        let (distribution, ranks) = (&mut self.distribution, self.ranking.rank(&outcomes));
        if ranks.are_all_equal() {
            // A plateau, or nothing has worked yet: the only way out is farther away.
            return distribution.gaussian.widen(PLATEAU_WIDENING, space);
        }
        match self.method {
            Method::Modelled(_) => distribution.step(space, &samples, &ranks),
            Method::Paper => distribution.paper_step(space, &samples, &ranks, self.progress.rounds),
        }
        self.ranking.adapt(&outcomes);
    }

    /// `rival` is the best of the earlier descents.
    pub fn ending(&self, space: &Space, noisy: bool, rival: Option<&Record>) -> Option<Ending> {
        (self.progress).ending(&self.distribution, space, self.population, noisy, rival)
    }
}
