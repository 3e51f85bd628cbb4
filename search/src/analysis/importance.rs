//! Which inputs matter to each goal.

use std::sync::Arc;

use gass_common::limits::GOALS;
use gass_common::study::Study;
use gass_common::text::{counted, shorten};
use gass_optimizer::Unclear;
use rayon::prelude::*;
use serde_json::Value;

use crate::score::Score;
use crate::space::Space;
use crate::space::screen::SpaceScreen;

/// The points of a model, by the number of goals, so that all models together take about as long.
const MOST_FITTED: [usize; GOALS] = [300, 220, 180, 160, 145, 135];

/// For each goal in turn: each input's share in its variation, or why the history cannot tell.
#[derive(Clone, Default)]
pub struct Importance(pub Vec<Result<gass_optimizer::Importance, Unclear>>);

impl Importance {
    /// `history` has points within the bounds, from all over the run.
    pub fn of(study: &Arc<Study>, history: &[(&[f64], &Score)]) -> Self {
        let space = &Space::new(Arc::clone(study));
        let axes = space.problem().axes;
        let points = Vec::from_iter(history.iter().map(|(point, _)| space.encode(point)));
        let of_goal = |goal: usize| {
            if space.has_dependents() {
                return Err(Unclear::Tied);
            }
            let values = history.iter().filter_map(|(_, score)| score.values().nth(goal));
            let known = Vec::from_iter(points.iter().cloned().zip(values));
            gass_optimizer::importance(
                &axes,
                &known,
                MOST_FITTED[study.goals.len() - 1],
                &SpaceScreen { space, known: None },
            )
        };
        Self((0..study.goals.len()).into_par_iter().map(of_goal).collect())
    }

    /// What a reader must know about a goal's shares, or why there are none.
    pub fn notes(&self, study: &Study, goal: usize) -> Vec<String> {
        let found = match self.0.get(goal) {
            Some(Ok(found)) => found,
            Some(Err(reason)) => return vec![format!("The run cannot tell: {reason}.")],
            None => return Vec::new(),
        };
        let labels = Vec::from_iter(study.variables.labels());
        let narrowed = Vec::from_iter(found.narrowed.iter().map(|&axis| labels[axis].as_str()));
        let notes = [
            found.is_logarithmic.then(|| "These are shares of the logarithm, since the values span several orders of magnitude.".to_owned()),
            (!narrowed.is_empty()).then(|| format!(
                "Only part of the range of {} was tried, and the rest may matter more.",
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

    /// The shares by label, or null; and the notes. With several goals, each is under the goal's name.
    pub fn to_json(&self, study: &Study) -> [Value; 2] {
        let shares = |goal: usize| match self.0.get(goal) {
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
        [by_goal(&shares), by_goal(&|goal| self.notes(study, goal).into())]
    }
}
