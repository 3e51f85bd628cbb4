//! `gass deploy`: prints what a cluster's own scheduler needs to run a study.
//!
//! | Module | Job |
//! | --- | --- |
//! | `kubernetes` | The manifests |
//! | `slurm` | The sbatch script |
//! | `bash` | Writing words that stay words |
//! | `yaml` | Writing YAML in which text stays text |

mod bash;
mod kubernetes;
mod slurm;
mod yaml;

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use clap::{Args, Subcommand};
use gass_coordinator::CheckedStudy;
use gass_search::{few_candidates_per_slot, too_many_slots};

pub use self::kubernetes::jobs_command::{JobsCommand, jobs};
use crate::failure::{DeployError, Failure};
use crate::flags;
use crate::terminal::warn;

/// Kubernetes allows no more pods in one indexed Job.
const MOST_WORKERS: i64 = 100_000;
/// With the longest suffix that is added, a name must fit in a DNS label of 63 bytes.
const LONGEST_NAME: usize = 40;

#[derive(Subcommand)]
pub enum Target {
    /// Print manifests to pipe to `kubectl apply -f -`
    #[command(
        after_help = "Examples:\n  gass deploy kubernetes study.toml --image sim:1 --workers 16 | kubectl apply -f -\n  gass deploy kubernetes study.toml --image sim:1 --follow study.run | bash"
    )]
    Kubernetes(Box<kubernetes::KubernetesArgs>),
    /// Print a script to give to `sbatch`
    #[command(
        after_help = "Example:\n  gass deploy slurm study.toml --workers 16 --time 8h | sbatch"
    )]
    Slurm(Box<slurm::SlurmArgs>),
}

/// What the coordinator does with an earlier run.
#[derive(Args)]
struct EarlierArgs {
    /// Move an earlier run aside and start again, but not at a restart
    #[arg(long, conflicts_with = "amend")]
    fresh: bool,
    /// Go on with an edited study, as `gass run --amend` does
    #[arg(long)]
    amend: bool,
    /// With --amend: the old outputs still hold, though the simulator's set-up has changed
    #[arg(long, requires = "amend")]
    same_simulator: bool,
}

/// Whether workers come and go.
#[derive(Args)]
struct ElasticArgs {
    /// Start workers as jobs of their own while simulations wait, up to --workers, and end them when idle
    #[arg(long)]
    elastic: bool,
    /// With --elastic: a worker ends after this long without work
    #[arg(long, value_name = "TIME", requires = "elastic", default_value = flags::USUAL_IDLE_TIME, value_parser = flags::duration)]
    exit_when_idle: Duration,
}

impl ElasticArgs {
    fn worker_flag(&self) -> Option<String> {
        self.elastic.then(|| format!("--exit-when-idle={}ms", self.exit_when_idle.as_millis()))
    }
}

impl EarlierArgs {
    fn flags(&self) -> impl Iterator<Item = String> {
        [
            ("--fresh", self.fresh),
            ("--amend", self.amend),
            ("--same-simulator", self.same_simulator),
        ]
        .into_iter()
        .filter_map(|(flag, is_given)| is_given.then_some(flag.to_owned()))
    }
}

pub fn deploy(target: &Target) -> Result<(), Failure> {
    let text = match target {
        Target::Kubernetes(args) => kubernetes::print(args)?,
        Target::Slurm(args) => slurm::script(args)?,
    };
    Ok(io::stdout().write_all(text.as_bytes())?)
}

fn warn_of_idle_slots(checked: &CheckedStudy, workers: u32, slots_each: u32, is_elastic: bool) {
    let (slots, population) =
        (u64::from(workers) * u64::from(slots_each), checked.first_round.population as u64);
    if let Some(advice) = too_many_slots(&checked.study, slots, population).or_else(|| {
        few_candidates_per_slot(&checked.study, slots, population).filter(|_| !is_elastic)
    }) {
        warn(&advice);
    }
}

/// `gass-` and the study's name, or its directory's if the file is just `study.toml`.
fn default_name(study: &Path) -> String {
    let parent = study.parent().map(|parent| parent.join(".").canonicalize());
    let directory = parent.and_then(Result::ok).unwrap_or_default();
    let stem = study.file_stem().filter(|stem| *stem != "study");
    let name = stem.or(directory.file_name()).unwrap_or_default();
    let name = format!("gass-{}", name.to_string_lossy()).to_ascii_lowercase();
    let words = name.split(|letter: char| !letter.is_ascii_alphanumeric());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    let mut name = words.join("-");
    name.truncate(LONGEST_NAME);
    name.trim_end_matches('-').to_owned()
}
