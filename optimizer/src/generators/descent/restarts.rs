//! What to try when a descent ends.

use serde::{Deserialize, Serialize};

use super::categorical::Categorical;
use super::distribution::Distribution;
use super::gains::{Ending, Incumbent};
use super::gaussian::Gaussian;
use super::model::Model;
use super::single::Descent;
use super::space::{OrderedAxis, Point, Space};
use crate::math::random::Random;

/// With more ordered axes, correlations take longer to learn than any budget allows.
const MOST_CORRELATED: usize = 100;

/// The paper's N.
const WIDE_POPULATION: usize = 1000;

/// Restarts grow a round no further than this many candidates, or this many numbers.
const LARGEST_POPULATION: usize = 10_000;
const LARGEST_ROUND: usize = 1 << 19;

/// The evaluations of the other regimes, for each one of the doubling regime. The local share
/// holds up to five variables.
const LOCAL_SHARE: f64 = 1.0;
const WIDE_SHARE: f64 = 0.3;

/// The spread of a restart, as a share of the axis.
const RESTART_SPREAD: f64 = 0.2;
/// A local restart is narrower by a log-uniform factor, from 1 down to this.
const NARROWEST_LOCAL: f64 = 0.03;
/// One at a lead has this share of the first spread.
const LEAD_SPREAD: f64 = 0.2;
/// The share of local restarts that begin at the best point.
const NEAR_BEST_SHARE: f64 = 0.5;
/// The share of a choice's chances that is reserved for the user's `start`.
const START_FAVOUR: f64 = 0.3;
/// Under noise, one restart in so many begins afresh. The others carry on, this much wider.
const NOISY_CYCLE: u64 = 4;
const NOISY_WIDENING: f64 = 3.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
enum Regime {
    /// Twice the last such population: a larger one sees through finer ripples.
    #[default]
    Doubling,
    /// The first population with a narrow spread, for optima that no overall trend points to.
    Local,
    /// The paper's large diagonal search, for rugged landscapes in many variables.
    Wide,
}

/// Where a restart begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    /// In the inner 80% of the box.
    Anywhere,
    /// At the best point, or another that has worked.
    KnownPoint,
    LastDescent,
}

/// Shares the evaluations between the regimes.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Restarts {
    first_population: usize,
    doubled_population: usize,
    constraints: usize,
    regime: Regime,
    /// The evaluations that each regime has had.
    spent_doubling: u64,
    spent_local: u64,
    spent_wide: u64,
    /// How many descents have ended.
    count: u64,
    /// The best of all descents that have ended.
    pub best: Option<Incumbent>,
    pub regimes: RegimeSet,
    /// Where the next local restarts begin, the most promising last.
    pub leads: Vec<Point>,
}

/// Which regimes are served, where several descents run at once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum RegimeSet {
    #[default]
    All,
    Local,
    AllButLocal,
}

impl Restarts {
    pub fn new(population: usize, constraints: usize) -> Self {
        Self {
            first_population: population,
            doubled_population: population,
            constraints,
            ..Self::default()
        }
    }

    /// The descent from the user's first guess.
    pub fn first(&self, space: &Space) -> Descent {
        let favour = |index: usize| space.axes[index].start.map_or(0.0, |_| START_FAVOUR);
        self.descent(space, &space.start(), |axis| axis.first_spread, favour)
    }

    pub fn next(
        &mut self,
        ended: &Descent,
        ending: Ending,
        noisy: bool,
        space: &Space,
        random: &mut Random,
    ) -> (Descent, Origin) {
        self.note(ended, ending);
        if noisy && ending == Ending::Stagnant && !self.count.is_multiple_of(NOISY_CYCLE) {
            return (self.continue_wider(ended, space), Origin::LastDescent);
        }
        self.regime = self.due(space, noisy);
        let mut narrowing = 1.0;
        match self.regime {
            Regime::Doubling => self.double(space),
            Regime::Local => narrowing = libm::pow(NARROWEST_LOCAL, random.uniform()),
            Regime::Wide => {}
        }
        if let Some(lead) = self.leads.pop_if(|_| self.regime == Regime::Local) {
            let spread = |axis: &OrderedAxis| LEAD_SPREAD * axis.first_spread;
            return (self.descent(space, &lead, spread, |_| START_FAVOUR), Origin::KnownPoint);
        }
        let near_best = self.regime == Regime::Local && random.uniform() < NEAR_BEST_SHARE;
        match self.best.as_ref().filter(|_| near_best) {
            Some(best) => (self.revisit(&best.point, narrowing, space, random), Origin::KnownPoint),
            None => {
                let spread = |axis: &OrderedAxis| narrowing * RESTART_SPREAD * axis.span();
                (self.descent(space, &anywhere(space, random), spread, |_| 0.0), Origin::Anywhere)
            }
        }
    }

    fn note(&mut self, ended: &Descent, ending: Ending) {
        self.count += 1;
        *match self.regime {
            Regime::Doubling => &mut self.spent_doubling,
            Regime::Local => &mut self.spent_local,
            Regime::Wide => &mut self.spent_wide,
        } += ended.gains.rounds * ended.population as u64;
        if let Some(best) = &ended.gains.best {
            self.offer(Incumbent { converged: ending == Ending::Converged, ..best.clone() });
        }
    }

    /// Keeps it if it is the best so far.
    pub fn offer(&mut self, incumbent: Incumbent) {
        if self.best.as_ref().is_none_or(|best| incumbent.standing < best.standing) {
            self.best = Some(incumbent);
        }
    }

    /// Changes the first population, and those that were made from it in proportion.
    pub fn resize(&mut self, population: usize, descent: &mut Descent, space: &Space) {
        let doubled = (self.doubled_population / self.first_population).saturating_mul(population);
        if population != std::mem::replace(&mut self.first_population, population) {
            self.doubled_population = self.affordable(doubled, space);
            descent.population = self.population(space);
        }
    }

    fn population(&self, space: &Space) -> usize {
        match self.regime {
            Regime::Doubling => self.doubled_population,
            Regime::Local => self.first_population,
            Regime::Wide => self.affordable(WIDE_POPULATION, space),
        }
    }

    pub fn has_restarted(&self) -> bool {
        self.count > 0
    }

    /// A descent from the best point. A label that pays only once the other variables have adapted
    /// to it never wins as a lone mutation, so most of these hold one choice at another label.
    fn revisit(&self, best: &Point, narrowing: f64, space: &Space, random: &mut Random) -> Descent {
        let mut descent = self.descent(space, best, |axis| narrowing * axis.first_spread, |_| 1.0);
        let choices = &mut descent.distribution.choices;
        let index = random.below(choices.len() + 1);
        if let Some(choice) = choices.get_mut(index) {
            choice.hold_another(random);
        }
        descent
    }

    /// Noise has drowned the differences within a round, which is no sign of a wrong basin: go on
    /// from here, wider for a stronger signal and with more candidates to average over.
    fn continue_wider(&mut self, ended: &Descent, space: &Space) -> Descent {
        self.regime = Regime::Doubling;
        self.double(space);
        let mut descent = ended.continued(self.doubled_population, self.constraints);
        descent.distribution.gaussian.widen(NOISY_WIDENING, space);
        descent
    }

    /// A regime that is behind its share. The wide one starts in debt by about what it costs, so
    /// that it cannot swallow a small budget.
    fn due(&self, space: &Space, noisy: bool) -> Regime {
        let [doubling, local, wide] =
            [self.spent_doubling, self.spent_local, self.spent_wide].map(|spent| spent as f64);
        let debt = (WIDE_POPULATION * (10 + space.dimension())) as f64;
        // The more variables, the less of the space a narrow search can stumble upon.
        let local_share = LOCAL_SHARE * (5.0 / space.dimension() as f64).min(1.0);
        if self.regimes == RegimeSet::Local {
            Regime::Local
        } else if wide + debt < WIDE_SHARE * doubling {
            Regime::Wide
        } else if !noisy && self.regimes == RegimeSet::All && local < local_share * doubling {
            Regime::Local
        } else {
            Regime::Doubling
        }
    }

    fn double(&mut self, space: &Space) {
        self.doubled_population = self.affordable(2 * self.doubled_population, space);
    }

    /// Never below the first population, which the user may have matched to the slots.
    fn affordable(&self, population: usize, space: &Space) -> usize {
        let largest = LARGEST_POPULATION.min(LARGEST_ROUND / space.axes.len().max(1));
        population.min(largest).max(self.first_population)
    }

    /// `favour` gives, by axis, the share of the chances that is reserved for the centre's label.
    fn descent(
        &self,
        space: &Space,
        centre: &Point,
        spread: impl Fn(&OrderedAxis) -> f64,
        favour: impl Fn(usize) -> f64,
    ) -> Descent {
        let model = (self.regime != Regime::Wide).then(Model::new);
        let correlated = self.regime != Regime::Wide && space.ordered.len() <= MOST_CORRELATED;
        let spreads = space.ordered.iter().map(spread).collect();
        let mut gaussian = Gaussian::new(space.positions(centre), spreads, correlated);
        gaussian.confine(space);
        let choices = (space.choices.iter().zip(&centre.labels))
            .map(|(axis, &label)| Categorical::new(axis.labels, label, favour(axis.index)))
            .collect();
        let distribution = Distribution { gaussian, choices };
        Descent::new(distribution, self.population(space), model, self.constraints)
    }
}

/// A uniform point in the inner 80% of the box.
fn anywhere(space: &Space, random: &mut Random) -> Point {
    let coordinate = |axis: &OrderedAxis| {
        axis.lower + (0.1 + 0.8 * random.uniform()) * (axis.upper - axis.lower)
    };
    Point {
        coordinates: space.ordered.iter().map(coordinate).collect(),
        labels: vec![0; space.choices.len()],
    }
}
