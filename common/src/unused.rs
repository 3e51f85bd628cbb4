//! Finds variables that the objective seems never to receive. The search would waste its budget on them.

use crate::bundle::Bundle;
use crate::study::{Simulator, Study};
use crate::template::Template;
use crate::variables::Variable;

/// So many bytes of the shipped files are searched for names.
const MOST_CODE: usize = 16 << 20;

pub struct Unused {
    pub labels: Vec<String>,
    pub advice: &'static str,
}

/// Placeholders are known exactly. What a program does with `params` is judged by the names in its
/// text: one that names no variable at all is taken to read them all.
pub fn find(study: &Study, bundle: &Bundle) -> Option<Unused> {
    let mut is_filled = vec![false; study.variables.dimension()];
    let mut code = String::new();
    for file in &bundle.files {
        for element in file.template(study).iter().flat_map(Template::elements) {
            is_filled[element] = true;
        }
        if code.len() <= MOST_CODE {
            code.extend([&file.text().unwrap_or_default(), "\n"]);
        }
    }
    let (reads_params, advice) = match &study.objective.simulator {
        Simulator::Builtin(_) => return None,
        Simulator::Command(line) => {
            line.elements().for_each(|element| is_filled[element] = true);
            line.words().iter().for_each(|word| code.extend([&word.text, "\n"]));
            (
                code.contains(crate::files::PARAMS_FILE),
                "add a {{placeholder}} to the command or a template, unless the simulator reads it from params.json",
            )
        }
        Simulator::Server(_) | Simulator::Python { .. } => {
            (true, "the shipped files name other variables, but not this")
        }
    };
    let is_named = |variable: &Variable| mentions(&code, &variable.name);
    if reads_params && !study.variables.iter().any(is_named) {
        return None;
    }
    let unread = study.variables.iter().filter(|variable| !(reads_params && is_named(variable)));
    let labels = unread
        .flat_map(|variable| variable.labels().zip(variable.elements.clone()))
        .filter(|(_, element)| !is_filled[*element]);
    let labels: Vec<String> = labels.map(|(label, _)| label).collect();
    (!labels.is_empty()).then_some(Unused { labels, advice })
}

/// Whether `name` stands in `code` as a word of its own.
fn mentions(code: &str, name: &str) -> bool {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    code.match_indices(name).any(|(start, _)| {
        !code[..start].ends_with(is_word) && !code[start + name.len()..].starts_with(is_word)
    })
}
