//! The `command` objective: one process for each evaluation, in a fresh directory.

use std::io::ErrorKind;
use std::path::Path;
use std::process::Stdio;
use std::time::Instant;

use gass_common::evaluation::Measurement;
use gass_common::files::RelativePath;
use gass_common::study::{Pattern, Study};
use gass_common::template::CommandLine;

use super::{Runner, Setback, prefer_shipped_program};
use crate::job::LayoutError;
use crate::ledger::Task;
use crate::output::{ReadError, Scanner};
use crate::process::Process;

impl Runner<'_> {
    pub(super) fn run_command(
        &self,
        line: &CommandLine,
        task: &Task,
        is_last: bool,
    ) -> Result<Measurement, Setback> {
        let started = Instant::now();
        let scratch = self.workspace.fresh_dir()?;
        let setback = match self.run_in(scratch.path(), line, task) {
            Ok(measurement) => return Ok(measurement),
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
        &self,
        directory: &Path,
        line: &CommandLine,
        task: &Task,
    ) -> Result<Measurement, Setback> {
        let job = &task.job;
        job.lay_out(directory, Some(&task.point))?;
        let mut invocation = line.fill(&task.point).map_err(LayoutError::from)?;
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
        let mut stdout = Scanner::new(patterns(&job.study, None));
        while !process.has_ended() {
            let patience = self.check_progress(job, started, &process.tails)?;
            process.pump(patience, &mut &[][..], &mut |bytes| stdout.feed(bytes))?;
        }
        let status = process.finish(&mut |bytes| stdout.feed(bytes))?;
        let missing = match status.success().then(|| read_numbers(&job.study, stdout, directory)) {
            Some(Ok(measurement)) => return Ok(measurement),
            Some(Err(missing)) => Some(missing),
            None => None,
        };
        // A simulator that reports to a file usually complains there too.
        if let Some(file) = job.study.outputs().next() {
            process.tails.add_file(file.as_str(), &directory.join(file));
        }
        Err(match missing {
            Some(missing) => Setback::Failed(process.tails.explain(missing)),
            None => Setback::from_exit("", status, &process.tails),
        })
    }
}

/// The patterns that apply to `file`, or to standard output.
fn patterns<'a>(
    study: &'a Study,
    file: Option<&'a RelativePath>,
) -> impl Iterator<Item = &'a Pattern> {
    study.readers().filter(move |reader| reader.file.as_ref() == file).map(|reader| &reader.pattern)
}

#[derive(Debug, thiserror::Error)]
#[error("no {what} in {place}: {cause}")]
struct Missing {
    what: String,
    place: String,
    cause: ReadError,
}

/// Collects the value and the constraints, reading each file once.
fn read_numbers(
    study: &Study,
    stdout: Scanner<'_>,
    directory: &Path,
) -> Result<Measurement, Missing> {
    let mut sources = std::collections::BTreeMap::from([(None, stdout.finish().into_iter())]);
    let mut numbers = Vec::new();
    for (position, reader) in study.readers().enumerate() {
        let file = reader.file.as_ref();
        let read_file = || {
            file.map(|path| Scanner::new(patterns(study, file)).read_file(&directory.join(path)))
                .unwrap_or_default()
                .into_iter()
        };
        let finding =
            sources.entry(file).or_insert_with(read_file).next().unwrap_or(Err(ReadError::Empty));
        numbers.push(finding.map_err(|cause| Missing {
            what: match position.checked_sub(1) {
                None => "value".to_owned(),
                Some(index) => format!("constraint `{}`", study.constraints[index].name),
            },
            place: match (file, &reader.pattern) {
                (Some(file), _) => file.to_string(),
                (None, Pattern::LastLine) => "the last line of standard output".to_owned(),
                (None, _) => "standard output".to_owned(),
            },
            cause,
        })?);
    }
    let constraints = numbers.split_off(1);
    Ok(Measurement { value: numbers[0], constraints })
}
