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
//! | `matrix` | Matrix products that give the same bits on every processor |

mod cross_entropy;
mod family;
mod fisher;
mod gass;
mod matrix;
mod mras;
mod range;
mod ranking;
mod schedule;
mod shape;
mod space;

use serde::{Deserialize, Serialize};

use crate::random::Random;
use crate::search::Strategy;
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

#[derive(Serialize, Deserialize)]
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
    #[serde(with = "crate::saved::floats")]
    draws: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Rule<F> {
    Gass(Gass<F>),
    CrossEntropy(CrossEntropy),
    Mras(Mras),
}

/// A round with its values: what an update is made from.
struct Sample<'a> {
    /// k, from 1.
    round: u64,
    /// The candidates in z, row after row.
    draws: &'a [f64],
    ranking: Ranking,
}

impl<F: ExponentialFamily> PaperSearch<F> {
    pub fn new(problem: &Problem, settings: &Settings) -> Result<Self, SettingsError> {
        let variables = problem.axes.len();
        let distribution = F::standard(variables)?;
        let sample_size = SampleSize::new(settings, variables)?;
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
        Ok(Self {
            space: Space::new(&problem.axes),
            sample_size,
            quantile,
            rule,
            distribution,
            round: 1,
            draws: Vec::new(),
        })
    }
}

impl<F: ExponentialFamily> Strategy for PaperSearch<F> {
    fn draw(&mut self, random: &mut Random) {
        let variables = self.distribution.variables();
        self.draws.resize(self.sample_size.at(self.round) * variables, 0.0);
        random.fill_normal(&mut self.draws);
        if let Rule::Mras(mras) = &self.rule {
            mras.mix_in_first_distribution(&self.distribution, &mut self.draws, random);
        }
        if self.round == 1 && self.space.has_start() {
            self.draws[..variables].fill(0.0);
        }
    }

    fn write_candidates(&self, candidates: &mut Vec<f64>) {
        candidates.resize(self.draws.len(), 0.0);
        self.distribution.transform(&self.draws, candidates);
        self.space.decode(candidates);
    }

    fn learn(&mut self, observations: &[Option<Observation>]) {
        // If every candidate failed, nothing says where to go: θ stays, and is sampled afresh.
        if let Some(ranking) = Ranking::new(observations, self.quantile) {
            let sample = Sample { round: self.round, draws: &self.draws, ranking };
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
