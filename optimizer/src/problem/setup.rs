//! All that a search is started with.

use serde::{Deserialize, Serialize};

use super::{Algorithm, Field, Problem, Settings, SettingsError, limits};

/// With more, nearly every design would be on the front.
pub(crate) const MOST_GOALS: usize = 6;

/// All that a search is started with. The same setup and calls give the same candidates on every
/// host.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub problem: Problem,
    pub settings: Settings,
    pub seed: u64,
    /// With more than one, the search is for their front.
    pub goals: usize,
    /// Set if the goal is a sum of squares, whose residuals will be reported.
    pub squares: Option<SumOfSquares>,
    /// The priors of long vectors, among those residuals.
    #[serde(default)]
    pub fields: Vec<Field>,
    /// Set if the answer is to have intervals, which the search then checks. `false` means that the residuals show
    /// the size of the errors.
    #[serde(default)]
    pub has_true_sigmas: Option<bool>,
    /// For each axis, whether it is the logarithm of an input. Empty if none is.
    #[serde(default)]
    pub logarithms: Vec<bool>,
    /// Whether it learns from whole rounds, rather than from results as they come.
    pub in_rounds: bool,
}

/// Says that a problem's value is minus the sum of the squares of some residuals.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SumOfSquares {
    pub residuals: usize,
    /// For each axis, the magnitude that its answer is likely to have, if that is known. It keeps the
    /// first steps short where the range is far too wide.
    pub sizes: Vec<Option<f64>>,
}

impl Setup {
    /// One goal, in rounds.
    pub fn new(problem: Problem, settings: Settings, seed: u64) -> Self {
        Self {
            problem,
            settings,
            seed,
            goals: 1,
            squares: None,
            fields: Vec::new(),
            has_true_sigmas: None,
            logarithms: Vec::new(),
            in_rounds: true,
        }
    }

    /// Whether it is for `auto` with one goal.
    pub(crate) fn is_single_auto(&self) -> bool {
        self.settings.algorithm == Algorithm::Auto && self.goals == 1
    }

    pub(crate) fn check(&self) -> Result<(), SettingsError> {
        let (algorithm, is_front) = (self.settings.algorithm, self.goals != 1);
        let name = algorithm.name();
        if is_front && algorithm != Algorithm::Auto {
            let reason = format!(
                "must be auto with several goals: {name} ranks its candidates by one number, and so finds one point of the front at best"
            );
            return Err(SettingsError::new("name", reason));
        }
        limits::check(&self.problem, &self.settings)?;
        if !self.fields.iter().all(|field| field.fits(self.problem.axes.len())) {
            return Err(SettingsError::new("fields", "must suit the axes"));
        }
        if !self.in_rounds && algorithm != Algorithm::Auto {
            let reason = format!(
                "is not possible with {name}, whose step needs a whole round of draws from one distribution; only auto can do without rounds"
            );
            return Err(SettingsError::new("asynchronous", reason));
        }
        if is_front {
            check_front(self.goals)?;
        }
        if is_front && self.problem.noisy {
            let reason =
                "is not possible with several goals: the front would be the luckiest draws";
            return Err(SettingsError::new("noisy", reason));
        }
        Ok(())
    }
}

/// Whether so many goals make a front.
pub(crate) fn check_front(goals: usize) -> Result<(), SettingsError> {
    if (2..=MOST_GOALS).contains(&goals) {
        return Ok(());
    }
    Err(SettingsError::new("goals", format!("must number from 2 to {MOST_GOALS}, not {goals}")))
}
