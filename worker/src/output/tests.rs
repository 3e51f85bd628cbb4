use gass_common::encoding::Encoding;
use gass_common::study::{Pattern, Reader};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use regex::RegexBuilder;

use super::scan::Scanner;
use super::*;

fn after(marker: &str) -> Pattern {
    Pattern::After(marker.to_owned())
}

fn regex(pattern: &str) -> Pattern {
    Pattern::Regex(RegexBuilder::new(pattern).multi_line(true).build().unwrap())
}

fn read_in_chunks(pattern: &Pattern, output: &[u8], chunk: usize) -> Result<f64, ReadError> {
    let reader = Reader { pattern: pattern.clone(), ..Reader::default() };
    let mut scanner = Scanner::new([&reader], [], Detail::Every);
    output.chunks(chunk).for_each(|bytes| scanner.feed(bytes));
    scanner.finish().outputs.remove(0).unwrap().map(|found| found.value.number().unwrap())
}

fn read(pattern: &Pattern, output: impl AsRef<[u8]>) -> Result<f64, ReadError> {
    read_in_chunks(pattern, output.as_ref(), 4096)
}

/// `text` through each of the three readers of plain text.
fn read_every_way(text: &str) -> [Result<f64, ReadError>; 3] {
    [
        read(&Pattern::LastLine, format!("1\n  {text} \n\n")),
        read(&after("y ="), format!("y = 1\ny = {text} V\n2\n")),
        read(&regex(r"^y = (\S+)"), format!("y = 1\ny = {text} V\n2\n")),
    ]
}

#[test]
fn numbers_are_read_exactly() {
    for (text, number) in [
        ("-7.5e-05", -7.5e-5),
        ("1.0D+03", 1e3),
        ("1.5+100", 1.5e100),
        ("-0.25-101", -0.25e-101),
        ("+.5", 0.5),
        ("5.", 5.0),
        ("−3", -3.0),
    ] {
        assert_eq!(read_every_way(text), [Ok(number), Ok(number), Ok(number)], "{text}");
    }
}

#[test]
fn what_is_no_number_is_quoted_and_never_cut_to_a_prefix() {
    for text in [
        "*****", "NaN", "-inf", "1e999", "1,5", "1'234.5", "1.2.3", "10k", "1.5e", "2024-101",
        "1.5-2", "0x10", "1_000", "-nan(ind",
    ] {
        for result in read_every_way(text) {
            assert!(result.unwrap_err().to_string().contains(&format!("{text:?}")), "{text}");
        }
    }
}

#[test]
fn punctuation_may_follow_a_number() {
    for output in ["y=1.5, z=2", "y=1.5,z=2", "(y=1.5)", "y=1.5;", "<a>y=1.5</a>", "y=\n  1.5\n"] {
        assert_eq!(read(&after("y="), output), Ok(1.5), "{output}");
    }
    assert_eq!(read(&after("y="), "y=1\ny=\n"), Err(ReadError::NothingAfter("y=".to_owned())));
    assert_eq!(
        read(&after("y="), "y=\n12 warnings"),
        Err(ReadError::NotANumber("12 warnings".to_owned()))
    );
    assert_eq!(read(&after("y="), "1"), Err(ReadError::NoMarker("y=".to_owned())));
    assert_eq!(read(&Pattern::LastLine, " \n"), Err(ReadError::Empty));
}

fn dressed_outputs() -> Vec<Vec<u8>> {
    let marked = "\u{FEFF}5 µF\r\nµ = 2.5\r\n2.5\r\n";
    vec![
        marked.into(),
        Encoding::Utf16Le.encode_utf16(marked),
        Encoding::Utf16Be.encode_utf16(marked),
        Encoding::Utf16Le.encode_utf16("5 µF\nµ = 2.5\n2.5\n"),
        "\x1B]0;title\x07\x1B[1;32mµ\x1B[0m = \x1B[31m2.\x1B[K5\x1B(B\x1B[m\n\x1B[1m2.5\x1B[0m\n\x1B[0m".into(),
        b"caf\xE9 \xFF\n\xB5 = 2.5\n10%\r99%\r2.5".into(),
    ]
}

#[test]
fn encodings_line_ends_and_colours_change_nothing_wherever_the_stream_is_cut() {
    for output in dressed_outputs() {
        for pattern in [Pattern::LastLine, after("µ ="), regex(r"^µ = (\S+)$")] {
            for chunk in 1..12 {
                assert_eq!(
                    read_in_chunks(&pattern, &output, chunk),
                    Ok(2.5),
                    "{pattern:?} {output:?}"
                );
            }
        }
    }
}

#[test]
fn json_is_found_among_log_lines() {
    let pointer = Pattern::Json("/result/loss".to_owned());
    let output = "[info] start\n{\"result\": {\"loss\": 9}}\n{\n \"nan\": NaN,\n \"result\": {\"loss\": 0.5}\n}\n{\"done\": true}\nbye";
    assert_eq!(read(&pointer, output), Ok(0.5));
    let good = "{\"result\": {\"loss\": 9}}\n";
    assert_eq!(
        read(&pointer, format!("{good}{{\"result\": {{\"loss\": NaN}}}}")),
        Err(ReadError::NotFinite("NaN".to_owned()))
    );
    assert_eq!(
        read(&pointer, format!("{good}{{\"result\": {{\"loss\": null}}}}")),
        Err(ReadError::NotANumber("null".to_owned()))
    );
    assert!(matches!(
        read(&pointer, format!("{good}{{\"result\": {{\"loss\": 1,5")),
        Err(ReadError::Unreadable(_))
    ));
    assert_eq!(read(&pointer, "{}"), Err(ReadError::NoPointer("/result/loss".to_owned())));
}

#[test]
fn a_part_of_a_broken_document_is_not_the_value() {
    let pointer = Pattern::Json("/loss".to_owned());
    for output in [
        "{\"steps\": [\n{\"loss\": 5},\n{\"loss\": 4}\n],\n\"loss\": ****}",
        "{\n \"loss\": ****,\n \"steps\": [\n  {\"loss\": 4}\n ]\n}",
    ] {
        assert!(matches!(read(&pointer, output), Err(ReadError::Unreadable(_))), "{output}");
    }
}

#[test]
fn a_value_is_found_wherever_it_lies_as_the_window_slides() {
    let slides_at = (1 << 20) + (64 << 10);
    for filler in ["x", "log line\n"] {
        for before in (slides_at - 12..slides_at + 4).chain([
            0,
            slides_at + 4096,
            slides_at + (64 << 10),
            3 << 20,
        ]) {
            let log = filler.repeat((3 << 20) / filler.len() + 1);
            let output = format!("y = 1 {} y = 123.456 {log}", &log[..before]);
            for pattern in [after("y ="), regex(r"y = (\S+)")] {
                assert_eq!(read(&pattern, &output), Ok(123.456), "{before}");
            }
        }
    }
    assert_eq!(read(&Pattern::LastLine, format!("7\n{}", "\n".repeat(3 << 20))), Ok(7.0));
}

#[test]
fn the_tail_is_short_and_plain() {
    let mut tails = Tails::default();
    (0..10_000)
        .for_each(|line| tails.stderr.push(format!("\x1B[31mline {line}\x1B[0m\r\n").as_bytes()));
    let explanation = tails.explain("exit status 1");
    assert!(
        explanation.starts_with("exit status 1\n--- last lines of stderr ---\nline 9980\n"),
        "{explanation}"
    );
    assert!(explanation.ends_with("line 9999"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_double_reads_back_in_every_notation(number in any::<f64>().prop_filter("finite", |number| number.is_finite())) {
        let scientific = format!("{number:.17e}");
        let (mantissa, exponent) = scientific.split_once('e').unwrap();
        let exponent: i32 = exponent.parse().unwrap();
        for text in [format!("{number}"), format!("{number:+E}"), format!("{mantissa}D{exponent:+03}"), format!("{mantissa}{exponent:+04}")] {
            prop_assert_eq!(number::parse(&text).map(f64::to_bits), Ok(number.to_bits()), "{}", text);
        }
    }

    #[test]
    fn a_number_with_something_attached_is_refused(number in -1e9..1e9f64, suffix in r"(,[0-9]|\.[0-9]\.|[a-zA-Z*#%/:])[a-z]{0,3}") {
        let output = format!("y= {number:.3}{suffix}");
        prop_assert!(read(&after("y="), output).is_err());
    }

    #[test]
    fn any_bytes_give_the_same_answer_however_they_are_cut(
        output in proptest::collection::vec(prop_oneof![any::<u8>(), proptest::sample::select(&b"y=1.5\n\r \x1B["[..])], 0..80),
        chunk in 1..9usize,
    ) {
        for pattern in [Pattern::LastLine, after("="), regex("([0-9.]*)"), Pattern::Json("/0".to_owned())] {
            prop_assert_eq!(read_in_chunks(&pattern, &output, chunk), read(&pattern, &output));
        }
    }
}
