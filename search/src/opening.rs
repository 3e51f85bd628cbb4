//! A trial of the first round, which needs no simulation.

use std::sync::Arc;

use gass_common::study::{Study, StudyError};
use gass_optimizer::{AsynchronousSearch, Search};

use crate::optimizer::Optimizer;
use crate::space::Space;
use crate::tracker::Foresight;

/// How a study's search begins.
pub struct Opening {
    /// `start`, the middle of the ranges, or else the first point that the constraints allow.
    pub point: Vec<f64>,
    pub population: usize,
    /// The constraint that `start` breaks.
    pub broken: Option<String>,
}

impl Opening {
    /// Finds all that can be wrong with a search before it begins.
    pub fn of(study: Arc<Study>) -> Result<Self, StudyError> {
        let space = Space::new(Arc::clone(&study));
        if study.is_asynchronous() {
            Optimizer::<AsynchronousSearch>::new(&space, study.seed)?;
        }
        let points = first_round(&space)?;
        let (point, population) = (space.first_guess(), points.len());
        let Some(broken) = space.broken(&point) else {
            return Ok(Self { point, population, broken: None });
        };
        let Some(allowed) = points.into_iter().find(|point| space.broken(point).is_none()) else {
            let others = study
                .constraints
                .iter()
                .filter(|other| other.is_on_inputs && other.name != broken.name);
            let others = Vec::from_iter(others.map(|other| format!("`{}`", other.name))).join(", ");
            let with = if others.is_empty() {
                others
            } else {
                format!(" together with {}", gass_common::text::shorten(&others, 300))
            };
            return Err(study
                .source
                .error(
                    &broken.location,
                    format!(
                        "no point within the bounds was found that satisfies this constraint{with}"
                    ),
                )
                .with_help(
                    "loosen it or widen the bounds; if you know such a point, give it as `start`",
                ));
        };
        let has_start = study.variables.iter().any(|variable| variable.start.is_some());
        Ok(Self { point: allowed, population, broken: has_start.then(|| broken.name.clone()) })
    }
}

fn first_round(space: &Space) -> Result<Vec<Vec<f64>>, StudyError> {
    let mut optimizer = Optimizer::<Search>::new(space, space.study.seed)?;
    let proposals = optimizer.round(&Foresight { space, known: None }).into_iter();
    let mut points = Vec::from_iter(proposals.map(|proposal| proposal.point));
    points.iter_mut().for_each(|point| space.decode(point));
    Ok(points)
}
