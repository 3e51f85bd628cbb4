//! The real engine, scheduler and store under random faults, on virtual time. Only the workers and
//! the network are models.

mod host;
mod world;

use std::collections::HashSet;

use gass_common::evaluation::Fingerprint;
use world::{Faults, World};

const SCHEDULES: u64 = 1200;
const ASYNCHRONOUS_SCHEDULES: u64 = 600;
/// The schedules must really reach these.
const HARD_CASES: [&str; 5] =
    ["results lost in a crash", "work brought back", "late result", "set aside", "twin"];

/// Fails in one corner. The third has so few points that the search repeats itself and runs out.
const STUDIES: [&str; 3] = [
    "variables.x = { min = -1, max = 1, size = 2 }\nalgorithm.population = 6\nstop.evaluations = 45",
    "variables.x = { min = -1, max = 1, size = 2 }\nalgorithm = { name = 'gass', population = 16 }\nstop.iterations = 3\nobjective.rerun_stragglers = false",
    "variables.x = { min = -2, max = 3, size = 2, type = 'integer' }\nalgorithm.population = 8\nstop.target = -1",
];

#[test]
fn every_fault_schedule_ends_with_the_calm_history() {
    let calm = STUDIES.map(|study| World::new(study, 0, Faults::None).run().0);
    for history in &calm {
        assert!(history.len() >= 36 && history.iter().any(|(_, _, outcome)| outcome.is_err()));
    }
    let mut seen = HashSet::new();
    for seed in 0..SCHEDULES {
        let study = seed as usize % STUDIES.len();
        let (history, incidents) = World::new(STUDIES[study], seed, Faults::Random).run();
        for (row, expected) in history.iter().zip(&calm[study]) {
            assert_eq!(row, expected, "schedule {seed}");
        }
        assert_eq!(history.len(), calm[study].len(), "schedule {seed}");
        seen.extend(incidents);
    }
    assert!(HARD_CASES.iter().all(|incident| seen.contains(incident)), "{seen:?}");
}

/// With how many evaluations each ends, where that is fixed.
const ASYNCHRONOUS_STUDIES: [(&str, Option<usize>); 4] = [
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
    let mut seen = HashSet::new();
    for seed in 0..ASYNCHRONOUS_SCHEDULES {
        // The seed's lowest bit chooses whether there are broken hosts.
        let (study, count) = ASYNCHRONOUS_STUDIES[seed as usize / 2 % ASYNCHRONOUS_STUDIES.len()];
        let text = format!("algorithm.asynchronous = true\n{study}");
        let (history, incidents) = World::new(&text, seed, Faults::Random).run();
        assert!(count.is_none_or(|count| history.len() == count), "schedule {seed}");
        assert!(count.is_some() || history.last().unwrap().0 == 5, "schedule {seed}");
        let mut points = HashSet::new();
        for (_, point, result) in &history {
            assert_eq!(*result, host::simulate(point), "schedule {seed}");
            assert!(
                points.insert(Fingerprint::of(point)) || study.contains("noisy"),
                "schedule {seed}"
            );
        }
        seen.extend(incidents);
    }
    let own = ["candidates lost in a crash", "work stored and handed out during an update"];
    assert!(HARD_CASES.iter().chain(&own).all(|incident| seen.contains(incident)), "{seen:?}");
}
