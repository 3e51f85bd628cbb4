//! Finds and checks the files that a study ships.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

use crate::files::{Digest, FileKind, PARAMS_FILE, PathError, RelativePath, ShippedFile};
use crate::study::{Location, Simulator, Study, StudyError, TemplateEntry};
use crate::template::{CommandLine, Rounding, Template};
use crate::{limits, run_dir, tls};

/// Deeper than this, a directory is taken for a loop of symbolic links.
const DEEPEST: usize = 32;
/// A larger shipped file is taken for data, not for a script or a deck.
const LARGEST_TEXT: u64 = 16 << 20;

/// Everything that a worker needs beside the study's text, in path order.
#[derive(Clone, Debug)]
pub struct Bundle {
    pub files: Vec<BundledFile>,
}

#[derive(Clone, Debug)]
pub struct BundledFile {
    pub shipped: ShippedFile,
    /// Where its content is on this host.
    pub source: PathBuf,
}

impl BundledFile {
    /// Its content, if it could be a script or a deck.
    pub(crate) fn text(&self) -> Option<String> {
        let is_small = self.shipped.size <= LARGEST_TEXT;
        let content = is_small.then(|| fs::read(&self.source).ok())??;
        Some(String::from_utf8_lossy(&content).into_owned())
    }

    /// Its placeholders, if it is a template.
    pub fn template(&self, study: &Study) -> Option<Template> {
        let is_template = self.shipped.kind == FileKind::Template;
        Template::parse(&is_template.then(|| fs::read(&self.source).ok())??, &study.variables).ok()
    }
}

impl Bundle {
    /// Collects the files of the study that was read from `study_path`, and gives the study the
    /// rounding that its placeholders call for.
    pub fn collect(study: &mut Study, study_path: &Path) -> Result<Self, StudyError> {
        let bundle;
        (bundle, study.rounding) = Self::read(study, study_path)?;
        Ok(bundle)
    }

    fn read(study: &Study, study_path: &Path) -> Result<(Self, Rounding), StudyError> {
        let root =
            study_path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
        let (found, rounding) = Default::default();
        let outputs = study.output_files().collect();
        let mut collector = Collector {
            study,
            study_path,
            root,
            outputs,
            found,
            bytes: 0,
            linked_bytes: 0,
            rounding,
        };
        let objective = &study.objective;
        for template in &objective.templates {
            collector.add_template(template)?;
        }
        for entry in &objective.files {
            collector.add_tree(entry.path.as_ref(), entry.kind, &entry.location, 0)?;
        }
        match &objective.simulator {
            Simulator::Command(line) | Simulator::Server(line) => collector.add_named(line)?,
            Simulator::Python { file, .. } => {
                collector.add_tree(Some(file), FileKind::Plain, &objective.location, 0)?
            }
            Simulator::Builtin(_) => {}
        }
        // Sizes are known by now, so nothing over a limit is ever read.
        let files = collector.found.into_iter().map(|(path, found)| found.hash(path, study));
        Ok((Self { files: files.collect::<Result<_, _>>()? }, collector.rounding))
    }

    pub fn manifest(&self) -> Vec<ShippedFile> {
        self.files.iter().map(|file| file.shipped.clone()).collect()
    }
}

struct Found {
    source: PathBuf,
    kind: FileKind,
    executable: bool,
    size: u64,
    location: Location,
}

impl Found {
    fn hash(self, path: RelativePath, study: &Study) -> Result<BundledFile, StudyError> {
        let digest = match self.kind {
            FileKind::Directory => Digest::of(io::empty()),
            FileKind::Plain | FileKind::Template | FileKind::Link => {
                File::open(&self.source).and_then(Digest::of)
            }
        };
        let sha256 =
            digest.map_err(|error| unreadable(study, &self.location, &self.source, &error))?;
        let shipped = ShippedFile {
            path,
            kind: self.kind,
            executable: self.executable,
            size: self.size,
            sha256,
        };
        Ok(BundledFile { shipped, source: self.source })
    }
}

fn unreadable(study: &Study, location: &Location, path: &Path, error: &io::Error) -> StudyError {
    let path: PathBuf = path.components().filter(|part| *part != Component::CurDir).collect();
    let report = study.source.error(location, format!("cannot read {}: {error}", path.display()));
    if error.kind() != io::ErrorKind::NotFound {
        return report;
    }
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    report.with_help(if name.contains(['*', '?']) {
        "patterns are not expanded; name each file, or their directory"
    } else if path.iter().any(|part| part == "~") {
        "~ is not expanded; write the absolute path"
    } else if name.contains(' ') {
        "in a list, each argument is a string of its own"
    } else if path.with_extension("py").exists() {
        "give the file's whole name, with .py"
    } else if path.with_file_name(name.replace('.', "/")).with_extension("py").exists() {
        "give the module's path, as in package/module.py"
    } else {
        "paths are relative to the study file"
    })
}

struct Collector<'a> {
    study: &'a Study,
    study_path: &'a Path,
    root: &'a Path,
    /// The files that are read after a simulation.
    outputs: HashSet<&'a RelativePath>,
    found: BTreeMap<RelativePath, Found>,
    bytes: u64,
    linked_bytes: u64,
    rounding: Rounding,
}

impl Collector<'_> {
    /// A file left by a run by hand must never pass for an evaluation's own input or output.
    fn is_stale(&self, path: &RelativePath) -> bool {
        path.as_str() == PARAMS_FILE || self.outputs.contains(path)
    }

    fn add(
        &mut self,
        path: &RelativePath,
        source: PathBuf,
        kind: FileKind,
        location: &Location,
    ) -> Result<(), StudyError> {
        if self.is_stale(path) || self.found.contains_key(path) {
            return Ok(());
        }
        let study = self.study;
        let error = |message: String| study.source.error(location, message);
        let metadata = fs::metadata(&source)
            .map_err(|cause| unreadable(self.study, location, &source, &cause))?;
        if kind != FileKind::Directory && !metadata.is_file() {
            return Err(error(format!("{} is not a regular file", source.display())));
        }
        let size = if metadata.is_file() { metadata.len() } else { 0 };
        let (bytes, limit, help) = match kind {
            FileKind::Link => (
                &mut self.linked_bytes,
                limits::LINKED_BYTES,
                "put such data on every worker's host, and name it by its absolute path",
            ),
            _ => (
                &mut self.bytes,
                limits::SHIPPED_BYTES,
                "list large data that the simulator only reads under `links`",
            ),
        };
        *bytes = bytes.saturating_add(size);
        if *bytes > limit {
            let limit = limit >> 30;
            let message =
                format!("with {path}, the shipped files are over the limit of {limit} GiB");
            return Err(error(message).with_help(help));
        }
        if self.found.len() == limits::FILES {
            return Err(error(format!(
                "the study is over the limit of {} shipped files",
                limits::FILES
            )));
        }
        let executable = metadata.is_file() && metadata.permissions().mode() & 0o111 != 0;
        self.found.insert(
            path.clone(),
            Found { source, kind, executable, size, location: location.clone() },
        );
        Ok(())
    }

    fn add_template(&mut self, entry: &TemplateEntry) -> Result<(), StudyError> {
        let source = self.root.join(&entry.source);
        self.add(&entry.target, source.clone(), FileKind::Template, &entry.location)?;
        let error = |message: String| self.study.source.error(&entry.location, message);
        // Templates are collected first, so nothing else has been counted.
        if self.bytes > limits::TEMPLATE_BYTES {
            return Err(error(format!(
                "the templates are over the limit of {} MiB",
                limits::TEMPLATE_BYTES >> 20
            )));
        }
        let content = fs::read(&source)
            .map_err(|cause| unreadable(self.study, &entry.location, &source, &cause))?;
        let template = Template::parse(&content, &self.study.variables)
            .and_then(|template| template.refusal().cloned().map_or(Ok(template), Err))
            .map_err(|cause| error(format!("{}:{}: {cause}", entry.source, cause.line())))?;
        let added = self.rounding.add_template(&template, &self.study.variables);
        added.map_err(|cause| error(format!("{}: {cause}", entry.source)))
    }

    /// Adds a file, or a directory with all that is in it. `None` is the study's own directory.
    fn add_tree(
        &mut self,
        path: Option<&RelativePath>,
        kind: FileKind,
        location: &Location,
        depth: usize,
    ) -> Result<(), StudyError> {
        let study = self.study;
        let source = path.map_or(self.root.to_owned(), |path| self.root.join(path));
        if let Some(path) = path.filter(|_| !source.is_dir()) {
            return self.add(path, source, kind, location);
        }
        let error = |message: String| study.source.error(location, message);
        if depth > DEEPEST {
            return Err(error(format!(
                "{} is over {DEEPEST} directories deep; is there a loop of links?",
                source.display()
            )));
        }
        let entries = fs::read_dir(&source)
            .and_then(|entries| entries.take(2 * limits::FILES).collect::<io::Result<Vec<_>>>());
        let mut entries = entries.map_err(|cause| unreadable(study, location, &source, &cause))?;
        entries.retain(|entry| !self.is_left_out(&entry.path()));
        let mut children = Vec::new();
        for entry in entries {
            let name = entry
                .file_name()
                .into_string()
                .map_err(|name| error(format!("the file name {name:?} is not UTF-8")))?;
            let child =
                RelativePath::new(&format!("{}/{name}", path.map_or(".", RelativePath::as_str)));
            children.push(child.map_err(|cause| error(cause.to_string()))?);
        }
        children.retain(|child| !self.is_stale(child));
        if let Some(path) = path.filter(|_| children.is_empty()) {
            return self.add(path, source, FileKind::Directory, location);
        }
        children.iter().try_for_each(|child| self.add_tree(Some(child), kind, location, depth + 1))
    }

    /// Things in a shipped directory that change while the simulator stays the same, and keys.
    fn is_left_out(&self, source: &Path) -> bool {
        let name = source.file_name().unwrap_or_default();
        let is_study =
            source.parent() == Some(self.root) && Some(name) == self.study_path.file_name();
        let is_run = run_dir::ENTRIES.iter().any(|entry| name == *entry)
            || source.join(run_dir::DATABASE).exists();
        let is_job_log =
            name.to_str().is_some_and(|name| name.starts_with("slurm-") && name.ends_with(".out"));
        let is_secret = tls::KEY_FILES.iter().any(|key| name == *key || source.join(key).exists());
        is_study || is_run || is_secret || is_job_log || name == ".git" || name == "__pycache__"
    }

    /// Adds the files beside the study that a command line mentions.
    fn add_named(&mut self, line: &CommandLine) -> Result<(), StudyError> {
        let study = self.study;
        let location = &study.objective.location;
        if let Some(refusal) = line.refusal() {
            return Err(study.source.error(location, refusal.in_command()));
        }
        let added = self.rounding.add_command(line, &study.variables);
        added.map_err(|cause| study.source.error(location, cause))?;
        for word in line.words() {
            let source = self.root.join(&word.text);
            let path = match RelativePath::new(&word.text) {
                Ok(path) => path,
                Err(error @ PathError::Outside(_))
                    if !word.text.starts_with('/') && source.is_file() =>
                {
                    return Err(study.source.error(location, error.to_string()));
                }
                Err(_) => continue,
            };
            if source.is_file() || (word.must_exist && word.text.contains('/')) {
                self.add(&path, source, FileKind::Plain, location)?;
            }
            if let Some(found) = self.found.get_mut(&path).filter(|_| word.is_program) {
                found.executable = true;
                if interpreter_line(&found.source).is_some_and(|line| line.ends_with('\r')) {
                    return Err(study
                        .source
                        .error(location, format!("{path} has Windows (CRLF) line endings, so its #! line names no program"))
                        .with_help("save it with LF line endings, for example with dos2unix"));
                }
            }
        }
        Ok(())
    }
}

/// What follows the `#!` on a script's first line.
pub fn interpreter_line(script: &Path) -> Option<String> {
    let mut start = Vec::new();
    File::open(script).and_then(|file| file.take(512).read_to_end(&mut start)).ok()?;
    Some(String::from_utf8_lossy(&start).split('\n').next()?.strip_prefix("#!")?.to_owned())
}
