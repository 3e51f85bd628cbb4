//! One of the user's commands, while it runs. What it prints goes to a file, so it can outlive the coordinator.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use gass_common::text::{printable, rough_duration};
use rustix::process::{Pid, Signal, kill_process_group};

use crate::scheduler::Time;

/// For the commands that list and end jobs.
pub(super) const COMMAND_LIMIT: Duration = Duration::from_secs(60);
/// The time between SIGTERM and SIGKILL.
const GRACE: Duration = Duration::from_secs(3);
/// So much of the end of what it prints is shown.
const TAIL_BYTES: u64 = 600;

pub(super) struct Running {
    child: Child,
    pub since: Time,
}

impl Running {
    /// It leads a process group of its own, which Ctrl-C does not reach.
    pub fn start(
        now: Time,
        words: &[OsString],
        variables: &[(&str, &str)],
        [output, errors]: [&File; 2],
    ) -> io::Result<Self> {
        let mut command = Command::new(words.first().ok_or(io::ErrorKind::InvalidInput)?);
        command.args(&words[1..]).envs(variables.iter().copied()).process_group(0);
        let child = command
            .stdin(Stdio::null())
            .stdout(output.try_clone()?)
            .stderr(errors.try_clone()?)
            .spawn()?;
        Ok(Self { child, since: now })
    }

    /// Once it has ended: how, if that is a failure. Beyond `limit` it is made to end.
    pub fn poll(&mut self, now: Time, limit: Option<Duration>) -> Option<Result<(), String>> {
        let excess = limit.and_then(|limit| now.checked_sub(self.since + limit));
        match self.child.try_wait() {
            Ok(None) => {
                if let Some(excess) = excess {
                    let signal = if excess < GRACE { Signal::TERM } else { Signal::KILL };
                    let _ = kill_process_group(Pid::from_child(&self.child), signal);
                }
                None
            }
            Ok(Some(status)) if status.success() => Some(Ok(())),
            Ok(Some(status)) => Some(Err(match (excess.and(limit), status.code()) {
                (Some(limit), _) => format!("has not returned in {}", rough_duration(limit)),
                (None, Some(code)) => format!("has exited with {code}"),
                (None, None) => format!("has ended by {status}"),
            })),
            Err(error) => Some(Err(format!("is lost: {error}"))),
        }
    }
}

/// Up to so many bytes from its end.
pub(super) fn read(mut file: &File, most: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(most)))?;
    file.take(most).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// The last lines on one, after a colon; or nothing.
pub(super) fn tail(file: &File) -> String {
    let text = read(file, TAIL_BYTES).unwrap_or_default();
    let lines = Vec::from_iter(text.lines().map(str::trim).filter(|own| !own.is_empty()));
    if lines.is_empty() { String::new() } else { format!(": {}", printable(&lines.join(" | "))) }
}
