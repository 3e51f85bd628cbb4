//! Settings, problems and calls that cannot work.

use gass_optimizer::{
    Algorithm, Axis, AxisKind, Family, LowerBound, Observation, Problem, Search, SearchError,
    Settings, Shape, Variance,
};

use super::{cube, method};

fn with(algorithm: Algorithm, change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = method(algorithm, Family::Independent);
    change(&mut settings);
    settings
}

#[track_caller]
fn assert_refused(problem: Problem, settings: Settings, key: &str, reason: &str) {
    let error = Search::new(problem, settings, 0).err().expect("a refusal");
    assert_eq!(error.key, key, "{error}");
    assert!(error.reason.contains(reason), "{error}");
}

#[test]
fn a_setting_is_refused_with_its_key_and_the_reason() {
    use Algorithm::{Ce, Gass, GassAvg, Mras};
    type Change = fn(&mut Settings);
    #[rustfmt::skip]
    let cases: [(Algorithm, Change, &str, &str); 21] = [
        (Gass, |s| s.feedback = Some(0.1), "feedback", "belongs to gass-avg"),
        (Ce, |s| s.shape = Some(Shape::Exp), "shape", "not a setting of ce"),
        (Mras, |s| s.step_size = Some(1.0), "step_size", "not a setting of mras"),
        (Gass, |s| s.rate = Some(1.0), "rate", "shape = \"exp\""),
        (Gass, |s| (s.shape, s.quantile) = (Some(Shape::Exp), Some(0.1)), "quantile", "logistic"),
        (Gass, |s| s.population = Some(1), "population", "from 2"),
        (Gass, |s| s.population = Some(usize::MAX), "population", "to 1000000"),
        (Gass, |s| s.population_growth = Some(-1.0), "population_growth", "0 or more"),
        (Gass, |s| s.quantile = Some(1.0), "quantile", "below 1"),
        (Gass, |s| s.step_size = Some(f64::NAN), "step_size", "not NaN"),
        (Gass, |s| s.step_decay = Some(1.5), "step_decay", "from 0 to 1"),
        (Gass, |s| s.step_offset = Some(-1.0), "step_offset", "0 or more"),
        (Gass, |s| s.regularizer = Some(-1e-9), "regularizer", "0 or more"),
        (Gass, |s| s.max_variance_change = Some(1.0), "max_variance_change", "above 1"),
        (Gass, |s| s.steepness = Some(f64::INFINITY), "steepness", "finite"),
        (Gass, |s| s.lower_bound = Some(LowerBound::Fixed(f64::NAN)), "lower_bound", "finite"),
        (GassAvg, |s| s.feedback = Some(-0.1), "feedback", "from 0 to 1"),
        (Ce, |s| s.step_offset = Some(0.0), "step_size", "1 or less"),
        (Mras, |s| s.smoothing = Some(0.0), "smoothing", "above 0"),
        (Mras, |s| s.mixture = Some(1.1), "mixture", "from 0 to 1"),
        (Mras, |s| s.rate = Some(0.0), "rate", "above 0"),
    ];
    for (algorithm, change, key, reason) in cases {
        assert_refused(cube(2), with(algorithm, change), key, reason);
    }
}

#[test]
fn a_sample_variance_needs_more_candidates_than_statistics() {
    for (family, statistics) in [(Family::Independent, 20), (Family::Full, 65)] {
        let sampled = |population| Settings {
            population: Some(population),
            variance: Some(Variance::Sample),
            ..method(Algorithm::Gass, family)
        };
        let reason = format!("{statistics} sufficient statistics");
        assert_refused(cube(10), sampled(statistics), "variance", &reason);
        assert!(Search::new(cube(10), sampled(statistics + 1), 0).is_ok());
    }
}

#[test]
fn sizes_that_would_exhaust_memory_are_refused() {
    let gass = |change: fn(&mut Settings)| with(Algorithm::Gass, change);
    assert_refused(cube(10_001), gass(|_| ()), "axes", "10000");
    assert_refused(cube(10_000), gass(|s| s.population = Some(2_001)), "population", "× variables");
    assert_refused(
        cube(1_001),
        gass(|s| s.family = Some(Family::Full)),
        "family",
        "1000 variables",
    );
    let sampled = gass(|s| (s.variance, s.population) = (Some(Variance::Sample), Some(5_000)));
    assert_refused(cube(1_001), sampled, "variance", "limited to 2000");
    assert!(Search::new(cube(10_000), gass(|_| ()), 0).is_ok());
    assert!(Search::new(cube(20), gass(|s| s.population = Some(1_000_000)), 0).is_ok());
}

#[test]
fn impossible_axes_are_refused() {
    let unit = Axis::continuous(0.0, 1.0);
    for (axes, reason) in [
        (vec![], "not 0"),
        (vec![unit, Axis::continuous(1.0, 0.0)], "enclose nothing at index 1"),
        (vec![Axis::continuous(f64::NAN, 0.0)], "enclose nothing"),
        (vec![Axis::continuous(0.0, f64::INFINITY)], "infinite bound"),
        (vec![Axis { start: Some(2.0), ..unit }], "start outside"),
        (vec![Axis { spread: Some(0.0), ..unit }], "spread"),
        (vec![Axis { kind: AxisKind::Integer, start: Some(0.5), ..unit }], "whole number"),
    ] {
        assert_refused(Problem::new(axes), with(Algorithm::Gass, |_| ()), "axes", reason);
    }
}

#[test]
fn a_wrong_tell_is_an_error_that_changes_nothing() {
    let mut search =
        Search::new(cube(2), with(Algorithm::Gass, |s| s.population = Some(3)), 0).unwrap();
    assert_eq!(search.tell(&[]), Err(SearchError::NothingAsked));
    let round = search.ask().to_vec();
    assert_eq!(search.tell(&[None]), Err(SearchError::ObservationCount { expected: 3, found: 1 }));
    let constrained = Observation { value: 1.0, constraints: vec![0.0] };
    assert_eq!(
        search.tell(&[None, Some(constrained), None]),
        Err(SearchError::ConstraintCount { expected: 0, found: 1 })
    );
    assert_eq!(search.ask(), round);
}
