//! What the optimiser is told of a design.

use gass_common::outputs::Outputs;
use gass_common::study::{Constraint, Quantity};
use gass_optimizer::portfolio::{Cut, Observation, Part};

use super::Space;
use crate::score::{Case, Score, ScoreSheet};

impl Space {
    /// With no elements and no residuals.
    pub fn observation(&self, score: &Score) -> Observation {
        let excesses = self
            .on_outputs()
            .flat_map(|(index, constraint)| constraint.bounds.excesses(score.constraints[index]));
        let squares = self.study.sought_score().map(|own| vec![-own.skill.squares(score.value)]);
        Observation {
            goals: squares.unwrap_or_else(|| score.merits(&self.study)),
            constraints: excesses.collect(),
            ..Observation::default()
        }
    }

    /// With those of a sheet that has all cases.
    pub fn detailed(&self, score: &Score, sheet: ScoreSheet<'_>) -> Observation {
        let mut observation = self.observation(score);
        let mut lists = self.lists(&sheet, None);
        lists.pop_if(|losses| losses.len() < 2);
        if lists.iter().any(|side| side.len() > 1) {
            observation.elements = lists.into();
        }
        if self.study.is_least_squares() {
            observation.residuals = sheet.into_residuals().into();
        }
        observation
    }

    /// Of a design that takes one simulation, which was stopped.
    pub fn cut(&self, point: &[f64], outputs: &Outputs) -> Option<Cut> {
        let (sheet, (_, series)) =
            (ScoreSheet::new(&self.study, point, outputs), outputs.iter().next()?);
        let sides = self.on_outputs().flat_map(|(_, own)| sides(own).map(move |side| (own, side)));
        sides.enumerate().find_map(|(constraint, (own, side))| {
            let all = excesses(sheet.first(), own, side);
            let is_watched =
                self.study.objective.watches.iter().any(|watch| watch.constraint == own.name);
            (is_watched && all.iter().any(|&excess| excess > 0.0)).then(|| Cut {
                constraint,
                starts: all.chunks(series.numbers().len().max(1)).map(<[f64]>::to_vec).collect(),
            })
        })
    }

    /// A part for each of these cases, or else one for the whole sheet.
    pub fn parts(&self, sheet: ScoreSheet<'_>, cases: Option<&[u32]>) -> Vec<Part> {
        let (first, is_squares) = (sheet.first().index(), self.study.is_least_squares());
        let depth = self.study.cases.depth(first);
        let part = |condition, lists| Part { condition, depth, lists };
        let Some(cases) = cases else {
            let mut lists = self.lists(&sheet, None);
            lists
                .last_mut()
                .filter(|_| is_squares)
                .into_iter()
                .zip([sheet])
                .for_each(|(last, sheet)| *last = sheet.into_residuals());
            return vec![part(first, lists)];
        };
        let cases = cases.iter().filter_map(|&case| sheet.case(case));
        cases.map(|case| part(case.index(), self.lists(&sheet, Some(case)))).collect()
    }

    /// The excesses of the elements on each side of each constraint, and then the losses of the first
    /// goal: in one case, or else in all.
    pub fn lists(&self, sheet: &ScoreSheet<'_>, only: Option<Case<'_>>) -> Vec<Vec<f64>> {
        let joined = |quantity: Option<&Quantity>, numbers: &dyn Fn(Case<'_>) -> Vec<f64>| {
            let formula = quantity.map_or(Some(&self.study.goal().formula), Quantity::formula);
            let mut cases = sheet
                .cases_for(formula)
                .take(if only.is_some() { 0 } else { usize::MAX })
                .chain(only);
            let mut all = cases.next().map(numbers).unwrap_or_default();
            let others = Vec::from_iter(cases.map(numbers));
            // A number that no case changes is modelled once.
            if others.iter().any(|other| *other != all) {
                all.extend(others.into_iter().flatten());
            }
            all
        };
        let mut lists = Vec::new();
        for (_, constraint) in self.on_outputs() {
            let of =
                |side| joined(Some(&constraint.quantity), &|case| excesses(case, constraint, side));
            lists.extend(sides(constraint).map(of));
        }
        let goal = self.study.goal();
        // A plain study's only loss is in its score.
        let loss = |case: Case<'_>| {
            (!self.study.cases.is_plain()).then(|| case.goal(goal).ok()?).flatten()
        };
        let only_loss =
            |case: Case<'_>| Vec::from_iter(loss(case).map(|own| -goal.direction.score(own)));
        lists.push(joined(None, &|case| case.losses().unwrap_or_else(|| only_loss(case))));
        lists
    }

    /// A point in units of its ranges.
    pub fn site(&self, point: &[f64]) -> Vec<f64> {
        let pairs = super::on_axes(&self.study, point).into_iter().zip(super::axes(&self.study));
        pairs
            .map(
                |(x, axis)| {
                    if axis.lower < axis.upper { x / (axis.upper - axis.lower) } else { 0.0 }
                },
            )
            .collect()
    }
}

/// The place of each bound of a constraint among its excesses, and whether it is the upper.
fn sides(Constraint { bounds, .. }: &Constraint) -> impl Iterator<Item = (usize, bool)> + use<> {
    [bounds.min.map(|_| false), bounds.max.map(|_| true)].into_iter().flatten().enumerate()
}

fn excesses(case: Case<'_>, constraint: &Constraint, (side, is_upper): (usize, bool)) -> Vec<f64> {
    let pieces = case.pieces(constraint, is_upper).into_iter();
    pieces.flat_map(|x| constraint.bounds.excesses(x).nth(side)).collect()
}
