//! A script with placeholders. A number or a plain word is written into it. Any other text comes
//! from an environment variable: the shell never parses the result of an expansion, so even a
//! misjudged quote runs nothing.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::parse::{HOLE, parse};
use super::syntax::{Document, Quoting, Slot};
use crate::params::Params;
use crate::template::placeholder::Placeholder;
use crate::template::{FillError, Part, Template, TemplateError, Word};
use crate::text::is_inert;

#[derive(Clone, Debug)]
pub(in crate::template) struct Script {
    /// With [`HOLE`] for each placeholder.
    text: String,
    /// What replaces parts of that text, in order.
    edits: Vec<(Range<usize>, Edit)>,
    /// Those whose text is known, without the files that it writes with `>`.
    pub words: Vec<Word>,
    /// About the first placeholder whose text cannot be kept as text.
    pub refusal: Option<TemplateError>,
}

#[derive(Clone, Debug)]
enum Edit {
    Text(String),
    Value(Arc<Placeholder>),
    /// With the text that goes in front of the value.
    Reference(Arc<Placeholder>, Quoting, &'static str),
}

impl Script {
    pub fn new(template: &Template) -> Self {
        let (mut text, mut holes) = (String::new(), Vec::new());
        for part in &template.parts {
            match part {
                Part::Literal(bytes) => text.push_str(&String::from_utf8_lossy(bytes)),
                Part::Hole(placeholder) => {
                    holes.push((text.len(), Arc::clone(placeholder)));
                    text.push(HOLE);
                }
            }
        }
        let mut syntax = parse(&text);
        let bare = |path: &str| path.trim_start_matches("./").to_owned();
        let outputs: HashSet<String> = syntax.outputs.iter().map(|path| bare(path)).collect();
        syntax.words.retain(|word| !outputs.contains(&bare(&word.text)));

        let mut script = Self { text, edits: Vec::new(), words: syntax.words, refusal: None };
        let slots: HashMap<usize, &Slot> =
            syntax.slots.iter().map(|slot| (slot.span.end - 1, slot)).collect();
        let mut unquoted = HashSet::new();
        for (at, placeholder) in holes {
            let slot = slots.get(&at).copied();
            let document = slot.and_then(|slot| slot.document.as_deref());
            let is_plain = !placeholder.values.has_special_text
                && document
                    .is_none_or(|document| !placeholder.values.texts.contains(&document.delimiter));
            let quoted = document.filter(|document| document.is_quoted);
            let edit =
                match slot.filter(|_| quoted.is_none_or(|quoted| is_inert(&quoted.delimiter))) {
                    _ if is_plain => {
                        // In `echo 3>file`, the number would name a file descriptor.
                        if slot.is_some_and(|slot| slot.quoting == Quoting::None)
                            && script.text[..at].ends_with(' ')
                            && script.text[at + 1..].starts_with(['<', '>'])
                        {
                            script.edits.push((at + 1..at + 1, Edit::Text(" ".to_owned())));
                        }
                        (at..at + 1, Edit::Value(placeholder))
                    }
                    Some(Slot { span, quoting, lead, .. }) => {
                        if let Some(document) =
                            quoted.filter(|quoted| unquoted.insert(quoted.word.start))
                        {
                            script.unquote(document);
                        }
                        (span.clone(), Edit::Reference(placeholder, *quoting, lead))
                    }
                    None => {
                        script.refuse(at, &placeholder);
                        (at..at + 1, Edit::Reference(placeholder, Quoting::None, ""))
                    }
                };
            script.edits.push(edit);
        }
        script.edits.sort_by_key(|(span, _)| (span.start, span.end));
        script
    }

    /// Turns a quoted here-document into one that expands variables and gives the same text.
    fn unquote(&mut self, Document { word, delimiter, body, .. }: &Document) {
        self.edits.push((word.clone(), Edit::Text(format!(" {delimiter}"))));
        for (offset, letter) in self.text[body.clone()].match_indices(['$', '`', '\\']) {
            let at = body.start + offset;
            self.edits.push((at..at + 1, Edit::Text(format!("\\{letter}"))));
        }
    }

    fn refuse(&mut self, at: usize, placeholder: &Placeholder) {
        self.refusal.get_or_insert_with(|| TemplateError {
            message: format!(
                "{{{{{}}}}} has a choice with spaces or punctuation, which the shell would not take as text in this place; put it in a template, or in a shell variable first",
                placeholder.written
            ),
            line: self.text[..at].matches('\n').count() + 1,
        });
    }

    /// Whether it passes text by reference, beside syntax that earlier releases did not follow.
    pub fn is_newer(&self) -> bool {
        self.edits.iter().any(|(_, edit)| matches!(edit, Edit::Reference(..)))
            && ["#", "<<", "`", "$(", "${", "$\0", "\\\0"]
                .iter()
                .any(|sign| self.text.contains(sign))
    }

    /// Adds the variables that the script refers to to `environment`.
    pub fn fill(
        &self,
        params: &Params<'_>,
        environment: &mut Vec<(String, String)>,
    ) -> Result<String, FillError> {
        let (mut script, mut copied) = (String::new(), 0);
        for (span, edit) in &self.edits {
            script.push_str(&self.text[copied..span.start]);
            copied = span.end;
            match edit {
                Edit::Text(text) => script.push_str(text),
                Edit::Value(placeholder) => script.push_str(&placeholder.text(params)?),
                Edit::Reference(placeholder, quoting, lead) => {
                    for (index, piece) in placeholder.pieces(params)?.into_iter().enumerate() {
                        let (separator, lead) =
                            if index == 0 { ("", *lead) } else { (placeholder.separator(), "") };
                        let name = format!("GASS_VALUE_{}", environment.len());
                        script.extend([separator, &reference(&name, *quoting)]);
                        environment.push((name, format!("{lead}{piece}")));
                    }
                }
            }
        }
        Ok(script + &self.text[copied..])
    }
}

/// Script text that expands to exactly the environment variable `name`.
fn reference(name: &str, quoting: Quoting) -> String {
    match quoting {
        Quoting::None | Quoting::Braces | Quoting::Arithmetic => format!("\"${{{name}}}\""),
        Quoting::Double | Quoting::Document => format!("${{{name}}}"),
        Quoting::Single => format!("'\"${{{name}}}\"'"),
        Quoting::Escapes => format!("'\"${{{name}}}\"$'"),
    }
}
