//! The one binary, `gass`: arguments, wiring and terminal output.
//!
//! | Module | Job |
//! | --- | --- |
//! | `cli` | The commands |
//! | `flags` | The flags that several of them share |
//! | `commands` | What each command does |
//! | `bench_paper` | The paper's experiment |
//! | `deploy` | Kubernetes manifests and Slurm scripts |
//! | `terminal` | Logs, progress and the closing summary |
//! | `signals` | Ctrl-C and SIGTERM |
//! | `pid_one` | The duties of a container's first process |
//! | `failure` | Errors, and the exit code of each |

mod bench_paper;
mod cli;
mod commands;
mod deploy;
mod failure;
mod flags;
mod pid_one;
mod signals;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use cli::{Bench, Cli, Command};
use failure::Failure;

fn main() -> ExitCode {
    signals::unblock_all();
    let cli = Cli::parse();
    terminal::logging::init(cli.log_format);
    if std::process::id() == 1 {
        return pid_one::supervise().unwrap_or_else(|error| Failure::from(error).report());
    }
    match dispatch(cli.command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

fn dispatch(command: Command) -> Result<(), Failure> {
    match command {
        Command::Run(args) => commands::block_on(commands::run::run(args)),
        Command::Coordinator(args) => commands::block_on(commands::run::coordinator(args)),
        Command::Worker(args) => commands::block_on(commands::worker::worker(args)),
        Command::Init(args) => commands::init::init(args),
        Command::Check(args) => commands::check::check(&args),
        Command::Status(args) => commands::status::status(&args),
        Command::Best(args) => commands::best::best(&args),
        Command::Report(args) => commands::report::report(&args),
        Command::Predict(args) => commands::predict::predict(&args),
        Command::Replay(args) => commands::replay::replay(args),
        Command::Completions { shell } => commands::completions::completions(shell, Cli::command()),
        Command::Export(args) => commands::export::export(&args),
        Command::Keygen(args) => commands::keygen::keygen(&args),
        Command::Bench(Bench::Paper(args)) => Ok(bench_paper::run(args)?),
        Command::Deploy(target) => deploy::deploy(&target),
        Command::Parcel(command) => commands::parcel::parcel(command),
        Command::Jobs(command) => commands::block_on(deploy::jobs(command)),
        Command::Guardian { instance, scratch } => {
            gass_worker::guard(instance, &scratch);
            Ok(())
        }
    }
}
