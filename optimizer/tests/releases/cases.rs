//! The searches that `fixtures/make.rs` saves in mid-search, and that the tests go on with.
//!
//! Release 2436574 compiles this file too, so it uses only that release's interface. The fixtures
//! hold results of these objectives: add cases, and change none.

use gass_optimizer::{
    Algorithm, AsynchronousSearch, Axis, AxisKind, Estimate, Family, Marginal, Observation,
    ParetoSearch, Problem, Proposal, Search, SearchError, Settings, SumOfSquares,
};

const SEED: u64 = 7;
/// The evaluations that run at once without rounds.
const SLOTS: usize = 5;
const RESIDUALS: usize = 6;

/// A case is named by words with `-` between them:
///
/// | Word | Meaning |
/// | --- | --- |
/// | `rounds`, `asynchronous` | How it is driven |
/// | `fit`, `front` | A sum of squares; two goals |
/// | `gass`, `avg`, `ce`, `mras`, `full` | One of the paper's algorithms, and its family |
/// | `mixed` | With an integer, a choice and a constraint |
/// | `noisy` | With noise |
/// | `pending` | Saved while proposals await their results |
#[derive(Clone, Copy)]
pub struct Case(pub &'static str);

pub const CASES: [Case; 26] = [
    Case("rounds"),
    Case("rounds-pending"),
    Case("rounds-mixed-pending"),
    Case("rounds-noisy"),
    Case("rounds-noisy-mixed-pending"),
    Case("rounds-fit"),
    Case("rounds-fit-pending"),
    Case("rounds-fit-mixed-pending"),
    Case("rounds-front"),
    Case("rounds-front-mixed-pending"),
    Case("rounds-gass-pending"),
    Case("rounds-gass-full-mixed"),
    Case("rounds-avg-noisy-pending"),
    Case("rounds-avg-full-pending"),
    Case("rounds-ce-mixed-pending"),
    Case("rounds-ce-full"),
    Case("rounds-mras-pending"),
    Case("rounds-mras-full"),
    Case("asynchronous"),
    Case("asynchronous-pending"),
    Case("asynchronous-mixed-pending"),
    Case("asynchronous-noisy-pending"),
    Case("asynchronous-fit"),
    Case("asynchronous-fit-mixed-pending"),
    Case("asynchronous-front"),
    Case("asynchronous-front-mixed-pending"),
];

impl Case {
    pub fn is(self, word: &str) -> bool {
        self.0.split('-').any(|part| part == word)
    }

    pub fn algorithm(self) -> Algorithm {
        let words = [
            ("gass", Algorithm::Gass),
            ("avg", Algorithm::GassAvg),
            ("ce", Algorithm::Ce),
            ("mras", Algorithm::Mras),
        ];
        words.into_iter().find(|(word, _)| self.is(word)).map_or(Algorithm::Auto, |found| found.1)
    }

    pub fn problem(self) -> Problem {
        let mut axes = vec![Axis::continuous(-5.0, 5.0); 3];
        if self.is("mixed") {
            axes.push(Axis { kind: AxisKind::Integer, ..Axis::continuous(0.0, 9.0) });
            axes.push(Axis { kind: AxisKind::Choice, ..Axis::continuous(0.0, 2.0) });
        }
        Problem { axes, constraints: self.is("mixed").into(), noisy: self.is("noisy") }
    }

    fn settings(self) -> Settings {
        let algorithm = self.algorithm();
        if algorithm == Algorithm::Auto {
            return Settings::default();
        }
        let family = Some(if self.is("full") { Family::Full } else { Family::Independent });
        Settings { algorithm, family, population: Some(100), ..Settings::default() }
    }

    pub fn start(self) -> Run {
        let (problem, settings) = (self.problem(), self.settings());
        let squares =
            self.is("fit").then(|| SumOfSquares { residuals: RESIDUALS, sizes: Vec::new() });
        let search = if self.is("front") {
            ParetoSearch::new(problem, settings, SEED, 2).map(|new| AnySearch::Pareto(new.into()))
        } else if self.is("rounds") {
            Search::least_squares(problem, settings, SEED, squares)
                .map(|new| AnySearch::Rounds(new.into()))
        } else {
            AsynchronousSearch::least_squares(problem, settings, SEED, squares)
                .map(|new| AnySearch::Asynchronous(new.into()))
        };
        Run { case: self, search: search.unwrap(), pending: Vec::new() }
    }

    pub fn load(self, bytes: &[u8], pending: Vec<Proposal>) -> Result<Run, SearchError> {
        let search = if self.is("front") {
            AnySearch::Pareto(ParetoSearch::from_bytes(bytes)?.into())
        } else if self.is("rounds") {
            AnySearch::Rounds(Search::from_bytes(bytes)?.into())
        } else {
            AnySearch::Asynchronous(AsynchronousSearch::from_bytes(bytes)?.into())
        };
        Ok(Run { case: self, search, pending })
    }

    /// How far a point is from the optimum, or from the front. It is zero there.
    pub fn gap(self, x: &[f64]) -> f64 {
        if self.is("front") {
            // By the triangle inequality, this is zero only between the two goals' optima.
            goals(x).iter().map(|goal| goal.sqrt()).sum::<f64>() - 12_f64.sqrt()
        } else {
            residuals(x).iter().map(|residual| residual * residual).sum()
        }
    }

    /// Part of the box fails.
    fn observe(self, Proposal { id, point: x }: &Proposal) -> Option<Observation> {
        let noise = if self.is("noisy") { (id.0 * 7919 % 101) as f64 / 5000.0 - 0.01 } else { 0.0 };
        let loss = if self.is("front") { goals(x)[0] } else { self.gap(x) };
        let constraints = Vec::from_iter(self.is("mixed").then(|| x[0] + x[1] - 4.5));
        (x[2] < 4.0).then_some(Observation { value: noise - loss, constraints })
    }
}

/// A curved valley with a root at (2, 1, −2), with the integer at 3 and the choice at 1.
fn residuals(x: &[f64]) -> [f64; RESIDUALS] {
    let [integer, choice] = discrete_residuals(x);
    let (u, v, w) = (x[0] - 2.0, x[1] - 1.0, x[2] + 2.0);
    [u, 2.0 * (v - 0.2 * u * u), w * (1.0 + 0.1 * u * u), 0.3 * (u + w), integer, choice]
}

fn discrete_residuals(x: &[f64]) -> [f64; 2] {
    match *x {
        [_, _, _, integer, choice] => [0.5 * (integer - 3.0), f64::from(choice != 1.0)],
        _ => [0.0; 2],
    }
}

/// The squared distances from (1, 1, 1) and from (3, 3, 3), mirrored in the last two axes.
fn goals(x: &[f64]) -> [f64; 2] {
    let [integer, choice] = discrete_residuals(x);
    [1.0, 3.0].map(|centre| {
        let offsets = [x[0] - centre, x[1] + centre, x[2] + centre, integer, choice];
        offsets.iter().map(|offset| offset * offset).sum()
    })
}

enum AnySearch {
    Rounds(Box<Search>),
    Asynchronous(Box<AsynchronousSearch>),
    Pareto(Box<ParetoSearch>),
}

pub struct Run {
    case: Case,
    search: AnySearch,
    pub pending: Vec<Proposal>,
}

impl Run {
    /// Takes the proposals that can start now, and then reports one of the four oldest.
    pub fn step(&mut self) -> Proposal {
        let free = SLOTS.saturating_sub(self.pending.len());
        match &mut self.search {
            AnySearch::Rounds(search) if self.pending.is_empty() => {
                self.pending.extend(std::iter::from_fn(|| search.propose(&())));
            }
            AnySearch::Pareto(search) if self.case.is("rounds") && self.pending.is_empty() => {
                self.pending = search.round(&());
            }
            AnySearch::Pareto(search) if self.case.is("asynchronous") => {
                if let Some(update) = search.update(SLOTS) {
                    search.finish(update.run(&()));
                }
                self.pending.extend(std::iter::from_fn(|| search.propose(&())).take(free));
            }
            AnySearch::Asynchronous(search) => {
                if let Some(update) = search.update(SLOTS) {
                    search.finish(update.run(&()));
                }
                self.pending.extend(std::iter::from_fn(|| search.propose(&())).take(free));
            }
            _ => {}
        }
        assert!(!self.pending.is_empty(), "{} proposes nothing", self.case.0);
        let newest = self.pending.iter().map(|proposal| proposal.id.0).max().unwrap();
        let proposal = self.pending.remove((newest % 4) as usize % self.pending.len());
        self.report(&proposal).unwrap();
        proposal
    }

    pub fn report(&mut self, proposal: &Proposal) -> Result<(), SearchError> {
        let (id, seen) = (proposal.id, self.case.observe(proposal));
        let residuals = residuals(&proposal.point);
        let residuals = if self.case.is("fit") && seen.is_some() { &residuals[..] } else { &[] };
        match &mut self.search {
            AnySearch::Rounds(search) => search.report_residuals(id, seen, residuals),
            AnySearch::Asynchronous(search) => search.report_residuals(id, seen, residuals),
            AnySearch::Pareto(search) => search.report(id, seen, &[-goals(&proposal.point)[1]]),
        }
    }

    pub fn marginals(&self) -> Vec<Marginal> {
        match &self.search {
            AnySearch::Rounds(search) => search.marginals(),
            AnySearch::Asynchronous(search) => search.marginals(),
            AnySearch::Pareto(search) => search.marginals(),
        }
    }

    pub fn estimate(&self) -> Option<Estimate> {
        match &self.search {
            AnySearch::Rounds(search) => search.estimate(),
            AnySearch::Asynchronous(search) => search.estimate(),
            AnySearch::Pareto(_) => None,
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        match &self.search {
            AnySearch::Rounds(search) => search.to_bytes(),
            AnySearch::Asynchronous(search) => search.to_bytes(),
            AnySearch::Pareto(search) => search.to_bytes(),
        }
    }
}
