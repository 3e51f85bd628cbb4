//! What the outputs would be at designs that were not simulated.

use std::path::Path;
use std::sync::Arc;

use gass_common::points::{self, Setting};
use gass_common::study::Study;
use gass_common::text::printable;
use gass_coordinator::store::{History, Store};
use gass_coordinator::{CoordinatorError, find_case};
use gass_search::{Forecasts, objection, with_setting};
use serde_json::{Value, json};

use crate::details::Details;
use crate::readings::Readings;
use crate::sample::{self, Sampled};

pub struct Prediction {
    pub study: Arc<Study>,
    pub points: Vec<Vec<f64>>,
    /// The outputs that are numbers.
    pub names: Vec<String>,
    pub forecasts: Forecasts,
    /// What a reader must know, and why an output has no forecast.
    pub notes: Vec<String>,
}

impl Prediction {
    /// At the answer, or else at the start, with each `NAME=VALUE`; and then with each row of a `file`.
    pub fn read(
        directory: &Path,
        assignments: &[String],
        file: Option<&Path>,
        case: Option<&str>,
    ) -> Result<Self, CoordinatorError> {
        let store = &Store::open(directory)?;
        let (history, summary) = (&History::read(store)?, store.summary()?);
        let (study, best) = (Arc::clone(&history.study), summary.only_best());
        let shared =
            points::assignments(assignments, &study.variables).map_err(CoordinatorError::Input)?;
        let rows = file.map(|path| {
            let rows = points::read(path, (None, None), &study.variables, false);
            rows.map_err(|cause| CoordinatorError::Input(format!("{}: {cause}", path.display())))
        });
        let (rows, mut notes) =
            rows.transpose()?.unwrap_or_else(|| (vec![Default::default()], Vec::new()));
        if let Some((element, _)) =
            rows[0].1.iter().find(|own| shared.iter().any(|one| one.0 == own.0))
        {
            let label = study.variables.labels().nth(*element).unwrap_or_default();
            return Err(CoordinatorError::Input(format!(
                "`{label}` is given a value, and has a column too"
            )));
        }
        let at = |(_, own): &(usize, Setting)| {
            with_setting(&study, best.map(|own| &own.point[..]), &[&shared[..], own].concat())
        };
        let points = Vec::from_iter(rows.iter().map(at));
        notes.extend(rows.iter().zip(&points).find_map(|((line, _), point)| {
            let place = file.map(|_| format!(" of line {line}")).unwrap_or_default();
            Some(printable(&format!("the design{place} {}", objection(&study, point)?)))
        }));

        let details = best.map(|best| Details::of_best(store, history, best)).transpose()?;
        let usual = details.and_then(|own| own.worst_case(&study, 0)).unwrap_or(0);
        if case.is_none() && study.cases.has_cases() {
            notes.push(format!(
                "this is in the case {}; --case names another",
                study.cases.name(usual)
            ));
        }
        let mut sample = sample::read(store, history)?;
        let id = best.and_then(|own| own.id).filter(|&id| sample.iter().all(|own| own.id.0 != id));
        history.for_each(store, id.map_or(0..0, |id| id..id + 1), |row| {
            sample.extend(Sampled::of(row));
            Ok::<(), CoordinatorError>(())
        })?;
        let readings =
            Readings::read(store, history, &sample, find_case(&study, case)?.unwrap_or(usual))?;
        let forecasts = Forecasts::of(&study, &readings.measured(), &points);
        for (name, own) in readings.names.iter().zip(&forecasts.0) {
            let mut unknown =
                rows.iter().zip(own).filter_map(|(row, own)| Some((row.0, own.as_ref().err()?)));
            let Some((line, reason)) = unknown.next() else { continue };
            let place = match (file, unknown.count()) {
                (None, _) => String::new(),
                (_, 0) => format!(" for line {line}"),
                (_, more) => format!(" for line {line} and {more} more"),
            };
            notes.push(printable(&format!("the run cannot tell `{name}`{place}: {reason}")));
        }
        let failed = sample.iter().filter(|own| own.assessment.is_failure()).count();
        notes.extend((failed > 0).then(|| format!("{failed} of {} designs failed, and a forecast holds only where the simulator works", sample.len())));
        notes.extend(
            readings
                .names
                .is_empty()
                .then(|| "no simulation has given an output that is a number".to_owned()),
        );
        Ok(Self { study, points, names: readings.names, forecasts, notes })
    }

    /// Of the point at this place.
    pub fn to_json(&self, place: usize) -> Value {
        let each = |own: &Vec<Result<[f64; 3], String>>| {
            json!(
                own[place]
                    .as_ref()
                    .ok()
                    .map(|[low, value, high]| json!({ "value": value, "low": low, "high": high }))
            )
        };
        self.names.iter().zip(self.forecasts.0.iter().map(each)).collect()
    }
}
