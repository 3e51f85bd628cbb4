//! `gass check`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, value_parser};
use gass_common::study::Study;
use gass_common::text::{grouped, rough_duration, shorten};
use gass_common::unused;
use gass_coordinator::{Plan, Sample};

use super::trial;
use crate::failure::Failure;

#[derive(Args)]
pub struct CheckArgs {
    /// The study file
    #[arg(value_name = "STUDY")]
    path: PathBuf,
    /// Estimate the run's time for this many slots [default: the number of cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    slots: Option<u32>,
}

pub fn check(args: &CheckArgs) -> Result<(), Failure> {
    let (sample, population) = Sample::first(Plan::load(&args.path)?)?;
    writeln!(io::stdout(), "{} is valid. Trying one evaluation.\n", args.path.display())?;
    let directory = tempfile::Builder::new()
        .prefix("gass-check-")
        .tempdir()
        .map_err(Failure::writing(&std::env::temp_dir()))?;
    let evaluated = trial::evaluate(&sample, directory.path());
    if let Some(unused) = unused::find(&sample.study, &sample.bundle) {
        let _ = writeln!(
            io::stderr(),
            "\nwarning: the objective seems never to receive {}: {}",
            shorten(&unused.labels.join(", "), 500),
            unused.advice
        );
    }
    if matches!(evaluated, Err(Failure::EvaluationFails { .. })) {
        let _ = directory.keep();
    }
    let (_, time) = evaluated?;
    let slots = args.slots.unwrap_or_else(super::worker::cores);
    Ok(writeln!(
        io::stdout(),
        "\n{}",
        estimate(&sample.study, population as u64, slots.into(), time)
    )?)
}

/// Supposes that every evaluation takes as long as this one, and every round is as large as the first.
fn estimate(study: &Study, population: u64, slots: u64, each: Duration) -> String {
    let stop = &study.stop;
    let rounds = [stop.evaluations.map(|budget| budget.div_ceil(population)), stop.iterations]
        .into_iter()
        .flatten()
        .min();
    let time_on = |slots: u64| {
        let spent = rounds.map(|rounds| {
            Duration::try_from_secs_f64(
                each.as_secs_f64() * rounds as f64 * population.div_ceil(slots) as f64,
            )
            .unwrap_or(Duration::MAX)
        });
        [spent, stop.time].into_iter().flatten().min().map(rough_duration)
    };
    let start = format!(
        "The first round has {} candidates, so up to that many slots help.",
        grouped(population)
    );
    let (Some(here), Some(at_best)) = (time_on(slots), time_on(population)) else {
        let round = rough_duration(each.saturating_mul(population.div_ceil(slots) as u32));
        return format!(
            "{start}\nOnly the target ends this run. Estimated time for a round: {round} on {slots} slots."
        );
    };
    let wider = if slots < population && at_best != here {
        format!(", or {at_best} on {population}")
    } else {
        String::new()
    };
    let sooner = if stop.target.is_some() { ", unless the target comes first" } else { "" };
    format!("{start}\nEstimated time: {here} on {slots} slots{wider}{sooner}.")
}
