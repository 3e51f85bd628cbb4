//! The two Jobs. A Job's pod template is immutable, so the number of workers must not appear in one.

use humantime::format_duration;
use serde_json::{Value, json};

use super::pod::{self, Pod, RUN_DIRECTORY};
use super::study::StudyMount;
use super::{Deployment, PORT, Role, merged};
use crate::failure::{BAD_INPUT, OBJECTIVE_FAILS};

const HEALTH_PORT: u16 = 7701;
/// On the pod's loopback, which only `kubectl port-forward` reaches.
const PAGE_PORT: u16 = 8080;
const BY_SIGKILL: u8 = 137;
const BY_SIGTERM: u8 = 143;
/// Failures that no rule explains, such as a full volume or too little memory.
const COORDINATOR_FAILURES: u32 = 10;
/// The same for each worker. Giving up on the coordinator is one.
const WORKER_FAILURES: u32 = 6;

pub fn coordinator(deployment: &Deployment, study: &StudyMount) -> Value {
    let args = deployment.args;
    let mut arguments = vec![
        "coordinator".to_owned(),
        study.path.clone(),
        format!("--listen=0.0.0.0:{PORT}"),
        format!("--health=0.0.0.0:{HEALTH_PORT}"),
        format!("--out={RUN_DIRECTORY}"),
        format!("--linger={}", format_duration(args.linger)),
    ];
    let has_own_page = args.env.iter().any(|(name, _)| name == "GASS_HTTP");
    arguments.extend((!has_own_page).then(|| format!("--http=127.0.0.1:{PAGE_PORT}")));
    arguments.extend(args.seed.map(|seed| format!("--seed={seed}")));
    arguments.extend(args.earlier.flags());
    let mut pod = Pod {
        // A pod that replaces another has the same Job, so --fresh acts only once.
        facts: &[("GASS_LAUNCH", "metadata.labels['batch.kubernetes.io/controller-uid']")],
        container: coordinator_container(&args.coordinator_memory),
        ..Pod::with_run(deployment, Role::Coordinator, arguments)
    };
    pod.mounts.extend(study.mounts.clone());
    pod.volumes.extend(study.volume.clone());
    let spec = json!({
        "backoffLimit": COORDINATOR_FAILURES,
        "podFailurePolicy": failure_policy(&[BY_SIGTERM]),
    });
    job(deployment, spec, pod)
}

fn coordinator_container(memory: &str) -> Value {
    let probe = |period: u32, failures: u32| {
        json!({
            "grpc": {"port": HEALTH_PORT},
            "periodSeconds": period, "timeoutSeconds": 5, "failureThreshold": failures,
        })
    };
    json!({
        "ports": [
            {"name": "workers", "containerPort": PORT},
            {"name": "health", "containerPort": HEALTH_PORT},
        ],
        "resources": {
            "requests": {"cpu": "500m", "memory": memory},
            "limits": {"memory": memory},
        },
        // Resuming checks the whole stored run first, which can take minutes.
        "startupProbe": probe(2, 900),
        "readinessProbe": probe(5, 6),
        "livenessProbe": probe(20, 6),
    })
}

pub fn workers(deployment: &Deployment, count: u32) -> Value {
    let flags = &deployment.args.worker;
    let mut resources = json!({"cpu": flags.cpu(), "memory": flags.memory()});
    if flags.gpus > 0 {
        resources[&flags.gpu_resource] = flags.gpus.to_string().into();
    }
    let mut arguments = vec![
        "worker".to_owned(),
        format!("--connect={}:{PORT}", deployment.named("coordinator")),
        format!("--slots={}", flags.slots()),
        format!("--give-up-after={}", format_duration(flags.give_up_after)),
    ];
    // A lone slot has all of the pod's GPUs as it is.
    arguments
        .extend((flags.gpus > 0 && flags.slots() > 1).then(|| format!("--gpus={}", flags.gpus)));
    let pod = Pod {
        role: Role::Worker,
        arguments,
        facts: &[("GASS_HOST", "spec.nodeName")],
        container: json!({"resources": {"requests": resources, "limits": resources}}),
        mounts: Vec::new(),
        volumes: Vec::new(),
        node_selector: &flags.node_selector,
        tolerations: &flags.toleration,
    };
    let spec = json!({
        // A worker exits 0 only when the study is over. The first that does completes the Job,
        // which removes the pods that are still pending. Only an indexed Job can have this policy.
        "completionMode": "Indexed",
        "completions": count.max(1),
        "parallelism": count.max(1),
        // A Job with no completions would be complete at once, and could never be scaled up.
        "suspend": count == 0,
        "successPolicy": {"rules": [{"succeededCount": 1}]},
        // Even an ignored failure doubles the pause before a pod is replaced. With this limit in
        // place of `backoffLimit`, it does so for that worker alone.
        "backoffLimitPerIndex": WORKER_FAILURES,
        // A candidate that runs a worker out of memory is the coordinator's to judge.
        "podFailurePolicy": failure_policy(&[BY_SIGKILL, BY_SIGTERM]),
    });
    job(deployment, spec, pod)
}

/// The first rule that matches decides.
fn failure_policy(ignored: &[u8]) -> Value {
    let codes = |values: &[u8]| json!({"operator": "In", "values": values});
    json!({"rules": [
        {"action": "Ignore", "onPodConditions": [{"type": "DisruptionTarget", "status": "True"}]},
        {"action": "FailJob", "onExitCodes": codes(&[BAD_INPUT, OBJECTIVE_FAILS])},
        {"action": "Ignore", "onExitCodes": codes(ignored)},
    ]})
}

fn job(deployment: &Deployment, spec: Value, pod: Pod) -> Value {
    let name = deployment.named(pod.role.name());
    let common = json!({
        // A pod is replaced only once it has ended, so two coordinators do not share the volume.
        "podReplacementPolicy": "Failed",
        "template": {
            "metadata": {"labels": deployment.pod_labels(pod.role)},
            "spec": pod::spec(deployment, &pod.with_keys(deployment)),
        },
    });
    let body = json!({"spec": merged(spec, common)});
    deployment.object("batch/v1", "Job", &name, body)
}
