//! Runs of earlier formats. A reader sees them through views, and changes nothing. A writer migrates
//! them in the transaction that the run's next commit ends, so a kill leaves the old format whole.

use gass_search::State;

use super::{FORMAT, Store, StoreError};

/// Rows are converted so many at a time.
const BATCH: u64 = 10_000;

impl Store {
    /// Shows the table `outcomes` of format 1 or 2 as `simulations` and `designs`, on this connection only.
    pub(super) fn add_views(&self) -> Result<(), StoreError> {
        let [value, source, undefined, excluded] = match self.format {
            1 => ["value", "NULL", "NULL", "NULL"],
            _ => ["simulated", "source", "undefined", "excluded"],
        };
        let views = format!(
            "CREATE TEMP VIEW simulations (id, status, error, value, worker, seconds, finished, source, withdrawn)
                 AS SELECT id, status, error, {value}, worker, seconds, finished, {source}, 0 FROM outcomes;
             CREATE TEMP VIEW designs (id, simulation, value, constraints, flaw, reason, numbers)
                 AS SELECT id, id, value, constraints,
                    CASE WHEN {undefined} NOT NULL THEN 'undefined' WHEN {excluded} NOT NULL THEN 'excluded' END,
                    ifnull({undefined}, {excluded}), NULL FROM outcomes"
        );
        self.sql(|connection| connection.execute_batch(&views))
    }

    /// Whether a coordinator has migrated the run since this reader opened it.
    pub(super) fn is_overtaken(&self) -> bool {
        let stored = || self.connection.pragma_query_value(None, "user_version", |row| row.get(0));
        !self.is_writer && self.format < FORMAT && stored().is_ok_and(|now: i64| now > self.format)
    }

    /// Does nothing to a run of the present format.
    pub(crate) fn migrate(&mut self) -> Result<(), StoreError> {
        if self.format == FORMAT {
            return Ok(());
        }
        let (summary, is_first) = (self.summary()?, self.format == 1);
        self.allow_long_transaction(true)?;
        self.write(|connection| {
            connection.execute_batch(
                "DROP VIEW IF EXISTS temp.simulations; DROP VIEW IF EXISTS temp.designs",
            )?;
            if is_first {
                connection.execute_batch(include_str!("format-2.sql"))?;
            }
            connection.execute_batch(include_str!("format-3.sql"))?;
            connection.pragma_update(None, "user_version", FORMAT)
        })?;
        self.format = FORMAT;
        if is_first {
            self.leave_format_1()?;
        }
        self.set_summary(&summary)?;
        self.allow_long_transaction(false)
    }

    /// Fills in the outputs, and converts the checkpoint.
    fn leave_format_1(&mut self) -> Result<(), StoreError> {
        let study = self.study()?;
        let end = if study.constraints.is_empty() { 0 } else { self.end()? };
        for first in (0..end).step_by(BATCH as usize) {
            for record in self.records(first..first + BATCH)? {
                let outputs = record.outputs_in_format_1(&study).map(|outputs| outputs.pack());
                outputs.map_or(Ok(()), |packed| self.add_outputs(record.simulation.id, &packed))?;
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

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::{Path, PathBuf};

    use gass_search::Simulated;
    use tempfile::TempDir;

    use super::*;
    use crate::store::{Header, History, Record};

    /// The directory of each run that a release has stored, with its format.
    fn fixtures() -> impl Iterator<Item = (i64, PathBuf)> {
        (1..FORMAT).flat_map(|format| {
            let root = Path::new(env!("CARGO_MANIFEST_DIR"))
                .join(format!("../tests/fixtures/format-{format}"));
            fs::read_dir(root).unwrap().map(move |run| (format, run.unwrap().path().join("stored")))
        })
    }

    /// The database and its journal as they are on disk, which is all that a kill leaves.
    fn copy_of(run: &Path) -> TempDir {
        let copy = tempfile::tempdir().unwrap();
        for name in ["run.db", "run.db-journal"].iter().filter(|name| run.join(name).exists()) {
            fs::copy(run.join(name), copy.path().join(name)).unwrap();
        }
        copy
    }

    fn migrated(run: &Path) -> Store {
        let mut store = Store::open(run).unwrap();
        store.become_writer().unwrap();
        store.migrate().unwrap();
        store
    }

    type Content = Vec<(Record, Vec<f64>, Simulated)>;

    fn content(run: &Path) -> (i64, Content) {
        let (store, mut rows) = (Store::open(run).unwrap(), Vec::new());
        store.verify().unwrap();
        let history = History::read(&store).unwrap();
        let read = history.for_each(&store, 0..u64::MAX, |row| {
            row.simulated(&store).map(|outputs| rows.push((row.record, row.point, outputs)))
        });
        read.unwrap();
        assert!(!rows.is_empty());
        (store.format, rows)
    }

    fn columns(store: &Store) -> Vec<(String, String, String, bool, bool)> {
        let query = "SELECT tables.name, columns.name, columns.type, columns.`notnull`, columns.pk
                     FROM sqlite_schema AS tables, pragma_table_info(tables.name) AS columns ORDER BY 1, cid";
        let mut statement = store.connection.prepare(query).unwrap();
        statement.query_map([], |row| row.try_into()).unwrap().map(Result::unwrap).collect()
    }

    #[test]
    fn a_migrated_run_has_all_that_it_had_in_the_tables_of_a_new_one() {
        let new = Store::create(":memory:".into(), &Header::default()).unwrap();
        for (_, fixture) in fixtures() {
            let run = copy_of(&fixture);
            let (_, before) = content(run.path());
            let mut store = migrated(run.path());
            assert!(store.commit().unwrap());
            assert_eq!(columns(&store), columns(&new), "{fixture:?}");
            assert!(content(run.path()) == (FORMAT, before), "{fixture:?}");
        }
    }

    #[test]
    fn a_kill_before_the_commit_leaves_the_earlier_format_whole() {
        for (format, fixture) in fixtures() {
            let run = copy_of(&fixture);
            let (_, before) = content(run.path());
            let store = migrated(run.path());
            // As a run that outgrows the cache does.
            store.connection.cache_flush().unwrap();
            let killed = copy_of(run.path());
            assert!(content(killed.path()) == (format, before.clone()), "{fixture:?}");
            assert!(migrated(killed.path()).commit().unwrap());
            assert!(content(killed.path()) == (FORMAT, before), "{fixture:?}");
        }
    }

    #[test]
    fn a_reader_that_a_migration_overtakes_does_not_call_the_run_damaged() {
        let run = copy_of(&fixtures().next().unwrap().1);
        let reader = Store::open(run.path()).unwrap();
        assert!(migrated(run.path()).commit().unwrap());
        let error = reader.records(0..1).unwrap_err().to_string();
        assert!(error.contains("run the same command again"), "{error}");
    }
}
