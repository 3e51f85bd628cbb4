//! What a search does with its defaults: on bounds, whole numbers, failures and constraints.

use gass_optimizer::{Algorithm, Axis, AxisKind, Family, Observation, Problem, Search, Settings};

use super::{bowl, cube, every_method, method, step};

/// Checks that every method's mean ends near `optimum`.
#[track_caller]
fn assert_all_find(
    problem: &Problem,
    objective: impl Fn(&[f64]) -> Option<Observation>,
    optimum: &[f64],
    tolerance: f64,
) {
    for settings in every_method() {
        for seed in 0..3 {
            let mut search = Search::new(problem.clone(), settings.clone(), seed).unwrap();
            for _ in 0..150 {
                step(&mut search, &objective);
            }
            let marginals = search.marginals();
            let near =
                marginals.iter().zip(optimum).all(|(found, x)| (found.mean - x).abs() < tolerance);
            assert!(near, "{marginals:?} for {settings:?}");
        }
    }
}

#[test]
fn the_defaults_find_an_optimum_inside_the_box() {
    assert_all_find(&cube(4), bowl, &[1.0; 4], 1e-3);
}

#[test]
fn the_defaults_find_an_optimum_in_a_corner() {
    assert_all_find(&cube(3), |x| Some((x[0] - x[1] + x[2]).into()), &[5.0, -5.0, 5.0], 1e-3);
}

#[test]
fn whole_numbered_axes_are_searched() {
    let whole = |kind, upper| Axis { kind, ..Axis::continuous(0.0, upper) };
    let axes = vec![
        whole(AxisKind::Integer, 40.0),
        whole(AxisKind::Choice, 2.0),
        Axis::continuous(-5.0, 5.0),
    ];
    let objective = |x: &[f64]| {
        let value = [1.0, 0.0, 30.0][x[1] as usize] - (x[0] - 7.0).abs() - (x[2] - 1.0).abs();
        Some(value.into())
    };
    assert_all_find(&Problem::new(axes), objective, &[7.0, 2.0, 1.0], 0.5);
}

#[test]
fn failed_candidates_rank_worst() {
    let objective = |x: &[f64]| match x[0] {
        ..0.0 => None,
        2.0.. => Some(f64::INFINITY.into()),
        _ => bowl(x),
    };
    assert_all_find(&cube(2), objective, &[1.0; 2], 1e-3);
}

#[test]
fn violations_lead_to_a_small_feasible_region_and_values_lead_within_it() {
    // The disc is one part in 3,000 of the box, and the value pulls away from it.
    let objective = |x: &[f64]| {
        let constraints = vec![(x[0] - 4.0).hypot(x[1] - 4.0) - 0.1];
        Some(Observation { value: -x[0], constraints })
    };
    assert_all_find(&Problem { constraints: 1, ..cube(2) }, objective, &[3.9, 4.0], 0.02);
}

#[test]
fn a_round_of_failures_leaves_the_distribution_and_draws_afresh() {
    for settings in every_method() {
        let mut search = Search::new(cube(2), settings, 0).unwrap();
        let before = search.marginals();
        assert_ne!(step(&mut search, |_| None), step(&mut search, |_| None));
        assert_eq!(search.marginals(), before);
    }
}

#[test]
fn the_start_is_the_first_candidate() {
    let mut problem = cube(2);
    problem.axes[0].start = Some(0.1);
    for settings in every_method() {
        let mut search = Search::new(problem.clone(), settings, 0).unwrap();
        assert_eq!(search.ask()[..2], [0.1, 0.0]);
    }
}

#[test]
fn bounds_do_not_bend_the_update() {
    let axis = |bound: f64| Axis {
        start: Some(0.9),
        spread: Some(0.2),
        ..Axis::continuous(-bound, bound)
    };
    let start = |bound| {
        Search::new(
            Problem::new(vec![axis(bound)]),
            method(Algorithm::Gass, Family::Independent),
            0,
        )
        .unwrap()
    };
    let (mut boxed, mut free) = (start(1.0), start(f64::INFINITY));
    let mirror = |x: f64| x.min(2.0 - x);
    let folded = step(&mut boxed, |x| Some(x[0].into()));
    let unfolded = step(&mut free, |x| Some(mirror(x[0]).into()));
    assert_ne!(folded, unfolded);
    assert!((boxed.marginals()[0].mean - mirror(free.marginals()[0].mean)).abs() < 1e-12);
    assert!((boxed.marginals()[0].spread - free.marginals()[0].spread).abs() < 1e-12);
}

#[test]
fn the_full_family_follows_a_tilted_ridge_that_the_independent_one_cannot() {
    let ridge =
        |x: &[f64]| Some((-1e6 * (x[0] - x[1]).powi(2) - (x[0] + x[1] - 6.0).powi(2)).into());
    let miss = |family| {
        let mut search = Search::new(cube(2), method(Algorithm::Gass, family), 0).unwrap();
        for _ in 0..150 {
            step(&mut search, ridge);
        }
        (search.marginals()[0].mean - 3.0).abs()
    };
    assert!(miss(Family::Full) < 1e-6);
    assert!(miss(Family::Independent) > 1e-2);
}

#[test]
fn the_projection_limits_how_far_a_variance_moves() {
    for family in [Family::Independent, Family::Full] {
        // Rewarding the tails asks for a negative precision; rewarding the middle, for a high one.
        for (sign, limit) in [(1.0, 1.5), (-1.0, 1.0 / 1.5)] {
            let axis = Axis { spread: Some(0.1), ..Axis::continuous(-5.0, 5.0) };
            let settings = Settings {
                step_size: Some(3.0),
                max_variance_change: Some(1.5),
                ..method(Algorithm::Gass, family)
            };
            let mut search = Search::new(Problem::new(vec![axis]), settings, 0).unwrap();
            step(&mut search, |x| Some((sign * x[0].abs()).into()));
            let change = (search.marginals()[0].spread / 0.1).powi(2);
            let share_of_limit = change.ln() / f64::ln(limit);
            assert!((0.97..1.0 + 1e-9).contains(&share_of_limit), "{change}");
        }
    }
}

#[test]
fn the_sample_size_grows_as_a_power_of_the_round_up_to_the_limit() {
    let sizes = |growth, rounds| {
        let settings = Settings {
            population: Some(10),
            population_growth: Some(growth),
            ..method(Algorithm::Gass, Family::Independent)
        };
        let mut search = Search::new(cube(1), settings, 0).unwrap();
        (0..rounds).map(|_| step(&mut search, bowl).len()).collect::<Vec<_>>()
    };
    assert_eq!(sizes(0.5, 4), [10, 14, 17, 20]);
    assert_eq!(sizes(1e9, 2), [10, 1_000_000]);
}
