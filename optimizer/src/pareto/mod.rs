//! `auto` with several goals. It searches for the *front*: the feasible points that no other
//! dominates. docs/trade-offs.md describes the method.
//!
//! | Module | Job |
//! | --- | --- |
//! | `archive` | The results that are kept, and the best of them |
//! | `descent` | From those to the next candidates |
//! | `plan` | Whose turn it is: the main descent's, or a restart's |
//! | `growth` | Whether a descent still gains |
//! | `occasion` | Where a plan looks for gains |
//! | `region` | Models round one part of the front, and a search on them |
//! | `choice` | The candidates with the greatest expected gain |
//! | `rays` | The hypervolume, by which a gain is measured |
//! | `variation` | New points from old ones, with no model |

mod archive;
mod choice;
mod descent;
mod growth;
mod occasion;
mod plan;
mod rays;
mod region;
mod variation;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use self::archive::{Archive, Pace, Trial};
use self::plan::{Knowledge, Task};
pub use self::rays::Hypervolume;
use self::variation::Variation;
use crate::allowed::Allowed;
use crate::random::Random;
use crate::saved::{self, Stored, stored_as};
use crate::{
    Algorithm, Axis, Marginal, Observation, Problem, Proposal, ProposalId, Screen, SearchError,
    Settings, SettingsError, auto, limits,
};

pub(crate) const MOST_GOALS: usize = 6;
/// Without rounds, an update waits for a result from one slot in so many, and plans for one in the
/// second number of them, or for the third number of candidates.
const SLOTS_PER_RESULT: usize = 8;
const SLOTS_PER_CANDIDATE: usize = 2;
const LEAST_PLANNED: usize = 4;

/// A search for the front of two to six goals. Ask it for a whole [`round`](Self::round), or
/// [`propose`](Self::propose) and [`update`](Self::update) as with an
/// [`AsynchronousSearch`](crate::AsynchronousSearch). No goal's unit matters.
///
/// ```
/// use gass_optimizer::{Axis, ParetoSearch, Problem, Settings};
///
/// let problem = Problem::new(vec![Axis::continuous(-5.0, 5.0); 2]);
/// let mut search = ParetoSearch::new(problem, Settings::default(), 1, 2)?;
/// let mut on_front = 0;
/// for _ in 0..6 {
///     for proposal in search.round(&()) {
///         let [x, y] = proposal.point[..] else { unreachable!() };
///         let [first, second] = [0.0, 2.0].map(|best| -(x - best).powi(2) - y.powi(2));
///         search.report(proposal.id, Some(first.into()), &[second])?;
///         on_front += usize::from((0.0..2.0).contains(&x) && y.abs() < 0.05);
///     }
/// }
/// assert!(on_front > 20);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ParetoSearch {
    problem: Arc<Problem>,
    seed: u64,
    population: usize,
    knowledge: Arc<Knowledge>,
    /// How often it has been asked for a proposal. That number is the proposal's id.
    asked: u64,
    planned: VecDeque<Vec<f64>>,
    running: BTreeMap<u64, Vec<f64>>,
    /// What no update has been given yet.
    reported: BTreeMap<u64, Trial>,
    informed: Archive,
    /// Whether it has found no new point since the last update.
    is_dry: bool,
    under_way: Option<Arc<Task>>,
}

/// The slow part of a [`ParetoSearch`]: it fits the models, and plans candidates.
pub struct ParetoUpdate {
    problem: Arc<Problem>,
    seed: u64,
    knowledge: Arc<Knowledge>,
    task: Arc<Task>,
}

/// What a [`ParetoUpdate`] has worked out, for [`ParetoSearch::finish`].
pub struct ParetoUpdated {
    knowledge: Knowledge,
    planned: Vec<Vec<f64>>,
}

impl ParetoSearch {
    /// Starts a search with so many goals. The same calls give the same candidates on every host.
    pub fn new(
        problem: Problem,
        settings: Settings,
        seed: u64,
        goals: usize,
    ) -> Result<Self, SettingsError> {
        if settings.algorithm != Algorithm::Auto {
            let reason = format!(
                "must be auto with several goals: {} ranks its candidates by one number, and so finds one point of the front at best",
                settings.algorithm.name()
            );
            return Err(SettingsError::new("name", reason));
        }
        limits::check(&problem, &settings)?;
        if !(2..=MOST_GOALS).contains(&goals) {
            let reason = format!("must number from 2 to {MOST_GOALS}, not {goals}");
            return Err(SettingsError::new("goals", reason));
        }
        if problem.noisy {
            let reason =
                "is not possible with several goals: the front would be the luckiest draws";
            return Err(SettingsError::new("noisy", reason));
        }
        let free = problem.axes.iter().filter(|axis| !axis.is_fixed()).count();
        Ok(Self {
            population: settings.population.unwrap_or(auto::usual_population(free) + 2 * goals),
            knowledge: Arc::new(Knowledge::new(&problem, goals)),
            problem: Arc::new(problem),
            seed,
            asked: 0,
            planned: VecDeque::new(),
            running: BTreeMap::new(),
            reported: BTreeMap::new(),
            informed: Archive::new(goals),
            is_dry: false,
            under_way: None,
        })
    }

    /// The next round, from all that has been reported. The order of those reports changes
    /// nothing. It is short or empty if the screen allows too few points that it does not know.
    pub fn round(&mut self, screen: &dyn Screen) -> Vec<Proposal> {
        let updated = self.begin_update(self.population).run(screen);
        self.finish(updated);
        std::mem::take(&mut self.planned).into_iter().map(|point| self.give_out(point)).collect()
    }

    /// A settled point inside the bounds that has no positive excess, and that the screen does not
    /// know. `None` if it takes an update to find one, as it does at first.
    pub fn propose(&mut self, screen: &dyn Screen) -> Option<Proposal> {
        let anchor = self.knowledge.anchor.as_ref()?;
        let is_new = |point: &[f64]| !screen.is_known(point);
        let planned = std::iter::from_fn(|| self.planned.pop_front()).find(|own| is_new(own));
        let point = planned.or_else(|| {
            let random = &mut Random::new(self.seed, self.asked);
            let allowed = Allowed::new(screen, &self.problem.axes, anchor, random)?;
            self.knowledge.main.draw(&Variation::new(&allowed), is_new, random)
        });
        if point.is_none() {
            (self.is_dry, self.asked) = (true, self.asked + 1);
        }
        point.map(|point| self.give_out(point))
    }

    fn give_out(&mut self, point: Vec<f64>) -> Proposal {
        self.running.insert(self.asked, point.clone());
        self.asked += 1;
        Proposal { id: ProposalId(self.asked - 1), point }
    }

    /// Gives the result of a proposal. The observation has the first goal's value, and `others`
    /// those of the rest. All are maximised. `None`, or a number that is missing or not finite, is
    /// a failed evaluation. An error leaves the search as it was.
    pub fn report(
        &mut self,
        id: ProposalId,
        observation: Option<Observation>,
        others: &[f64],
    ) -> Result<(), SearchError> {
        self.problem.check_constraints(&observation)?;
        let point = self.running.remove(&id.0).ok_or(SearchError::NotAwaited(id.0))?;
        self.reported.insert(id.0, self.trial(point, observation, others));
        Ok(())
    }

    /// The same for a point that was not proposed. It may lie outside the bounds or break the screen.
    pub fn inform(
        &mut self,
        point: &[f64],
        observation: Option<Observation>,
        others: &[f64],
    ) -> Result<(), SearchError> {
        self.problem.check_result(point, &observation)?;
        if point.iter().all(|x| x.is_finite()) {
            let trial = self.trial(point.to_vec(), observation, others);
            self.informed.add(trial, &self.problem.axes, Pace::History);
        }
        Ok(())
    }

    fn trial(&self, point: Vec<f64>, observation: Option<Observation>, others: &[f64]) -> Trial {
        let numbers = observation.filter(|_| others.len() + 1 == self.informed.goals).map(|own| {
            let losses = std::iter::once(&own.value).chain(others).map(|&value| loss(value));
            Vec::from_iter(losses.chain(own.constraints.iter().map(|&excess| loss(-excess))))
        });
        let numbers = numbers.filter(|own| own.iter().all(|x| x.is_finite())).unwrap_or_default();
        Trial { point, numbers }
    }

    /// Begins an update for so many evaluations at once, if one is due. Until that is
    /// [finished](Self::finish), every call returns the same one.
    pub fn update(&mut self, slots: usize) -> Option<ParetoUpdate> {
        let news = self.reported.len() + self.informed.trials.len();
        let is_due = self.under_way.is_some()
            || self.is_dry
            || self.knowledge.anchor.is_none()
            || news > if self.planned.is_empty() { 0 } else { slots / SLOTS_PER_RESULT };
        is_due.then(|| self.begin_update((slots / SLOTS_PER_CANDIDATE).max(LEAST_PLANNED)))
    }

    fn begin_update(&mut self, wanted: usize) -> ParetoUpdate {
        let task = self.under_way.get_or_insert_with(|| {
            let mut news = std::mem::take(&mut self.informed.trials);
            news.extend(std::mem::take(&mut self.reported).into_values());
            Arc::new(Task { news, running: self.running.values().cloned().collect(), wanted })
        });
        let (problem, knowledge) = (Arc::clone(&self.problem), Arc::clone(&self.knowledge));
        ParetoUpdate { problem, seed: self.seed, knowledge, task: Arc::clone(task) }
    }

    /// Proposes from now on by what the update has learnt. One that is out of date is ignored.
    pub fn finish(&mut self, ParetoUpdated { knowledge, planned }: ParetoUpdated) {
        if knowledge.updates == self.knowledge.updates + 1 && self.under_way.take().is_some() {
            (self.knowledge, self.planned, self.is_dry) = (knowledge.into(), planned.into(), false);
        }
    }

    /// The size of a round.
    pub fn population(&self) -> usize {
        self.population
    }

    /// Where the front lies along each axis, or at first where it is looked for.
    pub fn marginals(&self) -> Vec<Marginal> {
        let parents = &self.knowledge.main.parents;
        let marginal = |(index, axis): (usize, Axis)| {
            if parents.is_empty() {
                return Marginal { mean: axis.first_guess(), spread: variation::spread(&axis) };
            }
            let count = parents.len() as f64;
            let mean: f64 = parents.iter().map(|own| own[index] / count).sum();
            let squares = parents.iter().map(|own| (own[index] - mean) * (own[index] - mean));
            Marginal { mean, spread: (squares.sum::<f64>() / count).min(f64::MAX).sqrt() }
        };
        self.problem.axes.iter().map(Axis::bounded).enumerate().map(marginal).collect()
    }

    /// The whole state. An update that is under way is made again after loading.
    pub fn to_bytes(&self) -> Vec<u8> {
        saved::encode(saved::PARETO, &self.store())
    }

    /// Continues exactly where [`to_bytes`](Self::to_bytes) left off.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, SearchError> {
        saved::decode_as(saved::PARETO, bytes).map(Self::restore)
    }
}

impl ParetoUpdate {
    /// The screen need not say which points it knows.
    pub fn run(self, screen: &dyn Screen) -> ParetoUpdated {
        let mut knowledge = Knowledge::clone(&self.knowledge);
        let random = &mut Random::for_update(self.seed, knowledge.updates);
        let planned = knowledge.plan(&self.problem, &self.task, screen, random);
        ParetoUpdated { knowledge, planned }
    }
}

/// Less is better. It is a quarter of the value, so that no difference of two overflows.
fn loss(value: f64) -> f64 {
    -0.25 * value + 0.0
}

stored_as!(ParetoSearch => saved::pareto::Search {
    problem, seed, population, knowledge, asked, planned, running, reported, informed, is_dry,
    under_way,
});
