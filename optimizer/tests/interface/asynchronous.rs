//! The search without rounds. The tests of `gass-search` show what it finds.

use std::collections::VecDeque;

use gass_optimizer::{
    Algorithm, AsynchronousSearch, Axis, AxisKind, Observation, Problem, Proposal, ProposalId,
    Search, SearchError, Settings,
};

use crate::support::{Rules, bits, cube, squares};

/// Fails in part of the box, and has a constraint on an output.
fn observe(x: &[f64]) -> Option<Observation> {
    (x[1] < 2.0).then(|| Observation { value: -squares(x, 1.5), constraints: vec![x[2] - 1.0] })
}

/// Every proposal. Results come out of order, and an update ends three results after it began.
fn history(noisy: bool, slots: usize, reloads: bool) -> Vec<Proposal> {
    let mut axes = cube(4).axes;
    axes[3] = Axis { kind: AxisKind::Choice, ..Axis::continuous(0.0, 3.0) };
    let problem = Problem { axes, constraints: 1, noisy };
    let mut search = AsynchronousSearch::new(problem, Settings::default(), 3).unwrap();
    search.inform(&[1.0, 1.0, 0.0, 2.0], observe(&[1.0, 1.0, 0.0, 2.0])).unwrap();
    let mut rules = Rules::new(|x| vec![x[0] - x[1]]);
    let (mut all, mut running) = (Vec::new(), VecDeque::new());
    for turn in 0..400 {
        if let Some(update) = search.update(slots).filter(|_| turn % 3 == 0) {
            search.finish(update.run(&rules));
        }
        while running.len() < slots {
            let proposal = search.propose(&rules).unwrap();
            assert!(proposal.point[0] <= proposal.point[1]);
            assert!(rules.known.insert(bits(&proposal.point)) || noisy);
            all.push(proposal.clone());
            running.push_back(proposal);
        }
        let Proposal { id, point } = running.remove(turn * 7 % slots.min(20)).unwrap();
        search.report(id, observe(&point)).unwrap();
        if reloads && turn % 7 == 0 {
            search = AsynchronousSearch::from_bytes(&search.to_bytes()).unwrap();
        }
    }
    all
}

#[test]
fn saving_and_loading_at_any_moment_changes_no_proposal() {
    for (noisy, slots) in [(false, 1), (false, 120), (true, 8)] {
        assert_eq!(history(noisy, slots, true), history(noisy, slots, false));
    }
}

#[test]
fn proposals_go_on_while_an_update_runs_and_a_stale_one_is_ignored() {
    let mut search = AsynchronousSearch::new(cube(2), Settings::default(), 1).unwrap();
    assert!(search.propose(&()).is_none());
    let [first, twin] = [(); 2].map(|()| search.update(4).unwrap().run(&()));
    search.finish(first);
    assert!(search.update(4).is_none());
    let running = search.update(5).unwrap();
    for _ in 0..100 {
        let Proposal { id, point } = search.propose(&()).unwrap();
        search.report(id, Some((-squares(&point, 1.0)).into())).unwrap();
    }
    let before = search.to_bytes();
    search.finish(twin);
    assert!(search.to_bytes() == before);
    search.finish(running.run(&()));
    let learning = search.update(5).unwrap();
    search.finish(learning.run(&()));
    assert!(squares(&search.propose(&()).unwrap().point, 1.0) < 1e-4);
}

#[test]
fn misuse_is_an_error() {
    let settings = Settings { algorithm: Algorithm::Ce, ..Settings::default() };
    assert_eq!(AsynchronousSearch::new(cube(2), settings, 1).err().unwrap().key, "asynchronous");
    let mut search = AsynchronousSearch::new(cube(2), Settings::default(), 1).unwrap();
    assert_eq!(search.report(ProposalId(9), None), Err(SearchError::NotAwaited(9)));
    assert!(matches!(search.inform(&[1.0], None), Err(SearchError::CoordinateCount { .. })));
    assert_eq!(Search::from_bytes(&search.to_bytes()).err(), Some(SearchError::Damaged));
    let rounds = Search::new(cube(2), Settings::default(), 1).unwrap().to_bytes();
    assert_eq!(AsynchronousSearch::from_bytes(&rounds).err(), Some(SearchError::Damaged));
}

#[test]
fn no_value_and_no_space_makes_it_panic_or_leave_the_bounds() {
    let wild = [f64::NAN, f64::MAX, f64::MIN, 0.0, 0.0, 1e-320, f64::INFINITY, 1.0];
    let choice = Axis { kind: AxisKind::Choice, ..Axis::continuous(0.0, 2.0) };
    let (fixed, vast) = (Axis::continuous(1.0, 1.0), Axis::continuous(f64::MIN, f64::MAX));
    for axes in [vec![fixed], vec![choice; 2], vec![vast, fixed, choice], cube(120).axes] {
        for slots in [1, 150] {
            let problem = Problem::new(axes.clone());
            let mut search = AsynchronousSearch::new(problem, Settings::default(), 1).unwrap();
            for turn in 0..130 {
                if let Some(update) = search.update(slots) {
                    search.finish(update.run(&()));
                }
                let Proposal { id, point } = search.propose(&()).unwrap();
                assert!(
                    point.iter().zip(&axes).all(|(x, axis)| (axis.lower..=axis.upper).contains(x))
                );
                search.report(id, Some(wild[turn * turn % 11 % wild.len()].into())).unwrap();
            }
        }
    }
}
