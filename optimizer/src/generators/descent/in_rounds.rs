//! The descent in rounds: it draws a round, and steps when all its results are in.

use serde::{Deserialize, Serialize};

use super::Auto;
use super::ranking::Cost;
use super::repairer::Repairer;
use crate::generators::history::History;
use crate::generators::{Context, Generator, Source, Theta};
use crate::problem::{Marginal, SettingsError, Setup, Trial};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct InRounds {
    auto: Auto,
    /// The results so far of the round that is out. It may be spread over several of the portfolio's.
    costs: Vec<Option<Cost>>,
    /// What the next round takes in.
    history: History,
}

impl Generator for InRounds {
    fn new(setup: &Setup) -> Result<Option<Self>, SettingsError> {
        Ok((setup.is_single_auto() && setup.in_rounds).then(|| Self {
            auto: Auto::new(&setup.problem, setup.settings.population),
            costs: Vec::new(),
            history: History::default(),
        }))
    }

    fn observe(&mut self, trial: &Trial, source: Source) {
        let is_own = matches!(source, Source::Own(_));
        if source != Source::Other && (!is_own || self.history.probe_rounds > 0) {
            self.history.add(trial, &self.auto.space.axes);
        }
        if is_own {
            self.costs.push(trial.observation.as_ref().map(Cost::new));
            if self.costs.len() == self.auto.descent.draws.len() {
                self.auto.learn_costs(std::mem::take(&mut self.costs), None, 0.0);
            }
        }
    }

    fn update(&mut self, context: &mut Context) -> Option<Vec<Vec<f64>>> {
        if context.planned > 0 || !context.running.is_empty() {
            return None;
        }
        let (auto, allowed) = (&mut self.auto, context.allowed);
        let history = std::mem::take(&mut self.history);
        let opening = (history.count > 0).then(|| auto.take_in(&history, allowed));
        let opening = opening.unwrap_or_default();
        if opening.is_probe {
            self.history = history.after_probe();
        }
        auto.renew_descent(opening.ending, context);
        let (noisy, random) = (auto.is_noisy(), &mut *context.random);
        let Auto { space, descent, restarts, failures, start_pending, .. } = auto;
        let start = std::mem::take(start_pending).then(|| space.start());
        failures.prepare_scales(descent, restarts.best.as_ref(), space, random);
        if !failures.draw_scales(descent, space, random) {
            let first = start.into_iter().chain(opening.hints).collect();
            descent.draw(space, allowed, first, noisy, random);
        }
        failures.try_near_start(descent, space, random);
        failures.repeat_success(descent, space);
        // Whichever way a candidate came into the round, it passes here.
        Repairer::new(space, allowed, &descent.distribution).admit_all(&mut descent.draws);
        Some(descent.draws.iter().map(|draw| space.decode(&draw.point)).collect())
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
