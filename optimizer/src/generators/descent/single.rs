//! One search from a starting distribution until it stalls.

use serde::{Deserialize, Serialize};

use super::boundary::{Boundary, Faces};
use super::curvature;
use super::distribution::{Distribution, Draw};
use super::gains::{Gains, Incumbent};
use super::model::{Evaluation, Fit, KeptFit, Model};
use super::progress::Progress;
use super::ranking::{Cost, Ranking};
use super::repairer::{self, Repairer};
use super::repeats;
use super::space::{Point, Space};
use crate::allowed::Allowed;
use crate::generators::Context;
use crate::math::random::Random;
use crate::math::statistics::Ranks;

/// The steps that are taken on the surrogate, in place of simulations.
#[derive(Clone, Copy)]
pub(super) struct SurrogateSteps {
    /// It scales the number of steps.
    pub effort: f64,
    /// Forecasts are free, so a step on them is never taken from fewer draws than this.
    pub draws: usize,
    /// The model's optimum is not the objective's, so this part of the narrowing towards it is taken back.
    pub undone: f64,
}

pub(super) const IN_ROUNDS: SurrogateSteps = SurrogateSteps { effort: 1.0, draws: 50, undone: 0.5 };

/// Faces are less certain than the model. Tuned on the corners of `examples/failures.rs`.
const SHRINKAGE_UNDONE_AT_FACES: f64 = 0.7;

/// The longest first step to the model's optimum, in the typical distance of its data.
const REACH: f64 = 0.5;
const PLATEAU_WIDENING: f64 = 1.4;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Descent {
    pub distribution: Distribution,
    pub population: usize,
    pub gains: Gains,
    /// With it, steps have rank weights and momentum. Without, they are the paper's own, which need a
    /// large population.
    pub model: Option<Model>,
    pub ranking: Ranking,
    /// The round that is out.
    pub draws: Vec<Draw>,
    /// Draws that took no slot because their cost is known. They count in the step, which
    /// would otherwise be driven away from the best points just because those have been seen.
    pub recalled: Vec<(Draw, Cost)>,
    boundary: Boundary,
    /// As of the last step. They have seen no result since.
    fit: Option<KeptFit>,
    pub faces: Option<Faces>,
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
        model: Option<Model>,
        constraints: usize,
    ) -> Self {
        Self {
            gains: Gains::new(&distribution.gaussian, constraints),
            distribution,
            population,
            model,
            ranking: Ranking::new(constraints),
            draws: Vec::new(),
            recalled: Vec::new(),
            boundary: Boundary::default(),
            fit: None,
            faces: None,
            rejected: Vec::new(),
            centre_repair: 0.0,
            curvature_rounds: 0,
        }
    }

    /// A new descent that carries on from where this one is.
    pub fn continued(&self, population: usize, constraints: usize) -> Self {
        Self {
            ranking: self.ranking.clone(),
            boundary: self.boundary.clone(),
            ..Self::new(self.distribution.clone(), population, Some(Model::new()), constraints)
        }
    }

    /// Measures gains from this best point and the present distribution, as a warm start needs.
    pub fn begin_here(&mut self, best: Option<Incumbent>) {
        self.gains.best = best;
        self.gains.progress = Progress::new(&self.distribution.gaussian);
    }

    /// Takes in results that were not drawn, the nearest first.
    pub fn take_in(
        &mut self,
        space: &Space,
        evaluations: Vec<Evaluation>,
        attempts: &[(&Point, bool)],
        is_start: bool,
    ) {
        self.boundary.take_in(attempts, &self.distribution, space);
        if is_start {
            self.gains.note_units(evaluations.iter().map(|evaluation| &evaluation.cost));
        }
        match &mut self.model {
            Some(model) if is_start => {
                model.start_from(evaluations, &self.distribution, &self.ranking, space);
            }
            Some(model) => model.take_in(evaluations, space),
            None => {}
        }
    }

    /// So many draws, which begin with the points `first`.
    pub fn draw(
        &mut self,
        space: &Space,
        (mut first, count): (Vec<Point>, usize),
        noisy: bool,
        Context { allowed, random, .. }: &mut Context,
    ) -> Vec<Draw> {
        let distribution = &self.distribution;
        let repairer = Repairer::new(space, allowed, distribution);
        first.truncate(count);
        for point in &mut first {
            repairer.admit(point);
        }
        let given = first.len();
        let mut draws = Vec::from_iter(first.into_iter().map(|one| distribution.adopt(space, one)));
        draws.extend(match self.model {
            Some(_) => distribution.sample(space, count - given, random),
            None => (given..count).map(|_| distribution.draw(space, random)).collect(),
        });
        if let Some(faces) = &self.faces {
            self.rejected.extend(faces.screen(&mut draws[given..], distribution, space, random));
        }
        repairer.admit_all(&mut draws);
        let repeats = (!noisy).then(|| repeats::replace(&mut draws, &repairer, random));
        if let Some(model) = &self.model {
            let recall = |draw: Draw| model.recall(&draw.point).map(|o| (draw, o));
            self.recalled.extend(repeats.into_iter().flatten().filter_map(recall));
        }
        draws
    }

    /// All the slow work before the draws of a step. Returns the model's best point.
    pub fn prepare(
        &mut self,
        space: &Space,
        allowed: &Allowed,
        steps: SurrogateSteps,
        random: &mut Random,
    ) -> Option<Point> {
        let faces = self.boundary.fit(&self.distribution, space);
        let fit = self.step_on_surrogate(space, allowed, faces.as_ref(), steps, random);
        let repairer = Repairer::new(space, allowed, &self.distribution);
        self.centre_repair = repairer.centre().1;
        let optimum = fit.as_ref().and_then(|fit| fit.optimum(REACH, &repairer, faces.as_ref()));
        (self.fit, self.faces) = (fit.map(KeptFit::new), faces);
        optimum
    }

    /// Fits the model, and takes steps on its forecasts in place of simulations.
    fn step_on_surrogate(
        &mut self,
        space: &Space,
        allowed: &Allowed,
        faces: Option<&Faces>,
        steps: SurrogateSteps,
        random: &mut Random,
    ) -> Option<Fit> {
        let model = self.model.as_mut()?;
        // Beside a limit or an edge of failures, the goal's curvature is not what shapes the optimum.
        let is_free =
            !allowed.has_constraints() && !self.ranking.has_constraints() && faces.is_none();
        let follows_curvature =
            self.curvature_rounds > 0 || (is_free && model.trust > curvature::AMPLE_TRUST);
        self.curvature_rounds = self.curvature_rounds.saturating_sub(1);
        let distribution = &mut self.distribution;
        let (centre, _) = Repairer::new(space, allowed, distribution).centre();
        let share = if follows_curvature { curvature::FIT_SHARE } else { 1.0 };
        let fit = model.fit(centre, &distribution.gaussian, space, share)?;
        if follows_curvature && model.trust > curvature::LEAST_TRUST {
            curvature::follow(&mut distribution.gaussian, &fit, space);
        }
        let size_before = distribution.gaussian.log_size();
        for _ in 0..model.earned_steps(self.population, steps.effort) {
            let count = self.population.max(steps.draws);
            let mut draws = distribution.sample(space, count, random);
            let repairer = Repairer::new(space, allowed, distribution);
            repairer.admit_all(&mut draws);
            let (_, centre_repair) = repairer.centre();
            let forecast = |Draw { point, .. }: &Draw| {
                // Failing by chance keeps the search from narrowing more than the faces are sharp.
                let works = faces.is_none_or(|faces| random.uniform() < faces.chance(point));
                works.then(|| fit.forecast(point)).flatten()
            };
            let forecasts: Vec<_> = draws.iter().map(forecast).collect();
            let ranks = repairer::rank(&self.ranking.merits(&forecasts), &draws, centre_repair);
            distribution.step(space, &draws, &ranks, 0.0);
            self.ranking.adapt(&forecasts);
        }
        let shrinkage = (size_before - distribution.gaussian.log_size()).max(0.0);
        let undone = if faces.is_some() { SHRINKAGE_UNDONE_AT_FACES } else { steps.undone };
        distribution.gaussian.widen(libm::exp(undone * shrinkage), space);
        Some(fit)
    }

    /// Records the round's costs. [`Self::step`] or [`Self::skip_step`] then ends the round.
    pub fn note(&mut self, space: &Space, costs: &[Option<Cost>]) {
        self.gains.note(&self.draws, costs);
        let attempts =
            self.draws.iter().zip(costs).map(|(draw, cost)| (&draw.point, cost.is_some()));
        self.boundary.note(&attempts.collect::<Vec<_>>(), space);
        self.gains.progress.note(&self.distribution.gaussian, space);
        if let Some(model) = &mut self.model {
            if let Some(fit) = self.fit.take().and_then(|kept| kept.into_fit(model, space)) {
                model.check(&fit, self.faces.as_ref(), (&self.draws, costs), &self.ranking);
            }
            model.learn(&self.draws, costs, space);
        }
    }

    /// A scale search draws without the model and the faces.
    pub fn forget_forecasts(&mut self) {
        (self.fit, self.faces) = (None, None);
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
        let ranks = repairer::rank(&merits, &draws, self.centre_repair);
        match self.model {
            Some(_) => distribution.step(space, &draws, &ranks, lag),
            None => distribution.paper_step(space, &draws, &ranks, self.gains.rounds),
        }
        self.ranking.adapt(&costs);
    }

    /// A warm start is made wide on the promise that the model leads the way. While it does not,
    /// the search goes back towards its best point.
    pub fn close_in(&mut self, space: &Space) {
        if let (Some(model), Some(best)) = (&self.model, &self.gains.best)
            && self.curvature_rounds > 0
            && !model.leads()
        {
            self.distribution.gaussian.close_in(&best.point, curvature::CONTRACTION, space);
        }
    }
}
