//! The studies of the README and the tutorial work as printed. python/tests runs their Python.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{Finished, Running, Sandbox, example};

/// The blocks of a page that are in this language.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(page)).unwrap();
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(|own| own.strip_prefix(&format!("{language}\n")).map(str::to_owned)).collect()
}

/// With `gass` and the sandbox's `bin` in the path.
fn shell(sandbox: &Sandbox, script: &str) -> Finished {
    let own = Path::new(env!("CARGO_BIN_EXE_gass")).parent().unwrap();
    let path = format!("{}:{}:/usr/bin:/bin", own.display(), sandbox.path("bin").display());
    let mut shell = Command::new("sh");
    shell.args(["-ec", script]).current_dir(sandbox.path("")).env("PATH", path);
    Running::start(shell.env("GASS_SLOTS", "2")).finish().expect(0)
}

#[test]
fn the_readmes_design_trade_off_and_calibration_run() {
    let [design, trade_off, calibration] = &blocks("README.md", "toml")[..] else {
        panic!("the README has a study that is not run here")
    };
    let sandbox = Sandbox::new();
    let session = blocks("README.md", "sh").into_iter().find(|own| own.starts_with("gass init"));
    shell(&sandbox, &session.unwrap()).says("Wrote report.html");

    let run = |flags: &[&str]| {
        sandbox.gass(&[&["run", "beam/study.toml", "--json"], flags].concat()).expect(0).json()
    };
    sandbox.write("beam/study.toml", design);
    let best = &run(&["--fresh"])["best"];
    assert!((best["value"].as_f64().unwrap() / 38.76 - 1.0).abs() < 0.01, "{best}");
    sandbox.edit("beam/study.toml", "minimize = \"mass\"\n", trade_off);
    sandbox.edit("beam/study.toml", "evaluations = 200", "evaluations = 260");
    assert!(run(&["--amend"])["front"].as_array().unwrap().len() > 20);

    assert_eq!(*calibration, fs::read_to_string(example("cooling")).unwrap());
    let fitted = sandbox.gass(&["run", &example("cooling"), "--out", "out"]).expect(0);
    let printed = blocks("README.md", "text").pop().unwrap();
    printed.lines().fold(fitted, Finished::says);
}

#[test]
fn the_tutorial_works_from_its_template_to_its_amendment() {
    let (sandbox, page) = (Sandbox::new(), "docs/guides/simulator.md");
    sandbox.script(
        "bin/heatsim",
        r#"test -f fin.msh && awk '{ v[$1] = $2 } END { t = v["THICKNESS"]; p = v["PITCH"]
           printf "Peak temperature :  %.6E K\nPressure drop    :  %.6E Pa\n", 300 + 9 * p + 20 / t, 90 * t / p }' "$1" | tr E D"#,
    );
    sandbox.write("fin.msh", "");
    let ([template], [study]) = (&blocks(page, "text")[..], &blocks(page, "toml")[..]) else {
        panic!("the tutorial has a block that is not run here")
    };
    assert!(blocks(page, "python").is_empty());
    sandbox.write("fin.inp.in", template);
    sandbox.write("study.toml", study);
    let mut steps = blocks(page, "sh");
    let amend = steps.pop().unwrap();
    shell(&sandbox, &steps.concat().replace(":8080", ":0")).says("300 evaluations (0 failed)");
    assert!(sandbox.read("winner/fin.inp").starts_with("THICKNESS 0.7"));
    sandbox.edit("study.toml", "drop <= 25", "drop <= 20");
    sandbox.edit("study.toml", "evaluations = 300", "evaluations = 350");
    shell(&sandbox, &amend).says("350 evaluations (0 failed)");
}
