//! The shell's grammar: that of POSIX (Shell Command Language, 2.2 to 2.10), and enough of bash's
//! additions to step over them. It accepts any text, and leaves syntax errors to the shell.

use std::ops::Range;
use std::rc::Rc;

use super::file_name;
use super::syntax::{Document, Quoting, Slot, Stage, Syntax};
use crate::template::Word;

/// Stands for a placeholder. No command can hold it.
pub(super) const HOLE: char = '\0';
/// Far above real scripts. Deeper nesting is not followed, so that recursion is bounded.
const DEEPEST: usize = 64;
/// So many bytes are looked at to tell `((1 + 2))` from `((a; b) | c)`.
const LOOKAHEAD: usize = 256;
/// Far above real ones. Each placeholder in a here-document is compared with its delimiter.
const LONGEST_DELIMITER: usize = 256;

const WORD_ENDS: &str = " \t\n;&|()<>";
/// Each comes before those that it begins with.
const OPERATORS: [&str; 11] = [";;&", ";;", ";&", ";", "&&", "&", "||", "|&", "|", "\n", ")"];
const REDIRECTIONS: [&str; 12] =
    ["<<<", "<<-", "<<", "<&", "<>", "<", "&>>", "&>", ">>", ">&", ">|", ">"];
/// Reserved words that part the lists of a compound command.
const LEADERS: [&str; 4] = ["then", "else", "elif", "do"];
/// Words that are followed by the program proper.
const PREFIXES: [&str; 3] = ["exec", "time", "env"];

pub(super) fn parse(script: &str) -> Syntax {
    Parser { script, ..Parser::default() }.run()
}

/// A word without its quotes.
#[derive(Default)]
struct Text {
    letters: String,
    has_expansion: bool,
}

/// The command that is being read.
struct Command {
    start: usize,
    program: Option<String>,
    is_compound: bool,
}

#[derive(Default)]
struct Parser<'a> {
    script: &'a str,
    at: usize,
    depth: usize,
    /// The here-documents that begin on the next line.
    documents: Vec<Document>,
    is_in_document: bool,
    /// Stages whose failure may still turn out to be dealt with. Those at the end of an inner list
    /// count for the command around it, which gets their status.
    undecided: Vec<Stage>,
    found: Syntax,
}

/// Commands.
impl<'a> Parser<'a> {
    fn run(mut self) -> Syntax {
        self.list("", "");
        self.found.stages.append(&mut self.undecided);
        self.found
    }

    /// Reads the commands between `opener` and `closer`. Both are empty for the script itself.
    fn list(&mut self, opener: &str, closer: &str) {
        let (base, mut command) = (self.undecided.len(), None::<Command>);
        // In the test of an `if` or a loop, a failure is an answer. In a pattern, `|` means "or".
        let mut is_test = matches!(opener, "if" | "while" | "until");
        let (mut in_pattern, mut is_piped) = (opener == "case", false);
        while self.skip_blanks() {
            if let Some(operator) = self.operator() {
                match (operator, command.take()) {
                    (")", _) if in_pattern => in_pattern = false,
                    (")", _) if closer == ")" => return,
                    (")", _) => self.found.is_lost = true,
                    ("|" | "|&", Some(Command { start, program, .. })) => {
                        let span = start..self.at - operator.len();
                        self.undecided.push(Stage { span, program: program.unwrap_or_default() });
                        is_piped = true;
                    }
                    ("||", _) => self.undecided.truncate(base),
                    (";;" | ";&" | ";;&", _) => in_pattern = true,
                    ("\n", _) => self.documents(),
                    _ => {}
                }
                continue;
            }
            let word = self.rest().split(|end| WORD_ENDS.contains(end)).next().unwrap_or_default();
            // A reserved word counts after a compound command too. A `(` follows a function's name.
            command.take_if(|command| match command.is_compound {
                true => word == closer && !word.is_empty() || LEADERS.contains(&word),
                false => self.rest().starts_with('('),
            });
            if let Some(command) = &mut command {
                self.element(&mut command.program);
            } else if !word.is_empty() && word == closer {
                self.at += word.len();
                return;
            } else if !in_pattern {
                if !std::mem::take(&mut is_piped) {
                    let is_excused = is_test || matches!(word, "true" | ":");
                    self.found.stages.extend(self.undecided.drain(base..).filter(|_| !is_excused));
                }
                is_test = word == "elif" || (is_test && !matches!(word, "then" | "do"));
                command = self.begin(word);
            } else if !self.take("(") {
                self.element(&mut Some(String::new()));
            }
        }
        self.found.is_lost |= !closer.is_empty();
    }

    fn operator(&mut self) -> Option<&'static str> {
        let is_redirection = self.rest().starts_with("&>");
        OPERATORS.into_iter().find(|operator| !is_redirection && self.take(operator))
    }

    /// Reads what stands first in a command. `None` if the command proper is still to come.
    fn begin(&mut self, word: &str) -> Option<Command> {
        let start = self.at;
        let closer = match word {
            "{" => "}",
            "if" => "fi",
            "case" => "esac",
            "while" | "until" | "for" | "select" => "done",
            "!" | "function" | "[[" => "",
            _ if LEADERS.contains(&word) => "",
            "" if self.rest().starts_with('(') => ")",
            _ => {
                self.found.is_lost |= matches!(word, "}" | "fi" | "done" | "esac" | "coproc");
                return Some(Command { start, program: None, is_compound: false });
            }
        };
        self.at += word.len();
        if matches!(word, "for" | "select" | "function") && self.skip_blanks() {
            self.word();
        }
        match (word, closer) {
            ("[[", _) => self.nested(|parser| parser.arguments("]]")),
            (_, "") => return None,
            (_, ")") => self.parentheses(),
            _ => self.nested(|parser| parser.list(word, closer)),
        }
        // Empty parentheses come between a function's name and its body.
        let is_empty = self.script[start..self.at].trim_start_matches(['(', ' ']) == ")";
        (!is_empty).then(|| Command { start, program: Some(String::new()), is_compound: true })
    }

    /// Reads one more word or redirection of a command. A word is the `program` if there is none yet.
    fn element(&mut self, program: &mut Option<String>) {
        let after_number = self.rest().trim_start_matches(|letter: char| letter.is_ascii_digit());
        let is_next = |operator: &&str| after_number.starts_with(operator);
        let Some(operator) = REDIRECTIONS.into_iter().find(is_next) else {
            self.found.is_lost |= self.take("(");
            let word = self.word();
            let is_prefix = word.letters.contains('=') || PREFIXES.contains(&word.letters.as_str());
            let is_program = program.is_none() && !is_prefix;
            if is_program {
                *program = Some(file_name(&word.letters).to_owned());
            }
            return self.note(word, is_program);
        };
        self.at = self.script.len() - after_number.len() + operator.len();
        self.skip_blanks();
        let (start, slots) = (self.at, self.found.slots.len());
        if self.rest().starts_with('(') {
            // bash's `<(…)`.
            self.parentheses();
        } else if matches!(operator, "<<" | "<<-") {
            let (delimiter, word) = (self.word().letters, start..self.at);
            let is_quoted = self.script[word.clone()].contains(['\'', '"', '\\']);
            let strips_tabs = operator == "<<-";
            self.documents.push(Document { word, delimiter, is_quoted, strips_tabs, body: 0..0 });
            self.found.slots.truncate(slots);
        } else if operator.contains('>') {
            let output = self.word().letters;
            self.found.outputs.push(output);
        } else {
            let input = self.word();
            self.note(input, false);
        }
    }

    fn note(&mut self, word: Text, is_program: bool) {
        if !word.has_expansion && !word.letters.is_empty() {
            self.found.words.push(Word { text: word.letters, is_program, must_exist: false });
        }
    }

    /// Reads words up to `closer`, where operators have no power: in bash's `[[ … ]]`, arrays and patterns.
    fn arguments(&mut self, closer: &str) {
        while self.skip_blanks() {
            if self.take(closer) {
                return;
            } else if self.take("(") {
                self.nested(|parser| parser.arguments(")"));
            } else if self.rest().starts_with(|letter| WORD_ENDS.contains(letter)) {
                self.at += 1;
            } else {
                let word = self.word();
                self.note(word, false);
            }
        }
        self.found.is_lost = true;
    }

    /// Reads `(…)` or `((…))`.
    fn parentheses(&mut self) {
        let (rest, mut open) = (self.rest(), 0);
        let inner_end = rest.bytes().take(LOOKAHEAD).position(|byte| {
            open += i32::from(byte == b'(') - i32::from(byte == b')');
            byte == b')' && open == 1
        });
        self.at += 1;
        if rest.starts_with("((") && inner_end.is_none_or(|end| rest[end..].starts_with("))")) {
            self.enclosed(Quoting::Arithmetic, ")", &mut Text::default());
        } else {
            self.nested(|parser| parser.list("(", ")"));
        }
    }

    /// Reads the bodies of the here-documents of the line that has just ended.
    fn documents(&mut self) {
        for document in std::mem::take(&mut self.documents) {
            let (script, mut body, mut is_joined) = (self.script, self.at..self.at, false);
            for line in self.rest().split_inclusive('\n') {
                self.at += line.len();
                let line = line.trim_end_matches('\n');
                let bare = if document.strips_tabs { line.trim_start_matches('\t') } else { line };
                if !is_joined && bare == document.delimiter {
                    break;
                }
                let backslashes = line.len() - line.trim_end_matches('\\').len();
                (body.end, is_joined) = (self.at, !document.is_quoted && backslashes % 2 == 1);
                // It may be the input of a program or of another shell, and name their files.
                if !self.is_in_document {
                    let named =
                        Parser { script: line, depth: self.depth, ..Parser::default() }.run();
                    self.found.words.extend(named.words);
                    self.found.outputs.extend(named.outputs);
                }
            }
            let (after, first) = (self.at, self.found.slots.len());
            let was_in_document = std::mem::replace(&mut self.is_in_document, true);
            (self.script, self.at) = (&script[..body.end], body.start);
            if document.is_quoted {
                self.verbatim(Quoting::Document, body.end);
            } else {
                self.text(Quoting::Document, "", &mut Text::default());
            }
            (self.script, self.at, self.is_in_document) = (script, after, was_in_document);
            if document.delimiter.len() > LONGEST_DELIMITER {
                self.found.slots.truncate(first);
            }
            let document = Rc::new(Document { body, ..document });
            for slot in &mut self.found.slots[first..] {
                slot.document.get_or_insert_with(|| Rc::clone(&document));
            }
        }
    }
}

/// Words.
impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.script[self.at..]
    }

    fn take(&mut self, text: &str) -> bool {
        let is_next = self.rest().starts_with(text);
        self.at += if is_next { text.len() } else { 0 };
        is_next
    }

    fn letter(&mut self) -> Option<char> {
        self.rest().chars().next().inspect(|letter| self.at += letter.len_utf8())
    }

    fn nested(&mut self, read: impl FnOnce(&mut Self)) {
        if self.depth == DEEPEST {
            (self.at, self.found.is_lost) = (self.script.len(), true);
            return;
        }
        self.depth += 1;
        read(self);
        self.depth -= 1;
    }

    /// Also skips a comment. Returns whether anything follows.
    fn skip_blanks(&mut self) -> bool {
        while self.take(" ") || self.take("\t") || self.take("\\\n") {}
        if self.take("#") {
            let end = self.rest().find('\n').map_or(self.script.len(), |end| self.at + end);
            self.verbatim(Quoting::None, end);
        }
        self.at < self.script.len()
    }

    fn word(&mut self) -> Text {
        let mut word = Text::default();
        self.text(Quoting::None, WORD_ENDS, &mut word);
        // bash's `a=(1 2)` and `@(a|b)`.
        while word.letters.ends_with(['=', '@', '+', '*', '?', '!']) && self.take("(") {
            word.has_expansion = true;
            self.nested(|parser| parser.arguments(")"));
            self.text(Quoting::None, WORD_ENDS, &mut word);
        }
        word
    }

    /// Steps to `end`, over text in which nothing has a meaning.
    fn verbatim(&mut self, quoting: Quoting, end: usize) {
        for (offset, _) in self.script[self.at..end].match_indices(HOLE) {
            let at = self.at + offset;
            self.found.slots.push(Slot { span: at..at + 1, lead: "", quoting, document: None });
        }
        self.at = end;
    }

    /// Reads past `closer`.
    fn enclosed(&mut self, quoting: Quoting, closer: &str, word: &mut Text) {
        self.nested(|parser| parser.text(quoting, closer, word));
        self.found.is_lost |= !self.take(closer);
    }

    /// Reads up to one of the letters in `ends`.
    fn text(&mut self, quoting: Quoting, ends: &str, word: &mut Text) {
        use Quoting::{Arithmetic, Braces, Double, Escapes, Single};
        while self.rest().starts_with(|letter| !ends.contains(letter)) {
            let (start, Some(letter)) = (self.at, self.letter()) else { return };
            let is_bare = quoting == Quoting::None;
            match (letter, quoting) {
                (HOLE, _) => self.hole(start, "", quoting, word),
                (_, Single) => word.letters.push(letter),
                ('\\', _) => match self.letter() {
                    Some(HOLE) => self.hole(start, if is_bare { "" } else { "\\" }, quoting, word),
                    Some('\n') | None => {}
                    Some(next) if is_bare || "$`\"\\".contains(next) => word.letters.push(next),
                    Some(next) => word.letters.extend(['\\', next]),
                },
                (_, Escapes) => word.letters.push(letter),
                ('\'', Quoting::None) => self.enclosed(Single, "'", word),
                ('"', Quoting::None | Braces) => self.enclosed(Double, "\"", word),
                ('(', Arithmetic) => self.enclosed(Arithmetic, ")", word),
                ('$', _) if self.take("\0") => self.hole(start, "$", quoting, word),
                ('$', _) if is_bare && self.take("'") => self.enclosed(Escapes, "'", word),
                ('$' | '`', _) => {
                    word.letters.push(letter);
                    word.has_expansion = true;
                    if letter == '$' { self.expansion(quoting) } else { self.backquotes(quoting) }
                }
                _ => word.letters.push(letter),
            }
        }
    }

    fn hole(&mut self, start: usize, lead: &'static str, quoting: Quoting, word: &mut Text) {
        word.letters.push(HOLE);
        word.has_expansion = true;
        // bash would evaluate the text, and run a command that it finds in a subscript.
        if quoting != Quoting::Arithmetic {
            self.found.slots.push(Slot { span: start..self.at, lead, quoting, document: None });
        }
    }

    /// Reads what follows a `$`.
    fn expansion(&mut self, quoting: Quoting) {
        if self.rest().starts_with('(') {
            // A line that ends in here does not begin the here-documents of the line outside.
            let outside = std::mem::take(&mut self.documents);
            self.parentheses();
            self.documents = outside;
        } else if self.take("{") {
            let is_name = |letter: char| letter.is_alphanumeric() || letter == '_';
            let is_pattern = self.rest().trim_start_matches(is_name).starts_with(['#', '%']);
            let inside = match quoting {
                Quoting::Arithmetic => quoting,
                // Quotes around the braces do not reach a pattern.
                _ if is_pattern || quoting == Quoting::None => Quoting::None,
                _ => Quoting::Braces,
            };
            self.enclosed(inside, "}", &mut Text::default());
        } else {
            self.take("$");
        }
    }

    /// Reads the rest of `` `…` ``. It loses one level of backslashes, and is then a script of its own.
    fn backquotes(&mut self, quoting: Quoting) {
        let escaped = if quoting == Quoting::Double { "$`\\\"" } else { "$`\\" };
        // For each byte of that script, and for its end, the place in this one.
        let (mut script, mut origins) = (String::new(), vec![self.at]);
        while let Some(mut letter) = self.rest().chars().next().filter(|&letter| letter != '`') {
            self.at += letter.len_utf8();
            if letter == '\\' && self.rest().starts_with(|next| escaped.contains(next)) {
                letter = self.letter().unwrap_or(letter);
            }
            script.push(letter);
            origins.resize(script.len() + 1, self.at);
        }
        self.found.is_lost |= !self.take("`");
        self.nested(|parser| {
            let mut inner = Parser { script: &script, depth: parser.depth, ..Parser::default() };
            inner.list("", "");
            let Syntax { words, outputs, slots, stages, is_lost } = inner.found;
            let outer = |span: &Range<usize>| origins[span.start]..origins[span.end];
            let moved = |stage: Stage| Stage { span: outer(&stage.span), ..stage };
            // A quoted here-document cannot be rewritten under another level of backslashes.
            let is_open =
                |slot: &Slot| slot.document.as_ref().is_none_or(|document| !document.is_quoted);
            let slots = slots.into_iter().filter(is_open);
            parser.found.slots.extend(slots.map(|slot| Slot { span: outer(&slot.span), ..slot }));
            parser.found.stages.extend(stages.into_iter().map(moved));
            parser.undecided.extend(inner.undecided.into_iter().map(moved));
            parser.found.words.extend(words);
            parser.found.outputs.extend(outputs);
            parser.found.is_lost |= is_lost;
        });
    }
}
