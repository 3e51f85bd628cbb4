//! Requests to the API server from within a pod, as its service account.

use std::error::Error;
use std::sync::Arc;
use std::{env, fs};

use http_body_util::{BodyExt, Full, Limited};
use hyper::body::Bytes;
use hyper::{Method, Request, StatusCode};
use hyper_util::rt::TokioIo;
use serde_json::Value;
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::ServerName;

use super::trust;

const ACCOUNT: &str = "/var/run/secrets/kubernetes.io/serviceaccount";
const MOST_BYTES: usize = 64 << 20;

pub type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

fn of_account(name: &str) -> Outcome<String> {
    let path = format!("{ACCOUNT}/{name}");
    Ok(fs::read_to_string(&path)
        .map_err(|error| format!("cannot read {path}: {error}"))?
        .trim()
        .to_owned())
}

pub fn variable(name: &str) -> Outcome<String> {
    Ok(env::var(name).map_err(|_| format!("{name} is not set"))?)
}

/// `rest` follows the path of the namespace's Jobs. `None` if there is no such thing.
pub async fn on_jobs(method: Method, rest: &str, body: Option<&Value>) -> Outcome<Option<Value>> {
    let (host, port) = (variable("KUBERNETES_SERVICE_HOST")?, variable("KUBERNETES_SERVICE_PORT")?);
    let config = trust::config(&of_account("ca.crt")?)?;
    let socket = TcpStream::connect((&host[..], port.parse()?)).await?;
    let stream =
        TlsConnector::from(Arc::new(config)).connect(ServerName::try_from(host)?, socket).await?;
    let (mut sender, connection) =
        hyper::client::conn::http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    let request = Request::builder()
        .method(method)
        .uri(format!("/apis/batch/v1/namespaces/{}/jobs{rest}", of_account("namespace")?))
        .header("host", "kubernetes.default.svc")
        .header("authorization", format!("Bearer {}", of_account("token")?))
        .header("content-type", "application/json")
        .body(Full::new(Bytes::from(body.map(Value::to_string).unwrap_or_default())))?;
    let (head, body) = sender.send_request(request).await?.into_parts();
    let reply: Value =
        serde_json::from_slice(&Limited::new(body, MOST_BYTES).collect().await?.to_bytes())
            .unwrap_or_default();
    match head.status {
        StatusCode::NOT_FOUND => Ok(None),
        status if status.is_success() && reply.is_object() => Ok(Some(reply)),
        status => Err(format!(
            "the API server says {status}: {}",
            reply["message"].as_str().unwrap_or_default()
        )
        .into()),
    }
}
