//! The threads that evaluate, one for each slot.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use crate::backlog::{Backlog, Next};
use crate::error::WorkerError;
use crate::resources::Share;
use crate::simulator::Runner;
use crate::workspace::Workspace;

pub(crate) struct Slots(Vec<JoinHandle<()>>);

impl Slots {
    pub fn start(
        backlog: &Arc<Backlog>,
        workspace: &Arc<Workspace>,
        shares: Vec<Share>,
    ) -> Result<Self, WorkerError> {
        let spawn = |(slot, share): (usize, Share)| {
            let (backlog, workspace) = (Arc::clone(backlog), Arc::clone(workspace));
            thread::Builder::new()
                .name(format!("slot-{slot}"))
                .spawn(move || work(slot, share, &backlog, &workspace))
        };
        let threads = shares.into_iter().enumerate().map(spawn).collect::<Result<_, _>>();
        threads.map(Self).inspect_err(|_| backlog.close()).map_err(WorkerError::Slots)
    }

    /// Waits until every slot has ended its simulator. The backlog must be closed.
    pub fn join(self) {
        for thread in self.0 {
            let _ = thread.join();
        }
    }
}

fn work(slot: usize, share: Share, backlog: &Backlog, workspace: &Workspace) {
    let mut runner = Runner::new(workspace, share, backlog.stop(slot));
    let mut finished = None;
    loop {
        match backlog.exchange(slot, finished.take()) {
            Next::Simulate(task) => finished = runner.evaluate(&task).map(|ended| (task, ended)),
            Next::Clear => runner.end_server(),
            Next::End => return,
        }
    }
}
