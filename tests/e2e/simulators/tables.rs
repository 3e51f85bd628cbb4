//! Tables from end to end: what `gass check` shows of them, and the doubts that a run keeps. The
//! layouts themselves are tested beside the reader.

use std::process::Command;

use serde_json::json;

use crate::support::Sandbox;

/// Its simulator is `script`, with x as its argument.
fn sandbox(script: &str, goal: &str, rest: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.script("sim.sh", script);
    let head = "[variables]\nx = { min = 0, max = 1 }\n[objective]\ncommand = ['./sim.sh', '{{x}}']\n[stop]\nevaluations = 24";
    sandbox.write("study.toml", format!("{goal}\n{head}\n[outputs]\n{rest}\n"));
    sandbox
}

/// Asserts that the summary, the status and the page all have the warning, or that none has any.
fn assert_warning(sandbox: &Sandbox, flags: &[&str], warning: Option<&str>) {
    let summary =
        sandbox.gass(&[&["run", "study.toml", "--out", "out"], flags].concat()).expect(0).stdout;
    let status =
        sandbox.gass(&["status", "out", "--json"]).expect(0).json()["warnings"].to_string();
    sandbox.gass(&["report", "out"]).expect(0);
    match warning {
        Some(warning) => [summary, status, sandbox.read("report.html")]
            .iter()
            .for_each(|text| assert!(text.contains(warning), "{warning}: {text}")),
        None => assert_eq!(status, "[]"),
    }
}

#[test]
fn check_accounts_for_every_line() {
    let script =
        r"printf 'Start\nRun\nt y\n0 %s\nWARNING: hot\n1 2\n\fPage 2\nt y\n2 3\nTotal 6\n' $1";
    let rest = "t = { after = 'Run', column = 't' }\ny = { after = 'Run', column = 'y' }\n[observations]\n\
                y = { file = 'seen.csv', column = 'h', where = { site = 'A' }, at = { column = 'day', output = 't' } }";
    let sandbox = sandbox(script, "", rest);
    sandbox.write("seen.csv", "site,day,h\nA,0,1\nB,0,5\nA,1,NA\nA,2,3\n");
    let checked = sandbox.gass(&["check", "study.toml"]).expect(0);
    for text in [
        "From seen.csv: 3 rows\n  first     line 2 \"A,0,1\"\n  last      line 5 \"A,2,3\"",
        "left out  1 row: not chosen by `where`\n  left out  1 row: a gap",
        "The output `y`, from standard output: 3 rows\n  first     line 4 \"0 0.5\"",
        "left out  line 5 \"WARNING: hot\": a message",
        "\"Total 6\": sums up rows",
    ] {
        assert!(checked.stdout.contains(text), "{text}: {}", checked.stdout);
    }
    assert_warning(&sandbox, &[], None);
}

#[test]
fn a_doubt_lasts_until_its_key_settles_it() {
    let sandbox = sandbox(
        r"printf 'n y\nA %s\nB 2\n  \nlate 3\n' $1",
        "minimize = 'max(y) + x'",
        "y = { column = 'y' }",
    );
    assert_warning(&sandbox, &[], Some("may be misread"));
    sandbox.edit("study.toml", "max = 1", "max = 2");
    assert_warning(&sandbox, &["--amend"], Some("stands apart"));
    sandbox.edit("study.toml", "column = 'y'", "column = 'y', count = 3");
    assert_warning(&sandbox, &["--amend"], None);
}

#[test]
fn a_corner_that_goes_missing_is_warned_of_and_fails_with_a_count() {
    let script = r#"awk -v x=$1 'BEGIN { for (c = 1; c <= 3; c++) if (c < 3 || x > 0.4) print "bw =", c / (x + 0.1) }'"#;
    let sandbox = sandbox(
        script,
        "minimize = 'x'",
        "bw = { after = 'bw =', all = true }\n[constraints]\nquiet = 'bw <= 5'",
    );
    // The first guess is the best, and the search looks elsewhere only once it knows that.
    sandbox.edit("study.toml", "= 24", "= 48");
    assert_warning(&sandbox, &[], Some("has 3 numbers in some evaluations, but 2"));
    sandbox.edit("study.toml", "all = true", "all = true, count = 3");
    sandbox.edit("study.toml", "= 48", "= 60");
    assert_warning(&sandbox, &["--amend"], None);
    let best = sandbox.run("out", &[])["best"].clone();
    assert!((0.499..0.55).contains(&best["value"].as_f64().unwrap()), "{best}");
    sandbox.edit("study.toml", "count = 3", "count = 4");
    sandbox.gass(&["check", "study.toml"]).says("`count` is 4, but there are 3");
}

#[test]
fn a_row_is_picked_and_a_series_of_one_number_is_exported() {
    let script = r"printf 'Case 1\nt y\n0 1\n1 2\nCase 2\nt y\n5 %s\n' $1";
    let rest = "one = { after = 'Case', column = 't' }\nlast = { after = 'Case', column = 'y', all = true, row = -1 }\n\
                both = { after = 'Case', column = 'y', all = true, count = 3 }";
    let sandbox = sandbox(script, "minimize = 'last'", rest);
    let best = sandbox.run("out", &[])["best"].clone();
    let x = &best["params"]["x"];
    assert_eq!(best["outputs"], json!({ "one": [5.0], "last": x, "both": [1.0, 2.0, x] }));
    let export = sandbox.gass(&["export", "out"]).expect(0).stdout;
    let mut lines = export.lines();
    assert!(
        lines.next().unwrap().ends_with(",last,source,one")
            && lines.all(|line| line.ends_with(",5.0")),
        "{export}"
    );
}

#[test]
fn a_zone_on_one_side_and_a_loggers_mark_are_warned_of() {
    let rest = "t = { column = 1 }\ny = { column = 2 }\n[observations]\n\
                y = { file = 'seen.csv', column = 'h', at = { column = 'time (GMT-07:00)', output = 't' } }";
    let sandbox = sandbox(
        r"printf 't,y\n2023-06-01 00:00,0\n2023-06-02 00:00,24\nx = %s\n' $1",
        "minimize = 'misfit + x'",
        rest,
    );
    sandbox.write(
        "seen.csv",
        "time (GMT-07:00),h\n2023-06-01 01:00,1\n2023-06-01 02:00,2\n2023-06-01 03:00,-7999\n",
    );
    sandbox
        .gass(&["check", "study.toml"])
        .expect(0)
        .says("has a time zone and the output `t` has none");
    assert_warning(&sandbox, &[], Some("has a time zone and"));
    assert_warning(&sandbox, &[], Some("line 4 has -7999"));
    sandbox.edit("study.toml", "column = 1", "column = 1, zone = '-07:00'");
    sandbox.edit("study.toml", "column = 'h'", "column = 'h', missing = -7999");
    sandbox.edit("study.toml", "= 24", "= 48");
    assert_warning(&sandbox, &["--amend"], None);
    assert_eq!(sandbox.run("out", &[])["best"]["outputs"]["misfit"], 0.0);
}

#[test]
fn a_table_that_a_release_has_read_leaves_a_lasting_warning() {
    let sandbox = Sandbox::new();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/cut-table/.");
    assert!(
        Command::new("cp").args(["-R", fixture]).arg(sandbox.path("")).status().unwrap().success()
    );
    let warning = "those series may have been cut";
    sandbox.gass(&["status", "out"]).expect(0).says(warning);
    sandbox.edit("study.toml", "max = 1", "max = 2");
    assert_warning(&sandbox, &["--amend"], Some(warning));
    assert_warning(&sandbox, &[], Some(warning));
    sandbox.edit("study.toml", "[stop]", "[history]\nimport = 'out'\n[stop]");
    sandbox.gass(&["run", "study.toml", "--out", "next"]).expect(0).says(warning);
    sandbox.edit("study.toml", "import = 'out'", "import = []");
    assert_warning(&sandbox, &["--fresh"], None);
}

#[test]
#[ignore = "needs ngspice"]
fn all_pages_of_ngspices_own_table_are_read() {
    let rest = "time = { after = 'Transient Analysis', column = 'time' }\nv = { after = 'Index', column = 'v(out)' }\n\
                index = { column = 'Index' }\nn = { after = 'No. of Data Rows :' }";
    let script = r"printf 'Step\nv1 in 0 pulse(0 1 0 1u)\nr1 in out 1k\nc1 out 0 1u\n.tran 20u 4m\n.print tran v(out)\n.end\n* %s\n' $1 > rc.cir; ngspice -b rc.cir";
    let sandbox = sandbox(script, "minimize = 'x'", rest);
    sandbox.edit("study.toml", "= 24", "= 2");
    assert_warning(&sandbox, &[], None);
    let outputs = sandbox.run("out", &[])["best"]["outputs"].clone();
    let count = outputs["n"].as_f64().unwrap() as usize;
    assert!(
        count > 200
            && ["time", "v", "index"]
                .iter()
                .all(|name| outputs[name].as_array().unwrap().len() == count),
        "{outputs}"
    );
    assert!((outputs["v"][count - 1].as_f64().unwrap() - (1.0 - (-4.0_f64).exp())).abs() < 1e-3);
}

#[test]
#[ignore = "needs Python with openpyxl, xlwt and odfpy"]
fn spreadsheets_give_measurements_and_imports() {
    let rest = "t = { column = 1 }\ny = { column = 2 }\nz = { after = 'x =' }\n[observations]\n\
                y = { file = 'book.KIND', column = 'h', where = { site = 'A' }, at = { column = ['day', 'time'], output = 't' } }";
    let script = r"printf 't,y\n2024-03-21 00:00,0\n2024-03-22 00:00,24\nx = %s\n' $1";
    for kind in ["xlsx", "xls", "ods"] {
        let sandbox = sandbox(script, "minimize = 'misfit + x'", &rest.replace("KIND", kind));
        let writer = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/spreadsheets.py");
        assert!(
            Command::new("python3")
                .arg(writer)
                .arg(sandbox.path(&format!("book.{kind}")))
                .status()
                .unwrap()
                .success()
        );
        sandbox
            .gass(&["check", "study.toml"])
            .expect(2)
            .says("the sheets \"Heads\", \"Old heads\" all have such a table");
        sandbox.edit("study.toml", "column = 'h'", "column = 'h', sheet = 'Heads'");
        let import =
            format!("[history]\nimport = [{{ file = 'book.{kind}', sheet = 'Runs' }}]\n[stop]");
        sandbox.edit("study.toml", "[stop]", &import);
        let result = sandbox.run("out", &[]);
        assert!(
            result["fit"]["observations"] == 3 && result["fit"]["misfit"].as_f64() < Some(1e-12),
            "{kind}: {result}"
        );
        assert_eq!(
            (&result["imported"], &sandbox.rows("out")[1]["outputs"]["z"]),
            (&json!(2), &json!(1.25)),
            "{kind}"
        );
    }
}

#[test]
fn passing_over_a_table_whose_heading_spans_columns_is_a_warning() {
    let report = "FEED\n TAG       CURRENT (AMPS)       POWER\n No:     REAL      IMAGINARY    (W)\n   1  1.6000E-02  3.3000E-03  8.1E-03\n\n\n\
                  WIRES\n SEG   CURRENT (AMPS)   PHASE\n   1       3.1000E-03   6.073\n   2       7.7000E-03   6.792";
    let sandbox = Sandbox::with_simulator(&format!("echo '{report}'"), "", "evaluations = 1");
    sandbox.edit(
        "study.toml",
        "[stop]",
        "[outputs]\nvalue = { after = 'FEED', column = 'CURRENT (AMPS)', row = 1 }\n[stop]",
    );
    sandbox.gass(&["run", "study.toml"]).expect(0).says("so a later table is read");
}
