//! `gass deploy slurm --elastic` under a real Slurm.

use super::poll_until;
use super::slurm::Job;
use super::slurm_cluster::Cluster;
use super::studies::{AWKWARD, OPEN_GATE, assert_local_history, awkward};
use crate::support::{BOWL, Sandbox};

/// The ids of the workers' jobs that are queued or running.
fn workers(cluster: &Cluster, coordinator: &Job) -> Vec<String> {
    let listed = cluster.run(&["squeue", "--noheader", "--format=%i", "--sort=i"]).expect(0).stdout;
    listed.lines().filter(|id| *id != coordinator.id).map(str::to_owned).collect()
}

#[test]
#[ignore = "needs root and .ci/slurm.sh"]
fn workers_outlast_a_requeue_give_the_local_history_and_leave_no_job() {
    let (sandbox, study) = awkward();
    let (cluster, out) = (Cluster::start(2), format!("{AWKWARD} out"));
    sandbox.write("gate", "12");
    // Beside the coordinator there is room for three, so one stays in the queue.
    let flags = ["--elastic", "--workers=4", "--exit-when-idle=2s", "--time=1h", "--out", &out];
    let job = Job::submit(&cluster, &sandbox, &study, &flags);
    job.wait_for_log("joined with", 3);
    poll_until("the gate is reached", || sandbox.rows(&out).len() >= 12);
    let before = workers(&cluster, &job);
    cluster.control(&["hold", &before[3]]);
    cluster.run(&["scancel", "--batch", "--signal=USR1", &job.id]).expect(0);
    job.wait_for_log("joined with", 6);
    cluster.control(&["requeue", &job.id]);
    job.wait_for_log("joined with", 9);
    assert_eq!((before.len(), &before), (4, &workers(&cluster, &job)));

    cluster.run(&["scancel", "--signal=KILL", "--full", &before[0]]).expect(0);
    job.wait_for_log("joined with", 10);
    // One simulation of the round is left.
    sandbox.write("gate", "15");
    poll_until("the idle ones have gone", || workers(&cluster, &job).len() == 2);
    sandbox.write("gate", OPEN_GATE);
    assert_eq!(job.outcome(), ["COMPLETED", "0:0"]);
    poll_until("no job is left", || workers(&cluster, &job).is_empty());
    assert!(
        !sandbox.path(&format!("{out}/run.workers")).exists() && !sandbox.path("expanded").exists()
    );
    assert_local_history(&sandbox, &study, &out);
}

#[test]
#[ignore = "needs root and .ci/slurm.sh"]
fn a_refusal_is_explained_and_cancelling_the_run_cancels_its_workers() {
    let (cluster, sandbox) =
        (Cluster::start(1), Sandbox::with_simulator("sleep 1000", "", "evaluations = 8"));
    let job = Job::submit(
        &cluster,
        &sandbox,
        "study.toml",
        &["--elastic", "--worker-option=--partition=lost"],
    );
    job.wait_for_log("invalid partition", 1);
    cluster.run(&["scancel", &job.id]).expect(0);
    let job = Job::submit(&cluster, &sandbox, "study.toml", &["--elastic", "--out=other"]);
    job.wait_for_log("joined with", 1);
    cluster.run(&["scancel", &job.id]).expect(0);
    poll_until("no job is left", || {
        workers(&cluster, &job).is_empty() && !sandbox.path("other/run.workers").exists()
    });
}

#[test]
#[ignore = "needs root and .ci/slurm.sh"]
fn a_worker_spans_two_nodes() {
    let script = r#"nodes=$(srun -n "$GASS_THREADS" sh -c 'test -e sim.sh && echo $SLURMD_NODENAME' | sort | xargs)
[ "$nodes" = "n1 n1 n2 n2" ] && [ "${PWD#*/study.run/}" != "$PWD" ] || { echo "$nodes in $PWD" >&2; exit 1; }"#;
    let (cluster, sandbox) = (
        Cluster::start(3),
        Sandbox::with_simulator(&format!("{script}\n{BOWL}"), "", "evaluations = 8"),
    );
    let job = Job::submit(&cluster, &sandbox, "study.toml", &["--elastic", "--nodes=2", "--cpu=2"]);
    assert_eq!(job.outcome(), ["COMPLETED", "0:0"]);
    assert!(job.log().contains("8 evaluations (0 failed)"));
}
