//! Peers that break the protocol, played by the generated client and server.

use std::io::Write;

use gass_common::evaluation::Fingerprint;
use gass_common::outputs::Outputs;
use gass_proto::v1::coordinator_client::CoordinatorClient;
use gass_proto::v1::coordinator_message::Body as Down;
use gass_proto::v1::coordinator_server::{Coordinator, CoordinatorServer};
use gass_proto::v1::worker_message::Body as Up;
use gass_proto::v1::{self, result};
use tokio::sync::mpsc;
use tokio_stream::StreamExt;
use tokio_stream::wrappers::{ReceiverStream, TcpListenerStream};
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Server};
use tonic::{Code, Request, Response, Status, Streaming};

use crate::support::{BOWL, Sandbox, study};

fn hello(protocol: u32, slots: u32) -> Up {
    Up::Hello(v1::Hello {
        protocol,
        slots,
        name: "rogue\x1B[2J".to_owned(),
        version: "9.9".to_owned(),
        instance: 1,
        ..Default::default()
    })
}

/// Plays a worker that opens with `first` and answers its first shard with `answer`.
async fn rogue(
    endpoint: Endpoint,
    first: Up,
    answer: impl Fn(u64) -> v1::Result,
) -> Result<Vec<u64>, Status> {
    let (sender, receiver) = mpsc::channel(4);
    sender.send(first.into()).await.unwrap();
    let mut inbound = CoordinatorClient::new(endpoint.connect_lazy())
        .session(ReceiverStream::new(receiver))
        .await?
        .into_inner();
    loop {
        let reply = match inbound.message().await?.and_then(|message| message.body).unwrap() {
            Down::Welcome(welcome) => {
                Up::Ready(v1::Ready { run: welcome.run, ..Default::default() })
            }
            Down::Shard(shard) => Up::Results(v1::Results { results: vec![answer(shard.ids[0])] }),
            Down::Release(release) => return Ok(release.ids),
            other => panic!("{other:?}"),
        };
        let _ = sender.send(reply.into()).await;
    }
}

fn success(id: u64) -> v1::Result {
    v1::Result { id, status: result::Status::Ok.into(), value: -1e9, ..Default::default() }
}

#[tokio::test]
async fn a_bad_message_costs_only_its_connection() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 16");
    let (coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
    let endpoint = || Endpoint::from_shared(format!("http://{address}")).unwrap();
    std::net::TcpStream::connect(&address)
        .unwrap()
        .write_all(b"GET / HTTP/1.1\r\n\r\n\xFF\xFF")
        .unwrap();
    let _silent = std::net::TcpStream::connect(&address).unwrap();

    let refusal = rogue(endpoint(), hello(999, 1), success).await.unwrap_err();
    assert!(refusal.message().contains("(gass 9.9) speaks protocol 999"), "{refusal}");
    for first in [hello(1, 0), hello(1, u32::MAX), Up::Results(Default::default())] {
        assert!(rogue(endpoint(), first, success).await.is_err());
    }
    let answers: [fn(u64) -> v1::Result; 5] = [
        |id| v1::Result { value: f64::NAN, ..success(id) },
        |id| v1::Result { seconds: -1.0, ..success(id) },
        |id| v1::Result { constraints: vec![1.0], ..success(id) },
        |id| v1::Result { status: 77, ..success(id) },
        |id| v1::Result { error: "x".repeat(5 << 20), ..success(id) },
    ];
    for answer in answers {
        let code = rogue(endpoint(), hello(1, 1), answer).await.unwrap_err().code();
        assert!(matches!(code, Code::InvalidArgument | Code::OutOfRange), "{code}");
    }
    // Well-formed, but not the result of these inputs.
    assert_eq!(rogue(endpoint(), hello(1, 1), success).await.unwrap(), [0]);
    assert_eq!(rogue(endpoint(), hello(1, 1), |_| success(u64::MAX)).await.unwrap(), [u64::MAX]);
    let fetch = v1::FetchRequest { sha256: "../run.db".to_owned() };
    assert_eq!(
        CoordinatorClient::new(endpoint().connect_lazy()).fetch(fetch).await.unwrap_err().code(),
        Code::NotFound
    );

    let _worker = sandbox.worker("honest", &address, &[]);
    let finished = tokio::task::spawn_blocking(|| coordinator.finish().expect(0)).await.unwrap();
    assert!(!finished.says("is gass 9.9, and the coordinator is gass").stderr.contains('\x1B'));
    sandbox.assert_calm_history("out");
}

#[tokio::test]
async fn a_worker_that_may_cut_a_table_leaves_a_warning_or_is_refused() {
    let released = || match hello(1, 1) {
        Up::Hello(hello) => Up::Hello(v1::Hello { sends_outputs: true, ..hello }),
        other => other,
    };
    let reader = "value = { column = 1, row = 1 }";
    let sandbox = Sandbox::with_simulator("echo 1", reader, "evaluations = 1");
    let endpoint = |address| Endpoint::from_shared(format!("http://{address}")).unwrap();
    let (_coordinator, address) = sandbox.coordinator("refused", &[]);
    let refusal = rogue(endpoint(address), released(), success).await.unwrap_err();
    assert!(
        refusal.message().contains("too old for this study, which has `count` or `row`"),
        "{refusal}"
    );

    sandbox.edit("study.toml", reader, "[outputs]\ns = { column = 1 }");
    sandbox.edit("study.toml", "evaluations = 1", "evaluations = 2");
    sandbox.edit(
        "study.toml",
        "x = { min = -1, max = 1 }\ny = { min = -1, max = 1 }",
        "x = { min = 0, max = 1, start = 0.5 }\ny = 0.25",
    );
    let (coordinator, address) = sandbox.coordinator("out", &["--linger", "0s"]);
    let mut outputs = Outputs::default();
    outputs.insert("s", vec![1.0].into());
    let fingerprint = Fingerprint::of(&[0.5, 0.25]).0;
    let answer = |id| v1::Result { fingerprint, outputs: outputs.pack(), ..success(id) };
    rogue(endpoint(address.clone()), released(), answer).await.unwrap();
    let _worker = sandbox.worker("present", &address, &[]);
    tokio::task::spawn_blocking(|| coordinator.finish().expect(0)).await.unwrap();
    sandbox.gass(&["status", "out"]).expect(0).says("those series may have been cut");
}

#[tokio::test]
async fn tls_without_a_certificate_gets_no_study() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 8");
    sandbox.gass(&["keygen", "keys"]).expect(0);
    let (coordinator, address) = sandbox.coordinator("out", &["--tls", "keys"]);
    let tls = ClientTlsConfig::new()
        .ca_certificate(Certificate::from_pem(sandbox.read("keys/ca.pem")))
        .domain_name("gass-coordinator");
    let endpoint =
        Endpoint::from_shared(format!("https://{address}")).unwrap().tls_config(tls).unwrap();
    assert!(rogue(endpoint, hello(1, 1), success).await.is_err());
    assert!(!coordinator.log().contains("rogue"));
}

/// A coordinator that says the same to every worker, and then nothing.
struct Scripted(Vec<Result<Down, Status>>);

type Replies<T> = std::pin::Pin<Box<dyn tokio_stream::Stream<Item = Result<T, Status>> + Send>>;

#[tonic::async_trait]
impl Coordinator for Scripted {
    type SessionStream = Replies<v1::CoordinatorMessage>;
    type FetchStream = Replies<v1::FileChunk>;

    async fn session(
        &self,
        _: Request<Streaming<v1::WorkerMessage>>,
    ) -> Result<Response<Self::SessionStream>, Status> {
        let messages = tokio_stream::iter(self.0.clone()).map(|body| body.map(Into::into));
        Ok(Response::new(Box::pin(messages.chain(tokio_stream::pending()))))
    }

    async fn fetch(
        &self,
        _: Request<v1::FetchRequest>,
    ) -> Result<Response<Self::FetchStream>, Status> {
        Ok(Response::new(Box::pin(tokio_stream::once(Ok(v1::FileChunk {
            data: b"too long".to_vec(),
        })))))
    }
}

#[tokio::test]
async fn a_worker_refuses_paths_that_escape_and_messages_that_make_no_sense() {
    let sandbox = Sandbox::new();
    let welcome = |path: &str, sha256: &str| {
        let file = v1::File {
            path: path.to_owned(),
            kind: v1::file::Kind::Plain.into(),
            sha256: sha256.to_owned(),
            ..Default::default()
        };
        let files = if path.is_empty() { Vec::new() } else { vec![file] };
        Ok(Down::Welcome(v1::Welcome {
            study: study("command = 'touch $BOX/ran'", "iterations = 1"),
            files,
            ..Default::default()
        }))
    };
    let shard = |point: &[f64]| {
        Ok(Down::Shard(v1::Shard {
            ids: vec![0],
            first_attempt: 1,
            points: point.iter().flat_map(|x| x.to_le_bytes()).collect(),
        }))
    };
    let (hash, absolute) = ("0".repeat(64), sandbox.path("escaped").display().to_string());
    for (script, cause) in [
        (vec![welcome("../../escaped", &hash)], "leaves the study's directory"),
        (vec![welcome(&absolute, &hash)], "leaves the study's directory"),
        (vec![welcome("a", "../../escaped")], "not a SHA-256"),
        (vec![welcome("a", &hash)], "longer than announced"),
        (vec![welcome("", ""), shard(&[0.0])], "do not match its ids"),
        (vec![welcome("", ""), shard(&[0.0, 7.0])], "outside the bounds"),
        (
            vec![Ok(Down::Welcome(v1::Welcome {
                study: "novelty = 1".to_owned(),
                ..Default::default()
            }))],
            "is it older?",
        ),
        (
            vec![Err(Status::failed_precondition("it speaks protocol 2"))],
            "refused this worker: it speaks protocol 2",
        ),
        (
            vec![welcome("", ""), Err(Status::invalid_argument("malformed message"))],
            "refused this worker: malformed message",
        ),
    ] {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let worker = sandbox.worker("a", &listener.local_addr().unwrap().to_string(), &[]);
        tokio::spawn(Server::builder().serve_with_incoming(
            CoordinatorServer::new(Scripted(script)),
            TcpListenerStream::new(listener),
        ));
        tokio::task::spawn_blocking(move || worker.finish().expect(1).says(cause)).await.unwrap();
    }
    assert!(
        sandbox.entries("tmp").is_empty()
            && !sandbox.path("escaped").exists()
            && !sandbox.path("ran").exists()
    );
}
