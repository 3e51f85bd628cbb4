//! The description of a shipped file.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::io::{self, Read};

use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};

use crate::{limits, text};

/// The file of inputs in every evaluation's directory.
pub const PARAMS_FILE: &str = "params.json";

/// A path that cannot leave the directory that it is joined to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct RelativePath(String);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum PathError {
    #[error(
        "{0:?} leaves the study's directory; move the file there, or put a symbolic link to it there"
    )]
    Outside(String),
    #[error("{0:?} is not the name of a file")]
    Invalid(String),
    #[error("{0:?} is over the limit of {limit} bytes for a path", limit = limits::PATH_BYTES)]
    TooLong(String),
}

impl RelativePath {
    pub fn new(path: &str) -> Result<Self, PathError> {
        let shown = || text::shorten(path, 200);
        let parts: Vec<&str> = path.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
        if path.starts_with('/') || parts.contains(&"..") {
            Err(PathError::Outside(shown()))
        } else if parts.is_empty() || path.contains('\0') {
            Err(PathError::Invalid(shown()))
        } else if path.len() > limits::PATH_BYTES {
            Err(PathError::TooLong(shown()))
        } else {
            Ok(Self(parts.join("/")))
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for RelativePath {
    type Error = PathError;

    fn try_from(path: String) -> Result<Self, PathError> {
        Self::new(&path)
    }
}

impl AsRef<std::path::Path> for RelativePath {
    fn as_ref(&self) -> &std::path::Path {
        self.0.as_ref()
    }
}

impl fmt::Display for RelativePath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// The SHA-256 of a file, in lower-case hexadecimal, and so safe as a file name.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Digest(String);

#[derive(Debug, thiserror::Error)]
#[error("not a SHA-256 digest")]
pub struct DigestError;

impl Digest {
    pub fn of(mut content: impl Read) -> io::Result<Self> {
        let mut hasher = Sha256::new();
        let mut buffer = vec![0; 64 << 10];
        loop {
            match content.read(&mut buffer)? {
                0 => {
                    return Ok(Self(
                        hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect(),
                    ));
                }
                length => hasher.update(&buffer[..length]),
            }
        }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl TryFrom<String> for Digest {
    type Error = DigestError;

    fn try_from(hex: String) -> Result<Self, DigestError> {
        let valid =
            hex.len() == 64 && hex.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
        if valid { Ok(Self(hex)) } else { Err(DigestError) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FileKind {
    Plain,
    Template,
    /// An empty directory. Its content is that of an empty file.
    Directory,
    /// Evaluations share one read-only copy.
    Link,
}

/// An entry of every evaluation's directory.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ShippedFile {
    pub path: RelativePath,
    pub kind: FileKind,
    pub executable: bool,
    pub size: u64,
    pub sha256: Digest,
}

/// Run bits and empty directories are left out, since copying a study to another host often changes them.
/// Whether a file is copied or linked makes no difference either.
pub fn changed_files(now: &[ShippedFile], then: &[ShippedFile]) -> Vec<String> {
    let index = |files: &[ShippedFile]| -> BTreeMap<_, _> {
        let files = files.iter().filter(|file| file.kind != FileKind::Directory);
        let content = |file: &ShippedFile| (file.kind == FileKind::Template, file.sha256.clone());
        files.map(|file| (file.path.clone(), content(file))).collect()
    };
    let (now, then) = (index(now), index(then));
    let paths: BTreeSet<_> = now.keys().chain(then.keys()).collect();
    let describe = |path| match (now.get(path), then.get(path)) {
        (now, then) if now == then => None,
        (Some((true, _)), Some(_)) => Some(format!("the template of {path}")),
        (Some(_), Some(_)) => Some(format!("the file {path}")),
        (Some(_), None) => Some(format!("the file {path} (new)")),
        (None, _) => Some(format!("the file {path} (gone)")),
    };
    paths.into_iter().filter_map(describe).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_cannot_leave_their_directory() {
        for path in ["/etc/passwd", "../x", "a/../../x", "a/..", "", ".", "./", "a\0b"] {
            assert!(RelativePath::new(path).is_err(), "{path:?}");
        }
        assert_eq!(RelativePath::new("./a b//c/").unwrap().as_str(), "a b/c");
    }

    #[test]
    fn the_digest_is_sha_256() {
        let expected = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
        assert_eq!(Digest::of(&b"abc"[..]).unwrap().as_str(), expected);
        assert!(Digest::try_from(format!("../{}", &expected[3..])).is_err());
    }
}
