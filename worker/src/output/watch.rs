//! `stop_early`: reads the series that a simulator is writing, to find the first element beyond a limit.
//!
//! Each look reads all whole lines so far, with the very reader that is used at the end. So what is
//! found does not depend on when it is looked for.

use std::io::Read;
use std::path::Path;
use std::time::{Duration, Instant};

use gass_common::limits;
use gass_common::outputs::Outputs;
use gass_common::params::Params;
use gass_common::study::{Reader, Watch};

use super::Stream;
use super::scan::{Detail, Scanner, open};

/// It looks no more often than this, nor for more than one part in so many of the time.
const LEAST_GAP: Duration = Duration::from_millis(5);
const IDLE_PARTS: u32 = 20;
/// Nor more often than so many times as the simulation's time doubles.
const LOOKS: u32 = 50;

pub(crate) struct Watcher<'a> {
    watches: &'a [Watch],
    params: &'a Params<'a>,
    directory: &'a Path,
    stdout: Vec<u8>,
    began: Instant,
    due: Instant,
}

impl<'a> Watcher<'a> {
    pub fn new(watches: &'a [Watch], params: &'a Params<'a>, directory: &'a Path) -> Self {
        let began = Instant::now();
        Self { watches, params, directory, stdout: Vec::new(), began, due: began + LEAST_GAP }
    }

    pub fn feed(&mut self, stream: Stream, bytes: &[u8]) {
        if stream == Stream::Stdout && self.watches.iter().any(|own| own.reader.file.is_none()) {
            let room = limits::TABLE_BYTES - self.stdout.len();
            self.stdout.extend(&bytes[..bytes.len().min(room)]);
        }
    }

    /// How long to wait for the simulator, at most `patience`.
    pub fn patience(&self, patience: Duration) -> Duration {
        let left = self.due.saturating_duration_since(Instant::now());
        if self.watches.is_empty() {
            patience
        } else {
            patience.min(left.max(Duration::from_millis(1)))
        }
    }

    /// The outputs of a stopped simulation, if it is time to look and a limit is broken.
    pub fn look_if_due(&mut self) -> Option<Outputs> {
        let now =
            Some(Instant::now()).filter(|now| !self.watches.is_empty() && *now >= self.due)?;
        let found = self.look(false);
        self.due =
            now + LEAST_GAP.max(IDLE_PARTS * now.elapsed()).max(self.began.elapsed() / LOOKS);
        found
    }

    /// The last line counts only if the simulator `has_finished` it. Of several series, that with
    /// the earliest element counts.
    pub fn look(&self, has_finished: bool) -> Option<Outputs> {
        let breach = |watch: &'a Watch| {
            let mut written = Vec::new();
            if let Some(path) = &watch.reader.file {
                let file = open(&self.directory.join(path)).ok()?;
                file.take(limits::TABLE_BYTES as u64).read_to_end(&mut written).ok()?;
            }
            let text = if watch.reader.file.is_some() { &written } else { &self.stdout };
            let end = if has_finished { text.len() } else { line_start(text, text.len()) };
            let mut series = longest(&watch.reader, &text[..end])?;
            series.truncate(watch.breach(&series, self.params)?.0 + 1);
            Some((watch, series))
        };
        let (watch, series) =
            self.watches.iter().filter_map(breach).min_by_key(|own| own.1.len())?;
        let mut outputs = Outputs::default();
        outputs.insert(&watch.output, series.into());
        outputs.is_stopped = true;
        Some(outputs)
    }
}

fn line_start(text: &[u8], end: usize) -> usize {
    memchr::memrchr(b'\n', &text[..end]).map_or(0, |place| place + 1)
}

fn read(reader: &Reader, text: &[u8]) -> Option<Vec<f64>> {
    let mut scanner = Scanner::new([reader], [], Detail::Last);
    text.chunks(1 << 20).for_each(|chunk| scanner.feed(chunk));
    Some(scanner.finish().outputs.pop_front()?.ok()?.value.numbers().to_vec())
}

/// The series in the most lines that can be read. A simulator that has passed a limit may go on to
/// print `nan`.
fn longest(reader: &Reader, text: &[u8]) -> Option<Vec<f64>> {
    let (mut good, mut bad, mut back) = (text.len(), text.len(), 1);
    let mut series = loop {
        if let Some(series) = read(reader, &text[..good]) {
            break series;
        }
        // Near the end at first, and at last by halves towards the start.
        (bad, back) = (good, (2 * back).min(good.div_ceil(2)));
        good = Some(line_start(text, good.checked_sub(back.max(1))?)).filter(|&own| own > 0)?;
    };
    while let Some(next) =
        memchr::memchr(b'\n', &text[good..bad]).map(|own| good + own + 1).filter(|&own| own < bad)
    {
        let middle = line_start(text, good.midpoint(bad)).max(next);
        match read(reader, &text[..middle]) {
            Some(longer) => (good, series) = (middle, longer),
            None => bad = middle,
        }
    }
    Some(series)
}
