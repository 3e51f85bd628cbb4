//! One candidate with all that is needed to evaluate it, for trying it outside a run.

use std::path::Path;
use std::sync::Arc;

use gass_common::bundle::{Bundle, BundledFile};
use gass_common::evaluation::{DesignId, Outcome};
use gass_common::study::Study;

use crate::checked::CheckedStudy;
use crate::error::CoordinatorError;
use crate::store::{History, RunDirectory, Store};

#[derive(Clone)]
pub struct Candidate {
    pub study: Arc<Study>,
    pub bundle: Bundle,
    /// The run's seed.
    pub seed: u64,
    pub id: DesignId,
    pub point: Vec<f64>,
    /// What the run has stored for it.
    pub outcome: Option<Outcome>,
}

impl Candidate {
    /// The point at which the search of `checked` would begin.
    pub fn first(checked: &CheckedStudy) -> Self {
        let (study, bundle, point) =
            (Arc::clone(&checked.study), checked.bundle.clone(), checked.first_round.point.clone());
        Self { seed: study.seed, study, bundle, id: DesignId(0), point, outcome: None }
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
    /// default, the best.
    pub fn stored(directory: &Path, id: Option<u64>) -> Result<Self, CoordinatorError> {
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
        let outcome = match store.records(id.0..id.0 + 1)?.pop() {
            Some(record) => store
                .outputs(&record, &study)?
                .map(Outcome::Ok)
                .or(record.simulation.failure.map(|failure| Outcome::Failed(failure.reason))),
            None => None,
        };
        let files = version.header.files.iter().cloned().map(|shipped| BundledFile {
            source: RunDirectory::file_in(store.directory(), &shipped.sha256),
            shipped,
        });
        let (bundle, seed) = (Bundle { files: files.collect() }, version.header.seed);
        Ok(Self { study, bundle, seed, id, point: point.to_vec(), outcome })
    }
}
