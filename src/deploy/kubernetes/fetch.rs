//! The script that copies a run out of the cluster, and may follow it first. This writes its settings;
//! `fetch.sh` is its body.

use std::path::{self, Path};

use serde_json::{Value, json};

use super::pod::{self, Pod, RUN_DIRECTORY};
use super::study::StudyMount;
use super::{Deployment, jobs};
use crate::deploy::bash::quoted;
use crate::deploy::{DeployError, yaml};
use crate::failure::Failure;

const BODY: &str = include_str!("fetch.sh");
const PLACING: [&str; 6] = [
    "affinity",
    "imagePullSecrets",
    "nodeSelector",
    "runtimeClassName",
    "securityContext",
    "tolerations",
];

pub fn script(deployment: &Deployment, directory: &Path) -> Result<String, Failure> {
    if directory.exists() {
        return Err(DeployError::Exists(directory.to_owned()).into());
    }
    let manifest = yaml::documents(&[reader(deployment)?]);
    let namespace = deployment.args.namespace.as_ref().map(|name| format!("--namespace={name}"));
    let settings = [
        ("gass", quoted(std::env::current_exe()?.as_os_str())),
        ("into", quoted(path::absolute(directory)?.as_os_str())),
        ("run", RUN_DIRECTORY.to_owned()),
        ("name", deployment.name.clone()),
        ("flags", format!("({})", namespace.unwrap_or_default())),
        ("is_following", deployment.args.follow.is_some().to_string()),
        ("manifest", quoted(manifest.as_ref())),
    ];
    let settings = settings.map(|(name, value)| format!("{name}={value}\n")).concat();
    // The first line only lets shellcheck read the body by itself.
    Ok(format!("#!/bin/bash\n{settings}{}", BODY.split_once('\n').unwrap_or_default().1))
}

/// A pod that only mounts the run. Of the coordinator's patch it takes where and as whom it runs.
fn reader(deployment: &Deployment) -> Result<Value, DeployError> {
    let resources = json!({"cpu": "500m", "memory": "256Mi"});
    let pod = Pod {
        container: json!({"resources": {"requests": resources, "limits": resources}}),
        ..Pod::with_run(deployment, ["parcel", "wait"].map(str::to_owned).into())
    };
    let mut spec = pod::spec(deployment, &pod);
    if let Some(patch) = &deployment.patches[pod.role as usize] {
        jobs::coordinator(deployment, &StudyMount::unknown(), 1)?;
        spec = patch.apply_to(spec, &PLACING)?;
    }
    Ok(deployment.object("v1", "Pod", &deployment.named("reader"), json!({"spec": spec})))
}
