//! `gass worker`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{Args, value_parser};
use gass_common::limits;
use gass_worker::{Config, Ending, Transport, WorkerError};

use crate::failure::Failure;
use crate::flags::{self, NetworkArgs};
use crate::signals::Signals;

#[derive(Args)]
pub struct WorkerArgs {
    /// The coordinator's address, or @FILE for a file that holds it. The worker waits if it is not up yet
    #[arg(long, value_name = "HOST:PORT", env = "GASS_CONNECT")]
    connect: String,
    /// Exit with an error after this long without a coordinator [default: wait for ever]
    #[arg(long, value_name = "TIME", env = "GASS_GIVE_UP_AFTER", value_parser = flags::duration)]
    give_up_after: Option<Duration>,
    /// Exit once it has had nothing to do for this long
    #[arg(long, value_name = "TIME", env = "GASS_EXIT_WHEN_IDLE", value_parser = flags::duration)]
    exit_when_idle: Option<Duration>,
    /// How long its job may run. It takes no simulation that is unlikely to end by then
    #[arg(long, value_name = "TIME", env = "GASS_TIME_LIMIT", value_parser = flags::duration)]
    time_limit: Option<Duration>,
    /// The request of `gass coordinator --start-worker` that it was started for
    #[arg(long, value_name = "NAME", env = "GASS_REQUEST")]
    request: Option<String>,
    /// The worker's name in logs and exports [default: host name and process id]
    #[arg(long, env = "GASS_NAME")]
    name: Option<String>,
    /// The machine that it runs on, by which its failures are judged [default: the host name]
    #[arg(long, value_name = "NAME", env = "GASS_HOST")]
    host: Option<String>,
    #[command(flatten)]
    slots: SlotArgs,
    #[command(flatten)]
    network: NetworkArgs,
}

/// How a worker uses its host.
#[derive(Args)]
pub struct SlotArgs {
    /// How many evaluations to run at once [default: the number of cores, or of --gpus]
    #[arg(long, value_name = "N", env = "GASS_SLOTS", value_parser = value_parser!(u32).range(1..=i64::from(limits::SLOTS)))]
    slots: Option<u32>,
    /// The threads that each evaluation is told to use [default: the cores divided by the slots]
    #[arg(long, value_name = "N", env = "GASS_THREADS", value_parser = value_parser!(u32).range(1..))]
    threads: Option<u32>,
    /// Share so many GPUs out among the slots, through CUDA_VISIBLE_DEVICES
    #[arg(long, value_name = "N", env = "GASS_GPUS", value_parser = value_parser!(u32).range(0..=i64::from(limits::SLOTS)))]
    gpus: Option<u32>,
    /// Where simulators run [default: the system's temporary directory]
    #[arg(long, value_name = "DIR", env = "GASS_WORK_DIR")]
    work_dir: Option<PathBuf>,
}

impl SlotArgs {
    /// Finds a mistake in the flags before a run is touched.
    pub fn check(&self) -> Result<(), WorkerError> {
        gass_worker::gpus(self.gpus.unwrap_or(0)).map(drop)
    }

    pub fn config(&self, transport: Transport, network: &NetworkArgs) -> Config {
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let slots = self.slots.or(self.gpus.filter(|&gpus| gpus > 0)).unwrap_or_else(cores);
        Config {
            transport,
            name: format!("{host}:{}", std::process::id()),
            host,
            slots,
            threads: self.threads.unwrap_or((cores() / slots).max(1)),
            gpus: self.gpus.unwrap_or(0),
            work_dir: self.work_dir.clone().unwrap_or_else(std::env::temp_dir),
            keep_dir: None,
            keepalive: network.keepalive,
            give_up_after: None,
            exit_when_idle: None,
            deadline: None,
            request: None,
        }
    }
}

pub fn cores() -> u32 {
    std::thread::available_parallelism()
        .map_or(1, |cores| cores.get().min(limits::SLOTS as usize) as u32)
}

pub async fn worker(args: WorkerArgs) -> Result<(), Failure> {
    let signals = Signals::listen()?;
    let transport = Transport::Tcp { address: args.connect, security: args.network.security() };
    let defaults = args.slots.config(transport, &args.network);
    let config = Config {
        name: args.name.unwrap_or(defaults.name),
        host: args.host.unwrap_or(defaults.host),
        give_up_after: args.give_up_after,
        exit_when_idle: args.exit_when_idle,
        deadline: args.time_limit.map(|own| Instant::now() + own),
        request: args.request,
        ..defaults
    };
    let result = gass_worker::run(config, Box::pin(signals.clone().received())).await;
    match result.map_err(|error| signals.interruption().unwrap_or(error.into()))? {
        Ending::Finished => tracing::info!("the study is finished"),
        Ending::Idle => tracing::info!("there is nothing to do, so this worker leaves"),
    }
    Ok(())
}
