//! Writes bash in which text stays text.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

/// One word of bash, on one line: sbatch reads lines as well, and refuses a script with CRLF.
pub fn quoted(text: &OsStr) -> String {
    let bytes = text.as_bytes();
    let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"/._-".contains(byte);
    if bytes.iter().all(is_plain) {
        return format!("'{}'", text.display());
    }
    // These escapes of Rust's are all escapes of bash's $'...' too.
    format!("$'{}'", bytes.escape_ascii())
}
