//! The manifests' pods, run in Docker.

use std::fs;
use std::process::Command;

use super::docker::{GASS_IMAGE, NGSPICE_IMAGE, docker};
use super::kubelet::{Node, Pod};
use super::manifests::{deploy, parse, validate};
use super::poll_until;
use super::studies::{AWKWARD, OPEN_GATE, assert_local_history, awkward, ladder};
use crate::support::Running;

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
    let refusal = changed.container.logs().says("variables.x").says("--amend");
    assert!(!refusal.stderr.contains("--out"));

    let with =
        |flag| parse(&deploy(&sandbox, &study, &[&flags[..], &[flag]].concat()).expect(0).stdout);
    for (flag, says) in [("--amend", "amending"), ("--fresh", "run.old-1"), ("--fresh", "resuming")]
    {
        let pod = node.start(&with(flag), "fit-coordinator");
        poll_until("the probes pass", || pod.passes_probes());
        pod.container.terminate();
        pod.container.logs().says(says).says("the live page is at http://127.0.0.1:8080/");
    }
}

/// Stands in for `kubectl`, which is given a namespace. The file `container` names that of any pod.
const KUBECTL: &str = r#"[ "$1" = --namespace=lab ] || exit 9
shift
echo "$1 $2" >> calls
case "$1 $2" in
  "get pods") cat live;;
  create*) cat > reader.yaml;;
  wait*) until [ -s container ]; do sleep 0.1; done;;
  exec*) shift 3; docker exec "$(cat container)" "$@" | head -c "$(cat most)";;
esac"#;

#[test]
#[ignore = "needs root, Docker, PyYAML, kubernetes-validate and .ci/images.sh"]
fn one_script_fetches_a_live_run_and_a_finished_one_whole_or_not_at_all() {
    let (sandbox, study) = awkward();
    let flags = ["--name=fit", "--namespace=lab", "--image", GASS_IMAGE, "--linger=0s", GATE];
    let objects = parse(&deploy(&sandbox, &study, &flags).expect(0).stdout);
    sandbox.script("bin/kubectl", KUBECTL);
    let fetch = |into: &str| {
        let script = deploy(&sandbox, &study, &[&flags[..], &["--fetch", into]].concat());
        sandbox.write("fetch.sh", script.expect(0).stdout);
        let mut shell = Command::new("sh");
        Running::start(
            shell.args(["-c", "PATH=$PWD/bin:$PATH bash < fetch.sh"]).current_dir(sandbox.path("")),
        )
    };
    let node = Node::new(&sandbox);
    let [coordinator, worker] =
        ["fit-coordinator", "fit-worker"].map(|job| node.start(&objects, job));
    set_gate(&worker, "8");
    poll_until("the gate is reached", || sandbox.rows(RUN).len() == 8);
    sandbox.write("live", "pod/fit-coordinator-x");
    sandbox.write("container", &coordinator.container.0);
    sandbox.write("most", "20000");
    fetch("cut").finish().expect(1).says("did not arrive whole");
    assert!(!sandbox.path("cut").exists());
    sandbox.write("most", "1G");
    fetch("early").finish().expect(0);
    assert_eq!(sandbox.rows("early").len(), 8);

    set_gate(&worker, OPEN_GATE);
    assert_eq!(coordinator.container.exit_code(), 0);
    ["live", "container"].iter().for_each(|name| sandbox.write(name, ""));
    let fetching = fetch(AWKWARD);
    poll_until("it waits for its pod", || sandbox.read("calls").contains("wait"));
    validate(&sandbox, &sandbox.read("reader.yaml"));
    let manifest = &parse(&sandbox.read("reader.yaml"))[0];
    let reader = node.start_pod(&objects, manifest, manifest);
    sandbox.write("container", &reader.container.0);
    fetching.finish().expect(0);
    assert!(sandbox.read("calls").ends_with("delete pod/fit-reader\n"));
    assert_local_history(&sandbox, &study, AWKWARD);
    sandbox.gass(&["replay", AWKWARD, "--into", "best"]).expect(0);
    deploy(&sandbox, &study, &["--fetch=early"]).expect(2).says("exists already");
}
