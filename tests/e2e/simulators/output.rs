//! Reading a simulator's output, and writing its input.

use serde_json::json;

use crate::support::{Sandbox, study};

/// The row of each evaluation, where evaluation `n` prints `outputs[n]`, or writes it to out.txt.
fn rows_for(outputs: &[&[u8]], value: &str) -> Vec<serde_json::Value> {
    let script = "cp $BOX/output-$GASS_ID out.txt; cat out.txt";
    let sandbox =
        Sandbox::with_simulator(script, value, &format!("evaluations = {}", outputs.len()));
    outputs
        .iter()
        .enumerate()
        .for_each(|(id, output)| sandbox.write(&format!("output-{id}"), output));
    sandbox.run("out", &[]);
    sandbox.rows("out")
}

#[test]
fn numbers_are_read_exactly() {
    let rows = rows_for(&[b"-7.5e-05", b"1.0D+03\n", b" 1.5+100\n\n", b"log\n+.5", b"5.\n"], "");
    assert_eq!(
        rows.iter().map(|row| row["value"].as_f64().unwrap()).collect::<Vec<_>>(),
        [-7.5e-5, 1e3, 1.5e100, 0.5, 5.0]
    );
}

#[test]
fn what_is_no_number_fails_and_is_quoted() {
    let rows = rows_for(
        &[b"f = *****", b"f = NaN", b"f = 1,5", b"f = 1.2.3", b"f = 1"],
        "value = { after = 'f =' }",
    );
    for (row, text) in rows.iter().zip(["*****", "NaN", "1,5", "1.2.3"]) {
        assert_eq!([&row["status"], &row["value"]], [&json!("failed"), &json!(null)]);
        assert!(
            row["error"].as_str().unwrap().lines().next().unwrap().contains(&format!("{text:?}")),
            "{row}"
        );
    }
}

#[test]
fn encodings_line_ends_and_colours_give_the_clean_value() {
    let utf16: Vec<u8> = "\u{FEFF}f = 2.5\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let outputs: [&[u8]; 5] = [
        b"f = 2.5\r\n",
        b"\xEF\xBB\xBFf = 2.5",
        &utf16,
        b"\x1B[1mf\x1B[0m = \x1B[32m2.5\x1B[0m\n",
        b"5 \xB5F\nf = 2.5\n",
    ];
    for value in
        ["value = { after = 'f =' }", r"value = { regex = '^f = (\S+)$', file = 'out.txt' }"]
    {
        assert!(rows_for(&outputs, value).iter().all(|row| row["value"] == 2.5), "{value}");
    }
}

#[test]
fn json_is_read_by_pointer() {
    let rows = rows_for(
        &[b"starting\n{\"a\": [1, {\"b\": 0.25}]}\n"],
        "value = { json = '/a/1/b', file = 'out.txt' }",
    );
    assert_eq!(rows[0]["value"], 0.25);
}

#[test]
#[cfg(target_os = "linux")]
fn gigabytes_of_log_are_read_in_bounded_memory() {
    let script =
        "yes 'iteration 1234 residual 5.6e-7 and so on, at some length' | head -c 2200000000
                  echo; echo f = 42; grep VmHWM /proc/$PPID/status > $BOX/memory";
    let sandbox = Sandbox::with_simulator(script, "value = { after = 'f =' }", "evaluations = 1");
    assert_eq!(sandbox.run("out", &[])["best"]["value"], 42.0);
    let kilobytes: u64 = sandbox.read("memory").split_whitespace().nth(1).unwrap().parse().unwrap();
    assert!(kilobytes < 100_000, "{kilobytes}");
}

#[test]
fn only_our_placeholders_change_in_a_template() {
    let sandbox = Sandbox::with_simulator(
        "cp in/deck $BOX/filled; echo 1",
        "templates = { 'in/deck' = 'deck.in' }",
        "evaluations = 1",
    );
    sandbox.edit("study.toml", "max = 1 }", "max = 1, start = -0.125 }");
    sandbox.write("deck.in", b"* 5 \xB5F\r\n.param r={2*a} {{1,2}}\r\n{{x}}|{{x:12.5e}}\r\n");
    sandbox.run("out", &[]);
    assert_eq!(
        std::fs::read(sandbox.path("filled")).unwrap(),
        b"* 5 \xB5F\r\n.param r={2*a} {{1,2}}\r\n-0.125|-1.25000e-01\r\n"
    );
}

#[test]
fn a_stale_output_file_is_never_read() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "study.toml",
        study(
            "command = ['true', 'out.txt']\nfiles = ['.']\nvalue = { file = 'out.txt' }",
            "evaluations = 4",
        ),
    );
    sandbox.write("out.txt", "1\n");
    sandbox
        .gass(&["run", "study.toml"])
        .expect(3)
        .says("no value in out.txt: the simulator did not write it");
}

#[test]
fn a_filter_that_outlives_the_simulator_still_gives_the_last_line() {
    let sandbox = Sandbox::with_simulator("echo 1; (sleep 0.2; echo 2) &", "", "evaluations = 1");
    assert_eq!(sandbox.run("out", &[])["best"]["value"], 2.0);
}

#[test]
fn a_failure_quotes_the_file_that_should_have_held_the_value() {
    let rows = rows_for(
        &[b"f = 1", b"FATAL: fins overlap"],
        "value = { after = 'f =', file = 'out.txt' }",
    );
    assert!(
        rows[1]["error"]
            .as_str()
            .unwrap()
            .contains("last lines of out.txt ---\nFATAL: fins overlap")
    );
}
