//! What an output would be at points that were not simulated.

use std::collections::HashMap;
use std::sync::Arc;

use gass_common::evaluation::Fingerprint;
use gass_common::points::Setting;
use gass_common::study::Study;
use gass_optimizer::Unclear;
use gass_optimizer::exploring::{Atlas, Unknown};
use rayon::prelude::*;

use super::importance::Measured;
use crate::space::Space;

/// The points of a model.
const MOST_FITTED: usize = 300;

/// For each output and then each point: the low end of a 95% interval, the likeliest value and the high
/// end, or why the run cannot tell.
pub struct Forecasts(pub Vec<Vec<Result<[f64; 3], String>>>);

/// A design with some inputs set anew. By default it is the one at which a search would begin.
pub fn with_setting(study: &Arc<Study>, base: Option<&[f64]>, setting: &Setting) -> Vec<f64> {
    let space = Space::new(Arc::clone(study));
    space.with_setting(&base.map_or_else(|| space.first_guess(), <[f64]>::to_vec), setting)
}

/// Why the study itself would never simulate this design.
pub fn objection(study: &Arc<Study>, point: &[f64]) -> Option<String> {
    let beyond = study.variables.elements().find(|(variable, index, element)| {
        let (min, max) = variable.bounds(*index);
        !variable.domain.is_fixed() && !(min..=max).contains(&point[*element])
    });
    let beyond =
        beyond.map(|(own, index, _)| format!("has `{}` beyond its bounds", own.label(index)));
    beyond.or_else(|| {
        let space = Space::new(Arc::clone(study));
        Some(format!("breaks the constraint `{}`", space.broken(point)?.name))
    })
}

impl Forecasts {
    pub fn of(study: &Arc<Study>, outputs: &[Measured<'_>], points: &[Vec<f64>]) -> Self {
        let (space, labels) =
            (Space::new(Arc::clone(study)), Vec::from_iter(study.variables.labels()));
        let axes = space.problem().axes;
        let of_output = |Measured { values, .. }: &Measured<'_>| {
            let encoded =
                Vec::from_iter(values.iter().map(|(point, value)| (space.encode(point), *value)));
            let exact = values.iter().filter(|_| !study.objective.noisy);
            let exact = HashMap::<_, _>::from_iter(
                exact.map(|(point, value)| (Fingerprint::of(point), *value)),
            );
            let atlas = Atlas::new(&axes, &encoded, MOST_FITTED);
            let at = |point: &Vec<f64>| match (exact.get(&Fingerprint::of(point)), &atlas) {
                (Some(&value), _) => Ok([value; 3]),
                (None, Ok(atlas)) => {
                    atlas.forecast(&space.encode(point)).map_err(|cause| match cause {
                        Unknown::Beyond(axis) => {
                            format!("no simulation has had `{}` near that value", labels[axis])
                        }
                        Unknown::Unclear(cause) => cause.to_string(),
                    })
                }
                (None, Err(cause @ Unclear::Constant)) => {
                    Err(format!("{cause}, {}", gass_common::text::rounded(values[0].1)))
                }
                (None, Err(cause)) => Err(cause.to_string()),
            };
            points.iter().map(at).collect()
        };
        Self(outputs.par_iter().map(of_output).collect())
    }
}
