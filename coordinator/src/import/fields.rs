//! The simulations of a file, whatever its form.

use std::collections::{BTreeMap, HashMap};

use gass_common::evaluation::Fingerprint;
use gass_common::limits;
use gass_common::outputs::Outputs;
use gass_common::study::{Study, StudyError};
use gass_common::text::shorten;
use gass_common::variables::{Scalar, Variable};
use gass_search::Simulated;

use super::marks::Mark;
use super::{Findings, Imported, Origin, Visit};
use crate::error::CoordinatorError;
use crate::store::SimulationFailure;

/// A file may have rounded a derived variable by this share.
const ROUNDING: f64 = 1e-4;

/// Where a file has each input of the study. `P` is a place in it.
pub(super) struct Inputs<'a, P> {
    origin: &'a Origin<'a>,
    searched: Vec<(&'a Variable, String, Result<P, Scalar>)>,
    /// Each with its place among the elements of all derived variables.
    derived: Vec<(usize, String, P)>,
}

/// The error says why one row is left out.
pub(super) type Row<T> = Result<T, String>;

impl<'a, P> Inputs<'a, P> {
    /// `advise` says what to do about a label that `find` does not find.
    pub fn of(
        origin: &'a Origin<'a>,
        find: impl Fn(&str) -> Result<Option<P>, String>,
        advise: impl Fn(&str) -> String,
    ) -> Result<Self, StudyError> {
        let (variables, presumed) = (&origin.checked.study.variables, origin.presumed());
        let find = |label: &str| find(label).map_err(|cause| origin.error(cause));
        let mut searched = Vec::new();
        for variable in variables.iter().chain(variables.given()) {
            for (index, label) in variable.labels().enumerate() {
                let place = match (find(&label)?, presumed.get(&label)) {
                    (Some(place), _) => Ok(place),
                    (None, Some(value)) => {
                        let now = variable.presumed(index).filter(|_| variable.domain.is_fixed());
                        if now.is_none() || now != variable.domain.coordinate(value) {
                            origin.refuse_if_edited(&label)?;
                        }
                        Err(value.clone())
                    }
                    (None, None) if variables.is_given(&label) => {
                        let help =
                            "a row is one simulation, as `gass export --simulations` writes them";
                        return Err(origin
                            .error(format!("there is no column for `{label}`"))
                            .with_help(help));
                    }
                    (None, None) => {
                        return Err(origin.error(format!(
                            "there is no column for the variable `{label}`; {}",
                            advise(&label)
                        )));
                    }
                };
                searched.push((variable, label, place));
            }
        }
        let mut derived = Vec::new();
        for (index, label) in variables.labels().skip(variables.dimension()).enumerate() {
            derived.extend(find(&label)?.map(|place| (index, label, place)));
        }
        Ok(Self { origin, searched, derived })
    }

    pub fn places(&self) -> impl Iterator<Item = &P> {
        let searched = self.searched.iter().filter_map(|own| own.2.as_ref().ok());
        searched.chain(self.derived.iter().map(|own| &own.2))
    }

    /// `read` gives what a row has at a place, or `None` for a gap; its error spoils the file.
    /// A derived variable has no [`Variable`].
    pub fn point(
        &self,
        read: impl Fn(&P, Option<&Variable>) -> Result<Option<Scalar>, String>,
    ) -> Result<Row<Vec<f64>>, String> {
        let mut point = Vec::new();
        for (variable, label, place) in &self.searched {
            let value = match place {
                Ok(place) => read(place, Some(variable))?,
                Err(presumed) => Some(presumed.clone()),
            };
            match value.as_ref().map(|value| (variable.domain.coordinate(value), value)) {
                Some((Some(coordinate), _)) => point.push(coordinate + 0.0),
                Some((None, own)) => {
                    return Ok(Err(format!(
                        "{:?} is not among the choices of `{label}`",
                        shorten(&own.to_string(), 60)
                    )));
                }
                None => return Ok(Err(format!("it has no value for `{label}`"))),
            }
        }
        let params = self
            .origin
            .checked
            .study
            .variables
            .params(&point[..self.origin.checked.study.variables.dimension()]);
        let inputs = params.inputs().skip(self.origin.checked.study.variables.iter().len());
        let now = Vec::from_iter(inputs.flat_map(|input| input.scalars));
        for (index, label, place) in &self.derived {
            let numbers = read(place, None)?.and_then(|own| own.number()).zip(now[*index].number());
            if let Some((then, now)) =
                numbers.filter(|(then, now)| (now - then).abs() > ROUNDING * now.abs())
            {
                return Ok(Err(format!("`{label}` was {then}, and would now be {now}")));
            }
        }
        Ok(Ok(point))
    }
}

/// Calls `visit` with the designs that the rows of a file make up. `read` gives those, each with
/// the point of a simulation.
pub(super) fn in_designs(
    study: &Study,
    visit: Visit<'_>,
    read: impl FnOnce(Visit<'_>) -> Result<Findings, CoordinatorError>,
) -> Result<Findings, CoordinatorError> {
    if study.cases.is_plain() {
        return read(visit);
    }
    let (indices, mut places) = (study.cases.by_inputs(), HashMap::new());
    let (mut designs, mut strays) = (Vec::<Imported>::new(), 0);
    let mut found = read(&mut |Imported { mut point, simulated, mut failures }| {
        let given = point.split_off(study.variables.dimension());
        let Some(&index) = indices.get(&Fingerprint::of(&given)) else {
            strays += 1;
            return Ok(());
        };
        let place = places.entry(Fingerprint::of(&point)).or_insert(designs.len());
        // A case that comes again begins a repeat of the design.
        if designs.get(*place).is_none_or(|design| design.simulated.has(index)) {
            *place = designs.len();
            designs.push(Imported {
                point,
                simulated: Simulated::default(),
                failures: BTreeMap::new(),
            });
        }
        designs[*place].simulated.insert(index, simulated.iter().find_map(|own| own.1.cloned()));
        designs[*place].failures.extend(failures.remove(&0).map(|own| (index, own)));
        Ok(())
    })?;
    (0..strays)
        .for_each(|_| found.leave_out(|| "one whose inputs are those of no case".to_owned()));
    designs.into_iter().try_for_each(visit).map(|()| found)
}

/// `reason` is what the row says of a failure.
pub(super) fn simulation(
    point: Row<Vec<f64>>,
    (mark, reason): (Mark, &str),
    outputs: impl FnOnce() -> Result<Outputs, String>,
) -> Result<Row<Imported>, String> {
    Ok(match (mark, point) {
        (Mark::Unfinished(cause), _) | (_, Err(cause)) => Err(cause),
        (Mark::Done, Ok(point)) => Ok(Imported {
            point,
            simulated: Simulated::single(Some(outputs()?)),
            failures: BTreeMap::new(),
        }),
        (Mark::Failed { is_timeout }, Ok(point)) => {
            let reason = if reason.is_empty() { "it failed when it was made" } else { reason };
            let reason = gass_common::wire::peer_text(reason, limits::ERROR_BYTES);
            Ok(Imported {
                point,
                simulated: Simulated::single(None),
                failures: [(0, SimulationFailure { is_timeout, reason })].into(),
            })
        }
    })
}
