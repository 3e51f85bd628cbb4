//! The designs that have an id and are not settled yet.

use std::collections::BTreeMap;
use std::ops::Range;

use gass_common::evaluation::{DesignId, Fingerprint, SimulationId};
use gass_common::outputs::Outputs;
use gass_common::study::Study;
use gass_optimizer::ProposalId;

use crate::answer::summary::Spent;
use crate::plan::Plan;

/// Points of one round with consecutive ids, as they are stored.
#[derive(Clone, Default)]
pub struct Candidates {
    pub round: u64,
    pub first_id: u64,
    pub dimension: usize,
    pub fingerprints: Vec<Fingerprint>,
    /// Row after row.
    pub points: Vec<f64>,
}

impl Candidates {
    pub fn new(round: u64, first_id: u64, dimension: usize) -> Self {
        Self { round, first_id, dimension, ..Self::default() }
    }

    pub fn ids(&self) -> Range<u64> {
        self.first_id..self.first_id + self.fingerprints.len() as u64
    }

    pub fn push(&mut self, point: &[f64], fingerprint: Fingerprint) {
        self.points.extend_from_slice(point);
        self.fingerprints.push(fingerprint);
    }

    pub fn point(&self, id: DesignId) -> Option<&[f64]> {
        let index = usize::try_from(id.0.checked_sub(self.first_id)?).ok()?;
        self.points.chunks_exact(self.dimension.max(1)).nth(index)
    }
}

pub(crate) struct PendingDesign {
    pub point: Vec<f64>,
    pub fingerprint: Fingerprint,
    /// What the optimiser knows it by, unless it has been told or did not ask.
    pub proposal: Option<ProposalId>,
    pub plan: Plan,
}

impl PendingDesign {
    pub fn new(point: Vec<f64>, fingerprint: Fingerprint, proposal: Option<ProposalId>) -> Self {
        Self { point, fingerprint, proposal, plan: Plan::default() }
    }
}

pub(crate) struct Pending {
    next_id: u64,
    designs: BTreeMap<DesignId, PendingDesign>,
    /// Of all their plans together, and those of them that have not been handed out.
    running: Spent,
    due: Vec<SimulationId>,
}

impl Pending {
    pub fn starting_at(next_id: u64) -> Self {
        Self { next_id, designs: BTreeMap::new(), running: Spent::default(), due: Vec::new() }
    }

    pub fn finished_below(&self) -> u64 {
        self.designs.first_key_value().map_or(self.next_id, |(id, _)| id.0)
    }

    pub fn next_id(&self) -> u64 {
        self.next_id
    }

    /// Passes the next id over.
    pub fn skip(&mut self) -> DesignId {
        self.next_id += 1;
        DesignId(self.next_id - 1)
    }

    pub fn len(&self) -> usize {
        self.designs.len()
    }

    pub fn is_empty(&self) -> bool {
        self.designs.is_empty()
    }

    pub fn insert(&mut self, id: DesignId, design: PendingDesign) {
        self.next_id = self.next_id.max(id.0 + 1);
        self.designs.insert(id, design);
    }

    pub fn get(&self, id: DesignId) -> Option<&PendingDesign> {
        self.designs.get(&id)
    }

    pub fn plan_mut(&mut self, id: DesignId) -> Option<&mut Plan> {
        self.designs.get_mut(&id).map(|design| &mut design.plan)
    }

    pub fn running(&self) -> Spent {
        self.running
    }

    pub fn is_idle(&self) -> bool {
        self.running.simulations == 0
    }

    /// Those among `ids` that have no simulation yet.
    pub fn unstarted(&self, ids: Range<u64>) -> Vec<DesignId> {
        let all = self.designs.range(DesignId(ids.start)..DesignId(ids.end.max(ids.start)));
        let unstarted =
            all.filter(|(_, own)| own.plan.running.is_empty() && own.plan.simulated.is_empty());
        unstarted.map(|(&id, _)| id).collect()
    }

    /// Adds those simulations to a design's plan that it does not have.
    pub fn start(&mut self, study: &Study, design: DesignId, mut wave: Vec<u32>) {
        let Some(PendingDesign { plan, .. }) = self.designs.get_mut(&design) else { return };
        wave.retain(|&index| !plan.has_called_for(index));
        for &index in &wave {
            self.running = self.running.and(Spent::of(study, index, 1));
            self.due.push(SimulationId { design, index });
        }
        wave.append(&mut plan.running);
        wave.sort_unstable();
        plan.running = wave;
    }

    /// The simulations to run now, if any. Each is named once.
    pub fn take_due(&mut self) -> Option<Vec<SimulationId>> {
        Some(std::mem::take(&mut self.due)).filter(|due| !due.is_empty())
    }

    /// Takes in a result, if it is awaited. Returns whether that ends its design's wave.
    pub fn record(
        &mut self,
        study: &Study,
        id: SimulationId,
        outputs: Option<Outputs>,
    ) -> Option<bool> {
        let plan = &mut self.designs.get_mut(&id.design)?.plan;
        plan.running.remove(plan.running.binary_search(&id.index).ok()?);
        plan.simulated.insert(id.index, outputs);
        self.running = self.running.less(Spent::of(study, id.index, 1));
        Some(plan.running.is_empty())
    }

    pub fn finish(&mut self, id: DesignId) -> Option<PendingDesign> {
        self.designs.remove(&id)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut PendingDesign> {
        self.designs.values_mut()
    }

    pub fn iter(&self) -> impl Iterator<Item = (DesignId, &PendingDesign)> {
        self.designs.iter().map(|(&id, design)| (id, design))
    }
}
