//! Single rules of the scheduler. `engine::simulation` tests them together.

use gass_common::evaluation::{Claim, Fingerprint, Remarks, Report, Verdict};

use gass_common::outputs::Outputs;

use super::*;

struct Bench {
    scheduler: Scheduler,
    now: Time,
}

fn claim(id: u64) -> Claim {
    Claim { id: SimulationId::from_number(id), serial: None, fingerprint: Fingerprint(0) }
}

impl Bench {
    fn new(simulations: u64) -> Self {
        let mut scheduler = Scheduler::new(
            Policy {
                is_asynchronous: false,
                is_open: true,
                rerun_stragglers: true,
                largest_batch: 1000,
                outage: None,
                earlier: Default::default(),
            },
            false,
        );
        scheduler.submit(&(0..simulations).map(SimulationId::from_number).collect::<Vec<_>>());
        Self { scheduler, now: Time::ZERO }
    }

    fn join(&mut self, worker: u64, slots: usize, has_succeeded: bool) {
        self.join_on(&format!("host {worker}"), worker, slots, has_succeeded);
    }

    fn join_on(&mut self, host: &str, worker: u64, slots: usize, has_succeeded: bool) {
        let (name, host) = ("w".into(), host.into());
        let profile =
            Profile { name, host, instance: worker, slots, has_succeeded, ..Profile::default() };
        self.scheduler.on_join(self.now, WorkerId(worker), profile);
    }

    /// The run has recorded this failure before.
    fn with_usual_failure(mut self) -> Self {
        self.scheduler.note_stored(Some("no"));
        self
    }

    /// Lets `seconds` pass, and returns who is given what.
    fn assigned_after(&mut self, seconds: f64) -> Vec<(u64, u64)> {
        self.now += Duration::from_secs_f64(seconds);
        self.scheduler.advance(self.now);
        let assignments =
            self.scheduler.take_orders().into_iter().flat_map(|(worker, order)| match order {
                Order::Simulate(ids, _) => {
                    ids.into_iter().map(|id| (worker.0, id.number())).collect()
                }
                _ => Vec::new(),
            });
        assignments.collect()
    }

    fn report(&mut self, worker: u64, id: u64, outcome: Outcome, seconds: f64) {
        let report = Report {
            id: SimulationId::from_number(id),
            serial: None,
            fingerprint: Fingerprint(0),
            verdict: Verdict::Finished(outcome),
            remarks: Default::default(),
            seconds,
        };
        self.scheduler.on_report(self.now, WorkerId(worker), report);
    }

    fn succeed(&mut self, worker: u64, id: u64, seconds: f64) {
        self.report(worker, id, Outcome::Ok(Outputs::of_value(0.0)), seconds);
    }

    fn fail(&mut self, worker: u64, id: u64, seconds: f64) {
        self.report(worker, id, Outcome::Failed("no".to_owned()), seconds);
    }

    fn lose(&mut self, worker: u64) {
        self.scheduler.on_leave(self.now, WorkerId(worker), Departure::Lost);
    }

    fn decided(&mut self) -> Vec<(u64, &'static str)> {
        self.scheduler
            .take_decisions()
            .iter()
            .map(|decision| (decision.id.number(), status(&decision.outcome)))
            .collect()
    }
}

#[test]
fn slow_simulations_go_out_one_for_each_free_slot_and_fast_ones_in_batches() {
    for (seconds, is_batched) in [(1.0, false), (1e-5, true)] {
        let mut bench = Bench::new(10_000);
        bench.join(1, 2, false);
        let mut assigned = bench.assigned_after(0.0);
        assert_eq!(assigned, [(1, 0), (1, 1)]);
        for _ in 0..3 {
            assigned.iter().for_each(|&(worker, id)| bench.succeed(worker, id, seconds));
            assigned = bench.assigned_after(seconds);
        }
        assert_eq!(assigned.len(), if is_batched { 1000 } else { 2 });
    }
}

#[test]
fn what_is_stuck_behind_slow_simulations_moves_to_idle_slots_even_without_twins() {
    let mut bench = Bench::new(8);
    bench.scheduler.policy.rerun_stragglers = false;
    bench.join(1, 3, false);
    bench.assigned_after(0.0).iter().for_each(|&(worker, id)| bench.succeed(worker, id, 1e-5));
    assert_eq!(bench.assigned_after(0.0).len(), 5);
    bench.join(2, 4, false);
    assert_eq!(bench.assigned_after(1.0), [(2, 7), (2, 6)]);
    assert_eq!((bench.assigned_after(100.0), bench.scheduler.slots()), (vec![], (7, 5)));
}

#[test]
fn a_small_round_is_spread_over_the_workers() {
    let mut bench = Bench::new(4);
    (1..=2).for_each(|worker| bench.join(worker, 8, false));
    assert_eq!(bench.assigned_after(0.0), [(1, 0), (1, 1), (2, 2), (2, 3)]);
}

#[test]
fn an_overdue_simulation_gets_a_twin_and_the_first_result_alone_counts() {
    let mut bench = Bench::new(4);
    (1..=4).for_each(|worker| bench.join(worker, 1, false));
    bench.assigned_after(0.0);
    bench.now = Duration::from_secs(10);
    (1..=3).for_each(|worker| bench.succeed(worker, worker - 1, 10.0));
    assert_eq!(bench.assigned_after(4.0), []);
    assert_eq!(bench.assigned_after(2.0), [(1, 3)]);
    bench.succeed(1, 3, 10.0);
    assert_eq!(
        bench.scheduler.take_orders(),
        [(WorkerId(4), Order::Release(vec![SimulationId::from_number(3)]))]
    );
    bench.succeed(4, 3, 20.0);
    assert_eq!(bench.decided().len(), 4);
    assert_eq!(bench.scheduler.slots(), (4, 0));
}

#[test]
fn a_usual_failure_counts_without_a_rerun_once_its_worker_succeeds() {
    let mut bench = Bench::new(3).with_usual_failure();
    (1..=2).for_each(|worker| bench.join(worker, 1, false));
    bench.assigned_after(0.0);
    bench.fail(1, 0, 0.1);
    assert_eq!((bench.assigned_after(0.1), bench.decided()), (vec![(1, 2)], vec![]));
    bench.now += Duration::from_secs(1);
    bench.succeed(1, 2, 1.0);
    assert_eq!(bench.decided(), [(2, "ok"), (0, "failed")]);
}

#[test]
fn a_quick_failure_gets_a_second_opinion_and_a_slow_usual_one_does_not() {
    let mut bench = Bench::new(2).with_usual_failure();
    (1..=2).for_each(|worker| bench.join(worker, 1, true));
    bench.assigned_after(0.0);
    bench.fail(1, 0, 0.1);
    bench.fail(2, 1, 3600.0);
    assert_eq!((bench.assigned_after(0.0), bench.decided()), (vec![(2, 0)], vec![(1, "failed")]));
    bench.fail(2, 0, 0.1);
    assert_eq!(bench.decided(), [(0, "failed")]);
}

#[test]
fn two_broken_hosts_do_not_confirm_each_other() {
    let mut bench = Bench::new(1);
    for worker in 1..=2 {
        bench.join(worker, 1, false);
        assert_eq!(bench.assigned_after(1.0), [(worker, 0)]);
        bench.fail(worker, 0, 0.1);
    }
    bench.join(3, 1, false);
    assert_eq!(bench.assigned_after(1.0), [(3, 0)]);
    bench.succeed(3, 0, 1.0);
    assert_eq!(bench.decided(), [(0, "ok")]);
}

#[test]
fn a_new_reason_is_tried_on_another_host_though_it_is_slow_and_its_worker_succeeds() {
    let mut bench = Bench::new(3);
    (1..=2).for_each(|worker| bench.join(worker, 1, true));
    bench.assigned_after(0.0);
    bench.report(1, 0, Outcome::Timeout("timed out".to_owned()), 3600.0);
    assert_eq!(bench.assigned_after(1.0), [(1, 2)]);
    bench.now += Duration::from_secs(1);
    [(1, 2), (2, 1)].into_iter().for_each(|(worker, id)| bench.succeed(worker, id, 1.0));
    assert_eq!(bench.assigned_after(0.0), [(2, 0)]);
    bench.succeed(2, 0, 1.0);
    assert_eq!(bench.decided(), [(2, "ok"), (1, "ok"), (0, "ok")]);
}

#[test]
fn a_worker_that_fails_slowly_again_and_again_is_doubted_even_for_a_usual_reason() {
    let mut bench = Bench::new(5).with_usual_failure();
    bench.join(1, 1, true);
    for id in 0..5 {
        assert_eq!(bench.assigned_after(60.0), [(1, id)]);
        (id == 4).then(|| bench.join(2, 1, true));
        bench.fail(1, id, 60.0);
    }
    assert_eq!((bench.assigned_after(0.0), bench.decided().len()), (vec![(2, 4)], 4));
}

#[test]
fn a_neighbour_is_asked_only_if_no_other_host_is_there_or_expected() {
    for (returns, judge) in [(true, 3), (false, 2)] {
        let mut bench = Bench::new(1).with_usual_failure();
        bench.scheduler.await_workers(Time::ZERO, 3, ["a", "b"].map(Arc::from).into_iter());
        (1..=2).for_each(|worker| bench.join_on("a", worker, 1, true));
        assert_eq!(bench.assigned_after(4.0), [(1, 0)]);
        bench.fail(1, 0, 0.1);
        assert_eq!(bench.assigned_after(20.0), []);
        returns.then(|| bench.join_on("b", 3, 1, true));
        assert_eq!(bench.assigned_after(20.0), [(judge, 0)]);
        bench.fail(judge, 0, 0.1);
        assert_eq!(bench.decided(), [(0, "failed")]);
    }
}

#[test]
fn a_worker_gets_no_more_than_it_says_that_it_has_room_for() {
    let mut bench = Bench::new(9);
    bench.join(1, 4, true);
    for (_, id) in bench.assigned_after(0.0) {
        let remarks = Remarks { slots: 2.try_into().ok(), ..Remarks::default() };
        let (id, verdict) =
            (SimulationId::from_number(id), Verdict::Finished(Outcome::Ok(Outputs::of_value(0.0))));
        let report = Report {
            id,
            serial: None,
            fingerprint: Fingerprint(0),
            verdict,
            remarks,
            seconds: 1.0,
        };
        bench.scheduler.on_report(bench.now, WorkerId(1), report);
    }
    assert_eq!(bench.assigned_after(1.0), [(1, 4), (1, 5)]);
}

#[test]
fn preemptions_that_hit_others_too_do_not_convict_a_long_simulation() {
    let mut bench = Bench::new(1);
    for turn in 1..=8 {
        kill_one_more(&mut bench, turn);
        // While it waits for its next worker, a short one is preempted and then succeeds.
        bench.scheduler.submit(&[SimulationId::from_number(turn)]);
        for worker in [100 + turn, 200 + turn] {
            bench.join(worker, 1, true);
            bench.scheduler.on_claim(bench.now, WorkerId(worker), claim(turn));
            (worker > 200).then(|| bench.succeed(worker, turn, 1.0));
            let departure = if worker > 200 { Departure::Orderly } else { Departure::Lost };
            bench.scheduler.on_leave(bench.now, WorkerId(worker), departure);
        }
        assert_eq!(bench.decided(), [(turn, "ok")]);
    }
}

/// Gives the only simulation to a new worker, which then dies.
fn kill_one_more(bench: &mut Bench, worker: u64) {
    bench.join(worker, 1, true);
    assert_eq!(bench.assigned_after(10.0), [(worker, 0)]);
    bench.lose(worker);
}

#[test]
fn deaths_convict_a_simulation_unless_the_workers_return_or_idle_ones_die_too() {
    let mut bench = Bench::new(1);
    (1..=4).for_each(|worker| kill_one_more(&mut bench, worker));
    assert_eq!(bench.decided(), [(0, "failed")]);

    let mut bench = Bench::new(1);
    (0..20).for_each(|_| kill_one_more(&mut bench, 1));
    assert_eq!(bench.decided(), []);

    let mut bench = Bench::new(1);
    for worker in 1..=8 {
        kill_one_more(&mut bench, worker);
        bench.join(99, 1, true);
        bench.lose(99);
    }
    assert_eq!(bench.decided(), []);
}

#[test]
fn after_a_restart_nothing_is_handed_out_until_the_workers_have_said_what_they_hold() {
    let mut bench = Bench::new(2);
    bench.scheduler.await_workers(Time::ZERO, 2, std::iter::empty());
    bench.join(1, 1, true);
    assert_eq!(bench.assigned_after(1.0), []);
    bench.join(2, 1, true);
    bench.scheduler.on_claim(bench.now, WorkerId(2), claim(0));
    assert_eq!(bench.assigned_after(0.0), [(1, 1)]);
}

fn status(outcome: &Outcome) -> &'static str {
    if outcome.error().is_some() { "failed" } else { "ok" }
}

#[test]
fn the_failure_of_an_attempt_that_was_called_off_does_not_end_the_next() {
    let mut bench = Bench::new(1).with_usual_failure();
    bench.join(1, 1, true);
    let (worker, id) = (WorkerId(1), SimulationId::from_number(0));
    let hand_out = |scheduler: &mut Scheduler| {
        scheduler.advance(Time::ZERO);
        match scheduler.take_orders().pop() {
            Some((_, Order::Simulate(_, serial))) => Some(serial),
            other => panic!("{other:?}"),
        }
    };
    let first = hand_out(&mut bench.scheduler);
    bench.scheduler.discard(worker, id);
    let second = hand_out(&mut bench.scheduler);
    for (serial, busy) in [(first, 1), (second, 0)] {
        let verdict = Verdict::Finished(Outcome::Failed("no".to_owned()));
        let (fingerprint, remarks) = (Fingerprint(0), Remarks::default());
        let report = Report { id, serial, fingerprint, verdict, seconds: 1.0, remarks };
        bench.scheduler.on_report(Time::ZERO, worker, report);
        assert_eq!(bench.scheduler.slots(), (1, busy));
    }
}

#[test]
fn a_worker_that_could_not_judge_a_failure_is_asked_again_if_no_other_can() {
    let mut bench = Bench::new(1);
    bench.join(1, 1, false);
    assert_eq!(bench.assigned_after(0.0), [(1, 0)]);
    bench.join(2, 1, true);
    let doubtful = bench.scheduler.workers.get_mut(&WorkerId(1)).unwrap();
    doubtful.trouble.refuted = aside::REFUTED_TO_SET_ASIDE;
    bench.report(1, 0, Outcome::Failed("no".to_owned()), 1.0);
    assert_eq!(bench.assigned_after(1.0), [(2, 0)]);
    let Claim { id, serial, fingerprint } = claim(0);
    let (verdict, remarks) = (Verdict::HostFault("no program".to_owned()), Remarks::default());
    let report = Report { id, serial, fingerprint, verdict, remarks, seconds: 0.0 };
    bench.scheduler.on_report(bench.now, WorkerId(2), report);
    assert_eq!(bench.assigned_after(1.0), []);
    assert_eq!(bench.assigned_after(2.0), [(2, 0)]);
}
