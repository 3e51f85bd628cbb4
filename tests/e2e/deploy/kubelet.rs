//! Starts a Job's pod in Docker, taking everything from the manifests as a kubelet would.

use std::fs::{self, Permissions};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::os::unix::fs::{PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use super::docker::{Container, Network, unique_name};
use super::manifests::{find, items, text};
use super::observing::is_serving;
use crate::support::Sandbox;

pub struct Node<'a> {
    sandbox: &'a Sandbox,
    network: Network,
}

pub struct Pod {
    pub container: Container,
    /// Holds its volumes by name, but for claims.
    pub volumes: PathBuf,
    job: Value,
}

impl<'a> Node<'a> {
    pub fn new(sandbox: &'a Sandbox) -> Self {
        let network = Network::new();
        Self { sandbox, network }
    }

    pub fn start(&self, objects: &[Value], job: &str) -> Pod {
        let job = find(objects, "Job", job);
        self.start_pod(objects, job, &job["spec"]["template"])
    }

    /// `template` is a Pod, or what `job` makes its pods from.
    pub fn start_pod(&self, objects: &[Value], job: &Value, template: &Value) -> Pod {
        let (spec, container) = (&template["spec"], &template["spec"]["containers"][0]);
        let volumes = self.sandbox.path(&unique_name());
        let mut flags = vec![format!("--network={}", self.network.0)];
        // Otherwise Docker would look outside for a Service that has no pod yet.
        flags.push("--dns=127.0.0.1".to_owned());
        flags.extend(security_flags(spec, container));
        flags.extend(aliases(objects, &template["metadata"]["labels"]));
        for mount in items(&container["volumeMounts"]) {
            let volume = items(&spec["volumes"]).find(|volume| volume["name"] == mount["name"]);
            let mut source = self.volume(objects, spec, volume.unwrap(), &volumes);
            source.extend(mount["subPath"].as_str());
            let access = if mount["readOnly"] == true { "ro" } else { "rw" };
            let target = text(&mount["mountPath"]);
            flags.push(format!("--volume={}:{target}:{access}", source.display()));
        }
        for variable in items(&container["env"]) {
            let value = match variable["valueFrom"]["fieldRef"]["fieldPath"].as_str() {
                Some("spec.nodeName") => "node".to_owned(),
                // One Job stands for all that have the same content.
                Some("metadata.labels['batch.kubernetes.io/controller-uid']") => {
                    format!("{:x}", BuildHasherDefault::<DefaultHasher>::default().hash_one(job))
                }
                Some(field) => panic!("the kubelet does not give {field}"),
                None => expand(&variable["value"]),
            };
            flags.push(format!("--env={}={value}", text(&variable["name"])));
        }
        let mut words = items(&container["command"]).chain(items(&container["args"]));
        flags.push(format!("--entrypoint={}", expand(words.next().unwrap())));
        flags.push(text(&container["image"]).to_owned());
        flags.extend(words.map(expand));
        Pod {
            container: Container::run(&flags.iter().map(String::as_str).collect::<Vec<_>>()),
            volumes,
            job: job.clone(),
        }
    }

    fn volume(&self, objects: &[Value], spec: &Value, volume: &Value, pod: &Path) -> PathBuf {
        let directory = match volume["persistentVolumeClaim"]["claimName"].as_str() {
            Some(claim) => {
                find(objects, "PersistentVolumeClaim", claim);
                self.sandbox.path(claim)
            }
            None => pod.join(text(&volume["name"])),
        };
        if directory.exists() {
            return directory;
        }
        let group = spec["securityContext"]["fsGroup"].as_u64().unwrap() as u32;
        fs::create_dir_all(&directory).unwrap();
        set_access(&directory, group, 0o2775);
        if let Some(name) = volume["secret"]["secretName"].as_str() {
            let data = find(objects, "Secret", name)["data"].as_object().unwrap();
            let mode = &volume["secret"]["defaultMode"];
            let item = |key| json!({"key": key, "path": key, "mode": mode});
            let all: Value = data.keys().map(item).collect();
            project(&directory, group, &all, |key| decode(&data[key]));
        } else if let Some(name) = volume["configMap"]["name"].as_str() {
            let map = find(objects, "ConfigMap", name);
            let content = |key: &str| match map["data"][key].as_str() {
                Some(text) => text.into(),
                None => decode(&map["binaryData"][key]),
            };
            project(&directory, group, &volume["configMap"]["items"], content);
        }
        directory
    }
}

impl Pod {
    /// The startup, readiness and liveness probes.
    pub fn passes_probes(&self) -> bool {
        let template = "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}";
        let host = self.container.inspect(template);
        let container = &self.job["spec"]["template"]["spec"]["containers"][0];
        let passes =
            |probe| is_serving(&format!("{host}:{}", container[probe]["grpc"]["port"]), "");
        ["startupProbe", "readinessProbe", "livenessProbe"].map(passes) == [true; 3]
    }

    /// What the Job's failure policy makes of this exit code.
    pub fn verdict(&self, code: i64) -> &str {
        let mut rules = items(&self.job["spec"]["podFailurePolicy"]["rules"]);
        let rule = rules.find(|rule| items(&rule["onExitCodes"]["values"]).any(|n| n == code));
        rule.map_or("Count", |rule| text(&rule["action"]))
    }
}

fn security_flags(spec: &Value, container: &Value) -> Vec<String> {
    let (pod, own) = (&spec["securityContext"], &container["securityContext"]);
    let memory = text(&container["resources"]["limits"]["memory"]);
    let mut flags = vec![
        format!("--user={}:{}", pod["runAsUser"], pod["runAsGroup"]),
        format!("--group-add={}", pod["fsGroup"]),
        format!("--read-only={}", own["readOnlyRootFilesystem"]),
        format!("--memory={}", memory.trim_end_matches('i')),
    ];
    let is_confined = own["allowPrivilegeEscalation"] == false;
    flags.extend(is_confined.then(|| "--security-opt=no-new-privileges".to_owned()));
    let dropped = items(&own["capabilities"]["drop"]);
    flags.extend(dropped.map(|name| format!("--cap-drop={}", text(name))));
    flags
}

/// The names of the Services that select a pod with these labels.
fn aliases(objects: &[Value], labels: &Value) -> Vec<String> {
    let services = objects.iter().filter(|object| object["kind"] == "Service");
    let selects = |service: &&Value| {
        let port = &service["spec"]["ports"][0];
        assert_eq!(port["port"], port["targetPort"], "an alias maps no port");
        let selector = service["spec"]["selector"].as_object().unwrap();
        selector.iter().all(|(key, value)| labels[key] == *value)
    };
    let alias = |service: &Value| format!("--network-alias={}", text(&service["metadata"]["name"]));
    services.filter(selects).map(alias).collect()
}

/// `$$` is `$`, and `$(NAME)` is a variable of the container.
fn expand(word: &Value) -> String {
    let parts = text(word).split("$$");
    let parts: Vec<_> = parts.map(|part| part.replace("$(HOME)", "/tmp")).collect();
    parts.join("$")
}

/// The kubelet's layout: the files are in a directory whose name differs from pod to pod, and are
/// reached through links.
fn project(directory: &Path, group: u32, files: &Value, content: impl Fn(&str) -> Vec<u8>) {
    let hidden = format!("..{}", unique_name());
    symlink(&hidden, directory.join("..data")).unwrap();
    for file in items(files) {
        let path = text(&file["path"]);
        assert!(!path.starts_with(['/', '.']) && path.split('/').all(|part| part != ".."));
        let target = directory.join(&hidden).join(path);
        fs::create_dir_all(target.parent().unwrap()).unwrap();
        fs::write(&target, content(text(&file["key"]))).unwrap();
        set_access(&target, group, file["mode"].as_u64().unwrap() as u32);
        let top = path.split('/').next().unwrap();
        if !directory.join(top).exists() {
            symlink(format!("..data/{top}"), directory.join(top)).unwrap();
        }
    }
}

fn set_access(path: &Path, group: u32, mode: u32) {
    chown(path, None, Some(group)).unwrap();
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

fn decode(encoded: &Value) -> Vec<u8> {
    BASE64_STANDARD.decode(text(encoded)).unwrap()
}
