//! Reading a run. Nothing in the file is trusted to be whole.

use std::ops::Range;

use gass_common::evaluation::{EvaluationId, Fingerprint, Measurement, Outcome};
use gass_common::files::Digest;
use gass_common::study::{Source, Study};
use gass_common::wire::unpack;
use rusqlite::{Params, Row};
use serde::de::DeserializeOwned;

use super::{Candidates, Checkpoint, Header, Record, RoundRow, Store, StoreError, WorkerState};
use crate::summary::Summary;

const RECORD: &str =
    "SELECT id, status, value, constraints, error, worker, seconds, finished FROM outcomes";

impl Store {
    fn rows<T>(
        &self,
        query: &str,
        params: impl Params,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>, StoreError> {
        self.sql(|connection| connection.prepare_cached(query)?.query_map(params, read)?.collect())
    }

    fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>, StoreError> {
        let json = self
            .rows("SELECT value FROM run WHERE key = ?", [key], |row| row.get::<_, String>(0))?
            .pop();
        json.map(|json| {
            serde_json::from_str(&json).map_err(|error| self.damaged(format!("its {key}: {error}")))
        })
        .transpose()
    }

    fn require<T: DeserializeOwned>(&self, key: &str) -> Result<T, StoreError> {
        self.get(key)?.ok_or_else(|| self.damaged(format!("its {key} is missing")))
    }

    pub fn header(&self) -> Result<Header, StoreError> {
        self.require("header")
    }

    /// The study as it was when the run was last started.
    pub fn study(&self) -> Result<Study, StoreError> {
        let header = self.header()?;
        Study::parse(Source::new(&header.name, &header.study)).map_err(|error| self.damaged(error))
    }

    pub fn summary(&self) -> Result<Summary, StoreError> {
        self.require("summary")
    }

    pub fn workers(&self) -> Result<Vec<WorkerState>, StoreError> {
        self.rows("SELECT instance, name, slots, busy, connected, set_aside FROM workers ORDER BY connected, name", [], |row| {
            Ok(WorkerState { instance: row.get::<_, i64>(0)? as u64, name: row.get(1)?, slots: row.get(2)?, busy: row.get(3)?, is_connected: row.get(4)?, set_aside: row.get(5)? })
        })
    }

    /// The optimiser's state and the search loop's, once there has been a commit.
    pub fn checkpoint<S: DeserializeOwned>(&self) -> Result<Option<(Vec<u8>, S)>, StoreError> {
        let optimizer =
            self.rows("SELECT state FROM optimizer", [], |row| row.get::<_, Vec<u8>>(0))?.pop();
        match (optimizer, self.get::<Checkpoint<S>>("checkpoint")?) {
            (None, None) => Ok(None),
            (Some(state), Some(saved))
                if Digest::of(&state[..]).is_ok_and(|digest| digest == saved.optimizer_sha256) =>
            {
                Ok(Some((state, saved.search)))
            }
            _ => Err(self.damaged("the optimiser's state does not match its hash")),
        }
    }

    /// Looks the whole file over, so that nothing is ever added to a damaged one.
    pub fn verify(&self) -> Result<(), StoreError> {
        let verdict =
            self.rows("PRAGMA quick_check(1)", [], |row| row.get::<_, String>(0))?.concat();
        if verdict != "ok" {
            return Err(self.damaged(verdict.lines().last().unwrap_or_default()));
        }
        let count = self.rows("SELECT count(*) FROM outcomes", [], |row| whole(row, 0))?.pop();
        if count != Some(self.summary()?.evaluations) {
            return Err(self.damaged("evaluations are missing"));
        }
        Ok(())
    }

    /// The stored chunk of candidates that holds `id`.
    pub fn chunk(
        &self,
        id: EvaluationId,
        dimension: usize,
    ) -> Result<Option<Candidates>, StoreError> {
        let query = "SELECT first_id, iteration, fingerprints, points FROM candidates WHERE first_id <= ? ORDER BY first_id DESC LIMIT 1";
        let read = |row: &Row<'_>| {
            let points = unpack(row.get_ref(3)?.as_blob()?);
            Ok(Candidates {
                first_id: whole(row, 0)?,
                iteration: whole(row, 1)?,
                dimension,
                fingerprints: fingerprints(row, 2)?,
                points,
            })
        };
        let Some(chunk) = self.rows(query, [id.0 as i64], read)?.pop() else {
            return Ok(None);
        };
        if !chunk
            .points
            .chunks(dimension)
            .map(Fingerprint::of)
            .eq(chunk.fingerprints.iter().copied())
        {
            return Err(self.damaged(format!(
                "the candidates from id {} do not match their hashes",
                chunk.first_id
            )));
        }
        Ok(chunk.ids().contains(&id.0).then_some(chunk))
    }

    /// 0 if the run has not begun.
    pub fn last_iteration(&self) -> Result<u64, StoreError> {
        Ok(self
            .rows("SELECT ifnull(max(iteration), 0) FROM rounds", [], |row| whole(row, 0))?
            .pop()
            .unwrap_or(0))
    }

    pub fn rounds(&self, iterations: Range<u64>) -> Result<Vec<RoundRow>, StoreError> {
        let query = "SELECT iteration, first_id, first_id + count FROM rounds WHERE iteration >= ? AND iteration < ? ORDER BY iteration";
        self.rows(query, [iterations.start as i64, iterations.end as i64], |row| {
            Ok(RoundRow { iteration: whole(row, 0)?, ids: whole(row, 1)?..whole(row, 2)? })
        })
    }

    /// A round's first id, and the means and then the spreads that it was sampled with.
    pub fn distribution(
        &self,
        iteration: u64,
    ) -> Result<Option<(EvaluationId, Vec<f64>)>, StoreError> {
        let read =
            |row: &Row<'_>| Ok((EvaluationId(whole(row, 0)?), unpack(row.get_ref(1)?.as_blob()?)));
        Ok(self
            .rows(
                "SELECT first_id, distribution FROM rounds WHERE iteration = ?",
                [iteration as i64],
                read,
            )?
            .pop())
    }

    /// The candidates of the latest iteration; none if the run has not begun.
    pub fn last_round(&self, dimension: usize) -> Result<Candidates, StoreError> {
        let iteration = self.last_iteration()?;
        let ids = self.rounds(iteration..iteration + 1)?.pop().map_or(0..0, |round| round.ids);
        let mut round = Candidates::new(iteration, ids.start, dimension);
        while round.ids().end < ids.end {
            let next = round.ids().end;
            let chunk =
                self.chunk(EvaluationId(next), dimension)?.filter(|chunk| chunk.first_id == next);
            let chunk =
                chunk.ok_or_else(|| self.damaged(format!("candidate {next} is missing")))?;
            round.fingerprints.extend(chunk.fingerprints);
            round.points.extend(chunk.points);
        }
        Ok(round)
    }

    pub fn fingerprints_from(
        &self,
        first: u64,
    ) -> Result<Vec<(EvaluationId, Fingerprint)>, StoreError> {
        let query = "SELECT first_id, fingerprints FROM candidates
                     WHERE first_id >= (SELECT max(first_id) FROM candidates WHERE first_id <= ?) ORDER BY first_id";
        let chunks =
            self.rows(query, [first as i64], |row| Ok((whole(row, 0)?, fingerprints(row, 1)?)))?;
        let all = chunks
            .into_iter()
            .flat_map(|(first_id, fingerprints)| (first_id..).map(EvaluationId).zip(fingerprints));
        Ok(all.filter(|(id, _)| id.0 >= first).collect())
    }

    /// The latest success with these inputs.
    pub fn last_success_at(&self, inputs: Fingerprint) -> Result<Option<EvaluationId>, StoreError> {
        let query = "SELECT first_id, fingerprints FROM candidates WHERE instr(fingerprints, ?) ORDER BY first_id DESC";
        let read = |row: &Row<'_>| Ok((whole(row, 0)?, fingerprints(row, 1)?));
        for (first_id, chunk) in self.rows(query, [inputs.0.to_le_bytes()], read)? {
            for (index, _) in chunk.iter().enumerate().rev().filter(|(_, own)| **own == inputs) {
                let id = first_id + index as u64;
                if self.records(id..id + 1)?.iter().any(|record| record.outcome.error().is_none()) {
                    return Ok(Some(EvaluationId(id)));
                }
            }
        }
        Ok(None)
    }

    /// The finished evaluations among `ids`, in order.
    pub fn records(&self, ids: Range<u64>) -> Result<Vec<Record>, StoreError> {
        self.rows(
            &format!("{RECORD} WHERE id >= ? AND id < ? ORDER BY id"),
            [ids.start as i64, ids.end as i64],
            record,
        )
    }

    pub fn outcome(&self, id: EvaluationId) -> Result<Outcome, StoreError> {
        let record = self.records(id.0..id.0.saturating_add(1))?.pop();
        record
            .map(|record| record.outcome)
            .ok_or_else(|| self.damaged(format!("evaluation {id} is missing")))
    }

    /// The finished evaluation with the highest id.
    pub fn last_record(&self) -> Result<Option<Record>, StoreError> {
        Ok(self.rows(&format!("{RECORD} ORDER BY id DESC LIMIT 1"), [], record)?.pop())
    }

    /// Calls `visit` with each finished evaluation, its iteration and its point, in id order.
    /// No lock is held meanwhile, so a slow reader cannot stall the run.
    pub fn for_each<E: From<StoreError>>(
        &self,
        dimension: usize,
        mut visit: impl FnMut(&Record, u64, &[f64]) -> Result<(), E>,
    ) -> Result<(), E> {
        let end = self.last_record()?.map_or(0, |last| last.id.0 + 1);
        let mut next = 0;
        while next < end {
            let chunk = self.chunk(EvaluationId(next), dimension)?;
            let chunk =
                chunk.ok_or_else(|| self.damaged(format!("candidate {next} is missing")))?;
            for record in self.records(next..chunk.ids().end)? {
                visit(&record, chunk.iteration, chunk.point(record.id).unwrap_or_default())?;
            }
            next = chunk.ids().end;
        }
        Ok(())
    }
}

fn whole(row: &Row<'_>, column: usize) -> rusqlite::Result<u64> {
    let number: i64 = row.get(column)?;
    u64::try_from(number).map_err(|_| rusqlite::Error::IntegralValueOutOfRange(column, number))
}

fn fingerprints(row: &Row<'_>, column: usize) -> rusqlite::Result<Vec<Fingerprint>> {
    let (words, _) = row.get_ref(column)?.as_blob()?.as_chunks();
    Ok(words.iter().map(|&word| Fingerprint(u64::from_le_bytes(word))).collect())
}

fn record(row: &Row<'_>) -> rusqlite::Result<Record> {
    let outcome = match row.get_ref(1)?.as_str()? {
        "ok" => Outcome::Ok(Measurement {
            value: row.get(2)?,
            constraints: unpack(row.get_ref(3)?.as_blob_or_null()?.unwrap_or_default()),
        }),
        "timeout" => Outcome::Timeout(row.get(4)?),
        _ => Outcome::Failed(row.get(4)?),
    };
    Ok(Record {
        id: EvaluationId(whole(row, 0)?),
        outcome,
        worker: row.get(5)?,
        seconds: row.get(6)?,
        finished: row.get(7)?,
    })
}
