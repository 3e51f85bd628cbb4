//! The search of a study with `[observations]`.

use gass_common::outputs::{Outputs, Value};
use gass_search::StopReason;

use crate::{Run, normals};

pub type Model = fn(&[f64]) -> Vec<f64>;

/// In rounds, in large rounds, and without rounds on so many slots.
const MODES: [(&str, usize); 5] = [
    ("", 8),
    ("algorithm.population = 24", 24),
    ("algorithm.asynchronous = true", 1),
    ("algorithm.asynchronous = true", 4),
    ("algorithm.asynchronous = true", 32),
];

const DECAY: &str = "variables.x = { min = 0.05, max = 10, size = 4, start = [1, 4, 1, 1] }";
const TRUTH: [f64; 4] = [3.0, 2.5, 2.0, 0.4];

pub fn times() -> impl Iterator<Item = f64> {
    (0..40).map(|step| 0.125 * f64::from(step))
}

pub fn decay(x: &[f64]) -> Vec<f64> {
    times().map(|t| x[0] * (-x[1] * t).exp() + x[2] * (-x[3] * t).exp()).collect()
}

pub fn measure(model: Model, truth: &[f64], sigma: f64, seed: u64) -> Vec<f64> {
    let mut normal = normals(seed);
    model(truth).into_iter().map(|own| own + sigma * normal()).collect()
}

pub fn study(data: &[f64], sigma: f64, rest: &str) -> String {
    format!(
        "objective.server = 'sim'\nobservations.y = {{ value = {data:?}, sigma = {sigma:?} }}\n{rest}"
    )
}

pub fn series(y: Vec<f64>) -> Option<Outputs> {
    let mut outputs = Outputs::default();
    outputs.insert("y", y.into());
    Some(outputs)
}

fn misfit(y: &[f64], data: &[f64], sigma: f64) -> f64 {
    y.iter().zip(data).map(|(own, seen)| ((own - seen) / sigma).powi(2)).sum()
}

/// The most evaluations that any of some seeds needs to fit about as well as `truth` does, in each mode.
fn needed(
    variables: &str,
    (model, truth): (Model, &[f64]),
    simulate: impl Fn(&[f64]) -> Option<Outputs>,
) -> [usize; 5] {
    MODES.map(|(mode, slots)| {
        let run = |seed: u64| {
            let data = measure(model, truth, 0.02, seed);
            let target = 1.05 * misfit(&model(truth), &data, 0.02);
            let rest =
                format!("{variables}\n{mode}\nstop = {{ evaluations = 6000, target = {target} }}");
            let mut run = Run::new(&study(&data, 0.02, &rest), seed, slots);
            assert_eq!(run.finish(&simulate), StopReason::Target, "{mode} on {slots}, seed {seed}");
            run.points.len()
        };
        (1..=6).map(run).max().unwrap()
    })
}

#[track_caller]
fn assert_within(needed: [usize; 5], most: [usize; 5]) {
    println!("{needed:?}");
    assert!(needed.iter().zip(most).all(|(&own, most)| own <= most), "{needed:?}");
}

#[test]
fn a_smooth_model_is_fitted_in_a_few_simulations_for_each_parameter() {
    assert_within(needed(DECAY, (decay, &TRUTH), |x| series(decay(x))), [50, 250, 60, 80, 600]);
}

#[test]
fn failures_and_rough_outputs_do_not_stop_it() {
    let by_chance = |x: &[f64]| (x.iter().sum::<f64>() * 1e9).fract() < 0.3;
    let failing = |x: &[f64]| series(decay(x)).filter(|_| !by_chance(x) && x[0] + x[2] < 5.2);
    assert_within(needed(DECAY, (decay, &TRUTH), failing), [400, 1500, 1000, 1000, 3000]);
    let away = |x: &[f64]| series(decay(x)).filter(|_| x[0] > 2.0);
    assert_within(needed(DECAY, (decay, &TRUTH), away), [1000; 5]);
    let coarse: Model = |x| decay(x).into_iter().map(|own| (own * 100.0).round() / 100.0).collect();
    assert_within(
        needed(DECAY, (coarse, &TRUTH), |x| series(coarse(x))),
        [200, 800, 200, 500, 2000],
    );
}

#[test]
fn the_right_frequency_is_found_from_a_wrong_one() {
    let wave: Model = |x| times().map(|t| x[0] * (x[1] * t + x[2]).sin()).collect();
    let variables = "variables.height = { min = 0.5, max = 3, start = 1 }\n\
variables.rate = { min = 0.5, max = 20, start = 2 }\nvariables.phase = { min = -3, max = 3 }";
    assert_within(needed(variables, (wave, &[2.0, 15.0, 1.0]), |x| series(wave(x))), [3000; 5]);
}

#[test]
fn integers_and_choices_are_fitted_too() {
    let model: Model = |x| {
        let shape = |t: f64| [t.sin(), t.sqrt(), (-t).exp()][x[3] as usize];
        times().map(|t| x[0] * (-x[1] * t).exp() + 0.1 * x[2] * shape(t)).collect()
    };
    let variables = "variables.x = { min = 0.1, max = 5, size = 2 }\n\
                     variables.n = { min = 1, max = 30, type = 'integer' }\n\
                     variables.shape = { choices = ['a', 'b', 'c'], start = 'c' }";
    assert_within(
        needed(variables, (model, &[3.0, 2.0, 7.0, 0.0]), |x| series(model(x))),
        [800, 2500, 800, 1200, 2500],
    );
}

#[test]
fn constraints_on_inputs_and_outputs_hold_at_the_answer() {
    // The nearest point to (2, 2, 1, 1) in a ball, or on its surface, is on the way to its centre.
    let least = (10_f64.sqrt() - 1.0).powi(2);
    for constraint in ["sum(x^2) <= 1", "size <= 1", "size == 1"] {
        for (mode, slots) in MODES {
            let rest = format!(
                "variables.x = {{ min = -3, max = 3, size = 4, start = -0.3 }}\n{mode}\n\
                 constraints.ball = '{constraint}'\nstop = {{ evaluations = 3000, target = {} }}",
                least + 1e-4
            );
            let mut run = Run::new(&study(&[2.0, 2.0, 1.0, 1.0], 1.0, &rest), 1, slots);
            let stop = run.finish(|x| {
                let mut outputs = series(x.to_vec())?;
                outputs.insert("size", Value::Number(x.iter().map(|x| x * x).sum()));
                Some(outputs)
            });
            let needed = run.points.len();
            println!("{constraint} {mode} {slots}: {needed}");
            assert!(
                stop == StopReason::Target && needed < 70 + 15 * slots,
                "{constraint} {mode}: {needed}"
            );
        }
    }
}

#[test]
fn in_rounds_the_slots_change_no_candidate() {
    let data = measure(decay, &TRUTH, 0.02, 1);
    let text = study(&data, 0.02, &format!("{DECAY}\nstop.evaluations = 400"));
    let [narrow, wide] = [1, 16].map(|slots| {
        let mut run = Run::new(&text, 1, slots);
        assert_eq!(run.finish(|x| series(decay(x))), StopReason::Evaluations);
        run.points
    });
    assert_eq!(narrow, wide);
}

#[test]
fn a_start_where_nothing_works_does_not_end_the_run() {
    for (size, is_cut_short) in [(8, true), (50, false)] {
        for (mode, slots) in MODES {
            let rest = format!(
                "variables.x = {{ min = 0, max = 10, size = {size} }}\n{mode}\nstop.evaluations = 80"
            );
            let mut run = Run::new(&study(&vec![2.0; size], 1.0, &rest), 1, slots);
            let stop = run.finish(|x| match (4.0..6.0).contains(&x[0]) {
                true => series(x[1..].to_vec()).filter(|_| is_cut_short),
                false => series(x.to_vec()),
            });
            assert_eq!(stop, StopReason::Evaluations, "{size} variables, {mode} on {slots}");
        }
    }
}

#[test]
fn the_answer_of_a_noisy_simulator_is_where_the_fit_has_led() {
    let data = measure(decay, &TRUTH, 0.02, 1);
    for (mode, slots) in MODES {
        for budget in [100, 200, 400].map(|own| own + 15 * slots) {
            let rest =
                format!("{DECAY}\n{mode}\nobjective.noisy = true\nstop.evaluations = {budget}");
            let (mut run, mut normal) =
                (Run::new(&study(&data, 0.02, &rest), 1, slots), normals(2));
            run.finish(|x| series(decay(x).into_iter().map(|own| own + 0.01 * normal()).collect()));
            let answer = &run.cluster.search.summary().best.as_ref().unwrap().point;
            let found = misfit(&decay(answer), &data, 0.02);
            // It is 100,000 at the start, and about 40 at best.
            assert!(found < 200.0, "{mode} on {slots}, after {budget}: {found}");
        }
    }
}
