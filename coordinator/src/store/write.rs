//! Adding to a run.

use gass_common::evaluation::SimulationId;
use gass_common::packed::pack;
use gass_search::{Assessment, Candidates, Flaw, JournalEntry, Round, Summary};
use rusqlite::types::Value;
use rusqlite::{Connection, ErrorCode, Statement, ToSql, params};
use serde::Serialize;

use super::simulations::key;
use super::{Checkpoint, Header, Record, Simulation, Store, StoreError, WorkerState};

/// A chunk of candidates is small enough to read for the sake of one of them.
const CHUNK_BYTES: usize = 128 << 10;
const ROWS_PER_INSERT: usize = 32;

fn packed(numbers: &[f64]) -> Vec<u8> {
    let mut bytes = Vec::new();
    pack(numbers, &mut bytes);
    bytes
}

impl Store {
    /// Whether there is something to commit.
    pub(crate) fn is_dirty(&self) -> bool {
        self.is_dirty
    }

    pub(super) fn write<T>(
        &mut self,
        statements: impl FnOnce(&Connection) -> rusqlite::Result<T>,
    ) -> Result<(), StoreError> {
        if self.connection.is_autocommit() && !self.attempt("BEGIN IMMEDIATE")? {
            self.divert()?;
        }
        self.is_dirty = true;
        self.sql(statements).map(drop)
    }

    /// Makes all writes durable. `false` means that another program holds a lock, that there is no
    /// room to get round it, and that the writes wait for the next call.
    pub(crate) fn commit(&mut self) -> Result<bool, StoreError> {
        if self.is_dirty && !self.attempt("COMMIT")? && !self.try_to_divert()? {
            return Ok(false);
        }
        self.is_dirty = false;
        self.merge_if_due()?;
        // Keeps other programs from writing, and so from locking readers out.
        if self.connection.is_autocommit() {
            self.attempt("BEGIN IMMEDIATE")?;
        }
        Ok(true)
    }

    /// `false` if another program's lock is in the way.
    pub(super) fn attempt(&self, statement: &str) -> Result<bool, StoreError> {
        self.sql(|connection| match connection.execute_batch(statement) {
            Err(error) if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy) => Ok(false),
            result => result.map(|()| true),
        })
    }

    pub(super) fn set(&mut self, key: &str, value: &impl Serialize) -> Result<(), StoreError> {
        let json = serde_json::to_string(value).map_err(|error| self.damaged(error))?;
        self.write(|connection| {
            connection.prepare_cached("REPLACE INTO run VALUES (?, ?)")?.execute((key, json))
        })
    }

    pub(crate) fn set_header(&mut self, header: &Header) -> Result<(), StoreError> {
        self.set("header", header)
    }

    pub(crate) fn set_summary(&mut self, summary: &Summary) -> Result<(), StoreError> {
        self.set("summary", summary)
    }

    pub(crate) fn set_workers(&mut self, workers: &[WorkerState]) -> Result<(), StoreError> {
        workers.iter().try_for_each(
            |WorkerState { instance, name, host, slots, busy, is_connected, set_aside }| {
                let row = (*instance as i64, name, slots, busy, is_connected, set_aside, host);
                self.write(|connection| {
                    connection
                        .prepare_cached("REPLACE INTO workers VALUES (?, ?, ?, ?, ?, ?, ?)")?
                        .execute(row)
                })
            },
        )
    }

    pub(crate) fn set_checkpoint(
        &mut self,
        optimizer: &[u8],
        search: &impl Serialize,
    ) -> Result<(), StoreError> {
        self.set("checkpoint", &Checkpoint { optimizer_sha256: None, search })?;
        self.write(|connection| {
            connection.prepare_cached("REPLACE INTO optimizer VALUES (0, ?)")?.execute([optimizer])
        })
    }

    pub(crate) fn add_round(
        &mut self,
        Round { candidates, distribution }: &Round,
    ) -> Result<(), StoreError> {
        self.add_candidates(candidates)?;
        let row = (
            candidates.round as i64,
            candidates.first_id as i64,
            candidates.fingerprints.len() as i64,
            packed(distribution),
        );
        let add = "INSERT INTO rounds VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET count = count + excluded.count";
        self.write(|connection| connection.prepare_cached(add)?.execute(row))
    }

    pub(crate) fn add_to_journal(&mut self, entries: &[JournalEntry]) -> Result<(), StoreError> {
        entries.iter().map(|entry| entry.columns()).try_for_each(|(event, value)| {
            let add = "INSERT INTO journal (event, value) VALUES (?, ?)";
            let row = (event, value.map(|value| value as i64));
            self.write(|connection| connection.prepare_cached(add)?.execute(row))
        })
    }

    pub(crate) fn add_candidates(&mut self, candidates: &Candidates) -> Result<(), StoreError> {
        let Candidates { round, first_id, dimension, fingerprints, points } = candidates;
        let rows = CHUNK_BYTES.div_ceil(dimension * size_of::<f64>());
        self.write(|connection| {
            let mut insert =
                connection.prepare_cached("INSERT INTO candidates VALUES (?, ?, ?, ?)")?;
            let chunks = fingerprints.chunks(rows).zip(points.chunks(rows * dimension));
            for (id, (fingerprints, points)) in (*first_id as i64..).step_by(rows).zip(chunks) {
                let fingerprints: Vec<u8> = fingerprints
                    .iter()
                    .flat_map(|fingerprint| fingerprint.0.to_le_bytes())
                    .collect();
                insert.execute((id, *round as i64, fingerprints, packed(points)))?;
            }
            Ok(())
        })
    }

    /// Adds a row of `width` cells for each item, which `bind` gives. Many rows share a statement,
    /// which is far quicker.
    fn insert<T>(
        &mut self,
        (table, width): (&str, usize),
        items: &[T],
        bind: impl Fn(&T, &mut Cells<'_, '_>) -> rusqlite::Result<()>,
    ) -> Result<(), StoreError> {
        let (many, rest) = items.split_at(items.len() - items.len() % ROWS_PER_INSERT);
        for (items, rows) in [(many, ROWS_PER_INSERT), (rest, 1)] {
            if items.is_empty() {
                continue;
            }
            let values = vec![format!("({})", vec!["?"; width].join(",")); rows].join(",");
            // Without OR FAIL, SQLite would keep a second journal to undo half a statement.
            let conflict = if table == "designs" { "REPLACE" } else { "FAIL" };
            let statement = format!("INSERT OR {conflict} INTO {table} VALUES {values}");
            self.write(|connection| {
                let mut insert = connection.prepare_cached(&statement)?;
                items.chunks(rows).try_for_each(|items| {
                    let mut cells = Cells { statement: &mut insert, count: 0 };
                    items.iter().try_for_each(|item| bind(item, &mut cells))?;
                    insert.raw_execute().map(drop)
                })
            })?;
        }
        Ok(())
    }

    /// Each with its packed outputs.
    pub(crate) fn add_simulations(
        &mut self,
        simulations: &[(Simulation, Vec<u8>)],
    ) -> Result<(), StoreError> {
        self.insert(("simulations", 9), simulations, |(simulation, _), cells| {
            let Simulation {
                id,
                failure,
                value,
                worker,
                seconds,
                finished,
                source,
                is_withdrawn,
                ..
            } = simulation;
            let status = simulation.status();
            let (id, error) = (key(*id), failure.as_ref().map(|failure| &failure.reason));
            cells.push(params![
                id,
                status,
                error,
                value,
                worker,
                seconds,
                finished,
                source,
                is_withdrawn
            ])
        })?;
        let mut with_outputs = simulations.iter().filter(|(_, outputs)| !outputs.is_empty());
        with_outputs.try_for_each(|(simulation, outputs)| self.add_outputs(simulation.id, outputs))
    }

    pub(crate) fn add_parts(
        &mut self,
        parts: &[(SimulationId, Vec<f64>)],
    ) -> Result<(), StoreError> {
        self.insert(("parts", 2), parts, |(id, point), cells| {
            cells.push(params![key(*id), packed(point)])
        })
    }

    /// Each is named by the simulation that stands for it. One that has got its yield replaces its row.
    pub(crate) fn add_designs(
        &mut self,
        designs: &[(SimulationId, Assessment)],
    ) -> Result<(), StoreError> {
        self.insert(("designs", 7), designs, |(id, assessment), cells| {
            let (value, constraints, flaw, reason, numbers) = columns(assessment);
            let (design, simulation) = (id.design.0 as i64, key(*id));
            cells.push(params![design, simulation, value, constraints, flaw, reason, numbers])
        })
    }

    pub(super) fn add_outputs(
        &mut self,
        id: SimulationId,
        packed: &[u8],
    ) -> Result<(), StoreError> {
        self.write(|connection| {
            connection
                .prepare_cached("INSERT INTO outputs VALUES (?, ?)")?
                .execute((key(id), packed))
        })
    }

    pub(crate) fn set_assessment(&mut self, record: &Record) -> Result<(), StoreError> {
        let (value, constraints, flaw, reason, numbers) = columns(&record.assessment);
        let update = "UPDATE designs SET simulation = ?, value = ?, constraints = ?, flaw = ?, reason = ?, numbers = ? WHERE id = ?";
        let (id, simulation) = (record.id.0 as i64, key(record.simulation.id));
        let row = (simulation, value, constraints, flaw, reason, numbers, id);
        self.write(|connection| connection.prepare_cached(update)?.execute(row))
    }

    pub(crate) fn set_withdrawn(
        &mut self,
        id: SimulationId,
        is_withdrawn: bool,
    ) -> Result<(), StoreError> {
        let update = "UPDATE simulations SET withdrawn = ? WHERE id = ?";
        self.write(|connection| connection.prepare_cached(update)?.execute((is_withdrawn, key(id))))
    }

    /// Files the present header as an earlier version, and drops its candidates beyond the last result.
    /// Designs that have only some of their simulations stay, as partial ones.
    pub(crate) fn end_version(&mut self) -> Result<(), StoreError> {
        let unsettled =
            self.unsettled()?.into_iter().map(|own| (own.simulation.id, own.assessment));
        self.add_designs(&Vec::from_iter(unsettled))?;
        let (end, header) = (self.end()? as i64, self.header()?);
        let point_bytes = (self.parse(&header)?.variables.dimension() * size_of::<f64>()) as i64;
        let header = serde_json::to_string(&header).map_err(|error| self.damaged(error))?;
        self.write(|connection| {
            connection.execute("INSERT INTO versions (end_id, header) VALUES (?, ?)", (end, header))?;
            connection.execute("DELETE FROM candidates WHERE first_id >= ?", [end])?;
            connection.execute("DELETE FROM rounds WHERE first_id >= ?", [end])?;
            connection.execute("UPDATE rounds SET count = ?1 - first_id WHERE first_id + count > ?1", [end])?;
            connection.execute(
                "UPDATE candidates SET fingerprints = substr(fingerprints, 1, 8 * (?1 - first_id)), points = substr(points, 1, ?2 * (?1 - first_id))
                 WHERE first_id + length(fingerprints) / 8 > ?1",
                [end, point_bytes],
            )
        })
    }
}

/// `value`, `constraints`, `flaw`, `reason` and `numbers`.
type AssessmentColumns<'a> =
    (Option<Value>, Option<Vec<u8>>, Option<&'a str>, Option<&'a str>, Option<Vec<u8>>);

fn columns(assessment: &Assessment) -> AssessmentColumns<'_> {
    let score = assessment.score.as_ref();
    let constraints =
        score.map(|score| packed(&score.constraints)).filter(|bytes| !bytes.is_empty());
    let flaw = assessment.flaw.as_ref().map(|flaw| match flaw {
        Flaw::Undefined(_) => "undefined",
        Flaw::Excluded(_) => "excluded",
        Flaw::Partial(_) => "partial",
        Flaw::Stopped(_) => "stopped",
    });
    let numbers = assessment.guess().map(|own| match assessment.is_partial() {
        true => {
            packed(&Vec::from_iter([own.values().count() as f64].into_iter().chain(own.numbers())))
        }
        false => packed(&own.cases),
    });
    let value = score.map(|score| match score.others[..] {
        [] => Value::Real(score.value),
        _ => Value::Blob(packed(&Vec::from_iter(score.values()))),
    });
    (value, constraints, flaw, assessment.reason(), numbers.filter(|bytes| !bytes.is_empty()))
}

/// The parameters of a statement, of which so many are bound.
struct Cells<'a, 'connection> {
    statement: &'a mut Statement<'connection>,
    count: usize,
}

impl Cells<'_, '_> {
    fn push(&mut self, cells: &[&dyn ToSql]) -> rusqlite::Result<()> {
        cells.iter().try_for_each(|cell| {
            self.count += 1;
            self.statement.raw_bind_parameter(self.count, cell)
        })
    }
}
