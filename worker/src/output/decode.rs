//! Turns a stream of bytes into plain text: UTF-8, LF line ends, no marks, colour codes or backspaces.

use gass_common::encoding::Encoding;

const ESCAPE: char = '\x1B';

/// A simulator's output as the readers see it, and safe to print.
pub fn plain_text(bytes: &[u8]) -> String {
    let mut text = String::new();
    Decoder::default().decode(bytes, true, &mut text);
    gass_common::text::printable(&text.replace('\x0C', ""))
}

#[derive(Default)]
pub(super) struct Decoder {
    encoding: Option<Encoding>,
    /// Bytes that need more before they mean anything.
    carry: Vec<u8>,
    state: State,
    /// How far backspaces have moved the cursor. What is printed next replaces those letters.
    backspaces: usize,
}

/// Where the text is within a line end or a terminal's escape sequence (ECMA-48).
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    #[default]
    Plain,
    AfterReturn,
    Escape,
    ControlSequence,
    Title,
}

impl Decoder {
    /// Appends the text of `bytes`. With `last`, nothing is held back.
    pub fn decode(&mut self, bytes: &[u8], last: bool, text: &mut String) {
        let mut pending = std::mem::take(&mut self.carry);
        pending.extend_from_slice(bytes);
        if self.encoding.is_none() && (last || pending.len() >= 4) {
            let (encoding, mark) = Encoding::sniff(&pending);
            self.encoding = Some(encoding);
            pending.drain(..mark);
        }
        let used = match self.encoding {
            None => 0,
            Some(Encoding::Bytes) => self.decode_bytes(&pending, last, text),
            Some(utf16) => {
                let used = pending.len() & !1;
                self.clean(&utf16.decode_utf16(&pending[..used]), text);
                used
            }
        };
        pending.drain(..used);
        self.carry = pending;
    }

    /// What is not UTF-8 is read as Latin-1. Returns how many bytes were used.
    fn decode_bytes(&mut self, bytes: &[u8], last: bool, text: &mut String) -> usize {
        if let Ok(valid) = str::from_utf8(bytes) {
            self.clean(valid, text);
            return bytes.len();
        }
        let mut used = 0;
        for chunk in bytes.utf8_chunks() {
            self.clean(chunk.valid(), text);
            used += chunk.valid().len();
            if !last && used + chunk.invalid().len() == bytes.len() {
                break;
            }
            chunk.invalid().iter().for_each(|&byte| self.push(char::from(byte), text));
            used += chunk.invalid().len();
        }
        used
    }

    fn clean(&mut self, piece: &str, text: &mut String) {
        let is_clean = self.state == State::Plain
            && self.backspaces == 0
            && piece.is_ascii()
            && memchr::memchr3(0x1B, b'\r', 0, piece.as_bytes()).is_none()
            && memchr::memchr3(0x07, 0x08, 0x0C, piece.as_bytes()).is_none();
        if is_clean {
            text.push_str(piece);
        } else {
            piece.chars().for_each(|letter| self.push(letter, text));
        }
    }

    fn push(&mut self, letter: char, text: &mut String) {
        self.state = match (self.state, letter) {
            (state, '\0' | '\u{FEFF}') => state,
            (State::AfterReturn, '\n') => State::Plain,
            // A progress line that is redrawn after a bare CR counts as a line of its own.
            (_, '\r' | '\n' | '\x0C') => {
                self.backspaces = 0;
                // A form feed stays, on a line of its own, since it shows that a table has pages.
                let is_within_line = !text.is_empty() && !text.ends_with('\n');
                text.push_str(match letter {
                    '\x0C' if is_within_line => "\n\x0C\n",
                    '\x0C' => "\x0C\n",
                    _ => "\n",
                });
                if letter == '\r' { State::AfterReturn } else { State::Plain }
            }
            (_, ESCAPE) => State::Escape,
            (state @ (State::Plain | State::AfterReturn), '\x07' | '\x08') => {
                self.backspaces += usize::from(letter == '\x08');
                state
            }
            (State::Plain | State::AfterReturn, _) => {
                for _ in 0..std::mem::take(&mut self.backspaces) {
                    _ = !text.ends_with('\n') && text.pop().is_some();
                }
                text.push(letter);
                State::Plain
            }
            (State::Escape, '[') | (State::ControlSequence, ' '..='?') => State::ControlSequence,
            (State::Escape, ' '..='/') => State::Escape,
            (State::Title, '\x07') => State::Plain,
            (State::Escape, ']') | (State::Title, _) => State::Title,
            (State::Escape | State::ControlSequence, _) => State::Plain,
        };
    }
}
