//! One search from a starting distribution until it stalls.

use super::curvature;
use super::distribution::{Distribution, Draw};
use super::failures::{Boundary, Faces};
use super::gains::{Ending, Gains, Incumbent};
use super::gate::{self, Gate};
use super::milestone::Milestone;
use super::model::{Evaluation, Fit, Model};
use super::ranking::{Cost, Ranking};
use super::repeats;
use super::space::{Point, Space};
use crate::allowed::Allowed;
use crate::random::Random;
use crate::saved::{self, Stored, stored_as};
use crate::statistics::Ranks;

/// How much is rehearsed on the model.
#[derive(Clone, Copy)]
pub(super) struct Rehearsal {
    /// It scales the number of steps.
    pub effort: f64,
    /// Forecasts are free, so a step on them is never taken from fewer draws than this.
    pub draws: usize,
    /// The model's optimum is not the objective's, so this part of the narrowing towards it is taken back.
    pub undone: f64,
}

pub(super) const IN_ROUNDS: Rehearsal = Rehearsal { effort: 1.0, draws: 30, undone: 0.4 };

/// Faces are less certain than the model. Tuned on the corners of `examples/failures.rs`.
const SHRINKAGE_UNDONE_AT_FACES: f64 = 0.7;

const PLATEAU_WIDENING: f64 = 1.4;

/// How a descent steps.
#[derive(Clone, Debug)]
pub(super) enum Method {
    /// Rank weights and momentum, helped by a model.
    Modelled(Model),
    /// The paper's own step, which needs a large population.
    Paper,
}

#[derive(Clone, Debug)]
pub(super) struct Descent {
    pub distribution: Distribution,
    pub population: usize,
    pub gains: Gains,
    method: Method,
    pub ranking: Ranking,
    /// The round that is out.
    pub draws: Vec<Draw>,
    /// Draws that took no slot because their cost is known. They count in the step, which
    /// would otherwise be driven away from the best points just because those have been seen.
    pub recalled: Vec<(Draw, Cost)>,
    boundary: Boundary,
    /// Draws that took no slot because they would very likely fail. They count in the step too.
    pub rejected: Vec<Draw>,
    /// How far the mean was from the allowed points when the round was drawn.
    centre_repair: f64,
    /// For so many more rounds, the covariance follows the model's Hessian.
    pub curvature_rounds: u32,
}

impl Descent {
    pub fn new(
        distribution: Distribution,
        population: usize,
        method: Method,
        constraints: usize,
    ) -> Self {
        Self {
            gains: Gains::new(&distribution.gaussian, constraints),
            distribution,
            population,
            method,
            ranking: Ranking::new(constraints),
            draws: Vec::new(),
            recalled: Vec::new(),
            boundary: Boundary::default(),
            rejected: Vec::new(),
            centre_repair: 0.0,
            curvature_rounds: 0,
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

    /// Measures gains from this best point and the present distribution, as a warm start needs.
    pub fn begin_here(&mut self, best: Option<Incumbent>) {
        self.gains.best = best;
        self.gains.milestone = Milestone::new(&self.distribution.gaussian);
    }

    /// Takes in results that were not drawn, the nearest first.
    pub fn take_in(
        &mut self,
        space: &Space,
        evaluations: Vec<Evaluation>,
        trials: &[(&Point, bool)],
        is_start: bool,
    ) {
        self.boundary.take_in(trials, &self.distribution, space);
        if is_start {
            self.gains.note_units(evaluations.iter().map(|evaluation| &evaluation.cost));
        }
        match &mut self.method {
            Method::Modelled(model) if is_start => {
                model.start_from(evaluations, &self.distribution, &self.ranking, space);
            }
            Method::Modelled(model) => model.take_in(evaluations, space),
            Method::Paper => {}
        }
    }

    /// Draws a round that begins with the points `first`, and then the model's optimum.
    pub fn draw(
        &mut self,
        space: &Space,
        allowed: &Allowed,
        mut first: Vec<Point>,
        noisy: bool,
        random: &mut Random,
    ) {
        let (fit, faces) = self.prepare(space, allowed, IN_ROUNDS, random);
        let distribution = &self.distribution;
        let gate = Gate::new(space, allowed, distribution);
        first.extend(fit.as_ref().and_then(|fit| fit.optimum(&gate, faces.as_ref())));
        first.truncate(self.population);
        for point in &mut first {
            gate.admit(point);
        }
        self.draws = first.into_iter().map(|point| distribution.adopt(space, point)).collect();
        let count = self.population - self.draws.len();
        self.draws.extend(match self.method {
            Method::Modelled(_) => distribution.sample(space, count, random),
            Method::Paper => distribution.sample_independently(space, count, random),
        });
        if let Some(faces) = &faces {
            let drawn = &mut self.draws[self.population - count..];
            self.rejected = faces.screen(drawn, distribution, space, random);
        }
        gate.admit_all(&mut self.draws);
        let repeats = (!noisy).then(|| repeats::replace(&mut self.draws, &gate, random));
        if let Method::Modelled(model) = &mut self.method {
            let recall = |draw: Draw| model.recall(&draw.point).map(|o| (draw, o));
            self.recalled = repeats.into_iter().flatten().filter_map(recall).collect();
            if let Some(fit) = &fit {
                model.commit(fit, faces.as_ref(), &self.draws);
            }
        }
    }

    /// All the slow work before draws.
    pub fn prepare(
        &mut self,
        space: &Space,
        allowed: &Allowed,
        rehearsal: Rehearsal,
        random: &mut Random,
    ) -> (Option<Fit>, Option<Faces>) {
        let faces = self.boundary.fit(&self.distribution, space);
        let fit = self.rehearse(space, allowed, faces.as_ref(), rehearsal, random);
        self.centre_repair = Gate::new(space, allowed, &self.distribution).centre().1;
        (fit, faces)
    }

    pub fn model(&self) -> Option<&Model> {
        match &self.method {
            Method::Modelled(model) => Some(model),
            Method::Paper => None,
        }
    }

    pub fn model_mut(&mut self) -> Option<&mut Model> {
        match &mut self.method {
            Method::Modelled(model) => Some(model),
            Method::Paper => None,
        }
    }

    /// Fits the model, and takes steps on its forecasts in place of simulations.
    fn rehearse(
        &mut self,
        space: &Space,
        allowed: &Allowed,
        faces: Option<&Faces>,
        rehearsal: Rehearsal,
        random: &mut Random,
    ) -> Option<Fit> {
        let follows_curvature = self.curvature_rounds > 0;
        self.curvature_rounds = self.curvature_rounds.saturating_sub(1);
        let Method::Modelled(model) = &mut self.method else {
            return None;
        };
        let distribution = &mut self.distribution;
        let (centre, _) = Gate::new(space, allowed, distribution).centre();
        let share = if follows_curvature { curvature::FIT_SHARE } else { 1.0 };
        let fit = model.fit(centre, &distribution.gaussian, space, share)?;
        if follows_curvature && model.trust() > curvature::LEAST_TRUST {
            curvature::follow(&mut distribution.gaussian, &fit, space);
        }
        let size_before = distribution.gaussian.log_size();
        for _ in 0..model.earned_steps(self.population, rehearsal.effort) {
            let count = self.population.max(rehearsal.draws);
            let mut draws = distribution.sample(space, count, random);
            let gate = Gate::new(space, allowed, distribution);
            gate.admit_all(&mut draws);
            let (_, centre_repair) = gate.centre();
            let forecast = |Draw { point, .. }: &Draw| {
                // Failing by chance keeps the search from narrowing more than the faces are sharp.
                let works = faces.is_none_or(|faces| random.uniform() < faces.chance(point));
                works.then(|| fit.forecast(point)).flatten()
            };
            let forecasts: Vec<_> = draws.iter().map(forecast).collect();
            let ranks = gate::rank(&self.ranking.merits(&forecasts), &draws, centre_repair);
            distribution.step(space, &draws, &ranks, 0.0);
            self.ranking.adapt(&forecasts);
        }
        let shrinkage = (size_before - distribution.gaussian.log_size()).max(0.0);
        let undone = if faces.is_some() { SHRINKAGE_UNDONE_AT_FACES } else { rehearsal.undone };
        distribution.gaussian.widen(libm::exp(undone * shrinkage), space);
        Some(fit)
    }

    /// Records the round's costs. [`Self::step`] or [`Self::skip_step`] then ends the round.
    pub fn note(&mut self, space: &Space, costs: &[Option<Cost>]) {
        self.gains.note(&self.draws, costs);
        let trials = self.draws.iter().zip(costs).map(|(draw, cost)| (&draw.point, cost.is_some()));
        self.boundary.note(&trials.collect::<Vec<_>>(), space);
        self.gains.milestone.note(&self.distribution.gaussian, space);
        if let Method::Modelled(model) = &mut self.method {
            model.learn(&self.draws, costs, &self.ranking, space);
        }
    }

    pub fn skip_step(&mut self) {
        self.draws.clear();
        self.recalled.clear();
        self.rejected.clear();
    }

    pub fn step(&mut self, space: &Space, mut costs: Vec<Option<Cost>>, lag: f64) {
        let mut draws = std::mem::take(&mut self.draws);
        draws.append(&mut self.rejected);
        costs.resize(draws.len(), None);
        for (draw, cost) in self.recalled.drain(..) {
            draws.push(draw);
            costs.push(Some(cost));
        }
        let (distribution, merits) = (&mut self.distribution, self.ranking.merits(&costs));
        if Ranks::new(&merits).are_all_equal() && self.centre_repair == 0.0 {
            // A plateau, or nothing has worked yet: the only way out is farther away.
            return distribution.gaussian.widen(PLATEAU_WIDENING, space);
        }
        let ranks = gate::rank(&merits, &draws, self.centre_repair);
        match self.method {
            Method::Modelled(_) => distribution.step(space, &draws, &ranks, lag),
            Method::Paper => distribution.paper_step(space, &draws, &ranks, self.gains.rounds),
        }
        self.ranking.adapt(&costs);
    }

    /// A warm start is made wide on the promise that the model leads the way. While it does not,
    /// the search goes back towards its best point.
    pub fn close_in(&mut self, space: &Space) {
        if let (Method::Modelled(model), Some(best)) = (&self.method, &self.gains.best)
            && self.curvature_rounds > 0
            && !model.leads()
        {
            self.distribution.gaussian.close_in(&best.point, curvature::CLOSING, space);
        }
    }

    /// `rival` is the best of the earlier descents.
    pub fn ending(&self, space: &Space, noisy: bool, rival: Option<&Incumbent>) -> Option<Ending> {
        (self.gains).ending(&self.distribution, space, self.population, noisy, rival)
    }
}

stored_as!(Descent => saved::auto::Descent {
    distribution, population, gains => progress, method, ranking, draws => samples, recalled,
    boundary, rejected, centre_repair, curvature_rounds,
});

impl Stored for Method {
    type Form = saved::auto::Method;

    fn store(&self) -> Self::Form {
        match self {
            Self::Modelled(inner) => Self::Form::Modelled(inner.store()),
            Self::Paper => Self::Form::Paper,
        }
    }

    fn restore(form: Self::Form) -> Self {
        match form {
            Self::Form::Modelled(inner) => Self::Modelled(Stored::restore(inner)),
            Self::Form::Paper => Self::Paper,
        }
    }
}
