//! Studies that a test can hold in mid-run, so that nothing depends on timing.

use std::fs;

use crate::support::{BOWL, Sandbox, example, study};

/// Quotes, line ends, and what a shell, YAML, sbatch or the kubelet might expand.
pub const AWKWARD: &str = "it's \"a\" $(touch expanded) `touch expanded` $(HOME) $$ \\n: #x\r\n#SBATCH --hold\n--- é\u{2028}";

/// Where `$GATE` is set, an evaluation waits until that file holds a number above its id.
const WAIT_AT_GATE: &str = r#"while [ -n "$GATE" ] && ! [ "$GASS_ID" -lt "$(cat "$GATE")" ]; do sleep 0.2; done 2>/dev/null"#;
pub const OPEN_GATE: &str = "1000000";

/// The ngspice example, with a gate and a short budget, as `study.toml`.
pub fn ladder() -> Sandbox {
    let sandbox = Sandbox::new();
    let study = example("ladder");
    let template = study.replace("study.toml", "filter.cir.in");
    sandbox.write("study.toml", fs::read(study).unwrap());
    sandbox.write("filter.cir.in", fs::read(template).unwrap());
    sandbox.script("gate.sh", &format!("{WAIT_AT_GATE}\nexec \"$@\""));
    sandbox.edit("study.toml", "[\"ngspice\"", "[\"./gate.sh\", \"ngspice\"");
    sandbox.edit("study.toml", "evaluations = 10000", "evaluations = 200");
    sandbox.edit("study.toml", "\"30s\"", "\"1h\"");
    sandbox
}

/// A gated study that ships files of every kind, and its path. Each value depends on the name,
/// content and run bit of every file, so an equal history shows that all came through.
pub fn awkward() -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    let home = format!("{AWKWARD} home");
    let write = |name: &str, content: &[u8]| sandbox.write(&format!("{home}/{name}"), content);
    let texts = [
        "no",
        "1_000",
        "",
        "\n",
        " a\n",
        "a\n\n",
        "a \n\tb\n   \n",
        "a\n---\n...\n# b\n",
        "\u{feff}a\u{85}\u{1b}\u{7f}😀\n",
        AWKWARD,
    ];
    for (number, text) in texts.iter().enumerate() {
        write(&format!("texts/{number}"), text.as_bytes());
    }
    write(&format!("a/b/{AWKWARD}"), b"deep\n");
    write("..data", &(0..=255).collect::<Vec<u8>>());
    write("../above.in", b"{{x}}\r\n\xe9\n");
    write("../elsewhere.in", b"{{y}}\n");
    fs::create_dir(sandbox.path(&format!("{home}/empty"))).unwrap();
    sandbox.script(&format!("{home}/bin/bowl"), BOWL);
    let sum = r#"sum=$({
  find . -print0 | LC_ALL=C sort -z
  find . -type f -perm -100 -print0 | LC_ALL=C sort -z
  find . -type f -print0 | LC_ALL=C sort -z | xargs -0 cksum
} | cksum)"#;
    let script = format!("{WAIT_AT_GATE}\n{sum}\nbin/bowl \"$1\" \"0.${{sum% *}}\"");
    sandbox.script(&format!("{home}/sim.sh"), &script);
    let objective = format!(
        "command = ['./sim.sh', '{{{{x}}}}']\nfiles = ['.']\n\
         templates = {{ above = 'empty/../../above.in', elsewhere = '{}' }}",
        sandbox.path("elsewhere.in").display()
    );
    let path = format!("{home}/{AWKWARD}.toml");
    sandbox.write(&path, study(&objective, "evaluations = 32"));
    (sandbox, path)
}

/// Asserts that `out` has the history of `gass run`, and that nothing in it failed.
pub fn assert_local_history(sandbox: &Sandbox, study: &str, out: &str) {
    let local = sandbox.gass(&["run", study, "--out", "local", "--json"]);
    assert_eq!(local.expect(0).json()["failed"], 0);
    sandbox.assert_same_history(out, "local");
}
