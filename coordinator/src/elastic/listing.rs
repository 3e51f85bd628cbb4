//! Asking the cluster which jobs it has, now and then while a worker is awaited.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::Duration;

use super::command::{COMMAND_LIMIT, Running, read, tail};
use crate::scheduler::Time;

/// It asks after a quarter of the longest wait for a worker, within these.
const GAPS: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(60)];
const MOST_BYTES: u64 = 16 << 20;

#[derive(Default)]
pub(super) struct Listing {
    /// With its standard output and its standard error.
    running: Option<(Running, [File; 2])>,
    ended: Time,
    pub failing_since: Option<Time>,
}

impl Listing {
    pub fn is_due(&self, now: Time, awaited_since: Time) -> bool {
        let gap = (now.saturating_sub(awaited_since) / 4).clamp(GAPS[0], GAPS[1]);
        self.running.is_none() && now >= self.ended.max(awaited_since) + gap
    }

    pub fn begin(
        &mut self,
        now: Time,
        directory: &Path,
        start: impl FnOnce([&File; 2]) -> io::Result<Running>,
    ) {
        let started = tempfile::tempfile_in(directory).and_then(|output| {
            let files = [output, tempfile::tempfile_in(directory)?];
            Ok((start(files.each_ref())?, files))
        });
        self.running =
            started.map_err(|error| self.fail(now, &format!("cannot start: {error}"))).ok();
    }

    /// A list that has just come, and when it was asked for.
    pub fn poll(&mut self, now: Time) -> Option<(Time, String)> {
        let ended = self.running.as_mut()?.0.poll(now, Some(COMMAND_LIMIT))?;
        let (running, [output, errors]) = self.running.take()?;
        let list = ended
            .and_then(|()| read(&output, MOST_BYTES).map_err(|error| format!("is lost: {error}")));
        let list = list.map_err(|how| self.fail(now, &(how + &tail(&errors)))).ok()?;
        (self.ended, self.failing_since) = (now, None);
        Some((running.since, list))
    }

    fn fail(&mut self, now: Time, how: &str) {
        if self.failing_since.is_none() {
            tracing::warn!("the command that lists the workers' jobs {how}");
        }
        (self.ended, self.failing_since) = (now, self.failing_since.or(Some(now)));
    }

    /// Kills the command, if it runs.
    pub fn end(&mut self) {
        if let Some((mut running, _)) = self.running.take() {
            running.poll(Time::MAX, Some(Duration::ZERO));
        }
    }
}
