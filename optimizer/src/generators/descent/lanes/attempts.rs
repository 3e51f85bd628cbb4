//! Whether a lane's candidates worked, in the order of their proposal. In the order of arrival,
//! quick failures would come first and raise a false alarm.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::generators::descent::failures::Attempt;

/// Attempts wait for an earlier one until there are so many times as many as are asked for.
const MOST_WAITING: usize = 500;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Attempts {
    /// By their number in the epoch, from `next` on.
    waiting: BTreeMap<u64, Attempt>,
    next: u64,
}

impl Attempts {
    pub fn add(&mut self, number: u64, attempt: Attempt) {
        if number >= self.next {
            self.waiting.insert(number, attempt);
        }
    }

    /// Those that no earlier one is missing before, if there are at least so many.
    pub fn take(&mut self, least: usize) -> Vec<Attempt> {
        if self.waiting.len() > MOST_WAITING * least {
            self.next = self.waiting.keys().next().copied().unwrap_or_default();
        }
        let numbers = self.waiting.keys().zip(self.next..);
        let count = numbers.take_while(|(number, next)| *number == next).count();
        if count < least {
            return Vec::new();
        }
        self.next += count as u64;
        let later = self.waiting.split_off(&self.next);
        std::mem::replace(&mut self.waiting, later).into_values().collect()
    }
}
