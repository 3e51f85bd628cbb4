//! Runs that were stored by earlier releases open, whole, and resume.

use std::path::Path;
use std::process::Command;

use crate::support::Sandbox;

/// Each directory holds a study, its run as it was cut short in mid-round, and that run's export.
fn fixtures() -> Vec<(Sandbox, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    let formats = std::fs::read_dir(root)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir());
    let runs = formats.flat_map(|format| std::fs::read_dir(format).unwrap()).map(|entry| {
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

#[test]
fn every_stored_run_opens_and_resumes() {
    let fixtures = fixtures();
    assert!(fixtures.len() >= 3);
    for (sandbox, name) in fixtures {
        let stored: Vec<serde_json::Value> = sandbox
            .lines("export.jsonl")
            .iter()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect();
        assert_eq!(sandbox.rows("stored"), stored, "{name}");
        assert_eq!(
            sandbox.gass(&["status", "stored", "--json"]).expect(0).json()["evaluations"],
            stored.len()
        );
        sandbox.gass(&["report", "stored"]).expect(0);
        sandbox.gass(&["replay", "stored"]).expect(0);

        sandbox.edit("study.toml", &format!("evaluations = {}", stored.len()), "evaluations = 200");
        assert_eq!(sandbox.run("stored", &[])["evaluations"], 200, "{name}");
        assert_eq!(sandbox.rows("stored")[..stored.len()], stored, "{name}");
    }
}
