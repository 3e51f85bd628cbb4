//! The `command` objective: one process for each evaluation, in a fresh directory.

use std::io::ErrorKind;
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use gass_common::outputs::Outputs;
use gass_common::template::{CommandLine, STAGE_FAILED};

use super::{Runner, Setback, prefer_shipped_program};
use crate::job::LayoutError;
use crate::output::Reading;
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
    ) -> Result<Outputs, Setback> {
        let started = Instant::now();
        let scratch = self.workspace.fresh_dir()?;
        let setback = match self.run_in(scratch.path(), line, task) {
            Ok(outputs) => return Ok(outputs),
            Err(setback) => self.unless_stopping(setback, started),
        };
        if let Setback::Failed(reason) | Setback::Timeout(reason) = &setback {
            if self.workspace.is_full() {
                // If removing its files makes room, it was the candidate that filled the disk.
                drop(scratch);
                if self.workspace.is_full() {
                    return Err(Setback::HostFault(format!(
                        "the work directory's disk is full: {reason}"
                    )));
                }
            } else if is_last {
                self.workspace.keep(scratch, task.id, reason);
            }
        }
        Err(setback)
    }

    fn run_in(
        &mut self,
        directory: &Path,
        line: &CommandLine,
        task: &Task,
    ) -> Result<Outputs, Setback> {
        let job = &task.job;
        let params = job.study.variables.params(&task.point);
        job.lay_out(directory, Some(&params))?;
        let mut invocation = line.fill_to_run(&params).map_err(LayoutError::from)?;
        prefer_shipped_program(&mut invocation, job);
        invocation.environment.push(("GASS_ID".to_owned(), task.id.to_string()));
        invocation.environment.push(("GASS_SEED".to_owned(), task.id.seed(job.seed).to_string()));

        let started = Instant::now();
        let spawned = Process::spawn(&invocation, directory, Stdio::null(), self.workspace);
        let mut process = spawned.map_err(|error| {
            // Then the same host may well run other candidates.
            let depends_on_candidate =
                error.kind() == ErrorKind::ArgumentListTooLong || line.has_varying_program();
            if depends_on_candidate { Setback::Failed(error.to_string()) } else { error.into() }
        })?;
        let mut reading = Reading::new(&job.study, self.detail());
        while !process.has_ended() {
            let patience = self.check_progress(job, started, &process.tails)?;
            process
                .pump(patience, &mut &[][..], &mut |stream, bytes| reading.feed(stream, bytes))?;
        }
        let status = process.finish(&mut |stream, bytes| reading.feed(stream, bytes))?;
        let read = || reading.finish(directory)?.collect(&mut self.remarks);
        let unread = match status.success().then(read) {
            Some(Ok(outputs)) => return Ok(outputs),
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
            (Some(reason), _) => Setback::Failed(tails.explain(reason)),
            (None, Some(noexec)) => Setback::HostFault(tails.explain(noexec)),
            (None, None)
                if status.code() == Some(STAGE_FAILED) && tails.stderr.has("of a pipe") =>
            {
                Setback::Failed(tails.explain("a stage of a pipe failed"))
            }
            (None, None) => Setback::from_exit("", status, tails),
        })
    }
}
