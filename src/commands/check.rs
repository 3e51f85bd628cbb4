//! `gass check`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, value_parser};
use gass_common::evaluation::{Outcome, Verdict};
use gass_common::failure::kind_of;
use gass_common::files::FileKind;
use gass_common::outputs::{Outputs, Value};
use gass_common::study::{FULL_COST, Simulator, Study};
use gass_common::text::{
    counted, grouped, printable, rough_duration, rough_size, rounded, shorten,
};
use gass_common::unused;
use gass_coordinator::{Candidate, CheckedStudy};
use tempfile::TempDir;

use super::trial;
use crate::failure::Failure;
use crate::terminal::warn;

#[derive(Args)]
pub struct CheckArgs {
    /// The study file
    #[arg(value_name = "STUDY")]
    path: PathBuf,
    /// The case to try, by its name [default: the first]
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    case: Option<String>,
    /// Estimate the run's time for this many slots [default: the number of cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    slots: Option<u32>,
}

pub fn check(args: &CheckArgs) -> Result<(), Failure> {
    let checked = CheckedStudy::load(&args.path)?;
    let (candidate, population) =
        (Candidate::first(&checked, args.case.as_deref())?, checked.first_round.population.max(1));
    if !checked.study.imports.is_empty() {
        let (lines, warnings) = checked.check_imports()?;
        lines.iter().try_for_each(|line| writeln!(io::stdout(), "{}", printable(line)))?;
        warnings.iter().for_each(|warning| warn(warning));
    }
    describe_cases(&checked.study)?;
    describe_observations(&checked.study)?;
    checked.study.measurement_warnings().iter().for_each(|warning| warn(warning));
    writeln!(io::stdout(), "{} is valid. Trying one evaluation.\n", args.path.display())?;
    let directory = scratch()?;
    let evaluated = trial::evaluate(&candidate, directory.path());
    checked.warnings().iter().for_each(|warning| warn(warning));
    if let Some(unused) =
        unused::find(&candidate.study, &candidate.bundle).filter(|unused| !unused.labels.is_empty())
    {
        let labels = shorten(&unused.labels.join(", "), 500);
        warn(&format!("the objective seems never to receive {labels}: {}", unused.advice));
    }
    advise_links(&candidate).iter().for_each(|advice| warn(advice));
    if matches!(evaluated, Err(Failure::EvaluationFails { .. })) {
        let _ = directory.keep();
    }
    let (outputs, time) = evaluated?;
    // That was at the cheapest level.
    let time = time
        .mul_f64(FULL_COST as f64 / candidate.study.cases.cost(candidate.id.index).max(1) as f64);
    if let Some(lengthened) = candidate.lengthened() {
        try_long_numbers(&lengthened, &outputs)?;
    }
    let slots = args.slots.unwrap_or_else(super::worker::cores);
    Ok(writeln!(
        io::stdout(),
        "\n{}",
        estimate(&candidate.study, population as u64, slots.into(), time)
    )?)
}

fn describe_cases(Study { cases, .. }: &Study) -> io::Result<()> {
    if cases.has_cases() {
        let names =
            Vec::from_iter(cases.at_depth(0).take(100).map(|case| cases.name(case))).join(", ");
        let count = counted(cases.count().into(), "case");
        writeln!(io::stdout(), "{count}: {}", printable(&shorten(&names, 300)))?;
    }
    Ok(())
}

/// So that a file that was read in another way than it was meant is noticed.
fn describe_observations(study: &Study) -> io::Result<()> {
    for ((observed, measured), notes) in
        study.observations.iter().zip(&*study.measurements).zip(&*study.notes)
    {
        let (values, positions) = (&measured.values, &measured.positions);
        let [least, most] =
            [f64::min, f64::max].map(|pick| rounded(values.iter().copied().fold(f64::NAN, pick)));
        let span = observed.at.as_ref().map(|_| {
            let end = |pick| measured.position_text(positions.iter().copied().fold(f64::NAN, pick));
            format!(
                ", at {} to {}",
                printable(&end(f64::min as fn(f64, f64) -> f64)),
                printable(&end(f64::max))
            )
        });
        let (title, span) = (
            &observed.title,
            span.unwrap_or_else(|| measured.gaps_text()) + &measured.limits_text(),
        );
        match grouped(values.len() as u64).as_str() {
            "1" => writeln!(io::stdout(), "Observed {title}: {least}{span}.")?,
            count => writeln!(
                io::stdout(),
                "Observed {title}: {count} values from {least} to {most}{span}."
            )?,
        }
        if let Some((path, account)) = observed.path().zip(notes.account.as_ref()) {
            writeln!(io::stdout(), "{}", printable(&format!("  From {path}: {account}")))?;
        }
    }
    Ok(())
}

fn advise_links(Candidate { study, bundle, .. }: &Candidate) -> Option<String> {
    /// Copying this takes about as long as starting a simulator does.
    const NOTICEABLE_BYTES: u64 = 10_000_000;
    let files = bundle.files.iter().map(|file| &file.shipped);
    let copied = files.filter(|file| file.kind == FileKind::Plain);
    let bytes = copied.clone().map(|file| file.size).sum();
    let largest = copied.max_by_key(|file| file.size).filter(|_| bytes >= NOTICEABLE_BYTES)?;
    let is_command = matches!(study.objective.simulator, Simulator::Command(_));
    Some(format!(
        "every {} gets its own copy of {} of files, the largest being {}. List those that the \
         simulator only reads under `links` in [objective], and each host keeps one copy",
        if is_command { "evaluation" } else { "slot" },
        rough_size(bytes),
        largest.path
    ))
}

fn scratch() -> Result<TempDir, Failure> {
    let directory = tempfile::Builder::new().prefix("gass-check-").tempdir();
    directory.map_err(Failure::writing(&std::env::temp_dir()))
}

/// A `start` is usually a round number. The search's are not, and some simulators misread them.
fn try_long_numbers(candidate: &Candidate, first: &Outputs) -> Result<(), Failure> {
    let output = &mut io::stdout();
    writeln!(
        output,
        "\nTrying almost the same point again, with numbers as long as the search's.\n"
    )?;
    trial::show_inputs(output, candidate)?;
    trial::show_templates(output, candidate)?;
    let directory = scratch()?;
    let fault = match trial::run_until_interrupted(candidate, directory.path())?.verdict {
        Verdict::Finished(Outcome::Ok(second)) => {
            // A series is judged by its largest number, since its small ones may be rounding.
            let size = |value: Value<'_>| {
                value.number().unwrap_or_else(|| {
                    value.numbers().iter().fold(0.0, |most, number| number.abs().max(most))
                })
            };
            let jump = candidate.study.outputs.required.iter().find_map(|output| {
                let (before, after) =
                    (size(first.get(&output.name)?), size(second.get(&output.name)?));
                is_jump(before, after).then(|| {
                    format!(
                        "the {} jumps from {} to {}",
                        output.title,
                        rounded(before),
                        rounded(after)
                    )
                })
            });
            if jump.is_none() {
                writeln!(output, "\nThe outputs agree with the first.")?;
            }
            jump.filter(|_| !candidate.study.objective.noisy)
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
    if !study.has_search() {
        let count = match study.variables.are_all_fixed() && study.has_scatter() {
            true => budget(study)
                .unwrap_or(gass_search::USUAL_SIMULATIONS * u64::from(study.cases.count())),
            false => budget(study).map_or(population, |most| most.min(population)),
        };
        let time = each.saturating_mul(count.div_ceil(slots).try_into().unwrap_or(u32::MAX));
        let (count, time) = (counted(count, "simulation"), rough_duration(time));
        return format!("Estimated time for {count}: {time} on {slots} slots.");
    } else if study.is_asynchronous() {
        return estimate_without_rounds(study, population, slots, each);
    }
    let stop = &study.stop;
    let rounds = [budget(study).map(|budget| budget.div_ceil(population)), stop.iterations]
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
        "The first round has {} {}, so up to that many slots help. With `asynchronous = true` under [algorithm], any number do.",
        grouped(population),
        if study.cases.has_cases() { "simulations in all its cases" } else { "candidates" }
    );
    let (Some(here), Some(at_best)) = (time_on(slots), time_on(population)) else {
        let round = rough_duration(each.saturating_mul(population.div_ceil(slots) as u32));
        let ends = other_ends(study).unwrap_or_default();
        return format!(
            "{start}\nOnly {ends} ends this run. Estimated time for a round: {round} on {slots} slots."
        );
    };
    let wider = if slots < population && at_best != here {
        format!(", or {at_best} on {population}")
    } else {
        String::new()
    };
    let sooner = unless_sooner(study);
    format!("{start}\nEstimated time: {here} on {slots} slots{wider}{sooner}.")
}

fn estimate_without_rounds(study: &Study, population: u64, slots: u64, each: Duration) -> String {
    let (stop, start) = (&study.stop, "The search is asynchronous, so it uses every slot.");
    let in_rounds = stop.iterations.map(|rounds| rounds.saturating_mul(population.max(slots)));
    let spent = [budget(study), in_rounds].into_iter().flatten().min().map(|count| {
        let seconds = each.as_secs_f64() * count.div_ceil(slots) as f64;
        Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
    });
    let sooner = unless_sooner(study);
    match [spent, stop.time].into_iter().flatten().min().map(rough_duration) {
        Some(time) => format!("{start}\nEstimated time: {time} on {slots} slots{sooner}."),
        None => start.to_owned(),
    }
}

/// In simulations at the last level, if no design is ruled out early.
fn budget(Study { stop, cases, .. }: &Study) -> Option<u64> {
    let designs = stop.evaluations.map(|count| count.saturating_mul(cases.count().into()));
    [designs, stop.simulations, stop.cost.map(|cost| cost.ceil() as u64)]
        .into_iter()
        .flatten()
        .min()
}

/// The stop rules whose time cannot be told beforehand.
fn other_ends(study: &Study) -> Option<&'static str> {
    match (study.stop.target, study.stop.patience) {
        (Some(_), Some(_)) => Some("the target or `patience`"),
        (Some(_), None) => Some("the target"),
        (None, Some(_)) => Some("`patience`"),
        (None, None) => None,
    }
}

fn unless_sooner(study: &Study) -> String {
    let is_bound =
        !study.cases.is_plain() && study.stop.simulations.is_none() && study.stop.cost.is_none();
    let ends =
        other_ends(study).map(|ends| format!(", unless {ends} comes first")).unwrap_or_default();
    if is_bound { format!(", if every design is simulated in full{ends}") } else { ends }
}
