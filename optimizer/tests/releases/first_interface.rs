//! Programs against the interface of release ed2aa31. They must compile and pass unchanged.
//!
//! Structs are built with all their fields and enums are matched without `_`, as a user may do.

use std::error::Error;
use std::fmt::Debug;

use gass_optimizer::{
    Algorithm, Axis, AxisKind, Estimate, Family, LowerBound, Marginal, Observation, Problem,
    Search, SearchError, Settings, SettingsError, Shape, Variance,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Compiles only if each of the types has the traits.
macro_rules! implement {
    ($($type:ty),+ => $($traits:tt)+) => {
        const _: () = {
            const fn check<T: $($traits)+>() {}
            $(check::<$type>();)+
        };
    };
}
pub(super) use implement;

implement!(Search => Send + Sync);
implement!(Problem, Axis, AxisKind, Observation, Marginal, Estimate, Settings, Algorithm, Family,
    Variance, Shape, LowerBound, SearchError, SettingsError => Clone + Debug + PartialEq + Send + Sync);
implement!(Axis, AxisKind, Marginal, Algorithm, Family, Variance, Shape, LowerBound => Copy);
implement!(AxisKind, Algorithm, Family, Variance, Shape, SearchError, SettingsError => Eq);
implement!(Settings, Algorithm, Family, Variance, Shape, LowerBound => Default);
implement!(Problem, Axis, AxisKind, Settings, Algorithm, Family, Variance, Shape, LowerBound
    => Serialize + DeserializeOwned);
implement!(SearchError, SettingsError => Error);
implement!(Observation => From<f64>);

type Told = Result<(), SearchError>;

const _: fn(Problem, Settings, u64) -> Result<Search, SettingsError> = Search::new;
const _: fn(&mut Search) -> &[f64] = Search::ask;
const _: fn(&mut Search, &[Option<Observation>]) -> Told = Search::tell;
const _: fn(&Search) -> Vec<Marginal> = Search::marginals;
const _: fn(&Search) -> Option<Estimate> = Search::estimate;
const _: fn(&Search) -> Vec<u8> = Search::to_bytes;
const _: fn(&[u8]) -> Result<Search, SearchError> = Search::from_bytes;
const _: fn(Vec<Axis>) -> Problem = Problem::new;
const _: fn(f64, f64) -> Axis = Axis::continuous;
const _: fn(Algorithm) -> &'static str = Algorithm::name;
const _: fn(&str) -> Option<Algorithm> = Algorithm::from_name;

#[test]
fn a_noisy_mixed_problem_is_solved_by_ask_and_tell() {
    let axis = |kind| Axis { kind, lower: 0.0, upper: 4.0, start: Some(3.0), spread: Some(1.0) };
    let axes = [AxisKind::Continuous, AxisKind::Integer, AxisKind::Choice].map(axis).to_vec();
    let problem = Problem { axes, constraints: 1, noisy: true };
    let mut search = Search::new(problem, Settings::default(), 1).unwrap();
    assert_eq!(search.ask()[..3], [3.0; 3]);
    let mut count = 0;
    while count < 1000 {
        let mut observe = |x: &[f64]| {
            count += 1;
            let loss: f64 = x.iter().map(|x| (x - 1.0) * (x - 1.0)).sum();
            let noise = f64::from(count * 7919 % 101) / 1e4;
            Some(Observation { value: noise - loss, constraints: vec![x[0] - 2.0] })
        };
        let round = Vec::from_iter(search.ask().chunks(3).map(&mut observe));
        search.tell(&round).unwrap();
        search = Search::from_bytes(&search.to_bytes()).unwrap();
    }
    let Estimate { point, value, standard_error, samples, constraints } =
        search.estimate().unwrap();
    assert!((point[0] - 1.0).abs() < 0.2 && point[1..] == [1.0; 2], "{point:?}");
    assert!(value > -0.05 && standard_error < 0.01 && samples >= 2_u64 && constraints[0] < 0.0);
    let Marginal { mean, spread } = search.marginals()[0];
    assert!((0.0..=4.0).contains(&mean) && spread > 0.0);
}

fn every_setting() -> Settings {
    Settings {
        algorithm: Algorithm::GassAvg,
        population: Some(100_usize),
        population_growth: Some(0.0),
        family: Some(Family::Full),
        quantile: Some(0.1),
        step_size: Some(1.0),
        step_decay: Some(0.05),
        step_offset: Some(0.0),
        variance: Some(Variance::Exact),
        regularizer: Some(1e-8),
        max_variance_change: Some(2.0),
        shape: Some(Shape::Logistic),
        steepness: Some(1e5),
        lower_bound: Some(LowerBound::Fixed(-1e3)),
        rate: None::<f64>,
        feedback: Some(0.01),
        smoothing: None::<f64>,
        mixture: None::<f64>,
    }
}

#[test]
fn the_papers_algorithm_takes_every_setting() {
    let problem = Problem::new(vec![Axis::continuous(-5.0, 5.0); 2]);
    let mut search = Search::new(problem.clone(), every_setting(), 1).unwrap();
    for _ in 0..60 {
        let value = |x: &[f64]| Some((-(x[0] - 1.0).powi(2) - x[1].powi(2)).into());
        let round = Vec::from_iter(search.ask().chunks(2).map(value));
        assert_eq!(round.len(), 100);
        search.tell(&round).unwrap();
    }
    assert!((search.marginals()[0].mean - 1.0).abs() < 0.1);

    let foreign = Settings { mixture: Some(0.1), ..every_setting() };
    let SettingsError { key, reason } = Search::new(problem, foreign, 1).err().unwrap();
    assert!(key == "mixture" && reason.contains("mras"));
}

#[test]
fn a_misuse_has_its_error() {
    let problem = Problem::new(vec![Axis::continuous(0.0, 1.0)]);
    let mut search = Search::new(problem, Settings::default(), 1).unwrap();
    assert_eq!(search.tell(&[]), Err(SearchError::NothingAsked));
    let expected = search.ask().len();
    assert_eq!(search.tell(&[]), Err(SearchError::ObservationCount { expected, found: 0 }));
    let round = vec![Some(Observation { value: 0.0, constraints: vec![0.0] }); expected];
    assert_eq!(search.tell(&round), Err(SearchError::ConstraintCount { expected: 0, found: 1 }));
    assert_eq!(Search::from_bytes(b"gass").err(), Some(SearchError::Damaged));
    assert!(SearchError::UnknownVersion(99_u32).to_string().contains("99"));
}

/// The name that serde gives a value, or a field.
fn is_written(value: &impl Serialize, name: &str) -> bool {
    let bytes = rmp_serde::to_vec_named(value).unwrap();
    let name = rmp_serde::to_vec(name).unwrap();
    bytes.windows(name.len()).any(|window| window == name)
}

#[test]
fn enums_keep_their_variants_defaults_and_names() {
    assert_eq!(Algorithm::ALL.len(), 5);
    for &algorithm in Algorithm::ALL {
        let name = match algorithm {
            Algorithm::Auto => "auto",
            Algorithm::Gass => "gass",
            Algorithm::GassAvg => "gass-avg",
            Algorithm::Ce => "ce",
            Algorithm::Mras => "mras",
        };
        assert!(algorithm.name() == name && Algorithm::from_name(name) == Some(algorithm));
        assert!(is_written(&algorithm, name));
    }
    for kind in [AxisKind::Continuous, AxisKind::Integer, AxisKind::Choice] {
        let (AxisKind::Continuous | AxisKind::Integer | AxisKind::Choice) = kind;
        assert!(is_written(&kind, &format!("{kind:?}")));
    }
    let family @ (Family::Independent | Family::Full) = Family::default();
    let variance @ (Variance::Exact | Variance::Sample) = Variance::default();
    let shape @ (Shape::Logistic | Shape::Exp) = Shape::default();
    let bound @ (LowerBound::Quantile | LowerBound::Lowest | LowerBound::Fixed(_)) =
        LowerBound::default();
    assert!(is_written(&family, "independent") && is_written(&variance, "exact"));
    assert!(is_written(&shape, "logistic") && is_written(&bound, "quantile"));
    assert_eq!(Settings::default().algorithm, Algorithm::Auto);

    let bytes = rmp_serde::to_vec_named(&every_setting()).unwrap();
    assert_eq!(rmp_serde::from_slice::<Settings>(&bytes).unwrap(), every_setting());
    assert!(is_written(&every_setting(), "max_variance_change"));
}
