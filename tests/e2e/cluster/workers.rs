//! A coordinator with worker processes: the history does not depend on the cluster.

use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{BOWL, Running, Sandbox, free_address, study, wait_until};

/// Fails in a corner, and depends on the seed.
fn uneven() -> String {
    format!(
        "case $1$2 in -*-*) echo 'no mesh' >&2; exit 1;; esac; sleep 0.0$((GASS_SEED % 3)); {BOWL}"
    )
}

#[test]
fn one_slot_eight_slots_and_three_workers_give_one_history() {
    let sandbox = Sandbox::with_simulator(&uneven(), "", "evaluations = 150");
    let results =
        [("one", "1"), ("eight", "8")].map(|(out, slots)| sandbox.run(out, &["--slots", slots]));

    // One worker is there before the coordinator, and one joins in mid-run.
    let address = free_address();
    let early = sandbox.worker("early", &address, &[]);
    early.wait_for_log("waiting for the coordinator");
    let coordinator = sandbox.spawn(&[
        "coordinator",
        "study.toml",
        "--json",
        "--out",
        "three",
        "--listen",
        &address,
        "--linger",
        "3s",
    ]);
    let second = sandbox.worker("second", &address, &["--slots", "2"]);
    wait_until("the run is under way", || !sandbox.rows("three").is_empty());
    let late = sandbox.worker("late", &address, &["--slots", "3"]);
    let result = coordinator.finish().expect(0).json();
    for worker in [early, second, late] {
        worker.finish().expect(0);
    }

    assert!(result["failed"].as_u64().unwrap() > 0);
    assert_eq!(results, [result.clone(), result]);
    sandbox.assert_same_history("eight", "one");
    sandbox.assert_same_history("three", "one");
}

#[test]
fn run_takes_more_workers_when_asked_and_flags_come_from_the_environment() {
    let script = format!(
        "[ $HOST = remote ] && touch $BOX/helped; until [ -e $BOX/helped ]; do sleep 0.05; done; {BOWL}"
    );
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 16");
    let run = sandbox.spawn(&["run", "study.toml", "--slots", "1", "--listen", "127.0.0.1:0"]);
    let worker = Running::start(
        sandbox
            .command(&["worker"])
            .env("GASS_CONNECT", run.address())
            .env("GASS_SLOTS", "9")
            .env("HOST", "remote"),
    );
    run.finish().expect(0).says("joined with 9 slots").says("some slots stay idle");
    worker.finish().expect(0);
}

#[test]
fn a_range_gives_the_first_free_port_and_a_file_tells_the_workers() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 8");
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = listener.local_addr().unwrap();
    let worker = sandbox.worker("a", "@../address", &[]);
    let range = format!("{taken}-65535");
    let start = |listen: &str, file: &str| {
        sandbox.gass(&["coordinator", "study.toml", "--listen", listen, "--address-file", file])
    };
    let ended = start(&range, "address").expect(0);
    ended.says(&format!("listening on {} ", sandbox.read("address").trim()));
    worker.finish().expect(0);

    start(&taken.to_string(), "address").expect(1).says(&format!("cannot listen on {taken}"));
    start(&range, "lost/address").expect(1).says("lost/address (--address-file)");
    for ports in ["7701-7700", "0-9", "7700-65536", "7700-", "-7700"] {
        start(&format!("127.0.0.1:{ports}"), "address").expect(2).says("--listen").says(ports);
    }
    sandbox.gass(&["run", "study.toml", "--address-file", "address"]).expect(2).says("--listen");
}

#[test]
#[cfg(target_os = "linux")]
fn run_opens_no_port_unless_asked() {
    let script = "for inode in $(ls -l /proc/$PPID/fd | sed -n 's/.*socket:.\\([0-9]*\\).*/\\1/p'); do grep -hw $inode /proc/net/tcp /proc/net/tcp6; done | wc -l";
    let sandbox = Sandbox::with_simulator(script, "", "evaluations = 1");
    assert_eq!(sandbox.run("closed", &[])["best"]["value"], 0.0);
    assert_eq!(
        sandbox.run("open", &["--listen", "127.0.0.1:0", "--linger", "0s"])["best"]["value"],
        1.0
    );
}

#[test]
fn hosts_that_lack_a_library_or_the_program_are_set_aside_and_say_why() {
    let script =
        format!("[ $HOST = broken ] && echo 'libfoo.so: cannot open' >&2 && exit 1\n{}", uneven());
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 80");
    sandbox.edit("study.toml", r#"["./sim.sh""#, r#"["sh", "sim.sh""#);
    let (coordinator, address) = sandbox.coordinator("out", &[]);
    let broken = sandbox.worker("broken", &address, &["--slots", "4"]);
    let bare = Running::start(
        sandbox
            .command(&["worker", "--connect", &address, "--name", "bare"])
            .env("PATH", "/nowhere"),
    );
    broken.wait_for_log("its directory is kept");
    bare.wait_for_log("set aside");
    let good = sandbox.worker("good", &address, &[]);
    coordinator
        .finish()
        .expect(0)
        .says("worker broken is set aside")
        .says("worker bare is set aside");
    broken.finish().says("set aside").says("libfoo.so");
    bare.finish().says("`sh`: it is not found in PATH");
    good.finish().expect(0);
    sandbox.assert_calm_history("out");
}

#[test]
fn a_host_that_breaks_in_mid_run_leaves_no_trace() {
    let script = format!(
        "[ $HOST = fragile -a $GASS_ID -ge 30 ] && exit 1
         [ $HOST = calm ] || {{ touch $BOX/$HOST; until [ -e $BOX/fragile -a -e $BOX/good ]; do sleep 0.02; done; }}
         sleep 0.02; {BOWL}"
    );
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 120");
    let (coordinator, address) = sandbox.coordinator("out", &[]);
    let _workers = ["fragile", "good"].map(|name| sandbox.worker(name, &address, &[]));
    coordinator.finish().expect(0).says("worker fragile is set aside");
    sandbox.assert_calm_history("out");
}

#[test]
fn a_study_that_fails_everywhere_ends_both_roles_with_3() {
    let sandbox = Sandbox::with_simulator("echo 'bad deck'; exit 1", "", "evaluations = 1000");
    let (coordinator, address) = sandbox.coordinator("out", &[]);
    let workers = ["a", "b"].map(|name| sandbox.worker(name, &address, &[]));
    coordinator.finish().expect(3).says("bad deck");
    for worker in workers {
        worker.finish().expect(3).says("bad deck");
    }
}

#[test]
fn idle_and_long_busy_workers_stay_through_many_keepalives() {
    let sandbox =
        Sandbox::with_simulator("echo x >> $BOX/calls; sleep 7; echo 1", "", "evaluations = 1");
    let keepalive = ["--keepalive", "1s"];
    let (coordinator, address) = sandbox.coordinator("out", &keepalive);
    let workers = ["a", "b"].map(|name| sandbox.worker(name, &address, &keepalive));
    let log = coordinator.finish().expect(0).stderr;
    for worker in workers {
        worker.finish().expect(0);
    }
    assert_eq!((log.matches("joined").count(), sandbox.lines("calls").len()), (2, 1), "{log}");
}

/// On the host "doomed", evaluations from the eighth on hang, after noting their process id.
fn hanging_on_doomed(trap: &str) -> Sandbox {
    let script = format!(
        "if [ $HOST = doomed -a $GASS_ID -ge 8 ]; then {trap}\n echo $$ >> $BOX/hung; sleep 1000 & wait; fi; {BOWL}"
    );
    Sandbox::with_simulator(&script, "rerun_stragglers = false", "evaluations = 24")
}

#[test]
fn a_preempted_workers_evaluations_run_elsewhere_and_count_once() {
    for (signal, code) in [(Signal::KILL, -9), (Signal::TERM, 143), (Signal::INT, 130)] {
        let sandbox = hanging_on_doomed("");
        let (coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
        let doomed = sandbox.worker("doomed", &address, &["--slots", "2"]);
        wait_until("both slots hang", || sandbox.lines("hung").len() == 2);
        doomed.signal(signal);
        doomed.finish().expect(code);
        let _heir = sandbox.worker("heir", &address, &[]);
        coordinator.finish().expect(0);
        sandbox.assert_calm_history("out");
    }
}

#[test]
fn a_sigterm_that_reaches_the_simulator_first_is_no_failure() {
    for trap in ["", "trap 'exit 1' TERM"] {
        let sandbox = hanging_on_doomed(trap);
        let run = Running::start(
            sandbox
                .command(&["run", "study.toml", "--out", "out", "--slots", "1"])
                .env("HOST", "doomed"),
        );
        wait_until("it hangs", || sandbox.lines("hung").len() == 1);
        std::thread::sleep(Duration::from_secs(2));
        kill_process(
            Pid::from_raw(sandbox.lines("hung")[0].parse().unwrap()).unwrap(),
            Signal::TERM,
        )
        .unwrap();
        std::thread::sleep(Duration::from_millis(30));
        run.signal(Signal::TERM);
        run.finish().expect(143).says("the same command resumes it");
        assert_eq!(sandbox.run("out", &[])["failed"], 0);
        sandbox.assert_calm_history("out");
    }
}

#[test]
fn a_candidate_that_kills_its_workers_is_failed_and_its_neighbours_are_not() {
    let script =
        format!("[ $GASS_ID = 11 ] && echo x >> $BOX/deaths && kill -9 $PPID; sleep 0.05; {BOWL}");
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 24");
    let (mut coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
    let start = || sandbox.worker("phoenix", &address, &["--slots", "4"]);
    let mut worker = start();
    wait_until("the run ends", || {
        if worker.has_ended() {
            worker = start();
        }
        coordinator.has_ended()
    });
    coordinator.finish().expect(0);
    let failed: Vec<_> =
        sandbox.rows("out").into_iter().filter(|row| row["status"] != "ok").collect();
    assert!(
        failed.len() == 1
            && failed[0]["id"] == 11
            && failed[0]["error"] == "every worker that ran it died",
        "{failed:?}"
    );
    assert_eq!(sandbox.lines("deaths").len(), 4);
}

#[test]
fn a_straggler_is_overtaken_by_its_twin_unless_that_is_switched_off() {
    let script = format!(
        "echo $GASS_ID >> $BOX/calls; [ $HOST = slow ] && touch $BOX/stuck && sleep $(cat $BOX/delay); {BOWL}"
    );
    for (option, delay, twins) in [("", "1000", true), ("rerun_stragglers = false", "3", false)] {
        let sandbox = Sandbox::with_simulator(&script, option, "evaluations = 8");
        sandbox.write("delay", delay);
        let (coordinator, address) = sandbox.coordinator("out", &[]);
        let slow = sandbox.worker("slow", &address, &[]);
        wait_until("the slow worker has begun", || sandbox.path("stuck").exists());
        let _quick = sandbox.worker("quick", &address, &[]);
        coordinator.finish().expect(0);
        slow.finish().expect(0);
        assert_eq!(sandbox.lines("calls").len() > 8, twins);
        sandbox.assert_calm_history("out");
    }
}

#[test]
fn a_population_a_file_and_a_log_above_four_mebibytes_work() {
    let sandbox = Sandbox::with_simulator(
        "head -c 6000000 big | tr '\\0' x >&2; [ $GASS_ID = 1 ] && exit 1; wc -c < big",
        "files = ['big']",
        "evaluations = 2",
    );
    sandbox.write("big", vec![0; 40 << 20]);
    let (coordinator, address) = sandbox.coordinator("files", &["--linger", "0s"]);
    let _worker = sandbox.worker("a", &address, &[]);
    assert_eq!(coordinator.finish().expect(0).json()["best"]["value"], f64::from(40 << 20));
    assert!(sandbox.rows("files")[1]["error"].as_str().unwrap().len() < 10_000);

    let wide =
        study("builtin = 'sphere'", "iterations = 2").replace("max = 1 }", "max = 1, size = 150 }");
    sandbox.write("study.toml", wide.replace("population = 8", "name = 'gass'\npopulation = 5000"));
    let (coordinator, address) = sandbox.coordinator("wide", &["--linger", "0s"]);
    let _worker = sandbox.worker("a", &address, &["--slots", "2500"]);
    assert_eq!(coordinator.finish().expect(0).json()["evaluations"], 10_000);
}

#[test]
fn a_late_worker_hears_that_the_study_is_over_or_gives_up() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 8");
    sandbox.run("out", &[]);
    let (coordinator, address) = sandbox.coordinator("out", &["--linger", "10m"]);
    sandbox.worker("late", &address, &[]).finish().expect(0);
    coordinator.signal(Signal::TERM);
    coordinator.finish().expect(0);
    sandbox
        .worker("later", &address, &["--give-up-after", "300ms"])
        .finish()
        .expect(1)
        .says("no coordinator for 300ms");
}
