//! Study files: what they can say, how a run stops, and bad input.

use std::collections::HashSet;

use serde_json::json;

use crate::support::{BOWL, Sandbox, study};

fn sphere(stop: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", study("builtin = 'sphere'", stop).replace("minimize", "maximize"));
    sandbox
}

#[test]
fn each_stop_ends_the_run() {
    let result = sphere("evaluations = 21").run("out", &[]);
    assert_eq!(
        [&result["stop"], &result["evaluations"], &result["iterations"]],
        [&json!("evaluations"), &json!(21), &json!(3)]
    );
    let result = sphere("iterations = 4\nevaluations = 1000").run("out", &[]);
    assert_eq!([&result["stop"], &result["evaluations"]], [&json!("iterations"), &json!(32)]);
    let result = sphere("target = -1.01\nevaluations = 5000").run("out", &[]);
    assert_eq!(result["stop"], "target");
    assert!(result["best"]["value"].as_f64().unwrap() >= -1.01);
    let result = Sandbox::with_simulator("sleep 1000", "", "time = '200ms'").run("out", &[]);
    assert_eq!([&result["stop"], &result["best"]], [&json!("time"), &json!(null)]);
}

#[test]
fn the_seed_decides_the_history() {
    let sandbox = sphere("evaluations = 40");
    for (out, seed) in [("a", "1"), ("b", "1"), ("c", "2")] {
        sandbox.run(out, &["--seed", seed]);
    }
    sandbox.assert_same_history("a", "b");
    assert_ne!(sandbox.history("a"), sandbox.history("c"));
}

#[test]
fn the_first_guess_comes_first_and_bounds_hold_at_an_optimum_on_them() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "study.toml",
        "direction = 'maximize'\nobjective.builtin = 'sphere'\nstop.evaluations = 3000\n[variables]
         a = { min = 3e-3, max = 7e2, scale = 'log', start = 0.7, spread = 2 }
         w = { min = 1, max = 2, size = 2, start = [1.1, 2] }
         n = { min = 2, max = 90, type = 'integer', scale = 'log', start = 5 }",
    );
    let best = sandbox.run("out", &[])["best"]["value"].as_f64().unwrap();
    let rows = sandbox.rows("out");
    assert_eq!(rows[0]["params"], json!({"a": 0.7, "w": [1.1, 2.0], "n": 5}));
    for params in rows.iter().map(|row| &row["params"]) {
        assert!(
            (3e-3..=7e2).contains(&params["a"].as_f64().unwrap())
                && (2..=90).contains(&params["n"].as_i64().unwrap())
        );
        assert!(
            params["w"]
                .as_array()
                .unwrap()
                .iter()
                .all(|w| (1.0..=2.0).contains(&w.as_f64().unwrap()))
        );
    }
    assert!((best + 22.0).abs() < 0.05, "{best}");
}

#[test]
fn a_small_discrete_space_is_exhausted_without_a_repeat() {
    for algorithm in ["", "algorithm.name = 'gass'"] {
        let sandbox = Sandbox::new();
        sandbox.write(
            "study.toml",
            format!(
                "direction = 'minimize'\nstop.target = -1\n{algorithm}
                 objective.command = 'echo {{{{n}}}} {{{{core}}}} >> $BOX/calls; echo {{{{n}}}}'
                 [variables]\nn = {{ min = 1, max = 30, type = 'integer' }}\ncore = {{ choices = ['air', 'soft iron', 3] }}"
            ),
        );
        let result = sandbox.run("out", &[]);
        assert_eq!(
            [&result["stop"], &result["evaluations"], &result["best"]["value"]],
            [&json!("exhausted"), &json!(90), &json!(1.0)]
        );
        let calls = sandbox.lines("calls");
        assert_eq!((calls.len(), calls.iter().collect::<HashSet<_>>().len()), (90, 90));
    }
}

#[test]
fn the_best_is_feasible_or_the_result_says_that_nothing_is() {
    let script = format!("echo \"x = $1\"; {BOWL}");
    let sandbox = Sandbox::with_simulator(
        &script,
        "[constraints]\nleft = { max = -0.5, after = 'x =' }",
        "evaluations = 80",
    );
    let result = sandbox.run("feasible", &[]);
    assert!(result["best"]["constraints"]["left"].as_f64().unwrap() <= -0.5);
    assert_eq!(result["best"]["constraints"]["left"], result["best"]["params"]["x"]);

    sandbox.edit("study.toml", "max = -0.5", "max = -5");
    let result = sandbox.run("infeasible", &[]);
    assert_eq!([&result["best"], &result["feasible"]], [&json!(null), &json!(false)]);
    assert!(result["closest"]["params"]["x"].as_f64().unwrap() < -0.5);
    sandbox
        .gass(&["run", "study.toml", "--out", "infeasible"])
        .expect(0)
        .says("No feasible point was found");
}

#[test]
fn a_study_error_shows_its_place_and_nothing_runs() {
    let sandbox = Sandbox::with_simulator("touch $BOX/ran", "", "evaluations = 8");
    let original = sandbox.read("study.toml");
    sandbox.write("deck.in", "1\n{{z}}\n");
    sandbox.write("slip.in", "1\n{{2x}}\n");
    std::fs::File::create(sandbox.path("huge.bin")).unwrap().set_len(1 << 40).unwrap();
    for (old, new, place, cause) in [
        (
            "evaluations",
            "evalutions",
            "study.toml:11: stop.evalutions",
            "did you mean `evaluations`?",
        ),
        ("population", "popsize", "study.toml:6: algorithm.popsize", "unknown key"),
        ("population = 8", "population = 1e12", "study.toml:6: algorithm.population", "1000000"),
        ("population = 8", "name = 'cma'", "study.toml:6: algorithm.name", "gass-avg"),
        ("./sim.sh", "./missing.sh", "study.toml:8: objective.command", "missing.sh: No such file"),
        ("[stop]", "files = ['nowhere/']\n[stop]", "study.toml:10: objective.files", "nowhere"),
        (
            "[stop]",
            "files = ['../up']\n[stop]",
            "study.toml:10: objective.files",
            "leaves the study's directory",
        ),
        (
            "[stop]",
            "files = ['huge.bin']\n[stop]",
            "study.toml:10: objective.files",
            "over the limit of 4 GiB",
        ),
        (
            "[stop]",
            "templates = { deck = 'deck.in' }\n[stop]",
            "study.toml:10: objective.templates.deck",
            "deck.in:2: {{z}} names no variable",
        ),
        (
            "[stop]",
            "templates = { deck = 'slip.in' }\n[stop]",
            "study.toml:10: objective.templates.deck",
            "slip.in:2: in {{2x}}, an operator such as * is missing",
        ),
        ("{{x}}", "{{sqr(x)}}", "study.toml:8: objective.command", "did you mean `sqrt`?"),
        ("[stop]", "[stop", "study.toml:10", "not valid TOML"),
    ] {
        sandbox.write("study.toml", original.replacen(old, new, 1));
        sandbox.gass(&["run", "study.toml"]).expect(2).says(place).says(cause);
    }
    sandbox.gass(&["run", "huge.bin"]).expect(2).says("over the limit of 4 MiB");
    sandbox.gass(&["run", "absent.toml"]).expect(2).says("absent.toml: cannot read");
    sandbox.gass(&["export", "absent"]).expect(2).says("there is no run in absent");
    assert!(!sandbox.path("ran").exists() && !sandbox.path("study.run").exists());
}

#[test]
fn a_study_saved_on_windows_gives_the_same_history() {
    let sandbox = sphere("evaluations = 24");
    sandbox.run("clean", &[]);
    let marked = format!("\u{FEFF}{}", sandbox.read("study.toml").replace('\n', "\r\n"));
    for (out, bytes) in [
        ("bom", marked.clone().into_bytes()),
        ("utf16", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ] {
        sandbox.write("study.toml", bytes);
        sandbox.run(out, &[]);
        sandbox.assert_same_history(out, "clean");
    }
}

#[test]
fn the_csv_has_a_column_for_each_input_and_text_stays_text() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "study.toml",
        r#"direction = "minimize"
           objective.command = "echo {{value}}"
           stop.evaluations = 6
           [variables]
           value = { min = -2, max = -1 }
           w = { min = 0, max = 1, size = 2 }
           "a,b" = { choices = ["=SUM(A1), \"x\"\n"] }"#,
    );
    sandbox.run("out", &[]);
    let csv = sandbox.gass(&["export", "out"]).expect(0).stdout;
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    assert_eq!(
        reader.headers().unwrap(),
        vec![
            "id",
            "iteration",
            "status",
            "value",
            "params.value",
            "w[0]",
            "w[1]",
            "a,b",
            "error",
            "worker",
            "seconds",
            "feasible",
            "source"
        ]
    );
    let records: Vec<_> = reader.records().map(Result::unwrap).collect();
    assert_eq!(records.len(), 6);
    for (record, row) in records.iter().zip(sandbox.rows("out")) {
        assert_eq!((record[3].parse().ok(), &record[4]), (row["value"].as_f64(), &record[3]));
        assert_eq!(&record[7], "'=SUM(A1), \"x\"\n");
    }
}
