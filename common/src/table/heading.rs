//! Which name of a heading belongs to which column. They are matched only where their numbers
//! agree, or the layout is a known one.

use std::collections::HashMap;
use std::ops::Range;

use super::aligned::overlapped;
use super::cells::{Cell, Kind, roughly, uncommented, unescaped};
use super::dates::is_half_of_day;
use super::lines::Line;
use super::separator::Separator;
use super::shape::Shape;
use super::zones::is_zone;

const TIMES_OF_DAY: [&str; 12] =
    ["time", "hour", "hr", "hh", "clock", "zeit", "heure", "hora", "ora", "tid", "tijd", "utc"];
const STEPS: [&str; 12] = [
    "t",
    "x",
    "step",
    "iter",
    "iteration",
    "index",
    "day",
    "date",
    "year",
    "minute",
    "epoch",
    "datetime",
];

/// The names of a table's columns.
#[derive(Clone, Default)]
pub(super) struct Names {
    /// One for each column. It is empty for a column without one.
    pub all: Vec<String>,
    /// Whether a column stands under the same name as the one before it, as a date's time does.
    pub is_joined: Vec<bool>,
    /// About the first row.
    pub doubt: Option<&'static str>,
    places: HashMap<String, Vec<usize>>,
    /// The same by [`loosely`], and by the words of a name that stands over as many columns.
    loose: HashMap<String, Vec<usize>>,
}

impl Names {
    /// `None` if the names cannot be matched to the columns of `rows`.
    pub fn of(
        heading: &Line<'_>,
        rows: &[Line<'_>],
        shape: &Shape,
        separator: Separator,
    ) -> Option<Self> {
        let mut names = Self::default();
        let fields = match separator {
            Separator::Spaces => between_spaces(heading, rows, shape),
            _ => delimited(heading, rows),
        };
        let fields = fields.or_else(|| {
            names.doubt = Some("has one cell more than the heading, and its first is taken for a row's name, as R writes it");
            has_row_numbers(heading, rows, separator).then(|| one_each(plain_names(heading), 1))
        })?;
        for (name, columns) in fields {
            names.all.resize(columns.end, String::new());
            names.is_joined.resize(columns.start + 1, false);
            names.is_joined.resize(columns.end, true);
            let words = Vec::from_iter(name.split(' '));
            let words = words.iter().filter(|_| columns.len() > 1 && words.len() == columns.len());
            let spellings = words.map(|word| word.to_lowercase()).zip(columns.clone());
            for (spelling, column) in
                spellings.chain(loosely(&name).map(|own| (own, columns.start)))
            {
                let places = names.loose.entry(spelling).or_default();
                places.extend((places.last() != Some(&column)).then_some(column));
            }
            names.places.entry(name.clone()).or_default().push(columns.start);
            names.all[columns.start] = name;
        }
        Some(names)
    }

    pub fn exactly(&self, name: &str) -> &[usize] {
        self.places.get(name).map_or(&[], Vec::as_slice)
    }

    /// The letter case and a unit matter only where two names differ in nothing else.
    pub fn places(&self, name: &str) -> &[usize] {
        let loose = || self.loose.get(&name.to_lowercase());
        self.places.get(name).or_else(loose).map_or(&[], Vec::as_slice)
    }

    pub fn name(&self, column: usize) -> &str {
        self.all.get(column).map_or("", String::as_str)
    }
}

/// In lower case; and then without the unit in brackets.
fn loosely(name: &str) -> impl Iterator<Item = String> {
    let lower = name.to_lowercase();
    // `v(out)` and `w[0]` are names of their own.
    let unit = lower.find(" (").or(lower.find(" [")).filter(|_| lower.ends_with([')', ']']));
    let bare = unit.map(|at| lower[..at].trim_end().to_owned());
    std::iter::once(lower).chain(bare)
}

pub(super) fn names_a_time_of_day(name: &str) -> bool {
    let lower = name.to_lowercase();
    let mut words = lower.split(|letter: char| !letter.is_alphabetic());
    words.any(|word| {
        TIMES_OF_DAY.iter().any(|own| word.ends_with(own) || word.strip_suffix('s') == Some(own))
    })
}

/// Whether a column with this name counts time or steps, and so holds no ids.
pub(super) fn names_a_step(name: &str) -> bool {
    let lower = name.to_lowercase();
    let word = lower.split(|letter: char| !letter.is_alphabetic()).next().unwrap_or_default();
    names_a_time_of_day(word)
        || STEPS.contains(&word)
        || STEPS.contains(&word.trim_end_matches('s'))
}

/// Each name, with the columns under it.
type Fields = Vec<(String, Range<usize>)>;

fn one_each(names: Vec<String>, first: usize) -> Fields {
    names.into_iter().zip(first..).map(|(name, column)| (name, column..column + 1)).collect()
}

/// R writes a name in quotes before each row, and no heading for it.
fn has_row_names(heading: &Line<'_>, rows: &[Line<'_>], names: usize) -> bool {
    heading.cells.iter().all(|cell| cell.is_quoted)
        && rows[0].cells[0].is_quoted
        && rows.iter().all(|row| row.cells.len() == names + 1)
}

/// Without quotes, only its counting shows that the first column names the rows. A column of steps
/// counts too, so a first heading that may be theirs must suit the second column.
fn has_row_numbers(heading: &Line<'_>, rows: &[Line<'_>], separator: Separator) -> bool {
    let numbers = |column: usize| rows.iter().map(move |row| roughly(row.cell(column).text));
    let first = numbers(0).next().flatten().filter(|own| [0.0, 1.0].contains(own));
    let counts = numbers(0)
        .zip(0..)
        .all(|(own, place)| own.is_some() && own == first.map(|first| first + f64::from(place)));
    let suits =
        !names_a_step(heading.label()) || (rows.len() > 2 && numbers(1).is_sorted_by(|a, b| a < b));
    counts
        && suits
        && rows.len() > 1
        && rows[0].start == heading.end() + 1
        && separator != Separator::Comma
        && rows.iter().all(|row| row.cells.len() == heading.cells.len() + 1)
}

fn plain_names(heading: &Line<'_>) -> Vec<String> {
    heading.cells.iter().map(|cell| unescaped(cell.text, cell.is_quoted).into_owned()).collect()
}

/// Whether all that the rows have beyond so many cells is remarks, which need no heading.
fn ends_in_remarks(rows: &[Line<'_>], names: usize) -> bool {
    let may_have_row_names = (1..)
        .zip(rows)
        .all(|(number, row)| row.filled() == names + 1 && row.cells[0].text.parse() == Ok(number));
    let is_remark = |row: &Line<'_>| row.cells.get(names).is_none_or(|cell| !cell.kind.is_data());
    rows.iter().all(is_remark) && !may_have_row_names
}

fn delimited(heading: &Line<'_>, rows: &[Line<'_>]) -> Option<Fields> {
    let mut names = plain_names(heading);
    if heading.is_comment() && !uncommented(&names[0]).is_empty() {
        names[0] = uncommented(&names[0]).to_owned();
    }
    if has_row_names(heading, rows, names.len()) {
        return Some(one_each(names, 1));
    }
    ends_in_remarks(&rows[..1], names.len()).then(|| one_each(names, 0))
}

fn between_spaces(heading: &Line<'_>, rows: &[Line<'_>], shape: &Shape) -> Option<Fields> {
    // As in `# columns: t x`, and PLUMED's `#! FIELDS t x`.
    let is_lead = |cell: &Cell<'_>| {
        heading.is_comment() && (cell.text.ends_with(':') || cell.text == "FIELDS")
    };
    let lead = heading.cells.iter().take(3).rposition(is_lead).map(|last| last + 1);
    let start = lead.unwrap_or(usize::from(
        heading.is_comment() && uncommented(heading.cells[0].text).is_empty(),
    ));
    let name = |cells: &Range<usize>| {
        let cell = heading.merged(&heading.cells[cells.clone()]);
        let text = unescaped(cell.text, cell.is_quoted);
        let is_marked = cells.start == 0 && heading.is_comment() && start == 0;
        if is_marked { uncommented(&text) } else { &text }.trim_end_matches(',').to_owned()
    };
    let all = start..heading.cells.len();
    let wide = groups(all.clone(), |index| !heading.is_padded(index));
    let is_in_brackets = within_brackets(heading);
    let with_units = groups(all.clone(), |index| {
        is_in_brackets[index] || heading.cells[index].text.starts_with(['(', '['])
    });
    let placed =
        shape.spans.as_ref().and_then(|spans| by_position(heading, &wide, spans, &rows[0]));
    let placed = placed.map(|placed| {
        Fields::from_iter(placed.iter().map(|(cells, column)| (name(cells), *column..column + 1)))
    });
    // pandas and R leave the heading over the rows' names empty.
    let is_indented = |own: &Fields| {
        own.len() == wide.len() && own.iter().map(|own| own.1.start).eq(1..shape.width())
    };
    let starts_with_time =
        rows[0].cell(1).kind == Kind::Moment && rows[0].cell(0).kind == Kind::Moment;
    if let Some(placed) = placed.clone().filter(|placed| is_indented(placed) && !starts_with_time) {
        return Some(placed);
    }
    let quoted = heading.text.split('"').skip(1).step_by(2).map(str::to_owned);
    let names = |groups: &[Range<usize>]| Vec::from_iter(groups.iter().map(name));
    let words = names(&groups(all, |_| false));
    let with_mark = names(&groups(lead.unwrap_or(0)..heading.cells.len(), |_| false));
    let splits = [names(&wide), names(&with_units), words.clone(), quoted.collect(), with_mark];
    let row = &rows[0];
    let groupings = column_groups(row);
    // OpenFOAM names each element of a vector, within the same brackets.
    if is_in_brackets.contains(&true)
        && within_brackets(row).contains(&true)
        && words.len() == row.cells.len()
    {
        return Some(one_each(
            words.iter().map(|word| word.trim_matches(['(', ')']).to_owned()).collect(),
            0,
        ));
    }
    let matched = Vec::from_iter(splits.iter().filter_map(|names| {
        Some(with_elements(
            names,
            groupings.iter().find(|grouping| grouping.len() == names.len())?,
            row,
        ))
    }));
    // The numbers may agree by chance, so what agrees with the alignment comes first.
    let is_aligned = |fields: &&Fields| {
        let places = HashMap::<_, _>::from_iter(
            placed.iter().flatten().map(|(name, own)| (name, own.start)),
        );
        heading.text.contains('\t')
            || fields
                .iter()
                .all(|(name, columns)| places.get(name).is_none_or(|place| columns.contains(place)))
    };
    if let Some(fields) = matched.iter().find(is_aligned).or(matched.first()) {
        return Some(fields.clone());
    }
    if has_row_names(heading, rows, words.len()) {
        return Some(one_each(words, 1));
    }
    let names = names(&with_units);
    let has_remarks = names.len() < shape.width() && !shape.is_data[names.len()..].contains(&true);
    // One column of numbers more than there are names may as well be the first. A complex number and a date have two.
    let has_pair =
        row.cells.iter().any(|cell| cell.text.ends_with(',') || cell.kind == Kind::Moment);
    let may_be_shifted =
        shape.width() == words.len() + 1 && shape.is_data[words.len()] && !has_pair;
    let placed = placed.filter(|placed| {
        !may_be_shifted || placed.first().is_some_and(|(_, first)| first.start > 0)
    });
    placed
        .or_else(|| (has_remarks && ends_in_remarks(rows, names.len())).then(|| one_each(names, 0)))
}

/// Parts `all` into runs. `joins` says whether a place belongs to the one before it.
fn groups(all: Range<usize>, joins: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let mut groups: Vec<Range<usize>> = Vec::new();
    for index in all {
        match groups.last_mut() {
            Some(last) if joins(index) => last.end = index + 1,
            _ => groups.push(index..index + 1),
        }
    }
    groups
}

/// For each cell, whether a bracket from an earlier cell is still open.
fn within_brackets(line: &Line<'_>) -> Vec<bool> {
    let change = |text: &str| {
        text.matches(['(', '[']).count() as i64 - text.matches([')', ']']).count() as i64
    };
    let mut depth = 0;
    let is_within = |index: usize| {
        let (closing, opening) =
            line.before(index).split_once(char::is_whitespace).unwrap_or(("", line.before(index)));
        let before = depth + change(closing);
        depth = before + change(opening) + change(line.cells[index].text);
        before > 0
    };
    (0..line.cells.len()).map(is_within).collect()
}

/// The ways in which a row's words may form its columns, the plainest first.
fn column_groups(row: &Line<'_>) -> [Vec<Range<usize>>; 5] {
    let (all, cells, is_in_brackets) = (0..row.cells.len(), &row.cells, within_brackets(row));
    let ends_clock = |index: usize| {
        let (last, own) = (cells[index - 1].text, cells[index].text);
        (last.contains(':') || is_half_of_day(last)) && (is_half_of_day(own) || is_zone(own))
    };
    let is_time = |index: usize| {
        let (last, own) = (&cells[index - 1], &cells[index]);
        let is_clock =
            own.kind == Kind::Moment && own.text.contains(':') && !last.text.contains(':');
        (last.kind == Kind::Moment && is_clock) || ends_clock(index) || is_in_brackets[index]
    };
    let is_padded = all.clone().skip(1).any(|index| row.is_padded(index));
    let are = |index: usize, kind: Kind| [cells[index - 1].kind, cells[index].kind] == [kind; 2];
    [
        groups(all.clone(), |_| false),
        groups(all.clone(), ends_clock),
        groups(all.clone(), is_time),
        groups(all.clone(), |index| is_time(index) || are(index, Kind::Text)),
        groups(all, |index| is_padded && !row.is_padded(index) && !are(index, Kind::Number)),
    ]
}

/// A vector `U` has the columns `U[0]`, `U[1]` and so on.
fn with_elements(names: &[String], columns: &[Range<usize>], row: &Line<'_>) -> Fields {
    let mut fields = Fields::new();
    for (name, own) in names.iter().zip(columns) {
        if own.len() > 1 && row.before(own.start).contains(['(', '[']) {
            let elements = (0..own.len()).map(|index| format!("{name}[{index}]"));
            fields.extend(one_each(elements.collect(), own.start));
        } else {
            fields.push((name.clone(), own.clone()));
        }
    }
    fields
}

/// The words of an aligned heading that stand over each column. Only its last names may stand over none.
fn by_position(
    heading: &Line<'_>,
    wide: &[Range<usize>],
    spans: &[Range<usize>],
    row: &Line<'_>,
) -> Option<Vec<(Range<usize>, usize)>> {
    let own = heading.spans();
    let under =
        |cells: &Range<usize>| overlapped(spans, &(own[cells.start].start..own[cells.end - 1].end));
    let (mut placed, mut covered): (Vec<(Range<usize>, usize)>, _) = (Vec::new(), 1);
    for group in wide {
        let parts = match under(group).len() {
            0 | 1 => vec![group.clone()],
            _ => groups(group.clone(), |word| {
                under(&(word..word + 1)).is_empty() || under(&(word - 1..word + 1)).len() < 2
            }),
        };
        for part in parts {
            let columns = under(&part);
            // Numbers that no name stands over show that the heading is not aligned with them.
            let is_bare = |column: usize| {
                row.cell(column).kind.is_data() && row.cell(column).kind != Kind::Moment
            };
            if (covered..columns.start.min(spans.len())).any(is_bare) && columns.start < spans.len()
            {
                return None;
            }
            covered = covered.max(columns.end);
            // So does one word over two numbers, unless they are the parts of a complex one.
            let is_alone = |own: Cell<'_>| own.kind == Kind::Number && !own.text.ends_with(',');
            if part.len() == 1
                && columns.len() > 1
                && columns.clone().all(|column| is_alone(row.cell(column)))
            {
                return None;
            }
            // A name over several columns is that of none.
            if columns.start < spans.len() && columns.len() < 2 {
                let is_next = placed.last().is_none_or(|(_, last)| *last < columns.start);
                placed.push((columns.len() == 1 && is_next).then_some((part, columns.start))?);
            }
        }
    }
    (0..heading.cells.len()).any(|index| heading.is_padded(index)).then_some(placed)
}
