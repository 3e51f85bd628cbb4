//! Bayesian optimisation, for the opening of `auto`. It has half of the slots while it gains, and soon
//! next to none. docs/methods/whole-box.md describes the method.
//!
//! A constant with no other source is a bound on time or memory. *Tuned* means on the tuning half of
//! `bench/design/small_budgets.py`, and on bbob from instance 21 on.
//!
//! | Module | Job |
//! | --- | --- |
//! | `survey` | The models of one plan, and the points and the leads that they give |
//! | `acquisition` | The points with the greatest expected gain |
//! | `ball` | Where they are looked for |

mod acquisition;
mod ball;
mod survey;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use self::survey::Survey;
use super::outlook::variation::Variation;
use super::outlook::{Outcome, loss, tame};
use super::{Backlog, Context, Generator, Source};
use crate::math::random::evenly;
use crate::math::spread::{keep, spread_out};
use crate::math::statistics::{ends, quantile, sorted};
use crate::model::regression::Prior;
use crate::problem::{SettingsError, Setup, Standing, Trial};

const MOST_VARIABLES: usize = 100;
const MOST_CONSTRAINTS: usize = 2000;
/// Its models are fitted on about so many results, of which so many are the first.
const KEPT: usize = 80;
const EARLY: usize = 10;
/// It begins after n + 2 successes, or so many. Tuned, like all the rest.
const LEAST_RESULTS: usize = 6;
/// Its full share. On one slot each of its points knows all before it, and is worth more.
const SHARE: f64 = 0.5;
const SHARE_OF_ONE_SLOT: f64 = 0.8;
/// It has no more points out at once. With more, the descent's draws are worth as much.
const MOST_POINTS: usize = 7;
/// It has its full share until so many of its points have missed, or the run has so many results. Each
/// is a number, and one more for each variable.
const PATIENCE: [f64; 2] = [10.0, 1.0];
const OPENING: [f64; 2] = [70.0, 2.0];
/// A gain is a record by this share of the way from the median of the first results. It halves the misses.
const LEAST_GAIN: f64 = 1e-4;
/// It leads while it has at least this part of its full share.
const LEADING: f64 = 0.45;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct WholeBox {
    dimension: usize,
    /// The first results, the latest, and some from all over. They may lack the best.
    outcomes: Arc<Vec<Outcome>>,
    best: Option<(Standing, Outcome)>,
    /// As last tuned: for the goal, each constraint, and failures.
    priors: Arc<Vec<Prior>>,
    results: u64,
    misses: f64,
    /// How many points it has planned, and whether it has kept a result since.
    planned: usize,
    has_news: bool,
    has_one_slot: bool,
    has_given_leads: bool,
}

impl Generator for WholeBox {
    fn new(setup: &Setup) -> Result<Option<Self>, SettingsError> {
        let problem = &setup.problem;
        let dimension = problem.axes.iter().filter(|axis| !axis.is_fixed()).count();
        // A model of each residual tells far more than one of their sum.
        let is_plain = setup.is_single_auto() && !problem.noisy && setup.squares.is_none();
        let is_small = dimension <= MOST_VARIABLES && problem.constraints <= MOST_CONSTRAINTS;
        Ok((is_plain && dimension > 0 && is_small).then(|| Self {
            dimension,
            priors: vec![Prior::exact(problem.axes.len()); problem.constraints + 2].into(),
            ..Self::default()
        }))
    }

    fn observe(&mut self, trial: &Trial, source: Source) {
        let (standing, is_own) = (trial.standing(), matches!(source, Source::Own(_)));
        self.results += 1;
        if is_own {
            self.misses =
                if self.is_gain(standing) { 0.5 * self.misses } else { self.misses + 1.0 };
        }
        if standing < self.record() {
            self.best = Some((standing, Outcome::new(trial)));
        }
        // Of the others' results it keeps ever fewer, so that a long run costs it next to nothing.
        if is_own || evenly(self.results) < 2.0 * self.favour() {
            self.keep(Outcome::new(trial));
        }
    }

    fn update(&mut self, context: &mut Context) -> Option<Vec<Vec<f64>>> {
        self.has_one_slot = context.slots == Some(1);
        let count = self.wanted(context);
        if count == 0 || !std::mem::take(&mut self.has_news) {
            return None;
        }
        let mut outcomes = Vec::clone(&self.outcomes);
        let best = self.best.iter().map(|(_, best)| best);
        outcomes.extend(
            best.filter(|best| self.outcomes.iter().all(|one| one.point != best.point)).cloned(),
        );
        tame(&mut outcomes, 1);
        // So that a constant in the goal changes nothing.
        let [offset, _] = ends(outcomes.iter().filter_map(|one| one.numbers.first().copied()));
        outcomes
            .iter_mut()
            .filter_map(|one| one.numbers.first_mut())
            .for_each(|loss| *loss -= offset);
        let least = (self.dimension + 2).min(LEAST_RESULTS);
        outcomes.iter().filter(|outcome| outcome.has_worked()).nth(least - 1)?;
        let (variation, leads) = (Variation::new(context.allowed), self.leads());
        let priors: &mut Vec<Prior> = Arc::make_mut(&mut self.priors);
        let survey = Survey::new(&outcomes, context.allowed, &variation, priors)?;
        if !leads && !std::mem::replace(&mut self.has_given_leads, true) {
            context.findings.extend(survey.leads().into_iter().map(|lead| (lead, Source::Lead)));
        }
        let mut taken = Vec::from_iter(context.running.values().cloned());
        let (running, wanted) = (taken.len(), taken.len() + count);
        taken.extend(survey.first_guess().filter(|_| self.planned == 0));
        // Every other point is near the best. Later every fourth is, and every other is far from all.
        let due = |every: usize| (self.planned + count) / every - self.planned / every;
        let apart = if leads { 0 } else { count - due(2) };
        survey.apart(apart.min(wanted - taken.len()), &mut taken, context.random);
        let near = due(if leads { 2 } else { 4 });
        survey.near(near.min(wanted - taken.len()), &mut taken, context.random);
        survey.anywhere(wanted - taken.len(), &mut taken, context.random);
        self.planned += count;
        Some(taken.split_off(running))
    }

    fn share(&self) -> f64 {
        self.favour() * if self.has_one_slot { SHARE_OF_ONE_SLOT } else { SHARE }
    }

    fn is_due(&self, backlog: &Backlog) -> bool {
        !backlog.results.is_empty()
    }

    fn is_worth_waiting(&self, slots: usize) -> bool {
        self.leads() && slots <= 2 * MOST_POINTS
    }
}

impl WholeBox {
    /// The part of its full share that it has. It falls with the cube of the misses or of the
    /// results, so that the rest of the run has few of its points, however long that is.
    fn favour(&self) -> f64 {
        let limit = |[fixed, each]: [f64; 2]| fixed + each * self.dimension as f64;
        let part =
            (limit(PATIENCE) / self.misses).min(limit(OPENING) / self.results as f64).min(1.0);
        part * part * part
    }

    fn leads(&self) -> bool {
        self.favour() >= LEADING
    }

    /// How many points to plan now.
    fn wanted(&self, context: &Context) -> usize {
        let out = match context.slots {
            None => context.room.unwrap_or(1),
            Some(slots) if self.leads() => (self.share() * slots as f64).ceil() as usize,
            Some(_) => usize::from(context.planned == 0),
        };
        out.min(MOST_POINTS).saturating_sub(context.running.len())
    }

    fn record(&self) -> Standing {
        self.best.as_ref().map_or(Standing::FAILED, |(standing, _)| *standing)
    }

    fn is_gain(&self, standing: Standing) -> bool {
        let [before, now] = [self.record(), standing].map(|standing| loss(-standing.loss));
        let early = self.outcomes.iter().filter(|outcome| outcome.has_worked()).take(EARLY);
        let usual = quantile(&sorted(early.map(|outcome| outcome.numbers[0]).chain([now])), 0.5);
        standing < self.record()
            && (!self.record().is_feasible() || before - now > LEAST_GAIN * (usual - now).abs())
    }

    fn keep(&mut self, outcome: Outcome) {
        let outcomes = Arc::make_mut(&mut self.outcomes);
        outcomes.push(outcome);
        self.has_news = true;
        if outcomes.len() >= KEPT + KEPT / 4 {
            let points = Vec::from_iter(outcomes.iter().map(|outcome| outcome.point.clone()));
            let apart = spread_out(&points, &[]).take(KEPT / 2).map(|(place, _)| place);
            keep(outcomes, (0..EARLY).chain(apart).chain((0..points.len()).rev()), KEPT);
        }
    }
}
