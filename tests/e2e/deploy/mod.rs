//! Running on a cluster. The ignored tests need what `.ci/run` installs, and the images that
//! `.ci/images.sh` builds.

mod compose;
mod docker;
mod kubelet;
mod kubernetes;
mod manifests;
mod observing;
mod slurm;
mod slurm_cluster;
mod studies;

use std::process::Command;

use crate::support::{Finished, Running};

const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");

fn tool(program: &str, arguments: &[&str]) -> Finished {
    Running::start(Command::new(program).args(arguments)).finish()
}

/// Like `wait_until`, for a condition that costs a process or two to check.
fn poll_until(what: &str, mut condition: impl FnMut() -> bool) {
    crate::support::wait_until(what, || {
        std::thread::sleep(std::time::Duration::from_millis(200));
        condition()
    });
}
