//! `gass keygen`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;

use crate::failure::Failure;

#[derive(Args)]
pub struct KeygenArgs {
    /// Where to write them; it is created if need be
    #[arg(value_name = "DIR")]
    directory: PathBuf,
}

pub fn keygen(args: &KeygenArgs) -> Result<(), Failure> {
    gass_common::tls::write_new(&args.directory)?;
    let directory = args.directory.display();
    Ok(writeln!(
        io::stdout(),
        "Wrote certificates to {directory}. Give --tls {directory} to the coordinator and to every worker.\n\
         A worker needs only ca.pem, worker.pem and worker.key. Keep the .key files private."
    )?)
}
