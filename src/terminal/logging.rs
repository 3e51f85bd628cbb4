//! Logs on standard error, kept clear of the progress bar.

use std::io::{self, Write};

use tracing_subscriber::EnvFilter;

use super::progress::BAR;

/// `GASS_LOG` sets the filter, as in `GASS_LOG=debug` or `GASS_LOG=gass_worker=debug`.
pub fn init() {
    let filter =
        EnvFilter::try_from_env("GASS_LOG").unwrap_or_else(|_| EnvFilter::new("warn,gass=info"));
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(|| AboveBar)
        .with_target(false)
        .with_ansi(super::has_colour());
    // The default would panic if standard error is closed.
    let logs = logs.log_internal_errors(false);
    if super::is_interactive() {
        logs.without_time().init()
    } else {
        logs.init()
    }
}

struct AboveBar;

impl Write for AboveBar {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        BAR.suspend(|| io::stderr().write_all(line))
            .map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
