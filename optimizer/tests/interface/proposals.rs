//! Ids, the order of reports, saving, and repeats.

use std::collections::HashSet;

use gass_optimizer::{
    Axis, Observation, Problem, Proposal, ProposalId, Search, SearchError, Settings,
};

use crate::constraints::cases::chain;
use crate::support::{Rules, Run, bits, cube, every_method, integers, loss, none, squares};

#[test]
fn neither_the_order_of_reports_nor_saving_changes_a_candidate() {
    let reload = |search: &mut Search| *search = Search::from_bytes(&search.to_bytes()).unwrap();
    let objective = |x: &[f64]| loss(squares(x, 1.0)).filter(|_| x[1] < 3.0);
    let rules = Rules { grid: Some(0.25), ..Rules::new(chain) };
    for (settings, noisy) in every_method(12).into_iter().zip([false, true].repeat(5)) {
        let problem = Problem { noisy, ..cube(3) };
        let [mut calm, mut shaken] =
            [0, 1].map(|_| Search::new(problem.clone(), settings.clone(), 1).unwrap());
        let mut ids = HashSet::new();
        for round in 0..12 {
            for search in [&mut calm, &mut shaken].into_iter().filter(|_| round % 5 == 0) {
                search.inform(&[-7.0, 0.5, 2.0], loss(f64::from(round))).unwrap();
            }
            let proposals: Vec<_> = std::iter::from_fn(|| calm.propose(&rules)).collect();
            for proposal in &proposals {
                assert!(ids.insert(proposal.id));
                calm.report(proposal.id, objective(&proposal.point)).unwrap();
                reload(&mut shaken);
                assert_eq!(shaken.propose(&rules).as_ref(), Some(proposal));
            }
            for Proposal { id, point } in proposals.iter().rev() {
                reload(&mut shaken);
                assert_eq!(shaken.propose(&rules), None);
                shaken.report(*id, objective(point)).unwrap();
            }
        }
        assert!(calm.to_bytes() == shaken.to_bytes());
    }
}

#[test]
fn reporting_each_proposal_at_once_gives_the_rounds_of_ask() {
    for settings in every_method(12) {
        let [mut one, mut whole] =
            [0, 1].map(|_| Search::new(cube(4), settings.clone(), 2).unwrap());
        for _ in 0..4 {
            let observe = |x: &[f64]| {
                let proposal = one.propose(&()).unwrap();
                assert_eq!(proposal.point, x);
                let observation = loss(squares(x, 1.0) * (2.0 + x[0].abs()));
                one.report(proposal.id, observation.clone()).unwrap();
                observation
            };
            let observations: Vec<_> = whole.ask().chunks(4).map(observe).collect();
            whole.tell(&observations).unwrap();
        }
    }
}

#[test]
fn a_misuse_is_an_error_and_changes_nothing() {
    let mut search = Search::new(cube(2), Settings::default(), 1).unwrap();
    let [first, second] = [0, 1].map(|_| search.propose(&()).unwrap().id);
    search.report(first, None).unwrap();
    let before = search.to_bytes();
    for id in [first, ProposalId(second.0 + 1), ProposalId(u64::MAX)] {
        assert_eq!(search.report(id, None), Err(SearchError::NotAwaited(id.0)));
    }
    let constrained = Some(Observation { value: 0.0, constraints: vec![0.0] });
    let miscounted = Err(SearchError::ConstraintCount { expected: 0, found: 1 });
    assert_eq!(search.report(second, constrained.clone()), miscounted);
    assert_eq!(search.inform(&[0.0; 2], constrained), miscounted);
    let short = Err(SearchError::CoordinateCount { expected: 2, found: 1 });
    assert_eq!(search.inform(&[0.0], None), short);
    assert!(search.to_bytes() == before);
}

#[test]
fn fixed_axes_change_no_other_coordinate() {
    let mut padded = cube(3);
    padded.axes.insert(1, Axis::continuous(7.0, 7.0));
    for settings in every_method(12) {
        let run = |problem: &Problem| {
            let run = Run::with_settings(problem, settings.clone(), none, 1);
            let mut history =
                run.until(100, f64::MIN, |x| loss(squares(&x[x.len() - 2..], 1.0))).history;
            history.iter_mut().for_each(|(point, _)| point.retain(|&x| x != 7.0));
            history
        };
        assert_eq!(run(&padded), run(&cube(3)));
        let fixed = Problem::new(vec![Axis::continuous(7.0, 7.0); 2]);
        assert!(run(&fixed).iter().all(|(point, _)| point.is_empty()));
    }
}

#[test]
fn auto_does_not_repeat_what_is_known() {
    let mut run = Run::new(&integers(3, -20.0, 20.0), none, 1);
    run.rules.grid = Some(2.0);
    let run = run.until(500, f64::MIN, |x| loss(squares(x, 4.0)));
    let distinct: HashSet<_> = run.history.iter().map(|(point, _)| bits(point)).collect();
    assert_eq!((run.best, distinct.len()), (0.0, run.history.len()));
}

#[test]
fn six_values_from_a_list_of_48_get_the_rounds_of_ask() {
    let problem = integers(6, 0.0, 47.0);
    let objective = |x: &[f64]| {
        let gaps = x.iter().zip([3.0, 40.0, 17.0, 22.0, 47.0, 9.0]).map(|(x, best)| x - best);
        loss(gaps.map(|gap| gap * gap * (1.0 + 0.1 * gap.abs())).sum())
    };
    let run = Run::new(&problem, none, 1).until(600, f64::MIN, objective);
    let mut search = Search::new(problem, Settings::default(), 1).unwrap();
    let mut asked = Vec::new();
    while asked.len() < run.history.len() {
        asked.extend(search.ask().chunks(6).map(<[f64]>::to_vec));
        let observations: Vec<_> = search.ask().chunks(6).map(objective).collect();
        search.tell(&observations).unwrap();
    }
    assert_eq!(run.best, 0.0);
    assert!(run.history.iter().map(|(point, _)| point).eq(&asked));
}
