//! The commands.

use std::path::PathBuf;

use clap::{Parser, Subcommand};

use crate::bench_paper;
use crate::commands::{
    best, check, export, init, keygen, parcel, predict, replay, report, run, status, worker,
};
use crate::terminal::logging::LogFormat;

/// Finds the best inputs for a costly simulator, on one machine or many.
#[derive(Parser)]
#[command(
    name = "gass",
    version,
    propagate_version = true,
    after_help = "\
Getting started:
  gass init beam && cd beam
  gass check study.toml
  gass run study.toml
  gass report study.run

Exit codes: 0 finished, 2 bad input, 3 the objective keeps failing, 128+signal interrupted
(run the same command to resume), 1 anything else."
)]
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
    /// Write a working study and a tiny simulator, to edit
    #[command(after_help = "Example:\n  gass init beam")]
    Init(init::InitArgs),
    /// Validate a study, and show one evaluation step by step
    #[command(after_help = "Example:\n  gass check study.toml --slots 64")]
    Check(check::CheckArgs),
    /// Optimise a study on this machine. Run again, it resumes
    #[command(
        after_help = "Examples:\n  gass run study.toml\n  gass run study.toml --slots 4 --http 127.0.0.1:8080\n  gass run study.toml --amend\n  gass run study.toml --fresh --seed 2 --json"
    )]
    Run(run::RunArgs),
    /// Optimise a study on workers that connect. Run again, it resumes
    #[command(
        after_help = "Example:\n  gass keygen keys\n  gass coordinator study.toml --listen 0.0.0.0:7700 --tls keys"
    )]
    Coordinator(run::CoordinatorArgs),
    /// Evaluate candidates for a coordinator
    #[command(
        after_help = "Example:\n  gass worker --connect head-node:7700 --tls keys --slots 16"
    )]
    Worker(worker::WorkerArgs),
    /// Say how a run stands, live or finished
    #[command(after_help = "Example:\n  gass status study.run")]
    Status(status::StatusArgs),
    /// Show the best feasible designs of a run, with their outputs
    #[command(after_help = "Example:\n  gass best study.run --top 3")]
    Best(best::BestArgs),
    /// Write a run's charts to one HTML file
    #[command(after_help = "Example:\n  gass report study.run --output report.html")]
    Report(report::ReportArgs),
    /// Print every evaluation of a run, live or finished
    #[command(after_help = "Example:\n  gass export study.run > history.csv")]
    Export(export::ExportArgs),
    /// Say what the outputs would be at another design, without simulating
    #[command(
        after_help = "Examples:\n  gass predict study.run width=0.12\n  gass predict study.run --points ideas.csv --json"
    )]
    Predict(predict::PredictArgs),
    /// Evaluate the best point, or any other, again and keep its files
    #[command(
        after_help = "Examples:\n  gass replay study.run --into winner\n  gass replay study.run --id 17\n  gass replay study.run --set width=0.12"
    )]
    Replay(replay::ReplayArgs),
    /// Make the certificates for --tls
    #[command(after_help = "Example:\n  gass keygen keys")]
    Keygen(keygen::KeygenArgs),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(gass completions bash)")]
    Completions { shell: clap_complete::Shell },
    /// Print what Kubernetes or Slurm needs to run a study
    #[command(subcommand)]
    Deploy(crate::deploy::Target),
    /// Measure the algorithms on standard problems
    #[command(subcommand)]
    Bench(Bench),
    #[command(subcommand, hide = true)]
    Parcel(parcel::Parcel),
    #[command(subcommand, hide = true)]
    Jobs(crate::deploy::JobsCommand),
    #[command(name = gass_worker::GUARDIAN_COMMAND, hide = true)]
    Guardian { instance: u64, scratch: PathBuf },
}

#[derive(Subcommand)]
pub enum Bench {
    /// Repeat the paper's experiment, and print the results beside the paper's
    Paper(bench_paper::Args),
}
