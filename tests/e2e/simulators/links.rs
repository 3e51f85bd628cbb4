//! Linked files: one copy for each host, which no evaluation can spoil for another.

use crate::support::{BOWL, Running, Sandbox, serving, study, wait_until};

#[test]
fn the_workers_of_a_host_share_one_copy_and_the_last_removes_it() {
    let script = format!(
        "ls -Li mesh/a/nodes >> $BOX/inodes-$HOST; [ -L mesh/a/nodes -a ! -L mesh/own -a ! -L sim.sh ] || exit
         [ $(cat mesh/a/nodes) = 12 ] && echo > mesh/new && echo >> mesh/own && mesh/tool || exit
         until [ -e $BOX/go ]; do sleep 0.02; done; {BOWL}"
    );
    let options = "links = ['mesh/']\nfiles = ['mesh/own']";
    let sandbox = Sandbox::with_simulator(&script, options, "evaluations = 16");
    sandbox.write("mesh/a/nodes", "12");
    sandbox.write("mesh/own", "");
    sandbox.script("mesh/tool", "true");
    let (coordinator, address) = sandbox.coordinator("out", &[]);
    let start = |name| {
        let mut worker = sandbox.command(&["worker", "--connect", &address]);
        Running::start(worker.env("HOST", name).env("GASS_LOG", "gass_worker=debug"))
    };
    let workers = ["a", "b", "c"].map(start);
    let inodes = || ["a", "b", "c"].map(|name| sandbox.lines(&format!("inodes-{name}")).pop());
    wait_until("all three work", || inodes().iter().all(Option::is_some));
    assert!(inodes().iter().all(|inode| *inode == inodes()[0]));
    sandbox.write("go", "");
    assert_eq!(coordinator.finish().expect(0).json()["failed"], 0);
    let logs = workers.map(|worker| worker.finish().expect(0).stderr).concat();
    assert_eq!(logs.matches("fetching mesh/a/nodes").count(), 1, "{logs}");
    assert_eq!(sandbox.entries("tmp"), [] as [std::path::PathBuf; 0]);
}

#[test]
fn an_evaluation_that_changes_a_linked_file_fails_and_no_other_sees_the_change() {
    for spoil in [
        "chmod u+w data; echo 2 > data",
        "cp -p data old; chmod u+w data; echo 2 > data; touch -r old data",
        "rm -f $(readlink data)",
    ] {
        let script = format!("[ $GASS_ID = 5 ] && {{ {spoil}; }}; sleep 0.1; cat data");
        let sandbox = Sandbox::with_simulator(&script, "links = ['data']", "evaluations = 16");
        sandbox.write("data", "1\n");
        let (coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
        let _workers = ["a", "b"].map(|name| sandbox.worker(name, &address, &["--slots", "3"]));
        coordinator.finish().expect(0);
        let complaint = "the simulator changed the linked file data";
        for row in sandbox.rows("out") {
            let is_blamed = row["error"].as_str().is_some_and(|error| error.contains(complaint));
            assert!(if row["id"] == 5 { is_blamed } else { row["value"] == 1.0 }, "{spoil}: {row}");
        }
        sandbox.gass(&["replay", "out", "--id", "5"]).expect(3).says(complaint);
        sandbox.gass(&["replay", "out"]).expect(0).says("the same value");
        assert_eq!(sandbox.read("data"), "1\n");
    }
}

#[test]
fn replacing_a_link_or_changing_a_mode_harms_nobody() {
    let script = serving("chmod +x data", "cat data; rm data; echo 2 > data");
    let sandbox = Sandbox::new();
    sandbox.script("sim.sh", &script);
    sandbox.write("data", "1");
    sandbox
        .write("study.toml", study("server = ['./sim.sh']\nlinks = ['data']", "evaluations = 8"));
    sandbox.run("out", &[]);
    assert!(sandbox.rows("out").iter().all(|row| row["value"] == 1.0));
}

#[test]
fn a_worker_fetches_again_what_a_cleaner_has_removed() {
    let script = format!(
        "cat copied linked > /dev/null || exit; {BOWL}
         [ $GASS_ID = 3 -a $HOST != calm ] && mkdir $BOX/once && rm -rf $BOX/tmp/*; true"
    );
    let options = "files = ['copied']\nlinks = ['linked']";
    let sandbox = Sandbox::with_simulator(&script, options, "evaluations = 8");
    ["copied", "linked"].iter().for_each(|name| sandbox.write(name, name));
    sandbox.run("out", &["--slots", "1"]);
    sandbox.assert_calm_history("out");
}

#[test]
fn check_advises_links_and_a_run_resumes_with_them() {
    let sandbox = Sandbox::with_simulator("wc -c < big", "files = ['big']", "evaluations = 2");
    sandbox.write("big", vec![0; 12_000_000]);
    let check = || sandbox.gass(&["check", "study.toml"]);
    check().expect(0).says("own copy of 12 MB of files, the largest being big").says("`links`");
    sandbox.run("out", &[]);
    sandbox.edit("study.toml", "files =", "links = ['./big']\nfiles =");
    check().expect(2).says("objective.links").says("either copied or linked");
    sandbox.edit("study.toml", "files = ['big']", "");
    assert!(!check().expect(0).stderr.contains("`links`"));
    sandbox.edit("study.toml", "evaluations = 2", "evaluations = 4");
    let result = sandbox.run("out", &[]);
    assert!(result["evaluations"] == 4 && result["failed"] == 0);
}

#[test]
#[ignore = "needs python3"]
fn a_python_function_is_checked_with_its_linked_files() {
    let sandbox = Sandbox::new();
    sandbox.write("model.py", "def f(p):\n    return p['x'] + float(open('data').read())\n");
    sandbox.write("data", "7");
    sandbox
        .write("study.toml", study("python = 'model.py:f'\nlinks = ['data']", "evaluations = 1"));
    sandbox.gass(&["check", "study.toml"]).expect(0).says("Value: 7.0");
}
