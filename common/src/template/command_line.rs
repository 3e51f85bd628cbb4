//! A program and its arguments, with placeholders.

use super::placeholder::Placeholder;
use super::shell::Scanner;
use super::{FillError, Part, Template, TemplateError, pipes};
use crate::params::Params;
use crate::variables::Variables;

const SHELLS: [&str; 6] = ["sh", "bash", "dash", "ksh", "zsh", "ash"];

#[derive(Clone, Debug, PartialEq)]
pub struct CommandLine {
    arguments: Vec<Template>,
    /// The position of the argument that a shell reads as its script.
    script: Option<usize>,
}

/// A command line for one candidate.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Invocation {
    /// The program first.
    pub arguments: Vec<String>,
    /// The values that a script refers to, as environment variables.
    pub environment: Vec<(String, String)>,
}

/// A piece of a command line that may name a file.
#[derive(Debug, PartialEq, Eq)]
pub struct Word {
    pub text: String,
    /// It stands where a program's name does.
    pub is_program: bool,
    /// It is the very first thing to run, so no earlier command can have made it.
    pub must_exist: bool,
}

impl CommandLine {
    pub(crate) fn shell(script: &str, variables: &Variables) -> Result<Self, TemplateError> {
        if script.trim().is_empty() {
            return Err(TemplateError::new("the command is empty"));
        }
        Self::direct(&["sh", "-c", script], variables)
    }

    pub(crate) fn direct(words: &[&str], variables: &Variables) -> Result<Self, TemplateError> {
        if words.first().is_none_or(|program| program.trim().is_empty()) {
            return Err(TemplateError::new("the command is empty"));
        }
        let arguments = words.iter().map(|word| Template::parse(word.as_bytes(), variables));
        let mut line =
            Self { arguments: arguments.collect::<Result<_, _>>()?, script: find_script(words) };
        for part in line.arguments.iter_mut().flat_map(|argument| &mut argument.parts) {
            if let Part::Hole(placeholder) = part {
                placeholder.format.prefer_decimals(&placeholder.domain);
            }
        }
        line.script
            .and_then(|script| line.arguments.get(script))
            .map_or(Ok(()), |script| check_quoting(&script.parts))?;
        Ok(line)
    }

    /// Whether it depends on the candidate which program runs.
    pub fn has_varying_program(&self) -> bool {
        self.arguments.first().is_some_and(|program| program.placeholders().next().is_some())
    }

    pub(crate) fn has_placeholders(&self) -> bool {
        self.placeholders().next().is_some()
    }

    /// The places in a point of the inputs that it fills in.
    pub(crate) fn elements(&self) -> impl Iterator<Item = usize> {
        self.arguments.iter().flat_map(Template::elements)
    }

    pub(super) fn placeholders(&self) -> impl Iterator<Item = &Placeholder> {
        self.arguments.iter().flat_map(Template::placeholders)
    }

    /// What will probably go wrong with its placeholders.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        let left = self.arguments.iter().flat_map(Template::formulas_left);
        self.placeholders().filter_map(|placeholder| placeholder.warning(false)).chain(left)
    }

    /// Like [`Self::fill`], but a script also fails when a stage in front of a pipe does.
    pub fn fill_to_run(&self, params: &Params<'_>) -> Result<Invocation, FillError> {
        let mut invocation = self.fill(params)?;
        // A vector in front of the script has become several arguments.
        let words: Vec<&str> = invocation.arguments.iter().map(String::as_str).collect();
        if let Some(script) = self.script.and_then(|_| find_script(&words)) {
            invocation.arguments[script] = pipes::watched(&invocation.arguments[script]);
        }
        Ok(invocation)
    }

    pub fn fill(&self, params: &Params<'_>) -> Result<Invocation, FillError> {
        let mut invocation = Invocation::default();
        for (position, argument) in self.arguments.iter().enumerate() {
            match argument.parts.as_slice() {
                parts if self.script == Some(position) => {
                    let script = fill_script(parts, params, &mut invocation.environment)?;
                    invocation.arguments.push(script);
                }
                // A vector on its own gives one argument for each element.
                [Part::Hole(placeholder)] => {
                    invocation.arguments.extend(placeholder.pieces(params)?)
                }
                _ => invocation
                    .arguments
                    .push(String::from_utf8_lossy(&argument.fill(params)?).into_owned()),
            }
        }
        Ok(invocation)
    }

    /// The fixed words, and what follows the `=` of each that has one.
    pub fn words(&self) -> Vec<Word> {
        let mut words = Vec::new();
        for (position, argument) in self.arguments.iter().enumerate() {
            match argument.parts.as_slice() {
                parts if self.script == Some(position) => {
                    words.extend(scan(parts, |_, _| {}).words())
                }
                [Part::Literal(bytes)] => {
                    let first = position == 0;
                    words.push(Word {
                        text: String::from_utf8_lossy(bytes).into_owned(),
                        is_program: first,
                        must_exist: first,
                    });
                }
                _ => {}
            }
        }
        let values = words.iter().filter_map(|word| word.text.split_once('='));
        let values: Vec<Word> = values
            .map(|(_, value)| Word { text: value.to_owned(), is_program: false, must_exist: false })
            .collect();
        words.extend(values);
        words
    }
}

/// Whether `program` is a shell of the Bourne family.
pub(crate) fn is_shell(program: &str) -> bool {
    SHELLS.contains(&program.rsplit('/').next().unwrap_or(program))
}

/// The position of a shell's script: its first operand, if an option before that is `-c`.
fn find_script(words: &[&str]) -> Option<usize> {
    let shell = words.iter().position(|word| is_shell(word))?;
    let is_short = |word: &str, letters: &[char]| {
        word.starts_with(['-', '+']) && !word.starts_with("--") && word.contains(letters)
    };
    // `-o` takes a word of its own.
    let operand = (shell + 1..words.len())
        .find(|&at| !words[at].starts_with(['-', '+']) && !is_short(words[at - 1], &['o', 'O']))?;
    words[shell + 1..operand].iter().any(|word| is_short(word, &['c'])).then_some(operand)
}

/// Follows a script, calling `visit` at each placeholder.
fn scan(parts: &[Part], mut visit: impl FnMut(&Scanner, &Placeholder)) -> Scanner {
    let mut scanner = Scanner::default();
    for part in parts {
        match part {
            Part::Literal(bytes) => scanner.feed(&String::from_utf8_lossy(bytes)),
            Part::Hole(placeholder) => {
                scanner.skip_value();
                visit(&scanner, placeholder);
            }
        }
    }
    scanner
}

fn check_quoting(script: &[Part]) -> Result<(), TemplateError> {
    let mut is_safe = true;
    scan(script, |scanner, placeholder| {
        is_safe &= !(scanner.is_lost && placeholder.has_special_choice())
    });
    is_safe.then_some(()).ok_or_else(|| {
        TemplateError::new("a choice with spaces or punctuation cannot be quoted after a here-document or \"$(…)\"; put it in a template, or in a shell variable first")
    })
}

fn fill_script(
    parts: &[Part],
    params: &Params<'_>,
    environment: &mut Vec<(String, String)>,
) -> Result<String, FillError> {
    let mut scanner = Scanner::default();
    let mut script = String::new();
    for part in parts {
        match part {
            Part::Literal(bytes) => {
                let text = String::from_utf8_lossy(bytes);
                scanner.feed(&text);
                script.push_str(&text);
            }
            Part::Hole(placeholder) => {
                scanner.skip_value();
                let pieces = placeholder.pieces(params)?.into_iter().map(|piece| {
                    if !placeholder.has_special_choice() {
                        return piece;
                    }
                    let name = format!("GASS_VALUE_{}", environment.len());
                    let reference = scanner.reference(&name);
                    environment.push((name, piece));
                    reference
                });
                script.push_str(&pieces.collect::<Vec<_>>().join(placeholder.separator()));
            }
        }
    }
    Ok(script)
}
