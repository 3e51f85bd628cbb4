//! Time that stands still while the process is suspended, as by `scontrol suspend` or Ctrl-Z.
//!
//! No clock of the system does that, and SIGSTOP cannot be caught. So the stopwatch is read often,
//! and takes a long gap between two readings for a suspension.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A stopwatch must be read at least this often.
pub const READING_GAP: Duration = Duration::from_millis(250);
/// A busy host may delay a reading, but not by so much.
const SUSPENSION: Duration = Duration::from_secs(1);

pub struct Stopwatch(Mutex<Reading>);

struct Reading {
    taken: Instant,
    counted: Duration,
    suspended: Duration,
}

impl Stopwatch {
    pub fn start() -> Self {
        let (counted, suspended) = Default::default();
        Self(Mutex::new(Reading { taken: Instant::now(), counted, suspended }))
    }

    pub fn elapsed(&self) -> Duration {
        self.read(Instant::now).0
    }

    /// The time that it has left out.
    pub fn suspended(&self) -> Duration {
        self.read(Instant::now).1
    }

    fn read(&self, now: impl FnOnce() -> Instant) -> (Duration, Duration) {
        let mut reading = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let now = now();
        let gap = now.saturating_duration_since(std::mem::replace(&mut reading.taken, now));
        *if gap < SUSPENSION { &mut reading.counted } else { &mut reading.suspended } += gap;
        (reading.counted, reading.suspended)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_long_gap_is_left_out() {
        let watch = Stopwatch::start();
        let start = watch.0.lock().unwrap().taken;
        let readings = [250, 900, 60_900, 61_000].map(|after| {
            let (counted, suspended) = watch.read(|| start + Duration::from_millis(after));
            (counted.as_millis(), suspended.as_millis())
        });
        assert_eq!(readings, [(250, 0), (900, 0), (900, 60_000), (1000, 60_000)]);
    }
}
