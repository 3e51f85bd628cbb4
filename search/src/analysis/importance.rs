//! Which inputs matter to each goal, output and constraint.

use std::sync::Arc;

use gass_common::study::Study;
use gass_common::text::{counted, shorten};
use gass_optimizer::Unclear;
use rayon::prelude::*;
use serde_json::Value;

use crate::space::Space;
use crate::space::screen::SpaceScreen;

/// So many numbers are weighed. The points of each one's model fall with their count, between these.
const MOST_WEIGHED: usize = 40;
const MOST_FITTED: [usize; 2] = [150, 300];

/// A goal, an output or a constraint, with its finite value at each of some points.
#[derive(Clone)]
pub struct Measured<'a> {
    pub name: String,
    pub values: Vec<(&'a [f64], f64)>,
}

/// Each input's share in the variation of a number, or why the history cannot tell.
pub type Shares = Result<gass_optimizer::Importance, Unclear>;

#[derive(Clone, Default)]
pub struct Importance {
    /// One for each goal in turn.
    pub goals: Vec<Shares>,
    /// The outputs and the constraints. Beyond some, they are not weighed.
    pub others: Vec<(String, Option<Shares>)>,
}

impl Importance {
    /// All points lie within the bounds, and are from all over the run.
    pub fn of(study: &Arc<Study>, goals: &[Measured<'_>], others: &[Measured<'_>]) -> Self {
        let space = &Space::new(Arc::clone(study));
        let (axes, mut distinct) = (space.problem().axes, Vec::<&Measured<'_>>::new());
        // A goal or a constraint is often an output as it is.
        let places = Vec::from_iter(goals.iter().chain(others).map(|own| {
            distinct.iter().position(|other| other.values == own.values).or_else(|| {
                (distinct.len() < MOST_WEIGHED)
                    .then(|| distinct.push(own))
                    .map(|()| distinct.len() - 1)
            })
        }));
        let most =
            (2 * MOST_FITTED[1] / distinct.len().max(1)).clamp(MOST_FITTED[0], MOST_FITTED[1]);
        let weigh = |own: &&Measured<'_>| {
            if space.has_dependents() {
                return Err(Unclear::Tied);
            }
            let known = Vec::from_iter(
                own.values.iter().map(|(point, value)| (space.encode(point), *value)),
            );
            gass_optimizer::importance(&axes, &known, most, &SpaceScreen { space, known: None })
        };
        let found: Vec<_> = distinct.par_iter().map(weigh).collect();
        let mut all = places.into_iter().map(|place| Some(found[place?].clone()));
        let goals = all.by_ref().take(goals.len()).flatten().collect();
        Self { goals, others: others.iter().map(|own| own.name.clone()).zip(all).collect() }
    }

    /// What a reader must know about some shares, or why there are none.
    pub fn notes(study: &Study, shares: Option<&Shares>) -> Vec<String> {
        let found = match shares {
            Some(Ok(found)) => found,
            Some(Err(reason)) => return vec![format!("The run cannot tell: {reason}.")],
            None => return Vec::new(),
        };
        let labels = Vec::from_iter(study.variables.labels());
        let narrowed = Vec::from_iter(found.narrowed.iter().map(|&axis| labels[axis].as_str()));
        let notes = [
            found.is_logarithmic.then(|| "These are shares of the logarithm, since the values span several orders of magnitude.".to_owned()),
            (!narrowed.is_empty()).then(|| format!(
                "Only part of the range of {} was tried, so every range is narrowed as much. The rest may differ.",
                shorten(&narrowed.join(", "), 200)
            )),
            (found.left_out > 0).then(|| format!("This leaves out {} with absurd values.", counted(found.left_out as u64, "simulation"))),
        ];
        notes.into_iter().flatten().collect()
    }

    /// The labels of the inputs that are not fixed, with their `shares`, the greatest first.
    pub fn ranked(study: &Study, shares: &[f64]) -> Vec<(String, f64)> {
        let all = study.variables.elements().zip(shares);
        let free = all.filter(|((variable, ..), _)| !variable.domain.is_fixed());
        let mut ranked =
            Vec::from_iter(free.map(|((variable, at, _), &share)| (variable.label(at), share)));
        ranked.sort_by(|left, right| right.1.total_cmp(&left.1));
        ranked
    }

    /// The result's `importance`, `importance_notes` and `importance_of`. Shares are by label, or null.
    /// With several goals, the first two have each under its name.
    pub fn to_json(&self, study: &Study) -> [Value; 3] {
        let by_label = |shares: Option<&Shares>| match shares {
            Some(Ok(found)) => study.variables.labels().zip(found.shares.iter().copied()).collect(),
            _ => Value::Null,
        };
        let by_goal = |of_goal: &dyn Fn(usize) -> Value| match study.has_several_goals() {
            true => study
                .goals
                .iter()
                .zip(0..)
                .map(|(goal, index)| (goal.name.clone(), of_goal(index)))
                .collect(),
            false => of_goal(0),
        };
        let is_narrowed =
            |shares: Option<&Shares>| matches!(shares, Some(Ok(own)) if !own.narrowed.is_empty());
        let narrowed = Vec::from_iter(
            self.others.iter().filter(|own| is_narrowed(own.1.as_ref())).map(|own| &own.0[..]),
        );
        let narrowed = (!narrowed.is_empty()).then(|| {
            format!("The shares of {} in importance_of hold only for the part of the ranges that was tried.", shorten(&narrowed.join(", "), 200))
        });
        [
            by_goal(&|goal| by_label(self.goals.get(goal))),
            by_goal(&|goal| {
                let own = self.goals.get(goal);
                let more = narrowed.clone().filter(|_| !is_narrowed(own));
                Self::notes(study, own).into_iter().chain(more).collect()
            }),
            self.others.iter().map(|(name, shares)| (name, by_label(shares.as_ref()))).collect(),
        ]
    }
}
