//! The worker: it dials a coordinator, runs simulators on its slots and streams the results back.
//!
//! | Module | Job |
//! | --- | --- |
//! | `reconnect` | The worker's life: connect, serve, back off, connect again |
//! | `dial` | One connection, over TCP, TLS or a pipe within the process |
//! | `session` | The protocol on that connection |
//! | `cache` | Fetching the shipped files |
//! | `job` | A study with its files, and laying out an evaluation's directory |
//! | `task` | One evaluation to do, and how it is called off |
//! | `backlog` | What is waiting, running, or finished but not yet released |
//! | `slots` | The threads that evaluate |
//! | `simulator` | The four kinds of objective |
//! | `process` | Starting, watching and ending processes, so that none is left behind |
//! | `output` | Reading numbers and series from what a simulator prints |
//! | `baseline` | Putting a Python function's directory back between evaluations |
//! | `trial` | One evaluation outside any run |
//! | `workspace` | Scratch directories, and those kept after a failure |

mod backlog;
mod baseline;
mod cache;
mod dial;
mod error;
mod job;
mod output;
mod process;
mod reconnect;
mod session;
mod simulator;
mod slots;
mod task;
mod trial;
mod workspace;

use std::path::PathBuf;
use std::time::Duration;

pub use dial::Transport;
pub use error::WorkerError;
pub use output::{file_end, plain_text};
pub use process::guardian::{GUARDIAN_COMMAND, guard};
pub use reconnect::run;
pub use trial::{Trial, Tried};
pub use workspace::TRANSCRIPTS;

pub struct Config {
    pub transport: Transport,
    /// Shown in logs and exports.
    pub name: String,
    pub slots: u32,
    /// Where scratch directories are made.
    pub work_dir: PathBuf,
    /// Where the first few failed evaluations' directories go; by default, under `work_dir`.
    pub keep_dir: Option<PathBuf>,
    /// A coordinator that is silent for this long is pinged, and given up after twice as long again.
    pub keepalive: Duration,
    /// How long to go on without a coordinator; by default, for ever.
    pub give_up_after: Option<Duration>,
}
