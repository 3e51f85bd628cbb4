//! The four algorithms of Zhou and Hu, *Gradient-Based Adaptive Stochastic Search for
//! Non-Differentiable Optimization* (2012). They share the sampling and differ in the update.
//!
//! There are three coordinate systems. A candidate is x. The distribution lives in
//! u = (x − start) / spread, where θ₀ is the standard normal. Each update is worked out in
//! z = L⁻¹(u − μ), where θ_k is the standard normal, so that Var\[T\] stays well conditioned however
//! narrow the search has become.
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

use crate::allowed::{Allowed, Metric, Repair};
use crate::history::{self, History};
use crate::saved::{self, Stored, stored_as};
use crate::strategy::{Occasion, Strategy};
use crate::{Algorithm, Marginal, Observation, Problem, Settings, SettingsError};
use cross_entropy::CrossEntropy;
use family::ExponentialFamily;
pub(crate) use family::{Full, Independent};
use gass::Gass;
use mras::Mras;
use range::Range;
use ranking::Ranking;
use schedule::SampleSize;
use space::Space;

/// A repaired z is cut to this on each axis. A normal draw is longer once in 16,000 times.
const LONGEST_REPAIR: f64 = 4.0;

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
}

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

impl<F: ExponentialFamily> PaperSearch<F> {
    pub fn new(problem: &Problem, settings: &Settings) -> Result<Self, SettingsError> {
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
        Ok(Self { space, sample_size, quantile, rule, distribution, round: 1, draws: Vec::new() })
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
        let marginals = self.marginals();
        let means: Vec<f64> = marginals.iter().map(|marginal| marginal.mean).collect();
        let centre = history::nearest(&means, allowed.axes());
        let metric = Metric::diagonal(allowed.axes(), |index| marginals[index].spread);
        (Repair::new(allowed, metric, &centre), centre)
    }
}

impl<F: ExponentialFamily> Strategy for PaperSearch<F> {
    fn draw(&mut self, occasion: Occasion, candidates: &mut Vec<f64>) -> bool {
        let Occasion { allowed, history, random } = occasion;
        let is_first = self.round == 1;
        let is_warm =
            is_first && history.is_some_and(|history| self.centre_on_best(history, allowed));
        let (repair, mut centre) = self.repair(allowed);
        if is_first && repair.admit(&mut centre) {
            self.distribution.move_mean(self.space.encode(&centre));
        }
        let variables = self.distribution.variables();
        self.draws.resize(self.sample_size.at(self.round) * variables, 0.0);
        random.fill_normal(&mut self.draws);
        if let Rule::Mras(mras) = &self.rule {
            mras.mix_in_first_distribution(&self.distribution, &mut self.draws, random);
        }
        if is_first && !is_warm && self.space.has_start() {
            self.draws[..variables].fill(0.0);
        }
        self.write_candidates(candidates);
        let rows = candidates.chunks_exact_mut(centre.len());
        for (candidate, draw) in rows.zip(self.draws.chunks_exact_mut(variables)) {
            // The update sees the repaired point, so that the distribution fills what is allowed.
            if repair.admit(candidate) {
                draw.copy_from_slice(&self.space.encode(candidate));
                self.distribution.standardize(draw);
                for z in draw {
                    *z = if z.is_nan() { 0.0 } else { z.clamp(-LONGEST_REPAIR, LONGEST_REPAIR) };
                }
            }
        }
        false
    }

    fn write_candidates(&self, candidates: &mut Vec<f64>) {
        candidates.resize(self.draws.len(), 0.0);
        self.distribution.transform(&self.draws, candidates);
        self.space.decode(candidates);
    }

    fn learn(&mut self, observations: &[Option<Observation>]) {
        // If every candidate failed, nothing says where to go: θ stays, and is sampled afresh.
        if let Some(ranking) = Ranking::new(observations, self.quantile) {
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

    fn marginals(&self) -> Vec<Marginal> {
        self.space.decode_marginals(&self.distribution.marginals())
    }
}

stored_as!(PaperSearch<F> => saved::paper::Search<F::Form> {
    space, sample_size, quantile, rule, distribution, round, draws,
});

impl<F: Stored> Stored for Rule<F> {
    type Form = saved::paper::Rule<F::Form>;

    fn store(&self) -> Self::Form {
        match self {
            Self::Gass(inner) => Self::Form::Gass(inner.store()),
            Self::CrossEntropy(inner) => Self::Form::CrossEntropy(inner.store()),
            Self::Mras(inner) => Self::Form::Mras(inner.store()),
        }
    }

    fn restore(form: Self::Form) -> Self {
        match form {
            Self::Form::Gass(inner) => Self::Gass(Stored::restore(inner)),
            Self::Form::CrossEntropy(inner) => Self::CrossEntropy(Stored::restore(inner)),
            Self::Form::Mras(inner) => Self::Mras(Stored::restore(inner)),
        }
    }
}
