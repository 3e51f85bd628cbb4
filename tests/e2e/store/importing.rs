//! No stored number outlives what it was worked out from, whatever is amended or imported.

use std::collections::BTreeMap;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::{Sandbox, number};

fn warnings(sandbox: &Sandbox, out: &str) -> String {
    sandbox.gass(&["status", out, "--json"]).expect(0).json()["warnings"].to_string()
}

/// Minimises `f`, which is x times the fixed `load`.
fn listing(imports: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let study = "minimize = 'f'\n[variables]\nx = { min = 1, max = 2 }\nload = 1.0\n[objective]\n\
                 command = ['echo', '{{x*load}}']\n[outputs]\nf = {}\n[stop]\nevaluations = 4\n[history]\n";
    sandbox.write("study.toml", format!("{study}import = [{imports}]\n"));
    sandbox
}

#[test]
fn a_file_keeps_the_fixed_values_that_it_was_first_listed_with() {
    let sandbox = listing("'sweep.csv'");
    sandbox.write("sweep.csv", "x,f\n-,kg\n1.25,0.5\n");
    assert_eq!(sandbox.run("out", &[])["best"]["value"], 0.5);
    sandbox.edit("study.toml", "load = 1.0", "load = 100.0");
    sandbox.edit("study.toml", "= 4", "= 8");
    assert!(number(&sandbox.run("out", &["--amend"])["best"]["value"]) >= 100.0);
    std::fs::rename(sandbox.path("sweep.csv"), sandbox.path("moved.csv")).unwrap();
    sandbox.edit("study.toml", "sweep.csv", "moved.csv");
    assert!(number(&sandbox.run("out", &["--amend"])["best"]["value"]) >= 100.0);

    sandbox.write("moved.csv", "x,f\n1.25,0.5\n1.5,0.25\n");
    let amend = ["run", "study.toml", "--out", "out", "--amend"];
    sandbox.gass(&amend).expect(2).says("moved.csv: it has changed, and has no column for `load`");
    sandbox.write("moved.csv", "x,load,f\n1.25,1,0.5\n1.5,100,0.25\n");
    assert_eq!(sandbox.run("out", &["--amend"])["best"]["value"], 0.25);
}

#[test]
fn a_row_is_withdrawn_when_its_source_no_longer_has_it() {
    let sandbox = listing("'typo.csv'");
    sandbox.write("typo.csv", "x,f\n1.25,-1.25\n1.75,1.75\n");
    assert_eq!(sandbox.run("out", &[])["best"]["value"], -1.25);
    assert!(warnings(&sandbox, "out").contains("evaluation 0 was imported from typo.csv"));
    sandbox
        .gass(&["run", "study.toml", "--out", "out"])
        .expect(0)
        .says("Warning: the answer is not verified");
    sandbox.gass(&["report", "out"]).expect(0);
    assert!(sandbox.read("report.html").contains("not verified"));

    sandbox.write("heir.toml", sandbox.read("study.toml").replace("typo.csv", "out"));
    let heir = || {
        sandbox.gass(&["run", "heir.toml", "--json", "--amend"]).expect(0).json()["best"]["value"]
            .clone()
    };
    assert_eq!(heir(), -1.25);
    sandbox.write("typo.csv", "x,f\n1.25,9\n1.75,1.75\n");
    sandbox
        .gass(&["run", "study.toml", "--out", "out"])
        .expect(0)
        .says("typo.csv has changed since it was imported");
    let result = sandbox.run("out", &["--amend"]);
    assert!(result["imported"] == 2 && number(&result["best"]["value"]) >= 1.0, "{result}");
    let statuses = || {
        Vec::from_iter(
            sandbox
                .rows("out")
                .iter()
                .filter(|row| row["source"] != "")
                .map(|row| row["status"].clone()),
        )
    };
    assert_eq!(statuses(), ["withdrawn", "ok", "ok"]);
    assert!(number(&heir()) >= 1.0);

    sandbox.edit("study.toml", "'typo.csv'", "");
    assert_eq!(sandbox.run("out", &["--amend"])["imported"], 0);
    assert_eq!((statuses(), warnings(&sandbox, "out")), (vec!["withdrawn".into(); 3], "[]".into()));
    // Nor do they come back through an export, or with the run.
    sandbox.write("all.csv", sandbox.gass(&["export", "out"]).expect(0).stdout);
    sandbox.edit("study.toml", "import = [", "import = ['all.csv', 'out'");
    assert_eq!(sandbox.run("next", &[])["imported"], 4);
}

#[test]
fn other_tools_marks_of_failure_count() {
    for (text, failed) in [
        (
            "number,value,params_x,state\n0,0.5,1.25,COMPLETE\n1,0.1,1.5,PRUNED\n2,,1.6,FAIL\n3,,,RUNNING\n",
            1,
        ),
        ("x,f,Status\n1.25,0.5,finished\n1.5,0.1,Early stopped\n1.6,0,crashed\n1.7,0,halted\n", 1),
        ("x,f,converged\n1.25,0.5,TRUE\n1.5,0.1,FALSE\n", 1),
        ("x,f,exit_code\n1.25,0.5,0\n1.5,0.1,139\n", 1),
        ("x,f\n1.25,0.5\n1.5,-9999\n1.6,0.75\n", 0),
    ] {
        let sandbox = listing("'old.csv'");
        sandbox.write("old.csv", text);
        assert_eq!(sandbox.run("out", &[])["best"]["value"], 0.5, "{text}");
        assert_eq!(
            sandbox.rows("out").iter().filter(|row| row["status"] == "failed").count(),
            failed,
            "{text}"
        );
    }
}

#[test]
fn every_export_can_be_imported() {
    let sandbox = Sandbox::new();
    let study = r##"minimize = "total"
[variables]
'pipe 6"' = { min = 0, max = 1 }
'#a, b'   = { min = -1, max = 1, size = 2 }
status    = { choices = ["failed", "=1+1", "NA", "two\nlines", 'say "so"', " 1,250", ""] }
'=on'     = { choices = [true, false] }
id        = { choices = [0.125, 2, -3] }
half      = "id / 2"
[objective]
command = ["./sim.sh", "{{pipe 6\"}}"]
[outputs]
error = { after = "e =" }
total = "error + id"
[constraints]
value = "error <= 0.9"
[stop]
evaluations = 40
"##;
    sandbox.write("study.toml", study);
    sandbox.script(
        "sim.sh",
        r#"case $1 in 0.3*) printf '1,2,ok,"3\n' >&2; exit 1;; esac; echo e = $1"#,
    );
    sandbox.run("old", &[]);
    let essence = |out| {
        let rows = sandbox.rows(out).into_iter().take(40);
        Vec::from_iter(
            rows.map(|row| ["params", "status", "value", "outputs"].map(|key| row[key].clone())),
        )
    };
    for format in ["csv", "jsonl"] {
        sandbox.write(
            &format!("old.{format}"),
            sandbox.gass(&["export", "old", "--format", format]).expect(0).stdout,
        );
        sandbox.write(
            "study.toml",
            format!("{}[history]\nimport = 'old.{format}'", study.replace("= 40", "= 1")),
        );
        assert_eq!(sandbox.run(format, &[])["imported"], 40);
        assert_eq!(essence(format), essence("old"));
    }
}

#[test]
fn only_a_run_of_another_simulator_leaves_a_warning() {
    let sandbox = listing("");
    sandbox.edit("study.toml", "= 4", "= 30");
    sandbox.run("old", &[]);
    sandbox.edit("study.toml", "= 30", "= 1");
    sandbox.edit("study.toml", "import = [", "import = ['old'");
    sandbox.run("same", &[]);
    assert_eq!(warnings(&sandbox, "same"), "[]");
    sandbox.edit("study.toml", "x*load", "x*load + 5");
    sandbox.run("other", &[]);
    assert!(
        warnings(&sandbox, "other")
            .contains("imported from old, and this simulator has not run it")
    );
}

#[test]
fn a_derived_variable_in_the_parameters_file_is_an_input() {
    let sandbox = Sandbox::new();
    sandbox.script("bin/solver", r#"sed 's/.*"load":\([^,}]*\).*/\1/' params.json"#);
    let study = format!(
        "direction = 'minimize'\n[variables]\nx = {{ min = 1, max = 2 }}\nload = '1 * x'\n[objective]\ncommand = [{:?}]\n[stop]\nevaluations = 4",
        sandbox.path("bin/solver")
    );
    let edited = |study: &str| study.replace("'1 * x'", "'100 * x'").replace("= 4", "= 8");
    sandbox.write("study.toml", &study);
    sandbox.run("out", &[]);
    sandbox.write("study.toml", edited(&study));
    assert!(number(&sandbox.run("out", &["--amend"])["best"]["value"]) >= 100.0);

    // With a placeholder, only the user knows whether it reads the file too.
    let study = study.replace("\"]", "\", '{{x}}']");
    sandbox.write("study.toml", &study);
    sandbox.run("other", &[]);
    sandbox.write("study.toml", edited(&study));
    let refused = sandbox.gass(&["run", "study.toml", "--out", "other", "--amend"]);
    refused.expect(2).says("variables.load (the simulator may read it").says("--same-simulator");
    sandbox.run("other", &["--amend", "--same-simulator"]);
    assert!(warnings(&sandbox, "other").contains("before `load` was redefined"));
}

/// All that a chain of edits changes.
#[derive(Clone, Debug)]
struct Settings {
    most: f64,
    load: f64,
    is_load_free: bool,
    slope: f64,
    weight: f64,
    goal: &'static str,
    listed: Vec<usize>,
}

impl Settings {
    /// The outputs `mass` and `cost`, as the simulator and the study's formulas give them.
    fn outputs(&self, x: f64, load: f64) -> [f64; 2] {
        let mass = load * (x - 0.3).powi(2) + self.slope * x;
        [mass, mass + self.weight * (x + 1.0)]
    }

    fn study(&self, evaluations: usize) -> String {
        let Self { most, load, slope, weight, goal, .. } = self;
        let load =
            if self.is_load_free { "{ min = 1, max = 4 }".to_owned() } else { format!("{load:?}") };
        let imports = Vec::from_iter(self.listed.iter().map(|file| format!("{file}.csv")));
        format!(
            "minimize = '{goal}'\n[variables]\nx = {{ min = 0, max = {most} }}\nload = {load}\ntilt = '{slope} * x'\n\
             [objective]\ncommand = ['./sim.sh', '{{{{x}}}}', '{{{{load}}}}', '{{{{tilt}}}}']\n[outputs]\nmass = {{ after = 'mass =' }}\n\
             s = {{ after = 'series', column = 1 }}\npenalty = '{weight} * max(s)'\ncost = 'mass + penalty'\n\
             [algorithm]\npopulation = 3\n[stop]\nevaluations = {evaluations}\n[history]\nimport = {imports:?}\n"
        )
    }

    /// True rows under these settings, with some of the columns that may be left out.
    fn file(&self, dice: &mut Xoshiro256PlusPlus) -> String {
        let shown = [true, self.is_load_free || dice.random(), dice.random(), true, dice.random()];
        let line = |cells: [String; 5]| {
            Vec::from_iter(cells.into_iter().zip(shown).filter(|own| own.1).map(|own| own.0))
                .join(",")
                + "\n"
        };
        let rows = (0..3).map(|_| {
            let x = dice.random_range(0.0..1.0);
            let [mass, cost] = self.outputs(x, self.load);
            line([x, self.load, self.slope * x, mass, cost].map(|own| own.to_string()))
        });
        line(["x", "load", "tilt", "mass", "cost"].map(str::to_owned)) + &String::from_iter(rows)
    }
}

#[test]
fn through_any_chain_of_edits_every_score_is_that_of_the_present_study() {
    const TYPO: f64 = -7.0;
    let (mut imported_checked, mut refusals) = (0, 0);
    for seed in 0..std::env::var("CHAINS").map_or(12, |own| own.parse().unwrap()) {
        let (sandbox, dice) = (Sandbox::new(), &mut Xoshiro256PlusPlus::seed_from_u64(seed));
        let script = r#"awk -v x=$1 -v k=$2 -v d=$3 'BEGIN { printf "mass = %.17g\nseries\n0\n%.17g\n", k * (x - 0.3)^2 + d, x + 1 }'"#;
        sandbox.script("sim.sh", script);
        let mut now = Settings {
            most: 1.0,
            load: 1.0,
            is_load_free: false,
            slope: 1.0,
            weight: 1.0,
            goal: "cost",
            listed: Vec::new(),
        };
        // Each file as it should be, and whether it has a mistyped row for now.
        let (mut files, mut story) = (BTreeMap::<usize, (String, bool)>::new(), Vec::new());
        for step in 1..=9 {
            let (one_or_two, file) =
                (*[1.0, 2.0].choose(dice).unwrap(), dice.random_range(0..files.len().max(1)));
            match dice.random_range(0..9) {
                0 => now.load = one_or_two,
                1 => now.slope = one_or_two,
                2 => now.weight = one_or_two,
                3 => now.most = one_or_two / 2.0,
                4 => now.is_load_free ^= true,
                5 => now.goal = ["mass", "cost"].choose(dice).unwrap(),
                6 if now.listed.contains(&file) => now.listed.retain(|own| *own != file),
                6 if files.contains_key(&file) => now.listed.push(file),
                _ => files.get_mut(&file).into_iter().for_each(|own| own.1 = false),
            }
            if step == 1 || dice.random_ratio(1, 4) {
                now.listed.push(files.len());
                files.insert(files.len(), (now.file(dice), dice.random_ratio(1, 3)));
            }
            for (file, (text, has_typo)) in &files {
                let (heading, row) = (text.lines().next().unwrap(), text.lines().nth(1).unwrap());
                let cells = heading.split(',').zip(row.split(','));
                let typo = Vec::from_iter(cells.map(|(name, cell)| {
                    if ["mass", "cost"].contains(&name) {
                        TYPO.to_string()
                    } else {
                        cell.to_owned()
                    }
                }));
                sandbox.write(
                    &format!("{file}.csv"),
                    if *has_typo { text.replace(row, &typo.join(",")) } else { text.clone() },
                );
            }
            story.push(format!("{now:?} {files:?}"));
            let run = |now: &Settings| {
                sandbox.write("study.toml", now.study(3 * step));
                sandbox.gass(&["run", "study.toml", "--out", "out", "--amend", "--json"])
            };
            let mut finished = run(&now);
            // It cannot tell under which inputs a corrected file was made.
            while finished.code == 2 && finished.stderr.contains("which has changed too") {
                now.listed.retain(|file| {
                    !finished.stderr.contains(&format!("{file}.csv: it has changed"))
                });
                (finished, refusals) = (run(&now), refusals + 1);
            }
            let (result, mut least) = (finished.expect(0).json(), f64::INFINITY);
            for row in sandbox.rows("out").iter().filter(|row| row["feasible"] == true) {
                let [x, load, value] =
                    [&row["params"]["x"], &row["params"]["load"], &row["value"]].map(number);
                let source = row["source"]
                    .as_str()
                    .unwrap()
                    .strip_suffix(".csv")
                    .map(|own| own.parse().unwrap());
                let truth = now.outputs(x, if now.is_load_free { load } else { now.load })
                    [usize::from(now.goal == "cost")];
                let is_typo =
                    source.is_some_and(|file| files[&file].1) && row["outputs"]["mass"] == TYPO;
                let is_listed = source.is_none_or(|file| now.listed.contains(&file));
                assert!(
                    is_listed && x <= now.most && (is_typo || (value - truth).abs() < 1e-9),
                    "seed {seed}: {row} is not {truth}\n{}",
                    story.join("\n")
                );
                (least, imported_checked) =
                    (least.min(value), imported_checked + u32::from(source.is_some()));
            }
            assert_eq!(result["best"]["value"], least, "seed {seed}");
        }
    }
    assert!(
        imported_checked > 50 + 5 * refusals,
        "{imported_checked} imported rows counted, with {refusals} refusals"
    );
}

#[test]
fn the_units_of_a_constraint_do_not_move_a_warm_start() {
    let points = |factor: u32| {
        let sandbox = Sandbox::with_simulator(crate::support::BOWL, "", "evaluations = 24");
        sandbox.run("out", &[]);
        // No stored simulation meets both.
        let constraints = format!(
            "[constraints]\na = '{factor} * (1.9 - x - y + 0 * value) <= 0'\nb = 'x - y + 0 * value <= -0.09'\n[stop]"
        );
        sandbox.edit("study.toml", "[stop]", &constraints);
        sandbox.edit("study.toml", "= 24", "= 48");
        sandbox.run("out", &["--amend"]);
        Vec::from_iter(
            sandbox
                .rows("out")
                .iter()
                .flat_map(|row| ["x", "y"].map(|name| number(&row["params"][name]))),
        )
    };
    // A power of two, by which floating-point numbers scale exactly.
    let (plain, scaled) = (points(1), points(1024));
    assert!(
        plain.len() == 96
            && plain.iter().zip(&scaled).all(|(one, other)| (one - other).abs() < 1e-6),
        "{plain:?}\n{scaled:?}"
    );
}
