//! `keep`: which designs' files stay in the store.

use gass_common::evaluation::{DesignId, Fingerprint};
use gass_common::study::Study;
use gass_search::{Assessment, Score, Summary, spread_along};

use crate::store::{History, Store, StoreError};

/// The settled designs whose files are kept, with the fingerprints of their points.
#[derive(Default)]
pub(super) struct Keeper(Vec<((DesignId, Score), Fingerprint)>);

impl Keeper {
    /// Also returns the designs that the study, as it is now, has no use for.
    pub fn load(
        store: &Store,
        study: &Study,
        summary: &Summary,
    ) -> Result<(Self, Vec<DesignId>), StoreError> {
        let (mut keeper, mut dropped, kept) = (Self::default(), Vec::new(), store.kept_designs()?);
        // A study that no longer asks for files leaves those that there are.
        if study.objective.keep.is_some() && !kept.is_empty() {
            let history = History::read(store)?;
            for id in kept {
                let row = history.row(store, id)?;
                let point = Fingerprint::of(&row.translated().point.unwrap_or_default());
                dropped.extend(keeper.offer(study, summary, (id, point), &row.record.assessment));
            }
        }
        Ok((keeper, dropped))
    }

    /// Returns the designs whose files can go, which may be this one.
    pub fn offer(
        &mut self,
        study: &Study,
        summary: &Summary,
        (id, point): (DesignId, Fingerprint),
        assessment: &Assessment,
    ) -> Vec<DesignId> {
        let Some(keep) = &study.objective.keep else { return Vec::new() };
        let Some(score) = assessment.eligible() else { return vec![id] };
        self.0.push(((id, score.clone()), point));
        // Under noise, a draw at the answer comes before a lucky one.
        let answer = summary
            .best
            .as_ref()
            .filter(|_| study.objective.noisy)
            .map(|best| Fingerprint::of(&best.point));
        let key = |((id, score), point): &((DesignId, Score), _)| {
            (Some(*point) != answer, score.standing(study), *id)
        };
        self.0.sort_by(|one, other| {
            key(one).partial_cmp(&key(other)).unwrap_or(std::cmp::Ordering::Equal)
        });
        let designs = Vec::from_iter(self.0.iter().map(|own| own.0.clone()));
        let wanted: Vec<DesignId> = if study.has_several_goals() && designs[0].1.is_feasible(study)
        {
            let feasible = || designs.iter().filter(|own| own.1.is_feasible(study));
            let is_on_front = |own: &&(DesignId, Score)| {
                !feasible().any(|other| other.1.dominates(&own.1, study))
            };
            let front = Vec::from_iter(feasible().filter(is_on_front).cloned());
            spread_along(&front, study, keep.best).into_iter().map(|own| own.0).collect()
        } else {
            designs.iter().take(keep.best).map(|own| own.0).collect()
        };
        self.0.extract_if(.., |((id, _), _)| !wanted.contains(id)).map(|((id, _), _)| id).collect()
    }
}
