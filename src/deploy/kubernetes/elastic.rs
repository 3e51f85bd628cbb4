//! What a coordinator needs to make its workers' Jobs.

use serde_json::{Value, json};

use super::pod::{Pod, literal};
use super::{Deployment, yaml};

/// The coordinator's variable that holds the Job of one worker, as JSON.
pub const JOB_VARIABLE: &str = "GASS_WORKER_JOB";
const MOST: &str = "most";

/// The number of workers may change, so it is not in the coordinator's Job.
pub fn objects(deployment: &Deployment, workers: u32) -> [Value; 4] {
    let (name, rbac) = (deployment.named("coordinator"), "rbac.authorization.k8s.io");
    let rules = json!([{"apiGroups": ["batch"], "resources": ["jobs"], "verbs": ["create", "list", "delete"]}]);
    let binding = json!({
        "roleRef": {"apiGroup": rbac, "kind": "Role", "name": name},
        "subjects": [{"kind": "ServiceAccount", "name": name, "namespace": deployment.args.namespace}],
    });
    let most = json!({"data": {MOST: workers.max(1).to_string()}});
    [
        deployment.object("v1", "ConfigMap", &deployment.named("workers"), most),
        deployment.object("v1", "ServiceAccount", &name, json!({})),
        deployment.object(&format!("{rbac}/v1"), "Role", &name, json!({"rules": rules})),
        deployment.object(&format!("{rbac}/v1"), "RoleBinding", &name, binding),
    ]
}

pub fn equip(deployment: &Deployment, coordinator: &mut Pod, worker: &Value) {
    let most = json!({"configMapKeyRef": {"name": deployment.named("workers"), "key": MOST}});
    coordinator.account = Some(deployment.named("coordinator"));
    coordinator.arguments.push("--start-jobs".to_owned());
    coordinator.arguments.push(format!("--worker-slots={}", deployment.args.worker.slots()));
    coordinator.variables.extend([
        json!({"name": "GASS_MAX_WORKERS", "valueFrom": most}),
        json!({"name": "GASS_JOB", "value": deployment.named("coordinator")}),
        json!({"name": JOB_VARIABLE, "value": literal(&yaml::pruned(worker.clone()).to_string())}),
    ]);
}
