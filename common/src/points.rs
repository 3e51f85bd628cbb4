//! Values for some of a design's inputs, from a table or from a command line.

use std::ops::Range;
use std::path::Path;

use crate::number;
use crate::table::{Column, NO_ROW, TableFile, is_gap};
use crate::text::{nearest, shorten};
use crate::variables::{Domain, Scalar, Variable, Variables};

/// Places in a point, each with its coordinate.
pub type Setting = Vec<(usize, f64)>;
/// Each row's line and setting, and the doubts about their file.
pub type Rows = (Vec<(usize, Setting)>, Vec<String>);

/// A table is found by the names of so many inputs.
const NAMES_SOUGHT: usize = 64;

/// The variable with this name or with an element of this label, and those places in a point.
pub fn find<'a>(
    label: &str,
    variables: &'a Variables,
) -> Result<(&'a Variable, Range<usize>), String> {
    let of_element = || {
        let (name, index) = label.strip_suffix(']')?.rsplit_once('[')?;
        let variable = variables.iter().find(|own| own.name == name && own.size.is_some())?;
        let element = variable.elements.clone().nth(index.parse().ok()?)?;
        Some((variable, element..element + 1))
    };
    let whole =
        variables.iter().find(|own| own.name == label).map(|own| (own, own.elements.clone()));
    whole.or_else(of_element).ok_or_else(|| {
        let (names, label) =
            (Vec::from_iter(variables.iter().map(|own| &own.name[..])), shorten(label, 60));
        match nearest(&label, names.iter().copied()) {
            _ if variables.entry(&label).is_some() => {
                format!(
                    "`{label}` cannot be set, since it is derived or comes from a case or a level"
                )
            }
            Some(near) => format!("there is no variable `{label}`; did you mean `{near}`?"),
            None => {
                format!("there is no variable `{label}`, but {}", shorten(&names.join(", "), 300))
            }
        }
    })
}

/// Each is `NAME=VALUE`, and may lie beyond the bounds. A vector takes one value, or a list with commas.
pub fn assignments(texts: &[String], variables: &Variables) -> Result<Setting, String> {
    let each = |text: &String| {
        assignment(text, variables).map_err(|cause| format!("{}: {cause}", shorten(text, 100)))
    };
    Ok(texts.iter().map(each).collect::<Result<Vec<_>, _>>()?.concat())
}

fn assignment(text: &str, variables: &Variables) -> Result<Setting, String> {
    let (label, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    let (variable, elements) = find(label.trim(), variables)?;
    let values = match elements.len() {
        1 => vec![value],
        _ => Vec::from_iter(value.trim().trim_matches(['[', ']']).split(',')),
    };
    if values.len() != 1 && values.len() != elements.len() {
        return Err(format!(
            "it has {} values, and `{label}` has {}",
            values.len(),
            elements.len()
        ));
    }
    let coordinate = |(element, text): (usize, &&str)| {
        let input = scalar(text.trim(), &variable.domain, number::read(text.trim()));
        Ok((element, variable.coordinate(&input, false)?))
    };
    elements.zip(values.iter().cycle()).map(coordinate).collect()
}

/// What a text stands for in a domain. `number` is what it reads as.
pub fn scalar(text: &str, domain: &Domain, number: Option<f64>) -> Scalar {
    let is_named = |choice: &&Scalar| match choice {
        Scalar::Boolean(flag) => text.eq_ignore_ascii_case(&flag.to_string()),
        Scalar::Text(own) => own.trim() == text,
        _ => false,
    };
    let choices = if let Domain::Choices(choices) = domain { &choices[..] } else { &[] };
    let named = choices.iter().find(is_named).cloned();
    named.or(number.map(Scalar::Real)).unwrap_or_else(|| Scalar::Text(text.to_owned()))
}

/// A row for each design, and a column for each input that is set. Other columns are left alone, unless one
/// may be meant for an input that has none.
pub fn read(
    path: &Path,
    (sheet, decimal): (Option<&str>, Option<char>),
    variables: &Variables,
    is_bounded: bool,
) -> Result<Rows, String> {
    let mut inputs =
        Vec::from_iter(variables.elements().map(|(own, index, at)| (own, own.label(index), at)));
    inputs
        .sort_by_key(|(own, ..)| (matches!(own.domain, Domain::Choices(_)), own.domain.is_fixed()));
    let sought = inputs.iter().take(NAMES_SOUGHT).map(|own| Column::Heading(own.1.clone()));
    let table =
        TableFile::new(TableFile::read(path)?)?.table(sheet, &Vec::from_iter(sought), decimal)?;
    let (mut columns, mut lacking) = (Vec::new(), Vec::new());
    for (variable, label, element) in &inputs {
        let is_other = |&column: &usize| inputs.iter().any(|own| own.1 == table.names()[column]);
        let exact = table.find_exactly(&format!("params.{label}"))?.or(table.find_exactly(label)?);
        match exact.or_else(|| table.find(label).ok()?.filter(|own| !is_other(own))) {
            Some(column) => columns.push((*variable, *element, column)),
            None => lacking.push((&label[..], variable.domain.is_fixed())),
        }
    }
    let used = Vec::from_iter(columns.iter().map(|own| own.2));
    let account = table.account(0..table.len());
    for (column, name) in table.names().iter().enumerate().filter(|own| !used.contains(&own.0)) {
        let name = shorten(name, 60);
        if variables.entry(&name).is_none()
            && let Some(near) = nearest(&name, lacking.iter().map(|own| own.0))
        {
            return Err(format!(
                "there is no variable `{name}` for column {}; did you mean `{near}`?",
                column + 1
            ));
        } else if let Some((label, _)) = lacking.iter().find(|own| !own.1 && !name.is_empty())
            && table.numbers(column, &used, decimal).read(0).is_ok()
        {
            return Err(format!(
                "the column `{name}` is no variable, and `{label}` has no column; rename it, or give every variable a column"
            ));
        }
    }
    if columns.is_empty() || table.is_empty() {
        return Err("it needs a line with the names of variables, and a row below it".to_owned());
    }
    if let Some(line) = table.line_of_amounts() {
        return Err(format!("{line} is no row of plain numbers; mend it, or begin it with #"));
    }
    let mut rows = Vec::from_iter((0..table.len()).map(|row| (table.line(row), Setting::new())));
    for (variable, element, column) in columns {
        let numbers = table.numbers(column, &used, decimal);
        for (row, (line, setting)) in rows.iter_mut().enumerate() {
            let cell = table.cell(row, column);
            let input = scalar(&cell, &variable.domain, numbers.read_cell(&cell).ok());
            let coordinate = variable.coordinate(&input, is_bounded).map_err(|cause| {
                let cause = if is_gap(&cell) {
                    "there is no value".to_owned()
                } else {
                    shorten(&cause, 300)
                };
                format!("line {line}: in the column `{}`, {cause}", table.names()[column])
            })?;
            setting.push((element, coordinate));
        }
    }
    // In a simulator's table it would be a message. Here it is likely a design that is misspelt.
    match account.left_out.iter().find(|line| line.ends_with(NO_ROW)) {
        Some(line) => Err(format!("{line}; mend it, or begin it with #")),
        None => {
            let unset = Vec::from_iter(lacking.iter().filter(|own| !own.1).map(|own| own.0));
            let unset = (!unset.is_empty() && is_bounded).then(|| {
                format!(
                    "it has no column for {}, so each design has the first guess there",
                    shorten(&unset.join(", "), 200)
                )
            });
            Ok((rows, account.doubts.into_iter().chain(unset).collect()))
        }
    }
}
