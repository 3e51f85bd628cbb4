//! The manifests and scripts on a real Kubernetes.

use std::fs;

use super::kubernetes_cluster::{Cluster, IMAGE};
use super::studies::{AWKWARD, OPEN_GATE, assert_local_history, awkward, ladder};
use super::{documented, poll_until};
use crate::support::{Running, Sandbox};

const ALL_KINDS: &str =
    "jobs,pods,services,configmaps,secrets,pvc,serviceaccounts,roles,rolebindings";

fn wait_for_output(follower: &Running, text: &str, times: usize) {
    poll_until(text, || follower.output().matches(text).count() >= times);
}

/// With the manual's command.
fn delete_everything(cluster: &Cluster, name: &str) {
    let command = documented("sh").into_iter().find(|own| own.contains("rolebindings")).unwrap();
    cluster.run(&command.replace("gass-ladder", name));
    poll_until("nothing is left", || {
        !cluster.run(&format!("kubectl get {ALL_KINDS} --output=name")).contains(name)
    });
}

#[test]
#[ignore = "needs root, Kubernetes, ngspice and .ci/images.sh"]
fn the_manuals_commands_give_the_local_history_through_evictions() {
    let sandbox = ladder();
    fs::create_dir(sandbox.path("ladder")).unwrap();
    for name in ["study.toml", "filter.cir.in", "gate.sh"] {
        fs::rename(sandbox.path(name), sandbox.path(&format!("ladder/{name}"))).unwrap();
    }
    let cluster = Cluster::start(&sandbox);
    cluster.set_gate("40");
    let commands = documented("sh")[0].replace("--workers 16", "--workers 2");
    let follower =
        cluster.spawn(&format!("export MORE=--worker-patch=patch.yaml\n{commands}"), &[]);
    wait_for_output(&follower, "joined with", 2);
    let workers = cluster.pods("worker");
    assert_eq!(
        cluster.run(&format!("kubectl exec {} -- printenv LM_LICENSE_FILE", workers[0])),
        "27000@licences\n"
    );
    cluster.run(&format!("kubectl exec {} --container=relay -- true", workers[0]));
    workers.iter().for_each(|pod| cluster.evict(pod));
    wait_for_output(&follower, "joined with", 4);
    cluster.set_gate("100");
    cluster.wait_for_rows("gass-ladder", 60);
    cluster.evict(&cluster.pods("coordinator")[0]);
    wait_for_output(&follower, "resuming the run", 1);
    cluster.set_gate(OPEN_GATE);

    let log = follower.finish().expect(0).says("(mutual TLS)").says("Best value: ").stdout;
    assert_eq!(log.matches("listening on").count(), 2);
    assert_local_history(&sandbox, "ladder/study.toml", "ladder.run");
    cluster.run("kubectl wait --for=condition=Complete --timeout=2m job/gass-ladder-coordinator job/gass-ladder-worker");
    delete_everything(&cluster, "gass-ladder");
}

#[test]
#[ignore = "needs root, Kubernetes and .ci/images.sh"]
fn awkward_text_another_user_a_failing_sidecar_and_a_pause_change_nothing() {
    let (sandbox, study) = awkward();
    let cluster = Cluster::start(&sandbox);
    sandbox.write(
        "user.yaml",
        "spec: {securityContext: {runAsUser: 1234, runAsGroup: 0, fsGroup: 1234}}",
    );
    // It is no longer of the kind that Kubernetes ends with the pod.
    sandbox.edit("patch.yaml", "  initContainers:\n", "");
    sandbox.edit("patch.yaml", "      restartPolicy: Always\n", "");
    sandbox.edit("patch.yaml", "[sleep, inf]", "[sh, -c, 'exit 2']");
    sandbox.edit(
        "patch.yaml",
        "spec:\n",
        "spec:\n  securityContext: {runAsUser: 1000660000, fsGroup: null}\n",
    );
    let deploy = |flags: &str| {
        let flags =
            format!("--name=fit --worker-patch=patch.yaml --coordinator-patch=user.yaml {flags}");
        cluster.spawn(
            &format!(r#"gass deploy kubernetes "$1" --image={IMAGE} "--env=NOTE=$2" {flags}"#),
            &[&study, AWKWARD],
        )
    };
    cluster.set_gate("12");
    deploy("--workers=1 | kubectl apply -f -").finish().expect(0);
    let follower = deploy(r#""--follow=$2" | bash"#);
    cluster.wait_for_rows("fit", 12);
    let worker = &cluster.pods("worker")[0];
    let seen = cluster.run(&format!(
        r#"kubectl exec {worker} -- sh -c 'printf "%s[%s]" $(id -u) "$NOTE"; kill 1'"#
    ));
    assert_eq!(seen, format!("1000660000[{AWKWARD}]"));
    wait_for_output(&follower, "joined with", 2);

    deploy("--workers=0 | kubectl apply -f -").finish().expect(0);
    poll_until("every pod has ended, and the clock with them", || {
        cluster.pods("coordinator").len() + cluster.pods("worker").len() == 0
    });
    cluster.set_gate(OPEN_GATE);
    deploy("--workers=2 | kubectl apply -f -").finish().expect(0);
    follower.finish().expect(0).says("resuming the run").says("32 evaluations (0 failed)");
    assert_local_history(&sandbox, &study, AWKWARD);
    sandbox.gass(&["replay", AWKWARD, "--into", "best"]).expect(0);

    sandbox.edit(&study, "min = -1", "min = -2");
    let delete = documented("sh").into_iter().find(|own| own.contains("--cascade")).unwrap();
    for (flag, code, says) in [("", 2, "--amend"), ("--amend", 0, "amending")] {
        cluster.run(&delete.lines().next().unwrap().replace("gass-ladder", "fit"));
        deploy(&format!("--workers=1 {flag} | kubectl apply -f -")).finish().expect(0);
        deploy(&format!("--follow=out{code} | bash")).finish().expect(code).says(says);
    }
    deploy("--fetch=out0").finish().expect(2).says("exists already");
}

#[test]
#[ignore = "needs root, Kubernetes and .ci/images.sh"]
fn following_says_what_holds_a_run_up_and_ends_with_its_failure() {
    let sandbox = Sandbox::with_simulator("echo bad deck >&2; exit 1", "", "evaluations = 999");
    let cluster = Cluster::start(&sandbox);
    let deploy = format!("gass deploy kubernetes study.toml --image={IMAGE} --name=fit");
    cluster.attempt(&format!("{deploy} --follow=out | bash")).expect(1).says("not found");
    cluster.run("kubectl create quota none --hard=pods=0 && kubectl wait quota/none --for=jsonpath='{.status.hard}'");
    let follower = cluster.spawn(
        &format!("{deploy} --workers=2 | kubectl apply -f -\n{deploy} --follow=out | bash"),
        &[],
    );
    follower.wait_for_log("the coordinator waits: Error creating: forbidden: exceeded quota");
    cluster.run("kubectl delete quota/none");
    follower.finish().expect(3).says("bad deck");
    assert_eq!(sandbox.rows("out")[0]["status"], "failed");
}

#[test]
#[ignore = "needs root, Kubernetes and .ci/images.sh"]
fn elastic_workers_give_the_local_history_through_a_restart_and_leave_no_job() {
    let (sandbox, study) = awkward();
    let cluster = Cluster::start(&sandbox);
    let deploy = |flags: &str| {
        let flags =
            format!("--name=fit --elastic --exit-when-idle=2s --worker-patch=patch.yaml {flags}");
        cluster.spawn(
            &format!(r#"gass deploy kubernetes "$1" --image={IMAGE} "--env=NOTE=$2" {flags}"#),
            &[&study, AWKWARD],
        )
    };
    let jobs = || {
        let names = cluster.run("kubectl get jobs --output=name");
        Vec::from_iter(names.lines().filter(|own| own.contains("worker")).map(str::to_owned))
    };
    cluster.run("kubectl create quota one --hard=count/jobs.batch=1 && kubectl wait quota/one --for=jsonpath='{.status.hard}'");
    cluster.set_gate("12");
    deploy("--workers=3 | kubectl apply -f -").finish().expect(0);
    let follower = deploy("--follow=out | bash");
    wait_for_output(&follower, "exceeded quota", 1);
    cluster.run("kubectl delete quota/one");
    wait_for_output(&follower, "joined with", 3);
    cluster.wait_for_rows("fit", 12);
    let may = |what: &str| {
        cluster
            .attempt(&format!(
                "kubectl auth can-i {what} --as=system:serviceaccount:lab:fit-coordinator"
            ))
            .code
            == 0
    };
    assert_eq!(
        ["create jobs", "get secrets", "list pods", "patch jobs"].map(may),
        [true, false, false, false]
    );
    let note = cluster.run(&format!("kubectl exec {} -- printenv NOTE", cluster.pods("worker")[0]));
    assert_eq!(note, format!("{AWKWARD}\n"));

    let before = jobs();
    cluster.evict(&cluster.pods("coordinator")[0]);
    wait_for_output(&follower, "joined with", 6);
    assert_eq!((before.len(), &before), (3, &jobs()));
    cluster.evict(&cluster.pods("worker")[0]);
    wait_for_output(&follower, "joined with", 7);
    // One simulation of the round is left.
    cluster.set_gate("15");
    poll_until("the idle ones have gone", || jobs().len() == 1);
    cluster.set_gate(OPEN_GATE);
    follower.finish().expect(0);
    assert_eq!(jobs(), [""; 0]);
    assert_local_history(&sandbox, &study, "out");
    delete_everything(&cluster, "fit");
}
