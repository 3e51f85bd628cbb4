//! A study that has passed every check, with its files.

use std::path::Path;

use gass_common::bundle::Bundle;
use gass_common::study::{Study, StudyError};

use crate::algorithm;

pub struct Plan {
    pub study: Study,
    pub bundle: Bundle,
}

impl Plan {
    /// Finds everything that can be wrong with a study before anything runs or is written.
    pub fn load(path: &Path) -> Result<Self, StudyError> {
        let mut study = Study::load(path)?;
        algorithm::new_search(&study, study.seed)?;
        let bundle = Bundle::collect(&mut study, path)?;
        Ok(Self { study, bundle })
    }
}
