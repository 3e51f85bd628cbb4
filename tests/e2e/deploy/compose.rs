//! `deploy/compose.yaml`.

use std::collections::HashSet;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::docker::{NGSPICE_IMAGE, docker, unique_name};
use super::studies::{OPEN_GATE, assert_local_history, ladder};
use super::{REPOSITORY, poll_until, tool};
use crate::support::{Finished, Running, Sandbox};

/// All that the test adds to the Compose file: the gate, and no name server outside.
const GATE: &str = "services:\n  worker:\n    dns: 127.0.0.1\n    environment: {GATE: /gate/limit}\n    volumes: ['${STUDY_DIR}/gate:/gate:ro']\n";

struct Project<'a> {
    name: String,
    sandbox: &'a Sandbox,
}

impl Project<'_> {
    fn compose(&self, arguments: &[&str]) -> Finished {
        let has_plugin = tool("docker", &["compose", "version"]).code == 0;
        let mut command = Command::new(if has_plugin { "docker" } else { "docker-compose" });
        command
            .args(has_plugin.then_some("compose"))
            .args(["--project-name", &self.name, "--file"])
            .arg(format!("{REPOSITORY}/deploy/compose.yaml"))
            .arg("--file")
            .arg(self.sandbox.path("gate.yaml"))
            .args(arguments)
            .env("IMAGE", NGSPICE_IMAGE)
            .env("STUDY_DIR", self.sandbox.path(""))
            .env("LINGER", "3s");
        Running::start(&mut command).finish()
    }

    fn containers(&self, service: &str) -> Vec<String> {
        let listed = self.compose(&["ps", "--quiet", service]).expect(0);
        listed.stdout.lines().map(str::to_owned).collect()
    }
}

impl Drop for Project<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.compose(&["logs"]).stdout);
        }
        self.compose(&["down", "--volumes", "--timeout", "1"]);
    }
}

#[test]
#[ignore = "needs Docker, Compose, ngspice and .ci/images.sh"]
fn compose_gives_the_local_history_through_a_kill_a_scale_up_and_a_restart() {
    let sandbox = ladder();
    fs::set_permissions(sandbox.path(""), Permissions::from_mode(0o755)).unwrap();
    sandbox.write("gate.yaml", GATE);
    sandbox.write("gate/limit", "0");
    let project = Project { name: unique_name(), sandbox: &sandbox };
    let up = ["up", "--detach", "--scale"];
    project.compose(&[&up[..], &["worker=3"]].concat()).expect(0);
    let coordinator = &project.containers("coordinator")[0];
    let log = || tool("docker", &["logs", coordinator]);
    let wait_for_joins = |count| {
        let joins = || log().stderr.matches("joined with").count();
        poll_until("workers have joined", || joins() >= count);
    };
    let advance_to = |count: usize| {
        sandbox.write("gate/limit", count.to_string());
        let export = ["exec", coordinator, "gass", "export", "/data/run"];
        let stored = || docker(&export).lines().count() - 1;
        poll_until("the gate is reached", || stored() + 8 >= count);
    };
    wait_for_joins(3);
    advance_to(40);

    let first_workers = project.containers("worker");
    assert_eq!(first_workers.len(), 3);
    docker(&["kill", &first_workers[0]]);
    poll_until("it is missed", || log().stderr.contains("lost worker"));
    advance_to(80);

    let scale_up = ["worker=5", "--no-deps", "--no-recreate", "worker"];
    project.compose(&[&up[..], &scale_up].concat()).expect(0);
    let workers = project.containers("worker");
    assert_eq!(workers.len(), 5);
    wait_for_joins(6);
    advance_to(120);

    project.compose(&["restart", "coordinator"]).expect(0);
    wait_for_joins(11);
    sandbox.write("gate/limit", OPEN_GATE);
    for container in workers.iter().chain([coordinator]) {
        assert_eq!(docker(&["wait", container]), "0");
    }
    log().says("resuming the run").says("200 evaluations (0 failed)");

    let out = sandbox.path("out").display().to_string();
    docker(&["cp", &format!("{coordinator}:/data/run"), &out]);
    assert_local_history(&sandbox, "study.toml", "out");
    let rows = sandbox.rows("out");
    let names: HashSet<_> = rows.iter().map(|row| &row["worker"]).collect();
    assert!(names.len() > 3, "{names:?}");
}
