//! How well an answer fits the observations, and how well they determine it.
//!
//! | Module | Job |
//! | --- | --- |
//! | `group` | An answer against each entry of `[observations]` |
//! | `parameter` | How well one input is determined |
//! | `numbers` | The numbers of a simulation whose slopes are needed |

mod group;
mod numbers;
mod parameter;

use std::collections::HashSet;
use std::sync::Arc;

use gass_common::study::Study;
use gass_common::text::shorten;
use gass_common::variables::Domain;
use gass_optimizer::exploring::{Calibration, Posterior, Verdict};
use gass_optimizer::{Doubt, covariance};
use serde_json::{Map, Value, json};

pub use self::group::Group;
use self::numbers::Layout;
pub use self::parameter::{Parameter, span};
use crate::score::Simulated;
use crate::space::Space;

/// With right sigmas, the residuals' standard deviation is about 1. It is judged from so many degrees of freedom on.
const USUAL_SCALES: std::ops::Range<f64> = 0.7..1.4;
const LEAST_FREEDOM: usize = 20;
/// With more parameters, the correlations leave out those without a standard error, and then all.
const MOST_CORRELATED: usize = 300;
/// A bound hides an error if it makes that so many times smaller.
const HIDDEN: f64 = 2.0;
/// It is worth a word if the checks have made an interval so many times wider.
const WIDENED: f64 = 1.25;

pub struct Fit {
    pub misfit: f64,
    /// Those that are fitted, with the priors.
    pub observations: usize,
    /// The inputs that are not fixed.
    pub parameters: Vec<Parameter>,
    /// For each entry of `[observations]`, and each prior.
    pub groups: Vec<Group>,
    /// Each output that is a number: the low end of a 95% interval, the likeliest value and the high end.
    pub forecasts: Vec<(String, Option<[f64; 3]>)>,
    /// Whether the standard errors are those of a minimum of the misfit.
    pub is_minimum: bool,
    /// Then it is not known whether the search has finished.
    is_large: bool,
    /// The residuals' size beside their sigmas, where that matters.
    scale: Option<f64>,
    posterior: Option<Posterior>,
    study: Arc<Study>,
}

impl Fit {
    /// At the answer `point`, if that can be compared with the observations. `others` are the points
    /// of other simulations, and `outputs_at` reads those of the few that are needed.
    pub fn at(
        study: &Arc<Study>,
        (point, outputs): (&[f64], &Simulated),
        others: &[Vec<f64>],
        mut outputs_at: impl FnMut(usize) -> Option<Simulated>,
    ) -> Option<Self> {
        let sheet = outputs.sheet(study, point, 0)?;
        let (mut groups, space) = (group::groups(study, &sheet)?, Space::new(Arc::clone(study)));
        let layout = Layout::new(study, &sheet, &groups);
        let (numbers, mut axes) = (layout.numbers(&sheet)?, space.problem().axes);
        // The order of choices says which are alike, but not how far apart.
        for (variable, _, element) in study.variables.elements() {
            if let Domain::Choices(_) = variable.domain {
                axes[element].kind = gass_optimizer::AxisKind::Choice;
            }
        }
        let (answer, encoded) =
            (&space.encode(point), Vec::from_iter(others.iter().map(|own| space.encode(own))));
        let encoded = Vec::from_iter(encoded.iter().map(Vec::as_slice));
        let mut numbers_at =
            |index: usize| layout.numbers(&outputs_at(index)?.sheet(study, &others[index], 0)?);
        let (squares, count) =
            (space.squares().filter(|_| study.minimises_misfit()), layout.residuals());
        let entries = groups.iter().zip(&*study.measurements).filter(|own| own.0.is_fitted);
        let limits = entries.flat_map(|(group, measured)| {
            measured.below.iter().map(|&place| group.residuals[place])
        });
        let idle = limits.filter(|residual| *residual == 0.0).count();
        let mut found = squares.as_ref().map(|squares| {
            let residuals_at = |index| Some(numbers_at(index)?[..count].to_vec());
            covariance((&axes, squares), (answer, &numbers[..count]), &encoded, residuals_at)
        });
        let posterior = squares.as_ref().and_then(|squares| {
            let (fields, numbers, runs) = (&space.fields(), &numbers, layout.runs(&groups));
            let has_true_sigmas = study.errors.is_absolute;
            Calibration {
                axes: &axes,
                squares,
                fields,
                answer,
                numbers,
                has_true_sigmas,
                runs,
                idle,
            }
            .posterior(&encoded, numbers_at)
        });
        let searched =
            Vec::from_iter((0..axes.len()).filter(|&axis| axes[axis].lower < axes[axis].upper));
        let freedom = count.saturating_sub(searched.len() + idle);
        let widening = ((freedom + idle).max(1) as f64 / freedom.max(1) as f64).sqrt();
        found.iter_mut().for_each(|own| own.deviation *= widening);
        let matters = match study.errors.is_absolute {
            true => freedom >= LEAST_FREEDOM,
            false => study.observations.iter().any(|own| own.is_prior),
        };
        let scale = found.as_ref().map(|own| own.deviation).filter(|_| matters);
        found.iter_mut().filter(|_| study.errors.is_absolute).for_each(|own| own.deviation = 1.0);
        let is_large = found.iter().any(|own| own.doubts.contains(&Some(Doubt::TooLarge)));

        let mut moving = vec![Vec::new(); axes.len()];
        for axis in searched {
            space
                .slopes(point, axis)
                .into_iter()
                .for_each(|(at, slope)| moving[at].push((axis, slope)));
        }
        let moved = study.variables.elements().filter(|&(.., at)| !moving[at].is_empty());
        let parameters = Vec::from_iter(moved.map(|(variable, index, at)| {
            let value = variable.domain.scalar(point[at]);
            let mut own = Parameter::new(variable.label(index), value, &moving[at], found.as_ref());
            let is_whole = is_large || (study.errors.is_autocorrelated && own.error.is_ok());
            posterior.iter().for_each(|posterior| {
                own.take((variable, index, &moving[at]), (posterior, answer), is_whole)
            });
            own
        }));
        let forecasts = layout.forecasts(posterior.as_ref(), &mut groups);
        Some(Self {
            misfit: groups.iter().filter(|own| own.is_fitted).map(|own| own.misfit).sum(),
            observations: count,
            parameters,
            groups,
            forecasts,
            is_minimum: found.is_none_or(|found| found.is_minimum),
            is_large,
            scale,
            posterior,
            study: Arc::clone(study),
        })
    }

    /// Points that fit the data, without end. `None` where there are no intervals.
    pub fn draws(&self, seed: u64) -> Option<impl Iterator<Item = Vec<f64>>> {
        let (posterior, space) = (self.posterior.as_ref()?, Space::new(Arc::clone(&self.study)));
        Some((0..).map(move |number| {
            let mut point = posterior.draw(seed, number);
            space.decode(&mut point);
            point
        }))
    }

    /// The forecasts of the outputs that no fitted entry is compared with.
    pub fn unmeasured(&self) -> impl Iterator<Item = (&String, [f64; 3])> {
        let entries = self
            .study
            .observations
            .iter()
            .zip(&*self.study.measurements)
            .filter(|own| own.0.is_fitted);
        let measured = HashSet::<_>::from_iter(
            entries.flat_map(|(observed, own)| own.series(observed)).map(|own| own.0),
        );
        self.forecasts
            .iter()
            .filter(move |own| !measured.contains(&own.0[..]))
            .filter_map(|(name, own)| Some((name, (*own)?)))
    }

    /// Up to so many parameters. If there are more, each vector has only its first element.
    pub fn shown(&self, most: usize) -> Vec<&Parameter> {
        let is_shown = |own: &&Parameter| {
            self.parameters.len() <= most || !own.label.ends_with(']') || own.label.ends_with("[0]")
        };
        self.parameters.iter().filter(is_shown).take(most).collect()
    }

    /// Whether the data show that an input lies clear of this value.
    pub fn rules_out(&self, label: &str, value: f64) -> bool {
        let own = self
            .parameters
            .iter()
            .find(|own| own.label == label && own.error.is_ok() && self.is_minimum);
        own.and_then(|own| own.interval).is_some_and(|[low, high]| value < low || value > high)
    }

    /// The pairs of parameters that correlate by more than `least`, the strongest first.
    pub fn correlated(&self, least: f64) -> Vec<(&Parameter, &Parameter, f64)> {
        let all =
            &Vec::from_iter(self.listed().into_iter().filter(|parameter| parameter.error.is_ok()));
        let pairs =
            (0..all.len()).flat_map(|i| all[i + 1..].iter().map(move |&other| (all[i], other)));
        let pairs = pairs.filter_map(|(one, other)| Some((one, other, one.correlation(other)?)));
        let mut strong =
            Vec::from_iter(pairs.filter(|(.., correlation)| correlation.abs() > least));
        strong.sort_by(|left, right| right.2.abs().total_cmp(&left.2.abs()));
        strong
    }

    /// Those whose correlations are given.
    fn listed(&self) -> Vec<&Parameter> {
        let is_small = self.parameters.len() <= MOST_CORRELATED;
        let listed =
            Vec::from_iter(self.parameters.iter().filter(|one| is_small || one.error.is_ok()));
        if listed.len() <= MOST_CORRELATED { listed } else { Vec::new() }
    }

    /// Why the standard errors may mislead.
    pub fn cautions(&self) -> Vec<String> {
        let mut cautions = Vec::new();
        if self.parameters.iter().all(|parameter| parameter.error.is_err()) {
            return cautions;
        }
        if !self.is_minimum {
            let text = "the misfit can still fall by more than its noise, so the standard errors are rough; \
                        either the search has not finished, or a constraint or a step holds it back";
            cautions.push(text.to_owned());
        }
        if let Some(scale) = self.scale.filter(|scale| !USUAL_SCALES.contains(scale)) {
            let effect = match self.study.errors.is_absolute {
                true => "which the errors take as true",
                false => "and the errors scale a prior's sigma by that too",
            };
            let remedy =
                if self.is_large && scale > 1.0 { "raise the budget, or else " } else { "" };
            cautions.push(format!("the residuals are {scale:.2} times their sigmas, {effect}; {remedy}give the measurements their true sigmas"));
        }
        let serial = self
            .groups
            .iter()
            .filter(|group| group.has_runs() && !self.study.errors.is_autocorrelated);
        let serial = Vec::from_iter(serial.map(|group| group.title.as_str())).join(", ");
        if !serial.is_empty() {
            cautions.push(format!(
                "neighbouring residuals of {} are alike, so the standard errors are too small; the model may lack something, or else set `autocorrelation = true` under [fit]",
                shorten(&serial, 300)
            ));
        }
        let hidden =
            self.parameters.iter().filter(|own| own.hidden > HIDDEN).map(|own| &own.label[..]);
        let hidden = shorten(&Vec::from_iter(hidden).join(", "), 300);
        if !hidden.is_empty() {
            cautions.push(format!("the standard error of {hidden} holds only if those without one are where they were found; go by its interval"));
        }
        cautions.extend(self.about_checks());
        cautions
    }

    fn about_checks(&self) -> Option<String> {
        let posterior = self.posterior.as_ref()?;
        let inputs = self.parameters.iter().map(|own| (&own.label, own.widening));
        let outputs = self
            .forecasts
            .iter()
            .zip(&posterior.forecasts)
            .map(|(own, found)| (&own.0, found.widening));
        let widened = outputs.chain(inputs).filter(|own| own.1 > WIDENED).map(|own| &own.0[..]);
        let widened = shorten(&Vec::from_iter(widened).join(", "), 300);
        match posterior.verdict {
            Verdict::Unchecked if !self.is_minimum || self.study.objective.noisy => None,
            Verdict::Unchecked => Some(
                "the intervals take the model to be linear, and no simulation has checked that yet; a larger budget may".to_owned(),
            ),
            Verdict::Poor => Some(
                "the intervals are rough: most simulations at their edge fitted far worse than a linear model would; \
                 priors, or other scales for the variables, may help".to_owned(),
            ),
            Verdict::Checked => (!widened.is_empty()).then(|| {
                format!("simulations have shown that the model bends, so the interval of {widened} has been widened")
            }),
        }
    }

    /// The `fit` of a result.
    pub fn to_json(&self) -> Value {
        let by_label = |entry: &dyn Fn(&Parameter) -> Option<Value>| -> Map<String, Value> {
            self.parameters
                .iter()
                .filter_map(|parameter| Some((parameter.label.clone(), entry(parameter)?)))
                .collect()
        };
        let listed = self.listed();
        let row = |one: &&Parameter| {
            let entry = |other: &&Parameter| (other.label.clone(), json!(one.correlation(other)));
            (one.label.clone(), Value::from_iter(listed.iter().map(entry)))
        };
        let forecast =
            |(name, own): &(String, Option<[f64; 3]>)| {
                (
                    name.clone(),
                    json!(own.map(
                        |[low, value, high]| json!({ "value": value, "low": low, "high": high })
                    )),
                )
            };
        json!({
            "misfit": self.misfit,
            "observations": self.observations,
            "std_err": by_label(&|parameter| Some(json!(parameter.error.ok()))),
            "interval": by_label(&|parameter| Some(json!(parameter.interval))),
            "forecast": Map::from_iter(self.forecasts.iter().map(forecast)),
            "correlation": Map::from_iter(listed.iter().map(row)),
            "no_std_err": by_label(&|parameter| parameter.error.err().map(Value::from)),
            "groups": Map::from_iter(self.groups.iter().map(|own| (own.title.clone(), own.to_json()))),
            "cautions": self.cautions(),
        })
    }
}
