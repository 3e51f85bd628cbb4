//! The answer to a noisy study, worked out from the repeats of each point.
//!
//! The optimiser names the point that it believes in, and has it simulated again. That point is the
//! answer unless its repeats break a constraint, or those of another are clearly better, as they may be
//! after an amendment or an import.

use std::collections::{BTreeMap, VecDeque};

use gass_common::evaluation::{DesignId, Fingerprint};
use gass_common::study::Study;
use serde::{Deserialize, Serialize};

use super::best::Best;
use crate::score::{Score, badness};

/// Of the points with one draw, and of those with more, the latest are kept: so many, or so many numbers.
const MOST_POINTS: usize = 5000;
const MOST_NUMBERS: usize = 1 << 21;
/// The answer's outputs are the mean of so many of its latest draws.
const MOST_IDS: usize = 1000;
/// A point that the optimiser has not named needs so many standard errors to spare; a single draw,
/// which is chosen among many, more.
const MARGIN: f64 = 2.0;
const SINGLE_MARGIN: f64 = 3.0;
/// A point's own scatter is trusted beside that of all points as if this had so many draws.
const POOLED_DRAWS: f64 = 4.0;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Replicates {
    /// By id, and with no score if it failed. Sums depend on their order, which that of arrival must not set.
    arrived: BTreeMap<u64, (Vec<f64>, Option<Score>)>,
    /// By fingerprint.
    single: BTreeMap<u64, Tally>,
    repeated: BTreeMap<u64, Tally>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Tally {
    point: Vec<f64>,
    ids: VecDeque<u64>,
    count: u64,
    failures: u64,
    /// Of the goal and then each constraint: Welford's mean, and sum of squared deviations from it.
    moments: Vec<(f64, f64)>,
    /// The same in each case in turn, if there are several. Each of the above is then that of the worst mean.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    cases: Vec<(f64, f64)>,
}

impl Tally {
    fn add(&mut self, study: &Study, id: u64, score: Option<&Score>) {
        let Some(score) = score else { return self.failures += 1 };
        self.count += 1;
        self.ids.push_back(id);
        self.ids.drain(..self.ids.len().saturating_sub(MOST_IDS));
        self.moments.resize(1 + score.constraints.len(), (0.0, 0.0));
        self.cases.resize(score.cases.len(), (0.0, 0.0));
        let (count, numbers) =
            (self.count as f64, score.numbers().chain(score.cases.iter().copied()));
        for ((mean, squares), number) in self.moments.iter_mut().chain(&mut self.cases).zip(numbers)
        {
            let before = *mean;
            // Divided before they are subtracted, so that the mean of finite numbers stays finite.
            *mean += number / count - before / count;
            *squares = (*squares + ((number - before) * (number - *mean)).max(0.0)).min(f64::MAX);
        }
        let width = self.moments.len();
        for (place, moments) in self.moments.iter_mut().enumerate() {
            let bad = |own: &&(f64, f64)| badness(study, place, own.0);
            let worst = self
                .cases
                .iter()
                .skip(place)
                .step_by(width)
                .max_by(|a, b| bad(a).total_cmp(&bad(b)));
            *moments = *worst.unwrap_or(moments);
        }
    }

    fn best(&self) -> Option<Best> {
        let ([(value, squares), constraints @ ..], count) = (&self.moments[..], self.count as f64)
        else {
            return None;
        };
        let constraints = constraints.iter().map(|moments| moments.0).collect();
        Some(Best {
            id: self.ids.back().copied().filter(|_| self.count == 1),
            point: self.point.clone(),
            score: Score { value: *value, constraints, ..Score::default() },
            samples: self.count,
            standard_error: (self.count > 1).then(|| (squares / (count * (count - 1.0))).sqrt()),
            repeats: self.ids.iter().copied().collect(),
        })
    }
}

/// Compares tallies, knowing the scatter that all points have shown.
struct Comparison<'a> {
    study: &'a Study,
    variances: Vec<f64>,
}

impl Comparison<'_> {
    fn error(&self, tally: &Tally, index: usize) -> f64 {
        let (count, pooled) = (tally.count as f64, self.variances.get(index).unwrap_or(&0.0));
        ((tally.moments[index].1 + POOLED_DRAWS * pooled) / (count - 1.0 + POOLED_DRAWS) / count)
            .sqrt()
    }

    /// The goal, where more is better, less so many standard errors.
    fn merit(&self, tally: &Tally, errors: f64) -> f64 {
        self.study.goal().direction.score(tally.moments[0].0) - errors * self.error(tally, 0)
    }

    fn is_feasible(&self, tally: &Tally, errors: f64) -> bool {
        let holds = |(index, constraint): (usize, &gass_common::study::Constraint)| {
            let error = if constraint.is_on_inputs { 0.0 } else { self.error(tally, index) };
            constraint.bounds.excess(tally.moments[index].0) + errors * error <= 0.0
        };
        tally.failures < tally.count && (1..).zip(&self.study.constraints).all(holds)
    }

    fn best<'a>(&self, tallies: &'a BTreeMap<u64, Tally>, errors: f64) -> Option<&'a Tally> {
        let feasible = tallies.values().filter(|tally| self.is_feasible(tally, errors));
        feasible.max_by(|one, other| self.merit(one, MARGIN).total_cmp(&self.merit(other, MARGIN)))
    }
}

impl Replicates {
    /// `score` is `None` if it failed. It counts once it is settled.
    pub fn add(&mut self, id: DesignId, point: &[f64], score: Option<&Score>) {
        self.arrived.insert(id.0, (point.to_vec(), score.cloned()));
    }

    /// Counts those that have arrived, in the order of their ids.
    pub fn settle(&mut self, study: &Study) {
        for (id, (point, score)) in std::mem::take(&mut self.arrived) {
            let (key, most) = (
                Fingerprint::of(&point).0,
                MOST_POINTS
                    .min(
                        MOST_NUMBERS
                            / (point.len() + score.as_ref().map_or(0, |own| own.cases.len()))
                                .max(1),
                    )
                    .max(2),
            );
            let known = self.repeated.remove(&key).or_else(|| self.single.remove(&key));
            let mut tally = known.unwrap_or(Tally { point, ..Tally::default() });
            tally.add(study, id, score.as_ref());
            let tallies = if tally.count > 1 { &mut self.repeated } else { &mut self.single };
            tallies.insert(key, tally);
            if tallies.len() >= 2 * most {
                let mut latest = Vec::from_iter(std::mem::take(tallies));
                latest.sort_by_key(|(_, tally)| tally.ids.back().copied());
                tallies.extend(latest.split_off(most));
            }
        }
    }

    /// Whether saved ones are those of a search for `study`.
    pub fn fits(&self, study: &Study) -> bool {
        let (count, is_point) =
            (study.constraints.len(), |point: &[f64]| point.len() == study.variables.dimension());
        let is_sound = |tally: &Tally| {
            let numbers = if tally.count == 0 { 0 } else { 1 + count };
            is_point(&tally.point)
                && tally.moments.len() == numbers
                && tally.count.max(tally.failures) < u32::MAX.into()
        };
        let is_draw = |(point, score): &(Vec<f64>, Option<Score>)| {
            is_point(point) && score.as_ref().is_none_or(|score| score.constraints.len() == count)
        };
        self.arrived.values().all(is_draw)
            && self.single.values().all(is_sound)
            && self.repeated.values().all(|tally| tally.count > 1 && is_sound(tally))
    }

    /// All that is known of a point that has been repeated.
    pub fn mean_at(&self, point: &[f64]) -> Option<Best> {
        self.repeated.get(&Fingerprint::of(point).0)?.best()
    }

    /// `named` is the optimiser's point, or else the answer so far. `None` while no point has been repeated.
    pub fn answer(&self, study: &Study, named: Option<&[f64]>) -> Option<Best> {
        let freedom = self.repeated.values().map(|tally| tally.count - 1).sum::<u64>();
        let variance = |index: usize| {
            let squares =
                self.repeated.values().filter_map(|tally| Some(tally.moments.get(index)?.1));
            squares.sum::<f64>() / freedom as f64
        };
        let comparison = (freedom > 0).then(|| Comparison {
            study,
            variances: (0..=study.constraints.len()).map(variance).collect(),
        })?;
        let named = named.and_then(|point| self.repeated.get(&Fingerprint::of(point).0));
        let rival = comparison.best(&self.repeated, MARGIN);
        let wins = |rival: &&Tally, named: &Tally| {
            // With fewer draws it must be better beyond doubt.
            let errors = if rival.count > named.count { MARGIN } else { -MARGIN };
            comparison.merit(rival, MARGIN) > comparison.merit(named, errors)
        };
        let chosen = match named.filter(|tally| comparison.is_feasible(tally, 0.0)) {
            Some(named) => rival.filter(|rival| wins(rival, named)).or(Some(named)),
            None => {
                let single = comparison.best(&self.single, SINGLE_MARGIN);
                let is_better = |single: &&Tally| {
                    rival.is_none_or(|rival| {
                        comparison.merit(single, SINGLE_MARGIN) > comparison.merit(rival, -MARGIN)
                    })
                };
                single
                    .filter(is_better)
                    .or(rival)
                    .or_else(|| comparison.best(&self.repeated, 0.0))
                    .or(named)
            }
        };
        chosen?.best()
    }
}
