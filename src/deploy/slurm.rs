//! `gass deploy slurm`. This writes the script's directives and settings; `slurm.sh` is its body.

use std::path::{self, Path, PathBuf};
use std::time::Duration;

use clap::{Args, value_parser};
use gass_common::evaluation::unique_number;
use gass_common::{limits, run_dir};
use gass_coordinator::CheckedStudy;

use super::bash::quoted;
use super::{EarlierArgs, MOST_WORKERS, default_name, warn_of_idle_slots};
use crate::failure::Failure;
use crate::flags;

const BODY: &str = include_str!("slurm.sh");
/// How long before the time limit the job requeues itself. Slurm may be up to a minute earlier.
const WARNING_SECONDS: u64 = 60;
/// Anything less could be spent entirely on requeueing.
const SHORTEST_TIME: Duration = Duration::from_secs(3 * WARNING_SECONDS);

#[derive(Args)]
pub struct SlurmArgs {
    /// The study file
    #[arg(value_name = "STUDY")]
    study: PathBuf,
    /// How many workers, each a Slurm task
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=MOST_WORKERS))]
    workers: u32,
    /// How many evaluations a worker runs at once
    #[arg(long, value_name = "N", default_value = "1", value_parser = value_parser!(u32).range(1..=i64::from(limits::SLOTS)))]
    slots: u32,
    /// A worker's CPUs [default: one for each slot]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    cpu: Option<u16>,
    /// A worker's GPUs
    #[arg(long, value_name = "N", default_value = "0")]
    gpus: u16,
    /// The job's time limit, such as 8h, after which it queues again [default: the partition's]
    #[arg(long, value_parser = time_limit)]
    time: Option<Duration>,
    /// The partition [default: the cluster's]
    #[arg(long, value_name = "NAME", value_parser = directive_value)]
    partition: Option<String>,
    /// The account to charge
    #[arg(long, value_name = "NAME", value_parser = directive_value)]
    account: Option<String>,
    /// The job's name [default: gass- and the study's name]
    #[arg(long, value_parser = directive_value)]
    name: Option<String>,
    /// The run's directory [default: beside the study, named like it with .run]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Use this seed instead of the study's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    earlier: EarlierArgs,
    /// The coordinator's port, or the next free one [default: from 20000 to 29999, by the job's id]
    #[arg(long, value_parser = value_parser!(u16).range(1024..))]
    port: Option<u16>,
    /// The gass program on the nodes [default: this one]
    #[arg(long, value_name = "PATH")]
    gass: Option<PathBuf>,
}

pub fn script(args: &SlurmArgs) -> Result<String, Failure> {
    warn_of_idle_slots(&CheckedStudy::load(&args.study)?, args.workers, args.slots);
    let mut lines = vec!["#!/bin/bash".to_owned()];
    lines.extend(directives(args).map(|directive| format!("#SBATCH --{directive}")));
    lines.push(String::new());
    lines.extend(settings(args)?.map(|(name, value)| format!("{name}={value}")));
    // The first line only lets shellcheck read the body by itself.
    lines.extend(BODY.lines().skip(1).map(str::to_owned));
    Ok(lines.join("\n") + "\n")
}

fn directives(args: &SlurmArgs) -> impl Iterator<Item = String> {
    let name = args.name.clone();
    let always = [
        format!("job-name={}", name.unwrap_or(default_name(&args.study))),
        format!("ntasks={}", args.workers),
        format!("cpus-per-task={}", args.cpu.map_or(args.slots, u32::from)),
        "requeue".to_owned(),
        "no-kill".to_owned(),
        "open-mode=append".to_owned(),
        format!("signal=B:USR1@{WARNING_SECONDS}"),
    ];
    let minutes = args.time.map(|time| time.as_secs().div_ceil(60));
    let gpus = (args.gpus > 0).then_some(args.gpus);
    let given = [
        ("time", minutes.map(|minutes| minutes.to_string())),
        ("gpus-per-task", gpus.map(|gpus| gpus.to_string())),
        ("partition", args.partition.clone()),
        ("account", args.account.clone()),
    ];
    let given = given.into_iter().filter_map(|(name, value)| Some(format!("{name}={}", value?)));
    always.into_iter().chain(given)
}

/// The variables that the body reads. Paths are absolute, so that it can be submitted from anywhere.
fn settings(args: &SlurmArgs) -> Result<[(&str, String); 8], Failure> {
    let absolute = |path: &Path| path::absolute(path).map(|path| quoted(path.as_os_str()));
    let gass = match &args.gass {
        Some(name) if name.parent() == Some(Path::new("")) => quoted(name.as_os_str()),
        Some(path) => absolute(path)?,
        None => absolute(&std::env::current_exe()?)?,
    };
    let out = args.out.clone();
    let out = out.unwrap_or_else(|| run_dir::beside(&args.study));
    let seed = args.seed.map(|seed| format!("--seed={seed}"));
    let flags = Vec::from_iter(seed.into_iter().chain(args.earlier.flags()));
    // A lone slot has all of the task's GPUs as it is.
    let gpus = (args.gpus > 0 && args.slots > 1).then(|| format!("--gpus={}", args.gpus));
    // A script is submitted again to resume, so its own --fresh must not act again then.
    let launch = match args.earlier.fresh {
        true => format!("script-{:016x}", unique_number()),
        false => "\"job-${SLURM_CLUSTER_NAME:-}-$SLURM_JOB_ID\"".to_owned(),
    };
    let by_job = "$((20000 + SLURM_JOB_ID % 10000))".to_owned();
    Ok([
        ("gass", gass),
        ("study", absolute(&args.study)?),
        ("out", absolute(&out)?),
        ("launch", launch),
        ("slots", args.slots.to_string()),
        ("port", args.port.map_or(by_job, |port| port.to_string())),
        ("coordinator_flags", format!("({})", flags.join(" "))),
        ("worker_flags", format!("({})", gpus.unwrap_or_default())),
    ])
}

/// Directives have no quoting that every release of Slurm reads alike.
fn directive_value(text: &str) -> Result<String, &'static str> {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "-_.,+@".contains(letter);
    match !text.is_empty() && text.chars().all(is_allowed) {
        true => Ok(text.to_owned()),
        false => Err("must be letters, digits and - _ . , + @"),
    }
}

fn time_limit(text: &str) -> Result<Duration, String> {
    let time =
        flags::duration(text).map_err(|error| format!("{error}; write it like 8h or 90m"))?;
    match time >= SHORTEST_TIME {
        true => Ok(time),
        false => Err("must be at least 3m, as the job requeues up to 2m before it".to_owned()),
    }
}
