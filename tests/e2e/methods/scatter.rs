//! Yields, where the truth is known in closed form.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Sandbox, number, wait_until};

/// Its `sum` is normal if its inputs are. It fails beyond `$LAST`.
const SUM: &str = r#"echo "$GASS_ID $GASS_SEED $1 $2" >> "$BOX/calls"
awk -v x="$1" -v y="$2" -v wear="${3:-0}" -v last="${LAST:-99}" 'BEGIN {
    if (x > last) exit 3
    printf "sum = %.17g\ngap = %.17g\n", x + y + wear, x - y }'"#;

const FIXED: &str = r#"
[variables]
x = { value = 3, scatter = { sigma = "10%" } }
y = { value = 1, scatter = { sigma = 0.4 } }
[objective]
command = ["./sim.sh", "{{x}}", "{{y}}"]
[outputs]
sum = { after = "sum =" }
gap = { after = "gap =" }
[constraints]
small = "sum <= 5"
[stop]
simulations = 40
"#;

/// The share of a normal distribution below 2 standard deviations.
const TWO_SIGMA: f64 = 0.977_25;

fn fixed() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.script("sim.sh", SUM);
    sandbox.write("study.toml", FIXED);
    sandbox
}

/// Here `x` is free, and `sum` still has a deviation of 0.5.
fn free(goals: &str, constraints: &str, budget: u64) -> Sandbox {
    let sandbox = fixed();
    sandbox.edit(
        "study.toml",
        r#"value = 3, scatter = { sigma = "10%" }"#,
        "min = 0, max = 9, scatter = { sigma = 0.3 }",
    );
    sandbox.edit("study.toml", "[variables]", &format!("{goals}\n[variables]"));
    sandbox.edit(
        "study.toml",
        "[stop]\nsimulations = 40",
        &format!("{constraints}\n[stop]\nsimulations = {budget}"),
    );
    sandbox
}

#[track_caller]
fn assert_holds(found: &Value, truth: f64, method: &str) {
    let [low, high] = ["low", "high"].map(|end| number(&found[end]));
    assert!(low <= truth && truth <= high && found["method"] == method, "{found}");
    assert!(method == "counted" || high - low < 0.25 * (1.0 - truth), "{found}");
}

#[test]
fn one_fixed_design_gets_a_yield_and_each_part_is_recorded_as_it_was_given() {
    let sandbox = fixed();
    let result = sandbox.run("out", &[]);
    assert_holds(&result["yield"], TWO_SIGMA, "model");
    assert_eq!(
        [&result["evaluations"], &result["simulations"], &result["best"]],
        [&json!(1), &json!(40), &Value::Null]
    );
    assert!(
        (number(&result["yield"]["broken"]["small"]) + number(&result["yield"]["value"]) - 1.0)
            .abs()
            < 1e-12
    );
    assert!(number(&result["yield"]["lost"]["y"]) > number(&result["yield"]["lost"]["x"]));
    for (key, exact) in [("mean", 4.0), ("std", 0.5), ("p05", 3.178), ("p50", 4.0), ("p95", 4.822)]
    {
        assert!((number(&result["scatter"]["sum"][key]) - exact).abs() < 0.01, "{key}: {result}");
    }

    sandbox.edit("study.toml", "simulations = 40", "simulations = 50");
    assert_eq!(sandbox.run("out", &[])["yield"]["parts"], 49);
    let words =
        |line: &String| Vec::from_iter(line.split(' ').map(|word| word.parse::<f64>().unwrap()));
    let (calls, rows) =
        (Vec::from_iter(sandbox.lines("calls").iter().map(words)), sandbox.simulations("out"));
    let seeds = std::collections::HashSet::<u64>::from_iter(calls.iter().map(|own| own[1] as u64));
    assert_eq!((calls.len(), rows.len(), seeds.len(), sandbox.rows("out").len()), (50, 50, 50, 1));
    for row in &rows {
        let [x, y] = ["x", "y"].map(|name| number(&row["params"][name]));
        assert!(calls.iter().any(|own| own[0] == 0.0 && own[2..] == [x, y]), "{row}");
        assert_eq!(row["part"] == 0, [x, y] == [3.0, 1.0]);
    }
    sandbox
        .gass(&["report", "out", "--output", "-"])
        .expect(0)
        .says("Which scatter costs most")
        .says("sum among the parts");

    // A tighter limit needs no simulation again.
    sandbox.edit("study.toml", "sum <= 5", "sum <= 4.5");
    assert_holds(&sandbox.run("out", &["--amend"])["yield"], 0.841_34, "model");
    assert_eq!(sandbox.lines("calls").len(), 50);
}

#[test]
fn uniform_and_log_normal_scatter_cases_and_failed_parts_count_as_they_should() {
    let changed = |edits: &[(&str, &str)]| {
        let sandbox = fixed();
        edits.iter().for_each(|(old, new)| sandbox.edit("study.toml", old, new));
        sandbox
    };
    let still = (", scatter = { sigma = 0.4 }", "");
    let uniform = changed(&[still, (r#"sigma = "10%""#, "within = 1.25")]);
    assert_holds(&uniform.run("out", &[])["yield"], 0.9, "model");
    let logarithmic =
        changed(&[still, (r#"sigma = "10%""#, "factor = 2"), ("sum <= 5", "sum <= 13")]);
    assert_holds(&logarithmic.run("out", &[])["yield"], TWO_SIGMA, "model");

    let cases = changed(&[
        (r#""{{y}}"]"#, "\"{{y}}\", \"{{wear}}\"]\n[cases]\nwear = [-1, 0]"),
        ("= 40", "= 61"),
    ]);
    let result = cases.run("out", &[]);
    assert_holds(&result["yield"], TWO_SIGMA, "model");
    assert_eq!(
        (&result["simulations"], &result["scatter"]["sum"]["case"]),
        (&json!(60), &json!("0"))
    );

    let failing = changed(&[("sum <= 5", "sum <= 50"), ("= 40", "= 150")]);
    failing.edit("sim.sh", "${LAST:-99}", "3.3");
    assert_holds(&failing.run("out", &[])["yield"], 0.841_34, "counted");
}

#[test]
fn an_optimum_on_its_limit_loses_half_its_parts_and_a_least_yield_moves_it() {
    let sandbox = free("maximize = 'x'", "", 90);
    let nominal = sandbox.run("out", &[]);
    assert!(
        (number(&nominal["best"]["value"]) - 4.0).abs() < 0.01
            && number(&nominal["simulations"]) <= 90.0
    );
    assert!((number(&nominal["yield"]["value"]) - 0.5).abs() < 0.02, "{nominal}");

    sandbox.edit(
        "study.toml",
        "[stop]\nsimulations = 90",
        "made = 'yield >= 0.99'\n[stop]\nsimulations = 200",
    );
    let result = sandbox.run("out", &["--amend"]);
    // 99% lie within 2.326 deviations.
    assert!((2.75..2.837).contains(&number(&result["best"]["value"])), "{result}");
    assert_eq!(result["best"]["constraints"]["made"], result["yield"]["value"]);
    let is_sound =
        |row: &Value| row["feasible"] == false || number(&row["constraints"]["made"]) >= 0.99;
    assert!(sandbox.rows("out").iter().all(is_sound));
    assert!(
        sandbox.rows("out").iter().any(|row| row["status"] == "partial" && row["value"].is_null())
    );
}

#[test]
fn the_greatest_yield_lies_between_two_limits_and_can_be_traded_against_a_goal() {
    let result = free("maximize = 'yield'", "large = 'sum >= 3'", 150).run("out", &[]);
    assert!((number(&result["best"]["params"]["x"]) - 3.0).abs() < 0.03, "{result}");
    assert_holds(&result["yield"], 0.9545, "model");

    let front = free("maximize = ['x', 'yield']", "", 260).run("out", &[])["front"].clone();
    let pairs = front
        .as_array()
        .unwrap()
        .iter()
        .map(|own| ["x", "yield"].map(|name| number(&own["goals"][name])));
    let pairs = Vec::from_iter(pairs);
    assert!(
        pairs.len() >= 4 && pairs.iter().all(|[x, share]| (*x < 4.0) == (*share > 0.5)),
        "{front}"
    );
}

#[test]
fn a_search_for_a_yield_has_one_history_through_a_kill_and_ends_without_rounds_too() {
    let sandbox = free("maximize = 'x'", "made = 'yield >= 0.9'", 100);
    let calm = sandbox.run("calm", &["--slots", "1"]);
    sandbox.write("calls", "");
    for count in [25, 60] {
        let run = sandbox.spawn(&["run", "study.toml", "--out", "out", "--slots", "16"]);
        wait_until("simulations", || sandbox.lines("calls").len() >= count);
        run.signal(Signal::KILL);
        run.finish();
    }
    assert_eq!(sandbox.run("out", &[]), calm);
    assert_eq!(sandbox.simulations("out"), sandbox.simulations("calm"));
    sandbox.edit("study.toml", "[stop]", "[algorithm]\nasynchronous = true\n[stop]");
    let result = sandbox.run("other", &[]);
    assert!((3.2..3.36).contains(&number(&result["best"]["value"])), "{result}");
}

#[test]
fn what_cannot_scatter_or_is_no_use_of_a_yield_is_refused() {
    let slips = [
        ("value = 1,", "choices = [1, 2],", "a choice cannot scatter"),
        ("sigma = 0.4", "sigma = -1", "variables.y.scatter.sigma: must be above zero"),
        ("sigma = 0.4", "sigma = 'wide'", "a share such as"),
        ("sigma = 0.4", "factor = 0.5", "must be above 1"),
        ("sigma = 0.4", "sigma = 1, within = 1", "within"),
        ("value = 3", "value = 0", "does not move the value"),
        ("{{y}}", "{{y:.0f}}", "rounds away much of its scatter"),
        ("[stop]", "made = 'yield <= 0.5'\n[stop]", "can only be maximised, or limited from below"),
        ("[stop]", "made = 'yield >= 99'\n[stop]", "a yield is a share"),
        ("[constraints]", "cost = '1 / yield'\n[constraints]", "goes between backticks"),
        ("sum <= 5", "yield >= 0.9", "needs a constraint on an output"),
    ];
    for (old, new, error) in slips {
        let sandbox = fixed();
        sandbox.edit("study.toml", old, new);
        sandbox.gass(&["run", "study.toml"]).expect(2).says(error);
    }
    let sandbox = fixed();
    sandbox.edit("study.toml", "sum = {", "yield = {");
    sandbox.edit("study.toml", "\"sum <= 5\"", "\"`yield` <= 5\"");
    assert_holds(&sandbox.run("out", &[])["yield"], TWO_SIGMA, "model");
}

#[test]
fn a_fixed_design_is_told_its_cost_and_whether_its_yield_is_met() {
    let sandbox = fixed();
    sandbox.edit("study.toml", "[stop]", "made = 'yield >= 0.99'\n[stop]");
    sandbox.gass(&["check", "study.toml"]).expect(0).says("Estimated time for 40 simulations");
    sandbox.gass(&["run", "study.toml"]).expect(0).says("not met");
}
