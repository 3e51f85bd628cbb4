//! A run's simulations in the terms of its present study, whichever version they were made for.

use std::ops::Range;
use std::sync::Arc;

use gass_common::evaluation::DesignId;
use gass_common::outputs::{self, Outputs};
use gass_common::study::Study;
use gass_search::{Best, Score, Simulated, Translated, Translator};
use serde_json::{Map, Value, json};

use super::{Header, Record, Simulation, Store, StoreError};

pub struct History {
    pub study: Arc<Study>,
    /// Oldest first. The last is the present one.
    pub versions: Vec<Version>,
}

pub struct Version {
    /// Its simulations have ids below this, and not below the previous version's.
    end_id: u64,
    pub header: Header,
    pub translator: Translator,
}

/// A finished evaluation.
pub struct Row<'a> {
    pub record: Record,
    pub round: u64,
    pub version: &'a Version,
    /// As its own version has it.
    pub point: Vec<f64>,
}

impl History {
    pub fn read(store: &Store) -> Result<Self, StoreError> {
        let mut headers = store.versions()?;
        headers.push((u64::MAX, store.header()?));
        let studies = headers.iter().map(|(_, header)| store.parse(header).map(Arc::new));
        let studies: Vec<_> = studies.collect::<Result<_, _>>()?;
        Ok(Self::of(headers, &studies))
    }

    /// `studies` are those of the `headers`, and any later ones. The last is the present one.
    fn of(headers: Vec<(u64, Header)>, studies: &[Arc<Study>]) -> Self {
        let study = Arc::clone(&studies[studies.len() - 1]);
        let version = |(index, (end_id, header)): (usize, (u64, Header))| {
            let (own, unreceived) = (Arc::clone(&studies[index]), header.unreceived.clone());
            let translator =
                Translator::new(own, &studies[index + 1..], Arc::clone(&study), unreceived);
            Version { end_id, header, translator }
        };
        Self { versions: headers.into_iter().enumerate().map(version).collect(), study }
    }

    /// The same simulations, as if the run had been amended to each of these in turn.
    pub fn for_studies(self, later: &[Arc<Study>]) -> Self {
        let parts = self
            .versions
            .into_iter()
            .map(|version| ((version.end_id, version.header), version.translator.old));
        let (headers, studies): (_, Vec<_>) = parts.unzip();
        Self::of(headers, &[&studies, later].concat())
    }

    pub fn version(&self, id: DesignId) -> &Version {
        let index = self.versions.partition_point(|version| version.end_id <= id.0);
        &self.versions[index.min(self.versions.len() - 1)]
    }

    /// Why a simulation may not hold for the present simulator, though it counts.
    pub fn assumption(&self, record: &Record) -> Option<String> {
        let (id, mut sources) =
            (record.id, self.versions.iter().rev().flat_map(|version| &version.header.sources));
        if let Some(source) = &record.simulation.source
            && !sources.find(|own| own.name == **source).is_some_and(|source| source.is_trusted)
        {
            return Some(format!(
                "evaluation {id} was imported from {source}, and this simulator has not run it"
            ));
        }
        let name = self.version(id).translator.assumed_input()?;
        Some(format!(
            "evaluation {id} was simulated before `{name}` was redefined, and holds only if the simulator does not read that"
        ))
    }

    /// Whether any version has.
    pub fn has_scatter(&self) -> bool {
        self.versions.iter().any(|version| version.translator.old.has_scatter())
    }

    /// The first id after each amendment.
    pub fn amendments(&self) -> impl Iterator<Item = u64> {
        self.versions[..self.versions.len() - 1].iter().map(|version| version.end_id)
    }

    /// The finished evaluations from the first of `ids` on, as far as they are stored together, and
    /// the id to go on from. No lock is held between calls, so a slow reader cannot stall the run.
    pub fn page(&self, store: &Store, ids: Range<u64>) -> Result<(Vec<Row<'_>>, u64), StoreError> {
        let version = self.version(DesignId(ids.start));
        let dimension = version.translator.old.variables.dimension();
        let chunk = store.require_chunk(DesignId(ids.start), dimension)?;
        let end = chunk.ids().end.min(ids.end);
        let row = |record: Record| {
            let point = chunk.point(record.id).unwrap_or_default().to_vec();
            Row { record, round: chunk.round, version, point }
        };
        Ok((store.records(ids.start..end)?.into_iter().map(row).collect(), end))
    }

    /// Calls `visit` with each finished evaluation among `ids`, in order.
    pub fn for_each<'a, E: From<StoreError>>(
        &'a self,
        store: &Store,
        ids: Range<u64>,
        mut visit: impl FnMut(Row<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut next, end) = (ids.start, ids.end.min(store.end()?));
        while next < end {
            let rows;
            (rows, next) = self.page(store, next..end)?;
            rows.into_iter().try_for_each(&mut visit)?;
        }
        Ok(())
    }

    /// The id, point and score of each design that could be the answer, from so many before `best`
    /// to so many after it. Partial ones come with what the search takes their scores to be.
    pub fn near(
        &self,
        store: &Store,
        best: &Best,
        [before, after]: [u64; 2],
    ) -> Result<Vec<(DesignId, Vec<f64>, Score)>, StoreError> {
        let (middle, mut found) = (best.id.unwrap_or(store.end()?), Vec::new());
        self.for_each(store, middle.saturating_sub(before)..middle + after, |row| {
            let assessment = &row.record.assessment;
            let score = assessment.guess().filter(|_| !assessment.is_excluded()).cloned();
            found.extend(
                score.and_then(|score| Some((row.record.id, row.translated().point?, score))),
            );
            Ok::<(), StoreError>(())
        })?;
        Ok(found)
    }

    pub fn row(&self, store: &Store, id: DesignId) -> Result<Row<'_>, StoreError> {
        let (mut rows, _) = self.page(store, id.0..id.0 + 1)?;
        rows.pop().ok_or_else(|| store.damaged(format!("evaluation {id} is missing")))
    }

    /// The designs that have some simulations and await others.
    pub fn unsettled(&self, store: &Store) -> Result<Vec<Row<'_>>, StoreError> {
        let row = |record: Record| {
            let version = self.version(record.id);
            let chunk =
                store.require_chunk(record.id, version.translator.old.variables.dimension())?;
            let point = chunk.point(record.id).unwrap_or_default().to_vec();
            Ok(Row { record, round: chunk.round, version, point })
        };
        store.unsettled()?.into_iter().map(row).collect()
    }

    /// Calls `visit` with each of a design's outputs, and the present study's formulas. With cases it
    /// has only those that are the same in all.
    pub fn visit_outputs(
        &self,
        store: &Store,
        row: &Row<'_>,
        mut visit: impl FnMut(&str, outputs::Value<'_>),
    ) -> Result<(), StoreError> {
        let (study, record, translator) = (&self.study, &row.record, &row.version.translator);
        let has_one = translator.old.cases.is_plain() && study.cases.is_plain();
        if record.assessment.is_partial() && !has_one {
            return Ok(());
        }
        let (point, simulated) = (row.translated().point, row.simulated(store)?);
        match point.as_ref().and_then(|point| simulated.sheet(study, point, 0)) {
            Some(sheet) if sheet.has_all_cases() => {
                sheet.outputs().into_iter().for_each(|(name, value)| visit(name, value))
            }
            None if has_one || record.simulation.is_stopped => {
                let outputs = row.outputs(store, &record.simulation)?;
                outputs.iter().flat_map(Outputs::iter).for_each(|(name, value)| visit(name, value))
            }
            _ => {}
        }
        Ok(())
    }

    /// The same, as JSON.
    pub fn named_outputs(
        &self,
        store: &Store,
        row: &Row<'_>,
    ) -> Result<Map<String, Value>, StoreError> {
        let mut named = Map::new();
        self.visit_outputs(store, row, |name, value| {
            _ = named.insert(name.to_owned(), json!(value))
        })?;
        Ok(named)
    }
}

impl Row<'_> {
    pub fn translated(&self) -> Translated {
        let mut translated = self.version.translator.point(&self.point);
        if let Some(source) =
            self.record.simulation.source.as_ref().filter(|_| self.record.simulation.is_withdrawn)
        {
            translated.exclusion =
                Some(format!("it was imported from {source}, and has been withdrawn"));
        }
        translated
    }

    /// Whether the simulator was given the derived variables that the present study has at `point`.
    pub fn has_inputs_of(&self, point: &[f64]) -> bool {
        self.version.translator.had_derived(&self.point, point)
    }

    /// All of them, with their indices of that time.
    pub fn simulations(&self, store: &Store) -> Result<Vec<Simulation>, StoreError> {
        store.simulations_of(&self.record, &self.version.translator.old)
    }

    /// Those of one of them, under their present names. `None` if it failed.
    pub fn outputs(&self, store: &Store, own: &Simulation) -> Result<Option<Outputs>, StoreError> {
        let translator = &self.version.translator;
        Ok(store
            .outputs_of(&self.record, own, &translator.old)?
            .map(|outputs| translator.outputs(outputs)))
    }

    /// Those that the present study has a use for, in its terms.
    pub fn simulated(&self, store: &Store) -> Result<Simulated, StoreError> {
        let (translator, mut simulated) = (&self.version.translator, Simulated::default());
        let mut is_stopped = false;
        for own in self.simulations(store)? {
            if let Some(index) = translator.index(own.id.index) {
                simulated.insert(index, self.outputs(store, &own)?);
                is_stopped |= own.is_stopped;
            }
        }
        Ok(match is_stopped.then(|| self.translated().point).flatten() {
            Some(point) => simulated.for_study(&translator.new, &point),
            None => simulated,
        })
    }
}
