//! Samples that were simulated in different cases or at different levels, made alike. What one lacks
//! is estimated from what it has, anew for each plan, so that all share the latest correction.

use std::collections::{BTreeMap, BTreeSet};

use super::frame::{is_ordered, unit};
use super::sample::{Sample, in_blocks, worst};
use crate::model::correction::{Correction, Link};
use crate::problem::{Axis, are_finite};

const MESH_BLOCKS: usize = 16;
/// Longer lists may be of one length only because they have been pooled.
const MOST_MATCHED: usize = 64;

/// One list of each condition, in each sample that has it.
type Known = BTreeMap<u32, BTreeMap<usize, Vec<f64>>>;

/// Gives every sample the elements of each condition at the best level that any has.
pub(super) fn complete(samples: &mut [Sample], axes: &[Axis]) {
    let parts = || samples.iter().flat_map(|sample| &*sample.observation.parts);
    let Some(first) = parts().min_by_key(|part| part.depth) else { return };
    let wanted = parts().filter(|part| part.depth == first.depth).map(|part| part.condition);
    let wanted = BTreeSet::from_iter(wanted);
    let scaled = |sample: &Sample| {
        let ordered = sample.point.iter().zip(axes).filter(|(_, axis)| is_ordered(axis));
        Vec::from_iter(ordered.map(|(x, axis)| x / unit(axis)))
    };
    let points = Vec::from_iter(samples.iter().map(scaled));
    let mut corrections = Corrections { points, made: BTreeMap::new() };
    let mut lists = vec![vec![Vec::new(); first.lists.len()]; samples.len()];
    for place in 0..first.lists.len() {
        let (known, mut columns) = (known(samples, place), Vec::new());
        for &condition in &wanted {
            let column = corrections.column(&known, condition);
            // A number that no case changes is modelled once.
            columns.extend((!columns.contains(&column)).then_some(column));
        }
        for (index, lists) in lists.iter_mut().enumerate() {
            lists[place] = columns.iter().flat_map(|column| &column[index]).copied().collect();
        }
    }
    if first.depth > 0 {
        anchor(&mut lists, samples);
    }
    for (sample, lists) in samples.iter_mut().zip(lists) {
        if lists.iter().all(|list| are_finite(list) && !list.is_empty()) {
            sample.revise(lists);
        }
    }
}

/// Where no sample has the last level, moves each constraint to what the newest is estimated to have there.
fn anchor(lists: &mut [Vec<Vec<f64>>], samples: &[Sample]) {
    let Some(newest) = samples.last() else { return };
    for (place, excess) in newest.observation.constraints.iter().enumerate() {
        let shift = excess - worst(&lists[samples.len() - 1][place]);
        lists.iter_mut().flat_map(|own| &mut own[place]).for_each(|own| *own += shift);
    }
}

/// The lists are cut into as many blocks as the shortest has elements. The elements of two meshes do
/// not match one by one, so those get few blocks.
fn known(samples: &[Sample], place: usize) -> Known {
    let all = samples.iter().enumerate().flat_map(|(index, sample)| {
        sample
            .observation
            .parts
            .iter()
            .filter_map(move |part| Some((part.condition, index, part.lists.get(place)?)))
    });
    let lengths = all.clone().map(|(.., list)| list.len());
    let (shortest, longest) = (lengths.clone().min().unwrap_or(0), lengths.max().unwrap_or(0));
    let has_levels =
        samples.iter().flat_map(|own| &*own.observation.parts).any(|own| own.depth > 0);
    let length = if has_levels && (shortest < longest || longest > MOST_MATCHED) {
        shortest.min(MESH_BLOCKS)
    } else {
        shortest
    };
    let mut known = Known::new();
    for (condition, index, list) in all {
        known.entry(condition).or_default().insert(index, in_blocks(list, length));
    }
    known
}

struct Corrections {
    points: Vec<Vec<f64>>,
    /// For each set of samples, their weights at every sample.
    made: BTreeMap<Vec<usize>, Option<Vec<Vec<f64>>>>,
}

impl Corrections {
    /// A condition's list in every sample. Each has for its guide the most alike among its own.
    fn column(&mut self, known: &Known, condition: u32) -> Vec<Vec<f64>> {
        let mut column = vec![Vec::new(); self.points.len()];
        let Some(truths) = known.get(&condition) else { return column };
        truths.iter().for_each(|(&index, truth)| column[index].clone_from(truth));
        let gap = |guides: &BTreeMap<usize, Vec<f64>>| {
            let both = truths
                .iter()
                .filter_map(|(index, truth)| Some(truth.iter().zip(guides.get(index)?)));
            let gaps = Vec::from_iter(both.flatten().map(|(truth, guide)| (truth - guide).abs()));
            (!gaps.is_empty()).then(|| gaps.iter().sum::<f64>() / gaps.len() as f64)
        };
        let mut ranked =
            Vec::from_iter(known.values().filter_map(|own| Some((gap(own)?, Some(own)))));
        ranked.sort_by(|left, right| left.0.total_cmp(&right.0));
        for guides in ranked.into_iter().map(|(_, guides)| guides).chain([None]) {
            let has_guide = |index: &usize| guides.is_none_or(|guides| guides.contains_key(index));
            let lacking =
                (0..column.len()).filter(|index| column[*index].is_empty() && has_guide(index));
            let (lacking, both) =
                (Vec::from_iter(lacking), Vec::from_iter(truths.keys().copied().filter(has_guide)));
            let Some(weights) = (!lacking.is_empty()).then(|| self.weights(&both)).flatten() else {
                continue;
            };
            let exact = Vec::from_iter(both.iter().map(|index| &truths[index][..]));
            let link = match guides {
                Some(guides) => {
                    Link::new(&Vec::from_iter(both.iter().map(|index| &guides[index][..])), &exact)
                }
                None => Link::unguided(&exact),
            };
            for index in lacking {
                column[index] = link
                    .estimate(guides.map_or(exact[0], |guides| &guides[&index]), &weights[index]);
            }
        }
        column
    }

    fn weights(&mut self, samples: &[usize]) -> Option<&[Vec<f64>]> {
        let all = Vec::from_iter(self.points.iter().map(Vec::as_slice));
        let make = || {
            let correction =
                Correction::new(&Vec::from_iter(samples.iter().map(|&index| all[index])), &all)?;
            Some(all.iter().map(|point| correction.weights(point)).collect())
        };
        self.made.entry(samples.to_vec()).or_insert_with(make).as_deref()
    }
}
