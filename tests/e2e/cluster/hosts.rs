//! A machine's fault leaves no trace in the history, and nothing small ends or stalls a run.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};

use crate::support::{BOWL, Running, Sandbox, free_address, serving, wait_until};

#[test]
fn workers_on_one_broken_host_do_not_confirm_each_other() {
    // The host breaks with the very reason that candidates have, once those have made it usual.
    let script = format!(
        "case $HOST in bad*) [ $GASS_ID -ge 24 ] && exit 1;; esac
         [ $HOST = calm ] || {{ touch $BOX/up-$HOST; until [ $(ls $BOX/up-* | wc -l) = 5 ]; do sleep 0.02; done; }}
         [ $((GASS_ID % 8)) = 6 ] && exit 1; sleep 0.05; {BOWL}"
    );
    let sandbox = Sandbox::with_simulator(&script, "rerun_stragglers = false", "evaluations = 64");
    let (coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
    let _workers = ["bad1", "bad2", "bad3", "bad4", "good"]
        .map(|name| sandbox.worker(name, &address, &["--host", &name[..3]]));
    coordinator.finish().expect(0);
    sandbox.assert_calm_history("out");
}

#[test]
fn a_host_that_hangs_from_the_start_or_from_mid_run_is_set_aside() {
    for first in [0, 16] {
        let script = format!(
            "[ $HOST = calm ] || {{ touch $BOX/$HOST; until [ -e $BOX/hung ]; do sleep 0.02; done; }}
             [ $HOST = hung -a $GASS_ID -ge {first} ] && sleep 100; sleep 0.05; {BOWL}"
        );
        let options = "timeout = '3s'\nrerun_stragglers = false";
        let sandbox = Sandbox::with_simulator(&script, options, "evaluations = 32");
        let (coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
        let _workers = ["good", "hung"]
            .map(|name| sandbox.worker(name, &address, &["--host", name, "--slots", "4"]));
        coordinator.finish().expect(0).says("worker hung is set aside");
        sandbox.assert_calm_history("out");
    }
}

#[test]
fn time_spent_suspended_counts_for_no_limit() {
    let wait = "echo $$ >> $BOX/groups; until [ -e $BOX/go ]; do sleep 0.05; done; sleep 0.3";
    let reply = serving(wait, "echo 1");
    for (kind, script) in [("command", format!("{wait}; echo 1")), ("server", reply)] {
        let sandbox = Sandbox::new();
        sandbox.script("sim.sh", &script);
        let objective = format!("{kind} = ['./sim.sh']\ntimeout = '8s'");
        sandbox
            .write("study.toml", crate::support::study(&objective, "evaluations = 4\ntime = '9s'"));
        let run = sandbox.spawn(&["run", "study.toml", "--json"]);
        wait_until("both slots are busy", || sandbox.lines("groups").len() == 2);
        let groups = sandbox.lines("groups");
        for signal in [Signal::STOP, Signal::CONT] {
            run.signal(signal);
            for group in &groups {
                kill_process_group(Pid::from_raw(group.parse().unwrap()).unwrap(), signal).unwrap();
            }
            if signal == Signal::STOP {
                std::thread::sleep(Duration::from_secs(10));
                sandbox.write("go", "");
            }
        }
        let result = run.finish().expect(0).json();
        assert!(result["failed"] == 0 && result["stop"] == "evaluations", "{result}");
        assert!(sandbox.rows("study.run").iter().all(|row| row["seconds"].as_f64() < Some(10.0)));
    }
}

/// Keeps a read lock until it is dropped.
fn lock(sandbox: &Sandbox, name: &str) -> rusqlite::Connection {
    let reader = rusqlite::Connection::open(sandbox.path("out").join(name)).unwrap();
    reader.execute_batch("BEGIN").unwrap();
    reader.query_row("SELECT count(*) FROM simulations", [], |_| Ok(())).unwrap();
    reader
}

#[test]
fn a_program_that_holds_the_database_stops_nothing_and_costs_no_result() {
    let script = format!("[ $HOST = calm ] || sleep 0.05; {BOWL}");
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 100000");
    let start = || sandbox.spawn(&["run", "study.toml", "--out", "out"]);
    let progress = || {
        let count = sandbox.rows("out").len();
        wait_until("results are stored", || sandbox.rows("out").len() >= count + 8);
        count + 8
    };
    let run = start();
    progress();
    let reader = lock(&sandbox, "run.db");
    run.wait_for_log("the run goes on in run.overflow.db");
    progress();
    sandbox.gass(&["status", "out"]).expect(0);
    let follower = lock(&sandbox, "run.overflow.db");
    run.wait_for_log("results are not stored until it lets go");
    drop(reader);
    run.wait_for_log("run.db is free again");
    assert!(!sandbox.path("out/run.overflow.db").exists());
    drop(follower);
    // As SQLite leaves it for a program that opens the copy too late.
    sandbox.write("out/run.overflow.db", "");
    assert!(progress() > 16);

    // A kill and a stop, both while it is locked.
    let reader = lock(&sandbox, "run.db");
    let seen = progress();
    drop(run);
    assert!(sandbox.rows("out").len() >= seen);
    let run = start();
    progress();
    run.signal(Signal::TERM);
    run.finish().expect(143).says("run.db is still locked");
    drop(reader);

    let count = sandbox.rows("out").len() + 8;
    sandbox.edit("study.toml", "100000", &count.to_string());
    sandbox.run("out", &[]);
    let stored =
        lock(&sandbox, "run.db")
            .query_row("SELECT count(*) FROM simulations", [], |row| row.get(0));
    assert!(stored == Ok(count as i64) && !sandbox.path("out/run.overflow.db").exists());
    sandbox.assert_calm_history("out");
}

#[test]
fn a_worker_with_results_outlasts_unreadable_keys_and_a_stranger_at_the_address() {
    let script = "echo $GASS_ID >> $BOX/calls; until [ -e $BOX/go ]; do sleep 0.02; done; echo 1";
    let sandbox = Sandbox::with_simulator(script, "", "evaluations = 4");
    for keys in ["keys", "other"] {
        sandbox.gass(&["keygen", keys]).expect(0);
    }
    for name in ["ca.pem", "worker.pem", "worker.key"] {
        sandbox.write(&format!("own/{name}"), sandbox.read(&format!("keys/{name}")));
    }
    let address = free_address();
    let start = |keys, out| {
        sandbox.spawn(&[
            "coordinator",
            "study.toml",
            "--listen",
            &address,
            "--tls",
            keys,
            "--out",
            out,
        ])
    };
    let first = start("keys", "out");
    let mut worker = sandbox.worker("a", &address, &["--slots", "4", "--tls", "../own"]);
    wait_until("all four run", || sandbox.lines("calls").len() == 4);
    drop(first);
    sandbox.write("go", "");
    std::fs::remove_dir_all(sandbox.path("own")).unwrap();
    let stranger = start("other", "strange");
    stranger.wait_for_log("listening");
    std::thread::sleep(Duration::from_secs(6));
    assert!(!worker.has_ended());
    drop(stranger);
    start("keys", "out").finish().expect(0);
    worker.finish().expect(0);
    assert_eq!(sandbox.lines("calls").len(), 4);
}

#[test]
fn idle_connections_to_every_port_leave_the_run_and_the_page_working() {
    let script = format!("until [ -e $BOX/go -o $GASS_ID -lt 8 ]; do sleep 0.02; done; {BOWL}");
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 40");
    let addresses = [(); 3].map(|()| free_address());
    let [listen, http, health] = addresses.each_ref().map(String::as_str);
    let limited = ["sh", "-c", r#"ulimit -n 128; exec "$@""#, "sh"];
    let flags = ["--listen", listen, "--http", http, "--health", health, "--linger", "0s"];
    let arguments = [&["coordinator", "study.toml", "--out", "out"], &flags[..]].concat();
    let coordinator = Running::start(&mut sandbox.wrapped(&limited, &arguments));
    let _worker = sandbox.worker("a", listen, &[]);
    wait_until("a round is stored", || sandbox.rows("out").len() == 8);
    let connect = |address| (0..130).map(move |_| TcpStream::connect(address).unwrap());
    let _idle: Vec<_> = addresses.iter().flat_map(connect).collect();
    coordinator.wait_for_log("no further worker can connect");
    let (mut visitor, mut page) = (TcpStream::connect(http).unwrap(), String::new());
    visitor.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    visitor.read_to_string(&mut page).unwrap();
    assert!(page.contains(" 200 OK"), "{page}");
    sandbox.write("go", "");
    coordinator.finish().expect(0);
    sandbox.assert_calm_history("out");
}

#[test]
#[ignore = "needs Python, to make a terminal"]
fn a_simulator_that_touches_the_terminal_runs_as_if_there_were_none() {
    let script = format!("stty -echo < /dev/tty; read -r _ < /dev/tty; {BOWL}");
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 8");
    let on_terminal =
        "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";
    let run = |out| {
        let arguments = ["run", "study.toml", "--out", out];
        Running::start(&mut sandbox.wrapped(&["python3", "-c", on_terminal], &arguments)).finish()
    };
    run("out").expect(0).says("8 evaluations (0 failed)");
    sandbox.write("sim.sh", "echo 1\n");
    run("bare").expect(3).says("it has no #! line");
}

#[test]
fn fresh_acts_once_for_each_launch() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 8");
    for (launch, says) in [("", ""), ("a", "run.old-1"), ("a", "resuming"), ("b", "run.old-2")] {
        let mut run = sandbox.command(&["run", "study.toml"]);
        Running::start(run.env("GASS_FRESH", "1").env("GASS_LAUNCH", launch))
            .finish()
            .expect(0)
            .says(says);
    }
}
