//! Keeps the search where the simulator works. Until an evaluation fails, nothing here changes a
//! candidate or takes a random number.
//!
//! A constant with no other source is a guess. `examples/failures.rs` measures them together.
//!
//! | Module | Job |
//! | --- | --- |
//! | `alarm` | When too many evaluations fail for the descent to go on as it is |
//! | `scale_search` | How far from a working point the simulator still works |
//! | `region` | What has worked in the whole run, for restarts |

mod alarm;
mod region;
mod scale_search;

use serde::{Deserialize, Serialize};

use self::alarm::Alarm;
use self::region::Region;
pub(super) use self::scale_search::Attempt;
use self::scale_search::{Reliability, ScaleSearch};
use super::gains::{Gains, Incumbent};
use super::restarts::Origin;
use super::single::Descent;
use super::{Cost, Distribution, Draw, Point, Space};
use crate::math::random::Random;
use crate::math::statistics::order;

/// A round that could bring the failures in a row to this many repeats a point that has worked.
/// It is half of the 200 at which `gass` gives up, which leaves room for re-evaluations.
const LONGEST_STREAK: usize = 100;
/// The repeats in a round that may well fail. If half of all evaluations fail at random, all of
/// these do so once in 4,000 times.
const MOST_REPEATS: usize = 12;
/// Where much of the box works, a restart among failures widens for so many rounds (by 1.4⁴ ≈ 4)
/// before it falls back on what has worked.
const WIDENING_ROUNDS: u64 = 4;
/// Until something works, one candidate in so many tries near `start`, which may have failed by
/// chance or be a singular point.
const NEAR_START_SHARE: usize = 4;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Failures {
    any_failed: bool,
    /// The evaluations since the last round with a success.
    streak: usize,
    /// A good point of that round.
    last_success: Option<Point>,
    /// How many candidates at the end of the round that is out repeat a point that has worked.
    repeats: usize,
    /// Whether the next round to be told shows how much of the whole box works.
    surveying: bool,
    alarm: Alarm,
    /// While there is one, it draws the rounds in place of the descent.
    scale_search: Option<ScaleSearch>,
    reliability: Reliability,
    region: Region,
}

impl Failures {
    pub fn new() -> Self {
        Self { surveying: true, ..Self::default() }
    }

    /// Goes on from a history. `early` says which of its first evaluations worked, `working` are
    /// its allowed successes with the best first, and `failed` counts its failures.
    pub fn resume(&mut self, early: &[bool], working: &[&Point], failed: usize) {
        *self = Self { any_failed: failed > 0, ..Self::default() };
        if early.len() > 1 {
            self.region.survey(early);
        }
        // The worst lie farthest from the best, and so make the most varied anchors.
        self.region.note(working.iter().copied().rev(), true);
        self.last_success = working.first().copied().cloned();
        if working.is_empty() {
            self.streak = failed;
        }
    }

    /// Moves a new descent to what has worked, if little of the box does.
    pub fn restart(
        &mut self,
        descent: &mut Descent,
        origin: Origin,
        space: &Space,
        random: &mut Random,
    ) {
        (self.alarm, self.scale_search) = (Alarm::default(), None);
        self.surveying = origin == Origin::Anywhere;
        if self.any_failed && origin != Origin::LastDescent && self.region.confines(random) {
            self.begin_scale_search(descent, None, space, random);
        }
    }

    /// So many draws, if there is a scale search.
    pub fn draw_scales(
        &mut self,
        descent: &Descent,
        count: usize,
        space: &Space,
        random: &mut Random,
    ) -> Option<Vec<Draw>> {
        Some(self.scale_search.as_mut()?.draw(&descent.distribution, count, space, random))
    }

    /// Whether it has chosen draws of the round that is out, and so wants their results at once.
    pub fn is_waiting(&self) -> bool {
        self.searches_scales() || self.repeats > 0
    }

    /// Starts a scale search if too much has failed, and centres the descent on its anchor.
    /// `earlier` is the best of the earlier descents.
    pub fn prepare_scales(
        &mut self,
        descent: &mut Descent,
        earlier: Option<&Incumbent>,
        space: &Space,
        random: &mut Random,
    ) {
        if self.last_success.is_none() {
            // A search that another build saved still knows its best point.
            let best = descent.gains.best.as_ref().or(earlier);
            self.last_success = best.map(|best| best.point.clone());
        }
        if self.alarm.is_raised() {
            self.begin_scale_search(descent, self.last_success.clone(), space, random);
        }
        if let Some(search) = &self.scale_search {
            descent.distribution.centre_on(&search.anchor, space);
        }
    }

    pub fn searches_scales(&self) -> bool {
        self.scale_search.is_some()
    }

    /// Whether there have been failures, and no success.
    pub fn is_lost(&self) -> bool {
        self.any_failed && self.last_success.is_none()
    }

    pub fn has_success(&self) -> bool {
        self.last_success.is_some()
    }

    /// Without rounds: moves the descent's draw with this number near `start`, or to a depth of the
    /// scale search, if that is due. Returns that depth.
    pub fn redirect(
        &self,
        draw: &mut Draw,
        number: u64,
        distribution: &Distribution,
        space: &Space,
        random: &mut Random,
    ) -> Option<f64> {
        if self.tries_near_start(space) && number.is_multiple_of(NEAR_START_SHARE as u64) {
            *draw = distribution.adopt(space, scale_search::near_start(space, random));
        }
        let search = self.scale_search.as_ref()?;
        let depth = search.depth(random.uniform());
        search.lower(draw, depth, distribution, space);
        Some(depth)
    }

    /// Centres the descent on a working point, its `success` if it has had one, and starts a
    /// scale search from there.
    fn begin_scale_search(
        &mut self,
        descent: &mut Descent,
        success: Option<Point>,
        space: &Space,
        random: &mut Random,
    ) {
        self.alarm = Alarm::default();
        let distribution = &mut descent.distribution;
        let earlier = match descent.gains.best {
            Some(_) => None,
            None => self.region.enter(&mut distribution.gaussian, space, random),
        };
        let Some(anchor) = earlier.or(success) else { return };
        distribution.start_at(&anchor, space);
        self.surveying = false;
        self.scale_search =
            (!space.ordered.is_empty()).then(|| ScaleSearch::new(anchor, &self.reliability));
    }

    /// After `LONGEST_STREAK` failures, the slots are better spent elsewhere.
    fn tries_near_start(&self, space: &Space) -> bool {
        let early = (1..LONGEST_STREAK).contains(&self.streak);
        early && self.last_success.is_none() && space.has_start() && !self.surveying
    }

    /// Ends the drawn round with candidates near `start`, if all evaluations so far have failed.
    pub fn try_near_start(
        &self,
        draws: &mut [Draw],
        descent: &Descent,
        space: &Space,
        random: &mut Random,
    ) {
        if self.tries_near_start(space) {
            let count = draws.len() / NEAR_START_SHARE;
            for draw in draws.iter_mut().rev().take(count) {
                *draw = descent.distribution.adopt(space, scale_search::near_start(space, random));
            }
        }
    }

    /// Ends the drawn round with repeats if it could otherwise make the caller give up.
    pub fn repeat_success(&mut self, draws: &mut [Draw], descent: &Descent, space: &Space) {
        let size = draws.len();
        let at_risk = self.any_failed && self.streak.saturating_add(size) >= LONGEST_STREAK;
        let Some(point) = self.last_success.as_ref().filter(|_| at_risk) else { return };
        let doubtful = self.streak > 0 || descent.gains.rounds == 0;
        self.repeats = if doubtful { (size / 8).clamp(1, MOST_REPEATS) } else { 1 };
        draws[size - self.repeats..].fill(descent.distribution.adopt(space, point.clone()));
    }

    /// Learns from the descent's draws, and lets the descent do so. If they are no round but what
    /// has arrived, quick failures are too many among them. The share that works is then judged by
    /// `in_order`: further attempts with no gap in the order of their proposal.
    pub fn learn(
        &mut self,
        descent: &mut Descent,
        space: &Space,
        mut costs: Vec<Option<Cost>>,
        in_order: Option<Vec<Attempt>>,
        lag: f64,
    ) {
        self.any_failed |= costs.iter().any(Option::is_none);
        self.streak = match costs.iter().any(Option::is_some) {
            true => 0,
            false => self.streak.saturating_add(costs.len()),
        };
        costs.truncate(costs.len() - std::mem::take(&mut self.repeats));
        descent.draws.truncate(costs.len());
        let worked: Vec<bool> = costs.iter().map(Option::is_some).collect();
        let attempts = in_order.unwrap_or_else(|| self.attempts(&descent.draws, &worked));
        let judged: Vec<bool> = attempts.iter().map(|attempt| attempt.worked).collect();
        if !judged.is_empty() && std::mem::take(&mut self.surveying) {
            self.region.survey(&judged);
        }
        self.remember(descent, &costs, &worked);
        descent.note(space, &costs);
        if let Some(search) = &mut self.scale_search {
            if let Some(factor) = search.learn(&attempts) {
                self.reliability = search.reliability();
                descent.distribution.gaussian.widen(factor, space);
                self.scale_search = None;
            }
            return descent.skip_step();
        }
        let Gains { best, rounds, .. } = &descent.gains;
        let widens = best.is_none() && *rounds <= WIDENING_ROUNDS && self.region.is_ample();
        if self.last_success.is_some() && !widens {
            self.alarm.note(&judged, self.reliability.mean());
            // Steps learn nothing from such a round, and would take it for a plateau.
            if self.alarm.is_raised() || !worked.contains(&true) {
                return descent.skip_step();
            }
        }
        descent.step(space, costs, lag);
    }

    fn attempts(&self, round: &[Draw], worked: &[bool]) -> Vec<Attempt> {
        let attempt = |(index, (draw, &worked)): (usize, (&Draw, &bool))| {
            let depth = self.scale_search.as_ref().and_then(|search| search.depths.get(index));
            Attempt { worked, depth: depth.map(|&depth| (depth, draw.point.clone())) }
        };
        round.iter().zip(worked).enumerate().map(attempt).collect()
    }

    fn remember(&mut self, descent: &Descent, costs: &[Option<Cost>], worked: &[bool]) {
        let draws = descent.draws.iter().zip(worked).filter(|(_, worked)| **worked);
        self.region.note(draws.map(|(draw, _)| &draw.point), descent.gains.best.is_none());
        // After the first round, candidate 0 is the model's optimum, which leaves no room round it
        // if it lies on the boundary.
        let roomy = |&index: &usize| index > 0 || descent.gains.rounds == 0;
        let mut successes = order(&descent.ranking.merits(costs));
        successes.retain(|&index| worked[index]);
        if let Some(index) = successes.iter().copied().find(roomy).or(successes.first().copied()) {
            self.last_success = Some(descent.draws[index].point.clone());
        }
    }
}
