//! Containers that are removed when a test ends.

use gass_common::evaluation::unique_number;

use super::{poll_until, tool};
use crate::support::Finished;

/// From `deploy/Dockerfile`.
pub const GASS_IMAGE: &str = "gass-ci";
/// A simulator's image with `gass` added.
pub const NGSPICE_IMAGE: &str = "gass-ci-ngspice";

pub fn docker(arguments: &[&str]) -> String {
    tool("docker", arguments).expect(0).stdout.trim().to_owned()
}

pub fn unique_name() -> String {
    format!("gass-test-{:x}", unique_number())
}

pub struct Container(pub String);

impl Container {
    pub fn run(arguments: &[&str]) -> Self {
        let container = Self(unique_name());
        let start = ["run", "--detach", "--pull=never", "--name", &container.0];
        docker(&[&start, arguments].concat());
        container
    }

    pub fn logs(&self) -> Finished {
        tool("docker", &["logs", &self.0])
    }

    pub fn wait_for_log(&self, text: &str) {
        poll_until(text, || self.logs().stderr.contains(text));
    }

    pub fn exit_code(&self) -> i64 {
        docker(&["wait", &self.0]).parse().unwrap()
    }

    /// Sends SIGTERM, and gives the exit code.
    pub fn terminate(&self) -> i64 {
        docker(&["kill", "--signal=TERM", &self.0]);
        self.exit_code()
    }
}

impl Drop for Container {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("--- log of {} ---\n{}", self.0, self.logs().stderr);
        }
        tool("docker", &["rm", "--force", &self.0]);
    }
}

#[test]
#[ignore = "needs Docker and .ci/images.sh"]
fn the_image_is_not_root_reaps_orphans_and_stops_on_sigterm() {
    let arguments = ["worker", "--connect", "127.0.0.1:7700"];
    let worker = Container::run(&[&["--network=none", GASS_IMAGE], &arguments[..]].concat());
    worker.wait_for_log("waiting for the coordinator");
    let shell = |script: &str| docker(&["exec", &worker.0, "sh", "-c", script]);
    assert_eq!(shell("id -u"), "65532");

    let orphan = shell("sleep 1000 >/dev/null 2>&1 & echo $!");
    assert_eq!(shell(&format!("cut -d' ' -f4 /proc/{orphan}/stat")), "1");
    shell(&format!("kill {orphan}"));
    let is_gone = format!("test -e /proc/{orphan} || echo gone");
    poll_until("the orphan is reaped", || shell(&is_gone) == "gone");
    assert_eq!(worker.terminate(), 143);
}
