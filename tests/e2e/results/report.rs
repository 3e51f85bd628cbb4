//! The answers in the report, as a browser shows them.

use std::process::Command;

use super::page::{MARKUP, page_address};
use crate::support::{Running, Sandbox};

const MODEL: &str = "import math
def model(params):
    x, y = params['x'], params['y']
    if x < -0.5 and y < 0:
        raise ValueError('no mesh')
    curve = [x * math.exp(y * t / 4) for t in range(6)]
    return {'near': 9 * x * x + y * y, 'far': 9 * (x - 0.8) ** 2 + y * y, 'curve': curve}";

#[test]
#[ignore = "needs chromium, chromedriver and python3 with selenium"]
fn in_a_browser_a_design_a_calibration_and_a_front_each_show_their_answer_first() {
    let sandbox = Sandbox::new();
    sandbox.write("model.py", MODEL);
    sandbox.write(
        "old.csv",
        "x,y,near,far,status\n0.1,0.5,0.34,4.66,ok\n0.2,-0.5,0.61,3.49,ok\n-1,-1,,,failed\n",
    );
    sandbox.write("seen.csv", "level\n0.51\n0.55\n0.62\n0.66\n0.75\n0.82\n");
    let common = format!(
        "objective.python = 'model.py:model'\nvariables.x = {{ min = -1, max = 1 }}
        variables.y = {{ min = -1, max = 1 }}\nvariables.{MARKUP:?} = 1.0"
    );
    let constraints = "constraints = { low = 'near <= 2', loose = 'far <= 50' }";
    let run = |name: &str, rest: &str, flags: &[&str]| {
        sandbox.write("study.toml", format!("{common}\n{rest}"));
        sandbox.write(&format!("{name}.json"), sandbox.run(name, flags).to_string());
        sandbox.gass(&["report", name, "--output", &format!("{name}.html")]).expect(0);
    };
    let design = format!("{constraints}\nhistory.import = 'old.csv'\nalgorithm.population = 30");
    run("design", &format!("minimize = 'near'\n{design}\nstop.evaluations = 60"), &[]);
    run(
        "design",
        &format!("minimize = 'far + near / 9'\n{design}\nstop.evaluations = 240"),
        &["--amend"],
    );
    let observed = "observations.curve = { file = 'seen.csv', column = 'level', sigma = 0.01 }";
    run("calibration", &format!("{observed}\nstop.evaluations = 60"), &[]);
    for (name, goals) in [("three", "maximize = 'y'"), ("two", "")] {
        run(
            name,
            &format!("minimize = ['near', 'far']\n{goals}\n{constraints}\nstop.evaluations = 60"),
            &[],
        );
    }
    let (live, _) = sandbox.coordinator("two", &["--http", "127.0.0.1:0", "--linger", "10m"]);
    let mut browser = Command::new("python3");
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/browser/check_answers.py");
    browser.args(["-B", script, MARKUP, &page_address(&live)]).current_dir(sandbox.path(""));
    Running::start(&mut browser).finish().expect(0).says("checked");
}
