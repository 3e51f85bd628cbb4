//! The versions of the study that have listed a source, and what they make of what it does not say.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use gass_common::files::Digest;
use gass_common::run_dir;
use gass_common::study::{Import, Study, StudyError};
use gass_common::variables::{Scalar, labels};
use gass_search::redefined;

use crate::checked::CheckedStudy;
use crate::store::{Store, Version};

pub(crate) struct Origin<'a> {
    pub checked: &'a CheckedStudy,
    pub import: &'a Import,
    /// From the first that listed the source, under any name. The last is the present one.
    pub studies: Vec<Arc<Study>>,
    /// The number of the first of those, from 0.
    pub since: usize,
    /// Of a file's content, or of the id of a run's present version.
    pub sha256: Option<Digest>,
    /// Whether the file was another then.
    is_edited: bool,
}

impl<'a> Origin<'a> {
    /// `earlier` are the run's versions before that of `checked`.
    pub fn new(checked: &'a CheckedStudy, import: &'a Import, earlier: &[Version]) -> Self {
        let mut origin =
            Self { checked, import, studies: Vec::new(), since: 0, sha256: None, is_edited: false };
        let (name, sha256) = (import.name(), origin.digest());
        // For each listing of it: since when, and whether the file was the same.
        let listings = earlier.iter().enumerate().flat_map(|(number, version)| {
            let (name, sha256) = (&name, &sha256);
            // Another sheet of the same file is another source.
            let listed =
                version.translator.old.imports.iter().filter(|own| own.sheet == import.sheet);
            listed.map(Import::name).filter_map(move |listed| {
                let stored = version.header.sources.iter().find(|source| source.name == listed);
                let is_same = stored
                    .and_then(|stored| stored.sha256.as_ref())
                    .map(|own| Some(own) == sha256.as_ref());
                (listed == *name || is_same == Some(true)).then(|| {
                    (stored.map_or(number, |own| own.since.min(number)), is_same != Some(false))
                })
            })
        });
        let listings = Vec::from_iter(listings);
        origin.since = listings.iter().map(|listing| listing.0).min().unwrap_or(earlier.len());
        origin.is_edited = !listings.is_empty() && listings.iter().all(|listing| !listing.1);
        let studies = earlier[origin.since..].iter().map(|version| &version.translator.old);
        Self { studies: studies.chain([&checked.study]).cloned().collect(), sha256, ..origin }
    }

    /// A run counts as the same while it only grows.
    fn digest(&self) -> Option<Digest> {
        if !self.is_run() {
            return Digest::of(File::open(self.path()).ok()?).ok();
        }
        let header = Store::open(&run_dir::of(&self.path())).and_then(|store| store.header());
        Digest::of(&header.ok()?.id.to_le_bytes()[..]).ok()
    }

    pub fn path(&self) -> PathBuf {
        self.checked.home().join(&self.import.path)
    }

    pub fn is_run(&self) -> bool {
        let path = self.path();
        path.is_dir()
            || path.extension().is_some_and(|extension| extension == "db" || extension == "toml")
    }

    pub fn error(&self, cause: String) -> StudyError {
        self.checked
            .study
            .source
            .error(&self.import.location, format!("{}: {cause}", self.import.path))
    }

    /// The value of each input that a file may leave unsaid. Only one that a later version has added
    /// need not be fixed.
    pub(super) fn presumed(&self) -> HashMap<String, Scalar> {
        let mut presumed = HashMap::new();
        for (age, study) in self.studies.iter().enumerate() {
            for variable in study.variables.iter() {
                for (index, label) in variable.labels().enumerate() {
                    let value =
                        variable.presumed(index).filter(|_| age > 0 || variable.domain.is_fixed());
                    presumed
                        .entry(label)
                        .or_insert(value.map(|value| variable.domain.scalar(value)));
                }
            }
        }
        // Rows from before a study had cases count as the first.
        let (first, now) = (&self.studies[0].variables, &self.checked.study);
        for (variable, &at) in now.variables.given().iter().zip(&*now.cases.point(&[], 0)) {
            if first.entry(&variable.name).is_none() || variable.domain.is_fixed() {
                presumed.entry(variable.name.clone()).or_insert(Some(variable.domain.scalar(at)));
            }
        }
        presumed.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
    }

    /// Whether a derived variable that the source does not say has been defined in another way since.
    /// The stored simulations know what they had, and nothing must be added to them.
    pub(super) fn is_outdated(&self, says: impl Fn(&str) -> bool) -> Result<bool, StudyError> {
        let now = &self.checked.study;
        for then in &self.studies {
            let changed = redefined(then, now);
            let is_unsaid = |name: &str, size| labels(name, size).any(|label| !says(&label));
            let gone = then
                .variables
                .derived()
                .iter()
                .filter(|own| now.variables.get(&own.name).is_some());
            let kept = now.variables.derived().iter().filter(|own| {
                changed.contains(&own.name[..]) && then.variables.entry(&own.name).is_some()
            });
            if let Some(derived) = gone.chain(kept).find(|own| is_unsaid(&own.name, own.size)) {
                return self.refuse_if_edited(&derived.name).map(|()| true);
            }
        }
        Ok(false)
    }

    /// Nobody can tell under which of the two values the new rows of a file were made.
    pub(super) fn refuse_if_edited(&self, label: &str) -> Result<(), StudyError> {
        let cause =
            format!("it has changed, and has no column for `{label}`, which has changed too");
        let error = || {
            self.error(cause).with_help("add that column, or list the new rows as a further file")
        };
        if self.is_edited && !self.is_run() { Err(error()) } else { Ok(()) }
    }

    /// For each output that the study declares or uses, the names under which a file may have it.
    /// A name means what it did in the first version that has it.
    pub(super) fn output_names(&self) -> Vec<(&str, Vec<&str>)> {
        let now = &self.checked.study;
        let mut names = Vec::from_iter(now.output_names().into_iter().map(|own| (own, Vec::new())));
        let mut seen = HashSet::new();
        for then in &self.studies {
            let new: HashSet<&str> =
                then.output_names().into_iter().filter(|own| seen.insert(*own)).collect();
            let changed = redefined(then, now);
            let readers = then.outputs.required.iter().filter(|own| new.contains(&own.name[..]));
            let readers = Vec::from_iter(
                readers.filter(|reader| now.outputs.required(&reader.name) != Some(reader)),
            );
            for (name, columns) in &mut names {
                columns.extend(new.get(name).filter(|own| !changed.contains(**own)));
                let reader = now.outputs.required(name).and_then(|own| own.reader.as_ref());
                let renamed = readers.iter().filter(|own| {
                    own.reader.as_ref().zip(reader).is_some_and(|(old, new)| old.reads_like(new))
                });
                columns.extend(renamed.map(|renamed| renamed.name.as_str()));
            }
        }
        names
    }
}
