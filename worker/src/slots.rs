//! The threads that evaluate, one for each slot.

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use gass_common::evaluation::Report;

use crate::error::WorkerError;
use crate::ledger::Ledger;
use crate::simulator::Runner;
use crate::workspace::Workspace;

pub(crate) struct Slots(Vec<JoinHandle<()>>);

impl Slots {
    pub fn start(
        ledger: &Arc<Ledger>,
        workspace: &Arc<Workspace>,
        count: u32,
    ) -> Result<Self, WorkerError> {
        let spawn = |slot: usize| {
            let (ledger, workspace) = (Arc::clone(ledger), Arc::clone(workspace));
            thread::Builder::new()
                .name(format!("slot-{slot}"))
                .spawn(move || work(slot, &ledger, &workspace))
        };
        let threads = (0..count as usize).map(spawn).collect::<Result<_, _>>();
        threads.map(Self).inspect_err(|_| ledger.close()).map_err(WorkerError::Slots)
    }

    /// Waits until every slot has ended its simulator. The ledger must be closed.
    pub fn join(self) {
        for thread in self.0 {
            let _ = thread.join();
        }
    }
}

fn work(slot: usize, ledger: &Ledger, workspace: &Workspace) {
    let mut runner = Runner::new(workspace, ledger.stop(slot));
    let mut finished = None;
    while let Some(task) = ledger.exchange(slot, finished) {
        let started = Instant::now();
        finished = runner.evaluate(&task).map(|verdict| Report {
            id: task.id,
            fingerprint: task.fingerprint,
            verdict,
            seconds: started.elapsed().as_secs_f64(),
        });
    }
}
