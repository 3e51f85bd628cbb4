//! The `server` and `python` objectives: one long-lived process for each slot.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant, SystemTime};

use gass_common::evaluation::RunId;
use gass_common::outputs::Outputs;
use gass_common::stopwatch::Stopwatch;
use gass_common::study::Simulator;
use gass_common::template::Invocation;

use super::reply::{self, Replies};
use super::{AttemptError, Runner, prefer_shipped_program, python};
use crate::baseline::{self, Baseline};
use crate::job::{Job, LayoutError};
use crate::links::LinkSet;
use crate::output::{Reading, Stream};
use crate::process::{Process, TICK};
use crate::scratch::Scratch;
use crate::task::Task;

/// Where there is a `timeout`, a start-up may take ten of them, and at least this long.
const SHORTEST_START_LIMIT: Duration = Duration::from_secs(30);
/// After a quicker success the disk is not looked at, which would cost a good part of its time.
const QUICK: Duration = Duration::from_millis(1);

pub(super) struct Server<'a> {
    process: Process<'a>,
    /// Dropped after the process that works in it.
    scratch: Scratch,
    run: RunId,
    /// An idle server must not keep a spoilt set on the disk.
    links: Weak<LinkSet>,
    has_answered: bool,
    /// How long it took to read its first request.
    start_up: Duration,
    /// Only for Python, where it is known when the loading ends.
    baseline: Option<Baseline>,
    /// The time on the shipped files that it has not changed.
    laid_out: SystemTime,
}

impl<'a> Server<'a> {
    fn start(job: &Job, runner: &Runner<'a>, links: &Arc<LinkSet>) -> Result<Self, AttemptError> {
        let workspace = runner.workspace;
        let scratch = workspace.fresh_dir()?;
        job.lay_out(scratch.path(), None)?;
        links.lay_out(scratch.path())?;
        // So that a file that is written from now on has a later time.
        let laid_out = SystemTime::now() - baseline::SET_BACK;
        for (path, _) in job.plain_files() {
            fs::File::open(scratch.path().join(path))?.set_modified(laid_out)?;
        }
        let mut invocation = Invocation::default();
        match &job.study.objective.simulator {
            Simulator::Python { file, function } => {
                invocation.arguments = python::arguments(file, function)
            }
            Simulator::Server(line) => {
                invocation =
                    line.fill(&job.study.variables.params(&[][..])).map_err(LayoutError::from)?
            }
            Simulator::Command(_) | Simulator::Builtin(_) => {}
        }
        prefer_shipped_program(&mut invocation, job);
        // Python holds back what it prints to a pipe, and a reply that is held back never comes.
        invocation.environment.push(("PYTHONUNBUFFERED".to_owned(), "1".to_owned()));
        runner.share.add_to(&mut invocation);
        let process = Process::spawn(
            &invocation,
            scratch.path(),
            Stdio::piped(),
            &workspace.guardian,
            workspace.pinned.as_deref(),
        )?;
        let (run, links, start_up) = (job.run, Arc::downgrade(links), Duration::ZERO);
        Ok(Self {
            process,
            scratch,
            run,
            links,
            has_answered: false,
            start_up,
            baseline: None,
            laid_out,
        })
    }

    fn take_baseline(&mut self, job: &Job, copies: Scratch) -> std::io::Result<()> {
        let directory = self.scratch.path();
        let originals: HashMap<PathBuf, &Path> =
            job.plain_files().map(|(path, source)| (directory.join(path), source)).collect();
        let shipped = |path: &Path, metadata: &fs::Metadata| {
            let is_unchanged = metadata.modified().is_ok_and(|time| time <= self.laid_out);
            originals.get(path).filter(|_| is_unchanged).map(|source| source.to_path_buf())
        };
        self.baseline = Some(Baseline::take(directory, self.process.id(), copies, shipped)?);
        Ok(())
    }

    /// Removes what the last evaluation left. Of a `server`, only the files of `fail_if` are known to be that.
    fn tidy(&mut self, job: &Job) -> std::io::Result<()> {
        // Emptied, not removed, since the process may keep its log open.
        for file in job.study.output_files() {
            let _ =
                fs::File::options().write(true).truncate(true).open(self.scratch.path().join(file));
        }
        self.baseline.as_mut().map_or(Ok(()), Baseline::restore)?;
        self.links.upgrade().map_or(Ok(()), |links| links.lay_out(self.scratch.path()))
    }
}

impl Drop for Runner<'_> {
    fn drop(&mut self) {
        self.end_server();
    }
}

impl<'a> Runner<'a> {
    /// The part of the first evaluation's time that later ones are spared.
    pub fn start_up(&self) -> Duration {
        self.server.as_ref().map_or(Duration::ZERO, |server| server.start_up)
    }

    pub fn end_server(&mut self) {
        if let Some(mut server) = self.server.take() {
            server.process.close_input();
        }
    }

    pub(super) fn ask_server(&mut self, task: &Task) -> Result<Outputs, AttemptError> {
        let (before, started) = (self.survey()?, Instant::now());
        let is_fit = |server: &Server<'_>| {
            server.run == task.job.run && server.links.as_ptr() == Arc::as_ptr(&before.links)
        };
        let mut server = match self.server.take().filter(is_fit) {
            Some(server) => server,
            None => self.vet(Server::start(&task.job, self, &before.links), &before)?,
        };
        let conversed = self.converse(&mut server, task);
        if !matches!(conversed, Ok(Ok(_))) || started.elapsed() >= QUICK {
            self.workspace.disk.check();
        }
        let has_replied = conversed.is_ok();
        match self.vet(conversed.and_then(|answer| answer.map_err(AttemptError::Failed)), &before) {
            answer @ (Ok(_) | Err(AttemptError::Failed(_))) if has_replied => {
                server.has_answered = true;
                self.server = Some(server);
                answer.map_err(|failure| self.unless_stopping(failure, started))
            }
            Ok(outputs) => Ok(outputs),
            Err(failure) => match self.unless_stopping(failure, started) {
                // It may have died or hung of earlier candidates. Only a new process can convict this one,
                // or the history would depend on which slot ran what.
                AttemptError::Failed(_)
                | AttemptError::Timeout(_)
                | AttemptError::Interrupted(_)
                    if server.has_answered =>
                {
                    drop(server);
                    self.ask_server(task)
                }
                failure => {
                    let Server { process, scratch, .. } = server;
                    drop(process);
                    if let AttemptError::Failed(reason) | AttemptError::Timeout(reason) = &failure {
                        self.workspace.keep(scratch, task.id, reason);
                    }
                    Err(failure)
                }
            },
        }
    }

    /// One request and its reply. After the outer error, the server cannot be used again.
    fn converse(
        &mut self,
        server: &mut Server<'a>,
        task: &Task,
    ) -> Result<Result<Outputs, String>, AttemptError> {
        let job = &task.job;
        let is_python = matches!(job.study.objective.simulator, Simulator::Python { .. });
        server.tidy(job)?;
        // Python gets its first request only when it has loaded, and its files have been noted.
        let mut is_loading = is_python && !server.has_answered;
        let mut request = match (is_python, is_loading) {
            (true, true) => python::layout(&job.study).into_bytes(),
            (true, false) => python::request(task),
            (false, _) => reply::request(task)?,
        };
        let mut written = 0;
        let mut replies = Replies::new(task);
        // What it prints while it starts belongs to no candidate.
        let is_watched = !job.study.objective.fail_if.is_empty();
        let detail = self.detail();
        let watch = || is_watched.then(|| Reading::new(&job.study, detail));
        let mut reading = watch();
        server.process.tails = Default::default();
        let sent = Stopwatch::start();
        let mut is_starting = !server.has_answered;
        loop {
            let patience = self.server_patience(server, job, sent.elapsed(), is_starting)?;
            let process = &mut server.process;
            let mut input = &request[written..];
            let mut feed = |replies: &mut Replies<'_>, stream, bytes: &[u8]| {
                reading.iter_mut().for_each(|reading| reading.feed(stream, bytes));
                if stream == Stream::Stdout {
                    replies.feed(bytes);
                }
            };
            process.pump(patience, &mut input, &mut |stream, bytes| {
                feed(&mut replies, stream, bytes)
            })?;
            (written, self.suspended) = (request.len() - input.len(), sent.suspended());
            let status = (!replies.has_come() && process.has_ended())
                .then(|| process.finish(&mut |stream, bytes| feed(&mut replies, stream, bytes)))
                .transpose()?;
            if status.is_some() {
                replies.feed(b"\n");
            }
            if let Some(answer) = replies.take() {
                self.remarks.warnings = replies.warnings;
                let Some(mut reading) = reading else { return Ok(answer) };
                process.drain(&mut |stream, bytes| reading.feed(stream, bytes))?;
                let sign = reading.finish(server.scratch.path()).err();
                return Ok(sign.map_or(answer, Err));
            }
            if let Some(status) = status {
                let tails = &process.tails;
                return Err(match status.code() {
                    Some(python::CANNOT_LOAD) if is_python => {
                        AttemptError::HostFault(tails.explain("Python cannot load the function"))
                    }
                    _ => {
                        AttemptError::from_exit("the server ended without a reply: ", status, tails)
                    }
                });
            }
            let unread = process.unread_input();
            if is_loading && written == request.len() && unread == 0 {
                process.drain(&mut |_, _| {})?;
                server.take_baseline(job, self.workspace.private_dir()?)?;
                (request, written, is_loading, reading) =
                    (python::request(task), 0, false, watch());
                (server.start_up, is_starting) = (sent.elapsed(), false);
            }
            is_starting &= is_loading || unread == written as u64;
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
        since_sent: Duration,
        is_starting: bool,
    ) -> Result<Duration, AttemptError> {
        let tails = &server.process.tails;
        let start_up = if server.has_answered { Duration::ZERO } else { server.start_up };
        let limit =
            job.study.objective.timeout.map(|timeout| (10 * timeout).max(SHORTEST_START_LIMIT));
        if let Some(limit) = limit.filter(|limit| start_up > *limit) {
            let reason = format!(
                "the server did not read its first request within {}",
                humantime::format_duration(limit)
            );
            return Err(AttemptError::HostFault(tails.explain(reason)));
        }
        let elapsed =
            if is_starting { Duration::ZERO } else { since_sent.saturating_sub(start_up) };
        match self.check_progress(job, elapsed, tails) {
            // A twin elsewhere always beats a slow start. If that ended the server, it would never
            // get to work, so it is spared while that costs less than another start.
            Err(AttemptError::Cancelled) if elapsed < start_up && !self.stop.is_final() => Ok(TICK),
            // A trial's time is shown, so its start-up is measured finely.
            Ok(_) if is_starting && self.workspace.pinned.is_some() => Ok(TICK / 20),
            Ok(_) if is_starting => Ok(TICK),
            progress => progress,
        }
    }
}
