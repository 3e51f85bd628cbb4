//! A simulation that has failed gives no value, whatever it prints or returns.

use crate::support::{Sandbox, study};

/// Asserts that exactly the evaluations with an odd id have failed, for this reason.
#[track_caller]
fn assert_odd_ones_fail(sandbox: &Sandbox, flags: &[&str], reason: &str) {
    sandbox.run("out", &[&["--fresh"], flags].concat());
    let rows = sandbox.rows("out");
    assert_eq!(rows.len(), 8);
    for row in rows {
        let is_odd = row["id"].as_u64().unwrap() % 2 == 1;
        assert_eq!(
            row["error"].as_str().map(|error| error.contains(reason)),
            is_odd.then_some(true),
            "{row}"
        );
    }
}

#[test]
fn fail_if_finds_its_sign_in_either_stream_and_in_files() {
    for (sign, complaint, place) in [
        (
            "['*ERROR (a+b)']",
            "echo ' *ERROR (a+b) in step 3'",
            "standard output: *ERROR (a+b) in step 3",
        ),
        ("'diverged'", "echo diverged >&2; seq 400000 >&2", "standard error: diverged"),
        ("['x', 'diverged']", "echo diverged >> result", "result: diverged"),
        (
            "[{ regex = '^res \\d+$' }]",
            "seq 400000; printf 'res 7\\r\\n'; seq 400000",
            "standard output: res 7",
        ),
        ("[{ file = 'log', text = 'cut back' }]", "echo cut back > log", "log: cut back"),
    ] {
        let script = format!("[ $((GASS_ID % 2)) = 1 ] && {{ {complaint}; }}; echo 1 >> result");
        let options = format!("fail_if = {sign}\nvalue.file = 'result'");
        let sandbox = Sandbox::with_simulator(&script, &options, "evaluations = 8");
        assert_odd_ones_fail(&sandbox, &[], &format!("`fail_if` matches in {place}"));
    }
}

#[test]
fn a_file_of_fail_if_is_never_shipped_and_check_says_if_it_is_not_written() {
    let options = "files = ['.']\nfail_if = [{ file = 'old.sta', regex = 'failed' }]";
    let sandbox = Sandbox::with_simulator("echo 1", options, "evaluations = 4");
    sandbox.write("old.sta", "failed");
    sandbox
        .gass(&["check", "study.toml"])
        .expect(0)
        .says("old.sta, which the simulator did not write");
    for (bad, cause) in [
        ("{ file = 'a' }", "needs `text` or `regex`"),
        ("{ regex = 'a*' }", "no text"),
        ("3", "text in quotes"),
    ] {
        sandbox.write(
            "study.toml",
            study(&format!("command = 'echo 1'\nfail_if = [{bad}]"), "evaluations = 1"),
        );
        sandbox.gass(&["check", "study.toml"]).expect(2).says("objective.fail_if").says(cause);
    }
}

#[test]
fn fail_if_watches_what_a_server_prints_and_writes_for_each_request() {
    for complaint in ["echo diverged >&2", "echo diverged >> log"] {
        let sandbox = Sandbox::new();
        let reply = r#"echo "{\"id\": $id, \"value\": 1}""#;
        let each =
            format!("id=${{line#*:}}; id=${{id%%,*}}; [ $((id % 2)) = 1 ] && {complaint}; {reply}");
        sandbox.script("serve.sh", &format!("while read -r line; do {each}; done"));
        let objective =
            "server = ['./serve.sh']\nfail_if = ['diverged', { file = 'log', text = 'diverged' }]";
        sandbox.write("study.toml", study(objective, "evaluations = 8"));
        assert_odd_ones_fail(&sandbox, &["--slots", "1"], "diverged");
    }
}

#[test]
fn a_crash_in_front_of_a_pipe_fails_the_candidate_and_head_does_not() {
    let sandbox = Sandbox::new();
    sandbox.script("solve", "echo 0; [ $((GASS_ID % 2)) = 0 ] || $1; echo 1");
    for (command, status) in [
        ("'./solve \"exit 1\" 2>&1 | tee log | tail -1'", 1),
        ("['sh', '-c', './solve \"exit 134\" | cat > out; tail -1 out # {{x}}']", 134),
    ] {
        sandbox.write("study.toml", study(&format!("command = {command}"), "evaluations = 8"));
        assert_odd_ones_fail(
            &sandbox,
            &[],
            &format!("solve ended with exit status {status} in front of a pipe"),
        );
    }
    sandbox
        .write("study.toml", study("command = 'yes -- {{x}} | cat | head -1'", "evaluations = 24"));
    assert_eq!(sandbox.run("head", &[])["failed"], 0);
}

#[test]
fn a_pipe_in_a_shipped_script_gets_a_warning() {
    let sandbox = Sandbox::with_simulator("sh -c 'echo 1' | tail -1", "", "evaluations = 1");
    sandbox.gass(&["check", "study.toml"]).expect(0).says("sim.sh would not notice a crash");
}

fn python(code: &str, options: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let odd = "import os\ndef odd(): return int(os.environ['GASS_ID']) % 2\n";
    sandbox.write("model.py", format!("{odd}{code}"));
    sandbox.write(
        "study.toml",
        study(&format!("python = 'model.py:loss'\n{options}"), "evaluations = 8"),
    );
    sandbox
}

#[test]
#[ignore = "needs python3 with NumPy and pandas"]
fn masked_missing_and_complex_values_fail_wherever_they_are_returned() {
    for (value, reason) in [
        ("np.ma.masked", "masked"),
        ("np.ma.array([3.0], mask=[True])", "masked"),
        ("np.ma.masked_invalid([np.nan]).mean()", "masked"),
        ("np.emath.sqrt(-4.0)", "not a number"),
        ("np.array([1 + 0j], dtype=np.clongdouble)", "not a number"),
        ("(-8) ** 0.5", "not a number"),
        ("pd.NA", "not a number"),
        ("pd.Series([None], dtype='Float64').mean()", "not a number"),
    ] {
        let start = format!(
            "import numpy as np, pandas as pd\ndef v(): return {value} if odd() else np.ma.array([1.0])\n"
        );
        assert_odd_ones_fail(
            &python(&format!("{start}def loss(p): return v()"), ""),
            &["--slots", "1"],
            reason,
        );
        let nested =
            format!("{start}def loss(p): return {{'value': 1, 'constraints': {{'g': v()}}}}");
        assert_odd_ones_fail(
            &python(&nested, "[constraints]\ng.max = 2"),
            &["--slots", "1"],
            reason,
        );
    }
}

#[test]
#[ignore = "needs python3"]
fn a_python_evaluation_sees_what_the_module_made_and_nothing_of_earlier_evaluations() {
    let code = "import shutil, sys
os.mkdir('work'); open('work/table', 'w').write('5'); open('gone', 'w').close()
log = open('log', 'a', buffering=1)
def loss(p):
    seen = [sorted(set(os.listdir('.')) - {'__pycache__'}), os.listdir('work'), open('work/table').read(), open('data').read()]
    assert seen == [['data', 'gone', 'log', 'model.py', 'work'], ['table'], '5', 'old'], seen
    print('line', file=log)
    if odd():
        open('work/result', 'w').close(); open('work/table', 'w').write('6'); open('data', 'w').write('new')
    else:
        os.remove('gone'); os.makedirs('deep/er'); shutil.rmtree('work'); os.chdir('deep')
    return os.fstat(log.fileno()).st_nlink";
    let sandbox = python(code, "files = ['data']");
    sandbox.write("data", "old");
    sandbox.run("out", &["--slots", "1"]);
    assert!(sandbox.rows("out").iter().all(|row| row["value"] == 1.0), "{:?}", sandbox.rows("out"));

    let stale = "def loss(p):\n    if not odd(): open('result', 'w').write('1')\n    return float(open('result').read())";
    assert_odd_ones_fail(&python(stale, ""), &["--slots", "1"], "FileNotFoundError");
}

#[test]
#[ignore = "needs python3"]
fn fail_if_watches_what_python_and_its_c_libraries_print() {
    for complaint in ["print('diverged')", "ctypes.CDLL(None).printf(b'diverged\\n')"] {
        let code = format!(
            "import ctypes\nprint('diverged while loading')\ndef loss(p):\n    if odd(): {complaint}\n    return 1"
        );
        assert_odd_ones_fail(
            &python(&code, "fail_if = ['diverged']"),
            &["--slots", "1"],
            "diverged",
        );
    }
}
