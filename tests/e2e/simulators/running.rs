//! Starting a simulator, ending it, and what happens when it fails.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;
use serde_json::json;

use crate::support::{BOWL, Sandbox, is_alive, study, wait_until};

fn run_with(sandbox: &Sandbox, command: &str) -> crate::support::Finished {
    sandbox.write("study.toml", study(&format!("command = {command}"), "evaluations = 4"));
    sandbox.gass(&["run", "study.toml", "--fresh"])
}

#[test]
fn a_program_runs_however_it_is_named_and_without_its_run_bit() {
    let sandbox = Sandbox::new();
    sandbox.write("sim.sh", "#!/bin/sh\necho 7");
    sandbox.write("my tools/the sim", "#!/bin/sh\necho 7");
    for command in [
        "['./sim.sh']",
        "['sim.sh']",
        "['my tools/the sim']",
        "['sh', 'sim.sh']",
        "'./sim.sh'",
        r#"'true && "./my tools/the sim"'"#,
    ] {
        run_with(&sandbox, command).expect(0).says("Best value: 7");
    }
}

#[test]
fn a_program_that_cannot_run_gets_a_message_with_the_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("windows.sh", "#!/bin/sh\r\necho 7\r\n");
    sandbox.write("plain.sh", "echo 7\n");
    sandbox.write("exotic.sh", "#!/no/such/shell\n");
    let unshipped = format!("['{}']", sandbox.path("exotic.sh").display());
    for (command, code, cause) in [
        ("['./windows.sh']", 2, "CRLF"),
        ("'./windows.sh {{x}}'", 2, "CRLF"),
        ("['./plain.sh']", 3, "no #! line"),
        ("['./exotic.sh']", 3, "`/no/such/shell`, is not found"),
        ("['no-such-simulator']", 3, "`no-such-simulator`: it is not found in PATH"),
        ("'no-such-simulator'", 3, "not found"),
        (&unshipped, 3, "run bit"),
    ] {
        run_with(&sandbox, command).expect(code).says(cause);
    }
}

/// Ignores SIGTERM, and has a child in its group, one in a session of its own, and one that has
/// also lost its parent.
const STUBBORN: &str = "trap '' TERM INT
sleep 1000 & echo $! >> $BOX/pids
setsid env -i sleep 1000 & echo $! >> $BOX/pids
(setsid sleep 1000 & echo $! >> $BOX/pids)
echo $$ >> $BOX/pids
wait";

fn any_alive(sandbox: &Sandbox) -> bool {
    assert_eq!(sandbox.lines("pids").len(), 4);
    sandbox.lines("pids").iter().any(|pid| is_alive(pid.parse().unwrap()))
}

#[test]
#[cfg(target_os = "linux")]
fn nothing_is_left_after_a_timeout() {
    // The second evaluation looks at once, before the worker's own end could clean up.
    let script = format!(
        "if [ $GASS_ID = 1 ]; then for p in $(cat $BOX/pids); do cat /proc/$p/stat; done | grep -v ' Z ' | wc -l; exit; fi\n{STUBBORN}"
    );
    let sandbox = Sandbox::with_simulator(&script, "timeout = '2s'", "evaluations = 2");
    sandbox.run("out", &["--slots", "1"]);
    let rows = sandbox.rows("out");
    assert_eq!(
        [&rows[0]["status"], &rows[0]["error"], &rows[1]["value"]],
        [&json!("timeout"), &json!("timed out after 2s"), &json!(0.0)]
    );
    assert!(!any_alive(&sandbox));
}

#[test]
#[cfg(target_os = "linux")]
fn nothing_is_left_after_ctrl_c_sigterm_or_the_workers_death() {
    for (signal, code) in [(Signal::INT, 130), (Signal::TERM, 143), (Signal::KILL, -9)] {
        let sandbox = Sandbox::with_simulator(STUBBORN, "", "evaluations = 1");
        let run = sandbox.spawn(&["run", "study.toml", "--out", "out"]);
        wait_until("the simulator runs", || sandbox.lines("pids").len() == 4);
        run.signal(signal);
        run.finish().expect(code);
        wait_until("all is cleaned up", || {
            !any_alive(&sandbox) && sandbox.entries("tmp").is_empty()
        });
        assert!(sandbox.rows("out").is_empty());
    }
}

#[test]
fn a_child_left_in_the_background_neither_blocks_nor_survives() {
    let sandbox =
        Sandbox::with_simulator("sleep 1000 & echo $! > $BOX/pid; echo 3", "", "evaluations = 1");
    assert_eq!(sandbox.run("out", &[])["best"]["value"], 3.0);
    assert!(!is_alive(sandbox.read("pid").trim().parse().unwrap()));
}

#[test]
fn a_slow_evaluation_among_quick_ones_is_awaited() {
    let sandbox = Sandbox::with_simulator(
        "[ $GASS_ID = 20 ] && sleep 4; echo $GASS_ID",
        "",
        "evaluations = 32",
    );
    assert_eq!(sandbox.run("out", &["--slots", "3"])["failed"], 0);
    assert!(sandbox.rows("out").iter().all(|row| row["value"].as_f64() == row["id"].as_f64()));
}

#[test]
fn failures_are_shown_and_the_first_few_directories_kept() {
    let script = "[ $((GASS_ID % 2)) = 0 ] && echo 1 && exit; echo evidence > mesh.log; echo 'mesh is tangled' >&2; exit 4";
    let sandbox = Sandbox::with_simulator(script, "", "evaluations = 40");
    let finished = sandbox
        .gass(&["run", "study.toml", "--out", "out", "--json"])
        .expect(0)
        .says("mesh is tangled")
        .says("run.failed/1");
    assert_eq!(finished.json()["failed"], 20);
    assert_eq!(
        sandbox.rows("out")[1]["error"],
        "exit status 4\n--- last lines of stderr ---\nmesh is tangled"
    );
    assert_eq!(sandbox.entries("out/run.failed").len(), 5);
    assert_eq!(sandbox.read("out/run.failed/1/mesh.log"), "evidence\n");
    assert!(sandbox.entries("tmp").is_empty());
}

#[test]
fn retries_give_a_flaky_simulator_further_tries() {
    let script =
        "echo x >> $BOX/tries-$GASS_ID; [ $(wc -l < $BOX/tries-$GASS_ID) -gt $GASS_ID ] && echo 1";
    let sandbox = Sandbox::with_simulator(script, "retries = 2", "evaluations = 4");
    sandbox.run("out", &[]);
    let statuses: Vec<_> = sandbox.rows("out").iter().map(|row| row["status"].clone()).collect();
    assert_eq!(statuses, ["ok", "ok", "ok", "failed"]);
    assert_eq!(sandbox.lines("tries-3").len(), 3);
}

#[test]
fn a_directory_that_cannot_be_removed_costs_no_result() {
    // Permissions do not stop root, but a file in place of the directory stops anyone.
    let script = "mkdir -p locked/in; chmod 0 locked
                  if [ $GASS_ID = 1 ]; then here=$PWD; mv $here $BOX/moved; touch $here; fi; echo 5";
    let sandbox = Sandbox::with_simulator(script, "", "evaluations = 3");
    let finished = sandbox.gass(&["run", "study.toml", "--json"]).expect(0).says("cannot remove");
    assert_eq!([&finished.json()["evaluations"], &finished.json()["failed"]], [3, 0]);
    fs::set_permissions(sandbox.path("moved/locked"), fs::Permissions::from_mode(0o700)).unwrap();
}

#[test]
fn a_study_that_always_fails_stops_early_and_starts_over_once_mended() {
    let sandbox = Sandbox::with_simulator(
        "echo 'licence server is down'; exit 1",
        "",
        "evaluations = 100000",
    );
    sandbox.edit("study.toml", "population = 8", "population = 5000");
    let finished = sandbox.gass(&["run", "study.toml", "--out", "out", "--json"]).expect(3);
    let result = finished.says("the objective keeps failing").says("licence server is down").json();
    assert!(
        result["stop"] == "failing" && result["evaluations"].as_u64().unwrap() < 200,
        "{result}"
    );

    sandbox.script("sim.sh", BOWL);
    sandbox.edit("study.toml", "100000", "10");
    assert_eq!(sandbox.run("out", &[])["failed"], 0);
    assert!(sandbox.path("out/run.old-1/run.db").exists());
}

#[test]
fn a_simulator_that_breaks_later_stops_the_run_until_it_is_mended() {
    let sandbox = Sandbox::with_simulator(
        &format!("[ $GASS_ID -ge 8 -a ! -e $BOX/mended ] && exit 1; {BOWL}"),
        "",
        "evaluations = 64\nfailures = 16",
    );
    assert_eq!(
        sandbox.gass(&["run", "study.toml", "--out", "out", "--json"]).expect(3).json()["failed"],
        16
    );
    sandbox.write("mended", "");
    let result = sandbox.run("out", &[]);
    assert_eq!([&result["evaluations"], &result["failed"]], [64, 16]);
}

#[test]
fn the_search_leaves_the_half_that_fails() {
    let sandbox = Sandbox::with_simulator(
        &format!("case $1 in -*) exit 1;; esac; {BOWL}"),
        "",
        "evaluations = 320",
    );
    let result = sandbox.run("out", &[]);
    assert!(
        result["failed"].as_u64().unwrap() > 0 && result["best"]["value"].as_f64().unwrap() < 0.01,
        "{result}"
    );
    assert!(sandbox.rows("out")[160..].iter().filter(|row| row["status"] == "failed").count() < 40);
}

#[test]
fn a_success_after_too_many_failures_does_not_depend_on_the_slots() {
    let sandbox = Sandbox::with_simulator(
        "[ $GASS_ID -ge 6 ] && echo 1 && exit; sleep 0.3; exit 1",
        "",
        "evaluations = 8\nfailures = 6",
    );
    for slots in ["1", "8"] {
        sandbox
            .gass(&["run", "study.toml", "--out", slots, "--slots", slots])
            .expect(3)
            .says("6 evaluations in a row failed");
    }
    sandbox.edit("study.toml", "failures = 6", "failures = 7");
    assert_eq!(sandbox.run("1", &[]), sandbox.run("8", &[]));
}

#[test]
fn a_program_that_only_some_candidates_choose_fails_only_those() {
    let sandbox = Sandbox::new();
    let study = study("command = ['{{tool}}', '{{x}}']", "evaluations = 16");
    sandbox.write(
        "study.toml",
        study.replace("[algorithm]", "tool = { choices = ['echo', 'no-such-tool'] }\n[algorithm]"),
    );
    sandbox.run("out", &[]);
    assert!(
        sandbox
            .rows("out")
            .iter()
            .all(|row| (row["status"] == "ok") == (row["params"]["tool"] == "echo"))
    );
}
