//! `auto` without rounds. The slots are shared out among *lanes*. Each runs one descent after
//! another, and steps as soon as enough of its results have arrived.
//!
//! | Module | Job |
//! | --- | --- |
//! | `lane` | Learning from results, which is slow |
//! | `dealer` | Handing out candidates, which is quick |
//! | `ticket` | What is kept about a candidate between the two |
//! | `trials` | Failures, in the order of their proposal |
//! | `latecomers` | A second chance for regions where the simulator is slow |

mod dealer;
mod lane;
mod latecomers;
mod ticket;
mod trials;

use std::sync::Arc;

pub(crate) use self::dealer::Dealer;
pub(crate) use self::lane::Advice;
use self::lane::Lane;
pub(crate) use self::ticket::{Fate, News, Ticket};
use super::restarts::Duty;
use super::{Auto, default_population};
use crate::allowed::Allowed;
use crate::history::History;
use crate::random::Random;
use crate::saved::{self, stored_as};
use crate::strategy::Strategy;
use crate::{Marginal, Problem};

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

#[derive(Clone)]
pub(crate) struct Lanes {
    /// The first leads: it begins at `start`, and has the most slots.
    lanes: Vec<Arc<Lane>>,
    least_population: usize,
    /// The results of a warm start's trials, and what it was made from.
    history: Option<Arc<History>>,
}

impl Lanes {
    pub fn new(problem: &Problem, population: Option<usize>) -> Self {
        let auto = Auto { recent: None, ..Auto::new(problem, population) };
        let default = default_population(&auto.space);
        let least = if problem.noisy { default } else { (default / 2).max(LEAST_POPULATION) };
        let least_population = population.unwrap_or(least);
        Self { lanes: vec![Arc::new(Lane::new(auto))], least_population, history: None }
    }

    pub fn population(&self) -> usize {
        self.lanes[0].auto.descent.population
    }

    /// Whether `news` would let any lane do something.
    pub fn can_use(&self, news: &[News]) -> bool {
        let own = |index: usize| news.iter().filter(move |(ticket, _)| ticket.lane == index);
        self.lanes.iter().enumerate().any(|(index, lane)| lane.can_use(own(index)))
    }

    /// On the problem's own axes.
    pub fn point_of(&self, ticket: &Ticket) -> Vec<f64> {
        self.lanes[0].auto.space.decode(&ticket.point)
    }

    pub fn marginals(&self) -> Vec<Marginal> {
        self.lanes[0].auto.marginals()
    }

    /// Learns from `news` and from what it was `informed` of. Returns advice for each lane.
    pub fn update(
        &mut self,
        news: &[News],
        informed: &History,
        slots: usize,
        allowed: &Allowed,
        random: &mut Random,
    ) -> Vec<Advice> {
        let shares = self.shares(slots);
        self.share_out(&shares);
        for news in news {
            if let Some(lane) = self.lanes.get_mut(news.0.lane) {
                Arc::make_mut(lane).receive(news);
            }
        }
        let history = self.take_history(news, informed);
        let (advice, is_trial) =
            Arc::make_mut(&mut self.lanes[0]).advance(history.as_ref(), allowed, random);
        if let Some(history) = history.filter(|_| is_trial) {
            self.history = Some(Arc::new(history.after_trial()));
        }
        let (lead, mut all) = (Arc::clone(&self.lanes[0]), vec![advice]);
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
            let is_due = lane.must_restart || news.iter().any(|(ticket, _)| ticket.lane == index);
            let advice = is_due.then(|| Arc::make_mut(lane).advance(None, allowed, random).0);
            all.push(advice.unwrap_or_default());
        }
        drop(lead);
        self.share_best();
        all
    }

    /// What the lead is to take in now: all that is informed, or a trial once it is over.
    fn take_history(&mut self, news: &[News], informed: &History) -> Option<History> {
        let Some(trial) = self.history.as_mut().map(Arc::make_mut) else {
            return (informed.count > 0).then(|| informed.clone());
        };
        let space = &self.lanes[0].auto.space;
        for (ticket, fate) in news {
            if let Fate::Evaluated(observation) = fate {
                trial.add(&space.decode(&ticket.point), observation.clone(), &space.axes);
            }
        }
        for entry in informed.ranked() {
            trial.add(&entry.point, entry.observation.clone(), &space.axes);
        }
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
            let (duty, per_slot) = match (index, shares.len()) {
                (0, 1) => (Duty::All, RESULTS_PER_SLOT),
                (0, _) => (Duty::AllButLocal, LEAD_RESULTS_PER_SLOT),
                _ => (Duty::Local, RESULTS_PER_SLOT),
            };
            if (lane.slots, lane.auto.restarts.duty) != (slots, duty) {
                let lane = Arc::make_mut(lane);
                let Auto { restarts, descent, space, .. } = &mut lane.auto;
                (lane.slots, restarts.duty) = (slots, duty);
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
            let own = lane.auto.restarts.best.as_ref();
            if index != owner && own.is_none_or(|own| best.standing < own.standing) {
                Arc::make_mut(lane).auto.restarts.offer(best.clone());
            }
        }
    }
}

stored_as!(Lanes => saved::asynchronous::Lanes { lanes, least_population, history });
