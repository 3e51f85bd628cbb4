//! `gass deploy slurm`, and its script under a real Slurm.

use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use super::slurm_cluster::Cluster;
use super::studies::{AWKWARD, MPI_TIMEOUT, OPEN_GATE, assert_local_history, awkward, two_ranks};
use super::{poll_until, tool};
use crate::support::{BOWL, Finished, Running, Sandbox};

fn deploy(sandbox: &Sandbox, study: &str, flags: &[&str]) -> Finished {
    let workers = flags.iter().all(|flag| !flag.starts_with("--workers")).then_some("--workers=2");
    sandbox.gass(&[&["deploy", "slurm", study], workers.as_slice(), flags].concat())
}

/// Writes `./wrapper`, which is `gass` but for running `extra` before one command.
fn wrap_gass(sandbox: &Sandbox, command: &str, extra: &str) {
    let gass = env!("CARGO_BIN_EXE_gass");
    let script = format!("if [ \"$1\" = {command} ]; then {extra}; fi\nexec '{gass}' \"$@\"");
    sandbox.script("wrapper", &script);
}

fn kill(pid: i32) {
    kill_process(Pid::from_raw(pid).unwrap(), Signal::KILL).unwrap();
}

pub struct Job<'a> {
    pub id: String,
    cluster: &'a Cluster,
    sandbox: &'a Sandbox,
}

impl<'a> Job<'a> {
    pub fn submit(cluster: &'a Cluster, sandbox: &'a Sandbox, study: &str, flags: &[&str]) -> Self {
        sandbox.write("job.sh", deploy(sandbox, study, flags).expect(0).stdout);
        let mut sbatch = cluster.command(&["sbatch", "--parsable", "job.sh"]);
        sbatch
            .current_dir(sandbox.path(""))
            .env("TMPDIR", sandbox.path("tmp"))
            .env("BOX", sandbox.path(""))
            .env("GATE", sandbox.path("gate"));
        let submitted = Running::start(&mut sbatch).finish().expect(0);
        let id = submitted.stdout.trim().to_owned();
        Self { id, cluster, sandbox }
    }

    pub fn log(&self) -> String {
        self.sandbox.read(&format!("slurm-{}.out", self.id))
    }

    pub fn wait_for_log(&self, text: &str, times: usize) {
        poll_until(text, || self.log().matches(text).count() >= times);
    }

    pub fn field(&self, name: &str) -> String {
        self.cluster.field(&self.id, name)
    }

    pub fn set(&self, setting: &str) {
        let job = format!("JobId={}", self.id);
        self.cluster.control(&["update", &job, setting]);
    }

    /// Waits for the end, and gives the state and the exit code.
    pub fn outcome(&self) -> [String; 2] {
        let has_ended = || ["COMPLETED", "FAILED"].contains(&self.field("JobState").as_str());
        poll_until("the job ends", has_ended);
        [self.field("JobState"), self.field("ExitCode")]
    }

    /// A worker's name ends in its process id.
    fn newest_worker(&self) -> i32 {
        let log = self.log();
        let before = log.rsplit_once(" joined with").unwrap().0;
        before.rsplit_once(':').unwrap().1.parse().unwrap()
    }
}

impl Drop for Job<'_> {
    fn drop(&mut self) {
        eprintln!("--- log of job {} ---\n{}", self.id, self.log());
    }
}

#[test]
#[ignore = "needs root and .ci/slurm.sh"]
fn the_job_gives_the_local_history_through_a_kill_the_time_limit_and_a_lost_node() {
    let (sandbox, study) = awkward();
    let (cluster, out) = (Cluster::start(1), format!("{AWKWARD} out"));
    sandbox.write("gate", "12");
    let pid_file = sandbox.path("coordinator.pid").display().to_string();
    wrap_gass(&sandbox, "coordinator", &format!("echo $$ >'{pid_file}'"));
    let flags = ["--time=1h", "--gass=./wrapper", "--out", &out];
    let job = Job::submit(&cluster, &sandbox, &study, &flags);
    job.wait_for_log("joined with", 2);
    poll_until("the gate is reached", || sandbox.rows(&out).len() >= 8);
    kill(job.newest_worker());
    job.wait_for_log("joined with", 3);
    kill(sandbox.read("coordinator.pid").trim().parse().unwrap());
    job.wait_for_log("joined with", 5);

    // With the limit this near, Slurm itself warns the job at its next check.
    job.set("TimeLimit=2");
    poll_until("it is requeued", || job.field("Restarts") == "1");
    job.set("TimeLimit=60");
    job.wait_for_log("joined with", 7);
    sandbox.write("gate", "20");
    poll_until("the gate is reached", || sandbox.rows(&out).len() >= 16);

    assert_eq!(job.field("BatchHost"), "n1");
    cluster.control(&["update", "NodeName=n2", "State=DOWN", "Reason=test"]);
    job.wait_for_log("Node failure on n2", 1);
    sandbox.write("gate", OPEN_GATE);
    assert_eq!(job.outcome(), ["COMPLETED", "0:0"]);
    assert_eq!(job.field("Restarts"), "1");
    for text in ["(mutual TLS)", "time limit is near", "resuming the run", "Best value: "] {
        assert!(job.log().contains(text), "{text}");
    }
    assert_local_history(&sandbox, &study, &out);
    assert!(!sandbox.path("expanded").exists());
}

#[test]
#[ignore = "needs root and .ci/slurm.sh"]
fn mpi_evaluations_give_the_local_history_through_suspension_and_preemption() {
    let (sandbox, cluster) = (two_ranks(), Cluster::start(2));
    sandbox.gass(&["run", "study.toml", "--out", "out", "--seed", "9"]).expect(0);
    sandbox.write("gate", "10");
    wrap_gass(&sandbox, "coordinator", "export GASS_FRESH=1");
    let job = Job::submit(
        &cluster,
        &sandbox,
        "study.toml",
        &["--cpu=2", "--out=out", "--gass=./wrapper"],
    );
    let hold_at = |id: u64| {
        let is_waiting = |id| sandbox.path(&format!("begun-{id}")).exists();
        poll_until("two wait at the gate", || is_waiting(id) && is_waiting(id + 1));
    };
    hold_at(10);
    cluster.control(&["suspend", &job.id]);
    std::thread::sleep(MPI_TIMEOUT + Duration::from_secs(5));
    sandbox.write("gate", "18");
    cluster.control(&["resume", &job.id]);
    hold_at(18);

    let urgent = ["sbatch", "--partition=urgent", "--nodes=2", "--output=/dev/null", "--wrap=true"];
    cluster.run(&urgent).expect(0);
    job.wait_for_log("the job is preempted", 1);
    sandbox.write("gate", OPEN_GATE);
    assert_eq!(job.outcome(), ["COMPLETED", "0:0"]);
    assert_eq!(job.field("Restarts"), "1");
    let log = job.log();
    assert_eq!(["run.old-", "resuming the run"].map(|text| log.matches(text).count()), [1, 1]);
    assert!(!log.contains("failed;"), "a failure was only made good elsewhere");
    assert_local_history(&sandbox, "study.toml", "out");
}

#[test]
#[ignore = "needs root and .ci/slurm.sh"]
fn a_job_that_cannot_succeed_fails_and_is_not_requeued() {
    let cluster = Cluster::start(1);
    let sandbox = Sandbox::with_simulator("echo bad deck >&2; exit 1", "", "evaluations = 999");
    let job = Job::submit(&cluster, &sandbox, "study.toml", &[]);
    assert_eq!(job.outcome(), ["FAILED", "3:0"]);
    assert!(job.log().contains("bad deck"));
    assert!(sandbox.entries("tmp").iter().all(|left| !left.join("ca.pem").exists()));

    wrap_gass(&sandbox, "worker", "exit 127");
    let job = Job::submit(&cluster, &sandbox, "study.toml", &["--gass=./wrapper"]);
    assert_eq!(job.outcome(), ["FAILED", "1:0"]);
    assert!(job.log().contains("no worker is left"));
}

#[test]
#[ignore = "needs root and .ci/slurm.sh"]
fn a_port_that_is_taken_at_the_last_moment_is_passed_over_also_after_a_kill() {
    let cluster = Cluster::start(1);
    let script = format!("until [ -e \"$BOX/go\" ]; do sleep 0.2; done; {BOWL}");
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 8");
    let hold = r#"echo $$ >"$BOX/pid"; until [ -e "$BOX/taken" ]; do sleep 0.1; done"#;
    wrap_gass(&sandbox, "coordinator", hold);
    let job = Job::submit(&cluster, &sandbox, "study.toml", &["--gass=./wrapper"]);
    poll_until("the coordinator is about to start", || sandbox.path("pid").exists());
    let port = 20_000 + job.id.parse::<u16>().unwrap();
    let taken = std::net::TcpListener::bind(("127.0.0.1", port)).unwrap();
    sandbox.write("taken", "");
    job.wait_for_log("joined with", 2);
    // The workers know the port that it had, so it must not go back to the first.
    drop(taken);
    kill(sandbox.read("pid").trim().parse().unwrap());
    job.wait_for_log("joined with", 4);
    sandbox.write("go", "");
    assert_eq!(job.outcome(), ["COMPLETED", "0:0"]);
}

#[test]
#[ignore = "needs root and .ci/slurm.sh"]
fn a_job_whose_evaluations_never_fit_in_the_limit_stops_requeueing() {
    let cluster = Cluster::start(1);
    let sandbox = Sandbox::with_simulator("sleep 1000", "", "evaluations = 8");
    let job = Job::submit(&cluster, &sandbox, "study.toml", &[]);
    for turn in 1..=3 {
        job.wait_for_log("joined with", 2 * turn);
        let warn = ["scancel", "--batch", "--signal=USR1", &job.id];
        cluster.run(&warn).expect(0);
    }
    assert_eq!(job.outcome(), ["FAILED", "1:0"]);
    assert_eq!(job.field("Restarts"), "2");
    assert!(job.log().contains("no evaluation finished"));
}

#[test]
#[ignore = "needs root and .ci/slurm.sh"]
fn each_rank_that_srun_starts_has_the_gpus_of_its_worker() {
    let cluster = Cluster::start(5);
    let script = r#"echo "$GASS_HOST $CUDA_VISIBLE_DEVICES" >> "$BOX/workers"
until [ "$(sort -u "$BOX/workers" | wc -l)" = 4 ]; do sleep 0.2; done
ranks=$(srun -n "$GASS_THREADS" printenv CUDA_VISIBLE_DEVICES | xargs)
[ "$ranks" = "$CUDA_VISIBLE_DEVICES $CUDA_VISIBLE_DEVICES" ] || { echo "they have $ranks" >&2; exit 1; }"#;
    for flags in [
        &["--workers=4", "--cpu=2", "--gpus=1"][..],
        &["--workers=2", "--cpu=4", "--gpus=2", "--slots=2"],
        &["--workers=4", "--cpu=2", "--gpus=1", "--elastic"],
    ] {
        let sandbox = Sandbox::with_simulator(&format!("{script}\n{BOWL}"), "", "evaluations = 8");
        let job = Job::submit(&cluster, &sandbox, "study.toml", flags);
        assert_eq!(job.outcome(), ["COMPLETED", "0:0"]);
        assert!(job.log().contains("(0 failed)"));
    }
}

#[test]
#[ignore = "needs shellcheck"]
fn the_script_passes_shellcheck() {
    let (sandbox, study) = awkward();
    for flags in [&[][..], &["--seed=3", "--port=4000", "--gass=gass"], &["--elastic", "--nodes=2"]]
    {
        sandbox.write("job.sh", deploy(&sandbox, &study, flags).expect(0).stdout);
        tool("shellcheck", &[sandbox.path("job.sh").to_str().unwrap()]).expect(0);
    }
}

#[test]
fn flags_become_directives_and_bad_ones_are_named() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 8");
    let flags = "--slots=3 --gpus=1 --time=90m30s --partition=a,b --account=lab --name=fit --amend";
    let flags: Vec<_> = flags.split(' ').collect();
    let script = deploy(&sandbox, "study.toml", &flags).expect(0).stdout;
    let expected =
        "ntasks=2 cpus-per-task=3 gpus-per-task=1 time=91 partition=a,b account=lab job-name=fit";
    assert!(script.contains("\ncoordinator_flags=(--amend)\nworker_flags=(--gpus=1)\n"));
    for directive in expected.split(' ') {
        assert!(script.contains(&format!("\n#SBATCH --{directive}\n")));
    }
    for flag in [
        "--time=1m",
        "--time=1:00:00",
        "--name=a\nb",
        "--account=$(id)",
        "--port=80",
        "--cpu=0",
        "--nodes=2",
    ] {
        let refused = deploy(&sandbox, "study.toml", &[flag]).expect(2);
        assert_eq!(refused.says(flag.split('=').next().unwrap()).stdout, "");
    }
    deploy(&sandbox, "lost.toml", &[]).expect(2).says("lost.toml");
}

#[test]
fn the_jobs_log_beside_a_study_does_not_stop_it_resuming() {
    let sandbox = Sandbox::with_simulator(BOWL, "files = ['.']", "evaluations = 8");
    let elsewhere = tempfile::tempdir().unwrap();
    let out = elsewhere.path().to_str().unwrap();
    for log in ["first start", "second start"] {
        sandbox.write("slurm-17.out", log);
        sandbox.run(out, &["--work-dir", out]);
    }
}
