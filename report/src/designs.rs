//! The best designs of a run, with their outputs.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use gass_common::evaluation::DesignId;
use gass_common::study::Study;
use gass_coordinator::store::{History, Record, Row, Scan, Store, StoreError};
use gass_search::{Best, Score, spread_along};
use serde_json::Value;

use crate::details::Details;

pub struct Design {
    pub best: Best,
    pub details: Details,
}

/// A run's best feasible designs.
pub struct Designs {
    pub study: Arc<Study>,
    /// The best first. With several goals, designs that cover the front, in the order of the first.
    pub designs: Vec<Design>,
    /// How many the whole front has.
    pub front_size: usize,
}

/// The best feasible simulations so far, the best first.
#[derive(Clone, Default)]
pub(crate) struct Leaders(pub VecDeque<(DesignId, Score)>);

impl Designs {
    /// Up to so many, which is asked of the study.
    pub fn read(directory: &Path, count: impl FnOnce(&Study) -> usize) -> Result<Self, StoreError> {
        let store = &Store::open(directory)?;
        let history = &History::read(store)?;
        let (study, front) = (Arc::clone(&history.study), front(store, &history.study)?);
        let count = count(&study);
        // Under noise, the single draws that look best are only the luckiest.
        let mean = store
            .summary()?
            .feasible_best(&study)
            .filter(|best| best.id.is_none() || !best.repeats.is_empty())
            .cloned();
        let designs = if let Some(best) = mean {
            vec![Design { details: Details::of_best(store, history, &best)?, best }]
        } else if study.has_several_goals() {
            Design::read_all(store, history, spread_along(&front, &study, count))?
        } else {
            let (mut leaders, mut scan) = (Leaders::default(), Scan::new(store, 0)?);
            while let Some(record) = scan.next_below(u64::MAX)? {
                leaders.offer(&study, &record, count);
            }
            Design::read_all(store, history, &leaders.0)?
        };
        Ok(Self { study, designs, front_size: front.len() })
    }
}

impl Design {
    pub(crate) fn read_all<'a>(
        store: &Store,
        history: &History,
        scored: impl IntoIterator<Item = &'a (DesignId, Score)>,
    ) -> Result<Vec<Self>, StoreError> {
        read(store, history, scored, |best, row| {
            Ok(Self { best, details: Details::of_row(store, history, row)? })
        })
    }

    pub fn to_json(&self, study: &Study) -> Value {
        let mut design = self.best.to_json(study, &self.details.outputs);
        self.details.add_to(study, &mut design);
        design
    }
}

impl Leaders {
    /// Keeps up to `count`. Of equals, the earlier stays ahead.
    pub fn offer(&mut self, study: &Study, Record { id, assessment, .. }: &Record, count: usize) {
        let Some(score) =
            assessment.eligible().filter(|score| score.is_feasible(study) && study.has_goal())
        else {
            return;
        };
        let standing = score.standing(study);
        if self.0.len() >= count
            && self.0.back().is_none_or(|(_, last)| last.standing(study) <= standing)
        {
            return;
        }
        let place = self.0.partition_point(|(_, own)| own.standing(study) <= standing);
        self.0.truncate(count - 1);
        self.0.insert(place, (*id, score.clone()));
    }
}

pub(crate) fn with_points<'a>(
    store: &Store,
    history: &History,
    scored: impl IntoIterator<Item = &'a (DesignId, Score)>,
) -> Result<Vec<Best>, StoreError> {
    read(store, history, scored, |best, _| Ok(best))
}

/// Keeps their order, but reads in that of the ids, since neighbours are stored together.
fn read<'a, T>(
    store: &Store,
    history: &History,
    scored: impl IntoIterator<Item = &'a (DesignId, Score)>,
    make: impl Fn(Best, &Row<'_>) -> Result<T, StoreError>,
) -> Result<Vec<T>, StoreError> {
    let mut wanted = Vec::from_iter(scored.into_iter().enumerate());
    wanted.sort_by_key(|(_, (id, _))| *id);
    let mut made = Vec::new();
    for near in wanted.chunk_by(|(_, one), (_, next)| are_near(one.0.0, next.0.0)) {
        let (ids, mut near) =
            (near[0].1.0.0..near[near.len() - 1].1.0.0 + 1, near.iter().peekable());
        history.for_each(store, ids, |row| {
            if let Some((place, (id, score))) = near.next_if(|(_, (id, _))| *id == row.record.id) {
                let (point, score) = (row.translated().point.unwrap_or_default(), score.clone());
                let best = Best::single(*id, point, score);
                made.push((*place, make(best, &row)?));
            }
            Ok::<(), StoreError>(())
        })?;
    }
    made.sort_by_key(|(place, _)| *place);
    Ok(made.into_iter().map(|(_, own)| own).collect())
}

/// Whether one read of all between two ids costs less than two.
fn are_near(one: u64, next: u64) -> bool {
    next.abs_diff(one) <= 64
}

/// The simulations on the front, in the order of their ids. Empty with one goal.
pub(crate) fn front(store: &Store, study: &Study) -> Result<Vec<(DesignId, Score)>, StoreError> {
    let (ids, mut front) = (store.front()?.members, Vec::new());
    for near in
        ids.chunk_by(|&one, &next| one < next && next - one <= 3).flat_map(|own| own.chunks(1000))
    {
        let records = store.records(near[0]..near[near.len() - 1].saturating_add(1))?.into_iter();
        let members = records.filter(|record| near.binary_search(&record.id.0).is_ok());
        front.extend(members.filter_map(|record| Some((record.id, record.assessment.score?))));
    }
    front.retain(|(_, score)| score.values().count() == study.goals.len());
    if front.len() == ids.len() { Ok(front) } else { Err(store.damaged("its front is not whole")) }
}
