//! The default algorithm on designs with published optima, and on a noisy simulator.

use serde_json::Value;

use crate::support::{Sandbox, example};

/// The results of an example under 11 seeds, best first.
fn results(name: &str) -> Vec<Value> {
    let sandbox = Sandbox::new();
    let run = |seed: u32| {
        let seed = seed.to_string();
        let arguments = ["run", &example(name), "--out", &seed, "--seed", &seed, "--json"];
        let result = sandbox.gass(&arguments).expect(0).json();
        assert!(result["evaluations"].as_u64().unwrap() <= 10_000);
        result
    };
    let mut results: Vec<Value> = (1..=11).map(run).collect();
    results.sort_by(|a, b| value(a).total_cmp(&value(b)));
    results
}

fn value(result: &Value) -> f64 {
    result["best"]["value"].as_f64().unwrap()
}

#[test]
#[ignore = "needs python3"]
fn the_spring_comes_within_a_thousandth_of_the_best_known() {
    let results = results("spring");
    assert!(value(&results[5]) <= 0.012665 * 1.001, "{}", results[5]);
    // Only a design that breaks a constraint can be lighter.
    assert!(value(&results[0]) >= 0.012665, "{}", results[0]);
}

#[test]
#[ignore = "needs python3"]
fn the_pressure_vessel_comes_within_a_hundredth_of_its_optimum() {
    let results = results("pressure-vessel");
    assert!(value(&results[5]) <= 6059.714 * 1.01, "{}", results[5]);
    assert!(value(&results[0]) >= 6059.714, "{}", results[0]);
    let params = &results[0]["best"]["params"];
    assert_eq!([&params["shell"], &params["head"]], [13, 7]);
}

#[test]
#[ignore = "needs ngspice"]
fn the_ladder_is_fitted_in_800_simulations() {
    let sandbox = Sandbox::new();
    let run = |seed| {
        let arguments = ["run", &example("ladder"), "--out", seed, "--seed", seed, "--json"];
        let result = sandbox.gass(&arguments).expect(0).json();
        assert!(value(&result) <= 1e-6, "{result}");
        result["evaluations"].as_u64().unwrap()
    };
    let mut simulations = ["1", "2", "3"].map(run);
    simulations.sort_unstable();
    assert!(simulations[1] <= 800, "{simulations:?}");
}

#[test]
#[ignore = "needs python3"]
fn a_noisy_answer_is_an_honest_mean_and_not_the_luckiest_draw() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "model.py",
        "import random\n\
         def loss(params, seed):\n    \
         return (params['x'] - 0.3) ** 2 + (params['y'] + 0.2) ** 2 + random.Random(seed).gauss(0, 0.1)\n",
    );
    let objective = "python = 'model.py:loss'\nnoisy = true";
    sandbox.write("study.toml", crate::support::study(objective, "evaluations = 3001"));
    let result = sandbox.run("out", &[]);
    assert_eq!(result["evaluations"], 3001);

    let [x, y] = ["x", "y"].map(|name| result["best"]["params"][name].as_f64().unwrap());
    let truth = (x - 0.3).powi(2) + (y + 0.2).powi(2);
    let error = result["best"]["std_err"].as_f64().unwrap();
    assert!(truth < 0.02 && error < 0.03, "{result}");
    assert!((value(&result) - truth).abs() < 3.0 * error, "{result}");
    let is_lucky = |row: &Value| row["value"].as_f64().unwrap() < value(&result) - 0.2;
    assert!(sandbox.rows("out").iter().any(is_lucky));
}
