//! Changes each part of saved searches in turn, and mends the checksum.

use std::collections::HashSet;
use std::panic::catch_unwind;

use serde::{Serialize, Serializer};

use super::tree::Node;
use crate::{
    Algorithm, AsynchronousSearch, Axis, AxisKind, Family, Observation, ParetoSearch, Problem,
    Proposal, ProposalId, Search, SearchError, Settings, SumOfSquares,
};

impl Serialize for Node<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Nil => to.serialize_unit(),
            Self::Flag(flag) => to.serialize_bool(*flag),
            Self::Count(count) => to.serialize_u64(*count),
            Self::Number(number) => to.serialize_f64(*number),
            Self::Word(word) => to.serialize_str(word),
            Self::Floats(bytes) => to.serialize_bytes(bytes),
            Self::List(items) => to.collect_seq(items),
            Self::Map(entries) => to.collect_map(entries.iter().map(|(key, own)| (key, own))),
        }
    }
}

/// Each way to change `node` in one place, with a name for it. Of a list, only the last item changes.
fn changes<'a>(node: &Node<'a>) -> Vec<(String, Node<'a>)> {
    let mut all = vec![(" = nil".to_owned(), Node::Nil)];
    let mut add = |name: &str, own| all.push((name.to_owned(), own));
    match node {
        Node::Nil | Node::Word(_) => {}
        Node::Flag(flag) => add(&format!(" = {}", !flag), Node::Flag(!flag)),
        Node::Count(count) => {
            add(" + 1", Node::Count(count.wrapping_add(1)));
            for own in [0, 20, u32::MAX.into(), u64::MAX] {
                add(&format!(" = {own}"), Node::Count(own));
            }
        }
        Node::Number(_) => {
            for own in [0.0, -1.0, f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN] {
                add(&format!(" = {own:e}"), Node::Number(own));
            }
        }
        Node::Floats(bytes) => {
            add(" is shorter", Node::Floats(bytes.get(8..).unwrap_or_default()));
            add(" is longer", Node::Floats([bytes, &[0; 8][..]].concat().leak()));
            add(" is NaN", Node::Floats(vec![0xff; bytes.len()].leak()));
        }
        Node::List(items) => {
            add(" is empty", Node::List(Vec::new()));
            let Some((last, rest)) = items.split_last() else { return all };
            add(" is shorter", Node::List(rest.to_vec()));
            add(" is longer", Node::List([items, std::slice::from_ref(last)].concat()));
            // It may be a tuple.
            for place in if items.len() == 2 { 0 } else { rest.len() }..items.len() {
                for (name, own) in changes(&items[place]) {
                    let mut items = items.clone();
                    items[place] = own;
                    add(&format!(".{}{name}", items.len() - 1 - place), Node::List(items));
                }
            }
        }
        Node::Map(entries) => {
            for (place, (key, value)) in entries.iter().enumerate() {
                for (name, own) in changes(value) {
                    let mut entries = entries.clone();
                    entries[place].1 = own;
                    add(&format!(".{key}{name}"), Node::Map(entries));
                }
            }
        }
    }
    all
}

fn residuals(point: &[f64]) -> Vec<f64> {
    point.iter().map(|x| x - 0.3).chain([0.1]).collect()
}

/// Tells a result with as many constraints as the search has. A part of the space fails.
fn tell(point: &[f64], mut report: impl FnMut(Option<Observation>) -> Result<(), SearchError>) {
    let value = -residuals(point).iter().map(|own| own * own).sum::<f64>();
    let with = |count| Observation { value, constraints: vec![point[0] - 0.2; count] };
    if let Err(SearchError::ConstraintCount { expected, .. }) =
        report((point[0] < 0.8).then(|| with(0)))
    {
        let _ = report(Some(with(expected)));
    }
}

/// Loads a search of any kind, and saves it after so many steps, with proposals still out.
fn go_on(bytes: &[u8], steps: usize) -> Option<Vec<u8>> {
    let mut out =
        Vec::from_iter((0..200).map(|id| Proposal { id: ProposalId(id), point: vec![0.0; 2] }));
    if let Ok(mut search) = Search::from_bytes(bytes) {
        for _ in 0..steps {
            for Proposal { id, point } in out.drain(..) {
                tell(&point, |own| search.report_residuals(id, own, &residuals(&point)));
            }
            let centre = Vec::from_iter(search.marginals().iter().map(|own| own.mean));
            tell(&centre, |own| search.inform_residuals(&centre, own, &residuals(&centre)));
            out.extend(std::iter::from_fn(|| search.propose(&())).take(100));
        }
        return Some(search.to_bytes());
    }
    macro_rules! without_rounds {
        ($kind:ident, $report:ident, $inform:ident, $details:expr) => {
            if let Ok(mut search) = $kind::from_bytes(bytes) {
                for step in 0..steps {
                    if let Some(update) = search.update(4) {
                        search.finish(update.run(&()));
                    }
                    let count = if step == 0 { out.len() } else { out.len().min(3) };
                    for Proposal { id, point } in out.drain(..count) {
                        tell(&point, |own| search.$report(id, own, &$details(&point)));
                    }
                    let centre = Vec::from_iter(search.marginals().iter().map(|own| own.mean));
                    tell(&centre, |own| search.$inform(&centre, own, &$details(&centre)));
                    out.extend(std::iter::from_fn(|| search.propose(&())).take(4));
                }
                search.update(4);
                return Some(search.to_bytes());
            }
        };
    }
    without_rounds!(AsynchronousSearch, report_residuals, inform_residuals, residuals);
    without_rounds!(ParetoSearch, report, inform, |point: &[f64]| [point[0]]);
    None
}

fn new_searches() -> Vec<Vec<u8>> {
    let real = Axis::continuous(-1.0, 2.0);
    let discrete = |kind| Axis { kind, ..Axis::continuous(0.0, 3.0) };
    let axes = vec![real, discrete(AxisKind::Integer), discrete(AxisKind::Choice)];
    let mixed = Problem { constraints: 1, ..Problem::new(axes) };
    let plain = Problem::new(vec![real; 2]);
    let squares = SumOfSquares { residuals: 3, sizes: Vec::new() };
    let mut all =
        vec![ParetoSearch::new(mixed.clone(), Settings::default(), 1, 2).unwrap().to_bytes()];
    for (problem, squares) in [
        (mixed, None),
        (Problem { noisy: true, ..plain.clone() }, None),
        (plain.clone(), Some(squares)),
    ] {
        let search =
            Search::least_squares(problem.clone(), Settings::default(), 1, squares.clone());
        all.push(search.unwrap().to_bytes());
        let search = AsynchronousSearch::least_squares(problem, Settings::default(), 1, squares);
        all.push(search.unwrap().to_bytes());
    }
    for algorithm in [Algorithm::Gass, Algorithm::GassAvg, Algorithm::Ce, Algorithm::Mras] {
        for family in [Family::Independent, Family::Full] {
            let settings = Settings {
                algorithm,
                family: Some(family),
                population: Some(12),
                ..Settings::default()
            };
            all.push(Search::new(plain.clone(), settings, 1).unwrap().to_bytes());
        }
    }
    all
}

#[test]
fn a_search_with_any_part_changed_is_refused_or_goes_on() {
    let (mut tried, mut accepted, mut panics) = (HashSet::new(), 0, Vec::new());
    for (kind, new) in new_searches().iter().enumerate() {
        for age in [7, 2] {
            let bytes = go_on(new, age).unwrap();
            let magic = bytes.first_chunk().unwrap();
            let state: Node<'_> =
                rmp_serde::from_slice(super::open(magic, &bytes).unwrap().1).unwrap();
            assert_eq!(super::check::check(&state), Ok(()), "search {kind} after {age} steps");
            for (name, changed) in changes(&state) {
                // The searches have many parts in common, and each part is changed in one of them.
                if tried.insert((*magic, name.clone())) {
                    let bytes = super::encode(magic, &changed);
                    match catch_unwind(|| go_on(&bytes, 2)) {
                        Ok(saved) => accepted += usize::from(saved.is_some()),
                        Err(_) => panics.push(format!("search {kind}: {name}")),
                    }
                }
            }
        }
    }
    assert_eq!(panics, [""; 0]);
    assert!(accepted > tried.len() / 4, "only {accepted} of {} went on", tried.len());
}
