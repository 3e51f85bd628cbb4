//! Which case and level of the present study an earlier simulation was in. Its inputs decide.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use gass_common::evaluation::Fingerprint;
use gass_common::study::Study;
use gass_common::variables::{Entry, Scalar, Variable};

/// For each index of `old`. `presumed` has the inputs of a design that it lacked, and `unreceived`
/// the labels that its simulator did not see.
pub(super) fn map(
    old: &Study,
    (between, new): (&[Arc<Study>], &Arc<Study>),
    presumed: &HashMap<String, Scalar>,
    unreceived: &HashSet<String>,
) -> Vec<Option<u32>> {
    let given = new.variables.given();
    let is_loose = |own: &Variable| {
        let was_unseen = unreceived.contains(&own.name) || old.variables.entry(&own.name).is_none();
        was_unseen && new.cases.labels().any(|label| label == own.name)
    };
    let loose = Vec::from_iter(given.iter().map(is_loose));
    let without_labels = |coordinates: &[Option<f64>]| {
        let kept = coordinates.iter().zip(&loose).filter(|(_, is_loose)| !**is_loose);
        Some(Fingerprint::of(&kept.map(|(own, _)| *own).collect::<Option<Vec<_>>>()?))
    };
    let (exact, mut alike) = (new.cases.by_inputs(), HashMap::<_, Vec<u32>>::new());
    for index in new.cases.indices().rev() {
        let coordinates = Vec::from_iter(new.cases.point(&[], index).iter().copied().map(Some));
        alike.entry(without_labels(&coordinates)).or_default().push(index);
    }
    // For each present input: its place among the old ones, and its coordinate for each old value.
    let sources = Vec::from_iter(given.iter().map(|own| source(own, old, between, new)));
    let coordinates = |index: u32| {
        let then = old.cases.point(&[], index);
        let is_kept = |(variable, &coordinate): (&Variable, &f64)| {
            presumed
                .get(&variable.name)
                .is_none_or(|now| variable.domain.coordinate(now) == Some(coordinate))
        };
        let now = sources.iter().map(|(place, now)| now[place.map_or(0, |own| then[own] as usize)]);
        old.variables.given().iter().zip(&*then).all(is_kept).then(|| Vec::from_iter(now))
    };
    let (all, mut taken) = (Vec::from_iter(old.cases.indices().map(coordinates)), HashSet::new());
    let mut indices = Vec::from_iter(all.iter().map(|own| {
        let own = own.as_ref()?.iter().copied().collect::<Option<Vec<_>>>()?;
        exact.get(&Fingerprint::of(&own)).copied().filter(|&index| taken.insert(index))
    }));
    for (index, own) in indices.iter_mut().zip(&all).filter(|(index, _)| index.is_none()) {
        let key = own.as_deref().and_then(without_labels).map(Some);
        let free = key
            .and_then(|key| alike.get_mut(&key))
            .into_iter()
            .flat_map(|all| std::iter::from_fn(|| all.pop()));
        *index = free.into_iter().find(|&index| taken.insert(index));
    }
    indices
}

/// An input that `old` lacks had its first case's value, or its last level's, in the first version
/// that has it.
fn source(
    input: &Variable,
    old: &Study,
    between: &[Arc<Study>],
    new: &Arc<Study>,
) -> (Option<usize>, Vec<Option<f64>>) {
    let coordinate = |then: &Variable, at: f64| input.domain.coordinate(&then.domain.scalar(at));
    let place =
        |study: &Study, own: &Variable| own.elements.start.checked_sub(study.variables.dimension());
    match old.variables.entry(&input.name) {
        Some(Entry::Searched(then)) if place(old, then).is_some() => {
            let values =
                (0..=then.domain.bounds().1 as usize).map(|at| coordinate(then, at as f64));
            (place(old, then), values.collect())
        }
        Some(Entry::Searched(then)) if then.domain.is_fixed() && then.size.is_none() => {
            (None, vec![coordinate(then, then.domain.bounds().0)])
        }
        Some(_) => (None, vec![None]),
        None => {
            let first = between.iter().chain([new]).find_map(|study| {
                let then = study.variables.get(&input.name)?;
                let at = place(study, then).map(|place| study.cases.point(&[], 0)[place]);
                Some(coordinate(then, at.or_else(|| then.presumed(0))?))
            });
            (None, vec![first.flatten()])
        }
    }
}
