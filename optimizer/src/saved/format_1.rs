//! The released format, and its migration. It had no ids, screen or history, and kept no
//! candidates: a drawn round was written out again from the algorithm's state.

use serde::Deserialize;

use super::front::{self, Reevaluation, Strategy};
use super::paper::Space;
use crate::Problem;

#[derive(Deserialize)]
pub(super) struct Search {
    problem: Problem,
    seed: u64,
    iteration: u64,
    round_is_drawn: bool,
    /// Its parts are those of format 2, less the keys that are marked as new there.
    engine: Strategy,
    reevaluation: Option<Reevaluation>,
}

impl Search {
    /// A drawn round has had none of its candidates proposed. Ids begin at 0.
    pub fn migrate(mut self) -> front::Search {
        match &mut self.engine {
            Strategy::Auto(_) => {}
            Strategy::PaperIndependent(search) => search_every_axis(&mut search.space),
            Strategy::PaperFull(search) => search_every_axis(&mut search.space),
        }
        front::Search {
            problem: self.problem,
            seed: self.seed,
            rounds: self.iteration,
            strategy: self.engine,
            reevaluation: self.reevaluation,
            round: front::Round::default(),
            round_is_implied: self.round_is_drawn,
            history: front::History::default(),
            anchor: Vec::new(),
            blend: None,
        }
    }
}

/// The distribution had the fixed axes too, and keeps them, so that the run goes on unchanged.
fn search_every_axis(space: &mut Space) {
    space.indices = (0..space.axes.len()).collect();
    space.template = space.axes.iter().map(|axis| axis.start).collect();
}
