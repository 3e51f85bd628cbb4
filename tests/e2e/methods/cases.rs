//! Designs that hold in several cases, and levels.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Sandbox, number, wait_until};

/// A bar of `w` by `h` that is bent two ways. The coarse mesh finds 10% less stress.
const BAR: &str = r#"echo >> "$BOX/calls"
awk -v w="$1" -v h="$2" -v fy="$3" -v fz="$4" -v wear="$5" -v mesh="${6:-2}" 'BEGIN {
    if (fy == 13) exit 3
    s = wear * (fy / w / h / h + fz / h / w / w) * (mesh == 2 ? 1 : 0.9)
    printf "area = %.17g\nstress = %.17g\nT %.17g\nT %.17g\n", w * h, s, s / 2, s }'"#;

const STUDY: &str = r#"minimize = "area"
[variables]
w = { min = 0.5, max = 5, start = 4, unit = "m" }
h = { min = 0.5, max = 5, start = 4 }
[cases]
load = "loads.csv"
wear = [1, 1.5]
[objective]
command = ["./sim.sh", "{{w}}", "{{h}}", "{{fy}}", "{{fz}}", "{{wear}}"]
[outputs]
area = { after = "area =" }
stress = { after = "stress =", unit = "Pa" }
[constraints]
strong = "stress <= 1"
[stop]
evaluations = 30
"#;

fn bar() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.script("sim.sh", BAR);
    sandbox.write("study.toml", STUDY);
    sandbox.write("loads.csv", "name,fy,fz\ncalm,1,1\ndown,8,1\nside,1,4\n");
    sandbox
}

fn with_levels(sandbox: &Sandbox) {
    sandbox.edit("study.toml", "[cases]", "mesh = { levels = [8, 2] }\n[cases]");
    sandbox.edit("study.toml", r#""{{wear}}""#, r#""{{wear}}", "{{mesh}}""#);
}

/// Asserts that a design has so many cases, each of them simulated at the last level and within its limit.
fn assert_verified(sandbox: &Sandbox, out: &str, design: &Value, count: usize) {
    let cases = design["cases"].as_object().unwrap();
    assert!(
        cases.len() == count && cases.values().all(|own| number(&own["stress"]) <= 1.0),
        "{design}"
    );
    let rows = sandbox.simulations(out);
    for (case, outputs) in cases {
        let is_it = |row: &Value| {
            ["w", "h"].iter().all(|name| row["params"][name] == design["params"][name])
                && (&row["case"], &row["outputs"]["stress"]) == (&json!(case), &outputs["stress"])
                && row["level"] != 8
        };
        assert!(rows.iter().any(is_it), "{case} of {design}");
    }
}

#[test]
fn the_answer_has_all_cases_and_the_others_only_those_that_rule_them_out() {
    let sandbox = bar();
    let result = sandbox.run("out", &[]);
    let best = &result["best"];
    assert_verified(&sandbox, "out", best, 6);
    assert!(best["worst_case"]["strong"].as_str().unwrap().ends_with("/1.5"));
    assert_eq!(result["simulations"], sandbox.lines("calls").len());
    assert_eq!(number(&result["simulations"]), number(&result["cost"]));
    let partial =
        Vec::from_iter(sandbox.rows("out").into_iter().filter(|row| row["status"] == "partial"));
    assert!(partial.len() >= 15);
    assert!(partial.iter().all(|row| row["value"].is_null()
        && row["feasible"] == false
        && row["outputs"] == json!({})));

    sandbox
        .gass(&["replay", "out", "--case", "side/1.5"])
        .expect(0)
        .says("The run stored the same value");
    sandbox.gass(&["replay", "out", "--case", "side/1.6"]).expect(2).says("side/1.5");
    sandbox
        .gass(&["check", "study.toml", "--case", "down/1"])
        .expect(0)
        .says("6 cases: calm/1, calm/1.5");
    sandbox.gass(&["status", "out"]).expect(0).says("Pa (max 1), worst in");
    let page = sandbox.gass(&["report", "out", "--output", "-"]).expect(0).stdout;
    assert!(
        ["all 6 cases", "side/1.5", " mPa", "Against the start"]
            .iter()
            .all(|own| page.contains(own))
    );

    sandbox.edit("study.toml", "[stop]", "[algorithm]\nall_cases = true\n[stop]");
    let all = sandbox.run("all", &[]);
    assert_eq!(all["simulations"], 180);
    // The least area is 4.687, where h = 7w / 3 and two loads bind.
    assert!(number(&result["simulations"]) < 100.0, "{result}");
    assert!([best, &all["best"]].iter().all(|own| number(&own["value"]) < 5.0), "{best} {all}");
}

#[test]
fn cases_levels_and_early_stops_give_one_history_on_any_slots_and_through_kills() {
    let sandbox = bar();
    with_levels(&sandbox);
    sandbox.edit(
        "study.toml",
        "[outputs]",
        "stop_early = ['strong']\n[outputs]\nrising = { after = 'T', all = true }",
    );
    sandbox.edit("study.toml", "stress <= 1", "rising <= 1");
    let result = sandbox.run("one", &["--slots", "1"]);
    assert_verified(&sandbox, "one", &result["best"], 6);
    let simulations = sandbox.simulations("one");
    assert!(simulations.iter().any(|row| row["status"] == "stopped"));
    assert!(number(&result["cost"]) < 0.8 * number(&result["simulations"]));
    assert_eq!(sandbox.run("many", &["--slots", "64"]), result);
    for _ in 0..5 {
        let calls = sandbox.lines("calls").len();
        let mut run = sandbox.spawn(&["run", "study.toml", "--out", "killed"]);
        wait_until("some more have run", || {
            sandbox.lines("calls").len() > calls + 14 || run.has_ended()
        });
        run.signal(Signal::KILL);
        run.finish();
    }
    assert_eq!(sandbox.run("killed", &[]), result);
    for out in ["many", "killed"] {
        sandbox.assert_same_history(out, "one");
        assert_eq!(sandbox.simulations(out), simulations);
    }
}

#[test]
fn a_budget_of_simulations_or_cost_is_kept_and_ends_with_a_verified_answer() {
    for (key, budget, algorithm) in
        [("simulations", 31, ""), ("cost", 20, "algorithm.asynchronous = true\n")]
    {
        let sandbox = bar();
        with_levels(&sandbox);
        sandbox.edit("study.toml", "evaluations = 30", &format!("{key} = {budget}"));
        sandbox.edit("study.toml", "[variables]", &format!("{algorithm}[variables]"));
        let result = sandbox.run("out", &[]);
        assert!(result["stop"] == key && number(&result[key]) <= budget.into(), "{result}");
        assert_verified(&sandbox, "out", &result["best"], 6);
    }
}

#[test]
fn the_least_budget_that_is_accepted_gives_an_answer_with_three_levels() {
    let sandbox = bar();
    with_levels(&sandbox);
    sandbox.edit("study.toml", "[8, 2]", "[9, 8, 2]");
    sandbox.edit("study.toml", "evaluations = 30", "simulations = 7");
    sandbox.gass(&["run", "study.toml"]).expect(2).says("which takes 8 simulations");
    for budget in 8..14 {
        sandbox.edit(
            "study.toml",
            &format!("simulations = {}", budget - 1),
            &format!("simulations = {budget}"),
        );
        assert_verified(&sandbox, "out", &sandbox.run("out", &["--fresh"])["best"], 6);
    }
}

#[test]
fn a_new_case_or_level_keeps_the_simulations_and_the_answer_is_verified_again() {
    let sandbox = bar();
    let before = sandbox.run("out", &[]);
    sandbox.edit("loads.csv", "calm", "twist,6,4\ncalm");
    sandbox.gass(&["run", "study.toml", "--out", "out"]).expect(2).says("--amend");
    sandbox.edit("study.toml", "evaluations = 30", "evaluations = 60");
    let after = sandbox.run("out", &["--amend"]);
    assert_verified(&sandbox, "out", &after["best"], 8);
    assert!(number(&after["best"]["value"]) > number(&before["best"]["value"]));
    let inputs =
        Vec::from_iter(sandbox.simulations("out").iter().map(|row| row["params"].to_string()));
    assert_eq!(
        std::collections::HashSet::<_>::from_iter(&inputs).len(),
        sandbox.lines("calls").len()
    );

    with_levels(&sandbox);
    let leveled = sandbox.run("out", &["--amend", "--same-simulator"]);
    assert_eq!(
        (&leveled["best"]["id"], &leveled["simulations"]),
        (&after["best"]["id"], &after["simulations"])
    );
}

#[test]
fn an_export_of_simulations_is_imported_as_whole_designs() {
    let sandbox = bar();
    let first = sandbox.run("out", &[]);
    sandbox.edit("study.toml", "evaluations = 30", "evaluations = 1\n[history]\nimport = ['old']");
    for (name, format) in [("old.csv", "csv"), ("old.jsonl", "jsonl"), ("out", "")] {
        if !format.is_empty() {
            sandbox.write(
                name,
                sandbox.gass(&["export", "out", "--simulations", "--format", format]).stdout,
            );
        }
        sandbox.edit("study.toml", "'old'", &format!("'{name}'"));
        let result = sandbox.run(&format!("from-{name}"), &[]);
        assert_eq!(result["imported"], 30);
        assert!(number(&result["best"]["value"]) <= number(&first["best"]["value"]));
        sandbox.edit("study.toml", &format!("'{name}'"), "'old'");
    }
}

#[test]
fn every_design_of_a_front_has_all_cases_and_across_sees_them_all() {
    let sandbox = bar();
    sandbox.edit("study.toml", r#"minimize = "area""#, "minimize = ['area', 'stress']");
    let result = sandbox.run("front", &[]);
    let front = result["front"].as_array().unwrap();
    assert!(front.len() >= 3);
    front.iter().step_by(3).for_each(|design| assert_verified(&sandbox, "front", design, 6));

    sandbox.write("study.toml", STUDY.replace("[constraints]", "range = 'max(across(stress)) - min(across(stress))'\n[constraints]\neven = 'range <= 0.5'"));
    sandbox.edit("study.toml", "= 30", "= 10");
    let result = sandbox.run("across", &[]);
    let stresses =
        || result["best"]["cases"].as_object().unwrap().values().map(|own| number(&own["stress"]));
    let range = stresses().fold(0.0, f64::max) - stresses().fold(1.0, f64::min);
    assert_eq!(
        (number(&result["best"]["outputs"]["range"]), &result["simulations"]),
        (range, &json!(60))
    );
    sandbox.gass(&["check", "study.toml"]).expect(0).says("even needs all cases");
}

#[test]
fn under_noise_the_worst_of_the_cases_means_counts() {
    let sandbox = Sandbox::new();
    sandbox.script("sim.sh", r#"awk -v x="$1" -v c="$2" 'BEGIN { srand(ENVIRON["GASS_SEED"] % 1000003); print (x - c)^2 + rand() - 0.5 }'"#);
    sandbox.write(
        "study.toml",
        "direction = 'minimize'\nvariables.x = { min = -2, max = 2 }\ncases.c = [-1, 1]\nstop.evaluations = 120
        objective = { command = ['./sim.sh', '{{x}}', '{{c}}'], noisy = true }",
    );
    let best = sandbox.run("out", &[])["best"].clone();
    let means = ["-1", "1"].map(|case| number(&best["cases"][case]["value"]));
    assert!(
        number(&best["samples"]) > 1.0
            && (number(&best["value"]) - means[0].max(means[1])).abs() < 1e-9,
        "{best}"
    );
    assert!(number(&best["params"]["x"]).abs() < 0.3, "{best}");
}

#[test]
fn one_fit_spans_the_experiments_of_all_cases() {
    let sandbox = Sandbox::new();
    sandbox.script("sim.sh", r#"awk -v a="$1" -v b="$2" -v u="$3" 'BEGIN { for (t = 1; t <= 3; t++) printf "y %.17g\n", a * t + b * u }'"#);
    sandbox.write("run-1.csv", "y\n5.01\n7\n8.99\n");
    sandbox.write("run-2.csv", "y\n8\n10.01\n12\n");
    sandbox.write(
        "study.toml",
        "variables = { a = { min = 0, max = 9 }, b = { min = 0, max = 9 } }\ncases.u = [1, 2]\nstop.evaluations = 25
        objective.command = ['./sim.sh', '{{a}}', '{{b}}', '{{u}}']\noutputs.y = { after = 'y', all = true }
        observations.y = { file = 'run-{{u}}.csv', column = 'y', sigma = 0.01 }",
    );
    let result = sandbox.run("out", &[]);
    let found = ["a", "b"].map(|name| number(&result["best"]["params"][name]));
    assert!((found[0] - 2.0).abs() < 0.02 && (found[1] - 3.0).abs() < 0.02, "{result}");
    assert!(
        result["fit"]["observations"] == 6 && number(&result["fit"]["std_err"]["b"]) < 0.02,
        "{result}"
    );
}

#[test]
fn a_failed_case_fails_its_design_and_is_named() {
    let sandbox = bar();
    sandbox.edit("sim.sh", "fy == 13", "fz == 4 && w < 3");
    let result = sandbox.run("out", &[]);
    assert!(number(&result["best"]["params"]["w"]) >= 3.0 && number(&result["failed"]) > 0.0);
    let failed = sandbox.rows("out").into_iter().find(|row| row["status"] == "failed").unwrap();
    assert!(
        failed["error"].as_str().unwrap().starts_with("it failed in the case side/"),
        "{failed}"
    );
}

#[test]
fn a_bad_table_of_cases_is_refused_with_its_line() {
    let sandbox = bar();
    for (table, cause) in [
        ("name,fy,fz\ncalm,1,1\ndown,8\n", "line 3"),
        ("name,fy,fz\ncalm,1,1\ndown,8,1\ncalm,2,2\n", "line 4"),
        ("name,fy,fz\ncalm,1,1\ndown,,1\n", "line 3"),
        ("name,fy,fz\ncalm,1,1\ndown,8O,1\nside,1,4\n", "line 3"),
        ("name,fy,fz\n", "a row below it"),
        ("name,fy,fz\ncalm,1,1\n!hot,8,1\n", "line 3"),
        ("name,fy,w\ncalm,1,1\n", "`w`"),
    ] {
        sandbox.write("loads.csv", table);
        sandbox.gass(&["run", "study.toml"]).expect(2).says("cases.load").says(cause);
    }
    assert!(sandbox.lines("calls").is_empty());
}
