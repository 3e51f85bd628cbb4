//! The commands, and the flags that several of them share.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::FalseyValueParser;
use clap::{Args, Parser, Subcommand};
use gass_common::tls::Security;

use crate::bench_paper;
use crate::commands::{export, keygen, run, worker};
use crate::terminal::logging::LogFormat;

/// Finds the best inputs for a costly simulator, on one machine or many.
#[derive(Parser)]
#[command(name = "gass", version, propagate_version = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// How logs and errors are written to standard error
    #[arg(
        long,
        global = true,
        value_name = "FORMAT",
        env = "GASS_LOG_FORMAT",
        default_value = "text",
        help_heading = "Logs"
    )]
    pub log_format: LogFormat,
}

#[derive(Subcommand)]
pub enum Command {
    /// Optimise a study on this machine. Run again, it resumes
    Run(run::RunArgs),
    /// Optimise a study on workers that connect. Run again, it resumes
    Coordinator(run::CoordinatorArgs),
    /// Evaluate candidates for a coordinator
    Worker(worker::WorkerArgs),
    /// Print every evaluation of a run, live or finished
    Export(export::ExportArgs),
    /// Make the certificates for --tls
    Keygen(keygen::KeygenArgs),
    /// Measure the algorithms on standard problems
    #[command(subcommand)]
    Bench(Bench),
    #[command(name = gass_worker::GUARDIAN_COMMAND, hide = true)]
    Guardian { instance: u64, scratch: PathBuf },
}

#[derive(Subcommand)]
pub enum Bench {
    /// Repeat the paper's experiment, and print the results beside the paper's
    Paper(bench_paper::Args),
}

/// How either role treats its connections.
#[derive(Args)]
#[command(next_help_heading = "Network")]
pub struct NetworkArgs {
    /// Use mutual TLS, with the certificates in DIR (see `gass keygen`)
    #[arg(long, value_name = "DIR", env = "GASS_TLS")]
    tls: Option<PathBuf>,
    /// Allow plain text off loopback. Anyone on the network can then run code on the workers
    #[arg(long, env = "GASS_INSECURE", value_parser = FalseyValueParser::new())]
    insecure: bool,
    /// Ping a silent peer after this long, and give it up after twice as long again
    #[arg(long, value_name = "TIME", env = "GASS_KEEPALIVE", default_value = "10s", value_parser = positive_duration)]
    pub keepalive: Duration,
}

impl NetworkArgs {
    pub fn security(&self) -> Security {
        match &self.tls {
            Some(directory) => Security::Tls(directory.clone()),
            None if self.insecure => Security::Insecure,
            None => Security::Loopback,
        }
    }
}

pub fn duration(text: &str) -> Result<Duration, String> {
    const YEAR: Duration = Duration::from_secs(365 * 86_400);
    humantime::parse_duration(&text.to_lowercase())
        .map(|duration| duration.min(YEAR))
        .map_err(|error| error.to_string())
}

fn positive_duration(text: &str) -> Result<Duration, String> {
    Some(duration(text)?)
        .filter(|duration| !duration.is_zero())
        .ok_or_else(|| "must be longer than zero".to_owned())
}
