//! The paper's algorithms in formats 1 and 2. They kept their parameters, and not the settings.

use super::Node;
use crate::generators::Theta;
use crate::generators::paper::ScaledAxis;
use crate::math::linear::{add_scaled, norm};
use crate::problem::{Algorithm, Axis, Family, Marginal, Problem, Settings, Shape};

/// The settings, θ and the round that is out.
pub(super) fn read(strategy: &Node, problem: &Problem) -> Option<(Settings, Theta, Vec<Vec<f64>>)> {
    let is_full = !strategy["paper_full"].is_nil();
    let state = strategy["paper_full"].or(&strategy["paper_independent"]);
    let axes: Vec<ScaledAxis> = state["space"]["axes"].parsed()?;
    // In format 1 the distribution had the fixed axes too.
    let indices = state["space"]["indices"].parsed::<Option<Vec<usize>>>()?;
    let indices = indices.unwrap_or_else(|| (0..axes.len()).collect());
    let [mean, spread, factor] =
        ["mean", "spread", "factor"].map(|key| state["distribution"][key].numbers());
    let size = axes.len();
    let is_own = |(&index, scaled): (&usize, &ScaledAxis)| {
        problem
            .axes
            .get(index)
            .is_some_and(|axis| axis.lower <= axis.upper && scaled.has_bounds_of(axis))
    };
    let is_sound = size > 0
        && [indices.len(), mean.len()] == [size; 2]
        && if is_full { factor.len() == size * size } else { spread.len() == size }
        && indices.iter().zip(&axes).all(is_own);
    is_sound.then_some(())?;

    // The factor L is stored column by column.
    let row = |i: usize| Vec::from_iter(factor.iter().copied().skip(i).step_by(size));
    let spread = if is_full { (0..size).map(|i| norm(&row(i))).collect() } else { spread };
    let template = Vec::from_iter(problem.axes.iter().map(Axis::first_guess));
    let mut marginals = Vec::from_iter(template.iter().map(|&mean| Marginal { mean, spread: 0.0 }));
    for (i, (&index, axis)) in indices.iter().zip(&axes).enumerate() {
        marginals[index] = axis.decode_marginal(Marginal { mean: mean[i], spread: spread[i] });
    }
    let free =
        Vec::from_iter((0..size).filter(|&i| is_full && !problem.axes[indices[i]].is_fixed()));
    let pairs = free.iter().flat_map(|&column| free.iter().map(move |&row| (row, column)));
    let correlation =
        pairs.map(|(row, column)| factor[column * size + row] / spread[row]).collect();
    let steps = state["round"].count()?.checked_sub(1)?;

    let candidate = |draw: &[f64]| {
        let mut u = vec![0.0; size];
        for (i, &z) in draw.iter().enumerate() {
            match is_full {
                true => add_scaled(&mut u, z, &factor[i * size..][..size]),
                false => u[i] += spread[i] * z,
            }
        }
        add_scaled(&mut u, 1.0, &mean);
        let mut point = template.clone();
        indices
            .iter()
            .zip(&axes)
            .zip(u)
            .for_each(|((&index, axis), u)| point[index] = axis.decode(u));
        point
    };
    let drawn = state["draws"].numbers().chunks_exact(size).map(candidate).collect();
    Some((
        settings(state, is_full)?,
        Theta { marginals, correlation, chances: Vec::new(), steps },
        drawn,
    ))
}

fn settings(state: &Node, is_full: bool) -> Option<Settings> {
    let [gass, cross_entropy, mras] =
        ["gass", "cross_entropy", "mras"].map(|key| &state["rule"][key]);
    let (step_size, shape) = (&gass.or(cross_entropy)["step_size"], &gass["shape"]);
    let is_exp = !shape["exp"].is_nil();
    Some(Settings {
        algorithm: match [&gass["averaging"], gass, cross_entropy].map(Node::is_nil) {
            [false, ..] => Algorithm::GassAvg,
            [_, false, _] => Algorithm::Gass,
            [.., false] => Algorithm::Ce,
            _ => Algorithm::Mras,
        },
        population: state["sample_size"]["initial"].size(),
        population_growth: state["sample_size"]["growth"].number(),
        family: Some(if is_full { Family::Full } else { Family::Independent }),
        quantile: state["quantile"].number().filter(|_| !is_exp),
        step_size: step_size["initial"].number(),
        step_decay: step_size["decay"].number(),
        step_offset: step_size["offset"].number(),
        variance: gass["fisher"]["variance"].parsed()?,
        regularizer: gass["fisher"]["regularizer"].number(),
        max_variance_change: gass["max_variance_change"].number(),
        shape: is_exp.then_some(Shape::Exp),
        steepness: shape["logistic"]["steepness"].number(),
        lower_bound: shape["logistic"]["lower_bound"].parsed()?,
        rate: mras.or(&shape["exp"])["rate"].number(),
        feedback: gass["averaging"]["feedback"].number(),
        smoothing: mras["smoothing"].number(),
        mixture: mras["mixture"].number(),
    })
}
