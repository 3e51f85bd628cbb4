//! Draws candidates from the lanes as they were at the last update. That takes microseconds.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::candidate::{Candidate, Event, Outcome};
use super::lane::{Lane, Suggestions};
use crate::allowed::Allowed;
use crate::generators::Context;
use crate::generators::descent::distribution::LARGEST_ORTHOGONAL_GROUP;
use crate::generators::descent::{Draw, Point, Repairer, repeats};
use crate::math::linear::{add_scaled, scale};
use crate::math::random::Random;

/// This share of the draws is so much shorter, which shows sooner how good the mean is. Tuned with
/// the constants of `lane`.
const NEAR_SHARE: f64 = 0.15;
const NEAR_LENGTH: f64 = 0.5;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Sampler {
    /// One for each lane.
    per_lane: Vec<LaneSampler>,
    /// By id, those whose results no update has learnt.
    pub candidates: BTreeMap<u64, Arc<Candidate>>,
    /// The draws that took no slot, each with the id that was being drawn for.
    pub passed_over: Vec<(u64, Event)>,
}

/// What an update has learnt from, and what it suggests.
#[derive(Clone, Default)]
pub(super) struct Handover {
    pub observed: Vec<u64>,
    /// How many of the draws that were passed over.
    pub passed_over: usize,
    /// One entry for each lane.
    pub suggestions: Vec<Suggestions>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct LaneSampler {
    /// The epoch, and how many candidates it has had.
    epoch: u64,
    proposed: u64,
    hints: VecDeque<Point>,
    optimum: Option<Point>,
    /// Whether the last candidate was an optimum. Two in a row would teach the model little.
    was_optimum: bool,
    /// The rest of a group of orthogonal z, which serve whatever the distribution has become.
    whites: Vec<Vec<f64>>,
}

impl Sampler {
    pub fn follow(&mut self, lanes: &[Arc<Lane>], handover: Handover) {
        handover.observed.iter().for_each(|id| drop(self.candidates.remove(id)));
        self.passed_over.drain(..handover.passed_over.min(self.passed_over.len()));
        self.per_lane.resize_with(lanes.len(), LaneSampler::default);
        for ((sampler, lane), suggestions) in
            self.per_lane.iter_mut().zip(lanes).zip(handover.suggestions)
        {
            if sampler.epoch != lane.epoch {
                *sampler = LaneSampler { epoch: lane.epoch, ..LaneSampler::default() };
            }
            sampler.hints.extend(suggestions.hints);
            sampler.optimum = suggestions.optimum.or(sampler.optimum.take());
        }
    }

    /// A point from the lane that has the least of its slots filled.
    pub fn sample(&mut self, lanes: &[Arc<Lane>], context: &mut Context) -> Option<Vec<f64>> {
        let mut open: Vec<usize> =
            (0..self.per_lane.len()).filter(|&i| lanes[i].slots > 0).collect();
        if open.len() > 1 {
            let mut filled = vec![0.0; lanes.len()];
            for candidate in context.running.keys().filter_map(|id| self.candidates.get(id)) {
                filled[candidate.lane] += 1.0;
            }
            let share = |i: usize| filled[i] / lanes[i].slots as f64;
            open.sort_by(|&a, &b| share(a).total_cmp(&share(b)));
        }
        let (Context { allowed, random, next_id, .. }, mut events) = (context, Vec::new());
        let sample = |i: usize| self.per_lane[i].sample(i, &lanes[i], allowed, &mut events, random);
        let candidate = open.into_iter().find_map(sample);
        self.passed_over.extend(events.into_iter().map(|event| (*next_id, event)));
        let candidate = candidate?;
        let point = lanes[candidate.lane].auto.space.decode(&candidate.point);
        self.candidates.insert(*next_id, candidate.into());
        Some(point)
    }
}

impl LaneSampler {
    fn sample(
        &mut self,
        index: usize,
        lane: &Lane,
        allowed: &Allowed,
        events: &mut Vec<Event>,
        random: &mut Random,
    ) -> Option<Candidate> {
        let (auto, number) = (&lane.auto, self.proposed);
        let (space, distribution) = (&auto.space, &auto.descent.distribution);
        let repairer = Repairer::new(space, allowed, distribution);
        let is_new = |point: &Point| auto.is_noisy() || !repairer.is_known(point);
        let candidate = |draw: Draw, depth| Candidate {
            lane: index,
            epoch: lane.epoch,
            number,
            position: distribution.gaussian.position(&draw.white),
            margins: space.margins(),
            point: draw.point,
            repair: draw.repair,
            depth,
        };
        let suggested = std::iter::from_fn(|| self.next_suggested()).find_map(|mut point| {
            repairer.admit(&mut point);
            is_new(&point).then_some(point)
        });
        let next = if let Some(point) = suggested {
            let position = space.positions(&point);
            Candidate { position, ..candidate(distribution.adopt(space, point), None) }
        } else {
            let mut draw = [self.draw(lane, random)];
            if let Some(faces) = &auto.descent.faces {
                let rejected = faces.screen(&mut draw, distribution, space, random);
                events.extend(
                    rejected.into_iter().map(|draw| (candidate(draw, None), Outcome::Rejected)),
                );
            }
            let [mut draw] = draw;
            let mut depth = auto.failures.redirect(&mut draw, number, distribution, space, random);
            draw.repair = repairer.admit(&mut draw.point);
            if !is_new(&draw.point) {
                let other = repeats::another(&repairer, |draw| is_new(&draw.point), random);
                let outcome = if other.is_some() { Outcome::Repeated } else { Outcome::Exhausted };
                events.push((candidate(draw, None), outcome));
                (draw, depth) = (other?, None);
            }
            self.was_optimum = false;
            candidate(draw, depth)
        };
        self.proposed += 1;
        Some(next)
    }

    fn next_suggested(&mut self) -> Option<Point> {
        self.hints.pop_front().or_else(|| {
            let optimum = self.optimum.take_if(|_| !self.was_optimum)?;
            self.was_optimum = true;
            Some(optimum)
        })
    }

    fn draw(&mut self, lane: &Lane, random: &mut Random) -> Draw {
        let (space, distribution) = (&lane.auto.space, &lane.auto.descent.distribution);
        if self.whites.is_empty() {
            let group = space.ordered.len().clamp(1, LARGEST_ORTHOGONAL_GROUP);
            let draws = distribution.sample(space, group, random);
            self.whites.extend(draws.into_iter().map(|draw| draw.white));
        }
        let mut white = self.whites.pop().unwrap_or_default();
        if lane.is_smooth() && random.uniform() < NEAR_SHARE {
            scale(&mut white, NEAR_LENGTH);
        }
        add_scaled(&mut white, 1.0, &lane.ahead);
        distribution.draw_at(space, white, random)
    }
}
