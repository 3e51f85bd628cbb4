//! Changes each part of saved searches in turn, and mends the checksum.

use std::collections::{BTreeMap, HashSet};
use std::panic::catch_unwind;

use super::tree::Node;
use super::{HEADER, Portfolio, checksum, open};
use crate::{
    Algorithm, AsynchronousSearch, Axis, AxisKind, Family, Observation, ParetoSearch, Problem,
    Proposal, ProposalId, Search, SearchError, Settings, SumOfSquares,
};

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
            for place in if items.len() <= 3 { 0 } else { rest.len() }..items.len() {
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
                    add(&format!(".{key:?}{name}"), Node::Map(entries));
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

/// The same kind and version with another body, which the seal does not match.
fn with_body(bytes: &[u8], body: &Node) -> Vec<u8> {
    let mut bytes = [&bytes[..HEADER], &rmp_serde::to_vec(body).unwrap()].concat();
    bytes.extend(checksum(&bytes).to_le_bytes());
    bytes
}

fn body(bytes: &[u8]) -> Node<'_> {
    rmp_serde::from_slice(&open(bytes).unwrap().2[HEADER..]).unwrap()
}

/// As a build from other source would have saved it.
fn of_another_build(bytes: &[u8]) -> Vec<u8> {
    let lasting = body(bytes).item(0).clone();
    with_body(bytes, &Node::List(vec![lasting, Node::Floats(b"other structs"), Node::Count(1)]))
}

fn assert_changes_are_refused_or_go_on(searches: impl Iterator<Item = Vec<u8>>) {
    let (mut tried, mut accepted, mut panics) = (HashSet::new(), 0, Vec::new());
    for (number, bytes) in searches.enumerate() {
        assert!(go_on(&bytes, 2).is_some(), "search {number} is refused");
        let unchanged = Portfolio::from_bytes(&bytes).unwrap().to_bytes();
        for (name, changed) in changes(&body(&bytes)) {
            // The searches have many parts in common, and each part is changed in one of them.
            if tried.insert((bytes[..HEADER].to_vec(), name.clone())) {
                let bytes = with_body(&bytes, &changed);
                // Most of a released format is not read at all.
                let is_same =
                    || Portfolio::from_bytes(&bytes).is_ok_and(|one| one.to_bytes() == unchanged);
                match catch_unwind(|| is_same() || go_on(&bytes, 2).is_some()) {
                    Ok(goes_on) => accepted += usize::from(goes_on),
                    Err(_) => panics.push(format!("search {number}: {name}")),
                }
            }
        }
    }
    assert_eq!(panics, [""; 0]);
    assert!(accepted > tried.len() / 4, "only {accepted} of {} went on", tried.len());
}

#[test]
fn a_search_with_any_part_changed_is_refused_or_goes_on() {
    let searches = new_searches().into_iter().flat_map(|new| [7, 2].map(|age| go_on(&new, age)));
    assert_changes_are_refused_or_go_on(searches.map(|bytes| of_another_build(&bytes.unwrap())));
}

#[test]
fn a_released_search_with_any_part_changed_is_refused_or_goes_on() {
    let names = [
        "format-1/auto-noisy-mid",
        "format-1/ce-full-mid",
        "format-2/asynchronous-fit-mixed-pending",
        "format-2/asynchronous-front",
        "format-2/rounds-avg-full-pending",
        "format-2/rounds-fit-mixed-pending",
    ];
    let path = |name| format!("{}/tests/fixtures/{name}.bin", env!("CARGO_MANIFEST_DIR"));
    assert_changes_are_refused_or_go_on(
        names.iter().map(|name| std::fs::read(path(name)).unwrap()),
    );
}

#[test]
fn another_build_keeps_the_distribution_the_answer_and_the_pending_ids() {
    for (number, new) in new_searches().iter().enumerate() {
        let bytes = go_on(new, 12).unwrap();
        let [same, other] =
            [&bytes, &of_another_build(&bytes)].map(|bytes| Portfolio::from_bytes(bytes).unwrap());
        assert!(
            other.private.inherited.is_some() && same.private.inherited.is_none(),
            "search {number}"
        );
        let pending = |search: &Portfolio| {
            BTreeMap::from_iter(search.pending().map(|(id, x)| (*id, x.clone())))
        };
        assert_eq!(pending(&same), pending(&other), "search {number}");
        let [reported, inherited] = [&same, &other].map(|search| {
            Vec::from_iter(search.lasting.reported.iter().map(|(id, one)| (id, &one.trial)))
        });
        assert_eq!(reported, inherited, "search {number}");
        assert_eq!(same.lasting.kept.trials().next(), other.lasting.kept.trials().next());
        assert_eq!(same.marginals(), other.marginals(), "search {number}");
        assert_eq!(same.estimate(), other.estimate(), "search {number}");
        let theta = |search: &Portfolio| search.private.members.last().unwrap().generator.theta();
        let [saved, resumed] = [&same, &other].map(|search| theta(search).unwrap_or_default());
        for (saved, resumed) in saved.marginals.iter().zip(&resumed.marginals) {
            assert!((saved.mean - resumed.mean).abs() < 1e-9, "search {number}");
            assert!(
                (saved.spread - resumed.spread).abs() <= 1e-9 * saved.spread,
                "search {number}: {saved:?}, {resumed:?}"
            );
        }
        assert_eq!(
            (saved.correlation.len(), &saved.chances),
            (resumed.correlation.len(), &resumed.chances)
        );
        assert!(
            saved.correlation.iter().zip(resumed.correlation).all(|(a, b)| (a - b).abs() < 1e-9)
        );
    }
}
