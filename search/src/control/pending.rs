//! The designs that have an id and are not settled yet.

use std::collections::BTreeMap;
use std::ops::Range;

use gass_common::evaluation::{DesignId, Fingerprint, SimulationId};
use gass_optimizer::ProposalId;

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
        Self { point, fingerprint, proposal, plan: Plan::new() }
    }
}

pub(crate) struct Pending {
    next_id: u64,
    designs: BTreeMap<DesignId, PendingDesign>,
}

impl Pending {
    pub fn starting_at(next_id: u64) -> Self {
        Self { next_id, designs: BTreeMap::new() }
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

    /// The simulations that the plans of the first `most` designs among `ids` call for now.
    pub fn start(&mut self, ids: Range<u64>, most: usize) -> Vec<SimulationId> {
        let ids = DesignId(ids.start)..DesignId(ids.end.max(ids.start));
        let mut due = Vec::new();
        for (&design, PendingDesign { plan, .. }) in self.designs.range_mut(ids).take(most) {
            let indices = plan.start().filter(|&index| plan.awaits(index));
            due.extend(indices.map(|index| SimulationId { design, index }));
        }
        due
    }

    pub fn finish(&mut self, id: DesignId) -> Option<PendingDesign> {
        self.designs.remove(&id)
    }

    pub fn iter(&self) -> impl Iterator<Item = (DesignId, &PendingDesign)> {
        self.designs.iter().map(|(&id, design)| (id, design))
    }
}
