//! The manifests' pods, run in Docker.

use std::fs;

use super::docker::{GASS_IMAGE, NGSPICE_IMAGE, docker};
use super::kubelet::{Node, Pod};
use super::manifests::{deploy, parse};
use super::poll_until;
use super::studies::{AWKWARD, OPEN_GATE, assert_local_history, awkward, ladder};

const GATE: &str = "--env=GATE=/tmp/gate";
const RUN: &str = "fit-run/run";

fn set_gate(worker: &Pod, limit: &str) {
    fs::write(worker.volumes.join("tmp/gate"), limit).unwrap();
}

#[test]
#[ignore = "needs root, Docker, PyYAML, ngspice and .ci/images.sh"]
fn the_pods_finish_the_ngspice_study() {
    let sandbox = ladder();
    let flags = ["--name=fit", "--image", NGSPICE_IMAGE, "--linger=0s", GATE];
    let objects = parse(&deploy(&sandbox, "study.toml", &flags).expect(0).stdout);
    let node = Node::new(&sandbox);
    let workers = [(); 2].map(|()| node.start(&objects, "fit-worker"));
    let coordinator = node.start(&objects, "fit-coordinator");
    let joins = || coordinator.container.logs().stderr.matches("joined").count();
    poll_until("both have joined", || joins() >= 2);
    for worker in &workers {
        set_gate(worker, OPEN_GATE);
    }
    for pod in workers.iter().chain([&coordinator]) {
        assert_eq!(pod.container.exit_code(), 0);
    }
    let log = coordinator.container.logs();
    log.says("(mutual TLS)").says("Best value: ");
    assert_local_history(&sandbox, "study.toml", RUN);
}

#[test]
#[ignore = "needs root, Docker, PyYAML and .ci/images.sh"]
fn the_pods_take_awkward_text_preemption_a_second_apply_and_a_late_worker() {
    let (sandbox, study) = awkward();
    let note = format!("--env=NOTE={AWKWARD}");
    let flags = ["--name=fit", "--image", GASS_IMAGE, "--linger=1h", GATE, &note];
    let render = || parse(&deploy(&sandbox, &study, &flags).expect(0).stdout);
    let node = Node::new(&sandbox);
    let first = node.start(&render(), "fit-coordinator");
    let worker = node.start(&render(), "fit-worker");
    poll_until("the probes pass", || first.passes_probes());
    let print_note = ["exec", &worker.container.0, "sh", "-c", "printf '[%s]' \"$NOTE\""];
    assert_eq!(docker(&print_note), format!("[{AWKWARD}]"));
    set_gate(&worker, "12");
    poll_until("the gate is reached", || sandbox.rows(RUN).len() >= 8);

    let rival = node.start(&render(), "fit-coordinator");
    assert_eq!(rival.container.exit_code(), 1);
    assert_eq!(rival.verdict(1), "Count");
    assert_eq!(first.verdict(first.container.terminate()), "Ignore");
    let second = node.start(&render(), "fit-coordinator");
    set_gate(&worker, OPEN_GATE);
    assert_eq!(worker.container.exit_code(), 0);

    let late = node.start(&render(), "fit-worker");
    assert_eq!(late.container.exit_code(), 0);
    assert_eq!(second.container.terminate(), 0);
    let log = second.container.logs();
    log.says("resuming the run").says("32 evaluations (0 failed)");
    assert_local_history(&sandbox, &study, RUN);

    sandbox.edit(&study, "min = -1", "min = -2");
    let changed = node.start(&render(), "fit-coordinator");
    assert_eq!(changed.verdict(changed.container.exit_code()), "FailJob");
    changed.container.logs().says("variables.x");
}
