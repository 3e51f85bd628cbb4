//! How well an answer fits the observations, and how well they determine it.

use std::sync::Arc;

use gass_common::study::Study;
use gass_common::text::{rounded, with_error};
use gass_common::variables::{Domain, Scalar};
use gass_optimizer::{Covariance, Doubt, covariance};
use serde_json::{Map, Value, json};

use crate::score::{ScoreSheet, Simulated};
use crate::space::Space;

/// Neighbouring residuals that correlate by more than this are not independent, if there are so many.
const SERIAL_CORRELATION: f64 = 0.5;
const LEAST_SERIES: usize = 30;
/// With right sigmas, the residuals' standard deviation is about 1.
const USUAL_SCALES: std::ops::Range<f64> = 0.7..1.4;
/// With more parameters, the correlations leave out those without a standard error. This is twice
/// the most that have errors; 10,000 would otherwise give 100,000,000 nulls.
const MOST_WITH_NULLS: usize = 300;

pub struct Fit {
    pub misfit: f64,
    pub observations: usize,
    /// The inputs that are not fixed.
    pub parameters: Vec<Parameter>,
    /// For each entry of `[observations]`.
    pub groups: Vec<Group>,
    /// Whether the standard errors are those of a minimum of the misfit.
    pub is_minimum: bool,
    /// If a variable has a prior: the factor by which the errors scale every sigma.
    prior_scale: Option<f64>,
}

pub struct Parameter {
    pub label: String,
    pub value: Scalar,
    /// Its standard error, or why it has none.
    pub error: Result<f64, &'static str>,
    /// Its part of a factor of the covariance, of length 1.
    direction: Vec<f64>,
}

pub struct Group {
    pub title: String,
    /// For each observation.
    pub simulated: Vec<f64>,
    pub residuals: Vec<f64>,
    /// The whole simulated series with its positions, if there is an `at`.
    pub curve: Vec<(f64, f64)>,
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
        let groups = groups(study, &outputs.sheet(study, point, 0)?)?;
        let residuals = Vec::from_iter(groups.iter().flat_map(|group| &group.residuals).copied());
        let space = Space::new(Arc::clone(study));
        let mut axes = space.problem().axes;
        // The order of choices says which are alike, but not how far apart.
        for (variable, _, element) in study.variables.elements() {
            if let Domain::Choices(_) = variable.domain {
                axes[element].kind = gass_optimizer::AxisKind::Choice;
            }
        }
        let encoded = Vec::from_iter(others.iter().map(|other| space.encode(other)));
        let encoded = Vec::from_iter(encoded.iter().map(Vec::as_slice));
        let residuals_at = |index: usize| {
            Some(outputs_at(index)?.sheet(study, &others[index], 0)?.into_residuals())
        };
        let answer = (&space.encode(point)[..], &residuals[..]);
        let found = space
            .squares()
            .map(|squares| covariance((&axes, &squares), answer, &encoded, residuals_at));
        let searched = (0..axes.len()).filter(|&axis| axes[axis].lower < axes[axis].upper);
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
            Parameter::new(variable.label(index), value, &moving[at], found.as_ref())
        }));
        let has_prior =
            study.observations.iter().any(|own| study.variables.entry(&own.output).is_some());
        Some(Self {
            misfit: residuals.iter().map(|residual| residual * residual).sum(),
            observations: residuals.len(),
            parameters,
            groups,
            prior_scale: found.as_ref().filter(|_| has_prior).map(|found| found.deviation),
            is_minimum: found.is_none_or(|found| found.is_minimum),
        })
    }

    /// The pairs of parameters that correlate by more than `least`, the strongest first.
    pub fn correlated(&self, least: f64) -> Vec<(&Parameter, &Parameter, f64)> {
        let all =
            &Vec::from_iter(self.parameters.iter().filter(|parameter| parameter.error.is_ok()));
        let pairs =
            (0..all.len()).flat_map(|i| all[i + 1..].iter().map(move |&other| (all[i], other)));
        let pairs = pairs.filter_map(|(one, other)| Some((one, other, one.correlation(other)?)));
        let mut strong =
            Vec::from_iter(pairs.filter(|(.., correlation)| correlation.abs() > least));
        strong.sort_by(|left, right| right.2.abs().total_cmp(&left.2.abs()));
        strong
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
        if let Some(scale) = self.prior_scale.filter(|scale| !USUAL_SCALES.contains(scale)) {
            cautions.push(format!(
                "the residuals are {scale:.2} times their sigmas, and the errors scale a prior's sigma by that too; \
                 give the measurements their true sigmas"
            ));
        }
        let serial = self.groups.iter().filter(|group| group.has_runs());
        let serial = Vec::from_iter(serial.map(|group| group.title.as_str())).join(", ");
        if !serial.is_empty() {
            cautions.push(format!(
                "neighbouring residuals of {} are alike, so the standard errors are too small; the model may lack something",
                gass_common::text::shorten(&serial, 300)
            ));
        }
        cautions
    }

    /// The `fit` of a result.
    pub fn to_json(&self) -> Value {
        let by_label = |entry: &dyn Fn(&Parameter) -> Option<Value>| -> Map<String, Value> {
            self.parameters
                .iter()
                .filter_map(|parameter| Some((parameter.label.clone(), entry(parameter)?)))
                .collect()
        };
        let is_small = self.parameters.len() <= MOST_WITH_NULLS;
        let listed =
            Vec::from_iter(self.parameters.iter().filter(|one| is_small || one.error.is_ok()));
        let row = |one: &&Parameter| {
            let entry = |other: &&Parameter| (other.label.clone(), json!(one.correlation(other)));
            (one.label.clone(), Value::from_iter(listed.iter().map(entry)))
        };
        let group = |group: &Group| {
            (
                group.title.clone(),
                json!({ "misfit": group.misfit(), "observations": group.residuals.len() }),
            )
        };
        json!({
            "misfit": self.misfit,
            "observations": self.observations,
            "std_err": by_label(&|parameter| Some(json!(parameter.error.ok()))),
            "correlation": Map::from_iter(listed.iter().map(row)),
            "no_std_err": by_label(&|parameter| parameter.error.err().map(Value::from)),
            "groups": Map::from_iter(self.groups.iter().map(group)),
            "cautions": self.cautions(),
        })
    }
}

fn groups(study: &Study, sheet: &ScoreSheet<'_>) -> Option<Vec<Group>> {
    let entries = study.observations.iter().zip(study.measurements.iter());
    let groups = entries.map(|(observed, measured)| {
        let sheet = sheet.case(observed.case)?;
        let simulated = sheet.simulated(observed, measured).ok()?;
        let residuals = measured.residuals(observed, &simulated).ok()?;
        let mut curve = Vec::new();
        if let Some(at) = &observed.at {
            let (at, series) = (sheet.named(at).ok()?, sheet.named(&observed.output).ok()?);
            curve.extend(at.numbers().iter().copied().zip(series.numbers().iter().copied()));
        }
        Some(Group { title: observed.title.clone(), simulated, residuals, curve })
    });
    groups.collect()
}

impl Group {
    pub fn misfit(&self) -> f64 {
        self.residuals.iter().map(|residual| residual * residual).sum()
    }

    fn has_runs(&self) -> bool {
        let products: f64 = self.residuals.windows(2).map(|pair| pair[0] * pair[1]).sum();
        self.residuals.len() >= LEAST_SERIES && products > SERIAL_CORRELATION * self.misfit()
    }
}

impl Parameter {
    /// `slopes` has the axes that move it.
    fn new(
        label: String,
        value: Scalar,
        slopes: &[(usize, f64)],
        found: Option<&Covariance>,
    ) -> Self {
        let mut parameter =
            Self { label, value, error: Err("the goal is not the misfit"), direction: Vec::new() };
        let Some(Covariance { doubts, factors, deviation, .. }) = found else { return parameter };
        let along =
            |factor: &Vec<f64>| slopes.iter().map(|(axis, slope)| slope * factor[*axis]).sum();
        let direction: Vec<f64> = factors.iter().map(along).collect();
        let length = direction.iter().map(|part| part * part).sum::<f64>().sqrt();
        // One that an equality ties to others still moves while some of those lie on their bounds.
        let is_tied = slopes.len() > 1 && length > 0.0;
        let mut doubts = slopes.iter().filter_map(|(axis, _)| doubts[*axis]);
        parameter.error = match doubts.find(|doubt| !is_tied || *doubt != Doubt::OnBound) {
            None if length.is_normal() => Ok(deviation * length),
            None | Some(Doubt::Undetermined) => Err("not determined by the data"),
            Some(Doubt::Unclear) => Err("not determined by the simulations so far"),
            Some(Doubt::OnBound) => Err("on a bound"),
            Some(Doubt::NoSlope) => Err("a choice"),
            Some(Doubt::FewPoints) => Err("too few simulations near the answer"),
            Some(Doubt::FewResiduals) => Err("no more observations than parameters"),
            Some(Doubt::TooLarge) => Err("the calibration is too large"),
        };
        parameter.direction = direction.into_iter().map(|part| part / length).collect();
        parameter
    }

    /// `None` unless both have a standard error.
    pub fn correlation(&self, other: &Self) -> Option<f64> {
        self.error.and(other.error).ok()?;
        let products = self.direction.iter().zip(&other.direction).map(|(a, b)| a * b);
        Some(if self.label == other.label { 1.0 } else { products.sum::<f64>().clamp(-1.0, 1.0) })
    }
}

/// Its value with its error, or with the reason for none.
impl std::fmt::Display for Parameter {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (&self.value, self.error) {
            (value, Ok(error)) => {
                formatter.write_str(&with_error(value.number().unwrap_or_default(), error))
            }
            (Scalar::Real(number), Err(reason)) => {
                write!(formatter, "{} ({reason})", rounded(*number))
            }
            (value, Err(reason)) => write!(formatter, "{value} ({reason})"),
        }
    }
}
