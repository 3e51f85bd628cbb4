//! `auto`: GASS for costly simulators. docs/auto.md describes the method.
//!
//! | Module | Job |
//! | --- | --- |
//! | `restarts` | What to try when a descent ends |
//! | `descent` | One search from a starting distribution until it stalls |
//! | `lanes` | Descents that learn from results as they arrive, several at once |
//! | `gains`, `milestone` | When it has stalled |
//! | `distribution` | Draws and steps, over `gaussian` and `categorical` |
//! | `rates` | Rank weights and learning rates |
//! | `ranking` | The order of a round, with constraints on outputs and failures |
//! | `bands` | Equalities on outputs |
//! | `gate`, `enclosure` | Grids and constraints on inputs |
//! | `failures` | Staying where the simulator works |
//! | `model` | Forecasts that stand in for simulations |
//! | `warm`, `curvature` | Going on from results that it did not propose |
//! | `repeats` | Rounds without repeats |
//! | `recent` | The latest candidates, for a caller that keeps no history |
//! | `average` | The centre of a noisy search |
//! | `space`, `margins` | Bounds, integers and choices |

mod average;
mod bands;
mod categorical;
mod curvature;
mod descent;
mod distribution;
mod enclosure;
mod failures;
mod gains;
mod gate;
mod gaussian;
pub(crate) mod lanes;
mod margins;
mod milestone;
mod model;
mod ranking;
mod rates;
mod recent;
mod repeats;
mod restarts;
mod space;
mod warm;

use self::average::Average;
use self::descent::Descent;
use self::failures::{Failures, Trial};
use self::gains::Ending;
use self::gate::Gate;
use self::ranking::Cost;
use self::recent::RecentPoints;
use self::restarts::Restarts;
use self::space::Space;
use crate::Screen;
use crate::allowed::Allowed;
use crate::random::Random;
use crate::saved::{self, stored_as};
use crate::strategy::{Occasion, Strategy};
use crate::{Marginal, Observation, Problem};

#[derive(Clone, Debug)]
pub(crate) struct Auto {
    space: Space,
    descent: Descent,
    restarts: Restarts,
    /// `None` for a noisy problem, where a repeat is worth its slot.
    recent: Option<RecentPoints>,
    /// Only for a noisy problem.
    average: Option<Average>,
    start_pending: bool,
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
            recent: (!problem.noisy).then(RecentPoints::default),
            average: problem.noisy.then(Average::default),
            start_pending: space.has_start(),
            failures: Failures::new(),
            space,
        }
    }

    /// A screen that knows the rounds that were remembered.
    pub fn recent_points(&self) -> impl Screen + use<> {
        self.recent.clone().unwrap_or_default().screen(&self.space)
    }

    pub fn remember_round(&mut self) {
        if let Some(recent) = &mut self.recent {
            recent.remember(&self.descent.draws, &self.space);
        }
    }

    fn is_noisy(&self) -> bool {
        self.average.is_some()
    }

    /// Restarts if the descent has ended, or if `ending` says so. Returns whether it did.
    fn renew_descent(
        &mut self,
        ending: Option<Ending>,
        allowed: &Allowed,
        random: &mut Random,
    ) -> bool {
        let (noisy, space) = (self.is_noisy(), &mut self.space);
        // Under noise the best of an earlier descent is only its luckiest draw.
        let rival = self.restarts.best.as_ref().filter(|_| !noisy);
        let ending = ending.or_else(|| self.descent.ending(space, noisy, rival));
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
            enclosure::fit(&mut descent.distribution, space, allowed, random);
        }
        ending.is_some()
    }

    /// Learns from the costs of the descent's draws. `in_order` is for [`Failures::learn`], and
    /// `lag` for [`gaussian::Gaussian::step`].
    fn learn_costs(
        &mut self,
        mut costs: Vec<Option<Cost>>,
        in_order: Option<Vec<Trial>>,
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

/// That of CMA-ES: 4 + ⌊3 ln n⌋.
pub(crate) fn usual_population(dimension: usize) -> usize {
    4 + (3.0 * libm::log(dimension.max(2) as f64)) as usize
}

impl Strategy for Auto {
    fn draw(&mut self, occasion: Occasion, candidates: &mut Vec<f64>) -> bool {
        let Occasion { allowed, history, random } = occasion;
        let opening = history.map(|history| self.take_in(history, allowed)).unwrap_or_default();
        self.renew_descent(opening.ending, allowed, random);
        let noisy = self.is_noisy();
        let (space, descent) = (&self.space, &mut self.descent);
        let start = std::mem::take(&mut self.start_pending).then(|| space.start());
        if !self.failures.draw_ladder(descent, self.restarts.best.as_ref(), space, random) {
            let first = start.into_iter().chain(opening.hints).collect();
            descent.draw(space, allowed, first, noisy, random);
        }
        self.failures.try_near_start(descent, space, random);
        self.failures.insure(descent, space);
        // Whichever way a candidate came into the round, it passes here.
        Gate::new(space, allowed, &descent.distribution).admit_all(&mut descent.draws);
        self.write_candidates(candidates);
        opening.is_trial
    }

    fn write_candidates(&self, candidates: &mut Vec<f64>) {
        for draw in &self.descent.draws {
            candidates.extend(self.space.decode(&draw.point));
        }
    }

    fn learn(&mut self, observations: &[Option<Observation>]) {
        let costs = observations.iter().map(|o| o.as_ref().and_then(Cost::new));
        self.learn_costs(costs.collect(), None, 0.0);
    }

    fn marginals(&self) -> Vec<Marginal> {
        let mut marginals = self.descent.distribution.marginals(&self.space);
        for index in self.space.ordered.iter().map(|axis| axis.index) {
            if let Some(mean) = self.average.as_ref().and_then(|average| average.along(index)) {
                marginals[index].mean = mean;
            }
        }
        marginals
    }
}

stored_as!(Auto => saved::auto::Auto {
    space, descent, restarts, recent => novelty, average, start_pending, failures,
});
