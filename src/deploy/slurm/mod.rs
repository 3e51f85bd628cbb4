//! `gass deploy slurm`. This writes the script's directives and settings. Its body is made of these:
//!
//! | File | Job |
//! | --- | --- |
//! | `launchers.sh` | Keeping an evaluation's `srun` and `mpirun` to its worker |
//! | `fixed.sh` or `elastic.sh` | The workers: tasks of the job, or jobs of their own |
//! | `main.sh` | The coordinator, and what follows its end |

use std::path::{self, Path, PathBuf};
use std::time::Duration;

use clap::{Args, value_parser};
use gass_common::evaluation::unique_number;
use gass_common::{limits, run_dir};
use gass_coordinator::CheckedStudy;

use super::bash::quoted;
use super::{EarlierArgs, ElasticArgs, MOST_WORKERS, default_name, warn_of_idle_slots};
use crate::failure::Failure;
use crate::flags;

/// An elastic worker keeps its results so long for a coordinator whose job is in the queue again.
const GIVE_UP_AFTER: &str = "20m";
/// How long before the time limit the job requeues itself. Slurm may be up to a minute earlier.
const WARNING_SECONDS: u64 = 60;
/// Anything less could be spent entirely on requeueing.
const SHORTEST_TIME: Duration = Duration::from_secs(3 * WARNING_SECONDS);

#[derive(Args)]
pub struct SlurmArgs {
    /// The study file
    #[arg(value_name = "STUDY")]
    study: PathBuf,
    /// How many workers, each a Slurm task; with --elastic, the most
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
    /// With --elastic: each worker has so many nodes for its one evaluation, with --cpu ranks and --gpus on each
    #[arg(long, value_name = "N", default_value = "1", requires = "elastic", conflicts_with = "slots", value_parser = value_parser!(u16).range(1..))]
    nodes: u16,
    /// With --elastic: an option of sbatch for the workers' jobs, as in --worker-option=--mem=8G. May be repeated
    #[arg(long, value_name = "OPTION", requires = "elastic", allow_hyphen_values = true, value_parser = option)]
    worker_option: Vec<String>,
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
    #[command(flatten)]
    scaling: ElasticArgs,
    /// The coordinator's port, or the next free one [default: from 20000 to 29999, by the job's id]
    #[arg(long, value_parser = value_parser!(u16).range(1024..))]
    port: Option<u16>,
    /// The gass program on the nodes [default: this one]
    #[arg(long, value_name = "PATH")]
    gass: Option<PathBuf>,
}

pub fn script(args: &SlurmArgs) -> Result<String, Failure> {
    warn_of_idle_slots(
        &CheckedStudy::load(&args.study)?,
        args.workers,
        args.slots,
        args.scaling.elastic,
    );
    let mut lines = vec![
        "#!/bin/bash".to_owned(),
        "# shellcheck disable=SC2317 # some functions run in other shells".to_owned(),
    ];
    lines.extend(directives(args).map(|directive| format!("#SBATCH --{directive}")));
    lines.push(String::new());
    lines.extend(settings(args)?.map(|(name, value)| format!("{name}={value}")));
    let workers =
        if args.scaling.elastic { include_str!("elastic.sh") } else { include_str!("fixed.sh") };
    let parts = [include_str!("launchers.sh"), workers, include_str!("main.sh")];
    // The first line of each only lets shellcheck read it by itself.
    lines.extend(parts.iter().flat_map(|part| part.lines().skip(1)).map(str::to_owned));
    Ok(lines.join("\n") + "\n")
}

fn name(args: &SlurmArgs) -> String {
    args.name.clone().unwrap_or_else(|| default_name(&args.study))
}

fn minutes(args: &SlurmArgs) -> Option<u64> {
    args.time.map(|time| time.as_secs().div_ceil(60))
}

/// Those that have a value, with what all jobs share.
fn options<const N: usize>(args: &SlurmArgs, own: [(&str, Option<u32>); N]) -> Vec<String> {
    let shared = [
        ("time", minutes(args).map(|own| own.to_string())),
        ("partition", args.partition.clone()),
        ("account", args.account.clone()),
    ];
    let own = own
        .into_iter()
        .map(|(name, value)| (name, value.filter(|own| *own > 0).map(|own| own.to_string())));
    own.chain(shared).filter_map(|(name, value)| Some(format!("{name}={}", value?))).collect()
}

fn directives(args: &SlurmArgs) -> impl Iterator<Item = String> {
    let [tasks, cpus, gpus] = match args.scaling.elastic {
        true => [1, 1, 0],
        false => [args.workers, args.cpu.map_or(args.slots, u32::from), args.gpus.into()],
    };
    let sizes =
        [("ntasks", Some(tasks)), ("cpus-per-task", Some(cpus)), ("gpus-per-task", Some(gpus))];
    let always =
        ["requeue", "no-kill", "open-mode=append", &format!("signal=B:USR1@{WARNING_SECONDS}")]
            .map(str::to_owned);
    [format!("job-name={}", name(args))].into_iter().chain(options(args, sizes)).chain(always)
}

/// Those of an elastic worker's job. The coordinator replaces one that is lost.
fn worker_directives(args: &SlurmArgs) -> impl Iterator<Item = String> {
    let cpus = args.cpu.map_or(args.slots, u32::from);
    let (tasks, each) = if args.nodes > 1 { (cpus, 1) } else { (1, cpus) };
    let sizes = [
        ("nodes", Some(args.nodes.into())),
        ("ntasks", Some(u32::from(args.nodes) * tasks)),
        ("ntasks-per-node", Some(tasks).filter(|_| args.nodes > 1)),
        ("cpus-per-task", Some(each)),
        ("gpus-per-node", Some(args.gpus.into())),
    ];
    let own = options(args, sizes)
        .into_iter()
        .chain(["no-requeue", "output=/dev/null", "export=ALL"].map(str::to_owned));
    own.map(|own| format!("--{own}")).chain(args.worker_option.clone())
}

/// The variables that the body reads. Paths are absolute, so that it can be submitted from anywhere.
fn settings(args: &SlurmArgs) -> Result<impl Iterator<Item = (&str, String)>, Failure> {
    let absolute = |path: &Path| path::absolute(path).map(|path| quoted(path.as_os_str()));
    let gass = match &args.gass {
        Some(name) if name.parent() == Some(Path::new("")) => quoted(name.as_os_str()),
        Some(path) => absolute(path)?,
        None => absolute(&std::env::current_exe()?)?,
    };
    let out = args.out.clone();
    let out = out.unwrap_or_else(|| run_dir::beside(&args.study));
    let seed = args.seed.map(|seed| format!("--seed={seed}"));
    let is_elastic = args.scaling.elastic;
    let most =
        is_elastic.then(|| format!("--max-workers={} --worker-slots={}", args.workers, args.slots));
    let flags = Vec::from_iter(seed.into_iter().chain(args.earlier.flags()).chain(most));
    // A lone slot has all of the task's GPUs as it is.
    let gpus = (args.gpus > 0 && args.slots > 1).then(|| format!("--gpus={}", args.gpus));
    let waiting =
        args.scaling.worker_flag().map(|idle| format!("{idle} --give-up-after={GIVE_UP_AFTER}"));
    let of_jobs = [
        ("name", quoted(name(args).as_ref())),
        ("nodes", args.nodes.to_string()),
        ("seconds", minutes(args).map_or("''".to_owned(), |own| (60 * own).to_string())),
        (
            "worker_directives",
            format!(
                "({})",
                Vec::from_iter(worker_directives(args).map(|own| quoted(own.as_ref()))).join(" ")
            ),
        ),
    ];
    // A script is submitted again to resume, so its own --fresh must not act again then.
    let launch = match args.earlier.fresh {
        true => format!("script-{:016x}", unique_number()),
        false => "\"job-${SLURM_CLUSTER_NAME:-}-$SLURM_JOB_ID\"".to_owned(),
    };
    let by_job = "$((20000 + SLURM_JOB_ID % 10000))".to_owned();
    let always = [
        ("gass", gass),
        ("study", absolute(&args.study)?),
        ("out", absolute(&out)?),
        ("launch", launch),
        ("slots", args.slots.to_string()),
        ("gpus", args.gpus.to_string()),
        ("port", args.port.map_or(by_job, |port| port.to_string())),
        ("coordinator_flags", format!("({})", flags.join(" "))),
        (
            "worker_flags",
            format!("({})", Vec::from_iter(gpus.into_iter().chain(waiting)).join(" ")),
        ),
    ];
    Ok(always.into_iter().chain(of_jobs.into_iter().filter(move |_| is_elastic)))
}

/// Directives have no quoting that every release of Slurm reads alike.
fn directive_value(text: &str) -> Result<String, &'static str> {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "-_.,+@".contains(letter);
    match !text.is_empty() && text.chars().all(is_allowed) {
        true => Ok(text.to_owned()),
        false => Err("must be letters, digits and - _ . , + @"),
    }
}

fn option(text: &str) -> Result<String, &'static str> {
    let is_allowed = |letter: char| letter.is_ascii_graphic() && !"\"'#\\".contains(letter);
    match text.starts_with("--") && text.chars().all(is_allowed) {
        true => Ok(text.to_owned()),
        false => Err("must be one long option without spaces or quotes, such as --qos=long"),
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
