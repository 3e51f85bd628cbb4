//! What is kept about a candidate until its result is learnt from.

use crate::Observation;
use crate::auto::distribution::{Distribution, Draw};
use crate::auto::space::{OrderedAxis, Point, Space};
use crate::saved::{self, Stored, stored_as};

#[derive(Clone, Debug)]
pub(crate) struct Ticket {
    pub(super) lane: usize,
    /// The lane's epoch, and how many candidates that had had before this one.
    pub(super) epoch: u64,
    pub(super) number: u64,
    pub(super) point: Point,
    /// Where the Gaussian drew it, before bounds, grids and repairs.
    pub(super) position: Vec<f64>,
    /// [`Space::margins`] at that time.
    pub(super) margins: Vec<f64>,
    /// See [`Draw::repair`].
    pub(super) repair: f64,
    /// Its depth, if a ladder drew it.
    pub(super) rung: Option<f64>,
}

impl Ticket {
    /// As if the present distribution had drawn it.
    pub(super) fn draw(&self, distribution: &Distribution, space: &Space) -> Draw {
        let now = |(i, axis): (usize, &OrderedAxis)| {
            let margin = self.margins.get(i).copied().unwrap_or_else(|| axis.first_margin());
            axis.carry_over(self.position[i], margin)
        };
        let position = Vec::from_iter(space.ordered.iter().enumerate().map(now));
        let white = distribution.white_of(space, &position);
        Draw { point: self.point.clone(), white, repair: self.repair }
    }
}

/// What became of a draw.
#[derive(Clone, Debug)]
pub(crate) enum Fate {
    /// `None` if it failed.
    Evaluated(Option<Observation>),
    /// It took no slot, because it would very likely have failed.
    Rejected,
    /// It took no slot, because it has been evaluated before.
    Repeated,
    /// Nor could any new point be found near it.
    Exhausted,
}

pub(crate) type News = (Ticket, Fate);

stored_as!(Ticket => saved::asynchronous::Ticket {
    lane, epoch, number, point, position, margins, repair, rung,
});

impl Stored for Fate {
    type Form = saved::asynchronous::Fate;

    fn store(&self) -> Self::Form {
        match self {
            Self::Evaluated(inner) => Self::Form::Evaluated(inner.store()),
            Self::Rejected => Self::Form::Rejected,
            Self::Repeated => Self::Form::Repeated,
            Self::Exhausted => Self::Form::Exhausted,
        }
    }

    fn restore(form: Self::Form) -> Self {
        match form {
            Self::Form::Evaluated(inner) => Self::Evaluated(Stored::restore(inner)),
            Self::Form::Rejected => Self::Rejected,
            Self::Form::Repeated => Self::Repeated,
            Self::Form::Exhausted => Self::Exhausted,
        }
    }
}
