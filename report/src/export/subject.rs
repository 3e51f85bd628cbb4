//! What one line of an export is about: a design, or one of its simulations.

use std::borrow::Cow;

use gass_common::outputs::Value;
use gass_common::params::Params;
use gass_common::study::Study;
use gass_coordinator::store::{History, Row, Simulation, Store, StoreError};
use gass_search::ScoreSheet;

pub(super) struct Subject<'a> {
    pub row: &'a Row<'a>,
    pub one: Option<One>,
    pub seconds: f64,
}

/// A simulation, in the terms of the present study as far as it fits that.
pub(super) struct One {
    simulation: Simulation,
    /// The inputs of a part, in place of its design's.
    part: Option<Vec<f64>>,
    outputs: Vec<(String, Value<'static>)>,
    /// Of each goal and then each constraint, in its case.
    numbers: Vec<Option<f64>>,
}

impl<'a> Subject<'a> {
    pub fn design(store: &Store, row: &'a Row<'a>) -> Result<Self, StoreError> {
        let own = &row.version.translator.old;
        let seconds = match own.cases.is_plain() && !own.has_scatter() {
            true => row.record.simulation.seconds,
            false => row.simulations(store)?.iter().map(|own| own.seconds).sum(),
        };
        Ok(Self { row, one: None, seconds })
    }

    pub fn simulation(
        store: &Store,
        row: &'a Row<'a>,
        simulation: Simulation,
    ) -> Result<Self, StoreError> {
        let (translator, raw) = (&row.version.translator, row.outputs(store, &simulation)?);
        let (old, id) = (&translator.old, simulation.id);
        let part = (old.cases.draw(id.index) > 0).then(|| store.part(id, old)).transpose()?;
        let (study, point) =
            (&translator.new, translator.point(part.as_ref().unwrap_or(&row.point)).point);
        let whole = raw.as_ref().filter(|own| !own.is_stopped);
        let sheet = translator.index(old.cases.condition(id.index)).zip(whole).zip(point.as_ref());
        let sheet = sheet.map(|(own, point)| ScoreSheet::of(study, point, [own]));
        let (outputs, numbers) = match sheet.as_ref().map(ScoreSheet::first) {
            Some(case) => {
                let goals = study.goals.iter().map(|goal| case.goal(goal).ok().flatten());
                let limits = study.constraints.iter().map(|own| case.quantity(own).ok());
                (case.outputs(), goals.chain(limits).collect())
            }
            None => (raw.iter().flat_map(|own| own.iter()).collect(), Vec::new()),
        };
        let outputs =
            outputs.into_iter().map(|(name, own)| (name.to_owned(), own.into_owned())).collect();
        Ok(Self {
            row,
            seconds: simulation.seconds,
            one: Some(One { simulation, part, outputs, numbers }),
        })
    }

    /// For a design, the one that stands for it.
    pub fn origin(&self) -> &Simulation {
        self.one.as_ref().map_or(&self.row.record.simulation, |one| &one.simulation)
    }

    /// Whether all that the design's record says is true of this line.
    fn is_whole(&self) -> bool {
        self.one.is_none()
            || self.row.version.translator.old.cases.is_plain()
                && !self.row.record.assessment.is_partial()
                && self.draw() == Some(0)
    }

    /// The number of a simulation's part, which is 0 for the design itself.
    pub fn draw(&self) -> Option<u32> {
        Some(self.row.version.translator.old.cases.draw(self.one.as_ref()?.simulation.id.index))
    }

    /// That of the only goal. Without a goal it is the output of that name.
    pub fn value(&self, study: &Study) -> Option<f64> {
        match study.has_goal() {
            true => self.number(0).filter(|_| !study.has_several_goals()),
            false => self.origin().value.filter(|_| self.one.is_some() || study.cases.is_plain()),
        }
    }

    pub fn status(&self) -> &'static str {
        if self.is_whole() || self.origin().is_withdrawn {
            self.row.record.status()
        } else {
            self.origin().status()
        }
    }

    pub fn error(&self) -> Option<Cow<'_, str>> {
        let (record, own) = (&self.row.record, self.origin());
        match self.is_whole() || (own.is_stopped && own.id == record.simulation.id) {
            true => record.remark(),
            false => own.failure.as_ref().map(|failure| failure.reason.as_str().into()),
        }
    }

    /// That of a goal or, after those, of a constraint.
    pub fn number(&self, place: usize) -> Option<f64> {
        match &self.one {
            Some(one) => *one.numbers.get(place)?,
            None => self.row.record.assessment.score.as_ref()?.numbers().nth(place),
        }
    }

    pub fn visit_outputs(
        &self,
        store: &Store,
        history: &History,
        mut visit: impl FnMut(&str, Value<'_>),
    ) -> Result<(), StoreError> {
        let Some(one) = &self.one else { return history.visit_outputs(store, self.row, visit) };
        one.outputs.iter().for_each(|(name, value)| visit(name, value.borrowed()));
        Ok(())
    }

    /// Calls `visit` with what the simulator was given, and then with what the present study takes
    /// that to have been, if it differs.
    pub fn visit_inputs(&self, mut visit: impl FnMut(Params<'_>)) {
        let (translator, index) = (&self.row.version.translator, self.origin().id.index);
        let own = self.one.as_ref().and_then(|one| one.part.as_ref()).unwrap_or(&self.row.point);
        let mut visit = |study: &Study, point: &[f64], index: Option<u32>| match index
            .filter(|_| self.one.is_some())
        {
            Some(index) => visit(study.variables.params(study.cases.point(point, index))),
            None => visit(study.variables.params(point)),
        };
        visit(&translator.old, own, Some(index));
        if let Some(point) =
            (!translator.has_same_variables()).then(|| translator.point(own).point).flatten()
        {
            visit(&translator.new, &point, translator.index(translator.old.cases.condition(index)));
        }
    }

    /// The names of a simulation's case and level. Each is empty where there are none.
    pub fn condition(&self) -> Option<[String; 2]> {
        let (translator, then) =
            (&self.row.version.translator, self.one.as_ref()?.simulation.id.index);
        let then = translator.old.cases.condition(then);
        let (study, index) =
            translator.index(then).map_or((&translator.old, then), |now| (&translator.new, now));
        Some([study.cases.name(index), study.cases.level_name(index).to_owned()])
    }
}
