//! The studies of the README and the guides work as printed. python/tests runs their Python.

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

/// Runs the page's commands in one shell. They must print its `text` blocks, where `...` is any text.
fn follow(sandbox: &Sandbox, page: &str) {
    shell(sandbox, &format!("{{\n{}}} > printed.txt", blocks(page, "sh").concat()));
    let (printed, shown) = (sandbox.read("printed.txt"), blocks(page, "text"));
    assert!(!shown.is_empty(), "{page} shows no output");
    shown.iter().flat_map(|block| block.split("...")).fold(&printed[..], |rest, part| {
        let found = rest.split_once(part.trim());
        found.unwrap_or_else(|| panic!("{page} shows\n{part}\nbut this was printed:\n{printed}")).1
    });
}

#[test]
fn the_first_example_prints_what_it_shows() {
    let (sandbox, page) = (Sandbox::new(), "docs/first-example.md");
    follow(&sandbox, page);
    sandbox.gass(&["init", "new"]).expect(0);
    let code = |study: &str| {
        let lines = study.lines().map(|line| line.split('#').next().unwrap().trim().to_owned());
        Vec::from_iter(lines.filter(|line| !line.is_empty()))
    };
    assert_eq!(code(&blocks(page, "toml").concat()), code(&sandbox.read("new/study.toml")));
}

#[test]
fn the_guides_to_calibration_and_trade_offs_print_what_they_show() {
    let (sandbox, page) = (Sandbox::new(), "docs/guides/calibration.md");
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    std::os::unix::fs::symlink(examples, sandbox.path("examples")).unwrap();
    follow(&sandbox, page);
    assert!(fs::read_to_string(example("cooling")).unwrap().contains(&blocks(page, "toml")[0]));
    follow(&sandbox, "docs/guides/trade-offs.md");
}

#[test]
fn the_guide_to_exploring_goes_from_a_table_through_a_sweep_to_an_optimum() {
    follow(&Sandbox::new(), "docs/guides/exploring.md");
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
