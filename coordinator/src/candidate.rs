//! One candidate with all that is needed to evaluate it, for trying it outside a run.

use std::path::Path;
use std::sync::Arc;

use gass_common::bundle::{Bundle, BundledFile};
use gass_common::evaluation::{DesignId, Outcome, SimulationId};
use gass_common::params::Params;
use gass_common::points;
use gass_common::study::Study;
use gass_common::text::{nearest, shorten};

use crate::checked::CheckedStudy;
use crate::error::CoordinatorError;
use crate::store::{History, RunDirectory, Store, Version};

#[derive(Clone)]
pub struct Candidate {
    pub study: Arc<Study>,
    pub bundle: Bundle,
    /// The run's seed.
    pub seed: u64,
    pub id: SimulationId,
    /// The design's.
    pub point: Vec<f64>,
    /// What the run has stored for it.
    pub outcome: Option<Outcome>,
}

impl Candidate {
    /// The point at which the search of `checked` would begin, at the cheapest level.
    pub fn first(checked: &CheckedStudy, case: Option<&str>) -> Result<Self, CoordinatorError> {
        let (study, bundle, point) =
            (Arc::clone(&checked.study), checked.bundle.clone(), checked.first_round.point.clone());
        let cheapest = study.cases.at_depth(study.cases.level_count() - 1).start;
        let id = SimulationId {
            design: DesignId(0),
            index: cheapest + find_case(&study, case)?.unwrap_or(0),
        };
        Ok(Self { seed: study.seed, study, bundle, id, point, outcome: None })
    }

    /// With the inputs of its case and its level.
    pub fn params(&self) -> Params<'_> {
        self.study.variables.params(self.study.cases.point(&self.point, self.id.index))
    }

    /// The same candidate with numbers of full length. They differ from its own by about 10⁻¹⁰,
    /// so a simulator that reads them whole gives the same value. `None` if no placeholder has room.
    pub fn lengthened(&self) -> Option<Self> {
        const NUDGE: f64 = 1.234_567_891_234_567e-10;
        let mut point = self.point.clone();
        for variable in
            self.study.variables.iter().filter(|variable| !variable.domain.is_discrete())
        {
            let (min, max) = variable.domain.bounds();
            for element in
                variable.elements.clone().filter(|&at| self.study.rounding.grid(at).is_some())
            {
                let value = point[element];
                let nudge = NUDGE * if value == 0.0 { max - min } else { value.abs() };
                // From zero it goes down if it can, because a minus sign takes room too.
                let nudged =
                    if value == 0.0 { [-nudge, nudge] } else { [value + nudge, value - nudge] };
                point[element] =
                    nudged.into_iter().find(|near| (min..=max).contains(near)).unwrap_or(value);
            }
        }
        self.study.rounding.apply(&mut point);
        (point != self.point).then(|| Self { point, ..self.clone() })
    }

    /// A candidate of the run in `directory`, with the study and the files that it was made for. By
    /// default it is the best, in the case that stands for it, and always at the last level.
    pub fn stored(
        directory: &Path,
        id: Option<u64>,
        case: Option<&str>,
    ) -> Result<Self, CoordinatorError> {
        let store = Store::open(directory)?;
        let summary = store.summary()?;
        if id.is_none() && summary.front.is_some() {
            return Err(CoordinatorError::SeveralGoals);
        }
        let id = match (id, summary.best) {
            (Some(id), _) => Some(DesignId(id)),
            // The answer to a noisy study is a mean. Its latest evaluation stands for it.
            (None, Some(best)) => store.designs_of(&best, 1)?.pop(),
            (None, None) => None,
        };
        let (id, history) = (id.ok_or(CoordinatorError::NoBest)?, History::read(&store)?);
        let version = history.version(id);
        let study = Arc::clone(&version.translator.old);
        let chunk = store.chunk(id, study.variables.dimension())?;
        let point = chunk
            .as_ref()
            .and_then(|chunk| chunk.point(id))
            .ok_or(CoordinatorError::NoSuchEvaluation(id))?;
        let record = store.records(id.0..id.0 + 1)?.pop();
        let usual = record.as_ref().map_or(0, |own| study.cases.case(own.simulation.id.index));
        let id = SimulationId { design: id, index: find_case(&study, case)?.unwrap_or(usual) };
        let mut outcome = None;
        if let Some(record) = &record
            && let Some(own) =
                store.simulations_of(record, &study)?.into_iter().find(|own| own.id == id)
        {
            let outputs = store.outputs_of(record, &own, &study)?;
            outcome =
                outputs.map(Outcome::Ok).or(own.failure.map(|own| Outcome::Failed(own.reason)));
        }
        Ok(Self { outcome, ..Self::of_version(&store, version, id, point.to_vec()) })
    }

    /// A design that the run need not have, for its present study: the answer, or else the start, with
    /// each `NAME=VALUE`.
    pub fn what_if(
        directory: &Path,
        (id, case): (Option<u64>, Option<&str>),
        assignments: &[String],
    ) -> Result<Self, CoordinatorError> {
        let store = Store::open(directory)?;
        let (history, summary) = (History::read(&store)?, store.summary()?);
        let base = match id.map(DesignId) {
            Some(id) if store.records(id.0..id.0.saturating_add(1))?.is_empty() => {
                return Err(CoordinatorError::NoSuchEvaluation(id));
            }
            Some(id) => history.row(&store, id)?.translated().point,
            None => summary.only_best().map(|best| best.point.clone()),
        };
        let setting = points::assignments(assignments, &history.study.variables);
        let setting = setting.map_err(CoordinatorError::Input)?;
        let id = SimulationId {
            design: DesignId(store.end()?),
            index: find_case(&history.study, case)?.unwrap_or(0),
        };
        let point = gass_search::with_setting(&history.study, base.as_deref(), &setting);
        Ok(Self::of_version(&store, history.version(DesignId(u64::MAX)), id, point))
    }

    fn of_version(store: &Store, version: &Version, id: SimulationId, point: Vec<f64>) -> Self {
        let files = version.header.files.iter().cloned().map(|shipped| BundledFile {
            source: RunDirectory::file_in(store.directory(), &shipped.sha256),
            shipped,
        });
        let (bundle, seed) = (Bundle { files: files.collect() }, version.header.seed);
        Self { study: Arc::clone(&version.translator.old), bundle, seed, id, point, outcome: None }
    }
}

/// The case with this name, if one is named.
pub fn find_case(study: &Study, name: Option<&str>) -> Result<Option<u32>, CoordinatorError> {
    let Some(name) = name else { return Ok(None) };
    let names = Vec::from_iter(study.cases.at_depth(0).map(|case| study.cases.name(case)));
    let advice = match nearest(name, names.iter().map(String::as_str)) {
        _ if !study.cases.has_cases() => "the study has no [cases]".to_owned(),
        Some(near) => format!("did you mean {near:?}?"),
        None => format!("the cases are {}", shorten(&names.join(", "), 300)),
    };
    let found = names.iter().position(|own| own == name && study.cases.has_cases());
    found
        .map(|case| Some(case as u32))
        .ok_or(CoordinatorError::NoSuchCase { name: name.to_owned(), advice })
}
