//! `gass init`.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use clap::Args;

use crate::failure::Failure;
use crate::terminal::shell_word;

const FILES: [(&str, &str, u32); 3] = [
    ("study.toml", include_str!("starter/study.toml"), 0o666),
    ("input.txt.in", include_str!("starter/input.txt.in"), 0o666),
    ("sim.sh", include_str!("starter/sim.sh"), 0o777),
];

#[derive(Args)]
pub struct InitArgs {
    /// Where to write it; it is created if need be [default: here]
    #[arg(value_name = "DIR")]
    directory: Option<PathBuf>,
}

pub fn init(args: InitArgs) -> Result<(), Failure> {
    let directory = args.directory.unwrap_or_default();
    if let Some(path) = FILES
        .iter()
        .map(|(name, ..)| directory.join(name))
        .find(|path| path.symlink_metadata().is_ok())
    {
        return Err(Failure::Usage(format!(
            "{} already exists, so nothing was written; give `gass init` a new directory",
            path.display()
        )));
    }
    fs::create_dir_all(&directory).map_err(Failure::writing(&directory))?;
    for (name, content, mode) in FILES {
        let path = directory.join(name);
        let file = OpenOptions::new().write(true).create_new(true).mode(mode).open(&path);
        file.and_then(|mut file| file.write_all(content.as_bytes()))
            .map_err(Failure::writing(&path))?;
    }
    let study = shell_word(&directory.join(FILES[0].0));
    Ok(writeln!(
        io::stdout(),
        "Wrote {study}, a tiny simulator and its input template. Next:\n  gass check {study}\n  gass run {study}"
    )?)
}
