//! How long simulations take, judged by the latest successes.

use std::collections::VecDeque;
use std::time::Duration;

const WINDOW: usize = 256;
/// Simulations shorter than this are handed out in batches.
const FAST_SECONDS: f64 = 0.005;
/// The work that a batch holds for each slot.
const BATCH_SECONDS: f64 = 0.025;
/// Covers a hiccup of the host or the network.
const SLACK: Duration = Duration::from_millis(80);

#[derive(Default)]
pub(super) struct Timing {
    /// As the workers measured them.
    seconds: VecDeque<f64>,
    /// From being handed out to coming back. When the whole cluster is slow to answer, these grow
    /// with it, so that twins do not add to its load.
    turnarounds: VecDeque<f64>,
}

impl Timing {
    pub fn record(&mut self, seconds: f64, waited: f64) {
        if self.seconds.len() == WINDOW {
            self.seconds.pop_front();
            self.turnarounds.pop_front();
        }
        self.seconds.push_back(seconds);
        self.turnarounds.push_back(waited.max(seconds));
    }

    pub fn mean_seconds(&self) -> Option<f64> {
        let count = self.seconds.len();
        (count > 0).then(|| self.seconds.iter().sum::<f64>() / count as f64)
    }

    pub fn is_quick(&self) -> bool {
        self.mean_seconds().is_some_and(|mean| mean < FAST_SECONDS)
    }

    /// By the mean, so that a few long simulations among short ones end the batching.
    pub fn batch_per_slot(&self) -> usize {
        match self.mean_seconds() {
            // Trust grows with the evidence.
            Some(mean) if mean < FAST_SECONDS => {
                ((BATCH_SECONDS / mean.max(1e-6)) as usize).min(self.seconds.len().pow(2))
            }
            _ => 1,
        }
    }

    /// 1.5 times the 90th percentile of recent turnarounds. `None` until a few have finished.
    pub fn overdue_after(&self) -> Option<Duration> {
        let usual = percentile(&self.turnarounds, 90).filter(|_| self.turnarounds.len() >= 3)?;
        Some(Duration::try_from_secs_f64(1.5 * usual).ok()? + SLACK)
    }

    /// The median time, and one that few exceed: 1.2 times the 90th percentile.
    pub fn usual_and_long(&self) -> Option<(Duration, Duration)> {
        let time = |percent, factor: f64| {
            Duration::try_from_secs_f64(factor * percentile(&self.seconds, percent)?).ok()
        };
        time(50, 1.0).zip(time(90, 1.2))
    }
}

fn percentile(numbers: &VecDeque<f64>, percent: usize) -> Option<f64> {
    let rank = numbers.len().checked_sub(1)? * percent / 100;
    Some(*Vec::from(numbers.clone()).select_nth_unstable_by(rank, f64::total_cmp).1)
}
