//! Checked conversion to and from the protocol's messages. Nothing from a peer is trusted.

use gass_proto::v1;
use gass_proto::v1::result::Status;

use crate::evaluation::{
    EvaluationId, Fingerprint, Measurement, Outcome, Remarks, Report, Verdict,
};
use crate::files::{DigestError, FileKind, PathError, RelativePath, ShippedFile};
use crate::{limits, text};

/// A year. No evaluation takes longer, so a longer time is nonsense.
const MOST_SECONDS: f64 = 365.0 * 86_400.0;

/// A message that breaks the protocol.
#[derive(Debug, thiserror::Error)]
pub enum WireError {
    #[error("bad path of a shipped file: {0}")]
    Path(#[from] PathError),
    #[error("bad hash of a shipped file: {0}")]
    Digest(#[from] DigestError),
    #[error("malformed message: {0}")]
    Malformed(&'static str),
}

/// Doubles as little-endian bytes, the form in which points are sent and stored.
pub fn pack(numbers: &[f64], bytes: &mut Vec<u8>) {
    bytes.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
}

/// The inverse of [`pack`].
pub fn unpack(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect()
}

pub fn encode_file(file: &ShippedFile) -> v1::File {
    let kind = match file.kind {
        FileKind::Plain => v1::file::Kind::Plain,
        FileKind::Template => v1::file::Kind::Template,
        FileKind::Directory => v1::file::Kind::Directory,
    };
    v1::File {
        path: file.path.to_string(),
        kind: kind.into(),
        executable: file.executable,
        size: file.size,
        sha256: file.sha256.as_str().to_owned(),
    }
}

pub fn decode_files(files: Vec<v1::File>) -> Result<Vec<ShippedFile>, WireError> {
    let bytes = |files: &mut dyn Iterator<Item = &v1::File>| {
        files.fold(0, |sum, file| file.size.saturating_add(sum))
    };
    if files.len() > limits::FILES
        || bytes(&mut files.iter()) > limits::SHIPPED_BYTES
        || bytes(&mut files.iter().filter(|file| file.kind() == v1::file::Kind::Template))
            > limits::TEMPLATE_BYTES
    {
        return Err(WireError::Malformed("the shipped files are over the limits"));
    }
    files.into_iter().map(decode_file).collect()
}

fn decode_file(file: v1::File) -> Result<ShippedFile, WireError> {
    let kind = match file.kind() {
        v1::file::Kind::Plain => FileKind::Plain,
        v1::file::Kind::Template => FileKind::Template,
        v1::file::Kind::Directory => FileKind::Directory,
        v1::file::Kind::Unspecified => return Err(WireError::Malformed("a file of unknown kind")),
    };
    Ok(ShippedFile {
        path: RelativePath::new(&file.path)?,
        kind,
        executable: file.executable,
        size: file.size,
        sha256: file.sha256.try_into()?,
    })
}

pub fn encode_report(report: Report) -> v1::Result {
    let mut result = v1::Result {
        id: report.id.0,
        fingerprint: report.fingerprint.0,
        seconds: report.seconds,
        units: report.remarks.units,
        warnings: report.remarks.warnings,
        retries: report.remarks.retries,
        ..Default::default()
    };
    let (status, error) = match report.verdict {
        Verdict::Finished(Outcome::Ok(Measurement { value, constraints })) => {
            (result.value, result.constraints) = (value, constraints);
            (Status::Ok, String::new())
        }
        Verdict::Finished(Outcome::Failed(reason)) => (Status::Failed, reason),
        Verdict::Finished(Outcome::Timeout(reason)) => (Status::Timeout, reason),
        Verdict::Interrupted(reason) => (Status::Interrupted, reason),
        Verdict::HostFault(reason) => (Status::HostFault, reason),
    };
    result.set_status(status);
    result.error = text::shorten(&error, limits::ERROR_BYTES);
    result
}

/// Checks a result for a study with so many constraints.
pub fn decode_report(result: v1::Result, constraints: usize) -> Result<Report, WireError> {
    if !(0.0..=MOST_SECONDS).contains(&result.seconds) {
        return Err(WireError::Malformed("a result with an impossible duration"));
    }
    let reason = || peer_text(&result.error, limits::ERROR_BYTES);
    let verdict = match result.status() {
        Status::Ok => {
            let finite = result.value.is_finite()
                && result.constraints.iter().all(|output| output.is_finite());
            if !finite || result.constraints.len() != constraints {
                return Err(WireError::Malformed("a result whose numbers do not fit the study"));
            }
            Verdict::Finished(Outcome::Ok(Measurement {
                value: result.value,
                constraints: result.constraints,
            }))
        }
        Status::Failed => Verdict::Finished(Outcome::Failed(reason())),
        Status::Timeout => Verdict::Finished(Outcome::Timeout(reason())),
        Status::Interrupted => Verdict::Interrupted(reason()),
        Status::HostFault => Verdict::HostFault(reason()),
        Status::Unspecified => return Err(WireError::Malformed("a result of unknown status")),
    };
    Ok(Report {
        id: EvaluationId(result.id),
        fingerprint: Fingerprint(result.fingerprint),
        verdict,
        seconds: result.seconds,
        remarks: Remarks {
            units: peer_texts(&result.units, constraints + 1, limits::UNIT_BYTES),
            warnings: peer_texts(&result.warnings, limits::WARNINGS, limits::ERROR_BYTES),
            retries: result.retries,
        },
    })
}

/// A peer's text, made safe to log and store.
pub fn peer_text(content: &str, bytes: usize) -> String {
    text::printable(&text::shorten(content, bytes))
}

fn peer_texts(texts: &[String], count: usize, bytes: usize) -> Vec<String> {
    texts.iter().take(count).map(|text| peer_text(text, bytes)).collect()
}
