//! The `command` objective: one process for each evaluation, in a fresh directory.

use std::io::ErrorKind;
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use gass_common::outputs::Outputs;
use gass_common::stopwatch::Stopwatch;
use gass_common::template::{CommandLine, STAGE_FAILED};

use super::{AttemptError, Runner, keep, prefer_shipped_program};
use crate::job::LayoutError;
use crate::links::LinkSet;
use crate::output::{Reading, Watcher};
use crate::process::{self, Process};
use crate::task::Task;

/// A shell's exit status when it finds a program and cannot run it.
const CANNOT_RUN: i32 = 126;

impl Runner<'_> {
    pub(super) fn run_command(
        &mut self,
        line: &CommandLine,
        task: &Task,
        is_last: bool,
    ) -> Result<Outputs, AttemptError> {
        let (before, started) = (self.survey()?, Instant::now());
        let (result, scratch) = match self.workspace.fresh_dir() {
            Ok(scratch) => (self.run_in(scratch.path(), line, task, &before.links), Some(scratch)),
            Err(error) => (Err(error.into()), None),
        };
        self.workspace.disk.check();
        let result = self.vet(result, &before).map_err(|own| self.unless_stopping(own, started));
        if let (Err(AttemptError::Failed(reason) | AttemptError::Timeout(reason)), Some(scratch)) =
            (&result, scratch.filter(|_| is_last))
        {
            self.workspace.keep(scratch, task.id, reason);
        }
        result
    }

    fn run_in(
        &mut self,
        directory: &Path,
        line: &CommandLine,
        task: &Task,
        links: &LinkSet,
    ) -> Result<Outputs, AttemptError> {
        let job = &task.job;
        let params = job.study.variables.params(&task.point);
        job.lay_out(directory, Some(&params))?;
        links.lay_out(directory)?;
        let mut invocation = line.fill_to_run(&params).map_err(LayoutError::from)?;
        prefer_shipped_program(&mut invocation, job);
        invocation.environment.push(("GASS_ID".to_owned(), task.id.design.to_string()));
        invocation.environment.push(("GASS_SEED".to_owned(), task.id.seed(job.seed).to_string()));
        self.share.add_to(&mut invocation);

        let watch = Stopwatch::start();
        let spawned = Process::spawn(
            &invocation,
            directory,
            Stdio::null(),
            &self.workspace.guardian,
            self.workspace.pinned.as_deref(),
        );
        let mut process = spawned.map_err(|error| {
            // Then the same host may well run other candidates.
            let depends_on_candidate =
                error.kind() == ErrorKind::ArgumentListTooLong || line.has_varying_program();
            if depends_on_candidate {
                AttemptError::Failed(error.to_string())
            } else {
                error.into()
            }
        })?;
        let mut reading = Reading::new(&job.study, self.detail());
        // A cheaper level's series is needed whole, since it is corrected before it is judged.
        let is_last_level = job.study.cases.depth(task.id.index) == 0;
        let watches = if is_last_level { &job.study.objective.watches[..] } else { &[] };
        let mut watcher = Watcher::new(watches, &params, directory);
        while !process.has_ended() {
            self.suspended = watch.suspended();
            let patience = match self.check_progress(job, watch.elapsed(), &process.tails) {
                Err(timeout @ AttemptError::Timeout(_)) => {
                    return watcher.look(false).ok_or(timeout);
                }
                progress => watcher.patience(progress?),
            };
            process.pump(patience, &mut &[][..], &mut |stream, bytes| {
                watcher.feed(stream, bytes);
                reading.feed(stream, bytes)
            })?;
            if let Some(stopped) = watcher.look_if_due() {
                return Ok(stopped);
            }
        }
        self.suspended = watch.suspended();
        let status = process.finish(&mut |stream, bytes| {
            watcher.feed(stream, bytes);
            reading.feed(stream, bytes)
        })?;
        if let Some(stopped) = watcher.look(status.success()) {
            return Ok(stopped);
        }
        let read = || reading.finish(directory)?.collect(&mut self.remarks);
        let unread = match status.success().then(read) {
            Some(Ok(outputs)) => {
                let wanted = job.study.objective.keep.iter().filter(|_| is_last_level);
                wanted.for_each(|own| keep::collect(own, directory, &mut self.remarks));
                return Ok(outputs);
            }
            Some(Err(reason)) => Some(reason),
            None => None,
        };
        // A simulator that reports to a file usually complains there too.
        if let Some(file) = job.study.output_files().next() {
            process.tails.add_file(file.as_str(), &directory.join(file));
        }
        let tails = &process.tails;
        let is_refused = status.code() == Some(CANNOT_RUN)
            || (status.code() == Some(STAGE_FAILED) && tails.stderr.has(": Permission denied"));
        Err(match (unread, is_refused.then(|| process::noexec(directory)).flatten()) {
            (Some(reason), _) => AttemptError::Failed(tails.explain(reason)),
            (None, Some(noexec)) => AttemptError::HostFault(tails.explain(noexec)),
            (None, None)
                if status.code() == Some(STAGE_FAILED) && tails.stderr.has("of a pipe") =>
            {
                AttemptError::Failed(tails.explain("a stage of a pipe failed"))
            }
            (None, None) => AttemptError::from_exit("", status, tails),
        })
    }
}
