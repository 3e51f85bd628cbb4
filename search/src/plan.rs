//! Which simulations of a design to run next, and when the design is settled.
//!
//! A plan depends only on the results of its own simulations. So it is never saved: a search that
//! resumes makes it anew, and tells it the stored results again.

use std::ops::Range;

/// Of one design. Its simulations are known by their index.
pub(crate) struct Plan {
    /// How many simulations it has called for so far.
    wanted: u32,
    /// How many of those have been handed out.
    started: u32,
    finished: Vec<u32>,
}

impl Plan {
    /// A design takes one simulation.
    pub fn new() -> Self {
        Self { wanted: 1, started: 0, finished: Vec::new() }
    }

    /// The simulations to run now. Each is named once.
    pub fn start(&mut self) -> Range<u32> {
        std::mem::replace(&mut self.started, self.wanted)..self.wanted
    }

    pub fn has_called_for(&self, index: u32) -> bool {
        index < self.wanted
    }

    pub fn awaits(&self, index: u32) -> bool {
        self.has_called_for(index) && !self.finished.contains(&index)
    }

    /// Takes in the end of a simulation that it awaits. Returns whether that settles the design.
    pub fn finish(&mut self, index: u32) -> bool {
        let is_settled = self.finished.len() + 1 == self.wanted as usize;
        self.finished.extend((!is_settled).then_some(index));
        is_settled
    }
}
