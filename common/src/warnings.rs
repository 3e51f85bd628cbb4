//! Set-ups that are valid, but probably do not do what was meant. They are found without running anything.

use std::path::Path;

use crate::bundle::{Bundle, BundledFile};
use crate::files::FileKind;
use crate::study::{Simulator, Study};
use crate::template::{Template, is_shell, unwatched_stage};
use crate::text::shorten;

/// What `gass check` and a run both warn of.
pub fn find(study: &Study, bundle: &Bundle) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Simulator::Command(line) = &study.objective.simulator {
        warnings.extend(line.warnings());
    }
    for file in &bundle.files {
        warnings.extend(file.template(study).iter().flat_map(Template::warnings));
        warnings.extend(copied_interpreter(file, bundle));
        if matches!(study.objective.simulator, Simulator::Command(_)) {
            warnings.extend(hidden_crash(file, study));
        }
    }
    warnings.dedup();
    warnings
}

/// Python finds its environment by where its program lies, so a copy has none.
fn copied_interpreter(file: &BundledFile, bundle: &Bundle) -> Option<String> {
    let path: &Path = file.shipped.path.as_ref();
    if !path.file_name()?.to_str()?.starts_with("python") {
        return None;
    }
    let (environment, shipped) = (file.source.parent()?.parent()?, path.parent()?.parent()?);
    let is_whole = |mark: &str| {
        let mark = shipped.join(mark);
        bundle.files.iter().any(|file| AsRef::<Path>::as_ref(&file.shipped.path).starts_with(&mark))
    };
    let mut marks = ["pyvenv.cfg", "conda-meta"].into_iter();
    marks.find(|mark| environment.join(mark).exists() && !is_whole(mark))?;
    Some(format!(
        "{} belongs to a virtual environment. Only that one file is shipped, so it will not find the environment's packages. \
         Write its absolute path, {}, or activate the environment and write `python`",
        path.display(),
        std::path::absolute(&file.source).ok()?.display()
    ))
}

/// Only scripts that the command line names are read, since others may never run.
fn hidden_crash(file: &BundledFile, study: &Study) -> Option<String> {
    let Simulator::Command(line) = &study.objective.simulator else {
        return None;
    };
    let name = file.shipped.path.as_str();
    line.words().iter().find(|word| word.text.trim_start_matches("./") == name)?;
    let script = file.text().filter(|_| file.shipped.kind != FileKind::Directory)?;
    let interpreter = script.lines().next()?.strip_prefix("#!").unwrap_or_default();
    if !name.ends_with(".sh") && !interpreter.split_whitespace().any(is_shell) {
        return None;
    }
    Some(format!(
        "{name} would not notice a crash in front of this pipe: {}. Send the output to a file instead, or use bash with `set -o pipefail`",
        shorten(unwatched_stage(&script)?.trim(), 200)
    ))
}
