use std::process::Command;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::study::{Source, Study};

pub(super) const POINT: [f64; 6] = [-1.25e-5, 0.5, 1.0, 1e22, 7.0, 0.0];

pub(super) fn variables_with(choice: &str) -> Variables {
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
    Template::parse(template, &variables_with("air"))
        .unwrap()
        .fill(&variables_with("air").params(point))
        .unwrap()
}

#[test]
fn placeholders_are_filled_like_printf() {
    for (template, expected) in [
        ("{{x}} {{ n }} {{core}}", "-1.25e-5 7 air"),
        ("{{w}}|{{w[1]}}", "0.5 1.0 1.0e+22|1.0"),
        ("{{x:12.5e}}|{{w[0]:12.5E}}|{{w[0]:.1D}}", "-1.25000e-05| 5.00000E-01|5.0D-01"),
        ("{{w:9.2e}}", " 5.00e-01 1.00e+00 1.00e+22"),
        ("{{w[0]:8.3f}}|{{n:3d}}|{{n:03d}}|{{core:5}}|", "   0.500|  7|007|air  |"),
        ("{{x:g}} {{w:.3g}}", "-1.25e-05 0.5 1.0 1.0e+22"),
        ("{{w[1]:.0f}}|{{w[1]:2.0f}}|{{w[1]:.0e}}|{{n:g}}|{{x:7}}", "1.0|1.|1.0e+00|7|-1.3e-5"),
        (
            "{{2*n}} {{n/2}} {{ -x*1e5:6.2f }} {{w[:2]*4}} {{w[-2]}} {{!2*n}}",
            "14 3.5   1.25 2.0 4.0 1.0 {{2*n}}",
        ),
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
        template.fill(&variables_with("air").params(&POINT)).unwrap_err().to_string(),
        "-1.25000e-05 does not fit the 8 columns of {{x:8.5e}}"
    );
}

#[test]
fn rounding_never_crosses_a_bound() {
    let text = "direction = 'minimize'\nobjective.command = 'true'\nstop.iterations = 1\nvariables.c = { min = 0.001, max = 0.999 }";
    let variables = Study::parse(Source::new("study.toml", text)).unwrap().variables;
    let fill = |template: &[u8], value| {
        Template::parse(template, &variables).unwrap().fill(&variables.params(&[value]))
    };
    assert_eq!(
        [fill(b"{{c:.2f}}", 0.001), fill(b"{{c:.1e}}", 0.998)],
        [Ok(b"0.01".to_vec()), Ok(b"9.9e-01".to_vec())]
    );
    assert!(matches!(fill(b"{{c:.0f}}", 0.5), Err(FillError::TooCoarse(_))));
}

#[test]
fn the_values_of_a_format_are_counted_without_being_listed() {
    let grid = |bounds: &str, format: &str| {
        let text = format!(
            "direction = 'minimize'\nobjective.command = 'true'\nstop.iterations = 1\nvariables.x = {{ {bounds} }}"
        );
        let variables = Study::parse(Source::new("study.toml", &text)).unwrap().variables;
        let template =
            Template::parse(format!("{{{{x:{format}}}}}").as_bytes(), &variables).unwrap();
        let mut rounding = Rounding::default();
        rounding.add_template(&template, &variables).unwrap();
        rounding.grid(0).unwrap().clone()
    };
    assert!(grid("min = 1e-10, max = 1e-7", "10").least_count(100_000) > 100_000);
    assert!(grid("min = -1, max = 1", ".3e").least_count(100_000) > 100_000);
    for (bounds, format) in [
        ("min = 1e-10, max = 1e-7", "7"),
        ("min = -3000, max = -0.002", ".1e"),
        ("min = -0.7, max = 1.31", ".2f"),
        ("min = 0.5, max = 900", "5"),
    ] {
        let grid = grid(bounds, format);
        let (least, count) = (grid.least_count(100_000), grid.values(100_000).unwrap().len());
        assert!((count / 4..=count).contains(&least), "{format}: {least} of {count}");
    }
}

#[test]
fn a_long_placeholder_or_one_on_several_lines_is_filled() {
    let long = format!("{{{{n{}}}}}", "+n".repeat(999));
    assert_eq!(fill(long.as_bytes(), &POINT), b"7000");
    assert_eq!(fill(b"{{2 *\r\n  n:3d}}|{{\xA0n}}|{{!n\n}}", &POINT), b" 14|7|{{n\n}}");
}

#[test]
fn what_an_earlier_worker_would_fill_wrongly_is_known() {
    let is_newer = |script: &str, choice: &str| {
        let (variables, mut rounding) = (variables_with(choice), Rounding::default());
        rounding.add_command(&CommandLine::shell(script, &variables).unwrap(), &variables).unwrap();
        rounding.has_newer_placeholders()
    };
    assert!(is_newer("./sim {{2 *\n n}}", "air") && is_newer("# it's\n./sim {{core}}", "a b"));
    assert!(!is_newer("# it's\n./sim {{core}}", "air") && !is_newer("./sim '{{core}}' $A", "a b"));
}

#[test]
fn what_is_meant_as_a_placeholder_is_refused_with_its_line_and_cause() {
    let too_long = format!("{{{{n{}}}}}", "+n".repeat(8000));
    for (text, cause) in [
        (&too_long[..], "over the limit of 16000 bytes"),
        ("{{2x}}", "an operator such as * is missing"),
        ("{{x +}}", "missing at the end"),
        ("{{sqr(x):8.3f}}", "did you mean `sqrt`?"),
        ("{{x%8.3f}}", "'%' has no meaning"),
        ("{{w[1}}", "a `]` is missing"),
        ("{{x +\n y}}", "names no variable `y`"),
    ] {
        let template =
            Template::parse(format!("{{{{n\n}}}}\n{text}").as_bytes(), &variables_with("air"));
        let refusal = template.unwrap().refusal.unwrap();
        assert!(refusal.line() == 3 && refusal.to_string().contains(cause), "{refusal}");
        assert_eq!(fill(text.replace("{{", "{{!").as_bytes(), &POINT), text.as_bytes());
    }
    let utf32 = Vec::from_iter("{{x}}".chars().flat_map(|letter| u32::from(letter).to_le_bytes()));
    assert!(Template::parse(&utf32, &variables_with("air")).unwrap().refusal.is_some());
}

#[test]
fn braces_that_may_be_a_placeholder_are_warned_of() {
    let doubts = |text: &str| {
        let template =
            Template::parse(format!("\n{text}").as_bytes(), &variables_with("air")).unwrap();
        assert_eq!(template.refusal, None, "{text}");
        Vec::from_iter(template.doubts.iter().map(TemplateError::line))
    };
    for text in [
        "{{x}",
        "{{x} }",
        "{{x",
        "{x}}",
        "{{x|round}}",
        "{{x, n}}",
        "{{a+b}}",
        "{{2*{{x}}}}",
        "{{w[{{n}}]}}",
    ] {
        assert_eq!(doubts(text), [2], "{text}");
    }
    for text in [
        "{{x,n},{n,x}}",
        "{{x},{n}}",
        r"\frac{1}{\sqrt{x}}",
        "{{1}}",
        "{{{x}}}",
        "{{!2*x}}",
        "{{! x is a gain }}",
    ] {
        assert_eq!(doubts(text), [0; 0], "{text}");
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
        line.fill(&variables_with("air").params(&POINT)).unwrap().arguments,
        ["sim", "0.5", "1.0", "1.0e+22", "--w=0.5 1.0 1.0e+22", ""]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_number_is_written_and_other_bytes_stay(
        number in any::<f64>().prop_filter("finite", |number| number.is_finite()),
        before in proptest::collection::vec(any::<u8>().prop_filter("no brace", |byte| *byte != b'{'), 0..40),
        after in proptest::collection::vec(any::<u8>().prop_filter("no brace", |byte| *byte != b'{'), 0..40),
    ) {
        let before = [b"#  ", &before[..]].concat();
        let filled = fill(&[&before[..], b"{{x}}", &after].concat(), &[number]);
        let middle = filled.strip_prefix(&before[..]).and_then(|rest| rest.strip_suffix(&after[..])).unwrap();
        prop_assert_eq!(str::from_utf8(middle).unwrap().parse::<f64>().unwrap(), crate::number::shortened(number));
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
            let Invocation { arguments, environment } = line.unwrap().fill(&variables_with("air").params(&POINT)).unwrap();
            let output = Command::new(&arguments[0]).args(&arguments[1..]).envs(environment).output().unwrap();
            prop_assert_eq!(String::from_utf8(output.stdout).unwrap(), format!("{choice}|<{choice}>|<{choice}>|"));
        }
    }
}

fn any_format() -> impl Strategy<Value = String> {
    let forms = ["", "W", ".Pf", "W.Pf", ".Pe", "W.PE", ".PD", "g", ".Pg", "0W.Pg"];
    (proptest::sample::select(forms.to_vec()), 6..30_usize, 0..18_usize).prop_map(
        |(form, width, precision)| {
            form.replace('W', &width.to_string()).replace('P', &precision.to_string())
        },
    )
}

fn any_bound() -> impl Strategy<Value = f64> {
    let exponents = prop_oneof![-3..4, -12..12, -140..140];
    (-10.0..10.0, 0..17_usize, exponents).prop_map(
        |(mantissa, decimals, exponent): (f64, _, i32)| {
            format!("{mantissa:.decimals$}e{exponent}").parse().unwrap()
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    #[test]
    fn what_the_simulator_gets_reads_back_as_the_recorded_input_within_the_bounds(
        ends in [any_bound(), any_bound()],
        is_integer in proptest::bool::weighted(0.2),
        in_files in proptest::collection::vec(any_format(), 0..3),
        in_argument in proptest::option::of(any_format()),
        shares in proptest::collection::vec(prop_oneof![Just(0.0), Just(1.0), 0.0..1.0, 0.0..1e-9], 8),
    ) {
        let whole = |number: f64| if is_integer { number.clamp(-1e15, 1e15).round() } else { number };
        let (min, max) = (whole(ends[0].min(ends[1])), whole(ends[0].max(ends[1])));
        if min == max {
            return Ok(());
        }
        let kind = if is_integer { "integer" } else { "continuous" };
        let text = format!("direction = 'minimize'\nobjective.command = 'true'\nstop.iterations = 1\nvariables.x = {{ min = {min:e}, max = {max:e}, type = '{kind}' }}");
        let variables = Study::parse(Source::new("study.toml", &text)).unwrap().variables;
        let hole = |format: &String| format!("{{{{x:{format}}}}}");
        let files: Vec<_> = in_files.iter().map(|format| Template::parse(hole(format).as_bytes(), &variables).unwrap()).collect();
        let line = in_argument.as_ref().map(|format| CommandLine::direct(&["sim", &hole(format)], &variables).unwrap());
        let mut rounding = Rounding::default();
        let added = files.iter().try_for_each(|file| rounding.add_template(file, &variables));
        if let Err(refusal) = added.and(line.iter().try_for_each(|line| rounding.add_command(line, &variables))) {
            prop_assert!(refusal.contains("too few digits"));
            return Ok(());
        }
        for share in shares {
            let mut point = [whole(min + share * (max - min)).clamp(min, max)];
            rounding.apply(&mut point);
            prop_assert!(variables.contains(&point, false));
            let from_files = files.iter().map(|file| file.fill(&variables.params(&point)).map(|bytes| String::from_utf8(bytes).unwrap()));
            let from_line = line.iter().map(|line| line.fill(&variables.params(&point)).map(|mut filled| filled.arguments.remove(1)));
            for (text, format) in from_files.chain(from_line).zip(in_files.iter().chain(&in_argument)) {
                let text = match text {
                    Err(FillError::TooWide { .. }) if !format.is_empty() => continue,
                    text => text.unwrap(),
                };
                prop_assert_eq!(text.trim().replace('D', "e").parse::<f64>(), Ok(point[0]), "{}", format);
                prop_assert!(is_integer || text.contains('.'), "{text}");
                prop_assert!(!format.is_empty() || (text.len() <= 20 && is_integer != text.contains('.')), "{text}");
            }
        }
    }
}
