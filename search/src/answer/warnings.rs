//! Signs that a run's answer is wrong, which only the run itself can see.

use std::collections::BTreeMap;

use gass_common::evaluation::{DesignId, Remarks};
use gass_common::limits;
use gass_common::outputs::{Outputs, Value};
use gass_common::study::{Required, Study};
use serde::{Deserialize, Serialize};

use super::lengths::Lengths;

/// Both the subject and the text.
pub const RELEASED_TABLES: &str = "an earlier release of gass has read some of the simulator's tables. It could end a table at a page break or a message without a word, so those series may have been cut. Compare with `gass replay`, and if they were, start again with --fresh";
/// How the subjects of doubts about measurements begin.
const OF_MEASUREMENTS: &str = "measurements: ";

/// So many different words after one number are kept.
const MOST_UNITS: usize = 4;

/// Its fields are part of the stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Warnings {
    /// Under what each is about, so that none is given twice.
    texts: BTreeMap<String, String>,
    /// For each number that is read, the words that have followed it, each with an evaluation.
    units: BTreeMap<String, BTreeMap<String, u64>>,
    /// Of each series.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    lengths: BTreeMap<String, Lengths>,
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

    /// The same without logging, for one that is worked out when a run is read.
    pub fn show(&mut self, text: String) {
        self.texts.insert(text.clone(), text);
    }

    /// Takes those about the study's files of measurements, in place of any from an earlier start.
    pub fn note_measurements(&mut self, study: &Study) {
        self.texts.retain(|subject, _| !subject.starts_with(OF_MEASUREMENTS));
        for text in study.measurement_warnings().into_iter().take(limits::WARNINGS / 2) {
            self.add(&format!("{OF_MEASUREMENTS}{text}"), text);
        }
    }

    /// Drops the warnings that the amendment from `old` to `new` may have mended. Those about a reader
    /// stay while it does. So do those about a changed outside file, whose subject is its absolute path.
    pub fn after_amendment(mut self, old: &Study, new: &Study) -> Self {
        let is_kept = |output: &&Required| {
            output.reader.is_some() && old.outputs.required(&output.name) == Some(output)
        };
        let readers = Vec::from_iter(new.outputs.required.iter().filter(is_kept));
        self.texts.retain(|subject, _| {
            let is_about = |output: &&Required| subject.ends_with(&format!(" {}", output.title));
            subject.starts_with('/')
                || (subject == RELEASED_TABLES && new.readers().any(|reader| reader.is_table()))
                || readers.iter().any(is_about)
        });
        Self { texts: self.texts, ..Self::default() }
    }

    pub(crate) fn note_lengths(&mut self, study: &Study, id: DesignId, outputs: &Outputs) {
        for (name, value) in outputs.iter() {
            let Value::Series(series) = value else { continue };
            if !self.lengths.contains_key(name) && self.lengths.len() < limits::OUTPUTS {
                self.lengths.insert(name.to_owned(), Lengths::default());
            }
            let Some(lengths) = self.lengths.get_mut(name) else { continue };
            lengths.add(series.len(), id.0);
            if lengths.varies() {
                let (subject, shortfall) = (format!("length of {name}"), lengths.shortfall());
                match shortfall {
                    None => self.remove(&subject),
                    Some(_)
                        if self.texts.contains_key(&subject) || !depends_on_length(study, name) => {
                    }
                    Some((full, short, id)) => {
                        let has_reader = study
                            .outputs
                            .required(name)
                            .is_some_and(|output| output.reader.is_some());
                        let advice = if has_reader {
                            format!("add `count = {full}` to its reader")
                        } else {
                            "have the simulator fail then".to_owned()
                        };
                        self.add(&subject, format!("the output `{name}` has {full} numbers in some evaluations, but {short} in evaluation {id}. If the others are missing there, the answer may be wrong; {advice}"));
                    }
                }
            }
        }
    }

    pub(crate) fn remove(&mut self, subject: &str) {
        self.texts.remove(subject);
    }

    pub fn note(&mut self, study: &Study, id: DesignId, remarks: &mut Remarks) {
        for warning in remarks.warnings.drain(..) {
            // The worker words them so, and what follows differs from run to run.
            let subject = [" is part of", " may be misread", " leaves out "]
                .iter()
                .find_map(|phrase| Some(warning.split_once(phrase)?.0));
            let subject = subject.unwrap_or(&warning).to_owned();
            self.add(&subject, warning);
        }
        for (name, text) in study.zone_warnings(&remarks.units) {
            self.add(&format!("zone of `{name}`"), text);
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

/// A series that is matched to observations by time or place may have any length.
fn depends_on_length(study: &Study, name: &str) -> bool {
    let is_matched = study
        .observations
        .iter()
        .any(|observed| observed.at.is_some() && observed.names().any(|used| used == name));
    !is_matched
        && study.formulas().any(|formula| formula.names().into_iter().any(|used| used == name))
        || study.constraint_outputs().any(|used| used == name)
}
