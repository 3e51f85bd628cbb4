//! `gass check`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, value_parser};
use gass_common::evaluation::{Measurement, Outcome, Verdict};
use gass_common::failure::kind_of;
use gass_common::study::Study;
use gass_common::text::{grouped, rough_duration, rounded, shorten};
use gass_common::{unused, warnings};
use gass_coordinator::{Plan, Sample};
use tempfile::TempDir;

use super::trial;
use crate::failure::Failure;
use crate::terminal::warn;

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
    let directory = scratch()?;
    let evaluated = trial::evaluate(&sample, directory.path());
    warnings::find(&sample.study, &sample.bundle).iter().for_each(|warning| warn(warning));
    if let Some(unused) = unused::find(&sample.study, &sample.bundle) {
        let labels = shorten(&unused.labels.join(", "), 500);
        warn(&format!("the objective seems never to receive {labels}: {}", unused.advice));
    }
    if matches!(evaluated, Err(Failure::EvaluationFails { .. })) {
        let _ = directory.keep();
    }
    let (measurement, time) = evaluated?;
    if let Some(lengthened) = sample.lengthened() {
        try_long_numbers(&lengthened, &measurement)?;
    }
    let slots = args.slots.unwrap_or_else(super::worker::cores);
    Ok(writeln!(
        io::stdout(),
        "\n{}",
        estimate(&sample.study, population as u64, slots.into(), time)
    )?)
}

fn scratch() -> Result<TempDir, Failure> {
    let directory = tempfile::Builder::new().prefix("gass-check-").tempdir();
    directory.map_err(Failure::writing(&std::env::temp_dir()))
}

/// A `start` is usually a round number. The search's are not, and some simulators misread them.
fn try_long_numbers(sample: &Sample, first: &Measurement) -> Result<(), Failure> {
    let output = &mut io::stdout();
    writeln!(
        output,
        "\nTrying almost the same point again, with numbers as long as the search's.\n"
    )?;
    trial::show_inputs(output, sample)?;
    trial::show_templates(output, sample)?;
    let directory = scratch()?;
    let fault = match trial::run_until_interrupted(sample, directory.path())?.verdict {
        Verdict::Finished(Outcome::Ok(second)) => {
            writeln!(output, "\nValue: {:?}", second.value)?;
            let numbers = |measurement: &Measurement| {
                [&[measurement.value], &measurement.constraints[..]].concat()
            };
            let pairs = numbers(first).into_iter().zip(numbers(&second)).enumerate();
            let mut jumps = pairs.filter(|(_, (before, after))| is_jump(*before, *after));
            jumps.next().filter(|_| !sample.study.objective.noisy).map(
                |(position, (before, after))| {
                    let name = sample.study.reader_name(position);
                    format!("the {name} jumps from {} to {}", rounded(before), rounded(after))
                },
            )
        }
        Verdict::Finished(Outcome::Failed(reason) | Outcome::Timeout(reason))
        | Verdict::Interrupted(reason)
        | Verdict::HostFault(reason) => {
            Some(format!("the evaluation fails ({})", kind_of(&reason)))
        }
    };
    if let Some(fault) = fault {
        warn(&format!(
            "with long numbers {fault}, though the inputs moved by only 1e-10 of their size. \
             If the simulator reads only so many characters, give the placeholders a width, as in {{{{x:10}}}}. \
             If it is random, set `noisy = true`. Its files are in {}",
            directory.keep().display()
        ));
    }
    Ok(())
}

/// More than a simulator's own rounding explains. Near zero, only a large change counts.
fn is_jump(before: f64, after: f64) -> bool {
    const SHARE: f64 = 1e-3;
    const ROUNDING_NOISE: f64 = 1e-14;
    let size = if before.abs() < ROUNDING_NOISE { 1.0 } else { before.abs().max(after.abs()) };
    (after - before).abs() > SHARE * size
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
