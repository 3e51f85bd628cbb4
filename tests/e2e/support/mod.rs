//! A directory to work in, and ways to run `gass` there.

mod process;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

pub use process::{Finished, Running, is_alive};
use serde_json::Value;
use tempfile::TempDir;

/// Far longer than anything should take, even on a busy machine. It only ends a hung test.
const PATIENCE: Duration = Duration::from_secs(180);

/// A shell fragment that prints (x − 0.3)² + (y + 0.2)² for the arguments x and y.
pub const BOWL: &str =
    r#"awk -v x="$1" -v y="$2" 'BEGIN { printf "%.17g\n", (x - 0.3)^2 + (y + 0.2)^2 }'"#;

/// A study that minimises over x and y in [−1, 1], in rounds of 8.
pub fn study(objective: &str, stop: &str) -> String {
    format!(
        "direction = \"minimize\"\n[variables]\nx = {{ min = -1, max = 1 }}\ny = {{ min = -1, max = 1 }}\n\
         [algorithm]\npopulation = 8\n[objective]\n{objective}\n[stop]\n{stop}\n"
    )
}

/// The script of a `server` that runs `body` for each request, and replies with what `value` prints.
pub fn serving(body: &str, value: &str) -> String {
    format!(
        r#"while read -r line; do id=${{line#*:}}; {body}; echo "{{\"id\": ${{id%%,*}}, \"value\": $({value})}}"; done"#
    )
}

pub fn example(name: &str) -> String {
    format!("{}/examples/{name}/study.toml", env!("CARGO_MANIFEST_DIR"))
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A port that nothing listens on, for a coordinator that must come late or come back. Each call
/// gives another, from below those that the system or a Slurm job takes by itself.
pub fn free_address() -> String {
    use std::sync::atomic::{AtomicU32, Ordering};
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let candidates = std::iter::repeat_with(|| {
        10_000 + (std::process::id() * 97 + NEXT.fetch_add(1, Ordering::Relaxed)) % 10_000
    });
    candidates
        .map(|port| format!("127.0.0.1:{port}"))
        .find(|address| std::net::TcpListener::bind(address).is_ok())
        .unwrap()
}

pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        fs::create_dir(sandbox.path("tmp")).unwrap();
        sandbox
    }

    /// With `study.toml` calling `./sim.sh X Y`, whose body is `script`. In it, `$BOX` is the sandbox.
    pub fn with_simulator(script: &str, options: &str, stop: &str) -> Self {
        let sandbox = Self::new();
        sandbox.script("sim.sh", script);
        sandbox.write(
            "study.toml",
            study(
                &format!("command = [\"./sim.sh\", \"{{{{x}}}}\", \"{{{{y}}}}\"]\n{options}"),
                stop,
            ),
        );
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn script(&self, name: &str, body: &str) {
        self.write(name, format!("#!/bin/sh\n{body}\n"));
        fs::set_permissions(self.path(name), fs::Permissions::from_mode(0o755)).unwrap();
    }

    /// A file that is not there reads as empty.
    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap_or_default()).into_owned()
    }

    pub fn lines(&self, name: &str) -> Vec<String> {
        self.read(name).lines().map(str::to_owned).collect()
    }

    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "{old} is not in {name}");
        self.write(name, text.replacen(old, new, 1));
    }

    /// `gass` with these arguments, started through `wrapper` if that is not empty. It has two
    /// slots by default, so that no test depends on the cores.
    pub fn wrapped(&self, wrapper: &[&str], arguments: &[&str]) -> Command {
        let words: Vec<&str> =
            wrapper.iter().chain(&[env!("CARGO_BIN_EXE_gass")]).chain(arguments).copied().collect();
        let mut command = Command::new(words[0]);
        command
            .args(&words[1..])
            .current_dir(self.0.path())
            .env("GASS_SLOTS", "2")
            .env("HOST", "local")
            .env("BOX", self.0.path())
            .env("TMPDIR", self.path("tmp"));
        command
    }

    /// Runs a script that builds the checkout, which it knows as `$CHECKOUT`, and has no time limit.
    pub fn build(&self, script: &str, target: &Path) {
        let mut shell = Command::new("sh");
        shell.args(["-ec", script]).current_dir(self.0.path());
        shell.env("CHECKOUT", env!("CARGO_MANIFEST_DIR")).env("CARGO_TARGET_DIR", target);
        // Some build scripts watch these, and would make cargo compile all that depends on them again.
        for (name, _) in std::env::vars_os() {
            let is_own = |prefix: &&str| name.to_string_lossy().starts_with(*prefix);
            if ["CARGO_PKG_", "CARGO_MANIFEST_"].iter().any(is_own) {
                shell.env_remove(name);
            }
        }
        let output = shell.output().unwrap();
        assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        self.wrapped(&[], arguments)
    }

    pub fn spawn(&self, arguments: &[&str]) -> Running {
        Running::start(&mut self.command(arguments))
    }

    pub fn gass(&self, arguments: &[&str]) -> Finished {
        self.spawn(arguments).finish()
    }

    /// Runs `study.toml` to its end in `out`, and returns the result.
    pub fn run(&self, out: &str, flags: &[&str]) -> Value {
        self.gass(&[&["run", "study.toml", "--json", "--out", out], flags].concat())
            .expect(0)
            .json()
    }

    /// A coordinator for `study.toml` in `out` on a free port, and its address.
    pub fn coordinator(&self, out: &str, flags: &[&str]) -> (Running, String) {
        let coordinator = self.spawn(
            &[
                &["coordinator", "study.toml", "--json", "--out", out, "--listen", "127.0.0.1:0"],
                flags,
            ]
            .concat(),
        );
        let address = coordinator.address();
        (coordinator, address)
    }

    /// A worker that starts in an empty directory. Its simulators see `name` as `$HOST`.
    pub fn worker(&self, name: &str, address: &str, flags: &[&str]) -> Running {
        let slots: &[&str] = if flags.contains(&"--slots") { &[] } else { &["--slots", "1"] };
        let home = self.path(&format!("host-{name}"));
        fs::create_dir_all(&home).unwrap();
        let mut command = self
            .command(&[&["worker", "--connect", address, "--name", name], slots, flags].concat());
        Running::start(command.current_dir(home).env("HOST", name))
    }

    /// The export's rows; none if there is no run yet.
    pub fn rows(&self, out: &str) -> Vec<Value> {
        let export = self.gass(&["export", out, "--format", "jsonl"]);
        assert!(export.code == 0 || export.stderr.contains("there is no run"), "{}", export.stderr);
        export.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Those of its simulations, without the columns that depend on the cluster.
    pub fn simulations(&self, out: &str) -> Vec<Value> {
        let export = self.gass(&["export", out, "--format", "jsonl", "--simulations"]).expect(0);
        let row = |line| {
            let mut row: serde_json::Map<_, _> = serde_json::from_str(line).unwrap();
            row.retain(|key, _| key != "worker" && key != "seconds");
            row.into()
        };
        export.stdout.lines().map(row).collect()
    }

    /// The export without the columns that depend on the cluster.
    pub fn history(&self, out: &str) -> Vec<Value> {
        let mut rows = self.rows(out);
        assert!(!rows.is_empty(), "{out} is empty");
        for row in &mut rows {
            row.as_object_mut().unwrap().retain(|key, _| key != "worker" && key != "seconds");
        }
        rows
    }

    /// Asserts that `out` has the history of an undisturbed `gass run`, in which `$HOST` is "calm".
    pub fn assert_calm_history(&self, out: &str) {
        let mut calm = self.command(&["run", "study.toml", "--out", "calm", "--slots", "4"]);
        Running::start(calm.env("HOST", "calm")).finish().expect(0);
        self.assert_same_history(out, "calm");
    }

    pub fn assert_same_history(&self, out: &str, reference: &str) {
        let (history, reference) = (self.history(out), self.history(reference));
        for (row, expected) in history.iter().zip(&reference) {
            assert_eq!(row, expected);
        }
        assert_eq!(history.len(), reference.len());
    }

    pub fn entries(&self, directory: impl AsRef<Path>) -> Vec<PathBuf> {
        fs::read_dir(self.0.path().join(directory))
            .into_iter()
            .flatten()
            .map(|entry| entry.unwrap().path())
            .collect()
    }
}
