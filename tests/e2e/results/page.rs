//! The live page, its metrics and the report.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use crate::support::{BOWL, Running, Sandbox, wait_until};

pub const MARKUP: &str = "<script>document.title='owned'</script><img src=x onerror=alert(1)>";

/// A run that waits after two rounds until the file `go` exists, with markup in a variable's name,
/// a choice, a worker's name and a log. Returns its processes and the page's address.
fn live_run() -> (Sandbox, [Running; 2], String) {
    let script = format!(
        "until [ $GASS_ID -lt 16 -o -e $BOX/go ]; do sleep 0.05; done; [ $GASS_ID = 3 ] && cat log >&2 && exit 1; {BOWL}"
    );
    let sandbox = Sandbox::with_simulator(&script, "files = ['log']", "evaluations = 40");
    sandbox.write("log", MARKUP);
    sandbox.edit(
        "study.toml",
        "[algorithm]",
        &format!("{MARKUP:?} = {{ choices = [{MARKUP:?}, '<b>'] }}\n[algorithm]"),
    );
    let (coordinator, address) =
        sandbox.coordinator("out", &["--http", "127.0.0.1:0", "--linger", "10m"]);
    let worker =
        sandbox.spawn(&["worker", "--connect", &address, "--name", MARKUP, "--slots", "2"]);
    wait_until("two rounds are stored", || sandbox.rows("out").len() == 16);
    let page = page_address(&coordinator);
    (sandbox, [coordinator, worker], page)
}

pub fn page_address(coordinator: &Running) -> String {
    coordinator.wait_for_log("http://");
    coordinator.log().split("http://").nth(1).unwrap().split('/').next().unwrap().to_owned()
}

fn request(address: &str, line: &str, host: &str) -> String {
    let mut stream = TcpStream::connect(address).unwrap();
    write!(stream, "{line} HTTP/1.0\r\nHost: {host}\r\n\r\n").unwrap();
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    response
}

pub fn metrics(address: &str) -> String {
    request(address, "GET /metrics", address).split_once("\r\n\r\n").unwrap().1.to_owned()
}

#[test]
fn the_page_and_metrics_are_served_read_only() {
    let (_sandbox, _processes, address) = live_run();
    let page = request(&address, "GET /", &address);
    assert!(page.contains(" 200 OK") && page.contains("&lt;script&gt;") && !page.contains("<img"));
    wait_until("the metrics catch up", || {
        metrics(&address).contains("\ngass_evaluations_total 16\n")
    });
    assert!(metrics(&address).contains("\ngass_evaluations_failed_total 1\n"));
    for (line, host, status) in [
        ("POST /", "localhost", " 405 "),
        ("GET /run.db", "localhost", " 404 "),
        ("GET /", "elsewhere.example", " 403 "),
    ] {
        assert!(request(&address, line, host).contains(status), "{line}");
    }
}

/// Of a finished run whose second goal has a name with signs that a label must escape.
fn metrics_of_a_front() -> String {
    let sandbox =
        Sandbox::with_simulator(BOWL, "value = {}\n[outputs]\n'a\"\\' = 'x'", "evaluations = 16");
    sandbox.edit("study.toml", "direction = \"minimize\"", "minimize = ['value', 'a\"\\']");
    let flags = ["--http", "127.0.0.1:0", "--linger", "10m"];
    let (coordinator, address) = sandbox.coordinator("out", &flags);
    sandbox.worker("a", &address, &[]).finish().expect(0);
    let page = page_address(&coordinator);
    wait_until("the metrics catch up", || metrics(&page).contains("\ngass_evaluations_total 16\n"));
    let size = sandbox.gass(&["best", "out", "--json"]).json().as_array().unwrap().len();
    assert!(metrics(&page).contains(&format!("\ngass_front_size {size}\n")));
    metrics(&page)
}

#[test]
fn the_metrics_have_the_front_in_place_of_a_best_value() {
    let text = metrics_of_a_front();
    assert!(
        text.contains(r#"gass_front_best{goal="a\"\\"} -"#) && !text.contains("best_value"),
        "{text}"
    );
}

#[test]
fn a_report_is_written_for_runs_with_nothing_to_show_or_wild_values() {
    for script in [
        "exit 1",
        "sleep 1000",
        "echo 0",
        "echo $((GASS_ID % 3 - 1)).7e308",
        "echo 1e-$((GASS_ID * 20))",
    ] {
        let sandbox = Sandbox::with_simulator(script, "", "evaluations = 16\ntime = '1s'");
        sandbox.gass(&["run", "study.toml"]);
        sandbox.gass(&["report", "study.run", "--output", "page.html"]).expect(0);
        let page = sandbox.read("page.html");
        assert!(
            page.contains("<svg")
                && !["NaN", " inf ", "<script", "http:", "https:"]
                    .iter()
                    .any(|text| page.contains(text)),
            "{script}"
        );
    }
}

#[test]
#[ignore = "needs promtool"]
fn promtool_accepts_the_metrics() {
    let (sandbox, _processes, address) = live_run();
    for (text, name) in
        [(metrics(&address), "gass_best_value"), (metrics_of_a_front(), "gass_front_best")]
    {
        assert!(text.contains(name));
        sandbox.write("metrics", text);
        let input = std::fs::File::open(sandbox.path("metrics")).unwrap();
        let checked = Command::new("promtool").args(["check", "metrics"]).stdin(input).status();
        assert!(checked.unwrap().success());
    }
}

#[test]
#[ignore = "needs chromium, chromedriver and python3 with selenium"]
fn in_a_browser_the_charts_have_data_the_page_updates_and_markup_stays_text() {
    let (sandbox, _processes, address) = live_run();
    sandbox.gass(&["report", "out", "--output", "report.html"]).expect(0);
    let mut browser = Command::new("python3");
    browser
        .arg("-B")
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/browser/check_page.py"))
        .args([&address, MARKUP])
        .current_dir(sandbox.path(""));
    Running::start(&mut browser).finish().expect(0).says("checked");
}
