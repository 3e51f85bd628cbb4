//! The descent in rounds: it draws what the other generators leave of a round, and steps on the
//! results of all.

use serde::{Deserialize, Serialize};

use super::ranking::Cost;
use super::repairer::Repairer;
use super::single::IN_ROUNDS;
use super::{Auto, Point};
use crate::generators::history::History;
use crate::generators::{Context, Generator, Source, Theta};
use crate::problem::{Marginal, SettingsError, Setup, Trial};

/// A step waits for further rounds until it has this share of its population.
const LEAST_SHARE: f64 = 0.7;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct InRounds {
    auto: Auto,
    /// For the next step: the results so far of its draws, and those of other generators.
    costs: Vec<Option<Cost>>,
    others: Vec<(Point, Option<Cost>)>,
    /// Whether the round that is out has any of those, which may then come after its own.
    is_shared: bool,
    /// What the next step takes in.
    history: History,
}

impl Generator for InRounds {
    fn new(setup: &Setup) -> Result<Option<Self>, SettingsError> {
        Ok((setup.is_single_auto() && setup.in_rounds).then(|| Self {
            auto: Auto::new(&setup.problem, setup.settings.population),
            costs: Vec::new(),
            others: Vec::new(),
            is_shared: false,
            history: History::default(),
        }))
    }

    fn observe(&mut self, trial: &Trial, source: Source) {
        let (cost, space) = (trial.observation.as_ref().map(Cost::new), &self.auto.space);
        match source {
            Source::Own(_) => {
                if self.history.probe_rounds > 0 {
                    self.history.add(trial, &space.axes);
                }
                self.costs.push(cost);
                if !self.is_shared {
                    self.step_if_due();
                }
            }
            Source::Other => self.others.push((space.encode(&trial.point), cost)),
            Source::Given | Source::Inherited => self.history.add(trial, &space.axes),
            Source::Lead => self.auto.note_lead(trial),
            Source::Local => {}
        }
    }

    fn update(&mut self, context: &mut Context) -> Option<Vec<Vec<f64>>> {
        if context.planned > 0 || !context.running.is_empty() {
            return None;
        }
        self.step_if_due();
        let first = if self.costs.is_empty() { self.begin_step(context) } else { Vec::new() };
        let noisy = self.auto.is_noisy();
        let Auto { space, descent, failures, .. } = &mut self.auto;
        let count = context.room.unwrap_or(descent.population);
        let scales = failures.draw_scales(descent, count, space, context.random);
        let mut draws =
            scales.unwrap_or_else(|| descent.draw(space, (first, count), noisy, context));
        failures.try_near_start(&mut draws, descent, space, context.random);
        failures.repeat_success(&mut draws, descent, space);
        // Whichever way a candidate came into the round, it passes here.
        Repairer::new(space, context.allowed, &descent.distribution).admit_all(&mut draws);
        let points = draws.iter().map(|draw| space.decode(&draw.point)).collect();
        descent.draws.append(&mut draws);
        self.is_shared = context.room.is_some();
        Some(points)
    }

    fn marginals(&self) -> Option<Vec<Marginal>> {
        Some(self.auto.marginals())
    }

    fn population(&self) -> Option<usize> {
        Some(self.auto.descent.population)
    }

    fn theta(&self) -> Option<Theta> {
        Some(self.auto.theta())
    }

    fn resume(&mut self, theta: &Theta) {
        self.auto.resume(theta);
    }
}

impl InRounds {
    fn step_if_due(&mut self) {
        let Auto { descent, failures, space, .. } = &mut self.auto;
        let count = self.costs.len() + self.others.len();
        let is_enough = count as f64 >= LEAST_SHARE * descent.population as f64;
        let is_whole = !self.costs.is_empty() && self.costs.len() == descent.draws.len();
        if !is_whole || !(is_enough || failures.is_waiting()) {
            return;
        }
        for (point, cost) in self.others.drain(..).filter(|_| !failures.is_waiting()) {
            descent.draws.push(descent.distribution.adopt(space, point));
            self.costs.push(cost);
        }
        self.auto.learn_costs(std::mem::take(&mut self.costs), None, 0.0);
    }

    /// Takes in the history, restarts if that is due, and fits the model. Returns the points to try first.
    fn begin_step(&mut self, context: &mut Context) -> Vec<Point> {
        let (auto, history) = (&mut self.auto, std::mem::take(&mut self.history));
        let opening = (history.count > 0).then(|| auto.take_in(&history, context.allowed));
        let opening = opening.unwrap_or_default();
        if opening.is_probe {
            self.history = history.after_probe();
        }
        auto.renew_descent(opening.ending, context);
        let Auto { space, descent, restarts, failures, start_pending, .. } = auto;
        failures.prepare_scales(descent, restarts.best.as_ref(), space, context.random);
        let start = std::mem::take(start_pending).then(|| space.start());
        descent.forget_forecasts();
        let prepare = || descent.prepare(space, context.allowed, IN_ROUNDS, context.random);
        let optimum = (!failures.searches_scales()).then(prepare).flatten();
        start.into_iter().chain(opening.hints).chain(optimum).collect()
    }
}
