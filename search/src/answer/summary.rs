//! What a run has found. It is saved with every commit, so its fields are part of the stored format.

use std::collections::BTreeMap;
use std::time::Duration;

use gass_common::evaluation::DesignId;
use gass_common::study::{FULL_COST, Stop, Study};
use gass_common::text::rounded;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::best::Best;
use super::front::FrontSummary;
use super::scattered::Scattered;
use super::slot_use::SlotUse;
use super::warnings::Warnings;
use crate::score::{Assessment, Flaw, Score};

/// So many equal results, and no other, are no coincidence.
const EQUAL_TO_WARN: u64 = 10;

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StopReason {
    Target,
    Evaluations,
    Simulations,
    Cost,
    Iterations,
    Time,
    Patience,
    /// Every point of a discrete space has been evaluated.
    Exhausted,
    /// The search proposes nothing but points that are already evaluated.
    Converged,
    /// All of `[explore]` is done, and no search follows.
    Explored,
    /// The objective keeps failing.
    Failing,
}

impl StopReason {
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Target => "the target was reached",
            Self::Evaluations => "the budget of evaluations is spent",
            Self::Simulations => "the budget of simulations is spent",
            Self::Cost => "the budget of cost is spent",
            Self::Iterations => "the budget of iterations is spent",
            Self::Time => "the time is up",
            Self::Patience => "there has been no gain for as long as the patience allows",
            Self::Exhausted => "every possible point has been evaluated",
            Self::Converged => "the search has converged and proposes no new points",
            Self::Explored => "all that the study asks for has been simulated",
            Self::Failing => "the objective keeps failing",
        }
    }
}

/// Simulations, and their cost in [`FULL_COST`]ths of one at the last level.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Spent {
    pub simulations: u64,
    cost: u64,
}

impl Spent {
    /// So many like the one with this index.
    pub(crate) fn of(study: &Study, index: u32, count: u64) -> Self {
        Self { simulations: count, cost: count.saturating_mul(study.cases.cost(index)) }
    }

    pub(crate) fn and(self, other: Self) -> Self {
        let simulations = self.simulations.saturating_add(other.simulations);
        Self { simulations, cost: self.cost.saturating_add(other.cost) }
    }

    pub(crate) fn less(self, other: Self) -> Self {
        Self { simulations: self.simulations - other.simulations, cost: self.cost - other.cost }
    }

    /// In simulations at the last level.
    pub fn cost(self) -> f64 {
        self.cost as f64 / FULL_COST as f64
    }

    pub(crate) fn exceeds(self, stop: &Stop) -> Option<StopReason> {
        let by_count = stop.simulations.filter(|&most| self.simulations > most);
        let by_cost = stop.cost.filter(|&most| self.cost() > most);
        by_count.map(|_| StopReason::Simulations).or(by_cost.map(|_| StopReason::Cost))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// Finished ones, including the failed, but not the imported.
    pub evaluations: u64,
    /// Formats 1 and 2 do not have it: each of their evaluations was one simulation.
    #[serde(default)]
    pub spent: Option<Spent>,
    /// The evaluations that lack some cases or levels, and those that `stop_early` has ended.
    #[serde(default)]
    pub partial: u64,
    #[serde(default)]
    pub stopped: u64,
    #[serde(default)]
    pub imported: u64,
    /// Those of the imported that their source no longer has.
    #[serde(default)]
    pub withdrawn: u64,
    /// Including timeouts.
    pub failed: u64,
    /// The lowest id that has succeeded under this version of the study.
    pub(crate) first_success: Option<u64>,
    /// With cases or levels, the lowest id of a simulation that has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) first_worked: Option<u64>,
    /// Rounds with at least one finished evaluation.
    pub iterations: u64,
    /// Wall time, over all the times that the run was started.
    pub seconds: f64,
    /// The best feasible point or, while there is none, the nearest to feasible. With several
    /// goals, it is judged by the first.
    pub best: Option<Best>,
    /// With several goals, once a point is feasible.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub front: Option<FrontSummary>,
    /// With scatter, of the latest design that was the answer and has had parts simulated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) scattered: Option<Box<Scattered>>,
    /// `None` while it runs, and after an interruption.
    pub stop: Option<StopReason>,
    /// With [`StopReason::Failing`], how it fails.
    pub failure: Option<String>,
    /// While the run waits for the simulator to work again, how it fails.
    #[serde(default)]
    pub outage: Option<String>,
    #[serde(default)]
    pub warnings: Warnings,
    #[serde(default)]
    pub slot_use: SlotUse,
    /// As of the last commit, the lowest id that awaits its result.
    #[serde(default)]
    pub first_pending: Option<u64>,
    /// As stored, the indices of each pending design's simulations that had been given out. They
    /// change more often than the search's state is saved.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) waves: BTreeMap<u64, Vec<u32>>,
    /// How many evaluations had arrived when the best last improved, or the study was amended.
    #[serde(default)]
    pub(crate) gained_at: u64,
    /// Whether two successes have differed. A run that did not keep track is taken to vary.
    #[serde(default = "always")]
    pub(crate) varies: bool,
}

fn always() -> bool {
    true
}

impl Summary {
    pub fn has_succeeded(&self) -> bool {
        self.evaluations > self.failed
    }

    pub fn spent(&self) -> Spent {
        let cost = self.evaluations.saturating_mul(FULL_COST);
        self.spent.unwrap_or(Spent { simulations: self.evaluations, cost })
    }

    pub fn elapsed(&self) -> Duration {
        Duration::try_from_secs_f64(self.seconds).unwrap_or_default()
    }

    /// Until the nearest budget is spent, at `rate` evaluations a second.
    pub fn time_left(&self, study: &Study, rate: Option<f64>) -> Option<Duration> {
        let per_round = self.evaluations as f64 / self.iterations as f64;
        let left = |budget: Option<u64>, spent| Some(budget?.saturating_sub(spent) as f64);
        let (spent, designs) = (self.spent(), self.evaluations as f64);
        let evaluations_left = [
            left(study.stop.simulations, spent.simulations)
                .map(|own| own * designs / spent.simulations as f64),
            study.stop.cost.map(|budget| (budget - spent.cost()).max(0.0) * designs / spent.cost()),
            left(study.stop.evaluations, self.evaluations),
            left(study.stop.iterations, self.iterations).map(|rounds| rounds * per_round),
        ];
        let at_pace = evaluations_left
            .into_iter()
            .filter_map(|left| Duration::try_from_secs_f64(left? / rate?).ok());
        let by_clock = study.stop.time.map(|limit| limit.saturating_sub(self.elapsed()));
        at_pace.chain(by_clock).min().filter(|_| self.stop.is_none())
    }

    /// The best point, unless a front is the answer.
    pub fn only_best(&self) -> Option<&Best> {
        self.best.as_ref().filter(|_| self.front.is_none())
    }

    /// The best point, if it meets every constraint and there is one goal.
    pub fn feasible_best(&self, study: &Study) -> Option<&Best> {
        self.only_best().filter(|best| best.score.is_feasible(study))
    }

    /// What the parts of the answer have shown, or why there is nothing to say. `None` without scatter.
    pub fn scattered(&self, study: &Study) -> Option<Result<&Scattered, &'static str>> {
        let is_answer = |own: &&Scattered| {
            study.variables.are_all_fixed()
                || self.only_best().is_some_and(|best| best.point == own.point)
        };
        let reason = match self.only_best() {
            _ if self.front.is_some() && study.seeks_yield() => {
                "each design of the front has its own"
            }
            _ if self.front.is_some() => "a front is no single design",
            None if !study.has_goal() && !study.variables.are_all_fixed() => {
                "without a goal there is no answer"
            }
            Some(best) if !best.score.is_feasible(study) => "no design is feasible",
            _ if self.stop.is_none() => "no part of the answer has been simulated yet",
            _ => "the run ended before a part of an answer was simulated",
        };
        study.has_scatter().then(|| self.scattered.as_deref().filter(is_answer).ok_or(reason))
    }

    /// How many evaluations have finished since the best one, if that is a single one.
    pub fn since_improvement(&self) -> Option<u64> {
        let best = self.only_best()?;
        Some((self.evaluations + self.imported).saturating_sub(best.id? + 1))
    }

    /// Counts a new result. The best does not depend on the order in which they come.
    pub(crate) fn count(
        &mut self,
        study: &Study,
        id: DesignId,
        point: &[f64],
        assessment: &Assessment,
    ) {
        self.evaluations += 1;
        self.slot_use.evaluations += 1;
        self.count_flaw(assessment);
        if !assessment.is_failure() {
            self.first_success = Some(self.first_success.map_or(id.0, |first| first.min(id.0)));
        }
        // A design that was ruled out or stopped differs from the best, or else is its equal.
        self.varies |= assessment.score.is_none()
            && !assessment.is_failure()
            && assessment.guess() != self.best.as_ref().map(|best| &best.score);
        if let Some(score) = assessment.score.as_ref().filter(|_| study.has_goal()) {
            self.note_variation(score);
            self.offer(study, id, point, score);
        }
    }

    fn count_flaw(&mut self, assessment: &Assessment) {
        self.failed += u64::from(assessment.is_failure());
        self.partial += u64::from(assessment.is_partial());
        self.stopped += u64::from(matches!(assessment.flaw, Some(Flaw::Stopped(_))));
    }

    /// Counts a simulation that was made for another study.
    pub(crate) fn count_earlier(
        &mut self,
        study: &Study,
        id: DesignId,
        point: &[f64],
        assessment: &Assessment,
        is_imported: bool,
    ) {
        *if is_imported { &mut self.imported } else { &mut self.evaluations } += 1;
        if !is_imported {
            self.count_flaw(assessment);
        }
        if let Some(score) = assessment.eligible().filter(|_| study.has_goal()) {
            self.varies |= self.best.as_ref().is_some_and(|best| best.score != *score);
            self.offer(study, id, point, score);
        }
    }

    pub(crate) fn offer(&mut self, study: &Study, id: DesignId, point: &[f64], score: &Score) {
        // A single draw never displaces what the repeats have shown.
        let is_better = |best: &Best| {
            best.id.filter(|_| best.repeats.is_empty()).is_some_and(|best_id| {
                (score.standing(study), id.0) < (best.score.standing(study), best_id)
            })
        };
        if self.best.as_ref().is_none_or(is_better) {
            let is_gain = |best: &Best| score.standing(study) < best.score.standing(study);
            // A front's gains are those of its hypervolume.
            if self.front.is_none() && self.best.as_ref().is_none_or(is_gain) {
                self.gained_at = self.evaluations;
            }
            self.best = Some(Best::single(id, point.to_vec(), score.clone()));
        }
    }

    fn note_variation(&mut self, score: &Score) {
        const SUBJECT: &str = "equal values";
        if self.varies {
            return;
        }
        self.varies = self.best.as_ref().is_some_and(|best| best.score != *score);
        if self.varies {
            self.warnings.remove(SUBJECT);
        } else if self.evaluations - self.failed == EQUAL_TO_WARN {
            let text = format!(
                "every evaluation has given the same value, {}, so the variables seem to have no effect. \
                 See with `gass check` that they reach the simulator, and that the right number is read with enough digits",
                rounded(score.value)
            );
            self.warnings.add(SUBJECT, text);
        }
    }

    /// The result that `--json` prints. `outputs` are those of [`Self::best`].
    pub fn to_json(&self, study: &Study, outputs: &Map<String, Value>) -> Value {
        let feasible = self.feasible_best(study);
        let mut result = json!({
            "best": feasible.map(|best| best.to_json(study, outputs)),
            "evaluations": self.evaluations,
            "failed": self.failed,
            "iterations": self.iterations,
            "stop": self.stop.map_or(json!("interrupted"), |stop| json!(stop)),
            "simulations": self.spent().simulations,
            "cost": self.spent().cost(),
        });
        if self.imported > 0 {
            result["imported"] = json!(self.imported - self.withdrawn.min(self.imported));
        }
        if !study.constraints.is_empty() && study.has_goal() {
            result["feasible"] = json!(feasible.is_some() || self.front.is_some());
        }
        if let (None, Some(closest)) = (feasible, self.only_best()) {
            result["closest"] = closest.to_json(study, outputs);
        }
        match self.scattered(study) {
            Some(Ok(found)) => [result["yield"], result["scatter"]] = found.to_json(),
            Some(Err(reason)) => {
                (result["yield"], result["scatter"], result["yield_note"]) =
                    (Value::Null, Value::Null, json!(reason))
            }
            None => {}
        }
        if let Some(failure) = &self.failure {
            result["error"] = json!(failure);
        }
        result
    }
}
