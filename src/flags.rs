//! The flags, and the kinds of value, that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use clap::builder::FalseyValueParser;
use gass_common::tls::Security;

/// An elastic worker leaves after so long without work, unless it is told otherwise.
pub const USUAL_IDLE_TIME: &str = "30s";

/// How either role treats its connections.
#[derive(Args)]
#[command(next_help_heading = "Network")]
pub struct NetworkArgs {
    /// Use mutual TLS, with the certificates in DIR (see `gass keygen`)
    #[arg(long, value_name = "DIR", env = "GASS_TLS")]
    tls: Option<PathBuf>,
    /// Allow plain text off loopback. Anyone on the network can then run code on the workers
    #[arg(long, env = "GASS_INSECURE", value_parser = FalseyValueParser::new())]
    insecure: bool,
    /// Ping a silent peer after this long, and give it up after twice as long again
    #[arg(long, value_name = "TIME", env = "GASS_KEEPALIVE", default_value = "10s", value_parser = positive_duration)]
    pub keepalive: Duration,
}

impl NetworkArgs {
    pub fn security(&self) -> Security {
        match &self.tls {
            Some(directory) => Security::Tls(directory.clone()),
            None if self.insecure => Security::Insecure,
            None => Security::Loopback,
        }
    }
}

pub fn run_directory(text: &str) -> Result<PathBuf, std::convert::Infallible> {
    Ok(gass_common::run_dir::of(text.as_ref()))
}

pub fn duration(text: &str) -> Result<Duration, String> {
    const YEAR: Duration = Duration::from_secs(365 * 86_400);
    humantime::parse_duration(&text.to_lowercase())
        .map(|duration| duration.min(YEAR))
        .map_err(|error| error.to_string())
}

pub fn positive_duration(text: &str) -> Result<Duration, String> {
    Some(duration(text)?)
        .filter(|duration| !duration.is_zero())
        .ok_or_else(|| "must be longer than zero".to_owned())
}
