//! The designs whose parts may yet be simulated, or from which a search under other margins goes on: the
//! best, the latest, and those with a yield. Which they are does not depend on the order in which they came.

use std::collections::{BTreeMap, BTreeSet};

use gass_common::evaluation::{DesignId, SimulationId};
use gass_common::outputs::Outputs;
use gass_optimizer::exploring::Draws;
use gass_optimizer::{Standing, dominates, spread_out};

use super::aim::Aim;
use super::batch::Batch;

/// So many of the best are kept, and as many of the latest; fewer if they have more numbers than this.
const KEPT: usize = 80;
const MOST_NUMBERS: usize = 1 << 23;
/// On a front, a design so many deviations beyond a limit is not worth its parts.
const HOPELESS: f64 = -2.0;

pub(crate) struct Shelf {
    pub draws: Draws,
    pub batches: BTreeMap<DesignId, Batch>,
    /// The parts that an amendment has taken over, for designs that are not settled yet.
    pub early: Vec<(SimulationId, Option<Outputs>)>,
}

/// A design as the optimiser sees it.
struct Rank {
    id: DesignId,
    standing: Standing,
    goals: Vec<f64>,
}

impl Shelf {
    pub fn new(draws: Draws) -> Self {
        Self { draws, batches: BTreeMap::new(), early: Vec::new() }
    }

    pub fn add(&mut self, aim: Aim<'_>, id: DesignId, mut batch: Batch) {
        for (part, outputs) in self.early.extract_if(.., |(part, _)| part.design == id) {
            batch.add(aim.space, &self.draws, part.index, outputs);
        }
        self.batches.insert(id, batch);
        if self.batches.len().is_multiple_of(4 * self.room()) {
            self.prune(aim);
        }
    }

    fn room(&self) -> usize {
        let outputs = self.batches.values().rev().take(1).flat_map(|own| own.simulated.iter());
        let numbers = outputs.flat_map(|own| own.1).flat_map(|own| own.iter());
        (MOST_NUMBERS / numbers.map(|own| own.1.numbers().len()).sum::<usize>().max(1))
            .clamp(2, KEPT)
    }

    pub fn prune(&mut self, aim: Aim<'_>) {
        let (room, ranked) = (self.room(), self.ranked(aim, 0));
        let best = ranked.iter().take(room).chain(front(&ranked).into_iter().take(2 * room));
        let kept = BTreeSet::from_iter(
            best.map(|own| own.id).chain(self.batches.keys().rev().take(room).copied()),
        );
        let is_sought = aim.space.study.seeks_yield();
        self.batches
            .retain(|id, own| kept.contains(id) || (is_sought && own.assessment.score.is_some()));
    }

    /// Those from this id on that are whole but for their parts, the best first.
    fn ranked(&self, aim: Aim<'_>, first: u64) -> Vec<Rank> {
        let rank = |(&id, batch): (&DesignId, &Batch)| {
            let (study, assessment) = (&aim.space.study, &batch.assessment);
            let is_whole = batch.simulated.count_at(study, 0) == study.cases.count();
            let score = assessment.guess().filter(|_| is_whole && !assessment.is_excluded())?;
            let seen = aim.apply(aim.space.observation(score));
            let excesses =
                seen.constraints.iter().copied().zip(aim.margins().map(|own| own.deviation));
            Some(Rank { id, standing: Standing::new(seen.goals[0], excesses), goals: seen.goals })
        };
        let mut all = Vec::from_iter(self.batches.range(DesignId(first)..).filter_map(rank));
        all.sort_by(|one, other| {
            one.standing.partial_cmp(&other.standing).unwrap_or(std::cmp::Ordering::Equal)
        });
        all
    }

    /// The best from this id on under the margins, or up to `most` along their front; and whether they keep them.
    pub fn leads(&self, aim: Aim<'_>, first: u64, most: usize) -> (Vec<DesignId>, bool) {
        let ranked = self.ranked(aim, first);
        let mut front = front(&ranked);
        front.retain(|own| aim.goal().is_none_or(|goal| own.goals[goal] > HOPELESS));
        let Some(best) = ranked.first().filter(|_| front.is_empty()) else {
            let goals = Vec::from_iter(front.iter().map(|own| own.goals.clone()));
            let middle = [goals.len() / 2];
            let spread = spread_out(&goals, &middle[..goals.len().min(1)]).take(most);
            return (spread.map(|(place, _)| front[place].id).collect(), true);
        };
        (vec![best.id], best.standing.is_feasible())
    }
}

/// Empty with one goal.
fn front(ranked: &[Rank]) -> Vec<&Rank> {
    let feasible = ranked.iter().filter(|own| own.standing.is_feasible() && own.goals.len() > 1);
    feasible
        .clone()
        .filter(|own| !feasible.clone().any(|other| dominates(&other.goals, &own.goals)))
        .collect()
}
