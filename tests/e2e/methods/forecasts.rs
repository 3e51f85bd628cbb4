//! Priors, intervals and forecasts, on linear models whose answers are known in closed form.

use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Sandbox, number, wait_until};

/// Its simulator is a program of awk, which gets the words of `inputs` in `ARGV`.
fn study(variables: &str, inputs: &str, program: &str, rest: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.script(
        "sim.sh",
        &format!(
            "echo >> \"$BOX/calls\"\nawk 'BEGIN {{ OFMT = CONVFMT = \"%.14g\"; {program} }}' \"$@\""
        ),
    );
    sandbox.write(
        "study.toml",
        format!("[variables]\n{variables}\n[objective]\ncommand = ['./sim.sh', {inputs}]\n{rest}"),
    );
    sandbox
}

#[track_caller]
fn assert_near(found: &Value, wanted: f64, slack: f64) {
    assert!((number(found) - wanted).abs() <= slack, "{found} is not {wanted}");
}

#[test]
fn a_bound_hides_no_error_and_a_wide_range_makes_no_bound() {
    let sandbox = study(
        "a = { min = 0, max = 20 }\nb = { min = 0, max = 10 }",
        "'{{a}}', '{{b}}'",
        r#"print "y"; for (i = -3; i <= 3; i++) print ARGV[1] + ARGV[2] + 0.001 * (ARGV[2] - 5) * i"#,
        "[outputs]\ny = { column = 'y' }\n[observations]\ny = { value = [10.06, 9.96, 10.05, 9.97, 10.04, 9.93, 9.99], sigma = 0.05 }\n[stop]\nevaluations = 40",
    );
    let fit = &sandbox.run("out", &[])["fit"];
    assert!(
        number(&fit["interval"]["a"][0]) < 5.0 && number(&fit["interval"]["b"][1]) > 5.0,
        "{fit}"
    );
    assert!(fit["cautions"].to_string().contains("go by its interval"), "{fit}");

    let rest = "[outputs]\ny = {}\n[observations]\ny = { value = [1.25, 1.24, 1.26] }\n[stop]\nevaluations = 40";
    let sandbox = study("a = { min = 0, max = 2000 }", "'{{a}}'", "print ARGV[1]", rest);
    // Student's quantile for two degrees of freedom is 4.303.
    assert_near(
        &sandbox.run("out", &[])["fit"]["interval"]["a"][1],
        1.25 + 4.303 * 0.01 / 3_f64.sqrt(),
        5e-4,
    );
    assert_eq!(
        sandbox.gass(&["status", "out", "--json"]).expect(0).json()["on_bound"].to_string(),
        "{}"
    );
}

#[test]
fn a_variable_without_effect_keeps_its_prior_on_its_own_scale() {
    let sandbox = study(
        "a = { min = 0, max = 20 }\nw = { min = -3, max = 5 }\nk = { min = 0.01, max = 1e4, scale = 'log', start = 10, prior = { factor = 2 } }",
        "'{{a}}', '{{w}}', '{{k}}'",
        r#"print "y =", ARGV[1]; print "later =", ARGV[1] + 2 * ARGV[2]"#,
        "[outputs]\ny = { after = 'y =' }\nlater = { after = 'later =' }\n[observations]
y = { value = [10.05, 9.95, 10.04, 9.96], sigma = 0.5 }\nw = { value = 1, sigma = 0.3 }\n[stop]\nevaluations = 40",
    );
    let fit = &sandbox.run("out", &[])["fit"];
    assert_near(&fit["std_err"]["w"], 0.3, 1e-3);
    assert_near(&fit["interval"]["k"][0], 10.0 / 3.89, 0.02);
    assert_near(&fit["interval"]["k"][1], 10.0 * 3.89, 0.2);
    assert_near(&fit["forecast"]["later"]["high"], 12.0 + 1.96 * 0.65, 0.01);
    sandbox.gass(&["status", "out"]).expect(0).says("Forecasts, with 95% intervals:\n  later = 12");

    let draws = sandbox.gass(&["export", "out", "--posterior", "100"]).expect(0).stdout;
    sandbox.write("draws.csv", draws);
    sandbox.edit("study.toml", "[stop]\nevaluations = 40", "[explore]\ndesigns = 'draws.csv'");
    sandbox.run("draws", &[]);
    let squares = sandbox
        .rows("draws")
        .into_iter()
        .map(|row| (number(&row["outputs"]["later"]) - 12.0).powi(2));
    assert_near(&(squares.sum::<f64>() / 100.0).sqrt().into(), 0.65, 0.12);
}

const SUM: &str = "for (i = 1; i < ARGC; i++) sum += ARGV[i]; print sum";

#[test]
fn one_number_is_a_prior_for_a_whole_vector_and_each_element_has_its_bounds() {
    let rest = "[outputs]\ntotal = {}\n[observations]\ntotal = { value = 6, sigma = 0.001 }\nk = { value = 1, sigma = 0.3 }\n[stop]\nevaluations = 40";
    let sandbox = study("k = { min = 0, max = [3, 3, 1.1], size = 3 }", "'{{k}}'", SUM, rest);
    let result = sandbox.run("out", &[]);
    assert_eq!(result["failed"], 0);
    (0..3).zip([2.45, 2.45, 1.1]).for_each(|(index, wanted)| {
        assert_near(&result["best"]["params"]["k"][index], wanted, 0.01)
    });
}

#[test]
fn an_outlier_counts_less_and_alike_errors_widen_the_intervals() {
    let fit = |values: &[f64], keys: &str| {
        let rest = format!(
            "[outputs]\ny = {{}}\n[observations]\ny = {{ value = {values:?} }}\n[fit]\n{keys}\n[stop]\nevaluations = 25"
        );
        study("a = { min = -50, max = 50 }", "'{{a}}'", SUM, &rest).run("out", &[])["fit"]["interval"]["a"].clone()
    };
    let wild = [0.5, -0.5, 1.0, -1.0, 0.2, -0.2, 0.7, -0.7, 0.0, 100.0];
    let [plain, robust] = ["", "robust = true"].map(|keys| number(&fit(&wild, keys)[1]));
    assert!(plain > 30.0 && (0.5..1.5).contains(&robust), "{plain} {robust}");
    let slow =
        Vec::from_iter((0..120).map(|own| (f64::from(own) * std::f64::consts::PI / 6.0).sin()));
    let [plain, alike] = ["", "autocorrelation = true"].map(|keys| number(&fit(&slow, keys)[1]));
    assert!((3.0..6.0).contains(&(alike / plain)), "{plain} {alike}");
    assert_near(&fit(&[1.0, 1.0, 1.0, 1.0], "sigmas = 'absolute'")[1], 1.98, 0.01);
}

#[test]
fn there_is_no_cliff_beyond_the_local_step() {
    let values = Vec::from_iter((0..151).map(|own| f64::from(own % 5 - 2) / 10.0));
    let rest = format!(
        "[outputs]\ny = {{ column = 'y' }}\n[observations]\ny = {{ value = {values:?}, sigma = 0.1 }}\n[stop]\nevaluations = 170"
    );
    for algorithm in ["", "[algorithm]\nasynchronous = true"] {
        let program = r#"print "y"; for (i = 1; i < ARGC; i++) print ARGV[i]"#;
        let sandbox = study(
            "k = { min = -3, max = 3, size = 151, start = 0 }",
            "'{{k}}'",
            program,
            &format!("{rest}\n{algorithm}"),
        );
        assert_near(&sandbox.run("out", &["--slots", "1"])["best"]["value"], 0.0, 1e-3);
    }
}

#[test]
fn a_correlated_field_takes_fewer_simulations_than_it_has_elements_through_failures_and_a_kill() {
    let field = "k = { min = -9, max = 9, size = 400, start = 0, prior = { sigma = 1, correlation = { file = 'x.csv', columns = 'x', range = 100 } } }";
    let sandbox = study(
        field,
        "'{{k}}'",
        r#"if (ENVIRON["GASS_ID"] % 20 == 7) exit 3; print "seen =", ARGV[101]; print "other =", ARGV[151]"#,
        "[outputs]\nseen = { after = 'seen =' }\nother = { after = 'other =' }\n[observations]\nseen = { value = 2, sigma = 0.1 }\n[stop]\nevaluations = 120",
    );
    sandbox.write(
        "x.csv",
        String::from_iter(
            ["x\n".to_owned()].into_iter().chain((0..400).map(|own| format!("{own}\n"))),
        ),
    );
    let killed = sandbox.spawn(&["run", "study.toml", "--out", "killed", "--slots", "1"]);
    wait_until("it has begun", || sandbox.lines("calls").len() > 20);
    killed.signal(Signal::KILL);
    killed.finish();
    sandbox.run("killed", &[]);
    let result = sandbox.run("out", &[]);
    sandbox.assert_same_history("killed", "out");
    let (forecast, correlation) = (&result["fit"]["forecast"]["other"], (-0.5_f64).exp());
    let (mean, deviation) =
        (2.0 * correlation / 1.01, (1.0 - correlation * correlation / 1.01).sqrt());
    assert_near(&forecast["value"], mean, 0.1);
    assert_near(&forecast["high"], mean + 1.96 * deviation, 0.2);
    assert_near(&result["fit"]["std_err"]["k[150]"], deviation, 0.1);
    assert_near(&result["best"]["params"]["k"][100], 2.0, 0.05);
}

#[test]
fn simulations_check_the_linear_picture_and_widen_it_or_say_so() {
    let fit = |simulated: &str, sigma: f64| {
        let program =
            format!(r#"a = ARGV[1]; print "y =", {simulated}; print "loss =", (a - 1) ^ 2"#);
        let rest = format!(
            "[outputs]\ny = {{ after = 'y =' }}\nloss = {{ after = 'loss =' }}\n[observations]
y = {{ value = [1, 1, 1, 1], sigma = {sigma} }}\n[fit]\nsigmas = 'absolute'\n[stop]\nevaluations = 60"
        );
        study("a = { min = -9, max = 9, start = 1.1 }", "'{{a}}'", &program, &rest).run("out", &[])
            ["fit"]
            .clone()
    };
    // The loss has no slope at the answer. With a standard error of 1/2, 95% of it is below 0.96.
    let bent = fit("a", 1.0);
    assert_near(&bent["forecast"]["loss"]["high"], 0.96, 0.05);
    assert_near(&bent["interval"]["a"][1], 1.98, 0.01);
    assert!(bent["cautions"].to_string().contains("interval of loss has been widened"), "{bent}");
    let wild = fit("a + 50 * (a - 1) ^ 3", 1.0);
    assert!(wild["cautions"].to_string().contains("the intervals are rough"), "{wild}");
}

#[test]
fn a_wide_cluster_is_busy_in_every_round_and_failed_probes_are_tried_again() {
    let values = Vec::from_iter((0..160).map(|own| 1.0 + f64::from(own % 5) / 2.0));
    let run = |failing: u32, rest: &str| {
        let program = format!(
            r#"if (ENVIRON["GASS_ID"] % 50 == {failing}) exit 3; print "y"; for (i = 1; i < ARGC; i++) print exp(ARGV[i])"#
        );
        let rest = format!(
            "[outputs]\ny = {{ column = 'y' }}\n[observations]\ny = {{ value = {values:?}, sigma = 0.01 }}\n[fit]\nsigmas = 'absolute'\n{rest}"
        );
        study("k = { min = -3, max = 3, size = 160, start = 0.5 }", "'{{k}}'", &program, &rest)
            .run("out", &[])
    };
    let wide = run(50, "[algorithm]\npopulation = 171\n[stop]\niterations = 4");
    assert!(
        number(&wide["evaluations"]) > 0.95 * 4.0 * 171.0 && number(&wide["best"]["value"]) < 1.0,
        "{}",
        wide["best"]["value"]
    );
    let failing = run(7, "[stop]\nevaluations = 200");
    assert!(
        failing["fit"]["interval"]["k[6]"].is_array() && number(&failing["best"]["value"]) < 1e3
    );
}

#[test]
fn a_forecast_that_bends_has_its_own_slopes_and_scale_and_limits_that_are_met_are_no_evidence() {
    let program = r#"print "y"; for (i = 0; i < 6; i++) print (i < 4 ? ARGV[1] : 0); print ""; print "grown =", exp(8 * ARGV[1])"#;
    let rest = "[outputs]\ny = { column = 'y' }\ngrown = { after = 'grown =' }\n[observations]
y = { value = [0.1, -0.1, 0.1, -0.1, '<1', '<1'] }\n[stop]\nevaluations = 60";
    let variables =
        "a = { min = -2, max = 2, start = 1 }\nidle = { min = 1e-6, max = 1, scale = 'log' }";
    let fit = &study(variables, "'{{a}}', '{{idle}}'", program, rest).run("out", &[])["fit"];
    // Four values less two parameters leave two degrees of freedom.
    let reach = 4.303 * (0.04_f64 / 2.0 / 4.0).sqrt();
    assert_near(&fit["interval"]["a"][1], reach, 0.01);
    let [low, high] = ["low", "high"].map(|end| number(&fit["forecast"]["grown"][end]).ln() / 8.0);
    assert!((low + reach).abs().max((high - reach).abs()) < 0.15 * reach, "{fit}");
}
