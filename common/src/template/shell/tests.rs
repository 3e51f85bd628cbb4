use std::process::Command;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::template::tests::{POINT, variables_with};
use crate::template::{CommandLine, Invocation};

/// What `script` prints as gass runs it, with `choice` for `{{core}}`.
fn printed(shell: &str, script: &str, choice: &str) -> String {
    let variables = variables_with(choice);
    let line = CommandLine::direct(&[shell, "-c", script], &variables).unwrap();
    assert_eq!(line.refusal(), None, "{script}");
    let Invocation { arguments, environment } =
        line.fill_to_run(&variables.params(&POINT)).unwrap();
    let output =
        Command::new(&arguments[0]).args(&arguments[1..]).envs(environment).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{}: {output:?}", arguments[2]);
    String::from_utf8(output.stdout).unwrap()
}

/// The words that are programs, and the others.
fn words(script: &str) -> [String; 2] {
    let words = CommandLine::shell(script, &variables_with("air")).unwrap().words();
    [true, false].map(|is_program| {
        let words = words.iter().skip(2).filter(|word| word.is_program == is_program);
        Vec::from_iter(words.map(|word| word.text.as_str())).join(",")
    })
}

#[test]
fn a_script_names_its_programs_and_inputs_but_not_its_outputs() {
    for (script, expected) in [
        (
            "A=1 './my sim' --in=deck.txt {{x}} > out.txt && ./post.sh $HOME/x ./out.txt",
            ["./my sim,./post.sh", "A=1,--in=deck.txt,1,deck.txt"],
        ),
        ("# don't use old.sh > deck\n./sim a#b deck # it's {{core}}", ["./sim", "a#b,deck"]),
        ("<deck 2>log ./si\\\nm \\\n 'a b' \"c\\d\" log", ["./sim", "deck,a b,c\\d"]),
        ("echo \"$(./a 'b)') `./c \\`./d\\``\" ${x:-$(./e)}", ["echo,./a,./c,./d,./e", "b)"]),
        ("while ! ./a; do (./b); done; echo $((1 > 2)) 2", ["./a,./b,echo", "2"]),
        ("case $x in a|b) ./c;; (d) ./e;; esac", ["./c,./e", "in,a,b,d"]),
        ("./a <<END\nit's\ndeck.txt\nEND\n./b", ["./a,its,deck.txt,./b", ""]),
    ] {
        assert_eq!(words(script), expected, "{script}");
    }
}

#[test]
fn a_value_does_not_end_a_here_document_or_name_a_file_descriptor() {
    assert_eq!(printed("sh", "cat <<END\n{{core}}\nEND", "END"), "END\n");
    assert_eq!(printed("sh", "cat <<'END'\n{{core}}\n$a\nEND", "END"), "END\n$a\n");
    assert_eq!(printed("sh", "echo {{n}}>&1", "air"), "7\n");
}

#[test]
fn a_sign_in_front_of_a_choice_does_not_act_on_it() {
    let script = r#"printf '%s|' \{{core}} "\{{core}}" "${{core}}" "`printf %s \\{{core}}`""#;
    assert_eq!(printed("sh", script, "a b"), r"a b|\a b|$a b|a b|");
}

#[test]
fn a_choice_is_refused_where_it_cannot_be_text() {
    for script in [":\necho $(({{core}} + 1))", ":\ncat <<{{core}}\n", "cat <<'E F'\n{{core}}\nE F"]
    {
        let refusal = |choice| {
            CommandLine::shell(script, &variables_with(choice))
                .unwrap()
                .refusal()
                .map(|own| own.line())
        };
        assert_eq!([refusal("a[$(b)]"), refusal("air")], [Some(2), None], "{script}");
    }
}

#[test]
#[ignore = "needs bash"]
fn the_additions_of_bash_are_followed() {
    let script =
        "a=(1 \"{{core}}\"); function f { cat; }; ((b = 1 << 2)); for ((i = 0; i < 1; i++)); do
        [[ a =~ (a|b) && a < b ]] && cat <(echo \"${a[1]}\") - <<< $'\\'{{core}}\\t' |& f; done";
    assert_eq!(printed("bash", script, "a 'b"), "a 'b\n'a 'b\t\n");
    assert_ne!(watched(script), script);
}

#[test]
fn endless_nesting_is_not_followed() {
    for opener in
        ["(", "$(", "${", "\"$(", "$((", "{ ", "if ", "a=(", "[[ ( ", "<<a\n$(", "case a in a) "]
    {
        let script = format!("a | b; {}", opener.repeat(20_000));
        assert_eq!(watched(&script), script);
    }
}

/// Commands that print `{{core}}` between other text.
const PRINTERS: [&str; 14] = [
    "printf '<%s>' {{core}} a{{core}}b",
    "printf '<%s>' \"it's {{core}} \\\" #\"",
    "printf '<%s>' '\" {{core}} \\' \\' {{core}}",
    "printf '<%s>' \\\n {{core}}#'{{core}}'",
    "# don't \"{{core}} `\nprintf '<%s>' {{core}}",
    "printf '<%s>' ${u:-{{core}}} ${u:-'}{{core}}'} ${u:-\"{{core}}\"}",
    "printf '<%s>' \"${u:-{{core}}}\" \"${u:-\"}{{core}}\"}\"",
    "v=a{{core}}.; printf '<%s>' \"${v#a{{core}}}\" \"${v%'{{core}}.'}\"",
    "printf '<%s>' $((1 << (2 | 1))) {{core}}",
    "cat <<END\nit's \"{{core}}\" '{{core}}' \\$ ${u:-{{core}}.} | # \\\na\nEND\n:",
    "cat <<'END' | cat\n$u `u` \\{{core}} it's \\\n{{core}}\nEND\n:",
    "cat <<-A; cat <<\\B\n\t{{core}}\n\tA\n\t\"{{core}}\nB\n:",
    "case {{core}} in ''|\\)) ;; {{core}}) printf '<%s>' {{core}};; esac",
    "printf '<%s>' \"`printf '%s.' \\\"{{core}}\\\" {{core}} '{{core}}'`\"",
];

/// Commands around the commands `@`.
const WRAPPERS: [&str; 11] = [
    "@; @",
    "( @ )",
    "{ @; } 2>&1 | cat",
    "printf '[%s]' \"$( @; echo .)\" {{core}}",
    "v=$( @; echo .); printf '[%s]' \"$v\"",
    "printf '[%s]' \"${u:-$( @; echo .)}\"",
    "if echo 1 | cat; then @; else :; fi",
    "for i in {{core}}; do @; done | cat",
    "case a in (b) ;; a|c) @;; esac",
    "f() { @; }; f # it's\n:",
    "echo 1 |\n # `\n cat && { @; }",
];

fn any_script() -> impl Strategy<Value = String> {
    let printer = proptest::sample::select(&PRINTERS[..]).prop_map(str::to_owned);
    printer.prop_recursive(3, 8, 2, |inner| {
        (proptest::sample::select(&WRAPPERS[..]), inner.clone(), inner).prop_map(
            |(wrapper, first, second)| match wrapper {
                "@; @" => format!("{first}; {second}"),
                _ => wrapper.replace('@', &first),
            },
        )
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 250, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// The shell itself shows, with a plain word, where the choice belongs in the output.
    #[test]
    fn a_choice_is_text_wherever_it_stands(script in any_script(), choice in r#"[ a;|&$()`'"\\\n\t*#<>={}~]{1,10}|\nEND\n"#) {
        let (status, plain) = run(&script.replace("{{core}}", "WORD"));
        prop_assert_eq!(status, Some(0));
        prop_assume!(choice != ")");
        prop_assert_eq!(printed("sh", &script, &choice), plain.replace("WORD", &choice));
        let crash = format!("{script}; false | cat").replace("{{core}}", "WORD");
        prop_assert_eq!(run(&watched(&crash)).0, Some(STAGE_FAILED));
    }
}

fn run(script: &str) -> (Option<i32>, String) {
    let output = Command::new("sh").args(["-c", script]).output().unwrap();
    (output.status.code(), String::from_utf8(output.stdout).unwrap())
}

#[test]
fn a_stage_that_fails_fails_the_script() {
    for script in [
        "(echo 1; exit 3) | tail -1",
        "sh -c 'echo 1; kill -SEGV $$' 2>&1 | tail -1",
        "echo 1 | false | cat",
        "false | cat > /dev/null; echo 1",
        "false |\n cat && echo 1",
        "x=\"$(false | cat)\"; echo 1",
        "{ false | cat; } 2>/dev/null",
        "set -e; false | cat",
        "(set -e; false; echo 1) | cat",
        "{ echo 1; exit 2; } | cat",
        "for i in 1 2; do echo $i; false; done | cat",
        "case a in b|a) false | cat;; esac",
        "if true; then false | cat; fi",
        "f() { false | cat; }; f",
        "f () (false | cat)\nf",
        "# don't\nfalse | cat",
        "x=`false | cat`; echo 1",
        "echo \"`false | cat`\"",
        "cat <<END\n$(false | cat)\nEND",
        "echo ${x:-'}'} $(case a in a) echo ')';; esac); false | cat",
        "if true; then { false | cat; } fi",
        "for i do :; done; false \\\n | cat",
        "((false) | cat)",
        "sh <<'END' | cat\necho 'a | b\nEND\n",
    ] {
        assert_eq!(run(script).0, Some(0), "{script}");
        assert_eq!(run(&watched(script)).0, Some(STAGE_FAILED), "{script}");
    }
}

#[test]
fn a_script_that_works_does_what_it_did() {
    for script in [
        "yes | head -1",
        "yes | cat | head -1",
        "(trap '' PIPE; while echo 1; do :; done; exit 120) 2>/dev/null | head -1",
        "echo a | grep b | wc -l",
        "false | cat || echo 1",
        "false | cat; true",
        "(false | cat); true",
        "x=$(false | cat) || echo 1",
        "until false | cat; do :; done",
        "{ false || true; } | cat",
        "if false | cat; then echo 1; fi",
        "! echo a | grep -q b",
        "echo 'a|b' \"c|d\" e\\|f $((1|2)) ${x:-g|h} `echo i | cat` | cat # j | k '",
        "cat <<END | cat\na | b $(echo c)\nEND\necho d >| /dev/null",
        "case x in (a|b) echo 1;; x) echo 2 | cat;; esac | cat",
        "echo 1 2 | while read a b; do echo $b | cat; done | cat",
        "echo done fi | cat; echo $? | cat & wait",
        "echo 1 | cat; exit 4",
    ] {
        assert_eq!(run(&watched(script)), run(script), "{script}");
        assert!(script.contains("false") || watched(script) != script, "{script}");
    }
}

#[test]
fn a_script_file_is_searched_for_a_simulator_in_front_of_a_pipe() {
    let script = "#!/bin/sh\necho 1 | ./mesh\n./solve deck | tail -1\n";
    assert_eq!(unwatched_stage(script), Some("./solve deck | tail -1"));
    assert_eq!(unwatched_stage(&format!("set -o pipefail\n{script}")), None);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_text_keeps_its_letters(script in r#"(case |esac|if |fi|<<|\{\{core\}\}|[é a|;&(){}<>$'"`#=\\\n]){0,30}"#) {
        let variables = variables_with("a b");
        if let Ok(line) = CommandLine::shell(&script, &variables) {
            prop_assert!(!line.fill_to_run(&variables.params(&POINT)).unwrap().arguments[2].contains('\0'));
        }
        let watched = watched(&script);
        let mut letters = watched.chars();
        prop_assert!(script.chars().all(|letter| letters.any(|kept| kept == letter)));
    }
}
