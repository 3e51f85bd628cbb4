//! From an earlier format to the present one. It all happens in the transaction that the run's next
//! commit ends, so a kill leaves the old format whole.

use gass_search::State;

use super::{FORMAT, Store, StoreError};

/// Rows are converted so many at a time.
const BATCH: u64 = 10_000;

impl Store {
    /// Does nothing to a run of the present format.
    pub(crate) fn migrate(&mut self) -> Result<(), StoreError> {
        if self.format == FORMAT {
            return Ok(());
        }
        let summary = self.summary()?;
        if self.format == 1 {
            self.leave_format_1()?;
        }
        self.write(|connection| {
            connection.execute_batch(include_str!("format-3.sql"))?;
            connection.pragma_update(None, "user_version", FORMAT)
        })?;
        self.format = FORMAT;
        self.set_summary(&summary)
    }

    fn leave_format_1(&mut self) -> Result<(), StoreError> {
        self.write(|connection| connection.execute_batch(include_str!("format-2.sql")))?;
        let study = self.study()?;
        let end = if study.constraints.is_empty() { 0 } else { self.end()? };
        for first in (0..end).step_by(BATCH as usize) {
            for record in self.records(first..first + BATCH)? {
                let outputs = record.outputs_in_format_1(&study).map(|outputs| outputs.pack());
                outputs.map_or(Ok(()), |packed| self.add_outputs(record.id, &packed))?;
            }
        }
        if let Some((optimizer, state)) = self.checkpoint()? {
            let last = self.round_count()?;
            let round =
                self.rounds(last.saturating_sub(1)..last)?.pop().map_or(0..0, |round| round.ids);
            let (optimizer, state) = State::from_format_1(&optimizer, state, round)
                .map_err(|error| self.damaged(error))?;
            self.set_checkpoint(&optimizer, &state)?;
        }
        Ok(())
    }
}
