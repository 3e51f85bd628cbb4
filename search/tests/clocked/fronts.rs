//! Several goals, in rounds and without.

use gass_search::Hypervolume;

use super::*;

/// In rounds, and without on one slot and on many.
const POLICIES: [(&str, usize); 3] =
    [("", 8), ("algorithm.asynchronous = true", 1), ("algorithm.asynchronous = true", 16)];
const TWO: &str = "minimize = ['y[0]', 'y[1]']";
const BOX: &str = "variables.x = { min = -2, max = 3, size = 3 }";

fn start(study: &str, (policy, slots): (&str, usize)) -> Run {
    Run::new(&format!("objective.server = 'sim'\n{policy}\n{study}"), 1, slots)
}

fn series(numbers: &[f64]) -> Option<Outputs> {
    let mut outputs = Outputs::default();
    outputs.insert("y", numbers.to_vec().into());
    Some(outputs)
}

/// The squared distances from (0, 0, …) and (1, 0, …). The front is the line between those.
fn bowls(x: &[f64]) -> [f64; 2] {
    let rest: f64 = x[1..].iter().map(|x| x * x).sum();
    [x[0].powi(2) + rest, (x[0] - 1.0).powi(2) + rest]
}

impl Run {
    fn front(&mut self) -> Vec<Vec<f64>> {
        let ids = self.cluster.search.take_unsaved_front().unwrap().members;
        ids.into_iter().map(|id| self.points[id as usize].clone()).collect()
    }
}

/// The hypervolume of `found` as a share of that of `exact`. Both are minimised.
fn coverage<const GOALS: usize>(
    found: impl IntoIterator<Item = [f64; GOALS]>,
    exact: impl IntoIterator<Item = [f64; GOALS]>,
) -> f64 {
    let negated = |losses: [f64; GOALS]| losses.map(|loss| -loss);
    let lists = [Vec::from_iter(found), Vec::from_iter(exact)];
    let lists = lists.map(|own| Vec::from_iter(own.into_iter().map(negated)));
    let empty = Hypervolume::new(lists[1].iter().map(|own| &own[..]), 1024).unwrap();
    let [found, exact] = lists.map(|points| {
        let mut volume = empty.clone();
        points.iter().for_each(|point| _ = volume.add(point));
        volume.share()
    });
    found / exact
}

fn line(from: f64, to: f64) -> impl Iterator<Item = f64> {
    (0..=200).map(move |step| from + (to - from) * f64::from(step) / 200.0)
}

#[test]
fn the_whole_front_is_found_and_is_exactly_what_nothing_dominates() {
    for policy in POLICIES {
        let mut run = start(&format!("{TWO}\n{BOX}\nstop.evaluations = 90"), policy);
        assert_eq!(run.finish(|x| series(&bowls(x))), StopReason::Evaluations);
        let beats = |a: &[f64], b: &[f64]| a != b && (0..2).all(|i| bowls(a)[i] <= bowls(b)[i]);
        let mut expected = run.points.clone();
        expected.retain(|own| !run.points.iter().any(|other| beats(other, own)));
        assert!(run.front() == expected && !run.has_repeats());
        let share =
            coverage(expected.iter().map(|x| bowls(x)), line(0.0, 1.0).map(|x| bowls(&[x])));
        assert!(share > 0.97, "{policy:?}: {share}");
    }
}

#[test]
fn no_unit_or_direction_of_a_goal_matters() {
    let points = |goals: &str| {
        let mut run = start(&format!("{goals}\n{BOX}\nstop.evaluations = 60"), POLICIES[0]);
        run.finish(|x| series(&bowls(x)));
        run.points
    };
    // Powers of two round alike.
    assert_eq!(points(TWO), points("minimize = 'y[0] * 2^40'\nmaximize = '-y[1] / 2^60'"));
}

#[test]
fn constraints_integers_and_choices_are_kept_to() {
    let study = "variables.x = { min = -2, max = 3, size = 2 }
        variables.n = { min = -9, max = 9, type = 'integer' }
        variables.kind = { choices = ['a', 'b', 'c', 'd'] }
        constraints = { output = 'y[2] <= 0.8', input = 'x[1] >= 0.5 * x[0]' }
        stop.evaluations = 150";
    let goals =
        |x: &[f64]| bowls(&x[..2]).map(|y| y + 0.1 * (x[2] - 4.0).abs() + f64::from(x[3] != 2.0));
    for policy in [POLICIES[0], POLICIES[2]] {
        let mut run = start(&format!("{TWO}\n{study}"), policy);
        run.finish(|x| series(&[goals(x)[0], goals(x)[1], x[0] + x[1]]));
        assert!(run.points.iter().all(|x| x[1] >= 0.5 * x[0] && x[2].fract() == 0.0));
        let front = run.front();
        assert!(front.iter().all(|x| x[0] + x[1] <= 0.8) && !run.has_repeats());
        let exact = line(0.0, 0.8 / 1.5).map(|x| goals(&[x, 0.5 * x, 4.0, 2.0]));
        let share = coverage(front.iter().map(|x| goals(x)), exact);
        assert!(share > 0.93, "{policy:?}: {share}");
    }
}

#[test]
fn a_small_feasible_region_and_an_equality_on_an_output_are_found() {
    for (constraint, least) in [("y[2] <= 0.01", 10), ("y[2] == 0.25", 5)] {
        let study = format!("{TWO}\n{BOX}\nconstraints.c = '{constraint}'\nstop.evaluations = 120");
        let mut run = start(&study, POLICIES[0]);
        run.finish(|x| {
            series(&[bowls(x)[0], bowls(x)[1], (x[1] - 2.0).powi(2) + (x[2] + 1.0).powi(2)])
        });
        let size = run.front().len();
        assert!(size >= least, "{constraint}: {size}");
    }
}

#[test]
fn failures_and_absurd_values_do_not_hide_the_front() {
    let mut run = start(&format!("{TWO}\n{BOX}\nstop.evaluations = 150"), POLICIES[0]);
    let simulate = |x: &[f64]| match x {
        [x, ..] if *x > 0.7 => None,
        [_, y, _] if *y < -0.5 => series(&[-0.01, 1e30]),
        _ => series(&bowls(x)),
    };
    run.finish(simulate);
    let found = run.front().into_iter().filter(|x| x[1] >= -0.5).map(|x| bowls(&x));
    let share = coverage(found, line(0.0, 0.7).map(|x| bowls(&[x])));
    let failed = run.cluster.search.summary().failed;
    assert!(share > 0.93 && failed < 60, "{share}, {failed} failed");
}

#[test]
fn a_narrow_working_region_round_the_start_is_searched() {
    let study =
        "variables.x = { min = -20, max = 30, size = 3, start = 0.5 }\nstop.evaluations = 250";
    let mut run = start(&format!("{TWO}\n{study}"), POLICIES[0]);
    let stop = run.finish(|x| series(&bowls(x)).filter(|_| x.iter().all(|x| x.abs() < 1.2)));
    let share = coverage(run.front().iter().map(|x| bowls(x)), line(0.0, 1.0).map(|x| bowls(&[x])));
    assert!(stop == StopReason::Evaluations && share > 0.9, "{share}");
}

#[test]
fn a_restart_leaves_the_poor_basin_round_the_start() {
    let study = "variables.x = { min = -2, max = 3, size = 4, start = 0, spread = 0.1 }
        stop.evaluations = 700";
    let goals = |x: &[f64]| {
        let far: f64 = x[1..].iter().map(|x| (x - 2.0).powi(2)).sum();
        let [near, far] = [bowls(x), bowls(&x[..1]).map(|y| y + far - 1.0)];
        if near[0] < far[0] { near } else { far }
    };
    for policy in [POLICIES[0], POLICIES[2]] {
        let mut run = start(&format!("{TWO}\n{study}"), policy);
        run.finish(|x| series(&goals(x)));
        let exact = line(0.0, 1.0).map(|x| goals(&[x, 2.0, 2.0, 2.0]));
        let share = coverage(run.front().iter().map(|x| goals(x)), exact);
        assert!(share > 0.95, "{policy:?}: {share}");
    }
}

#[test]
fn restarts_that_only_fail_do_not_give_up_the_run() {
    let study = "variables.x = { min = -20, max = 30, size = 2, start = 0.5, spread = 0.2 }
        algorithm.population = 100\nstop.evaluations = 2000";
    let mut run = start(&format!("{TWO}\n{study}"), POLICIES[0]);
    let stop = run.finish(|x| series(&bowls(x)).filter(|_| x.iter().all(|x| x.abs() < 2.0)));
    let failed = run.cluster.search.summary().failed;
    assert!(stop == StopReason::Evaluations && (200..800).contains(&failed), "{stop:?}, {failed}");
}

#[test]
fn six_goals_have_a_front_with_a_good_design_for_each() {
    let goals = "minimize = ['y[0]', 'y[1]', 'y[2]']\nmaximize = ['-y[3]', '-y[4]', '-y[5]']";
    let mut run = start(&format!("{goals}\n{BOX}\nstop.evaluations = 140"), POLICIES[0]);
    let distance = |x: &[f64], goal: usize| -> f64 {
        let corner = |axis: usize| if axis == goal % 3 { [1.0, -1.0][goal / 3] } else { 0.0 };
        (0..3).map(|axis| (x[axis] - corner(axis)).powi(2)).sum()
    };
    run.finish(|x| series(&Vec::from_iter((0..6).map(|goal| distance(x, goal)))));
    let front = run.cluster.search.summary().front.clone().unwrap();
    assert!(front.size > 80 && front.ends.iter().all(|end| end.abs() < 0.25), "{front:?}");
}

#[test]
fn patience_follows_the_hypervolume_though_the_front_still_gets_new_points() {
    for policy in [POLICIES[0], POLICIES[2]] {
        let study = format!("{TWO}\n{BOX}\nstop = {{ patience = 30, evaluations = 900 }}");
        let mut run = start(&study, policy);
        assert_eq!(run.finish(|x| series(&bowls(x))), StopReason::Patience);
        let front = run.front();
        let share = coverage(front.iter().map(|x| bowls(x)), line(0.0, 1.0).map(|x| bowls(&[x])));
        assert!(share > 0.99, "{policy:?}: {share}");
        assert!(run.points.iter().rev().take(20).any(|late| front.contains(late)));
    }
}

#[test]
fn a_discrete_space_is_exhausted() {
    let study =
        "variables.n = { min = 0, max = 5, size = 2, type = 'integer' }\nstop.evaluations = 99";
    for policy in POLICIES {
        let mut run = start(&format!("{TWO}\n{study}"), policy);
        assert_eq!(run.finish(|x| series(&bowls(x))), StopReason::Exhausted);
        assert!(run.evaluations() == 36 && run.front().len() == 2);
    }
}

#[test]
fn wild_and_equal_values_and_many_variables_end_in_order() {
    let mut normal = normals(1);
    let wild = |_: &[f64]| series(&[normal().signum() * 1.7e308, normal().powi(40) * 1e-300]);
    let mut run = start(&format!("{TWO}\n{BOX}\nstop.evaluations = 50"), POLICIES[0]);
    assert_eq!(run.finish(wild), StopReason::Evaluations);

    let mut run = start(&format!("{TWO}\n{BOX}\nstop.evaluations = 50"), POLICIES[0]);
    run.finish(|_| series(&[1.0, 2.0]));
    assert_eq!(run.front().len(), 50);

    let study = "variables.x = { min = -2, max = 3, size = 150 }\nstop.evaluations = 2000";
    let mut run = start(&format!("{TWO}\n{study}"), POLICIES[0]);
    run.finish(|x| series(&bowls(x)));
    let first = run.points[1..30].iter().map(|x| bowls(x)[0]).fold(f64::MAX, f64::min);
    assert!(run.best() < 0.2 * first, "{} against {first}", run.best());
}

#[test]
fn goals_that_span_decades_are_covered_to_both_ends() {
    let study = "variables = { w = { min = 1, max = 30 }, h = { min = 1, max = 80 } }\nstop.evaluations = 160";
    let mut run = start(&format!("{TWO}\n{study}"), POLICIES[0]);
    run.finish(|x| series(&[x[0] * x[1], 1e6 / (x[0] * x[1].powi(3))]));
    let masses = Vec::from_iter(run.front().iter().map(|x| x[0] * x[1]));
    for decade in [1.0..10.0, 10.0..100.0, 100.0..1000.0, 1000.0..2401.0] {
        assert!(masses.iter().filter(|own| decade.contains(*own)).count() >= 5, "{masses:?}");
    }
    assert!(masses.iter().any(|&mass| mass > 2200.0), "{masses:?}");
}

#[test]
fn patience_has_no_unit_even_where_the_goals_agree() {
    let evaluations = |factor: f64| {
        let study = format!("{TWO}\n{BOX}\nstop = {{ patience = 22, evaluations = 110 }}");
        let mut run = start(&study, POLICIES[0]);
        run.finish(|x| series(&[factor * valley(x), 2.0 * factor * valley(x)]));
        run.evaluations()
    };
    assert_eq!(evaluations(1.0), evaluations(0.5_f64.powi(40)));
}
