//! The worker: it dials a coordinator, runs simulators on its slots and streams the results back.
//!
//! | Module | Job |
//! | --- | --- |
//! | `reconnect` | The worker's life: connect, serve, back off, connect again |
//! | `backoff` | Pauses between tries |
//! | `dial` | One connection, over TCP, TLS or a pipe within the process |
//! | `session` | The protocol on that connection |
//! | `cache` | Fetching the shipped files |
//! | `links` | The one copy of each linked file, and whether it is still whole |
//! | `job` | A study with its files, and laying out an evaluation's directory |
//! | `task` | One evaluation to do, and how it is called off |
//! | `backlog` | What is waiting, running, or finished but not yet released |
//! | `slots` | The threads that evaluate |
//! | `concurrency` | How many of them work at once |
//! | `resources` | Each one's share of the cores and GPUs |
//! | `simulator` | The four kinds of objective |
//! | `process` | Starting, watching and ending processes, so that none is left behind |
//! | `output` | Reading numbers and series from what a simulator prints |
//! | `baseline` | Putting a Python function's directory back between evaluations |
//! | `trial` | One evaluation outside any run |
//! | `workspace` | The worker's private directory |
//! | `scratch` | The directories in it, which are removed after use |
//! | `disk` | Whether their disk is full |
//! | `kept` | Those that are kept after a failure |
//! | `error` | Why a worker or a session ends |

mod backlog;
mod backoff;
mod baseline;
mod cache;
mod concurrency;
mod dial;
mod disk;
mod error;
mod job;
mod kept;
mod links;
mod output;
mod process;
mod reconnect;
mod resources;
mod scratch;
mod session;
mod simulator;
mod slots;
mod task;
mod trial;
mod workspace;

use std::path::PathBuf;
use std::time::{Duration, Instant};

pub use dial::Transport;
pub use error::WorkerError;
pub use output::{file_end, plain_text};
pub use process::TRANSCRIPTS;
pub use process::guardian::{GUARDIAN_COMMAND, guard};
pub use reconnect::{Ending, run};
pub use resources::gpus;
pub use trial::{Trial, Tried};

pub struct Config {
    pub transport: Transport,
    /// Shown in logs and exports.
    pub name: String,
    /// The machine, which other workers may share.
    pub host: String,
    pub slots: u32,
    /// The cores of each slot.
    pub threads: u32,
    /// So many GPUs are shared out among the slots.
    pub gpus: u32,
    /// Where scratch directories are made.
    pub work_dir: PathBuf,
    /// Where the first few failed evaluations' directories go; by default, under `work_dir`.
    pub keep_dir: Option<PathBuf>,
    /// A coordinator that is silent for this long is pinged, and given up after twice as long again.
    pub keepalive: Duration,
    /// How long to go on without a coordinator, or without room for the study; by default, for ever.
    pub give_up_after: Option<Duration>,
    /// It leaves once it has had nothing to do for so long.
    pub exit_when_idle: Option<Duration>,
    /// When its job will be ended.
    pub deadline: Option<Instant>,
    /// The coordinator's request that it was started for.
    pub request: Option<String>,
}
