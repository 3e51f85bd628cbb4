//! `auto` with several goals. It searches for the *front*: the feasible points that no other
//! dominates. docs/methods/fronts.md describes the method.
//!
//! The constants of `descent` and `plan` were tuned. The others are bounds on time, memory or
//! rounding, or guesses, which docs/methods/fronts.md measures together.
//!
//! | Module | Job |
//! | --- | --- |
//! | `archive` | The results that are kept, and the best of them |
//! | `descent` | From those to the next candidates |
//! | `plan` | Whose turn it is: the main descent's, or a restart's |
//! | `growth` | Whether a descent still gains |
//! | `acquisition` | Where a plan looks for gains |
//! | `region` | Models round one part of the front, and a search on them |
//! | `batch` | The candidates with the greatest expected gain |
//! | `rays` | The hypervolume, by which a gain is measured |

mod acquisition;
mod archive;
mod batch;
mod descent;
mod growth;
mod plan;
mod rays;
mod region;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::archive::{Archive, Pace};
use self::descent::Request;
use self::plan::Descents;
pub use self::rays::Hypervolume;
use super::descent::usual_population;
use super::outlook::Outcome;
use super::outlook::variation::{self, Variation};
use super::{Backlog, Context, Generator, Source};
use crate::problem::{Axis, Marginal, Problem, SettingsError, Setup, Trial};

/// Without rounds, an update waits for a result from one slot in so many, and plans for one in the
/// second number of them, or for the third number of candidates.
const SLOTS_PER_RESULT: usize = 8;
const SLOTS_PER_CANDIDATE: usize = 2;
const LEAST_PLANNED: usize = 4;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FrontSearch {
    problem: Arc<Problem>,
    /// The size of a round.
    population: usize,
    descents: Arc<Descents>,
    /// What the next update takes in: the results of proposals, and those that were given.
    reported: Vec<Outcome>,
    informed: Archive,
}

impl Generator for FrontSearch {
    fn new(Setup { problem, settings, goals, .. }: &Setup) -> Result<Option<Self>, SettingsError> {
        let free = problem.axes.iter().filter(|axis| !axis.is_fixed()).count();
        Ok((*goals > 1).then(|| Self {
            problem: Arc::new(problem.clone()),
            population: settings.population.unwrap_or(usual_population(free) + 2 * goals),
            descents: Arc::new(Descents::new(problem, *goals)),
            reported: Vec::new(),
            informed: Archive::new(*goals),
        }))
    }

    fn observe(&mut self, trial: &Trial, source: Source) {
        let outcome = Outcome::new(trial);
        match source {
            Source::Given => self.informed.add(outcome, &self.problem.axes, Pace::History),
            _ => self.reported.push(outcome),
        }
    }

    fn update(&mut self, context: &mut Context) -> Option<Vec<Vec<f64>>> {
        let mut results = std::mem::take(&mut self.informed.trials);
        results.append(&mut self.reported);
        let for_slots = |slots: usize| (slots / SLOTS_PER_CANDIDATE).max(LEAST_PLANNED);
        let wanted = context.slots.map_or(context.room.unwrap_or(self.population), for_slots);
        let running = &Vec::from_iter(context.running.values().cloned());
        let (axes, allowed) = (&self.problem.axes, context.allowed);
        let request = Request { axes, allowed, running, wanted, has_results: !results.is_empty() };
        Some(Arc::make_mut(&mut self.descents).plan(&results, request, context.random))
    }

    fn is_due(&self, backlog: &Backlog) -> bool {
        let waited_for = if backlog.planned == 0 { 0 } else { backlog.slots / SLOTS_PER_RESULT };
        backlog.results.len() > waited_for
    }

    fn draw(&mut self, Context { allowed, random, .. }: &mut Context) -> Option<Vec<f64>> {
        let is_new = |point: &[f64]| !allowed.is_known(point);
        self.descents.main.draw(&Variation::new(allowed), is_new, random)
    }

    /// Where the front lies along each axis, or at first where it is looked for.
    fn marginals(&self) -> Option<Vec<Marginal>> {
        let first =
            |axis: Axis| Marginal { mean: axis.first_guess(), spread: variation::spread(&axis) };
        Some(match &self.descents.main.parents[..] {
            [] => self.problem.axes.iter().map(Axis::bounded).map(first).collect(),
            parents => extent_of(parents),
        })
    }

    fn population(&self) -> Option<usize> {
        Some(self.population)
    }
}

/// The mean and the standard deviation of each coordinate of some points.
pub(crate) fn extent_of(points: &[Vec<f64>]) -> Vec<Marginal> {
    let count = points.len() as f64;
    let marginal = |i: usize| {
        let mean: f64 = points.iter().map(|point| point[i] / count).sum();
        let squares = points.iter().map(|point| (point[i] - mean) * (point[i] - mean));
        Marginal { mean, spread: (squares.sum::<f64>() / count).min(f64::MAX).sqrt() }
    };
    (0..points[0].len()).map(marginal).collect()
}
