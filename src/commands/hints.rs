//! What a person would notice on looking through a trial's directory.

use std::fs;
use std::path::Path;

use gass_common::files::PARAMS_FILE;
use gass_common::study::{Pattern, Reader, Simulator};
use gass_common::text::shorten;
use gass_coordinator::Candidate;
use gass_worker::{TRANSCRIPTS, file_end, plain_text};

pub const EXCERPT_BYTES: u64 = 256 << 10;
const MOST_FILES: usize = 50;

/// The end of a file as plain text, unless it is empty or missing.
pub fn excerpt(path: &Path) -> Option<String> {
    Some(plain_text(&file_end(path, EXCERPT_BYTES).filter(|bytes| !bytes.is_empty())?))
}

pub fn after_trial(candidate: &Candidate, directory: &Path, is_success: bool) -> Vec<String> {
    let written = written_files(candidate, directory);
    let mut hints: Vec<String> = candidate
        .study
        .readers()
        .filter_map(|reader| about_marker(reader, directory, &written))
        .collect();
    let objective = &candidate.study.objective;
    let watched = objective.fail_if.iter().filter_map(|sign| sign.file.as_ref());
    hints.extend(watched.filter(|file| !directory.join(file).exists()).map(|file| {
        format!("Hint: `fail_if` looks in {file}, which the simulator did not write this time. Is the name right?")
    }));
    if matches!(objective.simulator, Simulator::Server(_)) && !written.is_empty() {
        hints.push(format!(
            "Hint: the server wrote {}. Its directory lasts, so it must not take an earlier evaluation's file for this one's.",
            written.join(", ")
        ));
    }
    let mut seen = std::collections::HashSet::new();
    hints.retain(|hint| seen.insert(hint.clone()));
    let Simulator::Command(line) = &objective.simulator else {
        return hints;
    };
    if is_success {
        return hints;
    }
    let folders =
        candidate.study.output_files().filter_map(|file| Some(file.as_str().rsplit_once('/')?.0));
    hints.extend(folders.filter(|folder| !directory.join(folder).exists()).take(1).map(|folder| {
        format!("Hint: there is no folder {folder}. If the simulator expects one, list it under `files`.")
    }));
    if !written.is_empty() {
        hints.push(format!("The simulator wrote: {}", written.join(", ")));
    }
    let arguments = line
        .fill(&candidate.study.variables.params(&candidate.point))
        .unwrap_or_default()
        .arguments;
    if arguments.iter().any(|argument| ["<", ">", "|", "&&", "2>&1"].contains(&argument.as_str())) {
        hints.push(
            "Hint: < > | and && need a shell. Write the command as one string, not as a list."
                .to_owned(),
        );
    }
    hints.push(
        "The simulator runs in a directory of its own. List any files that it reads under `files`."
            .to_owned(),
    );
    hints
}

fn written_files(candidate: &Candidate, directory: &Path) -> Vec<String> {
    let is_ours = |name: &str| {
        name == PARAMS_FILE
            || TRANSCRIPTS.contains(&name)
            || candidate.bundle.files.iter().any(|file| file.shipped.path.as_str() == name)
    };
    let files = fs::read_dir(directory)
        .into_iter()
        .flatten()
        .flatten()
        .filter(|entry| entry.path().is_file());
    let mut names: Vec<String> = files
        .filter_map(|entry| entry.file_name().into_string().ok())
        .filter(|name| !is_ours(name))
        .take(MOST_FILES)
        .collect();
    names.sort();
    names
}

/// The line that an `after` was read from or, failing that, one that looks meant.
fn about_marker(reader: &Reader, directory: &Path, written: &[String]) -> Option<String> {
    let (Pattern::After(marker) | Pattern::Column { after: Some(marker), .. }) = &reader.pattern
    else {
        return None;
    };
    let own = reader.file.as_ref().map_or(TRANSCRIPTS[0], |file| file.as_str());
    let text = excerpt(&directory.join(own)).unwrap_or_default();
    let show = |line: &str| shorten(line.trim(), 200);
    if let Some(line) = text.lines().rfind(|line| line.contains(marker)) {
        let count = text.matches(marker).count();
        let which = if count > 1 && !reader.all {
            format!(" (the last of {count})")
        } else {
            String::new()
        };
        return Some(format!("{marker:?} is on this line{which}: {}", show(line)));
    }
    let loosely =
        |text: &str| text.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
    let wanted = Some(loosely(marker)).filter(|wanted| !wanted.is_empty())?;
    [own].into_iter().chain(TRANSCRIPTS).chain(written.iter().map(String::as_str)).find_map(|name| {
        let line = show(excerpt(&directory.join(name))?.lines().rfind(|line| loosely(line).contains(&wanted))?);
        let place = match TRANSCRIPTS.iter().position(|transcript| *transcript == name) {
            _ if name == own => "this line, but case and spaces must match".to_owned(),
            Some(0) => "this line of standard output, so leave out `file`".to_owned(),
            Some(_) => "this line of standard error, so write the command as a string that ends in 2>&1".to_owned(),
            None => format!("this line of another file, so add file = {name:?}"),
        };
        Some(format!("Hint: {marker:?} resembles {place}: {line}"))
    })
}
