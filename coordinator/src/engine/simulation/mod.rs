//! The real engine, scheduler and store under random faults, on virtual time. Only the workers and
//! the network are models.

mod host;
mod world;

use std::collections::HashSet;

use world::{Faults, World};

const SCHEDULES: u64 = 1200;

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
    // The schedules must really reach the hard cases.
    for incident in
        ["results lost in a crash", "work brought back", "late result", "set aside", "twin"]
    {
        assert!(seen.contains(incident), "{incident}");
    }
}
