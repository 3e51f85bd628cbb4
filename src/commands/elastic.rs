//! The flags with which a coordinator asks for its workers.

use std::ffi::OsString;
use std::time::Duration;

use clap::{ArgGroup, Args, value_parser};
use gass_common::limits;
use gass_common::tls::Security;
use gass_coordinator::Elastic;

use crate::failure::Failure;
use crate::flags::{self, NetworkArgs};

#[derive(Args)]
#[command(next_help_heading = "Elastic workers", group = ArgGroup::new("starter").requires("max_workers"))]
pub struct ElasticArgs {
    /// While simulations wait, run this shell command to ask for one more worker. It gets GASS_CONNECT and GASS_REQUEST
    #[arg(long, value_name = "COMMAND", env = "GASS_START_WORKER", group = "starter", value_parser = command)]
    start_worker: Option<String>,
    /// The most workers that are connected or asked for at one time
    #[arg(long, value_name = "N", env = "GASS_MAX_WORKERS", requires = "starter", value_parser = value_parser!(u32).range(1..))]
    max_workers: Option<u32>,
    /// A shell command that prints the GASS_REQUEST of each job that is queued or running
    #[arg(long, value_name = "COMMAND", env = "GASS_LIST_WORKERS", requires = "start_worker", value_parser = command)]
    list_workers: Option<String>,
    /// A shell command that ends the job of GASS_REQUEST, if it is still there
    #[arg(long, value_name = "COMMAND", env = "GASS_STOP_WORKER", requires = "start_worker", value_parser = command)]
    stop_worker: Option<String>,
    /// Give a request up after this long without a worker, unless its job is listed
    #[arg(long, value_name = "TIME", env = "GASS_START_TIMEOUT", default_value = "10m", value_parser = flags::positive_duration)]
    start_timeout: Duration,
    /// The slots to expect of a worker, until one has arrived
    #[arg(long, value_name = "N", env = "GASS_WORKER_SLOTS", default_value = "1", value_parser = value_parser!(u32).range(1..=i64::from(limits::SLOTS)))]
    worker_slots: u32,
    /// For `gass deploy kubernetes`.
    #[arg(long, hide = true, group = "starter")]
    start_jobs: bool,
}

fn command(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() { Err("must be a command") } else { Ok(text.to_owned()) }
}

impl ElasticArgs {
    pub fn elastic(&self, network: &NetworkArgs) -> Result<Option<Elastic>, Failure> {
        let Some(most) = self.max_workers else { return Ok(None) };
        let words = |given: &Option<String>, verb: &str| -> Result<_, Failure> {
            Ok(match self.start_jobs {
                true => Some(vec![std::env::current_exe()?.into(), "jobs".into(), verb.into()]),
                false => {
                    given.as_ref().map(|own| ["/bin/sh", "-c", own].map(OsString::from).into())
                }
            })
        };
        let security = match network.security() {
            Security::Tls(keys) => {
                Some(("GASS_TLS", std::path::absolute(keys)?.display().to_string()))
            }
            Security::Insecure => Some(("GASS_INSECURE", "1".to_owned())),
            Security::Loopback => None,
        };
        const IDLE: &str = "GASS_EXIT_WHEN_IDLE";
        let idle =
            std::env::var_os(IDLE).is_none().then(|| (IDLE, flags::USUAL_IDLE_TIME.to_owned()));
        Ok(Some(Elastic {
            start: words(&self.start_worker, "start")?.unwrap_or_default(),
            list: words(&self.list_workers, "list")?,
            stop: words(&self.stop_worker, "stop")?,
            most: most as usize,
            slots: self.worker_slots as usize,
            patience: self.start_timeout,
            variables: security.into_iter().chain(idle).collect(),
        }))
    }
}
