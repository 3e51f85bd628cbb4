//! A yield as margins on the limits. With a least yield, a design must keep that far from each. Where the
//! yield is a goal, its distance from the nearest limit stands in for that, in standard deviations.

use gass_common::study::Goal;
use gass_optimizer::exploring::Margin;
use gass_optimizer::portfolio::{Cut, Observation};

use crate::space::Space;

/// On a front, no greater distance is worth anything: 3 in 100,000 parts fail there.
const FARTHEST: f64 = 4.0;
/// A limit that no scatter moves is taken to vary by this share of its size.
const LEAST_DEVIATION: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(crate) struct Aim<'a> {
    pub space: &'a Space,
    /// One for each limit. Empty until parts have been simulated.
    pub margins: &'a [Margin],
}

impl Aim<'_> {
    pub fn margins(self) -> impl Iterator<Item = Margin> {
        self.space.limits().enumerate().map(move |(index, constraint)| {
            let scale = constraint.bounds.scale();
            let own = self.margins.get(index).copied();
            let own = own.unwrap_or(Margin { shift: 0.0, deviation: scale, width: 0.0 });
            Margin { deviation: own.deviation.max(LEAST_DEVIATION * scale), ..own }
        })
    }

    /// The place of the yield among the goals.
    pub fn goal(self) -> Option<usize> {
        self.space.study.goals.iter().position(Goal::is_yield)
    }

    /// What the optimiser is told in place of a design's own observation.
    pub fn apply(self, mut seen: Observation) -> Observation {
        if self.margins.is_empty() && self.goal().is_none() {
            return seen;
        }
        let mut lists = seen.elements.to_vec();
        let Some(goal) = self.goal() else {
            for (index, (excess, margin)) in
                seen.constraints.iter_mut().zip(self.margins()).enumerate()
            {
                let all = lists.get_mut(index).into_iter().flatten().chain([excess]);
                all.for_each(|excess| *excess += margin.width);
            }
            return Observation { elements: lists.into(), ..seen };
        };
        if lists.is_empty() {
            lists.extend(seen.constraints.iter().map(|&excess| vec![excess]));
        }
        let losses = lists.into_iter().zip(self.margins()).flat_map(|(list, margin)| {
            list.into_iter().map(move |excess| (excess + margin.shift) / margin.deviation)
        });
        let losses = Vec::from_iter(losses);
        seen.goals[goal] = -losses.iter().copied().fold(f64::MIN, f64::max);
        if seen.goals.len() > 1 {
            seen.goals[goal] = seen.goals[goal].min(FARTHEST);
        }
        let elements = Vec::from_iter((seen.goals.len() == 1).then_some(losses)).into();
        Observation { goals: seen.goals, elements, ..Observation::default() }
    }

    /// The same of a simulation that was cut short.
    pub fn cut(self, mut cut: Cut) -> Option<Cut> {
        let width = self.margins.get(cut.constraint).map_or(0.0, |margin| margin.width);
        cut.starts.iter_mut().flatten().for_each(|excess| *excess += width);
        self.goal().is_none().then_some(cut)
    }
}
