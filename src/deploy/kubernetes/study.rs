//! The study and its files as a ConfigMap, laid out so that the study needs no change.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Component, Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use gass_common::files::{Digest, FileKind};
use gass_coordinator::CheckedStudy;
use serde_json::{Map, Value, json};

use super::Deployment;
use crate::deploy::{DeployError, yaml};

const CONFIG_MAP_BYTES: u64 = 1 << 20;
const MOUNT: &str = "/gass/study";
/// A ConfigMap holds only files. One with this name is never shipped, so it makes an empty directory.
const PLACEHOLDER: &str = ".git";

/// How the coordinator's pod gets the study.
#[derive(Default)]
pub struct StudyMount {
    /// The study file in the pod.
    pub path: String,
    pub config_map: Option<Value>,
    pub volume: Option<Value>,
    pub mounts: Vec<Value>,
}

impl StudyMount {
    pub fn in_image(path: &str) -> Self {
        Self { path: path.to_owned(), ..Self::default() }
    }

    /// For checking a patch without reading the study.
    pub fn unknown() -> Self {
        Self { volume: Some(json!({"name": "study"})), ..Self::default() }
    }

    pub fn config_map(
        deployment: &Deployment,
        checked: &CheckedStudy,
    ) -> Result<Self, DeployError> {
        let layout = Layout::of(checked, &deployment.args.study)?;
        let (mut text, mut binary, mut items) = (Map::new(), Map::new(), Vec::new());
        for (number, (path, entry)) in layout.entries.iter().enumerate() {
            // Keys allow few characters, so the real name is given where the file is mounted.
            let key = format!("file-{number}");
            let mode = if entry.executable { 0o555 } else { 0o444 };
            items.push(json!({"key": key, "path": utf8(path)?, "mode": mode}));
            match str::from_utf8(&entry.content) {
                Ok(content) if is_text(content) => text.insert(key, content.into()),
                _ => binary.insert(key, BASE64_STANDARD.encode(&entry.content).into()),
            };
        }
        let body = json!({
            "immutable": true,
            "data": (!text.is_empty()).then_some(text),
            "binaryData": (!binary.is_empty()).then_some(binary),
        });
        // With the content in its name, an edited study can never replace a live run's.
        let name = deployment.named(&format!("study-{}", fingerprint(&body)));
        let mut mounts = vec![json!({"name": "study", "mountPath": MOUNT, "readOnly": true})];
        mounts.extend(layout.absolute.iter().map(|(path, inner)| {
            json!({"name": "study", "mountPath": path, "subPath": inner, "readOnly": true})
        }));
        Ok(Self {
            path: format!("{MOUNT}/{}", utf8(&layout.study)?),
            config_map: Some(deployment.object("v1", "ConfigMap", &name, body)),
            volume: Some(json!({"name": "study", "configMap": {"name": name, "items": items}})),
            mounts,
        })
    }
}

#[derive(Default)]
struct Entry {
    content: Vec<u8>,
    executable: bool,
}

/// The files in the volume.
#[derive(Default)]
struct Layout {
    entries: BTreeMap<PathBuf, Entry>,
    study: PathBuf,
    /// Files that the study names by an absolute path, and where each is in the volume.
    absolute: BTreeMap<String, String>,
}

impl Layout {
    fn of(checked: &CheckedStudy, study_path: &Path) -> Result<Self, DeployError> {
        let objective = &checked.study.objective;
        let (home, root) = (study_path.parent().unwrap_or(study_path), root(checked));
        let mut layout = Self {
            study: root.join(study_path.file_name().unwrap_or_default()),
            ..Self::default()
        };
        let mut files = vec![(layout.study.clone(), study_path.to_owned(), false)];
        let mut directories = Vec::new();
        for file in &checked.bundle.files {
            let path = root.join(&file.shipped.path);
            match file.shipped.kind {
                FileKind::Plain | FileKind::Link => {
                    files.push((path, file.source.clone(), file.shipped.executable))
                }
                FileKind::Directory => directories.push(path),
                FileKind::Template => {}
            }
        }
        for template in &objective.templates {
            let path = layout.place(&root, &template.source, &mut directories);
            let mut shipped = checked.bundle.files.iter().map(|file| &file.shipped);
            let executable = shipped.any(|file| file.path == template.target && file.executable);
            files.push((path, home.join(&template.source), executable));
        }
        for source in checked.study.table_files() {
            files.push((layout.place(&root, source, &mut directories), home.join(source), false));
        }
        // A listed directory must exist even if nothing in it is shipped.
        let listed = objective.files.iter().flat_map(|entry| &entry.path);
        let listed = listed.filter(|path| home.join(path).is_dir());
        directories.extend(listed.map(|path| root.join(path)));
        layout.read(files)?;
        layout.keep(directories);
        Ok(layout)
    }

    /// Follows the path of a template or a table, noting the directories that it enters and leaves again.
    fn place(&mut self, root: &Path, source: &str, visited: &mut Vec<PathBuf>) -> PathBuf {
        if source.starts_with('/') {
            let inner = format!("absolute/{}", self.absolute.len());
            let inner = self.absolute.entry(source.to_owned()).or_insert(inner);
            return PathBuf::from(&inner);
        }
        let mut path = root.to_owned();
        for part in Path::new(source).components() {
            match part {
                Component::Normal(name) => path.push(name),
                Component::ParentDir => {
                    visited.push(path.clone());
                    path.pop();
                }
                _ => {}
            }
        }
        path
    }

    /// Takes each file's place in the volume, its source and its run bit.
    fn read(&mut self, files: Vec<(PathBuf, PathBuf, bool)>) -> Result<(), DeployError> {
        let size = |source| fs::metadata(source).map_or(0, |metadata| metadata.len());
        let sizes = files.iter().map(|(path, source, _)| (path, size(source)));
        let bytes = sizes.collect::<BTreeMap<_, _>>().values().sum();
        if bytes > CONFIG_MAP_BYTES {
            return Err(DeployError::TooLarge(bytes));
        }
        for (path, source, executable) in files {
            let content = fs::read(&source)
                .map_err(|error| DeployError::Read { path: source.clone(), source: error })?;
            let earlier = self.entries.get(&path);
            if earlier.is_some_and(|earlier| earlier.content != content) {
                return Err(DeployError::AmbiguousPath(source));
            }
            let entry = self.entries.entry(path).or_default();
            entry.content = content;
            entry.executable |= executable;
        }
        Ok(())
    }

    fn keep(&mut self, directories: Vec<PathBuf>) {
        for directory in directories {
            let next = self.entries.range(directory.clone()..).next();
            if !next.is_some_and(|(path, _)| path.starts_with(&directory)) {
                let placeholder = directory.join(PLACEHOLDER);
                self.entries.insert(placeholder, Entry::default());
            }
        }
    }
}

/// The study's directory in the volume: deep enough for every `..` of a path, and never the
/// top, where the kubelet keeps entries of its own that `files = ["."]` would ship.
fn root(checked: &CheckedStudy) -> PathBuf {
    let templates =
        checked.study.objective.templates.iter().map(|template| template.source.as_str());
    let climbs = templates.chain(checked.study.table_files()).map(|source| {
        let parts = Path::new(source).components();
        parts.filter(|part| *part == Component::ParentDir).count()
    });
    std::iter::repeat_n("files", 1 + climbs.max().unwrap_or(0)).collect()
}

/// Anything else goes as binary, since kustomize cannot write every control character back out.
fn is_text(content: &str) -> bool {
    let is_allowed = |letter| matches!(letter, '\n' | '\r' | '\t') || yaml::is_printable(letter);
    content.chars().all(is_allowed)
}

fn utf8(path: &Path) -> Result<&str, DeployError> {
    let name = || path.file_name().unwrap_or_default().into();
    path.to_str().ok_or_else(|| DeployError::NotUtf8(name()))
}

fn fingerprint(body: &Value) -> String {
    // Reading from memory cannot fail.
    let digest = Digest::of(body.to_string().as_bytes());
    digest.map_or_else(|_| String::new(), |digest| digest.as_str()[..10].to_owned())
}
