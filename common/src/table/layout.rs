//! Where a table begins: below a heading, or at the first lines that are clearly rows.

use std::collections::VecDeque;

use super::breaks::is_page_header;
use super::cells::{Kind, is_whole, uncommented};
use super::heading::{Names, names_a_step};
use super::lines::{Line, Lines, MOST_SKIPPED};
use super::separator::Separator;
use super::shape::{Role, Shape, sample};
use super::statistic::Statistic;

/// Comments do not count among those, and there may be so many.
const MOST_COMMENTS: usize = 1000;
/// A table with labels is chosen among so many runs of lines.
const MOST_RUNS: usize = 10_000;

#[derive(Clone)]
pub(super) struct Layout {
    pub separator: Separator,
    pub shape: Shape,
    pub names: Option<Names>,
    /// Where the heading begins, or else the first row.
    pub start: usize,
    pub first_row: usize,
    /// The heading is written as a comment.
    pub is_in_comment: bool,
    /// With where its line begins.
    pub doubt: Option<(usize, &'static str)>,
}

/// Why a line that has the name is no heading.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Miss {
    NoRows,
    Widths,
}

impl Layout {
    /// Of the table whose heading is the first of `lines`.
    pub fn below(mut lines: Lines<'_>) -> Result<Self, Miss> {
        let (heading, separator) = (lines.next().ok_or(Miss::NoRows)?, lines.separator);
        // Grace's commands name a plot's curves, and not in the order of the columns.
        if heading.text.starts_with('@') {
            return Err(Miss::NoRows);
        }
        let below = || lines.clone().take(MOST_COMMENTS);
        // Rows may begin like comments, as in `#1`.
        let marked = below().take(1).filter(|line| {
            line.is_comment() && line.text[1..].starts_with(|own: char| own.is_ascii_digit())
        });
        let firsts = below().filter(|line| !line.is_comment()).take(MOST_SKIPPED).chain(marked);
        let mut miss = Miss::NoRows;

        let firsts = firsts.take_while(|line| !separator.is_foreign(line.text));
        for first in firsts.filter(|line| {
            line.count(Kind::is_data) > 0
                && !line.is_setting()
                && !(line.is_set_off && is_page_header(line))
        }) {
            let rows = sample(&first, &lines);
            let mut shape = Shape::of(&rows, separator);
            if shape.is_units(&first)
                || (heading.cells.len() > 1 && !separator.is_in(first.text))
                || !may_begin(&shape, &first, &rows)
            {
                continue;
            }
            let texts = Vec::from_iter([&heading].into_iter().chain(&rows).map(|cell| cell.text));
            // The last column may be for remarks, which only some rows have.
            let with_remark = || {
                let is_full = |line: &Line<'_>| {
                    line.cells.len() == heading.cells.len()
                        && line.cell(shape.width()).kind == Kind::Text
                };
                let own = [below().take_while(|line| is_row(&shape, line)).find(is_full)?];
                Names::of(&heading, &own, &Shape::of(&own, separator), separator)
            };
            let names = Names::of(&heading, &rows, &shape, separator)
                .or_else(with_remark)
                .filter(|_| separator != Separator::Tab || !Separator::tabs_only_align(&texts));
            let Some(names) = names else {
                miss = Miss::Widths;
                // A later row that happens to have the heading's width must not begin the table.
                if rows.len() > 1
                    || first.count(|kind| kind == Kind::Text) < first.count(Kind::is_data)
                {
                    break;
                }
                continue;
            };
            shape.takes_names &= !names_a_step(names.name(shape.key));
            // pandas may put the name of the first column on a line of its own.
            let names_the_index = |line: &Line<'_>| {
                line.filled() == 1
                    && (heading.cells[0].kind == Kind::Empty || heading.is_padded(0))
                    && !line.label().contains(char::is_numeric)
            };
            // The first rows may have no number at all.
            let is_first = |line: &Line<'_>| {
                line.start == first.start
                    || (shape.has_label_of_a_row(line)
                        && is_row(&shape, line)
                        && !names_the_index(line))
            };
            let first_row = below().find(is_first).map_or(first.start, |line| line.start);
            // Whatever has as many numbers as a row and is passed over may have been one.
            let mut passed = below()
                .take_while(|line| line.start < first_row)
                .filter(|line| !line.is_comment() && !line.is_setting());
            let passed = passed.find(|line| {
                line.count(|kind| kind == Kind::Number) >= shape.data_columns()
                    && !shape.is_units(line)
                    && !is_page_header(line)
            });
            let doubt = passed
                .map(|line| (line.start, "is left out, since it is not like the rows"))
                .or(names.doubt.map(|doubt| (first_row, doubt)));
            return Ok(Self {
                separator,
                shape,
                names: Some(names),
                start: heading.start,
                first_row,
                is_in_comment: heading.is_comment(),
                doubt,
            });
        }
        Err(miss)
    }

    /// Of the first table in `lines` that has numbers in `column`, which counts from 0. A title may
    /// hold numbers too, as in `Step 3` or `Rate, 100`. After a marker, the table begins soon.
    pub fn first(mut lines: Lines<'_>, column: usize, is_marked: bool) -> Option<Self> {
        let mut budget = if is_marked { MOST_SKIPPED } else { usize::MAX };
        let (mut runs, mut above): (Vec<Run>, VecDeque<Line<'_>>) = Default::default();
        while let Some(first) = lines.next().filter(|_| budget > 0) {
            budget -= usize::from(!first.is_comment());
            let is_data =
                !first.is_comment() && first.count(Kind::is_data) > 0 && !is_page_header(&first);
            let Some(run) =
                is_data.then(|| Run::from(&first, above.make_contiguous(), &lines)).flatten()
            else {
                above.drain(..above.len().saturating_sub(MOST_SKIPPED));
                above.push_back(first);
                continue;
            };
            let shape = &run.layout.shape;
            let (is_plain, has_own) = (!shape.has_words, run.has(column));
            let is_mostly_data = 2 * shape.data_columns() > shape.width();
            // Rows with labels are told from a title by being many, or mostly numbers.
            let is_sure = match is_marked {
                true => {
                    is_plain || (has_own && (run.count > 1 || run.has_heading || is_mostly_data))
                }
                false => is_plain && has_own && run.count > 1,
            };
            above.clear();
            (lines.offset, budget) = (run.end, budget.saturating_sub(run.count - 1));
            if is_sure {
                return Some(run.earliest(runs));
            }
            runs.extend((runs.len() < MOST_RUNS && (has_own || is_plain)).then_some(run));
        }
        let merit = |run: &Run| {
            (run.has(column), run.count, run.has_heading, !run.layout.shape.is_labelled())
        };
        runs.truncate((0..runs.len()).max_by_key(|&index| merit(&runs[index]))? + 1);
        Some(runs.pop()?.earliest(runs))
    }
}

/// Rows that follow one another.
struct Run {
    layout: Layout,
    /// Of rows without labels, no more than two are counted.
    count: usize,
    end: usize,
    has_heading: bool,
    is_setting: bool,
}

impl Run {
    fn from(first: &Line<'_>, above: &[Line<'_>], lines: &Lines<'_>) -> Option<Self> {
        let (mut rows, separator) = (sample(first, lines), lines.separator);
        let mut shape = Shape::of(&rows, separator);
        if shape.is_units(first) || !may_begin(&shape, first, &rows) {
            return None;
        }
        let most = if shape.has_words { usize::MAX } else { 1 };
        let further = lines
            .clone()
            .take_while(|line| {
                is_row(&shape, line) && (line.count(Kind::is_data) > 0 || !shape.sets_off(line))
            })
            .take(most);
        let (count, end) =
            further.fold((1, first.end()), |(count, _), line| (count + 1, line.end()));
        let is_heading = |line: &&Line<'_>| {
            let has_no_number = line.count(|kind| kind == Kind::Number) == 0;
            line.filled() == shape.width()
                || (has_no_number && line.filled() + 3 > shape.width().max(4))
        };
        // Between the heading and the first number, there may be rows without any.
        let is_blank_row = |line: &Line<'_>| {
            shape.has_label_of_a_row(line) && is_row(&shape, line) && !first.is_set_off
        };
        let (above, blank) = match above.iter().rposition(|line| !is_blank_row(line)) {
            Some(last) if above[last].filled() == shape.width() && is_heading(&&above[last]) => {
                (Some(&above[last]), above.get(last + 1))
            }
            _ => (above.last().filter(is_heading), None),
        };
        rows.retain(|row| row.start == first.start || Statistic::of(row.label()).is_none());
        if rows.get(1).is_some_and(|row| shape.is_units(row)) {
            rows.remove(1);
        }
        let (is_heading, doubt) = match above {
            None if rows.first().is_some_and(|row| row.start == first.start) && count > 1 => {
                numbers_as_names(&rows, shape.key)
            }
            _ => (false, None),
        };
        let heading = above.or(is_heading.then_some(first));
        shape.takes_names &=
            !heading.is_some_and(|heading| names_a_step(uncommented(heading.text)));
        let first_row = if is_heading { first.end() + 1 } else { blank.unwrap_or(first).start };
        let layout = Layout {
            separator,
            shape,
            names: None,
            start: first.start.min(first_row),
            first_row,
            is_in_comment: false,
            doubt: doubt.map(|doubt| (first.start, doubt)),
        };
        Some(Self {
            layout,
            count,
            end: end + 1,
            has_heading: heading.is_some() && !first.is_setting(),
            is_setting: first.is_setting(),
        })
    }

    fn has(&self, column: usize) -> bool {
        self.layout.shape.is_data.get(column) == Some(&true)
    }

    /// The first of the `earlier` runs that may be a page of the same table, or else this one. Lines
    /// with labels and no heading are settings, such as `Rate, 100`, unless this one is no different.
    fn earliest(self, earlier: Vec<Self>) -> Layout {
        let (own, is_plain) =
            (&self.layout.shape, self.layout.shape.is_labelled() && !self.has_heading);
        let is_page = |run: &Self| {
            let other = &run.layout.shape;
            other.is_data[1..] == own.is_data[1..]
                && run.is_setting == self.is_setting
                && (run.has_heading || !other.is_labelled() || is_plain)
        };
        let is_table = |run: &Self| {
            run.count > 2
                && run.has_heading
                && run.layout.shape.data_columns() >= own.data_columns()
        };
        let doubt = earlier.iter().any(is_table).then_some((
            self.layout.start,
            "begins the table that is read, though another comes before it",
        ));
        let page = earlier.into_iter().find(is_page);
        page.map_or(Layout { doubt: self.layout.doubt.or(doubt), ..self.layout }, |page| {
            page.layout
        })
    }
}

/// A first row with too few cells counts, so that it is reported.
fn may_begin(shape: &Shape, first: &Line<'_>, rows: &[Line<'_>]) -> bool {
    let is_cut = matches!(shape.role(first), Role::Unfit)
        && first.cells.iter().all(|cell| cell.kind.is_data());
    // Asterisks stand for a number that is too wide, or underline a title.
    let is_drawn = |line: &Line<'_>| {
        line.cells.len() == 1 && line.label().len() > 1 && line.label().trim_matches('*').is_empty()
    };
    (is_row(shape, first) || (is_cut && !rows[0].is_set_off)) && !rows.iter().all(is_drawn)
}

/// A name among numbers counts here even where it cannot be an id, so that it is not passed over.
fn is_row(shape: &Shape, line: &Line<'_>) -> bool {
    matches!(shape.role(line), Role::Row(_) | Role::Named(_) | Role::Wordy(_))
}

/// Whether the first of `rows`, with no heading above it, is a heading of numbers such as depths or
/// years; and the doubt, if there is one.
fn numbers_as_names(rows: &[Line<'_>], key: usize) -> (bool, Option<&'static str>) {
    const HEADING: &str =
        "is taken for a heading; if it is a row, give the table a heading above it";
    const ROW: &str =
        "is read as a row; if it is a heading, give one of its cells in quotes as the `column`";
    let [first, others @ ..] = rows else { return (false, None) };
    let (label, cells) =
        (first.cell(key), first.cells.get(key + 1..first.filled()).unwrap_or_default());
    let numbers = Vec::from_iter(cells.iter().filter_map(|cell| crate::number::read(cell.text)));
    let is_ordered = numbers.len() == cells.len()
        && numbers.len() > 1
        && (numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b));
    let has_decimals =
        |row: &Line<'_>| row.cells.iter().skip(key + 1).all(|cell| !is_whole(cell.text));
    let is_rounder = is_ordered
        && cells.iter().all(|cell| is_whole(cell.text))
        && others.iter().all(has_decimals);
    let is_only_name =
        !label.kind.is_data() && others.iter().all(|row| row.cell(key).kind.is_data());
    let is_id = label.text.contains(|letter: char| letter.is_ascii_digit());
    match () {
        _ if others.is_empty() => (false, None),
        _ if is_only_name && !is_id && (is_ordered || names_a_step(label.text)) => (true, None),
        _ if is_only_name && is_id => (false, Some(ROW)),
        _ if is_only_name || (is_rounder && !label.kind.is_data() && !is_id) => {
            (true, Some(HEADING))
        }
        _ => (false, is_rounder.then_some(ROW)),
    }
}
