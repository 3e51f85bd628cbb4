//! `stop_early` and `keep`.

use rustix::process::Signal;
use serde_json::json;

use crate::support::{Sandbox, wait_until};

/// It heats up to 100 x. Beyond `$BOX/limit`, it would go on for ever.
const OVEN: &str = r#"echo "$GASS_ID" >> "$BOX/calls"; echo "id $GASS_ID" > field.out
awk -v x="$1" 'BEGIN { print "t,T"; for (t = 1; t <= 10; t++) printf "%d,%.17g\n", t, 10 * t * x }' > log.csv
awk -v x="$1" -v limit="$(cat "$BOX/limit")" 'BEGIN { exit 100 * x > limit }' || sleep 1000
echo "speed = $1""#;

fn oven(objective: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.script("sim.sh", OVEN);
    sandbox.write("limit", "70");
    sandbox.write(
        "study.toml",
        format!(
            "maximize = 'speed'\nvariables.x = {{ min = 0, max = 1, start = 0.2 }}\nconstraints.cool = 'heat <= 70'
            outputs = {{ speed = {{ after = 'speed =' }}, heat = {{ file = 'log.csv', column = 'T' }} }}
            stop.evaluations = 24\n[objective]\ncommand = ['./sim.sh', '{{{{x}}}}']\n{objective}"
        ),
    );
    sandbox
}

#[test]
fn a_simulation_ends_at_its_first_breach_and_does_not_win_when_the_limit_is_loosened() {
    let sandbox = oven("stop_early = ['cool']");
    let result = sandbox.run("out", &[]);
    assert!(
        result["failed"] == 0 && (0.65..=0.7).contains(&result["best"]["value"].as_f64().unwrap()),
        "{result}"
    );
    let stopped =
        Vec::from_iter(sandbox.rows("out").into_iter().filter(|row| row["status"] == "stopped"));
    assert!(!stopped.is_empty());
    for row in &stopped {
        let heat = Vec::from_iter(
            row["outputs"]["heat"].as_array().unwrap().iter().map(|own| own.as_f64().unwrap()),
        );
        assert_eq!(heat.iter().position(|&own| own > 70.0), Some(heat.len() - 1));
        assert!(row["value"].is_null() && row["outputs"]["speed"].is_null(), "{row}");
        assert!(row["error"].as_str().unwrap().contains("cool"), "{row}");
    }
    sandbox
        .gass(&["replay", "out", "--id", &stopped[0]["id"].to_string()])
        .expect(0)
        .says("Stopped early");

    sandbox.write("limit", "200");
    sandbox.edit("study.toml", "<= 70", "<= 200");
    assert_eq!(sandbox.run("out", &["--amend"])["best"]["id"], result["best"]["id"]);
    sandbox.edit("study.toml", "= 24", "= 40");
    let best = sandbox.run("out", &["--amend"])["best"].clone();
    assert!(best["value"].as_f64() > Some(0.95) && best["id"].as_u64() >= Some(24), "{best}");
}

#[test]
fn a_breach_outranks_a_later_crash_and_a_limit_on_a_number_cannot_stop_early() {
    let sandbox = oven("stop_early = ['cool']");
    sandbox.edit("sim.sh", "sleep 1000", "exit 9");
    assert_eq!(sandbox.run("out", &[])["failed"], 0);
    sandbox.edit("study.toml", "heat <= 70", "speed <= 0.7");
    sandbox.gass(&["check", "study.toml"]).expect(2).says("stop_early").says("`all = true`");
}

#[test]
fn the_best_designs_files_come_from_a_remote_worker_and_survive_kills() {
    let sandbox = oven("keep = { best = 2, files = ['*.out'] }");
    sandbox.write("limit", "200");
    let (mut coordinator, address) = sandbox.coordinator("out", &[]);
    let worker = sandbox.worker("far", &address, &[]);
    wait_until("some have run", || sandbox.lines("calls").len() > 10 || coordinator.has_ended());
    coordinator.signal(Signal::KILL);
    drop((coordinator.finish(), worker));
    let _ = std::fs::remove_dir_all(sandbox.path("out/best"));
    let (coordinator, address) = sandbox.coordinator("out", &[]);
    let _worker = sandbox.worker("far", &address, &[]);
    coordinator.finish().expect(0);
    let best = sandbox.gass(&["best", "out", "--top", "2", "--json"]).json();
    for design in best.as_array().unwrap() {
        assert_eq!(
            sandbox.lines(&format!("out/best/{}/field.out", design["id"])),
            [format!("id {}", design["id"])]
        );
    }
    assert_eq!(sandbox.entries("out/best").iter().filter(|own| own.is_dir()).count(), 2);
}

#[test]
fn files_beyond_the_cap_are_left_with_a_warning() {
    let sandbox = oven("keep = { best = 1, files = ['*.out'], bytes = 1000000 }");
    sandbox.write("limit", "200");
    sandbox.edit("sim.sh", "echo \"speed", "head -c 1100000 /dev/zero > big.out; echo \"speed");
    sandbox.edit("study.toml", "= 24", "= 3");
    let id = sandbox.run("out", &[])["best"]["id"].clone();
    assert_eq!(
        sandbox.entries(format!("out/best/{id}")),
        [sandbox.path(&format!("out/best/{id}/field.out"))]
    );
    let warnings = sandbox.gass(&["status", "out", "--json"]).json()["warnings"].clone();
    assert!(warnings != json!([]) && warnings.to_string().contains("big.out"), "{warnings}");
}
