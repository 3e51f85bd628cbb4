//! Runs that were stored by earlier releases open, whole, and resume.

use std::fs;
use std::path::Path;
use std::process::Command;

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{BOWL, Running, Sandbox};

/// Each directory holds a study, its run as it was cut short in mid-round, and that run's export.
/// `next.jsonl` has the inputs with which its own release went on, into the following round.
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
        (sandbox, fixture.display().to_string())
    });
    runs.collect()
}

fn json_lines(sandbox: &Sandbox, name: &str) -> Vec<Value> {
    sandbox.lines(name).iter().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Later releases may add fields.
#[track_caller]
fn assert_begins_with_export(sandbox: &Sandbox, name: &str) {
    let (rows, stored) = (sandbox.rows("stored"), json_lines(sandbox, "export.jsonl"));
    assert!(rows.len() >= stored.len() && !stored.is_empty());
    for (row, stored) in rows.iter().zip(&stored) {
        assert!(
            stored.as_object().unwrap().iter().all(|(field, value)| row.get(field) == Some(value)),
            "{name}: {row} was {stored}"
        );
    }
}

/// Candidates are now rounded to what a placeholder holds.
fn is_close(left: &Value, right: &Value) -> bool {
    match (left, right) {
        (Value::Object(left), Value::Object(right)) => {
            left.iter().all(|(name, value)| is_close(value, &right[name]))
        }
        (Value::Array(left), Value::Array(right)) => {
            left.iter().zip(right).all(|(left, right)| is_close(left, right))
        }
        _ => left
            .as_f64()
            .zip(right.as_f64())
            .map_or(left == right, |(left, right)| (left - right).abs() <= 1e-9 * left.abs()),
    }
}

fn raise_budget(sandbox: &Sandbox) {
    let study = sandbox.read("study.toml");
    sandbox.write(
        "study.toml",
        format!("{}evaluations = 200\n", &study[..study.rfind("evaluations = ").unwrap()]),
    );
}

#[test]
fn every_stored_run_opens_unchanged_and_resumes_from_where_its_search_was() {
    for (sandbox, name) in ["format-1", "format-2"].into_iter().flat_map(fixtures) {
        let (bytes, count) =
            (fs::read(sandbox.path("stored/run.db")).unwrap(), sandbox.lines("export.jsonl").len());
        assert_begins_with_export(&sandbox, &name);
        let status = sandbox.gass(&["status", "stored", "--json"]).expect(0).json();
        assert_eq!(
            status["evaluations"].as_u64().unwrap() + status["imported"].as_u64().unwrap_or(0),
            count as u64
        );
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

        // Later designs push earlier ones off a front.
        let read = || {
            let mut rows = sandbox.rows("stored");
            rows.iter_mut().for_each(|row| _ = row.as_object_mut().unwrap().remove("front"));
            rows
        };
        let before = read();
        raise_budget(&sandbox);
        assert_eq!(sandbox.run("stored", &[])["evaluations"], 200, "{name}");
        let (rows, next) = (read(), json_lines(&sandbox, "next.jsonl"));
        assert!(rows[..count] == before && next.len() > 10, "{name}");
        for (row, params) in rows[count..].iter().zip(&next) {
            assert!(is_close(params, &row["params"]), "{name}: {row} should have had {params}");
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
