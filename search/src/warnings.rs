//! Signs that a run's answer is wrong, which only the run itself can see.

use std::collections::BTreeMap;

use gass_common::evaluation::{EvaluationId, Remarks};
use gass_common::limits;
use gass_common::study::Study;
use serde::{Deserialize, Serialize};

/// So many different words after one number are kept.
const MOST_UNITS: usize = 4;

/// Its fields are part of the stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Warnings {
    /// Under what each is about, so that none is given twice.
    texts: BTreeMap<String, String>,
    /// For each number that is read, the words that have followed it, each with an evaluation.
    units: BTreeMap<String, BTreeMap<String, u64>>,
}

impl Warnings {
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.texts.values().map(String::as_str)
    }

    /// Keeps and logs a warning, unless there is one about `subject`.
    pub fn add(&mut self, subject: &str, text: String) {
        if self.texts.len() < limits::WARNINGS && !self.texts.contains_key(subject) {
            tracing::warn!("{text}");
            self.texts.insert(subject.to_owned(), text);
        }
    }

    /// Drops the warnings that an amendment may have mended. Those about a changed outside file
    /// stay; their subject starts with its absolute path.
    pub fn after_amendment(mut self) -> Self {
        self.texts.retain(|subject, _| subject.starts_with('/'));
        Self { texts: self.texts, ..Self::default() }
    }

    pub(crate) fn remove(&mut self, subject: &str) {
        self.texts.remove(subject);
    }

    pub fn note(&mut self, study: &Study, id: EvaluationId, remarks: &mut Remarks) {
        for warning in remarks.warnings.drain(..) {
            // The worker words one about an ambiguous label so, and what follows differs from run to run.
            let subject = warning.split(" is part of").next().unwrap_or_default().to_owned();
            self.add(&subject, warning);
        }
        for (output, unit) in study.outputs.required.iter().zip(remarks.units.drain(..)) {
            let name = &output.title;
            let units = self.units.entry(name.clone()).or_default();
            // A series may have two in one evaluation.
            for unit in unit.split(" or ").take(MOST_UNITS.saturating_sub(units.len())) {
                units.entry(unit.to_owned()).or_insert(id.0);
            }
            if units.len() > 1 {
                let seen = units.iter().map(|(unit, id)| match unit.as_str() {
                    "" => format!("none in evaluation {id}"),
                    unit => format!("{unit:?} in evaluation {id}"),
                });
                let text = format!(
                    "the word after the {name} varies: {}. If it is a unit, the numbers cannot be compared, and the answer is wrong; have the simulator keep to one unit",
                    seen.collect::<Vec<_>>().join(", ")
                );
                self.add(&format!("unit of {name}"), text);
            }
        }
    }
}
