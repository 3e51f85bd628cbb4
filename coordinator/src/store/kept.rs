//! The files that `keep` brings back. They are committed with their simulations, so no kill parts
//! the two. `best/` only shows them, and can be made again at any time.

use std::collections::BTreeSet;
use std::fs;
use std::io;
use std::path::Path;

use gass_common::evaluation::{DesignId, SimulationId};
use gass_common::files::RelativePath;
use gass_common::kept::KeptFiles;
use gass_common::run_dir;

use super::read::whole;
use super::{FORMAT, Store, StoreError};

/// In `best/`, the ids whose directories are ours to remove.
pub(super) const LIST: &str = ".kept";

/// Those of one simulation.
pub(crate) struct Kept {
    pub id: SimulationId,
    /// Its case's folder.
    pub case: String,
    pub files: KeptFiles,
}

impl Store {
    pub(crate) fn add_kept(&mut self, Kept { id, case, files }: &Kept) -> Result<(), StoreError> {
        let row = (id.design.0 as i64, id.index, case, files.bytes());
        self.write(|connection| {
            connection.prepare_cached("REPLACE INTO kept VALUES (?, ?, ?, ?)")?.execute(row)
        })
    }

    pub(super) fn drop_kept(&mut self, id: DesignId) -> Result<(), StoreError> {
        self.write(|connection| {
            connection.prepare_cached("DELETE FROM kept WHERE design = ?")?.execute([id.0 as i64])
        })
    }

    /// The settled designs that have some, in order.
    pub fn kept_designs(&self) -> Result<Vec<DesignId>, StoreError> {
        let query = "SELECT DISTINCT design FROM kept JOIN designs ON id = design ORDER BY design";
        match self.format {
            FORMAT => self.rows(query, [], |row| whole(row, 0).map(DesignId)),
            _ => Ok(Vec::new()),
        }
    }

    pub(crate) fn kept(&self, id: SimulationId) -> Result<Option<Kept>, StoreError> {
        let query = "SELECT name, files FROM kept WHERE design = ? AND simulation = ?";
        let found = self.rows(query, (id.design.0 as i64, id.index), |row| row.try_into())?.pop();
        let kept = |(case, bytes)| {
            let files = KeptFiles::from_bytes(bytes)
                .ok_or_else(|| self.damaged(format!("the files of {id} are not whole")))?;
            Ok(Kept { id, case, files })
        };
        found.map(kept).transpose()
    }

    /// Brings `best/` into line. A failure here loses nothing, and so is only logged.
    pub(crate) fn show_kept(&self) {
        let best = self.directory().join(run_dir::BEST);
        if let Err(error) = self.lay_out(&best) {
            tracing::warn!(
                "cannot write the kept files to {}: {error}; the next start tries again",
                best.display()
            );
        }
    }

    fn lay_out(&self, best: &Path) -> io::Result<()> {
        let wanted = BTreeSet::from_iter(
            self.kept_designs().map_err(io::Error::other)?.into_iter().map(|id| id.0),
        );
        let listed = fs::read_to_string(best.join(LIST)).unwrap_or_default();
        let listed: BTreeSet<u64> = listed.lines().filter_map(|line| line.parse().ok()).collect();
        let is_there = |id: &u64| listed.contains(id) && best.join(id.to_string()).is_dir();
        if self.path == Path::new(":memory:") || (listed == wanted && wanted.iter().all(is_there)) {
            return Ok(());
        }
        let list = |ids: &BTreeSet<u64>| {
            let draft = best.join(".kept.part");
            fs::write(&draft, String::from_iter(ids.iter().map(|id| format!("{id}\n"))))?;
            fs::rename(draft, best.join(LIST))
        };
        fs::create_dir_all(best)?;
        list(&(&listed | &wanted))?;
        let draft = best.join(".part");
        for id in wanted.iter().filter(|id| !is_there(id)) {
            let _ = fs::remove_dir_all(&draft);
            self.write_design(DesignId(*id), &draft)?;
            fs::rename(&draft, best.join(id.to_string()))?;
        }
        for id in listed.difference(&wanted).filter(|id| is_there(id)) {
            // So that a kill leaves no directory that only looks whole.
            let _ = fs::remove_dir_all(&draft);
            fs::rename(best.join(id.to_string()), &draft)
                .and_then(|()| fs::remove_dir_all(&draft))?;
        }
        list(&wanted)
    }

    fn write_design(&self, design: DesignId, directory: &Path) -> io::Result<()> {
        let query = "SELECT simulation FROM kept WHERE design = ?";
        for index in
            self.rows(query, [design.0 as i64], |row| row.get(0)).map_err(io::Error::other)?
        {
            let kept = self.kept(SimulationId { design, index }).map_err(io::Error::other)?;
            let Some(Kept { case, files, .. }) = kept else { continue };
            let folder = match RelativePath::new(&case) {
                _ if case.is_empty() => directory.to_owned(),
                Ok(path) if path.as_str() == case && case.split('/').all(|own| own.len() < 256) => {
                    directory.join(path)
                }
                _ => directory.join(format!("%case-{index}")),
            };
            for (path, content) in files.iter() {
                let path = folder.join(path);
                fs::create_dir_all(path.parent().unwrap_or(&folder))?;
                fs::write(path, content)?;
            }
        }
        Ok(())
    }
}
