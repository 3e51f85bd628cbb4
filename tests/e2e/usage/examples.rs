//! The examples work as they are.

use crate::support::{Running, Sandbox, example};

#[test]
fn the_pid_example_tunes_its_controller() {
    let sandbox = Sandbox::new();
    let finished = sandbox.gass(&["run", &example("pid"), "--out", "out"]).expect(0);
    finished.says("the budget of evaluations is spent").says("  kp = ");
    let values: Vec<f64> =
        sandbox.rows("out").iter().map(|row| row["value"].as_f64().unwrap()).collect();
    assert_eq!(values.len(), 600);
    // The middle of the box, with all gains at 1, scores 77.
    assert!(values.iter().any(|&value| value < 2.5));
}

/// The gain in dB of the ladder with these parts, from its chain matrices.
fn ladder_gain(parts: [f64; 5], hertz: f64) -> f64 {
    let omega = std::f64::consts::TAU * hertz;
    // From the load back to the source, with 1 V out. Complex numbers are (re, im).
    let (mut volts, mut amps) = ((1.0, 0.0), (1.0 / 50.0, 0.0));
    for (position, part) in parts.into_iter().enumerate().rev() {
        let (grows, from) = if position % 2 == 0 { (&mut amps, volts) } else { (&mut volts, amps) };
        *grows = (grows.0 - omega * part * from.1, grows.1 + omega * part * from.0);
    }
    20.0 * (2.0 / f64::hypot(volts.0 + 50.0 * amps.0, volts.1 + 50.0 * amps.1)).log10()
}

#[test]
#[ignore = "needs ngspice"]
fn two_workers_fit_the_ladder_in_ngspice() {
    for algorithm in ["", "[algorithm]\nname = 'gass'"] {
        let sandbox = Sandbox::new();
        let study = std::fs::read_to_string(example("ladder")).unwrap();
        sandbox.write("study.toml", format!("{study}{algorithm}"));
        sandbox.edit("study.toml", "target = 1e-6", "target = 0.01");
        std::fs::copy(
            example("ladder").replace("study.toml", "filter.cir.in"),
            sandbox.path("filter.cir.in"),
        )
        .unwrap();
        let (coordinator, address) = sandbox.coordinator("out", &[]);
        let workers = ["a", "b"].map(|name| sandbox.worker(name, &address, &[]));
        let result = coordinator.finish().expect(0).json();
        for worker in workers {
            worker.finish().expect(0);
        }
        assert_eq!(result["stop"], "target");
        assert!(result["evaluations"].as_u64().unwrap() <= 10_000);
        assert!(
            ["a", "b"]
                .iter()
                .all(|name| sandbox.rows("out").iter().any(|row| row["worker"] == *name))
        );

        // The parts are ill-determined, so check the response, and without ngspice.
        let parts = ["c1", "l2", "c3", "l4", "c5"]
            .map(|name| result["best"]["params"][name].as_f64().unwrap());
        let squares = (0..=40).map(|step| {
            let hertz = 1e5 * 10f64.powf(f64::from(step) / 20.0);
            (ladder_gain(parts, hertz) + 10.0 * (1.0 + (hertz / 1e6).powi(10)).log10()).powi(2)
        });
        let error = squares.sum::<f64>() / 41.0;
        assert!(
            error <= 0.01 && (error - result["best"]["value"].as_f64().unwrap()).abs() < 1e-6,
            "{error} {result}"
        );
    }
}

#[test]
#[ignore = "needs python3 with scipy"]
fn the_predator_prey_model_is_calibrated_to_its_data() {
    let result =
        Sandbox::new().gass(&["run", &example("lynx"), "--out", "out", "--json"]).expect(0).json();
    assert!(result["fit"]["misfit"].as_f64().unwrap() < 33.0, "{result}");
    assert!(
        result["fit"]["std_err"].as_object().unwrap().values().all(|own| own.is_f64()),
        "{result}"
    );
    // The pelts peak every ten years or so, and this is the model's period for small swings.
    let rate = |name: &str| result["best"]["params"][name].as_f64().unwrap();
    let period = std::f64::consts::TAU / (rate("hare_growth") * rate("lynx_death")).sqrt();
    assert!((8.5..10.5).contains(&period), "{period}");
}

#[test]
#[ignore = "needs python3 with scipy and swmm-toolkit"]
fn swmm_is_calibrated_to_two_gauges_in_about_as_few_simulations_as_by_scipy() {
    let result = Sandbox::new()
        .gass(&["run", &example("drainage"), "--out", "out", "--json"])
        .expect(0)
        .json();
    for (name, truth) in
        [("hill_paved", 32.0), ("centre_width", 260.0), ("last_soak", 6.0), ("lower_n", 0.013)]
    {
        let [found, error] = [&result["best"]["params"], &result["fit"]["std_err"]]
            .map(|own| own[name].as_f64().unwrap());
        assert!((found - truth).abs() < 3.0 * error && error < 0.15 * truth, "{name}: {result}");
    }
    let mut comparison = std::process::Command::new("python3");
    comparison.current_dir(env!("CARGO_MANIFEST_DIR")).args([
        "-B",
        "-m",
        "bench.calibration.drainage",
        "--seeds",
        "1",
    ]);
    let counts = Running::start(comparison.env("GASS", env!("CARGO_BIN_EXE_gass")))
        .finish()
        .expect(0)
        .json();
    let peer =
        counts["SciPy, by step"].as_object().unwrap().values().filter_map(|own| own.as_u64()).min();
    assert!(counts["gass"].as_u64().unwrap() <= 2 * peer.unwrap(), "{counts}");
}

#[test]
#[ignore = "needs MODFLOW 6"]
fn modflow_fits_324_conductivities_and_its_forecast_holds_the_truth() {
    let run = ["run", &example("aquifer"), "--out", "out", "--json"];
    let fit = &Sandbox::new().gass(&run).expect(0).json()["fit"];
    let [low, high] = ["low", "high"].map(|end| fit["forecast"]["river"][end].as_f64().unwrap());
    assert!(low < -279.8 && -279.8 < high && high - low < 150.0, "{}", fit["forecast"]);
    assert!(fit["groups"]["wells"]["misfit"].as_f64().unwrap() < 25.0, "{}", fit["groups"]);
}

#[test]
#[ignore = "needs python3 with simpy"]
fn the_noisy_warehouse_gets_an_honest_answer() {
    let sandbox = Sandbox::new();
    let best = sandbox
        .gass(&["run", &example("warehouse"), "--out", "out", "--json"])
        .expect(0)
        .json()["best"]
        .clone();
    // Fresh seeds at the answer, and at the first guess.
    let script = "import json, statistics, sys, warehouse
for params in map(json.loads, sys.argv[1:]):
    print(statistics.mean(warehouse.cost(params, seed) for seed in range(400)))";
    let points = [best["params"].to_string(), sandbox.rows("out")[0]["params"].to_string()];
    let directory = example("warehouse").replace("study.toml", "");
    let output = std::process::Command::new("python3")
        .args(["-B", "-c", script])
        .args(points)
        .current_dir(directory)
        .output()
        .unwrap();
    let truth: Vec<f64> = String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(|line| line.parse().unwrap())
        .collect();
    let (value, error) = (best["value"].as_f64().unwrap(), best["std_err"].as_f64().unwrap());
    assert!(
        (value - truth[0]).abs() < 4.0 * error && truth[0] < 0.8 * truth[1],
        "{best} {truth:?}"
    );
}

/// The greatest von Mises stress in a `.dat` file of CalculiX, from the invariants of each tensor.
fn peak_stress(dat: &str) -> f64 {
    let rows = dat.lines().filter_map(|line| {
        line.split_whitespace().map(str::parse).collect::<Result<Vec<f64>, _>>().ok()
    });
    let stresses = rows.filter_map(|row| <[f64; 8]>::try_from(row).ok()).map(
        |[_, _, xx, yy, zz, xy, xz, yz]| {
            let second = xx * yy + yy * zz + zz * xx - xy * xy - xz * xz - yz * yz;
            f64::sqrt((xx + yy + zz).powi(2) - 3.0 * second)
        },
    );
    stresses.fold(0.0, f64::max)
}

fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
#[ignore = "needs CalculiX"]
fn two_workers_design_the_beam_for_three_loads_and_it_holds_on_the_fine_mesh() {
    let sandbox = Sandbox::new();
    for name in ["study.toml", "beam.inp.in", "coarse.inp.in", "fine.inp.in"] {
        std::fs::copy(example("beam").replace("study.toml", name), sandbox.path(name)).unwrap();
    }
    let (coordinator, address) = sandbox.coordinator("out", &[]);
    // On several threads, the solver's last digits differ from run to run, and so would the search.
    let _workers = ["a", "b"].map(|name| sandbox.worker(name, &address, &["--threads", "1"]));
    let best = coordinator.finish().expect(0).json()["best"].clone();
    for case in ["tip", "middle", "swerve"] {
        sandbox.gass(&["replay", "out", "--into", case, "--case", case]).expect(0);
        for (folder, error) in
            [(case.to_owned(), 1e-3), (format!("out/best/{}/{case}", best["id"]), 1e-6)]
        {
            let dat = sandbox.read(&format!("{folder}/beam.dat"));
            let (stress, stored) = (peak_stress(&dat), number(&best["cases"][case]["stress"]));
            assert!(dat.lines().count() > 4096 && stored <= 200.0, "{folder}");
            assert!((stress - stored).abs() < error, "{folder}: {stress} {stored}");
        }
    }
    // By beam theory, a stress of 200 MPa all along takes h = √(6Fx / 200w). With h = 5w at the wall
    // that is 1.02 kg for the load on the tip. The least that any run has found is 1.0388 kg.
    assert!((1.02..1.05).contains(&number(&best["value"])), "{}", best["value"]);
    let rows = sandbox.rows("out");
    assert!(["a", "b"].iter().all(|name| rows.iter().any(|row| row["worker"] == *name)));
    let is_allowed = |row: &serde_json::Value| {
        ["taper", "slender"].iter().all(|name| number(&row["constraints"][name]) <= 0.0)
    };
    assert!(sandbox.simulations("out").iter().all(is_allowed));

    sandbox.edit("study.toml", "<= 200", "<= 170");
    let whole = rows
        .iter()
        .filter(|row| row["status"] == "ok" && number(&row["constraints"]["strong"]) <= 170.0);
    let expected =
        whole.min_by(|one, other| number(&one["value"]).total_cmp(&number(&other["value"])));
    // With no worker, it could not finish if it needed a simulation.
    let result =
        sandbox.coordinator("out", &["--amend", "--linger", "0s"]).0.finish().expect(0).json();
    assert_eq!(result["best"]["id"], expected.unwrap()["id"]);
}

#[test]
#[ignore = "needs ngspice"]
fn the_amplifier_meets_its_limits_in_every_corner_when_ngspice_is_run_by_hand() {
    let sandbox = Sandbox::new();
    let arguments = ["run", &example("amplifier"), "--out", "out", "--json"];
    let best = sandbox.gass(&arguments).expect(0).json()["best"].clone();
    // The least that any solver has found is 0.63504 mW.
    assert!((0.63..0.641).contains(&number(&best["value"])), "{best}");
    let read =
        |name| std::fs::read_to_string(example("amplifier").replace("study.toml", name)).unwrap();
    let (template, corners) = (read("opamp.cir.in"), read("corners.csv"));
    let rows = Vec::from_iter(corners.lines().map(|line| Vec::from_iter(line.split(','))));
    let mut power: f64 = 0.0;
    for row in &rows[1..] {
        let factor = |name: &str| match rows[0].iter().position(|own| *own == name) {
            Some(column) => row[column].parse().unwrap(),
            None => name.parse().unwrap_or_else(|_| number(&best["params"][name])),
        };
        let pieces = template.split("{{").map(|piece| match piece.split_once("}}") {
            Some((product, rest)) => {
                format!("{}{rest}", product.split('*').map(factor).product::<f64>())
            }
            None => piece.to_owned(),
        });
        sandbox.write("deck.cir", String::from_iter(pieces));
        let mut ngspice = std::process::Command::new("ngspice");
        let log = Running::start(ngspice.arg("-b").arg(sandbox.path("deck.cir")))
            .finish()
            .expect(0)
            .stdout;
        let output = |name: &str| -> f64 {
            log.lines()
                .find_map(|line| line.strip_prefix(&format!("{name} = ")))
                .unwrap()
                .trim()
                .parse()
                .unwrap()
        };
        let least = [("gain", 80.0), ("bandwidth", 30.0), ("margin", 65.0), ("slew", 15.0)];
        assert!(least.iter().all(|(name, limit)| output(name) >= *limit), "{log}");
        assert!(output("headroom") <= 0.45 && output("density") <= 14.0, "{log}");
        power = power.max(output("power"));
    }
    assert!(rows.len() == 13 && (power - number(&best["value"])).abs() < 1e-9);
}

/// bench/exploring/amplifier.py counts 5,000 parts without `gass`.
#[test]
#[ignore = "needs ngspice"]
fn the_amplifier_pays_an_eighth_more_power_for_a_yield_of_99_percent() {
    let study = example("amplifier").replace("study.toml", "yield.toml");
    let result = Sandbox::new().gass(&["run", &study, "--out", "out", "--json"]).expect(0).json();
    assert!((0.49..0.515).contains(&number(&result["best"]["value"])), "{result}");
    assert!(number(&result["yield"]["low"]) > 0.985 && result["yield"]["method"] == "model");
}

#[test]
#[ignore = "needs ngspice"]
fn the_converters_transient_is_cut_where_it_breaks_a_limit() {
    let sandbox = Sandbox::new();
    for name in ["study.toml", "buck.cir.in"] {
        std::fs::copy(example("converter").replace("study.toml", name), sandbox.path(name))
            .unwrap();
    }
    sandbox.edit("study.toml", "evaluations = 100", "evaluations = 20");
    let best = sandbox.run("out", &[])["best"].clone();
    assert!(
        number(&best["value"]) < 1.0 && best["outputs"]["amps"].as_array().unwrap().len() == 1500
    );
    let stopped = sandbox.rows("out").into_iter().find(|row| row["status"] == "stopped").unwrap();
    let (name, series) = stopped["outputs"].as_object().unwrap().iter().next().unwrap();
    let (series, limit) = (series.as_array().unwrap(), if name == "amps" { 3.0 } else { 5.1 });
    assert_eq!(series.iter().position(|own| number(own) > limit), Some(series.len() - 1));
}
