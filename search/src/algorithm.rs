//! `[algorithm]` as the optimiser's settings.

use gass_common::study::{Direction, Location, Setting, Study, StudyError};
use gass_common::variables::Scalar;
use gass_optimizer::portfolio::{Portfolio, Setup};
use gass_optimizer::{Algorithm, Family, LowerBound, Settings, Shape, Variance};

use crate::space::Space;

const KEYS: &[&str] = &[
    "name",
    "asynchronous",
    "all_cases",
    "population",
    "population_growth",
    "family",
    "quantile",
    "step_size",
    "step_decay",
    "step_offset",
    "variance",
    "regularizer",
    "max_variance_change",
    "shape",
    "steepness",
    "lower_bound",
    "rate",
    "feedback",
    "smoothing",
    "mixture",
];

/// The study's optimiser.
pub(crate) fn start(space: &Space, seed: u64, in_rounds: bool) -> Result<Portfolio, StudyError> {
    let (study, problem, squares) = (&space.study, space.problem(), space.squares());
    let (settings, goals) = (settings(study)?, study.goals.len());
    let (logarithms, fields) = (space.logarithms(), space.fields());
    let has_true_sigmas = study.minimises_misfit().then_some(study.errors.is_absolute);
    Portfolio::new(Setup {
        problem,
        settings,
        seed,
        goals,
        squares,
        fields,
        has_true_sigmas,
        logarithms,
        in_rounds,
    })
    .map_err(|error| {
        let given = |key: &str| study.algorithm.iter().find(|setting| setting.key == key);
        match (given(error.key), study.algorithm.first()) {
            (Some(setting), _) => setting.error(error.reason),
            (None, Some(first)) => first.error(error.to_string()),
            (None, None) => study.source.error(&Location::default(), error.to_string()),
        }
    })
}

/// The keys that are set differently in `earlier`.
pub fn changes(study: &Study, earlier: &Study) -> Result<Vec<String>, StudyError> {
    let only = |study: &Study, key: &str| {
        let mut settings = Settings::default();
        let given = study.algorithm.iter().find(|setting| setting.key == key);
        given
            .map(|setting| apply(setting, study.goal().direction, &mut settings))
            .transpose()
            .map(|_| settings)
    };
    let mut changes = Vec::new();
    for key in KEYS {
        let is_switched = study.is_set(key) != earlier.is_set(key);
        if only(study, key)? != only(earlier, key)? || is_switched {
            changes.push(format!("algorithm.{key}"));
        }
    }
    Ok(changes)
}

pub(crate) fn settings(study: &Study) -> Result<Settings, StudyError> {
    let mut settings = Settings::default();
    study
        .algorithm
        .iter()
        .try_for_each(|setting| apply(setting, study.goal().direction, &mut settings))?;
    Ok(settings)
}

fn apply(
    setting: &Setting,
    direction: Direction,
    settings: &mut Settings,
) -> Result<(), StudyError> {
    let number = || setting.number().map(Some);
    match setting.key.as_str() {
        "name" => {
            let names: Vec<_> =
                Algorithm::ALL.iter().map(|&algorithm| (algorithm.name(), algorithm)).collect();
            settings.algorithm = setting.keyword(&names)?;
        }
        // They are no settings of the optimiser.
        "asynchronous" | "all_cases" => _ = setting.flag()?,
        "population" => settings.population = Some(setting.count()?),
        "population_growth" => settings.population_growth = number()?,
        "family" => {
            settings.family = Some(
                setting.keyword(&[("independent", Family::Independent), ("full", Family::Full)])?,
            )
        }
        "quantile" => settings.quantile = number()?,
        "step_size" => settings.step_size = number()?,
        "step_decay" => settings.step_decay = number()?,
        "step_offset" => settings.step_offset = number()?,
        "variance" => {
            settings.variance =
                Some(setting.keyword(&[("exact", Variance::Exact), ("sample", Variance::Sample)])?)
        }
        "regularizer" => settings.regularizer = number()?,
        "max_variance_change" => settings.max_variance_change = number()?,
        "shape" => {
            settings.shape =
                Some(setting.keyword(&[("logistic", Shape::Logistic), ("exp", Shape::Exp)])?)
        }
        "steepness" => settings.steepness = number()?,
        "lower_bound" => {
            settings.lower_bound = Some(match setting.value {
                Scalar::Text(_) => setting.keyword(&[
                    ("quantile", LowerBound::Quantile),
                    ("lowest", LowerBound::Lowest),
                ])?,
                _ => LowerBound::Fixed(direction.score(setting.number()?)),
            });
        }
        "rate" => settings.rate = number()?,
        "feedback" => settings.feedback = number()?,
        "smoothing" => settings.smoothing = number()?,
        "mixture" => settings.mixture = number()?,
        _ => return Err(setting.unknown(KEYS)),
    }
    Ok(())
}
