//! The answer to a noisy study comes from its stored repeats.

use serde_json::Value;

use crate::support::Sandbox;

/// The best point without the constraint has a + b = 3.
const STUDY: &str = "minimize = 'f'\n[variables]\na = { min = -5, max = 5 }\nb = { min = 0, max = 5 }\n[objective]\n\
                     command = ['./sim.sh', '{{a}}', '{{b}}']\nnoisy = true\n[outputs]\nf = { after = 'f =' }\ng = { after = 'g =' }\n\
                     [constraints]\nc = 'g <= 2'\n[stop]\nevaluations = 300\n";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("study.toml", STUDY);
    sandbox.script(
        "sim.sh",
        r#"awk -v a=$1 -v b=$2 -v s=$GASS_SEED 'function u() { s = s * 16807 % 2147483647; return s / 2147483647 }
           function noise() { return 2 * (u() + u() + u()) - 3 }
           BEGIN { printf "f = %.17g\ng = %.17g\n", (a - 1)^2 + (b - 2)^2 + 0.2 * noise(), a + b + 0.1 * noise() }'"#,
    );
    sandbox
}

fn assert_mean_of_its_repeats(sandbox: &Sandbox, out: &str, best: &Value) {
    let is_there =
        |row: &&Value| ["a", "b"].iter().all(|name| row["params"][name] == best["params"][name]);
    let values = Vec::from_iter(
        sandbox.rows(out).iter().filter(is_there).map(|row| row["value"].as_f64().unwrap()),
    );
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    assert_eq!(best["samples"], values.len());
    for value in [&best["value"], &best["outputs"]["f"]] {
        assert!((value.as_f64().unwrap() - mean).abs() < 1e-9, "{best} has not the mean {mean}");
    }
}

#[test]
fn a_harmless_amendment_or_an_import_keeps_the_mean() {
    let sandbox = sandbox();
    let best = sandbox.run("out", &[])["best"].clone();
    assert!(best["samples"].as_u64() > Some(1), "{best}");
    assert_mean_of_its_repeats(&sandbox, "out", &best);
    sandbox.edit(
        "study.toml",
        "[variables]\na = { min = -5, max = 5 }\nb = { min = 0, max = 5 }",
        "[variables]\nb = { min = 0, max = 5 }\na = { min = -5, max = 4.9 }",
    );
    assert_eq!(sandbox.run("out", &["--amend"])["best"], best);
    sandbox.edit("study.toml", "= 300", "= 1\n[history]\nimport = 'out'");
    let imported = sandbox.run("next", &[])["best"].clone();
    assert!(imported["samples"].as_u64() > Some(1), "{imported}");
    assert_mean_of_its_repeats(&sandbox, "next", &imported);
}

#[test]
fn a_tighter_constraint_gives_a_point_that_meets_it() {
    let sandbox = sandbox();
    sandbox.run("out", &[]);
    sandbox.edit("study.toml", "g <= 2", "g <= 1.5");
    for budget in [300, 450] {
        sandbox.edit("study.toml", "= 300", &format!("= {budget}"));
        let best = sandbox.run("out", &["--amend"])["best"].clone();
        let sum = ["a", "b"].map(|name| best["params"][name].as_f64().unwrap()).iter().sum::<f64>();
        assert!(sum <= 1.55, "{best}");
        assert_mean_of_its_repeats(&sandbox, "out", &best);
    }
}

#[test]
fn with_nothing_to_vary_the_answer_is_the_mean_of_all() {
    for algorithm in ["", "[algorithm]\nasynchronous = true\n"] {
        let sandbox = sandbox();
        let fixed =
            STUDY.replace("{ min = -5, max = 5 }", "0.5").replace("{ min = 0, max = 5 }", "1.0");
        sandbox.write("study.toml", fixed.replace("300", "61") + algorithm);
        let best = sandbox.run("out", &[])["best"].clone();
        assert_eq!(best["samples"], 61);
        assert_mean_of_its_repeats(&sandbox, "out", &best);
    }
}

#[test]
fn a_resumed_run_has_the_same_answer() {
    let sandbox = sandbox();
    let whole = sandbox.run("whole", &[]);
    for budget in [101, 205, 300] {
        sandbox.write("study.toml", STUDY.replace("300", &budget.to_string()));
        sandbox.run("parts", &[]);
    }
    assert_eq!(sandbox.run("parts", &[])["best"], whole["best"]);
}
