//! The history, boiled down to a size that does not grow with the run.

use gass_common::study::Study;

use super::activity::Activity;
use super::reasons::Reasons;
use crate::store::{Record, RoundRow, Store, StoreError};

/// More points than a chart has pixels would show nothing more.
const MOST_POINTS: usize = 600;
/// One read holds the store's lock, so it takes no more rows than this.
const ROWS_PER_READ: u64 = 10_000;

#[derive(Clone, Default)]
pub(super) struct Digest {
    /// The first round and the first id that are not in it.
    next_round: u64,
    next_id: u64,
    /// The number of evaluations, and the feasible value that was the best from then on.
    pub improvements: Vec<(f64, f64)>,
    /// The number of evaluations at a round's end, and the median of its values.
    pub medians: Vec<(f64, f64)>,
    /// Only every 2ⁿ-th round is in `medians`.
    thinning: u32,
    pub activity: Activity,
    pub reasons: Reasons,
}

impl Digest {
    /// Takes in the rounds that have closed, and returns a copy that has the open ones too.
    pub fn catch_up(&mut self, store: &Store, study: &Study) -> Result<Self, StoreError> {
        let (count, pending) = (store.round_count()?, store.summary()?.first_pending);
        self.add_rounds(store, study, count, |round| {
            round.number + 1 < count && pending.is_none_or(|id| round.ids.end <= id)
        })?;
        let mut current = self.clone();
        current.add_rounds(store, study, count, |_| true)?;
        current.add_imported(store, study, store.end()?)?;
        Ok(current)
    }

    /// Takes in further ones of the `count` rounds, as long as they are wanted.
    fn add_rounds(
        &mut self,
        store: &Store,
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
                self.add_round(store, study, &round, round.number + 1 == count)?;
            }
        }
        Ok(())
    }

    /// Takes in what lies between two rounds.
    fn add_imported(&mut self, store: &Store, study: &Study, end: u64) -> Result<(), StoreError> {
        for start in (self.next_id..end).step_by(ROWS_PER_READ as usize) {
            store
                .records(start..end.min(start + ROWS_PER_READ))?
                .iter()
                .for_each(|record| self.add_record(study, record));
        }
        Ok(())
    }

    fn add_round(
        &mut self,
        store: &Store,
        study: &Study,
        round: &RoundRow,
        is_last: bool,
    ) -> Result<(), StoreError> {
        self.add_imported(store, study, round.ids.start)?;
        self.next_id = round.ids.end;
        let mut values = Vec::new();
        let mut reached = round.ids.start;
        for start in round.ids.clone().step_by(ROWS_PER_READ as usize) {
            for record in store.records(start..round.ids.end.min(start + ROWS_PER_READ))? {
                self.add_record(study, &record);
                values.extend(record.assessment.score.map(|score| score.value));
                reached += 1;
            }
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

    fn add_record(&mut self, study: &Study, record: &Record) {
        if record.source.is_none() {
            self.activity.add(record);
            record.error().into_iter().for_each(|reason| self.reasons.add(record.id, reason));
        }
        let feasible = record.assessment.eligible().filter(|score| score.is_feasible(study));
        let Some(value) = feasible.map(|score| score.value) else {
            return;
        };
        if self
            .improvements
            .last()
            .is_none_or(|&(_, best)| study.direction.score(value) > study.direction.score(best))
        {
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
