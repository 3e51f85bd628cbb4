//! Errors, and the exit code of each.

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use gass_common::study::StudyError;
use gass_common::tls::TlsError;
use gass_coordinator::CoordinatorError;
use gass_coordinator::store::StoreError;
use gass_report::ExportError;
use gass_worker::WorkerError;
use miette::{GraphicalReportHandler, GraphicalTheme};

use crate::bench_paper::BenchError;
use crate::terminal;

const OTHER: u8 = 1;
pub const BAD_INPUT: u8 = 2;
pub const OBJECTIVE_FAILS: u8 = 3;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Study(#[from] StudyError),
    #[error(transparent)]
    Tls(#[from] TlsError),
    #[error(transparent)]
    Coordinator(CoordinatorError),
    #[error(transparent)]
    Worker(#[from] WorkerError),
    #[error(transparent)]
    Bench(#[from] BenchError),
    #[error(transparent)]
    Deploy(#[from] DeployError),
    #[error("the objective keeps failing: {0}")]
    ObjectiveFails(String),
    #[error("the evaluation failed: {reason}\nIts files are in {}", directory.display())]
    EvaluationFails { reason: String, directory: PathBuf },
    /// Arguments that are well formed, but cannot be followed.
    #[error("{0}")]
    Usage(String),
    #[error("cannot write {}: {source}", path.display())]
    Write { path: PathBuf, source: io::Error },
    /// By the signal with this number.
    #[error("interrupted")]
    Interrupted(u8),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Input that cannot be deployed.
#[derive(Debug, thiserror::Error)]
pub enum DeployError {
    #[error("cannot read {}: {source}", path.display())]
    Read { path: PathBuf, source: io::Error },
    #[error("Kubernetes cannot name the file {0:?}, because that is not UTF-8; rename it")]
    NotUtf8(PathBuf),
    #[error(
        "the study and its files are {0} bytes, and a ConfigMap holds 1 MiB. Copy the study's \
         directory into the image, and give the study's path there with --study-in-image"
    )]
    TooLarge(u64),
    #[error(
        "objective.templates: {0:?} goes through a link and back out with `..`, which a ConfigMap \
         cannot do; name the template by a direct path"
    )]
    AmbiguousPath(PathBuf),
    #[error(
        "history.import: the pod would not have {0:?}. Copy the study's directory into the image and give \
         --study-in-image, or import by an absolute path that the coordinator's pod has"
    )]
    Import(String),
    #[error("{}: {cause}", path.display())]
    Patch { path: PathBuf, cause: String },
    #[error("{} exists already; name a new directory to fetch the run into", .0.display())]
    Exists(PathBuf),
    #[error("HOME is not set, so there is nowhere to keep the run's keys; give --tls DIR")]
    NoHome,
    #[error("cannot keep the run's keys in {}: {source}; give --tls DIR", path.display())]
    KeepKeys { path: PathBuf, source: io::Error },
}

impl From<CoordinatorError> for Failure {
    fn from(error: CoordinatorError) -> Self {
        match error {
            CoordinatorError::Study(error) => Self::Study(error),
            CoordinatorError::Tls(error) => Self::Tls(error),
            CoordinatorError::Output(error) => Self::Io(error),
            other => Self::Coordinator(other),
        }
    }
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        Self::Coordinator(error.into())
    }
}

impl From<ExportError> for Failure {
    fn from(error: ExportError) -> Self {
        match error {
            ExportError::Store(error) => error.into(),
            ExportError::Output(error) => error.into(),
            ExportError::NoPosterior => Self::Usage(error.to_string()),
        }
    }
}

impl Failure {
    /// For `map_err`, when writing to `path`.
    pub fn writing(path: &Path) -> impl FnOnce(io::Error) -> Self {
        |source| Self::Write { path: path.to_owned(), source }
    }

    fn exit_code(&self) -> u8 {
        match self {
            Self::Tls(TlsError::Write { .. } | TlsError::Generate(_)) => OTHER,
            Self::Study(_)
            | Self::Usage(_)
            | Self::Tls(_)
            | Self::Deploy(_)
            | Self::Worker(
                WorkerError::Address(_) | WorkerError::Tls(_) | WorkerError::Gpus { .. },
            )
            | Self::Coordinator(
                CoordinatorError::Changed { .. }
                | CoordinatorError::NoStart(_)
                | CoordinatorError::NoBest
                | CoordinatorError::Input(_)
                | CoordinatorError::SeveralGoals
                | CoordinatorError::NoSuchEvaluation(_)
                | CoordinatorError::NoSuchCase { .. }
                | CoordinatorError::Address { .. }
                | CoordinatorError::Store(StoreError::NoRun(_)),
            ) => BAD_INPUT,
            Self::ObjectiveFails(_)
            | Self::EvaluationFails { .. }
            | Self::Worker(WorkerError::ObjectiveFailed(_)) => OBJECTIVE_FAILS,
            Self::Interrupted(signal) => 128 + signal,
            Self::Coordinator(_)
            | Self::Worker(_)
            | Self::Bench(_)
            | Self::Write { .. }
            | Self::Io(_) => OTHER,
        }
    }

    /// Tells the user, and gives the exit code.
    pub fn report(&self) -> ExitCode {
        let text = match self {
            // The reader has seen enough, as with `| head`.
            Self::Io(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                return ExitCode::SUCCESS;
            }
            Self::Interrupted(_) => String::new(),
            Self::Study(error) if terminal::logging::is_for_package() => error.without_place(),
            Self::Study(error) => render(error),
            other => format!("error: {other}\n"),
        };
        terminal::logging::last_words(&text, self.exit_code());
        ExitCode::from(self.exit_code())
    }
}

fn render(error: &StudyError) -> String {
    let mut theme =
        if terminal::has_colour() { GraphicalTheme::unicode() } else { GraphicalTheme::none() };
    theme.characters.error = "error:".to_owned();
    let mut text = String::new();
    match GraphicalReportHandler::new_themed(theme)
        .with_wrap_lines(false)
        .with_context_lines(1)
        .render_report(&mut text, error)
    {
        Ok(()) => text.trim_start().to_owned(),
        Err(_) => format!("error: {error}\n"),
    }
}
