//! What an evaluation shares with others, and whether that was in order while it ran.

use std::sync::Arc;

use super::{AttemptError, Runner};
use crate::concurrency::Disturbance;
use crate::disk;
use crate::links::LinkSet;
use crate::process::TICK;

/// How things stood when an attempt began.
pub(super) struct Surroundings {
    pub links: Arc<LinkSet>,
    times_full: u64,
}

impl Runner<'_> {
    /// Waits while spoilt files are fetched again.
    pub(super) fn survey(&self) -> Result<Surroundings, AttemptError> {
        loop {
            let links = self.workspace.links.current();
            if links.spoilt().is_none() || self.workspace.pinned.is_some() {
                return Ok(Surroundings { links, times_full: self.workspace.disk.times_full() });
            }
            drop(links);
            self.workspace.shortage.notify_one();
            self.wait(TICK).ok_or(AttemptError::Cancelled)?;
        }
    }

    /// Call it before the evaluation's files are removed. Even a success is void on a full disk,
    /// since many simulators go on with a file that was cut short.
    pub(super) fn vet<T>(
        &self,
        result: Result<T, AttemptError>,
        before: &Surroundings,
    ) -> Result<T, AttemptError> {
        let reason = match &result {
            Ok(_) => "",
            Err(
                AttemptError::Failed(reason)
                | AttemptError::Timeout(reason)
                | AttemptError::HostFault(reason),
            ) => reason,
            Err(_) => return result,
        };
        if let Some(file) = before.links.spoilt() {
            if before.links.is_shared() {
                tracing::warn!("the linked file {file} has changed, and is fetched again");
                return Err(AttemptError::Void);
            }
            let reason = format!(
                "the simulator changed the linked file {file}; list it under `files` instead"
            );
            return Err(AttemptError::Disturbed(Disturbance::SpoiltLink, reason));
        }
        if self.workspace.disk.times_full() > before.times_full || disk::is_complaint(reason) {
            let colon = if reason.is_empty() { "" } else { ": " };
            let reason = format!("a disk was full while it ran{colon}{reason}");
            return Err(AttemptError::Disturbed(Disturbance::FullDisk, reason));
        }
        if let Err(AttemptError::HostFault(_)) = result {
            // A cleaner of temporary files may have taken the shipped ones.
            self.workspace.shortage.notify_one();
        }
        result
    }
}
