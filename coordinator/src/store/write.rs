//! Adding to a run.

use gass_common::files::Digest;
use gass_common::wire::pack;
use rusqlite::{Connection, ErrorCode, params};
use serde::Serialize;

use super::{Candidates, Checkpoint, Header, Record, Store, StoreError, WorkerState};
use crate::summary::Summary;

/// A chunk of candidates is small enough to read for the sake of one of them.
const CHUNK_BYTES: usize = 128 << 10;

fn packed(numbers: &[f64]) -> Vec<u8> {
    let mut bytes = Vec::new();
    pack(numbers, &mut bytes);
    bytes
}

impl Store {
    /// Whether there is something to commit.
    pub fn is_dirty(&self) -> bool {
        !self.connection.is_autocommit()
    }

    pub(super) fn write<T>(
        &mut self,
        statements: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<(), StoreError> {
        if !self.is_dirty() {
            self.sql(|connection| connection.execute_batch("BEGIN IMMEDIATE"))?;
        }
        self.sql(statements).map(drop)
    }

    /// Makes all writes durable. `false` means that another program is reading the file at length,
    /// and that the writes wait for the next call.
    pub fn commit(&mut self) -> Result<bool, StoreError> {
        self.sql(|connection| match connection.execute_batch("COMMIT") {
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => Ok(false),
            result => result.map(|()| true),
        })
    }

    fn set(&mut self, key: &str, value: &impl Serialize) -> Result<(), StoreError> {
        let json = serde_json::to_string(value).map_err(|error| self.damaged(error))?;
        self.write(|connection| {
            connection.prepare_cached("REPLACE INTO run VALUES (?, ?)")?.execute((key, json))
        })
    }

    pub fn set_header(&mut self, header: &Header) -> Result<(), StoreError> {
        self.set("header", header)
    }

    pub fn set_summary(&mut self, summary: &Summary) -> Result<(), StoreError> {
        self.set("summary", summary)
    }

    pub fn set_workers(&mut self, workers: &[WorkerState]) -> Result<(), StoreError> {
        workers.iter().try_for_each(
            |WorkerState { instance, name, slots, busy, is_connected, set_aside }| {
                let row = (*instance as i64, name, slots, busy, is_connected, set_aside);
                self.write(|connection| {
                    connection
                        .prepare_cached("REPLACE INTO workers VALUES (?, ?, ?, ?, ?, ?)")?
                        .execute(row)
                })
            },
        )
    }

    pub fn set_checkpoint(
        &mut self,
        optimizer: &[u8],
        search: &impl Serialize,
    ) -> Result<(), StoreError> {
        let optimizer_sha256 = Digest::of(optimizer).map_err(|error| self.damaged(error))?;
        self.set("checkpoint", &Checkpoint { optimizer_sha256, search })?;
        self.write(|connection| {
            connection.prepare_cached("REPLACE INTO optimizer VALUES (0, ?)")?.execute([optimizer])
        })
    }

    pub fn add_round(
        &mut self,
        round: &Candidates,
        distribution: &[f64],
    ) -> Result<(), StoreError> {
        let rows = CHUNK_BYTES.div_ceil(round.dimension * size_of::<f64>());
        let (iteration, first_id) = (round.iteration as i64, round.first_id as i64);
        self.write(|connection| {
            let mut insert =
                connection.prepare_cached("INSERT INTO candidates VALUES (?, ?, ?, ?)")?;
            let chunks =
                round.fingerprints.chunks(rows).zip(round.points.chunks(rows * round.dimension));
            for (id, (fingerprints, points)) in (first_id..).step_by(rows).zip(chunks) {
                let fingerprints: Vec<u8> = fingerprints
                    .iter()
                    .flat_map(|fingerprint| fingerprint.0.to_le_bytes())
                    .collect();
                insert.execute((id, iteration, fingerprints, packed(points)))?;
            }
            let row = (iteration, first_id, round.fingerprints.len() as i64, packed(distribution));
            connection.prepare_cached("INSERT INTO rounds VALUES (?, ?, ?, ?)")?.execute(row)
        })
    }

    pub fn add_records(&mut self, records: &[Record]) -> Result<(), StoreError> {
        if records.is_empty() {
            return Ok(());
        }
        self.write(|connection| {
            let mut insert = connection
                .prepare_cached("INSERT INTO outcomes VALUES (?, ?, ?, ?, ?, ?, ?, ?)")?;
            records.iter().try_for_each(|Record { id, outcome, worker, seconds, finished }| {
                let measurement = outcome.measurement();
                let value = measurement.map(|measurement| measurement.value);
                let constraints = measurement
                    .map(|measurement| packed(&measurement.constraints))
                    .filter(|bytes| !bytes.is_empty());
                insert
                    .execute(params![
                        id.0 as i64,
                        outcome.status(),
                        value,
                        constraints,
                        outcome.error(),
                        worker,
                        seconds,
                        finished
                    ])
                    .map(drop)
            })
        })
    }
}
