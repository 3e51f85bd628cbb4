//! Saving and resuming.

use gass_optimizer::{AxisKind, Problem, Search};

use crate::auto::run::{Run, constrained, cube, discrete, loss, valley};

#[test]
fn saving_at_every_step_changes_nothing() {
    let mut axes = cube(2).axes;
    axes.extend([AxisKind::Integer, AxisKind::Choice].map(|kind| discrete(kind, 0, 4)));
    for (noisy, first_axis) in [(false, 0), (true, 0), (false, 2)] {
        let problem = Problem { axes: axes[first_axis..].to_vec(), constraints: 1, noisy };
        let objective = |x: &[f64]| {
            let ripple = (1e4 * x[0]).sin();
            constrained(valley(x) + 0.01 * ripple, &[x[0] - 0.5]).filter(|_| ripple < 0.95)
        };
        let [mut calm, mut resumed] = [0, 1].map(|_| Run::new(problem.clone(), None, 7));
        let reload =
            |run: &mut Run| run.search = Search::from_bytes(&run.search.to_bytes()).unwrap();
        while calm.history.len() < 4000 {
            calm.round(objective);
            reload(&mut resumed);
            resumed.search.ask();
            reload(&mut resumed);
            resumed.round(objective);
        }
        assert!(calm.history == resumed.history);
        assert!(calm.search.to_bytes() == resumed.search.to_bytes());
        assert_eq!(calm.search.estimate(), resumed.search.estimate());
    }
}

#[test]
fn the_state_does_not_grow_with_the_run() {
    let mut run = Run::new(cube(3), None, 1);
    while run.history.len() < 100_000 {
        run.round(|x| loss(valley(x)));
        assert!(run.search.to_bytes().len() < 20_000);
    }
}

/// One build gives one history on every host. Record the digest anew when a method changes.
#[test]
fn the_history_is_the_same_on_every_host() {
    let mut problem = cube(6);
    problem.axes.extend([AxisKind::Integer, AxisKind::Choice].map(|kind| discrete(kind, 0, 4)));
    problem.constraints = 1;
    let bowl = |x: &[f64]| x.iter().map(|x| x * x * (1.0 + x.abs())).sum();
    let run = Run::new(problem, None, 1)
        .until(2000, f64::MIN, |x| constrained(bowl(x), &[1.0 - x[0] - x[1]]));
    let bits = run.history.iter().flatten().map(|x| x.to_bits());
    let digest = bits.fold(0, |digest: u64, bits| digest.rotate_left(7).wrapping_add(bits));
    assert_eq!(digest, 1_797_679_471_953_715_406);
}
