//! What a person would notice on looking through a trial's directory.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::Path;

use gass_common::files::PARAMS_FILE;
use gass_common::study::{Pattern, Reader, Simulator};
use gass_common::text::shorten;
use gass_coordinator::Candidate;
use gass_worker::{TRANSCRIPTS, file_end, plain_text};
use memchr::memmem;

pub const EXCERPT_BYTES: u64 = 256 << 10;
const MOST_FILES: usize = 50;
/// So many markers that do not occur are looked for in other spellings and files.
const MOST_SOUGHT: usize = 10;

/// The end of a file as plain text, unless it is empty or missing.
pub fn excerpt(path: &Path) -> Option<String> {
    Some(plain_text(&file_end(path, EXCERPT_BYTES).filter(|bytes| !bytes.is_empty())?))
}

pub fn after_trial(candidate: &Candidate, directory: &Path, is_success: bool) -> Vec<String> {
    let written = written_files(candidate, directory);
    let mut texts = Texts { directory, written: &written, excerpts: HashMap::new(), sought: 0 };
    let mut hints =
        Vec::from_iter(candidate.study.readers().filter_map(|reader| texts.about_marker(reader)));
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
    let mut seen = HashSet::new();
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
    let arguments = line.fill(&candidate.params()).unwrap_or_default().arguments;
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
    let shipped = candidate.bundle.files.iter().map(|file| file.shipped.path.as_str());
    let ours: HashSet<&str> = shipped.chain(TRANSCRIPTS).chain([PARAMS_FILE]).collect();
    let files = fs::read_dir(directory)
        .into_iter()
        .flatten()
        .flatten()
        .filter(|entry| entry.path().is_file());
    let mut names: Vec<String> = files
        .filter_map(|entry| entry.file_name().into_string().ok())
        .filter(|name| !ours.contains(name.as_str()))
        .take(MOST_FILES)
        .collect();
    names.sort();
    names
}

/// The files of a trial's directory, each read once.
struct Texts<'a> {
    directory: &'a Path,
    written: &'a [String],
    excerpts: HashMap<String, String>,
    sought: usize,
}

impl Texts<'_> {
    fn text(&mut self, name: &str) -> &str {
        let read = || excerpt(&self.directory.join(name)).unwrap_or_default();
        self.excerpts.entry(name.to_owned()).or_insert_with(read)
    }

    /// The line that an `after` was read from or, failing that, one that looks meant.
    fn about_marker(&mut self, reader: &Reader) -> Option<String> {
        let (Pattern::After(marker) | Pattern::Column { after: Some(marker), .. }) =
            &reader.pattern
        else {
            return None;
        };
        let own = reader.file.as_ref().map_or(TRANSCRIPTS[0], |file| file.as_str());
        let (text, show) = (self.text(own), |line: &str| shorten(line.trim(), 200));
        if let Some((earlier, at)) = memmem::find_iter(text.as_bytes(), marker).enumerate().last() {
            let line = text[text[..at].rfind('\n').map_or(0, |end| end + 1)..].lines().next()?;
            let which = if earlier > 0 && !reader.all {
                format!(" (the last of {})", earlier + 1)
            } else {
                String::new()
            };
            return Some(format!("{marker:?} is on this line{which}: {}", show(line)));
        }
        self.sought += 1;
        let loosely =
            |text: &str| text.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
        let wanted = Some(loosely(marker))
            .filter(|wanted| !wanted.is_empty() && self.sought <= MOST_SOUGHT)?;
        [own].into_iter().chain(TRANSCRIPTS).chain(self.written.iter().map(String::as_str)).find_map(|name| {
        let line = show(self.text(name).lines().rfind(|line| loosely(line).contains(&wanted))?);
        let place = match TRANSCRIPTS.iter().position(|transcript| *transcript == name) {
            _ if name == own => "this line, but case and spaces must match".to_owned(),
            Some(0) => "this line of standard output, so leave out `file`".to_owned(),
            Some(_) => "this line of standard error, so write the command as a string that ends in 2>&1".to_owned(),
            None => format!("this line of another file, so add file = {name:?}"),
        };
        Some(format!("Hint: {marker:?} resembles {place}: {line}"))
    })
    }
}
