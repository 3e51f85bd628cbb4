//! A table in which every line counts and any cell may be text, as a list of cases is. So nothing
//! is guessed: the first line is the heading, and each other is a row of as many cells.

use serde::{Deserialize, Serialize};

use super::cells::{Cell, is_comment, is_gap, read_with, unescaped};
use super::document::Document;
use super::separator::Separator;
use crate::number;
use crate::text::{counted, shorten};
use crate::variables::Scalar;

/// Its fields are part of the stored format and of the protocol.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Records {
    /// The headings after the first.
    pub columns: Vec<String>,
    /// Each row's first cell, and the others.
    pub rows: Vec<(String, Vec<Scalar>)>,
}

struct Row<'a> {
    start: usize,
    cells: Vec<Cell<'a>>,
}

impl Document {
    /// Of up to `most` cells. The error names the line.
    pub(super) fn records(&self, most: usize) -> Result<Records, String> {
        let (separator, rows) = self.rows(most)?;
        let Some((heading, rows)) = rows.split_first().filter(|(_, rows)| !rows.is_empty()) else {
            return Err("it needs a line of headings, and a row below it".to_owned());
        };
        let at = |row: &Row<'_>, cause: String| format!("{} {cause}", self.text.quote(row.start));
        let text = |cell: &Cell<'_>| unescaped(cell.text, cell.is_quoted).into_owned();
        let columns = Vec::from_iter(heading.cells[1..].iter().map(text));
        if columns.iter().any(|name| name.is_empty() || number::read(name).is_some()) {
            return Err(at(heading, "must be the heading, with a name for each column".to_owned()));
        }
        let mut records = Records { columns, rows: Vec::new() };
        let mut seen = std::collections::HashSet::new();
        for row in rows {
            let (count, name) = (heading.cells.len(), text(&row.cells[0]));
            if row.cells.len() != count {
                let own = counted(row.cells.len() as u64, "cell");
                return Err(at(row, format!("has {own}, and the heading has {count}")));
            } else if name.is_empty() {
                return Err(at(row, "has no name in its first cell".to_owned()));
            } else if !seen.insert(name.clone()) {
                return Err(at(row, format!("repeats the name {:?}", shorten(&name, 60))));
            }
            records.rows.push((name, Vec::new()));
        }
        for (place, name) in (1..).zip(&records.columns) {
            let cells = Vec::from_iter(rows.iter().map(|row| text(&row.cells[place])));
            let values = column(&cells, separator).map_err(|(index, cause)| {
                at(&rows[index], format!("{cause} in the column `{}`", shorten(name, 60)))
            })?;
            records.rows.iter_mut().zip(values).for_each(|(row, value)| row.1.push(value));
        }
        Ok(records)
    }

    /// Without comments and empty lines, and without the empty cells that end a line.
    fn rows(&self, mut most: usize) -> Result<(Separator, Vec<Row<'_>>), String> {
        let (content, mut start, mut rows) = (&self.text.content, 0, Vec::<Row<'_>>::new());
        let mut separator = self.separator;
        while start < content.len() {
            let line = self.text.line_at(start);
            // A name such as `#1` looks like a comment, and no case may be lost in silence.
            let after_mark =
                line.trim_start().trim_start_matches(['#', '%', '!', '@', '/']).chars().next();
            let is_skipped = match after_mark.filter(|_| !rows.is_empty() && is_comment(line)) {
                Some(next) if next.is_ascii_digit() => false,
                Some(next) if !next.is_whitespace() => {
                    let advice = "if it is a comment, put a space after its mark, and if it is a case, quote its name";
                    return Err(format!("{} is unclear: {advice}", self.text.quote(start)));
                }
                _ => is_comment(line) || (start == 0 && line.starts_with("sep=")),
            };
            if is_skipped || line.trim().is_empty() {
                start += line.len() + 1;
                continue;
            }
            let first = || Separator::ALL.into_iter().find(|own| own.is_in(line));
            separator = separator.or_else(first);
            let (mut cells, end) = separator.unwrap_or(Separator::Comma).split(content, start);
            let filled = cells.iter().rposition(|cell| !cell.text.is_empty());
            if let Some(last) = filled {
                cells.truncate((last + 1).max(rows.first().map_or(0, |first| first.cells.len())));
                most = most.checked_sub(cells.len()).ok_or("it has too many cells")?;
                rows.push(Row { start, cells });
            }
            start = end + 1;
        }
        Ok((separator.unwrap_or(Separator::Comma), rows))
    }
}

/// All whole numbers, all reals, all flags or all text. The error has the place of the odd one.
fn column(cells: &[String], separator: Separator) -> Result<Vec<Scalar>, (usize, String)> {
    let has_commas = separator != Separator::Comma && cells.iter().any(|cell| cell.contains(','));
    let read = |cell: &str| match has_commas {
        true => read_with(cell, ',').filter(|_| !cell.contains('.')),
        false => number::read(cell).filter(|number| number.is_finite()),
    };
    let has_numbers = cells.iter().any(|cell| read(cell).is_some());
    let odd = |cell: &String| cell.is_empty() || (has_numbers && read(cell).is_none());
    if let Some(place) = cells.iter().position(odd) {
        return Err(match &cells[place] {
            cell if is_gap(cell) => (place, "has no value".to_owned()),
            cell => (place, format!("has {:?} among the numbers", shorten(cell, 60))),
        });
    }
    let all = |make: &dyn Fn(&str) -> Option<Scalar>| {
        cells.iter().map(|cell| make(cell)).collect::<Option<Vec<_>>>()
    };
    Ok(all(&|cell| cell.parse().ok().map(Scalar::Integer))
        .or_else(|| all(&|cell| read(cell).map(|number| Scalar::Real(number + 0.0))))
        .or_else(|| all(&|cell| cell.to_lowercase().parse().ok().map(Scalar::Boolean)))
        .unwrap_or_else(|| cells.iter().cloned().map(Scalar::Text).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Records, String> {
        Document::new(text.to_owned(), 0).records(100)
    }

    #[test]
    fn each_column_has_one_kind_under_any_separator() {
        let wanted = read("name,n,vdd,model,on\nmax,1,3,\"a, b\",true\ntotal,-2,2.7,c,FALSE\n");
        let row = [Scalar::Integer(1), Scalar::Real(3.0), Scalar::Text("a, b".into())];
        assert_eq!(wanted.as_ref().unwrap().rows[0].1[..3], row);
        assert_eq!(wanted.as_ref().unwrap().rows[1].1[3], Scalar::Boolean(false));
        for text in [
            "# corners\nname;n;vdd;model;on;\n\nmax;1;3;a, b;true;\ntotal;-2;2,7;c;false\n;;;;;",
            "\tn\tvdd\tmodel\ton\nmax\t1\t3\ta, b\ttrue\ntotal\t-2\t2.7\tc\tfalse",
            "name n vdd model on\nmax   1 3.0 \"a, b\" true\ntotal -2 27e-1 c false",
        ] {
            assert_eq!(read(text), wanted, "{text}");
        }
    }

    #[test]
    fn an_error_names_its_line() {
        for (text, line, cause) in [
            ("c,v\na,1\nb,2,7", 3, "has 3 cells, and the heading has 2"),
            ("c,v,w\na,1,2\nb,2", 3, "has 2 cells"),
            ("c,v,w\na,1,2\nb,2,", 3, "has no value in the column `w`"),
            ("c,v\na,1\n\nb,1O", 4, "has \"1O\" among the numbers"),
            ("c;v\na;1,5\nb;1.5", 3, "has \"1.5\" among the numbers"),
            ("c,v\na,1\na,2", 3, "repeats the name \"a\""),
            ("c,v\n#1,1\n# b,2\n!hot,3", 4, "is unclear"),
            ("c,v\n,1", 2, "has no name"),
            ("a,1\nb,2", 1, "must be the heading"),
        ] {
            let error = read(text).unwrap_err();
            assert!(error.contains(&format!("line {line}")) && error.contains(cause), "{error}");
        }
        assert_eq!(read("sep=;\nc;v\n#1;1\n# b;2\n\"!hot\";3").unwrap().rows.len(), 2);
        assert!(read("c,v\n").is_err() && read("").is_err());
    }
}
