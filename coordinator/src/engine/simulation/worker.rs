//! A model of a worker: it computes whether connected or not, and keeps results until released.

use std::collections::{BTreeMap, VecDeque};
use std::num::NonZeroU32;
use std::time::Duration;

use gass_common::evaluation::{
    Claim, Fingerprint, Outcome, Remarks, Report, Serial, SimulationId, Verdict,
};
use gass_common::outputs::Outputs;

use crate::engine::Event;
use crate::scheduler::{Profile, Time, WorkerId};

pub const DISK_FULL: &str = "a disk was full";
const NO_MESH: &str = "no mesh";

/// What keeps a host from simulating.
#[derive(Clone, Copy, PartialEq)]
pub enum Defect {
    NoProgram,
    NoLibrary,
    Hanging,
    FullDisk,
    /// On all hosts at once.
    NoLicence,
}

pub struct Worker {
    pub profile: Profile,
    pub host: usize,
    /// The time that a usual evaluation takes here.
    pub pace: Duration,
    pub connection: Option<WorkerId>,
    pub suspended_until: Time,
    pub waiting: VecDeque<(Claim, Vec<f64>)>,
    /// With the time at which each ends.
    pub running: Vec<(Time, Report)>,
    pub unreleased: BTreeMap<SimulationId, Report>,
}

impl Worker {
    pub fn new(instance: u64, host: usize, slots: usize, pace: Duration) -> Self {
        Self {
            profile: Profile {
                name: format!("worker {instance}").into(),
                host: format!("host {host}").into(),
                instance,
                slots,
                ..Profile::default()
            },
            host,
            pace,
            connection: None,
            suspended_until: Time::ZERO,
            waiting: VecDeque::new(),
            running: Vec::new(),
            unreleased: BTreeMap::new(),
        }
    }

    /// What it says on a new connection.
    pub fn greeting(&mut self) -> [Event; 2] {
        self.unreleased.values_mut().for_each(|report| report.remarks.is_late = true);
        let reports = self.running.iter().map(|(_, report)| report).chain(self.unreleased.values());
        let claims = (reports.map(Report::claim))
            .chain(self.waiting.iter().map(|(claim, _)| *claim))
            .collect();
        [
            Event::Joined { profile: self.profile.clone(), claims },
            Event::Reports(self.unreleased.values().cloned().collect()),
        ]
    }

    pub fn accept(&mut self, shard: Vec<(SimulationId, Vec<f64>)>, first: Serial) {
        // One worker in four is of an earlier release.
        let has_serials = !self.profile.instance.is_multiple_of(4);
        for (place, (id, point)) in shard.into_iter().enumerate() {
            let (serial, fingerprint) =
                (has_serials.then(|| first.after(place)), Fingerprint::of(&point));
            self.waiting.push_back((Claim { id, serial, fingerprint }, point));
        }
    }

    pub fn release(&mut self, ids: &[SimulationId]) {
        self.waiting.retain(|(claim, _)| !ids.contains(&claim.id));
        self.running.retain(|(_, report)| !ids.contains(&report.id));
        self.unreleased.retain(|id, _| !ids.contains(id));
    }

    /// Whether a defect has made it fail something that the coordinator has yet to see through.
    pub fn has_false_failure(&self) -> bool {
        let told = self.unreleased.values().filter(|_| self.connection.is_some());
        self.running.iter().map(|(_, report)| report).chain(told).any(|report| {
            matches!(&report.verdict, Verdict::Finished(own) if own.error().is_some_and(|reason| reason != NO_MESH))
        })
    }

    /// Ends what is due and starts what fits. Returns the new results.
    pub fn work(&mut self, now: Time, defect: Option<Defect>) -> Vec<Report> {
        let finished: Vec<Report> =
            self.running.extract_if(.., |(end, _)| *end <= now).map(|(_, report)| report).collect();
        for report in &finished {
            self.profile.has_succeeded |=
                matches!(report.verdict, Verdict::Finished(Outcome::Ok(_)));
            self.unreleased.insert(report.id, report.clone());
        }
        let is_full = defect == Some(Defect::FullDisk);
        let slots = is_full.then_some(NonZeroU32::MIN);
        while self.running.len() < if is_full { 1 } else { self.profile.slots }
            && let Some((Claim { id, serial, fingerprint }, point)) = self.waiting.pop_front()
        {
            let time = match defect {
                None | Some(Defect::FullDisk) => self.pace * (1 + (fingerprint.0 % 3) as u32),
                Some(Defect::Hanging) => self.pace * 100,
                Some(_) => Duration::from_millis(1),
            };
            let (verdict, seconds) = (verdict(&point, defect), time.as_secs_f64());
            let remarks = Remarks { may_pass: is_full, slots, ..Remarks::default() };
            self.running
                .push((now + time, Report { id, serial, fingerprint, verdict, seconds, remarks }));
        }
        finished
    }
}

fn verdict(point: &[f64], defect: Option<Defect>) -> Verdict {
    Verdict::Finished(match defect {
        Some(Defect::NoProgram) => return Verdict::HostFault("no program".to_owned()),
        Some(Defect::FullDisk) => return Verdict::HostFault(DISK_FULL.to_owned()),
        Some(Defect::NoLibrary) => Outcome::Failed("no library".to_owned()),
        Some(Defect::NoLicence) => Outcome::Failed("no licence".to_owned()),
        Some(Defect::Hanging) => Outcome::Timeout("timed out".to_owned()),
        None => simulate(point),
    })
}

/// What a sound host makes of a point. With a level and a case, it has a series that is stopped above 1.2.
pub fn simulate(point: &[f64]) -> Outcome {
    let mut outputs = Outputs::default();
    match *point {
        [x, y] if x < 0.0 && y < 0.1 => return Outcome::Failed(NO_MESH.to_owned()),
        [x, y, _, 0.0] if x > 0.0 && y < -0.2 => return Outcome::Failed(NO_MESH.to_owned()),
        [x, y, level, case] => {
            let heat = 1.2 + 0.1 * level - x * (1.0 - 0.2 * case) - 0.3 * y * case;
            outputs.is_stopped = level == 1.0 && heat > 1.2;
            outputs.insert("heat", vec![0.0, heat].into());
            let value = x * x + y * y + 0.1 * (case - 1.0) * y + 0.02 * level * (x + 1.0);
            outputs.value = Some(value).filter(|_| !outputs.is_stopped);
        }
        _ => outputs.value = Some(point.iter().map(|x| x * x).sum()),
    }
    Outcome::Ok(outputs)
}
