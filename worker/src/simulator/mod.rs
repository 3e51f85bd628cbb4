//! The four kinds of objective, and what they share: retries, time limits and the kinds of failure.
//!
//! | Module | Job |
//! | --- | --- |
//! | `command` | The `command` objective |
//! | `keep` | The files that go back with a result |
//! | `python` | What is said to `adapter.py` |
//! | `reply` | The JSON lines that a server reads and writes |
//! | `server` | The `server` and `python` objectives |
//! | `surroundings` | What an evaluation shares with others, and whether that was in order while it ran |

mod command;
mod keep;
mod python;
mod reply;
mod server;
mod surroundings;

use std::process::ExitStatus;
use std::thread::sleep;
use std::time::{Duration, Instant};

use gass_common::evaluation::{Outcome, Remarks, Report, Verdict};
use gass_common::outputs::Outputs;
use gass_common::stopwatch::READING_GAP;
use gass_common::study::Simulator;
use gass_common::template::Invocation;
use gass_common::text::rough_duration;

use crate::concurrency::Disturbance;
use crate::job::{Job, LayoutError};
use crate::output::{Detail, Tails};
use crate::process::{self, TICK};
use crate::resources::Share;
use crate::task::{Ended, Stop, Task};
use crate::workspace::Workspace;
use server::Server;

/// A scheduler signals a job's processes one after another, so a simulator can die of the signal
/// just before its worker hears it. A failure waits up to this long to see whether that is so.
const SIGNAL_SPREAD: Duration = Duration::from_millis(500);

/// The pause before the first retry. Each further one is twice as long, up to a limit.
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// A slot looks at every match of its patterns in so many of its first evaluations.
const LOOKED_AT_CLOSELY: u32 = 3;

/// Why an attempt gave no outputs.
enum AttemptError {
    Failed(String),
    /// The candidate cannot be written down for the simulator, so another try is of no use.
    Unfit(String),
    Timeout(String),
    Interrupted(String),
    HostFault(String),
    /// Another evaluation on this worker may be the cause.
    Disturbed(Disturbance, String),
    /// One on another worker may be. It runs again.
    Void,
    Cancelled,
}

impl From<std::io::Error> for AttemptError {
    fn from(error: std::io::Error) -> Self {
        Self::HostFault(error.to_string())
    }
}

impl From<LayoutError> for AttemptError {
    fn from(error: LayoutError) -> Self {
        match error {
            LayoutError::Fill(_) => Self::Unfit(error.to_string()),
            LayoutError::Write { .. } => Self::HostFault(error.to_string()),
        }
    }
}

impl AttemptError {
    fn from_exit(subject: &str, status: ExitStatus, tails: &Tails) -> Self {
        let reason = tails.explain(format!("{subject}{}", process::describe_exit(status)));
        if process::was_interrupted(status) {
            Self::Interrupted(reason)
        } else {
            Self::Failed(reason)
        }
    }
}

/// Evaluates candidates on one slot, one at a time.
pub(crate) struct Runner<'a> {
    workspace: &'a Workspace,
    share: Share,
    stop: Stop<'a>,
    server: Option<Server<'a>>,
    successes: u32,
    /// Those of the present attempt.
    remarks: Remarks,
    /// For how much of that the worker was suspended.
    suspended: Duration,
}

impl<'a> Runner<'a> {
    pub fn new(workspace: &'a Workspace, share: Share, stop: Stop<'a>) -> Self {
        let (remarks, suspended) = Default::default();
        Self { workspace, share, stop, server: None, successes: 0, remarks, suspended }
    }

    /// `None` if it was cancelled.
    pub fn evaluate(&mut self, task: &Task) -> Option<Ended> {
        let mut retries = task.job.study.objective.retries;
        let (mut busy, mut pause) = (Duration::ZERO, FIRST_PAUSE);
        let mut disturbance = None;
        let verdict = loop {
            let started = Instant::now();
            self.remarks = Remarks {
                retries: task.job.study.objective.retries - retries,
                ..Remarks::default()
            };
            let result = self.attempt(task, retries == 0);
            busy += started.elapsed().saturating_sub(std::mem::take(&mut self.suspended));
            break match result {
                Ok(outputs) => {
                    self.successes = self.successes.saturating_add(u32::from(!outputs.is_stopped));
                    Verdict::Finished(Outcome::Ok(outputs))
                }
                Err(AttemptError::Failed(reason) | AttemptError::Timeout(reason))
                    if retries > 0 =>
                {
                    if task.job.may_log_retry(pause) {
                        let (id, reason) = (task.id, reason.lines().next().unwrap_or_default());
                        let pause = rough_duration(pause);
                        tracing::info!(
                            "evaluation {id} failed ({reason}); it is tried again in {pause}"
                        );
                    }
                    self.wait(pause)?;
                    (retries, pause) = (retries - 1, (2 * pause).min(LONGEST_PAUSE));
                    continue;
                }
                Err(AttemptError::Failed(reason) | AttemptError::Unfit(reason)) => {
                    Verdict::Finished(Outcome::Failed(reason))
                }
                Err(AttemptError::Timeout(reason)) => Verdict::Finished(Outcome::Timeout(reason)),
                Err(AttemptError::Interrupted(reason)) => Verdict::Interrupted(reason),
                Err(AttemptError::HostFault(reason)) => Verdict::HostFault(reason),
                Err(AttemptError::Disturbed(cause, reason)) => {
                    disturbance = Some(cause);
                    self.remarks.may_pass = cause == Disturbance::FullDisk;
                    match cause {
                        Disturbance::FullDisk => Verdict::HostFault(reason),
                        Disturbance::SpoiltLink => Verdict::Finished(Outcome::Failed(reason)),
                    }
                }
                Err(AttemptError::Void) => {
                    busy = Duration::ZERO;
                    continue;
                }
                Err(AttemptError::Cancelled) => return None,
            };
        };
        let (seconds, remarks) = (busy.as_secs_f64(), std::mem::take(&mut self.remarks));
        let report = Report {
            id: task.id,
            serial: task.serial,
            fingerprint: task.fingerprint,
            verdict,
            seconds,
            remarks,
        };
        Some(Ended { report, disturbance })
    }

    fn detail(&self) -> Detail {
        match self.successes {
            _ if self.workspace.pinned.is_some() => Detail::Trial,
            ..LOOKED_AT_CLOSELY => Detail::Every,
            _ => Detail::Last,
        }
    }

    fn attempt(&mut self, task: &Task, is_last: bool) -> Result<Outputs, AttemptError> {
        let params = task.job.study.variables.params(&task.point);
        if let Some(cause) = params.undefined() {
            return Err(AttemptError::Unfit(cause.to_string()));
        }
        match &task.job.study.objective.simulator {
            Simulator::Builtin(builtin) => {
                match builtin.evaluate(&task.point[..task.job.study.variables.dimension()]) {
                    value if value.is_finite() => Ok(Outputs::of_value(value + 0.0)),
                    value => Err(AttemptError::Failed(format!("{value} is not a finite number"))),
                }
            }
            Simulator::Command(line) => self.run_command(line, task, is_last),
            Simulator::Server(_) | Simulator::Python { .. } => self.ask_server(task),
        }
    }

    /// Fails once the evaluation is cancelled or has run too long. Otherwise it says how soon to
    /// ask again.
    fn check_progress(
        &self,
        job: &Job,
        elapsed: Duration,
        tails: &Tails,
    ) -> Result<Duration, AttemptError> {
        if self.stop.is_requested() {
            return Err(AttemptError::Cancelled);
        }
        self.workspace.disk.check_if_due();
        match job.study.objective.timeout {
            Some(timeout) if elapsed >= timeout => Err(AttemptError::Timeout(
                tails.explain(format!("timed out after {}", humantime::format_duration(timeout))),
            )),
            Some(timeout) => Ok(READING_GAP.min(timeout - elapsed)),
            None => Ok(READING_GAP),
        }
    }

    /// Returns `failure`, unless the worker turns out to be stopping. The wait is a small share of
    /// the evaluation's own time, so that failing fast stays fast.
    fn unless_stopping(&self, failure: AttemptError, started: Instant) -> AttemptError {
        let patience = match failure {
            AttemptError::Failed(_) | AttemptError::Interrupted(_) => {
                (started.elapsed() / 4).min(SIGNAL_SPREAD)
            }
            _ => Duration::ZERO,
        };
        self.wait(patience).map_or(AttemptError::Cancelled, |()| failure)
    }

    /// `None` as soon as the evaluation is cancelled.
    fn wait(&self, pause: Duration) -> Option<()> {
        let deadline = Instant::now() + pause;
        while !self.stop.is_requested() {
            match deadline.checked_duration_since(Instant::now()) {
                Some(left) => sleep(left.min(TICK)),
                None => return Some(()),
            }
        }
        None
    }
}

/// A bare name means the shipped program of that name, if there is one.
fn prefer_shipped_program(invocation: &mut Invocation, job: &Job) {
    if let Some(program) =
        invocation.arguments.first_mut().filter(|program| job.ships_program(program))
    {
        program.insert_str(0, "./");
    }
}
