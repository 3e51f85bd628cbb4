//! Reading a run. Nothing in the file is trusted to be whole.

use std::ops::Range;

use gass_common::evaluation::{DesignId, Fingerprint};
use gass_common::files::Digest;
use gass_common::packed::unpack;
use gass_common::study::{Source, Study};
use gass_search::{
    Assessment, Best, Candidates, Flaw, FrontIds, RELEASED_TABLES, Score, State, Summary,
};
use rusqlite::types::ValueRef;
use rusqlite::{Params, Row};
use serde::de::DeserializeOwned;

use super::simulations::{simulation, simulation_columns};
use super::{Checkpoint, FORMAT, Header, Record, RoundRow, Store, StoreError, WorkerState};

/// Each settled design, with the simulation that stands for it.
macro_rules! settled {
    () => {
        " FROM designs CROSS JOIN simulations ON simulations.id = designs.simulation"
    };
}

impl Store {
    pub(super) fn rows<T>(
        &self,
        query: &str,
        params: impl Params,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>, StoreError> {
        self.sql(|connection| connection.prepare_cached(query)?.query_map(params, read)?.collect())
    }

    /// Until it is dropped, reads share one lock, and a live run cannot commit.
    pub fn read_lock(&self) -> Result<impl Drop, StoreError> {
        let transaction = self.connection.unchecked_transaction();
        transaction.map_err(|error| StoreError::from_sqlite(&self.path, &error))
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
        self.parse(&self.header()?)
    }

    pub fn parse(&self, header: &Header) -> Result<Study, StoreError> {
        let study = Study::parse(
            Source::new(&header.name, &header.study).with_case_files(header.case_files.clone()),
        )
        .map_err(|error| self.damaged(error))?;
        if header.measurements.len() != study.observations.len() {
            return Err(self.damaged("its measurements are missing"));
        }
        Ok(Study { measurements: header.measurements[..].into(), ..study })
    }

    /// The header from before each amendment, with the id at which that version ended.
    pub fn versions(&self) -> Result<Vec<(u64, Header)>, StoreError> {
        if self.format == 1 {
            return Ok(Vec::new());
        }
        let read = |row: &Row<'_>| Ok((whole(row, 0)?, row.get::<_, String>(1)?));
        let parse = |(end, json): (u64, String)| {
            Ok((end, serde_json::from_str(&json).map_err(|error| self.damaged(error))?))
        };
        self.rows("SELECT end_id, header FROM versions ORDER BY number", [], read)?
            .into_iter()
            .map(parse)
            .collect()
    }

    pub fn summary(&self) -> Result<Summary, StoreError> {
        let mut summary: Summary = self.require("summary")?;
        let has_tables = |study: Study| study.readers().any(|reader| reader.is_table());
        if self.format == 2
            && summary.evaluations + summary.imported > summary.failed
            && has_tables(self.study()?)
        {
            summary.warnings.show(RELEASED_TABLES.to_owned());
        }
        Ok(summary)
    }

    /// Empty with one goal.
    pub fn front(&self) -> Result<FrontIds, StoreError> {
        Ok(self.get("front")?.unwrap_or_default())
    }

    pub fn workers(&self) -> Result<Vec<WorkerState>, StoreError> {
        let host = if self.format == 1 { "NULL" } else { "host" };
        let query = format!(
            "SELECT instance, name, {host}, slots, busy, connected, set_aside FROM workers ORDER BY connected, name"
        );
        self.rows(&query, [], |row| {
            let (instance, name, host, slots, busy, is_connected, set_aside) = row.try_into()?;
            let instance = i64::cast_unsigned(instance);
            Ok(WorkerState { instance, name, host, slots, busy, is_connected, set_aside })
        })
    }

    /// The optimiser's state and the search loop's, once there has been a commit.
    pub fn checkpoint<S: DeserializeOwned>(&self) -> Result<Option<(Vec<u8>, S)>, StoreError> {
        let optimizer =
            self.rows("SELECT state FROM optimizer", [], |row| row.get::<_, Vec<u8>>(0))?.pop();
        match (optimizer, self.get::<Checkpoint<S>>("checkpoint")?) {
            (None, None) => Ok(None),
            (Some(state), Some(saved))
                if saved.optimizer_sha256.as_ref().is_none_or(|stored| {
                    Digest::of(&state[..]).is_ok_and(|digest| digest == *stored)
                }) =>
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
        let count =
            self.rows(concat!("SELECT count(*)", settled!()), [], |row| whole(row, 0))?.pop();
        let summary = self.summary()?;
        if count != Some(summary.evaluations.saturating_add(summary.imported)) {
            return Err(self.damaged("evaluations are missing"));
        }
        Ok(())
    }

    /// The stored chunk of candidates that holds `id`.
    pub fn chunk(&self, id: DesignId, dimension: usize) -> Result<Option<Candidates>, StoreError> {
        let query = "SELECT first_id, iteration, fingerprints, points FROM candidates WHERE first_id <= ? ORDER BY first_id DESC LIMIT 1";
        let read = |row: &Row<'_>| {
            let points = unpack(row.get_ref(3)?.as_blob()?);
            Ok(Candidates {
                first_id: whole(row, 0)?,
                round: whole(row, 1)?,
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

    pub fn require_chunk(&self, id: DesignId, dimension: usize) -> Result<Candidates, StoreError> {
        self.chunk(id, dimension)?.ok_or_else(|| self.damaged(format!("candidate {id} is missing")))
    }

    fn number(&self, query: &str) -> Result<u64, StoreError> {
        Ok(self.rows(query, [], |row| whole(row, 0))?.pop().unwrap_or(0))
    }

    pub fn round_count(&self) -> Result<u64, StoreError> {
        self.number("SELECT ifnull(max(iteration) + 1, 0) FROM rounds")
    }

    /// One more than the highest id of a settled design.
    pub fn end(&self) -> Result<u64, StoreError> {
        self.number("SELECT ifnull(max(id) + 1, 0) FROM designs")
    }

    /// Whether any simulation has worked, however it is scored.
    pub fn has_simulations(&self) -> Result<bool, StoreError> {
        Ok(self.number(
            "SELECT EXISTS (SELECT 1 FROM simulations WHERE status = 'ok' AND worker != '')",
        )? > 0)
    }

    pub fn has_named_outputs(&self) -> Result<bool, StoreError> {
        Ok(self.format > 1 && self.number("SELECT EXISTS (SELECT 1 FROM outputs)")? > 0)
    }

    pub fn rounds(&self, numbers: Range<u64>) -> Result<Vec<RoundRow>, StoreError> {
        let query = "SELECT iteration, first_id, first_id + count FROM rounds WHERE iteration >= ? AND iteration < ? ORDER BY iteration";
        self.rows(query, [numbers.start as i64, numbers.end as i64], |row| {
            Ok(RoundRow { number: whole(row, 0)?, ids: whole(row, 1)?..whole(row, 2)? })
        })
    }

    /// A round's first id, and the means and then the spreads that it was sampled with.
    pub fn distribution(&self, round: u64) -> Result<Option<(DesignId, Vec<f64>)>, StoreError> {
        let read =
            |row: &Row<'_>| Ok((DesignId(whole(row, 0)?), unpack(row.get_ref(1)?.as_blob()?)));
        Ok(self
            .rows(
                "SELECT first_id, distribution FROM rounds WHERE iteration = ?",
                [round as i64],
                read,
            )?
            .pop())
    }

    /// The chunks of candidates that a search needs to resume from `state`, in order.
    pub fn candidates(
        &self,
        state: &State,
        dimension: usize,
    ) -> Result<Vec<Candidates>, StoreError> {
        let mut chunks: Vec<Candidates> = Vec::new();
        let end = |chunks: &[Candidates]| chunks.last().map_or(0, |chunk| chunk.ids().end);
        for id in state.unfinished() {
            if id >= end(&chunks) {
                chunks.push(self.require_chunk(DesignId(id), dimension)?);
            }
        }
        let stored = "SELECT ifnull(max(first_id) + 1, 0) FROM candidates";
        let (mut next, last_start) = (end(&chunks).max(state.next_id()), self.number(stored)?);
        while next < last_start {
            chunks.push(self.require_chunk(DesignId(next), dimension)?);
            next = end(&chunks);
        }
        Ok(chunks)
    }

    #[cfg(test)]
    pub fn journal(&self) -> Vec<gass_search::JournalEntry> {
        let read = |row: &Row<'_>| {
            Ok(gass_search::JournalEntry::from_columns(
                row.get_ref(0)?.as_str()?,
                whole(row, 1).ok(),
            )
            .unwrap())
        };
        self.rows("SELECT event, value FROM journal ORDER BY number", [], read).unwrap()
    }

    pub fn fingerprints_from(
        &self,
        first: u64,
    ) -> Result<Vec<(DesignId, Fingerprint)>, StoreError> {
        let query = "SELECT first_id, fingerprints FROM candidates
                     WHERE first_id >= (SELECT max(first_id) FROM candidates WHERE first_id <= ?) ORDER BY first_id";
        let chunks =
            self.rows(query, [first as i64], |row| Ok((whole(row, 0)?, fingerprints(row, 1)?)))?;
        let all = chunks
            .into_iter()
            .flat_map(|(first_id, fingerprints)| (first_id..).map(DesignId).zip(fingerprints));
        Ok(all.filter(|(id, _)| id.0 >= first).collect())
    }

    /// The design that is the best; for the answer to a noisy study, up to `most` of its latest repeats.
    pub fn designs_of(&self, best: &Best, most: usize) -> Result<Vec<DesignId>, StoreError> {
        match best.id {
            Some(id) => Ok(vec![DesignId(id)]),
            None if best.repeats.is_empty() => {
                self.successes_at(Fingerprint::of(&best.point), most)
            }
            None => Ok(best.repeats.iter().rev().take(most).copied().map(DesignId).collect()),
        }
    }

    /// The latest successes with these inputs, up to `most`, the latest first.
    fn successes_at(&self, inputs: Fingerprint, most: usize) -> Result<Vec<DesignId>, StoreError> {
        let query = "SELECT first_id, fingerprints FROM candidates WHERE instr(fingerprints, ?) ORDER BY first_id DESC LIMIT 10000";
        let read = |row: &Row<'_>| Ok((whole(row, 0)?, fingerprints(row, 1)?));
        let mut found = Vec::new();
        for (first_id, chunk) in self.rows(query, [inputs.0.to_le_bytes()], read)? {
            let places = chunk.iter().enumerate().rev().filter(|(_, own)| **own == inputs);
            for id in places
                .map(|(index, _)| first_id + index as u64)
                .take(most.saturating_sub(found.len()))
            {
                let records = self.records(id..id + 1)?.into_iter();
                found.extend(
                    records
                        .filter(|record| record.assessment.eligible().is_some())
                        .map(|record| record.id),
                );
            }
        }
        Ok(found)
    }

    /// The settled designs among `ids`, in order.
    pub fn records(&self, ids: Range<u64>) -> Result<Vec<Record>, StoreError> {
        let query = concat!(
            "SELECT designs.id, designs.value, constraints, flaw, reason, numbers, ",
            simulation_columns!(),
            settled!(),
            " WHERE designs.id >= ? AND designs.id < ? ORDER BY designs.id"
        );
        self.rows(query, [ids.start as i64, ids.end as i64], record)
    }

    /// The designs that have some simulations and await others, in order.
    pub fn unsettled(&self) -> Result<Vec<Record>, StoreError> {
        let Some(first) = self.summary()?.first_pending.filter(|_| self.format == FORMAT) else {
            return Ok(Vec::new());
        };
        let query = concat!(
            "SELECT design, NULL, NULL, 'partial', NULL, NULL, ",
            simulation_columns!(),
            " FROM (SELECT design, min(id) AS first FROM (
                  SELECT id AS design, id FROM simulations WHERE id >= ?1 AND id < 1 << 60 UNION ALL
                  SELECT (id - (1 << 60)) >> 20, id FROM simulations WHERE id >= (1 << 60) + (?1 << 20)
              ) WHERE design NOT IN (SELECT id FROM designs WHERE id >= ?1) GROUP BY design)
              JOIN simulations ON simulations.id = first ORDER BY design"
        );
        self.rows(query, [first as i64], record)
    }

    pub fn record(&self, id: DesignId) -> Result<Record, StoreError> {
        self.records(id.0..id.0 + 1)?
            .pop()
            .ok_or_else(|| self.damaged(format!("evaluation {id} is missing")))
    }

    /// Of an evaluation that is known to have one under `study`, the present version.
    pub fn score(&self, id: DesignId, study: &Study) -> Result<Score, StoreError> {
        let score = self.record(id)?.assessment.score;
        let whole = score.filter(|score| score.values().count() == study.goals.len());
        whole.ok_or_else(|| self.damaged(format!("evaluation {id} has no score")))
    }
}

pub(super) fn whole(row: &Row<'_>, column: usize) -> rusqlite::Result<u64> {
    let number: i64 = row.get(column)?;
    u64::try_from(number).map_err(|_| rusqlite::Error::IntegralValueOutOfRange(column, number))
}

fn fingerprints(row: &Row<'_>, column: usize) -> rusqlite::Result<Vec<Fingerprint>> {
    let (words, _) = row.get_ref(column)?.as_blob()?.as_chunks();
    Ok(words.iter().map(|&word| Fingerprint(u64::from_le_bytes(word))).collect())
}

fn record(row: &Row<'_>) -> rusqlite::Result<Record> {
    let (value, others) = match row.get_ref(1)? {
        ValueRef::Blob(goals) => {
            let mut values = unpack(goals).into_iter();
            (values.next(), values.collect())
        }
        _ => (row.get(1)?, Vec::new()),
    };
    let constraints = unpack(row.get_ref(2)?.as_blob_or_null()?.unwrap_or_default());
    let mut numbers = unpack(row.get_ref(5)?.as_blob_or_null()?.unwrap_or_default());
    let flaw = match row.get_ref(3)?.as_str_or_null()? {
        None => None,
        Some("undefined") => Some(Flaw::Undefined(row.get(4)?)),
        Some("stopped") => Some(Flaw::Stopped(row.get(4)?)),
        Some("partial") => Some(Flaw::Partial(guess(&std::mem::take(&mut numbers)).map(Box::new))),
        Some(_) => Some(Flaw::Excluded(row.get(4)?)),
    };
    let score = value.map(|value| Score { value, others, constraints, cases: numbers });
    let (id, simulation) = (DesignId(whole(row, 0)?), simulation(row, 6)?);
    Ok(Record { id, assessment: Assessment { score, flaw }, simulation })
}

fn guess(numbers: &[f64]) -> Option<Score> {
    let (count, numbers) = numbers.split_first()?;
    let (goals, constraints) = numbers.split_at_checked(*count as usize)?;
    let (&value, others) = goals.split_first()?;
    Some(Score {
        value,
        others: others.to_vec(),
        constraints: constraints.to_vec(),
        cases: Vec::new(),
    })
}
