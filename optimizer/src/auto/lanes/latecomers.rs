//! A second chance for regions where the simulator is slow.
//!
//! A descent chooses its basin in its first steps, from the results that come first. If one of its
//! first candidates comes too late for that, and is among their best, a later descent begins there.

use super::ticket::Ticket;
use crate::Standing;
use crate::auto::space::Point;
use crate::saved::{self, stored_as};

/// The first candidates are those of so many steps, and one is late after so many.
const FIRST_STEPS: usize = 2;
const LATE_STEPS: u64 = 3;
/// It must be among the best one in so many.
const BEST_PART: usize = 4;

#[derive(Clone)]
pub(super) struct Latecomers {
    epoch: u64,
    size: usize,
    /// Of the first `size` candidates of that epoch, as far as they have come.
    standings: Vec<Standing>,
    /// The best that came late.
    best: Option<(Standing, Point)>,
}

impl Latecomers {
    pub fn new(epoch: u64, population: usize) -> Self {
        Self { epoch, size: FIRST_STEPS * population, standings: Vec::new(), best: None }
    }

    /// `steps` is how many the ticket's descent has taken, or `None` if that has ended.
    pub fn note(&mut self, ticket: &Ticket, standing: Standing, steps: Option<u64>) {
        if ticket.epoch != self.epoch || ticket.number >= self.size as u64 {
            return;
        }
        self.standings.push(standing);
        let record = self.best.as_ref().map_or(Standing::FAILED, |(own, _)| *own);
        if steps.is_none_or(|steps| steps >= LATE_STEPS) && standing < record {
            self.best = Some((standing, ticket.point.clone()));
        }
    }

    /// Whether all have come, or one that deserves a descent has.
    pub fn is_settled(&self) -> bool {
        self.standings.len() >= self.size || self.overlooked().is_some()
    }

    pub fn overlooked(&self) -> Option<&Point> {
        let (standing, point) = self.best.as_ref()?;
        let better = self.standings.iter().filter(|other| *other < standing).count();
        (better < self.size.div_ceil(BEST_PART)).then_some(point)
    }
}

stored_as!(Latecomers => saved::asynchronous::Latecomers { epoch, size, standings, best });
