//! Given designs, sweeps, samples, and what-if questions.

use serde_json::{Value, json};

use crate::support::{Sandbox, number};

/// `sag` falls with both inputs, `dice` is no function of them, and "foam" fails.
const BEAM: &str = r#"echo >> "$BOX/calls"
awk -v w="$1" -v h="$2" -v kind="$3" -v load="${4:-1}" 'BEGIN {
    if (kind == "foam") exit 3
    printf "mass = %.17g\nsag = %.17g\ndice = %.17g\n", w * h, load / w / h ^ 3, sin(1e5 * (w + h)) }'"#;

const STUDY: &str = r#"
[variables]
w = { min = 1, max = 3, start = 2 }
h = { min = 0.1, max = 10, scale = "log", start = 1 }
kind = { choices = ["steel", "foam"], start = "steel" }
n = { min = 1, max = 3, type = "integer", start = 1 }
[objective]
command = ["./sim.sh", "{{w}}", "{{h}}", "{{kind}}"]
[outputs]
mass = { after = "mass =" }
sag = { after = "sag =" }
dice = { after = "dice =" }
[constraints]
stiff = "sag <= 0.2"
[explore]
"#;

fn beam(explore: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.script("sim.sh", BEAM);
    sandbox.write("study.toml", format!("{STUDY}{explore}\n"));
    sandbox
}

/// With only `w` and `h` to vary.
fn plain_beam(explore: &str) -> Sandbox {
    let sandbox = beam(explore);
    sandbox.edit("study.toml", r#"["steel", "foam"]"#, r#"["steel"]"#);
    sandbox.edit("study.toml", r#"max = 3, type"#, r#"max = 1, type"#);
    sandbox
}

fn column(sandbox: &Sandbox, name: &str) -> Value {
    sandbox.rows("out").iter().map(|row| row["params"][name].clone()).collect()
}

#[test]
fn designs_and_then_a_grid_run_in_order_and_need_no_goal() {
    let sandbox = beam(
        r#"designs = ["mine.csv", { w = 3, kind = "foam" }]
grid = { h = 3, n = 5 }"#,
    );
    sandbox.write("mine.csv", "My ideas\n\nname;w;H;note\nthin;1,5;2;as built\nthick;2;1;\n");
    let result = sandbox.run("out", &[]);
    assert_eq!((&result["stop"], &result["best"]), (&json!("explored"), &Value::Null));
    assert_eq!((&result["evaluations"], &result["failed"]), (&json!(11), &json!(1)));
    assert_eq!(
        column(&sandbox, "h"),
        json!([2.0, 1.0, 1.0, 0.1, 0.1, 0.1, 1.0, 1.0, 10.0, 10.0, 10.0])
    );
    assert_eq!(column(&sandbox, "n"), json!([1, 1, 1, 1, 2, 3, 2, 3, 1, 2, 3]));
    let first = &sandbox.rows("out")[0];
    assert_eq!(
        (&first["outputs"]["mass"], &first["value"], &first["feasible"]),
        (&json!(3.0), &Value::Null, &json!(true))
    );
    sandbox.gass(&["status", "out"]).expect(0).says("infeasible").says("failed");
    sandbox.gass(&["best", "out"]).expect(0).says("has no goal");
    sandbox
        .gass(&["report", "out", "--output", "-"])
        .expect(0)
        .says("a map of sag")
        .says("mass against h");
}

#[test]
fn a_sample_is_even_keeps_to_the_constraints_and_grows_without_a_flag() {
    let sandbox = plain_beam("sample = 32");
    sandbox.run("even", &[]);
    let mut bins = Vec::from_iter(
        sandbox
            .rows("even")
            .into_iter()
            .map(|row| (16.0 * (number(&row["params"]["h"]).log10() + 1.0)) as u32),
    );
    bins.sort_unstable();
    assert!(bins.into_iter().eq(0..32));

    sandbox.edit("study.toml", "[explore]", "slim = 'h <= w / 4'\n[explore]");
    sandbox.run("out", &[]);
    let before = sandbox.history("out");
    sandbox.edit("study.toml", "sample = 32", "sample = 50\ndesigns = { h = 0.25 }");
    assert_eq!(sandbox.run("out", &[])["evaluations"], 51);
    let rows = sandbox.history("out");
    assert_eq!((&rows[..32], sandbox.lines("calls").len()), (&before[..], 32 + 51));
    assert!(
        rows.iter().all(|row| number(&row["params"]["h"]) <= number(&row["params"]["w"]) / 4.0)
    );
}

#[test]
fn a_search_goes_on_from_what_was_explored_with_and_without_rounds() {
    for algorithm in ["", "[algorithm]\nasynchronous = true"] {
        let sandbox = plain_beam(&format!("grid = {{ w = 3, h = 5 }}\n{algorithm}"));
        sandbox.run("out", &[]);
        sandbox.edit("study.toml", "[variables]", "minimize = 'mass'\n[variables]");
        sandbox.gass(&["run", "study.toml", "--out", "out"]).expect(2).says("--amend");
        let swept = sandbox.run("out", &["--amend"]);
        assert_eq!((&swept["stop"], &swept["evaluations"]), (&json!("explored"), &json!(15)));
        assert!(number(&swept["best"]["value"]) > 3.0);
        sandbox.edit("study.toml", "[explore]", "[stop]\nevaluations = 45\n[explore]");
        let found = sandbox.run("out", &[]);
        assert!((number(&found["best"]["value"]) / 5_f64.cbrt() - 1.0).abs() < 0.01, "{found}");
        assert_eq!(sandbox.lines("calls").len(), 45);
    }
}

#[test]
fn explored_designs_run_in_every_case_at_the_last_level() {
    let sandbox = plain_beam("sample = 12\n[cases]\nload = [1, 2, 3]");
    sandbox.edit("study.toml", r#""{{kind}}""#, r#""{{kind}}", "{{load}}", "{{mesh}}""#);
    sandbox.edit(
        "study.toml",
        "[variables]",
        "minimize = 'mass'\n[variables]\nmesh = { levels = [8, 2] }",
    );
    assert_eq!(sandbox.run("out", &[])["cost"], 36.0);
    assert!(sandbox.rows("out").iter().all(|row| row["status"] == "ok"));
    let sag = |case| {
        number(
            &sandbox
                .gass(&["predict", "out", "w=2", "h=1", "--case", case, "--json"])
                .expect(0)
                .json()["sag"]["value"],
        )
    };
    assert!((sag("1") - 0.5).abs() < 0.02 && (sag("3") - 1.5).abs() < 0.06);
}

#[test]
fn a_design_that_cannot_be_is_an_error_with_its_line_before_anything_runs() {
    let files = [
        (
            "w,h\n1,2\n7,1\n",
            "mine.csv: line 3: in the column `w`, 7.0 is not between min (1.0) and max (3.0)",
        ),
        ("w,h\n1,2\n2,1.o\n", "line 3: in the column `h`, `1.o` is not a number"),
        ("w,h\n1,\n2,2\n", "line 2: in the column `h`, there is no value"),
        ("w,h\n1,2\n2,2\nx,y\n3,1\n", "line 4 \"x,y\": no row"),
        ("w,h\n1mm,2mm\n2,3\n", "1mm"),
        ("w,n\n1,1.5\n", "line 2: in the column `n`, 1.5 is not a whole number"),
        ("w,kind\n1,stel\n", "line 2: in the column `kind`, `stel` is not among the choices"),
        ("w,knd\n1,steel\n", "there is no variable `knd` for column 2; did you mean `kind`?"),
        ("w,height\n1,2\n", "the column `height` is no variable, and `h` has no column"),
        ("w,h\n1,1\n1,9\n", "mine.csv: line 3: this design breaks the constraint `slim`"),
    ];
    let tables = [
        (
            "designs = [{ w = 1 },\n{ w = 0 }]",
            "study.toml:18: explore.designs.w: 0.0 is not between",
        ),
        ("designs = { knd = 'foam' }", "did you mean `kind`?"),
        ("designs = 'gone.csv'", "gone.csv: cannot read it"),
        ("grid = { w = [1, 4] }", "explore.grid.w: 4.0 is not between"),
        ("grid = { w = 2.0 }", "give a count, or a list"),
        ("grid = { w = 1000, h = 1000 }", "over the limit of 100,000 designs"),
        ("grid = { h = [9] }", "the constraints allow none of its designs"),
        ("", "explore: has nothing to simulate"),
        ("sample = 3\n[stop]\ntarget = 1", "stop.target: needs a goal"),
    ];
    let files = files.map(|(file, error)| ("designs = 'mine.csv'", file, error));
    for (explore, file, error) in
        files.into_iter().chain(tables.map(|(own, error)| (own, "", error)))
    {
        let sandbox = beam(explore);
        sandbox.edit("study.toml", "[explore]", "slim = 'h <= 3 * w'\n[explore]");
        sandbox.write("mine.csv", file);
        sandbox.gass(&["run", "study.toml"]).expect(2).says(error);
        assert_eq!(sandbox.read("calls"), "");
    }
}

#[test]
fn a_forecast_holds_what_a_replay_gives_and_says_when_it_cannot_tell() {
    let sandbox = plain_beam("sample = 40");
    let result = sandbox.run("out", &[]);
    let shares = &result["importance_of"];
    assert!(
        number(&shares["mass"]["h"]) > 0.85
            && shares["dice"].is_null()
            && shares["stiff"] == shares["sag"],
        "{shares}"
    );

    let predict =
        |words: &[&str]| sandbox.gass(&[&["predict", "out", "--json"], words].concat()).expect(0);
    let found =
        predict(&["w=1.5", "h=3"]).says("the run cannot tell `dice`: a model explains only").json();
    let [low, high] = ["low", "high"].map(|end| number(&found["mass"][end]));
    assert!(low <= 4.5 && 4.5 <= high && high - low < 0.1 && found["dice"].is_null(), "{found}");
    let beyond = predict(&["w=3.5", "h=3"]).says("has `w` beyond its bounds").json();
    assert!(number(&beyond["mass"]["high"]) - number(&beyond["mass"]["low"]) > 3.0 * (high - low));
    assert!(
        predict(&["w=9"]).says("no simulation has had `w` near that value").json()["mass"]
            .is_null()
    );
    sandbox.write("ideas.csv", "w\n1.5\n2.5\n");
    let list = predict(&["h=3", "--points", "ideas.csv"]).json();
    assert_eq!((&list[0], list.as_array().unwrap().len()), (&found, 2));
    assert_eq!(sandbox.lines("calls").len(), 40);
    let twice = ["predict", "out", "w=2", "--points", "ideas.csv"];
    sandbox.gass(&twice).expect(2).says("`w` is given a value, and has a column too");

    sandbox.gass(&["replay", "out", "--set", "w=1.5", "--set", "h=3"]).expect(0).says("mass = 4.5");
    assert!(sandbox.read("out/replay-set/params.json").contains(r#""w":1.5"#));
    for (words, error) in
        [("hh=1", "did you mean `h`?"), ("h=-1", "-1.0 is not between"), ("h", "write NAME=VALUE")]
    {
        sandbox.gass(&["predict", "out", words]).expect(2).says(error);
        sandbox.gass(&["replay", "out", "--set", words]).expect(2).says(error);
    }
}

#[test]
fn an_equality_moves_the_inputs_that_are_not_set() {
    for name in ["w", "h"] {
        let sandbox = plain_beam(&format!("grid = {{ {name} = [1.5, 2.5] }}"));
        sandbox.edit("study.toml", "[explore]", "sum = 'w + h == 4'\n[explore]");
        sandbox.edit("study.toml", "start = 2", "start = 3");
        sandbox.run("out", &[]);
        assert_eq!(column(&sandbox, name), json!([1.5, 2.5]));
        sandbox.gass(&["replay", "out", "--set", &format!("{name}=2")]).expect(0).says("mass = 4");
        let both = sandbox.gass(&["predict", "out", "w=1", "h=1"]).expect(0);
        both.says("breaks the constraint `sum`").says("h    = 1.0");
    }
}
