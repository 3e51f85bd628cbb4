//! A study that has passed every check, with its files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use gass_common::bundle::Bundle;
use gass_common::study::{Import, Study, StudyError};
use gass_common::warnings;
use gass_search::{Opening, Translated};

use crate::error::CoordinatorError;
use crate::import;

pub struct Plan {
    pub study: Arc<Study>,
    pub bundle: Bundle,
    pub opening: Opening,
    /// The study file's directory.
    home: PathBuf,
}

impl Plan {
    /// Finds everything that can be wrong with a study before anything runs or is written. What it
    /// imports is left alone, since a run that resumes does not need it.
    pub fn load(path: &Path) -> Result<Self, StudyError> {
        let mut study = Study::load(path)?;
        let bundle = Bundle::collect(&mut study, path)?;
        let study = Arc::new(study);
        let home = path.parent().unwrap_or(path).to_owned();
        Ok(Self { opening: Opening::of(Arc::clone(&study))?, study, bundle, home })
    }

    pub fn import_path(&self, import: &Import) -> PathBuf {
        self.home.join(&import.path)
    }

    /// Reads all that the study imports. Returns how many simulations there are, and how many of
    /// them the study can score and use.
    pub fn check_imports(&self) -> Result<(u64, u64), CoordinatorError> {
        let (mut count, mut usable) = (0, 0);
        for entry in &self.study.imports {
            import::read(self, entry, &mut |simulation| {
                let assessment = Translated::checked(&self.study, simulation.point)
                    .assess(&self.study, simulation.outputs.as_ref());
                (count, usable) = (count + 1, usable + u64::from(assessment.eligible().is_some()));
                Ok(())
            })?;
        }
        Ok((count, usable))
    }

    /// What is valid, but probably not meant.
    pub fn warnings(&self) -> Vec<String> {
        let mut found = warnings::find(&self.study, &self.bundle);
        found.extend(
            self.opening.broken.iter().map(|name| {
                format!("`start` breaks the constraint `{name}`, so it is not simulated")
            }),
        );
        found
    }
}
