//! `auto` without rounds. The slots are shared out among *lanes*. Each runs one descent after
//! another, and steps as soon as enough of its results have arrived.
//!
//! | Module | Job |
//! | --- | --- |
//! | `lane` | Learning from results, which is slow |
//! | `sampler` | Drawing candidates, which is quick |
//! | `candidate` | What is kept about a candidate between the two |
//! | `attempts` | Failures, in the order of their proposal |
//! | `late_results` | A second chance for regions where the simulator is slow |

mod attempts;
mod candidate;
mod lane;
mod late_results;
mod sampler;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::candidate::{Event, Outcome};
use self::lane::Lane;
use self::sampler::{Handover, Sampler};
use super::restarts::RegimeSet;
use super::{Auto, default_population};
use crate::generators::history::History;
use crate::generators::{Backlog, Context, Generator, Source, Theta};
use crate::problem::{Marginal, Observation, SettingsError, Setup, Trial};

/// A lane steps when so many results have come for each of its slots. Tuned, like the next three,
/// on instances 21 to 26 of bbob in 10 variables, with 32 and 256 slots.
const RESULTS_PER_SLOT: f64 = 0.5;
/// The same for the lead beside other lanes, which has slots to spare for a fresher model.
const LEAD_RESULTS_PER_SLOT: f64 = 1.0 / 3.0;
/// The other lanes get up to this share of the slots, and each at least so many default rounds' worth.
const SIDE_SHARE: f64 = 0.4;
const ROUNDS_PER_LANE: usize = 3;
const MOST_SIDE_LANES: usize = 8;
/// With fewer results, a step would learn nothing about the shape.
const LEAST_POPULATION: usize = 4;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Lanes {
    /// The first leads: it begins at `start`, and has the most slots.
    lanes: Vec<Arc<Lane>>,
    least_population: usize,
    /// The results of a warm start's probe rounds, and what it was made from.
    history: Option<Arc<History>>,
    /// What the next update takes in.
    informed: History,
    events: Vec<Event>,
    /// Whether the answer was held back at the last update.
    was_held: bool,
    sampler: Sampler,
    /// What an update has for the sampler, from its end until it takes over.
    #[serde(skip)]
    handover: Handover,
}

impl Generator for Lanes {
    fn new(setup: &Setup) -> Result<Option<Self>, SettingsError> {
        if !setup.is_single_auto() || setup.in_rounds {
            return Ok(None);
        }
        let auto = Auto::new(&setup.problem, setup.settings.population);
        let default = default_population(&auto.space);
        let least = if auto.is_noisy() { default } else { (default / 2).max(LEAST_POPULATION) };
        Ok(Some(Self {
            lanes: vec![Arc::new(Lane::new(auto))],
            least_population: setup.settings.population.unwrap_or(least),
            ..Self::default()
        }))
    }

    fn observe(&mut self, trial: &Trial, source: Source) {
        match source {
            Source::Own(id) => {
                let observation = trial.observation.as_ref().map(Observation::without_details);
                let candidate = self.sampler.candidates.remove(&id);
                self.events.extend(
                    candidate
                        .map(|one| (Arc::unwrap_or_clone(one), Outcome::Evaluated(observation))),
                );
                self.handover.observed.push(id);
            }
            Source::Given | Source::Inherited => {
                self.informed.add(trial, &self.lanes[0].auto.space.axes);
            }
            Source::Other => Arc::make_mut(&mut self.lanes[0]).adopt(trial),
            Source::Lead => {
                let last = self.lanes.len() - 1;
                Arc::make_mut(&mut self.lanes[last]).auto.note_lead(trial);
            }
            Source::Local => {}
        }
    }

    fn update(&mut self, context: &mut Context) -> Option<Vec<Vec<f64>>> {
        let passed_over = self.sampler.passed_over.iter().filter(|(id, _)| *id < context.next_id);
        let mut events = Vec::from_iter(passed_over.map(|(_, event)| event.clone()));
        self.handover.passed_over = events.len();
        events.append(&mut self.events);
        let mut informed = std::mem::take(&mut self.informed);
        let was_held = std::mem::replace(&mut self.was_held, context.is_answer_held);
        if was_held && !self.was_held && informed.count > 0 {
            // As after a probe round, the lead begins anew from these, wherever it has got to.
            informed = informed.after_probe();
        }
        self.learn(&events, &informed, context.slots?, context);
        None
    }

    fn is_due(&self, backlog: &Backlog) -> bool {
        let Sampler { candidates, passed_over, .. } = &self.sampler;
        passed_over.iter().any(|(_, (_, outcome))| matches!(outcome, Outcome::Exhausted))
            || self.lanes.iter().enumerate().any(|(index, lane)| {
                let is_its =
                    |id| candidates.get(id).is_some_and(|candidate| candidate.lane == index);
                let results = backlog.results.iter().filter(|(id, _)| is_its(id));
                lane.can_use(results.map(|(_, trial)| trial.observation.is_some()))
            })
    }

    fn draw(&mut self, context: &mut Context) -> Option<Vec<f64>> {
        self.sampler.sample(&self.lanes, context)
    }

    fn carry_over(&mut self, original: &mut Self) {
        self.sampler = std::mem::take(&mut original.sampler);
        self.sampler.follow(&self.lanes, std::mem::take(&mut self.handover));
    }

    fn marginals(&self) -> Option<Vec<Marginal>> {
        Some(self.lanes[0].auto.marginals())
    }

    fn population(&self) -> Option<usize> {
        Some(self.lanes[0].auto.descent.population)
    }

    fn theta(&self) -> Option<Theta> {
        Some(self.lanes[0].auto.theta())
    }

    fn resume(&mut self, theta: &Theta) {
        Arc::make_mut(&mut self.lanes[0]).auto.resume(theta);
    }
}

impl Lanes {
    /// Learns from `events` and from what it was `informed` of. Leaves suggestions for each lane.
    fn learn(&mut self, events: &[Event], informed: &History, slots: usize, context: &mut Context) {
        let shares = self.shares(slots);
        self.share_out(&shares);
        for event in events {
            if let Some(lane) = self.lanes.get_mut(event.0.lane) {
                Arc::make_mut(lane).receive(event);
            }
        }
        let history = self.take_history(events, informed);
        let suggestions = Arc::make_mut(&mut self.lanes[0]).advance(history.as_ref(), context);
        if let Some(history) = history.filter(|_| suggestions.is_probe) {
            self.history = Some(Arc::new(history.after_probe()));
        }
        let (lead, mut all) = (Arc::clone(&self.lanes[0]), vec![suggestions]);
        while self.lanes.len() < shares.len() {
            let mut lane = Lane::new(lead.auto.clone());
            lane.must_restart = true;
            self.lanes.push(Arc::new(lane));
        }
        self.share_out(&shares);
        for (index, lane) in self.lanes.iter_mut().enumerate().skip(1) {
            if lane.auto.failures.is_lost() && lead.auto.failures.has_success() {
                let lane = Arc::make_mut(lane);
                (lane.auto.failures, lane.must_restart) = (lead.auto.failures.clone(), true);
            }
            let is_due =
                lane.must_restart || events.iter().any(|(candidate, _)| candidate.lane == index);
            let suggestions = is_due.then(|| Arc::make_mut(lane).advance(None, context));
            all.push(suggestions.unwrap_or_default());
        }
        drop(lead);
        self.share_best();
        self.handover.suggestions = all;
    }

    /// What the lead is to take in now: all that is informed, or a probe round once it is over.
    fn take_history(&mut self, events: &[Event], informed: &History) -> Option<History> {
        let Some(probed) = self.history.as_mut().map(Arc::make_mut) else {
            return (informed.count > 0).then(|| informed.clone());
        };
        let space = &self.lanes[0].auto.space;
        for (candidate, outcome) in events {
            if let Outcome::Evaluated(observation) = outcome {
                let (point, observation) = (space.decode(&candidate.point), observation.clone());
                probed.add(&Trial::new(point, observation), &space.axes);
            }
        }
        probed.extend(informed, &space.axes);
        self.history.take_if(|_| self.lanes[0].can_step()).map(Arc::unwrap_or_clone)
    }

    /// The slots of each lane.
    fn shares(&self, slots: usize) -> Vec<usize> {
        let lead = &self.lanes[0].auto;
        let least = ROUNDS_PER_LANE * default_population(&lead.space).max(self.least_population);
        // The answer to a noisy problem is the centre of one descent.
        let spare = if lead.is_noisy() { 0 } else { (SIDE_SHARE * slots as f64) as usize };
        let count = (spare / least).min(MOST_SIDE_LANES);
        let each = spare.checked_div(count).unwrap_or(0);
        std::iter::once(slots - count * each).chain(std::iter::repeat_n(each, count)).collect()
    }

    /// A lane beyond the shares rests until there are slots for it again.
    fn share_out(&mut self, shares: &[usize]) {
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            let slots = shares.get(index).copied().unwrap_or(0);
            let (regimes, per_slot) = match (index, shares.len()) {
                (0, 1) => (RegimeSet::All, RESULTS_PER_SLOT),
                (0, _) => (RegimeSet::AllButLocal, LEAD_RESULTS_PER_SLOT),
                _ => (RegimeSet::Local, RESULTS_PER_SLOT),
            };
            if (lane.slots, lane.auto.restarts.regimes) != (slots, regimes) {
                let lane = Arc::make_mut(lane);
                let Auto { restarts, descent, space, .. } = &mut lane.auto;
                (lane.slots, restarts.regimes) = (slots, regimes);
                let default = default_population(space);
                let fitting = match slots <= default / 2 {
                    true => 0,
                    false => default.max((per_slot * slots as f64) as usize),
                };
                restarts.resize(fitting.max(self.least_population), descent, space);
            }
        }
    }

    /// Each lane's rival is the best that any other has found.
    fn share_best(&mut self) {
        let found =
            |lane: &Lane| [lane.auto.restarts.best.clone(), lane.auto.descent.gains.best.clone()];
        let bests = self
            .lanes
            .iter()
            .enumerate()
            .flat_map(|(i, lane)| found(lane).map(|best| Some((i, best?))));
        let Some((owner, best)) = bests.flatten().min_by_key(|(_, best)| best.standing.key())
        else {
            return;
        };
        for (index, lane) in self.lanes.iter_mut().enumerate() {
            let rival = lane.auto.restarts.best.as_ref();
            if index != owner && rival.is_none_or(|rival| best.standing < rival.standing) {
                Arc::make_mut(lane).auto.restarts.offer(best.clone());
            }
        }
    }
}
