//! Whether the parts of a saved search fit its problem and each other. The checksum catches
//! accidents; this keeps bytes from a faulty writer from causing a panic or filling the memory.
//!
//! The rules go by the keys of the format, which never change, and not by the types that hold them.
//! They ask only what the search relies on. A float may be anything that cannot stop it, since a rule
//! that refused a true state would cost its run.

use serde::Serialize;

use super::tree::Node;
use super::{AnySearch, Stored};
use crate::auto::Auto;
use crate::{Problem, limits, pareto, regression};

/// No counter gets so far, and sums of such counters cannot overflow. The second is for 32 bits.
const LARGEST_COUNT: u64 = 1 << 48;
const LARGEST_SMALL_COUNT: usize = 1 << 30;
/// These hold seeds, hashes or ids, which may be any number.
const LABELS: [&str; 6] = ["seed", "recent", "authors", "waiting", "awaited", "findings"];
const MOST_CONSTRAINTS: usize = 1 << 20;
/// A population, or a number of slots.
const MOST_AT_ONCE: usize = 1 << 24;

/// Paths between spaces, each from a key at any depth, and what must hold of what they lead to.
type Rule<'a> = (&'static str, Box<dyn Fn(&Node<'_>) -> bool + 'a>);

/// The error is the key at fault.
pub(super) fn check(form: &impl Serialize) -> Result<(), String> {
    // Written again, since the bytes may have left out keys that have defaults, or all names.
    let bytes = named(form);
    let AnySearch { problem } = &rmp_serde::from_slice(&bytes).map_err(|own| own.to_string())?;
    if limits::check_problem(problem).is_err() || problem.constraints > MOST_CONSTRAINTS {
        return Err("problem".to_owned());
    }
    let fresh = named(&Auto::new(problem, None).store().space);
    let [state, space] = [&bytes, &fresh].map(|own| rmp_serde::from_slice::<Node<'_>>(own));
    let (state, space) = state.and_then(|own| Ok((own, space?))).map_err(|own| own.to_string())?;
    if let Some((key, _)) = state.find(&|key, node| !LABELS.contains(&key) && is_too_large(node)) {
        return Err(key.to_owned());
    }
    let state = &state;
    let groups = [
        shared(problem, state),
        auto(problem, &space),
        paper(problem, state),
        least_squares(problem),
        pareto(problem, state),
    ];
    let mut rules = Vec::new();
    for (paths, holds) in groups.iter().flatten() {
        rules.extend(paths.split_whitespace().map(|own| (Vec::from_iter(own.split('.')), holds)));
    }
    let breaks = |key: &str, node: &Node<'_>| {
        rules.iter().any(|(path, holds)| path[0] == key && !node.all(&path[1..], holds))
    };
    match state.find(&breaks) {
        Some((key, _)) => Err(key.to_owned()),
        None if !is_round_whole(problem, state) => Err("round".to_owned()),
        None => Ok(()),
    }
}

fn named(form: &impl Serialize) -> Vec<u8> {
    rmp_serde::to_vec_named(form).expect("plain data always serialises into memory")
}

fn is_too_large(node: &Node<'_>) -> bool {
    matches!(node, Node::Count(count) if *count > LARGEST_COUNT)
        || node.items().iter().any(is_too_large)
}

fn rule<'a>(paths: &'static str, holds: impl Fn(&Node<'_>) -> bool + 'a) -> Rule<'a> {
    (paths, Box::new(holds))
}

/// Some keys also name a map or a count elsewhere, which this leaves alone.
fn length<'a>(paths: &'static str, lengths: impl AsRef<[usize]> + 'a) -> Rule<'a> {
    rule(paths, move |node| {
        !matches!(node, Node::List(_) | Node::Floats(_))
            || lengths.as_ref().contains(&node.length())
    })
}

fn count<'a>(paths: &'static str, least: usize, most: usize) -> Rule<'a> {
    rule(paths, move |node| {
        !matches!(node, Node::Count(_)) || (least..=most).contains(&node.count())
    })
}

fn first<'a, 'b>(state: &'a Node<'b>, key: &str) -> &'a Node<'b> {
    state.find(&|own, _| own == key).map_or(&Node::Nil, |(_, node)| node)
}

fn is_range(axis: &Node<'_>) -> bool {
    axis["lower"].number() <= axis["upper"].number()
}

fn is_finite_range(axis: &Node<'_>) -> bool {
    is_range(axis) && axis["lower"].number().is_finite() && axis["upper"].number().is_finite()
}

fn shared<'a>(problem: &Problem, state: &'a Node<'a>) -> Vec<Rule<'a>> {
    let (axes, constraints) = (problem.axes.len(), problem.constraints);
    let largest = limits::largest_population(axes);
    let lanes = state["knowledge"]["lanes"]["lanes"].length();
    vec![
        length("point reevaluated.*.1 reevaluations.*.0 planned.* running.*.1", [axes]),
        length("anchor", [0, axes]),
        rule("history informed", move |own| {
            let lists = ["best_inside", "best_outside", "latest", "scattered", "extents"];
            own["extents"].length() == axes || lists.iter().all(|key| own[key].length() == 0)
        }),
        length("constraints outcome.excesses forecasts.*.excesses", [constraints]),
        length(
            "recalled.*.1.excesses gathered.*.1.excesses passed_over.*.1.excesses",
            [constraints],
        ),
        length("log_penalties excess_units", [constraints]),
        length("deciding.excesses reported.excesses", [0, constraints]),
        count("constraints", constraints, constraints),
        count("population first_population doubled_population", 1, MOST_AT_ONCE),
        count("least_population searched", 1, MOST_AT_ONCE),
        count("slots size wanted under_way.1 out", 0, MOST_AT_ONCE),
        count("repeats of_answer of_challenger", 0, largest),
        count("trials thinnings curvature_rounds useless_fits resting", 0, LARGEST_SMALL_COUNT),
        count("misses openings measuring", 0, LARGEST_SMALL_COUNT),
        rule("reevaluation", |own| own["repeats"].count() <= own["searched"].count()),
        rule("lanes.lanes", |own| own.length() > 0),
        rule("hands", move |own| own.length() <= lanes),
        count("lane", 0, lanes.saturating_sub(1)),
    ]
}

fn auto<'a>(problem: &Problem, space: &'a Node<'a>) -> Vec<Rule<'a>> {
    let (axes, ordered) = (problem.axes.len(), space["ordered"].length());
    let labels = move || space["choices"].items().iter().map(|choice| choice["labels"].count());
    let places =
        |own: &Node<'_>| Vec::from_iter(own.items().iter().map(|own| own["index"].count()));
    vec![
        rule("ordered", move |own| places(own) == places(&space["ordered"])),
        rule("ordered.*", is_finite_range),
        rule("space.choices", move |own| *own == space["choices"]),
        rule("auto.space.axes", move |own| {
            own.length() == axes && own.items().iter().all(is_finite_range)
        }),
        length("coordinates draw position whites.* pace.mean", [ordered]),
        length("gaussian.mean spreads scale_path spread_path correlation_path", [ordered]),
        length("margins ahead region.extents", [0, ordered]),
        length("average.centre", [0, axes]),
        rule("labels", move |own| {
            let mut pairs = own.items().iter().zip(labels());
            matches!(own, Node::Count(_))
                || own.length() == labels().count() && pairs.all(|(own, end)| own.count() < end)
        }),
        rule("distribution.choices", move |own| {
            own.items().iter().map(|choice| choice["chances"].length()).eq(labels())
        }),
        count("correlation.rows correlation.columns", ordered, ordered),
        length("correlation.entries", [ordered * ordered]),
        rule("faces", move |own| {
            let size = if own["planes"].length() > 0 { ordered } else { own["origin"].length() };
            own["origin"].length() == size && own["units"].length() == size
        }),
        length("planes.*", [ordered + 1]),
        // It is a correlation, and sets a number of steps.
        rule("trust", |own| own.number().abs() <= 2.0 || own.number().is_nan()),
        rule("auto", |own| {
            own["failures"]["repeats"].count() <= own["descent"]["samples"].length()
        }),
    ]
}

fn paper<'a>(problem: &Problem, state: &'a Node<'a>) -> Vec<Rule<'a>> {
    let (axes, size) = (problem.axes.len(), first(state, "indices").length());
    vec![
        rule("indices", move |own| (1..=axes).contains(&own.length())),
        count("indices.*", 0, axes - 1),
        length("template", [axes]),
        rule("paper_independent.space.axes paper_full.space.axes", move |own| {
            own.length() == size && own.items().iter().all(is_range)
        }),
        length("distribution.mean distribution.spread average.mean average.spread", [size]),
        length("factor", [size * size]),
        rule("draws", move |own| own.length().is_multiple_of(size)),
        rule("quantile", |own| (0.0..=1.0).contains(&own.number())),
        count("initial largest", 2, limits::largest_population(axes)),
        count("paper_independent.round paper_full.round", 1, usize::MAX),
    ]
}

fn least_squares<'a>(problem: &Problem) -> Vec<Rule<'a>> {
    let (axes, constraints) = (problem.axes.len(), problem.constraints);
    vec![
        rule("solver.axes", move |own| {
            own.length() == axes && own.items().iter().all(is_finite_range)
        }),
        length("fit.centre stretches fit.failures.* ends.*.0 solver.news.*.0", [axes]),
        length("blend.waiting.*.1 awaited.*.1 post.running.*", [axes]),
        length("penalties", [0, constraints]),
        rule("fit.samples", |own| {
            own.items()
                .windows(2)
                .all(|two| two[0]["residuals"].length() == two[1]["residuals"].length())
        }),
    ]
}

fn pareto<'a>(problem: &Problem, state: &'a Node<'a>) -> Vec<Rule<'a>> {
    let (axes, goals) = (problem.axes.len(), first(state, "goals").count());
    let numbers = goals + problem.constraints;
    vec![
        count("goals", goals.max(2), goals.min(pareto::MOST_GOALS)),
        length("numbers", [0, numbers]),
        length("priors", [0, numbers + 1]),
        length("priors.*", [regression::Prior::new(axes).store().len()]),
        length("parents.* main.origin.* restart.origin.* under_way.running.*", [axes]),
        length("front.*", [goals]),
    ]
}

/// Whether a round has the candidates that its algorithm drew, and its reports add up.
fn is_round_whole(problem: &Problem, state: &Node<'_>) -> bool {
    let (round, repeats) = (&state["round"], &state["reevaluation"]);
    let drawn = match first(state, "indices").length() {
        0 => state["strategy"]["auto"]["descent"]["samples"].length(),
        size => first(state, "draws").length() / size,
    };
    let pairs = [("answer", "of_answer"), ("challenger", "of_challenger")];
    let repeated: usize = pairs.iter().map(|(_, count)| repeats[count].count()).sum();
    let has_contenders =
        pairs.iter().all(|(own, count)| repeats[count].count() == 0 || !repeats[own].is_nil());
    let (numbers, reported) = (round["candidates"].length(), round["reported"].items());
    let is_implied = state["round_is_implied"] == Node::Flag(true);
    let size = if is_implied || numbers > 0 { drawn + repeated } else { 0 };
    let reports = reported.iter().filter(|own| **own == Node::Flag(true)).count();
    (size == 0 && numbers == 0 || drawn > 0 && has_contenders && reports < size)
        && (is_implied || numbers == size * problem.axes.len())
        && reported.len() <= size
        && round["observations"].length() == reported.len()
        && round["reports"].count() == reports
}
