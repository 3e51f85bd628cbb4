//! Begins a version of a study: it scores the stored simulations afresh, adds the imported ones,
//! and starts a search that knows them all. Nothing is committed here, so a kill undoes it whole.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use gass_common::evaluation::{DesignId, Fingerprint, SimulationId};
use gass_common::failure::kind_of;
use gass_common::text::{counted, grouped, shorten};
use gass_search::{
    Assessment, Candidates, Contenders, Flaw, RELEASED_TABLES, Simulated, StudySearch, Translated,
};

use crate::checked::CheckedStudy;
use crate::error::CoordinatorError;
use crate::import::{self, Imported};
use crate::sources::{self, Listed};
use crate::store::{Changes, History, Kept, Record, Row, Simulation, Source, Store, StoreError};

/// Imported candidates are written so many at a time.
const BATCH: usize = 1000;
/// So many reasons are logged for which simulations cannot be the answer.
const MOST_REASONS: usize = 5;
/// Two results at one point agree if they differ by less than this share, as a file's rounding makes them.
const ROUNDING: f64 = 1e-4;

/// The store's header must be that of `checked` already.
pub(crate) fn begin_version(
    store: &mut Store,
    checked: &CheckedStudy,
    seed: u64,
) -> Result<(), CoordinatorError> {
    let (earlier, history) = (store.summary()?, History::read(store)?);
    store.allow_long_transaction(true)?;
    let listed = sources::reconcile(store, &history, checked)?;
    let best = earlier.best.as_ref().map(|best| store.designs_of(best, 1)).transpose()?;
    let best = best.and_then(|mut ids| ids.pop()).map(|id| history.row(store, id)).transpose()?;
    let (study, mut answer, mut unknown) = (Arc::clone(&checked.study), None, Vec::new());
    let mut search = StudySearch::new(Arc::clone(&study), seed)?;
    let assessed = best.as_ref().map(|row| row.record.id);
    if let Some(row) = best {
        let translated = row.translated();
        let assessment = translated.assess(&study, &row.simulated(store)?);
        let lacks_output = assessment.is_excluded();
        // Nothing says how good it is now, so it would not be found among the contenders.
        unknown.extend(
            (assessment.is_partial() && assessment.guess().is_none()).then_some(row.record.id),
        );
        answer = translated.point.filter(|_| translated.exclusion.is_none());
        if let Some(point) = answer.as_ref().filter(|_| lacks_output) {
            tracing::info!(
                "the search begins by simulating the earlier best, {}, again",
                row.record.id
            );
            search = StudySearch::from_guess(Arc::clone(&study), seed, point)?;
        }
    }
    let old = &history.versions[history.versions.len().saturating_sub(2)];
    let summary = search.summary_mut();
    (summary.seconds, summary.spent) = (earlier.seconds, Some(earlier.spent()));
    summary.warnings = earlier.warnings.after_amendment(&old.translator.old, &study);
    let mut work = Amendment {
        store,
        checked,
        search,
        values: HashMap::new(),
        flaws: BTreeMap::new(),
        contenders: Contenders::default(),
    };
    work.score_afresh(&history)?;
    work.log_flaws("stored");
    let mut header = work.store.header()?;
    header.sources = old.header.sources.clone();
    header.sources.retain(|source| study.imports.iter().any(|import| import.name() == source.name));
    for source in &listed {
        let source = work.import(source)?;
        work.log_flaws("imported");
        header.sources.retain(|own| own.name != source.name);
        header.sources.push(source);
    }
    let Amendment { store, mut search, contenders, .. } = work;
    // Only a design of this version can be given parts.
    if study.has_scatter() {
        let present = search.summary().feasible_best(&study).map(|best| store.designs_of(best, 1));
        unknown.extend(present.transpose()?.unwrap_or_default());
        unknown.extend(assessed.filter(|_| study.seeks_yield() && answer.is_some()));
        unknown.extend(only_design(store, &history)?);
    }
    search.continue_from(store.end()?, store.round_count()?, answer.as_deref());
    store.set_header(&header)?;
    unknown.extend(search.to_verify(contenders));
    verify_again(store, &history, &mut search, &unknown)?;
    store.add(&Changes::default().with_search(&mut search, true))?;
    Ok(store.allow_long_transaction(false)?)
}

/// Where every variable is fixed, the latest design that is at that point.
fn only_design(store: &Store, history: &History) -> Result<Option<DesignId>, StoreError> {
    let (end, mut found) =
        (if history.study.variables.are_all_fixed() { store.end()? } else { 0 }, None);
    history.for_each(store, 0..end, |row| {
        found = row
            .record
            .assessment
            .guess()
            .filter(|_| !row.record.assessment.is_excluded())
            .map(|_| row.record.id)
            .or(found);
        Ok::<(), StoreError>(())
    })?;
    Ok(found)
}

/// Gives `design` copies of the parts of an earlier one at its point, if the same would be drawn again.
fn copy_parts(
    store: &mut Store,
    history: &History,
    row: &Row<'_>,
    design: DesignId,
) -> Result<(), StoreError> {
    let (translator, study) = (&row.version.translator, &history.study);
    let is_same = translator.old.variables.scattered().eq(study.variables.scattered())
        && translator.has_same_axes()
        && row.version.header.seed == store.header()?.seed;
    for own in row.simulations(store)?.into_iter().filter(|_| is_same) {
        let (cases, then) = (&translator.old.cases, own.id.index);
        let now = translator.index(cases.case(then)).filter(|&now| study.cases.depth(now) == 0);
        let Some(case) = now.filter(|_| (1..=study.cases.last_draw()).contains(&cases.draw(then)))
        else {
            continue;
        };
        let id = SimulationId { design, index: study.cases.of_draw(cases.draw(then)).start + case };
        let outputs = row.outputs(store, &own)?;
        if !own.is_stopped {
            store.add_parts(&[(id, store.part(own.id, &translator.old)?)])?;
            store.add_simulations(&[Simulation::new(
                id,
                outputs.as_ref(),
                own.failure,
                "".into(),
            )])?;
        }
    }
    Ok(())
}

/// Gives each of these designs a new one at its point, with copies of the simulations that still fit.
fn verify_again(
    store: &mut Store,
    history: &History,
    search: &mut StudySearch,
    ids: &[DesignId],
) -> Result<(), StoreError> {
    let (mut rows, mut seen) = (Vec::new(), HashSet::new());
    for &id in ids {
        let row = history.row(store, id)?;
        let point = row.translated().point.filter(|point| seen.insert(Fingerprint::of(point)));
        rows.extend(point.map(|point| (row, point)));
    }
    if rows.is_empty() {
        return Ok(());
    }
    let listed = shorten(
        &Vec::from_iter(rows.iter().map(|own| own.0.record.id.to_string())).join(", "),
        200,
    );
    tracing::info!(
        "the search begins by running the simulations that these evaluations now lack: {listed}"
    );
    let round = search.verify(rows.iter().map(|own| own.1.clone()).collect());
    store.add_round(&round)?;
    // Under noise the old draws have counted already.
    for ((row, _), design) in
        rows.iter().zip(round.candidates.ids()).filter(|_| !history.study.objective.noisy)
    {
        let id = |index| SimulationId { design: DesignId(design), index };
        let simulated = row.simulated(store)?;
        let copies = simulated.iter().filter(|own| own.1.is_some());
        store.add_simulations(&Vec::from_iter(
            copies.map(|(index, outputs)| Simulation::new(id(index), outputs, None, "".into())),
        ))?;
        copy_parts(store, history, row, DesignId(design))?;
        for own in row.simulations(store)? {
            if let Some((index, kept)) =
                row.version.translator.index(own.id.index).zip(store.kept(own.id)?)
            {
                store.add_kept(&Kept {
                    id: id(index),
                    case: history.study.cases.folder(index),
                    ..kept
                })?;
            }
        }
    }
    Ok(())
}

struct Amendment<'a> {
    store: &'a mut Store,
    checked: &'a CheckedStudy,
    search: StudySearch,
    /// The points that an import need not add, each with its goal's value.
    values: HashMap<Fingerprint, Option<f64>>,
    /// By kind: how many, and the first.
    flaws: BTreeMap<String, (u64, DesignId, String)>,
    contenders: Contenders,
}

impl Amendment<'_> {
    fn score_afresh(&mut self, history: &History) -> Result<(), CoordinatorError> {
        let (end, mut next) = (self.store.end()?, 0);
        while next < end {
            let rows;
            (rows, next) = history.page(self.store, next..end)?;
            for row in rows {
                let translated = row.translated();
                let (study, simulated) = (&self.checked.study, row.simulated(self.store)?);
                let assessment = translated.assess(study, &simulated);
                let mut record = Record { assessment, ..row.record.clone() };
                let translator = &row.version.translator;
                let decisive = simulated
                    .decisive(study)
                    .filter(|&own| Some(own) != translator.index(record.simulation.id.index));
                if decisive.is_some() {
                    let own = row
                        .simulations(self.store)?
                        .into_iter()
                        .find(|own| translator.index(own.id.index) == decisive);
                    let is_withdrawn = record.simulation.is_withdrawn;
                    record.simulation = own.filter(|_| !is_withdrawn).unwrap_or(record.simulation);
                }
                if record != row.record {
                    self.store.set_assessment(&record)?;
                }
                self.learn(&record, &translated, &simulated)?;
            }
        }
        Ok(())
    }

    fn learn(
        &mut self,
        record: &Record,
        translated: &Translated,
        outputs: &Simulated,
    ) -> Result<(), CoordinatorError> {
        let (assessment, point) = (&record.assessment, translated.point.as_deref());
        if record.simulation.is_withdrawn {
            self.search.summary_mut().withdrawn += 1;
            return Ok(self.search.learn(
                record.id,
                None,
                (assessment, &Simulated::default()),
                true,
            )?);
        }
        if let Some(point) = point.filter(|_| {
            !self.checked.study.imports.is_empty()
                && !assessment.is_excluded()
                && !assessment.is_partial()
        }) {
            self.values
                .insert(Fingerprint::of(point), assessment.score.as_ref().map(|score| score.value));
        }
        if let Some(Flaw::Undefined(reason) | Flaw::Excluded(reason)) =
            assessment.flaw.as_ref().filter(|_| self.flaws.len() < 1000)
        {
            self.flaws
                .entry(kind_of(reason))
                .or_insert_with(|| (0, record.id, reason.clone()))
                .0 += 1;
        }
        self.search.offer(&mut self.contenders, record.id, assessment);
        // A simulation that failed counts as failed, wherever it lies.
        let failed = Assessment::default();
        let (assessment, point) = match record.simulation.failure {
            Some(_) if !assessment.is_partial() => {
                (&failed, point.filter(|_| translated.exclusion.is_none()))
            }
            _ => (assessment, point),
        };
        Ok(self.search.learn(
            record.id,
            point,
            (assessment, outputs),
            record.simulation.source.is_some(),
        )?)
    }

    /// Adds the simulations of a source that the run does not have.
    fn import(
        &mut self,
        Listed { origin, stored }: &Listed<'_>,
    ) -> Result<Source, CoordinatorError> {
        let study = Arc::clone(&self.checked.study);
        let source: Arc<str> = origin.import.name().into();
        let (first, round) = (self.store.end()?, self.store.round_count()?);
        let mut batch = Candidates::new(round, first, study.variables.dimension());
        let (mut places, mut repeats, mut differing) = (0.., 0, 0);
        let found = import::read(origin, &mut |Imported { point, simulated, mut failures }| {
            if places.next().is_some_and(|place| stored.contains(&place)) {
                return Ok(());
            }
            let (id, fingerprint) = (DesignId(batch.ids().end), Fingerprint::of(&point));
            let translated = Translated::checked(&study, point.clone());
            let assessment = translated.assess(&study, &simulated);
            if let Some(known) = self.values.get(&fingerprint).filter(|_| !study.objective.noisy) {
                let values = known.zip(assessment.score.map(|score| score.value));
                repeats += 1;
                differing += u64::from(
                    values.is_some_and(|(known, own)| (own - known).abs() > ROUNDING * known.abs()),
                );
                return Ok(());
            }
            batch.push(&point, fingerprint);
            let simulations = Vec::from_iter(simulated.iter().map(|(index, outputs)| {
                let (own, packed) = Simulation::new(
                    SimulationId { design: id, index },
                    outputs,
                    failures.remove(&index),
                    "".into(),
                );
                (Simulation { source: Some(Arc::clone(&source)), ..own }, packed)
            }));
            let decisive = simulated.decisive(&study);
            let decisive = simulations.iter().find(|own| Some(own.0.id.index) == decisive);
            let record = Record {
                id,
                assessment,
                simulation: decisive.unwrap_or(&simulations[0]).0.clone(),
            };
            self.learn(&record, &translated, &simulated)?;
            self.store.add_designs(&[(record.simulation.id, record.assessment)])?;
            self.store.add_simulations(&simulations)?;
            if batch.fingerprints.len() == BATCH {
                self.store.add_candidates(&batch)?;
                batch = Candidates::new(round, batch.ids().end, batch.dimension);
            }
            Ok(())
        })?;
        self.store.add_candidates(&batch)?;
        let repeats = if repeats > 0 {
            format!("; {} more repeat a point", grouped(repeats))
        } else {
            String::new()
        };
        tracing::info!(
            "imported {} {} from {source}{repeats}",
            grouped(batch.ids().end - first),
            if study.cases.is_plain() { "simulations" } else { "designs" }
        );
        found.notices.iter().for_each(|notice| tracing::warn!("{notice}"));
        let differing = (differing > 0).then(|| format!(
            "left out {} of {source}, where the run has another result at the same point; to correct a file, edit it or take it off the list",
            counted(differing, "row")
        ));
        for text in found.warnings.into_iter().chain(differing) {
            let subject =
                if text == RELEASED_TABLES { text.clone() } else { format!("import: {text}.") };
            self.search.summary_mut().warnings.add(&subject, text);
        }
        Ok(Source {
            name: source.to_string(),
            sha256: origin.sha256.clone(),
            since: origin.since,
            is_trusted: found.is_trusted,
        })
    }

    fn log_flaws(&mut self, which: &str) {
        let mut flaws = Vec::from_iter(std::mem::take(&mut self.flaws).into_values());
        flaws.sort_by_key(|(count, ..)| std::cmp::Reverse(*count));
        for (count, id, reason) in flaws.into_iter().take(MOST_REASONS) {
            tracing::warn!(
                "{} {which} simulations cannot be the answer, such as {id}: {reason}",
                grouped(count)
            );
        }
    }
}
