//! Asking and telling, for a search of which nothing is known beforehand.

use gass_common::outputs::{Outputs, Value};
use gass_optimizer::{
    AsynchronousSearch, Observation, ParetoSearch, Proposal, ProposalId, Search, SearchError,
};
use gass_search::AskTell;

/// A larger round is valid, but only slow. It is left unfinished.
const LARGEST_ROUND: usize = 200;
/// The ids of the proposals that a seed awaits are below this.
const OLD_IDS: u64 = 300;
pub const RESIDUALS: usize = 6;
const SLOTS: usize = 3;

fn residuals(point: &[f64]) -> [f64; RESIDUALS] {
    std::array::from_fn(|index| point.get(index).map_or(0.1, |x| (x - 0.3) * (1.0 + 0.1 * x * x)))
}

/// A part of the space fails.
fn loss(point: &[f64]) -> Option<f64> {
    let works = point.first().is_none_or(|&x| x > -0.5);
    works.then(|| residuals(point).iter().map(|own| own * own).sum())
}

/// Tells the result, with as many constraints as the search turns out to have.
fn tell(point: &[f64], mut report: impl FnMut(Option<Observation>) -> Result<(), SearchError>) {
    let excess = point.first().map_or(0.0, |x| x - 0.2);
    let observation = |count| {
        loss(point).map(|loss| Observation { value: -loss, constraints: vec![excess; count] })
    };
    if let Err(SearchError::ConstraintCount { expected, .. }) = report(observation(0)) {
        let _ = report(observation(expected.min(100)));
    }
}

fn old_proposals() -> impl Iterator<Item = Proposal> {
    (0..OLD_IDS).map(|id| Proposal { id: ProposalId(id), point: vec![id as f64 / 100.0] })
}

pub fn in_rounds(search: &mut Search, rounds: usize) {
    let report = |search: &mut Search, Proposal { id, point }| {
        tell(&point, |own| search.report_residuals(id, own, &residuals(&point)));
    };
    old_proposals().for_each(|own| report(search, own));
    for _ in 0..rounds {
        let round = Vec::from_iter(std::iter::from_fn(|| search.propose(&())).take(LARGEST_ROUND));
        round.into_iter().for_each(|own| report(search, own));
    }
    let point = Vec::from_iter(search.marginals().iter().map(|own| own.mean));
    tell(&point, |own| search.inform_residuals(&point, own, &residuals(&point)));
    search.propose(&());
    let _ = (search.estimate(), search.to_bytes());
}

pub fn lanes(search: &mut AsynchronousSearch, steps: usize) {
    let mut running = Vec::from_iter(old_proposals());
    for _ in 0..steps {
        for Proposal { id, point } in running.drain(..) {
            tell(&point, |own| search.report_residuals(id, own, &residuals(&point)));
        }
        if let Some(update) = search.update(SLOTS) {
            search.finish(update.run(&()));
        }
        running.extend(std::iter::from_fn(|| search.propose(&())).take(SLOTS));
    }
    let point = Vec::from_iter(search.marginals().iter().map(|own| own.mean));
    tell(&point, |own| search.inform_residuals(&point, own, &residuals(&point)));
    let _ = (search.population(), search.estimate(), search.to_bytes());
}

pub fn pareto(search: &mut ParetoSearch, steps: usize) {
    let mut running = Vec::from_iter(old_proposals());
    for _ in 0..steps {
        for Proposal { id, point } in running.drain(..) {
            tell(&point, |own| search.report(id, own, &point[..1]));
        }
        if let Some(update) = search.update(SLOTS) {
            search.finish(update.run(&()));
        }
        running.extend(std::iter::from_fn(|| search.propose(&())).take(SLOTS));
    }
    let point = Vec::from_iter(search.marginals().iter().map(|own| own.mean));
    tell(&point, |own| search.inform(&point, own, &point[..1]));
    let _ = (search.population(), search.to_bytes());
}

pub fn ask_tell(search: &mut AskTell, steps: usize) {
    let outputs = |point: &[f64]| {
        let mut outputs = Outputs::of_value(loss(point)?);
        outputs.insert("first", Value::Number(point[0]));
        outputs.insert("wave", residuals(point).to_vec().into());
        outputs.insert("time", Vec::from_iter((0..RESIDUALS).map(|own| own as f64)).into());
        Some(outputs)
    };
    search.result();
    for _ in 0..steps {
        let _ = search.ask();
        let pending = Vec::from_iter(search.pending());
        for &id in &pending[..pending.len().saturating_sub(SLOTS - 1)] {
            let outputs = search.point(id).and_then(outputs);
            let _ = search.tell(id, outputs.as_ref());
        }
    }
    let point = vec![0.0; search.study().variables.dimension()];
    let _ = search.add(point.clone(), outputs(&point).as_ref());
    let _ = (search.result(), search.save());
}
