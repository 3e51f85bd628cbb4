//! Fixed, stepped, ordered and derived variables, and constraints on inputs alone.

use serde_json::{Value, json};

use crate::support::Sandbox;

/// A study whose goal is a formula, and whose simulator only logs `given`.
fn study(goal: &str, variables: &str, given: &str, rest: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let objective = format!("command = 'echo {given} >> $BOX/given'");
    sandbox.write(
        "study.toml",
        format!("minimize = '{goal}'\n[variables]\n{variables}\n[objective]\n{objective}\n{rest}"),
    );
    sandbox
}

fn vector(row: &Value, name: &str) -> Vec<f64> {
    row["params"][name].as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[test]
fn fixed_stepped_and_derived_variables_are_given_as_written() {
    let variables = "gauge = { min = 0.1, max = 0.75, step = 0.1 }\nn = { min = 10, max = 30, step = 10, type = 'integer' }
                     area = 'web * twice'\ntwice = '2 * n'\nweb = 2.0\nsame = { min = 3, max = 3 }\nflag = true\nw = [1, 2]";
    let given = "{{gauge}} {{n}} {{twice}} {{area}} {{web}} {{same}} {{flag}} {{w}}";
    let sandbox = study("abs(gauge - 0.3) + area", variables, given, "[stop]\nevaluations = 100");
    let result = sandbox.run("out", &[]);
    let params = json!({"gauge": 0.3, "n": 10, "web": 2.0, "same": 3.0, "flag": true, "twice": 20, "w": [1, 2], "area": 40.0});
    assert_eq!(
        (&result["stop"], &result["evaluations"], &result["best"]["params"]),
        (&json!("exhausted"), &json!(21), &params)
    );
    let mut given = sandbox.lines("given");
    given.sort();
    assert_eq!(
        [&given[6], &given[20]],
        ["0.3 10 20 40.0 2.0 3.0 true 1 2", "0.7 30 60 120.0 2.0 3.0 true 1 2"]
    );
}

#[test]
fn a_study_with_nothing_to_vary_is_evaluated_once() {
    for algorithm in ["auto", "gass"] {
        let sandbox = study(
            "x",
            "x = 2",
            "{{x}}",
            &format!("[stop]\nevaluations = 9\n[algorithm]\nname = '{algorithm}'"),
        );
        assert_eq!(
            (&sandbox.run("out", &[])["stop"], sandbox.lines("given")),
            (&json!("exhausted"), vec!["2".to_owned()])
        );
    }
}

#[test]
fn ordered_choices_are_searched_like_their_indices() {
    let series =
        Vec::from_iter((0..48).map(|step| (100.0 * 10_f64.powf(f64::from(step) / 48.0)).round()));
    let goal =
        |resistors: &str| format!("sum(log({resistors} / [110, 178, 261, 422, 619, 909])^2)");
    let by_index = Vec::from_iter((0..6).map(|at| format!("list[r[{at}]]"))).join(", ");
    let stop = "[stop]\nevaluations = 3000\ntarget = 0";
    let studies = [
        study(
            &goal("r"),
            &format!("r = {{ choices = {series:?}, ordered = true, size = 6 }}"),
            "",
            stop,
        ),
        study(
            &goal(&format!("[{by_index}]")),
            &format!("r = {{ min = 0, max = 47, type = 'integer', size = 6 }}\nlist = {series:?}"),
            "",
            stop,
        ),
    ];
    let [ordered, indexed] = studies.map(|sandbox| {
        let results = ["1", "2", "3"].map(|seed| sandbox.run(seed, &["--seed", seed]));
        assert!(results.iter().all(|result| result["stop"] == "target"));
        results.iter().map(|result| result["evaluations"].as_f64().unwrap()).sum::<f64>()
    });
    assert!(ordered <= 1.3 * indexed, "{ordered} and {indexed}");
}

#[test]
fn a_constraint_on_inputs_costs_no_simulation_where_it_leaves_a_five_thousandth_of_the_box() {
    for (algorithm, evaluations, gap) in
        [("name = 'auto'", 400, 1e-3), ("name = 'gass'\npopulation = 40", 200, 9.0)]
    {
        let rest = format!(
            "[constraints]\ntaper = 't[1:] <= t[:-1]'\n[stop]\nevaluations = {evaluations}\n[algorithm]\n{algorithm}"
        );
        let sandbox = study(
            "sum((t - [7, 6, 4, 5, 3, 2, 1])^2)",
            "t = { min = 0, max = 8, size = 7, start = [1, 2, 3, 4, 5, 6, 7] }",
            "{{t}}",
            &rest,
        );
        let result = sandbox
            .gass(&["run", "study.toml", "--json"])
            .expect(0)
            .says("`start` breaks the constraint `taper`")
            .json();
        assert!(result["best"]["value"].as_f64().unwrap() < 0.5 + gap, "{result}");
        assert_eq!(sandbox.lines("given").len(), evaluations);
        assert!(
            sandbox
                .rows("study.run")
                .iter()
                .all(|row| vector(row, "t").is_sorted_by(|left, right| left >= right))
        );
    }
}

#[test]
fn linear_equalities_hold_in_every_simulation() {
    for (kind, best) in [
        ("", [4.0, 4.0, 3.0, 1.0]),
        (", step = 0.5", [4.0, 4.0, 3.0, 1.0]),
        (", type = 'integer'", [4.0, 4.0, 3.0, 1.0]),
        (", scale = 'log'", [4.0, 4.0, 3.0, 1.0]),
    ] {
        let rest = "[constraints]\nshares = 'sum(t) == 12'\ntwins = 't[0] == t[1]'\nagain = '2 * sum(t) == 24'\n[stop]\nevaluations = 150";
        let sandbox = study(
            "sum((t - [3, 5, 3, -2])^2)",
            &format!("t = {{ min = 1, max = 10, size = 4{kind} }}"),
            "{{t}}",
            rest,
        );
        let found = vector(&sandbox.run("out", &[])["best"], "t");
        assert!(
            found.iter().zip(best).all(|(found, best)| (found - best).abs() < 1e-3),
            "{kind}: {found:?}"
        );
        for t in sandbox.rows("out").iter().map(|row| vector(row, "t")) {
            assert!(
                (t.iter().sum::<f64>() - 12.0).abs() < 1e-14 && (t[0] - t[1]).abs() < 1e-14,
                "{kind}: {t:?}"
            );
        }
    }
    let sandbox = study(
        "t[0]",
        "t = { min = 1, max = 10, size = 3 }",
        "",
        "[constraints]\nshares = 'sum(t) == 31'\n[stop]\nevaluations = 9",
    );
    sandbox
        .gass(&["check", "study.toml"])
        .expect(2)
        .says("constraints.shares: no point within the bounds")
        .says("the nearest that it comes is 30");
}

#[test]
fn only_what_the_bounds_rule_out_is_refused_for_them() {
    let variables = "a = { min = 0, max = 1 }\nb = { min = 0, max = 1 }\nd = 'a - 2 * b'\nm = { choices = [0, 5] }";
    for (constraint, nearest) in [
        ("d >= 1.5", Some("1,")),
        ("d == -2.5", Some("-2,")),
        ("[a, b + 2] <= 1.5", Some("2,")),
        ("d == -2", None),
        ("a + m >= 5.5", None),
    ] {
        let rest = format!("[constraints]\nc = '{constraint}'\n[stop]\nevaluations = 9");
        let checked = study("a", variables, "", &rest).gass(&["check", "study.toml"]);
        match nearest {
            Some(nearest) => {
                checked.expect(2).says(&format!("the nearest that it comes is {nearest}"))
            }
            None => checked.expect(0),
        };
    }
}

#[test]
fn a_discrete_space_is_exhausted_when_all_that_its_constraints_allow_is_simulated() {
    let variables =
        "a = { min = 1, max = 9, type = 'integer' }\nb = { min = 1, max = 9, type = 'integer' }";
    let sandbox = study(
        "a * b",
        variables,
        "{{a}} {{b}}",
        "[constraints]\nc = 'a < b'\nd = 'a != 3'\n[stop]\nevaluations = 100",
    );
    let result = sandbox.run("out", &[]);
    assert_eq!((&result["stop"], &result["evaluations"]), (&json!("exhausted"), &json!(30)));
}

#[test]
fn patience_ends_a_run_at_the_first_round_that_is_so_far_past_the_best() {
    let sandbox = study(
        "max(abs(x), 0.01)",
        "x = { min = -1, max = 2 }",
        "{{x}}",
        "[stop]\npatience = 30\n[algorithm]\npopulation = 8",
    );
    let result = sandbox.run("out", &[]);
    let since =
        result["evaluations"].as_u64().unwrap() - result["best"]["id"].as_u64().unwrap() - 1;
    assert!(result["stop"] == "patience" && (30..38).contains(&since), "{result}");
    assert_eq!(sandbox.run("out", &[]), result);
}
