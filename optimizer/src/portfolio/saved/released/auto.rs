//! The descent in formats 1 and 2. It measured each ordered axis in a `unit`, and kept a result as
//! a *cost*: a quarter of its loss and of each excess.

use super::Node;
use crate::generators::Theta;
use crate::problem::{Axis, Marginal, Observation, Problem, Trial};

pub(super) struct Auto<'a> {
    state: &'a Node<'a>,
    constraints: usize,
    axes: Vec<Axis>,
    /// The index and the unit of each ordered axis, and the index of each choice.
    ordered: Vec<(usize, f64)>,
    choices: Vec<usize>,
}

impl<'a> Auto<'a> {
    pub fn new(state: &'a Node<'a>, problem: &Problem) -> Option<Self> {
        let space = &state["space"];
        let axes: Vec<Axis> = space["axes"].parsed()?;
        let index = |axis: &Node| axis["index"].size().filter(|&index| index < axes.len());
        let ordered = |axis| Some((index(axis)?, axis["unit"].number()?));
        Some(Self {
            state,
            constraints: problem.constraints,
            ordered: space["ordered"].items().iter().map(ordered).collect::<Option<_>>()?,
            choices: space["choices"].items().iter().map(index).collect::<Option<_>>()?,
            axes,
        })
    }

    /// On the problem's own axes.
    pub fn point(&self, point: &Node) -> Vec<f64> {
        let mut row = Vec::from_iter(self.axes.iter().map(|axis| axis.lower));
        for (&(index, unit), x) in self.ordered.iter().zip(point["coordinates"].numbers()) {
            let Axis { lower, upper, start, .. } = self.axes[index];
            let start = start.filter(|start| start / unit == x);
            row[index] = start.unwrap_or((x * unit + 0.0).max(lower).min(upper));
        }
        for (&index, label) in self.choices.iter().zip(point["labels"].items()) {
            row[index] += label.count().unwrap_or(0) as f64;
        }
        row
    }

    pub fn trial(&self, point: &Node, cost: &Node) -> Trial {
        let observation = cost["loss"].number().map(|loss| Observation {
            goals: vec![-4.0 * loss],
            constraints: cost["excesses"].numbers().iter().map(|excess| 4.0 * excess).collect(),
            ..Observation::default()
        });
        Trial::new(self.point(point), observation)
    }

    /// The round that is out.
    pub fn drawn(&self) -> Vec<Vec<f64>> {
        let draws = self.state["descent"]["samples"].items();
        draws.iter().map(|draw| self.point(&draw["point"])).collect()
    }

    /// The model's data, and the best of each descent if it is feasible.
    pub fn results(&self) -> Vec<Trial> {
        let descent = &self.state["descent"];
        let data = descent["method"]["modelled"]["archive"].items().iter();
        let data = data.filter(|evaluation| evaluation["beside"].is_nil());
        let mut results =
            Vec::from_iter(data.map(|one| self.trial(&one["point"], &one["outcome"])));
        for best in [&descent["progress"]["best"], &self.state["restarts"]["best"]] {
            let mut trial = self.trial(&best["point"], &best["standing"]);
            let is_new = results.iter().all(|other| other.point != trial.point);
            if is_new && best["standing"]["violation"].number() == Some(0.0) {
                // Its excesses were not kept. A damaged count is refused later.
                let constraints = vec![0.0; self.constraints.min(1 << 20)];
                trial.observation =
                    trial.observation.map(|seen| Observation { constraints, ..seen });
                results.push(trial);
            }
        }
        results
    }

    pub fn theta(&self) -> Option<Theta> {
        let (descent, space) = (&self.state["descent"], &self.state["space"]);
        let (gaussian, choices) =
            (&descent["distribution"]["gaussian"], &descent["distribution"]["choices"]);
        let fixed = |axis: &Axis| Marginal { mean: axis.lower, spread: 0.0 };
        let mut marginals = Vec::from_iter(self.axes.iter().map(fixed));
        let averages = self.state["average"]["centre"].numbers();
        for (place, &(index, unit)) in self.ordered.iter().enumerate() {
            let position = gaussian["mean"].item(place).number()?;
            let mean =
                self.axes[index].nearest(unit * settled(space["ordered"].item(place), position)?);
            let spread = (unit * gaussian["spreads"].item(place).number()?).min(f64::MAX);
            marginals[index] =
                Marginal { mean: averages.get(index).copied().unwrap_or(mean), spread };
        }
        let chances =
            Vec::from_iter(choices.items().iter().map(|choice| choice["chances"].numbers()));
        for (&index, chances) in self.choices.iter().zip(&chances) {
            let likeliest =
                (0..chances.len()).max_by(|&a, &b| chances[a].total_cmp(&chances[b]))?;
            let square =
                |(label, chance): (usize, &f64)| chance * label.abs_diff(likeliest).pow(2) as f64;
            marginals[index].mean += likeliest as f64;
            marginals[index].spread = chances.iter().enumerate().map(square).sum::<f64>().sqrt();
        }
        let restarts = self.state["restarts"]["count"].count()?;
        let steps = descent["progress"]["rounds"].count()?.saturating_add(restarts);
        Some(Theta {
            marginals,
            correlation: gaussian["correlation"]["entries"].numbers(),
            chances,
            steps,
        })
    }
}

/// The coordinate of a position. Those releases folded it between two mirrors that stood a margin
/// beyond the bounds, and bent it along a parabola near them.
fn settled(axis: &Node, position: f64) -> Option<f64> {
    let (lower, upper, margin) =
        (axis["lower"].number()?, axis["upper"].number()?, axis["margin"].number()?);
    let (low, high) = (lower - margin, upper + margin);
    let phase = (position - low).rem_euclid(2.0 * (high - low));
    let x = match (low..=high).contains(&position) {
        true => position,
        false => low + phase.min(2.0 * (high - low) - phase),
    };
    let bend = |depth: f64| depth * depth / (4.0 * margin);
    Some(match axis["integer"].is_true() {
        false if x < lower + margin => lower + bend(x - low),
        false if x > upper - margin => upper - bend(high - x),
        _ => x,
    })
}
