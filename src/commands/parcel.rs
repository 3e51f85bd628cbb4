//! The two ends of the script that `gass deploy kubernetes --fetch` prints. They are not for users.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use clap::Subcommand;

use crate::failure::Failure;

/// The reading pod ends by itself, in case the script could not remove it.
const LONGEST_FETCH: Duration = Duration::from_secs(6 * 3600);

#[derive(Subcommand)]
pub enum Parcel {
    /// Write the run in DIRECTORY to standard output
    Pack { directory: PathBuf },
    /// Make DIRECTORY from standard input
    Unpack { directory: PathBuf },
    /// Do nothing, to keep a pod alive
    Wait,
}

pub fn parcel(command: Parcel) -> Result<(), Failure> {
    match command {
        Parcel::Pack { directory } => gass_coordinator::pack(&directory, io::stdout().lock())?,
        Parcel::Unpack { directory } => {
            gass_coordinator::unpack(io::stdin().lock(), &directory)
                .map_err(Failure::writing(&directory))?;
            tracing::info!("the run is now in {}", directory.display());
        }
        Parcel::Wait => std::thread::sleep(LONGEST_FETCH),
    }
    Ok(())
}
