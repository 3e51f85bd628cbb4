//! A simulator's output or a file of measurements. The first byte says what is asked of it.
#![no_main]

use gass_common::table::{Column, Document, GapMarks, Notation, Selection, TableFile};

const SEEDS: [&str; 9] = [
    "0t,x\ns,m\n0,\"1,250\"\n1,NA\n# note\n2,3.5\nTotal,4\n",
    "1Run 1\nt x\n0 1.5\nWARNING: hot\n1 2\n\x0C\nPage 2\nRun 1 (continued)\nt x\n2 3\n",
    "2\"t\"\t\"x\"\n\"1\"\t0\t3.5\n\"2\"\t60\t-9999\n",
    "3# t U\n0.1  (1.5 0.2 0)\n0.2  (2.5 0.3 0)\n",
    "4Run\n  Node     x (m)   Max  Flow\n  North Well  1,5   0  01:05\n  12      2,5      1  02:05 L\n",
    "5x;time;tz_cd;q\n21.03.2024;2:30 PM;EDT;1.234\n;3:30 PM;EST;0,5\n;;;1.734\n",
    "6| a | x |\n|---|---|\n| min | 1 |\n| typ | 2 |\n| max | 3 |\n",
    "7t,10,25\n0,0.25,0.31\n1,0.27,\"two\nlines\"\n",
    "?x (UTC+1) q\n03/14 22:00 1\n03/14 23:00-24:00 2\n",
];

libfuzzer_sys::fuzz_target!(init: gass_fuzz::seed("table", SEEDS), |bytes: &[u8]| {
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let has = |bit: u8| choice >> bit & 1 == 1;
    let notation = Notation { decimal: has(6).then_some(','), ..Notation::default() };
    let document = Document::new(String::from_utf8_lossy(bytes).into_owned(), 0);
    let mut file = TableFile::new(bytes.to_vec());
    for column in [Column::Heading("x".to_owned()), Column::Number(1 + usize::from(choice & 3))] {
        let columns = &[column];
        for after in [None, Some("Run")] {
            let (all, row) = (has(2), has(3).then_some(-1));
            let selection = Selection { columns, after, is_cut: has(7), all, row, notation, cells: Default::default() };
            if let Ok(series) = document.series(&selection) {
                assert!(series.numbers.iter().all(|number| number.is_finite()));
                assert_eq!(series.numbers.len(), if row.is_some() { 1 } else { series.account.count });
            }
        }
        let Ok(Ok(table)) = file.as_mut().map(|own| own.table(None, columns, notation.decimal)) else {
            continue;
        };
        let rows = Vec::from_iter(0..table.len());
        table.account(rows.iter().copied());
        for place in 0..table.width().min(4) {
            let numbers = table.numbers(place, &[0], notation.decimal);
            GapMarks::in_measurements(&Vec::from_iter(rows.iter().flat_map(|&row| numbers.read(row))));
            let _ = table.times(&rows, place, has(2).then_some(1), notation);
        }
    }
});
