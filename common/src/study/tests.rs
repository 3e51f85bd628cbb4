use std::time::Duration;

use miette::Diagnostic;

use super::*;
use crate::encoding::Encoding;
use crate::variables::Domain;

const STUDY: &str = r#"direction = "minimize"
seed = 1

[variables]
gain  = { min = -5, max = 5, start = 1.2, spread = 0.5 }
c1    = { min = 1e-10, max = 1e-7, scale = "log" }
w     = { min = -1, max = 1, size = 3 }
turns = { min = 1, max = 40, type = "integer" }
core  = { choices = ["air", "ferrite"], start = "ferrite" }

[objective]
command   = ["sim", "{{gain}}"]
value     = { after = "miss =" }
timeout   = "30s"

[constraints]
ripple = { max = 0.5, after = "ripple =" }

[stop]
evaluations = 5000
"#;

fn parse(text: &str) -> Result<Study, StudyError> {
    Study::parse(Source::new("study.toml", text))
}

fn edited(old: &str, new: &str) -> Result<Study, StudyError> {
    assert!(STUDY.contains(old), "{old}");
    parse(&STUDY.replacen(old, new, 1))
}

#[test]
fn variables_keep_their_order_and_become_params() {
    let study = parse(STUDY).unwrap();
    assert_eq!(
        study.variables.get("c1").unwrap().domain,
        Domain::Range { min: 1e-10, max: 1e-7, integer: false, log: true }
    );
    let point = [1.5, 1e-9, 0.0, 0.5, 1.0, 7.0, 1.0];
    assert!(study.variables.contains(&point, false));
    assert_eq!(
        serde_json::to_string(&study.variables.params(&point)).unwrap(),
        r#"{"gain":1.5,"c1":1e-9,"w":[0.0,0.5,1.0],"turns":7,"core":"ferrite"}"#
    );
}

#[test]
fn errors_name_the_file_line_key_and_cause() {
    for (old, new, expected) in [
        (
            "timeout ",
            "timout ",
            "study.toml:14: objective.timout: unknown key | did you mean `timeout`?",
        ),
        (
            "min = -5",
            "min = 6",
            "study.toml:5: variables.gain.min: min (6.0) must be below max (5.0)",
        ),
        ("min = -5", "min = nan", "variables.gain.min: expected a finite number, found nan"),
        ("min = -5", "min = -1e308", "over the limit of ±1e150"),
        ("min = -5", "min = '-5'", r#"expected a finite number, found the text "-5""#),
        (
            "min = 1e-10",
            "min = 0",
            "study.toml:6: variables.c1.min: a log scale needs bounds above zero",
        ),
        ("start = 1.2", "start = 9", "variables.gain.start: 9.0 is not between"),
        ("spread = 0.5", "spread = 0", "variables.gain.spread: must be above zero"),
        ("size = 3", "size = 1e12", "variables.w.size: 1000000000000 is over the limit of 10000"),
        ("size = 3", "size = 10000", "over the limit of 10000 variables"),
        ("size = 3", "size = 3, start = [0, 0]", "has 2 values, but `size` is 3"),
        ("max = 40", "max = 40.5", "must be a whole number"),
        (r#""air", "#, r#""ferrite", "#, "`ferrite` is listed twice"),
        (
            "{{gain}}",
            "{{gian}}",
            "study.toml:12: objective.command: {{gian}} names no variable (did you mean `gain`?",
        ),
        ("{{gain}}", "{{w[3]}}", "the index must be from 0 to 2"),
        ("{{gain}}", "{{core:8.2f}}", "the format is for numbers"),
        (r#"after = "miss =""#, "regex = 'miss'", "objective.value.regex: the regex has no group"),
        (r#"after = "miss =""#, "json = 'a.b'", r#"write "/a/b""#),
        (r#"after = "miss =""#, "file = '../out'", "leaves the study's directory"),
        ("timeout ", "python = 'm.py:f'\ntimeout ", "give `command` or `python`, not both"),
        (r#""30s""#, "30", "objective.timeout: expected a duration, found 30"),
        (r#""30s""#, "30s", r#"put a duration in quotes"#),
        ("max = 0.5, ", "", "constraints.ripple: needs `min` or `max`"),
        ("evaluations = 5000", "", "stop: needs at least one of"),
        ("evaluations = 5000", "evaluations = 2.5", "expected a whole number of at least 1"),
        ("evaluations = 5000", "evaluations = 5,000", "no separator between thousands"),
        ("evaluations = 5000", "seed = 3", "`seed` goes at the top"),
        (r#"direction = "minimize""#, "", "study.toml: `direction` is missing"),
        (r#""minimize""#, r#""min""#, r#"did you mean "minimi"#),
        (r#""minimize""#, "“minimize”", "use straight quotes"),
    ] {
        let error = edited(old, new).unwrap_err();
        let text =
            format!("{error} | {}", error.help().map(|help| help.to_string()).unwrap_or_default());
        assert!(text.contains(expected), "{new}: {text}");
    }
}

#[test]
fn it_reads_what_people_type() {
    for word in ["minimise", "Minimize", "MINIMISE"] {
        assert_eq!(edited("minimize", word).unwrap().goal().direction, Direction::Minimize);
    }
    for count in ["1e4", "10_000", "10000.0"] {
        assert_eq!(edited("5000", count).unwrap().stop.evaluations, Some(10_000));
    }
    for time in ["2h 30m", "2h30m", "150 min", "2.5h", "150M"] {
        assert_eq!(
            edited("30s", time).unwrap().objective.timeout,
            Some(Duration::from_secs(9000)),
            "{time}"
        );
    }
}

#[test]
fn every_encoding_and_line_end_gives_the_same_text() {
    let marked = format!("\u{FEFF}{}", STUDY.replace('\n', "\r\n"));
    for bytes in [
        marked.clone().into_bytes(),
        STUDY.replace('\n', "\r").into_bytes(),
        Encoding::Utf16Le.encode_utf16(&marked),
        Encoding::Utf16Be.encode_utf16(&marked),
        Encoding::Utf16Le.encode_utf16(STUDY),
    ] {
        assert_eq!(Source::decode("study.toml", &bytes).unwrap().text(), STUDY);
    }
}

#[test]
fn a_code_page_is_harmless_in_a_comment_and_refused_in_a_string() {
    let comment = [b"# 5 \xB5F\n", STUDY.as_bytes()].concat();
    assert!(Study::parse(Source::decode("study.toml", &comment).unwrap()).is_ok());
    let error = Source::decode("study.toml", b"a = 1\nb = '\xB5F'\n").unwrap_err();
    assert_eq!(error.to_string(), "study.toml:2: this text is not UTF-8");
}

#[test]
fn changes_are_named_and_budgets_are_not_changes() {
    let original = parse(STUDY).unwrap();
    let changes = |old, new| {
        let Changes { search, simulator } = edited(old, new).unwrap().changes_since(&original);
        search
            .into_iter()
            .chain(simulator.iter().map(|key| format!("simulator: {key}")))
            .collect::<Vec<_>>()
    };
    assert_eq!(changes("max = 5,", "max = 6,"), ["variables.gain"]);
    assert_eq!(changes("\"sim\"", "\"other\""), ["simulator: objective.command"]);
    assert_eq!(changes("size = 3", "size = 4"), ["simulator: variables.w (its size)"]);
    assert_eq!(changes("\n[objective]", "area = '2 * gain'\n[objective]"), ["variables.area"]);
    assert_eq!(changes("ripple =\" }", "hum =\" }"), ["constraints.ripple"]);
    assert_eq!(changes("max = 0.5", "max = 0.6"), ["constraints.ripple"]);
    for (old, new) in [("5000", "9000"), ("30s", "1h"), ("min = -5", "min   = -5.0")] {
        assert!(changes(old, new).is_empty(), "{new}");
    }
}

#[test]
fn no_deletion_makes_the_parser_or_its_report_panic() {
    let mut refused = 0;
    for (start, length) in (0..STUDY.len()).flat_map(|start| [(start, 1), (start, 9)]) {
        let text =
            format!("{}{}", &STUDY[..start], STUDY.get(start + length..).unwrap_or_default());
        if let Err(error) = parse(&text) {
            let mut report = String::new();
            miette::GraphicalReportHandler::new()
                .with_wrap_lines(false)
                .render_report(&mut report, &error)
                .unwrap();
            assert!(report.contains("study.toml"), "{report}");
            refused += 1;
        }
    }
    assert!(refused > STUDY.len());
}
