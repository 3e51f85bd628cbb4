//! The third day: `status`, `export` and `replay`, on live and finished runs.

use std::process::Command;

use serde_json::json;

use crate::support::{BOWL, Sandbox, wait_until};

#[test]
fn replaying_a_noisy_best_repeats_one_of_its_evaluations_with_its_seed() {
    let script = r#"awk -v x="$1" -v s=$GASS_SEED 'BEGIN { printf "%.17g\n", x * x + s / 1e10 }'"#;
    let sandbox = Sandbox::with_simulator(script, "noisy = true", "evaluations = 120");
    assert!(sandbox.run("out", &[])["best"]["id"].is_null());
    sandbox.gass(&["replay", "out"]).expect(0).says("The run stored the same value.");
}

#[test]
fn status_follows_a_run_from_live_through_interrupted_to_finished() {
    let sandbox = Sandbox::with_simulator(
        &format!("[ $GASS_ID = 12 -a ! -e $BOX/go ] && sleep 1000; {BOWL}"),
        "",
        "evaluations = 32",
    );
    let status = || sandbox.gass(&["status", "out", "--json"]).expect(0).json();
    let (coordinator, address) = sandbox.coordinator("out", &[]);
    let worker = sandbox.worker("alpha", &address, &["--slots", "3"]);
    wait_until("one evaluation holds up the second round", || sandbox.rows("out").len() == 15);
    let live = status();
    assert_eq!(
        [&live["state"], &live["stop"], &live["evaluations"]],
        [&json!("running"), &json!(null), &json!(15)]
    );
    assert_eq!(
        live["workers"],
        json!([{"name": "alpha", "slots": 3, "busy": 1, "set_aside": null}])
    );
    assert!(live["seconds_left"].as_f64().unwrap() > 0.0);
    sandbox
        .gass(&["status", "out"])
        .expect(0)
        .says("Running, with about")
        .says("alpha: 1 of 3 busy")
        .says("Best value");

    drop((coordinator, worker));
    assert_eq!([&status()["state"], &status()["workers"]], [&json!("interrupted"), &json!([])]);
    sandbox.write("go", "");
    let result = sandbox.run("out", &[]);
    assert_eq!(
        [&status()["state"], &status()["best"], &status()["stop"]],
        [&json!("finished"), &result["best"], &result["stop"]]
    );
}

#[test]
fn a_best_on_a_bound_is_flagged() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 240");
    sandbox.edit("study.toml", "max = 1", "max = 0");
    sandbox.gass(&["run", "study.toml"]).expect(0).says("On a bound: x (max). ");
    assert_eq!(
        sandbox.gass(&["status", "study.run", "--json"]).json()["on_bound"],
        json!({"x": "max"})
    );
    sandbox.gass(&["report", "study.toml", "--output", "-"]).expect(0).says("on its max");
}

#[test]
fn replay_gives_the_winning_files_or_a_failure_as_the_run_had_them() {
    let script = format!(
        "echo $GASS_SEED > seed; echo $GASS_SEED > $BOX/seed-$GASS_ID; [ $GASS_ID = 5 ] && echo 'no mesh' >&2 && exit 1; {BOWL}"
    );
    let sandbox =
        Sandbox::with_simulator(&script, "templates = { deck = 'deck.in' }", "evaluations = 16");
    sandbox.write("deck.in", "{{x}}");
    let best = sandbox.run("out", &[])["best"].clone();
    let seed = sandbox.read("seed-5");
    ["deck.in", "sim.sh", "study.toml"]
        .iter()
        .for_each(|file| std::fs::remove_file(sandbox.path(file)).unwrap());

    sandbox
        .gass(&["replay", "out", "--into", "winner"])
        .expect(0)
        .says("The run stored the same value");
    assert_eq!(sandbox.read("winner/deck").parse().ok(), best["params"]["x"].as_f64());
    sandbox.gass(&["replay", "out", "--into", "winner"]).expect(2).says("is not empty");
    sandbox.gass(&["replay", "out", "--id", "5"]).expect(3).says("no mesh").says("out/replay-5");
    assert_eq!(
        (sandbox.read("out/replay-5/seed"), sandbox.read("out/replay-5/gass.stderr")),
        (seed, "no mesh\n".to_owned())
    );
    for absent in ["16", "18446744073709551615"] {
        sandbox.gass(&["replay", "out", "--id", absent]).expect(2).says("has no evaluation");
    }
}

#[test]
#[ignore = "needs python3 with pandas"]
fn pandas_reads_the_csv_with_the_right_types() {
    let sandbox = Sandbox::with_simulator(
        &format!("[ $GASS_ID = 2 ] && printf '=1+1, \"µ\"\\n2' && exit 1; {BOWL}"),
        "",
        "evaluations = 8",
    );
    sandbox.edit(
        "study.toml",
        "[algorithm]",
        "n = { min = -3, max = 3, type = 'integer' }\nc = { choices = ['é,\"a\"'] }\n[algorithm]",
    );
    sandbox.run("out", &[]);
    sandbox.write("history.csv", sandbox.gass(&["export", "out"]).stdout);
    sandbox.write("history.jsonl", sandbox.gass(&["export", "out", "--format", "jsonl"]).stdout);
    let script = r#"
import json, pandas
table = pandas.read_csv("history.csv")
rows = [json.loads(line) for line in open("history.jsonl")]
assert [table[name].dtype.kind for name in ["id", "value", "x", "n", "seconds"]] == list("iffif")
assert (table.x - [row["params"]["x"] for row in rows]).abs().max() < 1e-15 and set(table.c) == {'é,"a"'}
assert list(table.value.isna()) == [id == 2 for id in range(8)] and table.error[2] == rows[2]["error"]
"#;
    assert!(
        Command::new("python3")
            .args(["-c", script])
            .current_dir(sandbox.path(""))
            .status()
            .unwrap()
            .success()
    );
}
