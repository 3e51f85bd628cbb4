//! A model of a worker: it computes whether connected or not, and keeps results until released.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use gass_common::evaluation::{EvaluationId, Fingerprint, Outcome, Report, Verdict};

use gass_common::outputs::Outputs;

use crate::engine::Event;
use crate::scheduler::{Profile, Time, WorkerId};

pub struct Host {
    pub profile: Profile,
    /// It fails everything at once.
    pub is_broken: bool,
    /// The time that a usual evaluation takes here.
    pub pace: Duration,
    pub connection: Option<WorkerId>,
    pub waiting: VecDeque<(EvaluationId, Vec<f64>)>,
    /// With the time at which each ends.
    pub running: Vec<(Time, Report)>,
    pub unreleased: BTreeMap<EvaluationId, Report>,
}

impl Host {
    pub fn new(instance: u64, slots: usize, pace: Duration) -> Self {
        Self {
            profile: Profile {
                name: format!("host {instance}").into(),
                instance,
                slots,
                has_succeeded: false,
            },
            is_broken: false,
            pace,
            connection: None,
            waiting: VecDeque::new(),
            running: Vec::new(),
            unreleased: BTreeMap::new(),
        }
    }

    /// What it says on a new connection.
    pub fn greeting(&self) -> [Event; 2] {
        let reports = self.running.iter().map(|(_, report)| report).chain(self.unreleased.values());
        let claims = (reports.map(|report| (report.id, report.fingerprint)))
            .chain(self.waiting.iter().map(|(id, point)| (*id, Fingerprint::of(point))))
            .collect();
        [
            Event::Joined { profile: self.profile.clone(), claims },
            Event::Reports(self.unreleased.values().cloned().collect()),
        ]
    }

    pub fn release(&mut self, ids: &[EvaluationId]) {
        self.waiting.retain(|(id, _)| !ids.contains(id));
        self.running.retain(|(_, report)| !ids.contains(&report.id));
        self.unreleased.retain(|id, _| !ids.contains(id));
    }

    /// Ends what is due and starts what fits. Returns the new results.
    pub fn work(&mut self, now: Time) -> Vec<Report> {
        let finished: Vec<Report> =
            self.running.extract_if(.., |(end, _)| *end <= now).map(|(_, report)| report).collect();
        for report in &finished {
            self.profile.has_succeeded |=
                matches!(report.verdict, Verdict::Finished(Outcome::Ok(_)));
            self.unreleased.insert(report.id, report.clone());
        }
        while self.running.len() < self.profile.slots
            && let Some((id, point)) = self.waiting.pop_front()
        {
            let fingerprint = Fingerprint::of(&point);
            let time = if self.is_broken {
                Duration::from_millis(1)
            } else {
                self.pace * (1 + (fingerprint.0 % 3) as u32)
            };
            self.running.push((
                now + time,
                Report {
                    id,
                    fingerprint,
                    verdict: self.verdict(&point),
                    seconds: time.as_secs_f64(),
                    remarks: Default::default(),
                },
            ));
        }
        finished
    }

    fn verdict(&self, point: &[f64]) -> Verdict {
        match (self.is_broken, point) {
            (true, _) if self.profile.instance.is_multiple_of(2) => {
                Verdict::HostFault("no program".to_owned())
            }
            (true, _) => Verdict::Finished(Outcome::Failed("no library".to_owned())),
            (false, _) => Verdict::Finished(
                simulate(point)
                    .map_or_else(Outcome::Failed, |own| Outcome::Ok(Outputs::of_value(own))),
            ),
        }
    }
}

/// What a sound host makes of a point.
pub fn simulate(point: &[f64]) -> Result<f64, String> {
    match point {
        [x, y] if *x < 0.0 && *y < 0.1 => Err("no mesh".to_owned()),
        _ => Ok(point.iter().map(|x| x * x).sum()),
    }
}
