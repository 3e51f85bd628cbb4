//! Just enough of the shell's quoting to put data into a script and to see which files it names.

use super::Word;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Quote {
    #[default]
    None,
    Single,
    Double,
}

/// Follows a script piece by piece.
#[derive(Default)]
pub(super) struct Scanner {
    quote: Quote,
    escaped: bool,
    word: String,
    /// The present word holds an expansion, so its text is not known.
    unknown: bool,
    /// The present command already has its program.
    has_program: bool,
    /// The present word follows `>`.
    is_output: bool,
    words: Vec<Word>,
    /// The targets of `>`.
    outputs: Vec<String>,
    /// It has passed a here-document or a command within quotes, whose quoting it does not follow.
    pub is_lost: bool,
}

impl Scanner {
    pub fn feed(&mut self, script: &str) {
        for (index, letter) in script.char_indices() {
            let starts = |text: &str| script[index..].starts_with(text);
            self.is_lost |= match self.quote {
                Quote::None => starts("<<"),
                Quote::Double => starts("$(") || starts("`"),
                Quote::Single => false,
            };
            match (self.quote, letter) {
                _ if self.escaped => {
                    self.escaped = false;
                    self.word.extend((letter != '\n').then_some(letter));
                }
                (Quote::Single, '\'') | (Quote::Double, '"') => self.quote = Quote::None,
                (Quote::Single, _) => self.word.push(letter),
                (_, '\\') => self.escaped = true,
                (_, '$') => self.unknown = true,
                (Quote::Double, _) => self.word.push(letter),
                (Quote::None, '\'') => self.quote = Quote::Single,
                (Quote::None, '"') => self.quote = Quote::Double,
                (Quote::None, ' ' | '\t' | '<') => self.end_word(),
                (Quote::None, '>') => {
                    self.end_word();
                    self.is_output = true;
                }
                (Quote::None, '\n' | ';' | '&' | '|' | '(' | ')' | '`') => {
                    self.end_word();
                    (self.has_program, self.is_output) = (false, false);
                }
                (Quote::None, _) => self.word.push(letter),
            }
        }
    }

    /// Steps over a placeholder.
    pub fn skip_value(&mut self) {
        (self.unknown, self.escaped) = (true, false);
    }

    /// Script text that expands to exactly the environment variable `name` at this place. The
    /// shell never parses the result of an expansion, so even a misjudged quote runs nothing.
    pub fn reference(&self, name: &str) -> String {
        match self.quote {
            Quote::None => format!("\"${{{name}}}\""),
            Quote::Double => format!("${{{name}}}"),
            Quote::Single => format!("'\"${{{name}}}\"'"),
        }
    }

    fn end_word(&mut self) {
        let text = std::mem::take(&mut self.word);
        let unknown = std::mem::take(&mut self.unknown);
        if text.is_empty() && !unknown {
            return;
        }
        let is_output = std::mem::take(&mut self.is_output);
        let is_prefix = text.contains('=')
            || matches!(text.as_str(), "exec" | "if" | "then" | "else" | "do" | "time" | "env");
        let is_program = !self.has_program && !is_prefix && !is_output;
        self.has_program |= is_program;
        if is_output {
            self.outputs.push(text);
        } else if !unknown {
            self.words.push(Word { text, is_program, must_exist: false });
        }
    }

    /// The words whose text is known, without the targets of `>`.
    pub fn words(mut self) -> Vec<Word> {
        self.end_word();
        let bare = |text: &str| text.trim_start_matches("./").to_owned();
        self.words
            .retain(|word| !self.outputs.iter().any(|output| bare(output) == bare(&word.text)));
        self.words
    }
}

/// Whether `text` means itself in any place in a script, as numbers and plain words do.
pub(super) fn is_inert(text: &str) -> bool {
    !text.is_empty()
        && text.chars().all(|letter| letter.is_alphanumeric() || "+-._/".contains(letter))
}
