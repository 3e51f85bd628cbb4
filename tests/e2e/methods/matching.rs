//! Which measurement is compared with which simulated number, and how that is scored.

use serde_json::{Value, json};

use crate::support::{Sandbox, number};

/// Its simulator is a program of awk, which has `a`. The truth is always 10.
fn study(program: &str, tables: &str, measured: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.script(
        "sim.sh",
        &format!("awk -v a=\"$1\" 'BEGIN {{ OFMT = CONVFMT = \"%.14g\"; {program} }}'"),
    );
    let start = "variables.a = { min = 0, max = 30 }\nobjective.command = ['./sim.sh', '{{a}}']\nstop.evaluations = 25";
    sandbox.write("study.toml", format!("{start}\n{tables}"));
    sandbox.write("m.csv", measured);
    sandbox
}

#[track_caller]
fn solved(sandbox: &Sandbox) -> Value {
    let result = sandbox.run("out", &[]);
    assert!((number(&result["best"]["params"]["a"]) - 10.0).abs() < 1e-3, "{result}");
    result["fit"].clone()
}

const WELLS: &str = r#"print "well,head"; for (i = 1; i <= 4; i++) print "W" i "," a + i"#;
const BY_NAME: &str =
    "[outputs]\nhead = { column = 'head' }\nwell = { column = 'well' }\n[observations]
head = { file = 'm.csv', column = 'head', at = { column = 'well', output = 'well' } }";

const DAYS: &str = r#"print "date,flow"; for (i = 1; i <= 9; i++) print "2020-01-0" i "," a * i"#;
const DATED: &str =
    "[outputs]\nflow = { column = 'flow' }\ndate = { column = 'date' }\n[[observations.flow]]
file = 'm.csv'\ncolumn = 'q'\nat = { column = 'day', output = 'date' }\n";

#[test]
fn rows_are_matched_by_name_in_any_order() {
    let sandbox = study(WELLS, BY_NAME, "well,head\nW3,13\nW1,11\nW4,14\n");
    assert!(number(&solved(&sandbox)["misfit"]) < 1e-9);
    sandbox.gass(&["status", "out"]).expect(0).says("= 4 names");
    sandbox.write("m.csv", "well,head\nW3,13\nW9,11\n");
    sandbox
        .gass(&["run", "study.toml"])
        .expect(2)
        .says("\"W9\" is observed, but `well` does not have it");

    let sandbox = study(
        &WELLS.replace("\"W\" i", "(100 + i * 7 % 5)"),
        BY_NAME,
        "well,head\n101,13\n102,11\n",
    );
    sandbox.gass(&["run", "study.toml"]).expect(2).says("is not in order");
    sandbox.edit("study.toml", "{ column = 'well' }", "{ column = 'well', text = true }");
    solved(&sandbox);

    let listed = BY_NAME.replace(
        "file = 'm.csv', column = 'head', at = { column = 'well'",
        "value = [14, 12], at = { value = ['W4', 'W2']",
    );
    solved(&study(WELLS, &listed, ""));
}

#[test]
fn a_wide_table_is_matched_with_a_long_one() {
    let wide = r#"print "Water levels\ntime,W1,W2,other"; for (t = 0; t <= 4; t++) print t "," a + t "," a * t ",0""#;
    let tables = "[outputs]\ntime = { column = 'time' }\nwells = { columns = 'W*' }\ngap = 'W2[-1] - W1[-1]'\n[observations]
wells = { file = 'm.csv', column = 'h', by = 'well', at = { column = 'day', output = 'time' } }";
    let sandbox = study(wide, tables, "well,day,h\nW2,1.5,15\nW1,3,13\nW2,1,10\nW1,0,10\n");
    let fit = solved(&sandbox);
    assert!(
        number(&fit["misfit"]) < 1e-9
            && (number(&fit["forecast"]["gap"]["value"]) - 26.0).abs() < 1e-3,
        "{fit}"
    );
    sandbox.gass(&["report", "out"]).expect(0);
    assert!(sandbox.read("report.html").contains("W2 of wells"));
    sandbox.write("m.csv", "well,day,h\nW2,1.5,15\nW3,3,13\n");
    sandbox
        .gass(&["run", "study.toml"])
        .expect(2)
        .says("`by` names \"W3\", and there is no such output");
}

#[test]
fn only_a_period_is_fitted_and_the_rest_is_scored() {
    let later = DATED.split_once("date' }\n").unwrap().1;
    let tables = format!(
        "{DATED}from = 2020-01-02\nto = 2020-01-04\nsigma = '0.1 + 5%'\n{later}from = 2020-01-05\nfit = false"
    );
    let measured = "day,q\n2020-01-01 00:00,999\n2020-01-02 00:00,20\n2020-01-04 12:00,45\n2020-01-05 00:00,53\n2020-01-07 00:00,73\n";
    let fit = solved(&study(DAYS, &tables, measured));
    let validation = &fit["groups"]["flow (2)"];
    assert_eq!((&fit["observations"], &validation["observations"]), (&json!(2), &json!(2)));
    for (score, wanted) in [("bias", -3.0), ("rmse", 3.0), ("nse", 0.91), ("kge", 60.0 / 63.0)] {
        assert!((number(&validation[score]) - wanted).abs() < 1e-3, "{validation}");
    }
}

#[test]
fn a_mean_over_a_period_and_a_detection_limit_are_compared_as_such() {
    let means = DATED.replace("output = 'date'", "output = 'date', mean_over = '2d'");
    let fit = solved(&study(DAYS, &means, "day,q\n2020-01-01,<25\n2020-01-02,30\n2020-01-07,80\n"));
    assert!(number(&fit["misfit"]) < 1e-9 && fit["observations"] == 3, "{fit}");
    let sandbox = study(DAYS, &means, "day,q\n2020-01-02,30\n2020-01-08,90\n");
    sandbox.gass(&["run", "study.toml"]).expect(2).says("the period that begins at 2020-01-08");
}

#[test]
fn a_score_is_a_goal_that_has_a_fit() {
    for (goal, best) in [
        ("maximize = 'kge(flow)'", 1.0),
        ("maximize = 'nse(flow)'", 1.0),
        ("minimize = 'rmse(flow)'", 0.0),
    ] {
        let sandbox = study(
            DAYS,
            &format!("{goal}\n{DATED}"),
            "day,q\n2020-01-02,20\n2020-01-03,30\n2020-01-07,70\n",
        );
        assert!(number(&solved(&sandbox)["groups"]["flow"]["nse"]) > 0.999);
        let result = sandbox.gass(&["status", "out", "--json"]).expect(0).json();
        assert!((number(&result["best"]["value"]) - best).abs() < 1e-2, "{result}");
    }
}

#[test]
fn a_mistake_in_these_keys_is_named_before_anything_runs() {
    let edits = [
        (
            "column = 'q'",
            "column = 'q'\nfrom = 3",
            "the positions are dates, and so must `from` and `to` be",
        ),
        ("column = 'q'", "column = 'q'\nfrom = 2021-01-01", "no measured value lies between"),
        ("column = 'q'", "column = 'q'\nfit = false", "needs an entry without `fit = false`"),
        ("column = 'q'", "column = 'q'\nsigma = '-1 + 5%'", "must be greater than zero"),
        ("output = 'date'", "output = 'date', mean_over = 2", "give `mean_over` a unit"),
        ("[outputs]", "maximize = 'kge(date)'\n[outputs]", "has no fitted entry for `date`"),
        ("[outputs]", "maximize = 'kge(2 * flow)'\n[outputs]", "takes a key of [observations]"),
        ("[outputs]", "fit.sigmas = 'true'\n[outputs]", "fit.sigmas"),
        ("max = 30", "max = 30, prior = { sigma = 1 }", "needs a range and a `start`"),
        ("max = 30", "max = 30, start = 1, prior = { factor = 2 }", "needs a `min` above zero"),
        ("max = 30", "max = [3, 4], size = 2, start = 3.5", "3.5 is beyond the bounds of a[0]"),
        (
            "max = 30",
            "max = 30, size = 2, start = 1, prior = { sigma = 1, correlation = { file = 'm.csv', columns = 'q', range = 1 } }",
            "m.csv: it has 1 row, and needs one for each of 2 elements",
        ),
    ];
    for (old, new, error) in edits {
        let sandbox = study(DAYS, DATED, "day,q\n2020-01-02,20\n");
        sandbox.edit("study.toml", old, new);
        sandbox.gass(&["run", "study.toml"]).expect(2).says(error);
    }
}
