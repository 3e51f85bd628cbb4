//! `gass completions`.

use std::io::{self, Write};

use clap::Command;
use clap_complete::Shell;

use crate::failure::Failure;

pub fn completions(shell: Shell, mut command: Command) -> Result<(), Failure> {
    // The generator panics if it cannot write, as on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "gass", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
