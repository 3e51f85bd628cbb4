//! The rounds of one algorithm. [`Search`](crate::Search) is their public front, and describes each call.

use crate::allowed::Allowed;
use crate::history::History;
use crate::random::Random;
use crate::reevaluation::Reevaluation;
use crate::round::Round;
use crate::saved::{self, Stored};
use crate::strategy::{AnyStrategy, Occasion};
use crate::{
    Estimate, Marginal, Observation, Problem, Proposal, ProposalId, Screen, SearchError, Settings,
    SettingsError, limits,
};

pub(crate) struct Rounds {
    pub problem: Problem,
    pub seed: u64,
    /// How many rounds have ended, or have found no allowed point.
    rounds: u64,
    strategy: AnyStrategy,
    /// Only for a noisy problem.
    reevaluation: Option<Reevaluation>,
    round: Round,
    pub history: History,
    /// A point that the screen allowed in the last round. Empty without constraints on inputs.
    pub anchor: Vec<f64>,
}

impl Rounds {
    pub fn new(problem: Problem, mut settings: Settings, seed: u64) -> Result<Self, SettingsError> {
        limits::check(&problem, &settings)?;
        Ok(Self {
            reevaluation: problem.noisy.then(|| Reevaluation::new(&mut settings.population)),
            strategy: AnyStrategy::new(&problem, &settings)?,
            problem,
            seed,
            rounds: 0,
            round: Round::default(),
            history: History::default(),
            anchor: Vec::new(),
        })
    }

    pub fn propose(&mut self, screen: &dyn Screen) -> Option<Proposal> {
        if !self.round.is_drawn() {
            self.draw(screen);
        }
        self.round.propose(self.problem.axes.len())
    }

    pub fn report(
        &mut self,
        id: ProposalId,
        observation: Option<Observation>,
    ) -> Result<(), SearchError> {
        self.round.report(id, observation)?;
        if let Some(observations) = self.round.take_complete(self.problem.axes.len()) {
            self.end_round(&observations);
        }
        Ok(())
    }

    fn draw(&mut self, screen: &dyn Screen) {
        let (axes, candidates) = (&self.problem.axes, &mut self.round.candidates);
        let random = &mut Random::new(self.seed, self.rounds);
        let Some(allowed) = &Allowed::new(screen, axes, &self.anchor, random) else {
            // The next attempt gets other random numbers.
            self.rounds += 1;
            return;
        };
        let strategy = self.strategy.get_mut();
        let history = Some(&self.history).filter(|history| history.count > 0);
        match strategy.draw(Occasion { allowed, history, random }, candidates) {
            true => self.history.trials += 1,
            false => self.history = History::default(),
        }
        if allowed.has_constraints() {
            self.anchor = candidates[..axes.len()].to_vec();
        }
        if let Some(reevaluation) = &mut self.reevaluation {
            reevaluation.plan(candidates.len() / axes.len(), axes, &strategy.marginals(), allowed);
            reevaluation.write_candidates(candidates);
        }
    }

    fn end_round(&mut self, observations: &[Option<Observation>]) {
        let axes = &self.problem.axes;
        if self.history.trials > 0 {
            for (point, observation) in self.round.candidates.chunks(axes.len()).zip(observations) {
                self.history.add(point, observation.clone(), axes);
            }
        }
        let searched = match &mut self.reevaluation {
            Some(reevaluation) => reevaluation.learn(observations),
            None => observations,
        };
        self.strategy.get_mut().learn(searched);
        self.rounds += 1;
        self.round.end(axes.len());
    }

    pub fn ask(&mut self) -> &[f64] {
        if !self.round.is_drawn() {
            match &self.strategy {
                AnyStrategy::Auto(auto) => self.draw(&auto.recent_points()),
                _ => self.draw(&()),
            }
            if let AnyStrategy::Auto(auto) = &mut self.strategy {
                auto.remember_round();
            }
        }
        &self.round.candidates
    }

    pub fn tell(&mut self, observations: &[Option<Observation>]) -> Result<(), SearchError> {
        let (round, width) = (&self.round, self.problem.axes.len());
        if !round.is_drawn() {
            return Err(SearchError::NothingAsked);
        }
        let (expected, found) = (round.candidates.len() / width, observations.len());
        if found != expected {
            return Err(SearchError::ObservationCount { expected, found });
        }
        observations
            .iter()
            .try_for_each(|observation| self.problem.check_constraints(observation))?;
        self.end_round(observations);
        Ok(())
    }

    pub fn marginals(&self) -> Vec<Marginal> {
        self.strategy.get().marginals()
    }

    pub fn estimate(&self) -> Option<Estimate> {
        self.reevaluation.as_ref()?.estimate()
    }

    /// The drawn round, as far as the algorithm knows it.
    fn implied_candidates(&self) -> Vec<f64> {
        let mut candidates = Vec::new();
        self.strategy.get().write_candidates(&mut candidates);
        if let Some(reevaluation) = &self.reevaluation {
            reevaluation.write_candidates(&mut candidates);
        }
        candidates
    }
}

impl Stored for Rounds {
    type Form = saved::front::Search;

    fn store(&self) -> Self::Form {
        let mut round = self.round.store();
        // That halves the state of a large round which the screen has left alone.
        let round_is_implied = self.round.is_drawn() && {
            let bits = |number: &f64| number.to_bits();
            self.implied_candidates().iter().map(bits).eq(round.candidates.iter().map(bits))
        };
        if round_is_implied {
            round.candidates.clear();
        }
        saved::front::Search {
            problem: self.problem.store(),
            seed: self.seed,
            rounds: self.rounds,
            strategy: self.strategy.store(),
            reevaluation: self.reevaluation.store(),
            round,
            round_is_implied,
            history: self.history.store(),
            anchor: self.anchor.store(),
            blend: None,
        }
    }

    fn restore(form: Self::Form) -> Self {
        let mut search = Self {
            problem: form.problem,
            seed: form.seed,
            rounds: form.rounds,
            strategy: Stored::restore(form.strategy),
            reevaluation: Stored::restore(form.reevaluation),
            round: Stored::restore(form.round),
            history: Stored::restore(form.history),
            anchor: form.anchor,
        };
        if form.round_is_implied {
            search.round.candidates = search.implied_candidates();
        }
        search
    }
}
