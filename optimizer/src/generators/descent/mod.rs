//! `auto`: GASS for costly simulators. docs/methods/auto.md describes the method.
//!
//! In all these modules, a constant with no other source is a bound on time, memory or rounding, or
//! a guess. No tuning of a single guess is on record. The defaults as a set were chosen on other
//! bbob instances than those of docs/methods/efficiency.md.
//!
//! | Module | Job |
//! | --- | --- |
//! | `in_rounds` | The generator that learns from whole rounds |
//! | `restarts` | What to try when a descent ends |
//! | `single` | One search from a starting distribution until it stalls |
//! | `lanes` | Descents that learn from results as they arrive, several at once |
//! | `gains`, `progress` | When it has stalled |
//! | `distribution` | Draws and steps, over `gaussian` and `categorical` |
//! | `rates` | Rank weights and learning rates |
//! | `ranking` | The order of a round, with failures, and constraints and equalities on outputs |
//! | `boundary` | Where failures begin, as a set of planes |
//! | `repairer`, `initial_fit` | Grids and constraints on inputs |
//! | `failures` | Staying where the simulator works |
//! | `model` | Forecasts that stand in for simulations |
//! | `warm`, `curvature` | Going on from results that it did not propose |
//! | `repeats` | Rounds without repeats |
//! | `average` | The centre of a noisy search |
//! | `space`, `margins` | Bounds, integers and choices |

mod average;
mod boundary;
mod categorical;
mod curvature;
mod distribution;
mod failures;
mod gains;
mod gaussian;
mod in_rounds;
mod initial_fit;
mod lanes;
mod margins;
mod model;
mod progress;
mod ranking;
mod rates;
mod repairer;
mod repeats;
mod restarts;
mod single;
mod space;
mod warm;

use serde::{Deserialize, Serialize};

use self::average::Average;
use self::boundary::Faces;
use self::distribution::{Distribution, Draw};
use self::failures::{Attempt, Failures};
use self::gains::Ending;
use self::gaussian::Gaussian;
pub(crate) use self::in_rounds::InRounds;
pub(crate) use self::lanes::Lanes;
use self::ranking::Cost;
use self::repairer::Repairer;
use self::restarts::Restarts;
use self::single::Descent;
use self::space::{OrderedAxis, Point, Space};
use super::{Context, Theta};
use crate::problem::{Marginal, Problem, Trial};

#[derive(Clone, Serialize, Deserialize)]
struct Auto {
    space: Space,
    descent: Descent,
    restarts: Restarts,
    /// Only for a noisy problem.
    average: Option<Average>,
    start_pending: bool,
    /// Whether it goes on from a saved θ, which no warm start may then replace.
    is_resumed: bool,
    failures: Failures,
}

impl Auto {
    pub fn new(problem: &Problem, population: Option<usize>) -> Self {
        let space = Space::new(&problem.axes);
        let population = population.unwrap_or_else(|| default_population(&space));
        let restarts = Restarts::new(population, problem.constraints);
        Self {
            descent: restarts.first(&space),
            restarts,
            is_resumed: false,
            average: problem.noisy.then(Average::default),
            start_pending: space.has_start(),
            failures: Failures::new(),
            space,
        }
    }

    fn marginals(&self) -> Vec<Marginal> {
        let mut marginals = self.descent.distribution.marginals(&self.space);
        if let Some(Average { centre, .. }) = &self.average {
            for axis in self.space.ordered.iter().filter(|axis| axis.index < centre.len()) {
                marginals[axis.index].mean = centre[axis.index];
            }
        }
        marginals
    }

    fn theta(&self) -> Theta {
        let Distribution { gaussian, choices } = &self.descent.distribution;
        let factors = gaussian.correlation.iter();
        Theta {
            marginals: self.marginals(),
            correlation: factors.flat_map(|factor| factor.0.as_slice()).copied().collect(),
            chances: choices.iter().map(|choice| choice.chances.clone()).collect(),
            steps: self.descent.gains.rounds + u64::from(self.restarts.has_restarted()),
        }
    }

    fn resume(&mut self, theta: &Theta) {
        let (space, distribution) = (&self.space, &mut self.descent.distribution);
        let Distribution { gaussian, choices } = distribution;
        for (spread, axis) in gaussian.spreads.iter_mut().zip(&space.ordered) {
            let saved = theta.marginals[axis.index].spread / axis.unit;
            *spread = if saved.is_normal() { saved.abs() } else { *spread };
        }
        if let Some(factor) = &mut gaussian.correlation {
            *factor = theta.factor(space.ordered.len()).unwrap_or_else(|| factor.clone());
        }
        for (choice, chances) in choices.iter_mut().zip(&theta.chances) {
            let is_whole = (chances.iter().sum::<f64>() - 1.0).abs() < 1e-6;
            if is_whole
                && chances.len() == choice.chances.len()
                && !chances.iter().any(|&p| p < 0.0)
            {
                choice.chances.clone_from(chances);
            }
        }
        distribution.centre_on(&space.encode(&theta.centre(&space.axes)), space);
        self.descent.begin_here(None);
        // Before its first step, a warm start makes better use of the results.
        self.is_resumed = theta.steps > 0;
        self.start_pending &= !self.is_resumed;
    }

    fn note_lead(&mut self, trial: &Trial) {
        self.restarts.leads.push(self.space.encode(&trial.point));
    }

    fn is_noisy(&self) -> bool {
        self.average.is_some()
    }

    /// Restarts if the descent has ended, or if `ending` says so. Returns whether it did.
    fn renew_descent(&mut self, ending: Option<Ending>, context: &mut Context) -> bool {
        let Context { allowed, random, .. } = context;
        let (noisy, space) = (self.is_noisy(), &mut self.space);
        // Under noise the best of an earlier descent is only its luckiest draw.
        let rival = self.restarts.best.as_ref().filter(|_| !noisy);
        let Descent { gains, distribution, population, .. } = &self.descent;
        let ending =
            ending.or_else(|| gains.ending(distribution, space, *population, noisy, rival));
        if let Some(ending) = ending {
            margins::reset(&mut self.descent.distribution.gaussian, space);
            let origin;
            (self.descent, origin) =
                self.restarts.next(&self.descent, ending, noisy, space, random);
            self.failures.restart(&mut self.descent, origin, space, random);
        }
        let descent = &mut self.descent;
        // A warm start has its shape from allowed points already.
        if descent.gains.rounds == 0 && descent.gains.best.is_none() {
            initial_fit::fit(&mut descent.distribution, space, allowed, random);
        }
        ending.is_some()
    }

    /// Learns from the costs of the descent's draws. `in_order` is for [`Failures::learn`], and
    /// `lag` for [`Gaussian::step`].
    fn learn_costs(
        &mut self,
        mut costs: Vec<Option<Cost>>,
        in_order: Option<Vec<Attempt>>,
        lag: f64,
    ) {
        if self.is_noisy() {
            ranking::tighten(&mut costs);
        }
        self.failures.learn(&mut self.descent, &self.space, costs, in_order, lag);
        // Under noise the best point is only the luckiest draw.
        if !self.is_noisy() {
            self.descent.close_in(&self.space);
        }
        margins::fit(&mut self.descent.distribution.gaussian, &mut self.space);
        if let Some(average) = &mut self.average {
            let marginals = self.descent.distribution.marginals(&self.space);
            average.include(&marginals, self.descent.gains.has_just_gained());
        }
    }
}

fn default_population(space: &Space) -> usize {
    usual_population(space.dimension())
}

/// The default of Hansen's CMA-ES tutorial: 4 + ⌊3 ln n⌋.
pub(crate) fn usual_population(dimension: usize) -> usize {
    4 + (3.0 * libm::log(dimension.max(2) as f64)) as usize
}
