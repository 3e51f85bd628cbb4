//! An edited study goes on from its stored simulations.

use std::collections::HashSet;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Running, Sandbox, number, wait_until};

const STUDY: &str = r#"minimize = "miss"
[variables]
x    = { min = -1, max = 1 }
y    = { min = -1, max = 1 }
core = { choices = ["air", "iron"] }
half = "x / 2"
[objective]
command = ["./sim.sh", "{{half}}", "{{y}}", "{{core}}"]
[outputs]
a    = { after = "a =" }
b    = { after = "b =" }
miss = "a + b"
[algorithm]
population = 8
[stop]
evaluations = 60
"#;

/// The optimum, x = 1.5, lies beyond the bounds.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", STUDY);
    sandbox.script(
        "sim.sh",
        r#"[ $HOST = calm ] || echo $1 $2 $3 >> $BOX/calls; [ -e $BOX/slow ] && sleep 0.02
           awk -v x=$1 -v y=$2 -v c=$3 'BEGIN { printf "a = %.17g\nb = %.17g\nc = 7\n", (2 * x - 1.5)^2, y^2 + (c == "air") }'"#,
    );
    sandbox
}

#[test]
fn a_wider_bound_goes_on_without_repeating_a_simulation() {
    let sandbox = sandbox();
    sandbox.run("out", &[]);
    let before = sandbox.rows("out");
    sandbox.edit("study.toml", "x    = { min = -1, max = 1 }", "x    = { min = -1, max = 3 }");
    sandbox.edit("study.toml", "= 60", "= 120");
    sandbox
        .gass(&["run", "study.toml", "--out", "out"])
        .expect(2)
        .says("variables.x. To go on from its simulations, give --amend.");
    let result = sandbox.run("out", &["--amend"]);
    assert!(result["evaluations"] == 120 && number(&result["best"]["value"]) < 1e-6, "{result}");
    let rows = sandbox.rows("out");
    assert_eq!(rows[..60], before);
    assert!(rows.iter().zip(0..).all(|(row, id)| row["id"] == id));
    assert_eq!(
        (sandbox.lines("calls").len(), HashSet::<String>::from_iter(sandbox.lines("calls")).len()),
        (120, 120)
    );
    assert_eq!(
        [sandbox.run("out", &[]), sandbox.run("out", &["--amend"])],
        [result.clone(), result]
    );
    sandbox.gass(&["report", "out"]).expect(0);
}

#[test]
fn what_an_edit_excludes_stays_in_the_history_is_never_the_answer_and_comes_back() {
    let sandbox = sandbox();
    let first = sandbox.run("out", &[]);
    let before = sandbox.rows("out");
    type Fits = fn(&Value) -> bool;
    let fits: [(&str, &str, Fits); 6] = [
        ("x    = { min = -1, max = 1 }", "x = { min = -1, max = 0.5 }", |params| {
            number(&params["x"]) <= 0.5
        }),
        ("[\"air\", \"iron\"]", "[\"gold\", \"air\"]", |params| params["core"] == "air"),
        ("y    = { min = -1, max = 1 }", "y = 0.123", |_| false),
        ("x / 2", "min(x, 0) / 2", |params| number(&params["x"]) <= 0.0),
        ("after = \"b =\"", "after = \"c =\"", |_| false),
        (
            "[algorithm]",
            "c.after = 'c ='\nspare = '2 * c'\n[constraints]\nlow = 'y <= 0'\n[algorithm]",
            |params| number(&params["y"]) <= 0.0,
        ),
    ];
    for (old, new, fits) in fits {
        sandbox.write("study.toml", STUDY.replacen(old, new, 1));
        let result = sandbox.run("out", &["--amend"]);
        let best = before
            .iter()
            .filter(|row| fits(&row["params"]))
            .min_by(|left, right| number(&left["value"]).total_cmp(&number(&right["value"])));
        assert_eq!(
            result["best"]["id"],
            best.map_or(Value::Null, |row| row["id"].clone()),
            "{new}"
        );
        for (row, old) in sandbox.rows("out").iter().zip(&before) {
            assert!(
                row["params"] == old["params"]
                    && row["feasible"] == fits(&old["params"])
                    && row["status"] == "ok",
                "{new}: {row}"
            );
        }
        sandbox.gass(&["report", "out"]).expect(0);
        assert_eq!(sandbox.gass(&["export", "out"]).expect(0).stdout.lines().count(), 61);
    }
    sandbox.write("study.toml", STUDY);
    assert_eq!(sandbox.run("out", &["--amend"]), first);
    assert_eq!((sandbox.rows("out"), sandbox.lines("calls").len()), (before, 60));
}

#[test]
fn a_changed_simulator_needs_the_users_word_and_replay_uses_the_right_version() {
    let sandbox = sandbox();
    let first = sandbox.run("out", &[]);
    sandbox.edit("study.toml", "half =", "z = { min = 0, max = 9 }\nhalf =");
    sandbox.edit("study.toml", "\"{{core}}\"", "\"{{core}}\", \"{{z}}\"");
    sandbox.edit("study.toml", "= 60", "= 100");
    sandbox.edit("sim.sh", "-v c=$3", "-v c=$3 -v z=$4");
    sandbox.edit("sim.sh", "y^2 +", "y^2 + z - 4 +");
    let amend = |flags: &[&str]| {
        sandbox.gass(&[&["run", "study.toml", "--out", "out"], flags].concat()).expect(2)
    };
    amend(&["--amend"])
        .says("variables.z (new), the file sim.sh")
        .says("give --amend --same-simulator");
    amend(&["--same-simulator"]).says("needs --amend");
    amend(&["--amend", "--same-simulator"]).says("had no `z`; give it the value that it had");
    sandbox.edit("study.toml", "max = 9", "max = 9, start = 4");
    let result = sandbox.run("out", &["--amend", "--same-simulator"]);
    assert!(number(&result["best"]["value"]) < number(&first["best"]["value"]) - 1.0, "{result}");

    sandbox.edit("study.toml", "start = 4", "start = 5");
    sandbox.run("out", &["--amend"]);
    assert!(sandbox.rows("out")[..60].iter().all(|row| row["params"]["z"] == 4.0));
    for (id, has_z) in [("59", false), ("60", true)] {
        sandbox
            .gass(&["replay", "out", "--id", id])
            .expect(0)
            .says("The run stored the same value.");
        assert_eq!(sandbox.read(&format!("out/replay-{id}/sim.sh")).contains("z=$4"), has_z);
    }
}

#[test]
fn the_short_form_can_be_rewritten_with_outputs_and_keep_its_simulations() {
    let sandbox = sandbox();
    let short = STUDY.replace("minimize = \"miss\"", "direction = 'minimize'");
    let short = short
        .replace("[outputs]\na    =", "value =")
        .replace("b    = {", "[constraints]\nlimit = { max = 9,")
        .replace("miss = \"a + b\"", "");
    sandbox.write("study.toml", short);
    sandbox.run("out", &[]);
    let sums = sandbox
        .rows("out")
        .into_iter()
        .map(|row| number(&row["value"]) + number(&row["constraints"]["limit"]));
    sandbox.write("study.toml", STUDY);
    assert_eq!(
        sandbox.run("out", &["--amend"])["best"]["value"],
        sums.fold(f64::INFINITY, f64::min)
    );
    assert_eq!(sandbox.lines("calls").len(), 60);
}

#[test]
fn the_history_through_an_amendment_is_the_same_on_any_cluster_and_after_kills() {
    for (algorithm, noisy) in [("auto", false), ("auto", true), ("gass", false)] {
        let sandbox = sandbox();
        let first = STUDY
            .replace("population", &format!("name = '{algorithm}'\npopulation"))
            .replace("[outputs]", &format!("noisy = {noisy}\n[outputs]"));
        let second = first
            .replace("max = 1 }", "max = 2 }")
            .replace("a + b", "a + 2 * b")
            .replace("= 60", "= 150\n[constraints]\nc = 'x + y <= 1.2'");
        for study in [&first, &second] {
            sandbox.write("study.toml", study);
            let mut calm =
                sandbox.command(&["run", "study.toml", "--out", "calm", "--slots", "1", "--amend"]);
            Running::start(calm.env("HOST", "calm")).finish().expect(0);
        }
        sandbox.write("study.toml", &first);
        sandbox.run("out", &["--slots", "8"]);
        sandbox.write("study.toml", &second);
        sandbox.write("slow", "");
        for pause in [0, 3, 10, 30] {
            let run = sandbox.spawn(&["run", "study.toml", "--out", "out", "--amend"]);
            run.wait_for_log("the run in out");
            std::thread::sleep(std::time::Duration::from_millis(pause));
            if pause == 30 {
                wait_until("it goes on", || sandbox.rows("out").len() > 70);
            }
            run.signal(Signal::KILL);
            run.finish();
        }
        let (coordinator, address) = sandbox.coordinator("out", &["--amend", "--linger", "0s"]);
        let _workers = ["a", "b"].map(|name| sandbox.worker(name, &address, &["--slots", "2"]));
        coordinator.finish().expect(0);
        sandbox.assert_same_history("out", "calm");
    }
}

#[test]
fn an_amendment_in_mid_round_leaves_the_budget_whole() {
    let sandbox = sandbox();
    sandbox.edit("sim.sh", "[ -e $BOX/slow ] && sleep 0.02", "[ $GASS_ID = 10 ] && sleep 1000");
    let run = sandbox.spawn(&["run", "study.toml", "--out", "out"]);
    wait_until("all but one of two rounds are stored", || sandbox.rows("out").len() == 15);
    run.signal(Signal::INT);
    run.finish().expect(130);
    sandbox.edit("study.toml", "a + b", "a - b");
    assert_eq!(sandbox.run("out", &["--amend"])["evaluations"], 60);
    assert_eq!(sandbox.rows("out")[59]["id"], 60);
}

#[test]
fn a_constraint_on_a_new_output_begins_from_the_earlier_best() {
    let sandbox = sandbox();
    let first = sandbox.run("out", &[]);
    let edit = "c = { after = 'c =' }\n[constraints]\nlow = 'c <= 8'\n[algorithm]";
    sandbox.edit("study.toml", "[algorithm]", edit);
    let spent = sandbox.gass(&["run", "study.toml", "--out", "out", "--amend"]).expect(0);
    spent.says("lacks the output `c`").says("the earlier best").says("Raise `evaluations`");
    sandbox.edit("study.toml", "evaluations = 60", "evaluations = 61");
    let best = &sandbox.run("out", &[])["best"];
    assert_eq!((&best["id"], &best["params"]), (&json!(60), &first["best"]["params"]));
}

#[test]
fn imports_use_no_budget_are_marked_and_are_not_simulated_again() {
    let sandbox = sandbox();
    let first = sandbox.run("old.run", &[]);
    sandbox.write("export.csv", sandbox.gass(&["export", "old.run"]).expect(0).stdout);
    let sweep = "Sweep of 3 May\r\n\r\nnote;x;y;core;a;b\r\nµ;0,5;0;iron;1;0\r\n;1,5;0;iron;0;0\r\n;0;0,25;air;2,25;\r\n;0;0;gold;1;1\r\n;;;;;\r\n";
    sandbox.write("sweep.csv", sweep.chars().map(|letter| letter as u8).collect::<Vec<u8>>());
    sandbox.write(
        "study.toml",
        STUDY.replace("= 60", "= 20\n[history]\nimport = ['old.run', 'export.csv', 'sweep.csv']"),
    );
    sandbox
        .gass(&["check", "study.toml"])
        .expect(0)
        .says("123 simulations to import, of which 121");
    sandbox.write("calls", "");
    let finished = sandbox.gass(&["run", "study.toml", "--out", "out", "--json"]).expect(0);
    let result = finished
        .says("60 more repeat a point")
        .says("line 7: \"gold\" is not among")
        .says("it lacks the output `b`")
        .json();
    assert!(
        result["evaluations"] == 20
            && result["imported"] == 63
            && number(&result["best"]["value"]) <= number(&first["best"]["value"])
    );
    assert!(number(&result["best"]["params"]["x"]) <= 1.0 && sandbox.lines("calls").len() == 20);
    let rows = sandbox.rows("out");
    assert_eq!([59, 61, 63].map(|id| rows[id]["source"].clone()), ["old.run", "sweep.csv", ""]);
    assert_eq!(
        (&rows[60]["outputs"], &rows[61]["feasible"]),
        (&json!({"a": 1.0, "b": 0.0, "miss": 1.0}), &json!(false))
    );
    assert_eq!(
        HashSet::<String>::from_iter(rows.iter().map(|row| row["params"].to_string())).len(),
        83
    );

    // The sources are not needed again.
    std::fs::remove_file(sandbox.path("sweep.csv")).unwrap();
    sandbox.edit("study.toml", "x    = { min = -1, max = 1 }", "x = { min = -1, max = 2 }");
    assert_eq!(sandbox.run("out", &["--amend"])["best"]["id"], 61);
    sandbox.gass(&["report", "out"]).expect(0);
}

#[test]
fn an_import_that_cannot_be_read_is_named_and_leaves_the_run_as_it_was() {
    let sandbox = sandbox();
    sandbox.run("out", &[]);
    let before = sandbox.rows("out");
    sandbox.edit("study.toml", "[stop]", "[history]\nimport = 'in.csv'\n[stop]");
    for (content, cause) in [
        ("x,y2,core,a\n1,2,air,3", "no column for the variable `y`; did you mean \"y2\"?"),
        ("x,y,core,cost\n1,2,air,3", "no column for any output"),
        (
            "x,y,core,a\n0,0,air,1\n\n0,1,air,3 kg",
            "line 4: in the column `a`, \"3 kg\" is not a finite number",
        ),
        ("x,y,core,a\n0,5,0,air,1", "more cells than it has names"),
        ("PK\x03\x04", "cannot be read as a spreadsheet"),
    ] {
        sandbox.write("in.csv", content);
        for flag in ["--amend", "--fresh"] {
            sandbox
                .gass(&["run", "study.toml", "--out", "out", flag])
                .expect(2)
                .says("history.import: in.csv: ")
                .says(cause);
        }
        assert_eq!(sandbox.rows("out"), before);
    }
}
