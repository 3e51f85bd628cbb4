//! The Python package, whose tests are in python/tests.

use std::path::Path;
use std::process::Command;

use crate::support::{Running, Sandbox};

const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

/// Lays this build out as `pip install --target` would, and runs these files of tests.
fn pytest(files: &[&str]) {
    let (sandbox, program) = (Sandbox::new(), Path::new(env!("CARGO_BIN_EXE_gass")));
    let script = r#"(cd "$CHECKOUT"; cargo build --locked --package gass-python)
        mkdir -p site/bin; cp -RL "$CHECKOUT/python/gass" site
        cp "$CARGO_TARGET_DIR/debug/lib_native.so" site/gass/_native.abi3.so"#;
    sandbox.build(script, program.ancestors().nth(2).unwrap());
    std::os::unix::fs::symlink(program, sandbox.path("site/bin/gass")).unwrap();

    let mut tests = Command::new("python3");
    tests.args(["-B", "-m", "pytest", "-p", "no:cacheprovider", "--basetemp", "tmp"]);
    tests.args(files.iter().map(|name| format!("{CHECKOUT}/python/tests/test_{name}.py")));
    tests.current_dir(sandbox.path("")).env("PYTHONPATH", sandbox.path("site"));
    Running::start(&mut tests).finish().expect(0).says(" passed");
}

#[test]
#[ignore = "needs python3 with python/tests/requirements.txt"]
fn functions_are_optimised_and_their_runs_read() {
    pytest(&["optimize", "load", "pandas", "observations"]);
}

#[test]
#[ignore = "needs python3 with python/tests/requirements.txt"]
fn the_search_asks_and_tells_also_for_optuna() {
    pytest(&["search", "optuna"]);
}

#[test]
#[ignore = "needs python3 with python/tests/requirements.txt"]
fn released_programs_and_pickles_still_work() {
    pytest(&["releases"]);
}

#[test]
#[ignore = "needs python3 with python/tests/requirements.txt"]
fn the_manuals_python_and_the_notebook_run() {
    pytest(&["manual"]);
}
