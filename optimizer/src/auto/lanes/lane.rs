//! One descent after another, on a share of the slots.
//!
//! The constants were tuned on instances 21 to 60 of bbob, in 10 variables on 32 slots and in 5 on one.

use super::LEAST_POPULATION;
use super::latecomers::Latecomers;
use super::ticket::{Fate, News, Ticket};
use super::trials::Trials;
use crate::Standing;
use crate::allowed::Allowed;
use crate::auto::descent::{IN_ROUNDS, Rehearsal};
use crate::auto::failures::{Faces, Trial};
use crate::auto::gains::{Ending, Incumbent};
use crate::auto::gate::Gate;
use crate::auto::gaussian::Closing;
use crate::auto::model::{Evaluation, KeptFit};
use crate::auto::ranking::Cost;
use crate::auto::rates::Weights;
use crate::auto::restarts::Duty;
use crate::auto::space::Point;
use crate::auto::{Auto, default_population};
use crate::history::History;
use crate::linear::add_scaled;
use crate::random::Random;
use crate::saved::{self, stored_as};
use crate::statistics::Ranks;

/// More than in rounds, since each step has fewer results behind it.
const REHEARSAL: Rehearsal = Rehearsal { effort: 1.4, draws: 60, undone: 0.55 };
/// After each step the mean moves towards the best point, which makes up for the lag of its results.
const CLOSING: Closing = Closing { pull: 0.2, kept_spread: 1.0 };
/// A small descent does so faster, and narrows unless it has gained. It rehearses less, and takes
/// its shape from the model's curvature instead.
const SMALL_CLOSING: Closing = Closing { pull: 0.5, kept_spread: 0.8 };
const SMALL_REHEARSAL: Rehearsal = Rehearsal { effort: 0.5, ..IN_ROUNDS };
/// Below this trust a step takes twice the results, up to so many default rounds' worth.
const RUGGED_TRUST: f64 = 0.65;
const MOST_RUGGED_ROUNDS: usize = 4;
/// Such a step leaves this share of its draws' lag out of its momentum.
const RUGGED_LAG: f64 = 0.5;
/// While those come in, the draws move ahead so often.
const LOOKS_AHEAD: usize = 8;
/// The longest first step of a glance, in the typical distance of its data.
const GLANCE_REACH: f64 = 0.3;
/// A descent from a latecomer has this share of the first spread.
const LATECOMER_SPREAD: f64 = 0.5;
/// The share of a choice's chances that goes to its label.
const LATECOMER_FAVOUR: f64 = 0.5;

#[derive(Clone)]
pub(super) struct Lane {
    pub auto: Auto,
    pub slots: usize,
    /// It changes whenever the distribution jumps, after which earlier draws are no guide to a step.
    /// It is 0 until the lane has begun.
    pub epoch: u64,
    /// What the next step is taken from.
    gathered: Vec<(Ticket, Option<Cost>)>,
    /// Draws that took no slot. They have a cost if they were repeats.
    passed_over: Vec<(Ticket, Option<Cost>)>,
    trials: Trials,
    /// As of the last step. It has seen nothing that has been gathered since.
    fit: Option<KeptFit>,
    pub faces: Option<Faces>,
    /// The part of the next step that its results so far have earned, in terms of z. It may be empty.
    pub ahead: Vec<f64>,
    /// How many results have come since the model was last asked for its best point.
    unseen: usize,
    pub must_restart: bool,
    latecomers: Option<Latecomers>,
}

/// The points that an update asks for.
#[derive(Default)]
pub(crate) struct Advice {
    /// Each is proposed, whatever comes later.
    pub(super) hints: Vec<Point>,
    /// The model's best point, which the next one replaces.
    pub(super) optimum: Option<Point>,
}

impl Lane {
    pub fn new(auto: Auto) -> Self {
        Self {
            auto,
            slots: 0,
            epoch: 0,
            gathered: Vec::new(),
            passed_over: Vec::new(),
            trials: Trials::default(),
            fit: None,
            faces: None,
            ahead: Vec::new(),
            unseen: 0,
            must_restart: false,
            latecomers: None,
        }
    }

    /// With few slots a descent steps on fewer results than a round has, and keeps nearer to its
    /// best point. That finds a local optimum sooner, and leaves the others to restarts.
    fn is_small(&self) -> bool {
        self.auto.descent.population < default_population(&self.auto.space) && !self.auto.is_noisy()
    }

    /// How many results a step waits for. Where the model ranks poorly the objective is rugged, and
    /// quick steps on few results would settle in the first hollow.
    fn step_size(&self) -> usize {
        let Auto { descent, restarts, failures, space, .. } = &self.auto;
        let is_rugged = descent.model().is_some_and(|model| model.trust() < RUGGED_TRUST)
            && restarts.duty != Duty::Local
            && !failures.has_ladder()
            && !self.auto.is_noisy();
        let most = self.slots.min(MOST_RUGGED_ROUNDS * default_population(space));
        let wanted = if is_rugged { most.min(2 * descent.population) } else { 0 };
        wanted.max(descent.population)
    }

    /// Whether the step is a large one, which is too long to wait for. Beside failures it must be,
    /// since those come first.
    fn looks_ahead(&self) -> bool {
        self.step_size() > self.auto.descent.population && !self.is_small() && self.faces.is_none()
    }

    /// Whether the objective is smooth enough for some draws to keep near the mean.
    pub fn is_smooth(&self) -> bool {
        let Auto { descent, failures, .. } = &self.auto;
        let is_trusted = descent.model().is_some_and(|model| model.trust() >= RUGGED_TRUST);
        is_trusted && !self.is_small() && !failures.has_ladder() && !self.auto.is_noisy()
    }

    /// Of this descent.
    fn best_point(&self) -> Option<&Point> {
        let gains = &self.auto.descent.gains;
        let gathered = self.successes().map(|(point, cost)| (point, gains.standing(cost)));
        let all = gains.best.iter().map(|best| (&best.point, best.standing)).chain(gathered);
        all.min_by_key(|(_, standing)| standing.key()).map(|(point, _)| point)
    }

    fn successes(&self) -> impl Iterator<Item = (&Point, &Cost)> {
        self.gathered.iter().filter_map(|(ticket, cost)| Some((&ticket.point, cost.as_ref()?)))
    }

    /// Whether an update with this news would change what is proposed.
    pub fn can_use<'a>(&self, news: impl Iterator<Item = &'a News>) -> bool {
        let mut count = 0;
        for (_, fate) in news {
            match fate {
                Fate::Exhausted => return true,
                Fate::Evaluated(Some(_)) if self.auto.failures.is_lost() => return true,
                Fate::Evaluated(_) => count += 1,
                Fate::Rejected | Fate::Repeated => {}
            }
        }
        let can_step = self.gathered.len() + count >= self.step_size();
        let looks = |results: usize| results * LOOKS_AHEAD / self.step_size();
        let can_look =
            self.looks_ahead() && looks(self.gathered.len() + count) > looks(self.gathered.len());
        count > 0 && (can_step || can_look || self.can_glance(self.unseen + count))
    }

    /// Whether enough has arrived. The first success after failures does not wait.
    pub fn can_step(&self) -> bool {
        self.gathered.len() >= self.step_size()
            || (self.auto.failures.is_lost() && self.successes().next().is_some())
    }

    fn can_glance(&self, unseen: usize) -> bool {
        let Auto { descent, failures, .. } = &self.auto;
        let is_trusted = descent.model().is_some_and(|model| model.leads() || self.is_small());
        is_trusted
            && 2 * unseen >= self.slots.max(1)
            && !failures.has_ladder()
            && !self.auto.is_noisy()
    }

    pub fn receive(&mut self, (ticket, fate): &News) {
        let descent = &self.auto.descent;
        let is_current = ticket.epoch == self.epoch;
        let has_room = is_current && self.passed_over.len() < descent.population;
        match fate {
            Fate::Evaluated(observation) => {
                let cost = observation.as_ref().and_then(Cost::new);
                if let Some(latecomers) = &mut self.latecomers {
                    let standing =
                        cost.as_ref().map_or(Standing::FAILED, |c| descent.gains.standing(c));
                    latecomers.note(ticket, standing, is_current.then_some(descent.gains.rounds));
                }
                if !is_current {
                    return self.offer(ticket.point.clone(), cost);
                }
                let rung = ticket.rung.map(|rung| (rung, ticket.point.clone()));
                self.trials.add(ticket.number, Trial { worked: cost.is_some(), rung });
                self.gathered.push((ticket.clone(), cost));
                self.unseen += 1;
            }
            Fate::Rejected if has_room => self.passed_over.push((ticket.clone(), None)),
            Fate::Repeated if has_room => {
                let known = descent.model().and_then(|model| model.recall(&ticket.point));
                self.passed_over.extend(known.map(|cost| (ticket.clone(), Some(cost))));
            }
            Fate::Exhausted => self.must_restart |= is_current,
            Fate::Rejected | Fate::Repeated => {}
        }
    }

    /// A result that no step will be taken from may still be the best to restart from.
    fn offer(&mut self, point: Point, cost: Option<Cost>) {
        if let Some(standing) = cost.map(|cost| self.auto.descent.gains.standing(&cost)) {
            self.auto.restarts.offer(Incumbent { point, standing, converged: false });
        }
    }

    /// Does what is due. Returns its advice, and whether it wants the history again.
    pub fn advance(
        &mut self,
        history: Option<&History>,
        allowed: &Allowed,
        random: &mut Random,
    ) -> (Advice, bool) {
        let had_ladder = self.auto.failures.has_ladder();
        if self.can_step() {
            self.step();
        } else if self.epoch > 0 && !self.must_restart && history.is_none() {
            self.look_ahead();
            return (Advice { hints: Vec::new(), optimum: self.glance(allowed) }, false);
        }
        let auto = &mut self.auto;
        let starts_warm = history.is_some_and(|history| auto.starts_warm(history));
        let opening = history.map(|history| auto.take_in(history, allowed)).unwrap_or_default();
        let forced = std::mem::take(&mut self.must_restart).then_some(Ending::Stagnant);
        let has_restarted = auto.renew_descent(opening.ending.or(forced), allowed, random);
        let (space, descent) = (&auto.space, &mut auto.descent);
        auto.failures.prepare_ladder(descent, auto.restarts.best.as_ref(), space, random);
        let start = std::mem::take(&mut auto.start_pending).then(|| space.start());
        let hints = start.into_iter().chain(opening.hints).take(descent.population).collect();
        let is_new = has_restarted || starts_warm || self.epoch == 0;
        if is_new || had_ladder != auto.failures.has_ladder() {
            self.begin_epoch();
        }
        if is_new && !starts_warm {
            self.mind_latecomers();
        }
        (Advice { hints, optimum: self.prepare(allowed, random) }, opening.is_trial)
    }

    fn begin_epoch(&mut self) {
        self.epoch += 1;
        for (ticket, cost) in std::mem::take(&mut self.gathered) {
            self.offer(ticket.point, cost);
        }
        (self.passed_over, self.trials) = Default::default();
    }

    /// Moves a new descent to an overlooked point, or else watches its own first candidates.
    fn mind_latecomers(&mut self) {
        let (is_noisy, Auto { space, descent, failures, .. }) =
            (self.auto.is_noisy(), &mut self.auto);
        if failures.has_ladder() || descent.model().is_none() || is_noisy {
            return;
        }
        let settled = self.latecomers.take_if(|latecomers| latecomers.is_settled());
        let Some(point) = settled.as_ref().and_then(Latecomers::overlooked) else {
            self.latecomers.get_or_insert_with(|| Latecomers::new(self.epoch, descent.population));
            return;
        };
        let distribution = &mut descent.distribution;
        for (spread, axis) in distribution.gaussian.spreads.iter_mut().zip(&space.ordered) {
            *spread = LATECOMER_SPREAD * axis.first_spread;
        }
        distribution.centre_on(point, space);
        for (choice, &label) in distribution.choices.iter_mut().zip(&point.labels) {
            choice.favour(label, LATECOMER_FAVOUR);
        }
        descent.begin_here(None);
    }

    /// Fits the model and rehearses. Returns the model's best point.
    fn prepare(&mut self, allowed: &Allowed, random: &mut Random) -> Option<Point> {
        let is_small = self.is_small();
        let mut rehearsal = if is_small { SMALL_REHEARSAL } else { REHEARSAL };
        // Faces are less certain than the model.
        if self.faces.is_some() {
            rehearsal.effort = rehearsal.effort.min(IN_ROUNDS.effort);
        }
        let Auto { space, descent, failures, .. } = &mut self.auto;
        (self.fit, self.faces, self.ahead, self.unseen) = (None, None, Vec::new(), 0);
        if failures.has_ladder() {
            return None;
        }
        // So many steps pass before a result can show whether a rehearsal was right.
        rehearsal.effort /= (self.slots as f64 / descent.population as f64).max(1.0);
        if is_small {
            descent.curvature_rounds = descent.curvature_rounds.max(1);
        }
        let fit;
        (fit, self.faces) = descent.prepare(space, allowed, rehearsal, random);
        let gate = Gate::new(space, allowed, &descent.distribution);
        let optimum = fit.as_ref().and_then(|fit| fit.optimum(&gate, self.faces.as_ref()));
        self.fit = fit.map(KeptFit::new);
        optimum
    }

    fn step(&mut self) {
        let Auto { space, descent, .. } = &mut self.auto;
        let in_order = self.trials.take(descent.population.div_ceil(2));
        // The freshest first, since the model checks and keeps only so many.
        self.gathered.sort_by_key(|(ticket, _)| std::cmp::Reverse(ticket.number));
        let adopt = |(ticket, cost): (Ticket, _)| (ticket.draw(&descent.distribution, space), cost);
        let (draws, costs): (Vec<_>, Vec<_>) = self.gathered.drain(..).map(adopt).unzip();
        for passed_over in Vec::from_iter(self.passed_over.drain(..).map(adopt)) {
            match passed_over {
                (draw, Some(cost)) => descent.recalled.push((draw, cost)),
                (draw, None) => descent.rejected.push(draw),
            }
        }
        if let Some(model) = descent.model_mut()
            && let Some(fit) = self.fit.take().and_then(|kept| kept.into_fit(model, space))
        {
            model.commit(&fit, self.faces.as_ref(), &draws);
        }
        descent.draws = draws;
        let record = descent.gains.best.as_ref().map(|best| best.standing);
        let is_rugged = self.step_size() > self.auto.descent.population;
        self.auto.learn_costs(costs, Some(in_order), if is_rugged { RUGGED_LAG } else { 0.0 });
        self.close_in(record);
    }

    /// `record` is the best standing before the step.
    fn close_in(&mut self, record: Option<Standing>) {
        let mut closing = if self.is_small() { SMALL_CLOSING } else { CLOSING };
        // Under noise, or on a rugged objective, the best point is only the luckiest draw.
        let is_telling = !self.auto.is_noisy() && self.step_size() == self.auto.descent.population;
        let Auto { space, descent, failures, .. } = &mut self.auto;
        if let Some(best) =
            descent.gains.best.as_ref().filter(|_| is_telling && descent.model().is_some())
            && !failures.has_ladder()
        {
            if Some(best.standing) != record {
                closing.kept_spread = 1.0;
            }
            descent.distribution.gaussian.close_in(&best.point, closing, space);
        }
    }

    fn look_ahead(&mut self) {
        if !self.looks_ahead() || self.gathered.len() < LEAST_POPULATION {
            return;
        }
        let Auto { space, descent, .. } = &self.auto;
        let costs = Vec::from_iter(self.gathered.iter().map(|(_, cost)| cost.clone()));
        let places = Weights::new(costs.len()).by_place.into_iter().map(|own| own.max(0.0));
        let earned =
            Ranks::new(&descent.ranking.merits(&costs)).distribute(&Vec::from_iter(places));
        let share = costs.len() as f64 / self.step_size() as f64;
        let mut ahead = vec![0.0; space.ordered.len()];
        for ((ticket, _), weight) in self.gathered.iter().zip(earned) {
            add_scaled(
                &mut ahead,
                share * weight,
                &ticket.draw(&descent.distribution, space).white,
            );
        }
        self.ahead = ahead;
    }

    /// Between steps: the model's best point near the best so far.
    fn glance(&mut self, allowed: &Allowed) -> Option<Point> {
        self.can_glance(self.unseen).then(|| self.unseen = 0)?;
        let Auto { space, descent, .. } = &self.auto;
        let evaluations = self.successes().map(|(point, cost)| Evaluation {
            point: point.clone(),
            cost: cost.clone(),
            beside: Vec::new(),
        });
        let (distribution, best) = (&descent.distribution, self.best_point()?);
        let fit = descent.model()?.glance(evaluations, best, &distribution.gaussian, space)?;
        let gate = Gate::new(space, allowed, distribution);
        fit.optimum_within(GLANCE_REACH, &gate, self.faces.as_ref())
    }
}

stored_as!(Lane => saved::asynchronous::Lane {
    auto, slots, epoch, gathered, passed_over, trials, fit, faces, ahead, unseen, must_restart,
    latecomers,
});
