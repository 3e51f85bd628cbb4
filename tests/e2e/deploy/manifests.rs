//! What `gass deploy kubernetes` prints, and the kustomize base.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use super::studies::{AWKWARD, awkward};
use super::{REPOSITORY, documented, tool};
use crate::support::{BOWL, Finished, Running, Sandbox};

const EVERY_FLAG: &str = "--name=fit --namespace=123 --seed=7 --cpu=2.5 --memory=3Gi --gpus=2 \
    --storage=5Gi --storage-class=fast --node-selector=example.org/spot=true --toleration=spot \
    --coordinator-node-selector=pool=no --coordinator-memory=2Gi --image-pull-secret=pull \
    --coordinator-cpu=0.5 --queue=team --env=GASS_LOG_FORMAT=json";

/// With an image and two workers, unless the flags say otherwise.
pub fn deploy(sandbox: &Sandbox, study: &str, flags: &[&str]) -> Finished {
    let mut command = sandbox.command(&["deploy", "kubernetes", study]);
    for (name, value) in [("--image", "sim:1"), ("--workers", "2")] {
        if !flags.iter().any(|flag| flag.split('=').next() == Some(name)) {
            command.args([name, value]);
        }
    }
    let state = sandbox.path("state");
    Running::start(command.args(flags).env("XDG_STATE_HOME", state)).finish()
}

/// Reads YAML with a parser that is not ours.
pub fn parse(yaml: &str) -> Vec<Value> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, yaml).unwrap();
    let script = "import json, sys, yaml; print(json.dumps(list(yaml.safe_load_all(open(sys.argv[1], 'rb')))))";
    let parsed = tool("python3", &["-c", script, file.path().to_str().unwrap()]);
    items(&parsed.expect(0).json()).cloned().collect()
}

pub fn find<'a>(objects: &'a [Value], kind: &str, name: &str) -> &'a Value {
    let is_it = |object: &&Value| object["kind"] == kind && object["metadata"]["name"] == name;
    let found = objects.iter().find(is_it);
    found.unwrap_or_else(|| panic!("there is no {kind} {name}"))
}

pub fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

pub fn bowl() -> Sandbox {
    Sandbox::with_simulator(BOWL, "files = ['.']", "evaluations = 8")
}

fn every_flag() -> Vec<&'static str> {
    EVERY_FLAG.split_whitespace().collect()
}

/// On the oldest release that docs/guides/deploy/kubernetes.md names, and the newest that the tool knows.
fn validate(sandbox: &Sandbox, yaml: &str) {
    sandbox.write("checked.yaml", yaml);
    let path = sandbox.path("checked.yaml").display().to_string();
    for release in [&["-k", "1.31"][..], &[]] {
        let arguments = [&["--strict"], release, &[&path]].concat();
        let report = tool("kubernetes-validate", &arguments).expect(0).stdout;
        // It passes an object whose schema it lacks with only a warning.
        let passed = report.matches("passed for resource").count();
        assert_eq!(passed, parse(yaml).len(), "{report}");
    }
}

fn kustomize(directory: &str) -> String {
    tool("kubectl", &["kustomize", directory]).expect(0).stdout
}

#[test]
#[ignore = "needs kubernetes-validate and kubectl"]
fn the_manifests_are_valid_and_kubectl_reads_the_same_text() {
    let (sandbox, study) = awkward();
    let note = format!("--env=NOTE={AWKWARD}");
    let flags = [every_flag(), vec![&note]].concat();
    let yaml = deploy(&sandbox, &study, &flags).expect(0).stdout;
    let [plain, elastic] =
        [&[][..], &["--elastic"]].map(|own| deploy(&bowl(), "study.toml", own).expect(0).stdout);
    validate(&sandbox, &format!("{yaml}{plain}{elastic}"));

    sandbox.write("base/all.yaml", &yaml);
    sandbox.write("base/kustomization.yaml", "resources: [all.yaml]");
    let through_kubectl = parse(&kustomize(sandbox.path("base").to_str().unwrap()));
    for object in parse(&yaml) {
        let (kind, name) = (text(&object["kind"]), text(&object["metadata"]["name"]));
        assert_eq!(find(&through_kubectl, kind, name), &object);
    }
}

#[test]
#[ignore = "needs PyYAML"]
fn the_flags_reach_pods_of_the_restricted_profile() {
    let objects = parse(&deploy(&bowl(), "study.toml", &every_flag()).expect(0).stdout);
    for object in &objects {
        assert_eq!(object["metadata"]["namespace"], "123");
        let is_input = object["kind"] == "Secret" || object["kind"] == "ConfigMap";
        assert_eq!(object["immutable"] == true, is_input);
    }
    let claim = &find(&objects, "PersistentVolumeClaim", "fit-run")["spec"];
    assert_eq!(claim["storageClassName"], "fast");
    assert_eq!(claim["resources"]["requests"]["storage"], "5Gi");
    let worker_keys = &find(&objects, "Secret", "fit-worker-tls")["data"];
    let worker_keys: Vec<_> = worker_keys.as_object().unwrap().keys().collect();
    assert_eq!(worker_keys, ["ca.pem", "worker.pem", "worker.key"]);

    let jobs = ["fit-coordinator", "fit-worker"].map(|name| &find(&objects, "Job", name)["spec"]);
    jobs.into_iter().for_each(assert_restricted_and_preemptible);
    assert_eq!(jobs[1]["parallelism"], 2);
    assert_eq!(
        find(&objects, "Job", "fit-worker")["metadata"]["labels"]["kueue.x-k8s.io/queue-name"],
        "team"
    );
    assert_eq!(jobs.map(|job| job["suspend"].is_null()), [true; 2]);
    let own = &jobs[0]["template"]["spec"]["containers"][0]["resources"];
    assert_eq!([&own["requests"]["cpu"], &own["limits"]["cpu"]], ["500m"; 2]);
    assert_eq!(jobs[1]["successPolicy"]["rules"][0]["succeededCount"], 1);
    let [coordinator, worker] = jobs.map(|job| &job["template"]["spec"]);
    let has_argument = |pod: &Value, word| items(&pod["containers"][0]["args"]).any(|a| a == word);
    assert!(has_argument(coordinator, "--seed=7") && has_argument(worker, "--slots=1"));
    let host =
        json!({"name": "GASS_HOST", "valueFrom": {"fieldRef": {"fieldPath": "spec.nodeName"}}});
    assert_eq!(worker["containers"][0]["env"][0], host);
    assert_eq!(coordinator["nodeSelector"], json!({"pool": "no"}));
    assert_eq!(worker["nodeSelector"], json!({"example.org/spot": "true"}));
    assert_eq!(worker["tolerations"][0]["key"], "spot");
    let resources = json!({"cpu": "2500m", "memory": "3Gi", "nvidia.com/gpu": "2"});
    assert_eq!(worker["containers"][0]["resources"]["limits"], resources);
}

fn assert_restricted_and_preemptible(job: &Value) {
    let pod = &job["template"]["spec"];
    let container = &pod["containers"][0]["securityContext"];
    assert_eq!(pod["securityContext"]["runAsNonRoot"], true);
    assert_eq!(pod["securityContext"]["seccompProfile"]["type"], "RuntimeDefault");
    assert_eq!(container["allowPrivilegeEscalation"], false);
    assert_eq!(container["readOnlyRootFilesystem"], true);
    assert_eq!(container["capabilities"], json!({"drop": ["ALL"]}));
    assert_eq!(pod["enableServiceLinks"], false);
    assert_eq!(pod["restartPolicy"], "Never");
    let first_rule = &job["podFailurePolicy"]["rules"][0];
    assert_eq!(first_rule["action"], "Ignore");
    assert_eq!(first_rule["onPodConditions"][0]["type"], "DisruptionTarget");
}

#[test]
fn slots_and_cpus_follow_each_other() {
    let sandbox = bowl();
    for (flag, slots, cpu) in
        [("--slots=4", 4, "4"), ("--cpu=3.5", 3, "3500m"), ("--cpu=200m", 1, "200m")]
    {
        let printed = deploy(&sandbox, "study.toml", &["--no-secrets", flag]).expect(0);
        printed
            .says(&format!("\"--slots={slots}\""))
            .says(&format!("cpu: \"{cpu}\"\n              memory: \"{slots}Gi\""));
    }
}

#[test]
fn applying_again_changes_only_the_number_of_workers() {
    let sandbox = Sandbox::with_simulator(BOWL, "", "evaluations = 8");
    let render = |workers| deploy(&sandbox, "study.toml", &["--name=fit", workers]).expect(0);
    let (first, scaled) = (render("--workers=2").stdout, render("--workers=9").stdout);
    assert_eq!(first, render("--workers=2").stdout);
    let pairs = first.lines().zip(scaled.lines());
    let changed: Vec<_> = pairs.filter(|(a, b)| a != b).map(|(_, line)| line).collect();
    assert_eq!(changed, ["  completions: 9", "  parallelism: 9"]);
    assert!(first.contains("  backoffLimitPerIndex: 6\n"));
    let paused = render("--workers=1").stdout.replace("suspend: false", "suspend: true");
    assert_eq!(render("--workers=0").stdout, paused);

    // The keys are private, and owe nothing to the study or its name.
    let key = fs::metadata(sandbox.path("state/gass/keys/fit/worker.key")).unwrap();
    assert_eq!(key.permissions().mode() & 0o077, 0);
    fs::rename(sandbox.path("state/gass/keys/fit"), sandbox.path("moved")).unwrap();
    let key_line = |yaml: &str| yaml.split("worker.key").nth(1).unwrap()[..200].to_owned();
    assert_ne!(key_line(&first), key_line(&render("--workers=2").stdout));
    let with_own = deploy(&sandbox, "study.toml", &["--name=fit", "--tls=moved"]);
    assert_eq!(first, with_own.expect(0).stdout);
}

#[test]
fn a_study_too_large_for_a_config_map_is_told_what_to_do() {
    let sandbox = bowl();
    let render =
        |flags: &[&str]| deploy(&sandbox, "study.toml", &[flags, &["--no-secrets"]].concat());
    assert_eq!(render(&[]).expect(0).stderr, "");
    sandbox.write("mesh", vec![0; 200 << 10]);
    render(&[]).expect(0).says("kubectl apply --server-side");
    sandbox.write("mesh", vec![0; 1 << 20]);
    render(&[]).expect(2).says("1 MiB").says("--study-in-image");
    let printed = render(&["--study-in-image=/opt/study.toml"]).expect(0);
    assert!(!printed.says("- /opt/study.toml\n").stdout.contains("ConfigMap"));
}

#[test]
fn bad_input_is_named_and_prints_no_manifest() {
    let sandbox = bowl();
    let flags = "--workers=100001 --same-simulator --image= --name=Fit --name=1st --namespace=a.b --cpu=0 --cpu=nan \
        --cpu=1e9 --slots=0 --memory=8 --memory=512m --storage=-1Gi --storage-class=a_b \
        --node-selector=pool --node-selector=a=$(b) --toleration=a/b/c --gpu-resource=cpu \
        --env=1=2 --queue=A --coordinator-cpu=0 --exit-when-idle=1s --study-in-image=study.toml --tls=missing";
    for flag in flags.split_whitespace().chain(["--image=a\nb"]) {
        let refused = deploy(&sandbox, "study.toml", &[flag]).expect(2);
        assert_eq!(refused.says(flag.split('=').next().unwrap()).stdout, "");
    }
    sandbox.edit("study.toml", "direction", "directon");
    let refused = deploy(&sandbox, "study.toml", &[]).expect(2);
    assert_eq!(refused.says("directon").stdout, "");
}

#[test]
fn the_base_is_what_the_command_in_its_comment_prints() {
    let read = |name| fs::read_to_string(format!("{REPOSITORY}/deploy/kubernetes/{name}")).unwrap();
    let kustomization = read("kustomization.yaml");
    let command = kustomization.split("#   gass ").nth(1).unwrap();
    let words: Vec<_> = command.split(" >").next().unwrap().split(' ').collect();
    let sandbox = Sandbox::new();
    let printed = Running::start(sandbox.command(&words).current_dir(REPOSITORY)).finish();
    assert_eq!(read("gass.yaml"), printed.expect(0).stdout);
}

#[test]
#[ignore = "needs kubernetes-validate and kubectl"]
fn the_base_and_the_documented_overlay_pass_kustomize() {
    let base = kustomize(&format!("{REPOSITORY}/deploy/kubernetes"));
    let sandbox = bowl();
    for name in ["gass.yaml", "kustomization.yaml"] {
        let content = fs::read(format!("{REPOSITORY}/deploy/kubernetes/{name}")).unwrap();
        sandbox.write(&format!("gass/deploy/kubernetes/{name}"), content);
    }
    sandbox.gass(&["keygen", "overlay/keys"]).expect(0);
    sandbox.write("overlay/kustomization.yaml", &documented("yaml")[1]);
    let overlaid = kustomize(sandbox.path("overlay").to_str().unwrap());
    validate(&sandbox, &format!("{base}---\n{overlaid}"));
    let objects = parse(&overlaid);
    for job in ["gass-coordinator", "gass-worker"] {
        let pod = &find(&objects, "Job", job)["spec"]["template"]["spec"];
        assert_eq!(pod["containers"][0]["image"], "example.org/team/sim:1");
        find(&objects, "Secret", text(&pod["volumes"][0]["secret"]["secretName"]));
    }
}
