//! A calibration's answer: its parameters, the simulated against the observed, and the correlations.

use std::ops::Range;

use gass_common::study::{Measurements, Observed, Study};
use gass_common::text::{grouped, rounded};
use gass_search::{Fit, Group, Parameter, span};
use maud::{Markup, html};

use super::chart::Chart;
use super::scale::{Axis, Scale, ends};

const MOST_CHARTED: usize = 24;
const MOST_LISTED: usize = 60;
/// The dots of all charts together. Beyond that, every so many observations are drawn.
const MOST_DOTS: usize = 20_000;
/// With more parameters, the cells of the correlations have no room for numbers; with more than the
/// second, only the strongest pairs are listed.
const MOST_NUMBERED: usize = 16;
const MOST_IN_MATRIX: usize = 60;
const MOST_PAIRS: usize = 30;

pub(super) fn section(study: &Study, fit: &Fit) -> Markup {
    let entries = study.observations.iter().zip(study.measurements.iter()).zip(&fit.groups);
    let series = Vec::from_iter(entries.clone().filter(|own| !own.0.0.is_prior).flat_map(
        |((observed, measured), group)| {
            // Outputs that are single numbers make one series together.
            let parts = if observed.at.is_some() {
                measured.series(observed)
            } else {
                vec![(&observed.output[..], 0..measured.values.len())]
            };
            parts
                .into_iter()
                .filter(|own| own.1.len() > 1)
                .map(move |part| (observed, measured, group, part))
        },
    ));
    let listed = fit.shown(MOST_LISTED);
    let stride = fit.observations.div_ceil(MOST_DOTS).max(1);
    html! {
        section #fit {
            h2 { "Fit to the observations" }
            p.note {
                "The misfit is " (rounded(fit.misfit)) " over " (grouped(fit.observations as u64)) " observations. "
                "With a right model and right sigmas it is about their number, less that of the parameters."
            }
            @for caution in fit.cautions() { p.warning { "Caution: " (caution) "." } }
            div.cards {
                div.card { table #parameters {
                    tr { th { "Parameter" } th { "Value ± standard error" } th { "95% interval" } }
                    @for own in &listed { tr { td { (own.label) } td.flag[own.error.is_err()] { (own) } td { (own.interval_text()) } } }
                    @if fit.parameters.len() > listed.len() { tr { td colspan="3" { "and " (fit.parameters.len() - listed.len()) " more, in gass status --json" } } }
                } }
                @if fit.unmeasured().next().is_some() { div.card { table #forecasts {
                    tr { th { "Forecast" } th.number { "Value" } th { "95% interval" } }
                    @for (name, [low, value, high]) in fit.unmeasured().take(MOST_LISTED) {
                        tr { td { (name) } td.number { (rounded(value)) " " (study.units.of(name)) } td { (span([low, high])) } }
                    }
                } } }
                div.card { table #shares .wide {
                    tr { th { "Observed" } th.number { "Count" } th.number { "Typical miss" } th.number { "NSE" } th.number { "KGE" } th colspan="2" { "Share of the misfit" } }
                    @for ((_, measured), group) in entries { (share(measured, group, fit.misfit)) }
                } }
            }
            @if !series.is_empty() {
                p.note {
                    span.key { "observed" } span.key.best { "simulated" }
                    "The band holds the simulated value at 95%, without the error of a measurement. A residual is (simulated − observed) / sigma. They should scatter about zero, with no pattern."
                    @if stride > 1 { " One observation in " (stride) " is drawn." }
                    @if series.len() > MOST_CHARTED { " The first " (MOST_CHARTED) " series are shown." }
                }
                div.cards { @for (observed, measured, group, part) in series.iter().take(MOST_CHARTED) { (card(observed, measured, group, part, stride)) } }
            }
            (correlations(fit))
        }
    }
}

fn share(measured: &Measurements, group: &Group, total: f64) -> Markup {
    let percent = if total > 0.0 && group.is_fitted { 100.0 * group.misfit / total } else { 0.0 };
    let typical = (group.misfit / group.residuals.len() as f64).sqrt();
    let typical: f64 = format!("{typical:.1e}").parse().unwrap_or(typical);
    html! { tr {
        td {
            (group.name())
            @if let ([observed], [simulated]) = (&measured.values[..], &group.simulated[..]) {
                small { " observed " (rounded(*observed)) ", simulated " (rounded(*simulated)) }
            }
        }
        td.number { (grouped(group.residuals.len() as u64)) }
        td.number { (rounded(typical)) " σ" }
        @for score in &group.skills[..2] { td.number { @if score.is_finite() { (format!("{:.2}", score.max(-99.0))) } } }
        td.number { (format!("{percent:.0}%")) }
        td.bar { meter max="100" value=(format!("{percent:.1}")) {} }
    } }
}

fn card(
    observed: &Observed,
    measured: &Measurements,
    group: &Group,
    (name, part): &(&str, Range<usize>),
    stride: usize,
) -> Markup {
    let is_counted = observed.at.is_none() || !measured.labels.is_empty();
    let (start, unit) = measured.calendar.unwrap_or((f64::from(is_counted), 1.0));
    let place = |position: f64| start + unit * position;
    let position = |index: usize| {
        if observed.has_parts() && is_counted { index as f64 } else { measured.positions[index] }
    };
    let along = |numbers: &[f64]| {
        Vec::from_iter(
            part.clone().filter_map(|index| Some((place(position(index)), *numbers.get(index)?))),
        )
    };
    let [lows, highs] =
        [0, 1].map(|end| along(&Vec::from_iter(group.band.iter().map(|own| own[end]))));
    let (seen, residuals) = (along(&measured.values), along(&group.residuals));
    let span = Scale::padded(seen.iter().map(|(x, _)| *x), 0.02);
    let across =
        || if measured.calendar.is_some() { Axis::Dates(span) } else { Axis::Numbers(span) };
    let mut curve = Vec::from_iter(group.curve.iter().map(|&(at, number)| (place(at), number)));
    curve.retain(|&(x, y)| span.contains(x) && y.is_finite());
    // The observed positions keep the line whole where the simulated ones are few.
    curve.extend(along(&group.simulated));
    curve.sort_by(|left, right| left.0.total_cmp(&right.0));
    let heights = || {
        seen.iter()
            .chain(&curve)
            .chain(&lows)
            .chain(&highs)
            .map(|(_, y)| *y)
            .filter(|y| !observed.is_log || *y > 0.0)
    };
    let (low, high) = ends(heights()).unwrap_or_default();
    let up = match observed.is_log && low > 0.0 {
        true => Scale::log(low / 1.1, (high * 1.1).min(f64::MAX)),
        false => Scale::padded(heights(), 0.04),
    };
    let class = if seen.len() > 200 { "dots" } else { "marks" };
    let mut fit = Chart::new((510.0, 190.0), across(), Axis::Numbers(up));
    let every = stride.max(lows.len() / 500);
    let floored = lows.iter().step_by(every).rev().map(|&(x, y)| (x, y.max(low)));
    fit.line("band", highs.iter().step_by(every).copied().chain(floored));
    fit.dots(class, seen.iter().copied().step_by(stride));
    fit.curve("best", &curve);
    let largest = group.residuals.iter().fold(0.0, |most, own| own.abs().max(most));
    let up = Axis::Numbers(Scale::padded([-largest, largest].into_iter(), 0.05));
    let mut misses = Chart::new((510.0, 120.0), across(), up);
    misses.line("zero", [(f64::MIN, 0.0), (f64::MAX, 0.0)]);
    misses.dots(class, residuals.into_iter().step_by(stride));
    let against = observed.at.as_deref().unwrap_or(if observed.has_parts() {
        "its outputs, by name"
    } else {
        "row"
    });
    let title =
        if *name == observed.output { group.name() } else { format!("{name} of {}", group.name()) };
    html! { div.card {
        h3 { (title) span { " against " (against) } }
        (fit.render(&format!("simulated and observed {title}")))
        h3 { span { "Residuals" } }
        (misses.render(&format!("residuals of {title}")))
    } }
}

fn correlations(fit: &Fit) -> Markup {
    let known = Vec::from_iter(fit.parameters.iter().filter(|parameter| parameter.error.is_ok()));
    let is_numbered = known.len() <= MOST_NUMBERED;
    let cell = |one: &Parameter, other: &Parameter| {
        let own = one.correlation(other).unwrap_or_default();
        let colour = if own < 0.0 { "--blue" } else { "--orange" };
        let shade = format!(
            "background: color-mix(in srgb, var({colour}) {:.0}%, transparent)",
            60.0 * own * own
        );
        html! { td.number style=(shade) title={ (one.label) " and " (other.label) ": " (format!("{own:.3}")) } {
            @if is_numbered { (format!("{own:.2}")) } @else if own.abs() > 0.5 { (if own < 0.0 { "−" } else { "+" }) }
        } }
    };
    html! { @if known.len() > 1 && !fit.correlated(-1.0).is_empty() {
        h3 { "Correlations" }
        p.note { "Near 1 or −1, the data fix a combination of two parameters far better than either alone." }
        @if known.len() <= MOST_IN_MATRIX {
            div.scroll { table #correlations .matrix.small[!is_numbered] {
                @for (index, one) in known.iter().enumerate().skip(1) {
                    tr { th { (one.label) } @for other in &known[..index] { (cell(one, other)) } }
                }
                tr { th {} @for own in &known[..known.len() - 1] { th.foot { span { (own.label) } } } }
            } }
        } @else {
            table #correlations {
                @for (one, other, own) in fit.correlated(0.0).into_iter().take(MOST_PAIRS) {
                    tr { td { (one.label) } td { (other.label) } td.number { (format!("{own:.3}")) } }
                }
            }
        }
    } }
}
