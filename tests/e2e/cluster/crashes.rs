//! Real processes, killed at awkward moments.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustix::process::Signal;

use crate::support::{BOWL, Running, Sandbox, free_address, wait_until};

fn coordinator(sandbox: &Sandbox, address: &str) -> Running {
    sandbox.spawn(&["coordinator", "study.toml", "--out", "out", "--listen", address, "--json"])
}

#[test]
fn fifty_kills_change_nothing_and_no_stored_evaluation_runs_again() {
    let script = format!(
        "[ $HOST = calm ] || {{ echo $GASS_ID >> $BOX/calls; sleep 0.03; }}; case $1$2 in -*-*) exit 1;; esac; {BOWL}"
    );
    // A probe for an outage may repeat a stored evaluation.
    let sandbox = Sandbox::with_simulator(&script, "", "outage = false\nevaluations = 100000");
    // This does not converge for a long time, so that the run outlasts the kills.
    sandbox.edit(
        "study.toml",
        "population = 8",
        "name = 'gass'\npopulation = 12\nstep_size = 0.05",
    );
    let address = free_address();
    let start = |role: usize| match role {
        0 => coordinator(&sandbox, &address),
        _ => sandbox.worker(&role.to_string(), &address, &["--slots", "2"]),
    };
    let mut processes: Vec<Running> = (0..4).map(start).collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(50);
    // For each evaluation, how long the simulator's log was once it had been seen in the store.
    let mut stored_by: HashMap<String, usize> = HashMap::new();
    for kill in 0..50 {
        if kill % 5 == 4 {
            wait_until("the run makes progress", || sandbox.rows("out").len() > stored_by.len());
        }
        std::thread::sleep(Duration::from_millis(random.random_range(0..300)));
        let role = random.random_range(0..4);
        assert!(!processes[role].has_ended());
        processes[role].signal(Signal::KILL);
        wait_until("it is dead", || processes[role].has_ended());
        let rows = sandbox.rows("out");
        assert!(rows.len() >= stored_by.len());
        // While the coordinator is down, a worker may still begin a twin that it was just given.
        if role == 0 {
            std::thread::sleep(Duration::from_millis(600));
            let calls = sandbox.lines("calls").len();
            rows.iter().for_each(|row| _ = stored_by.entry(row["id"].to_string()).or_insert(calls));
        }
        processes[role] = start(role);
    }
    let last = processes.remove(0);
    last.wait_for_log("listening");
    last.signal(Signal::TERM);
    last.finish().expect(143);
    sandbox.edit("study.toml", "100000", &(sandbox.rows("out").len() + 50).to_string());
    coordinator(&sandbox, &address).finish().expect(0);
    processes.into_iter().for_each(|worker| drop(worker.finish().expect(0)));

    assert!(stored_by.len() > 50);
    for (line, id) in sandbox.lines("calls").iter().enumerate() {
        assert!(
            stored_by.get(id).is_none_or(|&calls| line < calls),
            "evaluation {id} ran again after it was stored"
        );
    }
    sandbox.assert_calm_history("out");
}

/// Evaluations from the eighth on wait until the file `go` exists.
fn gated() -> Sandbox {
    let script = format!(
        "[ $HOST = calm ] || echo $GASS_ID >> $BOX/calls; sleep 0.01
         until [ $GASS_ID -lt 8 -o -e $BOX/go ]; do sleep 0.02; done; {BOWL}; [ $HOST = calm ] || echo $GASS_ID >> $BOX/done"
    );
    Sandbox::with_simulator(&script, "rerun_stragglers = false", "evaluations = 24")
}

#[test]
fn workers_finish_and_keep_their_results_while_the_coordinator_is_away() {
    for (signal, code, finishes_meanwhile) in
        [(Signal::KILL, -9, true), (Signal::KILL, -9, false), (Signal::TERM, 143, true)]
    {
        let (sandbox, address) = (gated(), free_address());
        let first = coordinator(&sandbox, &address);
        let workers = ["a", "b"].map(|name| sandbox.worker(name, &address, &["--slots", "2"]));
        wait_until("four wait at the gate", || sandbox.lines("calls").len() == 12);
        // The count of workers is committed a moment after they join.
        std::thread::sleep(Duration::from_millis(500));
        first.signal(signal);
        first.finish().expect(code);
        if finishes_meanwhile {
            sandbox.write("go", "");
            wait_until("they are done", || sandbox.lines("done").len() == 12);
        }
        let second = coordinator(&sandbox, &address);
        wait_until("both are back", || second.log().matches("joined").count() == 2);
        sandbox.write("go", "");
        second.finish().expect(0);
        for worker in workers {
            worker.finish().expect(0);
        }
        let calls = sandbox.lines("calls");
        assert_eq!((calls.len(), calls.iter().collect::<HashSet<_>>().len()), (24, 24));
        sandbox.assert_calm_history("out");
    }
}

#[test]
fn results_of_another_run_are_never_accepted() {
    let (sandbox, address) = (gated(), free_address());
    let first = coordinator(&sandbox, &address);
    let worker = sandbox.worker("a", &address, &["--slots", "8"]);
    wait_until("a round waits at the gate", || sandbox.lines("calls").len() == 16);
    drop(first);
    sandbox.write("go", "");
    wait_until("it is done", || sandbox.lines("done").len() == 16);

    // The same seed, so the ids and inputs are the same. Only the simulator differs.
    std::fs::rename(sandbox.path("out"), sandbox.path("first")).unwrap();
    sandbox.script("sim.sh", &format!("({BOWL}) | awk '{{ printf \"%.17g\\n\", 4096 * $1 }}'"));
    coordinator(&sandbox, &address).finish().expect(0);
    worker.finish().expect(0).says("another run");
    sandbox.assert_calm_history("out");
}

#[test]
fn a_killed_local_run_resumes_in_mid_iteration() {
    let script = format!(
        "[ $HOST = calm ] || echo $GASS_ID >> $BOX/calls; [ $GASS_ID = 11 -a ! -e $BOX/go ] && sleep 1000; {BOWL}"
    );
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 24");
    let run = sandbox.spawn(&["run", "study.toml", "--out", "out", "--slots", "2"]);
    wait_until("all but one of two rounds are stored", || sandbox.rows("out").len() == 15);
    drop(run);
    sandbox.write("go", "");
    sandbox.run("out", &[]);
    assert_eq!(sandbox.lines("calls").len(), 25);
    sandbox.assert_calm_history("out");
}

#[test]
fn a_frozen_worker_is_given_up_and_may_come_back() {
    let sandbox = gated();
    let keepalive = ["--keepalive", "1s"];
    let (coordinator, address) =
        sandbox.coordinator("out", &[&keepalive[..], &["--linger", "10m"]].concat());
    let frozen = sandbox.worker("frozen", &address, &keepalive);
    wait_until("it waits at the gate", || sandbox.lines("calls").len() == 9);
    frozen.signal(Signal::STOP);
    sandbox.write("go", "");
    sandbox.worker("other", &address, &[]).finish().expect(0);
    coordinator.wait_for_log("lost worker frozen");
    frozen.signal(Signal::CONT);
    frozen.finish().expect(0);
    sandbox.assert_calm_history("out");
}
