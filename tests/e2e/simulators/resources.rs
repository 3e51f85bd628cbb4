//! What a simulator is told of its slot, its cores and its GPUs.

use std::collections::BTreeSet;

use crate::support::{BOWL, Running, Sandbox, serving, study};

const UNSET: [&str; 4] =
    ["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "CUDA_VISIBLE_DEVICES"];

/// What `echo WORDS` gives on each slot. `objective` runs `sim.sh`.
fn seen(
    objective: &str,
    words: &str,
    slots: usize,
    flags: &[&str],
    set: &[(&str, &str)],
) -> Vec<String> {
    let sandbox = Sandbox::new();
    let note = format!(
        "echo {words} >> $BOX/seen; until [ $(wc -l < $BOX/seen) -ge {slots} ]; do sleep 0.02; done"
    );
    let rest = if objective.starts_with("server") {
        serving("true", "echo 1")
    } else {
        "echo 1".to_owned()
    };
    sandbox.script("sim.sh", &format!("{note}; {rest}"));
    sandbox.write("study.toml", study(objective, &format!("evaluations = {slots}")));
    let mut run = sandbox.command(&[&["run", "study.toml"], flags].concat());
    UNSET.iter().chain(&["GASS_SLOTS"]).for_each(|name| _ = run.env_remove(name));
    Running::start(run.envs(set.iter().copied())).finish().expect(0);
    BTreeSet::from_iter(sandbox.lines("seen")).into_iter().collect()
}

const COMMAND: &str = "command = './sim.sh'";

#[test]
fn each_slot_has_its_number_and_its_share_of_the_cores_unless_the_user_has_set_one() {
    let words = "$GASS_SLOT $GASS_THREADS $OMP_NUM_THREADS ${MKL_NUM_THREADS:--} ${OPENBLAS_NUM_THREADS:--}";
    let cores = std::thread::available_parallelism().unwrap().get();
    for (objective, slots) in [(COMMAND, 1), (COMMAND, 3), ("server = './sim.sh'", 2)] {
        let share = (cores / slots).max(1);
        let expected = (0..slots).map(|slot| format!("{slot} {share} {share} {share} {share}"));
        let flags = ["--slots", &slots.to_string()];
        assert_eq!(seen(objective, words, slots, &flags, &[]), Vec::from_iter(expected));
    }
    let with = |objective, set| seen(objective, words, 1, &["--slots", "1", "--threads", "5"], set);
    assert_eq!(with(COMMAND, &[("MKL_NUM_THREADS", "7")]), ["0 5 5 7 5"]);
    assert_eq!(with(COMMAND, &[("OMP_NUM_THREADS", "7")]), ["0 5 7 - -"]);
    assert_eq!(with("command = 'OMP_NUM_THREADS=7 sh sim.sh'", &[]), ["0 5 7 - -"]);
}

#[test]
fn gpus_are_shared_out_among_the_slots() {
    let words = "$GASS_SLOT ${CUDA_VISIBLE_DEVICES-unset}";
    let gpus = |slots, flags: &str, set| {
        seen(COMMAND, words, slots, &Vec::from_iter(flags.split(' ')), set)
    };
    assert_eq!(gpus(1, "--slots 1", &[]), ["0 unset"]);
    assert_eq!(gpus(3, "--gpus 3", &[]), ["0 0", "1 1", "2 2"]);
    assert_eq!(gpus(2, "--gpus 5 --slots 2", &[]), ["0 0,1", "1 2,3"]);
    let visible = [("CUDA_VISIBLE_DEVICES", "GPU-8a, 6,1")];
    assert_eq!(gpus(3, "--gpus 2 --slots 3", &visible), ["0 GPU-8a", "1 6", "2 GPU-8a"]);

    let sandbox = Sandbox::with_simulator("echo 1", "", "evaluations = 1");
    for role in [&["run", "study.toml"][..], &["worker", "--connect", "127.0.0.1:1"]] {
        let refused = Running::start(sandbox.command(role).args(["--gpus", "4"]).envs(visible));
        refused.finish().expect(2).says("--gpus is 4, but CUDA_VISIBLE_DEVICES=");
    }
    assert!(!sandbox.path("study.run").exists());
}

#[test]
fn mig_instances_are_named_by_uuid() {
    let sandbox = Sandbox::with_simulator(
        &format!("echo $GASS_SLOT $CUDA_VISIBLE_DEVICES >> \"$BOX/seen\"; sleep 0.1\n{BOWL}"),
        "",
        "evaluations = 8",
    );
    let listed = "GPU 0: A100 (UUID: GPU-1)\n  MIG 3g.20gb Device 0: (UUID: MIG-a)\n  MIG 3g.20gb Device 1: (UUID: MIG-b)";
    sandbox.script("bin/nvidia-smi", &format!("echo '{listed}'"));
    let path = format!("{}:{}", sandbox.path("bin").display(), std::env::var("PATH").unwrap());
    let mut command = sandbox.command(&["run", "study.toml", "--gpus=2"]);
    Running::start(command.env("PATH", path).env_remove("CUDA_VISIBLE_DEVICES")).finish().expect(0);
    let seen = BTreeSet::from_iter(sandbox.lines("seen"));
    assert_eq!(Vec::from_iter(seen), ["0 MIG-a", "1 MIG-b"]);
}
