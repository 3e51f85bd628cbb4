use std::process::Command;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::study::{Source, Study};

const POINT: [f64; 6] = [-1.25e-5, 0.5, 1.0, 1e22, 7.0, 0.0];

fn variables_with(choice: &str) -> Variables {
    let choice = serde_json::to_string(choice).unwrap();
    let text = format!(
        "direction = 'minimize'\nobjective.command = 'true'\nstop.iterations = 1\n[variables]
         x = {{ min = -1, max = 1 }}
         w = {{ min = 0, max = 1e30, size = 3 }}
         n = {{ min = 0, max = 9, type = 'integer' }}
         core = {{ choices = [{choice}] }}"
    );
    Study::parse(Source::new("study.toml", &text)).unwrap().variables
}

fn fill(template: &[u8], point: &[f64]) -> Vec<u8> {
    Template::parse(template, &variables_with("air")).unwrap().fill(point).unwrap()
}

#[test]
fn placeholders_are_filled_like_printf() {
    for (template, expected) in [
        ("{{x}} {{ n }} {{core}}", "-1.25e-5 7 air"),
        ("{{w}}|{{w[1]}}", "0.5 1.0 1e22|1.0"),
        ("{{x:12.5e}}|{{w[0]:12.5E}}|{{w[0]:.1D}}", "-1.25000e-05| 5.00000E-01|5.0D-01"),
        ("{{w:9.2e}}", " 5.00e-01 1.00e+00 1.00e+22"),
        ("{{w[0]:8.3f}}|{{n:3d}}|{{n:03d}}|{{core:5}}|", "   0.500|  7|007|air  |"),
        ("{{x:g}} {{w:.3g}}", "-1.25e-05 0.5 1 1e+22"),
        ("{{{n}}} {{!n}} {{!own}}", "{7} {{n}} {{own}}"),
    ] {
        assert_eq!(String::from_utf8(fill(template.as_bytes(), &POINT)).unwrap(), expected);
    }
}

#[test]
fn only_our_placeholders_change() {
    let around =
        b"* 5 \xB5F\r\n.param r={rload*2} {{1,2},{3,4}} {{a+b}} {{}} {{! a b }} {x} {{x\r\n";
    assert_eq!(
        fill(&[around, &b"{{n}}"[..], around].concat(), &POINT),
        [around, &b"7"[..], around].concat()
    );
}

#[test]
fn a_utf16_template_stays_utf16() {
    for encoding in [Encoding::Utf16Le, Encoding::Utf16Be] {
        let filled = fill(&encoding.encode_utf16("\u{FEFF}µ={{n}}\r\n"), &POINT);
        assert_eq!(filled, encoding.encode_utf16("\u{FEFF}µ=7\r\n"));
    }
}

#[test]
fn a_value_never_spills_out_of_its_columns() {
    let template = Template::parse(b"{{x:8.5e}}", &variables_with("air")).unwrap();
    assert_eq!(
        template.fill(&POINT).unwrap_err().to_string(),
        "-1.25000e-05 does not fit the 8 columns of {{x:8.5e}}"
    );
}

#[test]
fn rounding_never_crosses_a_bound() {
    let text = "direction = 'minimize'\nobjective.command = 'true'\nstop.iterations = 1\nvariables.c = { min = 0.001, max = 0.999 }";
    let variables = Study::parse(Source::new("study.toml", text)).unwrap().variables;
    let fill =
        |template: &[u8], value| Template::parse(template, &variables).unwrap().fill(&[value]);
    assert_eq!(
        [fill(b"{{c:.2f}}", 0.001), fill(b"{{c:.1e}}", 0.998)],
        [Ok(b"0.01".to_vec()), Ok(b"9.9e-01".to_vec())]
    );
    assert!(matches!(fill(b"{{c:.0f}}", 0.5), Err(FillError::TooCoarse(_))));
}

#[test]
fn in_a_here_document_a_plain_choice_is_written_and_any_other_refused() {
    let script = "cat <<'END'\n{{core}}\nEND";
    assert_eq!(
        CommandLine::shell(script, &variables_with("air")).unwrap().fill(&POINT).unwrap().arguments
            [2],
        "cat <<'END'\nair\nEND"
    );
    for script in [script, r#"echo "$(echo {{core}})""#] {
        assert!(CommandLine::shell(script, &variables_with("air gap")).is_err());
    }
}

#[test]
fn a_misspelt_name_gives_its_line() {
    assert_eq!(Template::parse(b"a\nb\n{{cor}}", &variables_with("air")).unwrap_err().line(), 3);
}

#[test]
fn a_vector_on_its_own_is_one_argument_for_each_element() {
    let line =
        CommandLine::direct(&["sim", "{{w}}", "--w={{w}}", ""], &variables_with("air")).unwrap();
    assert_eq!(
        line.fill(&POINT).unwrap().arguments,
        ["sim", "0.5", "1.0", "1e22", "--w=0.5 1.0 1e22", ""]
    );
}

#[test]
fn a_script_names_its_programs_and_inputs_but_not_its_outputs() {
    let script = "A=1 './my sim' --in=deck.txt {{x}} > out.txt && ./post.sh $HOME/x ./out.txt";
    let words = CommandLine::shell(script, &variables_with("air")).unwrap().words();
    let texts = |programs: bool| -> Vec<&str> {
        words
            .iter()
            .filter(|word| word.is_program == programs)
            .map(|word| word.text.as_str())
            .collect()
    };
    assert_eq!(texts(true), ["sh", "./my sim", "./post.sh"]);
    assert_eq!(texts(false), ["-c", "A=1", "--in=deck.txt", "1", "deck.txt"]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn numbers_round_trip_and_other_bytes_stay(
        number in any::<f64>().prop_filter("finite", |number| number.is_finite()),
        before in proptest::collection::vec(any::<u8>().prop_filter("no brace", |byte| *byte != b'{'), 0..40),
        after in proptest::collection::vec(any::<u8>().prop_filter("no brace", |byte| *byte != b'{'), 0..40),
    ) {
        let before = [b"#  ", &before[..]].concat();
        let filled = fill(&[&before[..], b"{{x}}", &after].concat(), &[number]);
        let middle = filled.strip_prefix(&before[..]).and_then(|rest| rest.strip_suffix(&after[..])).unwrap();
        prop_assert_eq!(str::from_utf8(middle).unwrap().parse::<f64>().unwrap().to_bits(), number.to_bits());
    }

    #[test]
    fn a_fixed_width_is_exact(number in -1e99..1e99f64) {
        let text = String::from_utf8(fill(b"{{x:16.8e}}", &[number])).unwrap();
        prop_assert_eq!(text.len(), 16);
        prop_assert!((text.trim().parse::<f64>().unwrap() - number).abs() <= 1e-8 * number.abs());
    }

    #[test]
    fn text_without_a_placeholder_is_copied_whatever_its_braces(text in r"[{}\[\]:! 0-9,.\n]{0,60}") {
        prop_assert_eq!(fill(text.as_bytes(), &POINT), text.into_bytes());
    }

    #[test]
    fn a_choice_never_becomes_shell_syntax(choice in r#"[ a;|&$()`'"\\\n*#<>=-]{0,12}"#) {
        let variables = variables_with(&choice);
        let script = r#"printf '%s|' {{core}} "<{{core}}>" '<{{core}}>'"#;
        for line in [CommandLine::shell(script, &variables), CommandLine::direct(&["/bin/sh", "-c", "-o", "errexit", "--", script], &variables)] {
            let Invocation { arguments, environment } = line.unwrap().fill(&POINT).unwrap();
            let output = Command::new(&arguments[0]).args(&arguments[1..]).envs(environment).output().unwrap();
            prop_assert_eq!(String::from_utf8(output.stdout).unwrap(), format!("{choice}|<{choice}>|<{choice}>|"));
        }
    }
}
