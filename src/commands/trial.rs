//! What `gass check` and `gass replay` share: one evaluation, shown step by step.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use gass_common::evaluation::{Outcome, SimulationId, Verdict};
use gass_common::failure::OUTPUT_HEADING;
use gass_common::files::FileKind;
use gass_common::outputs::Outputs;
use gass_common::study::Simulator;
use gass_common::text::{printable, rough_duration, shorten};
use gass_coordinator::Candidate;
use gass_search::{Flaw, Score, ScoreSheet};
use gass_worker::{TRANSCRIPTS, Trial, Tried, plain_text};

use super::hints;
use crate::failure::Failure;
use crate::signals::Signals;
use crate::terminal::{self, shell_word, summary};

/// How much of a file is shown.
const SHOWN_LINES: usize = 30;
const SHOWN_FILLED_LINES: usize = 2000;

/// Evaluates `candidate` in the empty `directory`, telling what goes in and what comes out.
pub fn evaluate(
    candidate: &Candidate,
    directory: &Path,
) -> Result<(Outputs, Score, Duration), Failure> {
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
        Verdict::Finished(Outcome::Ok(outputs)) => {
            let study = &candidate.study;
            let sheet = ScoreSheet::new(study, &candidate.point, &outputs);
            writeln!(output)?;
            summary::write_outputs(output, study, &sheet.outputs_by_name())?;
            remarks.warnings.drain(..).for_each(|warning| terminal::warn(&warning));
            study.zone_warnings(&remarks.units).for_each(|(_, warning)| terminal::warn(&warning));
            let (assessment, mistake) = sheet.assess();
            mistake.or(sheet.mismatch()).map_or(Ok(()), Err)?;
            let Some(score) = assessment.score else {
                let reason = assessment
                    .flaw
                    .map(|(Flaw::Undefined(reason) | Flaw::Excluded(reason))| reason);
                return Err(Failure::EvaluationFails {
                    reason: reason.unwrap_or_default(),
                    directory: directory.to_owned(),
                });
            };
            let title = if study.has_several_goals() { "Goals" } else { "Value" };
            let values = summary::goals(study, &score, |value| format!("{value:?}"));
            writeln!(output, "{title}: {values} (in {})", rough_duration(time))?;
            summary::write_constraints(output, study, &score)?;
            Ok((outputs, score, time))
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

pub fn run_until_interrupted(candidate: &Candidate, directory: &Path) -> Result<Tried, Failure> {
    let trial = Trial {
        study: &candidate.study,
        bundle: &candidate.bundle,
        seed: candidate.seed,
        id: SimulationId::first_of(candidate.id),
        point: &candidate.point,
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
    writeln!(output, "Inputs:")?;
    summary::write_inputs(output, &candidate.study, &candidate.point)?;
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
        && let Ok(invocation) = line.fill(&candidate.study.variables.params(&candidate.point))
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
    let params = candidate.study.variables.params(&candidate.point);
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
