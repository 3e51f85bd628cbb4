//! The four kinds of objective.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::support::{Sandbox, study};

#[test]
fn a_command_gets_a_fresh_directory_with_its_files_params_and_seed() {
    let script = "[ -e dirty ] && exit 1; touch dirty; [ -d empty ] || exit 1
                  cp params.json $BOX/params-$GASS_ID; echo $GASS_SEED >> $BOX/seeds
                  cat models/deep/value; echo 99 > models/deep/value";
    let sandbox =
        Sandbox::with_simulator(script, "files = ['models/', 'empty']", "evaluations = 12");
    sandbox.write("models/deep/value", "6\n");
    std::fs::create_dir(sandbox.path("empty")).unwrap();
    sandbox.run("out", &[]);
    for row in sandbox.rows("out") {
        assert_eq!(row["value"], 6.0);
        assert_eq!(
            serde_json::from_str::<Value>(&sandbox.read(&format!("params-{}", row["id"]))).unwrap(),
            row["params"]
        );
    }
    assert_eq!(sandbox.lines("seeds").into_iter().collect::<HashSet<_>>().len(), 12);
}

#[test]
fn each_builtin_runs() {
    for name in [
        "dejong5",
        "shekel",
        "powell",
        "rosenbrock",
        "griewank",
        "trigonometric",
        "rastrigin",
        "pinter",
        "levy",
        "sphere",
    ] {
        let sandbox = Sandbox::new();
        let size = if name == "dejong5" { 2 } else { 4 };
        let study = format!(
            "direction = 'maximize'\nvariables.x = {{ min = -5, max = 5, size = {size} }}\nobjective.builtin = '{name}'\nstop.evaluations = 500"
        );
        sandbox.write("study.toml", study);
        let result = sandbox.run("out", &[]);
        assert!(
            result["failed"] == 0
                && result["best"]["value"].as_f64() >= sandbox.rows("out")[0]["value"].as_f64(),
            "{name}"
        );
    }
}

fn server(cases: &str, options: &str, evaluations: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    let script = format!(
        r#"echo started >> $BOX/starts
while read -r line; do
  echo "got $line"; id=${{line#*:}}; id=${{id%%,*}}
  case $id in
    {cases}
    *) echo '{{"progress": 1}}'; echo "{{\"id\": $id, \"value\": $id, \"constraints\": {{\"g\": -1}}}}";;
  esac
done"#
    );
    sandbox.script("serve.sh", &script);
    sandbox.write(
        "study.toml",
        study(
            &format!("server = ['./serve.sh']\n{options}"),
            &format!("evaluations = {evaluations}"),
        ),
    );
    sandbox
}

#[test]
fn a_server_is_started_once_for_each_slot() {
    let sandbox = server("", "[constraints]\ng = { max = 0 }", 40);
    sandbox.run("out", &["--slots", "2"]);
    assert!((1..=2).contains(&sandbox.lines("starts").len()));
    assert!(sandbox.rows("out").iter().all(|row| row["value"].as_f64() == row["id"].as_f64()
        && row["constraints"] == json!({"g": -1.0})));
}

#[test]
fn a_server_may_fail_crash_hang_or_babble_and_the_run_goes_on() {
    let cases = r#"1) echo '{"id":1,"error":"diverged"}';;
                   2) echo '{"id":2,"value":NaN}';;
                   3) echo 'out of cheese' >&2; exit 9;;
                   4) sleep 1000;;
                   5) echo '{"value":.5,"id":5}';;
                   6) echo '{"id":99,"value":0}'; printf 'no {line} end {"id":6,"value":6}\r\n'; exit;;"#;
    let sandbox = server(cases, "timeout = '2s'", 8);
    sandbox.run("out", &["--slots", "1"]);
    let rows = sandbox.rows("out");
    for (id, reason) in [
        (1, "diverged"),
        (2, "\"NaN\""),
        (3, "out of cheese"),
        (4, "timed out"),
        (5, "not valid JSON"),
    ] {
        assert!(rows[id]["error"].as_str().unwrap().contains(reason), "{}", rows[id]);
    }
    assert_eq!([&rows[6]["value"], &rows[7]["value"]], [6.0, 7.0]);
}

#[test]
fn a_servers_start_up_does_not_count_against_the_timeout() {
    let sandbox = server("", "timeout = '2s'", 4);
    sandbox.edit("serve.sh", "while", "sleep 3; while");
    assert_eq!(sandbox.run("out", &["--slots", "1"])["failed"], 0);
}

#[test]
fn a_server_that_is_slow_to_start_survives_losing_to_a_twin() {
    let sandbox = server("", "", 100_000);
    sandbox.edit(
        "serve.sh",
        "while read -r line; do",
        "[ $HOST = late ] && sleep 1\nwhile read -r line; do sleep 0.02",
    );
    let (_coordinator, address) = sandbox.coordinator("out", &[]);
    let _early = sandbox.worker("early", &address, &["--slots", "2"]);
    crate::support::wait_until("the usual time is known", || sandbox.rows("out").len() >= 8);
    let _late = sandbox.worker("late", &address, &[]);
    crate::support::wait_until("the late worker contributes", || {
        sandbox.rows("out").iter().any(|row| row["worker"] == "late")
    });
}

fn python(code: &str, options: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("model.py", code);
    sandbox.write(
        "study.toml",
        study(&format!("python = 'model.py:loss'\n{options}"), "evaluations = 16"),
    );
    sandbox
}

#[test]
#[ignore = "needs python3"]
fn a_python_function_gets_params_and_seed_and_may_print() {
    let code = "import os, helper
def loss(params, seed):
    print('{\"id\": 0, \"value\": 0}', end='')
    assert seed == int(os.environ['GASS_SEED']) == int(os.popen('echo $GASS_SEED').read())
    return {'value': params['x'] * helper.SCALE, 'g': params['y'], 'note': object()}";
    let sandbox = python(code, "files = ['helper.py']\n[constraints]\ng = { min = -2 }");
    sandbox.write("helper.py", "SCALE = 2");
    sandbox.run("out", &[]);
    for row in sandbox.rows("out") {
        assert_eq!(row["value"], 2.0 * row["params"]["x"].as_f64().unwrap());
        assert_eq!(row["constraints"]["g"], row["params"]["y"]);
    }
}

#[test]
#[ignore = "needs python3"]
fn a_python_function_gets_every_kind_of_variable_as_the_export_has_it() {
    let code = "import json, os\ndef loss(params):\n    json.dump(params, open(os.path.expandvars('$BOX/params-$GASS_ID'), 'w'))\n    return 1";
    let sandbox = python(code, "");
    let more = "w = { min = 0, max = 1, size = 2 }\nn = { min = -9, max = 9, type = 'integer' }\nm = { min = 0, max = 9, type = 'integer', size = 1 }
                'é' = { choices = ['a', 2, 0.5, true] }\nc = { choices = ['p', 'q'], size = 2 }\n[algorithm]";
    sandbox.edit("study.toml", "[algorithm]", more);
    sandbox.run("out", &[]);
    for row in sandbox.rows("out") {
        assert_eq!(
            serde_json::from_str::<Value>(&sandbox.read(&format!("params-{}", row["id"]))).unwrap(),
            row["params"]
        );
    }
}

#[test]
#[ignore = "needs python3 with pandas"]
fn a_python_function_may_return_a_data_frame_with_any_index() {
    let code = "import pandas
def loss(params):
    index = pandas.Index([0.0, 3e6, 2e6], name='time')
    depth = pandas.array([1, 2, 4], 'Int64')
    return pandas.DataFrame({'depth': depth, 'note': list('abc')}, index)";
    let sandbox = Sandbox::new();
    sandbox.write("model.py", code);
    sandbox.write(
        "study.toml",
        "minimize = 'sum(depth * time)'\nvariables.x = { min = 0, max = 1 }
         objective.python = 'model.py:loss'\nstop.evaluations = 1",
    );
    sandbox.run("out", &[]);
    assert_eq!(sandbox.rows("out")[0]["value"], 14e6);
}

#[test]
#[ignore = "needs python3"]
fn what_goes_wrong_in_python_fails_that_candidate_with_its_reason() {
    let code = "import os, sys
def loss(params):
    cases = [lambda: 1, lambda: 1 / 0, lambda: None, lambda: float('nan'), lambda: sys.exit(2), lambda: os._exit(5), lambda: {}, input]
    return cases[int(os.environ['GASS_ID']) % 8]()";
    let sandbox = python(code, "");
    sandbox.run("out", &["--slots", "1"]);
    let reasons = [
        "ZeroDivisionError",
        "None, not a number",
        "NaN",
        "SystemExit",
        "exit status 5",
        "no 'value'",
        "EOFError",
    ];
    for (row, reason) in sandbox.rows("out")[1..].iter().zip(reasons) {
        assert!(row["error"].as_str().unwrap().contains(reason), "{row}");
    }
    sandbox.assert_calm_history("out");
}

#[test]
#[ignore = "needs python3"]
fn a_python_file_that_cannot_be_loaded_stops_the_run_with_the_cause() {
    for (code, cause) in [
        ("import no_such_package", "No module named 'no_such_package'"),
        ("def los(p): pass", "no attribute 'loss'"),
        ("def loss(:", "SyntaxError"),
        ("def loss(x, y): pass", "as one dict"),
    ] {
        python(code, "").gass(&["run", "study.toml"]).expect(3).says(cause);
    }
}
