//! The two Jobs. A Job's pod template is immutable, so the number of workers must not appear in one.

use humantime::format_duration;
use serde_json::{Map, Value, json};

use super::study::StudyMount;
use super::{Deployment, PORT, Role, merged};
use crate::failure::{BAD_INPUT, OBJECTIVE_FAILS};

const HEALTH_PORT: u16 = 7701;
const USER: u32 = 65532;
const TLS_MOUNT: &str = "/gass/tls";
const DATA_MOUNT: &str = "/data";
const BY_SIGKILL: u8 = 137;
const BY_SIGTERM: u8 = 143;
/// Failures that no rule explains, such as a full volume or too little memory.
const COORDINATOR_FAILURES: u32 = 10;
/// The same for each worker. Giving up on the coordinator is one.
const WORKER_FAILURES: u32 = 6;

/// What differs between the two roles' pods.
struct Pod<'a> {
    role: Role,
    arguments: Vec<String>,
    /// Further fields of the container.
    container: Value,
    mounts: Vec<Value>,
    volumes: Vec<Value>,
    node_selector: &'a [(String, String)],
    tolerations: &'a [String],
}

pub fn coordinator(deployment: &Deployment, study: &StudyMount) -> Value {
    let args = deployment.args;
    let mut arguments = vec![
        study.path.clone(),
        format!("--listen=0.0.0.0:{PORT}"),
        format!("--health=0.0.0.0:{HEALTH_PORT}"),
        format!("--out={DATA_MOUNT}/run"),
        format!("--linger={}", format_duration(args.linger)),
    ];
    arguments.extend(args.seed.map(|seed| format!("--seed={seed}")));
    let claim = json!({"claimName": deployment.named("run")});
    let data = json!({"name": "data", "persistentVolumeClaim": claim});
    let data_mount = json!({"name": "data", "mountPath": DATA_MOUNT});
    let pod = Pod {
        role: Role::Coordinator,
        arguments,
        container: coordinator_container(&args.coordinator_memory),
        mounts: [data_mount].into_iter().chain(study.mounts.clone()).collect(),
        volumes: [data].into_iter().chain(study.volume.clone()).collect(),
        node_selector: &args.coordinator_node_selector,
        tolerations: &[],
    };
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

pub fn workers(deployment: &Deployment) -> Value {
    let (count, flags) = (deployment.args.workers, &deployment.args.worker);
    let mut resources = json!({"cpu": flags.cpu(), "memory": flags.memory()});
    if flags.gpus > 0 {
        resources[&flags.gpu_resource] = flags.gpus.to_string().into();
    }
    let pod = Pod {
        role: Role::Worker,
        arguments: vec![
            format!("--connect={}:{PORT}", deployment.named("coordinator")),
            format!("--slots={}", flags.slots()),
            format!("--give-up-after={}", format_duration(flags.give_up_after)),
        ],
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
        "completions": count,
        "parallelism": count,
        "successPolicy": {"rules": [{"succeededCount": 1}]},
        "backoffLimit": WORKER_FAILURES * count,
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
            "spec": pod_spec(deployment, &pod),
        },
    });
    let body = json!({"spec": merged(spec, common)});
    deployment.object("batch/v1", "Job", &name, body)
}

fn pod_spec(deployment: &Deployment, pod: &Pod) -> Value {
    let secret = json!({"secretName": deployment.secret_name(pod.role), "defaultMode": 0o440});
    let volumes =
        [json!({"name": "tls", "secret": secret}), json!({"name": "tmp", "emptyDir": {}})];
    let selector = pod.node_selector.iter().cloned();
    let selector: Map<_, _> = selector.map(|(key, value)| (key, value.into())).collect();
    let tolerate = |key| json!({"key": key, "operator": "Exists"});
    let pull_secret = deployment.args.image_pull_secret.as_ref();
    json!({
        "restartPolicy": "Never",
        // Service links would set variables whose names start with GASS_.
        "enableServiceLinks": false,
        "automountServiceAccountToken": false,
        "securityContext": {
            "runAsNonRoot": true, "runAsUser": USER, "runAsGroup": USER,
            "fsGroup": USER, "fsGroupChangePolicy": "OnRootMismatch",
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "imagePullSecrets": pull_secret.map(|name| json!([{"name": name}])),
        "nodeSelector": (!selector.is_empty()).then_some(selector),
        "tolerations": pod.tolerations.iter().map(tolerate).collect::<Value>(),
        "containers": [container(deployment, pod)],
        "volumes": ([&volumes[..], &pod.volumes].concat()),
    })
}

fn container(deployment: &Deployment, pod: &Pod) -> Value {
    let mut arguments = vec![pod.role.name().to_owned()];
    arguments.extend(pod.arguments.iter().map(|argument| literal(argument)));
    arguments.push(format!("--tls={TLS_MOUNT}"));
    let mounts = [
        json!({"name": "tls", "mountPath": TLS_MOUNT, "readOnly": true}),
        json!({"name": "tmp", "mountPath": "/tmp"}),
    ];
    let common = json!({
        "name": pod.role.name(),
        "image": deployment.args.image,
        "command": ["gass"],
        "args": arguments,
        "env": environment(&deployment.args.env),
        "volumeMounts": ([&mounts[..], &pod.mounts].concat()),
        "terminationMessagePolicy": "FallbackToLogsOnError",
        "securityContext": {
            "allowPrivilegeEscalation": false,
            "readOnlyRootFilesystem": true,
            "capabilities": {"drop": ["ALL"]},
        },
    });
    merged(common, pod.container.clone())
}

/// Each name appears once, with its last value.
fn environment(variables: &[(String, String)]) -> Value {
    // Simulators write caches to their home, and the root is read-only.
    let home = ("HOME".to_owned(), "/tmp".to_owned());
    let all = [&home].into_iter().chain(variables);
    let unique: Map<_, _> =
        all.map(|(name, value)| (name.clone(), literal(value).into())).collect();
    let variable = |(name, value)| json!({"name": name, "value": value});
    unique.into_iter().map(variable).collect()
}

/// The kubelet expands `$(NAME)` in arguments and variables, and turns `$$` into `$`.
fn literal(text: &str) -> String {
    text.replace('$', "$$")
}
