//! Scripts for a shell of the Bourne family.
//!
//! | Module | Job |
//! | --- | --- |
//! | `parse` | The shell's grammar, on which the others rest |
//! | `pipes` | Makes a script fail when a stage in front of a pipe does |
//! | `script` | A script with placeholders, whose values never become syntax |
//! | `syntax` | What parsing a script finds |

mod parse;
mod pipes;
mod script;
mod syntax;
#[cfg(test)]
mod tests;

pub use pipes::STAGE_FAILED;
pub(crate) use pipes::unwatched_stage;
pub(super) use pipes::watched;
pub(super) use script::Script;

const SHELLS: [&str; 6] = ["sh", "bash", "dash", "ksh", "zsh", "ash"];

/// Whether `program` is a shell of the Bourne family.
pub(crate) fn is_shell(program: &str) -> bool {
    SHELLS.contains(&file_name(program))
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

/// The position of a shell's script: its first operand, if an option before that is `-c`.
pub(super) fn find_script(words: &[&str]) -> Option<usize> {
    let shell = words.iter().position(|word| is_shell(word))?;
    let is_short = |word: &str, letters: &[char]| {
        word.starts_with(['-', '+']) && !word.starts_with("--") && word.contains(letters)
    };
    // `-o` takes a word of its own.
    let operand = (shell + 1..words.len())
        .find(|&at| !words[at].starts_with(['-', '+']) && !is_short(words[at - 1], &['o', 'O']))?;
    words[shell + 1..operand].iter().any(|word| is_short(word, &['c'])).then_some(operand)
}
