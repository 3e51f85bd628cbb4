//! Reads all that one simulation printed and wrote: its outputs, and the signs of `fail_if`.

use std::collections::BTreeMap;
use std::path::Path;

use gass_common::evaluation::Remarks;
use gass_common::files::RelativePath;
use gass_common::limits;
use gass_common::outputs::Outputs;
use gass_common::study::{Pattern, Study};
use gass_common::text::shorten;

use super::scan::{Detail, Findings, Scanner};
use super::{ReadError, Stream};

/// The reading of one simulation, from its start.
pub(crate) struct Reading<'a> {
    study: &'a Study,
    stdout: Scanner<'a>,
    stderr: Scanner<'a>,
    detail: Detail,
}

impl<'a> Reading<'a> {
    pub fn new(study: &'a Study, detail: Detail) -> Self {
        let signs = study.objective.fail_if.iter().filter(|sign| sign.file.is_none());
        let stderr = Scanner::new([], signs.map(|sign| &sign.regex), detail);
        Self { study, stdout: scanner(study, None, detail), stderr, detail }
    }

    pub fn feed(&mut self, stream: Stream, bytes: &[u8]) {
        match stream {
            Stream::Stdout => self.stdout.feed(bytes),
            Stream::Stderr => self.stderr.feed(bytes),
        }
    }

    /// Reads each file in `directory` once. The error is the sign of failure that was found.
    pub fn finish(self, directory: &Path) -> Result<Read<'a>, String> {
        let Self { study, stdout, stderr, detail } = self;
        let mut sources = BTreeMap::from([(None, stdout.finish())]);
        for file in study.output_files() {
            let read = || scanner(study, Some(file), detail).read_file(&directory.join(file));
            sources.entry(Some(file)).or_insert_with(read);
        }
        let stderr = stderr.finish();
        let named = sources.iter().map(|(file, findings)| (name(*file), findings));
        for (place, findings) in named.chain([("standard error", &stderr)]) {
            if let Some(line) = &findings.sign {
                return Err(format!("`fail_if` matches in {place}: {}", shorten(line.trim(), 300)));
            }
        }
        Ok(Read { study, sources, detail })
    }
}

/// What the readers found in each file, and under `None` in standard output.
pub(crate) struct Read<'a> {
    study: &'a Study,
    sources: BTreeMap<Option<&'a RelativePath>, Findings>,
    detail: Detail,
}

impl Read<'_> {
    /// The error says which output is missing.
    pub fn collect(mut self, remarks: &mut Remarks) -> Result<Outputs, String> {
        let (mut outputs, mut numbers) = (Outputs::default(), 0);
        for (required, reader) in self.study.outputs.required.iter().zip(self.study.readers()) {
            let (file, title) = (reader.file.as_ref(), &required.title);
            let finding = self.sources.get_mut(&file).and_then(|found| found.outputs.pop_front());
            let found = finding.unwrap_or(Err(ReadError::Empty)).map_err(|cause| {
                let is_last_line = file.is_none() && reader.pattern == Pattern::LastLine;
                let part = if is_last_line { "the last line of " } else { "" };
                format!("no {title} in {part}{}: {cause}", name(file))
            })?;
            let spread = found.value.number().and_then(|last| found.matches.spread(last));
            let spread = spread.or(found.remark).filter(|_| self.detail == Detail::Trial);
            let on_pattern = found.matches.confusion(reader.all).into_iter().chain(spread);
            let on_pattern = on_pattern
                .map(|problem| format!("the {} of the {title} {problem}", reader.pattern));
            let doubts = (!found.doubts.is_empty()).then(|| {
                format!(
                    "the {title} may be misread: in {}, {}",
                    name(file),
                    found.doubts.join("; ")
                )
            });
            for warning in on_pattern.chain(doubts) {
                remarks
                    .warnings
                    .extend((remarks.warnings.len() < limits::WARNINGS).then_some(warning));
            }
            let account = found.account.filter(|_| self.detail == Detail::Trial);
            remarks.accounts.extend(
                account.map(|account| format!("The {title}, from {}: {account}", name(file))),
            );
            remarks.units.push(found.unit);
            let is_taken = |name: &str| {
                let Study { variables, outputs, .. } = self.study;
                let is_read = outputs.required(name).is_some_and(|own| !own.is_wide());
                is_read || outputs.formula(name).is_some() || variables.entry(name).is_some()
            };
            let columns = found
                .columns
                .iter()
                .map(|(name, value)| (name, value))
                .filter(|own| !is_taken(own.0));
            for (name, value) in
                columns.chain((!reader.is_wide).then_some((&required.name, &found.value)))
            {
                if let Some(refusal) = outputs.refusal(name, value, numbers) {
                    return Err(format!("the {title} is {refusal}"));
                } else if outputs.get(name).is_some() {
                    return Err(format!(
                        "the {title} has the heading {name:?}, and so has other `columns`"
                    ));
                }
                numbers += value.numbers().len();
                outputs.insert(name, value.borrowed());
            }
        }
        Ok(outputs)
    }
}

fn name(file: Option<&RelativePath>) -> &str {
    file.map_or("standard output", RelativePath::as_str)
}

/// For `file`, or for standard output.
fn scanner<'a>(study: &'a Study, file: Option<&RelativePath>, detail: Detail) -> Scanner<'a> {
    let readers = || study.readers().filter(|reader| reader.file.as_ref() == file);
    let is_watched = file.is_none() || readers().next().is_some();
    let signs = study.objective.fail_if.iter();
    let signs = signs.filter(|sign| sign.file.as_ref().map_or(is_watched, |own| Some(own) == file));
    Scanner::new(readers(), signs.map(|sign| &sign.regex), detail)
}
