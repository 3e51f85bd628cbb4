//! Takes in results that the search did not propose: before the first round as a warm start, and
//! later as data for the model.
//!
//! | Module | Job |
//! | --- | --- |
//! | `lesson` | An informed result in the coordinates of `auto` |
//! | `neighbours` | The lessons round the centre, and the distribution that they suggest |
//! | `edges` | A best point that a moved bound had held back |

mod edges;
mod lesson;
mod neighbours;

use self::edges::Edges;
use self::lesson::Lesson;
use super::average::Average;
use super::gains::{self, Ending, Incumbent};
use super::gate::Gate;
use super::model::Model;
use super::space::Point;
use super::{Auto, curvature};
use crate::allowed::Allowed;
use crate::history::{self, EARLY, History};

/// The share of a choice's chances that goes to the best point's label.
const BEST_FAVOUR: f64 = 0.5;
/// At an edge: how often the warm start is made again, how often the model is fitted and followed
/// in each, and for how many rounds after it. Tuned on bbob in 10 variables.
const EDGE_TRIALS: u32 = 2;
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
    pub is_trial: bool,
}

impl Auto {
    /// Whether [`Self::take_in`] would make a new descent.
    pub(super) fn starts_warm(&self, history: &History) -> bool {
        history.trials > 0 || (self.descent.gains.rounds == 0 && !self.restarts.has_restarted())
    }

    pub(super) fn take_in(&mut self, history: &History, allowed: &Allowed) -> Opening {
        let lessons = lesson::all(history, &self.space, allowed);
        let lessons: Vec<&Lesson> = lessons.iter().collect();
        if self.starts_warm(history) {
            return self.start_warm(history, &lessons, allowed);
        }
        self.feed(&lessons, false);
        // As a rival it ends a descent that cannot catch up, and local restarts go back to it.
        if let Some(incumbent) = self.best_of(&lessons) {
            self.restarts.offer(incumbent);
        }
        Opening::default()
    }

    /// `lessons` has the best first, and failures last.
    fn start_warm(&mut self, history: &History, lessons: &[&Lesson], allowed: &Allowed) -> Opening {
        let successes = &lessons[..lessons.partition_point(|lesson| lesson.cost.is_some())];
        let best_allowed = successes.iter().find(|lesson| lesson.is_allowed);
        // The model needs as many.
        let is_poor = successes.len() < self.space.dimension() + 3;
        self.start_pending &= !history.has_start
            && !allowed.is_known(&self.space.decode(&self.space.start()))
            && (is_poor || best_allowed.is_none());
        self.resume_failures(lessons, successes.len());
        let Some(best) = successes.first() else {
            return Opening::default();
        };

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
        self.feed(lessons, true);
        self.descent.begin_here(self.best_of(lessons));

        let mut opening = Opening::default();
        if history.trials == 0 {
            opening.hints.extend((!best.is_allowed).then(|| self.inside(best)));
            opening.hints.extend(edges.iter().flat_map(|edges| edges.probes(&centre, &self.space)));
            opening.is_trial = self.start_pending || !best.is_allowed;
        }
        opening.is_trial |= edges.is_some() && history.trials < EDGE_TRIALS;
        let may_rest = !opening.is_trial && edges.is_none() && !self.is_noisy();
        if may_rest && has_converged(successes, self.descent.population) {
            opening.ending = Some(Ending::Converged);
        }
        opening
    }

    fn resume_failures(&mut self, lessons: &[&Lesson], successes: usize) {
        let mut early: Vec<_> = lessons.iter().filter(|lesson| lesson.number < EARLY).collect();
        early.sort_by_key(|lesson| lesson.number);
        let worked: Vec<bool> = early.iter().map(|lesson| lesson.cost.is_some()).collect();
        let working = lessons[..successes].iter().filter(|lesson| lesson.is_allowed);
        let working: Vec<&Point> = working.map(|lesson| &lesson.point).collect();
        self.failures.resume(&worked, &working, lessons.len() - successes);
    }

    /// The nearest point within the bounds.
    fn inside(&self, lesson: &Lesson) -> Point {
        let space = &self.space;
        space.encode(&history::nearest(&space.decode(&lesson.point), &space.axes))
    }

    /// Centres the descent on the allowed point nearest to a lesson, and returns that point.
    fn centre_on(&mut self, lesson: &Lesson, allowed: &Allowed) -> Point {
        let mut centre = self.inside(lesson);
        let (space, distribution) = (&self.space, &mut self.descent.distribution);
        Gate::new(space, allowed, distribution).admit(&mut centre);
        distribution.centre_on(&centre, space);
        for (choice, &label) in distribution.choices.iter_mut().zip(&centre.labels) {
            choice.favour(label, BEST_FAVOUR);
        }
        centre
    }

    /// Each pass chooses its data, and fits them, in the shape of the one before.
    fn follow_curvature(&mut self, successes: &[&Lesson]) {
        let (space, descent) = (&self.space, &mut self.descent);
        descent.curvature_rounds = CURVATURE_ROUNDS;
        let distribution = &mut descent.distribution;
        for _ in 0..CURVATURE_PASSES {
            let near = neighbours::at_scale(successes, &distribution.gaussian, space);
            let evaluations = near.iter().filter_map(|lesson| lesson.evaluation()).collect();
            let mut model = Model::new();
            model.start_from(evaluations, distribution, &descent.ranking, space);
            let centre = distribution.centre(space);
            match model.fit(centre, &distribution.gaussian, space, curvature::FIT_SHARE) {
                Some(fit) if model.trust() > curvature::LEAST_TRUST => {
                    curvature::follow(&mut distribution.gaussian, &fit, space);
                }
                _ => return,
            }
        }
    }

    fn best_of(&self, lessons: &[&Lesson]) -> Option<Incumbent> {
        let best = lessons.iter().find(|lesson| lesson.is_allowed)?;
        let standing = self.descent.gains.standing(best.cost.as_ref()?);
        Some(Incumbent { point: best.point.clone(), standing, converged: false })
    }

    /// Gives the lessons round the centre to the model, and to the planes round failures.
    fn feed(&mut self, lessons: &[&Lesson], is_start: bool) {
        let near = neighbours::at_scale(lessons, &self.descent.distribution.gaussian, &self.space);
        let trials = near.iter().filter(|lesson| lesson.beside.is_empty());
        let trials: Vec<_> = trials.map(|lesson| (&lesson.point, lesson.cost.is_some())).collect();
        let evaluations = near.iter().filter_map(|lesson| lesson.evaluation()).collect();
        self.descent.take_in(&self.space, evaluations, &trials, is_start);
    }
}

/// Whether two rounds' worth of the best points are allowed, and agree in their values to the
/// precision of the arithmetic.
fn has_converged(successes: &[&Lesson], population: usize) -> bool {
    let mut allowed = successes.iter().filter(|lesson| lesson.is_allowed);
    let mut loss = |skipped: usize| Some(allowed.nth(skipped)?.cost.as_ref()?.loss);
    (loss(0).zip(loss(2 * population)))
        .is_some_and(|(best, other)| gains::is_rounding(other - best, best))
}
