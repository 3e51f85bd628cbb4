//! `asynchronous = true` with real processes, and the advice that leads to it.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use gass_common::outputs::Outputs;
use gass_coordinator::CheckedStudy;
use gass_search::{JournalEntry, derive_candidates};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustix::process::Signal;
use serde_json::Value;

use crate::support::{BOWL, Running, Sandbox, free_address, wait_until};

fn asynchronous(script: &str, options: &str, stop: &str) -> Sandbox {
    let sandbox = Sandbox::with_simulator(script, options, stop);
    sandbox.edit("study.toml", "population = 8", "asynchronous = true");
    sandbox
}

fn inputs(row: &Value) -> [f64; 2] {
    ["x", "y"].map(|name| row["params"][name].as_f64().unwrap())
}

/// Asserts that the run has each id below `count` once, with its own value and no repeated point.
#[track_caller]
fn assert_whole(sandbox: &Sandbox, count: u64) -> Vec<Value> {
    let rows = sandbox.rows("out");
    assert!(rows.iter().map(|row| row["id"].as_u64().unwrap()).eq(0..count), "{} rows", rows.len());
    for row in rows.iter().filter(|row| row["status"] == "ok") {
        let [x, y] = inputs(row);
        let expected = (x - 0.3).powi(2) + (y + 0.2).powi(2);
        assert!((row["value"].as_f64().unwrap() - expected).abs() < 1e-14, "{row}");
    }
    let points: HashSet<_> = rows.iter().map(|row| row["params"].to_string()).collect();
    assert_eq!(points.len(), rows.len());
    rows
}

/// Asserts that the stored order of events gives the same candidates again.
fn assert_derivable(sandbox: &Sandbox, rows: &[Value]) {
    let store = rusqlite::Connection::open(sandbox.path("out/run.db")).unwrap();
    let mut query = store.prepare("SELECT event, value FROM journal ORDER BY number").unwrap();
    let entry = |row: &rusqlite::Row<'_>| {
        let value = row.get::<_, Option<i64>>(1)?.map(|value| value as u64);
        Ok(JournalEntry::from_columns(&row.get::<_, String>(0)?, value).unwrap())
    };
    let journal: Vec<_> = query.query_map([], entry).unwrap().map(Result::unwrap).collect();
    assert_eq!(
        journal.iter().filter(|entry| matches!(entry, JournalEntry::Told(_))).count(),
        rows.len()
    );
    let study = CheckedStudy::load(&sandbox.path("study.toml")).unwrap().study;
    let derived = derive_candidates(&study, study.seed, journal, |id| {
        rows[id.design.0 as usize]["value"].as_f64().map(Outputs::of_value)
    });
    let points = Vec::from_iter(derived.unwrap().into_iter().flat_map(|own| own.points));
    assert_eq!(points, Vec::from_iter(rows.iter().flat_map(inputs)));
}

#[test]
fn one_slow_evaluation_holds_nothing_up() {
    let script = format!("until [ $GASS_ID != 2 -o -e $BOX/go ]; do sleep 0.05; done; {BOWL}");
    let sandbox = asynchronous(&script, "", "evaluations = 90");
    let run = sandbox.spawn(&["run", "study.toml", "--out", "out", "--slots", "4", "--json"]);
    wait_until("all others are stored", || sandbox.rows("out").len() == 89);
    sandbox.gass(&["report", "out"]).expect(0);
    sandbox.write("go", "");
    let finished = run.finish().expect(0);
    assert!(!finished.stderr.contains("idle"), "{}", finished.stderr);
    let result = finished.json();
    assert!(result["best"]["value"].as_f64().unwrap() < 1e-6 && result["stop"] == "evaluations");
    assert_derivable(&sandbox, &assert_whole(&sandbox, 90));
}

#[test]
fn thirty_kills_lose_nothing_and_no_stored_evaluation_runs_again() {
    let script = format!(
        "echo $GASS_ID >> $BOX/calls; sleep 0.0$((GASS_SEED % 9)); case $1$2 in -*-*) exit 1;; esac; {BOWL}"
    );
    let sandbox = asynchronous(&script, "", "evaluations = 100000\noutage = false");
    let address = free_address();
    let start = |role: usize| match role {
        0 | 1 => sandbox.worker(&role.to_string(), &address, &["--slots", "3"]),
        _ => sandbox.spawn(&["coordinator", "study.toml", "--out", "out", "--listen", &address]),
    };
    let mut processes: Vec<Running> = (0..3).map(start).collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(30);
    // Each row that has been seen, and how long the simulator's log was by then.
    let mut stored: HashMap<String, (Value, usize)> = HashMap::new();
    for kill in 0..30 {
        if kill % 5 == 4 {
            wait_until("the run makes progress", || sandbox.rows("out").len() > stored.len());
        }
        std::thread::sleep(Duration::from_millis(random.random_range(0..400)));
        let role = random.random_range(0..4).min(2);
        processes[role].signal(Signal::KILL);
        wait_until("it is dead", || processes[role].has_ended());
        if role == 2 {
            std::thread::sleep(Duration::from_millis(200));
            let calls = sandbox.lines("calls").len();
            for row in sandbox.rows("out") {
                stored.entry(row["id"].to_string()).or_insert((row, calls));
            }
        }
        processes[role] = start(role);
    }
    let last = processes.remove(2);
    last.wait_for_log("listening");
    last.signal(Signal::TERM);
    last.finish().expect(143);
    let budget = sandbox.rows("out").len() as u64 + 80;
    sandbox.edit("study.toml", "100000", &budget.to_string());
    start(2).finish().expect(0);

    let rows = assert_whole(&sandbox, budget);
    assert!(stored.len() > 30 && stored.values().all(|(row, _)| rows.contains(row)));
    for (line, id) in sandbox.lines("calls").iter().enumerate() {
        assert!(stored.get(id).is_none_or(|(_, calls)| line < *calls), "{id} ran again");
    }
    assert_derivable(&sandbox, &rows);
}

#[test]
fn what_runs_while_the_coordinator_is_away_is_not_run_again() {
    let script =
        format!("echo $GASS_ID >> $BOX/calls; until [ -e $BOX/go ]; do sleep 0.05; done; {BOWL}");
    let sandbox = asynchronous(&script, "rerun_stragglers = false", "evaluations = 20");
    let address = free_address();
    let start =
        || sandbox.spawn(&["coordinator", "study.toml", "--out", "out", "--listen", &address]);
    let first = start();
    let _workers = ["a", "b"].map(|name| sandbox.worker(name, &address, &["--slots", "3"]));
    wait_until("six wait at the gate", || sandbox.lines("calls").len() == 6);
    drop(first);
    sandbox.write("go", "");
    start().finish().expect(0);
    assert_eq!(sandbox.lines("calls").len(), 20);
    assert_derivable(&sandbox, &assert_whole(&sandbox, 20));
}

#[test]
fn a_broken_host_and_an_outage_leave_no_failure_and_use_no_budget() {
    let script = format!(
        "[ $HOST = broken ] && echo 'libfoo.so: cannot open' >&2 && exit 1
         [ $GASS_ID = 30 ] && mkdir $BOX/once && touch $BOX/down
         [ -e $BOX/down ] && echo 'no licence' >&2 && exit 1; sleep 0.02; {BOWL}"
    );
    let sandbox = asynchronous(&script, "", "evaluations = 100");
    let (coordinator, address) = sandbox.coordinator("out", &[]);
    let _sound = sandbox.worker("sound", &address, &["--slots", "2"]);
    coordinator.wait_for_log("worker sound joined");
    let _broken = sandbox.worker("broken", &address, &["--slots", "2"]);
    coordinator.wait_for_log("looks like an outage");
    std::fs::remove_file(sandbox.path("down")).unwrap();
    assert_eq!(coordinator.finish().expect(0).json()["failed"], 0);
    assert_whole(&sandbox, 100);
}

#[test]
fn an_objective_that_is_quicker_than_the_model_still_converges() {
    let sandbox = Sandbox::new();
    let study =
        "direction = 'maximize'\nvariables.x = { min = -50, max = 50, size = 6, start = 30 }
        objective.builtin = 'sphere'\nalgorithm.asynchronous = true
        stop = { evaluations = 600, target = -1.000001 }";
    sandbox.write("study.toml", study);
    assert_eq!(sandbox.run("out", &[])["stop"], "target");
}

#[test]
fn the_time_limit_and_the_target_end_it_at_once_and_a_later_start_finishes_the_rest() {
    let script =
        format!("until [ $GASS_ID != 1 -o -e $BOX/go ]; do sleep 0.05; done; sleep 0.02; {BOWL}");
    let sandbox = asynchronous(&script, "", "target = 1e-4");
    let count = sandbox.run("out", &[])["evaluations"].as_u64().unwrap();
    assert!(sandbox.rows("out").iter().all(|row| row["id"] != 1));
    let spent = sandbox.gass(&["status", "out", "--json"]).json()["seconds"].as_f64().unwrap();
    sandbox.edit("study.toml", "target = 1e-4", &format!("time = '{}s'", spent.ceil() + 1.0));
    let result = sandbox.run("out", &[]);
    assert_eq!(result["stop"], "time");
    let budget = result["evaluations"].as_u64().unwrap().max(count) + 10;
    sandbox.edit("study.toml", "time = ", &format!("evaluations = {budget}\n#"));
    sandbox.write("go", "");
    sandbox.run("out", &[]);
    assert_derivable(&sandbox, &assert_whole(&sandbox, budget));
}

#[test]
fn an_amendment_switches_between_rounds_and_none_and_keeps_what_was_learnt() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 40");
    sandbox.edit("study.toml", "x = { min = -1, max = 1 }", "x = { min = -1, max = 0 }");
    sandbox.run("out", &[]);
    sandbox.edit("study.toml", "population = 8", "population = 8\nasynchronous = true");
    let refused = sandbox.gass(&["run", "study.toml", "--out", "out"]).expect(2);
    refused.says("algorithm.asynchronous").says("--amend");
    sandbox.edit("study.toml", "max = 0 }", "max = 1 }");
    sandbox.edit("study.toml", "= 40", "= 70");
    assert!(sandbox.run("out", &["--amend"])["best"]["value"].as_f64().unwrap() < 1e-5);
    sandbox.edit("study.toml", "asynchronous = true", "asynchronous = false");
    sandbox.edit("study.toml", "= 70", "= 80");
    sandbox.run("out", &["--amend"]);
    assert_whole(&sandbox, 80);
    sandbox.gass(&["report", "out"]).expect(0);
}

#[test]
fn the_papers_algorithms_and_a_wrong_type_are_refused_at_the_line() {
    for (setting, reason) in [
        ("name = 'gass'\nasynchronous = true", "needs a whole round"),
        ("asynchronous = true\nname = 'mras'", "not possible with mras"),
        ("asynchronous = 'yes'", "true or false"),
    ] {
        let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 8");
        sandbox.edit("study.toml", "population = 8", setting);
        for command in ["check", "run"] {
            sandbox.gass(&[command, "study.toml"]).expect(2).says(reason).says("asynchronous = ");
        }
    }
}

#[test]
fn idle_rounds_are_named_in_the_log_the_summary_and_the_report() {
    let script = format!("sleep 0.02; [ $((GASS_ID % 8)) = 0 ] && sleep 0.6; {BOWL}");
    for (slots, cause) in [("8", "waits for its slowest"), ("20", "20 slots but a population of 8")]
    {
        let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 32");
        let run = sandbox.gass(&["run", "study.toml", "--slots", slots]).expect(0);
        sandbox.gass(&["report", "study.run", "--output", "report.html"]).expect(0);
        for text in [&run.stderr, &run.stdout, &sandbox.read("report.html")] {
            let words = [cause, "% of the", "asynchronous = true"];
            assert!(words.iter().all(|word| text.contains(word)), "{text}");
        }
        let status = sandbox.gass(&["status", "study.run", "--json"]).json();
        assert!(status["idle_share"].as_f64().unwrap() > 0.3);
    }
}

#[test]
fn deploy_warns_of_idle_slots_beforehand_and_init_mentions_the_key() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 8");
    let warnings = |workers: &str| {
        [&["slurm"][..], &["kubernetes", "--image", "sim", "--no-secrets"]].map(|target| {
            let arguments =
                [&["deploy"], target, &["study.toml", "--workers", workers, "--slots", "2"]];
            sandbox.gass(&arguments.concat()).expect(0).stderr
        })
    };
    for (workers, words) in [("16", "32 slots but a population of 8"), ("4", "for its slowest")] {
        for warning in warnings(workers) {
            assert!(
                warning.contains(words) && warning.contains("asynchronous = true"),
                "{warning}"
            );
        }
    }
    assert_eq!(warnings("1"), ["", ""]);
    sandbox.edit("study.toml", "population = 8", "asynchronous = true");
    assert_eq!(warnings("16"), ["", ""]);

    sandbox.gass(&["init", "new"]).expect(0);
    sandbox.edit("new/study.toml", "# [algorithm]\n# asynchronous", "[algorithm]\nasynchronous");
    assert!(
        sandbox.gass(&["check", "new/study.toml"]).expect(0).stdout.contains("uses every slot")
    );
}
