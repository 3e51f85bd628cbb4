//! A program and its arguments, with placeholders.

use std::sync::Arc;

use super::placeholder::Placeholder;
use super::shell::{self, Script, find_script};
use super::{FillError, Part, Template, TemplateError};
use crate::params::Params;
use crate::variables::Variables;

#[derive(Clone, Debug)]
pub struct CommandLine {
    arguments: Vec<Template>,
    /// The argument that a shell reads as its script, with its position.
    script: Option<(usize, Script)>,
}

/// How a script gets its values depends on the choices, which are no part of the command.
impl PartialEq for CommandLine {
    fn eq(&self, other: &Self) -> bool {
        self.arguments == other.arguments
    }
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
#[derive(Clone, Debug, PartialEq, Eq)]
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
        let mut arguments = arguments.collect::<Result<Vec<_>, _>>()?;
        for part in arguments.iter_mut().flat_map(|argument| &mut argument.parts) {
            if let Part::Hole(placeholder) = part {
                let Placeholder { format, values, .. } = Arc::make_mut(placeholder);
                format.prefer_decimals(&values.domain);
            }
        }
        let script = find_script(words).map(|at| (at, Script::new(&arguments[at])));
        Ok(Self { arguments, script })
    }

    /// See [`Template::refusal`].
    pub(crate) fn refusal(&self) -> Option<&TemplateError> {
        let of_script = self.script.as_ref().and_then(|(_, script)| script.refusal.as_ref());
        self.arguments.iter().find_map(Template::refusal).or(of_script)
    }

    pub(super) fn is_newer(&self) -> bool {
        self.arguments.iter().any(|argument| argument.is_newer)
            || self.script.as_ref().is_some_and(|(_, script)| script.is_newer())
    }

    fn script_at(&self, position: usize) -> Option<&Script> {
        self.script.as_ref().filter(|(at, _)| *at == position).map(|(_, script)| script)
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
        let left = self.arguments.iter().flat_map(|argument| &argument.doubts);
        let left = left.map(TemplateError::in_command);
        self.placeholders().filter_map(|placeholder| placeholder.warning(false)).chain(left)
    }

    /// Like [`Self::fill`], but a script also fails when a stage in front of a pipe does.
    pub fn fill_to_run(&self, params: &Params<'_>) -> Result<Invocation, FillError> {
        let mut invocation = self.fill(params)?;
        // A vector in front of the script has become several arguments.
        let words: Vec<&str> = invocation.arguments.iter().map(String::as_str).collect();
        if let Some(script) = self.script.as_ref().and_then(|_| find_script(&words)) {
            invocation.arguments[script] = shell::watched(&invocation.arguments[script]);
        }
        Ok(invocation)
    }

    pub fn fill(&self, params: &Params<'_>) -> Result<Invocation, FillError> {
        let mut invocation = Invocation::default();
        for (position, argument) in self.arguments.iter().enumerate() {
            match (self.script_at(position), argument.parts.as_slice()) {
                (Some(script), _) => {
                    invocation.arguments.push(script.fill(params, &mut invocation.environment)?)
                }
                // A vector on its own gives one argument for each element.
                (_, [Part::Hole(placeholder)]) => {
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
            match (self.script_at(position), argument.parts.as_slice()) {
                (Some(script), _) => words.extend_from_slice(&script.words),
                (_, [Part::Literal(bytes)]) => {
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
