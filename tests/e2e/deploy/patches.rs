//! `--worker-patch` and `--coordinator-patch`.

use serde_json::Value;

use super::manifests::{bowl, deploy, find, parse};
use super::tool;

const PATCH: &str = r#"
metadata: {labels: {team: "7"}, annotations: {note: "no"}}
spec:
  securityContext: {runAsUser: null, fsGroup: 1000}
  tolerations: [{key: other, operator: Exists}]
  automountServiceAccountToken: yes
  containers:
    - name: worker
      env: [{name: HOME, value: /home}, {name: USER, $patch: delete}, {name: NEW, value: "1"}]
      resources: {limits: {memory: 9Gi}}
      securityContext: {$patch: replace, runAsUser: 5}
      volumeMounts: [{name: key, mountPath: /key}]
    - &second {name: second, image: other, args: [a]}
    - {<<: *second, name: third}
  volumes:
    - {name: key, secret: {secretName: key, defaultMode: 0440}}
    - {name: tmp, emptyDir: {sizeLimit: 1Gi}}
"#;

/// kubectl puts a patch's own items first.
fn in_order(value: &Value) -> Value {
    match value {
        Value::Object(fields) => {
            fields.iter().map(|(key, own)| (key.clone(), in_order(own))).collect()
        }
        Value::Array(items) => {
            let mut items = Vec::from_iter(items.iter().map(in_order));
            items.sort_by_key(|own| own["name"].to_string());
            items.into()
        }
        other => other.clone(),
    }
}

#[test]
#[ignore = "needs kubectl and PyYAML"]
fn a_patch_is_merged_as_kubectl_merges_it() {
    let sandbox = bowl();
    let job = |flags: &[&str]| {
        let flags = [&["--name=fit", "--toleration=spot"], flags].concat();
        find(&parse(&deploy(&sandbox, "study.toml", &flags).expect(0).stdout), "Job", "fit-worker")
            .clone()
    };
    sandbox.write("job.json", job(&[]).to_string());
    sandbox.write("pod.yaml", PATCH);
    sandbox.write("job.yaml", format!("spec:\n  template:{}", PATCH.replace('\n', "\n    ")));
    let [file, patch] =
        ["job.json", "job.yaml"].map(|name| sandbox.path(name).display().to_string());
    let theirs = tool(
        "kubectl",
        &["patch", "--local", "-f", &file, "--patch-file", &patch, "--output=json"],
    );
    let theirs = in_order(&theirs.expect(0).json());
    for flag in ["--worker-patch=pod.yaml", "--worker-patch=job.yaml"] {
        assert_eq!(in_order(&job(&[flag])), theirs);
    }
}

#[test]
fn a_bad_patch_is_named_and_nothing_is_printed() {
    let sandbox = bowl();
    for (patch, cause) in [
        ("", "must be a table"),
        ("spec: [", "line 1"),
        ("spec: {a: 1}\nspec: {}", "duplicate"),
        ("spec: {}\n---\nspec: {}", "multiple"),
        ("volumes: [{name: a}]", "volumes: there is no such field"),
        ("spec: {volume: [{name: a}]}", "did you mean `volumes`?"),
        ("spec: {volumes: {name: a}}", "spec.volumes: must be a list"),
        ("spec: {volumes: [{secret: {}}]}", "spec.volumes[0]: needs `name`"),
        ("spec: {volumes: [{name: tmp, secret: {secretName: a}}]}", "several sources"),
        ("spec: {containers: [{name: gass, workingDir: /}]}", "That of gass is named `ROLE`"),
        ("spec: {containers: [{name: ROLE, $patch: delete}]}", "must stay"),
        ("spec: {containers: [{name: ROLE, env: [{name: N, value: 8}]}]}", "put 8 in quotes"),
        (
            "spec: {containers: [{name: ROLE, volumeMounts: [{name: a, mountPath: /a}]}]}",
            "spec.volumes has no \"a\"",
        ),
        ("spec: {restartPolicy: Always}", "must stay Never"),
        ("spec: {containers: [{name: ROLE, args: [--slots=2]}]}", "gass needs \"ROLE\""),
        ("spec: {containers: [{name: ROLE, volumeMounts: null}]}", "so it must stay"),
        ("spec: {containers: [{name: ROLE, resources: {limts: {}}}]}", "did you mean `limits`?"),
        ("spec: null", "must stay"),
        ("metadata: {labels: {app.kubernetes.io/instance: null}}", "found by it"),
    ] {
        for (role, more) in [
            ("worker", "--seed=1"),
            ("worker", "--elastic"),
            ("coordinator", "--seed=1"),
            ("coordinator", "--follow=out"),
        ] {
            sandbox.write("patch.yaml", patch.replace("ROLE", role));
            let refused =
                deploy(&sandbox, "study.toml", &[&format!("--{role}-patch=patch.yaml"), more])
                    .expect(2);
            assert_eq!(refused.says("patch.yaml: ").says(&cause.replace("ROLE", role)).stdout, "");
        }
    }
    sandbox.write("patch.yaml", PATCH);
    deploy(&sandbox, "study.toml", &["--worker-patch=patch.yaml"])
        .expect(0)
        .says("belongs under `initContainers`");
}
