//! Random tables in real layouts. The reader gives the true column or a message, and never another number.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::*;

/// 2024-03-21 00:00 UTC.
const START: f64 = 1_710_979_200.0;

struct Random(Xoshiro256PlusPlus);

impl Random {
    fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        *all.choose(&mut self.0).unwrap()
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.0.random_ratio(1, count)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Key {
    Step,
    Time,
    Names,
    Mixed,
    RowNames,
    Dates,
}

struct Written {
    text: String,
    has_marker: bool,
    /// Each column's heading, its number and its true values.
    columns: Vec<(String, usize, Vec<f64>)>,
}

fn write(random: &mut Random) -> Written {
    let (separator, mark) = random.pick(&[
        (",", "."),
        (", ", "."),
        (";", "."),
        (";", ","),
        ("\t", "."),
        ("\t", ","),
        ("  ", "."),
        ("  ", ","),
        (" ", "."),
        (" | ", "."),
    ]);
    let key =
        random.pick(&[Key::Step, Key::Time, Key::Names, Key::Mixed, Key::RowNames, Key::Dates]);
    let (is_spaced, is_aligned) = (separator.trim_matches(' ').is_empty(), separator == "  ");
    let (count, width) = (random.0.random_range(1..14), random.0.random_range(1..4));
    let line = |cells: &[String]| {
        let padded =
            cells.iter().map(|cell| if is_aligned { format!("{cell:>16}") } else { cell.clone() });
        Vec::from_iter(padded).join(separator) + "\n"
    };
    let (zone, hours) =
        random.pick(&[("", 0), ("Z", 0), ("+02:00", 2), (" -0500", -5), (" EST", -5)]);
    let is_zone_in_heading = key == Key::Dates && zone.is_empty() && random.one_in(2);
    let label = |random: &mut Random, row: usize| match key {
        Key::Step => (10 * row).to_string(),
        Key::Time => format!("{:.2}", 0.25 * row as f64).replace('.', mark),
        Key::Names => format!("{}{row}", random.pick(&["J", "MW-", "pipe_"])),
        Key::Mixed if random.one_in(3) => {
            format!("{}{}", random.pick(&["Main", "Spur", "P"]), char::from(b'a' + row as u8))
        }
        Key::Mixed => (101 + row).to_string(),
        Key::RowNames => format!("\"{}\"", row + 1),
        Key::Dates => format!("2024-03-21 {row:02}:30{zone}"),
    };
    let names = &["flow", "v(out)", "Depth"][..width];
    let has_units = random.one_in(3) && key != Key::RowNames;
    let mut heading = Vec::from_iter(names.iter().map(|name| match key {
        Key::RowNames => format!("\"{name}\""),
        _ if has_units => format!("{name} (m3/s)"),
        _ => name.to_string(),
    }));
    let first = match key {
        Key::Step => "Step",
        Key::Time => "time",
        Key::Dates if is_zone_in_heading => "when (UTC+1)",
        Key::Dates => "when",
        _ => "id",
    };
    heading.splice(..0, (key != Key::RowNames).then(|| first.to_owned()));
    let mut head =
        random.pick(&["", "", "# "]).repeat(usize::from(key != Key::RowNames)) + &line(&heading);
    if random.one_in(3) && !has_units {
        head += &line(&Vec::from_iter(
            ["-", "m/s", "V", "[m]"][..=width].iter().map(|own| own.to_string()),
        ));
    }
    head += random.pick(&["", "", "----------\n"]);

    let has_marker = random.one_in(2);
    let mut text = random
        .pick(&[
            "",
            "Run 3 of 12, with b\n",
            "# made at 10:00\n\n",
            "The flow in the town\nRe = 1e6\n",
        ])
        .to_owned();
    text += if has_marker { "Final results\n" } else { "" };
    text += &head;
    let (digits, scale) = (random.pick(&[1, 2, 3, 5]), random.pick(&[1.0, 30.0, 1e4]));
    let is_scientific = random.one_in(3);
    let (mut values, is_broken) = (vec![Vec::new(); width], random.one_in(2));
    for row in 0..count {
        if row > 0 && is_broken && random.one_in(4) {
            let title = if has_marker { "Final results (continued)\n" } else { "" };
            let breaks = [
                format!("\x0C\n{head}"),
                format!("\n{head}"),
                format!("\n Page 2    Town model\n{title}{head}"),
                "WARNING: a bond is stretched (bonds.cpp:88)\n".to_owned(),
                "reversed flow in 12 faces of the outlet\n".to_owned(),
                "# restarted\n".to_owned(),
                "\n".to_owned(),
            ];
            text += breaks.choose(&mut random.0).unwrap();
        }
        let mut cells = vec![label(random, row)];
        for column in &mut values {
            let number = scale * random.0.random_range(-1.0..1.0);
            let cell = if is_scientific {
                format!("{number:.digits$E}")
            } else {
                format!("{number:.digits$}")
            };
            column.push(cell.parse().unwrap());
            cells.push(cell.replace('.', mark));
        }
        text += &line(&cells);
    }
    let total = |label: &str| {
        let sums = values
            .iter()
            .map(|column| format!("{:.digits$}", column.iter().sum::<f64>()).replace('.', mark));
        line(&Vec::from_iter([label.to_owned()].into_iter().chain(sums)))
    };
    let footers = [
        String::new(),
        "\ndone\n".to_owned(),
        "Loop time of 1.5 on 1 procs\n".to_owned(),
        "Elapsed: 3.2\n".to_owned(),
        total("Total"),
        total(""),
    ];
    text += footers.choose(&mut random.0).unwrap();
    if has_marker && random.one_in(3) {
        text += "\nLink summary\nlink a b c d e\n1 5.5 6.5 7.5 8.5 9.5\n2 5.5 6.5 7.5 8.5 9.5\n";
    }

    let words = if key == Key::Dates && is_spaced { 2 + zone.matches(' ').count() } else { 1 };
    let mut columns = Vec::from_iter(
        names
            .iter()
            .zip(words + 1..)
            .zip(values)
            .map(|((name, number), own)| (name.to_string(), number, own)),
    );
    if key == Key::Dates {
        let hours = f64::from(hours + i32::from(is_zone_in_heading));
        let times = (0..count).map(|row| START + 3600.0 * (row as f64 + 0.5 - hours));
        // A column that is given by its number has no heading to take a zone from.
        columns.push(("when".to_owned(), usize::from(!is_zone_in_heading), times.collect()));
    }
    Written { text, has_marker, columns }
}

#[test]
fn a_random_table_gives_its_true_column_or_a_message() {
    let tables = std::env::var("TABLES").map_or(3000, |own| own.parse().unwrap());
    let (mut readings, mut true_ones, mut silent, mut wrong) = (0, 0, 0, Vec::new());
    for seed in 0..tables {
        let Written { text, has_marker, columns } =
            write(&mut Random(Xoshiro256PlusPlus::seed_from_u64(seed)));
        for (name, number, truth) in columns {
            for column in [name].into_iter().chain((number > 0).then(|| number.to_string())) {
                let found = read(&text, &column, has_marker.then_some("Final results"));
                readings += 1;
                match &found {
                    Ok((numbers, doubts)) if *numbers == truth => {
                        (true_ones, silent) = (true_ones + 1, silent + u32::from(doubts.is_empty()))
                    }
                    Ok((_, doubts)) if doubts.is_empty() => {
                        wrong.push(format!("seed {seed}, {column}: {found:?}\n{text}"))
                    }

                    _ => {}
                }
            }
        }
    }
    println!("{readings} readings, {true_ones} true, {silent} of those without a doubt");

    wrong.sort_by_key(String::len);
    assert!(
        wrong.is_empty(),
        "{} are wrong, such as\n{}",
        wrong.len(),
        wrong[..wrong.len().min(3)].join("\n")
    );
    // A reader that refused everything would pass the rest.
    assert!(
        f64::from(true_ones) > 0.93 * f64::from(readings)
            && f64::from(silent) > 0.75 * f64::from(readings)
    );
}

#[test]
fn no_text_panics() {
    let random = &mut Random(Xoshiro256PlusPlus::seed_from_u64(1));
    let pieces = [
        "x", "NaN", "total", "1", "2.5", "-", ",", ";", "|", "\"", "#", "*", "é", " ", "  ", "\t",
        "\n", "\n", "(", "]", "\x0C", "1:30", "3/4/20",
    ];
    for _ in 0..5000 {
        let text =
            String::from_iter((0..random.0.random_range(0..40)).map(|_| random.pick(&pieces)));
        for (column, after) in [("x", None), ("1", None), ("3", Some("x")), ("x", Some("1"))] {
            assert!(
                read(&text, column, after)
                    .map_or(true, |(numbers, _)| numbers.iter().all(|number| number.is_finite())),
                "{text}"
            );
        }
    }
}
