//! Whatever the values, θ stays valid and the candidates stay in bounds.

use gass_optimizer::{
    Algorithm, Axis, AxisKind, LowerBound, Observation, Problem, Search, Settings, Shape, Variance,
};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::{every_method, step};

fn any_value() -> impl Strategy<Value = f64> + Clone {
    let wild =
        vec![0.0, -0.0, 1.0, 1e300, -1e300, f64::MAX, f64::MIN, 5e-324, f64::INFINITY, f64::NAN];
    prop_oneof![select(wild), -10.0..10.0]
}

/// A round's results, repeated over its candidates: short lists give ties, or nothing but failures.
fn any_results() -> impl Strategy<Value = Vec<Option<Observation>>> {
    let excess = prop_oneof![3 => Just(0.0), 1 => any_value()];
    let observation = (any_value(), excess)
        .prop_map(|(value, excess)| Observation { value, constraints: vec![excess; 2] });
    let result = || prop::option::weighted(0.8, observation.clone());
    prop_oneof![prop::collection::vec(result(), 1..3), prop::collection::vec(result(), 25)]
}

fn any_axis() -> impl Strategy<Value = Axis> {
    let whole = |kind, lower, upper| Axis { kind, ..Axis::continuous(lower, upper) };
    let guessed = |start, spread, axis| Axis { start: Some(start), spread: Some(spread), ..axis };
    select(vec![
        Axis::continuous(-5.0, 5.0),
        Axis::continuous(3.0, 3.0),
        Axis::continuous(0.0, 1e-320),
        Axis::continuous(1.0, 1.0 + f64::EPSILON),
        Axis::continuous(f64::MIN, f64::MAX),
        guessed(1.0, 1e300, Axis::continuous(0.0, 1.0)),
        guessed(0.0, 1e-300, Axis::continuous(-1e300, 1e300)),
        guessed(0.0, 1e300, Axis::continuous(0.0, f64::INFINITY)),
        guessed(2.0, 1e-9, whole(AxisKind::Integer, -3.0, 40.0)),
        whole(AxisKind::Integer, -1e18, 1e18),
        whole(AxisKind::Choice, 0.0, 0.0),
        whole(AxisKind::Choice, 0.0, 2.0),
    ])
}

fn any_settings() -> impl Strategy<Value = Settings> {
    let extreme = || prop::option::of(select(vec![1e-300, 1.0, 50.0, f64::MAX]));
    let bound = select(vec![
        LowerBound::Quantile,
        LowerBound::Lowest,
        LowerBound::Fixed(f64::MIN),
        LowerBound::Fixed(5.0),
    ]);
    let numbers = (extreme(), extreme(), extreme());
    (select(every_method()), 2..30usize, numbers, bound, any::<[bool; 3]>()).prop_map(
        |(mut settings, population, (size, rate, change), bound, [sampled, exp, whole_step])| {
            settings.population = Some(population);
            let share = whole_step.then_some(1.0);
            match settings.algorithm {
                Algorithm::Ce if whole_step => {
                    (settings.step_size, settings.step_decay) = (share, Some(0.0))
                }
                Algorithm::Ce => {}
                Algorithm::Mras => (settings.rate, settings.smoothing) = (rate, share),
                algorithm => {
                    settings.step_size = size;
                    settings.max_variance_change = change.filter(|&change| change > 1.0);
                    settings.variance = (sampled && population > 14).then_some(Variance::Sample);
                    settings.feedback = share.filter(|_| algorithm == Algorithm::GassAvg);
                    if exp {
                        (settings.shape, settings.rate) = (Some(Shape::Exp), rate);
                    } else {
                        (settings.steepness, settings.lower_bound) = (rate, Some(bound));
                    }
                }
            }
            settings
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 600,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn theta_stays_valid_and_finite_for_any_values(
        axes in prop::collection::vec(any_axis(), 1..5),
        settings in any_settings(),
        rounds in prop::collection::vec(any_results(), 1..5),
        seed: u64,
    ) {
        let problem = Problem { constraints: 2, ..Problem::new(axes.clone()) };
        let mut search = Search::new(problem, settings, seed).unwrap();
        for results in rounds.iter().cycle().take(60) {
            let mut results = results.iter().cycle();
            for point in step(&mut search, |_| results.next().unwrap().clone()) {
                for (x, axis) in point.iter().zip(&axes) {
                    prop_assert!(x.is_finite() && (axis.lower..=axis.upper).contains(x), "{x}");
                    prop_assert!(axis.kind == AxisKind::Continuous || x.fract() == 0.0, "{x}");
                }
            }
            for (marginal, axis) in search.marginals().iter().zip(&axes) {
                prop_assert!(marginal.mean.is_finite() && marginal.spread < f64::INFINITY, "{marginal:?}");
                // Only an axis too narrow for the floats may show no spread.
                prop_assert!(marginal.spread > 0.0 || axis.upper - axis.lower < 1e-300, "{marginal:?}");
            }
        }
    }
}
