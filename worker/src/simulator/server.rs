//! The `server` and `python` objectives: one long-lived process for each slot.

use std::process::Stdio;
use std::time::{Duration, Instant};

use gass_common::evaluation::{Measurement, RunId};
use gass_common::study::Simulator;
use gass_common::template::Invocation;

use super::reply::{self, Replies};
use super::{Runner, Setback, prefer_shipped_program, python};
use crate::job::{Job, LayoutError};
use crate::ledger::Task;
use crate::process::{Process, TICK};
use crate::workspace::{Scratch, Workspace};

/// Where there is a `timeout`, a start-up may take ten of them, and at least this long.
const SHORTEST_START_LIMIT: Duration = Duration::from_secs(30);

pub(super) struct Server<'a> {
    process: Process<'a>,
    /// Dropped after the process that works in it.
    scratch: Scratch,
    run: RunId,
    has_answered: bool,
    /// How long it took to read its first request.
    start_up: Duration,
}

impl<'a> Server<'a> {
    fn start(job: &Job, workspace: &'a Workspace) -> Result<Self, Setback> {
        let scratch = workspace.fresh_dir()?;
        job.lay_out(scratch.path(), None)?;
        let mut invocation = Invocation::default();
        match &job.study.objective.simulator {
            Simulator::Python { file, function } => {
                invocation.arguments = python::arguments(file, function)
            }
            Simulator::Server(line) => invocation = line.fill(&[]).map_err(LayoutError::from)?,
            Simulator::Command(_) | Simulator::Builtin(_) => {}
        }
        prefer_shipped_program(&mut invocation, job);
        // Python holds back what it prints to a pipe, and a reply that is held back never comes.
        invocation.environment.push(("PYTHONUNBUFFERED".to_owned(), "1".to_owned()));
        let process = Process::spawn(&invocation, scratch.path(), Stdio::piped(), workspace)?;
        Ok(Self { process, scratch, run: job.run, has_answered: false, start_up: Duration::ZERO })
    }
}

impl Drop for Runner<'_> {
    fn drop(&mut self) {
        if let Some(server) = &mut self.server {
            server.process.close_input();
        }
    }
}

impl<'a> Runner<'a> {
    /// The part of the first evaluation's time that later ones are spared.
    pub fn start_up(&self) -> Duration {
        self.server.as_ref().map_or(Duration::ZERO, |server| server.start_up)
    }

    pub(super) fn ask_server(&mut self, task: &Task) -> Result<Measurement, Setback> {
        let started = Instant::now();
        let mut server = match self.server.take().filter(|server| server.run == task.job.run) {
            Some(server) => server,
            None => Server::start(&task.job, self.workspace)?,
        };
        match self.converse(&mut server, task) {
            Ok(answer) => {
                server.has_answered = true;
                self.server = Some(server);
                answer.map_err(|reason| self.unless_stopping(Setback::Failed(reason), started))
            }
            Err(setback) => match self.unless_stopping(setback, started) {
                // It may have died or hung of earlier candidates. Only a new process can convict this one,
                // or the history would depend on which slot ran what.
                Setback::Failed(_) | Setback::Timeout(_) | Setback::Interrupted(_)
                    if server.has_answered =>
                {
                    drop(server);
                    self.ask_server(task)
                }
                setback => {
                    let Server { process, scratch, .. } = server;
                    drop(process);
                    if let Setback::Failed(reason) | Setback::Timeout(reason) = &setback {
                        self.workspace.keep(scratch, task.id, reason);
                    }
                    Err(setback)
                }
            },
        }
    }

    /// One request and its reply. After the outer error, the server cannot be used again.
    fn converse(
        &self,
        server: &mut Server<'a>,
        task: &Task,
    ) -> Result<Result<Measurement, String>, Setback> {
        let job = &task.job;
        let is_python = matches!(job.study.objective.simulator, Simulator::Python { .. });
        let request = if is_python {
            python::request(task, !server.has_answered)
        } else {
            reply::request(task)?
        };
        let mut input = &request[..];
        let mut replies = Replies::new(task);
        server.process.tails = Default::default();
        let sent = Instant::now();
        let mut is_starting = !server.has_answered;
        loop {
            let patience = self.server_patience(server, job, sent, is_starting)?;
            let process = &mut server.process;
            process.pump(patience, &mut input, &mut |bytes| replies.feed(bytes))?;
            if let Some(answer) = replies.take() {
                return Ok(answer);
            }
            if process.has_ended() {
                let status = process.finish(&mut |bytes| replies.feed(bytes))?;
                replies.feed(b"\n");
                return replies.take().ok_or_else(|| match status.code() {
                    Some(python::CANNOT_LOAD) if is_python => {
                        Setback::HostFault(process.tails.explain("Python cannot load the function"))
                    }
                    _ => Setback::from_exit(
                        "the server ended without a reply: ",
                        status,
                        &process.tails,
                    ),
                });
            }
            is_starting &= process.unread_input() == (request.len() - input.len()) as u64;
            if is_starting {
                server.start_up = sent.elapsed();
            }
        }
    }

    /// Like `check_progress`, but the timeout runs from when the server reads the request.
    fn server_patience(
        &self,
        server: &Server<'a>,
        job: &Job,
        sent: Instant,
        is_starting: bool,
    ) -> Result<Duration, Setback> {
        let tails = &server.process.tails;
        let start_up = if server.has_answered { Duration::ZERO } else { server.start_up };
        let limit =
            job.study.objective.timeout.map(|timeout| (10 * timeout).max(SHORTEST_START_LIMIT));
        if let Some(limit) = limit.filter(|limit| start_up > *limit) {
            let reason = format!(
                "the server did not read its first request within {}",
                humantime::format_duration(limit)
            );
            return Err(Setback::HostFault(tails.explain(reason)));
        }
        let started = if is_starting { Instant::now() } else { sent + start_up };
        match self.check_progress(job, started, tails) {
            // A twin elsewhere always beats a slow start. If that ended the server, it would never
            // get to work, so it is spared while that costs less than another start.
            Err(Setback::Cancelled) if started.elapsed() < start_up && !self.stop.is_final() => {
                Ok(TICK)
            }
            // A trial's time is shown, so its start-up is measured finely.
            Ok(_) if is_starting && self.workspace.pinned.is_some() => Ok(TICK / 20),
            Ok(_) if is_starting => Ok(TICK),
            progress => progress,
        }
    }
}
