//! `gass run` and `gass coordinator`, which differ only in having a worker in the same process.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use clap::builder::FalseyValueParser;
use gass_common::run_dir;
use gass_coordinator::{CheckedStudy, Config, Coordinator, Earlier, Elastic, Health, Listen};
use gass_report::Http;
use gass_worker::Transport;
use tokio::sync::oneshot;

use super::elastic::ElasticArgs;
use super::worker::SlotArgs;
use crate::failure::Failure;
use crate::flags::{self, NetworkArgs};
use crate::signals::Signals;
use crate::terminal::{progress, summary};

/// How long the local worker waits for room for the study's files.
const WAIT_FOR_ROOM: Duration = Duration::from_secs(20);

#[derive(Args)]
pub struct RunArgs {
    /// Also take workers that connect to ADDR, such as 0.0.0.0:7700
    #[arg(long, value_name = "ADDR", env = "GASS_LISTEN")]
    listen: Option<String>,
    #[command(flatten)]
    slots: SlotArgs,
    #[command(flatten)]
    study: StudyArgs,
}

#[derive(Args)]
pub struct CoordinatorArgs {
    /// Where workers connect, such as 0.0.0.0:7700. Port 0 takes a free one, and 7700-7799 the first of these that is free
    #[arg(long, value_name = "ADDR", env = "GASS_LISTEN")]
    listen: String,
    #[command(flatten)]
    study: StudyArgs,
    #[command(flatten)]
    elastic: ElasticArgs,
}

#[derive(Args)]
struct StudyArgs {
    /// The study file
    #[arg(value_name = "STUDY", env = "GASS_STUDY")]
    path: PathBuf,
    /// The run's directory [default: beside the study, named like it with .run]
    #[arg(long, value_name = "DIR", env = "GASS_OUT")]
    out: Option<PathBuf>,
    /// Use this seed instead of the study's
    #[arg(long, value_name = "N", env = "GASS_SEED")]
    seed: Option<u64>,
    /// Move an earlier run aside and start again
    #[arg(long, env = "GASS_FRESH", value_parser = FalseyValueParser::new())]
    fresh: bool,
    /// The cluster's name for this job. --fresh then acts once, however often the job is restarted
    #[arg(long, value_name = "ID", env = "GASS_LAUNCH")]
    launch: Option<String>,
    /// Go on with an edited study: score the stored simulations afresh, and search on from them
    #[arg(long, env = "GASS_AMEND", value_parser = FalseyValueParser::new())]
    amend: bool,
    /// With --amend: the old outputs still hold, though the command, a file or the list of variables has changed
    #[arg(long, env = "GASS_SAME_SIMULATOR", value_parser = FalseyValueParser::new())]
    same_simulator: bool,
    /// Print the result as JSON
    #[arg(long, env = "GASS_JSON", value_parser = FalseyValueParser::new())]
    json: bool,
    /// Serve a read-only live page and Prometheus /metrics on ADDR, such as 127.0.0.1:8080
    #[arg(long, value_name = "ADDR", env = "GASS_HTTP")]
    http: Option<String>,
    /// With --listen: write the address to FILE, for `gass worker --connect @FILE`
    #[arg(
        long,
        value_name = "FILE",
        env = "GASS_ADDRESS_FILE",
        requires = "listen",
        help_heading = "Network"
    )]
    address_file: Option<PathBuf>,
    /// After the run, go on telling late workers that it is over [default: up to 3s]
    #[arg(long, value_name = "TIME", env = "GASS_LINGER", value_parser = flags::duration, help_heading = "Network")]
    linger: Option<Duration>,
    /// Answer gRPC health checks on ADDR, in plain text, such as 0.0.0.0:7701
    #[arg(long, value_name = "ADDR", env = "GASS_HEALTH", help_heading = "Network")]
    health: Option<String>,
    #[command(flatten)]
    network: NetworkArgs,
}

pub async fn run(args: RunArgs) -> Result<(), Failure> {
    coordinate(&args.study, args.listen, Some(&args.slots), None).await
}

pub async fn coordinator(args: CoordinatorArgs) -> Result<(), Failure> {
    let elastic = args.elastic.elastic(&args.study.network)?;
    coordinate(&args.study, Some(args.listen), None, elastic).await
}

async fn coordinate(
    args: &StudyArgs,
    listen: Option<String>,
    local: Option<&SlotArgs>,
    elastic: Option<Elastic>,
) -> Result<(), Failure> {
    let earlier = match (args.fresh, args.amend, args.same_simulator) {
        (true, true, _) => {
            return Err(Failure::Usage("give --fresh or --amend, not both".to_owned()));
        }
        (_, false, true) => {
            return Err(Failure::Usage("--same-simulator needs --amend".to_owned()));
        }
        (true, ..) => Earlier::MoveAside,
        (_, true, true) => Earlier::AmendSameSimulator,
        (_, true, false) => Earlier::Amend,
        (false, false, false) => Earlier::Resume,
    };
    let signals = Signals::listen()?;
    let preparing = signals.preparing();
    let checked = CheckedStudy::load(&args.path)?;
    local.map_or(Ok(()), SlotArgs::check)?;
    let study = checked.study.clone();
    let out = args.out.clone().unwrap_or_else(|| run_dir::beside(&args.path));
    let listen = listen.map(|address| Listen {
        address,
        address_file: args.address_file.clone(),
        security: args.network.security(),
        keepalive: args.network.keepalive,
        linger: args.linger,
    });
    let http = match &args.http {
        Some(address) => Some(Http::listen(address).await?),
        None => None,
    };
    let health = match &args.health {
        Some(address) => Some(Health::listen(address).await?),
        None => None,
    };
    let (seed, launch) = (args.seed, args.launch.clone().filter(|launch| !launch.is_empty()));
    let config = Config { out: out.clone(), seed, earlier, launch, listen, elastic };
    let coordinator = Coordinator::start(checked, config).await?;
    if let Some(health) = &health {
        health.set_serving().await;
    }
    if let Some(http) = http {
        tokio::spawn(http.serve(out.clone(), study.clone(), coordinator.progress()));
    }
    // The first news comes once the first candidates are drawn.
    let mut news = coordinator.progress();
    tokio::spawn(async move {
        let _ = news.changed().await;
        drop(preparing);
    });
    let display = tokio::spawn(progress::show(study.clone(), coordinator.progress()));

    // The local worker stops first, so that its last results are stored. If it fails, so does the run.
    let (abandon, abandoned) = oneshot::channel::<()>();
    let (worker_ended, worker_has_ended) = oneshot::channel::<()>();
    let config = local.map(|slots| gass_worker::Config {
        keep_dir: Some(out.join(run_dir::FAILED)),
        give_up_after: Some(WAIT_FOR_ROOM),
        ..slots.config(Transport::InProcess(coordinator.pipes()), &args.network)
    });
    let stop = async {
        tokio::select! {
            () = signals.clone().received() => {}
            _ = abandoned => {}
        }
    };
    let worker = async {
        let _ended = worker_ended;
        match config {
            Some(config) => gass_worker::run(config, Box::pin(stop)).await.map(drop),
            None => {
                stop.await;
                Ok(())
            }
        }
    };
    let run = async {
        let _abandon = abandon;
        let (summary, mistake, shutdown) =
            coordinator.run(async { drop(worker_has_ended.await) }).await?;
        let _ = display.await;
        let printed = summary::print(&study, &summary, &out, args.json);
        tokio::select! {
            () = shutdown.linger() => {}
            () = signals.clone().received() => {}
        }
        printed?;
        mistake.map_or(Ok(summary), |mistake| Err(Failure::Study(mistake)))
    };
    let (summary, worked) = tokio::join!(run, worker);
    let summary = summary?;
    match (summary.stop, summary.failure) {
        (Some(_), Some(failure)) => Err(Failure::ObjectiveFails(failure)),
        (Some(_), None) => Ok(()),
        (None, _) => Err(signals
            .interruption()
            .or(worked.err().map(Failure::Worker))
            .unwrap_or(Failure::Interrupted(0))),
    }
}
