//! A trial of the first round, which needs no simulation.

use std::sync::Arc;

use gass_common::study::{Constraint, Location, Study, StudyError};
use gass_common::text::{counted, rounded, shorten};

use crate::answer::summary::Spent;
use crate::space::Space;
use crate::space::screen::SpaceScreen;
use crate::{algorithm, scatter};

/// Of the constraints that the first guess breaks, so many are tested against the bounds. Each test
/// works out its formula once for each input.
const MOST_TESTED: usize = 10;

/// How a study's search begins.
pub struct FirstRound {
    /// The first design to explore, `start`, the middle of the ranges, or else the first point that the constraints allow.
    pub point: Vec<f64>,
    /// In simulations, if each design has all its cases.
    pub population: usize,
    /// The constraint that `start` breaks.
    pub broken: Option<String>,
}

impl FirstRound {
    /// Finds all that can be wrong with a search before it begins.
    pub fn of(study: Arc<Study>) -> Result<Self, StudyError> {
        let space = Space::new(Arc::clone(&study));
        if study.is_asynchronous() {
            algorithm::start(&space, study.seed, false)?;
        }
        let least = (0..study.cases.level_count()).map(|depth| {
            let count =
                if depth == 0 || study.scope.needs_all_cases { study.cases.count() } else { 1 };
            Spent::of(&study, study.cases.at_depth(depth).start, count.into())
        });
        let least = least.fold(Spent::default(), Spent::and);
        if least.exceeds(&study.stop).is_some() {
            let (count, cost) = (counted(least.simulations, "simulation"), rounded(least.cost()));
            let message = format!(
                "stop: the budget is less than one design in full, which takes {count} at a cost of {cost}"
            );
            return Err(study.source.error(&Location::default(), message));
        }
        let mut optimizer = algorithm::start(&space, study.seed, true)?;
        let point = space.first_guess();
        scatter::check_rounding(&study, &point)?;
        let explored = space.explored(study.seed)?;
        if let Some(first) = explored.first() {
            let population = explored.len() * study.cases.count() as usize;
            return Ok(Self { point: first.clone(), population, broken: None });
        }
        let broken = space.first_broken(&point, MOST_TESTED);
        // The search for an allowed point gives up only after all its effort.
        for constraint in &broken {
            if let Some(nearest) = constraint.nearest_miss(&study.variables) {
                let (nearest, bounds) = (rounded(nearest), constraint.bounds);
                let detail =
                    format!(": the nearest that it comes is {nearest}, and it needs {bounds}");
                return Err(unsatisfied(&study, constraint, &detail));
            }
        }
        let proposals = optimizer.round(&SpaceScreen { space: &space, known: None });
        let population = proposals.len() * study.cases.count() as usize;
        let Some(broken) = broken.first() else {
            return Ok(Self { point, population, broken: None });
        };
        let mut points = proposals.into_iter().map(|mut proposal| {
            space.decode(&mut proposal.point);
            proposal.point
        });
        let Some(allowed) = points.find(|point| space.broken(point).is_none()) else {
            let others = study
                .constraints
                .iter()
                .filter(|other| other.is_on_inputs && other.name != broken.name);
            let others = Vec::from_iter(others.map(|other| format!("`{}`", other.name))).join(", ");
            let with = if others.is_empty() {
                others
            } else {
                format!(" together with {}", shorten(&others, 300))
            };
            return Err(unsatisfied(&study, broken, &with));
        };
        let has_start = study.variables.iter().any(|variable| variable.start.is_some());
        Ok(Self { point: allowed, population, broken: has_start.then(|| broken.name.clone()) })
    }
}

fn unsatisfied(study: &Study, constraint: &Constraint, detail: &str) -> StudyError {
    let message =
        format!("no point within the bounds was found that satisfies this constraint{detail}");
    let help = "loosen it or widen the bounds; if you know such a point, give it as `start`";
    study.source.error(&constraint.location, message).with_help(help)
}
