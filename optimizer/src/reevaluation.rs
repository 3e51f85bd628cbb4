//! The answer to a noisy problem, for any algorithm: a good point and an honest mean of its value.
//!
//! An eighth of every round evaluates two points again: the present answer, and a challenger taken
//! from the centre of the search. Whatever is used to choose between them is biased by the choice,
//! so a point's draws are split. A third decide; the rest are only ever reported.

use crate::allowed::{Allowed, Metric, Repair};
use crate::saved::{self, stored_as};
use crate::{Axis, Estimate, Marginal, Observation};

/// One candidate in so many is a re-evaluation.
const SHARE: usize = 8;
/// The fewest draws on which a challenger replaces an answer.
const SHORTEST_TRIAL: u64 = 9;
/// A difference of so many standard errors ends a trial early.
const DECISIVE: f64 = 3.0;

#[derive(Clone)]
pub(crate) struct Reevaluation {
    /// There are `repeats` re-evaluations for every `searched` candidates of the algorithm.
    repeats: usize,
    searched: usize,
    answer: Option<Contender>,
    challenger: Option<Contender>,
    /// How many re-evaluations have been planned in all.
    planned: u64,
    /// The round that is out ends with so many of the answer, then so many of the challenger.
    of_answer: usize,
    of_challenger: usize,
}

impl Reevaluation {
    /// Takes its share out of the user's population, and leaves the rest there for the algorithm.
    pub fn new(population: &mut Option<usize>) -> Self {
        let round = population.unwrap_or(SHARE);
        let repeats = round.div_ceil(SHARE);
        let searched = (round - repeats).max(2);
        *population = population.and(Some(searched));
        Self {
            repeats,
            searched,
            answer: None,
            challenger: None,
            planned: 0,
            of_answer: 0,
            of_challenger: 0,
        }
    }

    /// Plans the end of a round in which the algorithm has `searched` candidates.
    pub fn plan(
        &mut self,
        searched: usize,
        axes: &[Axis],
        marginals: &[Marginal],
        allowed: &Allowed,
    ) {
        self.renew(axes, marginals, allowed);
        let count = (searched.saturating_mul(self.repeats) / self.searched).max(1);
        let before = self.planned;
        self.planned += count as u64;
        // Every fourth goes to the answer, so that a lucky one does not stay lucky.
        self.of_answer = match self.answer {
            Some(_) => (self.planned / 4 - before / 4) as usize,
            None => 0,
        };
        self.of_challenger = count - self.of_answer;
    }

    /// Sees to it that there is a challenger, and that the screen allows both points.
    pub fn renew(&mut self, axes: &[Axis], marginals: &[Marginal], allowed: &Allowed) {
        // They may date from another screen.
        for contender in [&mut self.answer, &mut self.challenger] {
            contender.take_if(|contender| !allowed.allows(&contender.point));
        }
        self.challenger.get_or_insert_with(|| {
            let mut challenger = Contender::at_centre(axes, marginals);
            let metric = Metric::diagonal(axes, |index| marginals[index].spread);
            Repair::new(allowed, metric, &challenger.point).admit(&mut challenger.point);
            challenger
        });
    }

    pub fn write_candidates(&self, candidates: &mut Vec<f64>) {
        for (contender, count) in
            [(&self.answer, self.of_answer), (&self.challenger, self.of_challenger)]
        {
            candidates.extend(contender.iter().flat_map(|c| c.point.repeat(count)));
        }
    }

    /// Takes its own part of a round, and returns the algorithm's.
    pub fn learn<'a>(&mut self, round: &'a [Option<Observation>]) -> &'a [Option<Observation>] {
        let (rest, challenges) = round.split_at(round.len() - self.of_challenger);
        let (searched, confirmations) = rest.split_at(rest.len() - self.of_answer);
        for (contender, draws) in
            [(&mut self.answer, confirmations), (&mut self.challenger, challenges)]
        {
            if let Some(contender) = contender {
                draws.iter().for_each(|draw| contender.add(draw));
            }
        }
        self.decide();
        searched
    }

    /// Without rounds: the point to evaluate again as the proposal with this id, if it is its turn.
    pub fn due(&self, id: u64) -> Option<&[f64]> {
        let share = SHARE as u64;
        let answer = self.answer.as_ref().filter(|_| (id / share) % 4 == 3);
        let contender = answer.or(self.challenger.as_ref()).filter(|_| id % share == share - 1);
        contender.map(|contender| &contender.point[..])
    }

    /// Takes the result of a point that was [`Self::due`], unless that has been dropped since.
    pub fn add(&mut self, point: &[f64], draw: &Option<Observation>) {
        self.planned += 1;
        let contenders = self.challenger.iter_mut().chain(&mut self.answer);
        if let Some(contender) = contenders.into_iter().find(|contender| contender.point == point) {
            contender.add(draw);
        }
        self.decide();
    }

    fn decide(&mut self) {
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

#[derive(Clone)]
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
        match draw.as_ref().filter(|draw| draw.is_finite()) {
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

#[derive(Clone, Default)]
struct Tally {
    count: u64,
    value: Moments,
    excesses: Vec<Moments>,
}

impl Tally {
    fn add(&mut self, draw: &Observation) {
        self.count += 1;
        self.value.add(draw.value, self.count);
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
#[derive(Clone, Default)]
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

stored_as!(Reevaluation => saved::front::Reevaluation {
    repeats, searched, answer, challenger, planned, of_answer, of_challenger,
});
stored_as!(Contender => saved::front::Contender { point, deciding, reported, failures });
stored_as!(Tally => saved::front::Tally { count, value, excesses });
stored_as!(Moments => saved::front::Moments { mean, squares });
