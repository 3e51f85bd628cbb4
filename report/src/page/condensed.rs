//! The history, boiled down to a size that does not grow with the run.

use std::ops::Range;

use gass_common::study::Study;
use gass_coordinator::store::{Record, RoundRow, Scan, Store, StoreError};
use gass_search::Hypervolume;

use super::activity::Activity;
use super::designs::MOST_LEADERS;
use super::reasons::Reasons;
use crate::designs::Leaders;
use crate::status::Status;

/// More points than a chart has pixels would show nothing more.
const MOST_POINTS: usize = 600;
/// The rays that measure a hypervolume, times the evaluations; and their least and greatest number.
const RAY_WORK: u64 = 30_000_000;
const RAYS: (u64, u64) = (64, 2048);

#[derive(Clone, Default)]
pub(super) struct Condensed {
    /// The first round and the first id that are not in it.
    next_round: u64,
    next_id: u64,
    /// The number of evaluations, and the feasible value that was the best from then on. With a
    /// front, that is the hypervolume in percent.
    pub improvements: Vec<(f64, f64)>,
    hypervolume: Option<Hypervolume>,
    pub leaders: Leaders,
    /// The ids of the imported simulations.
    pub imports: Vec<Range<u64>>,
    /// The number of evaluations at a round's end, and the median of its values.
    pub medians: Vec<(f64, f64)>,
    /// Only every 2ⁿ-th round is in `medians`.
    thinning: u32,
    pub activity: Activity,
    pub reasons: Reasons,
}

impl Condensed {
    /// Takes in the rounds that have closed, and returns a copy that has the open ones too.
    /// It begins anew when the ends of a front have moved, since those set its measure.
    pub fn catch_up(&mut self, store: &Store, status: &Status) -> Result<Self, StoreError> {
        let study = &status.study;
        let front =
            Vec::from_iter(status.answer.front.iter().map(|(_, score)| score.merits(study)));
        let rays = (RAY_WORK / store.end()?.max(1)).clamp(RAYS.0, RAYS.1) as usize;
        if let Some(new) = Hypervolume::new(front.iter().map(|own| &own[..]), rays)
            && self.hypervolume.as_ref().is_none_or(|old| !old.has_same_box(&new))
        {
            *self = Self { hypervolume: Some(new), ..Self::default() };
        }
        let (count, pending) = (store.round_count()?, store.summary()?.first_pending);
        let scan = &mut Scan::new(store, self.next_id)?;
        self.add_rounds((store, scan), study, count, |round| {
            round.number + 1 < count && pending.is_none_or(|id| round.ids.end <= id)
        })?;
        let mut current = self.clone();
        current.add_rounds((store, scan), study, count, |_| true)?;
        current.add_below((store, scan), study, u64::MAX)?;
        Ok(current)
    }

    /// Takes in further ones of the `count` rounds, as long as they are wanted.
    fn add_rounds(
        &mut self,
        (store, scan): (&Store, &mut Scan<'_>),
        study: &Study,
        count: u64,
        is_wanted: impl Fn(&RoundRow) -> bool,
    ) -> Result<(), StoreError> {
        while self.next_round < count {
            let rounds = store.rounds(self.next_round..count.min(self.next_round + 1000))?;
            if rounds.is_empty() {
                return Err(store.damaged(format!("round {} is missing", self.next_round)));
            }
            for round in rounds {
                if !is_wanted(&round) {
                    return Ok(());
                }
                self.add_round((store, scan), study, &round, round.number + 1 == count)?;
            }
        }
        Ok(())
    }

    /// Takes in what lies between two rounds.
    fn add_below(
        &mut self,
        (store, scan): (&Store, &mut Scan<'_>),
        study: &Study,
        end: u64,
    ) -> Result<(), StoreError> {
        while let Some(record) = scan.next_below(end)? {
            self.add_record(store, study, &record)?;
        }
        Ok(())
    }

    fn add_round(
        &mut self,
        (store, scan): (&Store, &mut Scan<'_>),
        study: &Study,
        round: &RoundRow,
        is_last: bool,
    ) -> Result<(), StoreError> {
        self.add_below((store, scan), study, round.ids.start)?;
        self.next_id = round.ids.end;
        let (mut values, mut reached) = (Vec::new(), round.ids.start);
        while let Some(record) = scan.next_below(round.ids.end)? {
            self.add_record(store, study, &record)?;
            values.extend(record.assessment.score.map(|score| score.value));
            reached += 1;
        }
        if !values.is_empty() && (is_last || round.number.trailing_zeros() >= self.thinning) {
            let middle = values.len() / 2;
            self.medians
                .push((reached as f64, *values.select_nth_unstable_by(middle, f64::total_cmp).1));
            self.thinning += u32::from(thin(&mut self.medians));
        }
        self.next_round = round.number + 1;
        Ok(())
    }

    fn add_record(
        &mut self,
        store: &Store,
        study: &Study,
        record: &Record,
    ) -> Result<(), StoreError> {
        if record.simulation.source.is_none() {
            for own in store.simulations_of(record, study)?.iter().filter(|own| !own.is_copy()) {
                let has_failed = own.failure.is_some()
                    || (own.id == record.simulation.id && record.error().is_some());
                self.activity.add(own, has_failed);
            }
            record.error().into_iter().for_each(|reason| self.reasons.add(record.id, &reason));
        } else if let Some(last) = self.imports.last_mut().filter(|last| last.end == record.id.0) {
            last.end += 1;
        } else {
            self.imports.push(record.id.0..record.id.0 + 1);
        }
        if let Some(value) = self.gain(study, record) {
            let evaluations = (record.id.0 + 1) as f64;
            // Of improvements that fall on one pixel, only the last is kept.
            if self.improvements.len() > 4 * MOST_POINTS {
                let pixel =
                    |point: &(f64, f64)| (point.0 * MOST_POINTS as f64 / evaluations) as usize;
                self.improvements.reverse();
                self.improvements.dedup_by_key(|point| pixel(point));
                self.improvements.reverse();
            }
            self.improvements.push((evaluations, value));
        }
        Ok(())
    }

    /// The new best value or hypervolume, if the record brings one.
    fn gain(&mut self, study: &Study, record: &Record) -> Option<f64> {
        let score = record.assessment.eligible().filter(|score| score.is_feasible(study))?;
        if let Some(volume) = &mut self.hypervolume {
            return volume.add(&score.merits(study)).then(|| 100.0 * volume.share());
        }
        self.leaders.offer(study, record, MOST_LEADERS);
        self.leaders.0.front().filter(|(id, _)| *id == record.id).map(|_| score.value)
    }
}

/// Drops every other point if there are too many, and says whether it did.
fn thin(points: &mut Vec<(f64, f64)>) -> bool {
    let is_too_long = points.len() > MOST_POINTS;
    if is_too_long {
        *points = points.iter().copied().step_by(2).collect();
    }
    is_too_long
}
