//! The *working set*: the few cases that have lately decided about designs. Every design begins with them.

use std::collections::{BTreeMap, BTreeSet};

use gass_common::study::Study;
use serde::{Deserialize, Serialize};

use crate::score::{ScoreSheet, Table, badness};

/// A case leaves when it has decided nothing in so many designs, and so many more for each variable
/// and for each design that is under way.
const PATIENCE: [u64; 3] = [8, 2, 3];
/// A limit decides from this share of its size short of it.
const NEAR: f64 = 0.02;

/// Its fields are part of the stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Working {
    /// Each with the count of designs when it last decided.
    members: BTreeMap<u32, u64>,
    /// The worst of each goal and limit, in the last design that had all cases.
    suspects: Vec<u32>,
    designs: u64,
}

impl Working {
    /// Until any is known to decide, it is the first.
    pub fn cases(&self) -> impl Iterator<Item = u32> {
        self.members.keys().copied().chain(self.members.is_empty().then_some(0))
    }

    pub fn suspects(&self) -> impl Iterator<Item = u32> {
        self.suspects.iter().copied()
    }

    pub fn fits(&self, study: &Study) -> bool {
        self.cases().chain(self.suspects()).all(|case| case < study.cases.count())
    }

    /// Takes note of a case that has failed a design, or stopped it.
    pub fn blame(&mut self, case: u32) {
        self.members.insert(case, self.designs);
    }

    /// Takes note of a design at the last level. So many `others` run beside it, and end before what
    /// it has taught can show.
    pub fn learn(&mut self, study: &Study, sheet: &ScoreSheet<'_>, others: usize) {
        let Some(table) = sheet.table() else { return };
        let worst = self.worst_cases(study, sheet, &table);
        self.designs += 1;
        for &(column, case, excess) in &worst {
            let limit =
                column.checked_sub(study.goals.len()).map(|own| &study.constraints[own].bounds);
            if limit.is_none_or(|bounds| excess > -NEAR * bounds.scale()) {
                self.members.insert(case, self.designs);
            }
        }
        for case in self.binding(study, sheet) {
            self.members.insert(case, self.designs);
        }
        if sheet.has_all_cases() {
            self.suspects = worst.into_iter().map(|(_, case, _)| case).collect();
        }
        let patience = PATIENCE[0]
            + PATIENCE[1] * study.variables.dimension() as u64
            + PATIENCE[2] * others as u64;
        let latest = self.members.values().copied().max().unwrap_or(0);
        self.members.retain(|_, since| *since + patience > self.designs || *since == latest);
    }

    /// The cases of a sheet that a model should know: its own, and the worst of each goal and limit.
    pub fn told(&self, study: &Study, sheet: &ScoreSheet<'_>) -> Vec<u32> {
        let worst = sheet.table().map(|table| self.worst_cases(study, sheet, &table));
        let worst = worst.into_iter().flatten().map(|(_, case, _)| case);
        let mut cases =
            Vec::from_iter(self.cases().filter(|&case| sheet.case(case).is_some()).chain(worst));
        cases.extend(cases.is_empty().then(|| study.cases.case(sheet.first().index())));
        cases.sort_unstable();
        cases.dedup();
        cases
    }

    /// The worst case of each element of a series, where that is near its limit. Two loads may each bind in another place.
    fn binding(&self, study: &Study, sheet: &ScoreSheet<'_>) -> BTreeSet<u32> {
        let mut found = BTreeSet::new();
        for constraint in study.constraints.iter().filter(|own| !own.is_on_inputs) {
            let (bounds, mut worst) = (constraint.bounds, Vec::<(f64, bool, u32)>::new());
            for own in sheet.cases_for(constraint.quantity.formula()) {
                let case = study.cases.case(own.index());
                let rank = |number| (bounds.excess(number), self.members.contains_key(&case), case);
                let ranks = own.series(constraint).into_iter().flatten().map(rank);
                for (place, rank) in ranks.enumerate() {
                    match worst.get_mut(place) {
                        Some(worst) if (rank.0, rank.1) > (worst.0, worst.1) => *worst = rank,
                        Some(_) => {}
                        None => worst.push(rank),
                    }
                }
            }
            found
                .extend(worst.iter().filter(|own| own.0 > -NEAR * bounds.scale()).map(|own| own.2));
        }
        found
    }

    /// For each column in which the cases differ, the worst and how bad it is. Of equals, a member counts.
    fn worst_cases(
        &self,
        study: &Study,
        sheet: &ScoreSheet<'_>,
        table: &Table,
    ) -> Vec<(usize, u32, f64)> {
        let cases = Vec::from_iter(sheet.cases().map(|case| study.cases.case(case.index())));
        let worst = |column: usize| {
            let all = cases
                .iter()
                .zip(&table.0[column])
                .map(|(&case, &own)| (column, case, badness(study, column, own)));
            let is_member = |case| self.members.contains_key(&case);
            all.rev().max_by(|one, other| {
                one.2.total_cmp(&other.2).then(is_member(one.1).cmp(&is_member(other.1)))
            })
        };
        (0..table.0.len()).filter(|&column| table.varies(column)).filter_map(worst).collect()
    }
}
