//! Takes in results that the search did not propose: before the first round as a warm start, and
//! later as data for the model.
//!
//! | Module | Job |
//! | --- | --- |
//! | `informed` | An informed result in the coordinates of `auto` |
//! | `neighbours` | The results round the centre, and the distribution that they suggest |
//! | `edges` | A best point that a moved bound had held back |

mod edges;
mod informed;
mod neighbours;

use self::edges::Edges;
use self::informed::Informed;
use super::average::Average;
use super::gains::{self, Ending, Incumbent};
use super::model::Model;
use super::{Auto, Point, Repairer, curvature};
use crate::allowed::Allowed;
use crate::generators::history::{self, EARLY, History};

/// At an edge: how often the warm start is made again, how often the model is fitted and followed
/// in each, and for how many rounds after it. Tuned on bbob in 10 variables.
const EDGE_ROUNDS: u32 = 2;
const CURVATURE_PASSES: usize = 3;
const CURVATURE_ROUNDS: u32 = 30;

/// What a history asks of the next round.
#[derive(Default)]
pub(super) struct Opening {
    /// Points to try: the best of the history, brought into the bounds, if it is not allowed where
    /// it is; and points beyond an edge.
    pub hints: Vec<Point>,
    /// Set if nothing is left to gain round the best point.
    pub ending: Option<Ending>,
    /// Whether the round may find a far better place to begin. The warm start is then made again,
    /// with its results.
    pub is_probe: bool,
}

impl Auto {
    /// Whether [`Self::take_in`] would make a new descent.
    pub(super) fn starts_warm(&self, history: &History) -> bool {
        history.probe_rounds > 0 || (self.is_fresh() && !self.is_resumed)
    }

    fn is_fresh(&self) -> bool {
        self.descent.gains.rounds == 0 && !self.restarts.has_restarted()
    }

    pub(super) fn take_in(&mut self, history: &History, allowed: &Allowed) -> Opening {
        let results = informed::all(history, &self.space, allowed);
        let results: Vec<&Informed> = results.iter().collect();
        if self.starts_warm(history) {
            return self.start_warm(history, &results, allowed);
        }
        // The first results of a resumed search are those that led to its θ.
        if self.is_resumed && self.is_fresh() && self.descent.gains.best.is_none() {
            self.resume_failures(&results, results.partition_point(|one| one.cost.is_some()));
            self.feed(&results, true);
            self.descent.begin_here(self.best_of(&results));
            return Opening::default();
        }
        self.feed(&results, false);
        // As a rival it ends a descent that cannot catch up, and local restarts go back to it.
        if let Some(incumbent) = self.best_of(&results) {
            self.restarts.offer(incumbent);
        }
        Opening::default()
    }

    /// `results` has the best first, and failures last.
    fn start_warm(
        &mut self,
        history: &History,
        results: &[&Informed],
        allowed: &Allowed,
    ) -> Opening {
        let successes = &results[..results.partition_point(|result| result.cost.is_some())];
        let best_allowed = successes.iter().find(|result| result.is_allowed);
        // The model needs as many.
        let is_poor = successes.len() < self.space.dimension() + 3;
        self.start_pending &= !history.has_start
            && !allowed.is_known(&self.space.decode(&self.space.start()))
            && (is_poor || best_allowed.is_none());
        self.resume_failures(results, successes.len());
        let Some(best) = successes.first() else { return Opening::default() };

        self.descent = self.restarts.first(&self.space);
        self.average = self.average.take().map(|_| Average::default());
        let centre = self.centre_on(best_allowed.unwrap_or(best), allowed);
        let edges = Edges::at(&centre, &self.space, &history.extents).filter(|_| !is_poor);
        let gaussian = &mut self.descent.distribution.gaussian;
        if let Some(edges) = &edges {
            edges.scale(gaussian, &self.space);
            self.follow_curvature(successes);
        } else if !is_poor {
            neighbours::shape(gaussian, successes, &self.space);
            // The old search did not learn its covariance where this one must go.
            if !best.is_allowed {
                self.follow_curvature(successes);
            }
        }
        self.feed(results, true);
        self.descent.begin_here(self.best_of(results));

        let mut opening = Opening::default();
        if history.probe_rounds == 0 {
            opening.hints.extend((!best.is_allowed).then(|| self.inside(best)));
            opening.hints.extend(edges.iter().flat_map(|edges| edges.probes(&centre, &self.space)));
            opening.is_probe = self.start_pending || !best.is_allowed;
        }
        opening.is_probe |= edges.is_some() && history.probe_rounds < EDGE_ROUNDS;
        let may_rest = !opening.is_probe && edges.is_none() && !self.is_noisy();
        if may_rest && has_converged(successes, self.descent.population) {
            opening.ending = Some(Ending::Converged);
        }
        opening
    }

    fn resume_failures(&mut self, results: &[&Informed], successes: usize) {
        let mut early: Vec<_> = results.iter().filter(|result| result.number < EARLY).collect();
        early.sort_by_key(|result| result.number);
        let worked: Vec<bool> = early.iter().map(|result| result.cost.is_some()).collect();
        let working = results[..successes].iter().filter(|result| result.is_allowed);
        let working: Vec<&Point> = working.map(|result| &result.point).collect();
        self.failures.resume(&worked, &working, results.len() - successes);
    }

    /// The nearest point within the bounds.
    fn inside(&self, result: &Informed) -> Point {
        let space = &self.space;
        space.encode(&history::nearest(&space.decode(&result.point), &space.axes))
    }

    /// Centres the descent on the allowed point nearest to a result, and returns that point.
    fn centre_on(&mut self, result: &Informed, allowed: &Allowed) -> Point {
        let mut centre = self.inside(result);
        let (space, distribution) = (&self.space, &mut self.descent.distribution);
        Repairer::new(space, allowed, distribution).admit(&mut centre);
        distribution.start_at(&centre, space);
        centre
    }

    /// Each pass chooses its data, and fits them, in the shape of the one before.
    fn follow_curvature(&mut self, successes: &[&Informed]) {
        let (space, descent) = (&self.space, &mut self.descent);
        descent.curvature_rounds = CURVATURE_ROUNDS;
        let distribution = &mut descent.distribution;
        for _ in 0..CURVATURE_PASSES {
            let near = neighbours::at_scale(successes, &distribution.gaussian, space);
            let evaluations = near.iter().filter_map(|result| result.evaluation()).collect();
            let mut model = Model::new();
            model.start_from(evaluations, distribution, &descent.ranking, space);
            let centre = distribution.centre(space);
            match model.fit(centre, &distribution.gaussian, space, curvature::FIT_SHARE) {
                Some(fit) if model.trust > curvature::LEAST_TRUST => {
                    curvature::follow(&mut distribution.gaussian, &fit, space);
                }
                _ => return,
            }
        }
    }

    fn best_of(&self, results: &[&Informed]) -> Option<Incumbent> {
        let best = results.iter().find(|result| result.is_allowed)?;
        let standing = self.descent.gains.standing(best.cost.as_ref()?);
        Some(Incumbent { point: best.point.clone(), standing, converged: false })
    }

    /// Gives the results round the centre to the model, and to the planes round failures.
    fn feed(&mut self, results: &[&Informed], is_start: bool) {
        let near = neighbours::at_scale(results, &self.descent.distribution.gaussian, &self.space);
        let attempts = near.iter().filter(|result| result.beside.is_empty());
        let attempts: Vec<_> =
            attempts.map(|result| (&result.point, result.cost.is_some())).collect();
        let evaluations = near.iter().filter_map(|result| result.evaluation()).collect();
        self.descent.take_in(&self.space, evaluations, &attempts, is_start);
    }
}

/// Whether two rounds' worth of the best points are allowed, and agree in their values to the
/// precision of the arithmetic.
fn has_converged(successes: &[&Informed], population: usize) -> bool {
    let mut allowed = successes.iter().filter(|result| result.is_allowed);
    let mut loss = |skipped: usize| Some(allowed.nth(skipped)?.cost.as_ref()?.loss);
    (loss(0).zip(loss(2 * population)))
        .is_some_and(|(best, other)| gains::is_rounding(other - best, best))
}
