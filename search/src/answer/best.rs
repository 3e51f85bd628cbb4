//! A point with its score, as the answer has it. Its fields are part of the stored format.

use gass_common::evaluation::DesignId;
use gass_common::outputs::Outputs;
use gass_common::study::Study;
use gass_common::text::{brief, with_unit};
use gass_common::variables::Scalar;
use gass_optimizer::Estimate;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::score::{Score, ScoreSheet};
use crate::space::Space;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Best {
    /// `None` for the mean of several evaluations.
    pub id: Option<u64>,
    pub point: Vec<f64>,
    #[serde(rename = "measurement")]
    pub score: Score,
    /// How many evaluations the score is the mean of.
    pub samples: u64,
    pub standard_error: Option<f64>,
    /// Under noise, the latest of those evaluations. Formats 1 and 2 do not have them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub repeats: Vec<u64>,
}

impl Best {
    pub fn single(id: DesignId, point: Vec<f64>, score: Score) -> Self {
        let score = Score { cases: Vec::new(), ..score };
        Self { id: Some(id.0), point, score, samples: 1, standard_error: None, repeats: Vec::new() }
    }

    /// The optimiser's answer to a noisy study, in the study's terms.
    pub(crate) fn of_estimate(space: &Space, estimate: Estimate) -> Option<Self> {
        let Estimate { mut point, value, standard_error, samples, constraints } = estimate;
        space.decode(&mut point);
        let (mut excesses, none) = (constraints.into_iter(), Outputs::default());
        let sheet = ScoreSheet::new(&space.study, &point, &none);
        let quantities = space.study.constraints.iter().map(|constraint| {
            if constraint.is_on_inputs {
                return sheet.first().quantity(constraint).ok();
            }
            let last = excesses.nth(constraint.bounds.excesses(0.0).count() - 1)?;
            Some(constraint.bounds.number_with(last)).filter(|number| number.is_finite())
        });
        let score = Score {
            value: space.study.goal().direction.score(value),
            constraints: quantities.collect::<Option<_>>()?,
            ..Score::default()
        };
        (value.is_finite() && standard_error.is_finite()).then_some(Self {
            id: None,
            point,
            score,
            samples,
            standard_error: Some(standard_error),
            repeats: Vec::new(),
        })
    }

    /// Each input, with the derived ones, as a table shows it.
    pub fn brief_inputs(&self, study: &Study) -> Vec<String> {
        let params = study.variables.params(&self.point);
        let texts = params.inputs().flat_map(|input| {
            let unit = study.units.of(input.name);
            input.scalars.into_iter().map(move |own| match own {
                Scalar::Real(number) => with_unit(number, unit, brief),
                other => format!("{other} {unit}").trim_end().to_owned(),
            })
        });
        texts.collect()
    }

    pub fn to_json(&self, study: &Study, outputs: &Map<String, Value>) -> Value {
        let params = study.variables.params(&self.point);
        let mut best = match study.has_several_goals() {
            true => {
                json!({ "id": self.id, "goals": self.score.goals_by_name(study), "params": params })
            }
            false => json!({ "value": self.score.value, "params": params }),
        };
        if !study.constraints.is_empty() {
            best["constraints"] = self.score.constraints_by_name(study).into();
        }
        if study.objective.noisy {
            best["std_err"] = json!(self.standard_error);
            best["samples"] = json!(self.samples);
        }
        if let Some(id) = self.id.filter(|_| !study.has_several_goals()) {
            best["id"] = json!(id);
        }
        best["outputs"] = outputs.clone().into();
        best
    }
}
