//! The examples work as they are.

use crate::support::{Sandbox, example};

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
    assert!(result["best"]["value"].as_f64().unwrap() < 0.05, "{result}");
    // The pelts peak every ten years or so, and this is the model's period for small swings.
    let rate = |name: &str| result["best"]["params"][name].as_f64().unwrap();
    let period = std::f64::consts::TAU / (rate("hare_growth") * rate("lynx_death")).sqrt();
    assert!((8.5..10.5).contains(&period), "{period}");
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
