mod layouts;
mod workbooks;

use super::*;

/// A `column` that is a number is given by its number.
fn series(
    text: &str,
    column: &str,
    change: impl FnOnce(&mut Selection<'_>),
) -> Result<Series, String> {
    let columns =
        &[column.parse().map_or_else(|_| Column::Heading(column.to_owned()), Column::Number)];
    let notation = Notation::default();
    let mut selection = Selection {
        columns,
        after: None,
        is_cut: false,
        all: false,
        row: None,
        notation,
        cells: Default::default(),
    };
    change(&mut selection);
    Document::new(text.to_owned(), 0).series(&selection)
}

/// The numbers, and all doubts.
fn read(
    text: &str,
    column: &str,
    after: Option<&'static str>,
) -> Result<(Vec<f64>, String), String> {
    let found = series(text, column, |own| own.after = after)?;
    Ok((found.numbers, [found.account.doubts, found.doubts].concat().join("; ")))
}

/// Each case is a text, a column, a marker, and the numbers that are read without a doubt.
fn assert_read(cases: &[(&str, &str, Option<&'static str>, &[f64])]) {
    let wrong = cases.iter().filter_map(|&(text, column, after, numbers)| {
        let found = read(text, column, after);
        (found != Ok((numbers.to_vec(), String::new())))
            .then(|| format!("{text}\n{column}: {found:?}\n"))
    });
    assert_eq!(String::from_iter(wrong), "");
}

const TWO: &[f64] = &[1.5, -2000.0];
const FOUR: &[f64] = &[0.5, 1.5, 2.5, 3.5];

#[test]
fn a_table_after_a_marker_ends_where_its_rows_do() {
    let starred = "*****\nPumps\n*****\n\nName   Kind     rate  days hr:min   head\neast   SCREW     1.5     0  03:46   2.25\nwest   SCREW   -2000     0  04:01   1.75\n";
    assert_read(&[
        (
            " stresses (elem, sxx) for set E and time 0.1E+01\n\n  1  1.5E+00\n  2 -2.0E+03 L\n\n strains (elem, e) for set E and time 0.1E+01\n\n 1 9\n",
            "2",
            Some("stresses"),
            TWO,
        ),
        (
            " u for set A and time 1\n\n 1 1.5\n 2 -2000\n\n u for set B and time 1\n\n 3 9\n 4 9\n",
            "2",
            Some("set A"),
            TWO,
        ),
        (
            " u for set A and time 1\n\n 1 9\n 2 9\n\n u for set B and time 1\n\n 3 1.5\n 4 -2000\n",
            "2",
            Some("u for"),
            TWO,
        ),
        (
            "Flows\n=====\nNode  Flow rate  Depth\n  (m3/s) (m)\n-----\nJ1  1.5  7\nJ2  -2000  8\nTotal  3  4\n",
            "Flow rate",
            Some("Flows"),
            TWO,
        ),
        (
            "Step 3\nat time 0.5 of 2\nn x\n1 1.5\n\n2 -2.0D+03\n7 warnings were given\n",
            "2",
            Some("Step"),
            TWO,
        ),
        ("t x\n0 1.5\n1 -2000\ndone in 3 s\nElapsed: 3.2\n", "x", Some("t x"), TWO),
        (
            "marker\n+--+--+\n| a | x |\n+--+--+\n| 1 | 1.5 |\n| 2 | -2000 |\n+--+--+\n",
            "x",
            Some("marker"),
            TWO,
        ),
        ("marker\n1.5\n-2000\nend", "1", Some("marker"), TWO),
        ("Run 1\nt x\n0 1.5\n1 -2000\nRun 2\nt x\n0 7\n1 8\n", "x", Some("Run 1"), TWO),
        ("Nodes\nid u\n1 1.5\n2 -2000\n\nLinks\nid flow\n10 7\n20 8\n", "u", Some("Nodes"), TWO),
        (starred, "rate", Some("Pumps"), TWO),
        (starred, "3", Some("Pumps"), TWO),
        (starred, "3", None, TWO),
        ("S\n1 1.5\n2 -2000\n\nMAXIMUM 1.5\nAT 1\n", "2", Some("S"), TWO),
    ]);
}

#[test]
fn a_table_goes_on_past_pages_and_messages() {
    let spice = "Pulse\n-----\nIndex   time    v(out)\n-----\n0\t0.0e+00\t5.0e-01\t\n1\t1.0e-03\t1.5e+00\t\n\x0C\n\nIndex   time    v(out)\n-----\n2\t2.0e-03\t2.5e+00\t\n3\t3.0e-03\t3.5e+00\t\n\nTotal analysis time (seconds) = 0.002\n";
    // A table that is too wide goes on in another, with fewer columns.
    let wide = spice.replace("v(out)", "v(out)    v(b)").replace("\t\n", "\t1.0e+00\t\n")
        + "\x0C\n"
        + &spice.replace("v(out)", "v1#branch").replace("5.0e-01", "9.0e-01");
    let paged = "  Page 1\n  Node Results:\n  ------\n  Node  Head\n  ID    m\n  ------\n  J7    0.5\n  J2    1.5\n\x0C\n  Page 2     Town\n\n  Node Results: (continued)\n  ------\n  Node  Head\n  ID    m\n  ------\n  J9    2.5\n  Lake  3.5 Reservoir\n\n  Link Results:\n  Link  Flow\n  P1    9\n";
    let log = "Run\nStep T P\n0 0.5 1\n10 1.5 1\nWARNING: a bond is long (a.cpp:8)\n20 2.5 1\n\n reversed flow in 12 faces of the outlet\nStep T P\n30 3.5 1\nLoop time of 1.5 on 1 procs\n";
    assert_read(&[
        (spice, "v(out)", Some("Pulse"), FOUR),
        (spice, "v(out)", Some("Index"), FOUR),
        (spice, "v(out)", None, FOUR),
        (spice, "3", Some("Pulse"), FOUR),
        (spice, "3", Some("Index"), FOUR),
        (spice, "3", None, FOUR),
        (&wide, "v(out)", None, FOUR),
        (&wide, "time", None, &[0.0, 1e-3, 2e-3, 3e-3]),
        (paged, "Head", Some("Node Results"), FOUR),
        (paged, "2", Some("Node Results"), FOUR),
        (paged, "Head", None, FOUR),
        (log, "T", Some("Run"), FOUR),
        (log, "2", Some("Run"), FOUR),
        (log, "T", None, FOUR),
        ("t,x\n0,0.5\n1,1.5\n# restarted\nt,x\n2,2.5\n3,3.5\n", "x", None, FOUR),
        ("i t a\n0 0.5 1\n1 1.5 1\n\ni t b\n0 0.5 2\n1 1.5 2\n", "t", None, &[0.5, 1.5]),
    ]);
}

#[test]
fn a_name_among_numbered_ids_is_a_row() {
    let pipes = "Pipes\nPipe   Flow  Speed\n11     4.1   0.5\n12     6.3   1.5\nMain  48.0   2.5\nSpur   1.1   3.5\n\nFinished.\n";
    let wells = "well,x,head\nMW-1,0,0.5\n101,1,1.5\n102,2,2.5\nP7,6,3.5\n";
    let corners = "corner gain\ntyp 1.5\nslow 2.5\nmin 0.5\nmax 3.5\n";
    assert_read(&[
        (pipes, "Speed", Some("Pipes"), FOUR),
        (pipes, "3", Some("Pipes"), FOUR),
        (wells, "head", None, FOUR),
        (wells, "3", None, FOUR),
        (corners, "gain", None, &[1.5, 2.5, 0.5, 3.5]),
        ("site h\nA 1.5\nB -2000\nmin -2000\nmax 1.5\nmean -999.25\n", "h", None, TWO),
        (
            "Name         Flow  Depth\nSouth         1.5      1\nNorth Well  -2000      2\n",
            "Flow",
            None,
            TWO,
        ),
        ("Name      Flow\nWell 1     1.5\nWell 2   -2000\n", "Flow", None, TWO),
        ("no,x\nA1,1.5\n#2,-2000\n", "x", None, TWO),
        (
            "  t  site             x\n---  -----------  -----\n  0  Mill Creek     1.5\n  1  Long Lake 2  -2000\n",
            "x",
            None,
            TWO,
        ),
        (
            "                 x  n\nBay            0.5  6\nLong Lake 2    1.5  6\nHill 4 Drive   2.5  4\nOld Mill       3.5  4\n",
            "x",
            None,
            FOUR,
        ),
        (
            "what,x\ninflow,0.5\nTotal nitrogen,1.5\nMean depth,2.5\noutflow,3.5\nTotal,8\n",
            "x",
            None,
            FOUR,
        ),
        ("site,x\nA,0.5\nB,1.5\nTotal,2\nC,2.5\nD,3.5\nTotal,6\nGrand total,8\n", "x", None, FOUR),
        ("t x note\n0 0.5 start\n1 1.5\n2 2.5 pump off\n3 3.5\n", "x", None, FOUR),
        ("site x\nA 0.5\nSum Creek 1.5\nB 2.5\nC 3.5\nTotal 8\n", "x", None, FOUR),
        ("t x\n0 0.5 *\n1 1.5\n2 2.5\n3 3.5\n", "x", None, FOUR),
        ("no,x\n#1,1.5\n#2,-2000\n", "x", None, TWO),
    ]);
}

#[test]
fn a_file_is_read_however_it_was_saved() {
    for text in [
        "t,flow\n0,1.5\n1,-2000\n",
        "sep=;\nThe flow of run 3\n\nt;flow;\n0;1,5;\n;;\n1;-2.000,0;\n",
        "Rate,100\nChannels,2\n\"t\", \"flow\", note\ns,m3/s\n0,\"1.5\",\"a, b\"\n1,\"-2,000.0\",\n",
        "# t flow\n0 1,5\n1 -2000\n",
        "when\tflow\n2024-01-02 10:00\t1,50\n2024-01-02 11:00\t-2 000\n",
        "n 3\ndt 0.1\n\nt flow\n0 1.5\n1 -2000\n",
        "# columns: t flow\n0 1.5\n1 -2000\n",
        "#! FIELDS t flow\n#! SET min 0\n0 1.5\n1 -2000\n",
        "t,flow,more\n0,1.5\n1,-2e3,7\n",
        "well\tflow\nWell 1\t1.5\nWell 2\t-2000\n",
        "name\t\tflow\nA\t\t1.5\nlong_name\t-2000\n",
        "VARIABLES = \"x\" \"flow\"\nZONE I=2\n0 1.5\n1 -2000\n",
        "      flow  other\n0      1.5      1\n1  -2000.0      2\n",
        "\"flow\" \"other\"\n\"1\" 1.5 7\n\"2\" -2000 8\n",
        "Time (s)  Flow (m3/s)\n0 1.5\n1 -2000\n",
        "t,flow\ns,1\n0,1.5\n1,-2000\nEnd of the simulation\n",
    ] {
        assert_read(&[(text, "flow", None, TWO), (text, "2", None, TWO)]);
    }
    assert_read(&[
        ("flow\n1,5\n-2000\n", "flow", None, TWO),
        (",,\n,t,flow\n,s,m\n,0,1.5\n,1,-2000\n,Total,-1998.5\n", "flow", None, TWO),
        ("\"t\"\t\"flow\"\t\"d\"\n\"1\"\t0\t1.5\t2\n\"2\"\t60\t-2000\t3\n", "flow", None, TWO),
        ("when flow (m3/s)\n2024-01-01 01:00 1.5\n2024-01-01 02:00 -2000\n", "flow", None, TWO),
        ("# Probe 0 (0.1 0.2 0)\n# Time 0\n0.1  (1.5 0.2 0)\n0.2  (-2000 0.3 0)\n", "2", None, TWO),
        (
            "# Time\t(f_x f_y)\t(m_x m_y)\n1\t(0 1.5)\t(0 0)\n2\t(0 -2000)\t(0 0)\n",
            "f_y",
            None,
            TWO,
        ),
        ("# t, y\n1.5 0\n-2000 1\n", "t", None, TWO),
        (",x,y\n,mean,max\ng,,\na,0,1.5\nb,0,-2000\n", "y", None, TWO),
        ("# Time U\n0.1  (0 0.2 1.5)\n0.2  (0 0.3 -2000)\n", "U[2]", None, TWO),
        ("[[ 1.5e+00  2.0e+00]\n [-2.0e+03  3.0e+00]]\n", "1", None, TWO),
        ("time,10,25,40\n0,0.25,1.5,0.3\n1,0.27,-2000,0.3\n", "3", None, TWO),
        (
            "                Maximum  Time of Max  Maximum\n                 |Flow|   Occurrence   |Veloc|\n  C1  PIPE      0.123     0  01:05      1.5\n  C2  PIPE      0.456     0  01:10    -2000\n",
            "|Veloc|",
            None,
            TWO,
        ),
        ("  Iter     Cost      Step\n     0     1.5\n     1  -2000.0    0.25\n", "Cost", None, TWO),
    ]);
}

#[test]
fn a_columns_own_cells_decide_its_decimal_mark() {
    assert_read(&[
        ("t,d,gauges\n1,1.250,\"1,2\"\n2,1.240,\"1,3\"\n", "d", None, &[1.25, 1.24]),
        ("t;d;version\n1;1,250;1.2\n2;1,240;1.3\n", "d", None, &[1.25, 1.24]),
        ("t;d\n0,5;1.250\n1,5;980\n", "d", None, &[1250.0, 980.0]),
        ("t\td\n0,5\t1,250\n1,5\t1,240\n", "d", None, &[1.25, 1.24]),
        ("t\td\n1\t1,250\n2\t1,240.5\n", "d", None, &[1250.0, 1240.5]),
    ]);
    let text = "t;d;gauges\n1;1.250;1,2\n2;1.240;1,3\n";
    assert!(read(text, "d", None).unwrap_err().contains("may be 1.25 or 1250; add `decimal"));
    let with = |text, column, mark| {
        series(text, column, |own| own.notation.decimal = Some(mark)).unwrap().numbers
    };
    assert_eq!(
        (with(text, "d", '.'), with(text, "d", ',')),
        (vec![1.25, 1.24], vec![1250.0, 1240.0])
    );
    assert_eq!(
        (with("1,5\n2,5\n", "1", '.'), with("1,5\n2,5\n", "1", ',')),
        (vec![1.0, 2.0], vec![1.5, 2.5])
    );
}

#[test]
fn times_are_read_with_their_zones() {
    let first = |text: &str, column: &str| {
        let found = series(text, column, |_| {}).unwrap_or_else(|error| panic!("{text}: {error}"));
        (date_text(found.numbers[0]), found.numbers[1] - found.numbers[0], found.is_zoned)
    };
    for (text, column) in [
        ("2024-03-21 16:30:00 +0200 1.5\n2024-03-21 17:30:00 +0200 2.5\n", "1"),
        ("when\ttz_cd\tq\n2024-03-21 10:30\tEDT\t1\n2024-03-21 10:30\tEST\t2\n", "when"),
        (
            "\"#\",\"Date Time, GMT-07:00\",q\n1,2024-03-21 07:30:00,1\n2,2024-03-21 08:30:00,2\n",
            "Date Time, GMT-07:00",
        ),
        ("Date Time (UTC) q\n3/21/2024 2:30 PM 1\n3/21/2024 3:30 PM 2\n", "Date"),
    ] {
        assert_eq!(
            first(text, column),
            ("2024-03-21 14:30".to_owned(), 3600.0, Some(true)),
            "{text}"
        );
    }
    for (text, start) in [
        ("t,q\n2024-03-21 08:00-09:00,1\n2024-03-21 09:00-10:00,2\n", "2024-03-21 08:00"),
        ("t,time,q\n2024-03-21,08:00,1\n,09:00,2\n", "2024-03-21 08:00"),
        ("t,q\n 12/31  24:00:00,1\n 01/01  01:00:00,2\n", "2002-01-01"),
        ("t,q\n 02/28  23:30:00,1\n 02/29  00:30:00,2\n", "2000-02-28 23:30"),
    ] {
        assert_eq!(first(text, "t"), (start.to_owned(), 3600.0, Some(false)), "{text}");
    }
    let dated = series("t,q\n03/14 22:00,1\n", "t", |own| {
        (own.notation.year, own.notation.zone) = (Some(2024), Some(3600.0))
    });
    assert_eq!(date_text(dated.unwrap().numbers[0]), "2024-03-14 21:00");
}

#[test]
fn what_is_ambiguous_or_damaged_is_an_error() {
    for (text, cause) in [
        ("t x\n0 1\n1 NaN\n2 3", "in line 3, \"NaN\" is not"),
        ("t x\n0 *****\n1 2", "line 2"),
        ("t x\n0 1\n1 diverged", "line 3"),
        ("n x\nA *****\nB 10\nC 20", "line 2"),
        ("n x\nA diverged\nB 10\nC 20", "line 2"),
        ("n x\nA 5\nB 10\nC 1.#INF", "line 4"),
        ("x\nnan\n1", "line 2"),
        ("x\n1\n*****", "line 3"),
        ("x\n1\nfailed\n2", "line 3"),
        ("t,x,y\n0,1,2\n1,,3", "the cell is empty"),
        ("t,x\n2024-03-21,\n2024-03-22,1", "the cell is empty"),
        ("t,x\n0,1\n1,", "the cell is empty"),
        ("t,x\n0,1\n1", "the cell is empty"),
        ("t x y\n0 1 2\n1 3", "line 3 \"1 3\" has fewer cells"),
        ("t x y\n0 1.0 2.0\n1 -1.0-2.0", "line 3"),
        ("t,x\n0,1,5\n1,2,5", "comma is a decimal mark too"),
        ("t,x\n0,1\n1,2,5", "is the comma a decimal mark too?"),
        ("t\tx\n1\t0.5\t3.5\n2\t0.7\t4.5\n3\t0.6\t4.5", "row names"),
        ("  t  a   x   b\n  1  2.5000  3.5000  4.5000  0:20  9", "give the column's number"),
        ("VARIABLES = \"t\" \"x\"\nZONE I=2\n0 1\n1 2\nZONE I=2\n0 3\n1 4\n", "several tables"),
        ("t x y\n0 1 7\n1 2 8\nt y x\n2 9 3\n3 9 4\n", "several tables"),
        (
            "  n  residual  velocity      x     time/iter\n  1  1.1e-2  2.1e-2  0.51  0:00:20   99\n",
            "give the column's number",
        ),
        ("@ s0 legend \"x\"\n0 1 2\n1 3 4\n", "heading \"x\""),
        ("t\tx\n0\t1,234", "may be 1234 or 1.234"),
        ("t,x\n0,(1.5)", "is not a finite number"),
        ("x,x\n1,2", "several columns"),
        ("t x\n0 1\n1 2\nDone\nt x p\n1 2 3\n2 5 3\n", "several tables"),
        ("t x\n0 1\n1 2\nt x\n0 3\n1 4\n", "`all = true`"),
        ("t x y z\n1 2 3", "give the column's number"),
        ("Re = 1e6\n t  x\n--- ---\n", "has no rows"),
        ("", "no table"),
    ] {
        let found = read(text, "x", None);
        assert!(found.as_ref().is_err_and(|error| error.contains(cause)), "{text}: {found:?}");
    }
    assert!(read("t,flows\n1,2", "flow", None).unwrap_err().contains("did you mean \"flows\"?"));
    for text in ["n,x\nA,\nB,1\nC,2\n", "n x\nA failed\nB 1\nC 2\n"] {
        assert!(["x", "2"].iter().all(|own| read(text, own, None).unwrap_err().contains("line 2")));
    }
    assert!(read("1 2\n3 4", "3", None).unwrap_err().contains("has no column 3"));
    assert!(read("1,5\n2,5", "1", None).unwrap_err().contains("decimal marks or separators"));
}

#[test]
fn what_is_likely_is_read_with_a_doubt() {
    for (text, after, numbers, doubt) in [
        (
            "n,x\nA,1.5\nB,2\n,3.5\n",
            None,
            &[1.5, 2.0][..],
            "line 4 \",3.5\" is left out as a total",
        ),
        ("x\n1.5\n2\n4\n7.5\n", None, &[1.5, 2.0, 4.0, 7.5], "is the sum of the others"),
        ("t x\n0 1.5\n1 2\nelapsed 3.2\n", None, &[1.5, 2.0], "line 4 \"elapsed 3.2\" is left out"),
        (
            "t x\n0 1.5\n1 2\nregridding\n2 3\n",
            None,
            &[1.5, 2.0, 3.0],
            "\"regridding\" is taken for a message",
        ),
        ("S\nn x\nJ1 1.5\nJ2 2\nnext\nP1 3\n", Some("S"), &[1.5, 2.0], "\"next\" ends the table"),
        (
            "S\nt x\n0 1\n1 2\n2 3\nS\nt x\n3 4\n4 5\n",
            Some("S"),
            &[4.0, 5.0],
            "`all = true` reads them too",
        ),
        ("t\tx\n1\t0\t1.5\n2\t60\t2\n3\t90\t3\n", None, &[1.5, 2.0, 3.0], "taken for a row's name"),
        ("# y x z\n# x in litres\n1.5 7 8\n", None, &[1.5], "has the name in another place"),
        ("t,x,y\n0,1.5,7\n1,2", None, &[1.5, 2.0], "may have been cut"),
        ("n x\n1 2.5\n2 1e30\n3 2.7\n", None, &[2.5, 1e30, 2.7], "seems to stand for no value"),
    ] {
        let found = read(text, "x", after).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert!(found.0 == numbers && found.1.contains(doubt), "{text}: {found:?}");
    }
}

#[test]
fn tables_are_joined_and_rows_are_picked() {
    let text = "Case 1\nt x\n0 0.5\n1 1.5\nCase 2\nt x y\n0 2.5 9\n1 3.5 9\n";
    for after in [None, Some("Case")] {
        let read = |row| {
            series(text, "x", |own| (own.after, own.all, own.row) = (after, true, row))
                .map(|own| own.numbers)
        };
        assert_eq!(read(None).unwrap(), FOUR);
        assert_eq!([-1, 1, 3].map(|row| read(Some(row)).unwrap()), [[3.5], [0.5], [2.5]]);
        assert_eq!(read(Some(-5)).unwrap_err(), "`row` is -5, but there are only 4");
    }
}

#[test]
fn the_account_has_every_line() {
    let text = "Title\nt x\n0 1\nWARNING: hot\nWARNING: hotter\n1 2\n# note\n2 3\nTotal 6\n";
    let lines = [
        "3 rows",
        "  first     line 3 \"0 1\"",
        "  last      line 8 \"2 3\"",
        "  left out  line 1 \"Title\" and 1 further line: above the rows",
        "  left out  line 4 \"WARNING: hot\" and 1 further line: a message",
        "  left out  line 7 \"# note\": a comment",
        "  left out  line 9 \"Total 6\": sums up rows",
    ];
    assert_eq!(series(text, "x", |_| {}).unwrap().account.to_string(), lines.join("\n"));
}

#[test]
fn marks_of_gaps_are_told_by_their_nature() {
    let marks = |numbers: &[f64]| {
        let GapMarks { sure, possible } = GapMarks::in_measurements(numbers);
        (sure, possible)
    };
    for mark in [-7999.0, -9999.0, -999.25, 9999.9, -99.0, 32767.0, -8888.0, 1e30, -3.4e38] {
        assert_eq!(marks(&[3.1, 3.3, mark, 3.2, 3.0]), (vec![mark], vec![]));
    }
    assert_eq!(marks(&[3.1, -1234.0, 3.3, -1234.0, 3.2]), (vec![-1234.0], vec![]));
    assert_eq!(marks(&[-9999.0, -9999.0]), (vec![-9999.0], vec![]));
    assert_eq!(marks(&[120.0, 51_000.0, -9999.0, 800.0]), (vec![-9999.0], vec![]));
    assert_eq!(marks(&[1013.0, 0.0, 1009.0, 0.0, 1011.0]), (vec![], vec![0.0]));
    for real in [
        &[1.0, 2.0, 85.3, 4.0, 2.0][..],
        &[98.1, 99.9, 98.4],
        &[0.0, 0.0, 0.0, 2.0, 7.0, 1.0],
        &[-2000.0, -999.0, 1500.0],
        &[0.0, 5.0, 0.0, 5.0],
    ] {
        assert_eq!(marks(real), (vec![], vec![]), "{real:?}");
    }
}
