//! What each command does, with its own flags.

pub mod best;
pub mod check;
pub mod completions;
mod elastic;
pub mod export;
mod hints;
pub mod init;
pub mod keygen;
pub mod parcel;
pub mod predict;
pub mod replay;
pub mod report;
pub mod run;
pub mod status;
mod trial;
pub mod worker;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::failure::Failure;

/// Enough for a thousand workers or slots. Simulators inherit the limit, and some close every
/// possible descriptor when they start, so it is not simply raised to the maximum.
const OPEN_FILES: u64 = 16_384;

/// Runs a command that needs sockets or signals.
pub fn block_on<T>(command: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    if current.is_some_and(|current| current < OPEN_FILES) {
        let _ = setrlimit(
            Resource::Nofile,
            Rlimit { current: Some(maximum.unwrap_or(u64::MAX).min(OPEN_FILES)), maximum },
        );
    }
    // Searching and simulating have threads of their own. One is enough to move messages.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let result = runtime.block_on(command);
    runtime.shutdown_background();
    result
}
