//! What parsing a script finds.

use std::ops::Range;
use std::rc::Rc;

use crate::template::Word;

/// What gass needs to know of a script.
#[derive(Default)]
pub(super) struct Syntax {
    /// Those whose text is known.
    pub words: Vec<Word>,
    /// The targets of `>`.
    pub outputs: Vec<String>,
    /// The placeholders that stand where an expansion gives plain text.
    pub slots: Vec<Slot>,
    /// In front of a pipe, unless the script deals with that pipeline's failure itself.
    pub stages: Vec<Stage>,
    /// Something is not closed, or is nested too deeply.
    pub is_lost: bool,
}

pub(super) struct Slot {
    /// The placeholder, with a `\` or `$` in front that would act on whatever replaces it.
    pub span: Range<usize>,
    /// The text that this `\` or `$` stands for.
    pub lead: &'static str,
    pub quoting: Quoting,
    /// The here-document whose text it is part of.
    pub document: Option<Rc<Document>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quoting {
    None,
    Single,
    /// `$'…'`.
    Escapes,
    Double,
    /// The body of a here-document.
    Document,
    /// `${…}` within one of those two, where a single quote is a letter.
    Braces,
    Arithmetic,
}

/// A here-document.
pub(super) struct Document {
    /// The word after `<<`, and its text.
    pub word: Range<usize>,
    pub delimiter: String,
    /// That word has quotes, so nothing in the body is expanded.
    pub is_quoted: bool,
    pub strips_tabs: bool,
    pub body: Range<usize>,
}

pub(super) struct Stage {
    pub span: Range<usize>,
    /// Without its directory. Empty for a compound command.
    pub program: String,
}
