//! A study's real search on a virtual clock. As in the coordinator, a free slot is filled before the
//! update that its result sets off has ended.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use gass_common::evaluation::{DesignId, SimulationId};
use gass_common::outputs::Outputs;
use gass_common::study::{Source, Study};
use gass_search::{Assessment, Demand, Simulated, Step, StopReason, StudySearch, Updated};

/// In the unit of the run times, which is about one evaluation.
const UPDATE_TIME: f64 = 0.001;

/// Its outputs, or `None` if it fails, and how long it takes.
pub type Simulation = (Option<Outputs>, f64);

pub struct Cluster {
    pub search: StudySearch,
    pub slots: usize,
    pub now: f64,
    queued: VecDeque<SimulationId>,
    /// By the bits of the time at which each ends, which sort as the times do.
    running: BTreeMap<(u64, SimulationId), Option<Outputs>>,
    update: Option<(f64, Updated)>,
    finished: BTreeMap<DesignId, Assessment>,
}

pub fn parse(study: &str) -> Arc<Study> {
    let study = Study::parse(Source::new("study.toml", study)).unwrap();
    Arc::new(study.with_measurements(".".as_ref()).unwrap())
}

impl Cluster {
    pub fn new(study: &str, seed: u64, slots: usize) -> Self {
        Self {
            search: StudySearch::new(parse(study), seed).unwrap(),
            slots,
            now: 0.0,
            queued: VecDeque::new(),
            running: BTreeMap::new(),
            update: None,
            finished: BTreeMap::new(),
        }
    }

    /// Runs until the search stops, or the clock has passed `horizon`. `simulate` is given a point,
    /// with the places of its level and its case after it, and the time at which its simulation begins.
    pub fn run(
        &mut self,
        horizon: f64,
        mut simulate: impl FnMut(&[f64], f64) -> Simulation,
    ) -> Option<StopReason> {
        while self.now <= horizon {
            if let Some(reason) = self.ask() {
                return Some(reason);
            }
            while self.running.len() < self.slots
                && let Some(id) = self.queued.pop_front()
            {
                let (outputs, time) = simulate(&self.search.inputs(id).unwrap(), self.now);
                self.running.insert(((self.now + time).to_bits(), id), outputs);
            }
            if let Some(update) = self.search.take_update() {
                self.update = Some((self.now + UPDATE_TIME, update.run()));
            }
            self.take_next_event();
        }
        None
    }

    fn ask(&mut self) -> Option<StopReason> {
        loop {
            let free = self.slots.saturating_sub(self.running.len() + self.queued.len());
            let step =
                self.search.step(Demand { slots: self.slots, free, is_quick: false }).unwrap();
            self.finished.extend(self.search.take_settled().map(|(id, own)| (id.design, own)));
            match step {
                Step::Simulate(ids, _) => self.queued.extend(ids),
                Step::Recall(ids) => ids.into_iter().for_each(|id| {
                    self.search.recall(id, &self.finished[&id], &Simulated::default()).unwrap()
                }),
                Step::Again => {}
                Step::Wait => return None,
                Step::Stop(reason) => return Some(reason),
                Step::Refuse(mistake) => panic!("{mistake}"),
            }
        }
    }

    fn take_next_event(&mut self) {
        let next = self.running.keys().next().map(|(end, _)| f64::from_bits(*end));
        if let Some((end, updated)) = self.update.take_if(|(end, _)| next.is_none_or(|t| *end <= t))
        {
            self.now = end;
            return self.search.finish_update(updated);
        }
        let ((end, id), outputs) = self.running.pop_first().expect("the search waits for nothing");
        self.now = f64::from_bits(end);
        assert!(self.search.record(id, outputs).unwrap());
    }
}
