//! A design's finished simulations, and what they say of it together.

use gass_common::outputs::Outputs;
use gass_common::study::{Study, Watch};

use super::{Assessment, Flaw, Score, ScoreSheet};

/// How the reason begins why a design has failed, if one of its several simulations has.
pub const FAILED_CASE: &str = "it failed";

/// Each with its index, in that order. One that failed has no outputs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Simulated(Vec<(u32, Option<Outputs>)>);

impl Simulated {
    /// Of a design that takes one.
    pub fn single(outputs: Option<Outputs>) -> Self {
        Self(vec![(0, outputs)])
    }

    /// Says whether it had none with this index, and so has taken it.
    pub fn insert(&mut self, index: u32, outputs: Option<Outputs>) -> bool {
        let place = self.0.binary_search_by_key(&index, |own| own.0).err();
        place.map(|place| self.0.insert(place, (index, outputs))).is_some()
    }

    pub fn has(&self, index: u32) -> bool {
        self.0.binary_search_by_key(&index, |own| own.0).is_ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = (u32, Option<&Outputs>)> {
        self.0.iter().map(|(index, outputs)| (*index, outputs.as_ref()))
    }

    /// That of the best level at which it has any.
    pub(crate) fn depth(&self, study: &Study) -> Option<u32> {
        Some(study.cases.depth(self.0.first()?.0))
    }

    fn at_depth(&self, study: &Study, depth: u32) -> &[(u32, Option<Outputs>)] {
        let indices = study.cases.at_depth(depth);
        let [start, end] =
            [indices.start, indices.end].map(|end| self.0.partition_point(|own| own.0 < end));
        &self.0[start..end]
    }

    pub(crate) fn count_at(&self, study: &Study, depth: u32) -> u32 {
        self.at_depth(study, depth).len() as u32
    }

    /// The first at the last level that has failed, or else the first that was stopped.
    pub(crate) fn fatal(&self, study: &Study) -> Option<(u32, Option<&Outputs>)> {
        let all = self.at_depth(study, 0);
        let stopped = || all.iter().find(|own| own.1.as_ref().is_some_and(|own| own.is_stopped));
        let (index, outputs) = all.iter().find(|own| own.1.is_none()).or_else(stopped)?;
        Some((*index, outputs.as_ref()))
    }

    /// The index of the one that stands for the design.
    pub fn decisive(&self, study: &Study) -> Option<u32> {
        let worked = || self.0.iter().find(|own| own.1.is_some()).or(self.0.first());
        self.fatal(study).map(|own| own.0).or_else(|| Some(worked()?.0))
    }

    /// Those at one level, if there are any and all have run to their end.
    pub fn sheet<'a>(
        &'a self,
        study: &'a Study,
        point: &'a [f64],
        depth: u32,
    ) -> Option<ScoreSheet<'a>> {
        let all = self.at_depth(study, depth);
        let is_whole =
            |own: &(u32, Option<Outputs>)| own.1.as_ref().is_some_and(|own| !own.is_stopped);
        let cases = all.iter().filter_map(|(index, outputs)| Some((*index, outputs.as_ref()?)));
        (!all.is_empty() && all.iter().all(is_whole)).then(|| ScoreSheet::of(study, point, cases))
    }

    /// Its scores at this level and at the last, over the cases that both have.
    pub(crate) fn pair(&self, study: &Study, point: &[f64], depth: u32) -> Option<[Score; 2]> {
        let indices = study.cases.at_depth(depth);
        let has_both = |index: u32| {
            self.has(study.cases.case(index)) && self.has(indices.start + study.cases.case(index))
        };
        let both = Self(self.0.iter().filter(|own| has_both(own.0)).cloned().collect());
        let score = |depth| both.sheet(study, point, depth)?.assess_earlier(None).guess().cloned();
        Some([score(depth)?, score(0)?])
    }

    /// Of a design that has no sheet at the last level.
    pub(crate) fn unscored(&self, study: &Study, point: &[f64]) -> Assessment {
        let Some((index, outputs)) = self.fatal(study) else {
            return Assessment::flawed(Flaw::Partial(None));
        };
        let mention = study.cases.mention(index);
        match outputs {
            None if mention.is_empty() => Assessment::default(),
            None => Assessment::flawed(Flaw::Undefined(format!("{FAILED_CASE}{mention}"))),
            Some(outputs) => {
                let reason =
                    breach(study, point, index, outputs).unwrap_or("a limit is broken".to_owned());
                Assessment::flawed(Flaw::Stopped(format!("{reason}{mention}")))
            }
        }
    }

    /// Without those that were stopped for a limit which this study does not have.
    pub fn for_study(mut self, study: &Study, point: &[f64]) -> Self {
        self.0.retain(|(index, outputs)| {
            outputs
                .as_ref()
                .is_none_or(|own| !own.is_stopped || breach(study, point, *index, own).is_some())
        });
        self
    }
}

/// Which constraint the start of a series has broken, and where.
pub fn breach(study: &Study, point: &[f64], index: u32, outputs: &Outputs) -> Option<String> {
    let params = study.variables.params(study.cases.point(point, index));
    let watches =
        study.constraints.iter().flat_map(|own| Watch::of(own, &study.outputs, &study.variables));
    watches.into_iter().find_map(|watch| watch.reason(outputs, &params))
}
