//! The points that the caller's screen allows, and the way back to them from any other.
//!
//! Everything here is on the problem's own axes, and serves every algorithm.
//!
//! No constant has a recorded tuning. They bound time or rounding, or are guesses, which
//! `examples/constraints.rs` measures together.
//!
//! | Module | Job |
//! | --- | --- |
//! | `anchor` | Finds a first allowed point |
//! | `repair` | Turns a draw into an allowed point near it |
//! | `projection` | Its moves along ordered axes, by Newton's method |
//! | `neighbours` | Its moves to the next integer, grid point or label |
//! | `metric` | What "near" means |
//! | `slopes` | Derivatives of the excesses, by finite differences |

mod anchor;
mod metric;
mod neighbours;
mod projection;
mod repair;
mod slopes;

use std::cell::{Cell, RefCell};
use std::collections::HashSet;

pub(crate) use self::metric::Metric;
pub(crate) use self::repair::Repair;
use crate::math::random::Random;
use crate::problem::{Axis, Screen, fingerprint};

/// What a call of the screen costs beside its axes and excesses, in the units of `Allowed::work`.
const CALL_WORK: usize = 40;
/// No stage of a repair goes on for longer. It only matters with hundreds of constraints.
const MOST_STAGE_WORK: usize = 8_000_000;

/// The screen of one round.
pub(crate) struct Allowed<'a> {
    screen: &'a dyn Screen,
    /// With finite bounds.
    axes: Vec<Axis>,
    /// How many excesses the screen gives.
    count: usize,
    /// An allowed point, which a repair falls back on. Empty if there are no constraints.
    anchor: Vec<f64>,
    /// Stands in for a clock, which would differ between hosts. A unit is about one term of a
    /// formula.
    work: Cell<usize>,
    /// The points that the round has so far, which the screen does not know yet.
    taken: RefCell<HashSet<u64>>,
}

impl<'a> Allowed<'a> {
    /// `None` if no allowed point can be found. `anchor` is one that was allowed before, or empty.
    pub fn new(
        screen: &'a dyn Screen,
        axes: &[Axis],
        anchor: &[f64],
        random: &mut Random,
    ) -> Option<Self> {
        let axes: Vec<Axis> = axes.iter().map(Axis::bounded).collect();
        let guess = match anchor {
            [] => axes.iter().map(Axis::first_guess).collect(),
            _ => anchor.to_vec(),
        };
        let mut excesses = Vec::new();
        screen.excesses(&guess, &mut excesses);
        let mut allowed = Self {
            screen,
            axes,
            count: excesses.len(),
            anchor: Vec::new(),
            work: Cell::new(0),
            taken: RefCell::default(),
        };
        if allowed.has_constraints() {
            allowed.anchor = anchor::find(&allowed, guess, random)?;
        }
        Some(allowed)
    }

    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    pub fn anchor(&self) -> &[f64] {
        &self.anchor
    }

    pub fn has_constraints(&self) -> bool {
        self.count > 0
    }

    pub fn settle(&self, point: &mut [f64]) {
        self.screen.settle(point);
    }

    pub fn is_known(&self, point: &[f64]) -> bool {
        let taken = self.taken.borrow();
        self.screen.is_known(point) || (!taken.is_empty() && taken.contains(&fingerprint(point)))
    }

    /// From now on the point is known.
    pub fn take(&self, point: &[f64]) {
        self.taken.borrow_mut().insert(fingerprint(point));
    }

    pub fn allows(&self, point: &[f64]) -> bool {
        !self.has_constraints() || holds(&self.excesses(point))
    }

    /// Always `count` numbers, and never NaN, whatever the screen does.
    fn excesses(&self, point: &[f64]) -> Vec<f64> {
        self.charge(self.call_work());
        let mut excesses = Vec::with_capacity(self.count);
        self.screen.excesses(point, &mut excesses);
        if excesses.len() != self.count {
            return vec![f64::INFINITY; self.count];
        }
        excesses.iter_mut().filter(|x| x.is_nan()).for_each(|x| *x = f64::INFINITY);
        excesses
    }

    fn call_work(&self) -> usize {
        CALL_WORK + self.axes.len() + self.count
    }

    /// A test of whether a stage that begins now may go on.
    fn stage(&self) -> impl Fn() -> bool {
        let begun = self.work.get();
        move || self.work.get() - begun < MOST_STAGE_WORK
    }

    fn charge(&self, work: usize) {
        self.work.set(self.work.get().saturating_add(work));
    }
}

fn holds(excesses: &[f64]) -> bool {
    excesses.iter().all(|&excess| excess <= 0.0)
}
