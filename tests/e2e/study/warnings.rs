//! What is probably wrong is said aloud, and what is not is left unsaid.

use serde_json::json;

use crate::support::{BOWL, Running, Sandbox, study};

fn printing(output: &str, value: &str) -> Sandbox {
    Sandbox::with_simulator(
        &format!("printf '{output}'"),
        &format!("value = {value}"),
        "evaluations = 3",
    )
}

#[test]
fn a_label_that_is_part_of_another_is_shown_with_both_lines() {
    for (output, value, read, unread) in [
        ("loss: 1\\nval_loss: 2\\n", "{ after = 'loss:' }", "val_loss: 2", "loss: 1"),
        (
            "mass = 1 kg\\ntotal mass = 2 kg\\n",
            "{ regex = 'mass = (\\S+)' }",
            "total mass = 2 kg",
            "mass = 1 kg",
        ),
        ("node1 7\\nnode12 8\\n", "{ after = 'node1' }", "node12 8", "node1 7"),
    ] {
        let sandbox = printing(output, value);
        for command in ["check", "run"] {
            let finished = sandbox.gass(&[command, "study.toml"]).expect(0);
            finished.says(&format!("read:     {read}\n  not read: {unread}"));
        }
    }
}

#[test]
fn a_log_of_iterations_gets_no_warning_from_the_run() {
    let sandbox = printing("step 1 loss: 3\\n2s loss: 2\\n - loss: 1\\n", "{ after = 'loss:' }");
    assert!(!sandbox.gass(&["run", "study.toml"]).expect(0).stderr.contains("WARN"));
}

#[test]
fn check_gives_the_count_and_the_range_of_many_matches() {
    let sandbox = Sandbox::with_simulator(
        "seq 300000; echo 5",
        "value.regex = '^(\\d+)$'",
        "evaluations = 1",
    );
    let checked = sandbox.gass(&["check", "study.toml"]).expect(0);
    checked.says("matches 300,001 times, with numbers from 1 to 300000. Only the last counts: 5");
}

#[test]
fn backspaces_are_shown_and_read_as_a_terminal_would() {
    let sandbox =
        printing("|\\b/\\b-\\bcost 99.5\\b\\b\\b\\b12.5\\b\\b\\a\\n", "{ after = 'cost' }");
    sandbox.gass(&["check", "study.toml"]).expect(0).says("\ncost 12.5\n").says("Value: 12.5 ");
}

#[test]
fn a_unit_that_varies_is_reported_even_across_workers_and_starts() {
    let script = "echo size 1; [ $HOST = b ] && echo load 2kN || echo load 900N";
    let options =
        "value.after = 'size'\n[constraints]\nforce = { max = 1000, regex = 'load (\\d+)' }";
    let sandbox = Sandbox::with_simulator(script, options, "evaluations = 4");
    assert!(!sandbox.gass(&["run", "study.toml"]).expect(0).stderr.contains("varies"));
    sandbox.edit("study.toml", "evaluations = 4", "evaluations = 5");
    let (coordinator, address) = sandbox.coordinator("study.run", &["--linger", "0s"]);
    let _worker = sandbox.worker("b", &address, &[]);
    let warning = "the word after the constraint `force` varies: \"N\" in evaluation";
    coordinator.finish().expect(0).says(warning).says("\"kN\" in evaluation 4");
    sandbox.gass(&["status", "study.run"]).says(warning);
    sandbox.gass(&["report", "study.run", "-o", "-"]).says("constraint `force` varies");
}

#[test]
fn equal_values_are_reported_until_one_differs() {
    let sandbox = Sandbox::with_simulator("echo $((GASS_ID / 20))", "", "evaluations = 20");
    let finished = sandbox.gass(&["run", "study.toml"]).expect(0);
    assert!(
        !finished
            .says("Warning: every evaluation has given the same value, 0")
            .stdout
            .contains("bound")
    );
    sandbox.edit("study.toml", "evaluations = 20", "evaluations = 21");
    assert!(!sandbox.gass(&["run", "study.toml"]).expect(0).stdout.contains("Warning"));
}

#[test]
fn a_wider_range_is_advised_for_an_input_that_helps_through_a_constraint() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "study.toml",
        r#"minimize = "drag"
        variables = { camber = { min = 0, max = 4, type = "integer" }, angle = { min = 0, max = 9 } }
        objective.command = ["awk", "BEGIN { print \"drag\", {{angle}}^2 + {{camber}} / 9, \"lift\", {{angle}} + {{camber}} } # {{camber:2d}}"]
        outputs = { drag = { after = "drag" }, lift = { after = "lift" } }
        constraints.flies = "lift >= 7"
        stop.evaluations = 100"#,
    );
    let finished = sandbox.gass(&["run", "study.toml"]).expect(0);
    assert!(!finished.stderr.contains("will fail"), "{}", finished.stderr);
    finished.says("On a bound: camber (max). ");
}

#[test]
fn a_wider_range_is_advised_only_where_the_value_improves_towards_the_bound() {
    let sandbox = Sandbox::new();
    let sum = "command = ['awk', 'BEGIN { printf \"%.12g\", exp({{x}}) + ({{y}} - 0.2) ^ 4 } # {{idle}}']";
    let study = study(sum, "evaluations = 400");
    sandbox.write(
        "study.toml",
        study.replace(
            "[algorithm]",
            "idle = { min = 0, max = 1, size = 6, start = 1 }\n[algorithm]",
        ),
    );
    for seed in ["1", "2", "3"] {
        let finished = sandbox.gass(&["run", "study.toml", "--fresh", "--seed", seed]).expect(0);
        finished.says("On a bound: x (min). A wider range");
        assert_eq!(
            sandbox.gass(&["status", "study.run", "--json"]).json()["on_bound"],
            json!({"x": "min"})
        );
    }
}

#[test]
fn an_outside_file_that_changes_between_two_starts_is_named() {
    let sandbox = Sandbox::new();
    let [argument, included, table, log] = ["data/a", "data/my b", "tables", "data/log"]
        .map(|name| sandbox.path(name).display().to_string());
    ["data/a", "data/my b", "tables/c", "data/log"]
        .iter()
        .for_each(|name| sandbox.write(name, "1"));
    sandbox.write("deck.in", format!("*INCLUDE, INPUT=\"{included}\"\n"));
    sandbox.script("sim.sh", &format!("echo x >> {log}; ls {table} > /dev/null; {BOWL}"));
    let objective = format!(
        "command = ['./sim.sh', '{{{{x}}}}', '{{{{y}}}}', '--data={argument}']\ntemplates.deck = 'deck.in'"
    );
    let start = |evaluations: usize| {
        sandbox.write("study.toml", study(&objective, &format!("evaluations = {evaluations}")));
        sandbox.gass(&["run", "study.toml", "--json"]).expect(0).stderr
    };
    start(1);
    sandbox.write("data/a", "1");
    assert!(!start(2).contains("has changed"));
    for (count, (name, path)) in
        [("data/a", argument), ("data/my b", included), ("tables/c", table)].into_iter().enumerate()
    {
        sandbox.write(name, "2");
        let log = start(count + 3);
        assert!(
            log.contains(&format!("{path} has changed")) && log.matches("has changed").count() == 1,
            "{log}"
        );
    }
}

#[test]
fn a_shipped_folder_that_holds_only_an_old_result_is_still_made() {
    let options = "files = ['out/']\nvalue.file = 'out/deep/result'";
    let sandbox = Sandbox::with_simulator("echo 1 >> out/deep/result", options, "evaluations = 2");
    sandbox.write("out/deep/result", "oops");
    assert_eq!(sandbox.run("run", &[])["failed"], 0);
    sandbox.edit("study.toml", "files = ['out/']", "");
    sandbox.gass(&["check", "study.toml"]).expect(3).says("there is no folder out/deep");
}

#[test]
fn an_interpreter_that_is_shipped_without_its_environment_is_named() {
    let sandbox = Sandbox::new();
    sandbox.script("env/bin/python3", "exit 1");
    sandbox.write("env/pyvenv.cfg", "");
    sandbox
        .write("study.toml", study("command = 'env/bin/python3 {{x}} {{y}}'", "evaluations = 1"));
    for command in ["check", "run"] {
        sandbox
            .gass(&[command, "study.toml"])
            .expect(3)
            .says("env/bin/python3 belongs to a virtual environment");
    }
}

#[test]
#[ignore = "needs python3"]
fn a_python_function_may_be_in_a_package() {
    for (marker, import) in [
        ("src/plant/__init__.py", "from plant.parts import miss"),
        ("src/plant/__init__.py", "from .parts import miss"),
        ("src/plant/__init__.py", "from parts import miss"),
        ("src/README", "from . parts import miss"),
        ("src/README", "from src.plant.parts import miss"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(marker, "");
        sandbox.write("src/plant/parts.py", "miss = 4");
        sandbox.write("src/plant/plant.py", format!("{import}\ndef loss(p): return miss"));
        sandbox.write(
            "study.toml",
            study("python = 'src/plant/plant.py:loss'\nfiles = ['src']", "evaluations = 2"),
        );
        assert_eq!(sandbox.run("out", &[])["best"]["value"], 4.0, "{import}");
        sandbox.edit("study.toml", "src/plant/plant.py", "src.plant.plant");
        sandbox.gass(&["check", "study.toml"]).expect(2).says("give the module's path");
    }
}

#[test]
#[ignore = "needs GNU env, and Linux"]
fn signals_that_a_launcher_blocked_or_ignored_do_not_reach_the_simulator() {
    let sandbox = Sandbox::new();
    // The masks are hexadecimal. The C library keeps signals above 31 to itself.
    let objective = r"command = ['grep', 'Sig', '/proc/self/status']
value.after = 'SigBlk:'
[constraints]
ignored = { max = 0, regex = 'SigIgn:\s*\w{9}(\w{7})' }";
    sandbox.write("study.toml", study(objective, "evaluations = 4"));
    let launcher = [
        "env",
        "--default-signal",
        "--block-signal=CHLD,TERM",
        "--ignore-signal=CHLD,ALRM,USR2,INT",
    ];
    let result = Running::start(&mut sandbox.wrapped(&launcher, &["run", "study.toml", "--json"]))
        .finish()
        .expect(0)
        .json();
    assert_eq!([&result["failed"], &result["best"]["value"]], [&json!(0), &json!(0.0)]);
}

#[test]
#[ignore = "needs root, to mount a small file system"]
fn a_work_directory_that_is_noexec_is_named() {
    let sandbox = Sandbox::new();
    sandbox.script("sim.sh", "echo 1");
    let mounted =
        ["unshare", "--mount", "sh", "-c", r#"mount -t tmpfs -o noexec none tmp; exec "$@""#, "sh"];
    for command in ["['./sim.sh']", "'./sim.sh'", "'./sim.sh | tail -1'"] {
        sandbox.write("study.toml", study(&format!("command = {command}"), "evaluations = 4"));
        Running::start(&mut sandbox.wrapped(&mounted, &["run", "study.toml"]))
            .finish()
            .expect(3)
            .says("mounted noexec");
    }
}
