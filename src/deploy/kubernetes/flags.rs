//! The flags, checked as the API server would, so that a slip is not found halfway through an apply.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, value_parser};
use gass_common::limits;

use crate::deploy::{EarlierArgs, ElasticArgs, LONGEST_NAME, MOST_WORKERS};
use crate::flags;

const LONGEST_LABEL: usize = 63;
const LONGEST_SUBDOMAIN: usize = 253;

#[derive(Args)]
pub struct KubernetesArgs {
    /// The study file
    #[arg(value_name = "STUDY")]
    pub study: PathBuf,
    /// An image with the simulator, and gass in its PATH
    #[arg(long, value_parser = image)]
    pub image: String,
    /// How many worker pods. Apply again with another number to scale, or with 0 to pause
    #[arg(long, value_name = "N", required_unless_present_any = ["fetch", "follow"], value_parser = value_parser!(u32).range(0..=MOST_WORKERS))]
    pub workers: Option<u32>,
    /// Print a script instead, to pipe to bash, that copies the run to the new directory DIR
    #[arg(long, value_name = "DIR")]
    pub fetch: Option<PathBuf>,
    /// Like --fetch, but the script first shows the log until the run ends, and exits with the run's code
    #[arg(long, value_name = "DIR", conflicts_with = "fetch")]
    pub follow: Option<PathBuf>,
    #[command(flatten)]
    pub(in crate::deploy) scaling: ElasticArgs,
    /// Kueue's local queue for the Jobs
    #[arg(long, value_name = "NAME", value_parser = queue)]
    pub queue: Option<String>,
    #[command(flatten)]
    pub(in crate::deploy) earlier: EarlierArgs,
    /// The start of every object's name [default: gass- and the study's name]
    #[arg(long, value_parser = name)]
    pub name: Option<String>,
    /// The namespace [default: kubectl's]
    #[arg(long, value_parser = namespace)]
    pub namespace: Option<String>,
    /// Use this seed instead of the study's
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Set a variable in every pod, such as GASS_LOG_FORMAT=json. May be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = variable)]
    pub env: Vec<(String, String)>,
    /// The study's path in the image, to use instead of a ConfigMap
    #[arg(long, value_name = "PATH", value_parser = absolute_path)]
    pub study_in_image: Option<String>,
    /// The Secret for pulling the image
    #[arg(long, value_name = "NAME", value_parser = subdomain)]
    pub image_pull_secret: Option<String>,
    /// Use the certificates in DIR [default: a set made once for this name, in ~/.local/state/gass]
    #[arg(long, value_name = "DIR")]
    pub tls: Option<PathBuf>,
    /// Leave the Secrets out, to create them some other way
    #[arg(long, conflicts_with = "tls")]
    pub no_secrets: bool,
    #[command(flatten)]
    pub worker: WorkerFlags,
    /// The size of the run's volume
    #[arg(long, value_name = "SIZE", default_value = "10Gi", value_parser = size, help_heading = "The coordinator")]
    pub storage: String,
    /// The volume's storage class [default: the cluster's]
    #[arg(long, value_name = "NAME", value_parser = subdomain, help_heading = "The coordinator")]
    pub storage_class: Option<String>,
    /// The coordinator's CPUs, as its request and its limit
    #[arg(long = "coordinator-cpu", value_name = "CPUS", default_value = "1", value_parser = millicores, help_heading = "The coordinator")]
    pub coordinator_millicores: u32,
    /// YAML to merge into its pod's template. Its container is named coordinator
    #[arg(long, value_name = "FILE", help_heading = "The coordinator")]
    pub coordinator_patch: Option<PathBuf>,
    /// The coordinator's memory
    #[arg(long, value_name = "SIZE", default_value = "1Gi", value_parser = size, help_heading = "The coordinator")]
    pub coordinator_memory: String,
    /// Run it only on nodes with this label. May be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = label, help_heading = "The coordinator")]
    pub coordinator_node_selector: Vec<(String, String)>,
    /// How long it tells late workers that the study is over
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = flags::duration, help_heading = "The coordinator")]
    pub linger: Duration,
}

#[derive(Args)]
#[command(next_help_heading = "Each worker")]
pub struct WorkerFlags {
    /// How many evaluations it runs at once [default: one for each whole CPU, or 1 with GPUs]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(limits::SLOTS)))]
    slots: Option<u32>,
    /// Its CPUs, such as 4 or 500m [default: one for each slot]
    #[arg(long = "cpu", value_name = "CPUS", value_parser = millicores)]
    millicores: Option<u32>,
    /// Its memory, such as 8Gi [default: 1Gi for each slot]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<String>,
    /// Its GPUs
    #[arg(long, value_name = "N", default_value = "0")]
    pub gpus: u16,
    /// What the cluster calls a GPU
    #[arg(long, value_name = "NAME", default_value = "nvidia.com/gpu", value_parser = resource)]
    pub gpu_resource: String,
    /// Run it only on nodes with this label. May be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = label)]
    pub node_selector: Vec<(String, String)>,
    /// Allow nodes with this taint. May be repeated
    #[arg(long, value_name = "KEY", value_parser = label_key)]
    pub toleration: Vec<String>,
    /// YAML to merge into its pod's template. Its container is named worker
    #[arg(long, value_name = "FILE")]
    pub worker_patch: Option<PathBuf>,
    /// How long it waits for a coordinator before its pod fails
    // Longer than the ten minutes that the Job controller may wait before it replaces the coordinator.
    #[arg(long, value_name = "TIME", default_value = "20m", value_parser = flags::duration)]
    pub give_up_after: Duration,
}

impl WorkerFlags {
    pub fn slots(&self) -> u32 {
        let cores = self.millicores.filter(|_| self.gpus == 0).unwrap_or(0) / 1000;
        self.slots.unwrap_or(cores.max(1))
    }

    pub fn cpu(&self) -> String {
        cpu(self.millicores.unwrap_or(self.slots() * 1000))
    }

    pub fn memory(&self) -> String {
        let default = || format!("{}Gi", self.slots());
        self.memory.clone().unwrap_or_else(default)
    }
}

pub fn cpu(millicores: u32) -> String {
    match millicores % 1000 {
        0 => (millicores / 1000).to_string(),
        _ => format!("{millicores}m"),
    }
}

fn require(text: &str, is_valid: bool, rule: &str) -> Result<String, String> {
    match is_valid {
        true => Ok(text.to_owned()),
        false => Err(format!("must be {rule}")),
    }
}

/// Letters and digits, with `punctuation` allowed between them.
fn is_word(text: &str, punctuation: &str, longest: usize) -> bool {
    let is_end = |letter: char| letter.is_ascii_alphanumeric();
    let is_inner = |letter| is_end(letter) || punctuation.contains(letter);
    let has_ends = text.starts_with(is_end) && text.ends_with(is_end);
    has_ends && text.len() <= longest && text.chars().all(is_inner)
}

fn is_dns_label(text: &str, longest: usize) -> bool {
    is_word(text, "-", longest) && text == text.to_ascii_lowercase()
}

fn name(text: &str) -> Result<String, String> {
    let is_valid = is_dns_label(text, LONGEST_NAME) && text.starts_with(char::is_alphabetic);
    let rule = format!(
        "up to {LONGEST_NAME} lower-case letters, digits and inner hyphens, starting with a letter"
    );
    require(text, is_valid, &rule)
}

fn namespace(text: &str) -> Result<String, String> {
    let rule = "up to 63 lower-case letters, digits and inner hyphens";
    require(text, is_dns_label(text, LONGEST_LABEL), rule)
}

fn subdomain(text: &str) -> Result<String, String> {
    let is_part = |part| is_dns_label(part, LONGEST_SUBDOMAIN);
    let is_valid = text.len() <= LONGEST_SUBDOMAIN && text.split('.').all(is_part);
    let rule = "lower-case letters and digits, with hyphens or dots between them";
    require(text, is_valid, rule)
}

fn queue(text: &str) -> Result<String, String> {
    require(text, text.len() <= LONGEST_LABEL, "at most 63 characters")
        .and_then(|_| subdomain(text))
}

fn label_key(text: &str) -> Result<String, String> {
    let is_name = |name| is_word(name, "-_.", LONGEST_LABEL);
    let is_valid = match text.split_once('/') {
        Some((prefix, name)) => subdomain(prefix).is_ok() && is_name(name),
        None => is_name(text),
    };
    require(text, is_valid, "a key such as pool or kubernetes.io/arch")
}

fn resource(text: &str) -> Result<String, String> {
    let is_valid = text.contains('/') && label_key(text).is_ok();
    require(text, is_valid, "a resource such as amd.com/gpu")
}

fn label(text: &str) -> Result<(String, String), String> {
    let (key, value) = text.split_once('=').ok_or("must be KEY=VALUE")?;
    let is_valid = value.is_empty() || is_word(value, "-_.", LONGEST_LABEL);
    let rule = "a value of up to 63 letters and digits, with - _ or . between them";
    Ok((label_key(key)?, require(value, is_valid, rule)?))
}

fn variable(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("must be NAME=VALUE")?;
    let is_letter = |letter: char| letter.is_ascii_alphabetic() || letter == '_';
    let is_inner = |letter: char| is_letter(letter) || letter.is_ascii_digit();
    let is_valid = name.starts_with(is_letter) && name.chars().all(is_inner);
    let rule = "a name of letters, digits and underscores";
    Ok((require(name, is_valid, rule)?, value.to_owned()))
}

fn image(text: &str) -> Result<String, String> {
    let is_valid = is_word(text.trim_end_matches(['-', '_', '.']), "-_./:@[]", 4096);
    require(text, is_valid, "an image such as example.org/team/sim:1.2")
}

fn absolute_path(text: &str) -> Result<String, String> {
    require(text, text.starts_with('/'), "an absolute path")
}

fn decimal(text: &str) -> Option<f64> {
    let is_decimal = text.chars().all(|digit| matches!(digit, '0'..='9' | '.'));
    text.parse().ok().filter(|_| is_decimal)
}

/// Kubernetes would take a bare `8` for bytes and `512m` for half a byte, so both are refused.
fn size(text: &str) -> Result<String, String> {
    let units = ["Mi", "Gi", "Ti", "M", "G", "T"];
    let number = units.iter().find_map(|unit| text.strip_suffix(unit));
    let is_valid = number.and_then(decimal).is_some_and(|number| number > 0.0 && number < 1e9);
    require(text, is_valid, "a size such as 512Mi or 4Gi")
}

fn millicores(text: &str) -> Result<u32, String> {
    let millicores = match text.strip_suffix('m') {
        Some(number) => decimal(number),
        None => decimal(text).map(|cores| cores * 1000.0),
    };
    let most = limits::SLOTS;
    millicores
        .filter(|millicores| (1.0..=f64::from(most * 1000)).contains(millicores))
        .map(|millicores| millicores.round() as u32)
        .ok_or(format!("must be from 1m to {most}, such as 4 or 500m"))
}
