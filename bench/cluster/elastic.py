"""Elastic workers beside fixed ones, in rounds with uneven run times, on the cluster that your commands reach."""

import argparse
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from bench.harness.product import gass

WORKERS, ROUNDS, MEDIAN, SIGMA, IDLE = 16, 4, 20, 0.75, "5s"
STUDY = f"""direction = "minimize"
variables.x = {{ min = -1, max = 1 }}
objective.command = "sleep $(sed -n $((GASS_ID + 1))p times.txt); echo {{{{x}}}}"
objective.files = ["times.txt"]
algorithm.population = {WORKERS}
stop.evaluations = {WORKERS * ROUNDS}
"""


def shell(*words: str, given: str = "") -> str:
    return subprocess.run(words, input=given, capture_output=True, text=True, check=True).stdout


class Slurm:
    def __init__(self, study: Path, name: str, flags: list[str]) -> None:
        self.name, self.is_elastic = name, "--elastic" in flags
        script = gass("deploy", "slurm", study, "--name", name, *flags)
        shell("sbatch", f"--chdir={study.parent}", given=script)

    def look(self) -> int | None:
        """The workers that the cluster holds, or None once the run is over."""
        jobs = shell("squeue", "--noheader", "--format=%j %t").splitlines()
        if not any(job.startswith(f"{self.name} ") for job in jobs):
            return None
        running = [job for job in jobs if job.startswith(self.name) and job.endswith(" R")]
        return max(len(running) - 1, 0) if self.is_elastic else WORKERS * len(running)


class Kubernetes:
    def __init__(self, study: Path, name: str, flags: list[str]) -> None:
        self.selector = f"--selector=app.kubernetes.io/instance={name}"
        small = ["--cpu=50m", "--memory=64Mi", "--coordinator-cpu=100m", "--linger=1s"]
        manifests = gass("deploy", "kubernetes", study, "--name", name, *small, *flags)
        shell("kubectl", "apply", "--filename=-", given=manifests)

    def look(self) -> int | None:
        pods = shell("kubectl", "get", "pods", "--no-headers", self.selector).splitlines()
        if any("-coordinator-" in pod and "Completed" in pod for pod in pods):
            shell("kubectl", "delete", "jobs,pvc", self.selector)
            return None
        return sum("-worker-" in pod and "Completed" not in pod for pod in pods)


def measure(image: str | None, is_elastic: bool, seed: int) -> tuple[float, float]:
    """The seconds from submitting to the end, and the seconds of workers within those."""
    with tempfile.TemporaryDirectory() as directory:
        study = Path(directory) / "study.toml"
        study.write_text(STUDY)
        seconds = MEDIAN * np.random.default_rng(seed).lognormal(0, SIGMA, WORKERS * ROUNDS)
        np.savetxt(study.with_name("times.txt"), seconds, "%.2f")
        name = f"bench-{'elastic' if is_elastic else 'fixed'}-{seed}"
        flags = [f"--workers={WORKERS}", *["--elastic", f"--exit-when-idle={IDLE}"] * is_elastic]
        began = last = time.monotonic()
        run = (
            Kubernetes(study, name, [*flags, f"--image={image}"])
            if image
            else Slurm(study, name, flags)
        )
        held = 0.0
        while (count := run.look()) is not None:
            time.sleep(1)
            held, last = held + count * (time.monotonic() - last), time.monotonic()
        return last - began, held


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--image", help="use Kubernetes with this image, and not Slurm")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
    options = parser.parse_args()
    print("| Seed | Seconds: fixed, elastic | Ratio | Slot seconds: fixed, elastic | Ratio |")
    print("| --- " * 5 + "|")
    for seed in options.seeds:
        with ThreadPoolExecutor() as pool:
            runs = [pool.submit(measure, options.image, own, seed) for own in (False, True)]
        pairs = zip(*(run.result() for run in runs), strict=True)
        cells = [f"{fixed:.0f}, {own:.0f} | {own / fixed:.2f}" for fixed, own in pairs]
        print(f"| {seed} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
