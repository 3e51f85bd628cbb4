//! What `gass check` and `gass replay` share: one evaluation, shown step by step.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use gass_common::evaluation::{Measurement, Outcome, Verdict};
use gass_common::files::FileKind;
use gass_common::study::Simulator;
use gass_common::text::{rough_duration, shorten};
use gass_coordinator::Sample;
use gass_worker::{TRANSCRIPTS, Trial, plain_text};

use crate::failure::Failure;
use crate::signals::Signals;
use crate::terminal::{shell_word, summary};

/// How much of a file is shown.
const SHOWN_LINES: usize = 30;
const SHOWN_BYTES: u64 = 64 << 10;

/// Evaluates `sample` in the empty `directory`, telling what goes in and what comes out.
pub fn evaluate(sample: &Sample, directory: &Path) -> Result<(Measurement, Duration), Failure> {
    let output = &mut io::stdout();
    show_inputs(output, sample)?;
    let (verdict, time) = run_until_interrupted(sample, directory)?;
    show_outputs(output, sample, directory)?;
    match verdict {
        Verdict::Finished(Outcome::Ok(measurement)) => {
            writeln!(
                output,
                "\nValue: {:?} (in {})",
                measurement.value,
                rough_duration(time)
            )?;
            summary::write_constraints(output, &sample.study, &measurement)?;
            Ok((measurement, time))
        }
        // The output has just been shown, so its tail is left out.
        Verdict::Finished(Outcome::Failed(reason) | Outcome::Timeout(reason))
        | Verdict::Interrupted(reason)
        | Verdict::HostFault(reason) => {
            let reason = reason.split("\n--- end of ").next().unwrap_or_default();
            Err(Failure::EvaluationFails {
                reason: reason.to_owned(),
                directory: directory.to_owned(),
            })
        }
    }
}

fn run_until_interrupted(
    sample: &Sample,
    directory: &Path,
) -> Result<(Verdict, Duration), Failure> {
    let trial = Trial {
        study: &sample.study,
        bundle: &sample.bundle,
        seed: sample.seed,
        id: sample.id,
        point: &sample.point,
    };
    let cancelled = AtomicBool::new(false);
    let (sender, mut receiver) = tokio::sync::oneshot::channel();
    std::thread::scope(|scope| {
        super::block_on(async {
            let signals = Signals::listen()?;
            scope.spawn(|| sender.send(trial.run(directory, &cancelled)));
            tokio::select! {
                Ok(result) = &mut receiver => Ok(result?),
                () = signals.clone().received() => {
                    cancelled.store(true, Ordering::Relaxed);
                    Err(signals.interruption().unwrap_or(Failure::Interrupted(0)))
                }
            }
        })
    })
}

fn show_inputs(output: &mut impl Write, sample: &Sample) -> io::Result<()> {
    writeln!(output, "Inputs:")?;
    summary::write_inputs(output, &sample.study, &sample.point)?;
    let shipped: Vec<&str> = sample
        .bundle
        .files
        .iter()
        .filter(|file| file.shipped.kind != FileKind::Template)
        .map(|file| file.shipped.path.as_str())
        .collect();
    if !shipped.is_empty() {
        writeln!(
            output,
            "Shipped files: {}",
            shorten(&shipped.join(", "), 500)
        )?;
    }
    if let Simulator::Command(line) | Simulator::Server(line) = &sample.study.objective.simulator
        && let Ok(invocation) = line.fill(&sample.point)
    {
        let variables = invocation
            .environment
            .iter()
            .map(|(name, value)| format!("{name}={}", shell_word(value.as_ref())));
        let words: Vec<String> = variables
            .chain(
                invocation
                    .arguments
                    .iter()
                    .map(|word| shell_word(word.as_ref())),
            )
            .collect();
        writeln!(output, "Command: {}", shorten(&words.join(" "), 2000))?;
    }
    Ok(())
}

fn show_outputs(output: &mut impl Write, sample: &Sample, directory: &Path) -> io::Result<()> {
    for template in &sample.study.objective.templates {
        show_file(
            output,
            &format!("{}, filled in from {}", template.target, template.source),
            &directory.join(&template.target),
            false,
        )?;
    }
    for (title, name) in ["standard output", "standard error"]
        .into_iter()
        .zip(TRANSCRIPTS)
    {
        show_file(output, title, &directory.join(name), true)?;
    }
    let written: std::collections::BTreeSet<_> = sample.study.outputs().collect();
    written.into_iter().try_for_each(|file| {
        show_file(
            output,
            &format!("{file}, as the simulator wrote it"),
            &directory.join(file),
            true,
        )
    })
}

/// Shows the start or the end of a file, unless it is empty or missing.
fn show_file(output: &mut impl Write, title: &str, path: &Path, from_end: bool) -> io::Result<()> {
    let Some(size) = path
        .metadata()
        .ok()
        .filter(|metadata| metadata.is_file() && metadata.len() > 0)
        .map(|metadata| metadata.len())
    else {
        return Ok(());
    };
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(if from_end {
        size.saturating_sub(SHOWN_BYTES)
    } else {
        0
    }))?;
    let mut bytes = Vec::new();
    file.take(SHOWN_BYTES).read_to_end(&mut bytes)?;
    let text = plain_text(&bytes);
    let lines: Vec<&str> = text.trim_end().lines().collect();
    let extra = lines.len().saturating_sub(SHOWN_LINES);
    let part = match (extra > 0 || size > SHOWN_BYTES, from_end) {
        (false, _) => "",
        (true, true) => " (its end)",
        (true, false) => " (its start)",
    };
    writeln!(output, "\n--- {title}{part} ---")?;
    lines
        .iter()
        .skip(if from_end { extra } else { 0 })
        .take(SHOWN_LINES)
        .try_for_each(|line| writeln!(output, "{}", shorten(line, 400)))
}
