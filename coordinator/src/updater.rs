//! The thread that runs an asynchronous search's updates, so that they hold nothing up.

use gass_search::{Update, Updated};
use tokio::sync::mpsc;

use crate::error::CoordinatorError;

/// Nobody waits for the thread. Once this is dropped, it ends with the update that it has.
pub(crate) struct Updater {
    updates: mpsc::Sender<Update>,
    results: mpsc::Receiver<Updated>,
}

impl Updater {
    pub fn start() -> Result<Self, CoordinatorError> {
        let ((updates, mut jobs), (done, results)) = (mpsc::channel::<Update>(1), mpsc::channel(1));
        let work = move || {
            while let Some(update) = jobs.blocking_recv() {
                let _ = done.blocking_send(update.run());
            }
        };
        let thread = std::thread::Builder::new().name("updater".to_owned()).spawn(work);
        thread.map(|_| Self { updates, results }).map_err(|_| CoordinatorError::Crashed)
    }

    /// The last one must have finished.
    pub fn begin(&self, update: Update) -> Result<(), CoordinatorError> {
        self.updates.try_send(update).map_err(|_| CoordinatorError::Crashed)
    }

    pub async fn finished(&mut self) -> Result<Updated, CoordinatorError> {
        self.results.recv().await.ok_or(CoordinatorError::Crashed)
    }
}
