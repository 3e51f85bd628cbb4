//! Studies that a test can hold in mid-run, so that nothing depends on timing.

use std::fs;
use std::time::Duration;

use super::slurm_cluster::launcher;
use super::tool;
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
    write("../measured.csv", b"seen\n0.5\n");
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
        "command = ['./sim.sh', '{{{{x}}}}']\nfiles = ['.']\nvalue = {{}}\n\
         templates = {{ above = 'empty/../../above.in', elsewhere = '{}' }}",
        sandbox.path("elsewhere.in").display()
    );
    let path = format!("{home}/{AWKWARD}.toml");
    let observations = "[observations]\nvalue = { file = '../measured.csv', column = 'seen' }";
    sandbox.write(
        &path,
        study(&format!("{objective}\nrerun_stragglers = false"), "evaluations = 32") + observations,
    );
    (sandbox, path)
}

pub const MPI_TIMEOUT: Duration = Duration::from_secs(20);

/// Each rank has one term of a bowl.
const RANKS: &str = r#"#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
int main(int count, char **words) {
  int rank, size;
  MPI_Init(&count, &words);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  double offset = atof(words[1 + rank % 2]) - 0.3, term = offset * offset, sum;
  MPI_Reduce(&term, &sum, 1, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
  if (rank == 0) printf("%.17g\n", sum);
  MPI_Finalize();
  return size != 2;
}
"#;

/// A gated study of an MPI program. Under Slurm, `srun` and `mpirun` take turns to start it, and
/// must keep to the worker's node.
pub fn two_ranks() -> Sandbox {
    let launcher = launcher();
    let script = format!(
        r#"export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_btl=self,sm PRTE_MCA_if_include=lo
[ -n "$SLURM_JOB_ID" ] || exec '{launcher}' mpirun --oversubscribe -n 2 ./ranks "$@"
touch "$BOX/begun-$GASS_ID"
{WAIT_AT_GATE}
[ $((GASS_ID % 2)) = 0 ] && exec mpirun -n $GASS_THREADS ./ranks "$@"
exec srun --mpi=pmix -n $GASS_THREADS sh -c '[ $SLURMD_NODENAME = $GASS_HOST ] && exec ./ranks "$@"' sh "$@""#
    );
    let options = format!("files = ['ranks']\ntimeout = '{}s'", MPI_TIMEOUT.as_secs());
    let sandbox = Sandbox::with_simulator(&script, &options, "evaluations = 24");
    sandbox.write("ranks.c", RANKS);
    let [source, program] =
        ["ranks.c", "ranks"].map(|name| sandbox.path(name).display().to_string());
    tool(&launcher, &["mpicc", &source, "-o", &program]).expect(0);
    sandbox
}

/// Asserts that `out` has the history of `gass run`, and that nothing in it failed.
pub fn assert_local_history(sandbox: &Sandbox, study: &str, out: &str) {
    let local = sandbox.gass(&["run", study, "--out", "local", "--json"]);
    assert_eq!(local.expect(0).json()["failed"], 0);
    sandbox.assert_same_history(out, "local");
}
