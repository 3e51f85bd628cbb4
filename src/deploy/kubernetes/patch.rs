//! The user's changes to a pod's template, merged as `kubectl patch` merges them. The fields and the keys of
//! lists are those of Kubernetes 1.34's API.

use std::fs;
use std::path::{Path, PathBuf};

use gass_common::text::{nearest, shorten};
use serde_json::{Map, Value};

use super::{DeployError, yaml};
use crate::terminal::warn;

/// The lists that are merged item by item, each with the field that tells its items apart. Others are replaced.
const KEYS: [(&str, &str); 12] = [
    ("containers", "name"),
    ("env", "name"),
    ("hostAliases", "ip"),
    ("imagePullSecrets", "name"),
    ("initContainers", "name"),
    ("ports", "containerPort"),
    ("resourceClaims", "name"),
    ("schedulingGates", "name"),
    ("topologySpreadConstraints", "topologyKey"),
    ("volumeDevices", "devicePath"),
    ("volumeMounts", "mountPath"),
    ("volumes", "name"),
];
const DIRECTIVE: &str = "$patch";

/// The fields of a level: those that are tables, lists, and neither.
type Fields = [&'static str; 3];
const OF_TEMPLATE: Fields = ["metadata spec", "", ""];
const OF_METADATA: Fields = ["annotations labels", "finalizers", ""];
const OF_POD: Fields = [
    "affinity dnsConfig nodeSelector os overhead resources securityContext",
    "containers hostAliases imagePullSecrets initContainers readinessGates resourceClaims schedulingGates tolerations \
     topologySpreadConstraints volumes",
    "activeDeadlineSeconds automountServiceAccountToken dnsPolicy enableServiceLinks hostIPC hostNetwork hostPID hostUsers \
     hostname hostnameOverride nodeName preemptionPolicy priority priorityClassName restartPolicy runtimeClassName \
     schedulerName serviceAccount serviceAccountName setHostnameAsFQDN shareProcessNamespace subdomain \
     terminationGracePeriodSeconds",
];
const OF_CONTAINER: Fields = [
    "lifecycle livenessProbe readinessProbe resources securityContext startupProbe",
    "args command env envFrom ports resizePolicy restartPolicyRules volumeDevices volumeMounts",
    "image imagePullPolicy name restartPolicy stdin stdinOnce terminationMessagePath terminationMessagePolicy tty workingDir",
];
const OF_RESOURCES: Fields = ["limits requests", "claims", ""];

pub struct Patch {
    path: PathBuf,
    value: Value,
}

impl Patch {
    /// Only these fields of a pod's `spec`, with the security context of its first container.
    pub fn apply_to(&self, mut spec: Value, fields: &[&str]) -> Result<Value, DeployError> {
        let change = |old: &mut Value, patch: Option<&Value>, name: &str| {
            let new = patch.map(|own| merge(old.take(), own, &within("spec", name))).transpose();
            new.map(|new| new.into_iter().for_each(|new| *old = new))
                .map_err(|cause| DeployError::Patch { path: self.path.clone(), cause })
        };
        let patch = &self.value["spec"];
        fields.iter().try_for_each(|name| change(&mut spec[name], patch.get(name), name))?;
        let container = &mut spec["containers"][0];
        let own = items(&patch["containers"]).find(|own| own["name"] == container["name"]);
        change(
            &mut container["securityContext"],
            own.and_then(|own| own.get("securityContext")),
            "containers",
        )?;
        Ok(spec)
    }

    /// It may also be written for the Job, with the template under `spec.template`.
    pub fn read(path: &Path) -> Result<Self, DeployError> {
        let bytes =
            fs::read(path).map_err(|source| DeployError::Read { path: path.to_owned(), source })?;
        // kubectl reads YAML 1.1, where a mode such as 0440 is octal.
        let options = serde_saphyr::options! { legacy_octal_numbers: true, with_snippet: false };
        let error = |cause: String| DeployError::Patch {
            path: path.to_owned(),
            cause: shorten(&cause, 500),
        };
        let value: Value = serde_saphyr::from_reader_with_options(&bytes[..], options)
            .map_err(|own| error(own.to_string()))?;
        let has_one = |own: &Value| own.as_object().is_some_and(|own| own.len() == 1);
        let of_job =
            value.pointer("/spec/template").filter(|_| has_one(&value) && has_one(&value["spec"]));
        match of_job.unwrap_or(&value) {
            own @ Value::Object(_) => Ok(Self { path: path.to_owned(), value: own.clone() }),
            _ => Err(error("it must be a table with `spec` or `metadata`".to_owned())),
        }
    }

    /// `container` names that of `gass`, which stays the first.
    pub fn apply(&self, template: Value, container: &str) -> Result<Value, DeployError> {
        let (before, error) =
            (yaml::pruned(template), |cause| DeployError::Patch { path: self.path.clone(), cause });
        let mut after = merge(before.clone(), &self.value, "").map_err(error)?;
        if let Some(containers) =
            after.pointer_mut("/spec/containers").and_then(Value::as_array_mut)
        {
            containers.sort_by_key(|own| own["name"] != container);
        }
        check(&before, &after, container).map_err(error)?;
        for other in items(&after["spec"]["containers"]).skip(1) {
            warn(&format!(
                "{}: the container {} keeps its pod and its Job running after gass has ended. A sidecar belongs under `initContainers`, with `restartPolicy: Always`",
                self.path.display(),
                other["name"]
            ));
        }
        Ok(after)
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn within(path: &str, key: &str) -> String {
    format!("{path}{}{}", if path.is_empty() { "" } else { "." }, shorten(key, 60))
}

/// Null means that it is deleted.
fn merge(old: Value, patch: &Value, path: &str) -> Result<Value, String> {
    let key = KEYS.iter().find(|(name, _)| path.rsplit('.').next() == Some(name)).map(|own| own.1);
    match (patch, key) {
        (Value::Object(changes), _) => {
            let mut fields = match (old, changes.get(DIRECTIVE).map(Value::as_str)) {
                (_, Some(Some("delete"))) => return Ok(Value::Null),
                (Value::Object(fields), None) => fields,
                (_, None | Some(Some("replace"))) => Map::new(),
                _ => return Err(format!("{}: must be delete or replace", within(path, DIRECTIVE))),
            };
            for (name, change) in changes.iter().filter(|own| own.0 != DIRECTIVE) {
                if name.starts_with('$') {
                    return Err(format!(
                        "{}: of the directives, only {DIRECTIVE} is known",
                        within(path, name)
                    ));
                }
                let field = fields.entry(name).or_insert(Value::Null);
                *field = merge(field.take(), change, &within(path, name))?;
            }
            Ok(yaml::pruned(fields.into()))
        }
        (Value::Array(changes), Some(key)) => {
            let is_order = |own: &&Value| own[DIRECTIVE] == "replace" && own.get(key).is_none();
            let mut all = Vec::from_iter(
                items(&old).filter(|_| !changes.iter().any(|own| is_order(&own))).cloned(),
            );
            for (place, change) in changes.iter().enumerate().filter(|own| !is_order(&own.1)) {
                let path = format!("{path}[{place}]");
                let name = change
                    .get(key)
                    .filter(|own| !own.is_null())
                    .ok_or_else(|| format!("{path}: needs `{key}`"))?;
                match all.iter_mut().find(|own| own[key] == *name) {
                    Some(own) => *own = merge(own.take(), change, &path)?,
                    None => all.push(merge(Value::Null, change, &path)?),
                }
            }
            Ok(all.into_iter().filter(|own| !own.is_null()).collect())
        }
        _ => Ok(patch.clone()),
    }
}

fn check_fields(value: &Value, fields: Fields, path: &str) -> Result<(), String> {
    for (name, field) in value.as_object().into_iter().flatten() {
        let (path, kind) = (
            within(path, name),
            fields.iter().position(|own| own.split(' ').any(|own| own == name)),
        );
        let Some(kind) = kind.filter(|_| !name.is_empty()) else {
            let known = Vec::from_iter(fields.iter().flat_map(|own| own.split_whitespace()));
            return Err(match nearest(name, known.iter().copied()) {
                Some(near) => format!("{path}: there is no such field; did you mean `{near}`?"),
                None => format!(
                    "{path}: there is no such field, but {}",
                    shorten(&known.join(", "), 200)
                ),
            });
        };
        if [field.is_object(), field.is_array(), !field.is_object() && !field.is_array()][kind] {
            continue;
        }
        return Err(format!("{path}: must be {}", ["a table", "a list", "one value"][kind]));
    }
    Ok(())
}

fn check_text<'a>(mut all: impl Iterator<Item = (String, &'a Value)>) -> Result<(), String> {
    let other = all.find(|(_, own)| !own.is_string() && !own.is_null());
    other.map_or(Ok(()), |(path, own)| {
        Err(format!("{path}: must be text, so put {} in quotes", shorten(&own.to_string(), 60)))
    })
}

/// Finds what the API server would refuse only after other objects have been made, and what would break a run.
fn check(before: &Value, after: &Value, container: &str) -> Result<(), String> {
    check_fields(after, OF_TEMPLATE, "")?;
    check_fields(&after["metadata"], OF_METADATA, "metadata")?;
    let pod = &after["spec"];
    check_fields(pod, OF_POD, "spec")?;
    for path in ["metadata.labels", "metadata.annotations", "spec.nodeSelector"] {
        let table = path.split('.').fold(after, |own, key| &own[key]).as_object();
        check_text(table.into_iter().flatten().map(|(key, own)| (within(path, key), own)))?;
    }
    let mut labels = before["metadata"]["labels"].as_object().into_iter().flatten();
    if let Some((label, _)) = labels.find(|(key, own)| after["metadata"]["labels"][key] != **own) {
        return Err(format!(
            "metadata.labels.{label}: the run's pods are found by it, so it must stay"
        ));
    } else if pod["restartPolicy"] != "Never" {
        return Err("spec.restartPolicy: must stay Never, since the Job replaces a pod".to_owned());
    } else if pod["containers"][0]["name"] != container {
        return Err(format!("spec.containers: the container `{container}` must stay"));
    }
    let [then, now] = [before, after].map(|own| &own["spec"]["containers"][0]);
    for (list, key) in [("args", None), ("env", Some("name")), ("volumeMounts", Some("mountPath"))]
    {
        let name = |own: &Value| key.map_or(own, |key| &own[key]).clone();
        let is_needed = |own: &&Value| {
            list != "env" || own["name"].as_str().is_some_and(|own| own.starts_with("GASS_"))
        };
        let is_gone = |own: &&Value| items(&now[list]).all(|other| name(other) != name(own));
        if let Some(gone) = items(&then[list]).filter(is_needed).find(is_gone) {
            return Err(format!(
                "spec.containers[\"{container}\"].{list}: gass needs {}, so it must stay",
                name(gone)
            ));
        }
    }
    if items(&pod["tolerations"]).any(|own| !own.is_object()) {
        return Err(
            "spec.tolerations: each must be a table, such as {key: spot, operator: Exists}"
                .to_owned(),
        );
    }
    for list in ["containers", "initContainers"] {
        for own in items(&pod[list]) {
            let path = format!("spec.{list}[{}]", shorten(&own["name"].to_string(), 70));
            check_fields(own, OF_CONTAINER, &path)?;
            check_fields(&own["resources"], OF_RESOURCES, &within(&path, "resources"))?;
            if let Some(both) = items(&own["env"])
                .find(|one| !one["value"].is_null() && !one["valueFrom"].is_null())
            {
                return Err(format!(
                    "{path}.env[{}]: has `value` and `valueFrom`; set one to null",
                    both["name"]
                ));
            }
            check_text(
                items(&own["env"])
                    .map(|one| (format!("{path}.env[{}].value", one["name"]), &one["value"])),
            )?;
            for key in ["command", "args"] {
                check_text(items(&own[key]).map(|one| (within(&path, key), one)))?;
            }
            let is_missing =
                |mount: &&Value| items(&pod["volumes"]).all(|own| own["name"] != mount["name"]);
            if own["image"].is_null() {
                return Err(format!(
                    "{path}: a new container needs an `image`. That of gass is named `{container}`"
                ));
            } else if let Some(mount) = items(&own["volumeMounts"]).find(is_missing) {
                return Err(format!("{path}.volumeMounts: spec.volumes has no {}", mount["name"]));
            }
        }
    }
    let is_unclear = |own: &&Value| own.as_object().is_some_and(|fields| fields.len() > 2);
    items(&pod["volumes"]).find(is_unclear).map_or(Ok(()), |own| {
        Err(format!("spec.volumes[{}]: has several sources; to replace one of gass, set the old one to null", own["name"]))
    })
}
