//! `[observations]`, with a simulator that writes a table of dates.

use rustix::process::Signal;

use crate::support::{Sandbox, number, wait_until};

/// A tank that drains, hour by hour through two days. Its outflow is its level times the rate.
const TANK: &str = r#"[ -e "$BOX/hold" ] && [ "$GASS_ID" -ge 9 ] && sleep 60
echo "$GASS_ID" >> "$BOX/calls"
awk -v top="$1" -v rate="$2" 'BEGIN {
  print "Date        Time      Level  Outflow" > "tank.out"
  for (h = 0; h < 48; h++) {
    level = top * exp(-rate * h)
    printf "03/%02d/2024  %02d:00:00  %.12g  %.12g\n", 21 + h / 24, h % 24, level, rate * level > "tank.out"
  }
}'"#;

const STUDY: &str = r#"
[variables]
top    = { min = 1, max = 20, start = 3 }
rate   = { min = 0.001, max = 1, scale = "log" }
"<b>" = { min = 0, max = 1 }
[objective]
command = ["./tank.sh", "{{top}}", "{{rate}}"]
[outputs]
time    = { file = "tank.out", column = "Date" }
level   = { file = "tank.out", column = "Level" }
outflow = { file = "tank.out", column = "Outflow" }
first   = "outflow[0]"
rms     = "sqrt(misfit / 13)"
[observations]
level = { file = "obs.csv", column = "Pegel", sigma = 0.05, at = { column = ["Tag", "Zeit"], output = "time" } }
first = { value = 0.4, sigma = 0.02 }
[stop]
evaluations = 60
"#;

/// The hours, and the levels there, with errors of ±0.05 in turn.
fn levels(top: f64) -> Vec<(u32, f64)> {
    let error = |step: u32| if step.is_multiple_of(2) { 0.05 } else { -0.05 };
    let level = |step: u32| top * (-0.05 * f64::from(3 * step + 1)).exp() + error(step);
    (0..12).map(|step| (3 * step + 1, (level(step) * 1e4).round() / 1e4)).collect()
}

/// As a German spreadsheet saves it, the latest row first.
fn write_levels(sandbox: &Sandbox, top: f64) {
    let row = |(hour, level): (u32, f64)| {
        format!(
            "{}.03.2024;{:02}:00;{}\r\n",
            21 + hour / 24,
            hour % 24,
            level.to_string().replace('.', ",")
        )
    };
    let rows = String::from_iter(levels(top).into_iter().rev().map(row));
    let title = b"Beh\xE4lter 2\r\nTag;Zeit;Pegel\r\n24.03.2024;00:00;NA\r\n";
    sandbox.write("obs.csv", [title, rows.as_bytes()].concat());
}

pub fn tank() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.script("tank.sh", TANK);
    sandbox.write("study.toml", STUDY);
    write_levels(&sandbox, 8.0);
    sandbox
}

#[test]
fn a_simulator_is_fitted_to_a_loggers_file_with_standard_errors() {
    let sandbox = tank();
    sandbox
        .gass(&["check", "study.toml"])
        .expect(0)
        .says("12 values")
        .says("at 2024-03-21 01:00 to 2024-03-22 10:00");
    let result = sandbox.run("out", &[]);
    let (best, fit) = (&result["best"], &result["fit"]);
    let [top, rate] = ["top", "rate"].map(|name| number(&best["params"][name]));

    // Each residual with its two slopes.
    let row = |(hour, seen): (u32, f64)| {
        let (hour, share) = (f64::from(hour), (-rate * f64::from(hour)).exp());
        [top * share - seen, share, -hour * top * share].map(|own| own / 0.05)
    };
    let first = [top * rate - 0.4, rate, top].map(|own| own / 0.02);
    let rows = Vec::from_iter(levels(8.0).into_iter().map(row).chain([first]));
    let sum = |i: usize, j: usize| rows.iter().map(|row| row[i] * row[j]).sum::<f64>();
    let (misfit, determinant) = (sum(0, 0), sum(1, 1) * sum(2, 2) - sum(1, 2).powi(2));
    assert!(sum(0, 1).abs() < 1e-3 * sum(1, 1).sqrt(), "{result}");
    for (found, expected) in [
        (&best["value"], misfit),
        (&fit["misfit"], misfit),
        (&best["outputs"]["rms"], (misfit / 13.0).sqrt()),
        (&fit["observations"], 13.0),
        (&fit["std_err"]["top"], (misfit / 10.0 * sum(2, 2) / determinant).sqrt()),
        (&fit["std_err"]["rate"], (misfit / 10.0 * sum(1, 1) / determinant).sqrt()),
        (&fit["correlation"]["top"]["rate"], -sum(1, 2) / (sum(1, 1) * sum(2, 2)).sqrt()),
    ] {
        assert!((number(found) / expected - 1.0).abs() < 0.01, "{found} is not {expected}: {fit}");
    }
    assert!(fit["std_err"]["<b>"].is_null() && fit["no_std_err"]["<b>"].is_string(), "{fit}");

    // The run has its own copy of the measurements.
    std::fs::remove_file(sandbox.path("obs.csv")).unwrap();
    assert_eq!(sandbox.gass(&["status", "out", "--json"]).expect(0).json()["fit"], *fit);
    sandbox.gass(&["status", "out"]).expect(0).says("over 13 observations").says(" ± ");
    sandbox.gass(&["replay", "out"]).expect(0).says("misfit");
    sandbox.gass(&["report", "out", "--output", "report.html"]).expect(0);
    let page = sandbox.read("report.html");
    assert!(
        page.contains("residuals of level") && page.contains("2024-03-22") && !page.contains("<b>")
    );
}

#[test]
fn a_calibration_has_one_history_through_a_kill() {
    let sandbox = tank();
    sandbox.write("hold", "");
    let run = sandbox.spawn(&["run", "study.toml", "--out", "out"]);
    wait_until("a round is half done", || sandbox.rows("out").len() == 9);
    run.signal(Signal::KILL);
    run.finish();
    std::fs::remove_file(sandbox.path("hold")).unwrap();
    sandbox.run("out", &["--slots", "1"]);
    assert_eq!(sandbox.lines("calls").len(), 60);
    sandbox.assert_calm_history("out");
}

#[test]
fn new_data_or_weights_are_fitted_from_the_stored_simulations() {
    for algorithm in ["", "algorithm.asynchronous = true"] {
        let sandbox = tank();
        sandbox.write("study.toml", format!("{algorithm}{STUDY}"));
        sandbox.run("out", &[]);
        write_levels(&sandbox, 8.5);
        sandbox.edit("study.toml", "sigma = 0.02", "sigma = 0.2");
        sandbox.edit("study.toml", "evaluations = 60", "evaluations = 76");
        let refusal = sandbox.gass(&["run", "study.toml", "--out", "out"]).expect(2);
        refusal.says("observations.level").says("observations.first").says("--amend");
        let amended = sandbox.run("out", &["--amend"]);
        assert_eq!(sandbox.lines("calls").len(), 76);
        let fresh = sandbox.run("fresh", &[]);
        let [amended, fresh] = [amended, fresh].map(|own| number(&own["best"]["value"]));
        assert!(amended < 1.01 * fresh, "{amended} {fresh}");
    }
}

#[test]
fn the_misfit_can_be_a_constraint_on_another_goal() {
    let sandbox = tank();
    sandbox.write(
        "study.toml",
        format!("maximize = 'top'\nconstraints.fits = 'misfit <= 100'{STUDY}"),
    );
    sandbox.edit("study.toml", "evaluations = 60", "evaluations = 250");
    let result = sandbox.run("out", &[]);
    assert!((8.2..8.6).contains(&number(&result["best"]["value"])), "{result}");
    assert!(number(&result["fit"]["misfit"]) <= 100.0 && result["fit"]["std_err"]["top"].is_null());
}

#[test]
fn what_cannot_be_compared_is_refused_with_the_cause() {
    let heading = "Tag;Zeit;Pegel\n";
    for (rows, message, most_calls) in [
        ("03/04/2024;01:00;7\n", "obs.csv: in line 2, \"03/04/2024 01:00\" is ambiguous", 0),
        ("21.03.2024;01:00;viel\n", "in line 2, \"viel\" is not a finite number", 0),
        ("23.03.2024;01:00;7\n", "2024-03-23 01:00 lies outside the simulated span", 14),
    ] {
        let sandbox = tank();
        sandbox.write("obs.csv", format!("{heading}{rows}"));
        sandbox.gass(&["run", "study.toml"]).expect(2).says("observations.level").says(message);
        assert!(sandbox.lines("calls").len() <= most_calls);
        sandbox.gass(&["check", "study.toml"]).expect(2).says(message);
    }
    for (old, new, message) in [
        ("level = { file = \"obs", "lewel = { file = \"obs", "did you mean `level`"),
        ("sigma = 0.02", "sigma = 0", "must be greater than zero"),
        ("[variables]", "direction = 'maximize'\n[variables]", "is minimised"),
        ("\"outflow[0]\"", "\"misfit\"", "goes round in a circle"),
        (
            ", at = { column = [\"Tag\", \"Zeit\"], output = \"time\" }",
            "",
            "has 48 numbers, but obs.csv has 13",
        ),
    ] {
        let sandbox = tank();
        sandbox.edit("study.toml", old, new);
        sandbox.gass(&["check", "study.toml"]).expect(2).says(message);
    }
}

#[test]
#[ignore = "needs python3 with pandas"]
fn python_may_return_dates_and_durations() {
    let sandbox = Sandbox::new();
    sandbox.write("obs.csv", "day,y\n2024-03-21 12:00,0.5\n");
    for (times, at) in [
        ("[datetime.date(2024, 3, 21), datetime.datetime(2024, 3, 22)]", ""),
        ("numpy.array(['2024-03-21', '2024-03-22'], 'datetime64[D]')[:, None]", ""),
        ("pandas.date_range('2024-03-21', periods=2)", ""),
        ("pandas.Series(pandas.date_range('2024-03-21 02:00+02:00', periods=2))", ""),
        ("pandas.to_timedelta([0, 24], 'h')", ", start = 2024-03-21, unit = 's'"),
    ] {
        let model = format!(
            "import datetime, numpy, pandas\ndef run(p): return {{'t': {times}, 'y': [0, 2 * p['x']]}}"
        );
        sandbox.write("model.py", model);
        let study = format!(
            "variables.x = {{ min = 0, max = 1 }}\nobjective.python = 'model.py:run'\nstop.evaluations = 9\n\
             observations.y = {{ file = 'obs.csv', column = 'y', at = {{ column = 'day', output = 't'{at} }} }}"
        );
        sandbox.write("study.toml", study);
        sandbox.gass(&["check", "study.toml"]).expect(0).says("Value: 0.0 ");
    }
}
