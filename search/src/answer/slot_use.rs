//! How much slot time rounds leave idle, and what to do about it.

use gass_common::study::Study;
use gass_common::text::grouped;
use gass_optimizer::Algorithm;
use serde::{Deserialize, Serialize};

use crate::algorithm;

/// An idle share is worth a word from this size on, and after so many rounds.
const MUCH_IDLE: f64 = 0.3;
const LEAST_ROUNDS: u64 = 2;
/// With quicker evaluations, slots wait for the coordinator rather than for each other.
const LEAST_MEAN_SECONDS: f64 = 0.02;

/// With log-normal run times (σ = 0.75), 8 slots are 60% idle in rounds of 8, and 32 slots about 45%
/// in rounds of 128.
const MANY_SLOTS: u64 = 8;
const FEW_PER_SLOT: u64 = 4;

/// Under this version of the study, while there was work. Its fields are part of the stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SlotUse {
    /// In slots × seconds.
    offered: f64,
    busy: f64,
    most_slots: u64,
    largest_round: u64,
    pub(crate) evaluations: u64,
}

impl SlotUse {
    /// For so many `seconds`, `busy` of the `slots` worked on a round of this size.
    pub fn add(&mut self, seconds: f64, slots: usize, busy: usize, round: u64) {
        self.offered += seconds * slots as f64;
        self.busy += seconds * busy.min(slots) as f64;
        self.most_slots = self.most_slots.max(slots as u64);
        self.largest_round = self.largest_round.max(round);
    }

    pub fn idle_share(&self) -> Option<f64> {
        (self.offered > 0.0).then(|| 1.0 - self.busy / self.offered)
    }

    /// Says how much of the slot time rounds have left idle, if that is much.
    pub fn idle_advice(&self, study: &Study) -> Option<String> {
        let SlotUse { busy, most_slots, largest_round, evaluations, .. } = *self;
        let idle = self.idle_share().filter(|_| !study.is_asynchronous())?;
        let lost = format!("rounds have left {:.0}% of the slot time idle", 100.0 * idle);
        if evaluations < LEAST_ROUNDS * largest_round {
            return None;
        }
        match too_many_slots(study, most_slots, largest_round) {
            Some(advice) => Some(format!("{lost}: {advice}")),
            None if idle >= MUCH_IDLE && busy >= LEAST_MEAN_SECONDS * evaluations as f64 => {
                let remedy = remedy(study);
                Some(format!("{lost}, since each waits for its slowest evaluation. {remedy}"))
            }
            None => None,
        }
    }
}

/// A warning if rounds of this size cannot fill so many slots.
pub fn too_many_slots(study: &Study, slots: u64, population: u64) -> Option<String> {
    (population > 0 && slots > population && !study.is_asynchronous()).then(|| {
        format!(
            "there are {} slots but a population of {}, so some slots stay idle ({:.0}% of them at least). {}. \
             For one history on any cluster, set `population = {slots}` instead",
            grouped(slots),
            grouped(population),
            (100.0 - 100.0 * population as f64 / slots as f64).floor(),
            remedy(study)
        )
    })
}

/// A warning if rounds of this size would leave much of the slot time idle with uneven run times.
pub fn few_candidates_per_slot(study: &Study, slots: u64, population: u64) -> Option<String> {
    (slots >= MANY_SLOTS && population < FEW_PER_SLOT * slots && !study.is_asynchronous()).then(|| {
        format!(
            "each round of {} waits for its slowest evaluation, so with uneven run times the {} slots may be idle for half of the time or more. {}",
            grouped(population),
            grouped(slots),
            remedy(study)
        )
    })
}

fn remedy(study: &Study) -> String {
    let is_auto =
        algorithm::settings(study).is_ok_and(|settings| settings.algorithm == Algorithm::Auto);
    let name = if is_auto { "" } else { "`name = \"auto\"` and " };
    format!(
        "To keep every slot busy, set {name}`asynchronous = true` under [algorithm]; a run that has begun goes on with --amend"
    )
}
