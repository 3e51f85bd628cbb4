//! How many slots work at once. All do, until simulations get in each other's way, as on a full disk.

/// After a narrowing, so many successes pass before the next slot is opened. It doubles each time
/// that opening slots turns out to have been too early.
const FIRST_PATIENCE: u64 = 8;

/// What one simulation may have suffered from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Disturbance {
    FullDisk,
    SpoiltLink,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Slot {
    /// It has nothing on the disk.
    Empty,
    /// It last began a simulation at this concurrency, and may keep a server.
    Used(usize),
    /// It has been told to end its server.
    Clearing,
}

pub(crate) struct Concurrency {
    slots: Vec<Slot>,
    /// Only the slots below this take work.
    open: usize,
    /// The successes that must still come before it grows.
    wait: u64,
    patience: u64,
    has_grown: bool,
    /// An simulation was disturbed though it ran alone, so the number of slots is not the cause.
    is_blameless: bool,
}

impl Concurrency {
    pub fn new(slots: usize) -> Self {
        Self {
            slots: vec![Slot::Empty; slots],
            open: slots,
            wait: 0,
            patience: FIRST_PATIENCE,
            has_grown: false,
            is_blameless: false,
        }
    }

    /// `None` while all slots are open.
    pub fn limit(&self) -> Option<usize> {
        (self.open < self.slots.len()).then_some(self.open)
    }

    /// Not before the closed slots have cleared the disk.
    pub fn may_begin(&self, slot: usize) -> bool {
        slot < self.open && self.slots[self.open..].iter().all(|closed| *closed == Slot::Empty)
    }

    pub fn begin(&mut self, slot: usize) {
        self.slots[slot] = Slot::Used(self.open);
    }

    /// Whether an idle slot must end its server. Once it has, it asks again.
    pub fn must_clear(&mut self, slot: usize) -> bool {
        self.slots[slot] = match self.slots[slot] {
            Slot::Used(_) if slot >= self.open => Slot::Clearing,
            Slot::Clearing => Slot::Empty,
            other => other,
        };
        self.slots[slot] == Slot::Clearing
    }

    pub fn on_success(&mut self) {
        if std::mem::take(&mut self.is_blameless) {
            (self.open, self.patience, self.has_grown) = (self.slots.len(), FIRST_PATIENCE, false);
        } else if self.wait > 0 {
            self.wait -= 1;
        } else if self.limit().is_some() {
            (self.open, self.has_grown) = (self.open + 1, true);
        }
    }

    /// `running` counts this simulation too. Returns whether it may have had company, and so
    /// should run again.
    pub fn on_disturbance(&mut self, slot: usize, running: usize, cause: Disturbance) -> bool {
        let Slot::Used(concurrency @ 2..) = self.slots[slot] else {
            self.is_blameless = true;
            return false;
        };
        // Those that ran together narrow it only once.
        if self.open >= concurrency {
            self.open = match cause {
                Disturbance::FullDisk => (running.min(concurrency) / 2).max(1),
                Disturbance::SpoiltLink => 1,
            };
            if std::mem::take(&mut self.has_grown) {
                self.patience = self.patience.saturating_mul(2);
            }
            self.wait = self.patience;
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs waves of simulations on a disk that holds `room` at once. Returns how many were wasted.
    fn waste(concurrency: &mut Concurrency, room: usize, waves: usize) -> usize {
        let mut wasted = 0;
        for _ in 0..waves {
            (0..concurrency.slots.len()).for_each(|slot| while concurrency.must_clear(slot) {});
            let running =
                (0..concurrency.slots.len()).filter(|&slot| concurrency.may_begin(slot)).count();
            (0..running).for_each(|slot| concurrency.begin(slot));
            for slot in 0..running {
                match running > room {
                    true => _ = concurrency.on_disturbance(slot, running, Disturbance::FullDisk),
                    false => concurrency.on_success(),
                }
            }
            wasted += if running > room { running } else { 0 };
        }
        wasted
    }

    #[test]
    fn a_small_disk_wastes_little_and_a_passing_fault_costs_no_slots() {
        let mut concurrency = Concurrency::new(16);
        assert!(waste(&mut concurrency, 5, 2000) < 120 && (3..=5).contains(&concurrency.open));
        waste(&mut concurrency, 0, 5);
        assert_eq!(concurrency.limit(), Some(1));
        waste(&mut concurrency, 100, 1);
        assert_eq!(concurrency.limit(), None);
    }
}
