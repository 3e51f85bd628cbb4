//! The standard errors of a calibration.

use gass_search::{Fit, Simulated};

use crate::calibrating::{Model, decay, measure, series, study, times};
use crate::{Run, clock};

/// Runs the study, and returns its answer with the fit there.
fn calibrate(text: &str, model: Model, seed: u64) -> (Vec<f64>, Fit) {
    let mut run = Run::new(text, seed, 4);
    run.finish(|x| series(model(x)));
    let best = run.cluster.search.summary().best.clone().unwrap().point;
    let answer = (&best[..], &Simulated::single(series(model(&best))));
    let fit = Fit::at(&clock::parse(text), answer, &run.points, |i| {
        Some(Simulated::single(series(model(&run.points[i]))))
    });
    (best, fit.unwrap())
}

/// s² (JᵀJ)⁻¹, from central differences at the best step for a double, by Gauss and Jordan.
fn exact(model: Model, point: &[f64], data: &[f64]) -> Vec<Vec<f64>> {
    let column = |i: usize| {
        let [ahead, behind] = [1.0 + 1e-5, 1.0 - 1e-5].map(|factor| {
            let mut moved = point.to_vec();
            moved[i] *= factor;
            model(&moved)
        });
        Vec::from_iter(ahead.iter().zip(behind).map(|(a, b)| (a - b) / (2e-5 * point[i])))
    };
    let (size, columns) = (point.len(), Vec::from_iter((0..point.len()).map(column)));
    let squares: f64 = model(point).iter().zip(data).map(|(a, b)| (a - b).powi(2)).sum();
    let variance = squares / (data.len() - size) as f64;
    let entry = |i: usize, j: usize| match columns.get(j) {
        Some(other) => columns[i].iter().zip(other).map(|(a, b)| a * b).sum(),
        None => variance * f64::from(j - size == i),
    };
    let mut rows =
        Vec::from_iter((0..size).map(|i| Vec::from_iter((0..2 * size).map(|j| entry(i, j)))));
    for i in 0..size {
        let pivot = Vec::from_iter(rows[i].iter().map(|own| own / rows[i][i]));
        for row in &mut rows {
            let factor = row[i];
            row.iter_mut().zip(&pivot).for_each(|(own, part)| *own -= factor * part);
        }
        rows[i] = pivot;
    }
    rows.into_iter().map(|mut row| row.split_off(size)).collect()
}

const DECAY: &str = "min = 0.05, max = 10, start = [1, 4, 1, 1]";

#[test]
fn they_are_those_of_an_exact_jacobian() {
    let peak: Model =
        |x| times().map(|t| x[0] * (-((t - x[1]) / x[2]).powi(2)).exp() + x[3]).collect();
    let saturation: Model = |x| times().map(|t| x[0] * (1.0 - (-x[1] * 200.0 * t).exp())).collect();
    let powers: Model =
        |x| times().map(|t| x.iter().rev().fold(0.0, |sum, own| sum * (t + 5.0) + own)).collect();
    let cases: [(Model, &[f64], f64, &str); 7] = [
        (decay, &[3.0, 2.5, 2.0, 0.4], 0.02, DECAY),
        (decay, &[3.0, 2.5, 2.0, 0.4], 1e-6, DECAY),
        (
            decay,
            &[3.0, 2.5, 2.0, 0.4],
            0.1,
            "min = 0.01, max = 100, start = [1, 4, 1, 1], scale = 'log'",
        ),
        (decay, &[3.0, 1.5, 2.0, 0.8], 0.002, DECAY),
        (peak, &[5.0, 2.0, 0.7, 1.0], 0.1, "min = 0.1, max = 100, start = [1, 2.5, 1, 2]"),
        (
            saturation,
            &[240.0, 5e-4],
            0.1,
            "min = 0, max = 5000, start = [500, 1e-4], spread = [100, 1e-3]",
        ),
        (powers, &[1.0, -2.0, 0.5, 0.1, 0.02], 0.01, "min = -100, max = 100"),
    ];
    for (case, (model, truth, sigma, range)) in cases.into_iter().enumerate() {
        for (seed, (mode, budget)) in
            (1..).zip([(false, 200), (false, 1500), (true, 200), (true, 1500)])
        {
            let (data, size) = (measure(model, truth, sigma, seed), truth.len());
            let rest = format!(
                "variables.x = {{ {range}, size = {size} }}\nalgorithm.asynchronous = {mode}\nstop.evaluations = {budget}"
            );
            // The errors do not depend on a common factor of the sigmas.
            let (best, fit) = calibrate(&study(&data, 3.0, &rest), model, seed);
            let exact = exact(model, &best, &data);
            let ratios = fit
                .parameters
                .iter()
                .enumerate()
                .map(|(i, own)| own.error.map(|own| own / exact[i][i].sqrt()));
            let ratios = Vec::from_iter(ratios);
            let is_close = |ratio: &Result<f64, _>| ratio.is_ok_and(|own| (own - 1.0).abs() < 0.05);
            assert!(
                ratios.iter().all(is_close) && fit.is_minimum,
                "{case}, {seed}: {ratios:?} {best:?}"
            );
            let correlation = exact[0][1] / (exact[0][0] * exact[1][1]).sqrt();
            assert!(
                (fit.parameters[0].correlation(&fit.parameters[1]).unwrap() - correlation).abs()
                    < 0.03
            );
        }
    }
}

#[test]
fn their_intervals_cover_the_truth_95_times_in_100() {
    let truth = [3.0, 2.5, 2.0, 0.4];
    let mut covered = [0; 4];
    for seed in 1..=200 {
        let rest = format!("variables.x = {{ {DECAY}, size = 4 }}\nstop.evaluations = 100");
        let (best, fit) =
            calibrate(&study(&measure(decay, &truth, 0.02, seed), 0.02, &rest), decay, seed);
        // The two terms may change places.
        let truth =
            if best[1] > best[3] { truth } else { [truth[2], truth[3], truth[0], truth[1]] };
        for (i, parameter) in fit.parameters.iter().enumerate() {
            covered[i] +=
                u32::from(parameter.error.is_ok_and(|own| (best[i] - truth[i]).abs() < 1.96 * own));
        }
    }
    println!("Of 200: {covered:?}");
    assert!(covered.iter().all(|count| (180..=198).contains(count)), "{covered:?}");
}

#[test]
fn a_parameter_that_is_undetermined_or_on_a_bound_has_none() {
    // Only the product of the first two counts, the fourth wants to be negative, and the last does nothing.
    let smooth: Model = |x| times().map(|t| x[0] * x[1] * (-x[2] * t).exp() + x[3]).collect();
    let rounded: Model = |x| {
        times().map(|t| ((x[0] * x[1] * (-x[2] * t).exp() + x[3]) * 1e3).round() / 1e3).collect()
    };
    for (model, sigma, offset) in [(smooth, 0.02, -0.1), (rounded, 0.02, -0.1), (smooth, 0.0, 0.0)]
    {
        for (seed, budget) in [(1, 150), (2, 150), (3, 1000), (4, 1000)] {
            let data = measure(model, &[2.0, 3.0, 0.8, offset, 0.0], sigma, seed);
            let rest = format!(
                "variables.x = {{ min = 0, max = 10, size = 5, start = 1 }}\nstop.evaluations = {budget}"
            );
            let (best, fit) = calibrate(&study(&data, 0.02, &rest), model, seed);
            let errors = Vec::from_iter(fit.parameters.iter().map(|own| own.error));
            let is_named = |i: usize| {
                errors[i].is_err_and(|own| own.contains("not determined") || own.contains("bound"))
            };
            assert!([0, 1, 4].into_iter().all(is_named), "{sigma} {seed}: {errors:?} {best:?}");
            assert!(errors[2].is_ok_and(|own| own < 0.01), "{sigma} {seed}: {errors:?} {best:?}");
            assert!(
                sigma == 0.0 || errors[3] == Err("on a bound"),
                "{sigma} {seed}: {errors:?} {best:?}"
            );
        }
    }
}

#[test]
fn ripples_and_rounding_do_not_shrink_them() {
    let rippled: Model = |x| {
        let phase = 3e4 * (x[0] + 1.3 * x[1] + 1.7 * x[2] + 2.3 * x[3]);
        decay(x)
            .into_iter()
            .zip(1..)
            .map(|(own, k)| own + 1e-3 * (phase * f64::from(k).sqrt()).sin())
            .collect()
    };
    let rounded: Model =
        |x| decay(x).into_iter().map(|own| (own * 200.0).round() / 200.0).collect();
    for (case, model) in [rippled, rounded].into_iter().enumerate() {
        for (seed, budget) in [(1, 150), (2, 150), (3, 2000), (4, 2000)] {
            let data = measure(decay, &[3.0, 2.5, 2.0, 0.4], 0.02, seed);
            let rest =
                format!("variables.x = {{ {DECAY}, size = 4 }}\nstop.evaluations = {budget}");
            let (best, fit) = calibrate(&study(&data, 0.02, &rest), model, seed);
            let exact = exact(decay, &best, &data);
            let ratios = fit
                .parameters
                .iter()
                .enumerate()
                .map(|(i, own)| own.error.map(|own| own / exact[i][i].sqrt()));
            let ratios = Vec::from_iter(ratios);
            assert!(
                ratios.iter().all(|own| own.is_ok_and(|own| (0.8..1.25).contains(&own))),
                "{case}, {seed}: {ratios:?}"
            );
        }
    }
}

#[test]
fn shares_that_sum_to_one_each_have_one() {
    let mixture: Model = |x| times().map(|t| x[0] * t.sin() + x[1] * t.cos() + x[2] * t).collect();
    let data = measure(mixture, &[0.2, 0.3, 0.5], 0.02, 1);
    let rest = "variables.x = { min = 0, max = 1, size = 3 }\nconstraints.whole = 'sum(x) == 1'\nstop.evaluations = 60";
    let (best, fit) = calibrate(&study(&data, 0.02, rest), mixture, 1);
    let reduced: Model =
        |x| times().map(|t| x[0] * t.sin() + x[1] * t.cos() + (1.0 - x[0] - x[1]) * t).collect();
    let exact = exact(reduced, &best[..2], &data);
    let variances = [exact[0][0], exact[1][1], exact[0][0] + exact[1][1] + 2.0 * exact[0][1]];
    for (parameter, variance) in fit.parameters.iter().zip(variances) {
        assert!((parameter.error.unwrap() / variance.sqrt() - 1.0).abs() < 0.01);
    }
}
