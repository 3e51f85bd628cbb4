//! The Jobs. A Job's pod template is immutable, so the number of workers must not appear in one.

use humantime::format_duration;
use serde_json::{Value, json};

use super::pod::{self, Pod, RUN_DIRECTORY};
use super::study::StudyMount;
use super::{DeployError, Deployment, PORT, Role, elastic, flags, merged};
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
/// An elastic worker's Job goes so long after its end, if no coordinator has deleted it.
const FORGOTTEN_SECONDS: u32 = 600;

/// Without workers it is suspended too, so that the study's `time` stands still.
pub fn coordinator(
    deployment: &Deployment,
    study: &StudyMount,
    workers: u32,
) -> Result<Value, DeployError> {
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
        container: coordinator_container(
            &flags::cpu(args.coordinator_millicores),
            &args.coordinator_memory,
        ),
        ..Pod::with_run(deployment, arguments)
    };
    pod.mounts.extend(study.mounts.clone());
    pod.volumes.extend(study.volume.clone());
    if args.scaling.elastic {
        elastic::equip(deployment, &mut pod, &one_worker(deployment)?);
    }
    let spec = json!({
        "suspend": is_suspended(deployment, workers),
        "backoffLimit": COORDINATOR_FAILURES,
        "podFailurePolicy": failure_policy(Role::Coordinator, &[BY_SIGTERM]),
    });
    job(deployment, spec, pod)
}

/// In a queue, that is Kueue's to say.
fn is_suspended(deployment: &Deployment, workers: u32) -> Option<bool> {
    deployment.args.queue.is_none().then_some(workers == 0)
}

fn coordinator_container(cpu: &str, memory: &str) -> Value {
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
            "requests": {"cpu": cpu, "memory": memory},
            "limits": {"cpu": cpu, "memory": memory},
        },
        // Resuming checks the whole stored run first, which can take minutes.
        "startupProbe": probe(2, 900),
        "readinessProbe": probe(5, 6),
        "livenessProbe": probe(20, 6),
    })
}

fn worker_pod<'a>(deployment: &Deployment<'a>) -> Pod<'a> {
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
    arguments.extend(deployment.args.scaling.worker_flag());
    Pod {
        variables: Vec::new(),
        account: None,
        role: Role::Worker,
        arguments,
        facts: &[("GASS_HOST", "spec.nodeName")],
        container: json!({"resources": {"requests": resources, "limits": resources}}),
        mounts: Vec::new(),
        volumes: Vec::new(),
        node_selector: &flags.node_selector,
        tolerations: &flags.toleration,
    }
}

/// What a coordinator makes each elastic worker's Job from. If one fails, it asks for another itself.
fn one_worker(deployment: &Deployment) -> Result<Value, DeployError> {
    // This rule puts the exit code in the Job's status.
    let codes = json!({"containerName": Role::Worker.name(), "operator": "NotIn", "values": [0]});
    let spec = json!({
        "backoffLimit": 0,
        "podFailurePolicy": {"rules": [{"action": "FailJob", "onExitCodes": codes}]},
        "ttlSecondsAfterFinished": FORGOTTEN_SECONDS,
    });
    job(deployment, spec, worker_pod(deployment))
}

pub fn workers(deployment: &Deployment, count: u32) -> Result<Value, DeployError> {
    let spec = json!({
        // A worker exits 0 only when the study is over. The first that does completes the Job,
        // which removes the pods that are still pending. Only an indexed Job can have this policy.
        "completionMode": "Indexed",
        "completions": count.max(1),
        "parallelism": count.max(1),
        // A Job with no completions would be complete at once, and could never be scaled up.
        "suspend": is_suspended(deployment, count),
        "successPolicy": {"rules": [{"succeededCount": 1}]},
        // Even an ignored failure doubles the pause before a pod is replaced. With this limit in
        // place of `backoffLimit`, it does so for that worker alone.
        "backoffLimitPerIndex": WORKER_FAILURES,
        // A candidate that runs a worker out of memory is the coordinator's to judge.
        "podFailurePolicy": failure_policy(Role::Worker, &[BY_SIGKILL, BY_SIGTERM]),
    });
    job(deployment, spec, worker_pod(deployment))
}

/// The first rule that matches decides. A sidecar's exit code means something else.
fn failure_policy(role: Role, ignored: &[u8]) -> Value {
    let codes =
        |values: &[u8]| json!({"containerName": role.name(), "operator": "In", "values": values});
    json!({"rules": [
        {"action": "Ignore", "onPodConditions": [{"type": "DisruptionTarget", "status": "True"}]},
        {"action": "FailJob", "onExitCodes": codes(&[BAD_INPUT, OBJECTIVE_FAILS])},
        {"action": "Ignore", "onExitCodes": codes(ignored)},
    ]})
}

fn job(deployment: &Deployment, spec: Value, pod: Pod) -> Result<Value, DeployError> {
    let name = deployment.named(pod.role.name());
    let common = json!({
        // A pod is replaced only once it has ended, so two coordinators do not share the volume.
        "podReplacementPolicy": "Failed",
        "template": pod::template(deployment, &pod.with_keys(deployment))?,
    });
    let mut job =
        deployment.object("batch/v1", "Job", &name, json!({"spec": merged(spec, common)}));
    job["metadata"]["labels"]["kueue.x-k8s.io/queue-name"] = json!(deployment.args.queue);
    Ok(job)
}
