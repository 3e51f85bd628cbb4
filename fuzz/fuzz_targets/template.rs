//! A template: parsing and filling it.
#![no_main]

use gass_common::template::Template;
use gass_fuzz::{POINTS, STUDY};

const SEEDS: [&[u8]; 5] = [
    b"x = {{x}}\r\nn = {{ n }} {{kind}} {{fixed}} {{half}}\n",
    b"{{w}} {{w[2]}} {{w:8.3f}} {{twice[0]}} {{!x}} {{{x}}} {{",
    b"{{tiny:12.5e}}{{x:10}}{{n:4d}}{{x:.3g}}{{tiny:14.6D}}{{x:9.2E}}",
    b"{{2*x + max(w)}} {{n/1000:8.3f}} {{other + thing}} \xe9",
    b"\xff\xfe{\0{\0x\0}\0}\0\n\0",
];

libfuzzer_sys::fuzz_target!(init: gass_fuzz::seed("template", SEEDS), |bytes: &[u8]| {
    let Ok(template) = Template::parse(bytes, &STUDY.variables) else { return };
    for point in &POINTS {
        let params = STUDY.variables.params(point);
        let filled = template.fill(&params);
        assert_eq!(template.filled_lines(&params).is_ok(), filled.is_ok());
        if !bytes.contains(&b'{') {
            assert_eq!(filled.ok().as_deref(), Some(bytes));
        }
    }
});
