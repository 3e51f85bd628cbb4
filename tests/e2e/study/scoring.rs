//! Outputs are kept, and formulas make goals and constraints of them.

use serde_json::json;

use crate::support::{Sandbox, number};

/// Minimises `goal` over x in [0, 4].
fn study(goal: &str, objective: &str, rest: &str, evaluations: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "study.toml",
        format!("minimize = '{goal}'\nstop.evaluations = {evaluations}\n[variables]\nx = {{ min = 0, max = 4, start = 3 }}\n[objective]\n{objective}\n{rest}"),
    );
    sandbox
}

#[test]
fn numbers_series_and_tables_reach_the_goal_the_export_and_the_best() {
    let outputs = r#"[outputs]
        cost = "mass + max(abs(sxx)) + 0 * sum(flow) * len(loss)"
        mass = { after = "mass =" }
        sxx  = { after = "stresses", column = 2 }
        flow = { file = "sim.csv", column = "flow" }
        loss = { regex = 'loss: (\S+)', all = true }
        list = { json = "/a" }
        [constraints]
        wet  = "flow >= 1.5"
        mass = { max = 3.5 }"#;
    let sandbox = study("cost", "command = ['./sim.sh', '{{x}}', '{{-2*x:.9e}}']", outputs, 80);
    sandbox.script(
        "sim.sh",
        r#"printf 'stresses\n 1 99\nloss: 3\nloss: 2\nstresses at 1.0\n\n 1 0.5\n 2 %s\n\nmass = %s kg\n{"a": [1, 2]}\n' $2 $1
           printf '\357\273\277Run 1\r\ntime;flow\r\n0;9,5\r\n1;%s\r\n' $(echo $1 | tr . ,) > sim.csv"#,
    );
    sandbox
        .gass(&["check", "study.toml"])
        .expect(0)
        .says("sxx  = [0.5, -6]")
        .says("\"stresses\" of the output `sxx` occurs 2 times");
    let result = sandbox.run("out", &[]);
    assert!((number(&result["best"]["value"]) - 4.5).abs() < 1e-3, "{result}");
    let rows = sandbox.rows("out");
    let first = json!({"cost": 9.0, "mass": 3.0, "sxx": [0.5, -6.0], "flow": [9.5, 3.0], "loss": [3.0, 2.0], "list": [1.0, 2.0]});
    assert_eq!(
        (&rows[0]["outputs"], &rows[0]["constraints"]),
        (&first, &json!({"wet": 3.0, "mass": 3.0}))
    );
    assert!(
        rows.iter()
            .all(|row| row["feasible"] == (1.5..=3.5).contains(&number(&row["params"]["x"]))
                && row["source"] == "")
    );
    assert_eq!(
        result["best"]["outputs"],
        rows[result["best"]["id"].as_u64().unwrap() as usize]["outputs"]
    );

    let csv = sandbox.gass(&["export", "out"]).expect(0).stdout;
    assert!(csv.starts_with("id,iteration,status,value,x,wet,mass,error,worker,seconds,feasible,cost,outputs.mass,source\n"), "{csv}");
    assert!(csv.lines().nth(1).unwrap().ends_with(",true,9.0,3.0,"));

    let best = sandbox.gass(&["best", "out", "--top", "3", "--json"]).expect(0).json();
    let mut values: Vec<f64> = rows
        .iter()
        .filter(|row| row["feasible"] == true)
        .map(|row| number(&row["value"]))
        .collect();
    values.sort_by(f64::total_cmp);
    assert_eq!(
        (
            &best[0],
            Vec::from_iter(best.as_array().unwrap().iter().map(|design| number(&design["value"])))
        ),
        (&result["best"], values[..3].to_vec())
    );
    sandbox.gass(&["best", "out"]).expect(0).says("5. cost: ").says("  loss = [3, 2]");
}

#[test]
fn a_formula_that_is_undefined_fails_its_candidate_and_keeps_its_outputs() {
    let sandbox = study(
        "root",
        "command = 'echo {{x}} {{log(x - 0.5)}}'",
        "[outputs]\ny.regex = '^(\\S+)'\nroot = 'sqrt(y - 1)'",
        60,
    );
    assert!(number(&sandbox.run("out", &[])["best"]["value"]) < 0.3);
    let rows = sandbox.rows("out");
    assert!(rows.iter().any(|row| row["outputs"]["y"].is_number() && row["status"] == "failed"));
    for row in rows {
        let reason = match number(&row["params"]["x"]) {
            ..=0.5 => Some("{{log(x - 0.5)}} is undefined: log("),
            ..1.0 => Some("outputs.root is undefined: sqrt(-"),
            _ => None,
        };
        assert_eq!(
            row["error"].as_str().map(|error| error.starts_with(reason.unwrap())),
            reason.map(|_| true),
            "{row}"
        );
    }
}

#[test]
fn a_mistake_in_a_formula_is_shown_with_its_line_before_anything_runs() {
    for (goal, rest, cause) in [
        (
            "mas",
            "[outputs]\nmass.after = 'm'",
            "study.toml:1: minimize: there is no variable or output `mas`",
        ),
        ("a", "[outputs]\na = 'b + 1'\nb = 'a'", "study.toml:8: outputs.a: goes round in a circle"),
        ("s", "[outputs]\ns.column = 1", "is a series, and a goal is one number"),
        ("x", "[outputs]\nx.after = 'x'", "is a variable already"),
        ("x", "[outputs]\ns.column = 0", "columns count from 1"),
        ("x", "[constraints]\nc = 'x + 1'", "constraints.c: compares nothing"),
        ("x", "[constraints]\nc = 'x[1] <= 1'", "a single number has no elements"),
        ("x", "[constraints]\nc = 'x = 1'", "to compare, write"),
        (
            "x",
            "[constraints]\nc = 'x >= 3'\nd = 'x^2 <= 4'",
            "no point within the bounds was found",
        ),
        ("x", "templates.deck = 'deck.in'", "deck.in:2: {{2 * xx}} names no variable `xx`"),
    ] {
        let sandbox = study(goal, "command = 'touch $BOX/ran'", rest, 5);
        sandbox.write("deck.in", "{{x}}\n{{2 * xx}}");
        sandbox.gass(&["run", "study.toml"]).expect(2).says(cause);
        assert!(!sandbox.path("ran").exists() && !sandbox.path("study.run").exists());
    }
}

fn server(goal: &str, outputs: &str, rest: &str) -> Sandbox {
    let sandbox = study(goal, "server = ['./serve.sh']", rest, 12);
    let each = format!(
        r#"id=${{line#*:}}; id=${{id%%,*}}; echo $id >> $BOX/calls; echo '{{"id": '$id', "outputs": {{{outputs}}}}}'"#
    );
    sandbox.script("serve.sh", &format!("while read -r line; do {each}; done"));
    sandbox
}

#[test]
fn a_name_that_a_server_does_not_give_stops_the_run_at_its_first_result_and_loses_nothing() {
    let sandbox =
        server("sum(wave) * x", r#""waves": [1, 2], "gap": [null, NaN], "note": "fine""#, "");
    let refusal = sandbox.gass(&["run", "study.toml", "--slots", "1"]).expect(2);
    refusal
        .says("study.toml:1: minimize: there is no variable or output `wave`")
        .says("did you mean `waves`?");
    let kept = sandbox.rows("study.run").len();
    sandbox.edit("study.toml", "(wave)", "(waves)");
    assert_eq!(sandbox.run("study.run", &[])["failed"], 0);
    let rows = sandbox.rows("study.run");
    assert_eq!(
        (&rows[0]["value"], &rows[0]["outputs"]),
        (&json!(9.0), &json!({"gap": [null, null], "waves": [1.0, 2.0]}))
    );
    assert!(kept > 0 && sandbox.lines("calls").iter().filter(|id| *id == "0").count() == 1);
}

#[test]
fn a_long_series_crosses_the_network_whole_and_a_longer_one_is_refused() {
    let sandbox = study(
        "sum(s) + sum(t)",
        "command = 'echo at; seq 600000; echo end # {{x}}'",
        "[outputs]\ns = { after = 'at', column = 1 }\nt = { after = 'at', column = 1 }",
        2,
    );
    let (coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
    let _worker = sandbox.worker("a", &address, &["--slots", "2"]);
    assert_eq!(coordinator.finish().expect(0).json()["best"]["value"], 600_000.0 * 600_001.0);
    sandbox.edit("study.toml", "600000", "1000001");
    sandbox
        .gass(&["check", "study.toml"])
        .expect(3)
        .says("over the limit of 1,000,000 numbers in a series");
}

#[test]
fn an_equality_on_an_output_holds_to_its_stated_tolerance() {
    for (constraint, limits, tolerance) in [
        ("area = { min = 6, max = 6 }", "(6 ± 0.0006)", 6e-4),
        ("c = 'area == 6'", "(6 ± 0.0006)", 6e-4),
        ("area = { min = 6, max = 6, tolerance = 0.1 }", "(6 ± 0.1)", 0.1),
    ] {
        let command = "command = ['awk', 'BEGIN { printf \"%.12g\", {{x}} * {{y}} }']";
        let sandbox = study(
            "x + 1.5 * y",
            command,
            &format!("[outputs]\narea = {{}}\n[constraints]\n{constraint}"),
            250,
        );
        sandbox.edit("study.toml", "start = 3 }", "start = 1 }\ny = { min = 0, max = 4 }");
        sandbox.gass(&["run", "study.toml"]).expect(0).says(limits);
        let best = &sandbox.run("study.run", &[])["best"];
        let least = 2.0 * f64::sqrt(1.5 * (6.0 - tolerance));
        assert!(
            (number(&best["outputs"]["area"]) - 6.0).abs() <= tolerance * 1.0001
                && number(&best["value"]) < least + 2e-3,
            "{best}"
        );
    }
}

#[test]
#[ignore = "needs python3 with NumPy"]
fn whatever_python_returns_by_name_is_an_output() {
    let sandbox = study(
        "rms(wave - [0, 2, 4])",
        "python = 'model.py:run'",
        "[constraints]\nsmall = 'count <= 3'",
        40,
    );
    sandbox.edit(
        "study.toml",
        "start = 3 }",
        "start = 3 }\nsteps = 3\nslope = '2 * x'\nthrice = '3 * steps'",
    );
    sandbox.write(
        "model.py",
        "import numpy as np
def run(p):
    assert type(p['steps']) is type(p['thrice']) is int
    return {'wave': np.arange(p['steps']) * p['slope'], 'count': np.int8(3), 'pair': (1, True), 'gap': np.ma.array([1, 2], mask=[0, 1]),
            'none': None, 'text': 'fine', 'grid': np.eye(2), 'huge': np.zeros(2_000_000 * (p['x'] == 3)), 7: 1}",
    );
    let finished = sandbox
        .gass(&["run", "study.toml", "--json"])
        .expect(0)
        .says("`huge` is left out: it is over the limit of 1,000,000");
    assert!((number(&finished.json()["best"]["params"]["slope"]) - 2.0).abs() < 0.01);
    let outputs = json!({"count": 3.0, "gap": [1.0, null], "none": null, "pair": [1.0, 1.0], "wave": [0.0, 6.0, 12.0]});
    assert_eq!(sandbox.rows("study.run")[0]["outputs"], outputs);
    sandbox.edit("study.toml", "count <= 3", "max(gap) <= 3");
    sandbox.gass(&["check", "study.toml"]).expect(3).says("`gap[1]` is not a finite number");
}
