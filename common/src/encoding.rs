//! UTF-8 and UTF-16.

/// How the bytes of a text are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// UTF-8, or a code page that agrees with ASCII.
    Bytes,
    Utf16Le,
    Utf16Be,
}

impl Encoding {
    /// The encoding that the first bytes show, and the length of their byte-order mark.
    /// UTF-16 without a mark is known by the zero halves of its first two characters.
    pub fn sniff(start: &[u8]) -> (Self, usize) {
        match start {
            [0xEF, 0xBB, 0xBF, ..] => (Self::Bytes, 3),
            [0xFF, 0xFE, ..] => (Self::Utf16Le, 2),
            [0xFE, 0xFF, ..] => (Self::Utf16Be, 2),
            [1..=127, 0, 1..=127, 0, ..] | [1..=127, 0] => (Self::Utf16Le, 0),
            [0, 1..=127, 0, 1..=127, ..] | [0, 1..=127] => (Self::Utf16Be, 0),
            _ => (Self::Bytes, 0),
        }
    }

    /// Reads `bytes` as UTF-16 in this byte order. Broken characters become U+FFFD.
    pub fn decode_utf16(self, bytes: &[u8]) -> String {
        let unit = if self == Self::Utf16Be { u16::from_be_bytes } else { u16::from_le_bytes };
        char::decode_utf16(bytes.as_chunks().0.iter().copied().map(unit))
            .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
            .collect()
    }

    /// Writes `text` as UTF-16 in this byte order.
    pub fn encode_utf16(self, text: &str) -> Vec<u8> {
        let bytes = if self == Self::Utf16Be { u16::to_be_bytes } else { u16::to_le_bytes };
        text.encode_utf16().flat_map(bytes).collect()
    }
}
