//! Takes the lasting part out of formats 1 and 2, which held every struct of their release by name.
//!
//! Format 1 had only searches in rounds, and no ids. Whatever is read here is checked afterwards, so
//! it may be any nonsense but must not panic.
//!
//! | Module | Job |
//! | --- | --- |
//! | `auto` | The descent |
//! | `paper` | The paper's algorithms |

mod auto;
mod paper;

use std::borrow::Cow;
use std::collections::BTreeMap;

use self::auto::Auto;
use super::tree::Node;
use super::{Kind, Saved};
use crate::generators::Theta;
use crate::generators::local::{SIZE_SHARE, trust_region};
use crate::generators::pareto::extent_of;
use crate::portfolio::{Kept, Lasting, Observation, Setup};
use crate::problem::{Axis, Marginal, Problem, Settings, SumOfSquares, Trial};

/// What has been read so far.
struct Found {
    lasting: Lasting,
    pending: BTreeMap<u64, Vec<f64>>,
    theta: Option<Theta>,
    /// Where a local fit or a front was looking.
    marginals: Option<Vec<Marginal>>,
    results: Vec<Trial>,
}

/// The lasting part, and the results that the search had kept.
pub(super) fn lasting_part(kind: Kind, state: &Node) -> Option<(Saved<'static>, Vec<Trial>)> {
    let problem: Problem = state["problem"].parsed()?;
    let lasting = Lasting {
        setup: Setup::new(problem, Settings::default(), state["seed"].count()?),
        next_id: state["asked"].count().unwrap_or(0),
        waiting: Default::default(),
        reported: BTreeMap::new(),
        kept: Kept::default(),
        reevaluation: state["reevaluation"].or(&state["knowledge"]["reevaluation"]).parsed()?,
    };
    let mut found = Found {
        lasting,
        pending: BTreeMap::new(),
        theta: None,
        marginals: None,
        results: Vec::new(),
    };
    match kind {
        Kind::InRounds => found.rounds(state)?,
        Kind::Asynchronous => found.asynchronous(state)?,
        Kind::Front => found.front(state)?,
    }
    let Found { lasting, pending, theta, marginals, results } = found;
    let marginals =
        marginals.or_else(|| Some(theta.as_ref()?.marginals.clone())).unwrap_or_default();
    let pending = pending.into_iter().map(|(id, point)| (id, point.into())).collect();
    Some((Saved { search: Cow::Owned(lasting), pending, theta, marginals }, results))
}

impl Found {
    fn rounds(&mut self, state: &Node) -> Option<()> {
        let (strategy, round) = (state["strategy"].or(&state["engine"]), &state["round"]);
        let problem = &self.lasting.setup.problem;
        let (mut settings, theta, mut drawn) =
            if let Some(auto) = Auto::new(&strategy["auto"], problem) {
                self.results.extend(auto.results());
                let population = strategy["auto"]["restarts"]["first_population"].size();
                (Settings { population, ..Settings::default() }, auto.theta()?, auto.drawn())
            } else {
                paper::read(strategy, problem)?
            };
        let again = &state["reevaluation"];
        if let Some(searched) = again["searched"].size() {
            // The user's population included the re-evaluations.
            let whole = searched.checked_add(again["repeats"].size()?);
            settings.population = whole.filter(|_| settings.population == Some(searched));
        }
        if state["round_is_implied"].or(&state["round_is_drawn"]).is_true() {
            for (contender, count) in [("answer", "of_answer"), ("challenger", "of_challenger")] {
                let count = again[count].size().unwrap_or(0).min(drawn.len());
                drawn.extend(std::iter::repeat_n(again[contender]["point"].numbers(), count));
            }
        } else {
            let candidates = round["candidates"].numbers();
            drawn = candidates.chunks(problem.axes.len().max(1)).map(<[f64]>::to_vec).collect();
        }
        (self.lasting.setup.settings, self.theta) = (settings, Some(theta));

        let first = round["first_id"].count().unwrap_or(0);
        self.lasting.next_id = first.checked_add(drawn.len() as u64)?;
        for (place, point) in drawn.into_iter().enumerate() {
            let (id, is_reported) = (first + place as u64, round["reported"].item(place));
            if is_reported.is_true() {
                let observation = observation(round["observations"].item(place), &Node::Nil);
                self.lasting.reported.insert(id, Trial::new(point, observation).into());
                continue;
            }
            self.lasting.waiting.extend(is_reported.is_nil().then_some(id));
            self.pending.insert(id, point);
        }
        self.history(&state["history"]);
        if state["blend"].is_nil() { Some(()) } else { self.blend(&state["blend"]) }
    }

    /// A round that the local fit shared. The descent's own round may have been spread over several.
    fn blend(&mut self, blend: &Node) -> Option<()> {
        self.lasting.setup.settings.population = blend["population"].size();
        self.pending.clear();
        self.add_pending(&blend["waiting"])?;
        self.lasting.waiting = self.pending.keys().copied().collect();
        self.add_pending(&blend["awaited"])?;
        let reported = blend["findings"].items().iter().chain([&blend["foreign_best"]]);
        for pair in reported.filter(|pair| !pair.is_nil()) {
            self.lasting.reported.insert(pair.item(0).count()?, finding(pair.item(1)).into());
        }
        if self.pending.is_empty() {
            let reported = std::mem::take(&mut self.lasting.reported);
            self.results.extend(reported.into_values().map(|one| one.trial));
        }
        self.solver(&blend["solver"]);
        Some(())
    }

    fn asynchronous(&mut self, state: &Node) -> Option<()> {
        let (lanes, problem) = (&state["knowledge"]["lanes"], self.lasting.setup.problem.clone());
        self.lasting.setup.in_rounds = false;
        self.lasting.setup.settings.population = lanes["least_population"].size();
        let lead = Auto::new(&lanes["lanes"].item(0)["auto"], &problem)?;
        self.theta = Some(lead.theta()?);
        for lane in lanes["lanes"].items() {
            self.results.extend(Auto::new(&lane["auto"], &problem)?.results());
            let gathered = lane["gathered"].items().iter();
            self.results
                .extend(gathered.map(|pair| lead.trial(&pair.item(0)["point"], pair.item(1))));
        }
        for pair in state["drawn"].items() {
            self.pending.insert(pair.item(0).count()?, lead.point(&pair.item(1)["point"]));
        }
        self.add_pending(&state["reevaluated"])?;
        self.add_pending(&state["desk"]["running"])?;
        self.history(&lanes["history"]);
        let inboxes = [state["under_way"].item(0), &state["inbox"]];
        for inbox in inboxes {
            for pair in
                inbox["news"].items().iter().filter(|one| matches!(one.item(1), Node::Map(_)))
            {
                let point = lead.point(&pair.item(0)["point"]);
                let observation = observation(&pair.item(1)["evaluated"], &Node::Nil);
                self.results.push(Trial::new(point, observation));
            }
            for pair in inbox["reevaluations"].items() {
                let observation =
                    observation(pair.item(1), &Node::Nil).and_then(|one| one.checked(1));
                observation
                    .iter()
                    .all(|one| one.constraints.len() == problem.constraints)
                    .then_some(())?;
                self.lasting
                    .reevaluation
                    .as_mut()?
                    .add(&Trial::new(pair.item(0).numbers(), observation));
            }
            self.history(&inbox["informed"]);
        }
        for post in inboxes.map(|inbox| &inbox["post"]).into_iter().chain([&state["desk"]["post"]])
        {
            let findings = post["findings"].items().iter().chain(post["informed"].items());
            self.results.extend(findings.map(finding));
        }
        self.solver(&state["knowledge"]["solver"]);
        Some(())
    }

    fn front(&mut self, state: &Node) -> Option<()> {
        let archive = &state["knowledge"]["main"]["archive"];
        let goals = archive["goals"].size()?;
        self.lasting.setup.goals = goals;
        self.lasting.setup.settings.population = state["population"].size();
        let lists = [&archive["trials"], &state["under_way"]["news"], &state["informed"]["trials"]];
        let reported = state["reported"].items().iter().map(|pair| pair.item(1));
        for trial in lists.into_iter().flat_map(Node::items).chain(reported) {
            // A quarter of each loss, then of each excess. A failure has none.
            let numbers = Vec::from_iter(trial["numbers"].numbers().iter().map(|x| 4.0 * x));
            let observation =
                numbers.split_at_checked(goals).map(|(losses, excesses)| Observation {
                    goals: losses.iter().map(|loss| -loss).collect(),
                    constraints: excesses.to_vec(),
                    ..Observation::default()
                });
            self.results.push(Trial::new(trial["point"].numbers(), observation));
        }
        let (axes, parents) =
            (&self.lasting.setup.problem.axes, &state["knowledge"]["main"]["parents"]);
        let parents = Vec::from_iter(parents.items().iter().map(Node::numbers));
        let is_whole = !parents.is_empty() && parents.iter().all(|point| point.len() == axes.len());
        self.marginals = is_whole.then(|| extent_of(&parents));
        self.add_pending(&state["running"])
    }

    /// The local fit begins again at the best of its samples.
    fn solver(&mut self, solver: &Node) {
        let lists = [&solver["fit"]["samples"], &solver["seeds"]].map(Node::items);
        let single = ["record", "offered", "origin"].map(|key| &solver[key]);
        let samples = lists.into_iter().flatten().chain(single).filter(|sample| !sample.is_nil());
        self.results.extend(samples.map(|sample| {
            Trial::new(
                sample["point"].numbers(),
                observation(&sample["observation"], &sample["residuals"]),
            )
        }));
        let (fit, axes) =
            (&solver["fit"], solver["axes"].parsed::<Vec<Axis>>().unwrap_or_default());
        // A later fit may have shared the slots, and the descent was then shown.
        let radius = fit["radius"].number().filter(|_| solver["fits"].count() == Some(1));
        self.marginals = radius.map(|radius| trust_region(&axes, &fit["centre"].numbers(), radius));
        let observations = self.results.iter().flat_map(|trial| &trial.observation);
        let residuals = observations.map(|seen| seen.residuals.len()).fold(1, usize::max);
        // It had turned each size into a spread.
        let sizes = axes.iter().map(|axis| Some(axis.spread? / SIZE_SHARE));
        self.lasting.setup.squares =
            (!solver.is_nil()).then(|| SumOfSquares { residuals, sizes: sizes.collect() });
    }

    fn history(&mut self, history: &Node) {
        let lists = ["best_inside", "best_outside", "latest", "scattered"];
        let entries = lists.iter().flat_map(|key| history[key].items());
        let entries = BTreeMap::from_iter(entries.map(|entry| (entry["number"].count(), entry)));
        self.results.extend(entries.into_values().map(|entry| {
            Trial::new(entry["point"].numbers(), observation(&entry["observation"], &Node::Nil))
        }));
    }

    /// From a list of ids and points.
    fn add_pending(&mut self, list: &Node) -> Option<()> {
        for pair in list.items() {
            self.pending.insert(pair.item(0).count()?, pair.item(1).numbers());
        }
        Some(())
    }
}

fn observation(node: &Node, residuals: &Node) -> Option<Observation> {
    Some(Observation {
        goals: vec![node["value"].number()?],
        constraints: node["constraints"].numbers(),
        residuals: residuals.numbers().into(),
        ..Observation::default()
    })
}

fn finding(node: &Node) -> Trial {
    let observation = observation(node["result"].item(0), node["result"].item(1));
    Trial::new(node["point"].numbers(), observation)
}
