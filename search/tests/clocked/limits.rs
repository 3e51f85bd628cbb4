//! Designs whose best point lies on limits of outputs, which the local step finds.

use gass_common::outputs::{Outputs, Value};

use crate::clock::Cluster;
use crate::{asynchronous, in_rounds};

/// The evaluations until the study's target is met, for the worst of three seeds.
fn needed(study: &str, slots: usize, simulate: impl Fn(&[f64]) -> Option<Outputs>) -> u64 {
    // Only a server may give outputs that the study does not declare.
    let study = &study.replace("objective.command", "objective.server");
    let run = |seed| {
        let mut cluster = Cluster::new(study, seed, slots);
        let stop = cluster.run(f64::INFINITY, |point, _| (simulate(point), 1.0));
        assert_eq!(
            stop,
            Some(gass_search::StopReason::Target),
            "{:?}",
            cluster.search.summary().best
        );
        cluster.search.summary().evaluations
    };
    (1..=3).map(run).max().unwrap()
}

fn outputs(value: f64, y: Vec<f64>) -> Option<Outputs> {
    let mut outputs = Outputs::of_value(value);
    outputs.insert("y", y.into());
    Some(outputs)
}

/// Six bars, each with its own load. The lightest have a stress of 1, and weigh 21.
const BARS: &str = "variables.x = { min = 0.1, max = 50, size = 6 }
    constraints.strong = 'max(abs(y)) <= 1'
    stop = { target = 21.002, evaluations = 2000 }";

fn stresses(x: &[f64]) -> Vec<f64> {
    x.iter().zip([1.0, -2.0, 3.0, -4.0, 5.0, -6.0]).map(|(area, load)| load / area).collect()
}

#[test]
fn a_limit_on_the_worst_element_takes_a_few_evaluations_for_each_variable() {
    let simulate = |x: &[f64]| outputs(x.iter().sum(), stresses(x));
    for (study, slots, most) in
        [(asynchronous(BARS), 1, 30), (asynchronous(BARS), 4, 70), (in_rounds(BARS), 1, 60)]
    {
        let count = needed(&study, slots, simulate);
        assert!(count <= most, "{count} on {slots} slots");
    }
}

#[test]
fn a_long_series_is_modelled_too() {
    let repeated = |x: &[f64]| stresses(x).into_iter().flat_map(|y| [y; 2000]).collect();
    let count = needed(&in_rounds(BARS), 1, |x| outputs(x.iter().sum(), repeated(x)));
    assert!(count <= 60, "{count}");
}

#[test]
fn a_series_that_changes_its_length_counts_by_its_worst() {
    let study = "variables.x = { min = -5, max = 5, size = 4 }
        constraints.inside = 'y <= 4'
        stop = { target = -3.999, evaluations = 2000 }";
    let count = needed(&in_rounds(study), 1, |x| {
        let length = 2 + x[0].to_bits() as usize % 5;
        outputs(x.iter().sum(), vec![x.iter().map(|x| x * x).sum(); length])
    });
    assert!(count <= 120, "{count}");
}

#[test]
fn failures_and_codes_for_them_beyond_a_limit_do_not_stop_it() {
    for code in [None, outputs(1e30, vec![1e30; 6])] {
        let count = needed(&in_rounds(BARS), 1, |x| match x[5] < 5.0 {
            true => code.clone(),
            false => outputs(x.iter().sum(), stresses(x)),
        });
        assert!(count <= 150, "{count}");
    }
}

#[test]
fn integers_steps_choices_and_constraints_on_inputs_go_with_it() {
    let study = "variables.a = { min = 1, max = 40, type = 'integer' }
        variables.b = { min = 0.5, max = 40, step = 0.5 }
        variables.x = { min = 0.1, max = 50, size = 4 }
        variables.alloy = { choices = ['light', 'dear', 'heavy'] }
        constraints.strong = 'abs(y) <= 1'
        constraints.taper = 'x[0] >= x[1]'
        stop = { target = 22.002, evaluations = 3000 }";
    let count = needed(&in_rounds(study), 1, |x| {
        outputs(x[..6].iter().sum::<f64>() + x[6], stresses(&x[..6]))
    });
    assert!(count <= 400, "{count}");
}

#[test]
fn a_goal_that_is_the_worst_of_many_errors_takes_a_few_evaluations_for_each_variable() {
    // The nearest cubic to t⁴ on [−1, 1] errs by 1/8 at most, which is Chebyshev's result.
    let errors = |x: &[f64]| {
        let error = |t: f64| t * t * t * t - x.iter().rev().fold(0.0, |sum, x| sum * t + x.sinh());
        outputs(0.0, (-50..=50).map(|step| error(f64::from(step) / 50.0)).collect())
    };
    for (goal, target) in
        [("minimize = 'max(abs(y))'", 0.1251), ("maximize = '1 - max(max(y), -min(y))'", 0.8749)]
    {
        let study = |rest: &str| {
            format!("{goal}\nobjective.server = 'virtual'\nvariables.x = {{ min = -2, max = 3, size = 4 }}
                stop = {{ target = {target}, evaluations = 2000 }}\n{rest}")
        };
        for (rest, most) in
            [("", 45), ("algorithm.asynchronous = true", 30), ("constraints.end = 'y[0] <= 1'", 45)]
        {
            let count = needed(&study(rest), 1, errors);
            assert!(count <= most, "{goal}, {rest}: {count}");
        }
    }
}

#[test]
fn a_front_within_tight_limits_is_opened_by_a_local_step() {
    // Each bar's stress may lie in a band of 4%.
    let study = "minimize = ['value', 'x[0] - x[1]']
        objective.server = 'virtual'
        variables.x = { min = 0.1, max = 50, size = 6 }
        constraints.strong = 'max(y) <= 1'
        constraints.used = 'min(y) >= 0.96'
        stop.evaluations = 120";
    for (seed, rest) in [(1, ""), (2, ""), (3, "algorithm.asynchronous = true")] {
        let mut cluster = Cluster::new(&format!("{study}\n{rest}"), seed, 4);
        let mut feasible = 0;
        cluster.run(f64::INFINITY, |x, _| {
            let y = Vec::from_iter(stresses(x).into_iter().map(f64::abs));
            feasible += usize::from(y.iter().all(|y| (0.96..=1.0).contains(y)));
            (outputs(x.iter().sum(), y), 1.0)
        });
        assert!(feasible > 0, "seed {seed}");
    }
}

/// A heater's settings in four stretches of time. Its heat lingers, and the most work puts it on the limit.
#[test]
fn a_limit_that_stops_simulations_is_approached_from_their_starts() {
    let study = "maximize = 'work'
        variables.x = { min = 0.05, max = 5, size = 4, start = 0.2, scale = 'log' }
        objective = { command = 'sim', stop_early = ['cool'] }
        outputs = { heat = { column = 1 }, work = { after = '=' } }
        constraints.cool = 'heat <= 1'
        stop = { target = 4.2, evaluations = 90 }";
    let simulate = |x: &[f64]| {
        let (mut outputs, mut heat) = (Outputs::default(), vec![0.0]);
        while heat.len() <= 40 && !outputs.is_stopped {
            heat.push(0.9 * heat[heat.len() - 1] + 0.1 * x[(heat.len() - 1) / 10]);
            outputs.is_stopped = heat[heat.len() - 1] > 1.0;
        }
        outputs.insert("heat", heat.into());
        if !outputs.is_stopped {
            outputs.insert("work", Value::Number(x.iter().map(|x| x.sqrt()).sum()));
        }
        Some(outputs)
    };
    for seed in 1..=5 {
        let mut cluster = Cluster::new(study, seed, 1);
        let stop = cluster.run(f64::INFINITY, |point, _| (simulate(point), 1.0));
        assert_eq!(stop, Some(gass_search::StopReason::Target), "{seed}");
        assert!(cluster.search.summary().stopped > 0);
    }
}
