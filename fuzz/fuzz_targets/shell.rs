//! A shell command: parsing, its words and warnings, and filling it. Nothing is run.
#![no_main]

use gass_common::bundle::Bundle;
use gass_common::study::Simulator;
use gass_fuzz::{POINTS, study_with_command};

const SEEDS: [&str; 6] = [
    "./mesh {{x}} --kind={{kind}} && A=1 ./solve <in >out 2>&1 | tail -1; true",
    "echo '{{kind}}' \"{{kind}} $(cat `ls {{w}}`)\" \\{{n}} ${a:-{{x}}} $((1 + {{n}})) # it's",
    "cat <<END | ./sim\n{{kind}} {{x:8.3f}}\nEND\ncat <<-'END'\n\t{{n}}\n\tEND\n",
    "for a in {{w}}; do if ! ./sim $a | grep x; then exit 1; fi; done || { b | c; } &",
    "case {{kind}} in a|b) (x | y) ;; *) z ;; esac; f() { a | b; }",
    "env A=b bash -ec './sim {{kind}} | head' \\\n next",
];

libfuzzer_sys::fuzz_target!(init: gass_fuzz::seed("shell", SEEDS), |bytes: &[u8]| {
    let Ok(study) = study_with_command(&String::from_utf8_lossy(bytes)) else { return };
    let Simulator::Command(line) = &study.objective.simulator else { unreachable!() };
    line.words();
    gass_common::warnings::find(&study, &Bundle { files: Vec::new() });
    for point in &POINTS {
        let params = study.variables.params(point);
        assert_eq!(line.fill_to_run(&params).is_ok(), line.fill(&params).is_ok());
    }
});
