//! The simulator is given the number that is recorded.

use std::collections::HashSet;

use crate::support::Sandbox;

/// A study that logs the text of `placeholders` for each evaluation, by id.
fn logged(variables: &str, placeholders: &str, evaluations: u32) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("deck.in", format!("{placeholders}\n"));
    sandbox
        .script("sim.sh", "cp deck $BOX/deck-$GASS_ID; awk '{ print ($1 - 0.37) ^ 2 + $2 }' deck");
    let objective = "command = ['./sim.sh']\ntemplates.deck = 'deck.in'";
    sandbox.write(
        "study.toml",
        format!("direction = 'minimize'\n[variables]\n{variables}\n[objective]\n{objective}\n[stop]\nevaluations = {evaluations}"),
    );
    sandbox
}

#[test]
fn a_plain_real_has_a_point_and_twenty_characters_at_most_and_is_what_the_history_holds() {
    let variables = "a = { min = -3e-101, max = -1e-101 }
                     b = { min = 1e15, max = 1e25, scale = 'log', start = 1e22 }
                     c = { choices = [1e-6, 8.965754194659572e-10] }";
    let sandbox = logged(variables, "{{a}} {{b}} {{c}}", 40);
    sandbox.run("out", &[]);
    for row in sandbox.rows("out") {
        let deck = sandbox.read(&format!("deck-{}", row["id"]));
        for (text, name) in deck.split_whitespace().zip(["a", "b", "c"]) {
            assert!(text.len() <= 20 && text.contains('.'), "{text}");
            assert_eq!(text.parse::<f64>().ok(), row["params"][name].as_f64());
        }
    }
    assert!(sandbox.read("deck-0").contains(" 1.0e+22 "));
}

#[test]
fn a_format_rounds_the_candidate_and_no_deck_is_simulated_twice() {
    let variables = "a = { min = 0.001, max = 0.999 }\nb = { min = 1, max = 1e4, scale = 'log' }";
    let sandbox = logged(variables, "{{a:.2f}} {{b:.1e}} {{a}}", 150);
    assert_eq!(sandbox.run("out", &[])["best"]["params"], serde_json::json!({"a": 0.37, "b": 1.0}));
    let mut decks = HashSet::new();
    for row in sandbox.rows("out") {
        let deck = sandbox.read(&format!("deck-{}", row["id"]));
        let given: Vec<f64> = deck.split_whitespace().map(|text| text.parse().unwrap()).collect();
        assert_eq!(given, ["a", "b", "a"].map(|name| row["params"][name].as_f64().unwrap()));
        assert!(decks.insert(deck));
    }
    assert_eq!(decks.len(), 150);
}

#[test]
fn a_coarse_format_leaves_a_space_that_can_be_exhausted() {
    let sandbox =
        logged("a = { min = 0, max = 1 }\nb = { min = 1, max = 3 }", "{{a:.1f}} {{b:.0f}}", 500);
    let result = sandbox.run("out", &[]);
    assert_eq!((&result["stop"], &result["evaluations"]), (&"exhausted".into(), &33.into()));
}

#[test]
fn a_format_that_cannot_write_its_variable_is_refused() {
    for (variables, placeholder, cause) in [
        ("a = { min = 0.1, max = 0.4 }", "{{a:.0f}}", "too few digits for any value"),
        (
            "a = { choices = [0.5, 0.25] }",
            "{{a:.1f}}",
            "would give the simulator 0.2 for the choice 0.25",
        ),
    ] {
        let sandbox = logged(variables, placeholder, 5);
        sandbox.gass(&["run", "study.toml"]).expect(2).says("deck.in").says(cause);
    }
}

#[test]
fn an_argument_has_no_exponent_and_params_have_their_points() {
    let script =
        "case $1$2 in *e*) exit 1;; esac; grep -q '[^.0-9][0-9]e' params.json && exit 2; echo $1";
    let sandbox = Sandbox::with_simulator(script, "", "evaluations = 60");
    sandbox.edit("study.toml", "min = -1, max = 1", "min = -1e-7, max = 1e-7, start = -3e-8");
    assert_eq!(sandbox.run("out", &[])["failed"], 0);
    assert!(sandbox.rows("out").iter().all(|row| row["value"] == row["params"]["x"]));
}

#[test]
fn check_tries_long_numbers_and_shows_every_line_that_it_fills_in() {
    let sandbox = logged("a = { min = 1e-10, max = 9e-10, start = 3e-10 }", "", 5);
    sandbox.write("deck.in", format!("{}density {{{{a}}}}\n", "node\n".repeat(500)));
    sandbox.script("sim.sh", "tail -n 1 deck | cut -c 9-20");
    let checked = sandbox.gass(&["check", "study.toml"]).expect(0).says("501 | density 3.0e-10");
    checked.says("warning: with long numbers the value jumps from 3e-10 to 3");

    sandbox.edit("deck.in", "{{a}}", "{{a:12}}");
    assert!(!sandbox.gass(&["check", "study.toml"]).expect(0).stderr.contains("warning"));
    sandbox.edit("deck.in", "{{a:12}}", "{{a}}");
    sandbox.script("sim.sh", "[ $(tail -n 1 deck | wc -c) -lt 20 ] && echo 1");
    sandbox.gass(&["check", "study.toml"]).expect(0).says("with long numbers the evaluation fails");
}

#[test]
fn check_warns_of_a_field_that_is_too_narrow_and_of_a_choice_without_its_point() {
    let variables = "a = { min = -50, max = 5, start = 1 }\nb = { choices = [0.5, 1] }";
    let checked = logged(variables, "{{a:5.2f}} {{b}}", 5).gass(&["check", "study.toml"]).expect(0);
    checked.says("-50.00 does not fit the 5 columns").says("list it as 1.0");
}

#[test]
#[ignore = "needs CalculiX"]
fn calculix_reads_the_density_that_is_recorded() {
    let sandbox = Sandbox::new();
    let nodes = "1,0,0,0\n2,1,0,0\n3,0,1,0\n4,0,0,6";
    sandbox.write(
        "part.in",
        format!(
            "*NODE\n{nodes}\n*ELEMENT,TYPE=C3D4,ELSET=E\n1,1,2,3,4\n*MATERIAL,NAME=M\n*ELASTIC\n1.,0.3\n*DENSITY\n{{{{rho}}}}\n\
             *SOLID SECTION,ELSET=E,MATERIAL=M\n*BOUNDARY\n1,1,3\n2,1,3\n3,1,3\n*STEP\n*STATIC\n*EL PRINT,ELSET=E,TOTALS=ONLY\nEMAS\n*END STEP\n"
        ),
    );
    sandbox.write(
        "study.toml",
        r#"direction = 'minimize'
           variables.rho = { min = 1e-12, max = 1e-9, scale = 'log' }
           stop.evaluations = 20
           [objective]
           command = ['ccx', 'part']
           templates = { 'part.inp' = 'part.in' }
           value = { file = 'part.dat', regex = 'total mass for.*\s+(\S+)' }"#,
    );
    assert_eq!(sandbox.run("out", &[])["failed"], 0);
    for row in sandbox.rows("out") {
        let ratio = row["value"].as_f64().unwrap() / row["params"]["rho"].as_f64().unwrap();
        assert!((ratio - 1.0).abs() < 1e-5, "{row}");
    }
}
