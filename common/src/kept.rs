//! The files that `keep` brings back from one simulation, as they are sent and stored.

use std::sync::Arc;

use crate::files::RelativePath;
use crate::limits;

/// For each file: the lengths of its path and of its content in 4 little-endian bytes each, and then
/// those two. It is shared, since a worker keeps a copy of what it sends.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct KeptFiles(Option<Arc<Vec<u8>>>);

impl KeptFiles {
    /// The room that they may take, if their contents take so much.
    pub fn most_bytes(contents: u64) -> usize {
        contents as usize + limits::KEPT_FILES * (limits::PATH_BYTES + 8)
    }

    pub fn push(&mut self, path: &RelativePath, content: &[u8]) {
        let (bytes, parts) =
            (Arc::make_mut(self.0.get_or_insert_default()), [path.as_str().as_bytes(), content]);
        parts.iter().for_each(|part| bytes.extend((part.len() as u32).to_le_bytes()));
        parts.iter().for_each(|part| bytes.extend(*part));
    }

    /// `None` if they are damaged, too many, or name a place outside their directory.
    pub fn from_bytes(bytes: Vec<u8>) -> Option<Self> {
        let mut rest = &bytes[..];
        for _ in 0..limits::KEPT_FILES {
            if !rest.is_empty() {
                split_off_first(&mut rest)?;
            }
        }
        rest.is_empty().then(|| Self((!bytes.is_empty()).then(|| bytes.into())))
    }

    pub fn bytes(&self) -> &[u8] {
        self.0.as_deref().map_or(&[], Vec::as_slice)
    }

    pub fn iter(&self) -> impl Iterator<Item = (RelativePath, &[u8])> {
        let mut rest = self.bytes();
        std::iter::from_fn(move || split_off_first(&mut rest))
    }
}

fn split_off_first<'a>(bytes: &mut &'a [u8]) -> Option<(RelativePath, &'a [u8])> {
    let mut length = || Some(u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?) as usize);
    let (path, content) = (length()?, length()?);
    let path = RelativePath::new(str::from_utf8(bytes.split_off(..path)?).ok()?).ok()?;
    Some((path, bytes.split_off(..content)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn they_survive_the_way_and_cannot_leave_their_directory() {
        let (mut files, path) = (KeptFiles::default(), RelativePath::new("ab/c").unwrap());
        files.push(&path, b"text");
        let bytes = files.bytes().to_vec();
        assert!(KeptFiles::from_bytes(bytes.clone()).unwrap().iter().eq([(path, &b"text"[..])]));
        assert_eq!(KeptFiles::from_bytes(bytes[..bytes.len() - 1].to_vec()), None);
        for outside in [b"../c", b"/b/c"] {
            assert_eq!(KeptFiles::from_bytes([&bytes[..8], outside, b"text"].concat()), None);
        }
    }
}
