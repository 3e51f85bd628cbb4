//! What the rows of a table look like, and so what each line is.

use std::ops::Range;

use super::aligned;
use super::breaks::{is_alert, is_page_header};
use super::cells::{Cell, Kind, is_whole};
use super::dates::is_half_of_day;
use super::lines::{Line, Lines};
use super::separator::Separator;
use super::statistic::Statistic;
use super::zones::is_zone;

/// The shape is judged by so many rows.
const SAMPLED: usize = 30;

#[derive(Clone)]
pub(super) struct Shape {
    /// For each column, whether it holds numbers or dates.
    pub is_data: Vec<bool>,
    /// Where the columns stand, if spaces align them.
    pub spans: Option<Vec<Range<usize>>>,
    /// The first column that holds anything.
    pub key: usize,
    /// That column holds whole numbers that may be ids, so that a name can stand among them.
    pub takes_names: bool,
    /// Some column holds words.
    pub has_words: bool,
    /// The first row's label, with each letter and digit replaced by its class.
    label_form: String,
    is_spaced: bool,
    /// Its rows begin like comments, as in `#1`.
    is_marked: bool,
    separator: Separator,
}

pub(super) enum Role<'a> {
    /// With a cell for each column, as far as the line goes.
    Row(Vec<Cell<'a>>),
    /// A row with a name among numbered ones, unless the lines around it say otherwise.
    Named(Vec<Cell<'a>>),
    /// A row with more words in its label than the others, or else a sentence that ends in a number.
    Wordy(Vec<Cell<'a>>),
    /// Its label is a word such as `Total`.
    Total,
    Comment,
    /// Mostly numbers, but not in this table's columns.
    Unfit,
    Text,
}

/// The lines from `first` on that may be rows like it, all of the width that most of them have.
pub(super) fn sample<'a>(first: &Line<'a>, lines: &Lines<'a>) -> Vec<Line<'a>> {
    let is_alike = |line: &Line<'_>| {
        let clashes = first
            .cells
            .iter()
            .zip(&line.cells)
            .skip(1)
            .filter(|(own, other)| own.kind == Kind::Number && other.kind == Kind::Text);
        2 * clashes.count() < line.count(Kind::is_data)
            && !is_alert(line.text)
            && !(line.is_set_off && is_page_header(line))
    };
    let is_within = |line: &Line<'_>| {
        line.count(Kind::is_data) > 0 && (!line.is_set_off || line.cells.len() == first.cells.len())
    };
    let further = lines.from(first.end() + 1).take(4 * SAMPLED);
    let further = further.filter(|line| line.is_comment() == first.is_comment());
    let mut rows = vec![first.clone()];
    rows.extend(further.take_while(is_within).take(SAMPLED));
    if lines.separator == Separator::Spaces {
        // The lines after a table may be among them.
        let whole = (2..=rows.len())
            .rev()
            .take(4)
            .find_map(|count| aligned::with_whole_labels(&rows[..count]));
        if let Some(whole) = whole {
            return whole;
        }
    }
    rows.retain(|row| row.start == first.start || is_alike(row));
    if lines.separator == Separator::Spaces {
        let merit = |own: &&Line<'_>| {
            (
                rows.iter().filter(|row| row.cells.len() == own.cells.len()).count(),
                own.count(Kind::is_data),
            )
        };
        // Of equals, `max_by_key` takes the last.
        let width = rows.iter().rev().max_by_key(merit).map(|row| row.cells.len());
        rows.retain(|row| Some(row.cells.len()) == width);
    }
    rows
}

impl Shape {
    /// `rows` is a [`sample`].
    pub fn of(rows: &[Line<'_>], separator: Separator) -> Self {
        let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let is_data = |column: usize| {
            let kinds = rows.iter().filter_map(|row| Some(row.cells.get(column)?.kind));
            let data = kinds.clone().filter(|kind| kind.is_data()).count();
            data > 0 && data >= kinds.filter(|&kind| kind == Kind::Text).count()
        };
        let start = |row: &Line<'_>| row.cells.iter().position(|cell| cell.kind != Kind::Empty);
        let key = rows.iter().filter_map(start).min().unwrap_or(0);
        // `PM` and `EDT` belong to a time.
        let is_word = |cell: Cell<'_>| {
            cell.kind == Kind::Text && !is_half_of_day(cell.text) && !is_zone(cell.text)
        };
        let mut labels = rows.iter().map(|row| row.cell(key));
        let is_id = |cell: Cell<'_>| {
            !matches!(cell.kind, Kind::Number | Kind::Moment) || is_whole(cell.text)
        };
        Self {
            is_data: (0..width).map(is_data).collect(),
            spans: aligned::spans(rows).filter(|_| separator == Separator::Spaces),
            key,
            has_words: (0..width)
                .any(|column| !is_data(column) && rows.iter().any(|row| is_word(row.cell(column)))),
            takes_names: labels.all(is_id),
            label_form: form(
                rows.iter()
                    .map(|row| row.cell(key).text)
                    .find(|own| *own != "-")
                    .unwrap_or_default(),
            ),
            is_spaced: rows.len() > 1 && rows[1..].iter().all(|row| row.is_set_off),
            is_marked: rows[0].is_comment(),
            separator,
        }
    }

    pub fn width(&self) -> usize {
        self.is_data.len()
    }

    pub fn data_columns(&self) -> usize {
        self.is_data.iter().filter(|&&own| own).count()
    }

    pub fn is_labelled(&self) -> bool {
        !self.is_data[self.key]
    }

    /// Whether an empty line comes before `line`, and not before every row.
    pub fn sets_off(&self, line: &Line<'_>) -> bool {
        line.is_set_off && !self.is_spaced
    }

    pub fn has_label_of_a_row(&self, line: &Line<'_>) -> bool {
        self.is_labelled()
            && !self.label_form.is_empty()
            && form(line.cell(self.key).text) == self.label_form
    }

    /// Whether a line above the first row gives units, where `1` and `-` mean that there is none.
    pub fn is_units(&self, line: &Line<'_>) -> bool {
        let is_unit = |(column, cell): (usize, &Cell<'_>)| {
            let is_id = column == self.key && cell.text.starts_with(char::is_uppercase);
            cell.kind == Kind::Text && self.is_data.get(column) == Some(&true) && !is_id
        };
        let mut data = line.cells.iter().filter(|cell| cell.kind.is_data());
        data.all(|cell| matches!(cell.text, "1" | "-"))
            && (line.label() == "-"
                || (line.cells.iter().enumerate().any(is_unit) && !self.has_label_of_a_row(line)))
    }

    pub fn role<'a>(&self, line: &Line<'a>) -> Role<'a> {
        let is_numbered =
            line.label().strip_prefix('#').is_some_and(is_whole) && self.is_labelled();
        if line.is_comment() && !self.is_marked && !is_numbered {
            return Role::Comment;
        }
        if (line.is_set_off || line.cells[0].text == "Page")
            && is_page_header(line)
            && !self.has_label_of_a_row(line)
        {
            return Role::Text;
        }
        let first = line.cell(self.key);
        let is_total = Statistic::of(line.label()).is_some();
        let is_named = !self.is_labelled() && first.kind == Kind::Text && !first.may_be_data();
        let is_remark = first.kind == Kind::Text
            && ((first.text.ends_with('=') && !self.label_form.ends_with('='))
                || is_alert(line.text)
                || (first.text.ends_with(':') && !self.label_form.ends_with(':')));
        let cells =
            self.in_columns(line).filter(|cells| !is_remark && self.fits(line, cells, is_named));
        let is_blank = first.kind == Kind::Empty;
        match cells {
            None if is_total && self.is_labelled() && !self.sets_off(line) && !is_remark => {
                self.by_words(line).map_or(Role::Total, Role::Row)
            }
            // Among labels, only its numbers show whether `max` is one more.
            _ if is_total && (cells.is_none() || is_named || (is_blank && !self.is_labelled())) => {
                Role::Total
            }
            Some(cells) if !is_named => Role::Row(cells),
            Some(cells) => Role::Named(cells),
            _ if is_remark => Role::Text,
            _ => match self.by_words(line) {
                Some(cells) if self.data_columns() > 1 && !self.sets_off(line) => Role::Row(cells),
                Some(cells) => Role::Wordy(cells),
                None if 2 * line.count(Kind::is_data) >= line.filled().max(1) => Role::Unfit,
                None => Role::Text,
            },
        }
    }

    /// Between spaces, a cell more or less would shift the others.
    fn in_columns<'a>(&self, line: &Line<'a>) -> Option<Vec<Cell<'a>>> {
        if self.separator != Separator::Spaces {
            return Some(line.cells.clone());
        }
        let (width, count) = (self.width(), line.cells.len());
        let needed = self.is_data.iter().rposition(|&own| own).map_or(width, |last| last + 1);
        let is_sound =
            line.cells.iter().zip(&self.is_data).skip(1).all(|(cell, &is_data)| {
                cell.kind.is_data() == is_data || (count == width && !is_data)
            });
        // A message may be printed into a row's line, but after a name only a flag may follow.
        let has_name = line.cells[0].kind == Kind::Text;
        let ends_in_words =
            line.cells.get(width).is_none_or(|cell| cell.kind == Kind::Text || cell.text == "*")
                && (!has_name || count <= width + 2 || self.has_label_of_a_row(line));
        let cells = line.cells[..count.min(width)].to_vec();
        if is_sound && count >= needed && ends_in_words && (count == width || needed > 1) {
            return Some(cells);
        }
        let is_full = |cells: &Vec<Cell<'_>>| cells.iter().all(|cell| cell.kind != Kind::Empty);
        let placed =
            self.spans.as_ref().and_then(|spans| aligned::placed(line, spans, &self.is_data));
        let placed = placed.filter(|cells| is_full(cells) || !self.sets_off(line));
        placed.or((count == width).then_some(cells))
    }

    /// Each run of columns of words takes all the words that stand there.
    fn by_words<'a>(&self, line: &Line<'a>) -> Option<Vec<Cell<'a>>> {
        let (mut rest, mut cells) = (&line.cells[..], Vec::new());
        for run in self.is_data.chunk_by(bool::eq) {
            let taken;
            let length = rest.iter().take_while(|cell| cell.kind.is_data() == run[0]).count();
            (taken, rest) = rest.split_at(length);
            match run[0] {
                true if length == run.len() => cells.extend(taken),
                false if length > 0 && !taken[length - 1].text.ends_with([':', '=']) => {
                    cells.push(line.merged(taken));
                    cells.extend(vec![Cell::empty(); run.len() - 1]);
                }
                _ => return None,
            }
        }
        (rest.is_empty() && self.separator == Separator::Spaces).then_some(cells)
    }

    /// A row may have words where numbers belong, so that they are reported and not passed over.
    fn fits(&self, line: &Line<'_>, cells: &[Cell<'_>], is_named: bool) -> bool {
        let in_data = cells.iter().zip(&self.is_data).filter(|(_, is_data)| **is_data);
        let (mut hits, mut words) = (0, Vec::new());
        for (cell, _) in in_data.skip(usize::from(is_named)) {
            hits += usize::from(cell.may_be_data());
            words.extend((cell.kind == Kind::Text && !cell.may_be_data()).then_some(cell.text));
        }
        let is_delimited = self.separator != Separator::Spaces;
        let is_full = cells.len() >= self.width();
        if hits == 0 {
            let is_empty = words.is_empty() && is_delimited && !is_named;
            return is_full && (is_empty || self.has_label_of_a_row(line));
        }
        // A number alone after a table is more likely a result of its own than a row that is cut short.
        if is_delimited
            && cells.len() == 1
            && self.width() > 1
            && (self.sets_off(line) || !matches!(cells[0].kind, Kind::Number | Kind::Moment))
        {
            return false;
        }
        match is_named {
            true => is_full && hits > 2 * words.len(),
            false => {
                let is_keyed = !self.is_labelled() && is_full;
                hits >= words.len()
                    || (is_keyed && (is_delimited || words.iter().all(|word| *word == words[0])))
            }
        }
    }
}

fn form(label: &str) -> String {
    let class = |letter: char| match letter {
        _ if letter.is_ascii_digit() => '9',
        _ if letter.is_uppercase() => 'A',
        _ if letter.is_lowercase() => 'a',
        other => other,
    };
    let mut form = Vec::from_iter(label.chars().map(class));
    form.dedup_by(|one, other| (*one, *other) == ('9', '9'));
    form.into_iter().collect()
}
