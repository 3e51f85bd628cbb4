//! Workers that a coordinator asks for with a shell command.

use rustix::process::Signal;

use crate::support::{BOWL, Running, Sandbox, free_address, is_alive, wait_until};

/// A simulation waits while the file `hold-ID` or `hold` is there.
fn held(stop: &str) -> Sandbox {
    let wait = r#"while [ -e "$BOX/hold-$GASS_ID" ] || [ -e "$BOX/hold" ]; do sleep 0.05; done"#;
    Sandbox::with_simulator(&format!("{wait}\n{BOWL}"), "rerun_stragglers = false", stop)
}

/// It notes its request and its process in `asked`, and then runs `command`, where `$WORKER` starts a worker.
fn coordinator(sandbox: &Sandbox, address: &str, command: &str, flags: &[&str]) -> Running {
    let start = format!("echo $GASS_REQUEST $$ >> asked; {command}");
    let words =
        ["coordinator", "study.toml", "--out=out", "--listen", address, "--start-worker", &start];
    let mut command = sandbox.command(&[&words, flags].concat());
    let worker = format!("{} worker --slots=1", env!("CARGO_BIN_EXE_gass"));
    Running::start(command.env("WORKER", worker).env("GASS_EXIT_WHEN_IDLE", "1s"))
}

const ANY: &str = "127.0.0.1:0";

fn living(sandbox: &Sandbox) -> usize {
    sandbox
        .lines("asked")
        .iter()
        .filter(|line| is_alive(line.split(' ').nth(1).unwrap().parse().unwrap()))
        .count()
}

fn wait_for_joins(coordinator: &Running, count: usize) {
    wait_until("they have joined", || coordinator.log().matches("joined with").count() >= count);
}

#[test]
fn workers_come_and_go_up_to_the_most_and_outlast_the_coordinator() {
    let sandbox = held("evaluations = 24");
    ["hold", "hold-7"].iter().for_each(|name| sandbox.write(name, ""));
    // Each start has another port.
    let start = |flags: &[&str]| {
        coordinator(
            &sandbox,
            ANY,
            "exec $WORKER --connect=@out/run.workers/address",
            &[&["--max-workers=3"], flags].concat(),
        )
    };
    let page = free_address();
    let first = start(&["--http", &page]);
    wait_for_joins(&first, 3);
    wait_until("five wait", || {
        crate::results::page::metrics(&page).contains("\ngass_simulations_waiting 5\n")
    });
    first.signal(Signal::KILL);
    first.finish();
    let second = start(&[]);
    wait_for_joins(&second, 3);
    assert_eq!(sandbox.lines("asked").len(), 3);
    std::fs::remove_file(sandbox.path("hold")).unwrap();
    wait_until("the idle ones have gone", || living(&sandbox) == 1);
    std::fs::remove_file(sandbox.path("hold-7")).unwrap();
    let log = second.finish().expect(0).stderr;
    assert!(!log.contains("request"), "{log}");
    assert_eq!(living(&sandbox), 0);
    assert!(!sandbox.path("out/run.workers").exists());
    sandbox.assert_calm_history("out");
}

#[test]
fn a_command_that_fails_is_tried_again_more_slowly_and_says_why() {
    let sandbox = held("evaluations = 8");
    let command = "[ -e mended ] || { echo 'sbatch: bad account' >&2; exit 7; }; exec $WORKER";
    let running = coordinator(&sandbox, ANY, command, &["--max-workers=50"]);
    running.wait_for_log("the next waits 2");
    assert!(running.log().contains("its command has exited with 7: sbatch: bad account"));
    // The eight that a round can use, and then one at a time.
    assert!(sandbox.lines("asked").len() <= 11);
    sandbox.write("mended", "");
    running.finish().expect(0);
}

#[test]
fn a_command_that_hangs_is_ended() {
    let sandbox = held("evaluations = 8");
    let command = "[ -e mended ] && exec $WORKER; trap '' TERM; sleep 1000";
    let running = coordinator(&sandbox, ANY, command, &["--max-workers=1", "--start-timeout=2s"]);
    running.wait_for_log("(--start-timeout), and its command has not returned");
    sandbox.write("mended", "");
    running.finish().expect(0);
    assert_eq!(living(&sandbox), 0);
}

#[test]
fn a_worker_that_never_arrives_is_given_up_unless_its_job_is_listed() {
    let (sandbox, address) = (held("evaluations = 8"), free_address());
    let running =
        coordinator(&sandbox, &address, "true", &["--max-workers=1", "--start-timeout=1s"]);
    running.wait_for_log("no worker has arrived in 1");
    wait_until("it asks again", || sandbox.lines("asked").len() == 2);
    running.signal(Signal::TERM);
    running.finish().expect(143);

    let sandbox = held("evaluations = 8");
    let start = || {
        let list = "--list-workers=echo >> listed; ls queue";
        let stop = "--stop-worker=rm -f queue/$GASS_REQUEST; echo out of memory";
        coordinator(
            &sandbox,
            &address,
            "mkdir -p queue; touch queue/$GASS_REQUEST",
            &["--max-workers=2", "--start-timeout=4s", list, stop],
        )
    };
    let first = start();
    wait_until("it has asked", || sandbox.entries("queue").len() == 2);
    first.signal(Signal::TERM);
    first.finish().expect(143).says("it has asked for 2 workers");
    let second = start();
    wait_until("the timeout has passed", || sandbox.lines("listed").len() > 3);
    assert_eq!(sandbox.lines("asked").len(), 2);
    std::fs::remove_file(&sandbox.entries("queue")[0]).unwrap();
    second.wait_for_log("its job has ended before a worker arrived: out of memory");
    wait_until("it asks again", || sandbox.entries("queue").len() == 2);
    let worker = sandbox.worker("by hand", &address, &[]);
    second.finish().expect(0);
    worker.finish().expect(0);
    assert_eq!(sandbox.entries("queue").len(), 0);
}

#[test]
fn a_worker_beyond_the_most_is_sent_away() {
    let (sandbox, address) = (held("evaluations = 8"), free_address());
    sandbox.write("hold", "");
    let running =
        coordinator(&sandbox, &address, "exec env -u GASS_REQUEST $WORKER", &["--max-workers=1"]);
    wait_for_joins(&running, 1);
    sandbox.worker("late", &address, &[]).finish().expect(0).says("has its --max-workers");
    std::fs::remove_file(sandbox.path("hold")).unwrap();
    running.finish().expect(0);
    assert_eq!((sandbox.lines("asked").len(), living(&sandbox)), (1, 0));
}

#[test]
fn a_worker_leaves_before_its_time_is_over_and_one_that_never_has_enough_says_so() {
    let sandbox = Sandbox::with_simulator(
        &format!("echo >> \"$BOX/begun\"; sleep 1\n{BOWL}"),
        "",
        "evaluations = 6",
    );
    let command =
        "[ $(wc -l < asked) = 2 ] && exec $WORKER --time-limit=300ms; exec $WORKER --time-limit=4s";
    coordinator(&sandbox, ANY, command, &["--max-workers=1"])
        .finish()
        .expect(0)
        .says("left, and a simulation may take");
    assert!(sandbox.lines("asked").len() > 2);
    assert_eq!(sandbox.lines("begun").len(), 6);
}

#[test]
fn a_study_without_rounds_asks_for_what_its_budget_can_use() {
    let sandbox = held("evaluations = 3");
    sandbox.edit("study.toml", "population = 8", "asynchronous = true");
    sandbox.write("hold", "");
    let running = coordinator(&sandbox, ANY, "exec $WORKER", &["--max-workers=20"]);
    wait_for_joins(&running, 3);
    std::fs::remove_file(sandbox.path("hold")).unwrap();
    running.finish().expect(0).says("3 evaluations");
    assert!(sandbox.lines("asked").len() <= 5);
}

#[test]
fn a_simulator_that_no_worker_has_ends_the_run() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "study.toml",
        crate::support::study("command = ['no-such-solver', '{{x}}', '{{y}}']", "evaluations = 8"),
    );
    coordinator(&sandbox, ANY, "exec $WORKER", &["--max-workers=2"])
        .finish()
        .expect(3)
        .says("no-such-solver");
    assert_eq!(living(&sandbox), 0);
    sandbox
        .gass(&["coordinator", "study.toml", "--listen", ANY, "--start-worker=true"])
        .expect(2)
        .says("--max-workers");
}

#[test]
fn a_failure_counts_though_its_only_witness_runs_out_of_time() {
    let script = format!(
        "[ $HOST = calm ] || sleep 1\n[ $GASS_ID = 2 ] && {{ echo diverged >&2; exit 1; }}\n{BOWL}"
    );
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 4");
    // Each job fits one simulation, and is then ended.
    let command = "exec timeout --signal=KILL 5 $WORKER --time-limit=2s";
    coordinator(&sandbox, ANY, command, &["--max-workers=2"])
        .finish()
        .expect(0)
        .says("4 evaluations (1 failed)");
    sandbox.assert_calm_history("out");
}

#[test]
fn a_bad_host_that_comes_first_is_not_believed_while_others_are_on_their_way() {
    let script = format!("[ $HOST = bad ] && {{ echo no licence >&2; exit 1; }}\n{BOWL}");
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 8");
    let command = "mkdir first && HOST=bad exec $WORKER --host=bad; sleep 13; exec $WORKER";
    coordinator(&sandbox, ANY, command, &["--max-workers=2"]).finish().expect(0).says("(0 failed)");
}

#[test]
fn a_job_that_cannot_be_listed_or_ended_is_given_up_with_a_warning() {
    let sandbox = held("evaluations = 8");
    let list = "--list-workers=mkdir listed && cat asked";
    let flags =
        ["--max-workers=1", "--start-timeout=3s", list, "--stop-worker=echo >> stops; false"];
    let running = coordinator(&sandbox, ANY, "true", &flags);
    running.wait_for_log("may be left, since the command that ends it has exited with 1");
    assert_eq!(sandbox.lines("stops").len(), 3);
    assert!(running.log().contains("the command that lists the workers' jobs has exited with 1"));
}
