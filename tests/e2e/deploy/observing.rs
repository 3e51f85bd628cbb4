//! What a cluster sees of a process: health checks and JSON logs.

use serde_json::Value;
use tonic::transport::Endpoint;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::support::{BOWL, Running, Sandbox, free_address, wait_until};

/// Asks as a Kubernetes probe does: in plain text, on a new connection.
pub fn is_serving(address: &str, service: &str) -> bool {
    let check = async {
        let endpoint = Endpoint::from_shared(format!("http://{address}")).unwrap();
        let mut client = HealthClient::new(endpoint.connect().await.ok()?);
        let service = service.to_owned();
        let reply = client.check(HealthCheckRequest { service }).await.ok()?;
        Some(reply.into_inner().status())
    };
    tokio::runtime::Runtime::new().unwrap().block_on(check) == Some(ServingStatus::Serving)
}

fn json_lines(log: &str) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}"));
    let lines: Vec<Value> = log.lines().map(parse).collect();
    for line in &lines {
        humantime::parse_rfc3339(line["timestamp"].as_str().unwrap()).unwrap();
        assert!(line["level"].is_string() && line["message"].is_string());
    }
    lines
}

#[test]
fn health_is_answered_outside_tls_until_late_workers_have_been_told() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 8");
    sandbox.gass(&["keygen", "keys"]).expect(0);
    let health = free_address();
    let flags = ["--tls", "keys", "--health", &health, "--linger", "1h"];
    let (_coordinator, address) = sandbox.coordinator("out", &flags);
    wait_until("it is healthy", || is_serving(&health, ""));
    assert!(is_serving(&health, "gass.v1.Coordinator"));
    assert!(!is_serving(&health, "another.Service"));
    assert!(!is_serving(&address, ""));

    let stray = sandbox.worker("stray", &health, &[]);
    stray.finish().expect(1).says("does not speak the protocol");
    let worker = sandbox.worker("a", &address, &["--tls", "../keys"]);
    worker.finish().expect(0);
    assert!(is_serving(&health, ""));
}

#[test]
fn a_bad_health_address_is_refused_before_a_run_is_touched() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 8");
    let run = |address| sandbox.gass(&["run", "study.toml", "--health", address]);
    run("7701").expect(2).says("--health \"7701\"");
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let taken_address = taken.local_addr().unwrap().to_string();
    run(&taken_address).expect(1).says("(--health)");
    assert!(!sandbox.path("study.run").exists());
}

#[test]
fn every_line_of_a_json_log_is_json() {
    let failing = "printf 'a \"quoted\"\\nreason\\n' >&2; exit 1";
    let sandbox = Sandbox::with_simulator(failing, "", "evaluations = 1000");
    let failed = sandbox.gass(&["run", "study.toml", "--log-format", "json"]);
    let lines = json_lines(&failed.expect(3).stderr);
    assert!(lines.iter().any(|line| line["level"] == "WARN"));
    let last = lines.last().unwrap();
    assert_eq!(last["exit_code"], 3);
    assert!(last["message"].as_str().unwrap().contains("a \"quoted\""));

    sandbox.edit("study.toml", "direction", "directon");
    let mut command = sandbox.command(&["run", "study.toml"]);
    command.env("GASS_LOG_FORMAT", "json").env("GASS_LOG", "off");
    let lines = json_lines(&Running::start(&mut command).finish().expect(2).stderr);
    assert!(lines[0]["message"].as_str().unwrap().contains("directon"));
}
