//! Saved searches of every released format keep their lasting part, and go on. What they propose
//! next is not pinned, since a later release may search differently.

use std::fmt::Debug;
use std::path::Path;
use std::str::FromStr;

use gass_optimizer::{
    Algorithm, Estimate, Marginal, Observation, Problem, Proposal, ProposalId, Search, SearchError,
};

use super::cases::{CASES, Case, Run};

/// A saved search, and what release 2436574 has read from it.
struct Fixture {
    name: String,
    bytes: Vec<u8>,
    /// Each has a key, and then numbers.
    lines: String,
}

impl Fixture {
    fn all(format: &str) -> Vec<Self> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(format);
        let read = |section: &str| {
            let (name, lines) = section.split_once('\n').unwrap();
            let bytes = std::fs::read(folder.join(format!("{name}.bin"))).unwrap();
            Self { name: name.to_owned(), bytes, lines: lines.to_owned() }
        };
        let text = std::fs::read_to_string(folder.join("searches.txt")).unwrap();
        text.split("# ").skip(1).map(read).collect()
    }

    fn parse<T: FromStr<Err: Debug>>(&self, key: &str) -> Vec<Vec<T>> {
        let rows = self.lines.lines().filter_map(|line| line.strip_prefix(key)?.strip_prefix(' '));
        rows.map(|row| row.split(' ').map(|word| word.parse().unwrap()).collect()).collect()
    }

    fn rows(&self, key: &str) -> Vec<Vec<f64>> {
        self.parse(key)
    }

    fn pending(&self) -> Vec<Proposal> {
        // The ids of a local fit begin at 2^62, so a float cannot hold them.
        let proposal = |row: Vec<String>| Proposal {
            id: ProposalId(row[0].parse().unwrap()),
            point: row[1..].iter().map(|word| word.parse().unwrap()).collect(),
        };
        self.parse("pending").into_iter().map(proposal).collect()
    }

    fn load(&self, case: Case) -> Run {
        case.load(&self.bytes, self.pending()).unwrap_or_else(|error| panic!("{}: {error}", case.0))
    }

    /// The tolerance is a share of each axis's range.
    #[track_caller]
    fn assert_distribution(&self, found: &[Marginal], tolerance: f64) {
        let (means, spreads) = (self.rows("mean").concat(), self.rows("spread").concat());
        assert_eq!(found.len(), means.len(), "{}", self.name);
        for (i, axis) in Problem::of_saved(&self.bytes).unwrap().axes.iter().enumerate() {
            let error = (found[i].mean - means[i]).abs().max((found[i].spread - spreads[i]).abs());
            assert!(
                error <= tolerance * (axis.upper - axis.lower),
                "{}: {found:?} had the means {means:?} and the spreads {spreads:?}",
                self.name
            );
        }
    }

    #[track_caller]
    fn assert_estimate(&self, found: Option<Estimate>) {
        let found = found.map_or(Vec::new(), |estimate| {
            let Estimate { point, value, standard_error, samples, .. } = estimate;
            [vec![value, standard_error, samples as f64], point].concat()
        });
        let saved = self.rows("estimate").concat();
        let is_close = |(found, saved): (&f64, &f64)| (found - saved).abs() <= 1e-9 * saved.abs();
        assert!(
            found.len() == saved.len() && found.iter().zip(&saved).all(is_close),
            "{}: the estimate {found:?} was {saved:?}",
            self.name
        );
    }
}

/// Those that `propose` and `report` drove.
fn cases() -> Vec<(Case, Fixture)> {
    let mut fixtures = Fixture::all("format-2");
    let mut take = |case: Case| {
        let place = fixtures.iter().position(|fixture| fixture.name == case.0);
        (case, fixtures.swap_remove(place.unwrap()))
    };
    CASES.into_iter().map(&mut take).collect()
}

/// Those that `ask` and `tell` drove, and `run-*`, which are taken out of whole runs.
fn whole_rounds() -> Vec<Fixture> {
    let all = ["format-1", "format-2"].into_iter().flat_map(Fixture::all);
    let others = Vec::from_iter(all.filter(|fixture| fixture.rows("used-ids").is_empty()));
    assert_eq!(others.len(), 38);
    others
}

#[test]
fn a_saved_search_keeps_its_problem_distribution_and_answer() {
    for (case, fixture) in cases() {
        assert_eq!(Problem::of_saved(&fixture.bytes), Ok(case.problem()), "{}", case.0);
        // A fit and a front have no θ. Theirs are worked out from the results that they keep.
        let tolerance = if case.is("fit") || case.is("front") { 0.1 } else { 1e-9 };
        let run = fixture.load(case);
        for run in [case.load(&run.to_bytes(), Vec::new()).unwrap(), run] {
            fixture.assert_distribution(&run.marginals(), tolerance);
            fixture.assert_estimate(run.estimate());
        }
    }
    for fixture in whole_rounds() {
        let search = Search::from_bytes(&fixture.bytes).unwrap();
        for search in [Search::from_bytes(&search.to_bytes()).unwrap(), search] {
            fixture.assert_distribution(&search.marginals(), 1e-9);
            fixture.assert_estimate(search.estimate());
        }
    }
}

#[test]
fn pending_proposals_take_their_results_once_and_no_id_comes_again() {
    for (case, fixture) in cases() {
        let (pending, run) = (fixture.pending(), fixture.load(case));
        assert_eq!(pending.len() >= 2, case.is("pending"), "{}", case.0);
        let mut run = case.load(&run.to_bytes(), Vec::new()).unwrap();
        let id = fixture.parse("reported-id")[0][0];
        let reported = Proposal { id: ProposalId(id), point: fixture.rows("mean").concat() };
        assert_eq!(run.report(&reported), Err(SearchError::NotAwaited(id)), "{}", case.0);
        for proposal in pending.iter().rev() {
            assert_eq!(run.report(proposal), Ok(()), "{}", case.0);
            let again = run.report(proposal);
            assert_eq!(again, Err(SearchError::NotAwaited(proposal.id.0)), "{}", case.0);
        }
        let used = fixture.parse::<u64>("used-ids");
        for id in (0..20).map(|_| run.step().id.0) {
            assert!(used.iter().all(|ends| id < ends[0] || id > ends[1]), "{}: {id}", case.0);
        }
    }
}

#[test]
fn a_saved_search_is_ahead_of_a_new_one() {
    for (case, fixture) in cases() {
        let [saved, new] = [fixture.load(case), case.start()].map(|mut run| {
            while let Some(proposal) = run.pending.pop() {
                run.report(&proposal).unwrap();
            }
            let mut gaps = Vec::from_iter((0..12).map(|_| case.gap(&run.step().point)));
            gaps.sort_by(f64::total_cmp);
            gaps[gaps.len() / 4]
        });
        assert!(saved < 0.5 * new, "{}: gaps of {saved} against {new}", case.0);
    }
}

#[test]
fn a_saved_search_goes_on_to_converge() {
    for (case, fixture) in cases() {
        // Release 2436574 needs under a fifth of each budget.
        let (budget, gap, wanted) = match case.algorithm() {
            Algorithm::Auto if case.is("front") => (900, 0.01, 30),
            Algorithm::Auto if case.is("noisy") => (1500, 0.01, 30),
            Algorithm::Auto if case.is("fit") => (300, 1e-10, 1),
            Algorithm::Auto => (1200, 1e-8, 1),
            _ => (60_000, 0.01, 300),
        };
        assert!(wanted > 1 || fixture.rows("least-gap")[0][0] > gap, "{} had ended", case.0);
        let mut run = fixture.load(case);
        let mut near = (0..budget).filter(|_| case.gap(&run.step().point) <= gap);
        assert!(near.nth(wanted - 1).is_some(), "{}", case.0);
    }
}

/// Returns the mean loss of the round. It is the objective of all but `run-*`.
fn tell_round(search: &mut Search, problem: &Problem) -> f64 {
    let observe = |x: &[f64]| {
        assert!(x.iter().zip(&problem.axes).all(|(x, axis)| (axis.lower..=axis.upper).contains(x)));
        let loss: f64 = x.iter().map(|x| (x - 1.0) * (x - 1.0) * (1.0 + x.abs())).sum();
        Some(Observation { value: -loss, constraints: vec![x[0] - 0.5; problem.constraints] })
    };
    let round = Vec::from_iter(search.ask().chunks(problem.axes.len()).map(observe));
    search.tell(&round).unwrap();
    round.iter().flatten().map(|seen| -seen.value / round.len() as f64).sum()
}

#[test]
fn a_round_that_was_asked_for_is_kept_and_the_search_then_gains() {
    for fixture in whole_rounds() {
        let (name, asked) = (&fixture.name, fixture.rows("asked").concat());
        let problem = Problem::of_saved(&fixture.bytes).unwrap();
        let mut search = Search::from_bytes(&fixture.bytes).unwrap();
        if asked.is_empty() {
            assert_eq!(search.tell(&[]), Err(SearchError::NothingAsked), "{name}");
        } else {
            assert_eq!(search.ask(), asked, "{name}");
        }
        let first = tell_round(&mut search, &problem);
        let least = (0..40).map(|_| tell_round(&mut search, &problem)).fold(f64::MAX, f64::min);
        assert!(least < first, "{name}: from {first} to {least}");
    }
}

#[test]
fn a_round_of_format_1_is_proposed_as_it_was_drawn() {
    let refuses_all = crate::support::Rules::new(|_| vec![1.0]);
    for fixture in Fixture::all("format-1").iter().filter(|fixture| fixture.name.ends_with("mid")) {
        let mut search = Search::from_bytes(&fixture.bytes).unwrap();
        let proposals = Vec::from_iter(std::iter::from_fn(|| search.propose(&refuses_all)));
        let points = Vec::from_iter(proposals.iter().map(|proposal| &proposal.point[..]));
        assert_eq!(points, fixture.rows("asked"), "{}", fixture.name);
        for proposal in proposals {
            search.report(proposal.id, None).unwrap();
        }
        assert!(search.propose(&()).is_some(), "{}", fixture.name);
    }
}

#[test]
fn damaged_bytes_are_an_error() {
    let old = Fixture::all("format-1").into_iter().find(|fixture| fixture.name == "auto-noisy-mid");
    let old = old.unwrap().bytes;
    for bytes in [Search::from_bytes(&old).unwrap().to_bytes(), old] {
        for index in 0..bytes.len() {
            let mut flipped = bytes.clone();
            flipped[index] ^= 1 << (index % 8);
            for damaged in [&flipped, &bytes[..index]] {
                assert_eq!(Search::from_bytes(damaged).err(), Some(SearchError::Damaged));
            }
        }
    }
}
