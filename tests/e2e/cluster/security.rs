//! Both sides authenticate.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{BOWL, Sandbox};

fn keyed() -> Sandbox {
    let sandbox = Sandbox::with_simulator(
        &format!("echo $HOST >> $BOX/calls; {BOWL}"),
        "",
        "evaluations = 8",
    );
    for keys in ["ours", "theirs"] {
        sandbox.gass(&["keygen", keys]).expect(0);
    }
    sandbox
}

/// Makes the directory `name` from files of others: each entry is (source, name there).
fn mix(sandbox: &Sandbox, name: &str, files: [(&str, &str); 3]) {
    files.iter().for_each(|(source, target)| {
        sandbox.write(&format!("{name}/{target}"), sandbox.read(source))
    });
}

#[test]
fn only_a_worker_with_this_runs_certificate_is_let_in() {
    let sandbox = keyed();
    mix(
        &sandbox,
        "forged",
        [
            ("ours/ca.pem", "ca.pem"),
            ("theirs/worker.pem", "worker.pem"),
            ("theirs/worker.key", "worker.key"),
        ],
    );
    let (coordinator, address) = sandbox.coordinator("out", &["--tls", "ours"]);
    for flags in [&[][..], &["--tls", "../theirs"], &["--tls", "../forged"]] {
        sandbox
            .worker("stranger", &address, flags)
            .finish()
            .expect(1)
            .says("do not accept each other");
    }
    let mut command = sandbox.command(&["worker", "--connect", &address, "--tls", "ours"]);
    let worker =
        crate::support::Running::start(command.env("GASS_LOG", "trace").env("HOST", "member"))
            .finish()
            .expect(0);
    let coordinator = coordinator.finish().expect(0).says("invalid peer certificate");
    assert_eq!(sandbox.lines("calls"), ["member"; 8]);
    assert!(!coordinator.stderr.contains("stranger"));
    assert!(!worker.stderr.contains(&sandbox.lines("ours/worker.key")[1]));
}

#[test]
fn a_worker_runs_nothing_for_an_impostor() {
    let sandbox = keyed();
    // One would accept our worker, and one has a worker's certificate of this very run.
    mix(
        &sandbox,
        "eager",
        [
            ("ours/ca.pem", "ca.pem"),
            ("theirs/coordinator.pem", "coordinator.pem"),
            ("theirs/coordinator.key", "coordinator.key"),
        ],
    );
    mix(
        &sandbox,
        "insider",
        [
            ("ours/ca.pem", "ca.pem"),
            ("ours/worker.pem", "coordinator.pem"),
            ("ours/worker.key", "coordinator.key"),
        ],
    );
    for flags in [&[][..], &["--tls", "eager"], &["--tls", "insider"]] {
        let (_impostor, address) = sandbox.coordinator("out", flags);
        sandbox
            .worker("victim", &address, &["--tls", "../ours"])
            .finish()
            .expect(1)
            .says("do not accept each other");
    }
    assert!(!sandbox.path("calls").exists());
}

#[test]
fn off_loopback_both_roles_insist_on_tls() {
    let sandbox = keyed();
    for arguments in [
        &["coordinator", "study.toml", "--listen", "0.0.0.0:0"][..],
        &["run", "study.toml", "--listen", "[::]:0"],
        &["worker", "--connect", "0.0.0.0:9"],
    ] {
        sandbox.gass(arguments).expect(2).says("gass keygen").says("--insecure");
    }
    assert!(!sandbox.path("study.run").exists());
    let coordinator = sandbox.spawn(&[
        "coordinator",
        "study.toml",
        "--listen",
        "0.0.0.0:0",
        "--insecure",
        "--linger",
        "0s",
    ]);
    sandbox
        .worker("a", &coordinator.address().replace("0.0.0.0", "127.0.0.1"), &[])
        .finish()
        .expect(0);
}

#[test]
fn keys_are_private_never_overwritten_and_checked_at_the_start() {
    let sandbox = keyed();
    let key = sandbox.read("ours/worker.key");
    assert_eq!(sandbox.entries("ours").len(), 5);
    assert!(
        sandbox
            .entries("ours")
            .iter()
            .all(|file| fs::metadata(file).unwrap().permissions().mode() & 0o077 == 0)
    );
    sandbox.gass(&["keygen", "ours"]).expect(2).says("already exists");
    assert_eq!(sandbox.read("ours/worker.key"), key);

    let worker =
        |keys| sandbox.gass(&["worker", "--connect", "127.0.0.1:9", "--tls", keys]).expect(2);
    worker("absent").says("cannot read absent/ca.pem");
    sandbox.write("theirs/worker.key", &key);
    worker("theirs").says("cannot be used");
    sandbox.write("theirs/worker.key", "hello");
    worker("theirs").says("holds no private key");
}

#[test]
#[ignore = "needs openssl"]
fn a_sites_own_certificates_work_by_host_name() {
    let sandbox = keyed();
    let script = "mkdir site; cd site
        openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=site -keyout ca.key -out ca.pem
        for role in coordinator worker; do
          openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=$role -CA ca.pem -CAkey ca.key -keyout $role.key -out $role.pem \
            -addext basicConstraints=CA:FALSE -addext subjectAltName=DNS:localhost
        done";
    assert!(
        Command::new("sh")
            .args(["-ec", script])
            .current_dir(sandbox.path(""))
            .output()
            .unwrap()
            .status
            .success()
    );
    let (coordinator, address) = sandbox.coordinator("out", &["--tls", "site"]);
    sandbox
        .worker("a", &address, &["--tls", "../site"])
        .finish()
        .expect(1)
        .says("not valid for name");
    sandbox
        .worker("a", &address.replace("127.0.0.1", "localhost"), &["--tls", "../site"])
        .finish()
        .expect(0);
    coordinator.finish().expect(0);
}

#[test]
fn keys_beside_the_study_are_not_shipped() {
    let sandbox = keyed();
    sandbox.script("sim.sh", "find . -name '*.key' | wc -l");
    sandbox.edit("study.toml", "[stop]", "files = ['.']\n[stop]");
    assert_eq!(sandbox.run("out", &[])["best"]["value"], 0.0);
}
