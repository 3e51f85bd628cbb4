//! What `gass check` and `gass replay` share: one evaluation, shown step by step.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use gass_common::evaluation::{Outcome, Verdict};
use gass_common::failure::OUTPUT_HEADING;
use gass_common::files::FileKind;
use gass_common::outputs::Outputs;
use gass_common::study::Simulator;
use gass_common::text::{printable, rough_duration, shorten};
use gass_coordinator::Candidate;
use gass_report::Details;
use gass_search::ScoreSheet;
use gass_worker::{TRANSCRIPTS, Trial, Tried, plain_text};

use super::hints;
use crate::failure::Failure;
use crate::signals::Signals;
use crate::terminal::{self, shell_word, summary};

/// How much of a file is shown.
const SHOWN_LINES: usize = 30;
const SHOWN_FILLED_LINES: usize = 2000;

/// Evaluates `candidate` in the empty `directory`, telling what goes in and what comes out.
pub fn evaluate(candidate: &Candidate, directory: &Path) -> Result<(Outputs, Duration), Failure> {
    let output = &mut io::stdout();
    show_inputs(output, candidate)?;
    let ran = run_until_interrupted(candidate, directory);
    show_outputs(output, candidate, directory)?;
    let Tried { verdict, time, mut remarks } = ran?;
    remarks.accounts.iter().try_for_each(|account| writeln!(output, "\n{}", printable(account)))?;
    let is_success = matches!(verdict, Verdict::Finished(Outcome::Ok(_)));
    let hints = hints::after_trial(candidate, directory, is_success);
    if !hints.is_empty() {
        writeln!(output, "\n{}", hints.join("\n"))?;
    }
    match verdict {
        Verdict::Finished(Outcome::Ok(outputs)) if outputs.is_stopped => {
            let reason = gass_search::breach(
                &candidate.study,
                &candidate.point,
                candidate.id.index,
                &outputs,
            );
            writeln!(
                output,
                "\nStopped early after {}: {}",
                rough_duration(time),
                reason.unwrap_or_default()
            )?;
            Ok((outputs, time))
        }
        Verdict::Finished(Outcome::Ok(outputs)) => {
            let (study, sheet) = (&candidate.study, sheet(candidate, &outputs));
            writeln!(output)?;
            summary::write_outputs(output, study, &sheet.outputs_by_name())?;
            remarks.warnings.drain(..).for_each(|warning| terminal::warn(&warning));
            study.zone_warnings(&remarks.units).for_each(|(_, warning)| terminal::warn(&warning));
            let (assessment, mistake) = sheet.assess();
            mistake.or(sheet.mismatch()).map_or(Ok(()), Err)?;
            if let Some(reason) = assessment.reason() {
                let (reason, directory) = (reason.to_owned(), directory.to_owned());
                return Err(Failure::EvaluationFails { reason, directory });
            }
            let title = if study.has_several_goals() { "Goals" } else { "Value" };
            let values = values(candidate, &outputs).map(|values| {
                summary::goals(study, values.into_iter(), |value| format!("{value:?}"))
            });
            let needs =
                if study.goals.iter().any(|own| own.is_yield()) { "parts" } else { "all cases" };
            match values.unwrap_or_else(|| format!("known only with {needs}")) {
                values if study.has_goal() => {
                    writeln!(output, "{title}: {values} (in {})", rough_duration(time))?
                }
                _ => writeln!(output, "It took {}.", rough_duration(time))?,
            }
            let numbers = study.constraints.iter().map(|own| sheet.first().quantity(own).ok());
            summary::write_constraints(output, study, numbers, &Details::default())?;
            Ok((outputs, time))
        }
        // The output has just been shown, so its tail is left out.
        Verdict::Finished(Outcome::Failed(reason) | Outcome::Timeout(reason))
        | Verdict::Interrupted(reason)
        | Verdict::HostFault(reason) => {
            let reason = reason.split(OUTPUT_HEADING).next().unwrap_or_default();
            Err(Failure::EvaluationFails {
                reason: reason.to_owned(),
                directory: directory.to_owned(),
            })
        }
    }
}

fn sheet<'a>(candidate: &'a Candidate, outputs: &'a Outputs) -> ScoreSheet<'a> {
    ScoreSheet::of(&candidate.study, &candidate.point, [(candidate.id.index, outputs)])
}

/// Those of the goals in the candidate's case, if one case gives them.
pub fn values(candidate: &Candidate, outputs: &Outputs) -> Option<Vec<f64>> {
    let sheet = sheet(candidate, outputs);
    candidate
        .study
        .goals
        .iter()
        .map(|goal| sheet.first().goal(goal).ok()?.filter(|_| !outputs.is_stopped))
        .collect()
}

pub fn run_until_interrupted(candidate: &Candidate, directory: &Path) -> Result<Tried, Failure> {
    let point = &candidate.params().point;
    let trial = Trial {
        study: &candidate.study,
        bundle: &candidate.bundle,
        seed: candidate.seed,
        id: candidate.id,
        point,
        // As in a run with a slot for each core, unless the user says otherwise.
        threads: std::env::var("GASS_THREADS").ok().and_then(|own| own.parse().ok()).unwrap_or(1),
    };
    let cancelled = AtomicBool::new(false);
    let (sender, mut receiver) = tokio::sync::oneshot::channel();
    std::thread::scope(|scope| {
        super::block_on(async {
            let signals = Signals::listen()?;
            scope.spawn(|| drop(sender.send(trial.run(directory, &cancelled))));
            tokio::select! {
                Ok(result) = &mut receiver => Ok(result?),
                never = remind(directory) => match never {},
                () = signals.clone().received() => {
                    cancelled.store(true, Ordering::Relaxed);
                    Err(signals.interruption().unwrap_or(Failure::Interrupted(0)))
                }
            }
        })
    })
}

/// Shows signs of life, or the lack of them, while a simulator runs.
async fn remind(directory: &Path) -> std::convert::Infallible {
    let (started, mut pause) = (std::time::Instant::now(), Duration::from_secs(3));
    loop {
        tokio::time::sleep(pause).await;
        pause = (2 * pause).min(Duration::from_secs(300));
        let last_line = |name: &&str| {
            Some(shorten(
                hints::excerpt(&directory.join(name))?.trim_end().lines().next_back()?,
                200,
            ))
        };
        let last = TRANSCRIPTS
            .iter()
            .find_map(last_line)
            .map_or("it has printed nothing yet".to_owned(), |line| {
                format!("its last line is: {line}")
            });
        let _ = writeln!(
            io::stderr(),
            "Still running after {}; {last}",
            rough_duration(started.elapsed())
        );
    }
}

pub fn show_inputs(output: &mut impl Write, candidate: &Candidate) -> io::Result<()> {
    writeln!(output, "Inputs{}:", printable(&candidate.study.cases.mention(candidate.id.index)))?;
    summary::write_inputs(output, &candidate.study, &candidate.params())?;
    let shipped: Vec<&str> = candidate
        .bundle
        .files
        .iter()
        .filter(|file| file.shipped.kind != FileKind::Template)
        .map(|file| file.shipped.path.as_str())
        .collect();
    if !shipped.is_empty() {
        writeln!(output, "Shipped files: {}", shorten(&shipped.join(", "), 500))?;
    }
    if let Simulator::Command(line) | Simulator::Server(line) = &candidate.study.objective.simulator
        && let Ok(invocation) = line.fill(&candidate.params())
    {
        let variables = invocation
            .environment
            .iter()
            .map(|(name, value)| format!("{name}={}", shell_word(value.as_ref())));
        let words: Vec<String> = variables
            .chain(invocation.arguments.iter().map(|word| shell_word(word.as_ref())))
            .collect();
        writeln!(output, "Command: {}", shorten(&words.join(" "), 2000))?;
    }
    Ok(())
}

fn show_outputs(
    output: &mut impl Write,
    candidate: &Candidate,
    directory: &Path,
) -> io::Result<()> {
    show_templates(output, candidate)?;
    // With Python, standard output is the adapter's own, and all that the function prints is in the other.
    let is_python = matches!(candidate.study.objective.simulator, Simulator::Python { .. });
    let titles =
        ["standard output", if is_python { "what Python printed" } else { "standard error" }];
    for (title, name) in titles.into_iter().zip(TRANSCRIPTS).skip(usize::from(is_python)) {
        show_end(output, title, &directory.join(name))?;
    }
    let written: BTreeSet<_> = candidate.study.output_files().collect();
    written.into_iter().try_for_each(|file| {
        show_end(output, &format!("{file}, as the simulator wrote it"), &directory.join(file))
    })
}

/// Shows each line of the templates that has a placeholder, with its number.
pub fn show_templates(output: &mut impl Write, candidate: &Candidate) -> io::Result<()> {
    let files: BTreeMap<_, _> =
        candidate.bundle.files.iter().map(|file| (&file.shipped.path, file)).collect();
    let params = candidate.params();
    for entry in &candidate.study.objective.templates {
        let template = files.get(&entry.target).and_then(|file| file.template(&candidate.study));
        let Some(Ok(lines)) = template.map(|template| template.filled_lines(&params)) else {
            continue;
        };
        writeln!(output, "\n--- {}, filled in from {} ---", entry.target, entry.source)?;
        for (number, line) in lines.iter().take(SHOWN_FILLED_LINES) {
            writeln!(output, "{number:>5} | {}", shorten(plain_text(line).trim_end(), 2000))?;
        }
        match lines.len() {
            0 => writeln!(output, "It has no placeholder.")?,
            1..=SHOWN_FILLED_LINES => {}
            count => writeln!(output, "and {} more lines", count - SHOWN_FILLED_LINES)?,
        }
    }
    Ok(())
}

/// Shows the end of a file, unless it is empty or missing.
fn show_end(output: &mut impl Write, title: &str, path: &Path) -> io::Result<()> {
    let Some(text) = hints::excerpt(path) else {
        return Ok(());
    };
    let lines: Vec<&str> = text.trim_end().lines().collect();
    let extra = lines.len().saturating_sub(SHOWN_LINES);
    let is_cut = extra > 0 || path.metadata()?.len() > hints::EXCERPT_BYTES;
    writeln!(output, "\n--- {title}{} ---", if is_cut { " (its end)" } else { "" })?;
    lines[extra..].iter().try_for_each(|line| writeln!(output, "{}", shorten(line, 400)))
}
