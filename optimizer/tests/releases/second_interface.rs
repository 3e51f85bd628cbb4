//! Programs against what release 2436574 has added to the interface. They must compile and pass
//! unchanged.
#![allow(clippy::type_complexity, reason = "signatures are spelt out")]

use std::error::Error;
use std::fmt::Debug;
use std::hash::Hash;

use gass_optimizer::{
    AsynchronousSearch, Axis, Covariance, Doubt, Estimate, Hypervolume, Importance, Marginal,
    Observation, ParetoSearch, ParetoUpdate, ParetoUpdated, Problem, Proposal, ProposalId, Screen,
    Search, SearchError, Settings, SettingsError, Standing, SumOfSquares, Unclear, Update, Updated,
    covariance, dominates, importance, presses_on_bound, spread_out,
};

use super::first_interface::implement;

implement!(AsynchronousSearch, Update, Updated, ParetoSearch, ParetoUpdate, ParetoUpdated,
    Hypervolume => Send + Sync + 'static);
implement!(Proposal, ProposalId, SumOfSquares, Covariance, Doubt, Importance, Unclear, Standing
    => Clone + Debug + PartialEq + Send + Sync);
implement!(ProposalId => Copy + Ord + Hash);
implement!(Doubt => Copy + Eq);
implement!(Unclear => Copy + Error);
implement!(Standing => Copy + PartialOrd);
implement!(Hypervolume => Clone);
implement!(() => Screen);

type Told = Result<(), SearchError>;
type Seen = Option<Observation>;
type History = [(Vec<f64>, f64)];

/// The methods that a search in rounds and one without have alike.
macro_rules! has_one_goal {
    ($search:ident) => {
        const _: fn(Problem, Settings, u64) -> Result<$search, SettingsError> = $search::new;
        const _: fn(
            Problem,
            Settings,
            u64,
            Option<SumOfSquares>,
        ) -> Result<$search, SettingsError> = $search::least_squares;
        const _: fn(&mut $search, &dyn Screen) -> Option<Proposal> = $search::propose;
        const _: fn(&mut $search, ProposalId, Seen) -> Told = $search::report;
        const _: fn(&mut $search, ProposalId, Seen, &[f64]) -> Told = $search::report_residuals;
        const _: fn(&mut $search, &[f64], Seen) -> Told = $search::inform;
        const _: fn(&mut $search, &[f64], Seen, &[f64]) -> Told = $search::inform_residuals;
        const _: fn(&$search) -> Vec<Marginal> = $search::marginals;
        const _: fn(&$search) -> Option<Estimate> = $search::estimate;
        const _: fn(&$search) -> Vec<u8> = $search::to_bytes;
        const _: fn(&[u8]) -> Result<$search, SearchError> = $search::from_bytes;
    };
}
has_one_goal!(Search);
has_one_goal!(AsynchronousSearch);

const _: fn(&AsynchronousSearch) -> bool = AsynchronousSearch::awaits_update;
const _: fn(&mut AsynchronousSearch, usize) -> Option<Update> = AsynchronousSearch::update;
const _: fn(&mut AsynchronousSearch, Updated) = AsynchronousSearch::finish;
const _: fn(&AsynchronousSearch) -> usize = AsynchronousSearch::population;
const _: fn(Update, &dyn Screen) -> Updated = Update::run;

const _: fn(Problem, Settings, u64, usize) -> Result<ParetoSearch, SettingsError> =
    ParetoSearch::new;
const _: fn(&mut ParetoSearch, &dyn Screen) -> Vec<Proposal> = ParetoSearch::round;
const _: fn(&mut ParetoSearch, &dyn Screen) -> Option<Proposal> = ParetoSearch::propose;
const _: fn(&mut ParetoSearch, ProposalId, Seen, &[f64]) -> Told = ParetoSearch::report;
const _: fn(&mut ParetoSearch, &[f64], Seen, &[f64]) -> Told = ParetoSearch::inform;
const _: fn(&mut ParetoSearch, usize) -> Option<ParetoUpdate> = ParetoSearch::update;
const _: fn(&mut ParetoSearch, ParetoUpdated) = ParetoSearch::finish;
const _: fn(&ParetoSearch) -> usize = ParetoSearch::population;
const _: fn(&ParetoSearch) -> Vec<Marginal> = ParetoSearch::marginals;
const _: fn(&ParetoSearch) -> Vec<u8> = ParetoSearch::to_bytes;
const _: fn(&[u8]) -> Result<ParetoSearch, SearchError> = ParetoSearch::from_bytes;
const _: fn(ParetoUpdate, &dyn Screen) -> ParetoUpdated = ParetoUpdate::run;

const _: fn(&mut Hypervolume, &[f64]) -> bool = Hypervolume::add;
const _: fn(&Hypervolume, &[f64]) -> Vec<f64> = Hypervolume::place;
const _: fn(&Hypervolume) -> f64 = Hypervolume::share;
const _: fn(&Hypervolume, &Hypervolume) -> bool = Hypervolume::has_same_box;
const _: fn(&Standing) -> bool = Standing::is_feasible;
const _: fn(&[f64], &[f64]) -> bool = dominates;
const _: fn(&[Axis], &History, &[f64]) -> Vec<bool> = presses_on_bound;
const _: fn(&[Axis], &History, usize, &dyn Screen) -> Result<Importance, Unclear> = importance;

/// A user's `match` has no arm for other variants.
const _: fn(SearchError, Doubt, Unclear) = |error, doubt, unclear| {
    let (SearchError::NothingAsked
    | SearchError::ObservationCount { expected: _, found: _ }
    | SearchError::ConstraintCount { expected: _, found: _ }
    | SearchError::CoordinateCount { expected: _, found: _ }
    | SearchError::NotAwaited(0_u64..)
    | SearchError::Damaged
    | SearchError::UnknownVersion(0_u32..)) = error;
    let (Doubt::NoSlope
    | Doubt::OnBound
    | Doubt::Undetermined
    | Doubt::Unclear
    | Doubt::FewPoints
    | Doubt::FewResiduals
    | Doubt::TooLarge) = doubt;
    let (Unclear::TooManyAxes
    | Unclear::TooFewPoints
    | Unclear::Constant
    | Unclear::PoorFit(_)
    | Unclear::Uncovered
    | Unclear::Tied) = unclear;
};

/// x₀ ≤ x₁, with x₁ on a grid.
struct Ordered;

impl Screen for Ordered {
    fn settle(&self, point: &mut [f64]) {
        point[1] = (4.0 * point[1]).round() / 4.0;
    }

    fn excesses(&self, point: &[f64], excesses: &mut Vec<f64>) {
        excesses.push(point[0] - point[1]);
    }

    fn is_known(&self, point: &[f64]) -> bool {
        point == [0.0, 3.0]
    }
}

fn square() -> Problem {
    Problem::new(vec![Axis::continuous(-5.0, 5.0); 2])
}

#[test]
fn a_search_in_rounds_keeps_to_a_screen() {
    let value = |x: &[f64]| -(x[0] - 2.0).powi(2) - x[1].powi(2);
    let mut search = Search::new(square(), Settings::default(), 1).unwrap();
    search.inform(&[0.0, 3.0], Some(value(&[0.0, 3.0]).into())).unwrap();
    let mut best = f64::MIN;
    for _ in 0..60 {
        let round = Vec::from_iter(std::iter::from_fn(|| search.propose(&Ordered)));
        for Proposal { id: ProposalId(id), point } in round.into_iter().rev() {
            assert!(point[0] <= point[1] && (4.0 * point[1]).fract() == 0.0, "{point:?}");
            best = best.max(value(&point));
            search.report(ProposalId(id), Some(value(&point).into())).unwrap();
        }
    }
    assert!((best + 2.0).abs() < 0.01, "{best}");
}

/// Of a straight line through five points, whose least squares are at (1, 2).
fn residuals(x: &[f64]) -> Vec<f64> {
    let data = [(-2.0, -2.9), (-1.0, -1.1), (0.0, 1.0), (1.0, 2.9), (2.0, 5.1)];
    data.iter().map(|(t, y)| x[0] + x[1] * t - y).collect()
}

#[test]
fn a_fit_without_rounds_is_updated_on_another_thread_and_has_standard_errors() {
    let squares = SumOfSquares { residuals: 5, sizes: vec![None, Some(2.0)] };
    let mut search =
        AsynchronousSearch::least_squares(square(), Settings::default(), 1, Some(squares.clone()))
            .unwrap();
    assert!(search.awaits_update() && search.population() > 0);
    let misfit = |x: &[f64]| residuals(x).iter().map(|residual| residual * residual).sum::<f64>();
    let mut points = Vec::new();
    for _ in 0..80 {
        if let Some(update) = search.update(1) {
            search.finish(std::thread::spawn(move || update.run(&())).join().unwrap());
        }
        let Proposal { id, point } = search.propose(&()).unwrap();
        search.report_residuals(id, Some((-misfit(&point)).into()), &residuals(&point)).unwrap();
        points.push(point);
    }
    let points = Vec::from_iter(points.iter().map(Vec::as_slice));
    let best = *points.iter().min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap();
    assert!((best[0] - 1.0).abs() < 1e-4 && (best[1] - 2.0).abs() < 1e-4, "{best:?}");

    let Covariance { doubts, factors, deviation, is_minimum } =
        covariance((&square().axes, &squares), (best, &residuals(best)), &points, |index| {
            Some(residuals(points[index]))
        });
    assert!(doubts == [None::<Doubt>; 2] && is_minimum);
    assert!((deviation - (0.04_f64 / 3.0).sqrt()).abs() < 1e-4);
    // JᵀJ is diag(5, 10).
    for (axis, expected) in [0.2, 0.1].into_iter().enumerate() {
        let variance: f64 = factors.iter().map(|factor| factor[axis] * factor[axis]).sum();
        assert!((variance - expected).abs() < 1e-3, "{variance}");
    }
}

#[test]
fn a_front_is_found_and_measured() {
    let mut search = ParetoSearch::new(square(), Settings::default(), 1, 2).unwrap();
    let goals = |x: &[f64]| [0.0, 2.0].map(|best| -(x[0] - best).powi(2) - x[1].powi(2));
    let ends = [[0.0, -4.0], [-4.0, 0.0]];
    let empty = Hypervolume::new(ends.iter().map(|end| &end[..]), 256).unwrap();
    let mut volume = empty.clone();
    for _ in 0..15 {
        let round = search.round(&());
        assert_eq!(round.len(), search.population());
        for Proposal { id, point } in round {
            let values = goals(&point);
            volume.add(&values);
            search.report(id, Some(values[0].into()), &values[1..]).unwrap();
        }
    }
    assert!(volume.has_same_box(&empty) && empty.share() == 0.0 && volume.share() > 0.8);
    assert!(!volume.add(&[-3.0, -3.0]) && volume.place(&ends[0]) != volume.place(&ends[1]));
    assert!(dominates(&[0.0, 1.0], &[0.0, 0.0]) && !dominates(&ends[0], &ends[1]));
}

#[test]
fn a_history_is_analysed() {
    let axes = square().axes;
    let point = |i: u32| [37, 59].map(|step| f64::from(i * step % 101) / 10.0 - 5.0).to_vec();
    let points = Vec::from_iter((0..101).map(point));
    let history = Vec::from_iter(points.iter().map(|x| (x.clone(), 3.0 * x[0] + x[1])));

    let Importance { shares, explained, held_out, is_logarithmic, narrowed, left_out } =
        importance(&axes, &history, 300, &()).unwrap();
    assert!((shares[0] - 0.9).abs() < 0.05 && explained > 0.9 && held_out > 0, "{shares:?}");
    assert_eq!((is_logarithmic, narrowed, left_out), (false, Vec::<usize>::new(), 0_usize));
    assert_eq!(importance(&axes, &history[..2], 300, &()), Err(Unclear::TooFewPoints));
    assert_eq!(presses_on_bound(&axes, &history, &[5.0, 0.0]), [true, false]);

    let line = [0.0, 0.4, 1.0].map(|x| vec![x]);
    let order: Vec<(usize, f64)> = spread_out(&line, &[0]).collect();
    assert_eq!(Vec::from_iter(order.iter().map(|chosen| chosen.0)), [0, 2, 1]);

    let (feasible, broken) = (Standing::new(1.0, []), Standing::new(9.0, vec![(1.0, 2.0)]));
    assert!(feasible < broken && feasible.is_feasible() && !broken.is_feasible());
}
