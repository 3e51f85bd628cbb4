//! One descent after another, on a share of the slots.
//!
//! The constants were tuned on instances 21 to 60 of bbob, in 10 variables on 32 slots and in 5 on one.

use serde::{Deserialize, Serialize};

use super::LEAST_POPULATION;
use super::attempts::Attempts;
use super::candidate::{Candidate, Event, Outcome};
use super::late_results::LateResults;
use crate::allowed::Allowed;
use crate::generators::Context;
use crate::generators::descent::failures::Attempt;
use crate::generators::descent::gains::{Ending, Incumbent};
use crate::generators::descent::gaussian::Contraction;
use crate::generators::descent::model::{Evaluation, Model};
use crate::generators::descent::rates::Weights;
use crate::generators::descent::restarts::RegimeSet;
use crate::generators::descent::single::{IN_ROUNDS, SurrogateSteps};
use crate::generators::descent::{Auto, Cost, Point, Repairer, default_population};
use crate::generators::history::History;
use crate::math::linear::add_scaled;
use crate::math::random::Random;
use crate::math::statistics::Ranks;
use crate::problem::{Standing, Trial};

/// More than in rounds, since each step has fewer results behind it.
const STEPS: SurrogateSteps = SurrogateSteps { effort: 1.4, draws: 60, undone: 0.55 };
/// After each step the mean moves towards the best point, which makes up for the lag of its results.
const CONTRACTION: Contraction = Contraction { pull: 0.2, kept_spread: 1.0 };
/// A small descent does so faster, and narrows unless it has gained. It takes fewer steps on the
/// surrogate, and its shape from the model's curvature instead.
const SMALL_CONTRACTION: Contraction = Contraction { pull: 0.5, kept_spread: 0.8 };
const SMALL_STEPS: SurrogateSteps = SurrogateSteps { effort: 0.5, ..IN_ROUNDS };
/// Below this trust a step takes twice the results, up to so many default rounds' worth.
const RUGGED_TRUST: f64 = 0.65;
const MOST_RUGGED_ROUNDS: usize = 4;
/// Such a step leaves this share of its draws' lag out of its momentum.
const RUGGED_LAG: f64 = 0.5;
/// While those come in, the draws move ahead so often.
const LOOKS_AHEAD: usize = 8;
/// The longest first step of a quick fit, in the typical distance of its data.
const QUICK_FIT_REACH: f64 = 0.3;
/// A descent from a late result has this share of the first spread.
const LATE_SPREAD: f64 = 0.5;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Lane {
    pub auto: Auto,
    pub slots: usize,
    /// It changes whenever the distribution jumps, after which earlier draws are no guide to a step.
    /// It is 0 until the lane has begun.
    pub epoch: u64,
    /// What the next step is taken from.
    gathered: Vec<(Candidate, Option<Cost>)>,
    /// Draws that took no slot. They have a cost if they were repeats.
    passed_over: Vec<(Candidate, Option<Cost>)>,
    attempts: Attempts,
    /// The part of the next step that its results so far have earned, in terms of z. It may be empty.
    pub ahead: Vec<f64>,
    /// How many results have come since the model was last asked for its best point.
    unseen: usize,
    pub must_restart: bool,
    late_results: Option<LateResults>,
}

/// The points that an update asks for.
#[derive(Clone, Default)]
pub(super) struct Suggestions {
    /// Each is proposed, whatever comes later.
    pub hints: Vec<Point>,
    /// The model's best point, which the next one replaces.
    pub optimum: Option<Point>,
    /// Whether it wants the history again, with the results of these.
    pub is_probe: bool,
}

impl Lane {
    pub fn new(auto: Auto) -> Self {
        Self {
            auto,
            slots: 0,
            epoch: 0,
            gathered: Vec::new(),
            passed_over: Vec::new(),
            attempts: Attempts::default(),
            ahead: Vec::new(),
            unseen: 0,
            must_restart: false,
            late_results: None,
        }
    }

    /// With few slots a descent steps on fewer results than a round has, and keeps nearer to its
    /// best point. That finds a local optimum sooner, and leaves the others to restarts.
    fn is_small(&self) -> bool {
        self.auto.descent.population < default_population(&self.auto.space) && !self.auto.is_noisy()
    }

    /// Whether results can be taken as they are: there is no noise, and no scale search.
    fn is_plain(&self) -> bool {
        !self.auto.is_noisy() && !self.auto.failures.searches_scales()
    }

    /// Whether there is a model, and it passes a test.
    fn has_model(&self, test: impl Fn(&Model) -> bool) -> bool {
        self.auto.descent.model.as_ref().is_some_and(test)
    }

    /// How many results a step waits for. Where the model ranks poorly the objective is rugged, and
    /// quick steps on few results would settle in the first hollow.
    fn step_size(&self) -> usize {
        let Auto { descent, restarts, space, .. } = &self.auto;
        let is_rugged = self.has_model(|model| model.trust < RUGGED_TRUST)
            && restarts.regimes != RegimeSet::Local
            && self.is_plain();
        let most = self.slots.min(MOST_RUGGED_ROUNDS * default_population(space));
        let wanted = if is_rugged { most.min(2 * descent.population) } else { 0 };
        wanted.max(descent.population)
    }

    /// Whether the step is a large one, which is too long to wait for. Beside failures it must be,
    /// since those come first.
    fn looks_ahead(&self) -> bool {
        self.step_size() > self.auto.descent.population
            && !self.is_small()
            && self.auto.descent.faces.is_none()
    }

    /// Whether the objective is smooth enough for some draws to keep near the mean.
    pub fn is_smooth(&self) -> bool {
        let is_trusted = self.has_model(|model| model.trust >= RUGGED_TRUST);
        is_trusted && !self.is_small() && self.is_plain()
    }

    /// Of this descent.
    fn best_point(&self) -> Option<&Point> {
        let gains = &self.auto.descent.gains;
        let gathered = self.successes().map(|(point, cost)| (point, gains.standing(cost)));
        let all = gains.best.iter().map(|best| (&best.point, best.standing)).chain(gathered);
        all.min_by_key(|(_, standing)| standing.key()).map(|(point, _)| point)
    }

    fn successes(&self) -> impl Iterator<Item = (&Point, &Cost)> {
        self.gathered
            .iter()
            .filter_map(|(candidate, cost)| Some((&candidate.point, cost.as_ref()?)))
    }

    /// Whether an update with these results would change what is proposed.
    pub fn can_use(&self, successes: impl Iterator<Item = bool>) -> bool {
        let mut count = 0;
        for is_success in successes {
            if is_success && self.auto.failures.is_lost() {
                return true;
            }
            count += 1;
        }
        let can_step = self.gathered.len() + count >= self.step_size();
        let looks = |results: usize| results * LOOKS_AHEAD / self.step_size();
        let can_look =
            self.looks_ahead() && looks(self.gathered.len() + count) > looks(self.gathered.len());
        count > 0 && (can_step || can_look || self.can_quick_fit(self.unseen + count))
    }

    /// Whether enough has arrived. The first success after failures does not wait.
    pub fn can_step(&self) -> bool {
        self.gathered.len() >= self.step_size()
            || (self.auto.failures.is_lost() && self.successes().next().is_some())
    }

    fn can_quick_fit(&self, unseen: usize) -> bool {
        let is_trusted = self.has_model(|model| model.leads() || self.is_small());
        is_trusted && 2 * unseen >= self.slots.max(1) && self.is_plain()
    }

    pub fn receive(&mut self, (candidate, outcome): &Event) {
        let descent = &self.auto.descent;
        let is_current = candidate.epoch == self.epoch;
        let has_room = is_current && self.passed_over.len() < descent.population;
        match outcome {
            Outcome::Evaluated(observation) => {
                let cost = observation.as_ref().map(Cost::new);
                if let Some(late_results) = &mut self.late_results {
                    let standing =
                        cost.as_ref().map_or(Standing::FAILED, |c| descent.gains.standing(c));
                    late_results.note(
                        candidate,
                        standing,
                        is_current.then_some(descent.gains.rounds),
                    );
                }
                if !is_current {
                    return self.offer(candidate.point.clone(), cost);
                }
                let depth = candidate.depth.map(|depth| (depth, candidate.point.clone()));
                self.attempts.add(candidate.number, Attempt { worked: cost.is_some(), depth });
                self.gathered.push((candidate.clone(), cost));
                self.unseen += 1;
            }
            Outcome::Rejected if has_room => self.passed_over.push((candidate.clone(), None)),
            Outcome::Repeated if has_room => {
                let known = descent.model.as_ref().and_then(|model| model.recall(&candidate.point));
                self.passed_over.extend(known.map(|cost| (candidate.clone(), Some(cost))));
            }
            Outcome::Exhausted => self.must_restart |= is_current,
            Outcome::Rejected | Outcome::Repeated => {}
        }
    }

    /// Takes another generator's result as if it had drawn the point.
    pub fn adopt(&mut self, Trial { point, observation, .. }: &Trial) {
        let (space, point) = (&self.auto.space, self.auto.space.encode(point));
        let candidate = Candidate {
            lane: 0,
            epoch: self.epoch,
            number: 0,
            position: space.positions(&point),
            margins: space.margins(),
            point,
            repair: 0.0,
            depth: None,
        };
        self.gathered.push((candidate, observation.as_ref().map(Cost::new)));
        self.unseen += 1;
    }

    /// A result that no step will be taken from may still be the best to restart from.
    fn offer(&mut self, point: Point, cost: Option<Cost>) {
        if let Some(standing) = cost.map(|cost| self.auto.descent.gains.standing(&cost)) {
            self.auto.restarts.offer(Incumbent { point, standing, converged: false });
        }
    }

    /// Does what is due.
    pub fn advance(&mut self, history: Option<&History>, context: &mut Context) -> Suggestions {
        let allowed = context.allowed;
        let searched_scales = self.auto.failures.searches_scales();
        if self.can_step() {
            self.step();
        } else if self.epoch > 0 && !self.must_restart && history.is_none() {
            self.look_ahead();
            return Suggestions { optimum: self.quick_optimum(allowed), ..Suggestions::default() };
        }
        let auto = &mut self.auto;
        let starts_warm = history.is_some_and(|history| auto.starts_warm(history));
        let opening = history.map(|history| auto.take_in(history, allowed)).unwrap_or_default();
        let forced = std::mem::take(&mut self.must_restart).then_some(Ending::Stagnant);
        let has_restarted = auto.renew_descent(opening.ending.or(forced), context);
        let (space, descent) = (&auto.space, &mut auto.descent);
        auto.failures.prepare_scales(descent, auto.restarts.best.as_ref(), space, context.random);
        let start = std::mem::take(&mut auto.start_pending).then(|| space.start());
        let hints = start.into_iter().chain(opening.hints).take(descent.population).collect();
        let is_new = has_restarted || starts_warm || self.epoch == 0;
        if is_new || searched_scales != auto.failures.searches_scales() {
            self.begin_epoch();
        }
        if is_new && !starts_warm {
            self.use_late_results();
        }
        let optimum = self.prepare(allowed, context.random);
        Suggestions { hints, optimum, is_probe: opening.is_probe }
    }

    fn begin_epoch(&mut self) {
        self.epoch += 1;
        for (candidate, cost) in std::mem::take(&mut self.gathered) {
            self.offer(candidate.point, cost);
        }
        (self.passed_over, self.attempts) = Default::default();
    }

    /// Moves a new descent to an overlooked point, or else watches its own first candidates.
    fn use_late_results(&mut self) {
        if !self.is_plain() || self.auto.descent.model.is_none() {
            return;
        }
        let Auto { space, descent, .. } = &mut self.auto;
        let settled = self.late_results.take_if(|late_results| late_results.is_settled());
        let Some(point) = settled.as_ref().and_then(LateResults::overlooked) else {
            self.late_results
                .get_or_insert_with(|| LateResults::new(self.epoch, descent.population));
            return;
        };
        let distribution = &mut descent.distribution;
        for (spread, axis) in distribution.gaussian.spreads.iter_mut().zip(&space.ordered) {
            *spread = LATE_SPREAD * axis.first_spread;
        }
        distribution.start_at(point, space);
        descent.begin_here(None);
    }

    /// Fits the model and steps on it. Returns the model's best point.
    fn prepare(&mut self, allowed: &Allowed, random: &mut Random) -> Option<Point> {
        let is_small = self.is_small();
        let mut steps = if is_small { SMALL_STEPS } else { STEPS };
        // Faces are less certain than the model.
        if self.auto.descent.faces.is_some() {
            steps.effort = steps.effort.min(IN_ROUNDS.effort);
        }
        let Auto { space, descent, failures, .. } = &mut self.auto;
        (self.ahead, self.unseen) = (Vec::new(), 0);
        if failures.searches_scales() {
            descent.forget_forecasts();
            return None;
        }
        // So many steps pass before a result can show whether the surrogate was right.
        steps.effort /= (self.slots as f64 / descent.population as f64).max(1.0);
        if is_small {
            descent.curvature_rounds = descent.curvature_rounds.max(1);
        }
        descent.prepare(space, allowed, steps, random)
    }

    fn step(&mut self) {
        let Auto { space, descent, .. } = &mut self.auto;
        let in_order = self.attempts.take(descent.population.div_ceil(2));
        // The freshest first, since the model checks and keeps only so many.
        self.gathered.sort_by_key(|(candidate, _)| std::cmp::Reverse(candidate.number));
        let adopt = |(candidate, cost): (Candidate, _)| {
            (candidate.draw(&descent.distribution, space), cost)
        };
        let (draws, costs): (Vec<_>, Vec<_>) = self.gathered.drain(..).map(adopt).unzip();
        for passed_over in Vec::from_iter(self.passed_over.drain(..).map(adopt)) {
            match passed_over {
                (draw, Some(cost)) => descent.recalled.push((draw, cost)),
                (draw, None) => descent.rejected.push(draw),
            }
        }
        descent.draws = draws;
        let record = descent.gains.best.as_ref().map(|best| best.standing);
        let is_rugged = self.step_size() > self.auto.descent.population;
        self.auto.learn_costs(costs, Some(in_order), if is_rugged { RUGGED_LAG } else { 0.0 });
        self.close_in(record);
    }

    /// `record` is the best standing before the step.
    fn close_in(&mut self, record: Option<Standing>) {
        let mut contraction = if self.is_small() { SMALL_CONTRACTION } else { CONTRACTION };
        // Under noise, or on a rugged objective, the best point is only the luckiest draw.
        let is_telling = self.is_plain() && self.step_size() == self.auto.descent.population;
        let Auto { space, descent, .. } = &mut self.auto;
        if let Some(best) =
            descent.gains.best.as_ref().filter(|_| is_telling && descent.model.is_some())
        {
            if Some(best.standing) != record {
                contraction.kept_spread = 1.0;
            }
            descent.distribution.gaussian.close_in(&best.point, contraction, space);
        }
    }

    fn look_ahead(&mut self) {
        if !self.looks_ahead() || self.gathered.len() < LEAST_POPULATION {
            return;
        }
        let Auto { space, descent, .. } = &self.auto;
        let costs = Vec::from_iter(self.gathered.iter().map(|(_, cost)| cost.clone()));
        let places = Weights::new(costs.len()).by_place.into_iter().map(|weight| weight.max(0.0));
        let earned =
            Ranks::new(&descent.ranking.merits(&costs)).distribute(&Vec::from_iter(places));
        let share = costs.len() as f64 / self.step_size() as f64;
        let mut ahead = vec![0.0; space.ordered.len()];
        for ((candidate, _), weight) in self.gathered.iter().zip(earned) {
            add_scaled(
                &mut ahead,
                share * weight,
                &candidate.draw(&descent.distribution, space).white,
            );
        }
        self.ahead = ahead;
    }

    /// Between steps: the model's best point near the best so far.
    fn quick_optimum(&mut self, allowed: &Allowed) -> Option<Point> {
        self.can_quick_fit(self.unseen).then(|| self.unseen = 0)?;
        let Auto { space, descent, .. } = &self.auto;
        let evaluations = self.successes().map(|(point, cost)| Evaluation::new(point, cost));
        let (distribution, best) = (&descent.distribution, self.best_point()?);
        let fit =
            descent.model.as_ref()?.quick_fit(evaluations, best, &distribution.gaussian, space)?;
        let repairer = Repairer::new(space, allowed, distribution);
        fit.optimum(QUICK_FIT_REACH, &repairer, self.auto.descent.faces.as_ref())
    }
}
