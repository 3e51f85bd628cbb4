//! Makes a shell script fail when a stage in front of a pipe does.
//!
//! `sh` gives a pipeline the status of its last stage, so `./solve | tail -1` hides a crash.
//! `pipefail` is no remedy: dash lacks it, and it also fails a stage that `head` has cut short. So
//! each stage ends by calling `gass_stage`, which tells the two apart.

use std::ops::Range;

/// The script's exit status after such a failure. `EX_SOFTWARE` in sysexits.h.
pub const STAGE_FAILED: i32 = 70;

/// `$1` is the stage's status, `$2` one that is harmless, and `$3` its program.
///
/// The stage's shell still holds the pipe, so the next stage has not seen its end. If a write fails
/// now, that stage has left by itself, and this one failed only for that. 141 is SIGPIPE. `$$` is
/// the outermost shell even in a subshell, so no redirection or `$(…)` can swallow the news. A
/// signal from outside is passed on as one.
const PRELUDE: &str = "trap 'exit 70' USR2; gass_stage() { \
    case $1 in 0|141|\"$2\") return 0;; 129|130|137|143) kill -s TERM $$; return;; 13[2-69]) ;; \
    *) (trap '' PIPE; echo) 2>/dev/null || return 0;; esac; \
    echo \"gass: $3 ended with exit status $1 in front of a pipe\" >&2; kill -s USR2 $$; }; ";

/// Programs whose status 1 is an answer, such as "no match".
const ANSWER_WITH_ONE: [&str; 8] = ["grep", "egrep", "fgrep", "zgrep", "rg", "diff", "cmp", "expr"];
/// Programs that only pass text on.
const FILTERS: [&str; 14] = [
    "echo", "printf", "cat", "yes", "seq", "sed", "awk", "head", "tail", "tr", "cut", "sort",
    "tee", "ls",
];

/// `script` with each of its stages watched.
pub(super) fn watched(script: &str) -> String {
    let stages = stages(script);
    if stages.is_empty() {
        return script.to_owned();
    }
    let mut insertions = Vec::new();
    for stage in stages {
        let program = program(&script[stage.clone()]);
        let harmless = i32::from(ANSWER_WITH_ONE.contains(&program));
        // A trap, because `exit` or `set -e` would skip a command that follows the stage.
        let trap = format!("{{ trap 'gass_stage $? {harmless} \"{program}\"' EXIT; ");
        insertions.extend([(stage.start, trap), (stage.end, " ; } ".to_owned())]);
    }
    insertions.sort_by_key(|(position, _)| *position);
    let (mut watched, mut copied) = (PRELUDE.to_owned(), 0);
    for (position, text) in insertions {
        watched.extend([&script[copied..position], &text]);
        copied = position;
    }
    watched + &script[copied..]
}

/// In a script that gass does not rewrite, the first line where a pipe could hide a crash.
pub fn unwatched_stage(script: &str) -> Option<&str> {
    if script.contains("pipefail") || script.contains("PIPESTATUS") {
        return None;
    }
    let is_simulator = |stage: &Range<usize>| {
        let program = program(&script[stage.clone()]);
        !FILTERS.contains(&program) && !ANSWER_WITH_ONE.contains(&program)
    };
    let stage = stages(script).into_iter().find(is_simulator)?;
    script[stage.start..].lines().next()
}

/// A name for a stage, with nothing in it that a shell would act on.
fn program(stage: &str) -> &str {
    let first = stage.split_whitespace().find(|word| !word.contains('=')).unwrap_or_default();
    let name = first.rsplit('/').next().unwrap_or(first);
    if super::shell::is_inert(name) && !OPENERS.contains(&name) { name } else { "a command" }
}

/// Words that open a compound command, and those that close one.
const OPENERS: [&str; 7] = ["{", "if", "while", "until", "for", "select", "case"];
const CLOSERS: [&str; 4] = ["}", "fi", "done", "esac"];
/// Words after which a command begins.
const LEADERS: [&str; 5] = ["then", "else", "elif", "do", "!"];

/// A list of commands: the script itself, or the inside of a compound command or a `$(…)`.
#[derive(Default)]
struct List {
    /// The word or bracket that opened it.
    opener: &'static str,
    /// Where the present command began.
    start: Option<usize>,
    /// The stages of the present pipeline.
    stages: Vec<Range<usize>>,
    /// It is between `case` or `;;` and the `)` of a pattern, where `|` means "or".
    in_pattern: bool,
    /// It is the test of an `if` or a loop, where a failure is an answer.
    is_test: bool,
}

/// The stages that stand in front of a pipe, unless the script deals with that pipeline's failure
/// itself. None, if the script has syntax that is not followed here.
fn stages(script: &str) -> Vec<Range<usize>> {
    let mut parser = Parser { script, at: 0, lists: vec![List::default()], ..Parser::default() };
    if script.contains('|') && parser.commands().is_some() && parser.lists.len() == 1 {
        parser.end_pipeline();
        return parser.found;
    }
    Vec::new()
}

#[derive(Default)]
struct Parser<'a> {
    script: &'a str,
    at: usize,
    lists: Vec<List>,
    /// The words that end the here-documents which begin on the next line.
    documents: Vec<String>,
    found: Vec<Range<usize>>,
}

impl<'a> Parser<'a> {
    /// Deeper nesting is not followed, so that recursion is bounded.
    const DEEPEST: usize = 32;

    fn rest(&self) -> &'a str {
        &self.script[self.at..]
    }

    fn take(&mut self, text: &str) -> bool {
        let is_next = self.rest().starts_with(text);
        self.at += if is_next { text.len() } else { 0 };
        is_next
    }

    fn skip_past(&mut self, text: &str) -> Option<()> {
        self.at += self.rest().find(text)? + text.len();
        Some(())
    }

    fn skip_letter(&mut self) -> Option<char> {
        let letter = self.rest().chars().next()?;
        self.at += letter.len_utf8();
        Some(letter)
    }

    fn open(&mut self, opener: &'static str) -> Option<()> {
        let is_test = ["if", "while", "until"].contains(&opener);
        self.lists.push(List { opener, is_test, in_pattern: opener == "case", ..List::default() });
        (self.lists.len() <= Self::DEEPEST).then_some(())
    }

    fn close(&mut self) -> Option<&'static str> {
        self.end_pipeline();
        self.lists.pop().filter(|_| !self.lists.is_empty()).map(|list| list.opener)
    }

    fn end_pipeline(&mut self) {
        let mut next = self.rest().split(|letter: char| letter.is_whitespace() || letter == ';');
        let is_excused = matches!(next.find(|word| !word.is_empty()), Some("true" | ":"));
        if let Some(list) = self.lists.last_mut() {
            list.start = None;
            self.found.extend(list.stages.drain(..).filter(|_| !list.is_test && !is_excused));
        }
    }

    /// Reads to the end of the script, or of the `$(…)` that it is in.
    fn commands(&mut self) -> Option<()> {
        loop {
            while self.take(" ") || self.take("\t") || self.take("\\\n") {}
            let (at, rest) = (self.at, self.rest());
            let list = self.lists.last_mut()?;
            let Some(first) = rest.chars().next() else {
                return (list.opener != "$(").then_some(());
            };
            match first {
                '#' => self.at += rest.find('\n').unwrap_or(rest.len()),
                '(' | '|' | ')' if list.in_pattern => {
                    (list.in_pattern, list.start) = (first != ')', None);
                    self.at += 1;
                }
                '|' if rest.starts_with("||") => {
                    list.stages.clear();
                    list.start = None;
                    self.at += 2;
                }
                '|' => {
                    let start = list.start.take()?;
                    list.stages.push(start..at);
                    _ = self.take("|&") || self.take("|");
                }
                '\n' => {
                    // A pipeline goes on after a line that ends in `|`.
                    let is_over = list.start.is_some();
                    self.at += 1;
                    self.skip_documents();
                    is_over.then(|| self.end_pipeline());
                }
                ';' | '&' if !rest.starts_with("&>") => {
                    list.in_pattern |= rest.starts_with(";;") || rest.starts_with(";&");
                    _ = self.take("&&") || self.skip_letter().is_some();
                    self.end_pipeline();
                }
                '(' if rest.starts_with("((") => {
                    list.start.get_or_insert(at);
                    self.skip_brackets()?;
                }
                // The brackets of a function's definition.
                '(' if rest[1..].trim_start().starts_with(')') => {
                    list.start = None;
                    self.skip_past(")")?;
                }
                '(' => {
                    list.start.get_or_insert(at);
                    self.at += 1;
                    self.open("(")?;
                }
                ')' => {
                    self.at += 1;
                    match self.close()? {
                        "$(" => return Some(()),
                        "(" => {}
                        _ => return None,
                    }
                }
                _ => self.command_word()?,
            }
        }
    }

    /// Reads a word or a redirection, and acts on it if it is a reserved word.
    fn command_word(&mut self) -> Option<()> {
        let at = self.at;
        if self.take("<<") && !self.take("<") {
            self.take("-");
            while self.take(" ") {}
            let end = self.word()?.replace(['\'', '"', '\\'], "");
            self.documents.push(end);
        } else if self.at == at {
            _ = ["&>", ">&", "<&", ">|", ">", "<"].into_iter().any(|operator| self.take(operator));
        }
        let word = if self.at == at { self.word()? } else { "" };
        let list = self.lists.last_mut()?;
        if list.start.is_some() || (list.in_pattern && word != "esac") {
            return Some(());
        }
        if LEADERS.contains(&word) {
            list.is_test = word == "elif" || (word == "!" && list.is_test);
            return Some(());
        }
        if CLOSERS.contains(&word) {
            return self.close().filter(|opener| OPENERS.contains(opener)).map(drop);
        }
        list.start = Some(at);
        match OPENERS.into_iter().find(|opener| *opener == word) {
            Some(opener) => self.open(opener),
            None if word == "[[" => self.skip_past("]]"),
            None => (!["function", "coproc"].contains(&word)).then_some(()),
        }
    }

    fn word(&mut self) -> Option<&'a str> {
        let start = self.at;
        while let Some(next) = self.rest().chars().next() {
            let is_array = next == '('
                && self.script[start..self.at].ends_with(['=', '@', '+', '*', '?', '!']);
            if is_array {
                self.skip_brackets()?;
            } else if " \t\n;&|()<>".contains(next) {
                break;
            } else if self.take("'") {
                self.skip_past("'")?;
            } else if self.take("\"") {
                while !self.take("\"") {
                    self.piece()?;
                }
            } else if self.rest().starts_with("$'") {
                return None;
            } else {
                self.piece()?;
            }
        }
        Some(&self.script[start..self.at])
    }

    /// One letter, escape or expansion, within double quotes or outside them.
    fn piece(&mut self) -> Option<()> {
        if self.rest().starts_with("$((") {
            self.skip_brackets()
        } else if self.take("$(") {
            self.open("$(")?;
            self.commands()
        } else if self.take("${") {
            self.skip_past("}")
        } else if self.take("`") {
            self.skip_past("`")
        } else {
            self.take("\\");
            self.skip_letter().map(drop)
        }
    }

    /// Skips past the bracket that closes the next one.
    fn skip_brackets(&mut self) -> Option<()> {
        self.skip_past("(")?;
        let mut depth = 1;
        while depth > 0 {
            depth += match self.skip_letter()? {
                '(' => 1,
                ')' => -1,
                _ => 0,
            };
        }
        Some(())
    }

    fn skip_documents(&mut self) {
        for end in std::mem::take(&mut self.documents) {
            for line in self.rest().split_inclusive('\n') {
                self.at += line.len();
                if line.trim_start_matches('\t').trim_end_matches('\n') == end {
                    break;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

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
        fn any_text_keeps_its_letters(script in r#"(case |esac|if |fi|[é a|;&(){}<>$'"`#=\\\n]){0,30}"#) {
            let watched = watched(&script);
            let mut letters = watched.chars();
            prop_assert!(script.chars().all(|letter| letters.any(|kept| kept == letter)));
        }
    }
}
