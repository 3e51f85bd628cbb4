//! Installed as users install it, `gass` works outside the checkout.
//!
//! Both installs use the debug profile and a build directory of their own that is seeded from this
//! one, so that they compile no dependency. Cargo's install compiles all of the project's crates.
//! pip's reuses its libraries too, because the seed is dated later than pip's clone.

use std::path::Path;

use crate::support::Sandbox;

#[test]
#[ignore = "needs git, and python3 with maturin and cloudpickle"]
fn pip_and_cargo_install_from_a_git_address() {
    let sandbox = Sandbox::new();
    let build = Path::new(env!("CARGO_TARGET_TMPDIR")).join("install");
    let built = Path::new(env!("CARGO_BIN_EXE_gass")).parent().unwrap().display().to_string();
    let install = format!(
        r#"seed=$CARGO_TARGET_DIR/debug; rm -rf "$seed"; mkdir -p "$seed"
           (cd '{built}'; cp -R .fingerprint build "$seed"; mkdir "$seed/deps"; cp deps/lib* deps/*.d "$seed/deps")
           find "$seed" -exec touch -d "@$(($(date +%s) + 3600))" {{}} +
           quick="$CHECKOUT/.ci/unoptimised.toml"; commit=$(git -C "$CHECKOUT" rev-parse HEAD)
           MATURIN_PEP517_ARGS="--profile dev" python3 -m pip install \
               --no-build-isolation --no-deps --target from-pip "git+file://$CHECKOUT@$commit"
           cargo install --config "$quick" --locked --debug --git "file://$CHECKOUT" --rev "$commit" --root from-cargo"#
    );
    sandbox.build(&install, &build);
    for install in ["from-pip", "from-cargo"] {
        let session = format!(
            r#"export PATH="$PWD/{install}/bin:/usr/bin:/bin"; mkdir {install}.work; cd {install}.work
               gass init; gass check study.toml; gass run study.toml; gass status study.run > status.txt
               gass export study.run > history.csv; gass report study.run --output report.html"#
        );
        sandbox.build(&session, &build);
        let read = |name: &str| sandbox.read(&format!("{install}.work/{name}"));
        assert!(read("status.txt").contains("500 evaluations (0 failed)"));
        assert_eq!(read("history.csv").lines().count(), 501);
        assert!(read("report.html").contains("<svg"));
    }
    sandbox.write(
        "use.py",
        "import gass\n\
         box = {'n': {'min': 1, 'max': 3, 'type': 'integer'}}\n\
         print(gass.maximize(lambda params: params['n'], box, evaluations=3, out='a.run').value)\n\
         print(gass.Search(box, direction='minimize').ask().id)\n",
    );
    sandbox.build("PYTHONPATH=from-pip python3 use.py > printed.txt", &build);
    assert_eq!(sandbox.lines("printed.txt"), ["3.0", "0"]);
}
