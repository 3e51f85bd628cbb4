//! The four kinds of objective, and what they share: retries, time limits and the kinds of failure.

mod command;
mod python;
mod reply;
mod server;

use std::process::ExitStatus;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use gass_common::evaluation::{Measurement, Outcome, Verdict};
use gass_common::study::Simulator;
use gass_common::template::Invocation;

use crate::job::{Job, LayoutError};
use crate::ledger::Task;
use crate::output::Tails;
use crate::process::{self, TICK};
use crate::workspace::Workspace;
use server::Server;

/// A scheduler signals a job's processes one after another, so a simulator can die of the signal
/// just before its worker hears it. A failure waits up to this long to see whether that is so.
const SIGNAL_SPREAD: Duration = Duration::from_millis(500);

/// The longest that a cancellation goes unnoticed.
const CANCEL_TICK: Duration = Duration::from_millis(250);

/// Why an attempt gave no measurement.
enum Setback {
    Failed(String),
    Timeout(String),
    Interrupted(String),
    HostFault(String),
    Cancelled,
}

impl From<std::io::Error> for Setback {
    fn from(error: std::io::Error) -> Self {
        Self::HostFault(error.to_string())
    }
}

impl From<LayoutError> for Setback {
    fn from(error: LayoutError) -> Self {
        match error {
            LayoutError::Fill(_) => Self::Failed(error.to_string()),
            LayoutError::Write { .. } => Self::HostFault(error.to_string()),
        }
    }
}

impl Setback {
    fn from_exit(subject: &str, status: ExitStatus, tails: &Tails) -> Self {
        let reason = tails.explain(format!("{subject}{}", process::describe_exit(status)));
        if process::was_interrupted(status) {
            Self::Interrupted(reason)
        } else {
            Self::Failed(reason)
        }
    }
}

/// How a slot is told to stop.
#[derive(Clone, Copy)]
pub(crate) struct Stop<'a> {
    /// Its present evaluation is no longer wanted.
    pub cancelled: &'a AtomicBool,
    /// And there will be no other.
    pub closed: &'a AtomicBool,
}

impl Stop<'_> {
    fn is_requested(self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    fn is_final(self) -> bool {
        self.closed.load(Ordering::Relaxed)
    }
}

/// Evaluates candidates on one slot, one at a time.
pub(crate) struct Runner<'a> {
    workspace: &'a Workspace,
    stop: Stop<'a>,
    server: Option<Server<'a>>,
}

impl<'a> Runner<'a> {
    pub fn new(workspace: &'a Workspace, stop: Stop<'a>) -> Self {
        Self { workspace, stop, server: None }
    }

    /// `None` if it was cancelled.
    pub fn evaluate(&mut self, task: &Task) -> Option<Verdict> {
        let mut retries = task.job.study.objective.retries;
        loop {
            return Some(match self.attempt(task, retries == 0) {
                Ok(measurement) => Verdict::Finished(Outcome::Ok(measurement)),
                Err(Setback::Failed(_) | Setback::Timeout(_)) if retries > 0 => {
                    retries -= 1;
                    continue;
                }
                Err(Setback::Failed(reason)) => Verdict::Finished(Outcome::Failed(reason)),
                Err(Setback::Timeout(reason)) => Verdict::Finished(Outcome::Timeout(reason)),
                Err(Setback::Interrupted(reason)) => Verdict::Interrupted(reason),
                Err(Setback::HostFault(reason)) => Verdict::HostFault(reason),
                Err(Setback::Cancelled) => return None,
            });
        }
    }

    fn attempt(&mut self, task: &Task, is_last: bool) -> Result<Measurement, Setback> {
        match &task.job.study.objective.simulator {
            Simulator::Builtin(builtin) => match builtin.evaluate(&task.point) {
                value if value.is_finite() => Ok(Measurement { value, constraints: Vec::new() }),
                value => Err(Setback::Failed(format!("{value} is not a finite number"))),
            },
            Simulator::Command(line) => self.run_command(line, task, is_last),
            Simulator::Server(_) | Simulator::Python { .. } => self.ask_server(task),
        }
    }

    /// Fails once the evaluation is cancelled or has run too long since `started`. Otherwise it
    /// says how soon to ask again.
    fn check_progress(
        &self,
        job: &Job,
        started: Instant,
        tails: &Tails,
    ) -> Result<Duration, Setback> {
        if self.stop.is_requested() {
            return Err(Setback::Cancelled);
        }
        let elapsed = started.elapsed();
        match job.study.objective.timeout {
            Some(timeout) if elapsed >= timeout => Err(Setback::Timeout(
                tails.explain(format!("timed out after {}", humantime::format_duration(timeout))),
            )),
            Some(timeout) => Ok(CANCEL_TICK.min(timeout - elapsed)),
            None => Ok(CANCEL_TICK),
        }
    }

    /// Returns `setback`, unless the worker turns out to be stopping. The wait is a small share of
    /// the evaluation's own time, so that failing fast stays fast.
    fn unless_stopping(&self, setback: Setback, started: Instant) -> Setback {
        let patience = match setback {
            Setback::Failed(_) | Setback::Interrupted(_) => {
                (started.elapsed() / 4).min(SIGNAL_SPREAD)
            }
            _ => Duration::ZERO,
        };
        let deadline = Instant::now() + patience;
        while !self.stop.is_requested() {
            match deadline.checked_duration_since(Instant::now()) {
                Some(left) => sleep(left.min(TICK)),
                None => return setback,
            }
        }
        Setback::Cancelled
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
