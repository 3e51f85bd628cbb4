//! The tables in a text. Each is read once, however many of its columns are wanted.

use std::cell::{OnceCell, RefCell};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::Column;
use super::cells::{Kind, is_comment};
use super::heading::Names;
use super::layout::{Layout, Miss};
use super::lines::{Lines, MOST_SKIPPED, Text};
use super::rows::Table;
use super::scan::{Scope, scan};
use super::separator::Separator;
use crate::text::nearest;

/// So many lines that mention a name are tried as its heading.
const MOST_TRIED: usize = 2000;
/// After a heading with some of the names, one with more is looked for in so many bytes.
const TITLE_BYTES: usize = 16 << 10;
/// A misspelt heading is looked for in so many lines, and decimal commas in as many rows.
const NEAR_LINES: usize = 100;

pub struct Document {
    pub(super) text: Rc<Text>,
    /// Known for a spreadsheet.
    pub(super) separator: Option<Separator>,
    lowered: OnceCell<String>,
    /// By where the heading begins and the part ends.
    layouts: Cache<(usize, usize, Separator), Rc<Layout>, Miss>,
    /// By where the heading and the first row begin.
    tables: Cache<(usize, usize, Separator, Scope), Rc<Table>, String>,
}

type Cache<K, V, E> = RefCell<HashMap<K, Result<V, E>>>;

/// What is asked of a table.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    /// The first is known to hold numbers.
    pub columns: &'a [Column],
    pub decimal: Option<char>,
}

impl Wanted<'_> {
    fn headings(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().filter_map(|column| match column {
            Column::Heading(name) => Some(name.as_str()),
            Column::Number(_) => None,
        })
    }
}

/// How well a heading suits: it stands over numbers, and has so many of the names, so many of them exactly.
type Merit = (bool, usize, usize);

/// A title may mention a name too, so of equals the nearer to the rows counts.
fn better(
    (most, earlier): (Merit, Rc<Layout>),
    (merit, later): (Merit, Rc<Layout>),
    wanted: Wanted<'_>,
) -> (Merit, Rc<Layout>) {
    let is_equal = (merit.0, merit.1) == (most.0, most.1);
    let is_nearer = earlier.start < later.start && later.start < earlier.first_row;
    let has_more_rows = earlier.start == later.start && later.first_row < earlier.first_row;
    let is_moved = |(one, other): (&Names, &Names)| {
        wanted.headings().any(|name| one.places(name) != other.places(name))
    };
    if merit == most
        && is_nearer
        && later.is_in_comment
        && earlier.names.as_ref().zip(later.names.as_ref()).is_some_and(is_moved)
    {
        let doubt = Some((
            later.start,
            "is taken for the heading, though a line above it has the name in another place",
        ));
        return (merit, Rc::new(Layout { doubt, ..Layout::clone(&later) }));
    }
    if merit > most || (is_equal && (is_nearer || has_more_rows)) {
        (merit, later)
    } else {
        (most, earlier)
    }
}

impl Document {
    /// `content` has LF line ends, and follows so many `skipped` lines of its file.
    pub fn new(content: String, skipped: usize) -> Self {
        let text = Rc::new(Text::new(content, skipped));
        let (lowered, layouts, tables) = Default::default();
        Self { text, separator: None, lowered, layouts, tables }
    }

    pub(super) fn with_commas(content: String) -> Self {
        Self { separator: Some(Separator::Comma), ..Self::new(content, 0) }
    }

    pub(super) fn whole(&self, is_ordered: bool) -> Scope {
        Scope { part: 0..self.text.content.len(), is_marked: false, is_ordered }
    }

    /// Where the first table in `scope` begins that has what is wanted.
    pub(super) fn locate(&self, scope: &Scope, wanted: Wanted<'_>) -> Result<Rc<Layout>, String> {
        let Some(name) = wanted.headings().next() else { return self.by_number(scope, wanted) };
        let found = self.by_heading(scope, wanted).map_err(|miss| self.explain(scope, name, miss));
        found.map(|(_, layout)| layout)
    }

    pub(super) fn first(&self, scope: &Scope, wanted: Wanted<'_>) -> Result<Rc<Table>, String> {
        let layout = self.locate(scope, wanted)?;
        self.table(&layout, layout.first_row, scope)
    }

    /// All such tables, in order.
    pub(super) fn every(
        &self,
        scope: &Scope,
        wanted: Wanted<'_>,
        most: usize,
    ) -> Result<Vec<Rc<Table>>, String> {
        let mut tables = vec![self.first(scope, wanted)?];
        let merit = self.merit(&tables[0].layout, wanted);
        while let Some(last) = tables.last().filter(|_| tables.len() < most) {
            let is_named = last.layout.names.is_some();
            let sequence =
                last.sequence.as_ref().filter(|sequence| !(is_named && sequence.has_other_heading));
            let rest =
                Scope { part: (last.end + 1).min(scope.part.end)..scope.part.end, ..scope.clone() };
            let found = (is_named && sequence.is_none())
                .then(|| self.by_heading(&rest, wanted).ok())
                .flatten();
            let next = match (sequence, found.filter(|(own, _)| *own >= merit)) {
                (Some(own), _) => self.table(&last.layout, own.first_row, scope)?,
                (None, Some((_, layout))) => self.table(&layout, layout.first_row, &rest)?,
                (None, None) => break,
            };
            tables.push(next);
        }
        Ok(tables)
    }

    /// The one table of a file that people keep.
    pub(super) fn only(&self, wanted: Wanted<'_>) -> Result<Rc<Table>, String> {
        match &self.every(&self.whole(false), wanted, 2)?[..] {
            [table] => Ok(Rc::clone(table)),
            tables => Err(format!(
                "{} may begin another table; split the file, or put # before a note",
                self.between(&tables[0])
            )),
        }
    }

    /// The line that ends `table`.
    pub(super) fn between(&self, table: &Table) -> String {
        self.text.quote(table.sequence.as_ref().map_or(table.end + 1, |own| own.line))
    }

    pub(super) fn table(
        &self,
        layout: &Rc<Layout>,
        first_row: usize,
        scope: &Scope,
    ) -> Result<Rc<Table>, String> {
        let start = if layout.names.is_some() { layout.start } else { usize::MAX };
        let key = (start, first_row, layout.separator, scope.clone());
        let read = || scan(&self.text, layout, first_row, scope).map(Rc::new);
        self.tables.borrow_mut().entry(key).or_insert_with(read).clone()
    }

    fn merit(&self, layout: &Layout, wanted: Wanted<'_>) -> Merit {
        let Some(names) = &layout.names else { return Merit::default() };
        let has_numbers = |column: &usize| layout.shape.is_data.get(*column) == Some(&true);
        (
            wanted.headings().flat_map(|name| names.places(name)).any(has_numbers),
            wanted.headings().filter(|name| !names.places(name).is_empty()).count(),
            wanted.headings().filter(|name| !names.exactly(name).is_empty()).count(),
        )
    }

    fn by_heading(
        &self,
        scope: &Scope,
        wanted: Wanted<'_>,
    ) -> Result<(Merit, Rc<Layout>), Option<Miss>> {
        let (mut best, mut miss): (Option<(Merit, Rc<Layout>)>, _) = (None, None);
        let (content, mut seen, mut first) = (&self.text.content, HashSet::new(), None);
        for start in self.mentions(scope, wanted) {
            if let Some(((true, found, 1..), layout)) = &best
                && start
                    >= layout.first_row
                        + if *found < wanted.headings().count() { TITLE_BYTES } else { 0 }
            {
                break;
            }
            let line = self.text.line_at(start);
            // A log says the same at every step.
            let is_digit = |letter: char| letter.is_ascii_digit();
            if line.contains(is_digit)
                && (seen.len() == MOST_TRIED || !seen.insert(line.replace(is_digit, "")))
            {
                continue;
            }
            first = first.or(wanted.headings().any(|name| line.contains(name)).then_some(start));
            // R's heading for one column has no separator.
            let is_possible = |own: &Separator| {
                self.separator
                    .map_or(own.is_in(line) || line.starts_with('"'), |known| known == *own)
            };
            for separator in Separator::ALL.into_iter().filter(is_possible) {
                let find = || {
                    Layout::below(Lines::new(content, start..scope.part.end, separator))
                        .map(Rc::new)
                };
                let found = self
                    .layouts
                    .borrow_mut()
                    .entry((start, scope.part.end, separator))
                    .or_insert_with(find)
                    .clone();
                match found.map(|layout| (self.merit(&layout, wanted), layout)) {
                    Ok(((_, 0, _), _)) => {}
                    Ok((merit, layout)) => {
                        best = Some(match best {
                            Some(other) => better(other, (merit, layout), wanted),
                            None => (merit, layout),
                        })
                    }
                    // Spaces would only find the same tabs.
                    Err(Miss::Widths)
                        if separator == Separator::Tab
                            && !line.contains([' ', '('])
                            && !line.contains("\t\t") =>
                    {
                        miss = Some(Miss::Widths);
                        break;
                    }
                    Err(own) => miss = miss.max(Some(own)),
                }
            }
        }
        let (merit, layout) = best.ok_or(miss)?;
        // After a marker, the first table with the name is likely the one that is meant.
        let is_row = |line: &str| {
            let mut words = line.split_whitespace();
            words.clone().count() > 2 && words.all(|word| crate::number::read(word).is_some())
        };
        let has_rows = |start: &usize| {
            content.get(*start..layout.start).is_some_and(|own| own.lines().any(is_row))
        };
        let Some(passed) =
            first.filter(|own| scope.is_marked && layout.doubt.is_none() && has_rows(own))
        else {
            return Ok((merit, layout));
        };
        let doubt = Some((
            passed,
            "has the name, but not over one column, so a later table is read; for this one, give the column's number",
        ));
        Ok((merit, Rc::new(Layout { doubt, ..Layout::clone(&layout) })))
    }

    /// Where the lines begin that have one of the names, in any letter case, as a word of its own.
    fn mentions(&self, scope: &Scope, wanted: Wanted<'_>) -> impl Iterator<Item = usize> {
        let lowered =
            &self.lowered.get_or_init(|| self.text.content.to_ascii_lowercase())[..scope.part.end];
        let find = move |name: &str, from: usize| {
            let mut places = lowered.get(from..)?.match_indices(name).map(|(at, _)| from + at);
            places.find(|&at| {
                let is_glued = |own: Option<char>, other: Option<char>| {
                    [own, other].iter().flatten().filter(|letter| letter.is_alphanumeric()).count()
                        == 2
                };
                !is_glued(name.chars().next(), lowered[..at].chars().next_back())
                    && !is_glued(
                        name.chars().next_back(),
                        lowered[at + name.len()..].chars().next(),
                    )
            })
        };
        // A quote in a name is written twice, and a vector's heading has no index.
        let names = wanted
            .headings()
            .filter_map(|name| name.split(['"', '[']).find(|part| !part.is_empty()));
        let mut names = Vec::from_iter(names.map(|name| (name.to_ascii_lowercase(), None)));
        let mut from = scope.part.start;
        std::iter::from_fn(move || {
            for (name, next) in &mut names {
                if next.is_none_or(|at| at < from) {
                    *next = Some(find(name, from).unwrap_or(usize::MAX));
                }
            }
            let at =
                names.iter().filter_map(|(_, next)| *next).min().filter(|&at| at < usize::MAX)?;
            let start = self.text.line_start(at).max(from);
            from = at + lowered[at..].find('\n').unwrap_or(lowered.len() - at) + 1;
            Some(start)
        })
    }

    fn explain(&self, scope: &Scope, name: &str, miss: Option<Miss>) -> String {
        let lines = self.text.content[scope.part.clone()].lines().take(NEAR_LINES);
        let has_comma = |line: &str| {
            line.as_bytes().windows(3).any(|own| matches!(own, [b'0'..=b'9', b',', b'0'..=b'9']))
        };
        let advice = match lines.clone().any(has_comma) {
            true => {
                "If the comma is a decimal mark too, save the table with semicolons; otherwise name"
            }
            false => "Name",
        };
        let cells = lines.flat_map(|line| {
            Separator::ALL
                .into_iter()
                .filter(|own| own.is_in(line))
                .flat_map(|own| own.split(line, 0).0)
        });
        let words = cells
            .filter(|cell| cell.kind == Kind::Text && cell.text.len() < 200)
            .map(|cell| cell.text);
        match (miss, nearest(name, words)) {
            (Some(Miss::Widths), near) if near.is_none_or(|near| near == name) => format!(
                "the rows under the heading {name:?} have more cells than it has names, or fewer. \
                 {advice} every column, or give the column's number and count any row names"
            ),
            (Some(Miss::NoRows), Some(near)) if near == name => {
                format!("the table with the heading {name:?} has no rows")
            }
            (_, Some(near)) if near != name => {
                format!("no table has the heading {name:?}; did you mean {near:?}?")
            }
            _ => format!("no table has the heading {name:?}"),
        }
    }

    fn by_number(&self, scope: &Scope, wanted: Wanted<'_>) -> Result<Rc<Layout>, String> {
        let (content, mut part) = (&self.text.content, scope.part.clone());
        if scope.is_marked {
            part.start = (part.start + self.text.line_at(part.start).len() + 1).min(part.end);
        }
        let numbers = wanted
            .columns
            .iter()
            .map(|column| if let Column::Number(number) = column { *number } else { 1 });
        let (column, last) = (numbers.clone().next().unwrap_or(1), numbers.max().unwrap_or(1));
        let find = |separator| {
            let found = Layout::first(
                Lines::new(content, part.clone(), separator),
                column - 1,
                scope.is_marked,
            );
            let place = if scope.is_marked {
                format!("begin within {MOST_SKIPPED} lines")
            } else {
                "are there".to_owned()
            };
            found
                .map(Rc::new)
                .ok_or_else(|| format!("no rows with numbers in column {column} {place}"))
        };
        let likeliest = || Separator::likeliest(&content[part.clone()], scope.is_marked);
        let layout = find(self.separator.unwrap_or_else(likeliest))?;
        if layout.separator != Separator::Comma
            || self.separator.is_some()
            || wanted.decimal == Some('.')
        {
            return Ok(layout);
        }
        // `1,5` is one number or two.
        let rows = content[layout.first_row.min(part.end)..part.end]
            .lines()
            .filter(|line| line.contains(',') && !is_comment(line));
        let is_decimal = |word: &str| {
            word.split_once(',').is_none_or(|(whole, rest)| {
                !whole.contains('.')
                    && crate::number::read(&format!("{whole}.{rest}")).is_some()
                    && !rest.is_empty()
            })
        };
        let width = self.text.line_at(layout.first_row).split_whitespace().count();
        let mut above = content[scope.part.start..layout.first_row.min(part.end)]
            .lines()
            .filter(|line| line.contains(char::is_alphabetic));
        let heading = above.next_back().unwrap_or_default();
        if last > width
            || heading.matches(',').count() + 1 == layout.shape.width()
            || !rows.take(NEAR_LINES).flat_map(str::split_whitespace).all(is_decimal)
        {
            return Ok(layout);
        }
        if wanted.decimal == Some(',') || (width > 1 && heading.split_whitespace().count() == width)
        {
            return find(Separator::Spaces);
        }
        Err(format!(
            "in {}, commas may be decimal marks or separators; add `decimal = \",\"` or `decimal = \".\"`",
            self.text.quote(layout.first_row)
        ))
    }
}
