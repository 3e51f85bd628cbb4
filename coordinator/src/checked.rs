//! A study that has passed every check, with its files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gass_common::bundle::Bundle;
use gass_common::study::{Study, StudyError};
use gass_common::warnings;
use gass_search::FirstRound;

pub struct CheckedStudy {
    pub study: Arc<Study>,
    pub bundle: Bundle,
    pub first_round: FirstRound,
    home: PathBuf,
}

impl CheckedStudy {
    /// Finds everything that can be wrong with a study before anything runs or is written. What it
    /// imports is left alone, since a run that resumes does not need it.
    pub fn load(path: &Path) -> Result<Self, StudyError> {
        let mut study = Study::load(path)?;
        let bundle = Bundle::collect(&mut study, path)?;
        let study = Arc::new(study);
        let home = path.parent().unwrap_or(path).to_owned();
        Ok(Self { first_round: FirstRound::of(Arc::clone(&study))?, study, bundle, home })
    }

    /// The study file's directory.
    pub fn home(&self) -> &Path {
        &self.home
    }

    /// What is valid, but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let mut found = warnings::find(&self.study, &self.bundle);
        found.extend(
            self.first_round.broken.iter().map(|name| {
                format!("`start` breaks the constraint `{name}`, so it is not simulated")
            }),
        );
        found
    }
}
