//! Dates, one to a line: each alone, and all as a column. The first byte gives their notation.
#![no_main]

use gass_common::table::{Column, DateOrder, Document, Notation, Selection};
use gass_common::table::{date_text, read_compact, read_date, read_zone};

const SEEDS: [&str; 5] = [
    "02024-03-21T16:30:00.000+02:00\n2024-03-21 14:00-15:00\n20240321T1430Z",
    "121/03/24 2:30 PM\n21.3.2024, 24:00\nThursday, March 21st, 2024 2:30 p.m.",
    "202/28 23:30\n02/29 00:30\n12/31 24:00:00\n01/01 01:00 EDT",
    "324-03-21\n2024年3月21日 14:30 GMT-07:00\n2024-03",
    "436:15:00\n202403211430\nUTC+5:30",
];

libfuzzer_sys::fuzz_target!(init: gass_fuzz::seed("date", SEEDS), |bytes: &[u8]| {
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let text = String::from_utf8_lossy(bytes);
    let notation = Notation {
        dates: DateOrder::WORDS.get(usize::from(choice & 3)).map(|own| own.1),
        year: [None, Some(1), Some(2024), Some(9000)][usize::from(choice >> 2 & 3)],
        zone: (choice >> 6 == 1).then_some(-3600.0),
        decimal: None,
    };
    for line in text.lines() {
        let _ = (read_zone(line), line.parse().map(|number| (read_compact(&[number]), date_text(number))));
        if let Ok((seconds, _)) = read_date(line, notation) {
            // What is shown reads back.
            let shown = read_date(&date_text(seconds), Notation::default());
            assert!(seconds.is_finite() && shown.is_ok_and(|(own, _)| (own - seconds).abs() <= 0.5) || !(-6e10..2.5e11).contains(&seconds));
        }
    }
    let rows = String::from_iter(text.lines().map(|line| format!("1\t{line}\n")));
    let columns = &[Column::Heading("when".to_owned())];
    let selection = Selection { columns, after: None, is_cut: false, all: false, row: None, notation, cells: Default::default() };
    let _ = Document::new(format!("n\twhen\n{rows}"), 0).series(&selection);
});
