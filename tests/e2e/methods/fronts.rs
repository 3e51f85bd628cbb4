//! Several goals, from the study file to the result.

use std::collections::BTreeSet;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Sandbox, example, wait_until};

/// It fails in one corner. `near` and `far` conflict.
const SCRIPT: &str = r#"echo $GASS_ID >> $BOX/calls; awk -v x="$1" -v y="$2" 'BEGIN { if (x < -0.5 && y < 0) exit 1
    printf "near = %.17g\nfar = %.17g\n", x^2 + y^2, -(x - 0.8)^2 - y^2 }'"#;
const GOALS: &str = "minimize = 'near'\nmaximize = 'far'";

fn sandbox(stop: &str) -> Sandbox {
    let tables =
        "[outputs]\nnear.after = 'near ='\nfar.after = 'far ='\n[constraints]\nlow = 'near <= 0.5'";
    let sandbox = Sandbox::with_simulator(SCRIPT, tables, stop);
    sandbox.edit("study.toml", "direction = \"minimize\"", GOALS);
    sandbox
}

fn ids<'a>(designs: impl IntoIterator<Item = &'a Value>) -> BTreeSet<u64> {
    designs.into_iter().map(|design| design["id"].as_u64().unwrap()).collect()
}

/// Asserts that the result's front is the feasible rows that none dominates. `goals` are outputs,
/// each with the sign that makes less better.
#[track_caller]
fn assert_exact_front(result: &Value, rows: &[Value], goals: [(&str, f64); 2]) {
    let losses =
        |row: &Value| goals.map(|(name, sign)| sign * row["outputs"][name].as_f64().unwrap());
    let feasible = Vec::from_iter(rows.iter().filter(|row| row["feasible"] == true));
    let beats = |a: [f64; 2], b: [f64; 2]| a != b && a[0] <= b[0] && a[1] <= b[1];
    let is_unbeaten =
        |own: &&Value| !feasible.iter().any(|other| beats(losses(other), losses(own)));
    let (expected, front) =
        (ids(feasible.iter().copied().filter(is_unbeaten)), result["front"].as_array().unwrap());
    assert!(result["best"].is_null() && expected.len() > 1, "{result}");
    assert_eq!(ids(front), expected);
    assert_eq!(ids(rows.iter().filter(|row| row["front"] == true)), expected);
    assert!(front.is_sorted_by_key(|design| losses(design)[0]));
    for design in front {
        let row = rows.iter().find(|row| row["id"] == design["id"]).unwrap();
        assert!(["params", "outputs", "goals"].iter().all(|field| design[field] == row[field]));
    }
}

const SIGNS: [(&str, f64); 2] = [("near", 1.0), ("far", -1.0)];

#[test]
fn every_command_gives_the_front() {
    let sandbox = sandbox("evaluations = 64");
    sandbox.gass(&["check", "study.toml"]).expect(0).says("Goals: near = 0.0, far = -0.64");
    let result = sandbox.run("out", &[]);
    assert_exact_front(&result, &sandbox.rows("out"), SIGNS);
    assert!(result["feasible"] == true && result.get("closest").is_none());
    assert!(
        result["importance"]["far"]["x"].as_f64() > result["importance"]["far"]["y"].as_f64(),
        "{result}"
    );
    let front = result["front"].as_array().unwrap();
    assert_eq!(sandbox.gass(&["status", "out", "--json"]).json()["front"], result["front"]);
    assert_eq!(sandbox.gass(&["best", "out", "--json"]).json(), result["front"]);
    let ends = sandbox.gass(&["best", "out", "--json", "--top", "2"]).json();
    assert_eq!(ends, json!([front[0], front[front.len() - 1]]));
    sandbox.gass(&["status", "out"]).says(&format!("The front has {} designs", front.len()));
    sandbox.gass(&["best", "out"]).says("5. On the front: near = ").says("--top N");

    let csv = sandbox.gass(&["export", "out"]).stdout;
    assert!(csv.lines().next().unwrap().ends_with(",source,goals.near,goals.far,front"));
    assert_eq!(csv.lines().filter(|line| line.ends_with(",true")).count(), front.len());
    sandbox.gass(&["replay", "out"]).expect(2).says("name one with --id");
    let id = front[1]["id"].to_string();
    sandbox.gass(&["replay", "out", "--id", &id]).expect(0).says("The run stored the same values.");
    assert!(sandbox.read(&format!("out/replay-{id}/gass.stdout")).starts_with("near = "));
}

#[test]
fn a_killed_run_ends_with_the_same_history_and_at_the_same_point() {
    let sandbox = sandbox("patience = 16");
    for calls in [10, 30, 50] {
        let run = sandbox.spawn(&["run", "study.toml", "--out", "out"]);
        wait_until("it has got on", || sandbox.lines("calls").len() >= calls);
        run.signal(Signal::KILL);
        run.finish();
    }
    let result = sandbox.run("out", &[]);
    assert_eq!(result["stop"], "patience");
    assert_exact_front(&result, &sandbox.rows("out"), SIGNS);
    sandbox.assert_calm_history("out");
}

#[test]
fn a_patience_that_is_added_later_counts_from_then() {
    for policy in ["population = 8", "asynchronous = true"] {
        let sandbox = sandbox("evaluations = 24");
        sandbox.edit("study.toml", "population = 8", policy);
        sandbox.run("out", &[]);
        sandbox.edit("study.toml", "evaluations = 24", "evaluations = 40\npatience = 16");
        assert_eq!(sandbox.run("out", &[])["evaluations"], 40);
    }
}

#[test]
fn a_code_for_a_failure_on_the_front_is_pointed_out() {
    let sandbox = sandbox("evaluations = 48");
    sandbox.edit("study.toml", "minimize = 'near'", "minimize = 'near + 9999 * (x > 0.5)'");
    sandbox.gass(&["run", "study.toml"]).expect(0).says("Caution: along the front, near + 9999");
}

#[test]
fn an_amendment_goes_from_one_goal_to_several_and_back() {
    // A probe for an outage would be one more call, whenever the timing asks for one.
    let sandbox = sandbox("evaluations = 32\noutage = false");
    sandbox.edit("study.toml", GOALS, "minimize = 'near'");
    let best = sandbox.run("out", &[])["best"].clone();
    sandbox.edit("study.toml", "minimize = 'near'", GOALS);
    sandbox.gass(&["run", "study.toml", "--out", "out"]).expect(2).says("maximize").says("--amend");
    let result = sandbox.run("out", &["--amend"]);
    assert_exact_front(&result, &sandbox.rows("out"), SIGNS);
    assert_eq!((&result["front"][0]["id"], sandbox.lines("calls").len()), (&best["id"], 32));

    sandbox.edit("study.toml", "evaluations = 32", "evaluations = 56");
    sandbox.edit("study.toml", "population = 8", "asynchronous = true");
    let wider = sandbox.run("out", &["--amend"]);
    assert_exact_front(&wider, &sandbox.rows("out"), SIGNS);
    assert!(ids(wider["front"].as_array().unwrap()).range(32..).count() > 10, "{wider}");

    sandbox.edit("study.toml", GOALS, "maximize = 'far'");
    let result = sandbox.run("out", &["--amend"]);
    assert_eq!(result["best"]["id"], wider["front"].as_array().unwrap().last().unwrap()["id"]);
    assert!(result.get("front").is_none() && sandbox.lines("calls").len() == 56);
    assert!(!sandbox.gass(&["report", "out", "-o", "-"]).expect(0).stdout.contains("id=\"front\""));
}

#[test]
fn with_nothing_feasible_the_front_is_empty_and_the_closest_is_given() {
    let sandbox = sandbox("evaluations = 16");
    sandbox.edit("study.toml", "near <= 0.5", "near <= -1");
    let result = sandbox.run("out", &[]);
    assert_eq!((&result["front"], &result["feasible"]), (&json!([]), &json!(false)));
    assert_eq!(result["closest"]["goals"]["near"], 0.0);
    sandbox.gass(&["report", "out", "-o", "-"]).expect(0).says("The closest design");
}

#[test]
fn what_several_goals_cannot_do_is_refused_with_the_reason() {
    for (old, new, reason) in [
        ("evaluations = 8", "target = 0", "stop.target: is one number"),
        ("[outputs]", "noisy = true\n[outputs]", "luckiest draws"),
        ("population = 8", "name = 'gass'", "ranks its candidates by one number"),
        ("'far'\n", "['far', 'x', 'y', '2*x', '2*y', '3*x']\n", "limit of 6 goals"),
        ("'far'\n", "'near'\n", "`near` is a goal already"),
        ("'far'\n", "[]\n", "at least one goal"),
        ("maximize = 'far'", "direction = 'maximize'", "not both"),
    ] {
        let sandbox = sandbox("evaluations = 8");
        sandbox.edit("study.toml", old, new);
        sandbox.gass(&["run", "study.toml"]).expect(2).says(reason);
        assert!(sandbox.lines("calls").is_empty());
    }
}

#[test]
#[ignore = "needs CalculiX"]
fn the_beams_front_is_feasible_undominated_spread_out_and_the_same_on_any_cluster() {
    let sandbox = Sandbox::new();
    for (from, to) in [
        ("trade-off.toml", "study.toml"),
        ("beam.inp.in", "beam.inp.in"),
        ("coarse.inp.in", "coarse.inp.in"),
    ] {
        std::fs::copy(example("beam").replace("study.toml", from), sandbox.path(to)).unwrap();
    }
    let (coordinator, address) = sandbox.coordinator("out", &[]);
    // On several threads, the solver's last digits differ from run to run, and so would the search.
    let _workers = ["a", "b"].map(|name| sandbox.worker(name, &address, &["--threads", "1"]));
    let result = coordinator.finish().expect(0).json();
    assert_eq!(sandbox.run("alone", &["--slots", "1", "--threads", "1"]), result);
    sandbox.assert_same_history("out", "alone");
    assert_exact_front(&result, &sandbox.rows("out"), [("mass", 1.0), ("sag", 1.0)]);

    let front = result["front"].as_array().unwrap();
    let column =
        |name: &str| Vec::from_iter(front.iter().map(|own| own["outputs"][name].as_f64().unwrap()));
    assert!(column("stress").iter().all(|&stress| stress <= 200.0));
    for design in front {
        let heights = Vec::from_iter(
            design["params"]["h"].as_array().unwrap().iter().map(|h| h.as_f64().unwrap()),
        );
        assert!(heights.is_sorted_by(|wall, tip| wall >= tip));
        assert!(heights[0] <= 5.0 * design["params"]["width"].as_f64().unwrap());
    }
    // The lightest feasible beam has about 1 kg, and the full block 9.4 kg.
    let masses = column("mass");
    let widest = masses.windows(2).map(|pair| pair[1] / pair[0]).fold(0.0, f64::max);
    assert!(
        masses.len() >= 40 && masses[0] < 1.2 && masses[masses.len() - 1] > 6.7 && widest < 1.3,
        "{masses:?}"
    );
}
