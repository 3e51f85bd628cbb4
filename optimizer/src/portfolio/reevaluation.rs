//! The answer to a noisy problem, for any algorithm: a good point and an honest mean of its value.
//!
//! An eighth of every round evaluates two points again: the present answer, and a challenger taken
//! from the centre of the search. Whatever is used to choose between them is biased by the choice,
//! so a point's draws are split. A third decide; the rest are only ever reported.

use serde::{Deserialize, Serialize};

use crate::allowed::{Allowed, Repair};
use crate::problem::{Axis, Estimate, Marginal, Observation, Trial};

/// One candidate in so many is a re-evaluation.
const SHARE: usize = 8;
/// The fewest draws on which a challenger replaces an answer.
const SHORTEST_TRIAL: u64 = 9;
/// A difference of so many standard errors ends a trial early.
const DECISIVE: f64 = 3.0;

/// Its keys, and those of its parts, are the saved format.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Reevaluation {
    answer: Option<Contender>,
    challenger: Option<Contender>,
    /// How many re-evaluations there have been in all.
    planned: u64,
}

/// A round has `repeats` re-evaluations for every `searched` candidates of the generators.
pub(super) struct Split {
    repeats: usize,
    pub searched: usize,
}

pub(super) fn split(round: usize) -> Split {
    let repeats = round.div_ceil(SHARE);
    Split { repeats, searched: (round - repeats).max(2) }
}

impl Reevaluation {
    /// The points that end a round in which the generators have `count` candidates.
    pub fn plan(&self, count: usize, population: Option<usize>) -> impl Iterator<Item = Vec<f64>> {
        let Split { repeats, searched } = split(population.unwrap_or(SHARE));
        let count = (count.saturating_mul(repeats) / searched).max(1) as u64;
        let numbers = self.planned..self.planned.saturating_add(count);
        numbers.filter_map(|number| Some(self.contender(number)?.to_vec()))
    }

    /// Without rounds: the point to evaluate again as the proposal with this id, if it is its turn.
    pub fn due(&self, id: u64) -> Option<&[f64]> {
        let share = SHARE as u64;
        self.contender(id / share).filter(|_| id % share == share - 1)
    }

    /// Every fourth goes to the answer, so that a lucky one does not stay lucky.
    fn contender(&self, number: u64) -> Option<&[f64]> {
        let answer = self.answer.as_ref().filter(|_| number % 4 == 3);
        answer.or(self.challenger.as_ref()).map(|contender| &contender.point[..])
    }

    /// Whether its points and means have the right lengths.
    pub fn fits(&self, axes: usize, constraints: usize) -> bool {
        self.answer.iter().chain(&self.challenger).all(|contender| {
            let Contender { point, deciding, reported, failures } = contender;
            let counts = [deciding.count, reported.count, *failures, self.planned];
            point.len() == axes
                && counts.iter().all(|&count| count < 1 << 60)
                && [deciding, reported].iter().all(|tally| {
                    tally.excesses.len() == if tally.count == 0 { 0 } else { constraints }
                })
        })
    }

    /// Sees to it that there is a challenger, and that the screen allows both points.
    pub fn renew(&mut self, marginals: &[Marginal], allowed: &Allowed) {
        let axes = allowed.axes();
        // They may date from another screen.
        for contender in [&mut self.answer, &mut self.challenger] {
            contender.take_if(|contender| !allowed.allows(&contender.point));
        }
        self.challenger.get_or_insert_with(|| {
            let mut challenger = Contender::at_centre(axes, marginals);
            let repair =
                Repair::diagonal(allowed, &challenger.point, |index| marginals[index].spread);
            repair.admit(&mut challenger.point);
            challenger
        });
    }

    /// Takes the result of a re-evaluation. Says whether its point is still a contender.
    pub fn add(&mut self, trial: &Trial) -> bool {
        let mut contenders = Vec::from_iter(self.challenger.iter_mut().chain(&mut self.answer));
        contenders.retain(|contender| contender.point == trial.point);
        // On a grid the two may be one point, and the answer's turn is then still its own.
        let place = usize::from(contenders.len() == 2 && self.planned % 4 == 3);
        self.planned = self.planned.saturating_add(1);
        contenders.get_mut(place).map(|contender| contender.add(&trial.observation)).is_some()
    }

    pub fn decide(&mut self) {
        match self.verdict() {
            Some(true) => self.answer = self.challenger.take(),
            Some(false) => self.challenger = None,
            None => {}
        }
    }

    /// Whether the challenger becomes the answer; `None` while its trial goes on.
    fn verdict(&self) -> Option<bool> {
        let challenger = self.challenger.as_ref()?;
        if challenger.failures > challenger.successes() + 1 {
            return Some(false);
        }
        let Some(answer) = &self.answer else {
            return (challenger.reported.count >= 2).then_some(true);
        };
        let (lead, draws) = (challenger.lead_over(answer), challenger.successes());
        // Trials lengthen with the run, so that the standard error keeps falling.
        let complete = draws >= SHORTEST_TRIAL.max(self.planned / 6);
        if lead < -DECISIVE {
            Some(false)
        } else if complete || (lead > DECISIVE && draws >= SHORTEST_TRIAL) {
            // In doubt the newer wins, because the search has learnt more since the older.
            Some(lead > -1.0)
        } else {
            None
        }
    }

    pub fn estimate(&self) -> Option<Estimate> {
        let Contender { point, reported, .. } = self.answer.as_ref()?;
        Some(Estimate {
            point: point.clone(),
            value: reported.value.mean,
            standard_error: reported.standard_error(&reported.value),
            samples: reported.count,
            constraints: reported.excesses.iter().map(|e| e.mean).collect(),
        })
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Contender {
    point: Vec<f64>,
    deciding: Tally,
    reported: Tally,
    failures: u64,
}

impl Contender {
    fn at_centre(axes: &[Axis], marginals: &[Marginal]) -> Self {
        let coordinate = |(axis, marginal): (&Axis, &Marginal)| axis.nearest(marginal.mean);
        Self {
            point: axes.iter().zip(marginals).map(coordinate).collect(),
            deciding: Tally::default(),
            reported: Tally::default(),
            failures: 0,
        }
    }

    fn successes(&self) -> u64 {
        self.deciding.count + self.reported.count
    }

    fn add(&mut self, draw: &Option<Observation>) {
        match draw {
            None => self.failures += 1,
            Some(draw) if self.successes() % 3 == 2 => self.deciding.add(draw),
            Some(draw) => self.reported.add(draw),
        }
    }

    /// By how many standard errors this point is the better one. Feasibility comes first.
    fn lead_over(&self, other: &Self) -> f64 {
        let (own, other) = (&self.deciding, &other.deciding);
        if own.count < 2 || other.count < 2 {
            return 0.0;
        }
        match (own.holds_by(1.0), other.holds_by(1.0)) {
            (true, true) => {
                let counts = [own.count as f64, other.count as f64];
                let pooled =
                    (own.value.squares + other.value.squares) / (counts[0] + counts[1] - 2.0);
                let error = (pooled * (1.0 / counts[0] + 1.0 / counts[1])).sqrt();
                let lead = (own.value.mean - other.value.mean) / error;
                if lead.is_nan() { 0.0 } else { lead }
            }
            (true, false) => f64::INFINITY,
            // It may yet prove feasible, so its trial goes on.
            (false, true) if own.holds_by(-DECISIVE) => -0.5 * DECISIVE,
            (false, true) => f64::NEG_INFINITY,
            (false, false) if own.violates_more_than(other) => -0.5 * DECISIVE,
            (false, false) => 0.0,
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Tally {
    count: u64,
    value: Moments,
    excesses: Vec<Moments>,
}

impl Tally {
    fn add(&mut self, draw: &Observation) {
        self.count += 1;
        self.value.add(draw.value(), self.count);
        (self.excesses).resize_with(draw.constraints.len(), Moments::default);
        for (moments, &excess) in self.excesses.iter_mut().zip(&draw.constraints) {
            moments.add(excess, self.count);
        }
    }

    fn standard_error(&self, moments: &Moments) -> f64 {
        let count = self.count as f64;
        (moments.squares / (count * (count - 1.0))).sqrt()
    }

    /// Whether each constraint that may be violated here is nearer to holding there.
    fn violates_more_than(&self, other: &Self) -> bool {
        let mut pairs = self.excesses.iter().zip(&other.excesses);
        pairs
            .all(|(own, other)| own.mean + self.standard_error(own) <= 0.0 || own.mean > other.mean)
    }

    /// Whether every constraint holds with so many standard errors to spare.
    fn holds_by(&self, errors: f64) -> bool {
        (self.excesses.iter())
            .all(|excess| excess.mean + errors * self.standard_error(excess) <= 0.0)
    }
}

/// Welford's running mean, and sum of squared deviations from it.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Moments {
    mean: f64,
    squares: f64,
}

impl Moments {
    fn add(&mut self, number: f64, count: u64) {
        let before = self.mean;
        // Divided before they are subtracted, so that the mean of finite numbers stays finite.
        self.mean += number / count as f64 - before / count as f64;
        let growth = (number - before) * (number - self.mean);
        self.squares = (self.squares + growth.max(0.0)).min(f64::MAX);
    }
}
