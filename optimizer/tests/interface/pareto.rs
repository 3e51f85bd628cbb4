//! A search with several goals: the order of its reports, its saved state, and what it refuses.

use gass_optimizer::{Algorithm, Axis, ParetoSearch, Problem, Proposal, SearchError, Settings};

fn problem() -> Problem {
    Problem::new(vec![Axis::continuous(-2.0, 3.0); 3])
}

fn start() -> ParetoSearch {
    ParetoSearch::new(problem(), Settings::default(), 7, 2).unwrap()
}

fn values(x: &[f64]) -> [f64; 2] {
    [0.0, 1.0].map(|best| -x.iter().map(|x| (x - best) * (x - best)).sum::<f64>())
}

fn report(search: &mut ParetoSearch, Proposal { id, point }: &Proposal) {
    let [first, second] = values(point);
    search.report(*id, (point[0] < 2.0).then(|| first.into()), &[second]).unwrap();
}

fn reload(search: &mut ParetoSearch) {
    *search = ParetoSearch::from_bytes(&search.to_bytes()).unwrap();
}

#[test]
fn neither_the_order_of_reports_nor_saving_changes_a_round() {
    let (mut calm, mut restless) = (start(), start());
    // Long enough for restarts to begin and to end.
    for _ in 0..30 {
        let round = calm.round(&());
        assert_eq!(round, restless.round(&()));
        round.iter().for_each(|proposal| report(&mut calm, proposal));
        for proposal in round.iter().rev() {
            report(&mut restless, proposal);
            reload(&mut restless);
        }
    }
}

#[test]
fn without_rounds_it_can_be_saved_while_an_update_runs() {
    let history = |reloads: bool| {
        let (mut search, mut all) = (start(), Vec::new());
        for told in 0..20 {
            if let Some(mut update) = search.update(3) {
                if reloads {
                    reload(&mut search);
                    update = search.update(3).unwrap();
                }
                search.finish(update.run(&()));
            }
            all.extend(Vec::from_iter(
                std::iter::from_fn(|| search.propose(&())).take(told + 3 - all.len()),
            ));
            report(&mut search, &all[told]);
        }
        all
    };
    assert_eq!(history(false), history(true));
}

#[test]
fn it_goes_on_from_a_long_history_in_a_bounded_state() {
    let mut search = start();
    for step in 0..20_000 {
        let point = [0.618_034, 0.414_214, 0.732_051]
            .map(|own| 5.0 * (own * f64::from(step)).fract() - 2.0);
        let [first, second] = values(&point);
        search.inform(&point, Some(first.into()), &[second]).unwrap();
    }
    assert!(search.to_bytes().len() < 150_000);
    let round = search.round(&());
    let is_on_front =
        |x: &[f64]| x.iter().all(|own| (own - x[0]).abs() < 0.05 && (-0.1..1.1).contains(own));
    assert!(
        2 * round.iter().filter(|own| is_on_front(&own.point)).count() > round.len(),
        "{round:?}"
    );
}

#[test]
fn a_long_front_that_lies_outside_the_bounds_is_no_obstacle() {
    let mut search = start();
    for x in (0..2000).map(|step| 4.0 + f64::from(step) / 2000.0) {
        search.inform(&[x; 3], Some(x.into()), &[-x]).unwrap();
    }
    let round = search.round(&());
    assert!(
        round.len() == search.population()
            && round.iter().flat_map(|own| &own.point).all(|x| *x <= 3.0)
    );
}

#[test]
fn misuse_is_an_error() {
    let key = |problem, settings, goals| {
        ParetoSearch::new(problem, settings, 1, goals).err().unwrap().key
    };
    assert_eq!(key(problem(), Settings::default(), 7), "goals");
    assert_eq!(key(Problem { noisy: true, ..problem() }, Settings::default(), 2), "noisy");
    assert_eq!(
        key(problem(), Settings { algorithm: Algorithm::Ce, ..Settings::default() }, 2),
        "name"
    );
    let mut search = start();
    let first = search.round(&()).remove(0);
    report(&mut search, &first);
    assert_eq!(search.report(first.id, None, &[]), Err(SearchError::NotAwaited(0)));
}
