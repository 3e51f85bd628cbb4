//! Finds variables that the objective seems never to receive. The search would waste its budget on them.

use std::collections::{HashMap, HashSet};

use crate::bundle::Bundle;
use crate::formula::Formula;
use crate::study::{Quantity, Simulator, Study};
use crate::template::Template;
use crate::variables::Variable;

/// So many bytes of the shipped files are searched for names.
const MOST_CODE: usize = 16 << 20;

pub struct Unused {
    pub labels: Vec<String>,
    pub advice: &'static str,
    /// The derived variables and the labels of cases that it does not receive. They are harmless,
    /// and may be redefined.
    pub derived: Vec<String>,
}

/// Placeholders are known exactly. What a program does with `params` is judged by the names in its
/// text: one that names no variable at all is taken to read them all.
pub fn find(study: &Study, bundle: &Bundle) -> Option<Unused> {
    let mut is_filled = vec![false; study.variables.width()];
    let mut code = String::new();
    for file in &bundle.files {
        for element in file.template(study).iter().flat_map(Template::elements) {
            is_filled[element] = true;
        }
        if code.len() <= MOST_CODE {
            code.extend([&file.text().unwrap_or_default(), "\n"]);
        }
    }
    let mut used: HashSet<&str> = study.rounding.in_formulas().collect();
    let (reads_params, advice) = match &study.objective.simulator {
        Simulator::Builtin(_) => {
            is_filled.fill(true);
            (false, "")
        }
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
    if reads_params {
        let named = mentioned(&code, study.variables.names());
        if named.is_empty() {
            return None;
        }
        used.extend(named);
    }
    let derived = study.variables.derived();
    for derived in derived.iter().rev() {
        if used.contains(derived.name.as_str()) {
            used.extend(derived.formula.names());
        }
    }
    let is_unfilled = |name: &&str| {
        study.variables.get(name).is_some_and(|label| !is_filled[label.elements.start])
    };
    let harmless = derived.iter().map(|derived| &derived.name[..]);
    let harmless = harmless.chain(study.cases.labels().filter(is_unfilled));
    let derived = harmless.filter(|name| !used.contains(name)).map(str::to_owned).collect();
    // A variable that only formulas use is no waste.
    let constraints =
        study.constraints.iter().filter_map(|constraint| match &constraint.quantity {
            Quantity::Formula(formula) if !constraint.is_on_inputs => Some(formula),
            _ => None,
        });
    let outputs = study.outputs.formulas.iter().map(|output| &output.formula);
    let outputs = outputs.chain(study.goals.iter().map(|goal| &goal.formula));
    let of_derived = study.variables.derived().iter().map(|derived| &derived.formula);
    used.extend(outputs.chain(constraints).chain(of_derived).flat_map(Formula::names));
    let is_free = |variable: &&Variable| {
        !variable.domain.is_fixed() && study.cases.labels().all(|label| label != variable.name)
    };
    let unread = (study.variables.iter().chain(study.variables.given()))
        .filter(is_free)
        .filter(|variable| !used.contains(variable.name.as_str()));
    let labels = unread
        .flat_map(|variable| variable.labels().zip(variable.elements.clone()))
        .filter(|(_, element)| !is_filled[*element]);
    let labels: Vec<String> = labels.map(|(label, _)| label).collect();
    Some(Unused { labels, advice, derived })
}

/// Those of `names` that stand in `code` as words of their own.
fn mentioned<'a>(code: &str, names: impl Iterator<Item = &'a str> + Clone) -> Vec<&'a str> {
    // A name such as `pipe.12` is looked for only where the rarest of its words is.
    let wanted = names.clone().flat_map(words).map(|(_, word)| (word, Vec::new()));
    let mut places: HashMap<&str, Vec<usize>> = wanted.collect();
    for (start, word) in words(code) {
        places.get_mut(word).into_iter().for_each(|starts| starts.push(start));
    }
    let is_mentioned = |name: &&str| {
        let stands_at = |start: usize| {
            let after = code.get(start..).and_then(|rest| rest.strip_prefix(name));
            after.is_some_and(|after| {
                !after.starts_with(is_word) && !code[..start].ends_with(is_word)
            })
        };
        match words(name).min_by_key(|(_, word)| places[word].len()) {
            Some((offset, word)) => {
                places[word].iter().filter_map(|start| start.checked_sub(offset)).any(stands_at)
            }
            None => code.match_indices(name).any(|(start, _)| stands_at(start)),
        }
    };
    names.filter(is_mentioned).collect()
}

/// Each with its place in `text`.
fn words(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let words = text.split(|letter| !is_word(letter)).filter(|word| !word.is_empty());
    words.map(|word| (word.as_ptr().addr() - text.as_ptr().addr(), word))
}

fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_counts_only_as_a_whole() {
        let names = ["x", "x1", "pipe.1", "pipe.12", "µ a", "%", "#", "é.a"];
        let code = "a = p['pipe.12'] % x1_ + p[\"µ a\"] * x";
        assert_eq!(mentioned(code, names.into_iter()), ["x", "pipe.12", "µ a", "%"]);
    }
}
