//! The numbers of a simulation whose slopes are needed: the fitted residuals, each output that is a number,
//! and the simulated value of each measurement.

use std::ops::Range;

use gass_common::formula::Formula;
use gass_common::outputs::MISFIT;
use gass_common::study::Study;
use gass_optimizer::exploring::Posterior;

use super::group::{Group, groups};
use crate::score::ScoreSheet;

/// With more observations, no band is worked out.
const MOST_BANDED: usize = 50_000;

pub(super) struct Layout<'a> {
    study: &'a Study,
    /// What is added to each fitted residual. Under `robust` it makes those of the answer Huber's
    /// pseudo-residuals, for which the usual formulas hold.
    offsets: Vec<f64>,
    names: Vec<String>,
    /// The places of the groups that get a band.
    banded: Vec<usize>,
}

/// At a minimum of the misfit, a linear picture of it says nothing.
fn is_of_fit(study: &Study, name: &str) -> bool {
    let uses = |formula: &Formula| formula.names().any(|own| own == MISFIT);
    name == MISFIT || study.outputs.formula(name).is_some_and(|own| uses(&own.formula))
}

impl<'a> Layout<'a> {
    /// From the answer's.
    pub fn new(study: &'a Study, sheet: &ScoreSheet<'_>, groups: &[Group]) -> Self {
        let entries = study.observations.iter().zip(groups);
        let fitted = entries.clone().filter(|own| own.0.is_fitted);
        let all = fitted
            .flat_map(|(observed, group)| group.residuals.iter().map(move |&own| (observed, own)));
        let bends = all
            .clone()
            .filter(|own| !own.0.is_prior)
            .map(|(observed, own)| study.errors.pull(observed, own)[1]);
        let bend = bends.clone().sum::<f64>() / bends.count() as f64;
        let offsets = all.map(|(observed, own)| {
            if observed.is_prior { 0.0 } else { study.errors.pull(observed, own)[0] / bend - own }
        });
        let outputs = sheet.first().outputs().into_iter();
        let names = outputs.filter(|(name, own)| own.number().is_some() && !is_of_fit(study, name));
        let is_banded = study.observation_count() <= MOST_BANDED;
        Self {
            study,
            offsets: offsets.collect(),
            names: names.map(|own| own.0.to_owned()).collect(),
            banded: (0..groups.len())
                .filter(|&own| is_banded && !study.observations[own].is_prior)
                .collect(),
        }
    }

    pub fn residuals(&self) -> usize {
        self.offsets.len()
    }

    pub fn numbers(&self, sheet: &ScoreSheet<'_>) -> Option<Vec<f64>> {
        let groups = groups(self.study, sheet)?;
        let residuals = groups.iter().filter(|own| own.is_fitted).flat_map(|own| &own.residuals);
        let output = |name: &String| {
            sheet.first().named(name).ok().and_then(|own| own.number()).unwrap_or(f64::NAN)
        };
        let simulated =
            self.banded.iter().flat_map(|&place| groups[place].simulated.iter().copied());
        let residuals = residuals.zip(&self.offsets).map(|(own, offset)| own + offset);
        Some(residuals.chain(self.names.iter().map(output)).chain(simulated).collect())
    }

    /// The places of each series among the residuals, if their errors are autocorrelated.
    pub fn runs(&self, groups: &[Group]) -> Vec<Range<usize>> {
        let (mut runs, mut first) = (Vec::new(), 0);
        let entries = self.study.observations.iter().zip(&*self.study.measurements).zip(groups);
        for ((observed, measured), group) in entries.filter(|own| own.1.is_fitted) {
            let series = measured
                .series(observed)
                .into_iter()
                .map(|(_, own)| first + own.start..first + own.end);
            runs.extend(series.filter(|_| group.is_series && self.study.errors.is_autocorrelated));
            first += group.residuals.len();
        }
        runs
    }

    /// Those of the outputs. It gives the groups their bands.
    pub fn forecasts(
        &self,
        posterior: Option<&Posterior>,
        groups: &mut [Group],
    ) -> Vec<(String, Option<[f64; 3]>)> {
        let ends = posterior.iter().flat_map(|own| &own.forecasts).map(|own| own.ends);
        let mut ends =
            ends.map(|own| Some(own).filter(|own| own.iter().all(|end| end.is_finite())));
        let forecasts =
            self.names.iter().map(|name| (name.clone(), ends.next().flatten())).collect();
        for &place in &self.banded {
            let own = Vec::from_iter(ends.by_ref().take(groups[place].simulated.len()));
            let band = own.into_iter().map(|own| own.map(|[low, _, high]| [low, high]));
            groups[place].band = band.collect::<Option<_>>().unwrap_or_default();
        }
        forecasts
    }
}
