//! The end of a simulator's output, for the reason of a failure.

use super::plain_text;

const BYTES: usize = 2 << 10;
const LINES: usize = 20;

/// The two streams are kept apart, since how they interleave differs from run to run.
#[derive(Clone, Default)]
pub(crate) struct Tails {
    pub stdout: Tail,
    pub stderr: Tail,
}

#[derive(Clone, Default)]
pub(crate) struct Tail(Vec<u8>);

impl Tail {
    pub fn push(&mut self, bytes: &[u8]) {
        self.0
            .extend_from_slice(&bytes[bytes.len().saturating_sub(BYTES)..]);
        self.0.drain(..self.0.len().saturating_sub(BYTES));
    }

    fn text(&self) -> String {
        let text = plain_text(&self.0);
        let lines: Vec<&str> = text
            .lines()
            .filter(|line| !line.trim().is_empty())
            .collect();
        lines[lines.len().saturating_sub(LINES)..].join("\n")
    }
}

impl Tails {
    /// `reason` on the first line, and then the output.
    pub fn explain(&self, reason: impl std::fmt::Display) -> String {
        let mut explanation = reason.to_string();
        for (name, tail) in [
            ("stderr", self.stderr.text()),
            ("stdout", self.stdout.text()),
        ] {
            if !tail.is_empty() {
                explanation.push_str(&format!("\n--- end of {name} ---\n{tail}"));
            }
        }
        explanation
    }
}
