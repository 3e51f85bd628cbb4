//! A run that is started again: with a new budget, a changed study, or a harmed store.

use std::fs;

use rustix::process::Signal;

use crate::support::{BOWL, Running, Sandbox, wait_until};

fn logging(stop: &str) -> Sandbox {
    Sandbox::with_simulator(
        &format!("[ $HOST = calm ] || echo $GASS_ID >> $BOX/calls; {BOWL}"),
        "timeout = '1m'",
        stop,
    )
}

#[test]
fn a_larger_budget_continues_to_the_history_that_it_would_have_had() {
    for noisy in ["false", "true"] {
        let sandbox = logging("evaluations = 13");
        sandbox.edit("study.toml", "timeout", &format!("noisy = {noisy}\ntimeout"));
        let first = sandbox.run("out", &[]);
        assert_eq!(sandbox.run("out", &[]), first);
        sandbox.edit("study.toml", "evaluations = 13", "iterations = 5");
        sandbox.run("out", &[]);
        sandbox.edit("study.toml", "iterations = 5", "evaluations = 150 # more");
        sandbox.edit("study.toml", "'1m'", "'1h'");
        let last = sandbox.run("out", &[]);
        assert_eq!(sandbox.lines("calls").len(), 150);
        sandbox.assert_calm_history("out");
        assert_eq!(sandbox.run("calm", &[]), last);
    }
}

#[test]
fn a_goal_that_is_the_worst_of_several_numbers_goes_on_as_it_would_have() {
    let sandbox = logging("evaluations = 2");
    sandbox.edit("study.toml", "direction = \"minimize\"", "minimize = 'max(value, x + y + 0.5)'");
    sandbox.edit("study.toml", "timeout", "value = {}\ntimeout");
    sandbox.run("out", &[]);
    sandbox.edit("study.toml", "evaluations = 2", "evaluations = 40");
    sandbox.run("out", &[]);
    sandbox.assert_calm_history("out");
}

#[test]
fn a_change_of_meaning_is_refused_by_name_and_fresh_moves_the_run_aside() {
    let sandbox = logging("evaluations = 8");
    sandbox.run("out", &[]);
    let (study, history) = (sandbox.read("study.toml"), sandbox.history("out"));
    for (old, new, named) in [
        ("y = { min = -1", "y = { min = -2", "variables.y"),
        ("\"{{y}}\"", "\"{{y}}\", \"-v\"", "objective.command"),
        ("minimize", "maximize", "direction"),
        ("population = 8", "population = 9", "algorithm.population"),
        ("[variables]", "seed = 4\n[variables]", "seed (it was 0)"),
    ] {
        sandbox.write("study.toml", study.replacen(old, new, 1));
        sandbox
            .gass(&["run", "study.toml", "--out", "out"])
            .expect(2)
            .says(&format!("has changed: {named}. "));
    }
    sandbox.write("study.toml", study);
    sandbox.script("sim.sh", "echo 1");
    sandbox.gass(&["run", "study.toml", "--out", "out"]).expect(2).says("the file sim.sh");
    assert_eq!(sandbox.history("out"), history);

    assert_eq!(sandbox.run("out", &["--fresh"])["best"]["value"], 1.0);
    assert_eq!(sandbox.history("out/run.old-1"), history);
}

#[test]
fn a_second_coordinator_is_refused_and_a_killed_one_leaves_no_lock() {
    let sandbox = logging("evaluations = 8");
    let (first, address) = sandbox.coordinator("out", &[]);
    for second in [&["coordinator", "--listen", &address][..], &["run"], &["run", "--fresh"]] {
        sandbox
            .gass(&[second, &["study.toml", "--out", "out"]].concat())
            .expect(1)
            .says("another coordinator is already running");
    }
    first.signal(Signal::KILL);
    first.finish();
    assert_eq!(sandbox.run("out", &[])["evaluations"], 8);
}

#[test]
fn editing_a_shipped_file_does_not_reach_a_live_run() {
    let sandbox = Sandbox::with_simulator("echo 1", "", "evaluations = 8");
    let (coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
    wait_until("the run has begun", || {
        !sandbox.read("out/run.db").is_empty()
            && sandbox
                .entries("out/run.files")
                .iter()
                .any(|file| fs::read_to_string(file).unwrap().contains("echo"))
    });
    sandbox.script("sim.sh", "echo 2");
    let _worker = sandbox.worker("a", &address, &[]);
    assert_eq!(coordinator.finish().expect(0).json()["best"]["value"], 1.0);
}

#[test]
fn a_damaged_store_is_named_and_left_as_it_is() {
    let sandbox = logging("evaluations = 40");
    let best = sandbox.run("out", &[])["best"].clone();
    sandbox.edit("study.toml", "40", "80");
    let whole = fs::read(sandbox.path("out/run.db")).unwrap();
    let flipped =
        |offset: usize| [&whole[..offset], &[whole[offset] ^ 0x55], &whole[offset + 1..]].concat();
    let last_x = sandbox.rows("out")[39]["params"]["x"].as_f64().unwrap().to_le_bytes();
    let in_candidates = whole.windows(8).rposition(|bytes| bytes == last_x).unwrap();
    let zeroed = [&whole[..whole.len() / 2], &vec![0; whole.len() - whole.len() / 2]].concat();
    for damaged in [
        b"not a database".repeat(400),
        whole[..whole.len() / 2].to_vec(),
        zeroed,
        flipped(in_candidates),
    ] {
        sandbox.write("out/run.db", &damaged);
        sandbox.gass(&["run", "study.toml", "--out", "out"]).expect(1).says("run.db is damaged");
        sandbox.gass(&["export", "out"]).expect(1).says("run.db is damaged");
        assert!(fs::read(sandbox.path("out/run.db")).unwrap() == damaged);
    }
    sandbox.edit("study.toml", "80", "40");
    assert_eq!(sandbox.run("out", &["--fresh"])["best"], best);
    assert!(sandbox.path("out/run.old-1/run.db").exists());
}

#[test]
fn a_store_of_a_later_release_is_left_alone() {
    let sandbox = logging("evaluations = 8");
    sandbox.run("out", &[]);
    rusqlite::Connection::open(sandbox.path("out/run.db"))
        .unwrap()
        .pragma_update(None, "user_version", 999)
        .unwrap();
    let before = fs::read(sandbox.path("out/run.db")).unwrap();
    sandbox.gass(&["run", "study.toml", "--out", "out"]).expect(1).says("from a later release");
    assert!(fs::read(sandbox.path("out/run.db")).unwrap() == before);
}

fn wide_sphere() -> Sandbox {
    let sandbox = Sandbox::new();
    let study = "direction = 'maximize'\nvariables.x = { min = -5, max = 5, size = 100 }\nobjective.builtin = 'sphere'
                 algorithm = { name = 'gass', population = 100 }\nstop.evaluations = 4000";
    sandbox.write("study.toml", study);
    sandbox
}

#[test]
fn a_store_that_cannot_grow_stops_the_run_and_loses_nothing() {
    let sandbox = wide_sphere();
    let limited = ["sh", "-c", r#"ulimit -f 2000; exec "$@""#, "sh"];
    Running::start(&mut sandbox.wrapped(&limited, &["run", "study.toml", "--out", "out"]))
        .finish()
        .expect(1)
        .says("Is the disk full?");
    sandbox.run("out", &[]);
    sandbox.assert_calm_history("out");
}

#[test]
#[ignore = "needs root, to mount a small file system"]
fn a_full_disk_stops_the_coordinator_and_sets_a_worker_aside() {
    let sandbox = wide_sphere();
    let script = r#"mkdir small; mount -t tmpfs -o size=1m none small; "$@"; code=$?; cp -r small/out out; exit $code"#;
    let mounted = ["unshare", "--mount", "sh", "-c", script, "sh"];
    Running::start(&mut sandbox.wrapped(&mounted, &["run", "study.toml", "--out", "small/out"]))
        .finish()
        .expect(1)
        .says("disk is full");
    sandbox.run("out", &[]);
    sandbox.assert_calm_history("out");

    let sandbox = logging("evaluations = 16");
    let (coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
    let script = r#"mkdir small; mount -t tmpfs -o size=4k none small; exec "$@""#;
    let mounted = ["unshare", "--mount", "sh", "-c", script, "sh"];
    let cramped = Running::start(
        &mut sandbox.wrapped(&mounted, &["worker", "--connect", &address, "--work-dir", "small"]),
    );
    cramped.wait_for_log("No space left on device");
    let _roomy = sandbox.worker("roomy", &address, &[]);
    coordinator.finish().expect(0);
    sandbox.assert_calm_history("out");
}
