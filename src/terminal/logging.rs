//! Logs on standard error, kept clear of the progress bar.

use std::io::{self, Write};
use std::sync::{LazyLock, OnceLock};

use clap::ValueEnum;
use indicatif::ProgressBar;
use tracing_subscriber::EnvFilter;

/// tonic tells of a worker that fails the TLS handshake only at the debug level.
const DEFAULT_FILTER: &str = "warn,gass=info,tonic::transport::server::io_stream=debug";

/// Hidden until a run is shown.
pub static BAR: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);

static FORMAT: OnceLock<LogFormat> = OnceLock::new();

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum LogFormat {
    Text,
    // One object a line, with `timestamp`, `level` and `message`.
    Json,
    // The same for the Python package, with each change of the progress, and no lines of the study.
    #[value(hide = true)]
    Package,
}

/// `GASS_LOG` sets the filter, as in `GASS_LOG=debug` or `GASS_LOG=gass_worker=debug`.
pub fn init(format: LogFormat) {
    let _ = FORMAT.set(format);
    let filter =
        EnvFilter::try_from_env("GASS_LOG").unwrap_or_else(|_| EnvFilter::new(DEFAULT_FILTER));
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(|| AboveBar)
        .with_target(false)
        .with_ansi(super::has_colour());
    // The default would panic if standard error is closed.
    let logs = logs.log_internal_errors(false);
    if is_json() {
        logs.json().flatten_event(true).init()
    } else if super::is_interactive() {
        logs.without_time().init()
    } else {
        logs.init()
    }
}

pub fn is_json() -> bool {
    matches!(FORMAT.get(), Some(LogFormat::Json | LogFormat::Package))
}

pub fn is_for_package() -> bool {
    FORMAT.get() == Some(&LogFormat::Package)
}

/// Writes the report of the error that ends the process. No filter hides it.
pub fn last_words(report: &str, exit_code: u8) {
    if !is_json() {
        let _ = io::stderr().write_all(report.as_bytes());
    } else if !report.is_empty() {
        let line = serde_json::json!({
            "timestamp": humantime::format_rfc3339_micros(std::time::SystemTime::now()).to_string(),
            "level": "ERROR",
            "message": report.strip_prefix("error:").unwrap_or(report).trim(),
            "exit_code": exit_code,
        });
        let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
    }
}

struct AboveBar;

impl Write for AboveBar {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        BAR.suspend(|| io::stderr().write_all(line)).map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
