//! The run's certificates. They are random, and kept so that applying again sends the same ones.

use std::fs;
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use gass_common::evaluation::unique_number;
use gass_common::tls::{self, Credentials, TlsError};
use serde_json::{Map, Value, json};

use super::{Deployment, Role};
use crate::deploy::DeployError;
use crate::failure::Failure;

/// A Secret for each role, so that a simulator never sees the coordinator's key.
pub fn secrets(deployment: &Deployment) -> Result<[Value; 2], Failure> {
    let directory = match &deployment.args.tls {
        Some(directory) => directory.clone(),
        None => kept_keys(&deployment.name)?,
    };
    Credentials::coordinator(&directory)?;
    Credentials::worker(&directory)?;
    Ok([
        secret(deployment, &directory, Role::Coordinator)?,
        secret(deployment, &directory, Role::Worker)?,
    ])
}

fn secret(deployment: &Deployment, directory: &Path, role: Role) -> Result<Value, TlsError> {
    let own = |extension| format!("{}.{extension}", role.name());
    let mut data = Map::new();
    for name in ["ca.pem".to_owned(), own("pem"), own("key")] {
        let path = directory.join(&name);
        let content = fs::read(&path).map_err(|source| TlsError::Read { path, source })?;
        data.insert(name, BASE64_STANDARD.encode(content).into());
    }
    let body = json!({"immutable": true, "data": data});
    Ok(deployment.object("v1", "Secret", &deployment.secret_name(role), body))
}

/// Away from the study, whose directory may be shipped to workers or committed.
fn kept_keys(name: &str) -> Result<PathBuf, Failure> {
    let variable = |name| {
        let path = std::env::var_os(name).map(PathBuf::from);
        path.filter(|path| path.is_absolute())
    };
    let state = variable("XDG_STATE_HOME")
        .or_else(|| Some(variable("HOME")?.join(".local/state")))
        .ok_or(DeployError::NoHome)?;
    let directory = state.join("gass/keys").join(name);
    if !directory.exists() {
        create(&directory)?;
    }
    Ok(directory)
}

/// The set appears whole or not at all, and of two commands at once the first wins.
fn create(directory: &Path) -> Result<(), Failure> {
    let error = |source| DeployError::KeepKeys { path: directory.to_owned(), source };
    let draft = directory.with_extension(format!("{:016x}", unique_number()));
    match tls::write_new(&draft) {
        Err(TlsError::Write { source, .. }) => return Err(error(source).into()),
        written => written?,
    }
    if let Err(source) = fs::rename(&draft, directory) {
        let _ = fs::remove_dir_all(&draft);
        if !directory.exists() {
            return Err(error(source).into());
        }
    }
    tracing::info!(
        "the run's new keys are kept in {}. If it was applied with other keys before, give --tls or --no-secrets: kubectl would refuse these, and print them",
        directory.display()
    );
    Ok(())
}
