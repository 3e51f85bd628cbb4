//! One candidate with all that is needed to evaluate it, for trying it outside a run.

use std::path::Path;

use gass_common::bundle::{Bundle, BundledFile};
use gass_common::evaluation::{EvaluationId, Outcome};
use gass_common::study::Study;

use crate::algorithm;
use crate::error::CoordinatorError;
use crate::plan::Plan;
use crate::search::space;
use crate::store::{RunDirectory, Store};

pub struct Sample {
    pub study: Study,
    pub bundle: Bundle,
    /// The run's seed.
    pub seed: u64,
    pub id: EvaluationId,
    pub point: Vec<f64>,
    /// What the run has stored for it.
    pub outcome: Option<Outcome>,
}

impl Sample {
    /// The centre of the search that `plan` would begin, and the size of its first round.
    pub fn first(plan: Plan) -> Result<(Self, usize), CoordinatorError> {
        let Plan { study, bundle } = plan;
        let dimension = study.variables.dimension();
        let mut search = algorithm::new_search(&study, study.seed)?;
        let mut point = space::first_guess(&study);
        let population = search.ask().len() / dimension;
        space::decode(&study.variables, &mut point);
        Ok((
            Self { seed: study.seed, study, bundle, id: EvaluationId(0), point, outcome: None },
            population,
        ))
    }

    /// A candidate of the run in `directory`, with the files as that run had them. By default, the best.
    pub fn stored(directory: &Path, id: Option<u64>) -> Result<Self, CoordinatorError> {
        let store = Store::open(directory)?;
        let (header, study) = (store.header()?, store.study()?);
        let (id, point, outcome) = match id {
            Some(id) => {
                let id = EvaluationId(id);
                let chunk = store.chunk(id, study.variables.dimension())?;
                let point = chunk
                    .as_ref()
                    .and_then(|chunk| chunk.point(id))
                    .ok_or(CoordinatorError::NoSuchEvaluation(id))?;
                (
                    id,
                    point.to_vec(),
                    store.records(id.0..id.0 + 1)?.pop().map(|record| record.outcome),
                )
            }
            None => {
                let best = store.summary()?.best.ok_or(CoordinatorError::NoBest)?;
                (
                    EvaluationId(best.id.unwrap_or(0)),
                    best.point,
                    Some(Outcome::Ok(best.measurement)),
                )
            }
        };
        let files = header.files.into_iter().map(|shipped| BundledFile {
            source: RunDirectory::file_in(store.directory(), &shipped.sha256),
            shipped,
        });
        Ok(Self {
            study,
            bundle: Bundle { files: files.collect() },
            seed: header.seed,
            id,
            point,
            outcome,
        })
    }
}
