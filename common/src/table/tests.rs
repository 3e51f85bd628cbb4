use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn read(text: &str, column: &str, is_marked: bool) -> Result<Vec<f64>, String> {
    let column = column.parse().map_or_else(|_| Column::Heading(column.to_owned()), Column::Number);
    read_column(text, &column, is_marked, None)
}

#[test]
fn a_table_after_a_marker_ends_where_its_rows_do() {
    for (text, column) in [
        (
            " stresses (elem, sxx) for set E and time 0.1E+01\n\n  1  1.5E+00\n  2 -2.0E+03 L\n\n strains (elem, e) at 0.1E+01\n\n 1 9\n",
            "2",
        ),
        (
            "Flows\n=====\nNode  Flow rate  Depth\n  (m3/s) (m)\n-----\nJ1  1.5  7\nJ2  -2000  8\nTotal  3  4\n",
            "Flow rate",
        ),
        ("Step 3\nat time 0.5 of 2\nn x\n1 1.5\n\n2 -2.0D+03\n3 warnings were given\n", "2"),
        ("t x\n0 1.5\n1 -2000\ndone in 3 s\n", "x"),
        ("marker\n+--+--+\n| a | x |\n+--+--+\n| 1 | 1.5 |\n| 2 | -2000 |\n+--+--+\n", "x"),
        ("marker\nJ1 1.5\nJ2 -2000\nnext\n1 2\n", "2"),
        ("marker\n1.5\n-2000\nend", "1"),
    ] {
        assert_eq!(read(text, column, true), Ok(vec![1.5, -2000.0]), "{text}");
    }
}

#[test]
fn a_file_is_read_however_it_was_saved() {
    for text in [
        "t,flow\n0,1.5\n1,-2000\n",
        "sep=;\nThe flow of run 3\n\nt;flow;\n0;1,5;\n;;\n1;-2.000,0;\n",
        "Rate,100\nChannels,2\n\"t\", \"flow\", note\ns,m3/s\n0,\"1.5\",\"a, b\"\n1,\"-2,000.0\",\n",
        "# t flow\n0 1,5\n1 -2000\n",
        "when\tflow\n2024-01-02 10:00\t1,50\n2024-01-02 11:00\t-2 000\n",
        "t,flow,more\n0,1.5\n1,-2e3,7\n",
    ] {
        for column in ["flow", "2"] {
            assert_eq!(read(text, column, false), Ok(vec![1.5, -2000.0]), "{column} of {text}");
        }
    }
    assert_eq!(read("flow\n1,5\n-2000\n", "flow", false), Ok(vec![1.5, -2000.0]));
}

#[test]
fn a_doubtful_table_is_an_error_and_never_a_shorter_series() {
    for (text, cause) in [
        ("t x\n0 1\n1 NaN\n2 3", "in row 2 of the table, \"NaN\" is not"),
        ("t x\n0 *****\n1 2", "row 1"),
        ("t x\n0 1\n1 diverged", "row 2"),
        ("x\nnan\n1", "row 1"),
        ("t,x,y\n0,1,2\n1,,3", "the cell is empty"),
        ("t,x\n0,1\n1,", "the cell is empty"),
        ("t x y\n0 1 2\n1 3", "row 2 is not like"),
        ("t x y\n0 1.0 2.0\n1 -1.0-2.0", "row 2 is not like"),
        ("t,x\n0,1\nWARNING\n1,2", "more rows follow the line \"WARNING\""),
        ("t,x\n0,1,5\n1,2,5", "is the comma a decimal mark too?"),
        ("t\tx\n0\t1,234", "may be 1234 or 1.234"),
        ("x,x\n1,2", "several columns"),
        ("t,X\n1,2", "did you mean \"X\"?"),
        ("t x (m) y\n1 2 3", "give the column's number"),
        ("Re = 1e6\n t  x\n--- ---\n", "has no rows"),
        ("", "no table"),
    ] {
        let error = read(text, "x", false).unwrap_err();
        assert!(error.contains(cause), "{text}: {error}");
    }
    assert!(read("1 2\n3 4", "3", false).unwrap_err().contains("has no column 3"));
}

#[test]
fn a_sheet_finds_its_heading_and_its_decimal_mark() {
    let text = "Sweep of x\r\n\r\nnote;x;µ\r\n\"a;\r\nb\";1.234;0,5\r\n;;\r\n'=c;2;NA\r\n";
    let latin: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
    for bytes in
        [latin, crate::encoding::Encoding::Utf16Le.encode_utf16(&format!("\u{FEFF}{text}"))]
    {
        let sheet = Sheet::parse(&bytes, |name| ["x", "µ"].contains(&name)).unwrap();
        assert_eq!((sheet.column("µ"), sheet.rows.len(), sheet.rows[1].0), (Ok(Some(2)), 2, 7));
        assert_eq!(
            (sheet.number(&sheet.rows[0].1[1]), Sheet::text(&sheet.rows[1].1, 0)),
            (Ok(1234.0), "=c")
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_table_that_was_written_reads_back(
        rows in proptest::collection::vec(proptest::array::uniform3(-1e7..1e7_f64), 1..8),
        (separator, mark) in proptest::sample::select(vec![(",", "."), (", ", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), ("   ", "."), (" ", ","), (" | ", ".")]),
        title in proptest::sample::select(vec!["", "Run 3 of 12, with b\n", "# made at 10:00\n\n"]),
        footer in proptest::sample::select(vec!["", "\n\n", "done\n"]),
        (is_scientific, is_quoted, is_labelled, is_spaced) in any::<(bool, bool, bool, bool)>(),
        column in 0..3_usize,
    ) {
        let digits = |number: f64| if is_scientific { format!("{number:.5E}") } else { format!("{number:.2}") };
        let line = |label: &str, cells: [String; 3]| {
            let cells = is_labelled.then(|| label.to_owned()).into_iter().chain(cells);
            let cells = cells.map(|cell| if is_quoted { format!("\"{cell}\"") } else { cell });
            cells.collect::<Vec<_>>().join(separator) + if is_spaced { "\n\n" } else { "\n" }
        };
        let body: String = rows.iter().map(|row| line("node", row.map(|number| digits(number).replace('.', mark)))).collect();
        let names = ["a", "b", "c"];
        let text = [title, &line("name", names.map(str::to_owned)), &body, footer].concat();
        let expected: Vec<f64> = rows.iter().map(|row| digits(row[column]).parse().unwrap()).collect();
        for column in [names[column].to_owned(), (column + 1 + usize::from(is_labelled)).to_string()] {
            prop_assert_eq!(read(&text, &column, false), Ok(expected.clone()), "{} of {}", column, text);
            prop_assert_eq!(read(&format!("marker 1\n{text}"), &column, true), Ok(expected.clone()), "{} of {}", column, text);
        }
    }

    #[test]
    fn no_text_panics(text in r#"(x|NaN|total|[-0-9.,;|"'#*eé \t\n]){0,60}"#, is_marked: bool) {
        for column in ["x", "1", "3"] {
            prop_assert!(read(&text, column, is_marked).map_or(true, |series| series.iter().all(|number| number.is_finite())));
        }
        prop_assert!(Sheet::parse(text.as_bytes(), |name| name == "x").map_or(true, |sheet| !sheet.names.is_empty()));
    }
}
