//! `gass deploy kubernetes`.
//!
//! Applying the output again must not disturb a live run. So the same input always gives the same
//! objects, and what a run depends on is immutable: the API server refuses a change to it.
//!
//! | Module | Job |
//! | --- | --- |
//! | `flags` | The flags, checked as the API server would |
//! | `keys` | The run's certificates, the same each time |
//! | `study` | The study and its files as a ConfigMap |
//! | `jobs` | The Jobs |
//! | `pod` | What all pods share |
//! | `patch` | The user's changes to a pod |
//! | `elastic` | What a coordinator needs to make its workers' Jobs |
//! | `jobs_command` | How it makes, lists and deletes them |
//! | `api` | Requests to the API server from within a pod |
//! | `trust` | Which certificate that may show |
//! | `fetch` | The scripts that follow a run and copy it out of the cluster |

mod api;
mod elastic;
mod fetch;
mod flags;
mod jobs;
pub mod jobs_command;
mod keys;
mod patch;
mod pod;
mod study;
mod trust;

use std::path::PathBuf;

use gass_coordinator::CheckedStudy;
use serde_json::{Value, json};

pub use flags::KubernetesArgs;
use patch::Patch;
use study::StudyMount;

use super::{DeployError, default_name, warn_of_idle_slots, yaml};
use crate::failure::Failure;

const PORT: u16 = 7700;
/// Plain `kubectl apply` copies each object into an annotation, which has this limit, less room
/// for what it adds.
const ANNOTATION_BYTES: usize = (256 << 10) - 512;

#[derive(Clone, Copy)]
enum Role {
    Coordinator,
    Worker,
}

impl Role {
    fn name(self) -> &'static str {
        match self {
            Self::Coordinator => "coordinator",
            Self::Worker => "worker",
        }
    }
}

/// One study's objects, which share a name.
struct Deployment<'a> {
    name: String,
    args: &'a KubernetesArgs,
    /// For each role.
    patches: [Option<Patch>; 2],
}

pub fn print(args: &KubernetesArgs) -> Result<String, Failure> {
    let name = args.name.clone().unwrap_or_else(|| default_name(&args.study));
    let read = |path: &Option<PathBuf>| path.as_deref().map(Patch::read).transpose();
    let patches = [read(&args.coordinator_patch)?, read(&args.worker.worker_patch)?];
    let deployment = Deployment { name, args, patches };
    match args.fetch.as_ref().or(args.follow.as_ref()) {
        Some(directory) => fetch::script(&deployment, directory),
        None => manifests(&deployment),
    }
}

fn manifests(deployment: &Deployment) -> Result<String, Failure> {
    let (args, workers) = (deployment.args, deployment.args.workers.unwrap_or(0));
    if workers == 0 && args.queue.is_some() {
        return Err(Failure::Usage("--workers 0 cannot pause a run whose Jobs Kueue suspends; delete them, and apply again later".to_owned()));
    }
    let checked = CheckedStudy::load(&args.study)?;
    warn_of_idle_slots(&checked, workers, args.worker.slots(), args.scaling.elastic);
    if args.earlier.flags().next().is_some() {
        let namespace = args.namespace.iter().map(|namespace| format!(" --namespace {namespace}"));
        tracing::warn!(
            "a Job cannot be changed, and `kubectl apply` refuses that with a long error. If the run's Jobs are still there, first run: \
             kubectl delete jobs --cascade=foreground --selector app.kubernetes.io/instance={}{}",
            deployment.name,
            String::from_iter(namespace)
        );
    }
    let study = match &args.study_in_image {
        Some(path) => StudyMount::in_image(path),
        None => match checked.study.imports.iter().find(|import| !import.path.starts_with('/')) {
            Some(import) => return Err(DeployError::Import(import.path.clone()).into()),
            None => StudyMount::config_map(deployment, &checked)?,
        },
    };
    let mut jobs = vec![jobs::coordinator(deployment, &study, workers)?];
    jobs.extend((!args.scaling.elastic).then(|| jobs::workers(deployment, workers)).transpose()?);
    let mut objects = Vec::new();
    if !args.no_secrets {
        objects.extend(keys::secrets(deployment)?);
    }
    objects.extend(study.config_map.clone());
    objects.extend([deployment.claim(), deployment.service()]);
    objects.extend(
        args.scaling.elastic.then(|| elastic::objects(deployment, workers)).into_iter().flatten(),
    );
    objects.extend(jobs);
    if objects.iter().map(annotation_bytes).max() > Some(ANNOTATION_BYTES) {
        tracing::warn!(
            "the study's files are too large for a plain `kubectl apply`; use `kubectl apply --server-side -f -`"
        );
    }
    Ok(yaml::documents(&objects))
}

/// Go writes `<`, `>` and `&` in JSON as six bytes each.
fn annotation_bytes(object: &Value) -> usize {
    let json = object.to_string();
    json.len() + 5 * json.matches(['<', '>', '&']).count()
}

impl Deployment<'_> {
    fn named(&self, suffix: &str) -> String {
        format!("{}-{suffix}", self.name)
    }

    fn secret_name(&self, role: Role) -> String {
        self.named(&format!("{}-tls", role.name()))
    }

    fn labels(&self) -> Value {
        json!({"app.kubernetes.io/name": "gass", "app.kubernetes.io/instance": self.name})
    }

    fn pod_labels(&self, role: Role) -> Value {
        let component = json!({"app.kubernetes.io/component": role.name()});
        merged(self.labels(), component)
    }

    fn object(&self, api_version: &str, kind: &str, name: &str, body: Value) -> Value {
        let head = json!({
            "apiVersion": api_version,
            "kind": kind,
            "metadata": {"name": name, "namespace": self.args.namespace, "labels": self.labels()},
        });
        merged(head, body)
    }

    fn claim(&self) -> Value {
        let spec = json!({"spec": {
            "accessModes": ["ReadWriteOnce"],
            "storageClassName": self.args.storage_class,
            "resources": {"requests": {"storage": self.args.storage}},
        }});
        self.object("v1", "PersistentVolumeClaim", &self.named("run"), spec)
    }

    fn service(&self) -> Value {
        let spec = json!({"spec": {
            "selector": self.pod_labels(Role::Coordinator),
            "ports": [{"name": "workers", "port": PORT, "targetPort": PORT, "appProtocol": "tcp"}],
        }});
        self.object("v1", "Service", &self.named("coordinator"), spec)
    }
}

/// The fields of `first`, then those of `second`.
fn merged(mut first: Value, second: Value) -> Value {
    if let (Value::Object(fields), Value::Object(more)) = (&mut first, second) {
        fields.extend(more);
    }
    first
}
