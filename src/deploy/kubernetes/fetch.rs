//! The script that copies a run out of the cluster. This writes its settings; `fetch.sh` is its body.

use std::path::{self, Path};

use serde_json::json;

use super::pod::{self, Pod, RUN_DIRECTORY};
use super::{Deployment, Role};
use crate::deploy::bash::quoted;
use crate::deploy::{DeployError, yaml};
use crate::failure::Failure;

const BODY: &str = include_str!("fetch.sh");

pub fn script(deployment: &Deployment, directory: &Path) -> Result<String, Failure> {
    if directory.exists() {
        return Err(DeployError::Exists(directory.to_owned()).into());
    }
    let resources = json!({"cpu": "100m", "memory": "256Mi"});
    let pod = Pod {
        container: json!({"resources": {"requests": resources, "limits": {"memory": "256Mi"}}}),
        ..Pod::with_run(deployment, Role::Reader, ["parcel", "wait"].map(str::to_owned).into())
    };
    let (reader, body) = (deployment.named("reader"), json!({"spec": pod::spec(deployment, &pod)}));
    let manifest = yaml::documents(&[deployment.object("v1", "Pod", &reader, body)]);
    let namespace = deployment.args.namespace.as_ref().map(|name| format!("--namespace={name}"));
    let settings = [
        ("gass", quoted(std::env::current_exe()?.as_os_str())),
        ("into", quoted(path::absolute(directory)?.as_os_str())),
        ("run", RUN_DIRECTORY.to_owned()),
        ("name", deployment.name.clone()),
        ("flags", format!("({})", namespace.unwrap_or_default())),
        ("manifest", quoted(manifest.as_ref())),
    ];
    let settings = settings.map(|(name, value)| format!("{name}={value}\n")).concat();
    // The first line only lets shellcheck read the body by itself.
    Ok(format!("#!/bin/bash\n{settings}{}", BODY.split_once('\n').unwrap_or_default().1))
}
