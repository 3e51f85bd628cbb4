//! Set-ups that are valid, but probably do not do what was meant. They are found without running anything.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use crate::bundle::{Bundle, BundledFile};
use crate::files::FileKind;
use crate::study::{Direction, Goal, Simulator, Study};
use crate::template::{is_shell, unwatched_stage};
use crate::text::shorten;

/// What `gass check` and a run both warn of.
pub fn find(study: &Study, bundle: &Bundle) -> Vec<String> {
    let (mut warnings, mut named) = (Vec::new(), HashSet::new());
    if let Simulator::Command(line) = &study.objective.simulator {
        warnings.extend(line.warnings());
        named.extend(line.words().iter().map(|word| word.text.trim_start_matches("./").to_owned()));
    }
    let templates = study.objective.templates.iter();
    let sources: HashMap<_, _> = templates.map(|entry| (&entry.target, &entry.source)).collect();
    for file in &bundle.files {
        if let Some((template, source)) = file.template(study).zip(sources.get(&file.shipped.path))
        {
            warnings.extend(template.warnings());
            let doubts = template.doubts.iter();
            warnings.extend(doubts.map(|doubt| format!("{source}:{}: {doubt}", doubt.line())));
        }
        warnings.extend(copied_interpreter(file, bundle));
        // A script that the command line does not name may never run.
        if named.contains(file.shipped.path.as_str()) {
            warnings.extend(hidden_crash(file));
            warnings.extend(unlisted_template(file, study));
        }
    }
    warnings.extend(study.goals.iter().filter_map(backward_score));
    warnings.dedup();
    warnings
}

fn backward_score(goal: &Goal) -> Option<String> {
    let advice = match goal.formula.as_score()?.skill.is_maximised() {
        None => format!("0 is best, so write `minimize = \"abs({})\"`", goal.name),
        Some(is_best) if is_best == (goal.direction == Direction::Maximize) => return None,
        Some(true) => "more is better, so write `maximize`".to_owned(),
        Some(false) => "less is better, so write `minimize`".to_owned(),
    };
    Some(format!("the goal `{}` seeks a bad fit: {advice}", goal.name))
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

/// A deck or a script that has placeholders, but is shipped as it is.
fn unlisted_template(file: &BundledFile, study: &Study) -> Option<String> {
    let text = file.text().filter(|_| file.shipped.kind != FileKind::Template)?;
    let is_variable = |after: &str| {
        let name = after.split_once("}}").and_then(|(inside, _)| inside.split([':', '[']).next());
        name.is_some_and(|name| study.variables.entry(name.trim()).is_some())
    };
    let line = text.lines().position(|line| line.split("{{").skip(1).any(is_variable))?;
    Some(format!(
        "{}:{}: a placeholder is not filled in, since the file is not under `templates`",
        file.shipped.path,
        line + 1
    ))
}

fn hidden_crash(file: &BundledFile) -> Option<String> {
    let name = file.shipped.path.as_str();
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
