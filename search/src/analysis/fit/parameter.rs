//! How well one input is determined.

use gass_common::text::{brief, rounded, with_error};
use gass_common::variables::{Domain, Scalar, Variable};
use gass_optimizer::exploring::Posterior;
use gass_optimizer::{Covariance, Doubt};

const ON_BOUND: &str = "on a bound";
const UNDETERMINED: &str = "not determined by the data";

pub struct Parameter {
    pub label: String,
    pub value: Scalar,
    /// Its standard error, or why it has none.
    pub error: Result<f64, &'static str>,
    /// At 95%, on its own scale and within its bounds.
    pub interval: Option<[f64; 2]>,
    /// Its standard error if no other were held on a bound, as a multiple of that which is given.
    pub(super) hidden: f64,
    /// By what factor the checks have made its interval wider.
    pub(super) widening: f64,
    /// Its part of a factor of the covariance, of length 1.
    direction: Vec<f64>,
}

/// The length and the direction of its part of these.
fn part(factors: &[Vec<f64>], slopes: &[(usize, f64)]) -> (f64, Vec<f64>) {
    let along = |factor: &Vec<f64>| slopes.iter().map(|(axis, slope)| slope * factor[*axis]).sum();
    let all: Vec<f64> = factors.iter().map(along).collect();
    let length = all.iter().map(|part| part * part).sum::<f64>().sqrt();
    (length, all.into_iter().map(|part| part / length).collect())
}

impl Parameter {
    /// `slopes` has the axes that move it.
    pub(super) fn new(
        label: String,
        value: Scalar,
        slopes: &[(usize, f64)],
        found: Option<&Covariance>,
    ) -> Self {
        let error = Err("the goal is not the misfit");
        let parameter = Self {
            label,
            value,
            error,
            interval: None,
            hidden: 1.0,
            widening: 1.0,
            direction: Vec::new(),
        };
        let Some(Covariance { doubts, factors, deviation, .. }) = found else { return parameter };
        let (length, direction) = part(factors, slopes);
        // One that an equality ties to others still moves while some of those lie on their bounds.
        let is_tied = slopes.len() > 1 && length > 0.0;
        let mut doubts = slopes.iter().filter_map(|(axis, _)| doubts[*axis]);
        let error = match doubts.find(|doubt| !is_tied || *doubt != Doubt::OnBound) {
            None if length.is_normal() => Ok(deviation * length),
            None | Some(Doubt::Undetermined) => Err(UNDETERMINED),
            Some(Doubt::Unclear) => Err("not determined by the simulations so far"),
            Some(Doubt::OnBound) => Err(ON_BOUND),
            Some(Doubt::NoSlope) => Err("a choice"),
            Some(Doubt::FewPoints | Doubt::TooLarge) => Err("too few simulations near the answer"),
            Some(Doubt::FewResiduals) => Err("no more observations than parameters"),
        };
        Self { error, direction, ..parameter }
    }

    /// Gives it an interval. With `is_whole`, the error comes from there too. `answer` is on the axes.
    pub(super) fn take(
        &mut self,
        (variable, index, slopes): (&Variable, usize, &[(usize, f64)]),
        (posterior, answer): (&Posterior, &[f64]),
        is_whole: bool,
    ) {
        let (Domain::Range { log, .. }, Some(value)) = (&variable.domain, self.value.number())
        else {
            return;
        };
        let ((length, direction), (min, max)) =
            (part(&posterior.factors, slopes), variable.bounds(index));
        let shift: f64 = slopes
            .iter()
            .map(|(axis, slope)| slope * (posterior.centre[*axis] - answer[*axis]))
            .sum();
        let end = |gap: f64| if *log { value * libm::exp(gap / value) } else { value + gap };
        let wide = libm::hypot(length, part(&posterior.bends, slopes).0);
        self.widening = wide / length;
        let ends = [-wide, wide].map(|own| end(shift + posterior.reach * own).max(min).min(max));
        self.interval = length.is_finite().then_some(ends);
        if is_whole && length.is_normal() {
            (self.error, self.direction) = (Ok(length), direction);
        }
        if self.error == Err(ON_BOUND) && ends == [min, max] {
            self.error = Err(UNDETERMINED);
        }
        self.hidden = self.error.map_or(1.0, |error| length / error);
    }

    /// `None` unless both have a standard error.
    pub fn correlation(&self, other: &Self) -> Option<f64> {
        self.error.and(other.error).ok()?;
        let products = self.direction.iter().zip(&other.direction).map(|(a, b)| a * b);
        Some(if self.label == other.label { 1.0 } else { products.sum::<f64>().clamp(-1.0, 1.0) })
    }

    /// Such as "11.7 to 12.1", or empty.
    pub fn interval_text(&self) -> String {
        self.interval.map(span).unwrap_or_default()
    }
}

/// With digits enough to tell its ends apart.
pub fn span(ends: [f64; 2]) -> String {
    let is_narrow = (ends[1] - ends[0]).abs() < 0.01 * ends[0].abs();
    ends.map(if is_narrow { rounded } else { brief }).join(" to ")
}

/// Its value with its error, or with the reason for none.
impl std::fmt::Display for Parameter {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (&self.value, self.error) {
            (value, Ok(error)) => {
                formatter.write_str(&with_error(value.number().unwrap_or_default(), error))
            }
            (Scalar::Real(number), Err(reason)) => {
                write!(formatter, "{} ({reason})", rounded(*number))
            }
            (value, Err(reason)) => write!(formatter, "{value} ({reason})"),
        }
    }
}
