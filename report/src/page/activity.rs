//! How much each worker has done, and when.

use std::collections::BTreeMap;
use std::sync::Arc;

use gass_coordinator::store::Simulation;

const BUCKETS: usize = 256;
/// Workers beyond this many share one entry.
const MOST_WORKERS: usize = 4000;

#[derive(Clone)]
pub(super) struct Activity {
    pub workers: BTreeMap<Arc<str>, WorkerActivity>,
    /// It doubles whenever the run outgrows the buckets.
    pub bucket_seconds: f64,
}

#[derive(Clone)]
pub(super) struct WorkerActivity {
    pub evaluations: u64,
    pub failed: u64,
    /// The start of its first evaluation and the end of its last.
    pub first: f64,
    pub last: f64,
    /// The seconds of simulation in each bucket of the run's wall time.
    pub busy: Vec<f64>,
}

impl Default for Activity {
    fn default() -> Self {
        Self { workers: BTreeMap::new(), bucket_seconds: 1.0 / 1024.0 }
    }
}

impl Default for WorkerActivity {
    fn default() -> Self {
        Self {
            evaluations: 0,
            failed: 0,
            first: f64::INFINITY,
            last: 0.0,
            busy: vec![0.0; BUCKETS],
        }
    }
}

impl Activity {
    pub fn add(&mut self, simulation: &Simulation, has_failed: bool) {
        let end = if simulation.finished.is_finite() { simulation.finished } else { 0.0 };
        let start = (end - simulation.seconds).max(0.0);
        self.cover(end);
        let is_extra =
            self.workers.len() >= MOST_WORKERS && !self.workers.contains_key(&simulation.worker);
        let work = self
            .workers
            .entry(if is_extra { "(others)".into() } else { Arc::clone(&simulation.worker) })
            .or_default();
        work.evaluations += 1;
        work.failed += u64::from(has_failed);
        (work.first, work.last) = (work.first.min(start), work.last.max(end));
        let width = self.bucket_seconds;
        for (index, busy) in work
            .busy
            .iter_mut()
            .enumerate()
            .take((end / width) as usize + 1)
            .skip((start / width) as usize)
        {
            *busy += end.min((index + 1) as f64 * width) - start.max(index as f64 * width);
        }
    }

    fn cover(&mut self, seconds: f64) {
        while seconds >= self.bucket_seconds * BUCKETS as f64 {
            self.bucket_seconds *= 2.0;
            for work in self.workers.values_mut() {
                work.busy = work.busy.chunks(2).map(|pair| pair.iter().sum()).collect();
                work.busy.resize(BUCKETS, 0.0);
            }
        }
    }
}
