//! A disk that is full, if only for a moment, is the host's fault.

use std::fs;

use crate::support::{BOWL, Running, Sandbox, serving, study, wait_until};

/// `gass` with a disk of this size at `small`, which only it and its simulators see. `prepare` runs first.
fn on_small_disk(sandbox: &Sandbox, size: &str, prepare: &str, arguments: &str) -> Running {
    let script =
        format!(r#"mkdir -p small; mount -t tmpfs -o size={size} none small; {prepare} exec "$@""#);
    let mounted = ["unshare", "--mount", "sh", "-ec", &script, "sh"];
    Running::start(&mut sandbox.wrapped(&mounted, &Vec::from_iter(arguments.split(' '))))
}

/// A path on that disk.
fn within(process: &Running, sandbox: &Sandbox, name: &str) -> String {
    format!("/proc/{}/root{}", process.pid(), sandbox.path(name).display())
}

#[test]
fn a_quota_that_holds_two_evaluations_costs_no_candidate() {
    let script = format!(
        "mkdir -p $BOX/used; touch $BOX/used/$$; count=$(ls $BOX/used | wc -l); sleep 0.1; rm $BOX/used/$$
         [ $count -gt 2 -a $HOST != calm ] && echo 'field.dat: Disk quota exceeded' >&2 && exit 1; {BOWL}"
    );
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 40");
    let run = sandbox.gass(&["run", "study.toml", "--out", "out", "--slots", "8"]);
    run.expect(0).says("disk is full; for now, evaluations run");
    sandbox.assert_calm_history("out");
}

#[test]
#[ignore = "needs root, to mount a small file system, and Python"]
fn slots_that_share_a_small_disk_give_the_calm_history_with_every_kind_of_objective() {
    // None of them says why it fails, and the command goes on with what it could write.
    let write = "head -c 7000000 /dev/zero > field 2> /dev/null; sleep 0.2";
    let python = "import time\ndef f(p):\n    try:\n        open('field', 'wb').write(bytes(7000000))\n    except OSError:\n        return None\n    time.sleep(0.2)\n    return p['x']\n";
    let server = serving(write, "wc -c < field");
    for (objective, name, text) in [
        ("command = ['sh', 'sim']", "sim", format!("{write}; wc -c < field")),
        ("server = ['sh', 'sim']", "sim", server),
        ("python = 'sim.py:f'", "sim.py", python.to_owned()),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(name, text);
        sandbox.write("study.toml", study(objective, "evaluations = 24"));
        let arguments = "run study.toml --out out --slots 6 --work-dir small";
        on_small_disk(&sandbox, "16m", "", arguments).finish().expect(0).says("disk is full");
        sandbox.assert_calm_history("out");
    }
}

#[test]
#[ignore = "needs root, to mount a small file system"]
fn a_disk_that_another_program_fills_is_waited_for_even_before_the_first_success() {
    for first in [0, 11] {
        let script = format!(
            "[ $GASS_ID = {first} -a $HOST != calm ] && mkdir $BOX/once 2> /dev/null && cat /dev/zero > $BOX/small/other
             head -c 2000000 /dev/zero > field && {BOWL}"
        );
        let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 24");
        let run = on_small_disk(&sandbox, "16m", "", "run study.toml --out out --work-dir small");
        run.wait_for_log("the run waits for up to");
        std::thread::sleep(std::time::Duration::from_secs(8));
        fs::remove_file(within(&run, &sandbox, "small/other")).unwrap();
        run.finish().expect(0);
        sandbox.assert_calm_history("out");
    }
}

#[test]
#[ignore = "needs root, to mount a small file system"]
fn a_candidate_that_fills_any_disk_is_failed_and_its_neighbours_are_not() {
    let script =
        format!("sleep 0.1; [ $GASS_ID = 10 ] && exec cat /dev/zero > field; echo > log && {BOWL}");
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 24");
    let arguments = "run study.toml --out out --slots 4 --work-dir small";
    on_small_disk(&sandbox, "8m", "", arguments)
        .finish()
        .expect(0)
        .says("24 evaluations (1 failed)");
    assert!(sandbox.rows("out")[10]["error"].as_str().unwrap().contains("a disk was full"));
}

#[test]
#[ignore = "needs root, to mount a small file system"]
fn kept_directories_fill_neither_the_work_disk_nor_the_runs() {
    let script = format!(
        "echo note > log; head -c 6000000 /dev/zero > field || exit; [ $((GASS_ID % 3)) = 2 ] && exit 1; {BOWL}"
    );
    let sandbox = Sandbox::with_simulator(&script, "", "evaluations = 24");
    let (coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
    let worker = on_small_disk(
        &sandbox,
        "16m",
        "",
        &format!("worker --connect {address} --slots 1 --work-dir small"),
    );
    coordinator.finish().expect(0);
    assert!(!worker.finish().expect(0).says("is kept").stderr.contains("disk"));
    sandbox.assert_calm_history("out");

    let arguments = "run study.toml --out small/out --listen 127.0.0.1:0 --linger 10m";
    let run = on_small_disk(&sandbox, "4m", "", arguments);
    let out = within(&run, &sandbox, "small/out");
    wait_until("the run is over", || run.output().contains("24 evaluations (8 failed)"));
    let read = |name| fs::read_to_string(format!("{out}/run.failed/2/{name}")).unwrap();
    assert!(
        read("log") == "note\n" && read("gass.error").contains("Too large to keep: field (6 MB)")
    );
}

#[test]
#[ignore = "needs root, to mount a small file system"]
fn a_worker_waits_for_room_for_the_shipped_files() {
    for key in ["files", "links"] {
        let sandbox =
            Sandbox::with_simulator(BOWL, &format!("{key} = ['data']"), "evaluations = 8");
        sandbox.write("data", vec![1; 1 << 20]);
        let (coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
        let fill = "head -c 7900000 /dev/zero > small/other;";
        let worker = on_small_disk(
            &sandbox,
            "8m",
            fill,
            &format!("worker --connect {address} --work-dir small"),
        );
        worker.wait_for_log("will try again: the disk is too full for data");
        fs::remove_file(within(&worker, &sandbox, "small/other")).unwrap();
        assert!(!coordinator.finish().expect(0).stderr.contains("lost worker"));
        worker.finish().expect(0);
    }
}

#[test]
#[ignore = "needs root, to mount a small file system"]
fn a_spoilt_link_is_fetched_again_on_a_disk_that_holds_it_only_once() {
    let script = format!("[ $GASS_ID = 3 ] && echo >> little; sleep 0.05; {BOWL}");
    let sandbox = Sandbox::with_simulator(&script, "links = ['big', 'little']", "evaluations = 8");
    sandbox.write("big", vec![1; 2_500_000]);
    sandbox.write("little", "");
    let run = on_small_disk(&sandbox, "4m", "", "run study.toml --work-dir small");
    run.finish().expect(0).says("8 evaluations (1 failed)");
}

#[test]
#[ignore = "needs root, a loop device and mkfs.xfs"]
fn copies_share_their_blocks_where_the_file_system_has_reflinks() {
    // Eight copies at once would not fit.
    let script = "touch $BOX/up-$GASS_ID; until [ $(ls $BOX/up-* | wc -l) = 8 ]; do sleep 0.05; done; echo x >> data; wc -c < data";
    let sandbox = Sandbox::with_simulator(script, "files = ['data']", "evaluations = 8");
    sandbox.write("data", vec![1; 60_000_000]);
    let prepare = "truncate -s 320M image; mkfs.xfs -q image; mount -o loop image small;";
    let run = on_small_disk(&sandbox, "1m", prepare, "run study.toml --slots 8 --work-dir small");
    run.finish().expect(0);
    assert!(sandbox.rows("study.run").iter().all(|row| row["value"] == 60_000_002.0));
}
