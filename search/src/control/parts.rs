//! When the search pauses for parts, of which designs, and for how many.
//!
//! An *assessment* simulates parts of one design, in waves, until its yield is known well enough. The
//! answer gets one at the end, for which the budget keeps room. Where a yield is sought, the leading
//! design gets one now and then, and the search goes on under the margins that it shows.

use std::collections::BTreeSet;

use gass_common::evaluation::{DesignId, Fingerprint, SimulationId};
use gass_common::study::Study;
use gass_optimizer::exploring::{Margin, Population, Yield};
use serde::{Deserialize, Serialize};

use super::tracker::Tracker;
use crate::answer::summary::Spent;

/// A wave has so many parts, or this share of those before it.
const WAVE: usize = 6;
const WAVE_SHARE: usize = 5;
/// A study that only estimates has so many of each case, unless its budget says. The first is the design's own.
pub const USUAL_SIMULATIONS: u64 = 150;
/// The budget keeps room for so many: for an answer, or for each design whose yield is sought. Never for
/// more than one part in the third number, unless that is too few for a model.
const RESERVE: [usize; 3] = [100, 50, 3];
/// So many designs of a front are assessed at the end, and the budget keeps room for half of them.
pub(super) const OF_FRONT: usize = 8;
/// The first assessment follows so many designs for each variable and two more, or that part of a small budget.
const GAP: u64 = 5;
/// The model is asked about so many parts after a wave, and for a result.
const ROUGH: u32 = 1 << 14;
pub(super) const THOROUGH: u32 = 1 << 20;
/// An interval is narrow enough at this share of the parts that are lost: for an answer, and for a margin.
const NARROW: [f64; 2] = [0.1, 0.5];
/// Fewer lost parts than this are as good as none.
const LEAST_LOSS: f64 = 0.002;

/// Its fields are part of the stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub margins: Vec<Margin>,
    /// The designs to assess, of which the first has these draws under way.
    pub queue: Vec<u64>,
    pub wave: Vec<u32>,
    /// Whether the search has stopped, and how many of its last designs have since missed their yield.
    pub is_closing: bool,
    pub misses: u32,
    /// The [moment](Tracker::moment) at which the answer was assessed.
    pub closed: Option<u64>,
    /// The evaluations after which the next assessment is due, and the cost when the search last went on.
    pub due_at: u64,
    pub spent_then: Spent,
    /// The shelf is made of these designs and all from the second id on.
    pub kept: (Vec<u64>, u64),
}

/// The simulations of the wave that have no result. `None` until they have been given out.
pub(crate) type Running = Option<BTreeSet<SimulationId>>;

/// That of the constraints on the yield.
pub(super) fn least_yield(study: &Study) -> Option<f64> {
    study
        .constraints
        .iter()
        .filter(|own| own.is_yield())
        .filter_map(|own| own.bounds.min)
        .reduce(f64::max)
}

/// How many parts the budgets of simulations and cost pay for, beside `spent`.
fn affordable(study: &Study, spent: Spent) -> usize {
    let by_count = study.stop.simulations.map(|most| most.saturating_sub(spent.simulations));
    let by_cost = study.stop.cost.map(|most| (most - spent.cost()) as u64);
    let least = by_count.into_iter().chain(by_cost).min();
    least.map_or(usize::MAX, |left| (left / u64::from(study.cases.count())) as usize)
}

impl Tracker {
    /// The fewest parts that a model is believed on.
    pub(super) fn least_parts(&self) -> usize {
        self.shelf.as_ref().map_or(0, |shelf| shelf.draws.opening() + WAVE)
    }

    /// What the search must leave of the budget.
    pub fn reserve(&self) -> Spent {
        let study = &self.space.study;
        let has_answer = study.seeks_yield() || (study.has_goal() && !study.has_several_goals());
        if self.shelf.is_none() || !has_answer || study.variables.are_all_fixed() {
            return Spent::default();
        }
        let (then, least) = (self.state.parts.spent_then, self.least_parts());
        let designs = if study.has_several_goals() { OF_FRONT / 2 } else { 1 };
        let (left, wanted) =
            (affordable(study, then), designs * RESERVE[usize::from(study.seeks_yield())]);
        let parts = match left < 2 * least && then != Spent::default() {
            true => left + 1,
            false => wanted.min(left / RESERVE[2]).max(least.min(left / 2)),
        };
        Spent::of(study, 0, parts as u64 * u64::from(study.cases.count()))
    }

    /// Whether the search should pause once its designs are settled.
    pub fn wants_parts(&self) -> bool {
        self.shelf.is_some()
            && self.space.study.seeks_yield()
            && self.summary.evaluations >= self.state.parts.due_at.max(self.gap())
    }

    pub(super) fn gap(&self) -> u64 {
        let free = self.space.study.variables.elements().filter(|own| !own.0.domain.is_fixed());
        let (least, budget) =
            (free.count() as u64 + 2, affordable(&self.space.study, Spent::default()));
        (budget as u64 / GAP).clamp(least, GAP * least)
    }

    /// It changes when the search goes on, or its budget does.
    pub(super) fn moment(&self) -> u64 {
        let stop = &self.space.study.stop;
        let counts = [
            Some(self.summary.evaluations),
            stop.evaluations,
            stop.simulations,
            stop.time.map(|own| own.as_secs()),
        ];
        let numbers = counts.into_iter().map(|own| own.unwrap_or(0) as f64).chain(stop.cost);
        Fingerprint::of(&Vec::from_iter(numbers)).0
    }

    /// The draws of a design's next wave. None means that its assessment is over.
    pub(super) fn next_wave(&mut self, id: DesignId) -> Vec<u32> {
        let (space, Some(shelf)) = (&self.space, &self.shelf) else { return Vec::new() };
        let (study, Some(batch)) = (&space.study, shelf.batches.get(&id)) else {
            return Vec::new();
        };
        let population = Population::new(&shelf.draws, &batch.parts, space.limits().count());
        let (done, found) = (batch.count(), population.estimate(ROUGH));
        let room = self
            .most_parts(found.as_ref())
            .saturating_sub(done)
            .min(affordable(study, self.summary.spent()));
        let is_over =
            found.as_ref().is_some_and(|own| done >= self.least_parts() && self.is_enough(own));
        let wanted = study
            .algorithm
            .iter()
            .find(|own| own.key == "population")
            .and_then(|own| own.count().ok());
        let usual = if done == 0 { shelf.draws.opening() } else { WAVE.max(done / WAVE_SHARE) };
        let size = if is_over { 0 } else { usual.max(wanted.unwrap_or(0)).min(room) };
        let wave =
            if size > 0 { population.next(size, study.cases.last_draw()) } else { Vec::new() };
        if let Some(found) = found.filter(|_| {
            !wave.is_empty() && (!study.seeks_yield() || study.variables.are_all_fixed())
        }) {
            self.summary.scattered =
                Some(batch.findings(space, &shelf.draws, &found, false).into());
        }
        wave
    }

    fn most_parts(&self, found: Option<&Yield>) -> usize {
        let (study, stop) = (&self.space.study, &self.space.study.stop);
        if study.variables.are_all_fixed() {
            let is_limited =
                stop.simulations.is_some() || stop.cost.is_some() || stop.time.is_some();
            let usual = if is_limited { usize::MAX } else { USUAL_SIMULATIONS as usize - 1 };
            return stop
                .evaluations
                .filter(|&most| most > 1)
                .map_or(usual, |most| most as usize - 1);
        }
        // Counting takes so many to show that a yield is met, if all pass.
        let to_count = least_yield(study).filter(|_| found.is_some_and(|own| !own.is_modelled));
        let to_count = to_count.map_or(0, |least| (3.0 / (1.0 - least)).min(1e3) as usize);
        match self.state.parts.is_closing && !study.has_several_goals() {
            true => RESERVE[0].max(2 * self.least_parts()).max(to_count),
            false => RESERVE[1].max(2 * self.least_parts()),
        }
    }

    /// A study that only estimates spends its budget.
    fn is_enough(&self, found: &Yield) -> bool {
        let (study, least) = (&self.space.study, least_yield(&self.space.study));
        let loss = (1.0 - found.value.min(least.unwrap_or(1.0))).max(LEAST_LOSS);
        let is_narrow = found.high - found.low < NARROW[usize::from(study.seeks_yield())] * loss;
        !study.variables.are_all_fixed()
            && (is_narrow || least.is_some_and(|least| found.high < least))
    }
}
