//! `auto`: GASS for costly simulators. docs/auto.md describes the method.
//!
//! | Module | Job |
//! | --- | --- |
//! | `restarts` | What to try when a descent ends |
//! | `descent` | One search from a starting distribution until it stalls |
//! | `progress`, `pace` | When it has stalled |
//! | `distribution` | Samples and steps, over `gaussian` and `categorical` |
//! | `rates` | Rank weights and learning rates |
//! | `ranking` | The order of a round, with constraints and failures |
//! | `failures` | Staying where the simulator works |
//! | `model` | Forecasts that stand in for simulations |
//! | `novelty` | Rounds without repeats |
//! | `average` | The centre of a noisy search |
//! | `space` | Bounds, integers and choices |
//! | `matrix`, `statistics` | Arithmetic |

mod average;
mod categorical;
mod descent;
mod distribution;
mod failures;
mod gaussian;
pub(crate) mod matrix;
mod model;
mod novelty;
mod pace;
mod progress;
mod ranking;
mod rates;
mod restarts;
mod space;
pub(crate) mod statistics;

use serde::{Deserialize, Serialize};

use self::average::Average;
use self::descent::Descent;
use self::failures::Failures;
use self::novelty::Novelty;
use self::ranking::Outcome;
use self::restarts::Restarts;
use self::space::Space;
use crate::random::Random;
use crate::search::Strategy;
use crate::{Marginal, Observation, Problem};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Auto {
    space: Space,
    descent: Descent,
    restarts: Restarts,
    /// `None` for a noisy problem, where a repeat is worth its slot.
    novelty: Option<Novelty>,
    /// Only for a noisy problem.
    average: Option<Average>,
    start_pending: bool,
    #[serde(default)]
    failures: Failures,
}

impl Auto {
    pub fn new(problem: &Problem, population: Option<usize>) -> Self {
        let space = Space::new(&problem.axes);
        // That of CMA-ES: 4 + ⌊3 ln n⌋.
        let default = 4 + (3.0 * libm::log(space.dimension().max(2) as f64)) as usize;
        let population = population.unwrap_or(default);
        let restarts = Restarts::new(population, problem.constraints);
        Self {
            descent: restarts.first(&space),
            restarts,
            novelty: (!problem.noisy).then(|| Novelty::new(&space)),
            average: problem.noisy.then(Average::default),
            start_pending: space.has_start(),
            failures: Failures::new(),
            space,
        }
    }

    fn is_noisy(&self) -> bool {
        self.average.is_some()
    }
}

impl Strategy for Auto {
    fn draw(&mut self, random: &mut Random) {
        let space = &self.space;
        let noisy = self.is_noisy();
        // Under noise the best of an earlier descent is only its luckiest draw.
        let rival = self.restarts.best.as_ref().filter(|_| !noisy);
        if let Some(ending) = self.descent.ending(space, noisy, rival) {
            let origin;
            (self.descent, origin) =
                self.restarts.next(&self.descent, ending, noisy, space, random);
            self.failures.restart(&mut self.descent, origin, space, random);
        }
        let start = std::mem::take(&mut self.start_pending).then(|| space.start());
        let descent = &mut self.descent;
        if !self.failures.draw_ladder(descent, self.restarts.best.as_ref(), space, random) {
            descent.draw(space, start, self.novelty.as_mut(), random);
        }
        self.failures.try_near_start(descent, space, random);
        self.failures.insure(descent, space);
    }

    fn write_candidates(&self, candidates: &mut Vec<f64>) {
        for sample in &self.descent.samples {
            candidates.extend(self.space.decode(&sample.point));
        }
    }

    fn learn(&mut self, observations: &[Option<Observation>]) {
        let outcomes = observations.iter().map(|o| o.as_ref().and_then(Outcome::new));
        let mut outcomes: Vec<_> = outcomes.collect();
        if self.is_noisy() {
            ranking::tighten(&mut outcomes);
        }
        self.failures.learn(&mut self.descent, &self.space, outcomes);
        if let Some(average) = &mut self.average {
            let marginals = self.descent.distribution.marginals(&self.space);
            average.include(&marginals, self.descent.progress.has_just_gained());
        }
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
