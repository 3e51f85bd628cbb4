//! A real Kubernetes of one node, on a network of its own. It needs root.
//!
//! Its namespace `lab` is kubectl's. That enforces the restricted profile and a quota, and has the secret and the
//! volume of the manual's patch. The volume holds the gate of `studies`.

use std::process::Command;

use super::docker::NGSPICE_IMAGE;
use super::{REPOSITORY, documented, poll_until, tool};
use crate::support::{Finished, Running, Sandbox};

/// What the manual calls the simulator's image.
pub const IMAGE: &str = "example.org/team/sim:1";
/// The node has two cores, so `gass deploy kubernetes` gets these too.
const SMALL: &str =
    "--cpu=400m --memory=256Mi --coordinator-cpu=500m --linger=3s --env=GATE=/meshes/gate";

const SET_UP: &str = r#"kubectl create namespace lab
kubectl config set-context --current --namespace=lab
kubectl label namespace lab pod-security.kubernetes.io/enforce=restricted
kubectl create quota all --hard=limits.cpu=4,limits.memory=8Gi,requests.cpu=4,requests.memory=8Gi
kubectl create secret generic licence --from-literal=server=27000@licences
echo '{"apiVersion": "v1", "kind": "PersistentVolumeClaim", "metadata": {"name": "meshes"}, "spec":
  {"volumeName": "local-1", "accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}}}' | kubectl create -f -
kubectl wait pvc/meshes --for=jsonpath='{.status.phase}'=Bound --timeout=2m
kubectl wait quota/all --for=jsonpath='{.status.hard}' --timeout=2m"#;

pub struct Cluster<'a> {
    home: Sandbox,
    sandbox: &'a Sandbox,
}

fn script() -> String {
    format!("{REPOSITORY}/.ci/kubernetes.sh")
}

impl<'a> Cluster<'a> {
    /// Its commands run in `sandbox`, where `patch.yaml` is the manual's.
    pub fn start(sandbox: &'a Sandbox) -> Self {
        let cluster = Self { home: Sandbox::new(), sandbox };
        tool(&script(), &["up", &cluster.directory()]).expect(0);
        tool(&script(), &["load", &cluster.directory(), NGSPICE_IMAGE, IMAGE]).expect(0);
        let gass = env!("CARGO_BIN_EXE_gass");
        cluster.home.script(
            "bin/gass",
            &format!("[ \"$1\" = deploy ] && set -- \"$@\" {SMALL} $MORE\nexec '{gass}' \"$@\""),
        );
        sandbox.write(
            "patch.yaml",
            documented("yaml")[0]
                .replace("example.org/team/relay:1", IMAGE)
                .replace("[relay]", "[sleep, inf]"),
        );
        cluster.run(SET_UP);
        cluster
    }

    fn directory(&self) -> String {
        self.home.path("cluster").display().to_string()
    }

    /// `$MORE` has further flags for `gass deploy`.
    pub fn spawn(&self, commands: &str, arguments: &[&str]) -> Running {
        let mut shell = Command::new(script());
        shell
            .args(["in", &self.directory(), "bash", "-eo", "pipefail", "-c", commands, "bash"])
            .args(arguments);
        let path =
            format!("{}:{}", self.home.path("bin").display(), std::env::var("PATH").unwrap());
        shell.env("PATH", path).env("XDG_STATE_HOME", self.home.path("state"));
        Running::start(shell.current_dir(self.sandbox.path("")))
    }

    #[track_caller]
    pub fn run(&self, commands: &str) -> String {
        self.attempt(commands).expect(0).stdout
    }

    pub fn attempt(&self, commands: &str) -> Finished {
        self.spawn(commands, &[]).finish()
    }

    /// The names of the running pods of a role.
    pub fn pods(&self, role: &str) -> Vec<String> {
        let selectors = format!(
            "--selector=app.kubernetes.io/component={role} --field-selector=status.phase=Running"
        );
        let names = self.run(&format!("kubectl get pods {selectors} --output=name"));
        names.lines().map(|own| own.trim_start_matches("pod/").to_owned()).collect()
    }

    /// As draining a node does.
    pub fn evict(&self, pod: &str) {
        let eviction = format!(
            r#"{{"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {{"name": "{pod}"}}}}"#
        );
        self.run(&format!("echo '{eviction}' | kubectl create --raw /api/v1/namespaces/lab/pods/{pod}/eviction -f -"));
    }

    pub fn set_gate(&self, limit: &str) {
        self.home.write("cluster/volumes/1/gate", limit);
    }

    /// Waits until the run has so many evaluations, by fetching it into the directory `live`.
    pub fn wait_for_rows(&self, name: &str, count: usize) {
        let fetch = format!(
            "rm -rf live; gass deploy kubernetes x --image {IMAGE} --name {name} --fetch live | bash"
        );
        poll_until("the gate is reached", || {
            !self.pods("coordinator").is_empty()
                && self.attempt(&fetch).code == 0
                && self.sandbox.rows("live").len() >= count
        });
    }
}

impl Drop for Cluster<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let shown = self.attempt("kubectl get jobs,pods,events; kubectl logs --prefix --tail=30 --selector=app.kubernetes.io/name=gass");
            eprintln!("{}{}", shown.stdout, shown.stderr);
        }
        tool(&script(), &["down", &self.directory()]);
    }
}
