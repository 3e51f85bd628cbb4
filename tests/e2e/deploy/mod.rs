//! Running on a cluster. The ignored tests need what `.ci/run` installs, and the images that
//! `.ci/images.sh` builds.

mod compose;
mod docker;
mod kubernetes;
mod kubernetes_cluster;
mod manifests;
mod observing;
mod patches;
mod slurm;
mod slurm_cluster;
mod slurm_elastic;
mod studies;

use std::process::Command;

use crate::support::{Finished, Running};

const REPOSITORY: &str = env!("CARGO_MANIFEST_DIR");

fn tool(program: &str, arguments: &[&str]) -> Finished {
    Running::start(Command::new(program).args(arguments)).finish()
}

/// The examples in this language on the manual's page on Kubernetes.
fn documented(language: &str) -> Vec<String> {
    let page =
        std::fs::read_to_string(format!("{REPOSITORY}/docs/guides/deploy/kubernetes.md")).unwrap();
    let fence = format!("```{language}\n");
    let blocks = page.split(&fence).skip(1);
    blocks.map(|rest| rest.split("```").next().unwrap().to_owned()).collect()
}

/// Like `wait_until`, for a condition that costs a process or two to check.
fn poll_until(what: &str, mut condition: impl FnMut() -> bool) {
    crate::support::wait_until(what, || {
        std::thread::sleep(std::time::Duration::from_millis(200));
        condition()
    });
}
