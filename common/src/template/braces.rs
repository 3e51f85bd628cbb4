//! Which braces in a text are placeholders. Simulators have double braces of their own, so what
//! is not a placeholder stays as it is. But if it names a variable, it never does so in silence.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use super::placeholder::{Names, Placeholder, split_format};
use super::{Part, Template, TemplateError};
use crate::encoding::Encoding;
use crate::formula::Formula;
use crate::text::shorten;
use crate::variables::Variables;

/// Up to this length and on one line, text in double braces is taken for a placeholder even if it
/// only resembles one. Earlier releases looked no further.
const USUAL_BYTES: usize = 255;
/// One text gives no more warnings, since a simulator's own braces may be on every line.
const MOST_DOUBTS: usize = 3;
/// The signs of formulas and formats, and those that are typed in their place.
const SIGNS: &str = "+-*/^<>()[].:;%`×·−–²³";

/// What a `{` begins.
#[derive(Clone)]
enum Braces {
    Placeholder(Arc<Placeholder>),
    /// A placeholder with a mistake.
    Wrong(String),
    /// The same, where earlier releases left it to the simulator. See [`Template::refusal`].
    Refused(String),
    /// The simulator's own, or else a mistake.
    Doubtful(String),
    /// `{{!`, in front of what would not stay as it is.
    Escape,
    Foreign,
}

pub(super) fn split(content: &[u8], variables: &Variables) -> Result<Template, TemplateError> {
    let (parts, doubts) = Default::default();
    let mut template =
        Template { parts, encoding: Encoding::Bytes, refusal: None, is_newer: false, doubts };
    let (names, mut seen) = (Names::new(variables), HashMap::new());
    let (mut literal, mut rest, mut line, mut open) = (Vec::new(), content, 1, 0_usize);
    while let Some((&byte, after)) = rest.split_first() {
        let (found, length) = match after.strip_prefix(b"{").map(up_to_brace) {
            _ if byte != b'{' => (Braces::Foreign, 1),
            Some((inside, [b'}', b'}', ..])) => {
                let found = seen.entry(inside).or_insert_with(|| closed(inside, &names));
                template.is_newer |= matches!(found, Braces::Placeholder(_)) && !is_usual(inside);
                (found.clone(), inside.len() + 4)
            }
            Some((inside, next)) => (unclosed(&decode(inside), next, variables), 1),
            None if open == 0 => (unopened(after, variables), 1),
            None => (Braces::Foreign, 1),
        };
        let mut step = 1;
        match found {
            Braces::Placeholder(placeholder) => {
                let before = (!literal.is_empty()).then(|| std::mem::take(&mut literal));
                template.parts.extend(before.map(Part::Literal));
                template.parts.push(Part::Hole(placeholder));
                line += rest[..length].iter().filter(|&&byte| byte == b'\n').count();
                rest = &rest[length..];
                continue;
            }
            Braces::Wrong(message) => return Err(TemplateError { message, line }),
            Braces::Refused(message) => {
                template.refusal.get_or_insert(TemplateError { message, line });
            }
            Braces::Doubtful(message) if template.doubts.len() < MOST_DOUBTS => {
                template.doubts.push(TemplateError { message, line })
            }
            Braces::Escape => {
                literal.push(b'{');
                (step, open) = (3, open + 1);
            }
            Braces::Doubtful(_) | Braces::Foreign => {}
        }
        literal.push(byte);
        line += usize::from(byte == b'\n');
        open = (open + usize::from(byte == b'{')).saturating_sub(usize::from(byte == b'}'));
        rest = &rest[step..];
    }
    template.parts.extend((!literal.is_empty()).then_some(Part::Literal(literal)));
    Ok(template)
}

fn up_to_brace(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().position(|byte| b"{}".contains(byte)).unwrap_or(text.len()))
}

/// UTF-8, or else Latin-1, with which the usual code page of Windows shares its letters.
fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes)
        .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), Cow::from)
}

/// `{{inside}}`.
fn closed(inside: &[u8], names: &Names<'_>) -> Braces {
    let Some(escaped) = inside.strip_prefix(b"!") else { return read(inside, names) };
    match read(escaped, names) {
        Braces::Placeholder(_) | Braces::Wrong(_) | Braces::Refused(_) => Braces::Escape,
        _ => Braces::Foreign,
    }
}

fn is_usual(inside: &[u8]) -> bool {
    inside.len() <= USUAL_BYTES && !inside.contains(&b'\n') && str::from_utf8(inside).is_ok()
}

fn read(inside: &[u8], names: &Names<'_>) -> Braces {
    let text = decode(inside);
    let (subject, _) = split_format(text.trim());
    let (shown, variables) = (shorten(text.trim(), 60), names.variables);
    let left = format!("{{{{{shown}}}}} is left as it is, for the simulator");
    let is_named = words(subject).any(|(word, _)| is_variable(word, variables));
    let formula = match Placeholder::parse(&text, names) {
        Ok(Some(placeholder)) => return Braces::Placeholder(Arc::new(placeholder)),
        Err(cause) if is_usual(inside) => return Braces::Wrong(cause),
        Err(cause) if is_named => return Braces::Refused(cause),
        Err(cause) => return Braces::Doubtful(format!("{left}: {cause}")),
        Ok(None) => Formula::parse(subject),
    };
    // Such a name needs backquotes in a formula, and is not found word by word.
    let is_odd = |name: &str| !name.chars().all(is_in_word);
    let has_letters = subject.contains(char::is_alphabetic);
    match formula {
        Ok(formula) if formula.names().next().is_none() => Braces::Foreign,
        Ok(_) => {
            Braces::Doubtful(format!("{left}; a formula that gass fills in must name a variable"))
        }
        Err(cause) if is_named && is_meant_as_formula(subject, variables) => {
            Braces::Refused(format!(
                "in {{{{{shown}}}}}, {cause} (To keep these braces for the simulator, write {{{{!{shown}}}}})"
            ))
        }
        Err(cause) if is_named || (has_letters && names.nearest(subject).is_some_and(is_odd)) => {
            Braces::Doubtful(format!("{left}, since it is not a formula: {cause}"))
        }
        Err(_) => Braces::Foreign,
    }
}

/// `{{inside`, where `next` is not `}}`. A comma shows a nested list, such as `{{x}, {y}}`.
fn unclosed(inside: &str, next: &[u8], variables: &Variables) -> Braces {
    let first_line = inside.lines().next().unwrap_or_default();
    let is_list = first_line.contains(',') || (next.starts_with(b"},") && first_line == inside);
    let is_named = words(first_line).any(|(word, _)| is_variable(word, variables));
    let is_nested =
        next.starts_with(b"{{") && inside.trim_end().ends_with(['+', '*', '/', '^', '(']);
    if is_list || !(is_named || is_nested) {
        return Braces::Foreign;
    }
    Braces::Doubtful(format!(
        "{{{{{} is left as it is, for the simulator; a placeholder ends with }}}} and has no braces inside",
        shorten(first_line, 60)
    ))
}

/// What follows a single `{` that stands outside all others.
fn unopened(after: &[u8], variables: &Variables) -> Braces {
    let (inside, [b'}', b'}', ..]) = up_to_brace(after) else { return Braces::Foreign };
    let text = decode(inside);
    if !words(&text).any(|(word, _)| is_variable(word, variables)) {
        return Braces::Foreign;
    }
    Braces::Doubtful(format!(
        "{{{}}}}} is left as it is, for the simulator; a placeholder begins with {{{{",
        shorten(&text, 60)
    ))
}

/// Whether `text` has nothing but variables, numbers, calls and signs, as `2x` and `sqr(x)` have.
fn is_meant_as_formula(text: &str, variables: &Variables) -> bool {
    let is_sign = |sign: char| {
        sign.is_whitespace() || SIGNS.contains(sign) || (sign == ',' && text.ends_with(')'))
    };
    text.chars().all(|letter| is_in_word(letter) || is_sign(letter))
        && words(text).all(|(word, is_call)| {
            is_call || word.starts_with(char::is_numeric) || is_variable(word, variables)
        })
}

/// Each with whether a `(` follows it.
fn words(text: &str) -> impl Iterator<Item = (&str, bool)> {
    let pieces = text.split_inclusive(|letter| !is_in_word(letter));
    let words =
        pieces.map(|piece| (piece.trim_end_matches(|end| !is_in_word(end)), piece.ends_with('(')));
    words.filter(|(word, _)| !word.is_empty())
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Also with a factor in front or a power behind, as in `2x` and `x²`.
fn is_variable(word: &str, variables: &Variables) -> bool {
    let bare = word.trim_start_matches(char::is_numeric).trim_end_matches(['²', '³']);
    variables.entry(word).or(variables.entry(bare)).is_some()
}
