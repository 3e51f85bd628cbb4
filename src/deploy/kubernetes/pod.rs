//! What all pods share: the restricted profile, the keys and the environment.

use serde_json::{Map, Value, json};

use super::{DeployError, Deployment, Role, merged};

const USER: u32 = 65532;
const TLS_MOUNT: &str = "/gass/tls";
const DATA_MOUNT: &str = "/data";
pub const RUN_DIRECTORY: &str = "/data/run";

/// What differs between the roles' pods.
pub struct Pod<'a> {
    pub role: Role,
    pub arguments: Vec<String>,
    /// Variables that the kubelet fills in, each with the pod's field.
    pub facts: &'a [(&'a str, &'a str)],
    /// Further variables, as the container has them.
    pub variables: Vec<Value>,
    /// The service account, if it needs the API.
    pub account: Option<String>,
    /// Further fields of the container.
    pub container: Value,
    pub mounts: Vec<Value>,
    pub volumes: Vec<Value>,
    pub node_selector: &'a [(String, String)],
    pub tolerations: &'a [String],
}

impl<'a> Pod<'a> {
    /// One that mounts the run's volume, and runs where the coordinator may.
    pub fn with_run(deployment: &Deployment<'a>, arguments: Vec<String>) -> Self {
        let claim = json!({"claimName": deployment.named("run")});
        Self {
            role: Role::Coordinator,
            arguments,
            facts: &[],
            variables: Vec::new(),
            account: None,
            container: json!({}),
            mounts: vec![json!({"name": "data", "mountPath": DATA_MOUNT})],
            volumes: vec![json!({"name": "data", "persistentVolumeClaim": claim})],
            node_selector: &deployment.args.coordinator_node_selector,
            tolerations: &[],
        }
    }

    /// Gives it its role's keys.
    pub fn with_keys(mut self, deployment: &Deployment) -> Self {
        let secret = json!({"secretName": deployment.secret_name(self.role), "defaultMode": 0o440});
        self.arguments.push(format!("--tls={TLS_MOUNT}"));
        self.mounts.push(json!({"name": "tls", "mountPath": TLS_MOUNT, "readOnly": true}));
        self.volumes.insert(0, json!({"name": "tls", "secret": secret}));
        self
    }
}

/// With the user's patch.
pub fn template(deployment: &Deployment, pod: &Pod) -> Result<Value, DeployError> {
    let own = json!({
        "metadata": {
            "labels": deployment.pod_labels(pod.role),
            "annotations": {"kubectl.kubernetes.io/default-container": pod.role.name()},
        },
        "spec": spec(deployment, pod),
    });
    let Some(patch) = &deployment.patches[pod.role as usize] else { return Ok(own) };
    let mut patched = patch.apply(own, pod.role.name())?;
    // The keys are read through that group. Only this container mounts them.
    let has_group = !patched["spec"]["securityContext"]["fsGroup"].is_null();
    let volumes = patched["spec"]["volumes"].as_array_mut().into_iter().flatten();
    for keys in
        volumes.filter(|own| !has_group && own["name"] == "tls" && own["secret"].is_object())
    {
        keys["secret"]["defaultMode"] = 0o444.into();
    }
    Ok(patched)
}

pub fn spec(deployment: &Deployment, pod: &Pod) -> Value {
    let scratch = [json!({"name": "tmp", "emptyDir": {}})];
    let selector = pod.node_selector.iter().cloned();
    let selector: Map<_, _> = selector.map(|(key, value)| (key, value.into())).collect();
    let tolerate = |key| json!({"key": key, "operator": "Exists"});
    let pull_secret = deployment.args.image_pull_secret.as_ref();
    json!({
        "restartPolicy": "Never",
        // Service links would set variables whose names start with GASS_.
        "enableServiceLinks": false,
        "serviceAccountName": pod.account,
        "automountServiceAccountToken": pod.account.is_some(),
        "securityContext": {
            "runAsNonRoot": true, "runAsUser": USER, "runAsGroup": USER,
            "fsGroup": USER, "fsGroupChangePolicy": "OnRootMismatch",
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "imagePullSecrets": pull_secret.map(|name| json!([{"name": name}])),
        "nodeSelector": (!selector.is_empty()).then_some(selector),
        "tolerations": pod.tolerations.iter().map(tolerate).collect::<Value>(),
        "containers": [container(deployment, pod)],
        "volumes": ([&pod.volumes[..], &scratch].concat()),
    })
}

fn container(deployment: &Deployment, pod: &Pod) -> Value {
    let arguments: Vec<_> = pod.arguments.iter().map(|argument| literal(argument)).collect();
    let scratch = [json!({"name": "tmp", "mountPath": "/tmp"})];
    let common = json!({
        "name": pod.role.name(),
        "image": deployment.args.image,
        "command": ["gass"],
        "args": arguments,
        "env": ([environment(pod.facts, &deployment.args.env), pod.variables.clone()].concat()),
        "volumeMounts": ([&pod.mounts[..], &scratch].concat()),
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
fn environment(facts: &[(&str, &str)], variables: &[(String, String)]) -> Vec<Value> {
    // Simulators write caches to their home, and the root is read-only. The image may not know the user's id.
    let own = [("HOME", "/tmp"), ("USER", "gass")]
        .map(|(name, value)| (name.to_owned(), value.to_owned()));
    let fact = |&(name, field): &(&str, &str)| {
        (name.to_owned(), json!({"name": name, "valueFrom": {"fieldRef": {"fieldPath": field}}}))
    };
    let given = own.iter().chain(variables);
    let given =
        given.map(|(name, value)| (name.clone(), json!({"name": name, "value": literal(value)})));
    facts.iter().map(fact).chain(given).collect::<Map<_, _>>().into_values().collect()
}

/// The kubelet expands `$(NAME)` in arguments and variables, and turns `$$` into `$`.
pub fn literal(text: &str) -> String {
    text.replace('$', "$$")
}
