//! What the fuzz targets share.

use std::path::Path;
use std::sync::LazyLock;

use gass_common::study::{Source, Study, StudyError};

/// One variable of each kind.
const VARIABLES: &str = r#"
[variables]
x = { min = -5, max = 5 }
tiny = { min = 1e-12, max = 1e-3, scale = "log" }
n = { min = -9, max = 1000, type = "integer" }
half = { min = 0, max = 3, step = 0.5 }
w = { min = 0, max = 1, size = 3 }
kind = { choices = ["plain", "it's $a \"b\"", 2.5, true] }
fixed = 7
twice = "2 * w"
"#;

/// Points of those variables: an ordinary one, and one on bounds.
pub const POINTS: [[f64; 9]; 2] = [
    [0.1, 3.3e-7, 12.0, 1.5, 0.25, 1.0 / 3.0, 0.9, 1.0, 7.0],
    [-5.0, 1e-12, -9.0, 0.0, 0.0, 1.0, 0.0, 2.0, 7.0],
];

pub static STUDY: LazyLock<Study> =
    LazyLock::new(|| study_with_command("true").expect("the study is valid"));

/// A study of those variables, with this shell command.
pub fn study_with_command(command: &str) -> Result<Study, StudyError> {
    let escaped = String::from_iter(command.chars().map(|own| format!("\\U{:08x}", own as u32)));
    let objective = format!("[objective]\ncommand = \"{escaped}\"\n[stop]\nevaluations = 1");
    Study::parse(Source::new("", &format!("direction = 'minimize'{VARIABLES}{objective}")))
}

/// Puts first inputs into the target's corpus. libFuzzer reads that after a target's `init`.
pub fn seed(target: &str, inputs: impl IntoIterator<Item: AsRef<[u8]>>) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    std::fs::create_dir_all(&corpus).expect("the corpus can be made");
    for (number, input) in inputs.into_iter().enumerate() {
        std::fs::write(corpus.join(format!("seed-{number}")), input).expect("it can be written");
    }
}
