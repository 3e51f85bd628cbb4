//! Two charts for each variable: where the search has looked over time, and the values found there.

use gass_common::evaluation::DesignId;
use gass_common::text::{rounded, with_unit};
use gass_common::variables::{Domain, Scalar};
use gass_coordinator::store::{History, Store, StoreError};
use gass_search::{Best, OnBound, spread_along};
use maud::{Markup, html};

use super::chart::Chart;
use super::marks::{self, DOT};
use super::progress::value_or_worst;
use super::scale::{Axis, Scale};
use crate::designs;
use crate::sample::Sampled;
use crate::status::Status;

const MOST_SHOWN: usize = 200;
/// Above this many variables, the charts are smaller.
const MOST_ROOMY: usize = 8;
const ROUNDS_SHOWN: u64 = 120;
/// The dots of all charts together, and the designs of a front in each.
const MOST_DOTS: usize = 30_000;
const MOST_OF_FRONT: usize = 60;

/// What the charts show of the history.
struct Excerpt<'a> {
    /// The first id of a round, and its distribution.
    rounds: Vec<(f64, Vec<f64>)>,
    evaluations: Vec<&'a Sampled>,
    front: Vec<Best>,
}

impl<'a> Excerpt<'a> {
    fn read(
        store: &Store,
        history: &History,
        status: &'a Status,
        dots: usize,
    ) -> Result<Self, StoreError> {
        let last = store.round_count()?.saturating_sub(1);
        let mut rounds = Vec::new();
        for number in (0..last).step_by(last.div_ceil(ROUNDS_SHOWN).max(1) as usize).chain([last]) {
            // The distribution of an earlier version is on other axes.
            let is_comparable =
                |(first, _): &(DesignId, _)| history.version(*first).translator.has_same_axes();
            rounds.extend(
                store
                    .distribution(number)?
                    .filter(is_comparable)
                    .map(|(first, distribution)| (first.0 as f64, distribution)),
            );
        }
        let (sample, front) = (&status.answer.sample, &status.answer.front);
        Ok(Self {
            rounds,
            evaluations: sample.iter().step_by(sample.len().div_ceil(dots).max(1)).collect(),
            front: designs::with_points(
                store,
                history,
                spread_along(front, &status.study, MOST_OF_FRONT),
            )?,
        })
    }
}

struct Card<'a> {
    label: String,
    element: usize,
    domain: &'a Domain,
    on_bound: Option<&'a OnBound>,
}

pub(super) fn section(
    store: &Store,
    history: &History,
    status: &Status,
    values: Scale,
) -> Result<Markup, StoreError> {
    let (study, on_bounds) = (&status.study, &status.answer.on_bounds);
    let elements = study.variables.iter().flat_map(|variable| {
        variable.labels().zip(variable.elements.clone()).map(move |named| (named, &variable.domain))
    });
    let cards: Vec<Card<'_>> = elements
        .take(MOST_SHOWN)
        .map(|((label, element), domain)| Card {
            label,
            element,
            domain,
            on_bound: on_bounds.iter().find(|found| found.element == element),
        })
        .collect();
    let history = Excerpt::read(store, history, status, MOST_DOTS / cards.len())?;
    let is_dense = cards.len() > MOST_ROOMY;
    let size = if is_dense { (172.0, 105.0) } else { (262.0, 160.0) };
    Ok(html! {
        section #variables {
            h2 { "Variables" }
            p.note {
                "Left: where the search has drawn its candidates, as a mean and a spread against evaluations, between the variable's bounds. "
                "Right: " @if study.optimises_value() { "the value" } @else { code { (study.goal().name) } } " against the variable"
                @if (history.evaluations.len() as u64) < status.summary.evaluations { ", for a sample of " (history.evaluations.len()) " evaluations" }
                "; values off the scale lie on its edge."
                @if study.variables.dimension() > MOST_SHOWN { " The first " (MOST_SHOWN) " variables are shown." }
                br;
                @if history.front.is_empty() { (marks::key("winner", DOT, "best point")) } @else { (marks::key("member", DOT, "on the front")) }
                (marks::legend(study, &history.evaluations))
            }
            div.cards.dense[is_dense] { @for card in &cards { (card.render(status, &history, size, values)) } }
        }
    })
}

impl Card<'_> {
    fn render(
        &self,
        status: &Status,
        history: &Excerpt<'_>,
        size: (f64, f64),
        values: Scale,
    ) -> Markup {
        let best = status
            .summary
            .best
            .as_ref()
            .filter(|_| history.front.is_empty())
            .and_then(|best| Some((*best.point.get(self.element)?, best.score.value)));
        let shown = best.map(|(input, _)| match self.domain.scalar(input) {
            Scalar::Real(number) => with_unit(number, status.study.units.of(&self.label), rounded),
            other => other.to_string(),
        });
        html! {
            div.card {
                h3 {
                    (self.label)
                    @if let Some(shown) = shown { span { " = " (shown) } }
                    @if let Some(found) = self.on_bound { span.flag { " ⚠ on its " (found.bound) } }
                }
                div.pair {
                    (self.over_time(status, history, size, best).render(&format!("{} over time", self.label)))
                    (self.against_value(status, history, size, values, best).render(&format!("value against {}", self.label)))
                }
            }
        }
    }

    fn over_time(
        &self,
        status: &Status,
        history: &Excerpt<'_>,
        size: (f64, f64),
        best: Option<(f64, f64)>,
    ) -> Chart {
        let end = (status.summary.evaluations + status.summary.imported).max(1) as f64;
        let dimension = status.study.variables.dimension();
        let is_log = matches!(self.domain, Domain::Range { log: true, .. });
        let curve = |spreads: f64| -> Vec<(f64, f64)> {
            let at = |distribution: &[f64]| {
                Some(
                    distribution.get(self.element)?
                        + spreads * distribution.get(dimension + self.element)?,
                )
            };
            let rounds = history
                .rounds
                .iter()
                .map(|(first, distribution)| (*first, distribution))
                .chain(history.rounds.last().map(|(_, last)| (end, last)));
            rounds
                .filter_map(|(first, distribution)| {
                    at(distribution).map(|input| (first, if is_log { input.exp() } else { input }))
                })
                .collect()
        };
        let mut chart =
            Chart::new(size, Axis::Numbers(Scale::linear(0.0, end)), Axis::of(self.domain));
        chart.line("band", curve(1.0).into_iter().chain(curve(-1.0).into_iter().rev()));
        chart.line("usual", curve(0.0));
        let found_at =
            status.summary.best.as_ref().and_then(|best| best.id).map_or(end, |id| id as f64);
        chart.dots("winner", best.map(|(input, _)| (found_at, input)));
        chart
    }

    fn against_value(
        &self,
        status: &Status,
        history: &Excerpt<'_>,
        size: (f64, f64),
        values: Scale,
        best: Option<(f64, f64)>,
    ) -> Chart {
        let mut chart = Chart::new(size, Axis::of(self.domain), Axis::Numbers(values));
        let place = |own: &Sampled| Some((own.point[self.element], value_or_worst(status, own)));
        marks::scatter(&mut chart, &status.study, &history.evaluations, place);
        let place = |best: &Best| Some((*best.point.get(self.element)?, best.score.value));
        chart.dots("member", history.front.iter().filter_map(place));
        chart.dots("winner", best);
        chart
    }
}
