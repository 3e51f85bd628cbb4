//! A live run at a glance.

use gass_search::Summary;

#[derive(Clone, Debug, Default)]
pub struct Progress {
    pub summary: Summary,
    pub workers: usize,
    /// Not counting workers that are set aside.
    pub slots: usize,
    pub busy_slots: usize,
    /// The simulations that no worker has.
    pub waiting: usize,
    /// How many evaluations the present round has.
    pub round_size: u64,
}
