//! The real engine, scheduler and store under random faults, on virtual time. Only the workers and
//! the network are models. `FAULT_SCHEDULES` sets how many schedules the two tests run together,
//! and `FIRST_SCHEDULE` where each begins.

mod worker;
mod world;

use std::collections::{BTreeMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

use gass_common::evaluation::Fingerprint;
use gass_search::Flaw;
use world::{BAD_LUCK, Design, Faults, World};

const QUICK_SHARE: u64 = 1500;
/// The schedules must really reach these.
const HARD_CASES: [&str; 11] = [
    "crash during a commit",
    "results lost in a crash",
    "work brought back",
    "late result",
    "set aside",
    "twin",
    "shared host",
    "hanging host",
    "full disk",
    "outage",
    "suspension",
];

/// Runs so many thirds of the schedules on all cores. `check` returns what happened in one.
fn explore(thirds: u64, wanted: &[&str], check: impl Fn(u64) -> HashSet<&'static str> + Sync) {
    let setting = |name, default| std::env::var(name).map_or(default, |own| own.parse().unwrap());
    let count = (setting("FAULT_SCHEDULES", QUICK_SHARE) * thirds).div_ceil(3);
    let first = setting("FIRST_SCHEDULE", 0);
    let next = AtomicU64::new(first);
    let (seen, failed) = (Mutex::new(BTreeMap::<_, u64>::new()), Mutex::new(Vec::new()));
    let work = || {
        while let seed = next.fetch_add(1, Ordering::Relaxed)
            && seed < first + count
            && failed.lock().unwrap().len() < 5
        {
            match catch_unwind(AssertUnwindSafe(|| check(seed))) {
                Ok(incidents) => {
                    let mut seen = seen.lock().unwrap();
                    incidents
                        .into_iter()
                        .for_each(|incident| *seen.entry(incident).or_default() += 1)
                }
                Err(_) => {
                    println!("Schedule {seed} fails.");
                    failed.lock().unwrap().push(seed)
                }
            }
        }
    };
    let cores = std::thread::available_parallelism().unwrap().get();
    std::thread::scope(|scope| (0..cores).for_each(|_| drop(scope.spawn(work))));
    let (seen, failed) = (seen.into_inner().unwrap(), failed.into_inner().unwrap());
    println!("In {count} schedules: {seen:?}");
    assert!(failed.is_empty(), "these schedules fail: {failed:?}");
    // Fewer are run only to replay one that failed.
    if 3 * count >= QUICK_SHARE {
        assert!(HARD_CASES.iter().chain(wanted).all(|incident| seen.contains_key(incident)));
        assert!(seen.get(BAD_LUCK).is_none_or(|&unlucky| 100 * unlucky < count));
    }
}

/// Fails in one corner. The third has so few points that the search repeats itself and runs out.
const STUDIES: [&str; 4] = [
    "variables.x = { min = -1, max = 1, size = 2 }\nalgorithm.population = 6\nstop.evaluations = 45",
    "variables.x = { min = -1, max = 1, size = 2 }\nalgorithm = { name = 'gass', population = 16 }\nstop.iterations = 3\nobjective.rerun_stragglers = false",
    "variables.x = { min = -2, max = 3, size = 2, type = 'integer' }\nalgorithm.population = 8\nstop.target = -1",
    CASES,
];

/// With levels and early stops too.
const CASES: &str = "variables.x = { min = -1, max = 1, size = 2 }\nstop.evaluations = 36
    variables.mesh.levels = [8, 2]\ncases.load = [1, 2, 3]\noutputs.heat = { after = 'T', all = true }
    constraints = { cool = 'heat <= 1.2', warm = 'max(heat) >= 0.1' }\nobjective.stop_early = ['cool']";

#[test]
fn every_fault_schedule_ends_with_the_calm_history() {
    let calm = STUDIES.map(|study| World::new(study, 0, Faults::None).run().0);
    for history in &calm {
        assert!(history.len() >= 36 && history.iter().any(|own| own.assessment.is_failure()));
    }
    let flaws = || calm[3].iter().filter_map(|own| own.assessment.flaw.as_ref());
    assert!(
        flaws().any(|own| matches!(own, Flaw::Stopped(_)))
            && flaws().any(|own| matches!(own, Flaw::Partial(_)))
    );
    explore(2, &[], |seed| {
        // The seed's lowest bit chooses whether there are broken hosts.
        let study = seed as usize / 2 % STUDIES.len();
        let (history, incidents) = World::new(STUDIES[study], seed, Faults::Random).run();
        for (id, (row, expected)) in history.iter().zip(&calm[study]).enumerate() {
            assert_eq!(row, expected, "evaluation {id} of schedule {seed}");
        }
        assert!(history.len() == calm[study].len() || incidents.contains(BAD_LUCK));
        incidents
    });
}

/// With how many evaluations each ends, where that is fixed.
const ASYNCHRONOUS_STUDIES: [(&str, Option<usize>); 5] = [
    (CASES, Some(36)),
    ("variables.x = { min = -1, max = 1, size = 2 }\nstop.evaluations = 60", Some(60)),
    ("variables.x = { min = -2, max = 3, size = 2, type = 'integer' }\nstop.target = -1", Some(36)),
    (
        "variables.x = { min = -1, max = 1, size = 2 }\nstop.evaluations = 50\nobjective.noisy = true",
        Some(50),
    ),
    (
        "variables.x = { min = -1, max = 1, size = 2 }\nstop.iterations = 6\nobjective.rerun_stragglers = false",
        None,
    ),
];

/// The world also derives each history again from its journal.
#[test]
fn without_rounds_no_fault_schedule_loses_a_result_or_counts_one_twice() {
    let own = ["candidates lost in a crash", "work stored and handed out during an update"];
    explore(1, &own, |seed| {
        let (study, count) = ASYNCHRONOUS_STUDIES[seed as usize / 2 % ASYNCHRONOUS_STUDIES.len()];
        let text = format!("algorithm.asynchronous = true\n{study}");
        let (history, incidents) = World::new(&text, seed, Faults::Random).run();
        if !incidents.contains(BAD_LUCK) {
            assert!(count.is_none_or(|count| history.len() == count), "schedule {seed}");
            assert!(count.is_some() || history.last().unwrap().round == 5, "schedule {seed}");
        }
        let mut points = HashSet::new();
        for Design { point, simulations, .. } in &history {
            for (inputs, outcome) in simulations.values() {
                assert_eq!(*outcome, worker::simulate(inputs), "schedule {seed}");
            }
            assert!(
                points.insert(Fingerprint::of(point)) || study.contains("noisy"),
                "schedule {seed}"
            );
        }
        incidents
    });
}

/// The world also checks that the stored front is exact. Its models are slow, so few schedules run.
#[test]
fn no_fault_schedule_spoils_a_front() {
    let study = "minimize = ['value', 'x[0]']\nvariables.x = { min = -1, max = 1, size = 2 }
        stop.patience = 12\nstop.evaluations = 32";
    let calm = World::new(study, 0, Faults::None).run().0;
    for seed in 0..16 {
        let (history, incidents) = World::new(study, seed, Faults::Random).run();
        assert!(history == calm || incidents.contains(BAD_LUCK), "schedule {seed}");
        World::new(&format!("algorithm.asynchronous = true\n{study}"), seed, Faults::Random).run();
    }
}

/// The same for explored designs and for parts.
#[test]
fn no_fault_schedule_spoils_a_sweep_or_a_yield() {
    let study = "minimize = '-x[0]'\nvariables.x = { min = -1, max = 1, size = 2, scatter = { sigma = 0.05 } }
        constraints = { near = 'value <= 0.5', made = 'yield >= 0.9' }
        explore = { grid = { x = 3 }, sample = 4 }\nstop.simulations = 110";
    let calm = World::new(study, 0, Faults::None).run().0;
    assert!(calm.iter().filter(|design| design.simulations.len() > 10).count() > 1);
    for seed in 0..16 {
        let (history, incidents) = World::new(study, seed, Faults::Random).run();
        assert!(history == calm || incidents.contains(BAD_LUCK), "schedule {seed}");
        World::new(&format!("algorithm.asynchronous = true\n{study}"), seed, Faults::Random).run();
    }
}
