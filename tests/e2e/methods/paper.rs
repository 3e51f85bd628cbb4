//! The paper's algorithms under `[algorithm]`, and `gass bench paper`.

use serde_json::Value;

use crate::support::Sandbox;

const ALGORITHMS: [&str; 4] = ["gass", "gass-avg", "ce", "mras"];

/// The weighted sphere in three variables, with these lines under `[algorithm]`.
fn sphere(algorithm: &str, settings: &str, evaluations: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    let study = format!(
        "direction = \"maximize\"\n[variables]\nx = {{ min = -3, max = 7, size = 3 }}\n\
         [objective]\nbuiltin = \"sphere\"\n[stop]\nevaluations = {evaluations}\n\
         [algorithm]\nname = \"{algorithm}\"\n{settings}\n"
    );
    sandbox.write("study.toml", study);
    sandbox
}

fn bench(sandbox: &Sandbox, flags: &str) -> Vec<Value> {
    let line = format!("bench paper --json {flags}");
    let finished = sandbox.gass(&line.split(' ').collect::<Vec<_>>()).expect(0);
    finished.json().as_array().unwrap().clone()
}

#[test]
fn each_algorithm_resumes_on_a_cluster_in_the_middle_of_a_round() {
    // Side by side, because each coordinator spends most of its time waiting for late workers.
    std::thread::scope(|scope| {
        for algorithm in ALGORITHMS {
            for family in ["independent", "full"] {
                scope.spawn(move || assert_resumes(algorithm, family));
            }
        }
    });
}

fn assert_resumes(algorithm: &str, family: &str) {
    let settings = format!("family = \"{family}\"\npopulation = 40\npopulation_growth = 0.1");
    let sandbox = sphere(algorithm, &settings, 333);
    sandbox.run("out", &[]);
    sandbox.edit("study.toml", "333", "3000");

    let (coordinator, address) = sandbox.coordinator("out", &[]);
    let _workers = ["a", "b"].map(|name| sandbox.worker(name, &address, &[]));
    let result = coordinator.finish().expect(0).json();
    assert_eq!(result["evaluations"], 3000);
    let best = result["best"]["value"].as_f64().unwrap();
    assert!(best > -1.01, "{algorithm}, {family}: {best}");
    sandbox.assert_calm_history("out");
}

#[test]
fn every_setting_changes_the_search() {
    let gass = [
        "population = 90",
        "population_growth = 0.2",
        "family = \"full\"",
        "quantile = 0.2",
        "step_size = 0.2",
        "step_decay = 0.5",
        "step_offset = 3",
        "variance = \"sample\"",
        "regularizer = 0.1",
        "max_variance_change = 1.1",
        "shape = \"exp\"",
        "shape = \"exp\"\nrate = 2",
        "lower_bound = -500",
        "lower_bound = \"lowest\"",
        "lower_bound = \"lowest\"\nsteepness = 1",
    ];
    let mut histories = Vec::new();
    for (algorithm, settings) in [
        ("gass", &gass[..]),
        ("gass-avg", &["feedback = 0.5"]),
        ("ce", &["step_size = 2"]),
        ("mras", &["rate = 1", "smoothing = 0.5", "mixture = 0.3"]),
    ] {
        for setting in [""].iter().chain(settings) {
            let sandbox = sphere(algorithm, setting, 300);
            sandbox.run("out", &[]);
            let history = sandbox.history("out");
            assert!(!histories.contains(&history), "{algorithm}: {setting}");
            histories.push(history);
        }
    }
}

#[test]
fn a_setting_that_cannot_work_is_refused_at_its_line() {
    for (algorithm, settings, reason) in [
        ("gass", "variance = \"sample\"\npopulation = 6", "6 sufficient statistics"),
        ("ce", "feedback = 0.1", "belongs to gass-avg"),
    ] {
        let sandbox = sphere(algorithm, settings, 10);
        sandbox.gass(&["run", "study.toml"]).expect(2).says("study.toml:10").says(reason);
    }
}

#[test]
fn a_few_seeds_solve_the_quick_problems() {
    let sandbox = Sandbox::new();
    let cells = bench(&sandbox, "--runs 3 --problem sphere,levy");
    assert_eq!(cells.len(), 2 * ALGORITHMS.len());
    let more = bench(
        &sandbox,
        "--runs 3 --algorithm gass --problem dejong5,powell,griewank,trigonometric",
    );
    assert_eq!(more.len(), 4);
    for cell in cells.iter().chain(&more) {
        assert_eq!((&cell["runs"], &cell["solved"]), (&3.into(), &3.into()), "{cell}");
        let limit = if cell["algorithm"] == "mras" { 1_000_000 } else { 200_000 };
        assert!(cell["median_evaluations"].as_u64().unwrap() < limit, "{cell}");
    }
}

#[test]
fn a_cell_depends_on_the_seed_and_not_on_the_other_cells() {
    let sandbox = Sandbox::new();
    let alone = |seed| {
        bench(&sandbox, &format!("--runs 2 --problem dejong5 --algorithm mras --seed {seed}"))
    };
    let together = bench(&sandbox, "--runs 2 --problem dejong5 --algorithm gass,mras --seed 1");
    assert_eq!(alone(1)[0], together[1]);
    assert_ne!(alone(1), alone(2));
}

#[test]
fn the_table_has_the_papers_figures_and_the_curve_ends_on_its_mean() {
    let sandbox = Sandbox::new();
    let line = "bench paper --runs 2 --problem dejong5 --algorithm gass --curves curves.csv";
    let table = sandbox.gass(&line.split(' ').collect::<Vec<_>>()).expect(0);
    let last_point = sandbox.lines("curves.csv").pop().unwrap();
    let mean: f64 = last_point.split(',').nth(3).unwrap().parse().unwrap();
    table.says("2/2").says("100/100").says("-0.998 (4.8e-7)").says(&format!("{mean:.4} ("));
}

#[test]
fn bad_bench_arguments_are_refused_before_any_run() {
    let sandbox = Sandbox::new();
    for (flag, value, code, text) in [
        ("--problem", "rastrign", 2, "rastrigin"),
        ("--algorithm", "auto", 2, "gass-avg"),
        ("--runs", "0", 2, "--runs"),
        ("--curves", "missing/curves.csv", 1, "missing/curves.csv"),
    ] {
        sandbox.gass(&["bench", "paper", flag, value]).expect(code).says(text);
    }
}
