//! The probes round a point. Each moves one *single* axis, or one field along one direction.

use serde::{Deserialize, Serialize};

use crate::analysis::posterior::Tangent;
use crate::generators::local::{MOST_NUMBERS, is_ordered};
use crate::math::linear::{add_scaled, dot, norm, scale};
use crate::math::random::Random;
use crate::problem::{Axis, Field};

/// The fields get so many probes together. Of each field's, this share is random, up to so many.
const FIELD_PROBES: usize = 80;
const RANDOM_SHARE: f64 = 0.32;
const MOST_RANDOM: usize = 25;
/// With more, a step would take over a few seconds.
const MOST_PROBES: usize = 600;
/// The leading directions come from so many products with the covariance.
const POWERS: usize = 5;
/// A probe moves no axis of a field by more than this share of its deviation, and a single one by this share of its range.
const FIELD_STEP: f64 = 0.04;
const SINGLE_STEP: f64 = 1e-3;
/// A step moves no axis of a field by more than so many deviations.
const LONGEST_STEP: f64 = 1.5;
/// Stars are looked for among so many of the latest points, and so many of them compared.
const MOST_SEARCHED: usize = 2000;
const MOST_COMPARED: usize = 3;

#[derive(Serialize, Deserialize)]
pub(crate) struct Star {
    pub axes: Vec<Axis>,
    fields: Vec<Field>,
    singles: Vec<usize>,
    residuals: usize,
}

fn random_among(probes: usize) -> usize {
    ((RANDOM_SHARE * probes as f64).ceil() as usize).min(MOST_RANDOM)
}

/// Takes from `vector` its parts along `basis`, which is orthonormal, and returns them.
fn project_out<'a>(vector: &mut [f64], basis: impl Iterator<Item = &'a Vec<f64>>) -> Vec<f64> {
    let part = |other: &Vec<f64>| {
        let part = dot(vector, other);
        add_scaled(vector, -part, other);
        part
    };
    basis.map(part).collect()
}

/// Orthonormal draws: first the prior's leading directions, by subspace iteration, and then random ones.
fn directions(field: &Field, count: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let mut all = vec![vec![0.0; field.size()]; count];
    all.iter_mut().for_each(|own| random.fill_normal(own));
    for _ in 0..POWERS {
        for place in 0..count {
            let mut own = std::mem::take(&mut all[place]);
            if place < count - random_among(count) {
                own = field.colour_back(field.colour(&own));
            }
            project_out(&mut own, all[..place].iter());
            let length = norm(&own).max(f64::MIN_POSITIVE);
            scale(&mut own, 1.0 / length);
            all[place] = own;
        }
    }
    all
}

impl Star {
    pub fn new(axes: &[Axis], fields: &[Field], residuals: usize) -> Self {
        let axes = Vec::from_iter(axes.iter().map(Axis::bounded));
        let is_single = |axis: &usize| {
            is_ordered(&axes[*axis]) && fields.iter().all(|own| !own.axes().contains(axis))
        };
        Self {
            singles: (0..axes.len()).filter(is_single).collect(),
            axes,
            fields: fields.to_vec(),
            residuals,
        }
    }

    pub(super) fn in_fields(&self) -> usize {
        self.fields.iter().map(Field::size).sum()
    }

    pub(super) fn dimension(&self) -> usize {
        self.singles.len() + self.in_fields()
    }

    /// The most probes of one star, and how many it has at first.
    pub(super) fn widest(&self) -> usize {
        self.dimension().min(MOST_PROBES).min((MOST_NUMBERS / self.residuals.max(1)).max(8))
    }

    pub(super) fn usual(&self) -> usize {
        self.widest().min(self.singles.len() + FIELD_PROBES)
    }

    pub(super) fn contains(&self, point: &[f64]) -> bool {
        self.axes.iter().zip(point).all(|(axis, &x)| axis.contains(x))
    }

    /// In draws of the fields, and in quarters of the other axes.
    pub(super) fn distance(&self, from: &[f64], to: &[f64]) -> f64 {
        let singles = self
            .singles
            .iter()
            .map(|&axis| 4.0 * (to[axis] - from[axis]) / self.axes[axis].width());
        let draws =
            self.fields.iter().flat_map(|own| own.whiten(&Vec::from_iter(own.between(from, to))));
        norm(&Vec::from_iter(singles.chain(draws)))
    }

    /// Whether a step is short enough for slopes to say anything of it.
    pub(super) fn is_near(&self, from: &[f64], to: &[f64]) -> bool {
        self.fields
            .iter()
            .flat_map(|own| own.between(from, to))
            .all(|own| own.abs() <= LONGEST_STEP)
    }

    /// The multiple of a move that the bounds leave of this one, if it is along one axis.
    pub(super) fn within(&self, point: &[f64], moves: &[f64], multiple: f64) -> f64 {
        let mut moved = (0..moves.len()).filter(|&axis| moves[axis] != 0.0);
        match (moved.next(), moved.next()) {
            (Some(axis), None) => {
                (self.axes[axis].nearest(point[axis] + multiple * moves[axis]) - point[axis])
                    / moves[axis]
            }
            _ => multiple,
        }
    }

    /// Whether they leave nothing of a move in that sense.
    pub(super) fn is_held(&self, point: &[f64], moves: &[f64], sense: f64) -> bool {
        self.within(point, moves, 4_f64.copysign(sense)) == 0.0
    }

    /// About so many. If that is too few for all single axes, they take turns, and `done` have had theirs.
    pub(super) fn probes(
        &self,
        centre: &[f64],
        (count, done): (usize, usize),
        random: &mut Random,
    ) -> Vec<Vec<f64>> {
        let count = count.min(self.widest());
        let singles =
            self.singles.len().min(count - self.in_fields().min(FIELD_PROBES).min(count / 2));
        let single = |turn: usize| {
            let (index, mut point) = (self.singles[turn % self.singles.len()], centre.to_vec());
            let axis = &self.axes[index];
            let step = (SINGLE_STEP * axis.width()).max(axis.least_step());
            point[index] += if point[index] + step > axis.upper { -step } else { step };
            point
        };
        let mut probes = Vec::from_iter((done..done + singles).map(single));
        let roots: f64 = self.fields.iter().map(|own| (own.size() as f64).sqrt()).sum();
        for field in &self.fields {
            let share =
                ((count - singles) as f64 * (field.size() as f64).sqrt() / roots).round() as usize;
            let share = if count == self.dimension() { usize::MAX } else { share };
            for draws in directions(field, share.clamp(1, field.size()), random) {
                let (moves, mut point) = (field.colour(&draws), centre.to_vec());
                let longest = moves.iter().fold(f64::MIN_POSITIVE, |most, own| own.abs().max(most));
                for ((axis, step), deviation) in field.axes().zip(moves).zip(&field.deviations) {
                    point[axis] += FIELD_STEP * deviation * step / longest;
                }
                probes.push(point);
            }
        }
        probes
    }

    /// The first axis of what a probe moves, or `None` if this is no probe round that centre.
    pub(super) fn arm(&self, centre: &[f64], point: &[f64]) -> Option<usize> {
        let mut moved = (0..centre.len()).filter(|&axis| point[axis] != centre[axis]);
        let first = moved.next()?;
        let Some(field) = self.fields.iter().find(|own| own.axes().contains(&first)) else {
            return moved.next().is_none().then_some(first);
        };
        let longest = field.between(centre, point).try_fold(0.0, |most, own| {
            (own.abs() < 1.1 * FIELD_STEP).then_some(own.abs().max(most))
        })?;
        (longest > 0.5 * FIELD_STEP && moved.all(|axis| field.axes().contains(&axis)))
            .then_some(field.first_axis)
    }

    /// The slopes of the best of the latest stars that are nearly whole. `numbers_at` gives those of one of `points`, and
    /// `residuals` are the answer's. `None` unless every axis has some.
    pub fn tangents(
        &self,
        residuals: &[f64],
        points: &[&[f64]],
        mut numbers_at: impl FnMut(usize) -> Option<Vec<f64>>,
    ) -> Option<Vec<Tangent>> {
        let arms = |centre: usize| {
            let later = (centre + 1..points.len())
                .filter_map(|own| Some((self.arm(points[centre], points[own])?, own)));
            // A second star round the same centre would nearly repeat the first.
            let mut arms = Vec::from_iter(later);
            let end = (self.usual().max(1)..arms.len())
                .find(|&place| arms[place].1 > arms[place - 1].1 + 1);
            arms.truncate(end.unwrap_or(usize::MAX));
            (centre, arms)
        };
        let mut stars =
            Vec::from_iter((points.len().saturating_sub(MOST_SEARCHED)..points.len()).map(arms));
        let enough = stars.iter().map(|own| own.1.len()).max()?.min(self.usual());
        let has_singles = |arms: &[(usize, usize)]| {
            self.singles.iter().all(|axis| arms.iter().any(|own| own.0 == *axis))
        };
        stars.retain(|own| 10 * own.1.len() >= 9 * enough && has_singles(&own.1));
        let with_base = |(centre, arms)| Some((numbers_at(centre)?, points[centre], arms));
        let sum = |numbers: &[f64]| norm(&numbers[..residuals.len().min(numbers.len())]);
        let latest = stars.into_iter().rev().take(MOST_COMPARED).filter_map(with_base);
        let (base, centre, arms) =
            latest.min_by(|one, other| sum(&one.0).total_cmp(&sum(&other.0)))?;
        let mut change = |index: usize| {
            let mut own = numbers_at(index).filter(|own| own.len() == base.len())?;
            add_scaled(&mut own, -1.0, &base);
            Some(own)
        };
        let of = |axis: usize| arms.iter().filter(move |own| own.0 == axis).map(|own| own.1);
        let mut all = Vec::new();
        for &axis in &self.singles {
            let (index, slopes) = of(axis).find_map(|own| Some((own, change(own)?)))?;
            let moves = points[index].iter().zip(centre).map(|(to, from)| to - from).collect();
            all.push(Tangent { moves, slopes, ..Tangent::default() });
        }
        for field in &self.fields {
            let probe = |index: usize| {
                let moves = Vec::from_iter(field.between(centre, points[index]));
                let draws = field.whiten(&moves);
                Some((norm(&moves) / norm(&draws), draws, change(index)?))
            };
            let mut probes =
                Vec::from_iter(of(field.first_axis).take(MOST_PROBES).filter_map(probe));
            probes.sort_by(|one, other| other.0.total_cmp(&one.0));
            let at_answer = residuals.get(field.first_residual..)?.get(..field.size())?;
            all.extend(self.of_field(field, probes, at_answer)?);
        }
        Some(all)
    }

    /// Each probe has its draws and its change, the smoothest first. The roughest stand for all the directions
    /// that were not probed.
    fn of_field(
        &self,
        field: &Field,
        probes: Vec<(f64, Vec<f64>, Vec<f64>)>,
        at_answer: &[f64],
    ) -> Option<Vec<Tangent>> {
        let mut basis = Vec::<[Vec<f64>; 2]>::new();
        for (_, mut draws, mut slopes) in probes {
            let whole = norm(&draws);
            let parts = project_out(&mut draws, basis.iter().map(|own| &own[0]));
            basis.iter().zip(parts).for_each(|(own, part)| add_scaled(&mut slopes, -part, &own[1]));
            let length = norm(&draws);
            [&mut draws, &mut slopes].into_iter().for_each(|own| scale(own, 1.0 / length));
            basis.extend((length > 0.7 * whole).then_some([draws, slopes]));
        }
        let (count, rough) = (basis.len(), random_among(basis.len()));
        let weight = (1.0 + field.size().saturating_sub(count) as f64 / rough as f64).sqrt();
        let tangent = |(place, [draws, mut slopes]): (usize, [Vec<f64>; 2])| {
            let weight = if place + rough < count { 1.0 } else { weight };
            let mut moves = vec![0.0; self.axes.len()];
            for ((axis, step), deviation) in
                field.axes().zip(field.colour(&draws)).zip(&field.deviations)
            {
                moves[axis] = weight * step * deviation;
            }
            scale(&mut slopes, weight);
            // The prior of its draw takes the place of these.
            slopes
                .iter_mut()
                .skip(field.first_residual)
                .take(field.size())
                .for_each(|own| *own = 0.0);
            Tangent {
                moves,
                slopes,
                draw: Some(dot(&draws, at_answer) / weight),
                is_sample: weight > 1.0,
            }
        };
        (count > 0).then(|| basis.into_iter().enumerate().map(tangent).collect())
    }
}
