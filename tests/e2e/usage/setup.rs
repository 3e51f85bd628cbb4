//! The first ten minutes: `init`, `check`, help and the manners of the command line.

use std::process::{Command, Stdio};

use rustix::process::Signal;

use crate::support::{BOWL, Running, Sandbox, study};

#[test]
fn the_starter_study_works_as_it_is_and_is_never_overwritten() {
    let sandbox = Sandbox::new();
    sandbox.gass(&["init", "my beam"]).expect(0).says("gass check 'my beam/study.toml'");
    let checked = sandbox.gass(&["check", "my beam/study.toml"]).expect(0);
    assert!(!checked.stderr.contains("warning"));
    checked
        .says("input.txt, filled in from input.txt.in ---\n    1 | width 0.1\n")
        .says("mass = 157 kg")
        .says("Value: 157.0")
        .says("Estimated time: ");
    assert_eq!((sandbox.entries("my beam").len(), sandbox.entries("tmp").len()), (3, 0));

    // Both constraints bind, so h = 5w and h⁴ = 5 · 4FL³/(E · sag).
    let height = (5.0 * 4.0 * 1000.0 * 8.0 / (210e9 * 0.005_f64)).powf(0.25);
    let mass =
        sandbox.gass(&["run", "my beam/study.toml", "--json"]).expect(0).json()["best"]["value"]
            .as_f64()
            .unwrap();
    assert!(
        (1.0..1.01).contains(&(mass / (7850.0 * 2.0 * height * height / 5.0) + 1e-8)),
        "{mass}"
    );

    sandbox.write("my beam/study.toml", "mine");
    sandbox.gass(&["init", "my beam"]).expect(2).says("already exists");
    assert_eq!(sandbox.read("my beam/study.toml"), "mine");
}

#[test]
fn check_shows_a_failure_and_keeps_its_files() {
    let sandbox = Sandbox::with_simulator(
        "echo 'loss: 1,5'; echo grumble >&2",
        "value = { after = 'loss:' }",
        "evaluations = 8",
    );
    let checked = sandbox
        .gass(&["check", "study.toml"])
        .expect(3)
        .says("standard error ---\ngrumble")
        .says("\"1,5\" is not a number");
    let kept = checked.stderr.rsplit("Its files are in ").next().unwrap().trim();
    assert!(sandbox.path(kept).join("params.json").exists());
    sandbox.edit("study.toml", "evaluations", "evals");
    sandbox.gass(&["check", "study.toml"]).expect(2).says("stop.evals");
}

#[test]
fn check_warns_of_a_variable_that_the_objective_never_receives() {
    let sandbox = Sandbox::new();
    sandbox.script("both.sh", "# reads x and y from params.json\necho 1");
    sandbox.script("one.sh", "# reads x from params.json\necho 1");
    sandbox.script("all.sh", "# reads whatever is in params.json\necho 1");
    for (command, unused) in [
        ("echo {{x}} {{y}} 1 | cut -d' ' -f4", None),
        ("echo {{x}}", Some("y[0], y[1]")),
        ("echo {{y[1]}}", Some("x, y[0]")),
        ("./both.sh", None),
        ("./one.sh", Some("y[0], y[1]")),
        ("./all.sh", None),
    ] {
        let text = study(&format!("command = \"{command}\""), "evaluations = 8");
        sandbox.write("study.toml", text.replace("y = { ", "y = { size = 2, "));
        let warning = sandbox.gass(&["check", "study.toml"]).expect(0).stderr;
        assert_eq!(
            warning.split("never to receive ").nth(1).and_then(|rest| rest.split(':').next()),
            unused,
            "{command}"
        );
    }
}

#[test]
fn every_command_has_help_with_an_example_and_completions() {
    let sandbox = Sandbox::new();
    let completions = sandbox.gass(&["completions", "bash"]).expect(0).stdout;
    for command in [
        "init",
        "check",
        "run",
        "coordinator",
        "worker",
        "status",
        "report",
        "export",
        "replay",
        "keygen",
    ] {
        sandbox
            .gass(&[command, "--help"])
            .expect(0)
            .says("Example")
            .says(&format!("\n  gass {command} "));
        assert!(completions.contains(command));
    }
    sandbox.write("completions", completions);
    sandbox.gass(&["worker"]).expect(2).says("--connect");
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 8");
    for arguments in [
        &["run", "study.toml"][..],
        &["export", "study.run"],
        &["export", "study.run", "--format", "jsonl"],
        &["status", "study.run"],
        &["completions", "zsh"],
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output =
            sandbox.command(arguments).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert_eq!(
            (output.status.code(), String::from_utf8(output.stderr).unwrap()),
            (Some(0), String::new()),
            "{arguments:?}"
        );
    }
}

#[test]
fn without_a_terminal_progress_comes_as_plain_lines() {
    let sandbox =
        Sandbox::with_simulator("[ $GASS_ID = 7 ] && sleep 1000; echo 1", "", "evaluations = 8");
    let run = sandbox.spawn(&["run", "study.toml", "--slots", "2"]);
    run.wait_for_log("7 evaluations, best 1, 1/2 slots busy");
    assert!(!run.log().contains(['\x1B', '\r']));
}

#[test]
#[ignore = "needs python3, for a pseudo-terminal"]
fn a_terminal_gets_a_bar_and_colour_unless_no_color_is_set() {
    let sandbox =
        Sandbox::with_simulator("sleep 0.1; [ $GASS_ID != 3 ] && echo 1", "", "evaluations = 8");
    for (no_color, has_colour) in [("", true), ("1", false)] {
        let terminal = ["python3", "-c", "import pty, sys; pty.spawn(sys.argv[1:])"];
        let mut command: Command =
            sandbox.wrapped(&terminal, &["run", "study.toml", "--slots", "1", "--fresh"]);
        let screen = Running::start(command.env("TERM", "xterm").env("NO_COLOR", no_color))
            .finish()
            .expect(0)
            .says("░")
            .stdout;
        assert_eq!(screen.contains("\x1B[33m"), has_colour, "{screen}");
    }
}

#[test]
fn check_points_to_where_the_value_really_is() {
    let script =
        "echo 'mass = 1'; echo 'biomass = 7'; echo 'Peak  T: 3' > RESULT; echo 'sag 2' >&2";
    for (value, code, hint) in [
        ("after = 'mass ='", 0, "(the last of 2): biomass = 7"),
        ("after = 'Mass='", 3, "case and spaces must match"),
        ("after = 'peak T:'", 3, "add file = \"RESULT\""),
        ("after = 'sag'", 3, "2>&1"),
        ("file = 'result'", 3, "The simulator wrote: RESULT"),
    ] {
        Sandbox::with_simulator(script, &format!("value = {{ {value} }}"), "evaluations = 8")
            .gass(&["check", "study.toml"])
            .expect(code)
            .says(hint);
    }
}

#[test]
fn check_shows_what_a_hanging_simulator_has_said() {
    let sandbox =
        Sandbox::with_simulator("echo 'waiting for a licence'; sleep 1000", "", "evaluations = 8");
    let check = sandbox.spawn(&["check", "study.toml"]);
    check.wait_for_log("its last line is: waiting for a licence");
    check.signal(rustix::process::Signal::INT);
    check.finish().expect(130).says("standard output ---\nwaiting for a licence");
}

#[test]
fn a_comment_with_an_apostrophe_changes_nothing_after_it() {
    let sandbox = Sandbox::new();
    sandbox.script("sim.sh", r#"[ "$1" = "mild steel" ] && echo 1 || echo 2"#);
    sandbox.write(
        "study.toml",
        "direction = 'minimize'\nvariables.m.choices = ['cast iron', 'mild steel']\nstop.evaluations = 2
         objective.command = \"# don't refine the mesh\\n./sim.sh {{m}}\"",
    );
    let best = &sandbox.run("out", &[])["best"];
    assert!(best["value"] == 1.0 && best["params"]["m"] == "mild steel", "{best}");
}

#[test]
fn check_tells_where_a_placeholder_is_not_filled_in() {
    let sandbox = Sandbox::new();
    sandbox.write("deck.in", "{{x}}\n{{y}\n");
    sandbox.write("mesh", "\n\n{{y:8.3f}}\n");
    let objective = "command = 'cat mesh; echo 1'\ntemplates.deck = 'deck.in'";
    sandbox.write("study.toml", study(objective, "evaluations = 8"));
    let checked = sandbox.gass(&["check", "study.toml"]).expect(0);
    checked.says("deck.in:2: {{y is left as it is").says("mesh:3: a placeholder is not filled in");
}

#[test]
fn a_signal_ends_a_run_that_is_still_preparing() {
    // Reading a named pipe takes until its writer is done.
    for (slow, signal, code) in [("study.toml", Signal::INT, 130), ("old.csv", Signal::TERM, 143)] {
        let sandbox = Sandbox::new();
        sandbox.write(
            "study.toml",
            study("builtin = 'sphere'", "evaluations = 8\n[history]\nimport = 'old.csv'"),
        );
        let pipe = sandbox.path(slow);
        let _ = std::fs::remove_file(&pipe);
        assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        let run = sandbox.spawn(&["run", "study.toml"]);
        let _writer = std::fs::File::create(&pipe).unwrap();
        run.signal(signal);
        run.finish().expect(code);
    }
}

#[test]
fn a_calibration_at_the_limit_of_variables_gives_a_result_of_its_own_size() {
    let sandbox = Sandbox::new();
    let variables =
        String::from_iter((0..10_000).map(|index| format!("x{index} = {{ min = 0, max = 1 }}\n")));
    let rest =
        "[objective]\ncommand = 'echo {{x9999}}'\n[outputs]\nv = {}\n[observations]\nv.value = 0.5
        [algorithm]\npopulation = 4\n[stop]\nevaluations = 4";
    sandbox.write("study.toml", format!("[variables]\n{variables}{rest}"));
    let fit = &sandbox.run("out", &[])["fit"];
    let count = |key: &str| fit[key].as_object().unwrap().len();
    assert_eq!([count("std_err"), count("no_std_err"), count("correlation")], [10_000, 10_000, 0]);
}
