//! The outputs of sampled designs that are numbers, in one case. Models and the charts of a sweep use them.

use std::sync::Arc;

use gass_common::study::Study;
use gass_coordinator::store::{History, Store, StoreError};
use gass_search::{Importance, Measured};

use crate::sample::Sampled;

/// So many outputs are read. With long series, so many numbers are, but of so many designs at least.
const MOST_OUTPUTS: usize = 1000;
const MOST_NUMBERS: usize = 4_000_000;
const LEAST_DESIGNS: usize = 100;

#[derive(Clone, Default)]
pub struct Readings {
    pub case: u32,
    /// The study's own first.
    pub names: Vec<String>,
    /// Each with a number for some of those, by its place.
    pub rows: Vec<(Sampled, Vec<Option<f64>>)>,
}

impl Readings {
    pub(crate) fn read(
        store: &Store,
        history: &History,
        sample: &[Sampled],
        case: u32,
    ) -> Result<Self, StoreError> {
        let (study, mut found, mut next) = (&history.study, Self { case, ..Self::default() }, 0);
        let is_plain = study.optimises_value()
            && study.outputs.names.is_empty()
            && !store.has_named_outputs()?;
        for run in sample.chunk_by(|one, next| one.id.0 + 1 == next.id.0) {
            let first = run[0].id.0;
            if is_plain && study.cases.is_plain() {
                found.names = vec![gass_common::outputs::VALUE.to_owned()];
                let value = |own: &Sampled| own.assessment.score.as_ref().map(|score| score.value);
                found.rows.extend(run.iter().map(|own| (own.clone(), vec![value(own)])));
                continue;
            }
            history.for_each(store, first..first + run.len() as u64, |row| {
                let (sampled, mut numbers) = (&run[(row.record.id.0 - first) as usize], Vec::new());
                let is_due = found.rows.len() >= next && !sampled.assessment.is_failure();
                let simulated = if is_due { row.simulated(store)? } else { Default::default() };
                let sheet = simulated.sheet(study, &sampled.point, 0);
                for (name, value) in
                    sheet.iter().flat_map(|own| own.case(case)).flat_map(|own| own.outputs())
                {
                    let Some(number) = value.number().filter(|own| own.is_finite()) else {
                        continue;
                    };
                    found.place(name).into_iter().for_each(|place| {
                        numbers.resize(numbers.len().max(place + 1), None);
                        numbers[place] = Some(number);
                    });
                }
                let outputs = simulated.iter().flat_map(|own| own.1).flat_map(|own| own.iter());
                let size: usize = outputs.map(|own| own.1.numbers().len()).sum();
                let stride = (size * sample.len() / MOST_NUMBERS).min(sample.len() / LEAST_DESIGNS);
                next = if is_due { found.rows.len() + stride } else { next };
                found.rows.push((sampled.clone(), numbers));
                Ok::<(), StoreError>(())
            })?;
        }
        Ok(found)
    }

    fn place(&mut self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| own == name).or_else(|| {
            (self.names.len() < MOST_OUTPUTS).then(|| self.names.push(name.to_owned()))?;
            Some(self.names.len() - 1)
        })
    }

    /// The designs that have the output at this place, each with its number.
    pub fn column(&self, place: usize) -> impl Iterator<Item = (&Sampled, f64)> + Clone {
        self.rows.iter().filter_map(move |(own, numbers)| Some((own, (*numbers.get(place)?)?)))
    }

    pub(crate) fn measured(&self) -> Vec<Measured<'_>> {
        let measured = |(place, name): (usize, &String)| Measured {
            name: name.clone(),
            values: self.column(place).map(|(own, number)| (&own.point[..], number)).collect(),
        };
        self.names.iter().enumerate().map(measured).collect()
    }

    /// It takes up to some seconds. A goal or a constraint counts in its worst case, and with what the
    /// search takes it to be in a partial design.
    pub(crate) fn weigh(&self, study: &Arc<Study>) -> Importance {
        let scores =
            self.rows.iter().filter_map(|(own, _)| Some((&own.point[..], own.assessment.guess()?)));
        let of_place = |place: usize, name: &str, is_yield: bool| Measured {
            name: name.to_owned(),
            values: (scores.clone().filter(|_| !is_yield))
                .filter_map(|(point, score)| Some((point, score.numbers().nth(place)?)))
                .collect(),
        };
        let goals = study.goals.iter().enumerate().filter(|_| study.has_goal());
        let goals =
            Vec::from_iter(goals.map(|(place, own)| of_place(place, &own.name, own.is_yield())));
        let limits = (study.goals.len()..).zip(&study.constraints);
        let mut others =
            Vec::from_iter(limits.map(|(place, own)| of_place(place, &own.name, own.is_yield())));
        let mut outputs = self.measured();
        outputs.retain(|own| others.iter().all(|other| other.name != own.name));
        others.append(&mut outputs);
        Importance::of(study, &goals, &others)
    }
}
