//! The threads that evaluate, one for each slot.

use std::sync::Arc;
use std::thread::{self, JoinHandle};

use crate::backlog::Backlog;
use crate::error::WorkerError;
use crate::simulator::Runner;
use crate::workspace::Workspace;

pub(crate) struct Slots(Vec<JoinHandle<()>>);

impl Slots {
    pub fn start(
        backlog: &Arc<Backlog>,
        workspace: &Arc<Workspace>,
        count: u32,
    ) -> Result<Self, WorkerError> {
        let spawn = |slot: usize| {
            let (backlog, workspace) = (Arc::clone(backlog), Arc::clone(workspace));
            thread::Builder::new()
                .name(format!("slot-{slot}"))
                .spawn(move || work(slot, &backlog, &workspace))
        };
        let threads = (0..count as usize).map(spawn).collect::<Result<_, _>>();
        threads.map(Self).inspect_err(|_| backlog.close()).map_err(WorkerError::Slots)
    }

    /// Waits until every slot has ended its simulator. The backlog must be closed.
    pub fn join(self) {
        for thread in self.0 {
            let _ = thread.join();
        }
    }
}

fn work(slot: usize, backlog: &Backlog, workspace: &Workspace) {
    let mut runner = Runner::new(workspace, backlog.stop(slot));
    let mut finished = None;
    while let Some(task) = backlog.exchange(slot, finished) {
        finished = runner.evaluate(&task);
    }
}
