//! Runs that were stored by earlier releases open, whole, and resume.

use std::fs;
use std::path::Path;
use std::process::Command;

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{BOWL, Running, Sandbox};

/// Each directory holds a study, and its run as it was cut short in mid-search. Beside them are the
/// run's export, its answer, and the candidates that it had stored without a result.
fn fixtures(format: &str) -> Vec<(Sandbox, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(format);
    let runs = fs::read_dir(root).unwrap().map(|entry| {
        let (sandbox, fixture) = (Sandbox::new(), entry.unwrap().path());
        assert!(
            Command::new("cp")
                .arg("-R")
                .arg(fixture.join("."))
                .arg(sandbox.path(""))
                .status()
                .unwrap()
                .success()
        );
        (sandbox, format!("{format}/{}", fixture.file_name().unwrap().display()))
    });
    runs.collect()
}

fn json_lines(sandbox: &Sandbox, name: &str) -> Vec<Value> {
    sandbox.lines(name).iter().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Whether `found` has all of `recorded`, with numbers within a share of their size. Later releases
/// may add fields.
fn holds(found: &Value, recorded: &Value, tolerance: f64) -> bool {
    match (found, recorded) {
        (Value::Object(found), Value::Object(recorded)) => recorded.iter().all(|(name, value)| {
            found.get(name).is_some_and(|found| holds(found, value, tolerance))
        }),
        (Value::Array(found), Value::Array(recorded)) => {
            found.len() == recorded.len()
                && found.iter().zip(recorded).all(|(found, value)| holds(found, value, tolerance))
        }
        _ => match found.as_f64().zip(recorded.as_f64()) {
            Some((found, recorded)) => (found - recorded).abs() <= tolerance * recorded.abs(),
            None => found == recorded,
        },
    }
}

#[track_caller]
fn assert_has_rows(rows: &[Value], recorded: &[Value], tolerance: f64, name: &str) {
    for recorded in recorded {
        let row = rows.iter().find(|row| row["id"] == recorded["id"]).unwrap_or(&Value::Null);
        assert!(holds(row, recorded, tolerance), "{name}: {row} was {recorded}");
    }
}

#[track_caller]
fn assert_begins_with_export(sandbox: &Sandbox, name: &str) {
    assert_has_rows(&sandbox.rows("stored"), &json_lines(sandbox, "export.jsonl"), 0.0, name);
}

fn raise_budget(sandbox: &Sandbox) {
    let study = sandbox.read("study.toml");
    sandbox.write(
        "study.toml",
        format!("{}evaluations = 200\n", &study[..study.rfind("evaluations = ").unwrap()]),
    );
}

fn every_fixture() -> Vec<(Sandbox, String)> {
    let all = Vec::from_iter(["format-1", "format-2"].into_iter().flat_map(fixtures));
    assert_eq!(all.len(), 25);
    all
}

#[test]
fn every_stored_run_opens_whole_and_unchanged() {
    for (sandbox, name) in every_fixture() {
        let bytes = fs::read(sandbox.path("stored/run.db")).unwrap();
        assert_begins_with_export(&sandbox, &name);
        assert_eq!(sandbox.rows("stored").len(), sandbox.lines("export.jsonl").len(), "{name}");
        let status = sandbox.gass(&["status", "stored", "--json"]).expect(0).json();
        let recorded = &json_lines(&sandbox, "status.json")[0];
        assert!(holds(&status, recorded, 1e-12), "{name}: {status} was {recorded}");
        for command in ["report", "best", "export"] {
            sandbox.gass(&[command, "stored"]).expect(0);
        }
        let id = status["front"][0].get("id").map(|id| format!("--id={id}"));
        sandbox
            .gass(&Vec::from_iter(["replay", "stored"].into_iter().chain(id.as_deref())))
            .expect(0);
        assert!(
            fs::read(sandbox.path("stored/run.db")).unwrap() == bytes,
            "reading has changed {name}"
        );
    }
}

/// The lower quartile of the first 20 losses. A failure ranks last, and a front is judged by `miss`.
fn early_loss<'a>(rows: impl Iterator<Item = &'a Value>) -> f64 {
    let loss = |row: &Value| row["value"].as_f64().or(row["outputs"]["miss"].as_f64());
    let mut losses = Vec::from_iter(rows.take(20).map(|row| loss(row).unwrap_or(f64::MAX)));
    losses.sort_by(f64::total_cmp);
    losses[losses.len() / 4]
}

/// What it proposes next is not pinned, since a later release may search differently.
#[test]
fn every_stored_run_goes_on_from_where_its_search_was() {
    for (sandbox, name) in every_fixture() {
        // Later designs push earlier ones off a front.
        let mut stored = sandbox.rows("stored");
        stored.iter_mut().for_each(|row| _ = row.as_object_mut().unwrap().remove("front"));
        let pending = json_lines(&sandbox, "pending.jsonl");
        raise_budget(&sandbox);
        let result = sandbox.run("stored", &[]);
        assert_eq!(result["evaluations"], 200, "{name}");
        let rows = sandbox.rows("stored");
        assert_has_rows(&rows, &stored, 0.0, &name);
        // Format 1 did not round its candidates to what a placeholder holds.
        assert_has_rows(&rows, &pending, 1e-9, &name);

        let (known, new) = rows.split_at(stored.len() + pending.len());
        let iteration = |row: &Value| row["iteration"].as_u64();
        assert!(iteration(&new[0]) >= iteration(known.last().unwrap()), "{name}");
        let (first, next) = (early_loss(rows.iter()), early_loss(new.iter()));
        // A fit soon gives half of its candidates to a search of the whole box.
        let is_fit = name.ends_with("-fit");
        assert!(is_fit || next < first, "{name}: it began with {first}, and went on with {next}");

        let before = &json_lines(&sandbox, "status.json")[0];
        let [was, is] = [before, &result].map(|answer| answer["best"]["value"].as_f64());
        if let Some(front) = result["front"].as_array() {
            assert!(front.len() > before["front"].as_array().unwrap().len(), "{name}");
        } else if is_fit {
            let is_minimum = |minimum: &f64| (is.unwrap() / minimum - 1.0).abs() < 0.05;
            assert!([2.88, 192.95].iter().any(is_minimum), "{name}: from {was:?} to {is:?}");
        } else if name.contains("noisy") {
            // The mean of the same answer may rise a little.
            assert!(is.unwrap() < 1.01 * was.unwrap(), "{name}: from {was:?} to {is:?}");
        } else {
            assert!(is.unwrap() <= was.unwrap(), "{name}: from {was:?} to {is:?}");
        }
    }
}

#[test]
fn a_kill_cannot_spoil_a_migration() {
    for (pause, (sandbox, name)) in [0, 1, 2, 4, 8, 16].into_iter().zip(fixtures("format-1")) {
        raise_budget(&sandbox);
        let run = sandbox.spawn(&[
            "coordinator",
            "study.toml",
            "--out",
            "stored",
            "--listen",
            "127.0.0.1:0",
        ]);
        run.wait_for_log("resuming");
        std::thread::sleep(std::time::Duration::from_millis(pause));
        run.signal(Signal::KILL);
        run.finish();
        assert_begins_with_export(&sandbox, &name);
        assert_eq!(sandbox.run("stored", &[])["evaluations"], 200, "{name}");
    }
}

#[test]
fn a_run_of_format_1_can_be_amended_and_imported() {
    for (sandbox, name) in fixtures("format-1") {
        let sums = json_lines(&sandbox, "export.jsonl")
            .into_iter()
            .filter_map(|row| row["constraints"]["sum"].as_f64());
        sandbox.edit("study.toml", "direction = \"minimize\"", "maximize = 'sum'");
        let greatest = sums.fold(f64::MIN, f64::max);
        let study = sandbox.read("study.toml");
        sandbox.edit(
            "study.toml",
            "[stop]\nevaluations = 93",
            "[history]\nimport = 'stored'\n[stop]\nevaluations = 1",
        );
        let imported = sandbox.run("new", &[])["best"].clone();
        sandbox.write("study.toml", study);
        let amended = sandbox.run("stored", &["--amend"])["best"].clone();
        if name.contains("noisy") {
            // The greatest draw is only the luckiest.
            for (out, best) in [("new", imported), ("stored", amended)] {
                let repeats =
                    sandbox.rows(out).into_iter().filter(|row| row["params"] == best["params"]);
                assert!(
                    best["samples"] == repeats.count() && best["value"] == best["outputs"]["sum"],
                    "{name}: {best}"
                );
            }
        } else {
            assert!(
                imported["value"].as_f64() >= Some(greatest) && amended["value"] == greatest,
                "{name}"
            );
        }
    }
}

#[test]
#[ignore = "needs the first release's binary, which .ci/released.sh builds"]
fn the_first_release_still_works_with_this_one_and_is_told_when_it_is_too_old() {
    let released = Path::new(env!("CARGO_BIN_EXE_gass")).with_file_name("gass-released");
    let start = |sandbox: &Sandbox, arguments: &[&str]| {
        Running::start(
            Command::new(&released)
                .args(arguments)
                .current_dir(sandbox.path(""))
                .env("HOST", "old"),
        )
    };
    let options = "value.regex = '^(\\d\\S*)$'\n[constraints]\ng = { max = 0.1, after = 'g =' }";
    let sandbox =
        Sandbox::with_simulator(&format!("echo g = $1; {BOWL}"), options, "evaluations = 40");
    let (coordinator, address) = sandbox.coordinator("out", &[]);
    start(&sandbox, &["worker", "--connect", &address]).finish().expect(0);
    coordinator.finish().expect(0).says("is of an earlier release");
    sandbox.assert_calm_history("out");

    let coordinator =
        start(&sandbox, &["coordinator", "study.toml", "--listen", "127.0.0.1:0", "--json"]);
    sandbox.worker("new", &coordinator.address(), &[]).finish().expect(0);
    assert_eq!(coordinator.finish().expect(0).json()["failed"], 0);

    sandbox.edit("study.toml", "{{y}}", "{{2 * y}}");
    let (_coordinator, address) = sandbox.coordinator("newer", &[]);
    let refused = start(&sandbox, &["worker", "--connect", &address]).finish().expect(1);
    refused.says("too old for this study, which has a formula in a placeholder");
}
