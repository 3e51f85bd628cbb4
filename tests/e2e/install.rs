//! Installed as users install it, `gass` works outside the checkout.
//!
//! Both installs use the debug profile and a build directory of their own that is seeded from this
//! one, so that they compile the project's crates but not its dependencies.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::Sandbox;

const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");

fn shell(script: &str, sandbox: &Sandbox, build: &Path) {
    let mut command = Command::new("sh");
    command
        .args(["-ec", script])
        .current_dir(sandbox.path(""))
        .env("CHECKOUT", CHECKOUT)
        .env("CARGO_TARGET_DIR", build);
    let output = command.env("CARGO_NET_OFFLINE", "true").output().unwrap();
    assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
#[ignore = "needs git, and python3 with maturin"]
fn the_wheel_and_a_git_install_work_in_an_empty_folder() {
    let sandbox = Sandbox::new();
    let build = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("install");
    let built = Path::new(env!("CARGO_BIN_EXE_gass")).parent().unwrap().display().to_string();
    let seed = format!(
        r#"mkdir -p "$CARGO_TARGET_DIR/debug"; cd '{built}'; cp -Rpu .fingerprint build deps "$CARGO_TARGET_DIR/debug""#
    );
    shell(&seed, &sandbox, &build);
    shell(
        // maturin asks cargo about the crates of every platform, which a build has not fetched.
        r#"CARGO_NET_OFFLINE=false cargo fetch --locked --manifest-path "$CHECKOUT/Cargo.toml"
           quick="$CHECKOUT/.ci/unoptimised.toml"
           maturin build --config "$quick" --profile dev --manifest-path "$CHECKOUT/Cargo.toml" --out wheels
           python3 -m venv from-wheel; from-wheel/bin/pip install --no-index wheels/*.whl
           CARGO_NET_OFFLINE=false cargo install --config "$quick" --locked --debug --git "file://$CHECKOUT" --rev "$(git -C "$CHECKOUT" rev-parse HEAD)" --root from-git"#,
        &sandbox,
        &build,
    );
    for install in ["from-wheel", "from-git"] {
        let session = format!(
            r#"export PATH="$PWD/{install}/bin:/usr/bin:/bin"; mkdir {install}.work; cd {install}.work
               gass init; gass check study.toml; gass run study.toml; gass status study.run > status.txt
               gass export study.run > history.csv; gass report study.run --output report.html"#
        );
        shell(&session, &sandbox, &build);
        assert!(
            sandbox
                .read(&format!("{install}.work/status.txt"))
                .contains("500 evaluations (0 failed)")
        );
        assert_eq!(sandbox.lines(&format!("{install}.work/history.csv")).len(), 501);
        assert!(sandbox.read(&format!("{install}.work/report.html")).contains("<svg"));
    }
}
