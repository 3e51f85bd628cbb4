//! The parts of designs: what they are, what they have shown, and what a search makes of that.
//! docs/methods/yield.md describes the method.
//!
//! | Module | Job |
//! | --- | --- |
//! | `shelf` | The designs whose parts may yet be simulated |
//! | `batch` | One design with its simulated parts |
//! | `aim` | A yield as margins on the limits, for an optimiser that knows only designs |

pub(crate) mod aim;
pub(crate) mod batch;
pub(crate) mod shelf;

use gass_common::study::{Location, Study, StudyError};
use gass_common::variables::Scatter;
use gass_optimizer::exploring::{Draws, Law};

/// Rounding may move a part by this share of its standard deviation.
const MOST_ROUNDING: f64 = 0.25;

pub(crate) fn draws(study: &Study, seed: u64) -> Draws {
    let law = |(_, scatter)| match scatter {
        Scatter::Uniform(_) => Law::Uniform,
        Scatter::Normal(_) | Scatter::LogNormal(_) => Law::Normal,
    };
    Draws { laws: study.variables.scattered().map(law).collect(), seed }
}

/// The point of the part of a design that lies at this site, as the simulator gets it.
pub(crate) fn part(study: &Study, design: &[f64], site: &[f64]) -> Vec<f64> {
    let mut point = design.to_vec();
    for ((element, scatter), &deviations) in study.variables.scattered().zip(site) {
        let value = scatter.apply(design[element], deviations).clamp(f64::MIN, f64::MAX);
        let is_whole = study.variables.at(element).is_some_and(|own| own.domain.is_discrete());
        let value = if is_whole { value.round() } else { value };
        point[element] = study.rounding.grid(element).map_or(value, |grid| grid.round(value)) + 0.0;
    }
    point
}

/// Finds an input whose placeholder has too few digits for its scatter at this design.
pub(crate) fn check_rounding(study: &Study, design: &[f64]) -> Result<(), StudyError> {
    let count = study.variables.scattered().count();
    for deviations in [-1.3, -0.7, 0.4, 1.0] {
        let point = part(study, design, &vec![deviations; count]);
        for (element, scatter) in study.variables.scattered() {
            let Some(variable) = study.variables.at(element) else { continue };
            let [exact, next] =
                [deviations, deviations + 1.0].map(|own| scatter.apply(design[element], own));
            let is_lost = (point[element] - exact).abs() > MOST_ROUNDING * (next - exact).abs();
            if is_lost && !variable.domain.is_discrete() {
                let cause = format!(
                    "variables.{}: a placeholder rounds away much of its scatter",
                    variable.name
                );
                return Err(study
                    .source
                    .error(&Location::default(), cause)
                    .with_help("give the format more digits"));
            }
        }
    }
    Ok(())
}
