//! A cluster on separate network hosts, each a namespace with its own address.

use std::process::Command;

use rustix::process::Signal;

use crate::support::{BOWL, Running, Sandbox, wait_until};

const COORDINATOR: &str = "10.77.0.1:7700";

/// A bridge in the coordinator's namespace, and a namespace on it for each worker. Nothing
/// connects it to the machine's own network.
struct Network(Vec<String>);

fn run(line: &str) {
    assert!(Command::new("sh").args(["-ec", line]).status().unwrap().success(), "{line}");
}

impl Network {
    fn new(workers: usize) -> Self {
        let network =
            Self((0..=workers).map(|host| format!("gass-{}-{host}", std::process::id())).collect());
        let hub = &network.0[0];
        run(&format!(
            "ip netns add {hub}; ip -n {hub} link add hub type bridge; ip -n {hub} addr add 10.77.0.1/24 dev hub; ip -n {hub} link set hub up"
        ));
        for (host, name) in network.0.iter().enumerate().skip(1) {
            run(&format!(
                "ip netns add {name}; ip -n {hub} link add port{host} type veth peer name eth0 netns {name}
                 ip -n {hub} link set port{host} master hub up
                 ip -n {name} addr add 10.77.0.{}/24 dev eth0; ip -n {name} link set eth0 up",
                host + 1
            ));
        }
        network
    }

    fn start(&self, sandbox: &Sandbox, host: usize, arguments: &[&str]) -> Running {
        let arguments = [arguments, &["--tls", "keys", "--keepalive", "1s"]].concat();
        Running::start(
            sandbox
                .wrapped(&["ip", "netns", "exec", &self.0[host]], &arguments)
                .env("HOST", host.to_string()),
        )
    }

    /// Drops packets as they arrive at either end, so that no sender gets an error.
    fn cut_off(&self, host: usize) {
        for (namespace, source) in [(&self.0[host], 1), (&self.0[0], host + 1)] {
            run(&format!(
                "ip netns exec {namespace} nft 'add table ip cut; add chain ip cut input {{ type filter hook input priority 0; }};
                 add rule ip cut input ip saddr 10.77.0.{source} drop'"
            ));
        }
    }

    fn heal(&self) {
        self.0
            .iter()
            .for_each(|namespace| run(&format!("ip netns exec {namespace} nft flush ruleset")));
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        for namespace in &self.0 {
            let _ = Command::new("ip").args(["netns", "delete", namespace]).status();
        }
    }
}

#[test]
#[ignore = "needs root, iproute2 and nftables"]
fn a_silent_partition_that_heals_and_a_frozen_worker_change_nothing() {
    // The first round waits at one gate, and the last at another.
    let script = format!(
        "echo $HOST >> $BOX/calls; until [ -e $BOX/go ] && [ $GASS_ID -lt 32 -o -e $BOX/end ]; do sleep 0.05; done; {BOWL}"
    );
    let sandbox = Sandbox::with_simulator(&script, "rerun_stragglers = false", "evaluations = 40");
    sandbox.gass(&["keygen", "keys"]).expect(0);
    let network = Network::new(4);
    let coordinator = network.start(
        &sandbox,
        0,
        &["coordinator", "study.toml", "--out", "out", "--listen", COORDINATOR],
    );
    let worker = |host: usize, slots| {
        network.start(
            &sandbox,
            host,
            &["worker", "--connect", COORDINATOR, "--slots", slots, "--name", &format!("w{host}")],
        )
    };
    let (cut, frozen, sound) = (worker(1, "2"), worker(2, "2"), worker(3, "4"));
    wait_until("the whole round is running", || sandbox.lines("calls").len() == 8);
    // This one is idle, like a connection that a firewall forgets.
    let idle = worker(4, "1");
    coordinator.wait_for_log("worker w4 joined");

    network.cut_off(1);
    network.cut_off(4);
    frozen.signal(Signal::STOP);
    idle.wait_for_log("lost the coordinator");
    sandbox.write("go", "");
    wait_until("the one sound worker has done four rounds", || sandbox.rows("out").len() == 32);
    cut.wait_for_log("lost the coordinator");

    network.heal();
    frozen.signal(Signal::CONT);
    wait_until("all are back", || {
        ["w1", "w2", "w4"]
            .iter()
            .all(|name| coordinator.log().matches(&format!("worker {name} joined")).count() >= 2)
    });
    sandbox.write("end", "");
    coordinator.finish().expect(0).says("lost worker w1").says("lost worker w2");
    for worker in [cut, frozen, sound, idle] {
        worker.finish().expect(0);
    }
    sandbox.assert_calm_history("out");
}
