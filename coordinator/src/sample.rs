//! One candidate with all that is needed to evaluate it, for trying it outside a run.

use std::path::Path;

use gass_common::bundle::{Bundle, BundledFile};
use gass_common::evaluation::{EvaluationId, Fingerprint, Outcome};
use gass_common::study::Study;

use crate::algorithm;
use crate::error::CoordinatorError;
use crate::plan::Plan;
use crate::search::space;
use crate::store::{RunDirectory, Store};

#[derive(Clone)]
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
        space::decode(&study, &mut point);
        Ok((
            Self { seed: study.seed, study, bundle, id: EvaluationId(0), point, outcome: None },
            population,
        ))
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
                // The answer to a noisy study is a mean. Its latest evaluation stands for it.
                let id = match best.id {
                    Some(id) => EvaluationId(id),
                    None => store
                        .last_success_at(Fingerprint::of(&best.point))?
                        .ok_or(CoordinatorError::NoBest)?,
                };
                (id, best.point, Some(store.outcome(id)?))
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
