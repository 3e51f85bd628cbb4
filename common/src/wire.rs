//! Checked conversion to and from the protocol's messages. Nothing from a peer is trusted.

use gass_proto::v1;
use gass_proto::v1::result::Status;
use tokio::io::{AsyncRead, AsyncWrite};

use crate::evaluation::{
    Claim, Fingerprint, Outcome, Remarks, Report, Serial, SimulationId, Verdict,
};
use crate::files::{DigestError, FileKind, PathError, RelativePath, ShippedFile};
use crate::kept::KeptFiles;
use crate::outputs::{Outputs, Value};
use crate::study::Study;
use crate::{limits, text};

/// What the protocol runs over: a socket or a pipe. As a trait object, it is compiled only once.
pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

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

pub fn encode_file(file: &ShippedFile) -> v1::File {
    let kind = match file.kind {
        FileKind::Plain => v1::file::Kind::Plain,
        FileKind::Template => v1::file::Kind::Template,
        FileKind::Directory => v1::file::Kind::Directory,
        FileKind::Link => v1::file::Kind::Link,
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
    let bytes = |kinds: &[v1::file::Kind]| {
        let files = files.iter().filter(|file| kinds.contains(&file.kind()));
        files.fold(0, |sum, file| file.size.saturating_add(sum))
    };
    if files.len() > limits::FILES
        || bytes(&[v1::file::Kind::Plain, v1::file::Kind::Template]) > limits::SHIPPED_BYTES
        || bytes(&[v1::file::Kind::Template]) > limits::TEMPLATE_BYTES
        || bytes(&[v1::file::Kind::Link]) > limits::LINKED_BYTES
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
        v1::file::Kind::Link => FileKind::Link,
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

pub fn encode_claim(Claim { id, serial, fingerprint }: Claim) -> v1::Claim {
    v1::Claim { id: id.number(), attempt: Serial::to_wire(serial), fingerprint: fingerprint.0 }
}

pub fn decode_claim(claim: &v1::Claim) -> Claim {
    Claim {
        id: SimulationId::from_number(claim.id),
        serial: Serial::from_wire(claim.attempt),
        fingerprint: Fingerprint(claim.fingerprint),
    }
}

/// Without its kept files, which go ahead of it in parts.
pub fn encode_report(report: Report, study: &Study) -> v1::Result {
    let mut result = v1::Result {
        id: report.id.number(),
        attempt: Serial::to_wire(report.serial),
        fingerprint: report.fingerprint.0,
        seconds: report.seconds,
        units: report.remarks.units,
        warnings: report.remarks.warnings,
        retries: report.remarks.retries,
        is_late: report.remarks.is_late,
        may_pass: report.remarks.may_pass,
        slots: report.remarks.slots.map_or(0, u32::from),
        ..Default::default()
    };
    let (status, error) = match report.verdict {
        Verdict::Finished(Outcome::Ok(outputs)) => {
            (result.value, result.has_no_value) =
                (outputs.value.unwrap_or(0.0), outputs.value.is_none());
            let number = |name| outputs.get(name).and_then(|value| value.number()).unwrap_or(0.0);
            result.constraints = study.constraint_outputs().map(number).collect();
            (result.outputs, result.is_stopped) = (outputs.pack(), outputs.is_stopped);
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

pub fn decode_report(result: v1::Result, study: &Study) -> Result<Report, WireError> {
    if !(0.0..=MOST_SECONDS).contains(&result.seconds) {
        return Err(WireError::Malformed("a result with an impossible duration"));
    }
    let reason = || peer_text(&result.error, limits::ERROR_BYTES);
    let verdict = match result.status() {
        Status::Ok => {
            let unfit = WireError::Malformed("a result whose numbers do not fit the study");
            Verdict::Finished(Outcome::Ok(decode_outputs(&result, study).ok_or(unfit)?))
        }
        Status::Failed => Verdict::Finished(Outcome::Failed(reason())),
        Status::Timeout => Verdict::Finished(Outcome::Timeout(reason())),
        Status::Interrupted => Verdict::Interrupted(reason()),
        Status::HostFault => Verdict::HostFault(reason()),
        Status::Unspecified => return Err(WireError::Malformed("a result of unknown status")),
    };
    Ok(Report {
        id: SimulationId::from_number(result.id),
        serial: Serial::from_wire(result.attempt),
        fingerprint: Fingerprint(result.fingerprint),
        verdict,
        seconds: result.seconds,
        remarks: Remarks {
            units: peer_texts(&result.units, study.outputs.required.len(), limits::UNIT_BYTES),
            warnings: peer_texts(&result.warnings, limits::WARNINGS, limits::ERROR_BYTES),
            accounts: Vec::new(),
            files: KeptFiles::default(),
            retries: result.retries,
            is_late: result.is_late,
            may_pass: result.may_pass,
            slots: result.slots.try_into().ok(),
        },
    })
}

fn decode_outputs(result: &v1::Result, study: &Study) -> Option<Outputs> {
    let value = (!result.has_no_value).then_some(result.value);
    let is_sound = value.iter().chain(&result.constraints).all(|number| number.is_finite())
        && result.constraints.len() == study.constraint_outputs().count();
    let mut outputs = Outputs::unpack(value, &result.outputs).filter(|_| is_sound)?;
    if result.is_stopped {
        outputs.is_stopped = true;
        let mut watches = study.objective.watches.iter();
        return watches.any(|watch| outputs.get(&watch.output).is_some()).then_some(outputs);
    }
    // A worker of the first release sends only these.
    for (name, &number) in study.constraint_outputs().zip(&result.constraints) {
        if outputs.get(name).is_none() {
            outputs.insert(name, Value::Number(number));
        }
    }
    study
        .outputs
        .required
        .iter()
        .filter(|output| !output.is_wide())
        .all(|required| outputs.get(&required.name).is_some())
        .then_some(outputs)
}

/// A peer's text, made safe to log and store.
pub fn peer_text(content: &str, bytes: usize) -> String {
    text::printable(&text::shorten(content, bytes))
}

fn peer_texts(texts: &[String], count: usize, bytes: usize) -> Vec<String> {
    texts.iter().take(count).map(|text| peer_text(text, bytes)).collect()
}
