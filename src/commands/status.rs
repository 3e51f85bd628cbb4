//! `gass status`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use gass_common::text::{counted, rough_duration, shorten};
use gass_report::Status;

use crate::failure::Failure;
use crate::terminal::summary;

const MOST_LISTED: usize = 10;

#[derive(Args)]
pub struct StatusArgs {
    /// The run's directory
    #[arg(value_name = "DIR", value_parser = crate::flags::run_directory)]
    directory: PathBuf,
    /// Print it as JSON
    #[arg(long)]
    json: bool,
}

pub fn status(args: &StatusArgs) -> Result<(), Failure> {
    let status = Status::read(&args.directory, summary::designs_wanted(args.json))?;
    let output = &mut io::stdout().lock();
    if args.json {
        return Ok(writeln!(output, "{}", status.to_json())?);
    }
    if status.is_live {
        write_activity(output, &status)?;
    } else {
        summary::write_stop(output, &status.summary)?;
    }
    summary::write_findings(output, &status.study, &status.summary, &status.answer)?;
    if let Some(since) = status.summary.since_improvement() {
        writeln!(output, "The best has stood for {}.", counted(since, "evaluation"))?;
    }
    if let Some(failure) = &status.summary.failure {
        writeln!(output, "{failure}")?;
    }
    Ok(())
}

fn write_activity(output: &mut impl Write, status: &Status) -> io::Result<()> {
    match (&status.summary.outage, status.time_left()) {
        (Some(reason), _) => writeln!(output, "Waiting for the simulator to work again: {reason}")?,
        (None, Some(left)) => {
            writeln!(output, "Running, with about {} left.", rough_duration(left))?
        }
        (None, None) => writeln!(output, "Running.")?,
    }
    let mut workers: Vec<_> = status.connected().collect();
    workers.sort_by_key(|worker| worker.set_aside.is_none());
    let (busy, slots) = status.slots();
    writeln!(output, "Workers: {}, with {busy} of {slots} slots busy.", workers.len())?;
    for worker in workers.iter().take(MOST_LISTED) {
        match &worker.set_aside {
            Some(reason) => writeln!(
                output,
                "  {}: set aside: {}",
                worker.name,
                shorten(&reason.replace('\n', " "), 300)
            )?,
            None => {
                writeln!(output, "  {}: {} of {} busy", worker.name, worker.busy, worker.slots)?
            }
        }
    }
    Ok(())
}
