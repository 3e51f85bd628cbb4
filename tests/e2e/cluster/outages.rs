//! A simulator that fails everywhere for a while is sat out; one that fails in a region is not.

use std::fs;

use rustix::process::Signal;

use crate::support::{BOWL, Sandbox, wait_until};

/// From evaluation 19 on, it runs `failure` while the file `down` exists. It always fails where x < −0.5.
fn licensed(failure: &str, options: &str, stop: &str) -> Sandbox {
    let script = format!(
        "[ $HOST = calm ] || echo $GASS_ID >> $BOX/calls
         [ $GASS_ID = 19 -a $HOST != calm ] && mkdir $BOX/once 2> /dev/null && touch $BOX/down
         [ -e $BOX/down ] && {{ {failure}; }}
         case $1 in -0.[5-9]*) echo tangled; exit 2;; esac
         {BOWL}"
    );
    Sandbox::with_simulator(&script, options, stop)
}

const NO_LICENCE: &str = "echo 'no licence is free' >&2; exit 1";

#[test]
fn an_outage_is_shown_and_leaves_no_trace_in_the_history() {
    for (failure, options, slots) in [
        (NO_LICENCE, "", "1"),
        (NO_LICENCE, "retries = 1", "8"),
        ("echo licence lost", "fail_if = 'licence'", "3"),
        ("sleep 100", "timeout = '1s'", "4"),
    ] {
        let sandbox = licensed(failure, options, "evaluations = 48");
        let run = sandbox.spawn(&["run", "study.toml", "--out", "out", "--slots", slots]);
        run.wait_for_log("this looks like an outage");
        wait_until("the status shows it", || {
            sandbox
                .gass(&["status", "out"])
                .stdout
                .contains("Waiting for the simulator to work again")
        });
        fs::remove_file(sandbox.path("down")).unwrap();
        run.finish().expect(0).says("works again");
        sandbox.assert_calm_history("out");
    }
}

#[test]
fn an_outage_on_several_workers_is_sat_out_too() {
    let sandbox = licensed(NO_LICENCE, "", "evaluations = 48");
    let (coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
    let _workers = ["a", "b", "c"].map(|name| sandbox.worker(name, &address, &[]));
    coordinator.wait_for_log("this looks like an outage");
    fs::remove_file(sandbox.path("down")).unwrap();
    coordinator.finish().expect(0);
    sandbox.assert_calm_history("out");
}

#[test]
fn the_wait_ends_at_its_limit_or_with_ctrl_c_and_the_run_resumes_unharmed() {
    let sandbox = licensed(NO_LICENCE, "", "evaluations = 48\noutage = '2s'");
    let arguments = ["run", "study.toml", "--out", "out", "--slots", "1"];
    sandbox.gass(&arguments).expect(3).says("No candidate was charged").says("no licence is free");
    sandbox.edit("study.toml", "'2s'", "'1h'");
    let run = sandbox.spawn(&arguments);
    run.wait_for_log("waits for up to 1 h");
    run.signal(Signal::INT);
    run.finish().expect(130);
    fs::remove_file(sandbox.path("down")).unwrap();
    sandbox.run("out", &[]);
    sandbox.assert_calm_history("out");
}

#[test]
fn a_bad_region_costs_few_probes_and_none_if_they_are_turned_off() {
    for (stop, most) in [("", 5), ("outage = false", 0)] {
        let sandbox = licensed("true", "", &format!("evaluations = 200\n{stop}"));
        sandbox.edit("sim.sh", "-0.[5-9]*", "-*|0.[0-2]*");
        let finished = sandbox.gass(&["run", "study.toml", "--json"]).expect(0);
        assert!(
            finished.json()["failed"].as_u64().unwrap() > 10 && !finished.stderr.contains("outage")
        );
        assert!(sandbox.lines("calls").len() <= 200 + most);
    }
}

#[test]
fn a_simulator_that_never_runs_a_point_twice_is_not_taken_for_an_outage() {
    let script = "[ $GASS_ID = 7 ] && exit 1; mkdir $BOX/run-$GASS_ID && echo $1";
    let sandbox = Sandbox::with_simulator(script, "", "evaluations = 16\noutage = '1s'");
    let finished = sandbox.gass(&["run", "study.toml", "--json", "--slots", "1"]).expect(0);
    assert_eq!(finished.says("so this is no outage").json()["failed"], 1);
}

#[test]
fn a_program_that_vanishes_for_a_while_is_waited_for() {
    let sandbox = Sandbox::new();
    sandbox.script("disk/sim", "[ $GASS_ID = 5 ] && mv $BOX/disk $BOX/away; echo $GASS_ID");
    let objective = format!("command = ['{}']", sandbox.path("disk/sim").display());
    sandbox.write("study.toml", crate::support::study(&objective, "evaluations = 8"));
    let run = sandbox.spawn(&["run", "study.toml", "--json", "--slots", "1"]);
    run.wait_for_log("the run waits for up to");
    fs::rename(sandbox.path("away"), sandbox.path("disk")).unwrap();
    assert_eq!(run.finish().expect(0).json()["failed"], 0);
}

#[test]
fn retries_wait_longer_each_time_and_ctrl_c_ends_the_wait() {
    let sandbox = Sandbox::with_simulator("exit 1", "retries = 100", "evaluations = 1");
    let run = sandbox.spawn(&["run", "study.toml"]);
    ["500 ms", "1.0 s", "2.0 s"]
        .iter()
        .for_each(|pause| run.wait_for_log(&format!("tried again in {pause}")));
    run.signal(Signal::INT);
    run.finish().expect(130);
    assert!(sandbox.rows("study.run").is_empty());
}
