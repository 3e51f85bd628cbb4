//! An answer against each entry of `[observations]`.

use gass_common::formula::Skill;
use gass_common::study::Study;
use serde_json::{Value, json};

use crate::score::ScoreSheet;

/// Neighbouring residuals that correlate by more than this are not independent, if there are so many.
const SERIAL_CORRELATION: f64 = 0.5;
const LEAST_SERIES: usize = 30;

pub struct Group {
    pub title: String,
    pub is_fitted: bool,
    /// What it adds to the misfit, or would if it were fitted.
    pub misfit: f64,
    /// In the order of [`Skill::ALL`].
    pub skills: [f64; 4],
    /// For each observation.
    pub simulated: Vec<f64>,
    pub residuals: Vec<f64>,
    /// The 95% interval of each simulated value, if that is known.
    pub band: Vec<[f64; 2]>,
    /// The whole simulated series with its positions, if there is one.
    pub curve: Vec<(f64, f64)>,
    /// Whether its observations are measurements in an order.
    pub(super) is_series: bool,
}

pub(super) fn groups(study: &Study, sheet: &ScoreSheet<'_>) -> Option<Vec<Group>> {
    let entries = study.observations.iter().zip(study.measurements.iter());
    let groups = entries.map(|(observed, measured)| {
        let sheet = sheet.case(observed.case)?;
        let simulated = sheet.simulated(observed, measured).ok()?;
        let residuals = measured.residuals(observed, &simulated).ok()?;
        let mut curve = Vec::new();
        if let Some(at) =
            observed.at.as_ref().filter(|_| measured.labels.is_empty() && !observed.has_parts())
        {
            let (at, series) = (sheet.named(at).ok()?, sheet.named(&observed.output).ok()?);
            curve.extend(at.numbers().iter().copied().zip(series.numbers().iter().copied()));
        }
        let counted = residuals.iter().map(|&own| study.errors.counted(observed, own));
        Some(Group {
            title: observed.title.clone(),
            is_fitted: observed.is_fitted,
            misfit: counted.map(|own| own * own).sum(),
            skills: Skill::ALL.map(|(_, skill)| skill.of(&simulated, &measured.values)),
            simulated,
            residuals,
            band: Vec::new(),
            curve,
            is_series: !observed.is_prior && measured.labels.is_empty(),
        })
    });
    groups.collect()
}

impl Group {
    /// Its title, and whether it is left out of the fit.
    pub fn name(&self) -> String {
        format!("{}{}", self.title, if self.is_fitted { "" } else { ", not fitted" })
    }

    pub(super) fn has_runs(&self) -> bool {
        let products: f64 = self.residuals.windows(2).map(|pair| pair[0] * pair[1]).sum();
        let squares: f64 = self.residuals.iter().map(|own| own * own).sum();
        self.is_series
            && self.is_fitted
            && self.residuals.len() >= LEAST_SERIES
            && products > SERIAL_CORRELATION * squares
    }

    pub(super) fn to_json(&self) -> Value {
        let mut own = json!({ "misfit": self.misfit, "observations": self.residuals.len() });
        Skill::ALL.iter().zip(self.skills).for_each(|((name, _), value)| own[name] = json!(value));
        own
    }
}
