//! The four algorithms of Zhou and Hu, *Gradient-Based Adaptive Stochastic Search for
//! Non-Differentiable Optimization* (2012). They share the sampling and differ in the update.
//!
//! There are three coordinate systems. A candidate is x. The distribution lives in
//! u = (x − start) / spread, where θ₀ is the standard normal. Each update is worked out in
//! z = L⁻¹(u − μ), where θ_k is the standard normal, so that Var\[T\] stays well conditioned however
//! narrow the search has become.
//!
//! docs/reference/paper-settings.md has the defaults of the settings. The named constants are not
//! the paper's: they bound time, memory or rounding, or are guesses for what it does not cover.
//!
//! | Module | Job |
//! | --- | --- |
//! | `gass` | Algorithms 1 and 2 |
//! | `cross_entropy` | The modified cross-entropy method |
//! | `mras` | Model reference adaptive search |
//! | `family` | The exponential families |
//! | `fisher` | (Var\[T\] + εI)⁻¹, exact or sampled |
//! | `shape` | The shape functions |
//! | `ranking` | The order of failed, infeasible and feasible candidates |
//! | `schedule` | Step sizes and sample sizes |
//! | `space` | Between u and x: bounds and rounding |
//! | `range` | The values that a numeric setting may take |

mod cross_entropy;
mod family;
mod fisher;
mod gass;
mod mras;
mod range;
mod ranking;
mod schedule;
mod shape;
mod space;

use serde::{Deserialize, Serialize};

use crate::allowed::{Allowed, Repair};
use crate::generators::history::{self, History};
use crate::generators::{Context, Generator, Source, Theta};
use crate::problem::{Algorithm, Axis, Marginal, Observation, SettingsError, Setup, Trial};
use cross_entropy::CrossEntropy;
use family::ExponentialFamily;
pub(crate) use family::{Full, Independent};
use gass::Gass;
use mras::Mras;
use range::Range;
use ranking::Ranking;
use schedule::SampleSize;
pub(crate) use space::ScaledAxis;
use space::Space;

/// A repaired z is cut to this on each axis. A normal draw is longer once in 16,000 times.
const LONGEST_REPAIR: f64 = 4.0;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PaperSearch<F> {
    space: Space,
    sample_size: SampleSize,
    /// ρ.
    quantile: f64,
    rule: Rule<F>,
    /// f(·; θ_k).
    distribution: F,
    /// k, from 1.
    round: u64,
    /// The drawn round in z, row after row; empty between rounds.
    draws: Vec<f64>,
    /// Its results so far.
    observations: Vec<Option<Observation>>,
    /// What it is informed of before the first round.
    history: History,
    axes: Vec<Axis>,
}

#[derive(Clone, Serialize, Deserialize)]
enum Rule<F> {
    Gass(Gass<F>),
    CrossEntropy(CrossEntropy),
    Mras(Mras),
}

/// A round with its values: what an update is made from.
struct RankedRound<'a> {
    /// k, from 1.
    round: u64,
    /// The candidates in z, row after row.
    draws: &'a [f64],
    ranking: Ranking,
}

impl<F: ExponentialFamily> Generator for PaperSearch<F> {
    fn new(Setup { problem, settings, .. }: &Setup) -> Result<Option<Self>, SettingsError> {
        if settings.algorithm == Algorithm::Auto || settings.family.unwrap_or_default() != F::NAME {
            return Ok(None);
        }
        let space = Space::new(&problem.axes);
        let variables = space.variables();
        let distribution = F::standard(variables)?;
        let sample_size = SampleSize::new(settings, variables, problem.axes.len())?;
        let population = sample_size.at(1);
        // The paper's 5%, unless that leaves too small an elite to estimate E_p[T] from.
        let elite = (distribution.statistics() / 2).max(10);
        let quantile = (elite as f64 / population as f64).clamp(0.05, 0.3);
        let quantile = Range::OpenUnit.read("quantile", settings.quantile, quantile)?;
        let rule = match settings.algorithm {
            Algorithm::Ce => Rule::CrossEntropy(CrossEntropy::new(settings)?),
            Algorithm::Mras => Rule::Mras(Mras::new(settings)?),
            _ => Rule::Gass(Gass::new(settings, &distribution, population)?),
        };
        Ok(Some(Self {
            space,
            sample_size,
            quantile,
            rule,
            distribution,
            round: 1,
            draws: Vec::new(),
            observations: Vec::new(),
            history: History::default(),
            axes: problem.axes.clone(),
        }))
    }

    /// Sampling, step 2 of Algorithm 1: N_k draws from f(·; θ_k).
    fn update(&mut self, context: &mut Context) -> Option<Vec<Vec<f64>>> {
        if context.planned > 0 || !context.running.is_empty() {
            return None;
        }
        if !self.draws.is_empty() {
            // These were inherited, so their number was not known.
            self.step();
        }
        let (allowed, history) = (context.allowed, std::mem::take(&mut self.history));
        let is_first = self.round == 1;
        let is_warm = is_first && self.centre_on_best(&history, allowed);
        let (repair, mut centre) = self.repair(allowed);
        if is_first && repair.admit(&mut centre) {
            self.distribution.move_mean(self.space.encode(&centre));
        }
        let variables = self.distribution.variables();
        let mut draws = vec![0.0; self.sample_size.at(self.round) * variables];
        context.random.fill_normal(&mut draws);
        if let Rule::Mras(mras) = &self.rule {
            mras.mix_in_first_distribution(&self.distribution, &mut draws, context.random);
        }
        if is_first && !is_warm && self.space.has_start {
            draws[..variables].fill(0.0);
        }
        let mut points = vec![0.0; draws.len()];
        self.distribution.transform(&draws, &mut points);
        self.space.decode(&mut points);
        let mut points = Vec::from_iter(points.chunks_exact(centre.len()).map(<[f64]>::to_vec));
        for (point, draw) in points.iter_mut().zip(draws.chunks_exact_mut(variables)) {
            // The step sees the repaired point, so that the distribution fills what is allowed.
            if repair.admit(point) {
                draw.copy_from_slice(&self.draw_of(point));
            }
        }
        self.draws = draws;
        Some(points)
    }

    fn observe(&mut self, trial: &Trial, source: Source) {
        let observation = || trial.observation.as_ref().map(Observation::without_details);
        match source {
            Source::Own(_) => {
                self.observations.push(observation());
                if self.observations.len() * self.distribution.variables() == self.draws.len() {
                    self.step();
                }
            }
            Source::Inherited => {
                self.draws.extend(self.draw_of(&trial.point));
                self.observations.push(observation());
            }
            Source::Given if self.round == 1 && self.draws.is_empty() => {
                self.history.add(trial, &self.axes);
            }
            Source::Given | Source::Other | Source::Local | Source::Lead => {}
        }
    }

    fn marginals(&self) -> Option<Vec<Marginal>> {
        Some(self.space.decode_marginals(&self.distribution.marginals()))
    }

    fn population(&self) -> Option<usize> {
        Some(self.sample_size.at(self.round))
    }

    fn theta(&self) -> Option<Theta> {
        let (marginals, correlation) = (self.marginals()?, self.distribution.correlation());
        Some(Theta { marginals, correlation, chances: Vec::new(), steps: self.round - 1 })
    }

    fn resume(&mut self, theta: &Theta) {
        let marginals = self.space.encode_marginals(&theta.marginals);
        self.distribution = F::with(&marginals, theta.factor(marginals.len()));
        self.distribution.confine(&self.space.spread_limits());
        self.round = theta.steps.min(u32::MAX.into()) + 1;
    }
}

impl<F: ExponentialFamily> PaperSearch<F> {
    /// Estimation and updating, steps 3 and 4 of Algorithm 1: from θ_k to θ_{k+1}.
    fn step(&mut self) {
        // If every candidate failed, nothing says where to go: θ stays, and is sampled afresh.
        if let Some(ranking) = Ranking::new(&std::mem::take(&mut self.observations), self.quantile)
        {
            let sample = RankedRound { round: self.round, draws: &self.draws, ranking };
            match &mut self.rule {
                Rule::Gass(rule) => rule.update(&mut self.distribution, &sample),
                Rule::CrossEntropy(rule) => rule.update(&mut self.distribution, &sample),
                Rule::Mras(rule) => rule.update(&mut self.distribution, &sample, &self.space),
            }
            self.distribution.confine(&self.space.spread_limits());
        }
        self.round += 1;
        self.draws.clear();
    }

    /// The z of a point that was not drawn where it is.
    fn draw_of(&self, point: &[f64]) -> Vec<f64> {
        let mut draw = self.space.encode(point);
        self.distribution.standardize(&mut draw);
        let cut = |z: f64| if z.is_nan() { 0.0 } else { z.clamp(-LONGEST_REPAIR, LONGEST_REPAIR) };
        draw.into_iter().map(cut).collect()
    }

    /// Centres on the best allowed point of a history, or else on its best. Returns whether it has
    /// an allowed one.
    fn centre_on_best(&mut self, history: &History, allowed: &Allowed) -> bool {
        let mut successes = history.ranked();
        successes.retain(|entry| entry.observation.is_some());
        let best_allowed = successes.iter().find(|entry| entry.is_allowed(allowed.axes(), allowed));
        if let Some(best) = best_allowed.or(successes.first()) {
            let centre = history::nearest(&best.point, allowed.axes());
            self.distribution.move_mean(self.space.encode(&centre));
        }
        best_allowed.is_some()
    }

    /// Repairs in the present spreads, and the point at the mean.
    fn repair<'a>(&self, allowed: &'a Allowed) -> (Repair<'a>, Vec<f64>) {
        let marginals = self.marginals().unwrap_or_default();
        let means: Vec<f64> = marginals.iter().map(|marginal| marginal.mean).collect();
        let centre = history::nearest(&means, allowed.axes());
        (Repair::diagonal(allowed, &centre, |index| marginals[index].spread), centre)
    }
}
