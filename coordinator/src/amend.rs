//! Begins a version of a study: it scores the stored simulations afresh, adds the imported ones,
//! and starts a search that knows them all. Nothing is committed here, so a kill undoes it whole.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use gass_common::evaluation::{EvaluationId, Fingerprint};
use gass_common::failure::kind_of;
use gass_common::outputs::Outputs;
use gass_common::study::Import;
use gass_common::text::grouped;
use gass_search::{Assessment, Best, Candidates, Flaw, StudySearch, Translated};

use crate::designs::evaluations_of;
use crate::error::CoordinatorError;
use crate::history::History;
use crate::import::{self, Imported};
use crate::plan::Plan;
use crate::store::{Record, Store};

/// Imported candidates are written so many at a time.
const BATCH: usize = 1000;
/// So many reasons are logged for which simulations cannot be the answer.
const MOST_REASONS: usize = 5;

/// The store's header must be that of `plan` already.
pub(crate) fn begin_version(
    store: &mut Store,
    plan: &Plan,
    seed: u64,
) -> Result<(), CoordinatorError> {
    let earlier = store.summary()?;
    let study = Arc::clone(&plan.study);
    let mut search = match unscored_best(store, earlier.best.as_ref())? {
        Some((id, point)) => {
            tracing::info!("the search begins by simulating the earlier best, {id}, again");
            StudySearch::from_guess(study, seed, &point)?
        }
        None => StudySearch::new(study, seed)?,
    };
    let summary = search.summary_mut();
    (summary.seconds, summary.warnings) = (earlier.seconds, earlier.warnings.after_amendment());
    let mut work = Amendment {
        store,
        plan,
        search,
        points: HashSet::new(),
        sources: HashSet::new(),
        flaws: BTreeMap::new(),
    };
    work.store.allow_long_transaction(true)?;
    work.score_afresh()?;
    work.log_flaws("stored");
    for import in &plan.study.imports {
        work.import(import)?;
        work.log_flaws("imported");
    }
    let Amendment { store, mut search, .. } = work;
    search.continue_from(store.end()?, store.round_count()?);
    store.set_search(&mut search, true)?;
    Ok(store.allow_long_transaction(false)?)
}

/// The best point so far, if it fits the new study but lacks an output.
fn unscored_best(
    store: &Store,
    best: Option<&Best>,
) -> Result<Option<(EvaluationId, Vec<f64>)>, CoordinatorError> {
    let Some(best) = best else { return Ok(None) };
    let Some(id) = evaluations_of(store, best, 1)?.pop() else { return Ok(None) };
    let history = History::read(store)?;
    let row = history.row(store, id)?;
    let translated = row.translated();
    let assessment = translated.assess(&history.study, row.outputs(store)?.as_ref());
    let is_unscored = translated.exclusion.is_none() && assessment.is_excluded();
    Ok(translated.point.filter(|_| is_unscored).map(|point| (id, point)))
}

struct Amendment<'a> {
    store: &'a mut Store,
    plan: &'a Plan,
    search: StudySearch,
    /// The points that an import need not add, and the sources that have been imported before.
    points: HashSet<Fingerprint>,
    sources: HashSet<Arc<str>>,
    /// By kind: how many, and the first.
    flaws: BTreeMap<String, (u64, EvaluationId, String)>,
}

impl Amendment<'_> {
    fn score_afresh(&mut self) -> Result<(), CoordinatorError> {
        let (history, end, mut next) = (History::read(self.store)?, self.store.end()?, 0);
        while next < end {
            let rows;
            (rows, next) = history.page(self.store, next..end)?;
            for row in rows {
                let translated = row.translated();
                let outputs = row.outputs(self.store)?;
                let assessment = translated.assess(&self.plan.study, outputs.as_ref());
                let record = Record { assessment, ..row.record.clone() };
                if record.assessment != row.record.assessment {
                    self.store.set_assessment(&record)?;
                }
                self.sources.extend(record.source.clone());
                self.learn(&record, &translated, outputs.as_ref())?;
            }
        }
        Ok(())
    }

    fn learn(
        &mut self,
        record: &Record,
        translated: &Translated,
        outputs: Option<&Outputs>,
    ) -> Result<(), CoordinatorError> {
        let (assessment, point) = (&record.assessment, translated.point.as_deref());
        if !self.plan.study.imports.is_empty()
            && (record.source.is_some() || !assessment.is_excluded())
        {
            self.points.extend(point.map(Fingerprint::of));
        }
        if let Some(Flaw::Undefined(reason) | Flaw::Excluded(reason)) =
            assessment.flaw.as_ref().filter(|_| self.flaws.len() < 1000)
        {
            self.flaws
                .entry(kind_of(reason))
                .or_insert_with(|| (0, record.id, reason.clone()))
                .0 += 1;
        }
        // A simulation that failed counts as failed, wherever it lies.
        let failed = Assessment::default();
        let (assessment, point) = match record.failure {
            Some(_) => (&failed, point.filter(|_| translated.exclusion.is_none())),
            None => (assessment, point),
        };
        Ok(self.search.learn(record.id, point, (assessment, outputs), record.source.is_some())?)
    }

    fn import(&mut self, import: &Import) -> Result<(), CoordinatorError> {
        let study = Arc::clone(&self.plan.study);
        let source: Arc<str> = import.path.as_str().into();
        // A repeat under noise is news, so a second reading of one source could not be told from it.
        if self.sources.contains(&source)
            && (study.objective.noisy || !self.plan.import_path(import).exists())
        {
            return Ok(());
        }
        let (first, round) = (self.store.end()?, self.store.round_count()?);
        let mut batch = Candidates::new(round, first, study.variables.dimension());
        let mut repeats = 0;
        import::read(self.plan, import, &mut |Imported { point, outputs, failure }| {
            let (id, fingerprint) = (EvaluationId(batch.ids().end), Fingerprint::of(&point));
            if self.points.contains(&fingerprint) && !study.objective.noisy {
                repeats += 1;
                return Ok(());
            }
            batch.push(&point, fingerprint);
            let translated = Translated::checked(&study, point);
            let assessment = translated.assess(&study, outputs.as_ref());
            let (worker, source, simulated) = (
                "".into(),
                Some(Arc::clone(&source)),
                outputs.as_ref().and_then(|outputs| outputs.value),
            );
            let record = Record {
                id,
                failure,
                assessment,
                simulated,
                worker,
                seconds: 0.0,
                finished: 0.0,
                source,
            };
            self.learn(&record, &translated, outputs.as_ref())?;
            self.store.add_records(&[(record, outputs.unwrap_or_default().pack())])?;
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
            "imported {} simulations from {source}{repeats}",
            grouped(batch.ids().end - first)
        );
        Ok(())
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
