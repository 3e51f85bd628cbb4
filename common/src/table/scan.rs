//! Reads a table's rows to its end, and gives every other line its reason.

use std::ops::Range;
use std::rc::Rc;

use super::breaks::{Break, Continuation, Head};
use super::cells::{Cell, Kind, is_comment};
use super::layout::Layout;
use super::lines::{Line, Lines, MOST_SKIPPED, Text};
use super::rows::{Sequence, Table};
use super::separator::Separator;
use super::shape::Role;
use super::totals;
use crate::limits;
use crate::text::grouped;

/// Once another table has begun, this one's rows are looked for in so many further lines.
const MOST_FOREIGN: usize = 200;
/// How the first column goes on is judged by so many of the latest rows.
const LATEST_ROWS: usize = 20;

/// Where a table is looked for.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Scope {
    pub part: Range<usize>,
    /// The part begins with the line of a marker.
    pub is_marked: bool,
    /// A simulator wrote it. People put rows in any order.
    pub is_ordered: bool,
}

struct Scan<'a> {
    table: Table,
    layout: &'a Layout,
    scope: &'a Scope,
    head: Head<'a>,
    lines: Lines<'a>,
    since: Break<'a>,
    /// Where the rows with a name among numbers begin.
    named: Vec<usize>,
}

/// The table of `layout`, from the row at `first_row` on.
pub(super) fn scan(
    text: &Rc<Text>,
    layout: &Rc<Layout>,
    first_row: usize,
    scope: &Scope,
) -> Result<Table, String> {
    let mut table = Table::new(Rc::clone(text), Rc::clone(layout), first_row);
    if first_row == layout.first_row {
        table.leave_out(scope.part.start..first_row, "above the rows");
        layout.doubt.into_iter().for_each(|(start, doubt)| table.doubt_line(start, doubt));
    }
    let lines = Lines::new(&text.content, first_row..scope.part.end, layout.separator);
    let head = head(&text.content, layout, scope);
    let mut scan =
        Scan { table, layout, scope, head, lines, since: Break::default(), named: Vec::new() };
    let mut foreign = 0;
    while scan.table.sequence.is_none()
        && foreign < MOST_FOREIGN
        && let Some(line) = scan.lines.next()
    {
        scan.take(&line)?;
        foreign += usize::from(scan.since.unfit > 1);
    }
    let Scan { mut table, named, lines, .. } = scan;
    let rest = table.sequence.as_ref().map_or(lines.offset, |own| own.first_row);
    table.leave_out(rest..scope.part.end, "another table");
    if let [only] = named[..]
        && table.start_of(table.len() - 1) == only
        && layout.shape.width() == 2
        && layout.separator == Separator::Spaces
    {
        table.doubt_line(only, "is read as the last row, though it may be a remark");
    }
    totals::remove(&mut table);
    Ok(table)
}

fn head<'a>(text: &'a str, layout: &Layout, scope: &Scope) -> Head<'a> {
    let above = &text[scope.part.start..layout.first_row.min(scope.part.end)];
    let marker = above.lines().next().filter(|_| scope.is_marked);
    let is_heading = layout.start == scope.part.start;
    let lines = above.lines().rev().filter(|line| line.contains(char::is_alphanumeric));
    // The marker's line is the heading if nothing but units comes between it and the rows.
    let is_title = |line: &str| {
        Some(line) == marker
            && !is_heading
            && (layout.names.is_some() || line.split_whitespace().count() != layout.shape.width())
    };
    let mut lines = Vec::from_iter(lines.take(MOST_SKIPPED).filter(|line| !is_title(line)));
    lines.extend(text[layout.start..].lines().next().filter(|_| layout.start < layout.first_row));
    Head { marker, lines }
}

impl<'a> Scan<'a> {
    fn take(&mut self, line: &Line<'a>) -> Result<(), String> {
        let shape = &self.layout.shape;
        let is_first = self.table.is_empty();
        if is_first && shape.is_units(line) {
            self.table.leave_out(line.start..line.end(), "above the rows");
            return Ok(());
        }
        if !is_first && self.head.repeats(line.text) {
            self.since.add_repeat(line);
            self.table.leave_out(line.start..line.end(), "the heading again");
            return Ok(());
        }
        let is_adjacent = is_first || (!self.since.is_begun() && !shape.sets_off(line));
        let is_within = self.since.is_harmless()
            && !self.since.has_total
            && (self.since.is_begun() || is_adjacent);
        let follows_message = self.since.titles == 1
            && !self.since.has_total
            && !line.is_set_off
            && shape.data_columns() > 2;
        let is_title =
            !is_first && self.head.is_next_marker(line) && !shape.has_label_of_a_row(line);
        let reason = match if is_title { Role::Text } else { shape.role(line) } {
            Role::Row(cells) if cells.len() > 1 || shape.width() == 1 || self.since.titles == 0 => {
                let is_apart = !is_adjacent
                    && !self.since.is_begun()
                    && shape.is_labelled()
                    && !shape.has_label_of_a_row(line);
                if is_apart && shape.data_columns() == 1 && !self.is_before_a_row() {
                    self.table.doubt_line(line.start, "is read as a row, though it stands apart");
                }
                return self.add_row(line, &cells);
            }
            Role::Named(cells)
                if shape.takes_names
                    && (is_within || follows_message || self.is_before_a_row()) =>
            {
                self.named.push(line.start);
                return self.add_row(line, &cells);
            }
            Role::Wordy(cells) if is_adjacent && self.is_before_a_row() => {
                self.table.doubt_line(
                    line.start,
                    "is read as a row, though its label has more words than the others",
                );
                return self.add_row(line, &cells);
            }
            // In a single column, nothing else shows that a line is a row.
            Role::Text
                if shape.width() == 1
                    && line.cells.len() == 1
                    && is_adjacent
                    && !self.scope.is_marked
                    && self.is_before_a_row() =>
            {
                return self.add_row(line, &line.cells);
            }
            Role::Total => {
                self.since.add_comment(line);
                self.since.has_total = true;
                "sums up rows"
            }
            Role::Comment => {
                self.since.add_comment(line);
                if shape.is_labelled()
                    && line.filled() == shape.width()
                    && line.count(Kind::is_data) >= shape.data_columns()
                    && !line.cells[0].text[1..].starts_with(' ')
                    && line.cells[0].text.len() > 1
                {
                    self.table.doubt_line(
                        line.start,
                        "is left out as a comment; if it is a row, put its label in quotes",
                    );
                }
                "a comment"
            }
            Role::Unfit if is_adjacent && self.is_cut_row(line) => {
                let cause = if line.cells.len() < shape.width()
                    && self.layout.separator == Separator::Spaces
                {
                    "has fewer cells than the other rows, and spaces do not show which is missing"
                } else {
                    "is not like the rows before it"
                };
                return Err(format!("{} {cause}", self.table.quote_line(line.start)));
            }
            role => self.add_other(line, &role, is_adjacent),
        };
        self.table.leave_out(line.start..line.end(), reason);
        Ok(())
    }

    /// Returns what the line is.
    fn add_other(&mut self, line: &Line<'a>, role: &Role<'_>, is_adjacent: bool) -> &'static str {
        let is_numeric = !matches!(role, Role::Text);
        let is_near = match role {
            Role::Named(_) => {
                !self.since.has_total
                    && (self.since.titles == 0 || (self.since.titles < 3 && !line.is_set_off))
            }
            Role::Text => {
                is_adjacent
                    && line.cell(self.layout.shape.key).kind.is_data()
                    && self.continuation(&line.cells) == Continuation::Regular
            }
            _ => is_adjacent && !(line.is_set_off && line.count(|kind| kind == Kind::Number) == 0),
        };
        if is_near {
            self.table.doubt_line(line.start, "is left out, since it is not like the rows");
        }
        let reason = self.since.add_text(line, &self.head, self.layout.shape.width());
        let weight =
            1 + usize::from(line.count(Kind::is_data) == line.filled() && self.since.titles > 1);
        self.since.unfit += weight * usize::from(is_numeric && reason != "a page break");
        if (3..3 + weight).contains(&self.since.unfit)
            && self.layout.names.is_none()
            && !self.scope.is_marked
            && line.count(Kind::is_data) == line.filled()
        {
            self.table.doubt_line(line.start, "is in another table, which is not read");
        }
        if is_numeric && self.since.unfit > 1 { "another table" } else { reason }
    }

    fn is_before_a_row(&self) -> bool {
        let shape = &self.layout.shape;
        let is_row = |line: Line<'_>| {
            matches!(shape.role(&line), Role::Row(_) | Role::Wordy(_)) && !shape.sets_off(&line)
        };
        self.lines.clone().next().is_some_and(is_row)
    }

    /// Whether a line begins as the rows do, and so is one with too few cells or too many.
    fn is_cut_row(&self, line: &Line<'_>) -> bool {
        let shape = &self.layout.shape;
        let is_banner =
            line.cells.iter().all(|cell| cell.kind == Kind::Gap) && line.cells.len() == 1;
        match shape.is_labelled() {
            true => shape.has_label_of_a_row(line),
            false => {
                line.cell(shape.key).may_be_data()
                    && !is_banner
                    && 2 * line.count(Kind::is_data) > line.cells.len()
            }
        }
    }

    fn add_row(&mut self, line: &Line<'a>, cells: &[Cell<'_>]) -> Result<(), String> {
        let since = std::mem::take(&mut self.since);
        if since.is_begun() && !self.table.is_empty() {
            let verdict = since.verdict(self.continuation(cells), self.scope.is_ordered);
            let between = since.title.as_ref().map_or(self.table.end + 1, |title| title.start);
            if !verdict.goes_on {
                let (has_other_heading, is_sure) = (since.has_other_heading(), verdict.is_sure);
                self.table.sequence = Some(Sequence {
                    line: between,
                    first_row: line.start,
                    has_other_heading,
                    is_sure,
                });
                return Ok(());
            }
            if !verdict.is_sure {
                self.table.doubt_line(
                    between,
                    "is taken for a message, and the rows after it are read too",
                );
            }
        }
        let names =
            self.layout.names.as_ref().filter(|_| self.layout.separator != Separator::Spaces);
        if let Some(extra) = names.and_then(|names| cells.get(names.all.len()..)) {
            let is_shifted = || {
                cells
                    .iter()
                    .zip(&self.layout.shape.is_data)
                    .any(|(cell, &is_data)| is_data && cell.kind == Kind::Text)
            };
            if extra
                .iter()
                .any(|cell| cell.kind.is_data() || (cell.kind == Kind::Text && is_shifted()))
            {
                let row = self.table.quote_line(line.start);
                return Err(format!(
                    "{row} has more cells than the heading; is the comma a decimal mark too?"
                ));
            }
        }
        if self.table.len() == limits::ROWS {
            return Err(format!(
                "the table is over the limit of {} rows",
                grouped(limits::ROWS as u64)
            ));
        }
        if line.end() == self.table.text_len()
            && line.cells.len() < self.layout.shape.width()
            && self.layout.separator != Separator::Spaces
        {
            self.table.doubt_line(
                line.start,
                "has too few cells and no line end, so it may have been cut",
            );
        }
        self.doubt_quotes(line);
        self.table.push(line, cells);
        Ok(())
    }

    /// Two stray quotes make one cell of all the rows between them.
    fn doubt_quotes(&mut self, line: &Line<'_>) {
        let Some((_, rest)) = line.text.split_once('\n').filter(|_| self.layout.shape.width() > 1)
        else {
            return;
        };
        let is_row = |own: &str| {
            let line = Lines::new(own, 0..own.len(), self.layout.separator).next();
            let shape = &self.layout.shape;
            line.is_some_and(|line| {
                line.cells.len() == shape.width()
                    && line.count(Kind::is_data) >= shape.data_columns()
            })
        };
        if rest.lines().any(|line| !is_comment(line) && is_row(line)) {
            self.table.doubt_line(line.start, "has a quote that takes further rows into one cell");
        }
    }

    /// By the first column that varies, unless that holds the only numbers.
    fn continuation(&self, next: &[Cell<'_>]) -> Continuation {
        let (table, shape) = (&self.table, &self.layout.shape);
        let rows = || {
            (0..table.len().min(1))
                .chain(table.len().saturating_sub(LATEST_ROWS).max(1)..table.len())
        };
        let keys = shape.is_data.iter().rposition(|&own| own).unwrap_or(0);
        for (column, next) in next.iter().enumerate().take(keys) {
            let cells = Vec::from_iter(rows().map(|row| table.raw(row, column)));
            if cells.iter().any(|cell| *cell != next.text) {
                return Continuation::of(&cells, next.text);
            }
        }
        if keys > 0 && table.len() == 1 { Continuation::Restart } else { Continuation::Unknown }
    }
}
