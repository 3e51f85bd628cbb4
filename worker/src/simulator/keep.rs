//! `keep`: the files of a simulation that go back with its result. Only the coordinator knows
//! whether its design is among the best.

use std::fs;
use std::io::Read;
use std::path::Path;

use gass_common::evaluation::Remarks;
use gass_common::files::RelativePath;
use gass_common::limits;
use gass_common::study::Keep;
use gass_common::text::{rough_size, shorten};

/// No more entries of a simulation's directory are looked at.
const MOST_ENTRIES: usize = 200_000;

/// The smallest go first, so that one huge file displaces no other. Links are not followed.
pub(super) fn collect(keep: &Keep, directory: &Path, remarks: &mut Remarks) {
    let (mut folders, mut found, mut seen) = (vec![String::new()], Vec::new(), 0..MOST_ENTRIES);
    while let Some(folder) = folders.pop() {
        for (entry, _) in
            fs::read_dir(directory.join(&folder)).into_iter().flatten().flatten().zip(&mut seen)
        {
            let path = format!("{folder}{}", entry.file_name().to_string_lossy());
            match entry.metadata() {
                Ok(own) if own.is_dir() => folders.push(path + "/"),
                Ok(own) if own.is_file() && keep.matches(&path) => found.push((own.len(), path)),
                _ => {}
            }
        }
    }
    found.sort_unstable();
    let mut warning = found.is_empty().then(|| "`keep` matches no file of a simulation".to_owned());
    let mut room = keep.bytes;
    for (count, (size, name)) in found.into_iter().enumerate() {
        let mut content = Vec::new();
        let read = || {
            let path = RelativePath::new(&name).map_err(|own| own.to_string())?;
            if size > room || count >= limits::KEPT_FILES {
                let (bytes, files) = (rough_size(keep.bytes), limits::KEPT_FILES);
                return Err(format!(
                    "a simulation keeps at most {files} files, and {bytes} unless `bytes` says more"
                ));
            }
            let file = fs::File::open(directory.join(&path));
            file.and_then(|own| own.take(size).read_to_end(&mut content))
                .map_err(|own| own.to_string())?;
            Ok(path)
        };
        match { read }() {
            Ok(path) => {
                remarks.files.push(&path, &content);
                room -= size;
            }
            Err(cause) => {
                _ = warning
                    .get_or_insert(format!("`keep` leaves out {}: {cause}", shorten(&name, 200)))
            }
        }
    }
    remarks.warnings.extend(warning);
}
