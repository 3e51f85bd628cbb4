//! One evaluation outside any run, in a directory that is kept.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use gass_common::bundle::Bundle;
use gass_common::evaluation::{Remarks, Report, RunId, SimulationId, Verdict, unique_number};
use gass_common::files::FileKind;
use gass_common::study::Study;

use crate::baseline::LINKED;
use crate::error::WorkerError;
use crate::job::{self, Job};
use crate::links::{self, LinkSet, Ownership};
use crate::resources::Share;
use crate::simulator::Runner;
use crate::task::{Stop, Task};
use crate::workspace::Workspace;

pub struct Trial<'a> {
    pub study: &'a Study,
    pub bundle: &'a Bundle,
    /// The run's seed.
    pub seed: u64,
    pub id: SimulationId,
    pub point: &'a [f64],
    pub threads: u32,
}

/// How a trial went.
pub struct Tried {
    pub verdict: Verdict,
    /// Without a server's start-up.
    pub time: Duration,
    pub remarks: Remarks,
}

impl Trial<'_> {
    /// Evaluates once, with no retries, in the empty `directory`, exactly as a slot would.
    pub fn run(&self, directory: &Path, cancelled: &AtomicBool) -> Result<Tried, WorkerError> {
        let error = |source| WorkerError::WorkDir { path: directory.to_owned(), source };
        let mut study = self.study.clone();
        study.objective.retries = 0;
        let sources: BTreeMap<_, _> =
            self.bundle.files.iter().map(|file| (&file.shipped.path, &file.source)).collect();
        let job = Job::new(RunId(0), self.seed, study, &self.bundle.manifest(), |file| {
            sources[&file.path].clone()
        })
        .map_err(error)?;
        let pinned = std::path::absolute(directory).map_err(error)?;
        let links = self.copy_links(pinned.join(LINKED)).map_err(error)?;
        let workspace =
            Workspace::create(&std::env::temp_dir(), None, unique_number())?.pinned_to(pinned);
        workspace.links.replace(links);
        let stop = Stop { cancelled, closed: cancelled };
        let mut runner = Runner::new(&workspace, Share::only(self.threads), stop);
        let report = runner.evaluate(&Task::new(self.id, None, self.point.to_vec(), Arc::new(job)));
        let start_up = runner.start_up();
        drop(runner);
        workspace.clear();
        let Report { verdict, seconds, remarks, .. } =
            report.ok_or(WorkerError::Interrupted)?.report;
        Ok(Tried {
            verdict,
            time: Duration::from_secs_f64(seconds).saturating_sub(start_up),
            remarks,
        })
    }

    /// A link to the user's own file would put that at risk.
    fn copy_links(&self, directory: PathBuf) -> io::Result<LinkSet> {
        for file in self.bundle.files.iter().filter(|file| file.shipped.kind == FileKind::Link) {
            let path = directory.join(&file.shipped.path);
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            job::copy(&file.source, File::create_new(&path)?)?;
            links::seal(&path, &file.shipped)?;
        }
        LinkSet::new(directory, Ownership::None, &self.bundle.manifest())
    }
}
