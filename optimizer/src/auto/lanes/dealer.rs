//! Hands out candidates from the lanes as they were at the last update. That takes microseconds.

use std::collections::VecDeque;

use super::Lanes;
use super::lane::{Advice, Lane};
use super::ticket::{Fate, News, Ticket};
use crate::allowed::Allowed;
use crate::auto::distribution::{Draw, LARGEST_ORTHOGONAL_GROUP};
use crate::auto::gate::Gate;
use crate::auto::repeats;
use crate::auto::space::Point;
use crate::linear::{add_scaled, scale};
use crate::random::Random;
use crate::saved::{self, stored_as};

/// This share of the draws is so much shorter, which shows sooner how good the mean is. Tuned with
/// the constants of `lane`.
const NEAR_SHARE: f64 = 0.15;
const NEAR_LENGTH: f64 = 0.5;

#[derive(Default)]
pub(crate) struct Dealer {
    /// One for each lane.
    hands: Vec<Hand>,
}

#[derive(Default)]
struct Hand {
    /// How many of the lane's candidates are being evaluated.
    out: usize,
    /// The epoch, and how many candidates it has had.
    epoch: u64,
    dealt: u64,
    hints: VecDeque<Point>,
    optimum: Option<Point>,
    /// Whether the last candidate was an optimum. Two in a row would teach the model little.
    was_optimum: bool,
    /// The rest of a group of orthogonal z, which serve whatever the distribution has become.
    whites: Vec<Vec<f64>>,
}

impl Dealer {
    /// Takes the advice of an update, which has one entry for each lane.
    pub fn follow(&mut self, lanes: &Lanes, advice: Vec<Advice>) {
        self.hands.resize_with(lanes.lanes.len(), Hand::default);
        for ((hand, lane), advice) in self.hands.iter_mut().zip(&lanes.lanes).zip(advice) {
            if hand.epoch != lane.epoch {
                *hand = Hand { out: hand.out, epoch: lane.epoch, ..Hand::default() };
            }
            hand.hints.extend(advice.hints);
            hand.optimum = advice.optimum.or(hand.optimum.take());
        }
    }

    /// A candidate from the lane that has the least of its slots filled, and its point on the
    /// problem's own axes. Draws that were passed over on the way are added to `news`.
    pub fn deal(
        &mut self,
        lanes: &Lanes,
        allowed: &Allowed,
        news: &mut Vec<News>,
        random: &mut Random,
    ) -> Option<(Ticket, Vec<f64>)> {
        let lanes = &lanes.lanes;
        let mut open: Vec<usize> = (0..self.hands.len()).filter(|&i| lanes[i].slots > 0).collect();
        let filled = |i: usize| self.hands[i].out as f64 / lanes[i].slots as f64;
        open.sort_by(|&a, &b| filled(a).total_cmp(&filled(b)));
        open.into_iter().find_map(|index| {
            let ticket = self.hands[index].deal(index, &lanes[index], allowed, news, random)?;
            let point = lanes[index].auto.space.decode(&ticket.point);
            Some((ticket, point))
        })
    }

    pub fn take_back(&mut self, ticket: &Ticket) {
        if let Some(hand) = self.hands.get_mut(ticket.lane) {
            hand.out = hand.out.saturating_sub(1);
        }
    }
}

impl Hand {
    fn deal(
        &mut self,
        index: usize,
        lane: &Lane,
        allowed: &Allowed,
        news: &mut Vec<News>,
        random: &mut Random,
    ) -> Option<Ticket> {
        let (auto, number) = (&lane.auto, self.dealt);
        let (space, distribution) = (&auto.space, &auto.descent.distribution);
        let gate = Gate::new(space, allowed, distribution);
        let is_new = |point: &Point| auto.is_noisy() || !gate.is_known(point);
        let ticket = |draw: Draw, rung| Ticket {
            lane: index,
            epoch: lane.epoch,
            number,
            position: distribution.gaussian.position(&draw.white),
            margins: space.margins(),
            point: draw.point,
            repair: draw.repair,
            rung,
        };
        let advised = std::iter::from_fn(|| self.next_advised()).find_map(|mut point| {
            gate.admit(&mut point);
            is_new(&point).then_some(point)
        });
        let dealt = if let Some(point) = advised {
            let axes = space.ordered.iter().zip(&point.coordinates);
            let position = axes.map(|(axis, &x)| axis.position(x)).collect();
            Ticket { position, ..ticket(distribution.adopt(space, point), None) }
        } else {
            let mut draw = [self.draw(lane, random)];
            if let Some(faces) = &lane.faces {
                let rejected = faces.screen(&mut draw, distribution, space, random);
                news.extend(rejected.into_iter().map(|draw| (ticket(draw, None), Fate::Rejected)));
            }
            let [mut draw] = draw;
            let mut rung = auto.failures.redirect(&mut draw, number, distribution, space, random);
            draw.repair = gate.admit(&mut draw.point);
            if !is_new(&draw.point) {
                let other = repeats::another(&gate, |draw| is_new(&draw.point), random);
                let fate = if other.is_some() { Fate::Repeated } else { Fate::Exhausted };
                news.push((ticket(draw, None), fate));
                (draw, rung) = (other?, None);
            }
            self.was_optimum = false;
            ticket(draw, rung)
        };
        (self.out, self.dealt) = (self.out + 1, number + 1);
        Some(dealt)
    }

    fn next_advised(&mut self) -> Option<Point> {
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

stored_as!(Dealer => saved::asynchronous::Dealer { hands });
stored_as!(Hand => saved::asynchronous::Hand {
    out, epoch, dealt, hints, optimum, was_optimum, whites,
});
